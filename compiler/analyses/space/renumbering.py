"""Small cells as bits, and their exact edit distance: the least cost over all ways to number their layers."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...data.space import ABSENT, Space
from .isomorphism import compared

MAX_NODES = 8
"""An adjacency matrix has to fit 64 bits."""


class Renumberings:
    def __init__(self, space: Space) -> None:
        self.places, self.inputs, self.nodes = space.layers.shape[1], space.inputs, space.wirings.shape[1]
        self.orders = np.array(list(permutations(range(self.places))))
        """After a renumbering, place p holds the layer that was at orders[p]."""
        goes = np.tile(np.arange(self.nodes), (len(self.orders), 1))
        goes[:, self.inputs : -1] = self.inputs + np.argsort(self.orders, 1)
        bits = (goes[:, :, None] * self.nodes + goes[:, None, :]).reshape(len(goes), -1).T
        self._moved = np.uint64(1) << bits.astype(np.uint64)

    def encode(self, layers: NDArray[Any], wires: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        packed = np.zeros((len(wires), 8), np.uint8)
        some = np.packbits(wires.reshape(len(wires), -1), 1, "little")
        packed[:, : some.shape[1]] = some
        return packed.view("<u8").ravel().astype(np.uint64), layers

    def all_of(self, wirings: NDArray[Any]) -> NDArray[Any]:
        """A column for each renumbering."""
        return (wirings[:, None] >> np.arange(self.nodes**2, dtype=np.uint64) & np.uint64(1)) @ self._moved

    def least(self, wirings: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each wiring's canonical form, and the renumbering that gives it."""
        forms, ways = np.empty_like(wirings), np.empty(len(wirings), int)
        for at in range(0, len(wirings), 4096):
            every = self.all_of(wirings[at : at + 4096])
            forms[at : at + 4096], ways[at : at + 4096] = every.min(1), every.argmin(1)
        return forms, ways

    def wired(self, wiring: Any) -> NDArray[Any]:
        """Marks the places that have a wire."""
        matrix = (wiring >> np.arange(self.nodes**2, dtype=np.uint64) & np.uint64(1)).reshape(self.nodes, -1)
        return (matrix.any(0) | matrix.any(1))[self.inputs : -1]


class SmallCells:
    def __init__(self, space: Space, rows: NDArray[Any], costs: NDArray[Any], wire: int) -> None:
        self.ways, self.costs, self.wire = Renumberings(space), costs, wire
        self.wirings, layers = self.ways.encode(space.live[0][rows], space.live[1][rows])
        codes = layers % len(costs) @ (len(costs) ** np.arange(self.ways.places))
        _, firsts, labelling = np.unique(codes, return_index=True, return_inverse=True)
        self.labellings, self.labelling = layers[firsts], labelling.astype(np.int32)

    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        found = np.empty((len(sources), len(targets)), np.int32)
        used, labelling = np.unique(self.labelling[targets], return_inverse=True)
        theirs, wirings = self.labellings[used], self.wirings[targets]
        renumbered = self.ways.all_of(self.wirings[sources])
        for own in np.unique(self.labelling[sources]):
            mine = self.labellings[own][self.ways.orders]
            relabel = sum(self.costs[:, mine[:, p]][theirs[:, p]] for p in range(self.ways.places))
            for row in np.flatnonzero(self.labelling[sources] == own):
                _cheapest(
                    renumbered[row], np.ascontiguousarray(relabel), wirings, labelling, self.wire, found[row]
                )
        return found


@njit(cache=True, nogil=True)
def _cheapest(renumbered: Any, relabel: Any, wirings: Any, labelling: Any, wire: int, found: Any) -> None:
    for target in range(len(wirings)):
        least, wiring, costs = 1 << 60, wirings[target], relabel[labelling[target]]
        for way in range(len(renumbered)):
            least = min(least, costs[way] + wire * _bits(renumbered[way] ^ wiring))
        found[target] = least


@njit(cache=True, nogil=True, inline="always")
def _bits(x: Any) -> Any:
    """The usual way to count bits, which the compiler turns into one instruction."""
    u = np.uint64
    x -= (x >> u(1)) & u(0x5555555555555555)
    x = (x & u(0x3333333333333333)) + ((x >> u(2)) & u(0x3333333333333333))
    return np.int64((((x + (x >> u(4))) & u(0x0F0F0F0F0F0F0F0F)) * u(0x0101010101010101)) >> u(56))


class EdgeCells:
    """The same distance for cells with ops on their edges, which have many labellings and few wirings.

    Renumberings that leave a source's ops in the same order differ only in their wires. So the best of them
    is found once for each wiring, and a pair then tries about 90 orders in place of 720.
    """

    def __init__(self, space: Space, rows: NDArray[Any], costs: NDArray[Any], wire: int) -> None:
        longest = 6 * int(costs.max()) + wire * 2 * MAX_NODES**2
        self.ways, self.wire = Renumberings(space), wire
        self.costs = costs.astype(np.int16 if longest < np.iinfo(np.int16).max // 2 else np.int32)
        layers, wires = compared(space, space.live[0][rows], space.live[1][rows])
        # With the empty places last, fewer wirings differ.
        order, inputs = np.argsort(layers == ABSENT, 1, kind="stable"), space.inputs
        nodes = np.tile(np.arange(self.ways.nodes), (len(rows), 1))
        nodes[:, inputs:-1] = order + inputs
        wires = wires[np.arange(len(rows))[:, None, None], nodes[:, :, None], nodes[:, None, :]]
        # The bits of a second plane are the wires that are there twice, and so on.
        planes = [self.ways.encode(layers, wires > count)[0] for count in range(max(1, int(wires.max())))]
        self.wirings, wiring = np.unique(np.column_stack(planes), axis=0, return_inverse=True)
        self.wiring = wiring.ravel()
        self.layers = np.full((len(rows), MAX_NODES - 2), len(costs) - 1, np.uint32)
        self.layers[:, : self.ways.places] = np.take_along_axis(layers, order, 1) % len(costs)

    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        found, ways = np.empty((len(sources), len(targets)), np.int32), self.ways
        used, wiring = np.unique(self.wiring[targets], return_inverse=True)
        rest = np.tile(np.arange(ways.places, MAX_NODES - 2), (len(ways.orders), 1))
        orders, theirs = np.hstack([ways.orders, rest]), self.layers[targets]
        for own in np.unique(self.wiring[sources]):
            rewiring = _rewiring(ways.all_of(self.wirings[own]), self.wirings[used], self.wire)
            for row in np.flatnonzero(self.wiring[sources] == own):
                _by_order(self.layers[sources[row]], orders, rewiring, self.costs, theirs, wiring, found[row])
        return found


@njit(cache=True, nogil=True)
def _rewiring(renumbered: Any, wirings: Any, wire: int) -> Any:
    """The cost of the wires, for each wiring and renumbering."""
    found = np.zeros((len(wirings), renumbered.shape[1]), np.int32)
    for wiring in range(len(wirings)):
        for plane in range(len(renumbered)):
            for way in range(renumbered.shape[1]):
                found[wiring, way] += wire * _bits(renumbered[plane, way] ^ wirings[wiring, plane])
    return found


@njit(cache=True, nogil=True)
def _by_order(
    mine: Any, orders: Any, rewiring: Any, costs: Any, theirs: Any, wiring: Any, found: Any
) -> None:
    places, count = len(mine), 0
    first = np.empty(places, np.int64)
    for place in range(places - 1, -1, -1):
        for other in range(place, places):
            if mine[other] == mine[place]:
                first[other] = place
    seen, which = np.full(places**places, -1, np.int16), np.empty(len(orders), np.uint32)
    examples = np.empty(len(orders), np.int64)
    for way in range(len(orders)):
        code = 0
        for place in range(places):
            code = code * places + first[orders[way, place]]
        if seen[code] < 0:
            seen[code], examples[count], count = count, way, count + 1
        which[way] = seen[code]
    # Padded to whole vector registers, with a cost that is never the least.
    width = (count + 63) // 64 * 64
    small, far = costs.dtype.type, np.iinfo(costs.dtype).max // 2
    wires, ops = (
        np.full((len(rewiring), width), far, costs.dtype),
        np.zeros((places, len(costs), width), costs.dtype),
    )
    for shape in range(len(rewiring)):
        for way in range(len(orders)):
            wires[shape, which[way]] = min(wires[shape, which[way]], rewiring[shape, way])
    for place in range(places):
        for op in range(len(costs)):
            for order in range(count):
                ops[place, op, order] = costs[mine[orders[examples[order], place]], op]
    for target in range(len(theirs)):
        least, own = small(far), np.uint32(wiring[target])
        a, b, c = theirs[target, 0], theirs[target, 1], theirs[target, 2]
        d, e, f = theirs[target, 3], theirs[target, 4], theirs[target, 5]
        for at in range(np.uint64(width)):
            total = ops[0, a, at] + ops[1, b, at] + ops[2, c, at] + ops[3, d, at] + ops[4, e, at]
            least = min(least, small(total + ops[5, f, at] + wires[own, at]))
        found[target] = least
