"""The loss with focus and context: the whole run, and beside it the steps around the chosen one."""

from __future__ import annotations

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect
from ....renderers.theme import mix
from ...data.run import Series
from ...figure.axes import x_axis_height
from ...figure.drawing import Drawing
from ...figure.scales import Scale
from ..training import marks
from ..training.limits import Cuts, extremes
from ..training.subplot import Subplot, axis_start
from .diagnosis import Diagnosis
from .plots import extent, framed, now, now_paint, steps_axis, upright

MOST_CURVES = 6

DECADES = 3
"""How far the axis follows the loss beyond what it reached by the chosen step."""


def part(diagnosis: Diagnosis, plot: Subplot, height: float) -> Drawing:
    theme, curves = plot.theme, dict(list(diagnosis.curves.items())[:MOST_CURVES])
    paints = {name: Paint(stroke=theme.series(at), width=0.8) for at, name in enumerate(curves)}
    entries = [plot.legend.stroke(paint, name) for name, paint in paints.items() if list(curves) != ["loss"]]
    entries.append(plot.legend.stroke(now_paint(theme), f"{plot.unit.capitalize()} {diagnosis.step:,}"))
    if not all(np.isfinite(each.values).all() for each in curves.values()):
        entries.append(marks.cross_entry(plot))
    if len(diagnosis.curves) > len(curves):
        entries.append(plot.legend.note(f"{len(diagnosis.curves) - len(curves)} more: pick with `scalars`"))
    near, cuts = {name: each.between(*diagnosis.near.span) for name, each in curves.items()}, Cuts()
    for shown in (curves, near):
        _cut(cuts, plot, _scale(diagnosis, shown, 0, 1), shown)
    entries += cuts.legend(plot)
    title = "Loss" if all("loss" in name.lower() for name in curves) else "Scalars"
    head = plot.heading(title, entries)
    top = head.height + 1
    bottom = max(height - x_axis_height(theme, "Step"), top + 4 * plot.line)
    middle, span = 0.54 * (plot.width), diagnosis.near.span
    first, last = diagnosis.run.span
    context, items = framed(
        plot, (axis_start(first, last), last), _scale(diagnosis, curves, top, bottom), 0, middle
    )
    focus, axis = framed(plot, span, _scale(diagnosis, near, top, bottom), middle + 7, plot.width - 5)
    wash = Paint(fill=mix(theme.faint, theme.paper, 0.72))
    left, right = context.time(span[0]), max(context.time(span[1]), context.time(span[0]) + 1)
    # The two washes and the bar above them are one shape: the right is the left, enlarged.
    behind: list[Item] = [
        Rect(left, top - 2, right - left, bottom - top + 2, wash),
        marks.polygon(
            [(left, top - 3), (focus.right, top - 3), (focus.right, top - 1.8), (left, top - 1.8)], wash
        ),
        Rect(focus.left, top - 2, focus.right - focus.left, bottom - top + 2, wash),
    ]
    items = [*head.items, *behind, *items, *axis]
    for own, shown, title in ((context, curves, ""), (focus, near, ", enlarged")):
        scale = _scale(diagnosis, shown, top, bottom)
        items += now(own, diagnosis.step, top, bottom) + steps_axis(
            own, bottom, plot.unit.capitalize() + title
        )
        for name, each in shown.items():
            items.append(Layered(tuple(_line(own, scale, each, paints[name])), role="curve", tooltip=name))
        items += _cut(Cuts(), own, scale, shown)
    return Drawing(items, plot.width, bottom + x_axis_height(theme, "Step"))


def _cut(cuts: Cuts, plot: Subplot, scale: Scale, curves: dict[str, Series]) -> list[Item]:
    return [item for each in curves.values() for item in cuts.marks(plot, scale, each.steps, each.values)]


def _scale(diagnosis: Diagnosis, curves: dict[str, Series], top: float, bottom: float) -> Scale:
    there = [each for each in curves.values() if np.isfinite(each.values).any()]
    if not there:
        return Scale(0, 1, bottom, top)
    lows, highs = zip(*(extent(each.steps, each.values, diagnosis.step, 10**DECADES) for each in there))
    values = np.concatenate([each.values[np.isfinite(each.values)] for each in there]).astype(float)
    log = diagnosis.options.scale == "log"
    if diagnosis.options.scale is None:
        log = values.min() > 0 and values.max() > 60 * values.min()
    if log and (values > 0).any():
        low = float(values[values > 0].min())
        return upright(low, max(min(values.max(), max(highs) * 10**DECADES), low), top, bottom, log=True)
    return upright(min(lows), max(highs), top, bottom)


def _line(plot: Subplot, scale: Scale, series: Series, paint: Paint) -> list[Item]:
    """A long series keeps the lowest and the highest of each stretch, so that no spike is lost."""
    steps, values = series.steps, series.values.astype(float)
    lost = ~np.isfinite(values)
    starts = steps[lost & ~np.append(False, lost[:-1])]
    starts = starts[np.diff(starts, prepend=-np.inf) > (plot.time.high - plot.time.low) / 40]
    kept = extremes(plot, steps, values)
    crosses = [item for step in starts for item in marks.cross(plot, plot.time(step), scale.end + 2)]
    return marks.line(plot, scale, steps[kept], values[kept], paint) + crosses
