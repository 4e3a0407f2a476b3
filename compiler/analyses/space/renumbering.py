"""Small cells as bits, and their exact edit distance: the least cost over all ways to number their layers."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...data.space import Space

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
    u = np.uint64
    for target in range(len(wirings)):
        least, wiring, costs = 1 << 60, wirings[target], relabel[labelling[target]]
        for way in range(len(renumbered)):
            # The usual way to count bits, which the compiler turns into one instruction.
            x = renumbered[way] ^ wiring
            x -= (x >> u(1)) & u(0x5555555555555555)
            x = (x & u(0x3333333333333333)) + ((x >> u(2)) & u(0x3333333333333333))
            x = (((x + (x >> u(4))) & u(0x0F0F0F0F0F0F0F0F)) * u(0x0101010101010101)) >> u(56)
            least = min(least, costs[way] + wire * np.int64(x))
        found[target] = least
