"""A Diagram in Net2Vis's glyphs: the main line, or a definition in the legend."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

from ....renderers.scene import Item, Layered, Paint, Text
from ....renderers.theme import mix
from ...diagram.edits.additions import with_additions, with_hints
from ...diagram.edits.drawn import Drawn
from ...diagram.folded import FoldedDiagram
from ...diagram.hints import Hints
from ...diagram.junctions import with_junctions
from ...diagram.layout import lay_out
from ...diagram.model import Edge, Frame, Node
from ...diagram.paint import edge_item, node_item, stub_item
from ...diagram.placed import PlacedDiagram, Row
from ...diagram.shapes import Heading, Shape, Size
from ...figure.drawing import Box, Drawing
from .across import placed_with_arrows
from .edges import (
    edge_paint,
    edge_words,
    lead_alternatives,
    make_room_for_ports,
    name_optional_parts,
    with_data_centred,
)
from .editing import added_glyph, edit
from .glyphs import CAP, OPTIONAL, Glyph, broken, caption, draw
from .remarks import Remark, RowRemarks, Side, Spot, remarks_in
from .styling import GlyphStyle
from .titles import frame_titles
from .turning import breadth, depth, is_upright, stack, turned

MOST_HANDLES = 3
"""A layer with more readers than this forks at a point, since its glyph would be a long sliver."""
PAD = 4.0
ARROWHEAD = 3.6
REMARK_WIDTH = 110.0
MAIN_WEIGHT = 10_000.0


class Graph:
    """It is laid out when it is made, and painted only if its `drawing` is asked for."""

    def __init__(
        self,
        folded: FoldedDiagram,
        style: GlyphStyle,
        width: float,
        *,
        stretch: float = 1.0,
        leads: Mapping[str, float] | None = None,
        remarks: bool = False,
        hints: Hints | None = None,
    ) -> None:
        self.folded, self.style, self.theme = folded, style, style.theme
        self.styles: dict[str | None, GlyphStyle] = {None: style}
        for key, (contents, twins) in folded.contents.items():
            self.styles[key] = GlyphStyle(style.resolved, style.encoding, contents, twins)
        self.diagram, split = folded.diagram, style.resolved.options.split
        if split or self._every_handle:
            self.diagram = with_junctions(self.diagram, only_ports=not split)
        self.drawn = Drawn(
            style.resolved.edited, folded, style.twins if style.small or style.opened else None
        )
        self.added = with_additions(self.drawn, self.diagram, style.resolved.samples)
        self.diagram = with_data_centred(self.added.diagram)
        self.glyphs = {node.id: self._glyph(node) for node in self.diagram.nodes}
        for each in self.diagram.nodes:
            make_room_for_ports(each, self.glyphs[each.id], style.em)
        choices = style.definition.alternatives if style.definition is not None else ()
        named = name_optional_parts(self.diagram, self.glyphs, choices)
        self._hang_tables()
        handles = {edge: self._handle(edge) for edge in self.diagram.edges}
        self._choose_handles()
        self._titles = frame_titles(folded, style)
        headings = {frame.id: self._heading(frame) for frame in self.diagram.frames}
        for key, node in folded.nodes.items() if leads else ():
            if leads and self.diagram.by_id[key].frame is None and node.id in leads:
                if key in headings:
                    headings[key] = replace(headings[key], lead=leads[node.id])
                else:
                    self.glyphs[key].shape.lead = leads[node.id]
        self.words, font = edge_words(self.diagram, folded, self.styles, named), style.encoding.fonts.note
        spacing = style.metrics.spacing(self.theme.small, style.small)
        sizes = {e: Size(font.width(own), font.size * CAP + 1) for e, own in self.words.items()}
        self.hints = with_hints(self.drawn, self.added, hints or Hints(), lean=False)
        for key in self.hints.main:
            if key in headings:
                headings[key] = replace(headings[key], weight=MAIN_WEIGHT)
            else:
                self.glyphs[key].shape.weight += MAIN_WEIGHT
        lay = partial(
            lay_out,
            shapes={key: glyph.shape for key, glyph in self.glyphs.items()},
            spacing=replace(spacing, spread=math.inf) if self._every_handle else spacing,
            length=width,
            stretch=stretch,
            headings=headings,
            labels={edge: size.along(style.direction) for edge, size in sizes.items()},
            handles=handles,
            hints=self.hints,
        )
        place = partial(placed_with_arrows, lay, self.diagram, self.glyphs)
        self.placed = place()
        lead_alternatives(self.placed, self.glyphs)
        self.remarks: list[Remark] = []
        self._written: list[RowRemarks] = []
        if remarks:
            self._add_remarks(place)

    def _add_remarks(self, place: Callable[..., PlacedDiagram]) -> None:
        """Room for a remark may move glyphs, even to another row, so its place is found again after."""
        kept: set[tuple[str, int]] = set()
        while True:
            near = [each for each, side in self._write_remarks(kept) if side == "near"]
            if not (new := [each for each in near if (each.kind, each.index) not in kept]):
                break
            for remark in new:
                kept.add((remark.kind, remark.index))
                self._keep_room(remark)
            self.placed = place()
        self.placed = place(headroom=[each.headroom for each in self._written])
        self._write_remarks(kept)

    def _write_remarks(self, near: set[tuple[str, int]]) -> list[tuple[Remark, Side]]:
        rows, sides = self.placed.rows, []
        spots = [self._spots(row) for row in rows]
        routes = (pairwise(edge.route) for edge in self.placed.edges.values())
        uprights = [
            Box(a.x, min(a.y, b.y), 0.0, abs(a.y - b.y)) for route in routes for a, b in route if a.x == b.x
        ]
        self.remarks = remarks_in(self.style.resolved, spots)
        self._written = [
            RowRemarks(
                self.theme, row.box, own, max(row.box.width, REMARK_WIDTH), uprights, self.style.direction
            )
            for row, own in zip(rows, spots)
        ]
        for remark in self.remarks:
            row = self._written[remark.row]
            side: Side = "near"
            if (remark.kind, remark.index) not in near:
                side = row.side(remark, last=remark.row == len(rows) - 1)
            row.add(remark, side)
            sides.append((remark, side))
        return sides

    def _keep_room(self, remark: Remark) -> None:
        """Over its glyphs, up to one height for them all."""
        width, height = self._written[remark.row].size(remark)
        tops = {key: self.placed.nodes[key].box.y - self.glyphs[key].shape.above for key in remark.keys}
        for key, top in tops.items():
            shape = self.glyphs[key].shape
            shape.above += top - min(tops.values()) + height
            shape.room = max(shape.room, width / len(tops))

    @property
    def _every_handle(self) -> bool:
        return self.style.resolved.options.style == "handles"

    @property
    def _size(self) -> Size:
        """Before it is turned."""
        taken = [box for own in self._written for box in own.taken]
        width = max([self.placed.width, *(box.right for box in taken)])
        return Size(width, max([self.placed.height, *(box.bottom for box in taken)]))

    @property
    def width(self) -> float:
        return self._size.along(self.style.direction).width

    @property
    def height(self) -> float:
        return self._size.along(self.style.direction).height

    @property
    def rows(self) -> int:
        return 1 if self.placed.stacked else len(self.placed.rows)

    @property
    def cut(self) -> int:
        """The most lines that pass from one row to the next."""
        return max(row.cut for row in self.placed.rows)

    @property
    def orphan(self) -> bool:
        """Whether one row holds next to nothing."""
        return self.rows > 1 and min(row.box.width for row in self.placed.rows) < 0.3 * self.placed.width

    @property
    def centers(self) -> dict[str, float]:
        """Of the folded nodes in the first row."""
        keys = () if self.placed.stacked else self.placed.rows[0].members
        boxes = {self.folded.nodes[key].id: self.placed.box(key) for key in keys if key in self.folded.nodes}
        return {key: box.x + box.width / 2 for key, box in boxes.items()}

    @property
    def axis(self) -> float:
        """The height at which a definition is entered."""
        entries = (node for node in self.diagram.nodes if node.kind == "entry" and not node.label)
        heights = [self.placed.nodes[node.id].center[1] for node in entries]
        return sum(heights) / len(heights) if heights else self.height / 2

    def _end(self, key: str) -> Glyph:
        """Of an edge. An arrow may end at a frame, which is no glyph."""
        return self.glyphs.get(key) or Glyph(Shape(0.0, 0.0, 0.0), "arrow")

    def _glyph(self, node: Node) -> Glyph:
        if node.id in self.added.nodes:
            return added_glyph(self.added.nodes[node.id], self.style, source=self.added.is_source(node.id))
        if node.id in self.folded.nodes:
            glyph = self.styles[node.frame].glyph(self.folded.nodes[node.id])
            if node.id in self.drawn.said:
                edit(glyph, self.drawn.said[node.id], self.styles[node.frame], self.folded.nodes[node.id])
            return glyph
        if node.kind == "junction":
            self.style.encoding.faces.setdefault("fork", [])
            shape = Shape(self.style.widths[0], 0, 0, joint="handles", weight=0.1)
            paint = self.style.encoding.layer_paint("fork")
            return Glyph(shape, "trapezoid", paint, tooltip="Split", data={"kind": "split"})
        glyph = Glyph(Shape(0.5, 0.0, 0.0, weight=0.0), "port", self._ink)
        if node.kind == "exit":
            glyph.after = node.label and f"{node.label}  "
        elif any(edge.through == node.id for edge in self.diagram.edges):
            glyph.below = [f"  {node.label}"]
        else:
            glyph.before = f"  {node.label}" if node.frame else node.label
        return glyph

    @cached_property
    def _port_splits(self) -> set[str]:
        return {edge.target for edge in self.diagram.edges if edge.source_port}

    def _handle(self, edge: Edge) -> float:
        """The height of the handle that an edge enters."""
        start, end = self._end(edge.source), self._end(edge.target)
        if start.data.get("kind") == "split" and not start.shape.right:
            before = self.glyphs[next(e.source for e in self.diagram.edges if e.target == edge.source)]
            whole = before.shape.right if edge.source not in self._port_splits else 0.0
            start.shape.left = start.shape.right = whole or min(
                end.shape.left or math.inf, self.style.heights[0]
            )
        same_frame = self.diagram.by_id[edge.source].frame == self.diagram.by_id[edge.target].frame
        height = start.shape.right if start.form == "trapezoid" and same_frame else end.shape.left
        return (
            height
            if self.style.metrics.handles or self._every_handle
            else min(height, self.style.heights[0] * 0.6)
        )

    def _hang_tables(self) -> None:
        """Hang a learned table on the one glyph that reads it, so that it takes no column of its own."""
        edges, by_id = list(self.diagram.edges), self.diagram.by_id
        leaving, entering = Counter(edge.source for edge in edges), Counter(edge.target for edge in edges)
        hosts: set[str] = set()
        for at, edge in enumerate(edges):
            table, host = self._end(edge.source), self._end(edge.target)
            alone = table.table and leaving[edge.source] == 1 and not (table.halo or table.above)
            free = host.filled and not (edge.target in hosts or host.above)
            others = entering[edge.target] - 1
            beside = by_id[edge.source].frame == by_id[edge.target].frame
            beside = beside and not (self._every_handle or is_upright(self.style.direction))
            beside = beside and not (edge.optional or table.part or host.part or edge.target_port)
            if alone and free and beside and (others == 1 or (others and host.shape.joint == "point")):
                table.caption, table.before, table.below = broken(table.before), "", []
                edges[at] = replace(edge, aside=True)
                hosts.add(edge.target)
        if hosts:
            self.diagram = replace(self.diagram, edges=tuple(edges))

    def _choose_handles(self) -> None:
        """Which glyphs have a handle for each edge, and where edges meet at a point."""
        metrics = self.style.metrics
        edges = [edge for edge in self.diagram.edges if not self._end(edge.source).caption]
        leaving, entering = Counter(edge.source for edge in edges), Counter(edge.target for edge in edges)
        level = {edge.source for edge in edges if edge.straight}
        reached = {edge.target for edge in edges if edge.straight}
        # Lines to a stack of heads cross, and a handle for each would only double them.
        stacked = {edge.source for edge in edges if self._end(edge.target).stacked}
        # A handle says that a layer has one more operand or reader, which an added arrow does not.
        arrowed = {key for edge in self.added.edges for key in (edge.source, edge.target)}
        for key, glyph in self.glyphs.items():
            shape, node = glyph.shape, self.folded.nodes.get(key)
            layer = not node or (not node.group and node.inputs and leaving[key] <= MOST_HANDLES)
            crowded = key in stacked or (entering[key] > 1 and key in reached)
            wanted = self.style.handles and (layer or key in level) and not crowded
            if shape.joint == "handles" and (wanted or self._every_handle):
                shape.fork = "handles"
            if node and node.group and not (self._every_handle or (metrics.handles and key in reached)):
                shape.joint = "point"
            if key in arrowed and shape.joint == "handles":
                shape.joint = shape.fork = "point"
            if (shape.joint == "handles" and entering[key] > 1) or (
                shape.fork == "handles" and leaving[key] > 1
            ):
                # A notch needs some depth, and a letter some room beside it.
                shape.width = max(
                    shape.width, 0.62 * (metrics.miniature if self.style.small else metrics.widths[1])
                )
            if glyph.form == "arrow" and glyph.after and leaving[key]:
                glyph.after += "  "  # the arrow that leaves an output starts after its name
            glyph.direction = self.style.direction
            glyph.reserve(self.theme)
            if self.style.small and glyph.below:
                # Or its label would lie as near to the glyph under it.
                shape.below += 1.5

    def _count_room(self, count: str) -> float:
        return self.style.encoding.width(count, self.theme.font_size + 1, bold=True) + 3 * PAD

    def _heading(self, frame: Frame) -> Heading:
        (name, count), font = self._titles[frame.id], self.style.encoding.fonts.body
        if is_upright(self.style.direction):
            lines = self._upright_heading(frame)
            size = Size(depth(lines) + 2 * PAD, breadth(lines, self.theme.font) + 2 * PAD)
            return Heading(size, 2 * len(self.folded.nodes[frame.id].leaves))
        size = Size(min(font.width(name), 20 * font.size) + self._count_room(count), font.size + 2 * PAD - 1)
        return Heading(size, 2 * len(self.folded.nodes[frame.id].leaves))

    def _upright_heading(self, frame: Frame) -> list[Text]:
        (name, count), font = self._titles[frame.id], self.style.encoding.fonts.body
        lines = [font.text(0, 0, line) for line in font.wrap(name, 13 * font.size, 3)]
        return [*lines, font.but(size=font.size + 1, bold=True).text(0, 0, count)] if count else lines

    def _spots(self, row: Row) -> list[Spot]:
        spots = []
        for key, own in self.placed.nodes.items():
            if key in self.folded.nodes and [key, *self.diagram.around(key)][-1] in row.members:
                leaves = self.styles[self.diagram.by_id[key].frame].everywhere(self.folded.nodes[key])
                glyph, box = self.glyphs[key], own.box
                (above, below), width = glyph.labelled, max(box.width, glyph.shape.room)
                whole = Box(box.x - (width - box.width) / 2, box.y - above, width, box.height + above + below)
                spots.append(Spot(key, whole, box.x, box.right, leaves))
        for frame in self.diagram.frames:
            if [frame.id, *self.diagram.around(frame.id)][-1] in row.members:
                (name, count), band = self._titles[frame.id], self.placed.frames[frame.id].heading
                left = replace(band, width=self.style.encoding.fonts.body.width(name) + 2 * PAD)
                right = replace(band, x=band.right - self._count_room(count), width=self._count_room(count))
                inside = frozenset(
                    spot.key for spot in spots if spot.key and frame.id in self.diagram.around(spot.key)
                )
                spots += [Spot("", box, box.x, box.right, heads=inside) for box in (left, right)]
        return spots

    @property
    def _ink(self) -> Paint:
        return Paint(stroke=self.theme.line, width=0.6 if self.style.small else 0.7)

    @cached_property
    def drawing(self) -> Drawing:
        """Frames' backgrounds lie under the edges, and glyphs above them."""
        glyphs: dict[str | None, list[Item]] = {key: [] for key in self.styles}
        for key, own in self.placed.nodes.items():
            about = self.drawn.about(key, self.glyphs[key].data.get("name", ""))
            glyphs[self.diagram.by_id[key].frame] += draw(key, self.glyphs[key], own, self.theme, about)
        edges: list[Item] = []
        arrows = {(edge.source, edge.target) for edge in self.added.edges}
        for edge in self.painted_edges:
            source, route = self._end(edge.source), self.placed.edges[edge]
            ink = edge_paint(edge, self._ink, self.theme, side=self._is_side(edge))
            if route.label:
                box, direction = route.label, self.style.direction
                words = self.style.encoding.fonts.note.text(box.x, box.bottom - 0.8, self.words[edge])
                upright = stack([words], box.x + box.width / 2, box.y, "start", direction)
                glyphs[None] += upright if is_upright(direction) else [words]
            if "port" in (source.form, self._end(edge.target).form):
                edges.append(stub_item(self.placed, edge, ink))
                continue
            added = (edge.source, edge.target) in arrows and self._end(edge.target).data.get(
                "kind"
            ) != "output"
            arrow = ARROWHEAD if added or (route.aside and not source.caption) else 0.0
            edges.append(edge_item(edge.source, edge.target, route.route, ink, arrow=arrow))
            if source.caption:
                own = self.placed.nodes[edge.source]
                above = own.center[1] < self.placed.nodes[edge.target].center[1]
                glyphs[self.diagram.by_id[edge.source].frame] += caption(source, own, self.theme, above=above)
        frames = sorted(self.placed.frames, key=lambda key: len(self.diagram.around(key)))
        items: list[Item] = [self.placed.frames[key].box.rect(self._tint(key), 4) for key in frames]
        items += [Layered(tuple(edges), role="edges"), *glyphs[None]]
        items += [self._plate(frame, glyphs[frame.id]) for frame in self.diagram.frames]
        items += [Layered(tuple(own.items)) for own in self._written]
        return turned(Drawing(items, *self._size), self.style.direction)

    @property
    def painted_edges(self) -> list[Edge]:
        """Where a pale line joins a dark one, the dark one is on top."""
        return sorted(self.placed.edges, key=lambda edge: not self._is_side(edge))

    def _is_side(self, edge: Edge) -> bool:
        """An encoder's result is no lesser line, though it too comes from the side."""
        source = self.folded.nodes.get(edge.source)
        return edge.side and not edge.aside and not (source and self._end(edge.source).caption)

    def _tint(self, frame: str) -> Paint:
        theme, key = self.theme, self.folded.nodes[frame].look
        color, style = self.style.resolved.group(key).color, self.style.resolved.edited.style_of(key)
        odd = len(self.diagram.around(frame)) % 2
        paint = Paint(mix(theme.paper, theme.faint, 0.36 if odd else 0.16), theme.muted, 0.6)
        if color:
            paint = Paint(mix(theme.paper, theme.toned(color), 0.16), theme.toned(color), 0.8)
        return replace(paint, width=1.4 if style.bold else paint.width, dash=OPTIONAL if style.dashed else ())

    def _plate(self, frame: Frame, glyphs: list[Item]) -> Item:
        (name, count), font = self._titles[frame.id], self.style.encoding.fonts.body
        own, run = self.placed.frames[frame.id], self.folded.nodes[frame.id]
        box = own.box
        baseline = box.y + PAD + font.size * CAP if own.heading.y == box.y else box.bottom - PAD - 0.5
        heading: list[Item] = [
            font.text(box.x + PAD + 0.5, baseline, name, room=box.width - self._count_room(count) + 0.01),
            font.but(size=font.size + 1, bold=True).text(box.right - PAD, baseline + 0.3, count, "end"),
        ]
        if is_upright(direction := self.style.direction):
            lines = self._upright_heading(frame)
            reach = PAD + depth(lines) / 2
            x = box.x + reach if direction == "down" else box.right - reach
            heading = stack(lines, x, own.heading.y + PAD, "start", direction)
        if any(frame.id in (edge.source, edge.target) for edge in self.diagram.edges):
            # An edge names glyphs. The whole frame cannot be one, since other edges run through it.
            heading = [node_item(frame.id, heading)]
        data = {"id": run.leaves[-1], **self.style.data(run)}
        return Layered((*heading, *glyphs), role="plate", data=data, about=self.drawn.about(frame.id))
