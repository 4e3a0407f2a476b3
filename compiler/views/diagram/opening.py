"""The insides of blocks for the HTML page, in the boxes and colours of the figure."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

from ....renderers.scene import Interaction
from ...analyses.network.folding import FoldedNode
from ...diagram.explorer.insides import Inside, with_closed_blocks
from ...diagram.explorer.page import Painted, interaction
from ...diagram.hints import Hints
from ...diagram.shapes import Direction
from ...diagram.tracks.arrangement import arrange
from ...figure.drawing import Drawing
from .candidate import Fitted
from .editing import with_edits
from .lettering import AIRY, ROOMY, Lettering
from .looks import Looks
from .painting import Painter
from .palette import Palette
from .pane import Pane
from .resolved import Resolved
from .sketch import Sketch

_ONWARD: dict[Direction, tuple[int, int]] = {"right": (1, 0), "left": (-1, 0), "down": (0, 1), "up": (0, -1)}


def explorer(resolved: Resolved, fitted: Fitted, palette: Palette) -> Interaction:
    resolved, placed = copy(resolved), fitted.main.placed
    resolved.edited = with_closed_blocks(resolved.edited)
    resolved.hierarchy = resolved.edited.hierarchy
    figure = Painted(Drawing(), placed.diagram, list(placed.edges))
    opener = _Opener(resolved, fitted, palette)
    return interaction(resolved.edited, fitted.main.sketch.folded, figure, opener)


class _Opener:
    tint = 0.25

    def __init__(self, resolved: Resolved, fitted: Fitted, palette: Palette) -> None:
        self.resolved, self.theme, self.direction = resolved, palette.theme, fitted.candidate.direction
        self._figure, self._placed = palette, fitted.main.placed
        self._looks = [
            look for pane in (fitted.main, *fitted.insets.values()) for look in pane.sketch.all_looks
        ]

    def name(self, node: FoldedNode) -> str:
        assert node.group is not None
        given = self.resolved.edited.name_of(node.group.id)
        return given or self.resolved.layer_words.get(node.group.id) or node.group.name

    def direction_at(self, key: str) -> Direction:
        placed, onward = self._placed, 0
        x, y = _ONWARD[self.direction]
        for edge, own in placed.edges.items():
            for end, (a, b) in ((edge.source, own.route[:2]), (edge.target, own.route[-2:])):
                if not edge.aside and key in (end, *placed.diagram.around(end)):
                    along = (b.x - a.x) * x + (b.y - a.y) * y
                    onward += (along > 0.1) - (along < -0.1)
        return self.direction if onward >= 0 else next(way for way, own in _ONWARD.items() if own == (-x, -y))

    def styled(self, inside: Inside, direction: Direction) -> tuple[Hashable, Callable[[], Painted]]:
        folded, faces = inside.folded, self.resolved.graph.faces
        looks = Looks(self.resolved, folded).all()
        looks |= {
            key: replace(looks[key], notes=(own, *looks[key].notes)) for key, own in inside.captions.items()
        }
        # Queries, keys and values stand side by side, wherever they come from.
        fed = {
            edge.target for edge in folded.diagram.edges if not edge.side and faces.get(edge.target) != "core"
        }
        edges = tuple(replace(edge, aside=edge.side and edge.target in fed) for edge in folded.diagram.edges)
        hints = Hints(main=frozenset([f"entry {inside.reads[0]}"] if inside.reads[1:] else ()))
        sketch = Sketch(replace(folded.diagram, edges=edges), looks, folded, hints)
        sketch = with_edits(self.resolved, sketch, opened=True)
        self._looks += sketch.looks.values()
        shown = tuple(replace(look, tooltip="", layers=()) for look in sketch.looks.values())
        return shown, partial(self._painted, sketch, direction)

    @cached_property
    def _palette(self) -> Palette:
        return self._figure.with_more(self._looks)

    def _painted(self, sketch: Sketch, direction: Direction) -> Painted:
        for density in (ROOMY, AIRY):
            lettering = Lettering(sketch, self.theme, density, direction)
            placed = Pane(lettering, arrange(lettering.measured)).placed
            if not placed.faults:
                break
        else:
            self.resolved.ctx.warn(f"in a block that the HTML page opens, {placed.faults[0]}")
        return Painted(
            Painter(lettering, placed, self._palette).drawing(), placed.diagram, list(placed.edges)
        )
