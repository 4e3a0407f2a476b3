"""One way to draw a figure, laid out on its page, and what it costs.

A candidate costs what it asks of the reader. The unit is about one turn of a wrapped flow.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ....renderers.scene import Point
from ....renderers.theme import Theme
from ...data.network import Network
from ...diagram.shapes import Direction, Size
from ...diagram.tracks.arrangement import Arrangement, arrange
from ...figure.drawing import Box
from .lettering import DENSEST, Density, Lettering
from .page import Inset, Placing, evened, excess, nest, place
from .pane import Pane
from .sketch import Sketch, Sketches

ROW, CUT_LINE, CROSSING = 1.1, 0.35, 0.08
"""A turn of a wrapped flow, each line past the first that is led round it, and two lines that cross."""
STRANDED = 0.3
"""More for a turn that leads to one last box."""
PARTED_ROW = 1.9
"""A turn of the overview, where an encoder and a decoder could be boxes instead."""
HEIGHT, REMOTE = 0.6, 1.6
"""The whole height of the page, and the most that insets far from their boxes cost."""
CLOSED, FAULT, OVERFLOW = 9.0, 12.0, 40.0
"""Leaving blocks closed, an edge or a label with no room of its own, and not fitting the page."""
UNSEEN, _UNIT = 16.0, 0.25
"""More for closed blocks that hold all the weights. A unit's count less, since its name says much."""
NARROW = 4.2 * 72
"""In a column under this width, a flow that runs up or down is never wrapped."""
_SHORTER, _CLEAR = 0.55, 1.0


@dataclass(frozen=True)
class Candidate:
    sketches: Sketches
    direction: Direction
    inset_direction: Direction
    density: Density
    cost: float
    """What is known before it is laid out."""
    turn: float = ROW
    """The price of each turn of its overview."""


@dataclass(frozen=True)
class Fitted:
    candidate: Candidate
    main: Pane
    insets: Mapping[str, Pane]
    """Without those that had to stay closed."""
    placing: Placing
    excess: float
    cost: float
    unseen: float = 0.0
    """The share of the weights that lies in the blocks that had to stay closed."""


class Setter:
    """Sets candidates in `room`. It keeps the panes that they have in common."""

    def __init__(self, network: Network, theme: Theme, room: Size) -> None:
        self.network, self.theme, self.room = network, theme, room
        self.narrow = room.width < NARROW * theme.font_size / 7
        self._arranged: dict[object, tuple[Lettering, Arrangement]] = {}
        self._params, self._shares = network.params, dict[Sketch, float]()
        self._units = {group.id for group in network.groups if group.origin == "unit"}
        self._panes: dict[object, Pane] = {}

    def resize(self, room: Size) -> None:
        """For a page of the same width. The panes that are not wrapped in either are kept."""
        self.room = room
        self._panes = {
            key: pane
            for key, pane in self._panes.items()
            if not pane.lettering.upright or (pane.arrangement.rows == 1 and pane.size.height <= room.height)
        }

    def panes(self, candidate: Candidate) -> list[Pane]:
        """The overview, and each inset in its usual form."""
        sketches, density = candidate.sketches, candidate.density
        insets = (self._pane(own, candidate.inset_direction, density) for own in sketches.insets.values())
        return [self._pane(sketches.main, candidate.direction, density), *insets]

    def estimated(self, candidate: Candidate, *, close: bool = True) -> Fitted:
        """With no further edge routed. At the tightest density, it may `close` insets that find no room."""
        keys = list(candidate.sketches.insets)
        fitted = self._set(candidate, keys)
        close = close and candidate.density is DENSEST and not excess(fitted.main.size, self.room)
        if not (close and fitted.excess):
            return fitted
        opened = self._with_parents(candidate.sketches, candidate.sketches.needed)
        best = self._set(candidate, [key for key in keys if key in opened])
        for key in sorted(keys, key=lambda key: -self._worth(key, candidate.sketches)):
            more = opened | self._with_parents(candidate.sketches, [key])
            if more != opened and not (own := self._set(candidate, [k for k in keys if k in more])).excess:
                opened, best = more, own
        return best

    def routed(self, candidate: Candidate) -> Fitted:
        """Routes change a pane's size a little, so it is set again until all that it uses are routed."""
        while True:
            fitted = self.estimated(candidate)
            waiting = [pane for pane in (fitted.main, *fitted.insets.values()) if not pane.is_routed]
            if not waiting:
                sizes = evened(fitted.placing, [pane.size for pane in (fitted.main, *fitted.insets.values())])
                insets = {
                    key: pane.enlarged(own) for (key, pane), own in zip(fitted.insets.items(), sizes[1:])
                }
                return replace(fitted, insets=insets)
            for pane in waiting:
                pane.route()

    def _worth(self, key: str, sketches: Sketches) -> float:
        """The share of the weights that an inset explains."""
        sketch = sketches.insets[key]
        if sketch not in self._shares:
            layers = self.network.by_id
            params = sum(layers[own].params for own in sketch.heading.layers if own in layers)
            self._shares[sketch] = params / (self._params or 1) * (_UNIT if key in self._units else 1.0)
        return self._shares[sketch]

    def _with_parents(self, sketches: Sketches, keys: Iterable[str]) -> set[str]:
        """Some insets, and those that have to be open for their boxes to be seen."""
        found, shown = set(keys), {key for _, key in sketches.main.openings}
        for key in reversed(list(sketches.insets)):
            if key in found and key not in shown:
                parents = (
                    (own, inner) for own, each in sketches.insets.items() for _, inner in each.openings
                )
                found.add(next(own for own, inner in parents if inner == key))
        return found

    def _pane(self, sketch: Sketch, direction: Direction, density: Density, share: float = 1.0) -> Pane:
        """It is wrapped to a share of the page's length."""
        key = (sketch, direction, density)
        if key not in self._arranged:
            lettering = Lettering(sketch, self.theme, density, direction)
            self._arranged[key] = (lettering, arrange(lettering.measured))
        if (key, share) not in self._panes:
            length = math.inf if self.narrow else self.room.height
            length = self.room.width if direction in ("right", "left") else length
            self._panes[key, share] = Pane(*self._arranged[key], share * length)
        return self._panes[key, share]

    def _forms(self, pane: Pane) -> list[Pane]:
        """An inset as it is, and where text is small also turned or wrapped."""
        direction, density = pane.lettering.direction, pane.lettering.density
        if not density.small:
            return [pane]
        turned: Direction = "right" if pane.lettering.upright else "up"
        forms = [pane, self._pane(pane.sketch, turned, density)]
        shorter = (self._pane(pane.sketch, own, density, _SHORTER) for own in (direction, turned))
        forms += [own for own in shorter if own.arrangement.rows == 2 and own.arrangement.cut < 3]
        return [own for own in forms if not (own.is_routed and own.placed.faults)] or [pane]

    def _set(self, candidate: Candidate, keys: list[str]) -> Fitted:
        main, *usual = self.panes(candidate)
        insets = {key: pane for key, pane in zip(candidate.sketches.insets, usual) if key in keys}
        anchors: dict[str, tuple[int, Point]] = {}
        for number, pane in enumerate((main, *insets.values())):
            for node, key in pane.sketch.openings:
                if key not in anchors:
                    anchors[key] = (number, pane.middle_of(node))
        tied = [Inset(pane.size, *anchors[key]) for key, pane in insets.items()]
        gap = 2.2 * main.lettering.measured.gaps.along
        placing = place(main.size, tied, self.room, gap, upright=main.lettering.upright)
        if insets and excess(placing.size, self.room):
            forms = [self._forms(pane) for pane in insets.values()]
            sizes = [[pane.size for pane in own] for own in forms]
            nested = nest(main.size, tied, sizes, self.room, gap)
            if not nested and candidate.density is DENSEST:
                filled = [
                    Box(e.x - _CLEAR, e.y - _CLEAR, e.width + _CLEAR, e.height + _CLEAR)
                    for e in main.filled()
                ]
                nested = nest(main.size, tied, sizes, self.room, gap, filled)
            if nested:
                placing, chosen = nested
                insets = {key: own[at] for key, own, at in zip(insets, forms, chosen)}

        over, closed = excess(placing.size, self.room), len(usual) - len(insets)
        cost = candidate.cost + min(placing.cost, REMOTE) + HEIGHT * placing.size.height / self.room.height
        cost += CLOSED * bool(closed) + closed + OVERFLOW * (bool(over) + over)
        unseen = sum(
            self._worth(key, candidate.sketches)
            for key in anchors
            if key in candidate.sketches.insets and key not in insets
        )
        cost += UNSEEN * unseen
        for pane in (main, *insets.values()):
            turn = ROW if pane is not main else 5 * ROW if self.narrow else candidate.turn
            cost += turn * (pane.arrangement.rows - 1) + CUT_LINE * max(0, pane.arrangement.cut - 1)
            cost += STRANDED * pane.arrangement.stranded
            if pane.is_routed:
                cost += FAULT * len(pane.placed.faults) + CROSSING * pane.placed.crossings
        return Fitted(candidate, main, insets, placing, over, cost, unseen)
