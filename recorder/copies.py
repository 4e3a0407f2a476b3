"""What the window copies of a model at every step: its state, and samples of its weights and gradients."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter, getitem
from typing import Any

import numpy as np
import torch

from ..compiler.data.run import Array
from . import tensors
from .layers import TrackedLayer
from .memory import RUN, SAMPLED, WHOLE, as_tensor, concatenate, joined, pitch, sample, taken

MOVES = 8
"""Tensors that move more often, such as a buffer that each step replaces, are cheaper to copy as tensors."""


def _runs(tensor: Any) -> Any:
    """The sampled values of a large tensor, a run in each row. It is a view if the tensor is contiguous."""
    if tensor.is_contiguous():
        return tensor.as_strided((SAMPLED // RUN, RUN), (pitch(tensor.numel()), 1))
    return taken(tensor).view(-1, RUN)


def _flat(tensor: Any) -> Any:
    return tensor.reshape(-1)


def _memory(tensor: Any, sampled: bool) -> list[memoryview]:
    """The bytes of a plain tensor, or of its sampled runs."""
    whole = tensors.on_host(tensor.detach().as_strided((tensor.numel(),), (1,)).view(torch.uint8)).data
    if not sampled:
        return [whole]
    width = tensor.element_size()
    apart = pitch(tensor.numel()) * width
    return [whole[run * apart : run * apart + RUN * width] for run in range(SAMPLED // RUN)]


def _is_plain(tensor: Any) -> bool:
    """Whether its values lie in order in the host's memory."""
    ordinary = type(tensor) in (torch.Tensor, torch.nn.Parameter) and not tensor.is_quantized
    return ordinary and tensor.is_cpu and tensor.is_contiguous() and not tensor.is_complex()


_address, _gradient, _version = torch.Tensor.data_ptr, attrgetter("grad"), attrgetter("_version")


class _Joiner:
    """Copies tensors into one, or on the host into `Bytes`.

    While they stay where they are, their views are made only once.
    """

    def __init__(self, *, sampled: bool = False) -> None:
        self._sampled, self._view = sampled, _runs if sampled else _flat
        self._addresses, self._views, self._memory = list[int](), list[Any](), list[memoryview]()
        self._dtype: Any = None
        self._moves = 0

    def join(self, parts: Sequence[Any]) -> Any:
        if (addresses := list(map(_address, parts))) != self._addresses:
            self._look(parts)
            self._addresses = addresses
        if self._memory:
            return concatenate(self._memory), self._dtype
        return joined([self._view(p.detach()) if v is None else v for p, v in zip(parts, self._views)])

    def _look(self, parts: Sequence[Any]) -> None:
        self._addresses, self._views, self._memory, self._dtype = [], [], [], parts[0].dtype
        self._moves += 1
        if self._moves <= MOVES and all(_is_plain(each) and each.dtype is self._dtype for each in parts):
            self._memory = [run for each in parts if each.numel() for run in _memory(each, self._sampled)]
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


@dataclass(eq=False, slots=True)
class StateCopy:
    """A model's state after `step` updates."""

    state: State
    step: int
    values: list[Any]

    def __iter__(self) -> Iterator[tuple[Place, Any]]:
        for group, values in zip(self.state.groups, self.values):
            if not isinstance(values, list):
                values = as_tensor(values).split([math.prod(place.shape) for place in group])
            yield from ((place, value.reshape(place.shape)) for place, value in zip(group, values))

    @property
    def sound(self) -> bool:
        return all(bool(value.isfinite().all()) for place, value in self if place.store == "_parameters")


Reading = tuple[Sequence[TrackedLayer], Any, Sequence[int]]
"""The weights of some layers, or their gradients. It is a tuple since each step makes several.

- The layers.
- Their values in that order, joined or not, or else whole copies of the models that there are anyway.
- The versions of the first values if those were not copied, to tell if the program has written to them since.
"""


def by_layer(reading: Reading) -> dict[str, Array]:
    """All of a small layer's values, and the sampled ones of a large layer."""
    layers, parts, versions = reading
    if isinstance(parts, dict):
        copies = {place.identity: value for kept in parts.values() for place, value in kept}
        parts = [copies[id(each.weight)] for each in layers]
        parts = [each if each.numel() <= WHOLE else _runs(each) for each in parts]
    if any(each._version != version for each, version in zip(parts, versions)):
        return {}
    sizes = [each.layer.size if each.layer.size <= WHOLE else SAMPLED for each in layers]
    flat = np.concatenate([tensors.array(as_tensor(each)).ravel() for each in parts])
    return {each.layer.name: part for each, part in zip(layers, np.split(flat, np.cumsum(sizes)[:-1]))}


class WeightReader:
    """Reads the layers that one optimizer moves."""

    def __init__(self, layers: Sequence[TrackedLayer]) -> None:
        self.layers = layers = sorted(layers, key=lambda each: each.layer.size > WHOLE)
        self.models = {each.layer.model for each in layers}
        self._weights = [each.weight for each in layers]
        self._small = small = sum(each.layer.size <= WHOLE for each in layers)
        halves = (_Joiner(), self._weights[:small]), (_Joiner(sampled=True), self._weights[small:])
        self._halves = [(joiner, weights) for joiner, weights in halves if weights]
        self._last: Any = None
        """The first small gradient of the step before."""
        self._last_version, self._reused = 0, False

    def weights(self) -> Reading:
        parts = []
        for joiner, weights in self._halves:
            parts.append(joiner.join(weights))
        return self.layers, parts, ()

    def gradients(self) -> Reading | None:
        """Most loops make new gradients at each step and leave the old ones alone. Those need no copy."""
        layers, count = self.layers, self._small
        found = list(map(_gradient, self._weights))
        for each in found:
            if each is None or each.is_sparse or each.requires_grad:
                layers, count, found = self._dense(found)
                break
        parts, versions = found[:count], []
        if parts:
            versions, last = list(map(_version, parts)), self._last
            if last is not None and (
                last._version != self._last_version or _address(last) == _address(parts[0])
            ):
                self._reused = True
            self._last, self._last_version = parts[0], versions[0]
            if self._reused or last is None:
                parts, versions = [joined(list(map(_flat, parts)))], []
        if count < len(found):
            parts.append(sample(found[count:]))
        return (layers, parts, versions) if parts else None

    def _dense(self, found: list[Any]) -> tuple[list[TrackedLayer], int, list[Any]]:
        """The layers that have a dense gradient, how many of them are small, and the gradients."""
        dense = [at for at, each in enumerate(found) if each is not None and not each.is_sparse]
        small = sum(at < self._small for at in dense)
        return [self.layers[at] for at in dense], small, [found[at].detach() for at in dense]


@dataclass(eq=False, slots=True)
class Update:
    before: Reading
    gradients: Reading | None = None
    after: Reading | None = None
    """The next update's `before`, so it costs nothing."""
    scale: Any = None
    """What mixed precision multiplied the gradients by."""
