"""A network's layers while they are being recognised: who reads whom, and what has been said of each."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import prod
from typing import Any

from ....data.network import Layer, Network
from ..graph import weighted

PLUMBING = frozenset({"reshape", "slice", "pad", "math"})
TABLES = frozenset({"parameter", "constant", "noise"})
PROJECTIONS = frozenset({"dense", "conv"})
_OPERATIONS = PLUMBING | TABLES | {"add", "multiply", "concat", "matmul", "reduce", "activation", "dropout"}


class Flow:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.layers = {layer.id: replace(layer, attrs=dict(layer.attrs)) for layer in network.layers}
        self.position = {key: at for at, key in enumerate(self.layers)}
        self.readers: dict[str, list[Layer]] = {key: [] for key in self.layers}
        self.fed: set[str] = set()
        """The layers that depend on an input."""
        self.learned: set[str] = set()
        """Those that depend on weights."""
        self._kinds: dict[str, list[Layer]] = {}
        for key, layer in self.layers.items():
            self._kinds.setdefault(layer.kind, []).append(layer)
            for source in dict.fromkeys(layer.inputs):
                self.readers[source].append(layer)
            if layer.kind == "input" or not self.fed.isdisjoint(layer.inputs):
                self.fed.add(key)
            if weighted(layer) or not self.learned.isdisjoint(layer.inputs):
                self.learned.add(key)

    def result(self) -> tuple[Layer, ...]:
        return tuple(self.layers.values())

    def of_kind(self, *kinds: str) -> list[Layer]:
        return self.in_order(layer for kind in kinds for layer in self._kinds.get(kind, ()))

    def in_order(self, layers: Iterable[Layer]) -> list[Layer]:
        return sorted(layers, key=lambda layer: self.position[layer.id])

    def note(self, layer: Layer, **facts: Any) -> None:
        """What a source declared stands."""
        attrs = layer.attrs
        assert isinstance(attrs, dict)
        for name, value in facts.items():
            if value is not None and value is not False:
                attrs.setdefault(name, value)

    def retract(self, layer: Layer, name: str) -> None:
        """For what a source could only suspect, and the structure rules out."""
        assert isinstance(layer.attrs, dict)
        del layer.attrs[name]

    def join(self, last: Layer, members: Iterable[Layer], form: str | None = None, **facts: Any) -> None:
        """Make one layer stand for some others."""
        self.note(last, form=form, **facts)
        for member in members:
            if member is not last and "form" not in member.attrs:
                self.note(member, part_of=last.id)

    def operands(self, layer: Layer) -> list[Layer]:
        """Its inputs that are data."""
        indices = layer.attrs.get("indices", ())
        return [self.layers[key] for key in dict.fromkeys(layer.inputs) if key not in indices]

    def only_reader(self, layer: Layer) -> Layer | None:
        readers = self.readers[layer.id]
        return readers[0] if len(readers) == 1 else None

    def origin(self, layer: Layer, kinds: frozenset[str] = PLUMBING) -> Layer:
        """The first layer before it, or itself, that does more than these kinds do to one value."""
        while layer.kind in kinds and "form" not in layer.attrs and len(sources := self.operands(layer)) == 1:
            layer = sources[0]
        return layer

    def users(self, layer: Layer, kinds: frozenset[str] = PLUMBING) -> list[Layer]:
        """The layers that read it, past those of these kinds."""
        passed = self.onward(layer, lambda each: each.kind in kinds and "form" not in each.attrs)
        return [each for each in passed if each.kind not in kinds or "form" in each.attrs]

    def onward(self, layer: Layer, passes: Callable[[Layer], bool], most: int = 200) -> Iterator[Layer]:
        """The layers after it, as far as the first on each way that does not pass."""
        return _walk([layer], lambda each: self.readers[each.id], passes, most)

    def back(
        self, starts: Iterable[Layer], passes: Callable[[Layer], bool], most: int = 200
    ) -> Iterator[Layer]:
        """The same, back along data."""
        return _walk(starts, self.operands, passes, most)

    def cone(self, last: Layer, admits: Callable[[Layer], bool]) -> list[Layer]:
        """A layer, and those before it whose results nothing else reads. Last first."""
        members = {last.id: last}
        pending = [(-self.position[key], key) for key in last.inputs]
        heapq.heapify(pending)
        while pending:
            layer = self.layers[heapq.heappop(pending)[1]]
            if layer.id in members or not admits(layer):
                continue
            if all(reader.id in members for reader in self.readers[layer.id]):
                members[layer.id] = layer
                for key in layer.inputs:
                    heapq.heappush(pending, (-self.position[key], key))
        return list(members.values())

    def lies_in(self, layer: Layer, module: str | None) -> bool:
        key = layer.module
        while key is not None and key != module:
            key = self.network.module_by_id[key].parent
        return key == module

    def common_module(self, layers: Iterable[Layer]) -> str | None:
        """The innermost that holds them all."""
        first, *others = layers
        around = (module.id for module in self.network.scope(first))
        return next((key for key in around if all(self.lies_in(each, key) for each in others)), None)


def _walk(
    starts: Iterable[Layer], step: Callable[[Layer], list[Layer]], passes: Callable[[Layer], bool], most: int
) -> Iterator[Layer]:
    pending, seen = list(starts), set[str]()
    for layer in pending:
        for other in step(layer):
            if other.id not in seen and len(seen) < most:
                seen.add(other.id)
                yield other
                if passes(other):
                    pending.append(other)


def is_free(layer: Layer) -> bool:
    """Whether no form has claimed it."""
    return "form" not in layer.attrs and "part_of" not in layer.attrs


def is_operation(layer: Layer) -> bool:
    """Whether it is a function, and no layer of its own. It may hold a few weights, as a scale does."""
    return layer.kind in _OPERATIONS or (layer.kind == "custom" and layer.op.islower())


def is_light(layer: Layer) -> bool:
    return is_operation(layer) and is_free(layer)


def is_op(layer: Layer, *names: str) -> bool:
    return layer.op.lower() in names


def size_of(layer: Layer) -> int:
    """How many numbers it gives. A size that is not known counts as 1."""
    return prod(size for size in layer.shape or () if isinstance(size, int))


def positions_of(layer: Layer) -> int:
    """How many vectors of features it gives."""
    width = layer.channels
    return size_of(layer) // width if isinstance(width, int) and width else size_of(layer)
