"""The findings as text, and what else a run could hold."""

from __future__ import annotations

import math

from ...analyses.failures.checks import all_clear, classifies
from ...analyses.training.findings import Finding
from ...figure.drawing import Drawing, column, row
from ..training.findings import bullets
from ..training.subplot import Subplot
from .analysis import Analysis


def finding_list(plot: Subplot, analysis: Analysis, room: float = math.inf) -> list[Drawing]:
    if not analysis.options.findings:
        return []
    found = analysis.findings or [all_clear(analysis.run)]
    return bullets(plot, analysis.run, [*found, *analysis.remarks], room)


def _missing(analysis: Analysis) -> list[Finding]:
    run, found = analysis.run, []
    if not analysis.curves:
        found.append(
            ("Curves", "Call recorder.step(loss) after each update, or add a log to the run's path.")
        )
    if not run.validation and classifies(run):
        text = "Call recorder.validate(loader), or add a table of predictions to the run's path."
        found.append(("Each class and sample", text))
    if not run.of("filter.change"):
        text = "Train with netfig.record.Recorder, or add a folder of checkpoints to the run's path."
        found.append(("Each filter" if run.layers else "Each layer and filter", text))
    return [Finding("missing", title, text) for title, text in found]


def footer(plot: Subplot, analysis: Analysis) -> Drawing:
    """The findings and what to record, side by side if there is room."""
    if not analysis.options.findings:
        return Drawing()
    wide = plot.width > 330
    plot = plot.resized(plot.width / 2 - 6) if wide else plot
    head, first = plot.heading("Findings", above=5), finding_list(plot, analysis)
    if absent := _missing(analysis):
        second = [plot.heading("Record more to see", above=5), *bullets(plot, analysis.run, absent)]
    else:
        half = (len(first) + 1) // 2
        first, second = first[:half], [Drawing(height=head.height if wide else 0), *first[half:]]
    return row([column([head, *first]), column(second)], 12) if wide else column([head, *first, *second])
