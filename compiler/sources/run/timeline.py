"""Puts a log's points in the order of their steps, where steps go back or come twice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.run import Array
from .ledger import Ledger
from .options import LogOptions
from .scalars import Log, Metric

MOST_PASSES = 1000
"""With `restarts: apart`, each is a log of its own."""

_RESTARTED = (
    "the steps go back, so the run was started again or resumed from an earlier point",
    "set `restarts: last` if that is so, `restarts: apart` for a curve of each pass, or `restarts: join` "
    "to put the passes end to end",
)
_PURGED = (
    "the run was resumed from an earlier step, and told TensorBoard to purge them",
    "set `restarts: last` to accept that, or `restarts: apart` for a curve of each pass",
)
_REPEATS = "set `repeats` to first, last, mean or spread; in a table, `columns: {group: ...}` parts the rows"


def settled(
    log: Log, options: LogOptions, ledger: Ledger, *, starts: Array | None = None, purges: Array = ()
) -> list[Log]:
    """The log with rising steps, or with `restarts: apart` one for each pass. `ledger` counts the rest.

    `starts` are the places in `Metric.order` at which a new writer began. If they are given, only there can
    one metric's restart end the others too. `purges` are pairs of a place and the first step given up there.
    """
    metrics = {name: each for name, each in log.metrics.items() if len(each)}
    if options.restarts in ("join", "apart"):
        passes = _passes(metrics)
        parts = [_end_to_end(metrics, passes)] if options.restarts == "join" else _apart(metrics, passes)
        if len(parts) > MOST_PASSES:
            why = f"there are over {MOST_PASSES:,} passes (MOST_PASSES)"
            for part in parts[MOST_PASSES:]:
                for name, each in part.items():
                    ledger.leave(len(each), why, "set `restarts: join`", name)
            del parts[MOST_PASSES:]
    else:
        parts = [_last_pass(metrics, Ledger("") if options.restarts else ledger, starts, purges)]
    return [
        replace(
            log,
            metrics={name: _once(name, each, options, ledger) for name, each in part.items() if len(each)},
            group={**log.group, "pass": number} if len(parts) > 1 else log.group,
        )
        for number, part in enumerate(parts, 1)
    ]


def concatenated(parts: Sequence[Metric]) -> Metric:
    """Times and epochs are kept if all parts have them."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts))
    return Metric(*(None if any(a is None for a in each) else np.concatenate(each) for each in columns))


def lost(gone: Metric, kept: Metric) -> int:
    """How many of the points say anything that the kept ones do not say at the same step."""
    if not len(gone) or not len(kept):
        return len(gone)
    order = np.argsort(kept.steps, kind="stable")
    at = order[(np.searchsorted(kept.steps[order], gone.steps, "right") - 1).clip(0)]
    if gone.values.shape[1:] != kept.values.shape[1:]:
        return len(gone)
    # One log may hold a number in 32 bits and another in 64.
    same = np.isclose(gone.values, kept.values[at], rtol=2e-7, atol=0, equal_nan=True)
    return int((~same.reshape(len(gone), -1).all(axis=1) | (gone.steps != kept.steps[at])).sum())


def whole(steps: Array) -> Array:
    """As integers, if they all are."""
    return steps.astype(np.int64) if steps.dtype.kind != "f" or (steps % 1 == 0).all() else steps


def usual_gap(steps: Array) -> float:
    gaps = np.diff(np.unique(steps))
    return float(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1.0


def _restarts(steps: Array) -> Array:
    """The first point of each pass but the first. Points that are merely out of order have none."""
    back = np.flatnonzero(steps[1:] < steps[:-1]) + 1
    if not len(back):
        return back
    distinct = np.unique(steps)
    if len(distinct) == len(steps):
        gaps = np.diff(distinct)
        firsts, lasts = steps[np.r_[0, back]], steps[np.r_[back - 1, -1]]
        by_start = np.argsort(firsts)
        if (gaps == gaps[0]).all() or (firsts[by_start][1:] > lasts[by_start][:-1]).all():
            return back[:0]
    # Shuffled rows, or several workers with one writer: the steps go back often, and each time to a new one.
    if len(back) > max(2, len(steps) / 20) and len(distinct) > 0.9 * len(steps):
        return back[:0]
    return back


def _leader(metrics: Mapping[str, Metric]) -> Metric | None:
    """The metric that was logged most often, whose restarts are those of the run."""
    known = [each for each in metrics.values() if each.order is not None]
    return max(known, key=len, default=None)


def _outlasting(metric: Metric, places: Array, steps: Array) -> Array:
    """Which points no later restart goes back to. The restarts are in the order of their places."""
    floors = np.minimum.accumulate(np.r_[steps, np.inf][::-1])[::-1]
    written = np.arange(len(metric)) if metric.order is None else metric.order
    return metric.steps < floors[np.searchsorted(places, written, "right")]


def _last_pass(
    metrics: Mapping[str, Metric], ledger: Ledger, starts: Array | None, purges: Array
) -> dict[str, Metric]:
    found = dict(metrics)

    def keep(name: str, kept: Array, reason: tuple[str, str]) -> None:
        if not kept.all():
            gone, found[name] = found[name].take(~kept), found[name].take(kept)
            ledger.leave(lost(gone, found[name]), *reason, name)

    if len(purges):
        for name, each in metrics.items():
            keep(name, _outlasting(each, *np.array(purges).T), _PURGED)
    shared = _shared_restarts(found, starts)
    for name, each in found.items():
        back = _restarts(each.steps)
        if len(back) or shared:
            kept = _outlasting(replace(each, order=None), back, each.steps[back])
            for since, until, step in shared if each.order is not None else ():
                part = slice(*np.searchsorted(each.order, [since, until]))
                kept[part] &= each.steps[part] < step
            keep(name, kept, _RESTARTED)
    return found


def _shared_restarts(metrics: Mapping[str, Metric], starts: Array | None) -> list[tuple[int, int, float]]:
    """Of each restart of the whole run: the places between which it gives points up, and from which step."""
    leader, found = _leader(metrics), []
    if leader is None or leader.order is None:
        return []
    highest = np.maximum.accumulate(leader.steps)
    for at in _restarts(leader.steps).tolist():
        before, until, step = leader.order[at - 1], leader.order[at], leader.steps[at]
        if starts is not None:
            between = starts[(starts > before) & (starts <= until)]
            if not len(between):
                continue
            until = between[-1]
        else:
            # A metric that comes first in each step may be in its new pass already.
            until = before + 1 + _tail(metrics, before, until, leader.steps[at - 1])
        first = leader.order[np.searchsorted(highest, step)]
        found.append((int(first), int(until), float(step)))
    return found


def _tail(metrics: Mapping[str, Metric], after: int, before: int, step: float) -> int:
    """How many places after the leader's last point still belong to its pass."""
    last = after
    for each in metrics.values() if before > after + 1 else ():
        if each.order is not None:
            part = slice(*np.searchsorted(each.order, [after + 1, before]))
            last = max(last, each.order[part][each.steps[part] >= step].max(initial=after))
    return int(last - after)


def _passes(metrics: Mapping[str, Metric]) -> dict[str, tuple[Array, Metric]]:
    """Each point's pass, and the metric whose passes those are: the leader, unless they do not fit."""
    leader, found = _leader(metrics), {}
    led = _restarts(leader.steps) if leader else np.zeros(0, int)
    for name, each in metrics.items():
        own = _restarts(each.steps)
        found[name] = np.searchsorted(own, np.arange(len(each)), "right"), each
        if leader and leader.order is not None and each.order is not None and len(led):
            if len(own) == len(led):
                found[name] = found[name][0], leader
                continue
            passes: Array = np.searchsorted(leader.order[led], each.order, "right")
            # Steps that rise through all passes count something else, such as epochs.
            counts_on = passes[-1] > passes[0] and (np.diff(each.steps) > 0).all()
            if not counts_on and (passes[own] > passes[own - 1]).all():
                found[name] = passes, leader
    return found


def _end_to_end(
    metrics: Mapping[str, Metric], passes: Mapping[str, tuple[Array, Metric]]
) -> dict[str, Metric]:
    found = {}
    for name, each in metrics.items():
        numbers, model = passes[name]
        back = _restarts(model.steps)
        shifts = np.cumsum(np.r_[0, model.steps[back - 1] + usual_gap(model.steps) - model.steps[back]])
        found[name] = each.at(each.steps + shifts[numbers])
    return found


def _apart(
    metrics: Mapping[str, Metric], passes: Mapping[str, tuple[Array, Metric]]
) -> list[dict[str, Metric]]:
    count = 1 + max((int(numbers[-1]) for numbers, _ in passes.values()), default=0)
    edges = {name: np.searchsorted(passes[name][0], np.arange(count + 1)) for name in metrics}
    return [
        {name: each.take(slice(*edges[name][at : at + 2])) for name, each in metrics.items()}
        for at in range(count)
    ]


def _once(name: str, metric: Metric, options: LogOptions, ledger: Ledger) -> Metric:
    """Sorted, with one point for each step."""
    metric = replace(metric, steps=whole(metric.steps), order=None)
    if (metric.steps[1:] > metric.steps[:-1]).all():
        return metric
    metric = metric.take(np.argsort(metric.steps, kind="stable"))
    steps, firsts, counts = np.unique(metric.steps, return_index=True, return_counts=True)
    last = metric.take(firsts + counts - 1)
    if not (differing := lost(metric, last)):
        return last
    how = options.repeats or ("spread" if np.median(counts) >= 3 and len(steps) > 1 else "last")
    if how == "first":
        return metric.take(firsts)
    if how == "mean":
        with np.errstate(invalid="ignore", over="ignore"):
            return replace(last, values=(np.add.reduceat(metric.values.astype(float), firsts).T / counts).T)
    if how == "last":
        if not options.repeats:
            ledger.leave(differing, "a later value has the same step", _REPEATS, name)
        return last
    if not options.repeats:
        what = "share their steps, and are spread evenly between them in the order of the log"
        ledger.note(len(metric), what, _REPEATS, name)
    turns, counts = np.arange(len(metric)) - np.repeat(firsts, counts), np.repeat(counts, counts)
    gap, which = usual_gap(steps), np.searchsorted(steps, metric.steps)
    if steps[0] > 0 and steps[0] + 1 >= gap:
        # Unless it is counted from 0, a step's number is that of its end.
        return metric.at(metric.steps - np.r_[gap, np.diff(steps)][which] * (counts - 1 - turns) / counts)
    return metric.at(metric.steps + np.r_[np.diff(steps), gap][which] * turns / counts)
