"""A Theme as Vega-Lite's `config`. Sizes are points, for print."""

from __future__ import annotations

from typing import Any

from .text import FONTS
from .theme import Theme, mix

MARGIN = 4
_GREYS = ["#111111", "#8a8a8a", "#555555", "#b5b5b5", "#333333", "#707070", "#9f9f9f", "#cccccc"]
# Neighbours differ in lightness as well as hue, so the first few also print apart.
_SERIES = {
    "default": "#1c72b8 #e8801a #14937c #c43a6b #7e57c2 #8d5a2b #42b9e0 #8fa818 #546078 #f08fb1",
    "colorblind": "#0072b2 #e69f00 #009e73 #d55e00 #cc79a7 #56b4e9 #332288 #999933 #882255 #777777",
}


def series_colors(theme: Theme) -> list[str]:
    """For the categories of a chart. Thin lines and dots need stronger colours than a diagram's fills."""
    if theme.base == "grey":
        return list(_GREYS)
    colors = _SERIES[theme.palette].split() if theme.palette in _SERIES else theme.group_colors(10)
    return [mix(color, "#ffffff", 0.25) for color in colors] if theme.base == "dark" else colors


def config(theme: Theme) -> dict[str, Any]:
    size, small, colors = theme.font_size, theme.small, series_colors(theme)
    # The ramp's first colour is too near the page's for a dot.
    ramp = [theme.ramp(0.2 + 0.8 * step / 8) for step in range(9)]
    words = {
        "labelFontSize": small,
        "labelColor": theme.ink,
        "labelLimit": 16 * size,
        "titleFontSize": size,
        "titleColor": theme.ink,
        "titleFontWeight": "normal",
    }
    rule = {"color": theme.line, "strokeWidth": 0.6}
    return {
        "font": FONTS[theme.font],
        "background": theme.background or "transparent",
        "padding": MARGIN,
        # The figure has one description. A label for every mark would only drown it.
        "aria": False,
        "view": {"stroke": None},
        "title": {
            "anchor": "start",
            "frame": "bounds",
            "color": theme.ink,
            "fontSize": size + 2,
            "offset": 6,
            "subtitleColor": theme.muted,
            "subtitleFontSize": small,
            "subtitlePadding": 2,
        },
        "axis": {
            **words,
            "domainColor": theme.line,
            "domainWidth": 0.5,
            "tickColor": theme.line,
            "tickWidth": 0.5,
            "tickSize": 2.5,
            "tickRound": False,
            "translate": 0,
            "gridColor": mix(theme.faint, theme.paper, 0.65),
            "gridWidth": 0.4,
            "labelOverlap": "greedy",
            "labelSeparation": 1.5,
            "labelFlush": False,
            "titlePadding": 4,
        },
        "legend": {
            **words,
            "offset": 8,
            "rowPadding": 2,
            "labelOffset": 3,
            "titlePadding": 4,
            "titleLimit": 16 * size,
            "symbolSize": 0.7 * size**2,
            "symbolStrokeWidth": 1.2,
            "symbolOpacity": 1,
            "symbolBaseFillColor": theme.muted,
            "symbolBaseStrokeColor": theme.muted,
            "symbolLimit": 16,
            "gradientThickness": size,
            "gradientVerticalMaxLength": 11 * size,
            "gradientHorizontalMaxLength": 14 * size,
            "gradientHorizontalMinLength": 8 * size,
        },
        "header": {
            **words,
            "labelFontSize": size,
            "labelFontWeight": "bold",
            "labelPadding": 3,
            "titlePadding": 3,
        },
        "facet": {"spacing": 10},
        "concat": {"spacing": 10},
        "range": {
            "category": colors,
            "ordinal": {"scheme": ramp},
            "ramp": ramp,
            "heatmap": ramp,
            "diverging": [colors[0], mix(theme.faint, theme.paper, 0.6), colors[1]],
        },
        "scale": {"zero": False, "minSize": 4, "maxSize": 120, "minFontSize": 6, "maxFontSize": 2 * size},
        # Logs leave cells empty between evaluations, and a line broken at each would not show at all.
        "mark": {"color": colors[0], "invalid": "filter"},
        "line": {"strokeWidth": 1.1},
        "point": {"size": 14, "strokeWidth": 0.7, "filled": True},
        "circle": {"size": 14},
        "square": {"size": 14},
        "bar": {"binSpacing": 0.5, "continuousBandSize": 3},
        "tick": {"thickness": 0.7},
        "rule": rule,
        "text": {"color": theme.ink, "fontSize": small},
        "boxplot": {"size": 10, "median": {"color": theme.paper}, "outliers": {"size": 6}},
        "errorband": {"band": {"opacity": 0.2}},
    }
