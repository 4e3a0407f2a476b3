"""The filters and the comparison: as figures of their own, and as the panels beside the map."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from numpy.typing import NDArray

from ....renderers.scene import Scene
from ...analyses.space.hierarchy import hierarchy
from ...data.space import Space
from ...figure.drawing import Drawing, column, flow, row
from ...figure.text import Fonts
from ...operator import Context
from .comparison import compared_note, coordinates, row_height, structures, table
from .explorer import Explorer, hierarchy_for, needs_clusters
from .histograms import histogram, kept_note, name_width
from .legend import legend
from .notes import histogram_notes, line_notes, small_print, table_notes
from .options import ArchExplorerOptions

GAP = 7.0
SIDE_BY_SIDE = 400.0
"""A narrower figure stacks its parts."""
MOST_AXES = 8
HINT = "show fewer `attributes` or `rows`"


def heading(fonts: Fonts, words: str, note: str, width: float) -> Drawing:
    """In bold, and then the note. A long heading gives way to it."""
    baseline = 0.8 * fonts.heading.size
    room = max(width - fonts.note.width(note) - 4.5, 0.35 * width) if note else width
    items = [fonts.heading.text(0, baseline, words, room=room)]
    used = fonts.heading.width(items[0].text) + 4
    if note := fonts.note.fit(note, width - used):
        items.append(fonts.note.text(used, baseline, note))
    return Drawing(items, width, heading_height(fonts))


def heading_height(fonts: Fonts) -> float:
    return fonts.heading.size + 4


def _listing(explorer: Explorer, count: int) -> tuple[str, str]:
    """The table's heading and note: of which architectures it lists the first, and by what."""
    groups, order = explorer.compared(), explorer.options.sort or explorer.space.score
    by = f"by {order}" if explorer.palette.scored or explorer.options.sort else ""
    if len(groups) > 1:
        return f"{'Top' if by else 'First'} of each group", by
    rows = explorer.rows[explorer.kept[explorer.rows]]
    if explorer.groups:
        # A lasso holds only what is drawn.
        among = f"{len(groups[0].rows):,} {'circles' if explorer.options.lasso else 'selected'}"
    elif explorer.palette.scored and explorer.options.sort:
        among = f"the {groups[0].name}"
    else:
        among = f"{len(rows):,}" + (" kept" if len(rows) < len(explorer.rows) else "")
    return f"{'Top' if by else 'First'} {count} of {among}", by


class SidePanels:
    """Histograms, parallel coordinates, table and structures, as many as fit a height."""

    def __init__(self, explorer: Explorer, width: float, height: float) -> None:
        self.explorer, self.width, theme, fonts = explorer, width, explorer.theme, explorer.fonts
        self.attributes, axes, rows = explorer.attributes, explorer.axes[:MOST_AXES], explorer.options.rows
        self.left, unit = name_width(explorer, axes, width), theme.small
        across = max(1, int(width // (8 * unit)))
        title = heading_height(fonts) + GAP

        @cache
        def shapes(rows: int) -> Drawing:
            firsts = {first for first, _ in explorer.listed(min(across, rows))}
            listed = [pair for pair in explorer.listed(rows) if pair[0] in firsts]
            return structures(explorer, listed, width, across, theme.font_size / 7)

        def need() -> float:
            total = title + 3.6 * unit * len(self.attributes) - GAP
            if len(axes) > 1:
                total += title + 1.75 * unit * len(axes)
            if rows:
                total += (
                    title + row_height(explorer) * (len(explorer.listed(rows)) + 1) + shapes(rows).height + 3
                )
            return total

        while need() > height and (rows or axes or len(self.attributes) > 1):
            if len(axes) > 5 or (not rows and axes):
                axes = axes[:-1]
            elif rows:
                rows = rows - 1 if rows > 3 else 0
            else:
                self.attributes = self.attributes[:-1]
        spare = min(max(0.0, height - need()) / (2 * len(self.attributes) + len(axes) or 1), 1.5 * unit)
        self.bar = 3.6 * unit + 2 * spare
        panels = []
        self._notes = line_notes(explorer, axes)
        if len(axes) > 1:
            lines = coordinates(explorer, axes, self.left, width, (1.75 * unit + spare) * len(axes))
            panels.append(column([heading(fonts, "(c) Comparison", compared_note(explorer), width), lines]))
        if rows:
            listed = explorer.listed(rows)
            words, note = _listing(explorer, len(listed))
            words = f"({'d' if panels else 'c'}) {words}"
            self._notes += table_notes(explorer, listed, width, min(across, len(listed)))
            listing = column([table(explorer, listed, width), shapes(rows)], 3)
            panels.append(column([heading(fonts, words, note, width), listing]))
        self.comparison = column(panels, GAP)

    def notes(self, rows: NDArray[Any], *, compared: bool = True) -> list[str]:
        own = self._notes if compared else []
        return [*histogram_notes(self.attributes, len(self.explorer.attributes), rows), *own]

    def filters(self, rows: NDArray[Any]) -> Drawing:
        explorer, width = self.explorer, self.width
        bars = [histogram(explorer, each, rows, self.left, width, self.bar - 2) for each in self.attributes]
        title = heading(explorer.fonts, "(b) Attributes", kept_note(explorer, rows), width)
        return column([title, column(bars, 2)]).grouped("filters")


def _explorer(ctx: Context, options: ArchExplorerOptions, space: Space) -> Explorer:
    if needs_clusters(options) and not space.clusters:
        space = hierarchy(ctx, hierarchy_for(options), space)
    return Explorer(ctx, options, space)


def filters_figure(ctx: Context, options: ArchExplorerOptions, space: Space) -> Scene:
    explorer = _explorer(ctx, options, space)
    page, attributes = explorer.page, explorer.attributes if options.attributes else explorer.axes[:MOST_AXES]
    rows, across = _grid(len(attributes), int(page.inner // 92))
    wide, tall = (page.inner + 12) / across - 12, max(32.0, min(66.0, (page.height - 34) / rows - GAP))
    bars = [histogram(explorer, each, explorer.rows, 0, wide, tall) for each in attributes]
    note = kept_note(explorer, explorer.rows)
    body = column([heading(page.fonts, "Attributes", note, page.inner), flow(bars, page.inner, 12, GAP)])
    body = column(
        [body, small_print(explorer, histogram_notes(attributes, len(explorer.axes), explorer.rows))], 3
    )
    facts = {"architectures": len(explorer.rows), "kept": int(explorer.kept[explorer.rows].sum())}
    words = f"Histograms of {', '.join(each.name for each in attributes)}: {note}."
    hint = "show fewer `attributes`"
    return page.scene(body, "Attributes of a space of architectures", words, facts=facts, hint=hint)


def comparison_figure(ctx: Context, options: ArchExplorerOptions, space: Space) -> Scene:
    explorer = _explorer(ctx, options, space)
    page, theme, listed = explorer.page, explorer.theme, explorer.listed(options.rows)
    axes = explorer.attributes if options.attributes else explorer.axes[:MOST_AXES]
    beside = page.width >= SIDE_BY_SIDE and len(axes) > 1
    wide = 0.42 * page.inner if beside else page.inner
    rest = page.inner - wide - 2 * GAP if beside else page.inner
    most = int(rest // (9 * theme.small))
    across = max(_grid(len(listed), most)[1], min(3, most))
    shapes = structures(explorer, listed, rest, across, 1.2 * theme.font_size / 7)
    listing = column([table(explorer, listed, rest), shapes], 5)
    body = column([heading(page.fonts, *_listing(explorer, len(listed)), rest), listing])
    if len(axes) > 1:
        title = heading(page.fonts, "Comparison", compared_note(explorer), wide)
        tall = max(2.6 * theme.small * len(axes), listing.height if beside else 0)
        lines = column([title, coordinates(explorer, axes, name_width(explorer, axes, wide), wide, tall)])
        body = row([lines, body], 2 * GAP) if beside else column([lines, body], GAP)
    body = column([body, legend(explorer, mapped=False)], GAP)
    notes = [*line_notes(explorer, axes), *table_notes(explorer, listed, rest, len(listed))]
    body = column([body, small_print(explorer, notes)], 3)
    facts, groups = selection_facts(explorer), ", ".join(group.name for group in explorer.compared())
    words = f"A comparison of {groups}, which lists {', '.join(facts['listed'])}."
    return page.scene(body, "Architectures compared", words, facts=facts, hint=HINT)


def _grid(count: int, most: int) -> tuple[int, int]:
    """The fewest rows of at most `most` things, and the columns that then share them out evenly."""
    rows = max(1, math.ceil(count / max(1, most)))
    return rows, max(1, math.ceil(count / rows))


def selection_facts(explorer: Explorer) -> dict[str, Any]:
    return {
        "selected": {group.name: len(group.rows) for group in explorer.groups},
        "listed": [explorer.space.name_of(each) for each, _ in explorer.listed(explorer.options.rows)],
    }
