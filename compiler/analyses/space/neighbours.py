"""The graph of one-edit neighbours. Architectures that were not sampled are in it too, as dummies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.space import ABSENT, Space
from .isomorphism import by_slots, compared, fingerprints
from .renumbering import Renumberings
from .shortest import EditGraph


def _filled(space: Space) -> NDArray[Any]:
    """Each row's slots. Unless they count as they are written, a layer that leads nowhere is none."""
    return space.layers if by_slots(space) else space.live[0]


def _choices(space: Space) -> list[NDArray[Any]]:
    return [np.union1d(slot.choices, column) for slot, column in zip(space.slots, _filled(space).T)]


def slot_count(space: Space) -> int:
    return math.prod(map(len, _choices(space)))


def slot_graph(space: Space, costs: NDArray[Any]) -> tuple[EditGraph, NDArray[Any]]:
    """The graph, and each row's node. An edit changes one slot, and isomorphic cells are one node.

    A dummy keeps its layers that lead nowhere. Otherwise cutting one layer off would delete those behind it
    for nothing.
    """
    choices = _choices(space)
    sizes = [len(each) for each in choices]
    strides = [math.prod(sizes[place + 1 :]) for place in range(len(sizes))]
    every = np.arange(math.prod(sizes))
    digits = [(every // stride % size).astype(np.int8) for stride, size in zip(strides, sizes)]
    nodes = every
    if not by_slots(space):
        layers = np.stack([each.astype(np.int16)[digit] for each, digit in zip(choices, digits)], 1)
        there = np.pad(layers != ABSENT, ((0, 0), (space.inputs, 1)), constant_values=True)
        wires = space.wirings[0] & there[:, :, None] & there[:, None, :]
        keys = fingerprints(*compared(space, layers, wires), space.inputs)
        _, firsts, found = np.unique(keys, return_index=True, return_inverse=True)
        # In the order of counting, a sweep meets most paths from their start.
        nodes = np.argsort(np.argsort(firsts))[found]
    ones, others, prices = [every[:0]], [every[:0]], [every[:0]]
    for each, digit, stride in zip(choices, digits, strides):
        for high in range(len(each)):
            rows = np.flatnonzero(digit == high)
            for low in range(high):
                ones.append(nodes[rows].astype(np.int32))
                others.append(nodes[rows - (high - low) * stride].astype(np.int32))
                prices.append(np.full(len(rows), costs[each[high], each[low]], np.int32))
    one, other, price = (np.concatenate(part) for part in (ones, others, prices))
    graph = EditGraph.of(int(nodes.max()) + 1, one, other, price, int(costs.max()) * len(sizes))
    filled = _filled(space)
    written = sum(np.searchsorted(each, filled[:, p]) * strides[p] for p, each in enumerate(choices))
    return graph, nodes[written]


class CellGraph:
    """For cells whose wires vary. An edit changes a layer, a wire, or adds or deletes a layer with no wires.

    The dummies include unfinished cells, which a path passes while it rewires a layer. With them, the
    shortest path is the graph edit distance.
    """

    def __init__(self, space: Space, costs: NDArray[Any], wire: int) -> None:
        self.costs, self.wire, self.ways = costs, wire, Renumberings(space)
        self.wirings, self.labels = self.ways.encode(*space.live)
        self.shapes = level = np.unique(self.ways.least(np.unique(self.wirings))[0])
        while len(level):
            level = np.setdiff1d(self.ways.least(self._fewer(level)[1])[0], self.shapes)
            self.shapes = np.union1d(self.shapes, level)

    def most_nodes(self) -> int:
        return len(self.shapes) * (len(self.costs) - 1) ** self.ways.places

    def _fewer(self, shapes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each way to delete a wire: which shape, and what is left."""
        bits = np.uint64(1) << np.arange(self.ways.nodes**2, dtype=np.uint64)
        which, bit = np.nonzero(shapes[:, None] & bits)
        return which, shapes[which] ^ bits[bit]

    def build(self) -> tuple[EditGraph, NDArray[Any]]:
        ways, kinds = self.ways, len(self.costs)
        powers = kinds ** np.arange(ways.places)
        codes = np.arange(kinds**ways.places)
        digits = codes[:, None] // powers % kinds
        moved = np.stack([digits[:, order] @ powers for order in ways.orders])
        table, count = np.full((len(self.shapes), len(codes)), -1, np.int32), 0
        edits: list[tuple[Any, Any, Any]] = []
        own = []
        for index, shape in enumerate(self.shapes):
            # The last kind is no layer, which can have no wires.
            allowed = (digits[:, ways.wired(shape)] < kinds - 1).all(1)
            least = moved[ways.all_of(self.shapes[index : index + 1])[0] == shape].min(0)
            own.append(codes[allowed & (least == codes)])
            table[index, allowed] = count + np.searchsorted(own[-1], least[allowed])
            count += len(own[-1])
            now = digits[own[-1]]
            row, place, lower = np.nonzero(now[:, :, None] > np.arange(kinds))
            after = own[-1][row] - (now[row, place] - lower) * powers[place]
            edits.append(
                (table[index, own[-1][row]], table[index, after], self.costs[now[row, place], lower])
            )
        which, left = self._fewer(self.shapes)
        least, order = ways.least(left)
        for index, other, way in zip(which, np.searchsorted(self.shapes, least), order):
            labels = own[index]
            edits.append(
                (
                    table[index, labels],
                    table[other, moved[way, labels]],
                    np.full(len(labels), self.wire, np.int32),
                )
            )
        one, other, prices = (np.concatenate(part) for part in zip(*edits))
        del edits
        longest = int(self.costs.max()) * ways.places + self.wire * ways.nodes**2
        distinct, wiring = np.unique(self.wirings, return_inverse=True)
        least, order = ways.least(distinct)
        rows = table[
            np.searchsorted(self.shapes, least)[wiring], moved[order[wiring], self.labels % kinds @ powers]
        ]
        return EditGraph.of(count, one, other, prices, longest), rows
