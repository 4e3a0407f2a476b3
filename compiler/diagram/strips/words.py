"""A strip in words: tooltips, notes and the description for screen readers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from ...analyses.network.plates import Plate, Term
from ...analyses.network.sequence import Definition, Sequence, Skip, Step
from ...data.network import Layer
from ..lengths import Lengths
from ..summary import hidden_name, listed_with_steps
from ..words import function_word
from .chips import is_frozen, step_facts, type_name

_SETTINGS = ("kernel", "stride", "dilation", "groups", "rate", "heads", "experts")
_LONGEST_DESCRIPTION = 2000


def _shape(layer: Layer) -> str:
    if layer.shape is None:
        return "unknown"
    sizes = zip(layer.shape, layer.axes.ljust(len(layer.shape)))
    return "×".join("?" if size is None else str(size) for size, axis in sizes if axis != "b") or "1"


def _first_to_last(words: list[str]) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct if len(distinct) <= 3 else [distinct[0], "…", distinct[-1]])


def tooltip(steps: list[Step], lengths: Lengths) -> str:
    """Of a chip that stands for one step, or for one in each turn of its plates."""
    first, layers = steps[0], [lengths.written(step.layers[-1]) for step in steps]
    name = type_name(first)
    if first.face == "norm" and first.function:
        name += f" ({first.function})"
    lines = [name + (f", {len(steps)} times" if len(steps) > 1 else "")]
    place = (
        "built into " if first.built_in else f"{len(first.layers)} layers, up to " if first.definition else ""
    )
    lines.append(place + _first_to_last([layer.id for layer in layers]))
    for key in () if first.definition or first.built_in else _SETTINGS:
        values = [layer.attrs[key] for layer in layers if layer.attrs.get(key) is not None]
        texts = ["×".join(map(str, v)) if isinstance(v, list | tuple) else str(v) for v in values]
        if texts and (key == "kernel" or any(set(text.split("×")) != {"1"} for text in texts)):
            lines.append(f"{key}: {_first_to_last(texts)}")
    lines += filter(None, [", ".join(_facts(first))])
    lines.append(f"output: {_first_to_last([_shape(layer) for layer in layers])}")
    if params := sum(step.params for step in steps):
        lines.append(f"parameters: {params:,}" + (" in all" if len(steps) > 1 else ""))
    return "\n".join(lines)


def _facts(step: Step) -> list[str]:
    return [*step_facts(step), *(["frozen"] if is_frozen(step) else [])]


def _lowered(step: Step) -> str:
    name = type_name(step)
    return name.lower() if name[1:].islower() and not step.definition else name


def skip_name(skip: Skip) -> str:
    return f"Skip through {', '.join(map(_lowered, skip.via))}" if skip.via else "Skip"


def left_out_note(sequences: Iterable[Sequence]) -> str:
    total: Counter[str] = Counter()
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for sequence in sequences:
        total.update(sequence.left_out)
        network = sequence.network
        visible = (layer for layer in network.layers if layer.id not in (network.hidden or ()))
        drawn = {function_word(layer) for layer in visible if layer.kind in ("activation", "norm")}
        for key, reason in (network.hidden or {}).items():
            if reason in ("activation", "normalisation"):
                name = hidden_name(network, network.by_id[key])
                names[reason][f"some {name}" if name in drawn else name] = None
    # An output is only a name for the result of the chip before it.
    del total["output"]
    listed = []
    for words, _ in total.most_common():
        exact = names[words] and words not in names[words]
        listed.append(f"{words} ({', '.join(names[words])})" if exact else words)
    return f"Not drawn: {listed_with_steps(listed)}." if total else ""


def describe(sequence: Sequence, terms: tuple[Term, ...]) -> str:
    arriving: dict[int, list[Skip]] = {}
    for skip in sequence.skips:
        arriving.setdefault(skip.end, []).append(skip)

    def told(term: Term) -> str:
        if isinstance(term, Plate):
            return f"{term.count} times ({', '.join(map(told, term.body))})"
        skips = [f"a s{skip_name(s)[1:]} over {s.end - s.start} steps" for s in arriving.get(term, ())]
        skips += [f"the result of strip {number + 1}" for number in sequence.steps[term].reads]
        facts = f" ({', '.join(words)})" if (words := _facts(sequence.steps[term])) else ""
        return _lowered(sequence.steps[term]) + facts + (f" with {' and '.join(skips)}" if skips else "")

    order = ", ".join(map(told, terms))
    if len(order) > _LONGEST_DESCRIPTION:
        order = order[:_LONGEST_DESCRIPTION].rpartition(", ")[0] + ", and so on"
    return f"{f'From {sequence.source}, in' if sequence.source else 'In'} order: {order}."


def describe_block(definition: Definition) -> str:
    counts = Counter(map(_lowered, definition.steps))
    return f"{definition.name} holds {', '.join(f'{n} × {name}' for name, n in counts.items())}."
