"""The weights among a checkpoint's tensors, at their true size and with their filters first."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...data.run import Array
from .tensors import Stored, Unknown

_SCALES = ("weight_scale", "weight_scale_inv", "scale_weight")
"""What weights of eight bits are multiplied by. Despite its name, that holds for the second too."""
_WEIGHT = re.compile(r"(^|\.)(q?weight|kernel|weight_packed)$")


def matrices(tensors: Mapping[str, Stored | Unknown]) -> tuple[dict[str, Stored], list[str]]:
    """By layer. With them, the names of the weights that are not stored as floats."""
    found, unread, turned = {}, [], {}
    for key, item in tensors.items():
        if len(item.shape) < 2 or not all(item.shape) or key.rpartition(".")[2] in _SCALES:
            continue
        name, stem = key.removesuffix(".weight"), _WEIGHT.sub(r"\1", key)
        if not isinstance(item, Stored) or not item.is_float:
            unread += [name] if stem != key else []
            continue
        scale = next((tensors[stem + each] for each in _SCALES if stem + each in tensors), None)
        if stem != key and isinstance(scale, Stored) and scale.is_float:
            item = Stored(item.shape, True, partial(_scaled, item, scale))
        found[name] = item
        # A bias has one value for each filter.
        if (
            key.rpartition(".")[2] == "weight"
            and (bias := tensors.get(stem + "bias"))
            and len(bias.shape) == 1
        ):
            fits = [size == bias.shape[0] for size in item.shape[:2]]
            turned[name] = None if fits[0] == fits[1] else fits[1]
    for name, is_turned in turned.items():
        if is_turned or (
            is_turned is None and len(found[name].shape) == 2 and _like_its_kin(name, turned, found)
        ):
            first, second, *rest = found[name].shape
            found[name] = Stored((second, first, *rest), True, partial(_swapped, found[name]))
    return found, unread


def _like_its_kin(name: str, turned: Mapping[str, bool | None], found: Mapping[str, Stored]) -> bool:
    """A square matrix does not show which way it lies. The nearest matrices in the module tree do."""
    known = {other: way for other, way in turned.items() if way is not None and len(found[other].shape) == 2}
    parts = name.split(".")
    for end in reversed(range(len(parts)) if any(known.values()) else ()):
        if ways := [way for other, way in known.items() if other.split(".")[:end] == parts[:end]]:
            return all(ways)
    return False


def _swapped(weight: Stored) -> Array:
    return np.ascontiguousarray(weight.read().swapaxes(0, 1))


def _scaled(weight: Stored, scale: Stored) -> Array:
    """There is one factor for the tensor, for each row, or for each block."""
    values: Array = weight.read().astype(np.float32)
    factors: Array = scale.read().astype(np.float32)
    factors = factors.reshape(factors.shape + (1,) * (values.ndim - factors.ndim))
    for axis, (size, count) in enumerate(zip(values.shape, factors.shape, strict=True)):
        if 1 < count < size:
            # A block's side is a power of two, and the last block may be short.
            side = 1 << (-(-size // count) - 1).bit_length()
            side = side if -(-size // side) == count else -(-size // count)
            factors = factors.take(np.arange(size) // side, axis)
    return values * factors
