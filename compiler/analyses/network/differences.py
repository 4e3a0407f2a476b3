"""Words for what tells blocks of one name apart."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...data.facts import POSITIONS, called, traits
from ...data.kinds import FORMS, KINDS, is_usual
from ...data.network import Layer
from .graph import Graph, weighted

_FACES = {
    "conv": "conv",
    "depthwise": "depthwise",
    "separable": "separable conv",
    "deconv": "up-conv",
    "core": "attention",
    "norm": "norm",
    "pool": "pool",
    "add": "sum",
    "multiply": "product",
    "concat": "concat",
    "parameter": "table",
    "constant": "table",
}
_MIXING = ("core", "attention", "scan", "linear_attention", "mix", "experts")
_UNITS = {"Mixture of experts": "MoE", "Squeeze-excite": "SE", "Mamba mixer": "Mamba"}
_TRAITS = {**POSITIONS, "window": "local", "chunk": "chunked", "mapped": "vmap", "copies": "", "self": ""}
_OPPOSITES = {"local": "global", "chunked": "global", "causal": "", "frozen": "trained"}
_OPPOSITES |= {"reused KV": "own KV", "shares its KV": "own KV"}
"""A mask that was not recognised may still be causal, so nothing is called the opposite."""


@dataclass(frozen=True)
class Profile:
    """What there is to say of one block."""

    graph: Graph
    leaves: Sequence[str]
    """In running order."""
    units: Sequence[str]
    """The names of the outermost units in it."""
    place: str
    """The path of its module, or the id of its last layer."""

    @cached_property
    def faces(self) -> list[str]:
        return [face_word(self.graph, leaf) for leaf in self.leaves]


def outer_units(
    block: str, members: Callable[[str], Iterable[str]], unit: Callable[[str], str | None]
) -> list[str]:
    names = ([name] if (name := unit(key)) else outer_units(key, members, unit) for key in members(block))
    return [name for own in names for name in own]


def face_word(graph: Graph, key: str) -> str:
    face = graph.faces[key]
    if face.startswith("custom:"):
        return face.removeprefix("custom:")
    return _FACES.get(face) or in_text(FORMS.get(face) or KINDS.get(face, face))


def unit_word(name: str) -> str:
    return _UNITS.get(name) or in_text(name)


def in_text(name: str) -> str:
    """A name as it stands inside a sentence: "gated MLP", but "RoPE"."""
    first = name.partition(" ")[0]
    return name[0].lower() + name[1:] if first[1:].islower() else name


def differences(namesakes: Sequence[Sequence[Profile]]) -> list[str]:
    """Distinct words for each of the namesakes, true of all its profiles. One alone needs none."""
    words: list[list[str]] = [[] for _ in namesakes]
    for feature in _FEATURES:
        alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for index, own in enumerate(words):
            alike[tuple(own)].append(index)
        for indices in (indices for indices in alike.values() if len(indices) > 1):
            found = feature([namesakes[index] for index in indices])
            for index, word in zip(indices, found) if len(set(found)) > 1 else ():
                # "2 pools" says "pool" too.
                kept = [own for own in words[index] if not word.removesuffix("s").endswith(f" {own}")]
                words[index] = [*kept, word] if word else kept
    found = [", ".join(own) for own in words]
    if found.count("") == 1 and found[1:]:
        count = _amounts(lambda profile: Counter(_faces(profile)))(namesakes)[found.index("")]
        found[found.index("")] = "" if count in found else count
    return found


Feature = Callable[[Sequence[Sequence[Profile]]], list[str]]


def _agreed(read: Callable[[Profile], str]) -> Feature:
    def feature(namesakes: Sequence[Sequence[Profile]]) -> list[str]:
        found = [{read(profile) for profile in own} for own in namesakes]
        return [own.pop() if len(own) == 1 else "" for own in found]

    return feature


def _presence(read: Callable[[Profile], Iterable[str]]) -> Feature:
    """Each names what it has and some other lacks. One that has none of that says so."""

    def feature(namesakes: Sequence[Sequence[Profile]]) -> list[str]:
        lists = [[[word for word in read(profile) if word] for profile in own] for own in namesakes]
        always = [[w for w in dict.fromkeys(own[0]) if all(w in each for each in own)] for own in lists]
        ever = [{word for each in own for word in each} for own in lists]
        telling = [[w for w in own if any(w not in other for other in ever)][:2] for own in always]
        said = [word for own in telling for word in own]
        found = []
        for own, has in zip(telling, ever):
            lacks = next((word for word in said if word not in has and _OPPOSITES.get(word) != ""), "")
            found.append(", ".join(own) or (lacks and _OPPOSITES.get(lacks, f"no {lacks}")))
        return found

    return feature


def _amounts(read: Callable[[Profile], Counter[str]]) -> Feature:
    """The count that tells the most of them apart, and of two such an exact one."""

    def feature(namesakes: Sequence[Sequence[Profile]]) -> list[str]:
        counts = [[read(profile) for profile in own] for own in namesakes]
        nouns = dict.fromkeys(noun for own in counts for each in own for noun in each)
        rows = [[_amount([each[noun] for each in own], noun) for own in counts] for noun in nouns]
        rows.sort(key=lambda row: any("–" in word for word in row))
        return max(rows, key=lambda row: len(set(row)), default=[""] * len(namesakes))

    return feature


def _amount(counts: Sequence[int], noun: str) -> str:
    low, high = min(counts), max(counts)
    plural = noun if high < 2 or noun in ("dense", "depthwise") else f"{noun}s"
    return f"{low}–{high} {plural}" if low < high else f"{low or 'no'} {plural}"


def shortcut(graph: Graph, leaves: Sequence[str]) -> str:
    """What the shortest way from a residual block's input to its sum passes through."""
    inside = set(leaves)
    merge = last_merge(graph, leaves)
    entries = {source for leaf in inside for source in graph.inputs[leaf]} - inside
    attends = any(graph.faces[leaf] in _MIXING for leaf in inside)
    if graph.faces[merge] != "add" or len(graph.inputs[merge]) != 2 or attends or len(entries) > 1:
        return ""
    if any(key in inside and graph.faces[key] == "add" for key in graph.inputs[merge]):
        return ""
    lengths = sorted(_branch_length(graph, source, inside) for source in graph.inputs[merge])
    if not lengths[0] and any(key in inside and graph.faces[key] == "pool" for key in graph.inputs[merge]):
        return "pooled"
    return "identity" if not lengths[0] else "projection" if lengths[0] == 1 < lengths[1] else ""


def last_merge(graph: Graph, leaves: Sequence[str]) -> str:
    """A block's last layer, not counting an activation or a norm at its end."""
    key = max(leaves, key=graph.position.__getitem__)
    while graph.faces[key] in ("activation", "norm", "dropout"):
        if not graph.inputs[key] or graph.inputs[key][0] not in leaves:
            break
        key = graph.inputs[key][0]
    return key


def _branch_length(graph: Graph, key: str, inside: set[str]) -> int:
    length = 0
    while key in inside and graph.inputs[key]:
        length += graph.faces[key] not in ("norm", "activation", "dropout", "pool")
        key = graph.inputs[key][0]
    return length


def _layers(profile: Profile) -> list[Layer]:
    return [profile.graph.layers[leaf] for leaf in profile.leaves]


def _traits(profile: Profile) -> list[str]:
    layers = _layers(profile)
    frozen = all(layer.attrs.get("frozen") for layer in layers if weighted(layer))
    found = (_TRAITS.get(trait, trait) for layer in layers for trait in traits(layer))
    words = ["partly frozen" if word == "frozen" and not frozen else word for word in found]
    return sorted(words, key=lambda word: not _OPPOSITES.get(word))


def _faces(profile: Profile) -> list[str]:
    return profile.faces


def _descends(profile: Profile) -> str:
    strides = (layer.attrs.get("stride") for layer in _layers(profile) if layer.kind in ("conv", "pool"))
    return "stride 1" if all(is_usual("stride", own) for own in strides) else "strided"


def _kernels(profile: Profile) -> list[str]:
    kernels = (layer.attrs.get("kernel") for layer in _layers(profile) if layer.kind == "conv")
    return ["×".join(map(str, kernel)) + " conv" for kernel in kernels if kernel and len(kernel) > 1]


def _ends(profile: Profile) -> Counter[str]:
    graph, inside = profile.graph, set(profile.leaves)
    read = {source for leaf in inside for source in graph.inputs[leaf]} - inside
    return Counter(input=len(read), result=sum(not inside.issuperset(graph.consumers[key]) for key in inside))


def _keys(profile: Profile) -> list[str]:
    """Whether its attention takes keys and values from an earlier block, or hands them to a later one."""
    graph, inside = profile.graph, set(profile.leaves)
    readers = dict.fromkeys(user for leaf in profile.leaves for user in (leaf, *graph.consumers[leaf]))
    words = []
    for key in readers:
        if graph.faces[key] == "core" and graph.layers[key].attrs.get("keys") == "self":
            crossing = sum((source in inside) != (key in inside) for source in graph.inputs[key])
            if crossing == 2:
                words.append("reused KV" if key in inside else "shares its KV")
    return words


def _place(namesakes: Sequence[Sequence[Profile]]) -> list[str]:
    return [f"as at {own[0].place}" if own[1:] else f"at {own[0].place}" for own in namesakes]


_FEATURES: tuple[Feature, ...] = (
    _agreed(lambda profile: shortcut(profile.graph, profile.leaves)),
    _presence(lambda profile: map(unit_word, profile.units)),
    _presence(_traits),
    _presence(_keys),
    _agreed(_descends),
    _amounts(lambda profile: Counter(map(unit_word, profile.units))),
    _presence(_faces),
    _amounts(lambda profile: Counter(_faces(profile))),
    _presence(_faces),
    _amounts(lambda profile: Counter(_faces(profile))),
    _amounts(_ends),
    _presence(_kernels),
    _presence(lambda profile: map(called, _layers(profile))),
    _agreed(lambda profile: f"{_faces(profile)[0]} first"),
    _agreed(lambda profile: f"{_faces(profile)[-1]} last"),
    _place,
)
"""From what a reader cares about most to a last resort."""
