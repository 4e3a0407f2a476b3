"""What the window copies at every step. One operation copies many tensors, since each costs microseconds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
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


@cache
def sampled(size: int) -> Array:
    """The places in a flattened weight that the window keeps."""
    if size > WHOLE:
        return (np.arange(SAMPLED // RUN)[:, None] * _pitch(size) + np.arange(RUN)).ravel()
    return np.sort(np.random.default_rng(size).choice(size, min(size, SAMPLED), replace=False))


def _pitch(size: int) -> int:
    """Odd, so that the runs seldom fall on the same columns of a matrix."""
    return (size // (SAMPLED // RUN) - 1) | 1


def _runs(tensor: Any) -> Any:
    """The sampled values of a large tensor. It is a view if the tensor is contiguous."""
    if tensor.is_contiguous():
        return tensor.as_strided((SAMPLED // RUN, RUN), (_pitch(tensor.numel()), 1))
    return tensor.take(torch.as_tensor(sampled(tensor.numel()), device=tensor.device)).view(-1, RUN)


def rough_size(tensor: Any) -> float:
    """The root mean square, which for a large tensor is that of its sampled values."""
    part = tensor if tensor.numel() <= WHOLE else _runs(tensor)
    return float(torch.linalg.vector_norm(part.float())) / math.sqrt(part.numel() or 1)


def _flat(tensor: Any) -> Any:
    return tensor.reshape(-1)


def _joined(parts: Sequence[Any]) -> Any:
    try:
        return torch.cat(list(parts))
    except RuntimeError:
        # A model that is spread over several devices.
        return torch.cat([each.cpu() for each in parts])


class _Joiner:
    """Copies tensors into one. While they stay where they are, their views are made only once."""

    def __init__(self, view: Callable[[Any], Any] = _flat) -> None:
        self._view, self._addresses, self._views = view, list[int](), list[Any]()
        self._whole = False

    def __call__(self, parts: Sequence[Any]) -> Any:
        if (addresses := [each.data_ptr() for each in parts]) != self._addresses:
            self._addresses = addresses
            self._views = [self._view(each.detach()) if each.is_contiguous() else None for each in parts]
            self._whole = all(each is not None for each in self._views)
        if self._whole:
            return _joined(self._views)
        return _joined([self._view(p.detach()) if v is None else v for p, v in zip(parts, self._views)])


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
        self._slots = [[(getattr(p.module, p.store), p.key) for p in group] for group in self.groups]
        self._joiners = [_Joiner() for _ in self.groups]

    def copy(self, step: int, *, to_host: bool) -> StateCopy:
        """A large model's copy must not take an accelerator's memory."""
        if to_host:
            values = [
                [store[key].detach().to("cpu", copy=True) for store, key in group] for group in self._slots
            ]
            return StateCopy(self, step, values)
        groups = zip(self._joiners, self._slots)
        return StateCopy(self, step, [join([store[key] for store, key in group]) for join, group in groups])


@dataclass(eq=False)
class StateCopy:
    """A model's state after `step` updates."""

    state: State
    step: int
    values: list[Any]

    def __iter__(self) -> Iterator[tuple[Place, Any]]:
        for group, values in zip(self.state.groups, self.values):
            if not isinstance(values, list):
                values = values.split([math.prod(place.shape) for place in group])
            yield from ((place, value.reshape(place.shape)) for place, value in zip(group, values))

    @property
    def sound(self) -> bool:
        return all(bool(value.isfinite().all()) for place, value in self if place.store == "_parameters")


@dataclass(eq=False)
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
        flat = np.concatenate([tensors.array(each).ravel() for each in parts])
        return {e.layer.name: part for e, part in zip(self.layers, np.split(flat, np.cumsum(sizes)[:-1]))}


class WeightReader:
    """Reads the layers that one optimizer moves."""

    def __init__(self, layers: Sequence[TrackedLayer]) -> None:
        self.layers = layers = sorted(layers, key=lambda each: each.layer.size > WHOLE)
        self.models = {each.layer.model for each in layers}
        self._weights = [each.weight for each in layers]
        self._small = small = sum(each.layer.size <= WHOLE for each in layers)
        halves = (_Joiner(), self._weights[:small]), (_Joiner(_runs), self._weights[small:])
        self._halves = [(join, weights) for join, weights in halves if weights]
        self._last: tuple[Any, int] | None = None
        self._reused = False

    def weights(self) -> Reading:
        return Reading(self.layers, [join(weights) for join, weights in self._halves])

    def gradients(self) -> Reading | None:
        """Most loops make new gradients at each step and leave the old ones alone. Those need no copy."""
        layers, small, large = [], list[Any](), list[Any]()
        for at, weight in enumerate(self._weights):
            if (gradient := weight.grad) is not None and not gradient.is_sparse:
                layers.append(self.layers[at])
                (small if at < self._small else large).append(
                    gradient.detach() if gradient.requires_grad else gradient
                )
        if small:
            last, self._last = self._last, (small[0], small[0]._version)
            if last and (last[0].data_ptr() == small[0].data_ptr() or last[0]._version != last[1]):
                self._reused = True
            if self._reused or not last:
                small = [_joined([_flat(each) for each in small])]
        parts = [*small, _joined([_runs(each) for each in large])] if large else small
        return Reading(layers, parts, [each._version for each in parts]) if parts else None


@dataclass(eq=False)
class Update:
    before: Reading
    gradients: Reading | None = None
    after: Reading | None = None
    """The next update's `before`, so it costs nothing."""
    scale: Any = None
    """What mixed precision multiplied the gradients by."""
