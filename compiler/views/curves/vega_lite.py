"""The same figure as Vega-Lite, for the HTML file and for those who edit it further.

Lines and bands are data on scales. What the layout has put over them is in points from a plot's corner.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from ....renderers.chart import Spec, literal
from ....renderers.scene import Circle, Item, Layered, Paint, Path, Rect, Text, flattened
from ....renderers.vega import SCHEMA
from ....renderers.vega_theme import config
from ...figure.scales import Scale
from .layout import GAP, Layout, Placed
from .ranges import labels_of

_MOST_TOOLTIPS = 6000
_ALIGN = {"start": "left", "middle": "center", "end": "right"}


def vega_lite(layout: Layout, description: str) -> Spec:
    page, note = layout.page, layout.fonts.note
    rows = [row for at, plot in enumerate(layout.placed) for row in _rows(plot, at)]
    plots = [_plot(layout, plot, at, len(rows) <= _MOST_TOOLTIPS) for at, plot in enumerate(layout.placed)]
    body: Spec = {"concat": plots, "columns": layout.columns, "spacing": GAP}
    if layout.notes:
        style = {"fontSize": note.size, "fontWeight": "normal", "color": note.color, "orient": "bottom"}
        body["title"] = {"text": note.wrap(" ".join(layout.notes), page.inner), "offset": 4, **style}
    parts = [body]
    if layout.legend:
        size = {"width": page.inner, "height": layout.legend.height}
        parts.insert(0, {**size, "layer": _overlay(layout.legend.items)})
    title = page.fonts.title.wrap(page.options.title or "", page.inner)
    return {
        "$schema": SCHEMA,
        "description": page.options.alt or description,
        **({"title": {"text": title}} if title else {}),
        "vconcat": parts,
        "spacing": 4,
        "config": config(page.theme),
        "usermeta": {"usage": "Point at a line for its values."},
        "data": {"values": rows},
    }


def _rows(plot: Placed, index: int) -> Iterator[Spec]:
    """A row for each point of each piece of a line, and of each stretch of a band."""
    for number, stroke in enumerate(plot.framed.strokes):
        trace, kind = stroke.trace, "run" if stroke.is_faint else "line"
        parts = [(part, "partial" if partial else kind) for part, partial in stroke.pieces]
        for at, (part, mark) in enumerate([*parts, *((part, "band") for part in stroke.bands)]):
            head = {
                "plot": index,
                "method": stroke.line.method.label,
                "mark": mark,
                "piece": f"{number}.{at}",
            }
            columns = (
                each[part].tolist() for each in (stroke.x, stroke.y, trace.low, trace.high, trace.count)
            )
            for x, y, low, high, count in zip(*columns):
                edges = {"low": _short(low), "high": _short(high)} if abs(high - low) < float("inf") else {}
                yield {**head, "x": x, "value": _short(y), **edges, "runs": count}


def _short(value: float) -> float:
    return float(f"{min(max(value, -1e308), 1e308):.9g}")


def _plot(layout: Layout, plot: Placed, index: int, has_tooltips: bool) -> Spec:
    pen, strokes = layout.pen, plot.framed.strokes
    colors = {stroke.line.method.label: pen.look(stroke.line).color for stroke in strokes}
    x, y = (
        _channel("x", plot.x, plot.x_ticks, plot.x_title),
        _channel("value", plot.y, plot.y_ticks, plot.y_title),
    )
    x["axis"]["grid"] = False
    scale = {"domain": list(colors), "range": list(colors.values())}
    shared = {"x": x, "color": {"field": "method", "type": "nominal", "scale": scale, "legend": None}}
    pieces = {**shared, "detail": {"field": "piece", "type": "nominal"}}

    def layer(marks: list[str], mark: Spec, encoding: Spec, *more: Spec) -> Spec:
        chosen = [
            {"filter": {"field": "plot", "equal": index}},
            {"filter": {"field": "mark", "oneOf": marks}},
        ]
        return {"transform": [*chosen, *more], "mark": {**mark, "clip": True}, "encoding": encoding}

    # A log scale has no place for a band's edge at zero or below.
    floor = {"calculate": f"max(datum.low, {plot.y.low!r})", "as": "floor"}
    edges = {"y": {**y, "field": "floor"}, "y2": {"field": "high"}}
    layers = [layer(["band"], {"type": "area", "opacity": pen.band_opacity}, {**pieces, **edges}, floor)]
    paints = {
        "run" if stroke.is_faint else "partial" if piece.is_partial else "line": pen.paint(
            stroke, piece.is_partial
        )
        for stroke in strokes
        for piece in stroke.pieces
    }
    for kind, paint in paints.items():
        style = {key: value for key, value in _style(paint).items() if key not in ("fill", "stroke")}
        encoding = {**pieces, "y": y, "tooltip": {"field": "method"}}
        layers.append(layer([kind], {"type": "line", "order": False, **style}, encoding))
    if alone := [
        f"{n}.{at}" for n, s in enumerate(strokes) for at, p in enumerate(s.pieces) if len(s.x[p.points]) == 1
    ]:
        only = {"filter": {"field": "piece", "oneOf": alone}}
        layers.append(
            layer(list(paints), {"type": "circle", "size": 5, "opacity": 1}, {**shared, "y": y}, only)
        )
    if has_tooltips:
        titles = {"x": plot.x_title, "value": plot.framed.plot.metric}
        fields = ("method", "x", "value", "low", "high", "runs")
        tooltip = [{"field": name, "title": titles.get(name, name)} for name in fields]
        mark = {"type": "circle", "size": 30, "opacity": 0}
        layers.append(layer(["line", "partial"], mark, {**shared, "y": y, "tooltip": tooltip}))
    heading = {"text": plot.heading, "fontSize": layout.fonts.heading.size, "frame": "group", "offset": 3}
    return {
        **({"title": heading} if plot.heading else {}),
        "width": plot.x.end,
        "height": plot.y.start,
        "layer": [*layers, *_overlay(plot.overlay)],
    }


def _channel(field: str, scale: Scale, ticks: list[float], title: str) -> Spec:
    labels = f"[{', '.join(map(literal, labels_of(ticks, scale)))}][indexof({ticks!r}, datum.value)]"
    return {
        "field": field,
        "type": "quantitative",
        "scale": {"type": "log" if scale.log else "linear", "domain": [scale.low, scale.high], "nice": False},
        "axis": {"title": title or None, "values": ticks, "labelExpr": labels},
    }


def _style(paint: Paint) -> Spec:
    found = {"fill": paint.fill, "stroke": paint.stroke, "strokeWidth": paint.width, "opacity": paint.opacity}
    return {**found, "strokeCap": "round", "strokeJoin": "round"} | (
        {"strokeDash": list(paint.dash)} if paint.dash else {}
    )


def _overlay(items: Iterable[Item]) -> list[Spec]:
    """Neighbours of one style share a layer."""
    layers = []
    for mark, alike in groupby(_marks(items, 0.0, 0.0), key=lambda each: each[0]):
        rows = [{**row, "shape": at} for at, (_, own) in enumerate(alike) for row in own]
        encoding: Spec = {
            axis: {"field": axis, "type": "quantitative", "scale": None, "axis": None} for axis in "xy"
        }
        if mark["type"] == "line":
            encoding |= {"detail": {"field": "shape", "type": "nominal"}}
        elif mark["type"] == "text":
            encoding["text"] = {"field": "text"}
        layers.append({"data": {"values": rows}, "mark": mark, "encoding": encoding})
    return layers


def _marks(items: Iterable[Item], dx: float, dy: float) -> Iterator[tuple[Spec, list[Spec]]]:
    def row(x: float, y: float, **more: Any) -> Spec:
        return {"x": round(x + dx, 2), "y": round(y + dy, 2), **more}

    for item in items:
        if isinstance(item, Layered):
            yield from _marks(item.items, dx + item.x, dy + item.y)
        elif isinstance(item, Text):
            font = {
                "fontSize": item.size,
                "fontWeight": "bold" if item.bold else "normal",
                "color": item.color,
            }
            mark = {"type": "text", "align": _ALIGN[item.anchor], "baseline": "alphabetic", **font}
            yield mark, [row(item.x, item.y, text=item.text)]
        elif isinstance(item, Circle):
            yield (
                {"type": "point", "size": round(4 * item.radius**2, 2), **_style(item.paint)},
                [row(item.x, item.y)],
            )
        elif isinstance(item, Rect):
            corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
            points = [
                row(item.x + right * item.width, item.y + down * item.height) for right, down in corners
            ]
            yield {"type": "line", "order": False, **_style(item.paint)}, points
        elif isinstance(item, Path):
            for line in flattened(item.commands, 1):
                yield {"type": "line", "order": False, **_style(item.paint)}, [row(*point) for point in line]
