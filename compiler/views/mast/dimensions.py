"""Parameters as axes of the figure kit, for the views that set several against each other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...analyses.search.clock import Floats
from ...analyses.search.influence import Influence
from ...analyses.table.columns import column_hint
from ...data.search import Search
from ...figure.scales import Scale, tick_labels
from ...operator import OptionPath, StepError
from .axis import Axis


@dataclass(frozen=True)
class Dimension:
    name: str
    scale: Scale
    values: Floats
    """For each trial, in the scale's unit. NaN where it has none."""
    choices: tuple[str, ...] = ()
    whole: bool = False

    @classmethod
    def of(cls, found: Influence, pad: float) -> Dimension:
        values = np.where(np.isfinite(found.places), found.places, np.nan)
        if found.choices:
            reach = pad * (len(found.choices) - 1) if found.ordered or not pad else 0.5
            scale = Scale(-reach, len(found.choices) - 1 + reach)
            return cls(found.name, scale, values, tuple(found.choices))
        log = found.log and not (values <= 0).any()
        whole = bool((values[np.isfinite(values)] % 1 == 0).all())
        return cls(found.name, Axis.over("", values, log=log, pad=(pad, pad)), values, whole=whole)

    def ticks(self, length: float, room: float) -> tuple[list[float], list[str]]:
        if self.choices:
            return [float(place) for place in range(len(self.choices))], list(self.choices)
        ticks = self.scale.onto(0, length).ticks(room, whole=self.whole)
        if len(ticks) < 2:
            ticks = self.scale.onto(0, length).ticks(room / 2.5, whole=self.whole)
        return ticks, tick_labels(ticks)


def spread(count: int) -> Floats:
    """Offsets within a half of 0 for marks at one choice. No chance is used, so a log has one picture."""
    return np.arange(count) * ((math.sqrt(5) - 1) / 2) % 1 - 0.5


def parameter(search: Search, varied: list[Influence], name: str, option: OptionPath) -> Influence:
    """The one that a spec names. Raises StepError."""
    by_name = {each.name: each for each in varied}
    if name not in by_name:
        logged = name in search.parameters
        cause = "has one value in all trials with a result" if logged else "is no parameter of this search"
        raise StepError(f"'{name}' {cause}", option=option, hint=column_hint(name, by_name))
    return by_name[name]
