"""Principles as a table of small charts: who follows each, and how much better they are."""

from __future__ import annotations

import math

from ....renderers.scene import Circle, Item, Layered, Paint, Rect, Scene, polyline
from ....renderers.theme import Theme, mix
from ...data.principles import HOLDS, Principle, Principles
from ...figure.axes import x_axis, x_axis_height
from ...figure.drawing import Drawing, column
from ...figure.page import Page
from ...figure.scales import Scale
from ...figure.text import Anchor
from ...operator import Context
from ...operator.style import FigureOptions
from .legend import legend_for
from .palette import best_words, strongest, value_text
from .panels import SIDE_BY_SIDE


def _p_value(log10: float | None) -> str:
    if log10 is None:
        return ""
    if log10 < -99:
        return "< 1e−99"
    return f"{10**log10:.2g}" if log10 >= -3 else f"< 1e−{math.ceil(-log10) - 1}"


def _named(each: Principle) -> str:
    """One that is about some architectures only has its shares and medians from those."""
    if not each.among or not each.support:
        return each.name
    return f"{each.name} (among {round(each.count / each.support):,} only)"


def _color(theme: Theme, each: Principle) -> str:
    if each.verdict in HOLDS:
        return strongest(theme)
    return theme.series(1) if each.verdict == "contradicted" else theme.muted


def principles_figure(ctx: Context, options: FigureOptions, found: Principles) -> Scene:
    page, nothing = Page(ctx, options), "No principle holds."
    best = best_words(found.best, found.best_count, found.architectures)
    theme, note, key = page.theme, page.fonts.note, legend_for(page)
    entries = [
        key.entry([_dot_of_all(theme, 3, 0)], 6, f"Of all {found.architectures:,}"),
        key.entry([_dot_of_best(theme, 3, 0)], 6, f"Of the {best} by {found.score}"),
    ]
    words = (
        f"These {len(found.principles)} are mined from {found.tests // 2:,} candidates; "
        if found.mined
        else ""
    )
    words += (
        f"p is corrected for {found.tests:,} tests (Holm), and a verdict needs p < {found.alpha:g}"
        f" and an effect of {found.least_effect:g} or more, on all ranks or among the best. "
        "The effect is Cliff's δ: at 1, all that follow a principle beat all others."
    )
    if found.filter != "true":
        words += (
            f" The filter keeps {found.kept:,}, with {found.kept_of_best:.0%} of the best: {found.filter}"
        )
    legend = column([key.rows(entries), note.paragraph(words, page.inner)], 3).grouped("legend")
    chart = _table(page, found, best) if found.principles else note.paragraph(nothing, page.inner)
    description = " ".join(f"{each.name}: {each.verdict}." for each in found.principles) or nothing
    facts = {"verdicts": {each.name: each.verdict for each in found.principles}, "filter": found.filter}
    body = column([chart, legend], 6)
    return page.scene(body, "Design principles", description, facts=facts, hint="show fewer principles")


def _dot_of_all(theme: Theme, x: float, y: float) -> Circle:
    return Circle(x, y, 2, Paint(theme.paper, theme.muted, 0.8))


def _dot_of_best(theme: Theme, x: float, y: float) -> Circle:
    return Circle(x, y, 2.3, Paint(strongest(theme)))


def _table(page: Page, found: Principles, best: str) -> Drawing:
    """A narrow figure has each name on a line of its own, and leaves the numbers to the tooltips."""
    theme, width, body, font = page.theme, page.inner, page.fonts.body, page.fonts.small
    small, roomy = font.size, width >= SIDE_BY_SIDE * body.size / 7
    longest = max(body.width(_named(each)) for each in found.principles)
    numbers = [width - share * small for share in (27.3, 20.6, 12.2, 10.4)] if roomy else []
    right = width - 36.5 * small if roomy else width - 4
    # The names give way to the headings of the charts.
    left = min(longest + 10, 0.27 * width, right - 19 * small) if roomy else 8.0
    split = left + (right - left) * 0.64
    share, effect = Scale(0, 1, left, split - 6.5 * small), Scale(-1, 1, split, right)
    top, enrichment = 2.4 * small + 3, split - 2.2 * small
    heads: list[tuple[float, str, str, Anchor]] = [
        (share.start, "Share that", "follows it", "start"),
        (enrichment, "Enrich-", "ment", "end"),
        (effect(0), "Effect on", "all ranks", "middle"),
    ]
    if roomy:
        heads += [
            (numbers[0], "Median with", "and without", "end"),
            (numbers[1], "p of the", "effect", "end"),
            (numbers[2], "p among", f"the {best}", "end"),
            (numbers[3], "", "Verdict", "start"),
            (0, "", "Principle", "start"),
        ]
    items: list[Item] = [
        font.but(bold=True).text(x, 0.85 * small + at * font.line, line, anchor)
        for x, *lines, anchor in heads
        for at, line in enumerate(lines)
        if line
    ]
    y, rows = top, list[Item]()
    for index, each in enumerate(found.principles):
        ink = body.but(color=theme.muted) if each.effect is None else body
        lines = ink.wrap(_named(each), left - 8 if roomy else width - font.width(each.verdict) - 6)
        named, baseline = body.line * len(lines), y + 3 + 0.9 * body.size
        tall = named + 7 if roomy else named + small + 7
        middle = y + tall / 2 if roomy else y + named + 3 + small / 2
        parts: list[Item] = [ink.text(0, baseline + at * body.line, line) for at, line in enumerate(lines)]
        verdict = font.but(color=_color(theme, each))
        if roomy:
            parts.append(verdict.label(numbers[3], middle, each.verdict))
        else:
            parts.append(verdict.text(width, baseline, each.verdict, "end"))
        tooltip = f"{each.name}\n{each.condition}"
        if each.effect is not None and each.support is not None:
            if each.support_in_best is not None:
                ends = [(share(each.support), middle), (share(each.support_in_best), middle)]
                parts += [polyline(ends, Paint(stroke=theme.muted, width=0.9)), _dot_of_best(theme, *ends[1])]
                parts.append(font.label(enrichment, middle, f"×{each.enrichment:.1f}", "end"))
            parts.append(_dot_of_all(theme, share(each.support), middle))
            parts += _effect_bar(page, effect, each.effect, middle)
            medians = " / ".join(
                value_text(m) for m in (each.median_with, each.median_without) if m is not None
            )
            texts = (medians, _p_value(each.log10_p_effect), _p_value(each.log10_p_best))
            parts += [font.label(x, middle, text, "end") for x, text in zip(numbers, texts)]
            tooltip += f"\n{each.count:,} follow it; medians {medians}"
            tooltip += f"\np {texts[1]} for the effect, {texts[2]} among the best"
        rows.append(Layered(tuple(parts), role="principle", tooltip=tooltip))
        if index % 2 == 0:
            items.append(Rect(-2, y, width + 4, tall, Paint(mix(theme.faint, theme.paper, 0.86))))
        y += tall
    grid_to = top if roomy else None
    items += x_axis(share, y, theme, ticks=[0, 0.5, 1], labels=["0", "50%", "100%"], grid_to=grid_to)
    items += x_axis(effect, y, theme, ticks=[-1, 0, 1], grid_to=grid_to)
    return Drawing([*items, *rows], width, y + x_axis_height(theme))


def _effect_bar(page: Page, scale: Scale, effect: float, middle: float) -> list[Item]:
    """Its number stands on the other side of zero."""
    font, signed = page.fonts.small, f"{effect:+.2f}".replace("-", "−")
    if effect > 0:
        fill, label = strongest(page.theme), font.label(scale(0) - 3, middle, signed, "end")
    else:
        fill, label = page.theme.series(1), font.label(scale(0) + 3, middle, signed)
    start, end = sorted((scale(0), scale(effect)))
    return [Rect(start, middle - 2.6, max(end - start, 0.4), 5.2, Paint(fill)), label]
