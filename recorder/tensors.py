"""Takes numbers out of tensors without touching them, on whatever device they are."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch

from ..compiler.data.run import Array
from .format import measures

DEVICE_PIECE = 1 << 30
"""The most values that a dot product can take."""

TINY = 1e-15
"""Values that lie closer together, as vanishing gradients do, may have no squares in 32 bits."""


def floats(tensor: Any) -> Any:
    """Dense, in 32 bits, outside the graph. It may share the tensor's memory."""
    tensor = tensor.detach() if tensor.layout is torch.strided else tensor.detach().to_dense()
    return tensor if tensor.dtype is torch.float32 else tensor.float()


def array(value: Any) -> Array:
    """A copy that later steps cannot change."""
    if not isinstance(value, torch.Tensor):
        return np.array(value)
    return (floats(value) if value.is_floating_point() else value.detach()).to("cpu", copy=True).numpy()


def on_host(tensor: Any) -> Array:
    """Of a dense tensor outside the graph. It may share the tensor's memory."""
    # Not numpy(), after which the program could not resize the tensor.
    return np.from_dlpack(tensor.cpu())


def statistics(tensor: Any) -> Array:
    """A row of `STATISTICS`. Only a sample of a sound tensor leaves its device."""
    flat = floats(tensor).reshape(-1)
    if not (size := flat.numel()):
        return measures.statistics(np.empty(0))
    if size < 2 * measures.SAMPLE:
        # A NaN is sorted last.
        ordered = np.sort(on_host(flat))
        low, high, others = ordered.item(0), ordered.item(-1), int(np.count_nonzero(ordered != 0))
        mean, spread = _moments(ordered) if math.isfinite(low + high) else (math.nan, math.nan)
    else:
        ordered = np.sort(on_host(flat[:: measures.stride(size)]))
        low, high, others = float(flat.amin()), float(flat.amax()), _count_nonzero(flat)
        mean = float(flat.mean())
        pieces = flat.split(measures.PIECE if flat.is_cpu else DEVICE_PIECE)
        spread = math.sqrt(sum(float((apart := part - mean).dot(apart)) for part in pieces))
    if not math.isfinite(mean + spread + low + high) or low < high < low + TINY:
        return measures.statistics(on_host(flat))
    inner = measures.inner_quantiles(ordered)
    return np.array(
        [size, mean, spread / math.sqrt(size), low, *inner, high, 1 - others / size, 0], np.float32
    )


def _moments(values: Array) -> tuple[float, float]:
    """The mean, and the norm of the differences from it."""
    apart = values.astype(np.float64)
    apart -= (mean := float(np.add.reduce(apart)) / len(apart))
    # Not dot(), which would wake NumPy's threads beside PyTorch's.
    return mean, math.sqrt(np.einsum("i,i", apart, apart))


def _count_nonzero(flat: Any) -> int:
    """NumPy is several times quicker."""
    return int(np.count_nonzero(on_host(flat) != 0) if flat.is_cpu else torch.count_nonzero(flat))


def variety(tensor: Any) -> Array:
    """Of a batch: the deviation from sample to sample, the root mean square, and the last axis's size."""
    rows = tensor.detach().reshape(len(tensor), -1)
    rows = floats(rows[:, :: measures.stride(rows.shape[1])])
    # Not var(), which is ten times slower down the first axis. Equal rows give exactly 0.
    apart = rows - rows[0]
    squares = (apart - apart.mean(dim=0)).square().mean().item()
    between = math.sqrt(squares * len(rows) / (len(rows) - 1)) if len(rows) > 1 else math.nan
    return np.array(
        [between, rows.square().mean().sqrt().item(), tensor.shape[-1] if tensor.dim() > 1 else 1]
    )


def first_tensor(value: Any) -> Any:
    """The first tensor of floats in what a module returns, or None."""
    if isinstance(value, torch.Tensor):
        return value if value.is_floating_point() and not value.is_nested else None
    parts = value if isinstance(value, (tuple, list)) else value.values() if isinstance(value, dict) else ()
    for part in parts:
        if (found := first_tensor(part)) is not None:
            return found
    return None


def predicted_labels(output: Any) -> Array:
    """From labels, from a score for each class, or from one logit or probability of class 1."""
    values = array(output)
    if values.ndim == 2 and values.shape[1] > 1:
        return values.argmax(axis=1)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(f"expected a label or a row of scores for each sample, not the shape {values.shape}")
    values = values.ravel()
    if values.dtype.kind == "f" and (values != values.round()).any():
        values = values > (0.5 if ((values >= 0) & (values <= 1)).all() else 0)
    return values.astype(np.int64)
