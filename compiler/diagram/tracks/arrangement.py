"""A place for each node and frame, before any edge is routed. It is cheap, so views can try many.

Each frame is arranged first, from the inside out, and is then one rigid part of the level around it.
All is placed as if the flow ran to the right.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from ...figure.drawing import Box, meet
from ..model import Edge, Node
from ..shapes import NO_SIZE, Size
from .across import Across
from .along import Along, Bound
from .chains import Course, Level, Link
from .parts import Part, middle
from .rails import Ways, railed
from .room import BRACE, Measured

PORT_PITCH = 5.5
"""Between the edges that meet one side of a box."""
_OVERHANG = 1.5
"""How far a note may reach past each end of its node."""
_MAIN = 1000.0


@dataclass(frozen=True)
class Arrangement:
    measured: Measured
    part: Part
    members: dict[str, Part] = field(default_factory=dict)
    """The outermost nodes and frames, at their places along the flow."""
    links: Sequence[Link] = ()
    rows: int = 1
    cut: int = 0
    """The most lines that pass from one row to the next."""
    stranded: bool = False
    """Whether its last row is one box alone."""
    ways: Ways = field(default_factory=dict)
    """The routes that are settled with the places, as those of rails are."""
    sides: dict[str, int] = field(default_factory=dict)
    """For each branch that the author gave a side, the side of its line that it is on."""

    @cached_property
    def bounds(self) -> Box:
        return self.part.bounds

    @property
    def size(self) -> Size:
        """On the page. Routes may add a little."""
        return Size(self.bounds.width, self.bounds.height).along(self.measured.direction)


def arrange(measured: Measured) -> Arrangement:
    """Candidates have insets in common, and an edit leaves most as they were. Do not change the result."""
    return _with_sides(measured, measured.ordered)


@lru_cache(maxsize=256)
def _with_sides(measured: Measured, order: Hashable) -> Arrangement:
    """Whether a line is mirrored is known only after its own branches have their sides.

    So a branch that ends up on the wrong side is given the other one, and all is arranged again.
    """
    best, hints = _arranged(measured), measured.hints
    for _ in hints.asked:
        wrong = [key for key, side in best.sides.items() if side != measured.hints.sides[key]]
        if not wrong:
            break
        hints = replace(hints, sides={**hints.sides, wrong[-1]: 1 if hints.sides[wrong[-1]] < 0 else -1})
        best = replace(_arranged(replace(measured, hints=hints)), measured=measured)
    return best


def _arranged(measured: Measured) -> Arrangement:
    stems: dict[str, tuple[str, str]] = {}
    if measured.hints.rails:
        part, ways = railed(measured, lambda own: _Arranger(own, stems).level(None, reverse=False).part)
        whole = Arrangement(measured, part, ways=ways)
    else:
        whole = _Arranger(measured, stems).level(None, reverse=False)
    axes = whole.part.axes
    return replace(whole, sides={key: 1 if axes[a] > axes[b] else -1 for key, (a, b) in stems.items()})


class _Arranger:
    """It fills `stems`: for each of the author's sides, a member of its branch and one of the line beside."""

    def __init__(self, measured: Measured, stems: dict[str, tuple[str, str]]) -> None:
        self.stems = stems
        self.measured, self.diagram, self.gaps = measured, measured.diagram, measured.gaps
        self.paths = {key: [key, *self.diagram.around(key)] for key in self.diagram.by_id}
        self.edges = list(dict.fromkeys(self.diagram.edges))
        self.fan_in = Counter(edge.target for edge in self.edges)
        self.side_fed = {e.target for e in self.edges if e.aside and self.diagram.by_id[e.target].frame}
        self.weights: dict[str, float] = defaultdict(float)
        first: dict[str, int] = {}
        for number, node in enumerate(self.diagram.nodes):
            for key in self.paths[node.id]:
                self.weights[key] += measured.footprints[node.id].weight
                first.setdefault(key, number)
        for key in {key for own in measured.hints.main for key in self.paths.get(own, ())}:
            self.weights[key] += _MAIN
        self.first = first

    def level(self, frame: str | None, *, reverse: bool) -> Arrangement:
        """`reverse` is whether it will be turned to flow the other way."""
        hints = self.measured.hints
        members = sorted(self.diagram.members(frame), key=self.first.__getitem__)
        own = set(members)
        holder = {key: each for key, path in self.paths.items() for each in path if each in own}
        returning = hints.returning & own
        pairs = [(a, b) for a, b in hints.levels if a in holder and b in holder and holder[a] != holder[b]]
        links = self._links(holder, returning, {frozenset((holder[a], holder[b])) for a, b in pairs})
        rims = {key: None for link in links for key in (link.source, link.target) if key not in own}
        level = Level({key: self.weights[key] for key in members} | dict.fromkeys(rims, 0.0), links)

        parts = {key: Part({key: Box(0, 0, 0, 0)}, {key: 0.0}, outline=[Box(0, 0, 0, 0)]) for key in rims}
        for key in members:
            back = key in returning
            part = self._node(key) if key in self.measured.footprints else self._frame(key, reverse != back)
            parts[key] = part.reversed(part.bounds.right) if back else part
        pairs += [(link.start, link.end) for link in links if link.course == "level" and link.edge.straight]
        levels = [
            Bound(holder[a], holder[b], middle(parts[holder[a]].boxes[a]) - middle(parts[holder[b]].boxes[b]))
            for a, b in pairs
        ]
        kinds = {key: node.kind for key in members if isinstance(node := self.diagram.by_id[key], Node)}
        along = Along(self.measured, level, parts, rims)
        starts = along.starts(
            levels,
            first=[key for key in rims if level.outs[key]],
            last=[*rims, *(key for key, kind in kinds.items() if kind == "exit" and key not in returning)],
        )
        parts = {key: part.shifted(starts[key], 0.0) for key, part in parts.items()}
        # A side is of the nearest line, so one that has moved a branch in a frame does not move the frame.
        waiting = [key for key in hints.sides if key in holder and key not in self.stems]
        sides = {holder[key]: hints.sides[key] for key in waiting}
        parents = {child: chain for chain in level.chain.values() for child in chain.children}
        for key in (key for key in waiting if key in hints.asked and level.chain[holder[key]] in parents):
            if line := own.intersection(parents[level.chain[holder[key]]].members):
                self.stems[key] = holder[key], min(line)
        whole = Across(along, parts, sides, hints.order, returning).placed()
        for key in rims:
            del whole.boxes[key], whole.axes[key]
        return Arrangement(self.measured, whole, parts, links)

    def _links(
        self, holder: dict[str, str], returning: frozenset[str], level: set[frozenset[str]]
    ) -> list[Link]:
        """An edge that crosses the outline starts or ends at a member that stands for that place."""
        links = []
        for edge in self.edges:
            source, target = holder.get(edge.source), holder.get(edge.target)
            course: Course = "aside" if edge.aside else "forward"
            if source is None or target is None:
                rim = f"\0{'in' if source is None else 'out'} {edge.source} {edge.source_port}"
                if target is not None and not edge.aside and not self._is_rung(edge):
                    links.append(Link(rim, target, rim, edge.target, edge))
                elif source is not None and not self._is_rung(edge):
                    links.append(Link(source, rim, edge.source, rim, edge))
            elif source in returning and target in returning and source != target:
                links.append(Link(target, source, edge.target, edge.source, edge, course))
            elif source != target or edge.source == edge.target == source:
                if frozenset((source, target)) in level:
                    course = "level"
                elif (source in returning) != (target in returning):
                    course = "level" if edge.straight else "free"
                starts = edge.target != target and self.fan_in[edge.target] == 1
                links.append(Link(source, target, edge.source, edge.target, edge, course, starts))
        return links

    def _is_rung(self, edge: Edge) -> bool:
        """Whether it runs straight from one leg of a U into the side of the other, and out of its own."""
        returning = self.measured.hints.returning
        source, target = (not returning.isdisjoint(self.paths[key]) for key in (edge.source, edge.target))
        return edge.straight and target and not source

    def _node(self, key: str) -> Part:
        own, direction = self.measured.footprints[key], self.measured.direction
        (width, height), note = own.size.along(direction), own.note.along(direction)
        if not own.ring and self.fan_in[key] > 2:
            height = max(height, PORT_PITCH * self.fan_in[key])
        length = max(width, note.width - 2 * _OVERHANG)
        box = Box((length - width) / 2, -height / 2, width, height)
        part = Part({key: box}, {key: 0.0}, outline=[box])
        crowded = self.gaps.slack > 1 and own.ring
        if crowded or (key in self.side_fed and not self.measured.upright):
            # Room for an edge to turn into its side, where a neighbour or a frame's heading would else lie.
            part.outline.append(Box(length / 2, box.y - self.gaps.across, 0.0, 0.0))
        if note.width:
            part.texts[key] = Box((length - note.width) / 2, box.bottom + self.gaps.note, *note)
            part.outline.append(Box(0.0, box.bottom + self.gaps.note, length, note.height))
        return part

    def _frame(self, key: str, reverse: bool) -> Part:
        content, pad = self.level(key, reverse=reverse).part, self.gaps.padding
        bounds = content.bounds
        solid = [content.boxes[member] for member in self.diagram.members(key)]
        solid += [box for box in content.outline if box.height]
        left = min(bounds.x, *(box.x - pad for box in solid))
        right = max(bounds.right, *(box.right + pad for box in solid))
        box = Box(left, bounds.y - pad, right - left, bounds.height + 2 * pad)
        size = self.measured.headings.get(key, NO_SIZE).along(self.measured.direction)
        if key in self.measured.braced:
            length, band = max(box.width, size.width), size.height + BRACE + 2
            box = Box(box.x - (length - box.width) / 2, box.y - band, length, box.height + band)
            content.texts[key] = Box(box.x, box.y, length, band)
        elif size.width:
            box, content.texts[key] = self._headed(box, content, size, reverse)
        content.boxes[key], content.axes[key], content.outline = box, 0.0, [box]
        return content.shifted(-box.x, 0.0)

    def _headed(self, box: Box, content: Part, size: Size, reverse: bool) -> tuple[Box, Box]:
        """A frame that has grown to hold its heading, and the heading: at the top, clear of all lines."""
        at_end = (self.measured.direction in ("up", "left")) != reverse
        inset = 2.0
        if not self.measured.upright:
            width = max(box.width, size.width + 4 * inset)
            box = Box(box.x - (width - box.width) / 2, box.y - size.height, width, box.height + size.height)
            x = box.right - 2 * inset - size.width if at_end else box.x + 2 * inset
            return box, Box(x, box.y + inset, *size)
        x = box.right - inset - size.width if at_end else box.x + inset
        strip = Box(x, box.y, size.width, box.height)
        there = [own for own in content.outline if meet(own, strip, _OVERHANG)]
        beside = max((own.bottom for own in there), default=0.0) + 2 * inset
        if beside + size.height + 2 * inset > box.bottom + 4 * inset:
            # It takes a band of its own, where only the lines that leave the frame are in its way.
            rim = box.right if at_end else box.x
            lines = [own.bottom for own in there if own.x <= rim + 1 and own.right >= rim - 1]
            past = max(
                (own.right - x if at_end else x + size.width - own.x for own in there if own.height),
                default=0,
            )
            grown = max(0.0, past + _OVERHANG)
            box = Box(box.x - (0.0 if at_end else grown), box.y, box.width + grown, box.height)
            x, beside = x + (grown if at_end else -grown), max(lines, default=box.y) + 2 * inset
        bottom = max(box.bottom, beside + size.height + 2 * inset)
        box = Box(box.x, box.y, box.width, bottom - box.y)
        return box, Box(x, bottom - 2 * inset - size.height, *size)
