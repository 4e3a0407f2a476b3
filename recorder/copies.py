"""What the window copies at every step.

Training has just emptied the processor's caches, so the first use of any operation of PyTorch or NumPy costs
as much as copying 100 kB. A step therefore uses as few of them as it can, whatever the number of tensors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from operator import getitem
from typing import Any

import numpy as np
import torch

from ..compiler.data.run import Array
from . import tensors
from .layers import TrackedLayer

WHOLE, SAMPLED = 4096, 512
"""A layer with more weights than the first number is followed by the second number of them."""

RUN = 16
"""A large layer is sampled in runs of this many, since reading one value from memory costs as much."""

MOVES = 8
"""Tensors that move more often, such as a buffer that each step replaces, are cheaper to copy as tensors."""


@cache
def sampled(size: int) -> Array:
    """The places in a flattened weight that the window keeps."""
    if size > WHOLE:
        return (np.arange(SAMPLED // RUN)[:, None] * _pitch(size) + np.arange(RUN)).ravel()
    return np.sort(np.random.default_rng(size).choice(size, min(size, SAMPLED), replace=False))


def _pitch(size: int) -> int:
    """Odd, so that the runs seldom fall on the same columns of a matrix."""
    return (size // (SAMPLED // RUN) - 1) | 1


@cache
def _places(size: int, device: Any) -> Any:
    return torch.as_tensor(sampled(size), device=device)


def _sample(tensor: Any) -> Any:
    """A copy of the sampled values of a large tensor."""
    return tensor.take(_places(tensor.numel(), tensor.device))


def _runs(tensor: Any) -> Any:
    """The same values, a run in each row. It is a view if the tensor is contiguous."""
    if tensor.is_contiguous():
        return tensor.as_strided((SAMPLED // RUN, RUN), (_pitch(tensor.numel()), 1))
    return _sample(tensor).view(-1, RUN)


def rough_size(tensor: Any) -> float:
    """The root mean square, which for a large tensor is that of its sampled values."""
    if (size := tensor.numel()) > WHOLE:
        tensor, size = _sample(tensor), SAMPLED
    return length(tensor) / math.sqrt(size or 1)


def length(tensor: Any) -> float:
    """A dot product costs a third of a norm."""
    flat = tensor if tensor.ndim == 1 else tensor.ravel()
    if flat.dtype is not torch.float32:
        flat = flat.float()
    return math.sqrt(flat.dot(flat).item())


def _flat(tensor: Any) -> Any:
    return tensor.reshape(-1)


def _joined(parts: list[Any]) -> Any:
    try:
        return torch.cat(parts)
    except RuntimeError:
        # A model that is spread over several devices.
        return torch.cat([each.cpu() for each in parts])


def _memory(tensor: Any, sample: bool) -> list[memoryview]:
    """The bytes of a plain tensor, or of its sampled runs."""
    # Not numpy(), after which the program could not resize the tensor.
    whole = np.from_dlpack(tensor.detach().as_strided((tensor.numel(),), (1,)).view(torch.uint8)).data
    if not sample:
        return [whole]
    width = tensor.element_size()
    pitch = _pitch(tensor.numel()) * width
    return [whole[run * pitch : run * pitch + RUN * width] for run in range(SAMPLED // RUN)]


def _is_plain(tensor: Any) -> bool:
    """Whether its values lie in order in the host's memory."""
    ordinary = type(tensor) in (torch.Tensor, torch.nn.Parameter) and not tensor.is_quantized
    return ordinary and tensor.is_cpu and tensor.is_contiguous() and not tensor.is_complex()


def _tensor(copied: Any) -> Any:
    """Of what a `_Joiner` gave."""
    return torch.frombuffer(copied[0], dtype=copied[1]) if isinstance(copied, tuple) else copied


_address = torch.Tensor.data_ptr
_concatenate = bytearray().join


class _Joiner:
    """Copies tensors into one, or on the host into bytes and their type.

    While they stay where they are, their views are made only once.
    """

    def __init__(self, *, sample: bool = False) -> None:
        self._sample, self._view = sample, _runs if sample else _flat
        self._addresses, self._views, self._memory = list[int](), list[Any](), list[memoryview]()
        self._dtype: Any = None
        self._moves = 0

    def join(self, parts: Sequence[Any]) -> Any:
        if (addresses := list(map(_address, parts))) != self._addresses:
            self._look(parts)
            self._addresses = addresses
        if self._memory:
            return _concatenate(self._memory), self._dtype
        return _joined([self._view(p.detach()) if v is None else v for p, v in zip(parts, self._views)])

    def _look(self, parts: Sequence[Any]) -> None:
        self._addresses, self._views, self._memory, self._dtype = [], [], [], parts[0].dtype
        self._moves += 1
        if self._moves <= MOVES and all(_is_plain(each) and each.dtype is self._dtype for each in parts):
            self._memory = [run for each in parts if each.numel() for run in _memory(each, self._sample)]
        if not self._memory:
            self._views = [self._view(each.detach()) if each.is_contiguous() else None for each in parts]


@dataclass(frozen=True)
class Place:
    module: Any
    store: str
    """`_parameters` or `_buffers`."""
    key: str
    name: str
    shape: tuple[int, ...]
    identity: int
    """The `id` of the tensor that was there."""


class State:
    """Where a model keeps its weights and buffers."""

    def __init__(self, model: Any) -> None:
        groups: dict[Any, list[Place]] = {}
        for path, module in model.named_modules():
            for store in ("_parameters", "_buffers"):
                for key, value in getattr(module, store).items():
                    if value is None or torch.nn.parameter.is_lazy(value) or value.layout != torch.strided:
                        continue
                    place = Place(
                        module, store, key, f"{path}.{key}".lstrip("."), tuple(value.shape), id(value)
                    )
                    groups.setdefault((value.device, value.dtype), []).append(place)
        self.groups = list(groups.values())
        self.size = sum(math.prod(place.shape) for group in self.groups for place in group)
        # The stores, not the tensors, since a module may put a new tensor in a buffer's place.
        self._slots = [
            (_Joiner(), [getattr(p.module, p.store) for p in group], [p.key for p in group])
            for group in self.groups
        ]

    def copy(self, step: int, *, to_host: bool) -> StateCopy:
        """A large model's copy must not take an accelerator's memory."""
        values = []
        for joiner, stores, keys in self._slots:
            parts = list(map(getitem, stores, keys))
            values.append([p.detach().to("cpu", copy=True) for p in parts] if to_host else joiner.join(parts))
        return StateCopy(self, step, values)

    def is_like(self, other: State) -> bool:
        stores = ([id(store) for _, own, _ in each._slots for store in own] for each in (self, other))
        return self.groups == other.groups and next(stores) == next(stores)


@dataclass(eq=False, slots=True)
class StateCopy:
    """A model's state after `step` updates."""

    state: State
    step: int
    values: list[Any]

    def __iter__(self) -> Iterator[tuple[Place, Any]]:
        for group, values in zip(self.state.groups, self.values):
            if not isinstance(values, list):
                values = _tensor(values).split([math.prod(place.shape) for place in group])
            yield from ((place, value.reshape(place.shape)) for place, value in zip(group, values))

    @property
    def sound(self) -> bool:
        return all(bool(value.isfinite().all()) for place, value in self if place.store == "_parameters")


@dataclass(eq=False, slots=True)
class Reading:
    """The weights of some layers, or their gradients."""

    layers: Sequence[TrackedLayer]
    parts: list[Any]
    """In the layers' order, joined or not."""
    versions: list[int] | None = None
    """Of parts that were not copied, to tell if the program has written to them since."""
    kept: Mapping[str, StateCopy] | None = None
    """In place of parts: whole copies that there are anyway."""

    def by_layer(self) -> dict[str, Array]:
        """All of a small layer's values, and the sampled ones of a large layer."""
        if self.versions and self.versions != [each._version for each in self.parts]:
            return {}
        parts = self.parts
        if self.kept:
            copies = {place.identity: value for kept in self.kept.values() for place, value in kept}
            parts = [copies[id(each.weight)] for each in self.layers]
            parts = [each if each.numel() <= WHOLE else _runs(each) for each in parts]
        sizes = [each.layer.size if each.layer.size <= WHOLE else SAMPLED for each in self.layers]
        flat = np.concatenate([tensors.array(_tensor(each)).ravel() for each in parts])
        return {e.layer.name: part for e, part in zip(self.layers, np.split(flat, np.cumsum(sizes)[:-1]))}


class WeightReader:
    """Reads the layers that one optimizer moves."""

    def __init__(self, layers: Sequence[TrackedLayer]) -> None:
        self.layers = layers = sorted(layers, key=lambda each: each.layer.size > WHOLE)
        self.models = {each.layer.model for each in layers}
        self._weights = [each.weight for each in layers]
        self._small = small = sum(each.layer.size <= WHOLE for each in layers)
        halves = (_Joiner(), self._weights[:small]), (_Joiner(sample=True), self._weights[small:])
        self._halves = [(joiner, weights) for joiner, weights in halves if weights]
        self._last: tuple[Any, int] | None = None
        self._reused = False

    def weights(self) -> Reading:
        return Reading(self.layers, [joiner.join(weights) for joiner, weights in self._halves])

    def gradients(self) -> Reading | None:
        """Most loops make new gradients at each step and leave the old ones alone. Those need no copy."""
        layers, count = self.layers, self._small
        found = [each.grad for each in self._weights]
        for each in found:
            if each is None or each.is_sparse or each.requires_grad:
                dense = [at for at, one in enumerate(found) if one is not None and not one.is_sparse]
                layers, count = [layers[at] for at in dense], sum(at < count for at in dense)
                found = [found[at].detach() for at in dense]
                break
        small, large = found[:count], found[count:]
        if small:
            last, self._last = self._last, (small[0], small[0]._version)
            if last and (last[0].data_ptr() == small[0].data_ptr() or last[0]._version != last[1]):
                self._reused = True
            if self._reused or not last:
                small = [_joined([_flat(each) for each in small])]
        parts = [*small, _joined(list(map(_sample, large)))] if large else small
        return Reading(layers, parts, [each._version for each in parts]) if parts else None


@dataclass(eq=False, slots=True)
class Update:
    before: Reading
    gradients: Reading | None = None
    after: Reading | None = None
    """The next update's `before`, so it costs nothing."""
    scale: Any = None
    """What mixed precision multiplied the gradients by."""
