"""Copies and samples of tensors, cheap enough for every step.

Training has just emptied the processor's caches, so the first use of any operation of PyTorch or NumPy costs
as much as copying 100 kB. A plain tensor in the host's memory is therefore read as bytes, from its address.
Any other tensor goes through PyTorch, and stays on its device.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from ctypes import c_char
from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.linalg.blas import sdot
from torch import Tensor, float32

from ..compiler.data.run import Array

WHOLE, SAMPLED = 4096, 512
"""A tensor with more values than the first number is followed by the second number of them."""

RUN = 16
"""It is sampled in runs of this many, since reading one value from memory costs as much."""

Bytes = tuple[bytearray, Any]
"""Values that were copied from the host's memory, and their dtype."""

_PLAIN = {torch.float32, torch.float64, torch.float16, torch.bfloat16, torch.int64, torch.int32, torch.uint8}

concatenate = bytearray().join


def as_tensor(copied: Any) -> Any:
    """Of `Bytes`, whose memory it shares, or of a tensor."""
    return torch.frombuffer(copied[0], dtype=copied[1]) if type(copied) is tuple else copied


def view_of(tensor: Any) -> Any:
    """A tensor's bytes, not copied, or None if its values do not lie in order in the host's memory.

    The view does not keep them alive, so it must be read at once.
    """
    if type(tensor) is not Tensor or not tensor.is_cpu or tensor.dtype not in _PLAIN or tensor.is_nested:
        return None
    try:
        # A view that negates its values is contiguous only if it has one.
        if tensor.is_contiguous() and (size := tensor.nbytes) > 8 and (address := tensor.data_ptr()):
            return (c_char * size).from_address(address)
    except RuntimeError:
        # It has no storage of its own, as a sparse tensor or one inside `torch.func`.
        pass
    return None


@cache
def sampled(size: int) -> Array:
    """The places in a flattened tensor that the window keeps."""
    if size > WHOLE:
        return (np.arange(SAMPLED // RUN)[:, None] * pitch(size) + np.arange(RUN)).ravel()
    return np.sort(np.random.default_rng(size).choice(size, min(size, SAMPLED), replace=False))


def pitch(size: int) -> int:
    """From one run to the next. It is odd, so that the runs seldom fall on the same columns of a matrix."""
    return (size // (SAMPLED // RUN) - 1) | 1


def sample(tensors: Sequence[Any]) -> Any:
    """A copy of the sampled values of large tensors, one after the other."""
    runs: list[bytes] = []
    dtype = tensors[0].dtype
    for each in tensors:
        if each.dtype is not dtype or (view := view_of(each)) is None:
            return joined(list(map(taken, tensors)))
        runs += _run_reader(len(view), dtype)(view)
    return concatenate(runs), dtype


def taken(tensor: Any) -> Any:
    """The sample of one tensor, as a tensor."""
    return tensor.detach().take(_places(tensor.numel(), tensor.device))


def joined(parts: list[Any]) -> Any:
    try:
        return torch.cat(parts)
    except RuntimeError:
        # A model that is spread over several devices.
        return torch.cat([each.cpu() for each in parts])


class Gauge:
    """Measures copies."""

    def __init__(self) -> None:
        self._values = np.empty(WHOLE, np.float32)
        self._room = self._values.data.cast("B")

    def root_mean_square(self, copied: Any) -> float:
        """Of `Bytes` or a tensor. BLAS's own dot product costs a third of NumPy's or PyTorch's."""
        if type(copied) is tuple and copied[1] is float32 and (size := len(copied[0])) <= 4 * WHOLE:
            self._room[:size] = copied[0]
            return math.sqrt(sdot(self._values, self._values, size // 4) * 4 / size)
        flat = as_tensor(copied).ravel().float()
        return math.sqrt(flat.dot(flat).item() / (len(flat) or 1))


@cache
def _places(size: int, device: Any) -> Any:
    return torch.as_tensor(sampled(size), device=device)


@cache
def _run_reader(size: int, dtype: Any) -> Callable[[Any], tuple[bytes, ...]]:
    """Gives the sampled runs of a view of so many bytes."""
    width = dtype.itemsize
    gap = (pitch(size // width) - RUN) * width
    return struct.Struct(f"{gap}x".join([f"{RUN * width}s"] * (SAMPLED // RUN))).unpack_from
