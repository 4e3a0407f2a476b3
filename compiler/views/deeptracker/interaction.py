"""What the HTML page adds: rows that open, the values under the pointer, and each sample's facts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import Any

from ....renderers.scene import Interaction, Item, Layered
from ..training.subplot import Subplot
from .analysis import Analysis
from .classes import sample_facts
from .curves import MOST_LINES, RATE
from .readings import readings
from .rows import Row

MOST_ERRORS = 500_000
"""Of classes times validations. Beyond it, a strip tells only its mean error."""
_HINT = "Click a cluster, class or module to open it, a level bar to close it, and a sample to see it."


def interaction(
    plot: Subplot, analyses: Sequence[Analysis], body: Sequence[Item], rows: Sequence[Row]
) -> Interaction:
    shown, page = {each for row in rows for each in row.shown()}, plot.page
    every = [each for row in rows for each in row.walk()]
    data: dict[str, Any] = {
        "rows": [row.outline() for row in rows],
        "rowWidth": plot.width,
        "width": page.width,
        "margins": page.top + page.margin,
        "unit": plot.unit,
        "time": {"low": plot.time.low, "high": plot.time.high, "left": plot.left, "right": plot.right},
        "charts": {measure: _curves(analyses, measure) for measure in _charted(body)},
    }
    if any("classes" in row.facts for row in every):
        classes = analyses[0].classes
        data["checks"] = classes.steps.tolist()
        if classes.errors.size <= MOST_ERRORS:
            errors = classes.errors.astype(float).round(4).tolist()
            data["errors"] = [[each if each == each else None for each in own] for own in errors]
    if any("class" in row.facts for row in every):
        data["samples"] = sample_facts(analyses[0])
    folder = files(__package__)
    script = "\n".join(folder.joinpath(n).read_text("utf-8") for n in ("rows.js", "samples.js", "pointer.js"))
    parts: dict[str, tuple[Item, ...]] = {r.key: (r.at(0, draft=True),) for r in every if r not in shown}
    hint = _HINT if any(row.children for row in rows) else "Point at a chart for its values."
    return Interaction(script, data, parts, folder.joinpath("page.css").read_text("utf-8"), hint)


def _charted(items: Iterable[Item]) -> Iterator[str]:
    for item in items:
        if isinstance(item, Layered):
            yield from [item.data["measure"]] if item.role == "chart" else _charted(item.items)


def _curves(analyses: Sequence[Analysis], measure: str) -> list[dict[str, Any]]:
    found = []
    for analysis in analyses:
        whose = f"{analysis.run.name}, " if len(analyses) > 1 else ""
        if measure == RATE and analysis.rate is not None:
            found.append(readings(f"{whose}learning rate", analysis.rate))
        is_rate = measure == "error" and analysis.options.scalars is None
        for curve in [each for each in analysis.curves if each.measure == measure][:MOST_LINES]:
            name = f"{curve.split} error" if is_rate else curve.name
            name += f" ({curve.variant})" if is_rate and curve.variant else ""
            found.append({**readings(whose + name, curve.series), "share": is_rate})
    return found
