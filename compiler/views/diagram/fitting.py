"""Choose the folding, the direction and the density: the candidate of the least cost.

The prices here are of what is known before layout, and `candidate` has the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count, islice

from ....renderers.theme import Theme
from ...diagram.shapes import Direction, Size
from ...operator import StepError
from .candidate import CLOSED, OVERFLOW, PARTED_ROW, ROW, Candidate, Fitted, Setter
from .conditions import Implier, with_conditions_named, with_rails
from .detail import MOST_BOXES, RISING, Outline, outlines
from .lettering import AIRY, DENSEST, DENSITIES, TIGHT, Density
from .resolved import Resolved
from .sketch import Sketch, Sketches
from .sketching import Sketcher
from .u_shape import as_u, without_u

BOX, INSET, NAMELESS = 0.02, 0.3, 0.8
"""A box, an inset to look up, and more for one of a stretch that only netfig calls a block."""
UNFRAMED, NO_U, HOLLOW = 1.2, 2.0, 25.0
"""A run that authors draw as a frame, drawn as a box. A U-Net in one line. An overview that is one box."""
COARSE = 4.0
"""An overview of the outermost modules alone."""
UNUSUAL, TURNED_INSETS = 1.5, 1.0
"""A direction in which such a network is seldom drawn, and insets that run across an upright overview."""
SIDE_LINE, FREE_SIDE_LINES, NAMED = 0.3, 4, 1.0
"""Each edge from the side past the first few, and naming conditions at their readers instead."""
IMPLIED = 2.5
"""Conditions that are drawn only where they are made and read. It is tried only in small text."""

REFUSED = 5.0
"""A folding in which a box cannot show its parts as the author asked."""

_HOPE = 1.15
"""A candidate whose area is thought to be up to so many times the page's is still tried."""
_LEAST_BOX = 2300.0
"""In square points: a box with its share of gaps and notes takes more than this at the roomiest."""
_TOO_LARGE, _CLOSINGS, _MOST_CLOSINGS, _LIGHT = 3.0, 5, 20, 0.2
"""Of the candidates that need blocks closed, the smallest are tried first, and only a few.

More are tried while each hides more than a light share of the weights.
"""
_KEPT_DENSITIES = 3
"""How many densities, from its own on, a layout is tried at before small edits make it give way."""
_CLOSE = 0.15
"""Costs that differ by less are not worth another try."""
_MOST_ROUTED, _MOST_BOXES_ROUTED = 8, 300
"""Routing is what takes time, so the search ends after so many candidates, or so many boxes in them."""

_Step = Outline | Candidate | Fitted


class Fitter:
    """`room` is what the overview and its insets may take."""

    def __init__(self, resolved: Resolved, theme: Theme, room: Size) -> None:
        self.resolved, self.room, self._scale = resolved, room, theme.font_size / 7
        self._sketcher, self._setter = Sketcher(resolved), Setter(resolved.network, theme, room)
        self._implier = Implier(self._sketcher.ports)
        self._origins: dict[Sketches, tuple[Outline, int]] = {}
        """For each candidate's sketches, its outline, and which of that outline's candidates it is."""

    def best(self) -> Fitted:
        """The choice that it would be without the author's small edits, if that still fits as well."""
        if bare := self.resolved.edited.before_touches():
            resolved = copy(self.resolved)
            resolved.edited = bare
            fitter = Fitter(resolved, self._setter.theme, self.room)
            fitter._sketcher = Sketcher(resolved, self._sketcher)
            fitter._implier = Implier(fitter._sketcher.ports)
            usual = fitter._cheapest()
            ports = fitter._sketcher.ports
            if any(self._sketcher.ports.title(key) != ports.title(key) for key in list(ports.titled)):
                self._sketcher = Sketcher(self.resolved)
            if kept := self._kept(usual, *fitter._origins[usual.candidate.sketches]):
                return kept
        return self._cheapest()

    def within(self, room: Size, before: Fitted) -> Fitted:
        """On a page that is a line or two shorter. The folding stays."""
        self.room = room
        self._setter.resize(room)
        origin = self._origins.get(before.candidate.sketches)
        return self._cheapest([origin[0]]) if origin else self.best()

    def _kept(self, usual: Fitted, outline: Outline, number: int) -> Fitted | None:
        was, rows = usual.candidate, usual.main.arrangement.rows
        candidate = next(islice(self._candidates(outline, 0.0), number, None), None)
        if candidate is None or candidate.direction != was.direction:
            return None
        # Shorter names may leave room for wider spacing, and for the widths that the tightest leave out.
        start = DENSITIES.index(was.density)
        if self._area(replace(candidate, density=was.density)) < self._area(was):
            start = 0
        stranded = None
        for density in DENSITIES[start : DENSITIES.index(was.density) + _KEPT_DENSITIES]:
            denser = replace(candidate, density=density)
            if density.cost < was.density.cost and self._setter.estimated(denser).excess:
                continue
            own = self._setter.panes(denser)[0].arrangement
            # Tighter spacing in text of the same size may save a last row of one box.
            if stranded and (own.rows == stranded.main.arrangement.rows or density.small > was.density.small):
                continue
            if own.rows <= rows:
                fitted = self._setter.routed(denser)
                faulty = any(pane.placed.faults for pane in (fitted.main, *fitted.insets.values()))
                if not (fitted.excess or faulty or len(fitted.insets) < len(usual.insets)):
                    if not own.stranded:
                        return fitted
                    stranded = fitted
        return stranded

    def _area(self, candidate: Candidate) -> float:
        return sum(math.prod(pane.size) for pane in self._setter.panes(candidate))

    def _cheapest(self, only: Sequence[Outline] = ()) -> Fitted:
        """Best first: each candidate is taken one step further only while it may still be the cheapest.

        The steps are to sketch an outline, to arrange it at one density, and to route its edges.
        """
        order, queue = count(), list[tuple[float, int, _Step]]()
        for outline in only or self._outlines():
            heappush(queue, (self._reading_cost(outline), next(order), outline))
        routed: list[Fitted] = []
        closings: list[float] = []
        while queue and all(queue[0][0] < own.cost - _CLOSE for own in routed) and not _is_enough(routed):
            cost, _, step = heappop(queue)
            following: list[tuple[float, _Step]] = []
            if isinstance(step, Outline):
                for number, candidate in enumerate(self._candidates(step, cost)):
                    self._origins[candidate.sketches] = (step, number)
                    candidate = self._first_try(candidate)
                    following.append((candidate.cost, candidate))
            elif isinstance(step, Candidate):
                if cost - step.cost >= CLOSED and _has_closed_enough(closings):
                    continue
                fitted = self._setter.estimated(step, close=cost - step.cost >= CLOSED)
                if len(fitted.insets) < len(step.sketches.insets) and not fitted.excess:
                    closings.append(fitted.unseen)
                if fitted.excess and step.density is DENSEST and cost - step.cost < CLOSED:
                    following.append((step.cost + self._doubt(step, DENSEST, sure=True), step))
                else:
                    following += [(fitted.cost, fitted), *self._denser(step)]
            else:
                routed.append(self._setter.routed(step.candidate))
            for cost, own in following:
                heappush(queue, (cost, next(order), own))
        return min(routed, key=lambda own: own.cost)

    def _outlines(self) -> list[Outline]:
        resolved = self.resolved
        found = list(
            outlines(
                resolved.hierarchy, resolved.options.detail, resolved.choices, frames=resolved.is_transformer
            )
        )
        fewest = min(own.detail.glyphs for own in found)
        if fewest > MOST_BOXES:
            raise StepError(
                f"too much to lay out: {fewest:,} boxes remain after folding, where the limit is "
                f"{MOST_BOXES:,} (MOST_BOXES)",
                hint="hide kinds of layer, fold more (`detail: auto`), or draw it with net2vis",
            )
        return [own for own in found if own.detail.glyphs <= MOST_BOXES]

    def _reading_cost(self, outline: Outline) -> float:
        groups, detail = self.resolved.hierarchy.groups, outline.detail
        insets = [groups[key] for key in detail.definitions if key not in outline.framed]
        nameless = sum(group.origin == "sequence" and not group.named for group in insets)
        hidden_u = any(group.origin == "branch" and self._rises(group.id) for group in insets)
        cost = HOLLOW * outline.hollow + COARSE * outline.coarse + 2 * NO_U * hidden_u
        return (
            cost
            + BOX * detail.glyphs
            + INSET * len(insets)
            + NAMELESS * nameless
            + UNFRAMED * outline.unframed
        )

    def _rises(self, group: str) -> bool:
        hierarchy = self.resolved.hierarchy
        first, *others = hierarchy.instances[group]
        return not others and any(hierarchy.graph.faces[key] in RISING for key in hierarchy.leaves(first))

    def _candidates(self, outline: Outline, cost: float) -> Iterator[Candidate]:
        sketches = self._sketcher.sketches(outline)
        cost += REFUSED * any(own.refusals for own in (sketches.main, *sketches.insets.values()))
        ways, turn = [(sketches.main, 0.0)], PARTED_ROW if outline.parted else ROW
        for main, direction, inset_direction, more in self._directions(
            sketches.main, insets=bool(sketches.insets)
        ):
            if main.hints.returning and (railed := with_rails(main)):
                yield Candidate(
                    replace(sketches, main=railed), direction, inset_direction, AIRY, cost + more, turn
                )
        if named := with_conditions_named(self._sketcher.ports, sketches.main):
            ways.append((named, NAMED))
        for sketch, own in ways:
            if named:
                own += SIDE_LINE * max(0, sum(edge.aside for edge in sketch.diagram.edges) - FREE_SIDE_LINES)
            for main, direction, inset_direction, more in self._directions(
                sketch, insets=bool(sketches.insets)
            ):
                yield Candidate(
                    replace(sketches, main=main), direction, inset_direction, AIRY, cost + own + more, turn
                )
        if implied := self._implier.implied(sketches, outline.detail.definitions):
            cost += IMPLIED + TIGHT.cost
            for main, direction, inset_direction, more in self._directions(implied.main, insets=True):
                yield Candidate(
                    replace(implied, main=main), direction, inset_direction, TIGHT, cost + more, turn
                )

    def _first_try(self, candidate: Candidate) -> Candidate:
        """It skips the densities at which so many boxes cannot fit."""
        sketches, now = candidate.sketches, candidate.density
        boxes = sum(len(own.diagram.nodes) for own in (sketches.main, *sketches.insets.values()))
        for density in DENSITIES[DENSITIES.index(now) :]:
            if density.small or boxes * _LEAST_BOX * density.area * self._scale**2 <= math.prod(self.room):
                break
        return replace(candidate, density=density, cost=candidate.cost - now.cost + density.cost)

    def _denser(self, candidate: Candidate) -> Iterator[tuple[float, Candidate]]:
        """The same at the next density at which it may fit, with the least that it will cost."""
        now = candidate.density
        for density in DENSITIES[DENSITIES.index(now) + 1 :]:
            doubt = self._doubt(candidate, density)
            if not doubt or density is DENSEST:
                cost = candidate.cost - now.cost + density.cost
                yield cost + doubt, replace(candidate, density=density, cost=cost)
                return

    def _doubt(self, candidate: Candidate, density: Density, *, sure: bool = False) -> float:
        """What it will cost that a candidate is too large at some density. `sure` says that it is."""
        scale = density.area / candidate.density.area / math.prod(self.room)
        main, *insets = (scale * math.prod(pane.size) for pane in self._setter.panes(candidate))
        if not sure and main + sum(insets) <= _HOPE:
            return 0.0
        return CLOSED + _TOO_LARGE * (main + sum(insets)) + OVERFLOW * (main > _HOPE)

    def _directions(
        self, sketch: Sketch, *, insets: bool
    ) -> Iterator[tuple[Sketch, Direction, Direction, float]]:
        """Transformers are drawn upwards, a U from the top, and other networks across or down the page."""
        hierarchy, asked = self.resolved.hierarchy, self.resolved.options.direction
        is_u, plain = as_u(sketch, hierarchy, upright=True) is not None, without_u(sketch)
        usual: Direction = "up" if self.resolved.is_transformer and not is_u else "down"
        directions: list[Direction] = [usual, "right"] if asked == "auto" else [asked]
        for direction in directions:
            upright = direction in ("up", "down")
            cost = UNUSUAL * (
                asked == "auto" and not upright and (usual == "up" or is_u or self._setter.narrow)
            )
            for main, more in ((as_u(sketch, hierarchy, upright=upright), 0.0), (plain, NO_U * is_u)):
                if main is None:
                    continue
                yield main, direction, direction, cost + more
                if insets and asked == "auto":
                    # Upright insets under a flow across the page are usual, and the reverse is not.
                    turned = TURNED_INSETS * (1.0 if upright else 0.1)
                    yield main, direction, "right" if upright else usual, cost + more + turned


def _has_closed_enough(unseen: list[float]) -> bool:
    return len(unseen) >= _MOST_CLOSINGS or (len(unseen) >= _CLOSINGS and min(unseen) <= _LIGHT)


def _is_enough(routed: list[Fitted]) -> bool:
    boxes = sum(len(pane.sketch.looks) for own in routed for pane in (own.main, *own.insets.values()))
    return len(routed) >= _MOST_ROUTED or boxes >= _MOST_BOXES_ROUTED
