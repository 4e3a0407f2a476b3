"""What the figure says about itself: what its lines, bands and marks are, and what it leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...analyses.experiments import smoothing, statistics
from ...data.numerals import counted
from .framing import Framed
from .lines import Lines
from .strokes import Stroke


def explained(lines: Lines, plots: Sequence[Framed], *, has_values: bool) -> Iterator[str]:
    options = lines.options
    strokes = [stroke for plot in plots for stroke in plot.main]
    counts = {stroke.line.count for stroke in strokes}
    if counts != {1}:
        spread = lines.spread if any(stroke.bands for stroke in strokes) else "none"
        runs = counted(max(counts), "run") if len(counts) == 1 else "n runs"
        words = statistics.in_words(options.average, spread, options.confidence)
        yield f"{words[0].upper()}{words[1:]} of {runs}" + (
            "; thin lines are single runs." if options.each else "."
        )
        yield from lines.comparison.mixed()
    elif len(strokes) > 1:
        yield "Each line is one run."
    yield from list(dict.fromkeys(note for plot in plots for note in _coinciding(plot)))[:3]
    if options.window > 1:
        yield f"Smoothed by the mean of the {options.window:,} values up to each point."
    elif options.smooth:
        yield f"Smoothed by {smoothing.in_words(options.smooth)}."
    if has_values and options.window > 1:
        yield f"Numbers average each run's last {options.window:,} values."
    elif has_values:
        yield "Numbers are last values" + (", before smoothing." if options.smooth else ".")
    if any(piece.is_partial for stroke in strokes for piece in stroke.pieces):
        yield "Dashed: fewer runs."
    kinds = {e.kind for plot in plots for e in plot.events if plot.x.low <= e.x <= plot.x.high}
    if "ended" in kinds:
        yield "Tick: a run ended."
    causes = [
        words for kind, words in (("failed", "failed"), ("non-finite", "logged NaN or ∞")) if kind in kinds
    ]
    if causes:
        yield f"Cross: a run {' or '.join(causes)}."
    across = lines.comparison.called(lines.across.name)
    if any(stroke.line.aggregate.is_interpolated for stroke in strokes):
        yield "Runs are interpolated between their own points."
    if any(stroke.line.along for stroke in strokes):
        lacks_band = counts != {1} and lines.spread != "none"
        yield f"Where {across} falls, a line follows the steps" + (" and has no band." if lacks_band else ".")
    if lines.tally["merged"]:
        yield f"A run's values at the same {across} are averaged."
    if any(stroke.trace.is_thinned for stroke in strokes):
        yield "Thinned, with peaks kept."


def left_out(lines: Lines, plots: Sequence[Framed]) -> Iterator[str]:
    """These stand in the figure even with no `summary`."""
    import numpy as np

    strokes = [stroke for plot in plots for stroke in plot.main]
    across, missing = lines.comparison.called(lines.across.name), []
    for metric, runs in lines.lacking.items():
        missing.append(f"{counted(len(runs), 'run')} with no curve of {lines.comparison.called(metric)}")
    for metric, runs in lines.short.items():
        few = f"under {lines.options.window:,} values of {lines.comparison.called(metric)}"
        missing.append(f"{counted(len(runs), 'run')} with {few}")
    if lines.tally["unplaced"]:
        missing.append(f"{counted(lines.tally['unplaced'], 'point')} with no {across}")
    if lines.tally["negative"]:
        missing.append(f"{counted(lines.tally['negative'], 'point')} at {across} ≤ 0")
    if any((np.isnan(stroke.y) & ~np.isnan(stroke.trace.y)).any() for stroke in strokes):
        missing.append("values ≤ 0")
    if lines.options.y_range and any(_leaves_range(stroke, plot) for plot in plots for stroke in plot.main):
        missing.append("values beyond the axis")
    if missing:
        yield f"Not drawn: {'; '.join(missing)}."
    if not lines.options.y_range and any(
        (s.trace.low < p.y.low).any() for p in plots for s in p.main if p.y.log
    ):
        yield "Bands are cut off at the bottom."


def _coinciding(plot: Framed) -> Iterator[str]:
    """A line that lies exactly under another cannot be seen."""
    alike: dict[bytes, list[str]] = {}
    for stroke in plot.main:
        if stroke.pieces:
            alike.setdefault(stroke.x.tobytes() + stroke.y.tobytes(), []).append(stroke.line.method.label)
    for names in (names for names in alike.values() if len(names) > 1):
        who = " and ".join(names) if len(names) == 2 else f"{names[0]} and {len(names) - 1} others"
        yield f"{who} coincide" + (f" in {plot.plot.heading}." if plot.plot.heading else ".")


def _leaves_range(stroke: Stroke, plot: Framed) -> bool:
    seen = stroke.y[(plot.x.low <= stroke.x) & (stroke.x <= plot.x.high)]
    return bool(((seen < plot.y.low) | (seen > plot.y.high)).any())
