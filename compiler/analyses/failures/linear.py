"""A dense layer, a convolution or a transposed one as a linear map of one sample, and its transpose."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.run import Array

_PADDINGS = {"reflect": "reflect", "replicate": "edge", "circular": "wrap"}


@dataclass(frozen=True, eq=False)
class Linear:
    """The bias is left out. Weights and shapes are as PyTorch has them, with no axis for the batch."""

    weight: Array
    geometry: Mapping[str, Any]
    takes: tuple[int, ...]
    gives: tuple[int, ...]

    def push(self, values: Array) -> Array:
        if self.geometry["kind"] == "dense":
            return values @ self.weight.T
        return self._move(values, self.gives, "goi,gi...->go...", forwards=True)

    def pull(self, gradient: Array) -> Array:
        if self.geometry["kind"] == "dense":
            return gradient @ self.weight
        return self._move(gradient, self.takes, "goi,go...->gi...", forwards=False)

    def _move(self, values: Array, shape: tuple[int, ...], sums: str, *, forwards: bool) -> Array:
        groups = self.geometry["groups"]
        values = values.reshape(groups, -1, *values.shape[1:])
        found = np.zeros((groups, shape[0] // groups, *shape[1:]))
        for matrix, ins, outs in self._taps():
            source, target = (ins, outs) if forwards else (outs, ins)
            # A mirrored edge names a place twice, which plain indexing would count once.
            np.add.at(found, target, np.einsum(sums, matrix, values[source], optimize=True))
        return found.reshape(shape)

    def _taps(self) -> Iterator[tuple[Array, Any, Any]]:
        """For each place in the kernel: its weights by group, output and input, and what they join."""
        weight = self.weight.reshape(self.geometry["groups"], -1, *self.weight.shape[1:])
        weight = weight.swapaxes(1, 2) if self.geometry["kind"] == "deconv" else weight
        for tap in np.ndindex(weight.shape[3:]):
            ins, outs = zip(*(self._pairs(axis, at) for axis, at in enumerate(tap)))
            yield weight[(..., *tap)], (..., *np.ix_(*ins)), (..., *np.ix_(*outs))

    def _pairs(self, axis: int, tap: int) -> tuple[Array, Array]:
        stride, dilation, padding = (self.geometry[key][axis] for key in ("stride", "dilation", "padding"))
        ins, outs = np.arange(self.takes[axis + 1]), np.arange(self.gives[axis + 1])
        if self.geometry["kind"] == "deconv":
            reached = ins * stride - padding[0] + tap * dilation
            inside = (reached >= 0) & (reached < len(outs))
            return ins[inside], reached[inside]
        mode: Any = _PADDINGS.get(self.geometry["mode"], "constant")
        read = (np.pad(ins + 1, padding, mode) - 1)[outs * stride + tap * dilation]
        return read[read >= 0], outs[read >= 0]
