"""The diagram operator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from ....renderers.scene import Scene
from ...data.network import Network
from ...diagram.shapes import Size
from ...figure.drawing import Drawing, column, row
from ...figure.page import Page
from ...operator import Context
from ...operator.style import FigureOptions
from ...operator.venues import VENUES
from .account import census, description, summary_line
from .candidate import Fitted
from .composing import composed
from .effects import warn_of_idle
from .fitting import Fitter
from .options import DiagramOptions
from .palette import Palette
from .resolved import Resolved

_GUTTER, _SUMMARY_GAP, _LEAST_WIDTH = 14.0, 6.0, 170.0
_LARGEST_TEXT, _ENLARGINGS = 28.0, 3
"""On a slide, in points, and how many sizes are tried."""


def diagram(ctx: Context, options: DiagramOptions, *networks: Network) -> Scene:
    """A network as its authors would draw it: named boxes and arrows, frames with ×N, and insets.

    Several networks share one figure, where `arrows` can join them.
    """
    return figure(ctx, options, [Resolved(ctx, options, *networks)])


def compared(
    ctx: Context, options: FigureOptions, networks: Sequence[Network], headings: Sequence[str]
) -> Scene:
    """The marked networks of a diff, with those of its options that this view has too."""
    fields, shared = type(options).model_fields, DiagramOptions.model_fields
    for name in (name for name in fields if name not in (*shared, "view", "titles")):
        if getattr(options, name) != fields[name].default:
            ctx.warn(f"`{name}` has no effect with `view: diagram`", option=name)
    own = DiagramOptions.model_construct(
        **{name: getattr(options, name) for name in fields if name in shared}
    )
    return figure(ctx, options, [Resolved(ctx, own, network) for network in networks], headings)


def figure(
    ctx: Context, options: FigureOptions, networks: Sequence[Resolved], headings: Sequence[str] = ()
) -> Scene:
    """Networks on one page in the same colours: side by side if each fits its share, and else in a column."""
    page = Page(ctx, options, title_gap=options.theme.theme().font_size)
    count, titles = len(networks), headings or [""]
    cell = (page.inner - _GUTTER * (count - 1)) / count
    fitted = [_fit(page, own, title, Size(cell, page.room)) for own, title in zip(networks, titles)]
    if count == 1 and options.venue == "slides" and options.theme.font_size == VENUES["slides"].font_size:
        page, fitted[0] = _enlarged(page, networks[0], fitted[0])
    beside = count == 1 or all(_is_easy(own) for own in fitted)
    if not beside:
        page = replace(page, panels=2 * count)
        cell, share = page.inner, (page.room - _GUTTER * (count - 1)) / count
        fitted = [_fit(page, own, title, Size(cell, share)) for own, title in zip(networks, titles)]

    panes = [pane for own in fitted for pane in (own.main, *own.insets.values())]
    palette = Palette(page.theme, (look for pane in panes for look in pane.sketch.all_looks))
    summaries = [_summary(resolved, own) for resolved, own in zip(networks, fitted)]
    widest = max(own.placing.size.width for own in fitted)
    if not options.width:
        least = max(_LEAST_WIDTH, page.fonts.title.width(options.title or ""))
        narrower = min(cell, math.ceil(max(widest, least)))
        # The last line may not grow so long that the figure no longer fits.
        drawn = (
            _cell(page, t, Drawing((), 0, f.placing.size.height), s, narrower)
            for t, f, s in zip(titles, fitted, summaries)
        )
        if not beside or all(own.height <= page.room for own in drawn):
            cell = narrower
        page = page.cropped(cell * count + _GUTTER * (count - 1) if beside else cell)
    prefixes = [f"{title.split()[0]} " if title else "" for title in titles]
    cells = [
        _cell(page, title, composed(own, palette, prefix), summary, max(cell, widest))
        for title, own, summary, prefix in zip(titles, fitted, summaries, prefixes)
    ]
    body = row(cells, _GUTTER) if beside else column(cells, _GUTTER)

    counts, words = [], []
    for resolved, own, title, summary in zip(networks, fitted, titles, summaries):
        insets = {key: pane.sketch for key, pane in own.insets.items()}
        facts = census(resolved, own.main.sketch, insets) | {"direction": own.candidate.direction}
        if faults := [fault for pane in (own.main, *own.insets.values()) for fault in pane.placed.faults]:
            facts |= {"complete": False, "omits": [*facts.get("omits", ()), *faults]}
            ctx.warn(faults[0], hint="fold more with `detail: compact`, or hide kinds of layer")
        counts.append(facts)
        warn_of_idle(resolved, own)
        told = description(resolved, own.main.sketch, insets.values(), own.candidate.direction)
        words.append(" ".join(filter(None, [f"{title}:" if title else "", told, summary])))
    facts = {"panels": counts, "complete": all(own["complete"] for own in counts)} if count > 1 else counts[0]
    width, height = page.size_of(body)
    names = ", ".join(dict.fromkeys(own.network.name or "Neural network" for own in networks))
    interaction = None
    if count == 1 and not headings and ctx.wants_page():
        from .opening import explorer

        interaction = explorer(networks[0], fitted[0], palette)
    return page.scene(
        body,
        f"{names} architecture",
        " ".join(words),
        facts={**facts, "fits": width <= page.width + 0.5 and height <= page.height + 0.5},
        interaction=interaction,
        hint="hide more kinds of layer",
    )


def _enlarged(page: Page, resolved: Resolved, fitted: Fitted) -> tuple[Page, Fitted]:
    """With the largest text at which it still fits, and loses nothing."""
    options, (width, height) = page.options, fitted.placing.size
    most = min(_LARGEST_TEXT, page.theme.font_size * min(page.inner / width, page.room / height))
    resolved = copy(resolved)
    if fitted.candidate.inset_direction == fitted.candidate.direction or not fitted.insets:
        resolved.options = resolved.options.model_copy(update={"direction": fitted.candidate.direction})
    for size in range(int(most), int(page.theme.font_size), -2)[:_ENLARGINGS]:
        theme = options.theme.model_copy(update={"font_size": float(size)})
        larger = replace(page, options=options.model_copy(update={"theme": theme}))
        own = _fit(larger, resolved, "", Size(larger.inner, larger.room))
        density, rows = own.candidate.density, own.main.arrangement.rows
        whole = not (own.excess or density.small) and len(own.insets) >= len(fitted.insets)
        if whole and rows <= fitted.main.arrangement.rows:
            return larger, own
    return page, fitted


def _is_easy(fitted: Fitted) -> bool:
    """Whether it fits in full-size text, with all its insets in one direction and nothing wrapped."""
    panes = (fitted.main, *fitted.insets.values())
    plain = all(pane.arrangement.rows == 1 and pane.lettering.upright for pane in panes)
    return plain and not fitted.excess and not fitted.candidate.density.small


def _summary(resolved: Resolved, fitted: Fitted | None = None) -> str:
    if not resolved.options.summary:
        return ""
    insets = {key: pane.sketch for key, pane in fitted.insets.items()} if fitted else {}
    return summary_line(resolved, fitted.main.sketch if fitted else None, insets)


def _fit(page: Page, resolved: Resolved, title: str, room: Size) -> Fitted:
    """The last line names what stays closed, so the room that it leaves is known only afterwards."""
    fitted, fitter, taken = None, None, -1.0
    while True:
        around = _cell(page, title, Drawing((), 0.0, 1.0), _summary(resolved, fitted), room.width).height - 1
        if fitted and (
            around <= taken or fitted.placing.size.height + around <= room.height or fitted.excess
        ):
            return fitted
        taken = around
        left = Size(room.width, max(room.height - taken, 20.0))
        fitter = fitter or Fitter(resolved, page.theme, left)
        fitted = fitter.within(left, fitted) if fitted else fitter.best()


def _cell(page: Page, title: str, body: Drawing, summary: str, width: float) -> Drawing:
    centred = Drawing([body.at((width - body.width) / 2, 0.0)], width, body.height)
    heading = page.fonts.heading.but(size=page.theme.font_size + 1).paragraph(title, width)
    return column(
        [heading, centred, page.fonts.note.paragraph(summary, width).grouped("summary")], _SUMMARY_GAP
    )
