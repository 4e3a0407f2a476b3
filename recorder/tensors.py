"""Takes numbers out of tensors without touching them, on whatever device they are."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch

from ..compiler.data.run import Array
from .format import measures


def floats(tensor: Any) -> Any:
    """Dense, in 32 bits, outside the graph. It may share the tensor's memory."""
    tensor = tensor.detach()
    return (tensor if tensor.layout == torch.strided else tensor.to_dense()).float()


def array(value: Any) -> Array:
    """A copy that later steps cannot change."""
    if not isinstance(value, torch.Tensor):
        return np.array(value)
    return (floats(value) if value.is_floating_point() else value.detach()).to("cpu", copy=True).numpy()


def number(value: Any) -> Any:
    """A single number on the host is read at once, which is cheaper than copying its tensor."""
    is_one = isinstance(value, torch.Tensor) and value.is_cpu and not value.dim()
    return value.item() if is_one else value


def statistics(tensor: Any) -> Array:
    """A row of `STATISTICS`. Only a sample of a sound tensor leaves its device."""
    flat = floats(tensor).reshape(-1)
    if not (size := flat.numel()):
        return measures.statistics(np.empty(0))
    mean = flat.mean()
    facts = [mean, torch.linalg.vector_norm(flat - mean), *torch.aminmax(flat)]
    mean, spread, low, high = torch.stack(facts).tolist()
    if not math.isfinite(mean + spread + low + high):
        return measures.statistics(flat.cpu().numpy())
    inner = measures.inner_quantiles(flat[:: measures.stride(size)].cpu().numpy())
    zeros = 1 - int(torch.count_nonzero(flat)) / size
    return np.array([size, mean, spread / math.sqrt(size), low, *inner, high, zeros, 0], np.float32)


def variety(tensor: Any) -> Array:
    """Of a batch: the deviation from sample to sample, the root mean square, and the last axis's size."""
    rows = tensor.detach().reshape(len(tensor), -1)
    rows = floats(rows[:, :: measures.stride(rows.shape[1])])
    between = rows.var(dim=0).mean().sqrt().item() if len(rows) > 1 else math.nan
    return np.array(
        [between, rows.square().mean().sqrt().item(), tensor.shape[-1] if tensor.dim() > 1 else 1]
    )


def first_tensor(value: Any) -> Any:
    """The first tensor of floats in what a module returns, or None."""
    if isinstance(value, torch.Tensor):
        return value if value.is_floating_point() and not value.is_nested else None
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple | list) else ()
    return next((found for part in parts if (found := first_tensor(part)) is not None), None)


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
