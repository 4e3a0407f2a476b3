"""Which Value a tensor holds now, given all that was written to its storage through any view."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import torch

from .runners import storage_of
from .tape import Value

Region = tuple[tuple[int, ...], tuple[int, ...], int]
"""Sizes, strides and offset: the elements of a storage that a tensor shows."""

Derive = Callable[[str, list[Value], torch.Tensor], Value]
"""Records an op that the model performed only implicitly, and gives its result."""


@dataclass(slots=True)
class _Storage:
    first: Value
    writes: list[tuple[Region, Value]] = field(default_factory=list)


@dataclass(slots=True)
class _Held:
    tensor: weakref.ref[Any]
    value: Value
    seen: int
    """How many of the storage's writes `value` accounts for."""


def _region(tensor: torch.Tensor) -> Region:
    return tuple(tensor.shape), tuple(tensor.stride()), tensor.storage_offset()


def constant(tensor: torch.Tensor) -> Value:
    return Value(tuple(tensor.shape), tensor.is_floating_point())


class Contents:
    """It holds tensors weakly, so that a real run frees its activations as it goes."""

    def __init__(self, derive: Derive) -> None:
        self._derive = derive
        self._held: dict[int, _Held] = {}
        self._storages: weakref.WeakKeyDictionary[Any, _Storage] = weakref.WeakKeyDictionary()

    def knows(self, tensor: torch.Tensor) -> bool:
        return self._find(tensor) is not None or storage_of(tensor) in self._storages

    def bind(self, tensor: torch.Tensor, value: Value, seen: int | None = None) -> None:
        storage = self._storages.setdefault(storage_of(tensor), _Storage(value))
        seen = len(storage.writes) if seen is None else seen
        self._held[id(tensor)] = _Held(weakref.ref(tensor), value, seen)

    def write(self, tensor: torch.Tensor, value: Value) -> None:
        storage = self._storages.setdefault(storage_of(tensor), _Storage(constant(tensor)))
        if tensor.layout == torch.strided:
            storage.writes.append((_region(tensor), value))
        self.bind(tensor, value)

    def as_last_read(self, tensor: torch.Tensor) -> tuple[Value, int]:
        """The value before any later writes, and how many writes it accounts for."""
        if held := self._find(tensor):
            return held.value, held.seen
        # A tensor that was made out of sight, as by nn.Parameter(x), may still show a known storage.
        storage = self._storages.get(storage_of(tensor))
        if storage is None or storage.first.constant:
            return constant(tensor), 0
        return self._fitted(storage.first, tensor), 0

    def read(self, tensor: torch.Tensor) -> Value:
        value, seen = self.as_last_read(tensor)
        storage = self._storages.get(storage_of(tensor))
        if storage and seen < len(storage.writes):
            parts = _visible(_region(tensor), value, storage.writes[seen:])
            value = (
                self._fitted(parts[0], tensor) if len(parts) == 1 else self._derive("write", parts, tensor)
            )
            self.bind(tensor, value)
        return value

    def _find(self, tensor: torch.Tensor) -> _Held | None:
        held = self._held.get(id(tensor))
        return held if held and held.tensor() is tensor else None

    def _fitted(self, value: Value, tensor: torch.Tensor) -> Value:
        if value.shape == tuple(tensor.shape):
            return value
        name = (
            "view" if value.size == tensor.numel() else "expand" if value.size < tensor.numel() else "narrow"
        )
        return self._derive(name, [value], tensor)


def _visible(region: Region, old: Value, writes: list[tuple[Region, Value]]) -> list[Value]:
    """Which of the old value and the writes still show in a region, oldest first."""
    if writes[-1][0] == region:
        return [writes[-1][1]]
    if 0 in region[0]:
        return [old]
    values = [old, *(value for _, value in writes)]
    return list(dict.fromkeys(values[at] for at in _showing(region, tuple(each for each, _ in writes))))


@lru_cache(maxsize=256)
def _showing(region: Region, writes: tuple[Region, ...]) -> tuple[int, ...]:
    """0 stands for the old value, and 1 for the first write. A model's blocks all write alike."""
    extent = max(_end(each) for each in (region, *writes))
    unexplained = torch.zeros(extent, dtype=torch.bool)
    unexplained.as_strided(*region).fill_(True)
    parts = []
    for at, written in reversed(list(enumerate(writes, 1))):
        window = unexplained.as_strided(*written)
        if window.any():
            parts.append(at)
            window.fill_(False)
    if unexplained.any():
        parts.append(0)
    return tuple(reversed(parts))


def _end(region: Region) -> int:
    sizes, strides, offset = region
    return offset + 1 + sum(max(size - 1, 0) * stride for size, stride in zip(sizes, strides))
