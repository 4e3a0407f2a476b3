"""The layout of a Diagram, in any direction.

Each frame is laid out first, from the inside out, and is then one shape with fixed ports in the level
around it. So nothing that is not a member can come to lie in a frame. All is placed as if the flow ran
to the right, and is turned at the end.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..data.graphs import reachable
from ..figure.drawing import Box
from .hints import Hints
from .layered import LayeredGraph
from .model import Diagram, Edge, Node, Port
from .placed import (
    Move,
    PlacedDiagram,
    PlacedEdge,
    PlacedFrame,
    PlacedNode,
    Row,
    Waypoint,
    simplified,
    turning,
)
from .ranks import Pin, Wire
from .shapes import Direction, Heading, Shape, Size, Spacing

LOOSE_END = Shape(0.5, 0.0, 0.0, weight=0.0)
"""The shape of an entry or an exit that has no label."""

_PINS: dict[str, Pin] = {"entry": "first", "exit": "last"}
_RIM = 0.3
"""Half of a frame's outline."""
_TURN = 3.0
"""From the end of a side line to where its edge turns."""
_LONGEST_SHIFT = 6
"""In gaps: how far the main line moves so that a side line's edge drops straight into it."""


def lay_out(
    diagram: Diagram,
    shapes: Mapping[str, Shape | Size],
    spacing: Spacing,
    *,
    direction: Direction = "right",
    length: float = math.inf,
    stretch: float = 1.0,
    headings: Mapping[str, Heading] | None = None,
    labels: Mapping[Edge, Size] | None = None,
    handles: Mapping[Edge, float] | None = None,
    headroom: Sequence[float] = (),
    hints: Hints | None = None,
) -> PlacedDiagram:
    """Place a diagram, given the room that its nodes, frames' headings and edges' labels need.

    A flow longer than `length` is wrapped into rows, between the outermost nodes and frames. Gaps grow
    up to `stretch` times to fill it. `handles` has the size of the handle that an edge enters, at
    nodes that have handles. `headroom` is left free above each row. Of `hints`, the sides, the order and
    the levels are kept.
    """
    layout = _Layout(
        diagram,
        spacing,
        direction,
        {key: own if isinstance(own, Shape) else Shape.of(own, direction) for key, own in shapes.items()},
        headings or {},
        {edge: size.along(direction) for edge, size in (labels or {}).items()},
        handles or {},
        hints or Hints(),
    )
    level = None if headroom else layout.stacked(length, stretch)
    stacked = level is not None
    if level is None:
        level = layout.level(diagram.members(None), diagram.edges, length, stretch, headroom)
    if direction != "right":
        level = level.moved(turning(direction, level.width))
    edges = {edge: replace(own, route=simplified(own.route)) for edge, own in level.edges.items()}
    width, height = Size(level.width, level.height).along(direction)
    return PlacedDiagram(
        diagram,
        direction,
        width,
        height,
        level.nodes,
        level.frames,
        {edge: edges[edge] for edge in diagram.edges},
        tuple(level.rows),
        stacked,
    )


@dataclass
class _Level:
    """Some members of one frame with all that they hold, placed. Edges that go further have a part here."""

    width: float = 0.0
    height: float = 0.0
    weight: float = 0.0
    nodes: dict[str, PlacedNode] = field(default_factory=dict)
    frames: dict[str, PlacedFrame] = field(default_factory=dict)
    edges: dict[Edge, PlacedEdge] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)

    def moved(self, move: Move) -> _Level:
        return replace(
            self,
            nodes={key: node.moved(move) for key, node in self.nodes.items()},
            frames={key: frame.moved(move) for key, frame in self.frames.items()},
            edges={edge: own.moved(move) for edge, own in self.edges.items()},
            rows=[row.moved(move) for row in self.rows],
        )

    def shifted(self, dx: float, dy: float) -> _Level:
        return self.moved(lambda x, y: (x + dx, y + dy))

    def add(self, other: _Level) -> None:
        self.nodes |= other.nodes
        self.frames |= other.frames
        self.edges |= other.edges

    def box(self, key: str) -> Box:
        return self.nodes[key].box if key in self.nodes else self.frames[key].box


@dataclass(frozen=True)
class _Layout:
    diagram: Diagram
    spacing: Spacing
    direction: Direction
    shapes: Mapping[str, Shape]
    headings: Mapping[str, Heading]
    labels: Mapping[Edge, Size]
    handles: Mapping[Edge, float]
    hints: Hints

    def level(
        self,
        members: Sequence[str],
        edges: Sequence[Edge],
        length: float = math.inf,
        stretch: float = 1.0,
        headroom: Sequence[float] = (),
        *,
        mirror: bool = False,
    ) -> _Level:
        """Lay out members of one frame, with those of `edges` that touch them or anything in them."""
        if not members:
            return _Level()
        holder = self._holders(members)
        edges = [edge for edge in dict.fromkeys(edges) if edge.source in holder or edge.target in holder]
        inner = {key: self._frame(key, edges, mirror) for key in members if key not in self.shapes}
        shapes: dict[Hashable, Shape] = {}
        for key in members:
            if own := inner.get(key):
                lead = self.headings.get(key, Heading()).lead
                shapes[key] = Shape(
                    own.width, own.height, own.height, above=_RIM, below=_RIM, lead=lead, weight=own.weight
                )
            else:
                shapes[key] = self._shape(key)
        weight = sum(shape.weight for shape in shapes.values())
        satellites = self._satellites(members, edges, shapes)
        pins: dict[Hashable, Pin] = {key: pin for key in members if (pin := self._pin(key))}
        wires = {}
        for edge in edges:
            source, target = holder.get(edge.source), holder.get(edge.target)
            within = source == target and edge.source != source
            if not within and edge not in satellites:
                wires[edge] = self._wire(edge, source, target, shapes, pins, inner)
        # An edge's label lies in the innermost frame that holds both its ends.
        labels = {
            e: self.labels[e] for e in wires if e in self.labels and {e.source, e.target} <= holder.keys()
        }
        graph = LayeredGraph(shapes, pins, wires, labels, self._hints(holder, shapes))
        laid = graph.lay_out(self.spacing, length, stretch, headroom, mirror=mirror)

        level = _Level(laid.width, laid.height, weight, rows=laid.rows)
        for key in (key for row in laid.rows for key in row.members):
            node = laid.nodes[key]
            if key in inner:
                level.add(inner[key].shifted(node.box.x, node.box.y))
                inner[key] = inner[key].shifted(node.box.x, node.box.y)
            else:
                level.nodes[key] = node
        for edge, wire in wires.items():
            placed = graph.placed(edge, laid)
            before, after = (
                inner[key].edges[edge].route if isinstance(key, str) and key in inner and key != end else ()
                for key, end in ((wire.source, edge.source), (wire.target, edge.target))
            )
            level.edges[edge] = replace(placed, route=(*before, *placed.route, *after))
        for edge, sign in satellites.items():
            self._place_satellite(level, edge, sign)
        return level

    def _hints(self, holder: Mapping[str, str], shapes: Collection[Hashable]) -> Hints:
        """Those that are about the members of one level, or about what they hold."""
        own = {key: member for key, member in holder.items() if member in shapes}
        order, levels = (
            tuple((own[a], own[b]) for a, b in pairs if a in own and b in own and own[a] != own[b])
            for pairs in (self.hints.order, self.hints.levels)
        )
        sides = {own[key]: side for key, side in self.hints.sides.items() if key in own}
        return Hints(sides=sides, order=order, levels=levels)

    def _holders(self, members: Collection[str]) -> dict[str, str]:
        """For the members and all that they hold, the member that it is or lies in."""
        own, found = set(members), {key: key for key in members}
        for key in self.diagram.by_id if self.diagram.frames else ():
            for frame in own.intersection(self.diagram.around(key)):
                found[key] = frame
        return found

    def _pin(self, key: str) -> Pin | None:
        member = self.diagram.by_id[key]
        return _PINS.get(member.kind) if isinstance(member, Node) else None

    def _shape(self, key: str) -> Shape:
        node, shape = self.diagram.by_id[key], self.shapes[key]
        assert isinstance(node, Node)
        if node.inputs:
            shape = replace(shape, joint="point")
        return replace(shape, fork="point") if node.outputs else shape

    def _wire(
        self,
        edge: Edge,
        source: str | None,
        target: str | None,
        shapes: dict[Hashable, Shape],
        pins: dict[Hashable, Pin],
        inner: Mapping[str, _Level],
    ) -> Wire:
        """Its ends are members, or None if they lie outside: then it gets a port on the rim."""
        start: Hashable = source
        end: Hashable = target
        leaves = enters = 0.0
        bundle = "dashed" if edge.dashed else ""
        value = (edge.source, edge.source_port, bundle)
        if source is None:
            start = edge.through if edge.through in shapes else ("entry", *value, edge.through)
            shapes.setdefault(start, LOOSE_END)
            pins[start] = "first"
        elif source != edge.source:
            leaves = inner[source].edges[edge].route[-1].y - inner[source].height / 2
        elif isinstance(node := self.diagram.by_id[source], Node):
            leaves = port_offset(node.outputs, edge.source_port, shapes[source].right)
        if target is None:
            end = ("exit", *value)
            shapes[end], pins[end] = LOOSE_END, "last"
        elif target != edge.target:
            enters = inner[target].edges[edge].route[0].y - inner[target].height / 2
        elif isinstance(node := self.diagram.by_id[target], Node):
            enters = port_offset(node.inputs, edge.target_port, shapes[target].left)
        height = self.handles.get(edge, shapes[end].left) if target == edge.target else 0.0
        return Wire(start, end, height, edge.straight, leaves, enters, bundle)

    def _frame(self, key: str, edges: Sequence[Edge], mirror: bool) -> _Level:
        """A frame around its members. Its heading is above them, or with `mirror` below."""
        members, pad = self.diagram.members(key), self.spacing.padding
        content = self.level(members, edges, mirror=mirror)
        heading = self.headings.get(key, Heading())
        least, band = heading.size.along(self.direction)
        band = max(band, pad)
        # Ports and loose ends reach the rim. Anything else keeps away from it.
        solid = [content.box(member) for member in members if not self._pin(member)]
        left = max(0.0, pad - min((box.x for box in solid), default=pad))
        right = max(content.width, pad + max((box.x + box.width for box in solid), default=0.0))
        inside = content.nodes.keys() | content.frames.keys()
        for edge, own in content.edges.items():
            if edge.source in inside and edge.target in inside:
                points = own.route[1:-1]
                left = (
                    max(left, pad - min((point.x for point in points), default=pad))
                    if not self._pin(edge.source)
                    else left
                )
                right = (
                    max(right, pad + max((point.x for point in points), default=0.0))
                    if not self._pin(edge.target)
                    else right
                )
        level = content.shifted(left, pad if mirror else band)
        level.width, level.height = max(left + right, least), band + content.height + pad
        level.weight = content.weight if heading.weight is None else heading.weight
        top = level.height - band if mirror else 0.0
        level.frames[key] = PlacedFrame(
            Box(0.0, 0.0, level.width, level.height), Box(0.0, top, level.width, band)
        )
        return level

    def _satellites(
        self, members: Collection[str], edges: Sequence[Edge], shapes: dict[Hashable, Shape]
    ) -> dict[Edge, int]:
        """Side edges from lone nodes, which lie above (-1) or below (1) their targets, and take no column.

        In `shapes`, the room for each moves into the margin of its target.
        """
        degree = Counter(end for edge in self.diagram.edges for end in (edge.source, edge.target))
        found: dict[Edge, int] = {}
        for edge in edges:
            nodes = all(end in shapes and end in self.shapes for end in (edge.source, edge.target))
            plain = not (
                edge in self.labels or edge.source_port or edge.target_port or self._pin(edge.source)
            )
            taken = any(other.target == edge.target for other in found)
            if not (edge.aside and nodes and plain and degree[edge.source] == 1) or taken:
                continue
            own, host = shapes.pop(edge.source), shapes[edge.target]
            found[edge] = self.hints.sides.get(edge.source, -1 if host.below > host.above else 1)
            reach = self.spacing.stalk + max(own.left, own.right)
            host = replace(host, room=max(host.room, own.room, own.width))
            if host.joint == "ring":
                host.joint = "point"
            if found[edge] < 0:
                host.above += reach + own.above
            else:
                host.below += reach + own.below
            shapes[edge.target] = host
        return found

    def _place_satellite(self, level: _Level, edge: Edge, sign: int) -> None:
        own, shape, host = self.shapes[edge.source], self.shapes[edge.target], level.nodes[edge.target]
        (x, axis), height = host.center, max(own.left, own.right)
        side = host.box.y - shape.above if sign < 0 else host.box.y + host.box.height + shape.below
        start = side + sign * self.spacing.stalk
        level.nodes[edge.source] = PlacedNode.of(
            Box(x - own.width / 2, min(start, start + sign * height), own.width, height)
        )
        end = axis + sign * (shape.left + shape.right) / 4
        level.edges[edge] = PlacedEdge((Waypoint(x, start), Waypoint(x, end)), aside=True)

    def stacked(self, length: float, stretch: float) -> _Level | None:
        """A side line in a row of its own above the main line, as an encoder over its decoder."""
        members, spacing = self.diagram.members(None), self.spacing
        for edge in self.diagram.edges:
            side = self._side_line(edge, members) if edge.aside and edge not in self.labels else set()
            if not side or edge.target_port or edge.through:
                continue
            others = [other for other in self.diagram.edges if other != edge]
            upper = self.level(
                [m for m in members if m in side], [*others, edge], length - spacing.gap, stretch
            )
            lower = self.level([m for m in members if m not in side], others, length, stretch, mirror=True)
            if len(upper.rows) == len(lower.rows) == 1 and self._is_open(lower, edge.target):
                return self._stack(upper, lower, edge, length)
        return None

    def _side_line(self, edge: Edge, members: Sequence[str]) -> set[str]:
        """The members that only this edge joins to its target, if they are more than a satellite."""
        holder = self._holders(members)
        near: dict[str, list[str]] = {key: [] for key in members}
        for other in self.diagram.edges:
            if other != edge:
                near[holder[other.source]].append(holder[other.target])
                near[holder[other.target]].append(holder[other.source])
        side = set(reachable([holder[edge.source]], near.__getitem__))
        satellite = side == {edge.source} and edge.target in members
        return set() if satellite or holder[edge.target] in side else side

    def _is_open(self, level: _Level, target: str) -> bool:
        """Whether nothing but lines and the frames around it lies above a node or a frame."""
        box, around = level.box(target), {target, *self.diagram.around(target)}
        x = box.x + box.width / 2
        boxes = [
            (level.box(key), self.shapes.get(key, LOOSE_END).room)
            for key in {*level.nodes, *level.frames} - around
        ]
        boxes += [(own.label, 0.0) for own in level.edges.values() if own.label]
        return not any(
            other.y < box.y and abs(other.x + other.width / 2 - x) < max(other.width, room) / 2 + 1
            for other, room in boxes
        )

    def _stack(self, upper: _Level, lower: _Level, edge: Edge, length: float) -> _Level:
        clearance, target = self.spacing.clearance, lower.box(edge.target)
        route, between = upper.edges[edge].route, upper.height + clearance
        x, y, turn = target.x + target.width / 2, route[-1].y, upper.width + _TURN
        # The main line moves right if that lets the edge drop straight into it.
        shift = max(0.0, turn - x)
        if shift + lower.width <= length and shift < _LONGEST_SHIFT * self.spacing.gap:
            x, top = x + shift, between
            corners = [Waypoint(x, y)]
        else:
            shift, top = 0.0, between + clearance
            corners = [Waypoint(turn, y), Waypoint(turn, between), Waypoint(x, between)]
        tip = Waypoint(x, top + target.y - self.shapes.get(edge.target, LOOSE_END).above)
        level = lower.shifted(shift, top)
        level.width, level.height = max(turn + 1, shift + lower.width), top + lower.height
        both = replace(upper, width=level.width, height=level.height, rows=upper.rows + level.rows)
        both.add(level)
        both.edges[edge] = PlacedEdge((*route, *corners, tip), aside=True)
        return both


def port_offset(ports: Sequence[Port], port: str | None, side: float) -> float:
    """How far a port lies from the middle of its side. Ports share the side evenly."""
    if port is None:
        return 0.0
    index = [own.id for own in ports].index(port)
    return side * ((index + 0.5) / len(ports) - 0.5)
