"""One graph of pieces, laid out and drawn: the main line, a plate in it, or a definition in the legend."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from .....renderers.scene import Item, Layered, Paint, Rect, Text
from .....renderers.text import shorten
from .....renderers.theme import mix
from ....analyses.network.folding import Piece
from ....analyses.network.graph import in_order
from ....layout.boxes import Box, Route, Row, Wire
from ....layout.flow import flow
from .glyphs import CAP, Drawing, Glyph, draw, lines
from .key import Key, Part
from .marks import Remarks, Spot
from .stylist import MiniatureStylist, Stylist
from .subject import Subject
from .words import own_name

PLATE_PAD = 4.0


class Chart:
    def __init__(self, stylist: Stylist) -> None:
        self.stylist, self.pieces = stylist, stylist.pieces
        self.subject, self.key, self.theme = stylist.subject, stylist.key, stylist.theme
        self.miniature = isinstance(stylist, MiniatureStylist)
        self.ink = Paint(stroke=self.theme.line, width=0.6 if self.miniature else 0.7)
        self.glyphs: dict[str, Glyph] = {}
        self.wires: list[Wire] = []
        self.owner = {leaf: piece.id for piece in self.pieces.values() for leaf in piece.leaves}
        self.inner: dict[str, list[Spot]] = {}
        """For each plate, where its glyphs lie in it."""
        self.places: dict[str, dict[str, str]] = {}
        """For each plate, the inner piece that stands for each of its layers."""
        self.spots: list[Spot] = []

    def port(self, key: str, side: str, label: str = "") -> str:
        """A loose end, where a line enters or leaves the chart."""
        key = f"▸{side} {key}"
        if key not in self.glyphs:
            box = Box(key, 0.5, 0.0, 0.0, pin="first" if side == "in" else "last", weight=0.0)
            self.glyphs[key] = Glyph(
                box, "port", self.ink, before=label * (side == "in"), after=label * (side == "out")
            )
        return key

    def add_pieces(self, skip: frozenset[str] = frozenset()) -> None:
        for key, piece in self.pieces.items():
            if key not in skip:
                self.glyphs[key] = self.stylist.glyph(piece)
        straight = self._straight()
        for key, piece in self.pieces.items():
            for source in piece.inputs:
                if source in self.pieces and key not in skip and source not in skip:
                    self.wire(source, key, straight=(source, key) in straight)

    def wire(
        self, source: str, target: str, *, straight: bool = False, offsets: tuple[float, float] = (0, 0)
    ) -> None:
        start, end = self.glyphs[source], self.glyphs[target]
        height = start.box.right if start.shape == "trapezoid" else end.box.left
        self.wires.append(Wire(source, target, height, straight, *offsets))

    def _straight(self) -> set[tuple[str, str]]:
        """The skips that bridge a descent to a lower resolution. Kept level, they make a U of a U-Net."""
        folder, extent = self.subject.folder, self.subject.extent
        readers: dict[str, int] = defaultdict(int)
        for piece in self.pieces.values():
            for source in piece.inputs:
                readers[source] += 1

        def rises(key: str, target: float, reach: int = 4) -> bool:
            piece = self.pieces.get(key)
            if piece is None or not folder.result(piece).sizes("s"):
                return False
            size, before = (
                extent.get(layer.id, 0) for layer in (folder.result(piece), folder.operand(piece))
            )
            if 1 < min(size, before) < target / 1.4:
                return True
            return (
                reach > 0
                and len(piece.inputs) == 1 == readers[key]
                and rises(piece.inputs[0], target, reach - 1)
            )

        found = set()
        for key, piece in self.pieces.items():
            target = extent.get(folder.result(piece).id, 0)
            level = [source for source in piece.inputs if not rises(source, target)]
            if len(piece.inputs) == 2 and len(level) == 1:
                source, reader = level[0], key
                found.add((source, reader))
                while source in self.pieces and readers[source] == 1 == len(self.pieces[source].inputs):
                    source, reader = self.pieces[source].inputs[0], source
                    found.add((source, reader))
        return found

    def _split(self) -> None:
        """Put a glyph of its own wherever a result goes several ways."""
        leaving: dict[str, list[Wire]] = defaultdict(list)
        for wire in self.wires:
            leaving[wire.source].append(wire)
        for source, wires in leaving.items():
            if len(wires) > 1 and self.glyphs[source].shape != "plate":
                key, height = f"▸split {source}", wires[0].height
                box = Box(key, self.stylist.widths[0], height, height, joint="handles", weight=0.1)
                self.glyphs[key] = Glyph(
                    box, "trapezoid", self.key.layer_paint("fork"), tooltip="Split", data={"kind": "split"}
                )
                self.wires = [replace(wire, source=key) if wire in wires else wire for wire in self.wires]
                self.wires.append(Wire(source, key, height))
                self.key.faces.setdefault("fork", [])

    def drawing(self, width: float, *, stretch: float = 1.0, remarks: bool = False) -> Drawing:
        if self.subject.options.split:
            self._split()
        metrics, theme = self.key.metrics, self.theme
        degree: dict[tuple[str, bool], int] = defaultdict(int)
        for wire in self.wires:
            degree[wire.source, False] += 1
            degree[wire.target, True] += 1
        for key, glyph in self.glyphs.items():
            if glyph.box.joint == "handles" and max(degree[key, False], degree[key, True]) > 1:
                # A notch needs some depth, and a letter some room beside it.
                least = metrics.miniature * 0.62 if self.miniature else metrics.widths[1] * 0.62
                glyph.box.width = max(glyph.box.width, least)
            glyph.reserve(theme)

        above: dict[int, Remarks] = {}
        said: set[int] = set()

        def headroom(row: Row) -> float:
            above[id(row)] = Remarks(
                self.subject, theme, self._spots(row), (-row.x, max(row.width, 110)), said
            )
            return above[id(row)].height

        spacing = metrics.spacing(theme.small, self.miniature)
        laid = flow(
            self._boxes(), self.wires, spacing, width, stretch=stretch, headroom=headroom if remarks else None
        )
        drawing = Drawing(
            [], laid.width, laid.height, len(laid.rows), max(len(row.ends) for row in laid.rows)
        )
        if laid.returns:
            drawing.items.append(Layered((lines(laid.returns, self.ink),), role="edges"))
        for row in laid.rows:
            items: list[Item] = [Layered((lines(row.routes, self.ink),), role="edges")] if row.routes else []
            for key, placed in row.boxes.items():
                items += draw(self.glyphs[key], placed, theme)
                if self.glyphs[key].shape == "port":
                    drawing.ports[key] = row.y + placed.y
            if remarks and above[id(row)].items:
                items += above[id(row)].items
                drawing.width = max(drawing.width, row.x + 110)
            drawing.items.append(Layered(tuple(items), row.x, row.y))
        self.spots = self._spots(laid.rows[0])
        return drawing

    def _boxes(self) -> list[Box]:
        inputs: dict[str, list[str]] = {key: [] for key in self.glyphs}
        for wire in self.wires:
            inputs[wire.target].append(wire.source)
        return [
            self.glyphs[key].box for key in in_order(inputs, {key: i for i, key in enumerate(self.glyphs)})
        ]

    def _spots(self, row: Row) -> list[Spot]:
        spots = []
        for key, placed in row.boxes.items():
            if key in self.inner:
                x, y = placed.x, placed.top
                spots += [Spot(x + s.left, x + s.right, y + s.top, s.leaves) for s in self.inner[key]]
            elif key in self.pieces:
                top = placed.top - self.glyphs[key].box.above
                leaves = self.stylist.everywhere(self.pieces[key])
                spots.append(Spot(placed.x, placed.x + placed.width, top, leaves))
        return spots


def main_line(part: Part, key: Key, width: float, stretch: float) -> Drawing | None:
    """None if a plate is wider than the figure."""
    subject, pieces = part.subject, part.detail.main
    chart = Chart(Stylist(subject, key, pieces))
    plated = frozenset(name for name, piece in pieces.items() if piece.group and piece.look in part.plates)
    chart.add_pieces(skip=plated)
    for name, piece in pieces.items():
        if name in plated and not _plate(chart, piece, part.detail.definitions[piece.look], width):
            return None

    def offset(name: str, port: str) -> float:
        content = chart.glyphs[name].content
        return content.ports[port] - content.height / 2 if content else 0.0

    seen = set()
    for name, piece in pieces.items():
        for leaf in piece.leaves:
            for layer in subject.graph.inputs[leaf]:
                source = chart.owner[layer]
                if source != name and plated & {source, name}:
                    inner = chart.places[source][layer] if source in plated else source
                    offsets = (offset(source, f"▸out {inner}"), offset(name, f"▸in {source} {inner}"))
                    if (source, name, offsets) not in seen:
                        seen.add((source, name, offsets))
                        chart.wire(source, name, offsets=offsets)
    return chart.drawing(width, stretch=stretch, remarks=bool(subject.braces or subject.notes))


def _plate(outer: Chart, run: Piece, contents: Mapping[str, Piece], width: float) -> bool:
    """Add a run of blocks to `outer` as one block in a frame, if that fits in one row."""
    subject, key, theme = outer.subject, outer.key, outer.theme
    folder, graph = subject.folder, subject.graph
    # The definition is of the group's first block, which may lie in another run.
    example = folder.example(folder.instances[run.look])[0]
    twins = {row[0]: row[1:] for row in folder.twins([example, *run.members]).values()}
    chart = Chart(Stylist(subject, key, contents, twins))
    chart.add_pieces()
    place = {twin: chart.owner[leaf] for leaf, row in twins.items() for twin in row}
    step = {leaf: member for member in run.members for leaf in folder.leaves(member)}
    loop = run.group is not None and run.group.origin == "loop"
    edges: dict[tuple[str, str], None] = {}
    for leaf in run.leaves:
        for source in graph.inputs[leaf]:
            if source not in place:
                origin = outer.owner[source]
                inner = outer.places.get(origin, {}).get(source, origin)
                edges[chart.port(f"{origin} {inner}", "in"), place[leaf]] = None
            elif loop and step[source] != step[leaf] and graph.faces[leaf] != "recurrent":
                edges[chart.port(f"state {place[source]}", "in", "t − 1"), place[leaf]] = None
                edges[place[source], chart.port(f"state {place[source]}", "out", "t + 1")] = None
        if any(user not in place for user in graph.consumers[leaf]):
            edges[place[leaf], chart.port(place[leaf], "out")] = None
    for source, target in edges:
        chart.wire(source, target)
    content = chart.drawing(width - 24)
    if content.rows > 1:
        return False

    size, count = theme.font_size, f"×{run.count}" + (" steps" if loop else "") if run.count > 1 else ""
    room = key.width(count, size + 1, bold=True) + 3 * PLATE_PAD
    name = shorten(subject.group(run.look).name, size, max(content.width - room, 5 * size), font=theme.font)
    head = size + 2 * PLATE_PAD - 1
    full, height = max(content.width, key.width(name, size) + room), head + content.height + PLATE_PAD
    paint = Paint(mix(theme.paper, theme.faint, 0.16), theme.muted, 0.6)
    baseline = PLATE_PAD + size * CAP
    items: list[Item] = [
        Rect(0, 0, full, height, paint, 4),
        Text(PLATE_PAD + 0.5, baseline, name, size, theme.ink),
        Text(full - PLATE_PAD, baseline + 0.3, count, size + 1, theme.ink, "end", bold=True),
        Layered(tuple(content.items), 0, head),
    ]
    ports = {port: head + y for port, y in content.ports.items()}
    if full > content.width:
        items.append(
            lines(
                [Route([(content.width, y), (full, y)]) for p, y in ports.items() if "▸out" in p], outer.ink
            )
        )
    box = Box(run.id, full, height, height, weight=2 * len(run.leaves))
    glyph = Glyph(
        box, "plate", paint, content=Drawing(items, full, height, ports=ports), data=outer.stylist.data(run)
    )
    outer.glyphs[run.id] = glyph
    outer.inner[run.id] = [replace(spot, top=spot.top + head) for spot in chart.spots]
    outer.places[run.id] = place
    return True


def miniature(subject: Subject, key: Key, group: str, contents: Mapping[str, Piece], width: float) -> Drawing:
    chart = Chart(MiniatureStylist(subject, key, contents, group))
    chart.add_pieces()
    graph = subject.graph
    sources = list(dict.fromkeys(s for piece in contents.values() for s in piece.inputs if s not in contents))
    for name, piece in contents.items():
        for source in piece.inputs:
            if source not in contents:
                layer = graph.layers[source]
                aside = len(sources) > 1 and not graph.inputs[source] and not key.metrics.terse
                chart.wire(chart.port(source, "in", chart.stylist.short(own_name(layer)) * aside), name)
        if any(user not in chart.owner for leaf in piece.leaves for user in graph.consumers[leaf]):
            chart.wire(name, chart.port(name, "out"))
    return chart.drawing(width)
