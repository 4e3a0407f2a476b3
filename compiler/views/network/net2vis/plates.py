"""A run of blocks drawn in place: once, in a frame, with its count."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from .....renderers.scene import Item, Layered, Paint, Rect, Text
from .....renderers.text import shorten
from .....renderers.theme import mix
from ....analyses.network.folding import Piece
from ....layout.boxes import Box, Route
from .chart import Chart
from .glyphs import CAP, Drawing, Glyph, lines
from .stylist import Stylist

PAD = 4.0


def add_plate(
    outer: Chart, run: Piece, contents: Mapping[str, Piece], width: float, from_above: str | None = None
) -> bool:
    """Add a run to `outer` as one glyph, if its contents fit in one row.

    The layer `from_above` gets no port: the caller leads it in from the top, so the skips pass below.
    """
    subject = outer.subject
    folder, graph = subject.folder, subject.graph
    # The definition is of the group's first block, which may lie in another run.
    example = folder.example(folder.instances[run.look])[0]
    twins = {row[0]: row[1:] for row in folder.twins([example, *run.members]).values()}
    chart = Chart(Stylist(subject, outer.key, contents, twins))
    chart.add_pieces()
    place = {twin: chart.owner[leaf] for leaf, row in twins.items() for twin in row}
    step = {leaf: member for member in run.members for leaf in folder.leaves(member)}
    loop = run.group is not None and run.group.origin == "loop"
    edges: dict[tuple[str, str], None] = {}
    for leaf in run.leaves:
        for source in graph.inputs[leaf]:
            if source not in place and source != from_above:
                edges[chart.port(outer.origin(source), "in"), place[leaf]] = None
            elif loop and source in place and step[source] != step[leaf]:
                edges[chart.port(f"state {place[source]}", "in", "  t − 1"), place[leaf]] = None
                edges[place[source], chart.port(f"state {place[source]}", "out", "t + 1  ")] = None
        if any(user not in place for user in graph.consumers[leaf]):
            edges[place[leaf], chart.port(place[leaf], "out")] = None
    for source, target in edges:
        chart.wire(source, target)
    content = chart.drawing(width - 24, mirror=from_above is not None)
    if content.rows > 1:
        return False

    count = f"×{run.count}" + (" steps" if loop else ", shared" * folder.tied(run)) if run.count > 1 else ""
    framed, head = _framed(outer, subject.group(run.look).name, count, content, low=from_above is not None)
    box = Box(run.id, framed.width, framed.height, framed.height, weight=2 * len(run.leaves))
    outer.glyphs[run.id] = Glyph(box, "plate", Paint(width=0.6), content=framed, data=outer.stylist.data(run))
    outer.inner[run.id] = [replace(spot, top=spot.top + head) for spot in chart.spots]
    outer.places[run.id] = place
    return True


def _framed(outer: Chart, name: str, count: str, content: Drawing, *, low: bool) -> tuple[Drawing, float]:
    """The frame around `content`, and how far down in it that lies. `low` puts the heading at the bottom."""
    key, theme = outer.key, outer.theme
    size = theme.font_size
    room = key.width(count, size + 1, bold=True) + 3 * PAD
    name = shorten(name, size, max(content.width - room, 5 * size), font=theme.font)
    band = size + 2 * PAD - 1
    width, height = max(content.width, key.width(name, size) + room), band + content.height + PAD
    head, baseline = (PAD, height - PAD - 0.5) if low else (band, PAD + size * CAP)
    items: list[Item] = [
        Rect(0, 0, width, height, Paint(mix(theme.paper, theme.faint, 0.16), theme.muted, 0.6), 4),
        Text(PAD + 0.5, baseline, name, size, theme.ink),
        Text(width - PAD, baseline + 0.3, count, size + 1, theme.ink, "end", bold=True),
        Layered(tuple(content.items), 0, head),
    ]
    ports = {port: head + y for port, y in content.ports.items()}
    if width > content.width:
        exits = [Route([(content.width, y), (width, y)]) for port, y in ports.items() if "▸out" in port]
        items.append(lines(exits, outer.ink))
    return Drawing(items, width, height, ports=ports), head
