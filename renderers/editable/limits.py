"""What an editor cannot hold."""

from __future__ import annotations

from collections.abc import Sequence

from .model import Part, walk

MAX_SHAPES = 20_000


class TooLarge(Exception):
    """Says which limit of which program the figure passes."""


def refuse_crowds(parts: Sequence[Part], program: str) -> None:
    if (count := sum(1 for _ in walk(parts))) > MAX_SHAPES:
        most = f"at most {MAX_SHAPES:,} (MAX_SHAPES)"
        raise TooLarge(f"it has {count:,} shapes, and netfig gives {program} {most}")
