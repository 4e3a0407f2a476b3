"""One sketch on its way to the page: lettered, arranged and, once it is chosen, routed."""

from __future__ import annotations

import copy
import math
from itertools import pairwise

from ....renderers.scene import Item, Point
from ...diagram.placed import PlacedDiagram
from ...diagram.shapes import NO_SIZE, Size
from ...diagram.tracks.arrangement import Arrangement
from ...diagram.tracks.layout import lay_out
from ...diagram.tracks.parts import middle
from ...diagram.tracks.wrapping import wrapped
from ...figure.drawing import Box, Drawing
from .lettering import LEADING, Lettering, block_size
from .painting import Painter
from .palette import Palette


class Pane:
    """The overview, or an inset with its outline and title. It is wrapped to be at most `length` long."""

    def __init__(self, lettering: Lettering, arrangement: Arrangement, length: float = math.inf) -> None:
        self.lettering, self.sketch = lettering, lettering.sketch
        heading, gaps = self.sketch.heading, lettering.measured.gaps
        self.title_font = lettering.font.but(bold=True)
        self.pad = gaps.padding + 0.5 if heading.name else 0.0
        room = max(arrangement.size.width, lettering.density.name_width * lettering.scale)
        self.title = lettering.broken(heading.name, self.title_font, room / lettering.scale)
        notes = [*heading.notes, *(heading.sizes if lettering.density.sizes else ())]
        self.notes = lettering.listed(notes, room / lettering.scale)
        self.band = block_size(self.title, self.title_font).height
        self.band += block_size(self.notes, lettering.note_font).height
        self._widths = [*map(self.title_font.width, self.title), *map(lettering.note_font.width, self.notes)]
        self.band += 0.5 * self.pad
        self.length = length - 2 * self.pad - (self.band if lettering.upright else 0.0)
        self.arrangement = wrapped(arrangement, self.length)
        self._least = NO_SIZE
        self._placed: PlacedDiagram | None = None

    @property
    def is_routed(self) -> bool:
        return self._placed is not None

    def route(self) -> PlacedDiagram:
        self._placed = self._placed or lay_out(self.lettering.measured, self.length, self.arrangement)
        return self._placed

    @property
    def placed(self) -> PlacedDiagram:
        return self.route()

    @property
    def size(self) -> Size:
        """It may grow a little when its edges are routed."""
        width, height = (self._placed.width, self._placed.height) if self._placed else self.arrangement.size
        own = max([width, *self._widths]) + 2 * self.pad, height + self.band + 2 * self.pad
        return Size(*map(max, own, self._least))

    def enlarged(self, size: Size) -> Pane:
        """The same, with more room around its contents."""
        pane = copy.copy(self)
        pane._least = size
        return pane

    def middle_of(self, key: str) -> Point:
        """About where a node lies, before edges are routed."""
        part, bounds, direction = self.arrangement.part, self.arrangement.bounds, self.lettering.direction
        along, across = middle(part.boxes[key]) - bounds.x, part.axes[key] - bounds.y
        along = bounds.width - along if direction in ("up", "left") else along
        x, y = (across, along) if self.lettering.upright else (along, across)
        return x + self.pad, y + self.pad + self.band

    def filled(self) -> list[Box]:
        """The boxes, texts and lines of the overview. Before edges are routed, about where they will be."""
        if placed := self._placed:
            boxes = [box for node in placed.nodes.values() for box in (node.box, node.note)]
            boxes += [frame.box for frame in placed.frames.values()]
            boxes += [edge.label for edge in placed.edges.values()]
            for a, b in (pair for edge in placed.edges.values() for pair in pairwise(edge.route)):
                boxes.append(Box(min(a.x, b.x), min(a.y, b.y), abs(a.x - b.x), abs(a.y - b.y)))
            return [box for box in boxes if box]
        bounds, found = self.arrangement.bounds, []
        for box in self.arrangement.part.outline:
            back = self.lettering.direction in ("up", "left")
            along, across = bounds.right - box.right if back else box.x - bounds.x, box.y - bounds.y
            turned = Box(across, along, box.height, box.width)
            found.append(turned if self.lettering.upright else Box(along, across, box.width, box.height))
        return found

    @property
    def origin(self) -> Point:
        """Of the placed diagram, in the pane."""
        return (self.size.width - self.placed.width) / 2, (
            self.size.height - self.placed.height + self.band
        ) / 2

    @property
    def title_box(self) -> Box:
        return Box(self.pad, self.pad, self.size.width - 2 * self.pad, self.band)

    def drawing(self, palette: Palette, prefix: str = "") -> Drawing:
        heading, size = self.sketch.heading, self.size
        if not heading.name:
            return Painter(self.lettering, self.placed, palette, prefix).drawing().grouped("network")
        content = Painter(self.lettering, self.placed, palette, f"{prefix}{heading.name}/").drawing()
        items: list[Item] = [Box(0.0, 0.0, *size).rect(palette.inset(heading), 5.0), content.at(*self.origin)]
        y = self.pad - 0.5
        lines = [(self.title_font, own) for own in self.title] + [
            (self.lettering.note_font, own) for own in self.notes
        ]
        texts = []
        for font, line in lines:
            above, below = font.overhang(line)
            texts.append(font.label(size.width / 2, y + above + LEADING * font.size / 2, line, "middle"))
            y += above + LEADING * font.size + below
        edits, group = self.sketch.edits, self.sketch.group
        about = edits[0].about_all(group, heading.name) if edits and group else None
        return Drawing([*items, *texts], *size).grouped("definition", {"name": heading.name}, about)
