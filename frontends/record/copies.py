"""What the window copies at every step. One operation copies many tensors, since each costs microseconds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from torch._utils import _flatten_dense_tensors

from ...compiler.data.run import Array
from . import tensors
from .layers import Followed

WHOLE, SAMPLED = 4096, 512
"""A layer with more weights than the first number is followed by the second number of them."""


def _joined(parts: Sequence[Any]) -> Any:
    """A flat copy. Call it with gradients off."""
    if len(parts) == 1:
        return parts[0].reshape(-1).clone()
    try:
        return _flatten_dense_tensors(parts)  # type: ignore[no-untyped-call]
    except RuntimeError:
        # A model that is spread over several devices.
        return torch.cat([each.reshape(-1).cpu() for each in parts])


@dataclass(frozen=True)
class Place:
    module: Any
    store: str
    """`_parameters` or `_buffers`."""
    key: str
    name: str
    shape: tuple[int, ...]


class State:
    """Where a model keeps its weights and buffers."""

    def __init__(self, model: Any) -> None:
        groups: dict[Any, list[Place]] = {}
        for path, module in model.named_modules():
            for store in ("_parameters", "_buffers"):
                for key, value in getattr(module, store).items():
                    if value is None or torch.nn.parameter.is_lazy(value) or value.layout != torch.strided:
                        continue
                    place = Place(module, store, key, f"{path}.{key}".lstrip("."), tuple(value.shape))
                    groups.setdefault((value.device, value.dtype), []).append(place)
        self.groups = list(groups.values())
        self.size = sum(math.prod(place.shape) for group in self.groups for place in group)
        # The stores, not the tensors, since a module may put a new tensor in a buffer's place.
        self._slots = [[(getattr(p.module, p.store), p.key) for p in group] for group in self.groups]

    def copy(self, step: int, *, to_host: bool) -> Kept:
        """Call it with gradients off. A large model's copy must not take an accelerator's memory."""
        if to_host:
            values = [[store[key].to("cpu", copy=True) for store, key in group] for group in self._slots]
            return Kept(self, step, values)
        return Kept(self, step, [_joined([store[key] for store, key in group]) for group in self._slots])


@dataclass(eq=False)
class Kept:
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


@cache
def sampled(size: int) -> Array:
    """The places in a flattened weight that the window keeps."""
    return np.sort(np.random.default_rng(size).choice(size, min(size, SAMPLED), replace=False))


@dataclass(eq=False)
class Reading:
    """The weights of some layers, or their gradients."""

    layers: Sequence[Followed]
    flat: Any

    def by_layer(self) -> dict[str, Array]:
        """All of a small layer's values, and the sampled ones of a large layer."""
        sizes = [each.layer.size if each.layer.size <= WHOLE else SAMPLED for each in self.layers]
        parts = np.split(tensors.array(self.flat), np.cumsum(sizes)[:-1])
        return {each.layer.name: part for each, part in zip(self.layers, parts)}


class Tap:
    """Reads the layers that one optimizer moves. Call it with gradients off."""

    def __init__(self, layers: Sequence[Followed]) -> None:
        self.layers, self.models = layers, {each.layer.model for each in layers}
        self._weights = [each.weight for each in layers]
        self._picks = [
            torch.tensor(sampled(each.layer.size), device=each.weight.device)
            if each.layer.size > WHOLE
            else None
            for each in layers
        ]

    def weights(self) -> Reading:
        parts = [w if pick is None else w.take(pick) for w, pick in zip(self._weights, self._picks)]
        return Reading(self.layers, _joined(parts))

    def gradients(self) -> Reading | None:
        layers, parts = [], []
        for each, weight, pick in zip(self.layers, self._weights, self._picks):
            if (gradient := weight.grad) is not None and not gradient.is_sparse:
                layers.append(each)
                parts.append(gradient if pick is None else gradient.take(pick))
        return Reading(layers, _joined(parts)) if parts else None


@dataclass(eq=False)
class Update:
    before: Reading
    gradients: Reading | None = None
    after: Reading | None = None
    """The next update's `before`, so it costs nothing."""
    scale: Any = None
    """What mixed precision multiplied the gradients by."""
