"""What each loss did over a run. Harm to the loss decides which of the other measurements matter."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.run import Array, Run, Series
from ..training.curves import Curve, curves, learning_rate
from .spikes import Spike, spikes_in, training_losses

STRETCHES = 12
"""A loss's level is its median over a stretch, of which a run has about this many."""

SETBACK, RISE = 0.25, 0.2
"""A loss diverges if it ends having undone this share of its progress, and this share above its best."""

EXPLOSION = 30
"""A loss that need not fall diverges only if it ends at this many times its early size."""

BLOW_UP, EARLY = 3, 12
"""A loss blows up at the start if it reaches so many times its first value within so many values."""

FLAT = 0.02
"""A loss is flat if it falls by less than this share."""

USUAL_CLASSES = (2, 3, 4, 5, 10, 100, 1000)
"""A log does not say how many classes there are, so only these counts are tried, and must fit closely."""

WON = 0.01
"""A discriminator has won if its loss stays under this share of its first value."""

FEWEST = {"step": 20}
"""The values that it takes to call a loss flat. Of epochs or checkpoints, 5."""

_NEED_NOT_FALL = re.compile(
    r"\b(generator|discriminator|critic|gen|disc|dis|adv|adversarial|gan|[gd]|policy|actor|value|entropy"
    r"|kld?|reg|aux|commit|commitment|vq|penalty|gp|balance)\b"
)
_JUDGE = re.compile(r"^(discriminator|disc|dis|d)$")


@dataclass(frozen=True)
class Harm:
    kind: str
    """"diverging", "not-learning", "spike" or "non-finite"."""
    course: Course
    step: float
    """At which it first shows."""
    lasting: bool = True
    usual: float = math.nan
    value: float = math.nan
    """The loss before it, and the loss that it led to."""


@dataclass(frozen=True, eq=False)
class Course:
    run: Run
    curve: Curve
    falls: bool
    """Whether it ought to fall, as an adversary's loss and a penalty need not."""
    part: bool = False
    """It is one of several, whose sum was not logged."""

    @cached_property
    def finite(self) -> Series:
        whole = self.curve.series
        kept = np.isfinite(whole.values)
        return Series(whole.steps[kept], whole.values[kept].astype(float))

    @cached_property
    def width(self) -> int:
        return max(1, len(self.finite) // STRETCHES)

    @cached_property
    def levels(self) -> Array:
        """The median of each stretch. The last one ends with the run."""
        values = self.finite.values
        return np.median(values[len(values) % self.width :].reshape(-1, self.width), axis=1)

    @property
    def start(self) -> float:
        return float(self.finite.values[0])

    @property
    def end(self) -> float:
        return float(self.levels[-1])

    @property
    def smooth(self) -> bool:
        """Its own values can be quoted, with no need of a median."""
        return self.width == 1 or _noise(self.finite.values[-EARLY:]) < 0.02 * abs(self.end)

    @cached_property
    def harms(self) -> list[Harm]:
        found, whole = [], self.curve.series
        if (lost := ~np.isfinite(whole.values)).any():
            found.append(Harm("non-finite", self, whole.steps[lost][0].item(), bool(lost[-1])))
        if len(self.finite) < 2:
            return found
        stuck = None if lost[-1] else self._stuck() or self._won()
        for_good = self.falls and (stuck or self.end > 2 * self.start)
        diverging = self._setback() or self._explosion() or (self.blow_up if for_good else None)
        if diverging:
            # The leap with which it begins dates it best, and is no finding of its own.
            at = int(self.finite.steps.searchsorted(diverging.step))
            near = self.finite.steps[max(0, at - 2) : at + 4]
            leaps = [each.step for each in self.spikes if each.step in near]
            found.append(diverging := replace(diverging, step=min(leaps, default=diverging.step)))
        elif stuck:
            found.append(stuck)
        for each in self.spikes:
            if not diverging or each.step < diverging.step:
                found.append(Harm("spike", self, each.step, self._lasts(each), each.usual, each.value))
        return found

    @cached_property
    def spikes(self) -> list[Spike]:
        found = spikes_in(self.curve.name, self.finite, falls=self.falls)
        return [each for each in found if not self._is_restart(each)]

    @cached_property
    def blow_up(self) -> Harm | None:
        """In the first values, whatever comes of it."""
        early = self.finite.values[: max(EARLY, len(self.finite) // 20)]
        times = BLOW_UP if self.falls else EXPLOSION
        if len(early) < 2 or not early.max() > times * self.start > 0:
            return None
        # With small batches, the first value may be a lucky one.
        later = len(early) + EARLY if len(self.finite) > 2 * len(early) else 0
        if not self._is_above(float(early.max()), self.start, later, later, 1, 1, 4):
            return None
        step = self.finite.steps[np.argmax(early > 1.5 * self.start)].item()
        return Harm("diverging", self, step, True, self.start, float(early.max()))

    @cached_property
    def chance(self) -> int | None:
        """The number of classes, if the loss ends as that of guessing among them."""
        # A squared error may come to rest at any value, but a classifier also starts near this one.
        if not self.falls or not (self.start < 1.25 * self.end or self.run.validation is not None):
            return None
        if classes := classes_of(self.run):
            return classes if 0.985 <= self.end / math.log(classes) <= 1.15 else None
        late = self.finite.values[len(self.finite) // 2 :]
        fitting = (each for each in USUAL_CLASSES if abs(np.median(late) / math.log(each) - 1) < 0.007)
        return next(fitting, None) if _noise(late) < 0.03 * self.end else None

    @cached_property
    def alike(self) -> tuple[float, float] | None:
        """If the model ends up giving all samples one result: how far the results differ, and their size."""
        outputs = list(self.run.of("output").values())
        if len(outputs) != 1 or len(outputs[0]) < 2:
            return None
        between, size, _ = np.median(outputs[0].values[-3:], axis=0).tolist()
        # A loss that is a sum dwarfs any output, so the output's own size counts too, unless it is near 0.
        tiny = between**2 < 0.002 * self.end and self.end > 0.7 * self.start
        return (between, size) if tiny or (between**2 < 0.05 * self.end and between < 0.4 * size) else None

    def falls_after(self, step: float) -> bool:
        values = self.finite.between(step, math.inf).values
        if not (third := len(values) // 3):
            return True
        fall = np.median(values[:third]) - np.median(values[-third:])
        return bool(fall > max(0.005 * abs(self.end), 5 * _noise(values) / math.sqrt(third)))

    def _explosion(self) -> Harm | None:
        """The run is cut short while the loss soars, so no stretch has time to show it."""
        steps, values = self.finite.steps, self.finite.values
        tail = values[-EARLY:]
        calm = values[: -len(tail)][-50:] if len(values) > EARLY else values[:1]
        usual, high = float(np.median(calm)), max(abs(self.start), float(np.abs(calm).max()))
        cut_short = not np.isfinite(self.curve.series.values[-1])
        if tail[-1 if cut_short else -2 :].min() <= (BLOW_UP if self.falls else EXPLOSION) * high or not high:
            return None
        at = len(values) - len(tail) + int(np.argmax(tail > 1.5 * high))
        return Harm("diverging", self, steps[at].item(), True, usual, float(tail[-1]))

    def _setback(self) -> Harm | None:
        values, levels, end = self.finite.values, self.levels, self.end
        offset = len(values) % self.width
        at = int(levels.argmin())
        best, since = float(levels[at]), offset + at * self.width
        # A loss that rises from its very start has no stretch as low as its first values.
        count = self.width
        for size in (3, 1) if len(values) > 3 else ():
            first = float(np.median(values[:size]))
            if first < best and self._is_above(float(levels.min()), first, since, 0, self.width, size, 3):
                best, since, count = first, 0, size
                break
        if not self.falls:
            best, since = float(np.median(np.abs(values[:EARLY]))), 0
            if not end > EXPLOSION * best > 0:
                return None
            return Harm("diverging", self, self._onset(0, 5 * best, 2 * best), True, best, end)
        progress, lost = max(self.start - best, levels[0] - best), end - best
        if lost <= RISE * abs(best) or not self._is_above(end, best, len(values), since, self.width, count):
            return None
        # A loss that has fallen over decades may lose little of its range and yet much of its worth.
        decades = best > 0 and lost > 0.1 * progress and end / best > ((best + progress) / best) ** 0.3
        if lost < SETBACK * progress and not decades:
            return None
        noise = _noise(values[since : since + max(self.width // 2, 8)]) if self.width > 1 else 0
        line = best + min(lost / 2, max(SETBACK * progress, RISE * abs(best), 4 * noise))
        return Harm("diverging", self, self._onset(since, line, best + 2 * noise), True, best, end)

    def _is_above(
        self, high: float, low: float, at: int, since: int, count: int, low_count: int, errors: float = 5
    ) -> bool:
        """Whether noise cannot explain it. Each is the median of so many values, near such a place."""
        values, reach = self.finite.values, max(self.width, EARLY)
        # A loss scatters in proportion to its size.
        if low > 0 and values.min() >= 0:
            values, high, low = np.log(values.clip(min=low / 1e3)), math.log(high or low), math.log(low)
        here, there = (_noise(values[max(0, each - reach) : each + reach]) for each in (at, since))
        return high - low > errors * math.sqrt(here**2 / count + there**2 / low_count)

    def _onset(self, since: int, line: float, usual: float) -> float:
        """The start of the rise that takes the loss over a line for good."""
        values = self.finite.values[since:]
        # Each value over the line counts for a start before it, and each value under it against.
        at = int(np.cumsum(np.where(values > line, 1, -1)[::-1])[::-1].argmax())
        calm = np.flatnonzero(values[:at] <= usual)
        step: float = self.finite.steps[since + (calm[-1] + 1 if len(calm) else 0)].item()
        return step

    def _stuck(self) -> Harm | None:
        steps, values, end = self.finite.steps, self.finite.values, self.end
        if not self.can_be_stuck or self._validation_improves():
            return None
        noise = _noise(values[len(values) // 2 :])
        third = max(1, len(values) // 3)
        late = float(np.median(values[-third:]))
        level = np.median(values[-2 * third : -third]) - late <= max(FLAT * abs(end), 4 * noise / third**0.5)
        # The very first value counts too, since a loss may do all its falling in a few steps.
        sizes = [2**power for power in range(1 if self.blow_up else third.bit_length())]
        fallen = any(
            np.median(values[:size]) - late
            > max(FLAT * abs(end), 4 * noise * math.sqrt(1 / size + 1 / third))
            for size in sizes
        )
        fallen = fallen or np.median(values[:third]) > (1 + 3 * FLAT) * late
        if end < late - max(2 * FLAT * late, 4 * noise / math.sqrt(self.width)):
            return None
        if (not fallen and (self.can_show_flatness or self.chance)) or (
            level and (self.chance or self.alike)
        ):
            return Harm("not-learning", self, steps[0].item(), True, float(np.median(values[:3])), end)
        return None

    def _won(self) -> Harm | None:
        third = len(self.levels) // 3
        if not _JUDGE.search(self.curve.variant) or len(self.finite) < 20 or self.finite.values.min() < 0:
            return None
        low = np.maximum.accumulate(self.levels[::-1])[::-1] < WON * self.start
        if not low[-third]:
            return None
        step = self.finite.steps[len(self.finite) % self.width + int(low.argmax()) * self.width].item()
        return Harm("not-learning", self, step, True, self.start, self.end)

    @property
    def can_be_stuck(self) -> bool:
        """A log that starts late in a run may be flat because the learning is done."""
        steps = self.finite.steps
        long_enough = len(steps) >= FEWEST.get(self.run.unit, 5)
        return self.falls and long_enough and steps[0] <= 0.25 * steps[-1] and self.end > 0

    @property
    def can_show_flatness(self) -> bool:
        """Whether it is steady enough to be called flat, or else falls beyond doubt."""
        if not self.can_be_stuck:
            return self.falls and self.end < self.start - max(
                0.1 * abs(self.start), 4 * _noise(self.finite.values)
            )
        values = self.finite.values
        # Few values give no good measure of their noise, but those of a flat loss lie close together.
        noise = _noise(values[len(values) // 2 :])
        scatter = noise if len(values) >= 20 else float(values.std())
        clear = scatter <= self.end * min(0.5, 0.03 * math.sqrt(len(values) // 3))
        return bool(
            clear or self.end < self.levels[0] - max(0.1 * self.end, 4 * noise / math.sqrt(self.width))
        )

    def _validation_improves(self) -> bool:
        classes = classes_of(self.run)
        for each in curves(self.run):
            values = each.series.values[np.isfinite(each.series.values)]
            if each.measure == "error" and len(values):
                last = np.median(values[-3:])
                if last < 0.1 or (classes and last < 0.5 * (1 - 1 / classes) and values[0] - last > 0.2):
                    return True
            validated = each.measure == "loss" and each.split != "training" and len(values) > 2
            fallen = validated and np.median(values[-3:]) < (1 - 2 * FLAT) * values[0]
            if fallen and not (self.chance or self.alike):
                return True
        return False

    def _is_restart(self, spike: Spike) -> bool:
        """A schedule that goes back to a rate it has had before sets the loss back on purpose."""
        if (rate := learning_rate(self.run)) is None or spike.value > self.start:
            return False
        at = int(rate.steps.searchsorted(spike.step, "right"))
        recent, earlier = rate.values[max(0, at - EARLY) : at], rate.values[: max(0, at - EARLY)]
        return bool(len(earlier) and 2 * recent.min() < recent[-1] <= 1.01 * earlier.max())

    def _lasts(self, spike: Spike) -> bool:
        after = self.finite.between(spike.step, np.inf).values[1:][-self.width :]
        if not self.falls or len(after) < 3:
            return False
        allowed = max(0.1 * min(spike.value - spike.usual, 10 * abs(spike.usual)), 0)
        return bool(np.median(after) > spike.usual + min(allowed, max(abs(spike.usual), 3 * _noise(after))))


def courses(run: Run) -> list[Course]:
    """Of the whole training loss, or else of each of its parts."""
    every = training_losses(run)
    groups = set(run.groups.values())
    whole = [each for each in every if each.variant in ("", "total", "overall") or each.variant in groups]
    # An agent's loss follows the data that it gathers.
    rewarded = any(re.search(r"(ep|episod).*(rew|return)|^reward$", name.lower()) for name in run.scalars)
    if whole:
        return [Course(run, each, not rewarded) for each in whole]
    return [
        Course(run, each, not (rewarded or _NEED_NOT_FALL.search(each.variant)), part=len(every) > 1)
        for each in every
    ]


def classes_of(run: Run) -> int | None:
    """As far as the run tells. One output may be the logit of two classes."""
    if run.validation is not None:
        return max(2, len(run.validation.classes))
    if len(outputs := list(run.of("output").values())) == 1:
        return max(2, int(outputs[0].values[-1, 2]))
    return None


def _noise(values: Array) -> float:
    """The standard deviation of single values about their trend."""
    if len(values) < 4:
        return 0.0
    return float(np.quantile(np.abs(np.diff(values, 2)), 0.68)) / math.sqrt(6)
