"""Where a view would like things to lie. Both layouts take these."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Side = Literal[-1, 1]
"""Left or right of a line that runs up or down, and above or below one that runs across the page."""


@dataclass(frozen=True)
class Hints:
    """Wishes about nodes and frames, by id. One that the edges rule out is passed over."""

    main: frozenset[str] = frozenset()
    """These lie on the straight line of their frame."""
    sides: Mapping[str, Side] = field(default_factory=dict)
    """The side of the main line that a branch is on."""
    asked: frozenset[str] = frozenset()
    """The author's among `sides`. Each is of the line that its branch joins, however that is mirrored."""
    order: tuple[tuple[str, str], ...] = ()
    """The first of each pair is to the left of the second, or above it."""
    levels: tuple[tuple[str, str], ...] = ()
    """The two of each pair are equally far along the flow."""
    returning: frozenset[str] = frozenset()
    """These flow the other way, as the second leg of a U. Edges into them that are `straight` are level."""
    rails: tuple[str, ...] = ()
    """The edges from each of these run round the outside of the U as one line. The first is the innermost."""
