"""A run with the analyses that a figure asks of it, each made once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...analyses.findings import find
from ...analyses.training import curves, filters, hierarchy
from ...analyses.training.classes import Anomalies, Classes
from ...analyses.training.correlation import Correlation, correlate, strongest_moments
from ...analyses.training.curves import Stage
from ...analyses.training.findings import Finding
from ...analyses.training.tables import lacking, validation_of
from ...data.run import Array, Run, Series
from ...operator import Context, StepError
from ..training.names import matching, nodes
from .options import DeepTrackerOptions


@dataclass(eq=False)
class Analysis:
    ctx: Context
    options: DeepTrackerOptions
    run: Run

    @cached_property
    def curves(self) -> list[curves.Curve]:
        if self.options.scalars is None:
            return curves.curves(self.run)
        names = matching(self.options.scalars, self.run.scalars, "scalars", "scalar")
        return curves.as_logged(self.run, names)

    @cached_property
    def rate(self) -> Series | None:
        return curves.learning_rate(self.run)

    @cached_property
    def stages(self) -> list[Stage]:
        return curves.stages(self.rate) if self.rate else []

    @cached_property
    def findings(self) -> list[Finding]:
        return [each for each in self._found if not each.remark]

    @cached_property
    def remarks(self) -> list[Finding]:
        """The samples that are always wrong, unless the run is in such a state that most are."""
        broken = any(each.grave for each in self.findings)
        return [each for each in self._found if each.remark and each.samples and not broken]

    @cached_property
    def _found(self) -> list[Finding]:
        return find(self.run, remarks=True)

    @cached_property
    def classes(self) -> Classes:
        return Classes(validation_of(self.run))

    @cached_property
    def anomalies(self) -> Anomalies:
        return self.classes.anomalies(self.options.window, self.options.threshold)

    @property
    def anomalous_classes(self) -> int:
        return int(self.anomalies.scores.any(axis=1).sum())

    @cached_property
    def chosen_classes(self) -> list[int]:
        """By name, or else by label."""
        known = {str(label): i for i, label in enumerate(self.classes.labels)}
        known |= {name: i for i, name in enumerate(self.classes.names)}
        return list(
            dict.fromkeys(known[n] for n in matching(self.options.classes or (), known, "classes", "class"))
        )

    @cached_property
    def tree(self) -> hierarchy.Node:
        if not self.run.layers:
            raise lacking(self.run, "layers", "statistics of layers")
        whole = hierarchy.tree(self.run, self.run.layers)
        if not self.options.layers:
            return whole
        kept = {layer.name for node in nodes(whole, self.options.layers, "layers") for layer in node.layers}
        return hierarchy.tree(self.run, [layer for layer in self.run.layers if layer.name in kept])

    @cached_property
    def changes(self) -> dict[str, Series]:
        """By layer, in the order of the tree."""
        found = self.run.of("filter.angle" if self.options.change == "angle" else "filter.change")
        layers = self.tree.layers if found else ()
        return {layer.name: found[layer.name] for layer in layers if layer.name in found}

    @cached_property
    def change_range(self) -> tuple[float, float]:
        """Powers of ten that hold nearly all changes, for one colour scale over all layers."""
        sample = np.concatenate(
            [each.values.ravel()[:: each.values.size // 4001 + 1] for each in self.changes.values()]
        )
        sample = sample[np.isfinite(sample) & (sample > 0)]
        low, high = np.log10(np.quantile(sample, [0.25, 0.99])) if len(sample) else (-3, 0)
        # Past 1 a filter is wholly replaced, and an explosion would leave no colours for the rest.
        high = min(np.ceil(high), 0)
        return 10.0 ** np.clip(np.floor(low), high - 4, high - 2), 10.0**high

    @cached_property
    def change_extent(self) -> tuple[float, float]:
        """The least and the greatest change that there is."""
        values = [each.values for each in self.changes.values()]
        lows, highs = ([by.reduce(each, None) for each in values] for by in (np.fmin, np.fmax))
        return float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs))

    @cached_property
    def deaths(self) -> dict[str, Array]:
        return filters.deaths(self.run)

    def correlation(self, most: int, *, detailed: bool = False) -> Correlation:
        """For the chosen classes, or else for the `most` that have the strongest anomalies."""
        limit = self.options.per_class if detailed and isinstance(self.options.per_class, int) else None
        scores = self.anomalies.scores
        if not self.changes:
            raise lacking(self.run, "filters", "changes of single filters")
        strongest = np.argsort(-scores.sum(axis=1), kind="stable")[:most]
        moments = {}
        for index in self.chosen_classes or sorted(
            strongest.tolist(), key=lambda i: self.classes.difficulty[i]
        ):
            if own := strongest_moments(scores[index], limit):
                moments[index] = own
        return correlate(self.changes, self.classes.steps, moments, self.options.top)

    def facts(self) -> dict[str, Any]:
        """Of the analyses that the figure used."""
        found: dict[str, Any] = {"run": self.run.name, "steps": list(self.run.span)}
        if "anomalies" in vars(self):
            found |= {"window": self.anomalies.window, "threshold": self.anomalies.threshold}
            found["anomalies"] = int(np.count_nonzero(self.anomalies.scores))
        if "findings" in vars(self):
            found["findings"] = [{"kind": each.kind, "title": each.title} for each in self.findings]
        return found


def analyses_of(ctx: Context, options: DeepTrackerOptions, runs: Sequence[Run]) -> list[Analysis]:
    """Runs that can share an axis, each under a name of its own."""
    if len(units := {run.unit for run in runs}) > 1:
        hint = "pick a log's other column, as in `columns: {step: epoch}`, or draw them as `panels`"
        raise StepError(f"the runs count in different units: {' and '.join(sorted(units))}", hint=hint)
    names = [run.name for run in runs]
    named = [
        replace(run, name=f"{run.name} ({i})") if names.count(run.name) > 1 else run
        for i, run in enumerate(runs, 1)
    ]
    return [Analysis(ctx, options, run) for run in named]
