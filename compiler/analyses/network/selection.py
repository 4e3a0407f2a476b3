"""How a spec points at the parts of a network. Every option that names layers or modules reads this language.

A selector is tried as each of these in turn, and the first that finds something is what it means:

    a kind or a form                                    conv, rope
    the id or class of a layer or a module              layer1.0.conv1, Bottleneck
    a role, a function, or the name of an end           router, gelu, logits
    the path of a container that is never called        model.layers
    the last parts of any such path                     self_attn.q_proj, layers.3
    the name of a block, where blocks are known         Self-attention
    a parameter that arithmetic uses                    logit_scale
    b inside a, a and b as one, and all from a to b     a > b, a + b, a .. b
    an id with ranges of numbers, or one first call     layers.1-31.mlp, conv#1

`a .. b` also has the branches that only serve it. `a | b` is each of the two. `*` and `?` are wildcards.
"""

from __future__ import annotations

import difflib
import fnmatch
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

from ...data.facts import ROLES
from ...data.graphs import reachable
from ...data.kinds import FORMS, KINDS
from ...data.network import Layer, Network
from ...operator import OptionPath, StepError

MAX_SELECTOR_PARTS = 200
_NEAR = 3
EITHER = " | "
_JOINERS = (EITHER, " > ", " + ", " .. ")
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")


@dataclass(frozen=True)
class Target:
    """One thing that a selector names."""

    kind: Literal["layer", "module", "container", "block", "stretch", "network"]
    id: str
    cls: str
    layers: tuple[str, ...]
    """In running order, hidden ones included."""
    count: int = 1
    """For a container, how many members it has."""
    beside: tuple[str, ...] = ()
    """For a stretch, the layers of parallel branches that it leaves out, since they may not belong to it."""


Blocks = Callable[[str], list[Target]]
"""From a pattern to the blocks of that name."""


def matcher(pattern: str) -> Callable[[str], bool]:
    if "*" not in pattern and "?" not in pattern:
        return pattern.__eq__
    # Brackets occur in layer names, so they stand for themselves.
    compiled = re.compile(fnmatch.translate(pattern.replace("[", "[[]")))
    return lambda name: compiled.match(name) is not None


def uncalled(key: str) -> str:
    """The id of a layer or module without the number of its call."""
    return re.sub(r"#\d+", "", key) if "#" in key else key


def is_too_long(pattern: str) -> bool:
    """Such a selector names nothing, and `unknown` says why."""
    return sum(map(pattern.count, _JOINERS)) >= MAX_SELECTOR_PARTS


def words_and_joiners(pattern: str) -> list[str]:
    """The simple selectors in one, with what joins them at the odd places."""
    return re.split(f"({'|'.join(map(re.escape, _JOINERS))})", pattern)


def select(network: Network, patterns: Iterable[str], option: OptionPath) -> list[str]:
    """The ids that any pattern names. A pattern that names nothing is an error, unless it is a kind."""
    selector, chosen = Selector(network), set[str]()
    for pattern in patterns:
        found = selector.find(pattern)
        if not found and pattern not in KINDS:
            raise unknown(pattern, selector.names, option)
        chosen.update(key for target in found for key in target.layers)
    return [layer.id for layer in network.layers if layer.id in chosen]


def unknown(pattern: str, names: Collection[str], option: OptionPath) -> StepError:
    """The error for a selector that names nothing, with the names that are nearest to it."""
    if is_too_long(pattern):
        message = f"this selector has over {MAX_SELECTOR_PARTS} parts (MAX_SELECTOR_PARTS)"
        return StepError(message, option=option, hint="use a wildcard, or a range such as layers.1-31")
    parts = words_and_joiners(pattern)[::2]
    word = next((part for part in parts if not any(map(matcher(part), names))), pattern)
    # Numbered paths are compared as the selector has them, with its wildcards and its depth.
    depth, spellings = word.count(".") + 1, dict[str, str]()
    for name in names:
        own = re.sub(r"(?<![^.])\d+(?![^.])", "*", name) if "*" in word else name
        for spelling in (own, ".".join(own.split(".")[-depth:])):
            spellings.setdefault(spelling.lower(), spelling)
    near = [spellings[own] for own in difflib.get_close_matches(word.lower(), spellings, _NEAR, 0.6)]
    quoted = [f"'{name}'" for name in near if name != word]
    listed = " or ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
    hint = f"did you mean {listed}?" if listed else "`netfig inspect` lists the layers"
    return StepError(f"no layer, kind or module is called '{pattern}'", option=option, hint=hint)


class Selector:
    """`prefix` is at the start of all the network's ids, and selectors leave it out."""

    def __init__(self, network: Network, prefix: str = "") -> None:
        self.network, self.prefix = network, prefix
        self.blocks: Blocks | None = None
        self._by_name = lru_cache(maxsize=64)(self._find_by_name)

    def find(self, pattern: str) -> list[Target]:
        """In running order. What lies inside another of them is left out."""
        if is_too_long(pattern):
            return []
        if named := self._by_name(pattern):
            return list(named)
        return self._first_found(pattern, self._blocks, self._weights, self._combined, self._numbered)

    def _find_by_name(self, pattern: str) -> list[Target]:
        """These ways do not depend on what is drawn, so their answer holds from one edit to the next."""
        ways = (self._kinds, self._named, self._roles, self._contained, self._ending)
        return self._first_found(pattern, *ways)

    def _first_found(self, pattern: str, *ways: Callable[[str], Iterable[Target]]) -> list[Target]:
        for way in ways:
            if found := list(way(pattern)):
                return self._outermost(found)
        return []

    @cached_property
    def names(self) -> dict[str, str]:
        """All that can be selected without wildcards, each with a word on what it is."""
        layers, found = self.network.layers, dict[str, str]()
        for word in dict.fromkeys(word for layer in layers for word in (*_kind_words(layer), *_roles(layer))):
            found[word] = (KINDS | FORMS | ROLES).get(word, "layers")
        for target in (*self._modules, *self._containers):
            found |= {uncalled(target.id): target.cls or "container"}
        for target in self._modules:
            found.setdefault(target.cls, "class")
        for target in self._layers:
            found.setdefault(uncalled(target.id), target.cls)
            found.setdefault(target.cls, "class")
        for path in (path for layer in layers for path in layer.attrs.get("weights", ())):
            found.setdefault(path, "parameter")
        return {name: word for name, word in found.items() if name}

    @cached_property
    def _position(self) -> dict[str, int]:
        return {layer.id: index for index, layer in enumerate(self.network.layers)}

    @cached_property
    def _layers(self) -> list[Target]:
        return [
            Target("layer", layer.id.removeprefix(self.prefix), layer.op, (layer.id,))
            for layer in self.network.layers
        ]

    @cached_property
    def _modules(self) -> list[Target]:
        inside: dict[str, list[str]] = defaultdict(list)
        for layer in self.network.layers:
            for module in self.network.scope(layer):
                inside[module.id].append(layer.id)
        return [
            Target("module", module.id.removeprefix(self.prefix), module.cls, tuple(inside[module.id]))
            for module in self.network.modules
            if module.id in inside
        ]

    @cached_property
    def _containers(self) -> list[Target]:
        """Such as a ModuleList. Only the paths of its members show that it is there."""
        known = {uncalled(target.id) for target in (*self._modules, *self._layers)}
        members: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for target in (*self._modules, *self._layers):
            path = uncalled(target.id)
            while (parent := re.sub(r"[./]?[^./]*$", "", path, count=1)) and parent not in known:
                members[parent][path] += target.layers
                path = parent
        return [
            Target("container", path, "", self._ordered(k for keys in own.values() for k in keys), len(own))
            for path, own in members.items()
        ]

    def _ordered(self, keys: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(set(keys), key=self._position.__getitem__))

    def _outermost(self, targets: Sequence[Target]) -> list[Target]:
        kept, taken = [], set[str]()
        for target in sorted(targets, key=lambda own: -len(own.layers)):
            if not taken.issuperset(target.layers):
                kept.append(target)
                taken.update(target.layers)
        return sorted(kept, key=lambda target: self._position[target.layers[0]])

    def _kinds(self, pattern: str) -> Iterator[Target]:
        return (t for t, layer in zip(self._layers, self.network.layers) if pattern in _kind_words(layer))

    def _named(self, pattern: str) -> Iterator[Target]:
        matches = matcher(pattern)
        for target in (*self._modules, *self._layers):
            if matches(target.id) or matches(uncalled(target.id)) or matches(target.cls):
                yield target

    def _roles(self, pattern: str) -> Iterator[Target]:
        return (t for t, layer in zip(self._layers, self.network.layers) if pattern in _roles(layer))

    def _contained(self, pattern: str) -> Iterator[Target]:
        matches = matcher(pattern)
        return (target for target in self._containers if pattern not in KINDS and matches(target.id))

    def _ending(self, pattern: str) -> Iterator[Target]:
        matches = matcher(f"*.{pattern.replace('/', '.')}")
        for target in (*self._modules, *self._layers, *self._containers) if pattern not in KINDS else ():
            if matches(uncalled(target.id).replace("/", ".")) or matches(target.id):
                yield target

    def _weights(self, pattern: str) -> Iterator[Target]:
        matches = matcher(f"*.{pattern}")
        for target, layer in zip(self._layers, self.network.layers) if pattern not in KINDS else ():
            if any(matches(f".{path}") for path in layer.attrs.get("weights", ())):
                yield target

    def _blocks(self, pattern: str) -> list[Target]:
        return self.blocks(pattern) if self.blocks and pattern not in KINDS else []

    def _numbered(self, pattern: str) -> Iterator[Target]:
        targets, pieces = (*self._modules, *self._layers, *self._containers), _RANGE.split(pattern)
        if pattern.endswith("#1"):
            yield from (target for target in targets if target.id == pattern.removesuffix("#1"))
        if not pieces[1:] or EITHER in pattern:
            return
        shape = re.compile(r"(\d{1,9})".join(map(re.escape, pieces[::3])))
        ranges = [range(int(low), int(high) + 1) for low, high in zip(pieces[1::3], pieces[2::3])]
        for target in targets:
            found = shape.fullmatch(target.id) or shape.fullmatch(uncalled(target.id))
            if found and all(int(number) in own for number, own in zip(found.groups(), ranges)):
                yield target

    def _combined(self, pattern: str) -> Iterator[Target]:
        joiner = next((own for own in _JOINERS if own in pattern), None)
        if joiner is None:
            return
        if joiner == EITHER:
            yield from either(pattern, self.find)
            return
        before, _, after = pattern.partition(joiner)
        first, second = self.find(before.strip()), self.find(after.strip())
        if not first or not second:
            return
        if joiner == " > ":
            yield from within(first, second)
            return
        for starts, ends in self._paired(first, second):
            keys = {key for target in (*starts, *ends) for key in target.layers}
            beside = {key for target in (*starts, *ends) for key in target.beside}
            if joiner == " .. ":
                keys, beside = self._stretch(starts, ends)
            if keys:
                yield Target("stretch", pattern, "", self._ordered(keys), beside=self._ordered(beside - keys))

    def _stretch(self, starts: list[Target], ends: list[Target]) -> tuple[set[str], set[str]]:
        """Its layers, and those of the branches that it leaves out."""
        first, last = ([key for target in own for key in target.layers] for own in (starts, ends))
        places = [self._position[key] for key in (*first, *last)]
        keys = between(self.network.layers[min(places) : max(places) + 1], first, last)
        joined = [target for target in (*starts, *ends) if not keys.isdisjoint(target.layers)]
        keys.update(key for target in joined for key in target.layers)
        taken, left = self._branches(keys, joined[0].layers) if joined else (set(), set())
        return keys | taken, left

    def _branches(self, keys: set[str], start: Sequence[str]) -> tuple[set[str], set[str]]:
        """What feeds a stretch past its start: the layers that plainly belong to it, and those that may.

        A branch belongs to it if nothing else reads the branch, and it reads no more than the start does.
        One with an input of its own is another tower or a condition, and a shared table is no branch.
        """
        layers, readers = self.network.by_id, self._readers

        def sources(own: Collection[str]) -> set[str]:
            return {source for key in own for source in layers[key].inputs}.difference(own)

        def reshaped(key: str) -> Sequence[str]:
            return layers[key].inputs if layers[key].kind == "reshape" else ()

        read = set(reachable(sources(start), reshaped))
        taken, left, feeding = set[str](), set[str](), sources(keys) - read
        known = keys.union(reachable(start, lambda key: layers[key].inputs)) if feeding else keys
        side = set(reachable(feeding - known, lambda key: set(layers[key].inputs) - known))

        def joined(key: str) -> set[str]:
            return side.intersection((*layers[key].inputs, *readers[key]))

        while side:
            branch = set(reachable([min(side)], joined))
            side -= branch
            if any(layers[key].kind == "input" for key in branch):
                continue
            private = {reader for key in branch for reader in readers[key]} <= branch | keys
            parallel = sources(branch) <= read | keys
            if private and parallel:
                taken |= branch
            elif private or (parallel and sources(branch)):
                left |= branch
        return taken, left

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {layer.id: [] for layer in self.network.layers}
        for layer in self.network.layers:
            for source in layer.inputs:
                found[source].append(layer.id)
        return found

    def _paired(self, first: list[Target], second: list[Target]) -> list[tuple[list[Target], list[Target]]]:
        """With several of each, as in "add .. norm", each second goes with the last first before it."""
        if not (first[1:] and second[1:]):
            return [(first, second)]
        ends = [
            (self._position[t.layers[0]], side, t) for side, own in enumerate((first, second)) for t in own
        ]
        ordered = sorted(ends, key=lambda end: end[:2])
        return [([a], [b]) for (_, before, a), (_, after, b) in pairwise(ordered) if before < after]


def either(pattern: str, find: Callable[[str], list[Target]]) -> list[Target]:
    """All that the alternatives name. Nothing if one of them names nothing, so that it is an error."""
    found = [find(own.strip()) for own in pattern.split(EITHER)]
    return list(dict.fromkeys(target for own in found for target in own)) if all(found) else []


def within(outer: Iterable[Target], targets: Iterable[Target]) -> list[Target]:
    inside = {key for target in outer for key in target.layers}
    return [target for target in targets if inside.issuperset(target.layers)]


def between(layers: Sequence[Layer], first: Iterable[str], last: Iterable[str]) -> set[str]:
    """The layers on all paths from some layers to others. `layers` is in running order."""
    after, before = set(first), set(last)
    for layer in layers:
        if not after.isdisjoint(layer.inputs):
            after.add(layer.id)
    for layer in reversed(layers):
        if layer.id in before:
            before.update(layer.inputs)
    return after & before


def _kind_words(layer: Layer) -> tuple[str, ...]:
    form = layer.attrs.get("form")
    return (layer.kind, form) if form else (layer.kind,)


def _roles(layer: Layer) -> list[str]:
    attrs = layer.attrs
    words = [str(attrs[name]) for name in ("role", "function", "name") if name in attrs]
    words += [name for name in ("depthwise", "separable") if attrs.get(name)]
    # Attention that is written out in products is of another kind.
    return [*words, "attention"] if "keys" in attrs else words
