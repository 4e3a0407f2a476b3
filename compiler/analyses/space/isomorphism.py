"""Tells which architectures are the same graph, by colour refinement as NAS-Bench-101's own hash does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.space import ABSENT, Space

_CELLS_AT_ONCE = 2_000_000


def _mixed(values: NDArray[Any], salt: int) -> NDArray[Any]:
    values = (values + np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return values ^ (values >> np.uint64(29))


def fingerprints(layers: NDArray[Any], wires: NDArray[Any], inputs: int) -> NDArray[Any]:
    """Equal for graphs that differ only in how their layers are numbered. `wires` may count parallel ones."""
    count, found = wires.shape[1], []
    step = max(1, _CELLS_AT_ONCE // count**2)
    for at in range(0, len(layers), step):
        part = np.ascontiguousarray(wires[at : at + step].transpose(1, 2, 0))
        colors = np.empty((count, part.shape[2]), np.uint64)
        colors[:] = np.arange(count, dtype=np.uint64)[:, None]
        colors[inputs:-1] = layers[at : at + step].T.astype(np.int64) + count + 1
        # Each sweep carries what it knows the whole length of the graph, so few are needed.
        for _ in range(2):
            for nodes, links in ((range(count), part.transpose(1, 0, 2)), (range(count)[::-1], part)):
                for node in nodes:
                    near = np.flatnonzero(links[node].any(1))
                    heard = (colors[near] * links[node, near].astype(np.uint64)).sum(0, np.uint64)
                    colors[node] = _mixed(_mixed(colors[node], 1) + heard, 2)
        found.append(colors.sum(0, np.uint64))
    return np.concatenate(found)


def compared(space: Space, layers: NDArray[Any], wires: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The graphs as distances see them. Where an identity counts as a wire, parallel wires are counted."""
    if space.family != "edges" or space.measure.isomorphic != "function":
        return layers, wires
    skips = np.isin(layers, [index for index, op in enumerate(space.ops) if op.kind == "skip"])
    wires = wires.astype(np.uint16)
    for place in range(layers.shape[1]):
        rows, node = np.flatnonzero(skips[:, place]), space.inputs + place
        wires[rows] += wires[rows, :, node, None] * wires[rows, None, node, :]
        wires[rows, node, :] = wires[rows, :, node] = 0
    return np.where(skips, ABSENT, layers), wires


def by_slots(space: Space) -> bool:
    """Whether two architectures are the same only if all their slots are."""
    return space.family == "slots" or (space.family == "edges" and space.measure.isomorphic == "never")


def classes(space: Space) -> tuple[NDArray[Any], NDArray[Any]]:
    """The first row of each class of isomorphic architectures, and the class of each row."""
    if by_slots(space):
        keys = np.unique(space.layers, axis=0, return_inverse=True)[1].ravel()
    else:
        keys = fingerprints(*compared(space, *space.live), space.inputs)
    _, firsts, found = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, found.astype(np.int32)
