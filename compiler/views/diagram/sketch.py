"""A Diagram with all that the figure says of its parts, as data. It has no sizes or places yet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from ....renderers.scene import Item
from ...diagram.edits.additions import Additions
from ...diagram.edits.drawn import Drawn
from ...diagram.edits.options import Outline, Way
from ...diagram.folded import FoldedDiagram
from ...diagram.hints import Hints
from ...diagram.model import Diagram
from ...diagram.shapes import Size
from ...figure.drawing import Box

Form = Literal[Outline, "ring", "picture", "tokens", "maps", "pictogram", "brace"]
BOXES = ("box", "pill", "circle", "narrowing", "widening")
"""The forms that are an outline around a name."""


class Pictogram(Protocol):
    """One of `pictograms`, which is drawn with a Pen and a Palette."""

    def size(self, pen: Any) -> Size: ...

    def items(self, pen: Any, palette: Any, look: Look) -> Iterator[Item]:
        """From (0, 0). `look` is that of its node."""


@dataclass(frozen=True)
class Look:
    """How a node or a frame is drawn."""

    name: str = ""
    """For a ring, its sign."""
    notes: tuple[str, ...] = ()
    """What defines it, beside it."""
    sizes: tuple[str, ...] = ()
    """Notes that give way first where room is short."""
    form: Form = "box"
    role: str = ""
    """A kind of layer or a role in `palette.ROLES`, which gives its colour. Any other gets one of its own."""
    color: str | None = None
    count: str = ""
    """As "×12"."""
    frozen: bool = False
    dashed: bool = False
    bold: bool = False
    mark: str | None = None
    """Of a diff: "added", "removed" or "changed"."""
    weight: float = 1.0
    """The heaviest path runs straight."""
    tooltip: str = ""
    layers: tuple[str, ...] = ()
    """All that it stands for, in every repeat."""
    picture: str | None = None
    """A `data:` URI."""
    tokens: tuple[str, ...] = ()
    maps: tuple[int, int, int] = (0, 0, 0)
    """Height, width and channels."""
    pictogram: Pictogram | None = None
    """In a box, it is under the name."""
    enclosed: bool = False
    """Whether its notes are inside its box, which leaves both sides free for edges."""
    hollow: bool = False
    """Whether it has next to no fill, since it holds other boxes."""
    captioned: bool = True
    """False where a brace gives its name and notes."""


@dataclass(frozen=True)
class Chip:
    look: Look
    opens: str | None = None
    """The key of its inset."""

    @property
    def text(self) -> str:
        return " ".join(f"{self.look.name} {self.look.count}".split())


class Listed(Protocol):
    """A block's parts, as its box shows them."""

    @property
    def inset(self) -> Sketch: ...

    @property
    def chips(self) -> Sequence[Chip]: ...

    def boxes(self, pen: Any) -> tuple[list[Box], list[tuple[Box, str]]]: ...


@dataclass(frozen=True, eq=False)
class Sketch:
    """The overview, or one inset."""

    diagram: Diagram
    looks: Mapping[str, Look]
    """Of every node and frame."""
    folded: FoldedDiagram
    """What it shows of the network, without anything that was added to it."""
    hints: Hints = field(default_factory=Hints)
    heading: Look = field(default_factory=Look)
    """An inset's title and colour."""
    opens: Mapping[str, str] = field(default_factory=dict)
    """For each box that stands for a block, the key of its inset."""
    edits: tuple[Drawn, Additions] | None = None
    """Where the author's edits fell in it."""
    group: str = ""
    """For an inset, the key of its definition."""
    part: bool = False
    """Whether it is the inset of an encoder or a decoder, which keeps its sizes as the overview does."""
    parts: Mapping[str, Listed] = field(default_factory=dict)
    """The boxes that show their parts in place of an inset."""
    refusals: tuple[tuple[Way, str], ...] = ()
    """For each box that was to show its parts and cannot, where that was asked, and the warning."""

    @property
    def openings(self) -> list[tuple[str, str]]:
        """Each box with the key of its inset, or of the inset of a part that it shows."""
        inner = ((key, chip.opens) for key, own in self.parts.items() for chip in own.chips if chip.opens)
        return [*self.opens.items(), *inner]

    @property
    def all_looks(self) -> list[Look]:
        return [*self.looks.values(), *(chip.look for own in self.parts.values() for chip in own.chips)]


@dataclass(frozen=True, eq=False)
class Sketches:
    """All of one figure."""

    main: Sketch
    insets: Mapping[str, Sketch]
    """Each after the first sketch that has its box."""
    needed: frozenset[str] = frozenset()
    """The insets that are never left out."""
