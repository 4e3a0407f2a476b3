"""How far along the flow each member of a frame lies."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...data.graphs import reachable
from ..model import Frame
from .chains import Level, Link
from .parts import Part, middle
from .room import Measured


class Bound(NamedTuple):
    """The second starts at least so far after the first."""

    first: str
    second: str
    distance: float


class Along:
    """Each of `parts` starts at 0. `rims` are members that stand for places on the frame's outline."""

    def __init__(
        self, measured: Measured, level: Level, parts: Mapping[str, Part], rims: Collection[str]
    ) -> None:
        self.measured, self.level, self.parts, self.rims = measured, level, parts, rims
        self.lengths = {key: part.bounds.right for key, part in parts.items()}
        self.leaving: dict[str, set[str]] = defaultdict(set)
        self.entering: dict[str, set[str]] = defaultdict(set)
        for link in level.links:
            if link.course != "level":
                self.leaving[link.source].add(link.target if self._is_frame(link.target) else link.end)
            if link.course in ("forward", "back") and not self.from_side(link):
                self.entering[link.target].add(link.start)

    def from_side(self, link: Link) -> bool:
        """Whether a link turns into the side of its target."""
        if link.course != "forward":
            return link.course == "aside"
        if self.level.in_line(link) or link.end != link.target or link.target in self.rims:
            return False
        own = self.measured.footprints.get(link.end)
        pair = len(self.level.sources(link.target)) == 2
        passes = self.level.chain[link.source] is self.level.chain[link.target]
        return own is not None and (own.ring or (pair and (passes or self.is_leaf(link.source))))

    def is_leaf(self, key: str) -> bool:
        """Whether it is a lone node that feeds one other."""
        lone = not self.level.ins[key] and len(self.level.outs[key]) == 1
        return lone and key not in self.rims and not self._is_frame(key)

    def starts(
        self, levels: Sequence[Bound], first: Collection[str], last: Collection[str]
    ) -> dict[str, float]:
        """As early as they can be, and what only feeds the main line as late. `levels` hold both ways."""
        order = self.level.order
        bounds = [bound for key in order for link in self.level.ins[key] for bound in self._bounds(link)]
        found = _earliest(dict.fromkeys(order, 0.0), bounds, 3) or {}
        for count, bound in enumerate(levels):
            both = [*bounds, bound, Bound(bound.second, bound.first, -bound.distance)]
            if solved := _earliest(found, both, count + 4):
                found, bounds = solved, both
        end = max(found[key] + self.lengths[key] for key in order)
        found |= {key: end - self.lengths[key] for key in last if not self.level.outs[key]}

        onward: dict[str, list[Bound]] = defaultdict(list)
        for bound in bounds:
            onward[bound.first].append(bound)
        # In a U, the input also moves up to the first skip.
        fixed = [bound.first for bound in levels if self.measured.hints.returning]
        fed = set(
            reachable(fixed or self.level.roots[0].members, lambda key: (b.second for b in onward[key]))
        )
        for key in reversed(order):
            if key not in fed and key not in first and onward[key]:
                found[key] = min(found[bound.second] - bound.distance for bound in onward[key])
        return found

    def _is_frame(self, key: str) -> bool:
        return isinstance(self.measured.diagram.by_id.get(key), Frame)

    def _bounds(self, link: Link) -> list[Bound]:
        """A lone node beside the line also ends before the next frame, which would push it far out."""
        own, pitch, following = self._bound(link), self.measured.gaps.pitch, self.level.next.get(link.target)
        found = [own]
        if not (self.is_leaf(link.source) and self.from_side(link)):
            return found
        if link.source in self.measured.hints.asked:
            # The author's side may be that of the notes, so it also starts past those of the box before.
            before = (e.source for e in self.level.ins[link.target] if self.level.in_line(e))
            noted = (key for key in before if self.parts[key].texts)
            found += [Bound(key, link.target, self.lengths[key] + pitch + own.distance) for key in noted]
        if following and self._is_frame(following):
            # The frame gives way, so that the node stays level with the one that it feeds.
            found.append(Bound(link.target, following, self.lengths[link.source] + pitch - own.distance))
        return found

    def _bound(self, link: Link) -> Bound:
        gaps, source, target = self.measured.gaps, link.source, link.target
        length, lane = self.lengths[source], gaps.pitch * gaps.slack
        if link.course == "aside" and link.starts_branch:
            # The only edge into a node comes from the front, so it turns before the frame that holds it.
            return Bound(source, target, length + 2 * lane)
        if self.from_side(link):
            leaves = middle(self.parts[source].boxes[link.start]) if self.is_leaf(source) else None
            turn = length + gaps.stub if leaves is None else leaves
            return Bound(source, target, turn - middle(self.parts[target].boxes[link.end]))
        headless = target in self.rims or link.end != target
        gap = gaps.padding if headless else gaps.along
        if not headless and (source in self.rims or link.start != source):
            gap = gaps.stub + 1.5
        if len(self.leaving[source]) > 1:
            # A loose end needs a stem before it forks.
            gap += gaps.pitch * (not length and source not in self.rims)
            gap += lane * (0.6 if len(self.leaving[source]) == 2 else 1.0)
            gap += 0.3 * gaps.padding * (source in self.rims)
        if (others := len(self.entering[target]) - 1) > 0:
            gap += lane * min(others, 1 + others / 3)
        if label := self.measured.labels.get(link.edge):
            own = label.along(self.measured.direction).width
            gap = max(gap, own + gaps.arrow + 2 * gaps.slack) if source not in self.rims else gap
        return Bound(source, target, length + gap)


def _earliest(start: Mapping[str, float], bounds: Sequence[Bound], rounds: int) -> dict[str, float] | None:
    """None if the bounds contradict each other."""
    found = dict(start)
    for _ in range(rounds):
        moved = False
        for first, second, distance in bounds:
            if found[first] + distance > found[second] + 1e-6:
                found[second], moved = found[first] + distance, True
        if not moved:
            return found
    return None
