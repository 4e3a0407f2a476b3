"""Chains side by side: each as near to the one that it branches from as the others allow.

A chain keeps its skips on the side before it and its notes on the side after it. It is mirrored if it
goes before its parent, so that its notes always face outwards.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...figure.drawing import Box, meet
from ..hints import Side
from .along import Along
from .chains import Chain, Link
from .parts import Part, bounding, middle

_END_ROOM = 1.5
"""Along the flow, between things on one track."""
_CROSSING, _WRONG_SIDE = 40.0, 12.0
"""In points of distance: what a crossing costs, and the side that a branch does not prefer."""
_WIDEST_JOIN = 280.0
_UNEVEN = 1.5


@dataclass
class _Branch:
    """What goes beside a chain: another chain with all that hangs on it, or only a line."""

    part: Part
    members: Sequence[str] = ()
    side: Side = -1
    firm: bool = False
    """Whether it takes its side at any cost."""
    apart: float = 0.0
    """More than the usual clearance."""

    def __post_init__(self) -> None:
        self.bounds = self.part.bounds


class Across:
    """`parts` lie at their places along the flow. `sides` and `order` are the hints, by member."""

    def __init__(
        self,
        along: Along,
        parts: Mapping[str, Part],
        sides: Mapping[str, Side],
        order: Sequence[tuple[str, str]],
        returning: frozenset[str],
    ) -> None:
        self.along, self.level, self.measured = along, along.level, along.measured
        self.parts, self.sides, self.order, self.returning = parts, sides, order, returning
        self.gaps = along.measured.gaps
        self.spans = {key: part.bounds for key, part in parts.items()}
        self.touching: dict[Chain, list[Link]] = defaultdict(list)
        for link in self.level.links:
            for chain in dict.fromkeys(self.level.chain[key] for key in (link.source, link.target)):
                self.touching[chain].append(link)

    def placed(self) -> Part:
        first, *others = sorted(self.level.roots, key=lambda root: min(map(self._number, root.members)))
        whole = self._block(first)
        for root in others:
            block = self._block(root)
            self._attach(whole, _Branch(block, root.members, 1, True, 2 * self.gaps.across), (), clear=True)
        for key in self.level.order:
            self._widen(whole, key)
        for chain in dict.fromkeys(self.level.chain.values()):
            self._even(whole, chain)
        for key in self.level.order:
            self._centre(whole, key)
        return whole

    def _number(self, key: str) -> int:
        return self.level.number[key]

    def _block(self, chain: Chain) -> Part:
        block = Part()
        for key in chain.members:
            block.add(self.parts[key])
        lanes, start, end = self._lanes(chain)
        block.outline += [Box(start, 0.0, end - start, 0.0), *self._labels(chain)]
        branches = [*lanes, *(self._branch(chain, child) for child in chain.children)]
        branches.sort(key=lambda branch: (round(branch.bounds.width, 1), self._remoteness(chain, branch)))
        legs = [own for own in branches if self._turns(chain, own.members)]
        placed: list[Box] = []
        for branch in branches:
            if branch not in legs:
                placed.append(self._attach(block, branch, placed))
        if legs and self.measured.upright:
            block = block.flipped()
        for branch in legs:
            self._attach(block, branch, ())
        return block

    def _turns(self, chain: Chain, members: Sequence[str]) -> bool:
        return bool(members) and members[0] in self.returning and chain.members[0] not in self.returning

    def _remoteness(self, chain: Chain, branch: _Branch) -> int:
        """Of branches of one length, those that were given next to the chain's own go next to it."""
        if not branch.members:
            return -1
        return min(abs(self._number(branch.members[-1]) - self._number(key)) for key in chain.members)

    def _reach(self, link: Link) -> tuple[float, float]:
        """From where a link leaves its source's track to where it leaves its own."""
        source, target = self.spans[link.source], self.spans[link.target]
        if link.course == "back":
            return target.x - self.gaps.stub, source.right + self.gaps.pitch
        before = link.course == "aside" and link.starts_branch  # it turns before the frame
        if (self.along.from_side(link) or link.course != "forward") and not before:
            return source.right + _END_ROOM, middle(self.parts[link.target].boxes[link.end])
        return source.right + _END_ROOM, target.x - self.gaps.stub

    def _lanes(self, chain: Chain) -> tuple[list[_Branch], float, float]:
        """The lines that run beside a chain, and how far its own track reaches."""
        start, end = self.spans[chain.members[0]].x, self.spans[chain.members[-1]].right
        lanes: dict[tuple[str, Side], list[Box]] = defaultdict(list)
        for link in self.touching[chain]:
            source, target = self.level.chain[link.source], self.level.chain[link.target]
            if self.level.in_line(link) or link.course == "level":
                continue
            if source is chain and self.along.is_leaf(link.source) and self.along.from_side(link):
                continue  # it leaves by its side, and needs no track
            a, b = self._reach(link)
            onward = link.course != "back" and source is not target
            if onward and link.source == source.members[-1]:
                end = max(end, b, a + self.gaps.pitch * (b < a - self.gaps.along)) if source is chain else end
            elif onward and link.course == "forward" and link.target == target.members[0]:
                start = min(start, a) if target is chain else start
            elif chain.rank == max(source.rank, target.rank) and (b - a > self.gaps.along or not onward):
                side: Side = 1 if link.course == "aside" and source is target else -1
                label = self.measured.labels.get(link.edge)
                room = label.along(self.measured.direction).height + 3 if label else 0.0
                lanes[link.start, side].append(Box(min(a, b), 0.0, abs(b - a), room))
            if onward and link.course == "forward" and link.target == chain.members[0]:
                start = min(start, a)
        found = [_Branch(Part(outline=[bounding(own)]), side=side) for (_, side), own in lanes.items()]
        return found, start, end

    def _labels(self, chain: Chain) -> list[Box]:
        found = []
        for link in self.touching[chain]:
            if (label := self.measured.labels.get(link.edge)) and self.level.in_line(link):
                width, height = label.along(self.measured.direction)
                if link.source not in self.along.rims:
                    found.append(Box(self.spans[link.source].right + 1, 0.0, width, height + 3))
        return found

    def _branch(self, parent: Chain, chain: Chain) -> _Branch:
        branch = _Branch(self._block(chain), chain.members)
        links = [link for link in self.touching[chain] if link in self.touching[parent]]
        leaving = [link for link in links if self.level.chain[link.source] is chain]
        courses = {link.course for link in leaving}
        if self._turns(parent, chain.members):
            branch.side, branch.firm, branch.apart = 1, True, 5 * self.gaps.across
        elif parent.members[0] in self.returning:
            branch.side, branch.firm = -1, "aside" in courses or "free" in courses
        elif "free" in courses:
            branch.side, branch.firm, branch.apart = -1, True, self.gaps.across * self.gaps.slack
        elif any(self.along.is_leaf(link.source) and self.along.from_side(link) for link in leaving):
            branch.apart = self.gaps.along + 2 - self.gaps.across
            # Where its line turns off to the side next, it stands on the outside of that turn.
            last = parent.members[-1]
            if leaving[0].target == last and any(link.course == "aside" for link in self.level.outs[last]):
                branch.side, branch.firm = 1, True
        elif "aside" in courses:
            # It comes from the side of the notes, away from the skips, unless notes are in its way.
            noted = sum(link.end in self.parts[link.target].texts for link in leaving)
            branch.side, branch.firm = -1 if 2 * noted > len(leaving) else 1, len(leaving) > 1
            # What reads it in a frame may stand to one side there, and is then met from that side.
            if offset := sum(self.parts[link.target].axes[link.end] for link in leaving):
                branch.side, branch.firm = 1 if offset > 0 else -1, True
        else:
            self._by_order(parent, branch, [e for e in self.touching[chain] if e.source in chain.members])
        for link in links:
            if label := self.measured.labels.get(link.edge):
                room = label.along(self.measured.direction).height + self.gaps.stub * self.gaps.slack
                branch.apart = max(branch.apart, room)
            elif link.course == "level":
                branch.apart = max(branch.apart, self.gaps.along)
        for key in chain.members:
            if key in self.sides:
                branch.side, branch.firm = self.sides[key], True
        return branch

    def _by_order(self, parent: Chain, branch: _Branch, leaving: Sequence[Link]) -> None:
        """Branches that meet in one node stand in the order in which they were given."""
        branch.side = 1
        for link in leaving:
            sources = self.level.sources(link.target)
            own = next((key for key in sources if self.level.chain[key] is parent), None)
            if any(other.edge.straight and other.source == own for other in self.level.ins[link.target]):
                branch.firm = True
            elif own not in (None, link.source) and own and not self.along.from_side(link):
                branch.side = -1 if self._number(link.source) < self._number(own) else 1
                branch.firm = len(sources) > 2 or not self.level.ins[branch.members[0]]

    def _attach(self, block: Part, branch: _Branch, placed: Sequence[Box], *, clear: bool = False) -> Box:
        """Put a branch beside a block. With `clear`, it keeps out of the block's hollows."""
        origin = 0.0
        sides: list[int] = [branch.side] if branch.firm else [branch.side, -branch.side]
        for first, second in self.order:
            for key, other, sign in ((first, second, -1), (second, first, 1)):
                if key in branch.part.boxes and other in block.boxes:
                    origin, sides = block.axes[other], [sign]
        outline = [block.bounds] if clear else block.outline
        options = []
        for side in sides:
            mirrored = side < 0 and not clear and (self.measured.upright or not self._has_frame(branch))
            own = [Box(b.x, -b.bottom, b.width, b.height) if mirrored else b for b in branch.part.outline]
            own = [bounding([*own, Box(block.bounds.x, 0.0, 1.0, 0.0)])] if clear else own
            y = _nearest(own, outline, origin, side, self.gaps.across + branch.apart)
            ends = (branch.bounds.x, branch.bounds.right)
            crossed = sum(
                box.x + _END_ROOM < x < box.right - _END_ROOM and 0 < side * (box.y + box.bottom) < 2 * abs(y)
                for box in placed
                for x in ends
            )
            cost = (
                abs(y)
                + _CROSSING * crossed
                + (side != branch.side) * _WRONG_SIDE * (1 + 2 * (not branch.members))
            )
            options.append((cost, y, mirrored))
        _, y, mirrored = min(options)
        part = (branch.part.flipped() if mirrored else branch.part).shifted(0.0, y)
        block.add(part)
        return part.bounds

    def _has_frame(self, branch: _Branch) -> bool:
        return any(key not in self.measured.footprints for key in branch.part.boxes)

    def _even(self, whole: Part, chain: Chain) -> None:
        """Give the frames on one track the same sides, where there is room and they differ little."""
        frames = [key for key in chain.members if key not in (*self.measured.footprints, *self.along.rims)]
        frames = [key for key in frames if key not in self.measured.braced]
        span = bounding(whole.boxes[key] for key in frames)
        for key in frames if self.measured.upright else ():
            box, heading = whole.boxes[key], whole.texts.get(key)
            wide = Box(box.x, span.y, box.width, span.height)
            others = [own for own in whole.outline if own != box]
            if span.height < _UNEVEN * box.height and not any(
                meet(wide, own, 2.0) and not meet(box, own, 2.0) for own in others
            ):
                whole.boxes[key], whole.outline = wide, [*others, wide]
                if heading:
                    shift = wide.bottom - box.bottom if heading.y > whole.axes[key] else wide.y - box.y
                    whole.texts[key] = Box(heading.x, heading.y + shift, heading.width, heading.height)

    def _centre(self, whole: Part, key: str) -> None:
        own, ins, outs = self.measured.footprints.get(key), self.level.ins[key], self.level.outs[key]
        ends = [link.start for link in ins] + [link.end for link in outs]
        axes = {whole.axes[end] for end in ends if end in whole.axes}
        if own is None or not own.centred or (ins and outs) or len(axes) < 2 or key in whole.texts:
            return
        box, axis = whole.boxes[key], (min(axes) + max(axes)) / 2
        moved = Box(box.x, axis - box.height / 2, box.width, box.height)
        others = [each for each in whole.outline if each != box]
        if not any(meet(moved, each, 2.0) for each in others if each.height):
            whole.boxes[key], whole.axes[key], whole.outline = moved, axis, [*others, moved]

    def _widen(self, whole: Part, key: str) -> None:
        """Let a node span the branches that end in it, so that each runs straight in."""
        own = self.measured.footprints.get(key)
        links = [link for link in self.level.ins[key] if not self.along.from_side(link)]
        ends = [link.start for link in links if self.level.next.get(link.source, key) == key]
        if own is None or not own.widens or len(set(ends)) < 2 or any(e not in whole.boxes for e in ends):
            return
        box, note = whole.boxes[key], whole.texts.get(key)
        span = bounding([box, *(whole.boxes[end] for end in ends)])
        wide = Box(box.x, span.y, box.width, span.height)
        old, new = [box], [wide]
        if note:
            shift = wide.bottom - box.bottom if note.y > box.y else wide.y - box.y
            old.append(note)
            new.append(Box(note.x, note.y + shift, note.width, note.height))
        axis = whole.axes[key]
        others = [b for b in whole.outline if not (b.height and any(meet(b, own, -1.0) for own in old))]
        blocked = any(meet(a, b, 1.0) for a in new for b in others if b.height or b.y != axis)
        if wide.height <= _WIDEST_JOIN and not blocked:
            whole.outline = others + new
            whole.boxes[key] = wide
            whole.texts |= {key: new[1]} if note else {}


def _nearest(own: Sequence[Box], others: Sequence[Box], origin: float, side: int, clearance: float) -> float:
    """The first shift from `origin` towards a side at which no box is near another."""
    span = bounding(own)
    near = [b for b in others if b.x < span.right + _END_ROOM and span.x < b.right + _END_ROOM]
    barred = sorted(
        sorted((side * (b.y - a.bottom - clearance), side * (b.bottom - a.y + clearance)))
        for a in own
        for b in near
        if a.x < b.right + _END_ROOM and b.x < a.right + _END_ROOM
    )
    shift = side * origin + clearance
    for low, high in barred:
        if low < shift - 1e-6 and shift < high:
            shift = high
    return side * shift
