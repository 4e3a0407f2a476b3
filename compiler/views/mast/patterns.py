"""The runs of layers that go with better and worse results, as chips beside bars."""

from __future__ import annotations

from ....renderers.theme import mix
from ...analyses.search.patterns import Pattern
from ...data.numerals import counted
from ...data.search import EPOCH
from . import words
from .data import PlotData
from .grid import PICTURE, Plot, as_given, at, pictures, rect, table_heights, table_rules, texts

LEVEL = 0.05
ALIKE = 0.75
"""A pattern is not drawn if this share of its architectures and a stronger one's have both."""
LEAST_ROW = 11


def _drawn(found: list[Pattern], count: int) -> list[Pattern]:
    """The most significant, but at least one of each side, from the best to the worst."""
    distinct: list[Pattern] = []
    for each in found:
        if len(distinct) < 4 * count and all(
            len(each.members & o.members) < ALIKE * len(each.members | o.members) for o in distinct
        ):
            distinct.append(each)
    sides = [
        [each for each in distinct if (each.effect > 0) == better][: max(1, count // 3)]
        for better in (True, False)
    ]
    chosen = list({each.tokens: each for each in (*sides[0], *sides[1], *distinct)}.values())[:count]
    return sorted(chosen, key=lambda each: -each.effect)


def patterns_plot(
    data: PlotData, found: list[Pattern], width: int, count: int, top: int, left: int = 0
) -> Plot:
    theme, shown, (head, line) = data.theme, _drawn(found, count), table_heights(data.fonts, LEAST_ROW)
    body, small, note = data.fonts.body, data.fonts.small, data.fonts.note
    plot = Plot(width - left, head + len(shown) * line + 1, left, top)
    width -= left + 2
    chips = data.strips.chip * max(len(each.tokens) for each in shown) + 4
    numbers = [
        ("δ", [f"{each.effect:+.2f}".replace("-", "−") for each in shown]),
        ("Models", [f"{len(each.members):,}" for each in shown]),
        ("p", [words.p_value(each.corrected) for each in shown]),
    ]
    labels, x = [note.text(1, note.size, "Layers")], float(width)
    middles = [head + (row + 0.5) * line for row in range(len(shown))]
    for title, cells in reversed(numbers):
        labels.append(note.text(x, note.size, title, "end"))
        for y, cell, each in zip(middles, cells, shown):
            font = body if each.corrected < LEVEL else body.but(color=theme.muted)
            labels.append(font.label(x, y, cell, "end"))
        x -= max(note.width(title), *map(body.width, cells)) + 5
    start, room = chips, min(max(small.width(each.name) for each in shown), x - chips - 7.6 * small.size)
    if room > 40:
        start += room + 4
        labels += [small.label(chips, y, each.name, room=room) for y, each in zip(middles, shown)]
    zero = (start + x) / 2
    if x - start > 6.5 * note.size:
        labels += [note.text(zero - 3, note.size, "worse", "end"), note.text(zero + 3, note.size, "better")]
    rows = []
    for y, each in zip(middles, shown):
        color = data.best_color if each.effect > 0 or theme.base == "grey" else theme.series(3)
        facts = {
            "Layers": each.name,
            "Median with": words.result(each.median),
            "Median without": words.result(each.others),
            "p before correction": f"{each.p:.2g}",
        }
        fill = color if each.corrected < LEVEL else mix(color, theme.paper, 0.7)
        rows.append(
            {"y": y, "effect": each.effect, "fill": fill, "facts": facts, **data.strips.run(each.example)}
        )
    scale = {"domain": [-1, 1], "range": [round(start, 2), round(max(x, start + 1), 2)]}
    x_channel = {"field": "effect", "type": "quantitative", "scale": scale, "axis": None}
    tooltip = {"expr": "datum.facts"}
    bars = {
        "mark": {"type": "rect", "height": 0.55 * line, "tooltip": tooltip},
        "encoding": {"x": x_channel, "x2": {"datum": 0}, "y": at("y"), "fill": as_given("fill")},
    }
    runs = {"mark": pictures(x=1, tooltip=tooltip), "encoding": {"y": at("y"), **PICTURE}}
    plot.layers += [
        {"data": {"values": rows}, "layer": [bars, runs]},
        rect(zero - 0.2, head, zero + 0.2, plot.height, color=theme.muted),
        *texts(labels),
        *table_rules(plot, head, theme),
    ]
    method = {"holm": "Holm", "bh": "Benjamini–Hochberg"}[data.options.correction]
    pale = "; pale bars have p ≥ 0.05" if any(each.corrected >= LEVEL for each in shown) else ""
    some = f" ({len(shown)} drawn)" if len(shown) < len(found) else ""
    data.notes.append(
        f"δ is Cliff's, on each architecture's median; p is {method}-corrected for "
        f"{counted(len(found), 'pattern')}{some}{pale}."
    )
    if epoch := data.options.epoch:
        short = sum(t.scored and (t.curve is None or t.curve[-1, EPOCH] < epoch) for t in data.search.trials)
        without = f", without {counted(int(short), 'shorter trial')}" if short else ""
        data.notes.append(f"Patterns are compared at epoch {epoch}{without}.")
    data.facts["patterns"] = [
        {"pattern": e.name, "effect": e.effect, "p_corrected": e.corrected} for e in shown
    ]
    for better, word in ((True, "better"), (False, "worse")):
        if names := [each.name for each in shown if each.corrected < LEVEL and (each.effect > 0) == better]:
            data.sentences.append(f"These layers go with {word} results: {'; '.join(names)}.")
    return plot
