"""The steps around one step of a run: those of a saved window, or else the nearest dumps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.run import Array, Incident, Run, RunLayer, Series
from ..training.pooling import aligned, measured

VERSION = 1
"""Of what the recorder's window puts into an incident."""

OUTLINE = ("min", "mean", "max", "rms", "nonfinite")
"""What the window keeps of a whole tensor. All but the last are of its finite values."""

FAILURES = ("spike", "non-finite", "off-scale")
"""The reasons for which the recorder saves a window unasked."""


def outline(values: Array) -> Array:
    finite = values[np.isfinite(values)].astype(float)
    if not finite.size:
        return np.array([np.nan] * 4 + [values.size])
    rms = np.sqrt(np.mean(finite**2))
    return np.array([finite.min(), finite.mean(), finite.max(), rms, values.size - finite.size])


def fed(layer: str, source: str) -> str:
    """The name of a layer's series on the output of another model."""
    return f"{layer}<{source}" if source else layer


def input_of(model: str) -> str:
    return f"{model}:input"


def times_usual(sizes: Array) -> Array:
    """Each sample's size against the batch's median. One that is not finite counts as the largest float."""
    sizes = np.where(np.isfinite(sizes), sizes, 3e38).astype(float)
    return sizes / (np.median(sizes) or sizes.mean() or 1)


def windows(run: Run) -> list[Incident]:
    """The incidents that this version can read."""
    return [each for each in run.incidents if each.facts.get("window") == VERSION]


def span_of(incident: Incident) -> tuple[int, int]:
    steps = [each.steps for named in incident.series.values() for each in named.values()]
    return min(int(each[0]) for each in steps), max(int(each[-1]) for each in steps)


@dataclass(frozen=True, eq=False)
class Moment:
    run: Run
    step: int
    reach: int
    """The k of ±k: steps of a window, or else dumps."""
    incident: Incident | None

    @classmethod
    def at(cls, run: Run, step: int, reach: int | None = None, *, dumps: bool = False) -> Moment:
        around = [each for each in windows(run) if not dumps and span_of(each)[0] <= step <= span_of(each)[1]]
        incident = min(around, key=lambda each: abs(each.step - step), default=None)
        whole = 10**9 if incident or dumps else 10
        return cls(run, step, whole if reach is None else reach, incident)

    def of(self, kind: str) -> Mapping[str, Series]:
        return self.incident.series.get(kind, {}) if self.incident else {}

    @cached_property
    def span(self) -> tuple[int, int]:
        if self.incident:
            found = [each for kind in self.incident.series.values() for each in kind.values()]
        else:
            found = [
                each for kind in ("weight", "gradient", "activation") for each in self.run.of(kind).values()
            ]
        found = found or list(self.run.scalars.values())
        steps = np.unique(np.concatenate([[self.step], *(each.steps for each in found)]))
        at = int(steps.searchsorted(self.step))
        return int(steps[max(at - self.reach, 0)]), int(steps[min(at + self.reach, len(steps) - 1)])

    @cached_property
    def sources(self) -> dict[str, list[str]]:
        """By model: the models whose output it was given."""
        found: dict[str, list[str]] = {}
        for name in self.of("window.activation"):
            layer, _, source = name.partition("<")
            if source and layer in self.run.layer_by_name:
                own = found.setdefault(self.run.layer_by_name[layer].model, [])
                own += [] if source in own else [source]
        return found

    def has(self, kind: str) -> bool:
        return bool(self.of(f"window.{kind}") if self.incident else self.run.of(kind))

    def outline(self, kind: str, layers: Sequence[RunLayer], source: str = "") -> Series | None:
        """Rows of `OUTLINE`. Of several layers: their extremes, and the means of the rest."""
        parts = []
        for layer in layers:
            if self.incident:
                found = self.of(f"window.{kind}").get(fed(layer.name, source))
            elif found := None if source else self.run.of(kind).get(layer.name):
                found = Series(found.steps, np.column_stack([measured(found, name) for name in OUTLINE]))
            if found and len(part := found.between(*self.span)):
                parts.append(part)
        if not parts:
            return None
        steps, values = aligned(parts)
        low, mean, high, rms, lost = np.moveaxis(np.array(values, float), 2, 0)
        with np.errstate(all="ignore"):
            count = np.isfinite(mean).sum(axis=0)
            columns = np.fmin.reduce(low), np.nansum(mean, axis=0) / count, np.fmax.reduce(high)
            rest = np.sqrt(np.nansum(rms**2, axis=0) / count), np.nansum(lost, axis=0)
        return Series(steps, np.column_stack([*columns, *rest]))
