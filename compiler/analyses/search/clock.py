"""When things happened in a search: in wall time, or else in the order of its trials."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...data.search import EPOCH, TIME, Search, Trial

Floats = NDArray[np.float64]
Along = Literal["time", "trial"]

TIMED = 0.9
"""The share of the results that must have a time, for wall time to be the default."""
LONG_PAUSE = 0.25
"""As a share of the time in which something ran."""


@dataclass(frozen=True)
class Clock:
    along: Along
    ends: Floats
    """For each trial. NaN where the log does not tell."""
    found: Floats
    """When each trial's model was discovered: its start, or else its first epoch, or else its end."""
    times: list[Floats | None]
    """For each point of each trial's curve."""
    spread: bool = False
    """Whether some epochs had no time of their own, and lie evenly between their trial's start and end."""
    pauses: tuple[tuple[float, float], ...] = ()
    """Where each pause that was cut out is, and how long it was."""


def _end(trial: Trial) -> float:
    if trial.end is not None:
        return trial.end
    times = () if trial.curve is None else trial.curve[:, TIME][np.isfinite(trial.curve[:, TIME])]
    return max(times, default=np.nan if trial.start is None else trial.start)


def first_seen(trial: Trial) -> float | None:
    """None where the log has only its end."""
    if trial.start is not None or trial.curve is None:
        return trial.start
    return min(trial.curve[:, TIME][np.isfinite(trial.curve[:, TIME])][:1], default=None)


def is_timed(search: Search) -> bool:
    ends = [_end(trial) for trial in search.trials if trial.scored or trial.curve is not None]
    known = [end for end in ends if end == end]
    return len(set(known)) > 1 and len(known) >= TIMED * len(ends)


def clock_of(search: Search, along: Along | None = None, *, pauses: bool = True) -> Clock:
    """Without `pauses`, long stretches in which no trial ran take no time."""
    trials = search.trials
    along = along or ("time" if is_timed(search) else "trial")
    if along == "trial":
        starts = np.array([i if each.place is None else each.place for i, each in enumerate(trials)], float)
        ends = starts + 1
    else:
        starts = np.array([trial.start for trial in trials], dtype=float)
        ends = np.array(list(map(_end, trials)), dtype=float)
    times: list[Floats | None] = []
    spread = False
    for trial, start, end in zip(trials, starts, ends):
        if trial.curve is None:
            times.append(None)
        elif along == "time" and np.isfinite(trial.curve[:, TIME]).all():
            times.append(trial.curve[:, TIME])
        else:
            epochs = trial.curve[:, EPOCH] - min(0, trial.curve[0, EPOCH])
            begun = start if start == start else end
            times.append(end - (end - begun) * (1 - (epochs / epochs[-1] if epochs[-1] else epochs + 1)))
            spread |= along == "time" and len(epochs) > 1
    found = ends if along == "trial" else np.array(list(map(first_seen, trials)), dtype=float)
    clock = Clock(along, ends, np.where(np.isnan(found), ends, found), times, spread)
    return clock if pauses or along == "trial" else _without_pauses(clock, starts)


def _without_pauses(clock: Clock, starts: Floats) -> Clock:
    known = np.isfinite(clock.ends)
    if known.sum() < 4 or not np.isfinite(starts[known]).all():
        return clock
    order = np.argsort(starts[known], kind="stable")
    begins, reached = starts[known][order], np.maximum.accumulate(clock.ends[known][order])
    gaps = np.maximum(begins[1:] - reached[:-1], 0)
    span = reached[-1] - begins[0]
    # Where idle time is the rule, as in a sample of a search's trials, no gap is a pause.
    usual = span - gaps[gaps > span / 20].sum()
    long = (gaps > LONG_PAUSE * usual) & (gaps > span / 20)
    if not long.any() or usual <= 0 or long.sum() > len(gaps) / 4:
        return clock
    at, lost = reached[:-1][long], np.concatenate([[0], np.cumsum(gaps[long])])

    def moved(times: Floats) -> Floats:
        return times - lost[np.searchsorted(at, times, side="left")]

    times = [None if each is None else moved(each) for each in clock.times]
    pauses = tuple(zip(moved(at).tolist(), gaps[long].tolist()))
    return Clock(clock.along, moved(clock.ends), moved(clock.found), times, clock.spread, pauses)
