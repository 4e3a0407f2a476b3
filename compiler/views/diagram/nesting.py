"""Rectangles packed into a page as tightly as a quick search finds, each in one of several sizes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

from ....renderers.scene import Point
from ...diagram.shapes import Size
from ...figure.drawing import Box

Spot = tuple[int, Point]
"""Which of its sizes a rectangle takes, and its top left corner."""
Free = tuple[float, float, float, float]
"""Left, top, right and bottom."""
_LEAST_FILLED, _SLIVER = 0.6, 18.0


def around(taken: Iterable[Box], room: Size, gap: float) -> list[Free]:
    """The free rectangles that reach a corner of the room. Gaps among the boxes are left alone."""
    width, height = room.width + gap, room.height + gap
    free: list[Free] = [(0.0, 0.0, width, height)]
    for box in taken:
        free = _without(free, (box.x, box.y, box.right + gap, box.bottom + gap))
        free = [own for own in free if (own[0] <= 0 or own[2] >= width) and (own[1] <= 0 or own[3] >= height)]
    return free


def nestings(
    choices: Sequence[Sequence[Size]], room: Size, gap: float, filled: Sequence[Box] = ()
) -> Iterator[list[Spot]]:
    """The ways found in which all fit. The first rectangle is in the top left corner.

    If it says which parts of it are `filled`, others may stand in its empty corners.
    """
    first = choices[0][0]
    least = math.prod(first) * (_LEAST_FILLED if filled else 1.0)
    least += sum(min(map(math.prod, sizes)) for sizes in choices[1:])
    if least > math.prod(room) or first.width > room.width or first.height > room.height:
        return
    free = around(filled or [Box(0.0, 0.0, *first)], room, gap)
    orders = (
        tuple(sorted(range(1, len(choices)), key=lambda at: -math.prod(map(pow, choices[at][0], powers))))
        for powers in ((0, 0), (1, 1), (0, 1), (1, 0))
    )
    for others in dict.fromkeys(orders):
        for rule in ("low", "left", "snug"):
            if found := _nested(choices, others, free, room, gap, rule):
                yield found


def _nested(
    choices: Sequence[Sequence[Size]],
    order: Sequence[int],
    free: list[Free],
    room: Size,
    gap: float,
    rule: str,
) -> list[Spot] | None:
    """By maximal free rectangles: each in turn takes the corner of the one that suits it best."""
    spots: dict[int, Spot] = {0: (0, (0.0, 0.0))}
    for at in order:
        options = []
        for number, (width, height) in enumerate(choices[at]):
            for left, top, right, bottom in free:
                spare = min(right - left - width, bottom - top - height) - gap
                if spare >= 0:
                    score = {"low": top + height, "left": left + width, "snug": spare}[rule]
                    options.append((score + width * height / room.height, top, left, number))
        if not options:
            return None
        _, y, x, number = min(options)
        spots[at] = (number, (x, y))
        free = _without(
            free, (x, y, x + choices[at][number].width + gap, y + choices[at][number].height + gap)
        )
    return [spots[at] for at in range(len(choices))]


def _without(free: Sequence[Free], taken: Free) -> list[Free]:
    parts: list[Free] = []
    for left, top, right, bottom in free:
        if taken[0] >= right or taken[2] <= left or taken[1] >= bottom or taken[3] <= top:
            parts.append((left, top, right, bottom))
        else:
            parts += [(left, top, taken[0], bottom), (taken[2], top, right, bottom)]
            parts += [(left, top, right, taken[1]), (left, taken[3], right, bottom)]
    parts = [own for own in dict.fromkeys(parts) if min(own[2] - own[0], own[3] - own[1]) > _SLIVER]
    return [
        a
        for a in parts
        if not any(a != b and b[0] <= a[0] and b[1] <= a[1] and b[2] >= a[2] and b[3] >= a[3] for b in parts)
    ]
