"""The cube: classes over time on top, filters over time in front, and their correlation at the side."""

from __future__ import annotations

from ....renderers.scene import Item, Layered, Paint, Scene, polyline
from ...analyses.training.correlation import Correlation
from ...figure.axes import y_axis
from ...figure.drawing import Drawing, column
from ...figure.scales import Scale
from ...operator import StepError
from ..training.marks import polygon, triangle
from ..training.subplot import Subplot
from . import classes, curves
from .analysis import Analysis
from .charts import FilterCharts
from .figures import stack_of_curves
from .grid import TITLE, Grid, class_names
from .raster import CROWDED, around, is_crowded, raster
from .scene import scene, time_axis, whole_page
from .structure import Structure

LINK = 9.0
"""The room for the lines from the network to the layers' names."""


def figure(analysis: Analysis) -> Scene:
    plot, flat = whole_page([analysis]), analysis.options.form == "flat"
    depth = round((0.36 if flat else 0.3) * plot.page.width)
    most = int(depth / (plot.line + 2)) if flat else max(2, int(0.27 * plot.page.room / plot.line))
    found = analysis.correlation(most, detailed=analysis.options.grid == "detailed")
    if not found.filters:
        return _nothing(plot, analysis)
    plot = plot.inset(_label_width(plot, analysis, found), depth + (32 * plot.em if flat else 0))
    return (_flat if flat else _cube)(plot, analysis, found)


def grid_alone(analysis: Analysis) -> Scene:
    plot = whole_page([analysis])
    most = int(0.7 * plot.page.width / (plot.line + 6))
    found = analysis.correlation(most, detailed=analysis.options.grid == "detailed")
    if not found.filters:
        return _nothing(plot, analysis)
    plot = plot.inset(_label_width(plot, analysis, found), 0)
    depth, room = plot.right - plot.left, plot.page.room
    trial = _grid(plot, analysis, found, depth, room - 50, plot.line + 2)
    places = {index: (plot.left + start, plot.left + end) for index, (start, end) in trial.columns.items()}
    names = class_names(plot, analysis, places)
    room -= plot.heading(TITLE, [*trial.legend(), plot.legend.note("mini-sets seen 99+ times")]).height
    grid = _grid(plot, analysis, found, depth, room - names.height, plot.line + 2)
    body = [*grid.draw(lambda u, y: (plot.left + u, y)), *_layer_names(plot, grid)]
    parts = [plot.heading(TITLE, grid.legend()), names, Drawing(body, plot.width, grid.height)]
    return _scene(parts, grid, "The correlation of layers and classes")


def _cube(plot: Subplot, analysis: Analysis, found: Correlation) -> Scene:
    theme, left, right, depth = plot.theme, plot.left, plot.right, plot.width - plot.right
    rise = max(len(found.moments) * (plot.line + 1.25), min(0.45 * depth, 0.2 * plot.page.room))
    foot = column([curves.rate_row(plot, analysis), time_axis(plot)])
    slope, room = rise / depth, plot.page.room - rise - foot.height
    trial = _grid(plot, analysis, found, depth, room - 36, plot.line / slope)
    grid = _grid(
        plot, analysis, found, depth, room - _legends(trial, plot.time).height - 2, plot.line / slope
    )
    items = [*_front(plot, grid), *grid.draw(lambda u, y: (right + u, y - slope * u))]
    edges = around(analysis.classes.steps)
    for index, (start, end) in grid.columns.items():
        bottom, top = -slope * start - 0.25, -slope * end + 0.25
        time = plot.time.onto(left + start + 0.25 / slope, right + start + 0.25 / slope)
        shares = analysis.classes.errors[index][None] ** classes.ERROR_GAMMA
        face: list[Item] = [
            raster(shares, edges, time, top, bottom - top, theme.ramp, shear=(bottom - top) / slope)
        ]
        middle, shift = (top + bottom) / 2, (start + end) / 2
        for step, is_left, width in classes.triangles(analysis, [index], plot.time):
            reach = min(bottom - middle, 4) * (-1 if is_left else 1)
            face.append(triangle(plot, plot.time(step) + shift, middle + reach, middle, width))
        x = plot.left + shift - 3 - 0.5 * theme.small / slope
        face.append(plot.font.label(x, middle, analysis.classes.names[index], "end", room=x))
        items.append(Layered(tuple(face), role="strip", tooltip=analysis.classes.names[index]))
    for x in map(plot.time, plot.marks):
        if left <= x <= right:
            items.append(polyline([(x, 0), (x + depth, -rise)], plot.mark_paint))
    paint, low, back = Paint(stroke=theme.line, width=0.5), grid.height, right + depth
    items += [
        polygon(
            [(left, 0), (left + depth, -rise), (back, -rise), (back, low - rise), (right, low), (left, low)],
            paint,
        ),
        polyline([(left, 0), (right, 0), (back, -rise)], paint),
        polyline([(right, 0), (right, low)], paint),
    ]
    parts = [Drawing(height=rise + 1), Drawing(items, plot.width, low), foot, _legends(grid, plot.time)]
    return _scene(parts, grid, "A cube of the classes, the filters and their correlation")


def _flat(plot: Subplot, analysis: Analysis, found: Correlation) -> Scene:
    """The top is turned so that its classes stand over their columns, and the curves fill the corner."""
    theme, room, axis = plot.theme, plot.page.room, time_axis(plot)
    start = min(plot.right + 32 * plot.em, plot.width - 20)
    depth, upper = plot.width - start, round(min(0.33 * room, 16 * plot.line))
    trial = _grid(plot, analysis, found, depth, 0.45 * room, plot.line)
    room -= upper + axis.height + _legends(trial, plot.time.onto(3 * plot.line, upper - 3)).height + 2
    grid = _grid(plot, analysis, found, depth, room, plot.line)
    places = {index: (start + first, start + last) for index, (first, last) in grid.columns.items()}
    names = class_names(plot, analysis, places)
    down = plot.time.onto(names.height, upper - 3)
    top = [
        *names.items,
        *y_axis(down, start - 1, theme, plot.unit.capitalize(), ticks=down.ticks(24, whole=True)),
    ]
    edges = around(analysis.classes.steps)
    for index, (first, last) in places.items():
        shares = analysis.classes.errors[index][None] ** classes.ERROR_GAMMA
        strip: list[Item] = [
            raster(shares, edges, down, first + 0.4, last - first - 0.8, theme.ramp, upright=True)
        ]
        for step, is_left, width in classes.triangles(analysis, [index], down):
            # Over the line that the anomaly has in the grid below.
            y, moment = down(step), int(analysis.classes.steps.searchsorted(step))
            has_line = grid.detailed and moment in found.moments[index]
            x = start + grid.place(index, moment) if has_line else (first + last) / 2
            strip.append(triangle(plot, x, y + (-3.5 if is_left else 3.5), y, min(width, last - first)))
        top.append(Layered(tuple(strip), role="strip", tooltip=analysis.classes.names[index]))
    corner, height = plot.resized(plot.right + 2), upper - 3 - curves.rate_row(plot, analysis).height
    top += stack_of_curves(corner, analysis, curves.measures([analysis])[:1], height).items
    body = [*_front(plot, grid), *grid.draw(lambda u, y: (start + u, y))]
    leader = Paint(stroke=theme.faint, width=0.4, dash=(0.1, 1.5))
    for y in ((band.top + band.bottom) / 2 for band in grid.bands):
        body.append(polyline([(plot.right + 2, y), (start - 2, y)], leader))
    parts = [Drawing(top, plot.width, upper), Drawing(body, plot.width, grid.height), axis]
    parts.append(_legends(grid, down))
    return _scene(parts, grid, "The classes, the filters and their correlation")


def _grid(
    plot: Subplot, analysis: Analysis, found: Correlation, depth: float, height: float, narrowest: float
) -> Grid:
    grid = Grid(plot, analysis, found, depth, min(max(height, 30), 0.8 * plot.page.width), narrowest)
    if not grid.bands:
        count = max(each.count for sets in found.mini_sets.values() for each in sets)
        raise StepError(f"no mini-set goes with more than {count} anomalies", option="min_count")
    return grid


def _legends(grid: Grid, time: Scale) -> Drawing:
    """One for each face, after its name. `time` is the axis of the classes' strips."""
    plot, analysis, filters = grid.plot, grid.analysis, FilterCharts(grid.plot, grid.analysis)
    faces = [classes.legend(plot, analysis, time), filters.legend(), grid.legend()]
    if is_crowded(1, 1, around(analysis.classes.steps), time):
        faces[0].append(plot.legend.note(CROWDED))
    if any(filters.is_crowded([b.name], b.bottom - b.top - 2 * grid.gap, b.filters) for b in grid.bands):
        faces[1].append(plot.legend.note(CROWDED))
    titles = ["Top: classes", "Front: filters", "Side: correlation"]
    if analysis.options.form == "flat":
        titles = ["Classes", "Filters", "Correlation"]
    indent, rows = max(map(plot.bold.width, titles)) + 6, []
    for title, entries in zip(titles, faces):
        legend = plot.resized(plot.width - indent).legend.drawn(entries)
        name = plot.bold.label(0, 0.6 + plot.legend.height / 2, title)
        rows.append(Drawing([name, legend.at(indent, 0.6)], plot.width, legend.height + 2.7))
    return column(rows)


def _front(plot: Subplot, grid: Grid) -> list[Item]:
    """Each anomaly filter's change, level with its mini-set."""
    items, charts = _layer_names(plot, grid), FilterCharts(plot, grid.analysis)
    for band in grid.bands:
        chart = charts.draw(
            [band.name], band.top + grid.gap, band.bottom - band.top - 2 * grid.gap, band.filters
        )
        tooltip = f"{band.name}\n{len(band.filters)} anomaly filters"
        items.append(Layered((chart,), role="filters", tooltip=tooltip))
    return items + plot.marked(grid.height)


def _layer_names(plot: Subplot, grid: Grid) -> list[Item]:
    """The whole network, with a line from each layer that has anomaly filters to its row."""
    structure = Structure(grid.analysis)
    count, x = len(structure.layers), structure.width
    items = structure.slice(plot.theme, 0, count, grid.height, {band.name for band in grid.bands})
    taken: list[float] = []
    # Where names would collide, the taller rows keep theirs.
    for band in sorted(grid.bands, key=lambda each: each.top - each.bottom):
        y = (band.top + band.bottom) / 2
        points = [(x + 0.7, (structure.places[band.name] + 0.5) * grid.height / count), (x + LINK, y)]
        if all(abs(y - other) >= plot.line - 0.3 for other in taken):
            taken.append(y)
            words = plot.font.fit_end(
                grid.analysis.run.layer_by_name[band.name].label, plot.left - x - LINK - 4
            )
            items.append(plot.font.label(plot.left - 2.5, y, words, "end"))
            points.append((max(plot.left - 4 - plot.font.width(words), x + LINK), y))
        items.append(polyline(points, Paint(stroke=plot.theme.faint, width=0.35)))
    return items


def _label_width(plot: Subplot, analysis: Analysis, found: Correlation) -> float:
    names = max(plot.font.width(analysis.run.layer_by_name[name].label) for name in found.filters)
    return min(Structure(analysis).width + LINK + max(names, 30 * plot.em) + 5, 0.28 * plot.page.width)


def _scene(parts: list[Drawing], grid: Grid, what: str) -> Scene:
    facts = {"top": grid.found.top, "classes": len(grid.columns)}
    facts |= {"anomalous_classes": grid.analysis.anomalous_classes, "layers": len(grid.bands)}
    facts |= {"mini_sets": sum(len(band.sets) for band in grid.bands), "min_count": grid.min_count}
    return scene(grid.plot, [grid.analysis], column(parts), what, (), **facts)


def _nothing(plot: Subplot, analysis: Analysis) -> Scene:
    least = analysis.anomalies.threshold
    words = f"No class has an anomaly of {least} or more samples. Lower `threshold` to see weaker ones."
    message = "no anomaly falls where filters changed, so there is nothing to correlate"
    analysis.ctx.warn(message, option="threshold", hint=words)
    return scene(plot, [analysis], plot.heading(words), "No anomalies")
