"""The map, alone or with the filters and the comparison beside it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Scene, polyline
from ...analyses.space.metric import Metric, metric_of
from ...analyses.space.renumbering import EdgeCells
from ...analyses.space.tree import clustered
from ...data.numerals import counted
from ...data.space import Cluster, Space
from ...figure.drawing import Drawing, column
from ...operator import Context, StepError
from .explorer import Explorer, Group, hierarchy_for
from .interaction import interaction
from .legend import legend
from .map import dots, labels, lassoed, outlines, summaries
from .notes import map_notes, small_print
from .options import MAX_SAMPLES, ArchExplorerOptions
from .panels import GAP, HINT, SIDE_BY_SIDE, SidePanels, heading, heading_height, selection_facts
from .placement import Placement, label_of, place
from .zoom import Sampling, ZoomLevel, enterable, zoom_levels

MAX_ZOOM_LEVELS = 40
"""The most clusters that an HTML page can zoom into."""
POINTS_EACH = 62.0
"""The area of the map for each architecture that is drawn by default, in square points."""


def map_figure(ctx: Context, options: ArchExplorerOptions, space: Space, *, whole: bool) -> Scene:
    metric = metric_of(space)
    if not space.clusters:
        space = clustered(ctx, hierarchy_for(options), space, metric)
    explorer, zoom = Explorer(ctx, options, space), (options.zoom or "").upper()
    page, theme = explorer.page, explorer.theme
    beside = whole and page.width >= SIDE_BY_SIDE * theme.font_size / 7
    side = min(0.32 * page.inner, 27 * theme.small) if beside else page.inner
    wide = page.inner - side - 1.6 * GAP if beside else page.inner
    # The legend is made before the lasso adds its group, so that a lasso does not move the map it is on.
    key, top = legend(explorer), heading_height(page.fonts)

    def heights(notes: Drawing) -> tuple[float, float]:
        """Of the map, and of the panels."""
        room = page.room - top - column([key, notes], 3).height - GAP
        tall = max(60.0, room if beside else min(room * (0.52 if whole else 1), 1.25 * wide))
        if len(space) < 400 and not beside and not options.height:
            tall = min(tall, max(190.0, 0.45 * wide))
        return tall, tall + top if beside else room - tall - GAP

    def notes_of(panels: SidePanels | None, cluster: Cluster | None = None, compared: bool = True) -> Drawing:
        cluster = cluster or explorer.cluster or space.clusters[0]
        notes = map_notes(explorer, metric, sampling.samples, cluster)
        notes += panels.notes(space.members(cluster), compared=compared) if panels else []
        return small_print(explorer, notes)

    # The notes say what is left out, and more is left out where they take room.
    sampling, notes = _sampling(explorer, wide * heights(Drawing())[0], metric), Drawing()
    panels = SidePanels(explorer, side, heights(notes)[1]) if whole else None
    while notes_of(panels).height > notes.height:
        notes = notes_of(panels)
        panels = SidePanels(explorer, side, heights(notes)[1]) if whole else None
    tall, high = heights(notes)

    found = zoom_levels(ctx, space, metric, sampling, enterable(space, zoom)[:MAX_ZOOM_LEVELS])
    placed = {name: place(explorer, each, wide, tall) for name, each in ctx.progress(found.items(), "glyphs")}
    if placed[zoom].crowded:
        hint = "give it a larger `width` or `height`, or fewer `structures` or clusters"
        ctx.warn("some labels or structures find no room on the map", option="structures", hint=hint)
    if options.lasso:
        rows = lassoed(placed[zoom], options.lasso)
        explorer.groups.append(Group("lasso", rows[explorer.kept[rows]]))
        if not len(explorer.groups[-1].rows):
            ctx.warn("the lasso holds no architecture", option="lasso")
        panels = SidePanels(explorer, side, high) if whole else None

    x, y = (wide + 1.6 * GAP, 0.0) if beside else (0.0, top + tall + key.height + 2 * GAP)
    bottom, items = top + tall, list[Item]()
    if options.lasso:
        corners = [(across * wide, top + down * tall) for across, down in options.lasso]
        outline = polyline(corners, Paint(stroke=theme.ink, width=0.6, dash=(2, 2)), closed=True)
        items.append(Layered((outline,), role="lasso"))
    if panels:
        below_filters = y + panels.filters(explorer.rows).height + GAP
        items.append(panels.comparison.at(x, below_filters, "comparison"))
        bottom = max(bottom, below_filters + panels.comparison.height)
    key_top = (bottom if beside else top + tall) + GAP
    bottom, notes = max(bottom, key_top + key.height), notes_of(panels)

    def level_items(each: Placement, printed: bool) -> tuple[Item, ...]:
        """The HTML page draws its own circles, and its own comparison with that one's notes."""
        cluster, cells = each.level.cluster, dots(explorer, each) if printed else Layered((), role="cells")
        parts = (*outlines(explorer, each), *summaries(explorer, each), cells, *labels(explorer, each))
        items = (_heading(explorer, each, whole).at(), Layered(parts, 0, top, "map"))
        beside_map = [panels.filters(space.members(cluster)).at(x, y)] if panels else []
        return (*items, *beside_map, notes_of(panels, cluster, printed).at(0, bottom + 3))

    sheet = Layered(level_items(placed[zoom], True), role="sheet")
    levels = {name: level_items(each, False) for name, each in placed.items()}
    return page.scene(
        Drawing(
            [sheet, *items, key.at(0, key_top)], page.inner, bottom + 3 + notes.height if notes else bottom
        ),
        f"A space of {counted(len(space), 'architecture')}",
        _description(explorer, found[zoom]),
        facts=_facts(explorer, placed[zoom], metric),
        interaction=interaction(explorer, placed, levels, zoom, panels.comparison if panels else None),
        hint=HINT if whole else "",
    )


def _sampling(explorer: Explorer, area: float, metric: Metric) -> Sampling:
    options, space = explorer.options, explorer.space
    if options.count == "all" and len(explorer.rows) > MAX_SAMPLES:
        message = (
            f"{len(explorer.rows):,} circles are over {MAX_SAMPLES:,} (MAX_SAMPLES), and too small to see"
        )
        raise StepError(message, option="count", hint="give a number, or zoom into a cluster")
    samples = min(len(space), len(explorer.rows)) if options.count == "all" else options.count
    # A few that are selected by name should all be there to be seen.
    wanted = [row for group in explorer.groups if len(group.rows) <= 30 for row in group.rows.tolist()]
    # Packing compares all pairs in a cluster, and some distances are slow.
    quick = metric.method == "paths" or isinstance(metric.way, EdgeCells)
    usual = min(round(area / POINTS_EACH), MAX_SAMPLES if quick else 2 * metric.sample)
    return Sampling(samples or usual, area, np.array(wanted, int))


def _heading(explorer: Explorer, placed: Placement, lettered: bool) -> Drawing:
    cluster, shown = placed.level.cluster, len(placed.rows)
    words, note = counted(cluster.size, "architecture"), "all" if shown == cluster.size else f"{shown:,}"
    if cluster.name:
        words = f"Cluster {cluster.name}: {label_of(cluster)}" if cluster.label else f"Cluster {cluster.name}"
        note += f" {cluster.size:,}" if shown == cluster.size else f" of {cluster.size:,}"
    note += " drawn"
    if placed.width > 280:
        note += ", clustered by edit distance"
    return heading(explorer.fonts, f"(a) {words}" if lettered else words, note, placed.width)


def _description(explorer: Explorer, level: ZoomLevel) -> str:
    space, best, parts = explorer.space, explorer.space.best(explorer.options.best), []
    for cluster in (disc.cluster for disc in level.discs):
        parts.append(f"{cluster.name} ({label_of(cluster) or 'unlabelled'}) has {cluster.size:,}")
        if explorer.palette.scored:
            parts[-1] += f", {int(best[space.members(cluster)].sum()):,} of them in the {explorer.best_name}"
    whole = counted(level.cluster.size, "architecture")
    return f"{whole} in {counted(len(parts), 'cluster')}: {'; '.join(parts)}."


def _facts(explorer: Explorer, placed: Placement, metric: Metric) -> dict[str, Any]:
    clusters = [
        {
            "name": disc.cluster.name,
            "size": disc.cluster.size,
            "drawn": len(disc.rows),
            "label": disc.cluster.label,
            "query": disc.cluster.query,
            "share": disc.cluster.share,
            "representatives": [explorer.space.name_of(row) for row in disc.cluster.representatives],
        }
        for disc in placed.level.discs
    ]
    return {
        "architectures": len(explorer.space),
        "distinct": len(np.unique(metric.nodes)),
        "method": metric.method,
        **({"approximation_error": metric.error()} if metric.method == "bipartite" else {}),
        "drawn": len(placed.rows),
        "kept": int(explorer.kept[explorer.rows].sum()),
        "structures": len(placed.structures),
        "clusters": clusters,
        **selection_facts(explorer),
    }
