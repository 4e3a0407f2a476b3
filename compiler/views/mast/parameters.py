"""The results against each parameter, in small plots that share the objective's axis."""

from __future__ import annotations

import numpy as np

from ...analyses.search.influence import Influence
from .axis import Axis
from .data import PlotData
from .dimensions import spread
from .grid import Plot, inline, line_mark

NARROWEST = 11.5
"""In multiples of the type size."""


def across(data: PlotData, width: int) -> int:
    """How many plots fit side by side."""
    left = data.plot(data.axis, width, 81, 0, 0).left
    return max(1, int((width - left) // (NARROWEST * data.theme.font_size)))


def parameter_plots(
    data: PlotData,
    found: list[Influence],
    width: int,
    height: int,
    top: int,
    *,
    slots: int = 0,
    titled: bool = True,
) -> list[Plot]:
    """One row. It has `slots` places, where it should line up with a fuller one."""
    whole = data.plot(data.axis, width, height, top, 0, titled=titled)
    each_width, plots = whole.width // (slots or len(found)), list[Plot]()
    data.put("value", data.heights)
    for each in found:
        plot = Plot(each_width - 7, whole.height, 0 if plots else whole.left, top, 7, whole.bottom)
        number = len(data.facts.setdefault("parameters", {}))
        data.facts["parameters"][each.name] = round(each.share, 4)
        axis, places = _axis(data, each, plot.width)
        data.put(f"setting{number}", places)
        x = axis.channel(f"setting{number}", "x", plot.width, data.fonts)
        y = data.axis.channel("value", "y", plot.height, data.fonts, titled=titled and not plots)
        if plots:
            y["axis"] |= {"labels": False, "ticks": False, "minExtent": 0, "maxExtent": 0}
        points = axis.onto(0, plot.width).places(places), data.axis.onto(0, plot.height).places(data.heights)
        plot.layers += data.dots(f"setting{number}_dots", x, y, *points, size=0.6 * data.dot_size())
        if each.medians:
            mark = line_mark(1.1)
            if each.choices:
                size = 0.7 * plot.width / len(each.choices)
                mark = {"type": "tick", "orient": "horizontal", "thickness": 1.2, "size": size, "opacity": 1}
            mark |= {"color": data.mean_color, "clip": True}
            heights = np.clip(data.scale.held(np.array([y for _, y in each.medians])), *data.axis.reach())
            rows = [{"x": x, "y": y} for (x, _), y in zip(each.medians, heights.tolist())]
            plot.layers.insert(1, inline(rows, mark, x=axis.position("x"), y=data.axis.position("y")))
            data.in_legend["medians"] = data.in_legend.get("medians") or not each.choices
        plot.layers[:0] = data.off_scale(data.scale, labelled=not plots)
        plots.append(plot)
    return plots


def _axis(data: PlotData, each: Influence, width: int) -> tuple[Axis, np.ndarray]:
    font, share = data.fonts.body, f" ({each.share:.0%})" if each.medians else ""
    title = font.fit(each.name, width + 6 - font.width(share)) + share
    if not each.choices:
        whole = bool((each.places[np.isfinite(each.places)] % 1 == 0).all())
        return Axis.over(title, each.places, log=each.log, pad=(0.07, 0.07), whole=whole), each.places
    axis = Axis(-0.5, len(each.choices) - 0.5, title=title, choices=tuple(each.choices))
    return axis, each.places + 0.55 * spread(len(each.places))
