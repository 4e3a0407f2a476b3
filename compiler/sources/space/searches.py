"""A search as a space: its models where the log has them, and else its parameters as slots."""

from __future__ import annotations

from ...data.network import Layer, Network
from ...data.search import Search
from ...data.space import Space
from ...data.table import Table
from ...operator import Context, StepError
from ..table.dialect import Origin
from .assembly import assembled, space_of
from .encodings import EDGES, GENOTYPE, OUTPUT, Cell
from .families import MAX_CHOICES, Cells
from .ops import Vocabulary
from .options import SlotOptions, SpaceOptions

DETAILED = 24
"""Up to this many layers, the models keep their norms, activations and dropout."""
_PLUMBING = frozenset({"output", "reshape", "slice", "pad", "math", "parameter"})
_DETAIL = frozenset({"norm", "activation", "dropout"})


def search_space(ctx: Context, options: SpaceOptions, search: Search) -> Space:
    origin, given = Origin("the search", None, ctx.warn), options.slots or options.architecture or options.ops
    if search.architectures and not given:
        modelled = [row for row, trial in enumerate(search.trials) if trial.architecture is not None]
        if len(modelled) < len(search):
            ctx.warn(
                f"{len(search) - len(modelled):,} of {len(search):,} trials have no model, and are left out"
            )
        search = search.take(modelled)
    if not len(search):
        raise StepError("the search has no trials")
    repeated = {"value", "accuracy"} - {search.objective, options.score}
    table = Table({name: cells for name, cells in search.table().columns.items() if name not in repeated})
    table = table.with_columns({search.objective: [t.value if t.scored else None for t in search.trials]})
    if options.score is None:
        goal = options.goal or ("max" if search.maximize else "min")
        options = options.model_copy(update={"score": search.objective, "goal": goal})
    if search.architectures and not given:
        vocabulary = Vocabulary()
        small = all(sum(x.kind not in _PLUMBING for x in n.layers) <= DETAILED for n in search.architectures)
        cells = [
            _cell(n, _PLUMBING if small else _PLUMBING | _DETAIL, vocabulary) for n in search.architectures
        ]
        chosen = [cells[trial.architecture or 0] for trial in search.trials]
        return assembled(ctx, options, Cells("networks", chosen, vocabulary, []), table, origin)
    firsts = [str(cells[0]) for cells in table.columns.values()]
    if not given and not any(EDGES.match(first) or GENOTYPE.search(first) for first in firsts):
        columns = [search.column_of(name) for name in search.parameters]
        varied = [
            name
            for name in columns
            if (count := len(set(table.columns[name]))) > 1
            and (count <= MAX_CHOICES or table.kind(name) == "number")
        ]
        if not varied:
            raise StepError("the trials of this search have no models, and no parameter that varies")
        options = options.model_copy(update={"slots": dict.fromkeys(varied, SlotOptions.model_validate({}))})
    return space_of(ctx, options, table, origin)


def _cell(network: Network, hidden: frozenset[str], vocabulary: Vocabulary) -> Cell:
    layers: list[int] = []
    wires: set[tuple[int, int]] = set()
    nodes: dict[str, set[int]] = {}
    for layer in network.layers:
        sources = {node for name in layer.inputs for node in nodes[name]}
        if layer.kind == "input" or layer.kind in hidden:
            nodes[layer.id] = {0} if layer.kind == "input" else sources
            continue
        layers.append(vocabulary.layer(_op_name(layer), layer.kind))
        wires |= {(source, len(layers)) for source in sources or {0}}
        nodes[layer.id] = {len(layers)}
    used = {name for layer in network.layers for name in layer.inputs}
    ends = {(node, OUTPUT) for name, found in nodes.items() if name not in used for node in found}
    return Cell(tuple(layers), frozenset(wires | ends))


def _op_name(layer: Layer) -> str:
    function, kernel = str(layer.attrs.get("function") or ""), layer.attrs.get("kernel")
    if layer.kind == "pool":
        return {"max": "maxpool", "average": "avgpool"}.get(function, "pool")
    if layer.kind in ("conv", "deconv") and isinstance(kernel, list):
        return layer.kind + "x".join(map(str, kernel))
    if layer.kind in ("activation", "recurrent") and function:
        return function
    return layer.op or "custom" if layer.kind == "custom" else layer.kind
