"""The figure in words: what it leaves out, whether it is complete, and what a screen reader says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from ...analyses.network.graph import ADDED_CHANNELS, RANDOM_SELECTION
from ...data.facts import called
from ...data.graphs import reachable
from ...data.kinds import GATHERS, KINDS, MERGES
from ...data.network import Layer
from ...data.numerals import counted
from ...diagram.expansion import omissions
from ...diagram.summary import FLOWS, closed_text, hidden_name, hidden_names, norm_place, resizes
from ...diagram.words import built_in_word, function_word
from .resolved import Resolved
from .sketch import Look, Sketch

_MOVING = ("reshape", "slice", "pad")
_TAKE_PARTS = ("attention", "matmul", "recurrent")
_INSIDE = ("in ", "inner ", "inside ")
_RINGS = {"+": "sum", "×": "product"}


def _shown(main: Sketch, insets: Mapping[str, Sketch]) -> list[Sketch]:
    """With the insets that rows of parts stand in for."""
    drawn = [main, *insets.values()]
    return [*drawn, *dict.fromkeys(own.inset for sketch in drawn for own in sketch.parts.values())]


def closed_blocks(resolved: Resolved, main: Sketch, insets: Mapping[str, Sketch]) -> dict[str, int]:
    """The boxes that no inset opens, by name, each with its parameters."""
    layers: dict[str, set[str]] = {}
    for sketch in _shown(main, insets):
        for node, key in sketch.opens.items():
            if key not in insets:
                layers.setdefault(sketch.looks[node].name, set()).update(sketch.looks[node].layers)
    by_id = resolved.network.by_id
    return {name: sum(by_id[key].params for key in own if key in by_id) for name, own in layers.items()}


def summary_line(resolved: Resolved, main: Sketch | None, insets: Mapping[str, Sketch]) -> str:
    network = resolved.network
    sentences = [f"{resolved.edited.parameter_text()}."]
    if main and (closed := closed_blocks(resolved, main, insets)):
        blocks = Counter[str]()
        for sketch in _shown(main, insets):
            for key in sketch.opens:
                look, node = sketch.looks[key], sketch.folded.nodes[key]
                seen = sum(leaf in resolved.graph.layers for leaf in look.layers)
                blocks[look.name] += node.count + (seen > len(node.leaves))
        sentences.append(closed_text(closed, [name for name, count in blocks.items() if count > 1]))
    kept, asked = resolved.hierarchy.kept, (_not_drawn, frozenset(resolved.edited.closed))
    if asked not in kept:
        kept[asked] = _not_drawn(resolved)
    if kept[asked]:
        sentences.append(f"Not drawn: {kept[asked]}.")
    return " ".join([*sentences, *network.notes])


def _not_drawn(resolved: Resolved) -> str:
    network = resolved.network
    # The steps inside attention or RoPE are drawn, as the box that stands for them.
    hidden = _missed(resolved)
    told = {hidden_name(network, own) for own in hidden if own.params or own.kind not in _MOVING}
    told |= {hidden_name(network, own) for own in hidden} & {ADDED_CHANNELS, RANDOM_SELECTION}
    words = [
        _hidden_words(resolved, name)
        for name in hidden_names(network)
        if name in told - {"identity"} and not name.startswith(_INSIDE)
    ]
    words += dict.fromkeys(filter(None, (_moving_word(resolved, own) for own in hidden)))
    return ", ".join(words)


def _hidden_words(resolved: Resolved, name: str) -> str:
    """Where some layers of a name are drawn, the bare name would read as if none were."""
    network = resolved.network
    layers = (network.by_id[key] for key in network.hidden or ())
    hidden = [own for own in layers if hidden_name(network, own) == name]
    sorts = {_sort(own) for own in hidden if own.kind not in MERGES}
    if all(own.kind in ("math", "pad") for own in hidden) and name != KINDS["math"].lower():
        return name
    drawn = sum(_sort(own) in sorts or built_in_word(own) == name for own in resolved.graph.layers.values())
    if drawn and name == KINDS["math"].lower():
        return f"other {name}" if any(own.kind == "math" for own in resolved.graph.layers.values()) else name
    share = f"({len(hidden):,} of {len(hidden) + drawn:,})" if drawn else ""
    return " ".join(filter(None, [name, share, norm_place(network, name) if "Norm" in name else ""]))


def _sort(layer: Layer) -> tuple[str, str]:
    """What layers have in common that the last line calls by one name."""
    if layer.kind in ("norm", "activation"):
        return layer.kind, function_word(layer)
    return layer.kind, layer.op if layer.kind == "custom" else called(layer)


def _moving_word(resolved: Resolved, layer: Layer) -> str:
    """For a slice that loses positions, shuffles them, or takes some of the channels."""
    if layer.kind != "slice" or not layer.inputs or layer.attrs.get("part_of"):
        return ""
    network = resolved.network
    if hidden_name(network, layer).startswith(_INSIDE) or not layer.axes.count("c"):
        return ""
    alone = len(resolved.readers[layer.inputs[0]]) == 1
    if layer.op.lower() in GATHERS:
        # ONNX spells q, k, v = x[0], x[1], x[2] as gathers.
        unbinds = not alone and len(layer.axes) < len(network.by_id[layer.inputs[0]].axes)
        return "" if unbinds else "gathering"
    if _splits_unseen(resolved, layer):
        return "channel splits"
    return "cropping" if alone and resizes(network, layer) else ""


def _splits_unseen(resolved: Resolved, layer: Layer) -> bool:
    """Whether a slice takes some channels, and neither the box before it nor one after it tells."""
    network, hidden = resolved.network, resolved.network.hidden or {}
    whole = network.by_id[layer.inputs[0]]
    some, every = layer.channels, whole.channels
    if not (isinstance(some, int) and isinstance(every, int) and some < every) or whole.axes != layer.axes:
        return False
    while whole.id in hidden and whole.inputs:
        whole = network.by_id[whole.inputs[0]]
    ahead = reachable([layer.id], lambda key: [own.id for own in resolved.readers[key] if key in hidden])
    readers = (network.by_id[key] for key in ahead if key not in hidden)
    return not called(whole) and not all(called(own) or own.kind in _TAKE_PARTS for own in readers)


def _missed(resolved: Resolved) -> list[Layer]:
    """The hidden layers that a reader may miss: not those in closed boxes."""
    network, edited = resolved.network, resolved.edited
    blocks = (block for group in edited.closed for block in resolved.hierarchy.instances[group])
    closed = set(edited.closed_layers([leaf for own in blocks for leaf in resolved.hierarchy.leaves(own)]))
    return [network.by_id[key] for key in network.hidden or () if key not in closed]


def census(resolved: Resolved, main: Sketch, insets: Mapping[str, Sketch]) -> dict[str, Any]:
    """It is complete if a reader can rebuild the visible graph, and is told what is hidden."""
    network = resolved.network
    missing = omissions(resolved.hierarchy, main.folded, {key: own.folded for key, own in insets.items()})
    if network.hidden and not resolved.options.summary:
        missing.append("the hidden layers are not named")
    return {
        "name": network.name,
        "params": network.params,
        "layers": len(network.layers),
        "hidden": dict(hidden_names(network)),
        "insets": [own.heading.name for own in insets.values()],
        "closed": closed_blocks(resolved, main, insets),
        "complete": not missing,
        **({"omits": missing} if missing else {}),
    }


def description(resolved: Resolved, main: Sketch, insets: Collection[Sketch], direction: str) -> str:
    """Each box in turn, with its numbers and with what it reads."""
    name = resolved.network.name or "a neural network"
    sentences = [f"Diagram of {name}, from {FLOWS[direction]}.", _steps(main)]
    return " ".join([*sentences, *(f"{own.heading.name} consists of: {_steps(own)}" for own in insets)])


def _steps(sketch: Sketch) -> str:
    diagram = sketch.diagram
    number = {key: index for index, key in enumerate(diagram.by_id, 1)}
    steps = []
    for key, member in diagram.by_id.items():
        words = [_called(sketch.looks[key], getattr(member, "kind", "frame"))]
        words += [*sketch.looks[key].notes, *sketch.looks[key].sizes]
        words += [f"made of {sketch.parts[key]}"] if key in sketch.parts else []
        if sketch.looks[key].frozen and "frozen" not in words:
            words.append("frozen")
        if inside := diagram.members(key):
            words.append(
                f"around {counted(len(inside), 'step')}: {' '.join(f'({number[own]})' for own in inside)}"
            )
        sources = [f"({number[e.source]}) {e.label}".strip() for e in diagram.edges if e.target == key]
        if sources:
            words.append("from " + " and ".join(sources))
        steps.append(f"({number[key]}) {', '.join(words)}")
    return "; ".join(steps) + "."


def _called(look: Look, kind: str) -> str:
    name = _RINGS.get(look.name, look.name) if look.form == "ring" else look.name
    if kind in ("entry", "exit", "frame"):
        name = f"{ {'entry': 'input', 'exit': 'result'}.get(kind, kind) } {name}"
    return " ".join(filter(None, [name.strip(), look.count, *look.tokens]))
