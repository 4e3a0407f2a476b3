"""Each plot with its ranges, and the points that are left of its lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...figure.scales import Scale
from .events import Event, events_of
from .inset import Zoom
from .lines import Plot
from .options import CurvesOptions
from .ranges import within, x_scale, y_scale
from .strokes import Stroke, strips_for, strokes_of

_ZOOMED = 0.25
"""The share of the axis that an inset shows by default."""


@dataclass(frozen=True)
class Framed:
    plot: Plot
    x: Scale
    y: Scale
    strokes: Sequence[Stroke]
    events: Sequence[Event]
    zoom: Zoom | None = None

    @property
    def main(self) -> list[Stroke]:
        return [stroke for stroke in self.strokes if not stroke.is_faint]


def framed(plots: Sequence[Plot], options: CurvesOptions, width: float) -> list[Framed]:
    """The plots of one facet share their x. `width` is the most that one of them will have."""
    lines = [line for plot in plots for line in plot.lines]
    strips = strips_for(lines, width, each=options.each, share=0.66 if options.inset else 1.0)
    log, found = options.is_log("y"), []
    for plot in plots:
        alike = [line for other in plots if other.facet == plot.facet for line in other.lines]
        x = x_scale(alike or lines, options.x_range, options.is_log("x"))
        strokes = strokes_of(plot.lines, strips, (x.low, x.high), log_y=log, each=options.each)
        events = [event for line in plot.lines for event in events_of(line)]
        found.append(Framed(plot, x, y_scale(strokes, x, log), strokes, events))
    for at, each in enumerate(found):
        peers = [o.y for o in found if options.share and o.strokes and o.plot.metric == each.plot.metric]
        y = Scale(min(o.low for o in peers), max(o.high for o in peers), log=log) if peers else each.y
        if each.strokes:
            y = within(y, options.y_range, "y_range")
        found[at] = replace(each, y=y, zoom=_zoom(each, options, max(2, strips // 2)))
    return found


def _zoom(whole: Framed, options: CurvesOptions, strips: int) -> Zoom | None:
    if not options.inset or not whole.strokes:
        return None
    log, x = options.is_log("y"), whole.x
    x = within(x, options.inset.x or [x.value(1 - _ZOOMED), None], ("inset", "x"))
    strokes = strokes_of(whole.plot.lines, strips, (x.low, x.high), log_y=log, each=options.each)
    main = [stroke for stroke in strokes if not stroke.is_faint]
    return Zoom(x, within(y_scale(main, x, log, bands=False), options.inset.y, ("inset", "y")), strokes)
