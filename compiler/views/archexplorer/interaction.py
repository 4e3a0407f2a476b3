"""What the HTML page needs to zoom, filter, select and compare by itself."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Interaction, Item, Paint
from ...analyses.space.traits import op_words
from ...figure.drawing import Drawing
from .explorer import Explorer
from .glyphs import SIDES, end_paints, shape_of, skeleton
from .histograms import bar_colors
from .map import DOT, FADED, outline_color
from .palette import accent
from .placement import Placement
from .zoom import enterable

HINT = "Click to select, Shift-drag a lasso, double-click a cluster to enter it, drag on a histogram."
MAX_WHOLE, MAX_BEST = 20_000, 2000
"""A page holds all of a space up to the first size. Of a larger one it holds what it draws, and the best."""
_SCRIPTS = ("state.js", "comparison.js", "filters.js", "listing.js", "explorer.js")


def _held(explorer: Explorer, placed: Mapping[str, Placement]) -> NDArray[Any]:
    every = np.arange(len(explorer.space))
    if len(every) <= MAX_WHOLE:
        return every
    lists = every, explorer.rows[explorer.kept[explorer.rows]], *(group.rows for group in explorer.groups)
    best = [explorer.ranked(rows)[:MAX_BEST] for rows in lists]
    return np.unique(np.concatenate([*best, *(each.rows for each in placed.values())]))


def interaction(
    explorer: Explorer,
    placed: Mapping[str, Placement],
    levels: Mapping[str, tuple[Item, ...]],
    zoom: str,
    comparison: Drawing | None,
) -> Interaction:
    """`comparison` is the part of the figure that the page draws anew for the reader's choices."""
    space, palette, theme, options = explorer.space, explorer.palette, explorer.theme, explorer.options
    assert space.leaf is not None
    rows, order = _held(explorer, placed), options.sort or space.score
    wires = space.live[1][rows]
    _, firsts, shape = np.unique(np.packbits(wires.reshape(len(rows), -1), 1), True, True, axis=0)

    def colors(paint: Paint) -> list[str | None]:
        return [paint.fill, paint.stroke]

    data = {
        "rows": rows.tolist(),
        "names": [space.name_of(row) for row in rows.tolist()],
        "places": np.argsort(explorer.ranked(rows)).tolist(),
        "order": order and {"name": order, "descending": bool(options.sort) or space.maximize},
        "clusters": [cluster.name for cluster in space.clusters],
        "leaves": space.leaf[rows].tolist(),
        "where": options.where,
        "select": None if options.lasso else options.select or None,
        "shades": palette.levels(space.merit[rows]).tolist(),
        "failing": np.flatnonzero(~explorer.conditioned[rows]).tolist(),
        "selected": sorted(
            {i for group in explorer.groups for i in np.flatnonzero(np.isin(rows, group.rows)).tolist()}
        ),
        "axes": [
            {
                "name": axis.name,
                "expression": axis.expression,
                "range": explorer.ranges.get(axis.expression),
                "values": [None if value != value else value for value in axis.values[rows].tolist()],
            }
            for axis in explorer.axes
        ],
        "comparison": {"box": [comparison.width, comparison.height], "rows": options.rows}
        if comparison
        else None,
        "type": {"small": explorer.fonts.small.size, "heading": explorer.fonts.heading.size},
        "inputs": space.inputs,
        "layers": space.live[0][rows].tolist(),
        "shape": shape.ravel().tolist(),
        "shapes": [_shape(explorer, wires[first]) for first in firsts],
        "ops": [
            {
                "name": op_words(op.name),
                "sides": SIDES.get(shape_of(space, op), (1, 1)),
                "colors": colors(paint),
            }
            for op, paint in zip(space.ops, palette.ops)
        ],
        "ends": [
            {"sides": sides, "colors": colors(paint)}
            for sides, paint in zip(((1, 1), SIDES["output"]), end_paints(theme))
        ],
        "colors": {
            "shades": palette.shades,
            "faded": palette.faded.fill,
            "accent": accent(theme),
            "line": theme.line,
            "ink": theme.ink,
            "muted": theme.muted,
            "outline": outline_color(theme),
            "bars": list(bar_colors(explorer)),
        },
        "radii": [DOT, FADED],
        "zoom": zoom,
        "zoomLevels": {
            name: {
                "members": np.searchsorted(rows, each.rows).tolist(),
                "places": each.places.round(2).tolist(),
                "sizes": each.sizes.round(2).tolist(),
                "size": each.level.cluster.size,
            }
            for name, each in placed.items()
        },
    }
    here = files(__package__)
    script = "\n".join((here / name).read_text("utf-8") for name in _SCRIPTS)
    parts = {f"level {name}": items for name, items in levels.items()}
    hint, total = HINT, len(enterable(space, zoom))
    if len(placed) < total:
        hint += f" {len(placed) - 1} of the {total - 1} clusters can be entered here; `zoom` opens any."
    return Interaction(script, data, parts, (here / "explorer.css").read_text("utf-8"), hint)


def _shape(explorer: Explorer, wires: Any) -> dict[str, Any]:
    bones = skeleton(wires, explorer.theme)
    path = "".join(
        letter + " ".join(f"{n:.1f}" for n in numbers) for letter, *numbers in bones.wires.commands
    )
    nodes = [[node, round(x, 1), round(y, 1)] for node, (x, y) in bones.nodes.items()]
    return {
        "path": path,
        "nodes": nodes,
        "box": [round(n, 2) for n in (*bones.box, bones.width, bones.height)],
    }
