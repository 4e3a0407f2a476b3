"""Where runs ended early, failed, or logged a value that is not finite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ....renderers.scene import Item, Layered, Paint, Path
from ...figure.scales import Scale
from .lines import Line
from .strokes import Pen, places

Kind = Literal["ended", "failed", "non-finite"]
_MOST_CROSSES = 12
"""For one run."""


class Event(NamedTuple):
    line: Line
    kind: Kind
    x: float
    y: float
    """On the method's line, and NaN if that has no value there."""


def events_of(line: Line) -> list[Event]:
    import numpy as np

    aggregate = line.aggregate
    found: list[tuple[Kind, float]] = []
    for points in aggregate.curves:
        bad = ~np.isfinite(points.y)
        onsets = np.flatnonzero(bad & ~np.append(False, bad[:-1]))
        onsets = onsets[np.linspace(0, len(onsets) - 1, min(len(onsets), _MOST_CROSSES)).astype(int)]
        found += [("non-finite", points.x[max(0, at - 1)]) for at in onsets]
        if points.failed and not bad[-1]:
            found.append(("failed", points.x[-1]))
        elif points not in aggregate.finishers and not bad[-1]:
            found.append(("ended", points.x[-1]))
    if not found:
        return []
    found = sorted(set(found), key=lambda each: each[::-1])
    at = np.clip([place for _, place in found], aggregate.x[0], aggregate.x[-1])
    ys = aggregate.centre_at(at).tolist()
    return [Event(line, kind, x, y) for (kind, _), x, y in zip(found, line.x_of(at).tolist(), ys)]


def event_marks(events: Sequence[Event], pen: Pen, x: Scale, y: Scale) -> list[Item]:
    """A tick where a run ended, and a cross where it failed. Beyond the range of y, they are at its edge."""
    marks: dict[tuple[str, bool, int, int], Item] = {}
    for event in (each for each in events if x.low <= each.x <= x.high):
        value = y.high if math.isnan(event.y) else min(max(event.y, y.low), y.high)
        ((at_x, at_y),) = places([event.x], [value], x, y)
        size, is_end = 2.2 * pen.unit, event.kind == "ended"
        arms = [(0.0, 1.2 * size)] if is_end else [(size, size), (size, -size)]
        commands = tuple(
            c for dx, dy in arms for c in (("M", at_x - dx, at_y - dy), ("L", at_x + dx, at_y + dy))
        )
        halo, ink = (
            Paint(None, pen.theme.paper, 2 * pen.unit),
            Paint(None, pen.look(event.line).ink, pen.unit),
        )
        mark = Layered(
            (Path(commands, halo), Path(commands, ink)), role="run-ended" if is_end else "run-failed"
        )
        marks[event.line.method.key, is_end, round(at_x / 2), round(at_y / 2)] = mark
    return list(marks.values())
