"""Running measures of one layer's responses. Their size does not depend on the number of samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from ...data.neurons import PROFILED, WATCHED, Array, Patches

FEWEST_RESPONSES = 12
"""Neurons that fired less often than this among the watched responses may agree by chance."""

RECTIFIERS = frozenset({"relu", "relu6", "leaky_relu", "rrelu", "threshold"})


@dataclass(frozen=True)
class Batch:
    samples: Array
    classes: Array
    members: Any
    """Which samples each class that occurs has: a tensor of ones and zeros."""
    present: Array
    """The class of each row of `members`."""
    watched: bool


class RunningStats:
    def __init__(self, size: int, positions: int, ranks: int, watched: int) -> None:
        """`watched` is how many samples will be."""
        self.positions = positions
        self.sums = np.zeros((1, size))
        self.value = np.full((size, ranks), -np.inf, "f4")
        self.found = np.full((3, size, ranks), -1)
        """The sample, class and position of each of `value`."""
        self.contribution = np.zeros(size)
        self._picks = min(positions, -(-WATCHED // watched))
        self._responses: list[Array] = []
        self._drives: list[Array] = []
        self._means: list[Array] = []
        self._random = np.random.default_rng(0)

    def add(self, response: Any, batch: Batch) -> None:
        """`response` is samples by neurons by positions. The model may overwrite it afterwards."""
        values = response.numpy()
        sums, peaks = (
            (response.sum(2), response.amax(2).numpy())
            if self.positions > 1
            else (response[..., 0], values[..., 0])
        )
        if (needed := batch.present[-1] + 1) > len(self.sums):
            self.sums = np.pad(self.sums, ((0, needed - len(self.sums)), (0, 0)))
        self.sums[batch.present] += (batch.members @ sums).numpy()
        if len(risen := np.flatnonzero(np.fmax.reduce(peaks, 0) > self.value[:, -1])):
            self._rank(values, peaks, risen, batch)
        if batch.watched:
            self._responses.append(self._picked(values))
            if sum(map(len, self._means)) < PROFILED:
                self._means.append(sums.numpy().copy())

    def add_drive(self, drive: Any) -> None:
        """The input to the rectifier, for a watched batch."""
        if sum(map(len, self._drives)) < WATCHED // 4 or self.positions == 1:
            self._drives.append(self._picked(drive.numpy()))

    def _picked(self, values: Array) -> Array:
        samples = np.repeat(np.arange(len(values)), self._picks)
        return values[samples, :, self._random.integers(self.positions, size=len(samples))]

    def _rank(self, values: Array, peaks: Array, neurons: Array, batch: Batch) -> None:
        ranks = self.value.shape[1]
        both = np.concatenate([self.value[neurons], peaks[:, neurons].T], 1)
        order = np.argsort(-both, 1, kind="stable")[:, :ranks]
        found = self.found[:, neurons[:, None], np.minimum(order, ranks - 1)]
        rows, columns = np.nonzero(order >= ranks)
        new = order[rows, columns] - ranks
        # Finding where a maximum is costs far more than finding it, so only these are looked for.
        found[:, rows, columns] = batch.samples[new], batch.classes[new], values[new, neurons[rows]].argmax(1)
        self.found[:, neurons], self.value[neurons] = found, np.take_along_axis(both, order, 1)

    def summary(
        self, activation: str | None, counts: Array, order: Array, boxes: Array | None
    ) -> dict[str, Any]:
        """Fields of a NeuronLayer. `order` lists the classes as they are to be numbered."""
        rectified = activation in RECTIFIERS
        means = (self.sums / counts[:, None] / self.positions)[order].T
        responses = _finite(np.concatenate(self._responses))
        shown = np.isfinite(self.value) & (self.value > 0 if rectified else True)
        # All samples are equally good for a neuron that is constant.
        shown &= ~np.isclose(means.min(1), self.value[:, 0], 1e-5, 0)[:, None]
        drives = _finite(np.concatenate(self._drives)) if self._drives else None
        sample, label, position = np.where(shown, self.found, -1)
        box = np.zeros((*shown.shape, 4), "i4") if boxes is None else boxes[position]
        broken = ~np.isfinite(means).all(1)
        profile = _finite(np.concatenate(self._means)[:PROFILED]).astype("f8")
        profile -= profile.mean(0)
        gram = profile @ profile.T
        twin, correlation = _twins(responses)
        return {
            "means": _finite(means).astype("f4"),
            "peak": _finite(self.value[:, 0]),
            "active": (responses > 0).mean(0, dtype="f4") if rectified else np.ones(len(means), "f4"),
            "dead": (self.value[:, 0] <= 0) & rectified & ~broken,
            "drive": None if drives is None else np.stack([drives.min(0), drives.mean(0), drives.max(0)], 1),
            "broken": broken,
            "twin": twin,
            "twin_correlation": correlation,
            "patches": Patches(
                _finite(self.value),
                sample.astype("i4"),
                np.where(shown, np.argsort(order)[label], -1).astype("i4"),
                box,
            ),
            "profile": (gram / (np.linalg.norm(gram) or 1)).astype("f4"),
        }


def _finite(values: Array) -> Array:
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)


def _twins(responses: Array) -> tuple[Array, Array]:
    columns = torch.from_numpy(responses)
    varied = torch.from_numpy((responses != responses.min(0)).sum(0) >= FEWEST_RESPONSES)
    columns = torch.nn.functional.normalize(columns - columns.mean(0), dim=0).nan_to_num_(0, 0, 0) * varied
    best, twins = [], []
    for start in range(0, columns.shape[1], 256):
        block = (columns[:, start : start + 256].T @ columns[:, : start + 256]).tril_(start - 1).numpy()
        twins.append(block.argmax(1))
        best.append(block[np.arange(len(block)), twins[-1]])
    correlation = np.concatenate(best)
    return np.where(correlation > 0, np.concatenate(twins), -1).astype("i4"), correlation
