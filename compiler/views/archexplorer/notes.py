"""The small print of a space's figures: all that is sampled, left out or cut off."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analyses.space import labels
from ...analyses.space.metric import Metric
from ...analyses.space.sampling import FEWEST, quotas
from ...data.space import Cluster
from ...figure.drawing import Drawing
from .comparison import line_groups, spread_out, table_columns
from .explorer import Attribute, Explorer
from .histograms import extent


def small_print(explorer: Explorer, notes: Iterable[str]) -> Drawing:
    return explorer.fonts.note.paragraph(" ".join(notes), explorer.page.inner).grouped("notes")


def map_notes(explorer: Explorer, metric: Metric, samples: int, cluster: Cluster) -> list[str]:
    """`samples` is about how many architectures the map draws."""
    rows, children, notes = explorer.space.members(cluster), explorer.space.children(cluster), []
    if samples < len(rows):
        words = "Circles are a sample" + (" at even steps of score" if explorer.palette.scored else "")
        sizes = [child.size for child in children] or [len(rows)]
        if any(n > round(size * samples / len(rows)) for n, size in zip(quotas(sizes, samples), sizes)):
            words += f", with small clusters filled up to {FEWEST}"
        notes.append(f"{words}.")
    if metric.method == "bipartite":
        notes.append("Edit distances are approximate.")
    if children and len(np.unique(metric.nodes[rows])) > metric.sample:
        notes.append(f"Cluster centres are chosen among {metric.sample:,}.")
    if explorer.options.labels and len(rows) > labels.SAMPLE:
        notes.append(
            f"Labels are checked on about {round(len(rows) / -(-len(rows) // labels.SAMPLE), -2):,.0f}."
        )
    return notes


def histogram_notes(shown: Sequence[Attribute], wanted: int, rows: NDArray[Any]) -> list[str]:
    notes = [f"Histograms: {len(shown)} of {wanted} attributes."] if len(shown) < wanted else []
    if any(any(extent(each.values[rows])[2:]) for each in shown):
        notes.append("At an arrow, the end bar holds all beyond it.")
    for each in shown:
        if missing := int(np.isnan(each.values[rows]).sum()):
            notes.append(f"{missing:,} with no {each.name} are in no bar.")
    return notes


def line_notes(explorer: Explorer, axes: Sequence[Attribute]) -> list[str]:
    """Of the parallel coordinates."""
    if len(axes) < 2:
        return []
    parts = [
        f"{len(drawn)} of {len(group.rows):,} for {group.name}"
        for group, drawn in line_groups(explorer)
        if len(drawn) < len(group.rows)
    ]
    if len(axes) < len(explorer.axes):
        parts.append(f"{len(axes)} of {len(explorer.axes)} attributes")
    if any(spread_out(explorer, axis) for axis in axes):
        parts.append("counts jittered")
    return [f"Lines: {', '.join(parts)}."] if parts else []


def table_notes(explorer: Explorer, listed: list[tuple[int, int]], width: float, drawn: int) -> list[str]:
    """`drawn` of those listed have their structure shown."""
    if not listed:
        return []
    columns, parts = table_columns(explorer, listed, width)[1], []
    if len(columns) < len(explorer.axes):
        parts.append(f"{len(columns)} of {len(explorer.axes)} attributes")
    if columns:
        clipped = any(any(extent(each.values[explorer.rows])[2:]) for each in columns)
        parts.append("bars span each one's range" + (" without outliers" if clipped else ""))
    if drawn < len(listed):
        parts.append(f"{drawn} of {len(listed)} structures")
    return [f"Table: {', '.join(parts)}."] if parts else []
