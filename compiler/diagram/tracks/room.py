"""What a view tells the layout: the room that things need. In points."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields

from ..hints import Hints
from ..model import Diagram, Edge
from ..shapes import NO_SIZE, Direction, Size

BRACE = 6.0
"""From a brace's ends to its tip."""


@dataclass(frozen=True)
class Footprint:
    """A node as it stands on the page."""

    size: Size = NO_SIZE
    note: Size = NO_SIZE
    """Of the text beside it."""
    ring: bool = False
    """It is a small circle, which takes one edge from each side."""
    weight: float = 1.0
    """The heaviest path is the one that runs straight."""
    widens: bool = False
    """It may grow across the flow, to span the branches that it joins."""
    centred: bool = False
    """If it only feeds several branches, or only joins them, it stands midway between them."""
    headed: bool = False
    """Like a table, it takes an edge from the side only at its top or left, and others only at its front."""


@dataclass(frozen=True)
class Gaps:
    along: float = 8.5
    """From one node to the next."""
    across: float = 6.0
    """Between things that stand side by side."""
    padding: float = 4.5
    """On both sides of a frame's outline."""
    arrow: float = 3.6
    """The length of an arrowhead."""
    pitch: float = 3.0
    """Between lines that run side by side."""
    slack: float = 1.0
    """The room that is kept for each line that forks, joins or has a label, over the least."""
    note: float = 3.0
    """From a node to its note."""

    @property
    def stub(self) -> float:
        """The straight end of an edge."""
        return self.arrow + 1.6


@dataclass(frozen=True)
class Measured:
    """A Diagram with all that its layout depends on."""

    diagram: Diagram
    footprints: Mapping[str, Footprint]
    direction: Direction = "up"
    gaps: Gaps = Gaps()
    headings: Mapping[str, Size] = field(default_factory=dict)
    """Of frames."""
    labels: Mapping[Edge, Size] = field(default_factory=dict)
    hints: Hints = field(default_factory=Hints)
    braced: frozenset[str] = frozenset()
    """The frames that are a brace along one side, with text at its tip. Their heading holds both."""

    def __hash__(self) -> int:
        return hash((self.diagram, self.direction, self.gaps, *self.footprints.values()))

    @property
    def ordered(self) -> Hashable:
        """The order of the keys in its mappings, which `==` overlooks and a layout may follow."""
        values = (getattr(part, own.name) for part in (self, self.hints) for own in fields(part))
        return tuple(tuple(value) for value in values if isinstance(value, Mapping))

    @property
    def upright(self) -> bool:
        return self.direction in ("up", "down")
