"""Short names for layers, and the layers and classes that a spec's words mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from ....grammar.diagnostics import did_you_mean
from ...data.neurons import Neurons
from ...operator import OptionPath, StepError

LONG_NAME = 16
_LISTED = 12


def short_names(neurons: Neurons) -> list[str]:
    """Long paths lose their commonest words, for as long as they stay distinct.

    So "resnet.encoder.stages.3.layers.2.layer.2.convolution" becomes "stages.3.2.2".
    """
    paths = [layer.id.split(".") for layer in neurons.layers]
    for word, _ in Counter(part for path in paths for part in path if not _is_numbered(part)).most_common():
        shorter = [_without(path, word) if len(".".join(path)) > LONG_NAME else path for path in paths]
        names = set(map(tuple, shorter))
        # No layer may come to have the name of a module that holds others.
        if len(names) == len(paths) and not any(
            name[:n] in names for name in names for n in range(len(name))
        ):
            paths = shorter
    return [".".join(path) for path in paths]


def _is_numbered(part: str) -> bool:
    return any(character.isdigit() for character in part)


def _without(path: list[str], word: str) -> list[str]:
    # The word before the first number says what the numbers count.
    counted = next((at - 1 for at, part in enumerate(path) if _is_numbered(part)), None)
    is_bare = counted is not None and path[counted + 1].isdigit()
    return [part for at, part in enumerate(path) if part != word or (at == counted and is_bare)] or [word]


def group_name(names: Sequence[str]) -> str:
    """The numbered module that holds them all, such as "layer2", or else a range: "features.3–7"."""
    paths = [name.split(".") for name in names]
    shared = _shared(paths)
    if any(map(_is_numbered, shared)) or shared in paths:
        return ".".join(shared)
    first, last = paths[0][len(shared)], paths[-1][len(shared)]
    if first != last:
        stem = first.rstrip("0123456789")
        first += f"–{last.removeprefix(stem) if last.removeprefix(stem).isdigit() else last}"
    return ".".join([*shared, first])


def _shared(sequences: Sequence[Sequence[str]]) -> list[str]:
    return [parts[0] for parts in takewhile(lambda parts: len(set(parts)) == 1, zip(*sequences))]


def find_layers(neurons: Neurons, name: str, option: OptionPath) -> list[int]:
    """The layer of that full or short name, or all the layers inside a module."""
    short = short_names(neurons)
    for names in ([layer.id for layer in neurons.layers], short):
        if name in names:
            return [names.index(name)]
    both = zip(neurons.layers, short)
    inside = [at for at, (layer, own) in enumerate(both) if f".{name}." in f".{layer.id}. .{own}."]
    if not inside:
        hint = did_you_mean(name, short) or f"its layers are: {_some(short)}"
        raise StepError(f"{neurons.name} has no layer '{name}'", option=option, hint=hint)
    return inside


def find_class(neurons: Neurons, name: str, option: OptionPath) -> int:
    folded = [each.casefold() for each in neurons.classes]
    for names, wanted in ((list(neurons.classes), name), (folded, name.casefold())):
        if wanted in names:
            return names.index(wanted)
    hint = did_you_mean(name, neurons.classes) or f"the classes are: {_some(neurons.classes)}"
    raise StepError(f"the samples have no class '{name}'", option=option, hint=hint)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= _LISTED else [*names[: _LISTED - 1], "…", names[-1]])
