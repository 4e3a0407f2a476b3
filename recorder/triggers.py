"""Decides which steps become incidents."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..compiler.analyses.failures.spikes import ScaleWatch, Spike, Watch
from .frames import Frame
from .incident import OpenIncident
from .memory import Gauge

MAX_SPIKES, MAX_NON_FINITE, MAX_OFF_SCALE = 3, 2, 2
"""Incidents that a recorder saves unasked. A spike 10 times the worst so far is saved even so."""


class Triggers:
    def __init__(self, models: Iterable[str], watch: Iterable[int], gauge: Gauge) -> None:
        self.reason = ""
        """Why the step that is being taken is to be saved, if someone has asked for it."""
        self.watched = sorted(watch)
        """The steps still to come that are to be saved."""
        self._gauge = gauge
        self._watches: dict[str, Watch | None] = {}
        self._spikes: list[Spike] = []
        self._scales = {name: ScaleWatch() for name in models}
        self._off_scale_left = MAX_OFF_SCALE

    def check(
        self, frame: Frame, before: int, scalars: Mapping[str, Any], unfinished: Sequence[OpenIncident]
    ) -> dict[str, Any] | None:
        """The facts of the incident that the frame starts, if any. `before` is the step before it."""
        found = self._asked(before, frame.step) if self.reason or self.watched else None
        for name, value in scalars.items():
            if name not in self._watches:
                self._watches[name] = Watch(name) if "loss" in name.lower() else None
            if (watch := self._watches[name]) is None:
                continue
            try:
                number = value if type(value) is float else _number(value)
            except (TypeError, ValueError, RuntimeError):
                continue
            if (spike := watch.see(frame.step, number)) and self._worth_saving(spike, unfinished):
                self._spikes.append(spike)
                found = {"reason": "spike" if math.isfinite(number) else "non-finite", "scalar": name}
        # A model with norms may give its usual loss on a batch off scale, while their running means suffer.
        for call in frame.calls:
            if call.sample is not None and self._off_scale_left:
                size = self._gauge.root_mean_square(call.sample)
                if self._scales[call.model].see(size) and not found:
                    found = {"reason": "off-scale"}
                    self._off_scale_left -= 1
        return found

    def _asked(self, before: int, step: int) -> dict[str, Any] | None:
        reason, self.reason = self.reason, ""
        while self.watched and self.watched[0] <= step:
            if not reason and self.watched[0] > before:
                reason = "watched"
            del self.watched[0]
        return {"reason": reason} if reason else None

    def _worth_saving(self, spike: Spike, unfinished: Sequence[OpenIncident]) -> bool:
        earlier = [each.value - each.usual for each in self._spikes if math.isfinite(each.value)]
        if not math.isfinite(spike.value):
            steps = {each.step for each in self._spikes if not math.isfinite(each.value)}
            return len(steps) < MAX_NON_FINITE
        if any(each.facts["reason"] in ("spike", "non-finite") for each in unfinished):
            return False
        worse = len(earlier) < 2 * MAX_SPIKES and spike.value - spike.usual > 10 * max(earlier, default=0)
        return len(earlier) < MAX_SPIKES or worse


def _number(value: Any) -> float:
    return float(value.item() if hasattr(value, "item") else value)
