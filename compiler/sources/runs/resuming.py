"""Lightning writes a resumed run into a new folder, beside that of its first part. They are one run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from ...data.run import Array
from ...data.runs import Curve, LoggedRun
from ...operator import Context
from ..run.ledger import Ledger
from ..run.scalars import Metric
from ..run.series import natural
from ..run.timeline import lost, usual_gap
from .places import VERSION


def rejoined(ctx: Context, runs: Sequence[tuple[str, LoggedRun]], *, warn: bool) -> list[LoggedRun | None]:
    """Takes each run with its path. A later part goes into the run that it resumes, and leaves a None."""
    found: list[LoggedRun | None] = [run for _, run in runs]
    beside: dict[PurePosixPath, dict[int, LoggedRun]] = {}
    for at in sorted(range(len(runs)), key=lambda at: natural(runs[at][0])):
        path, run = PurePosixPath(runs[at][0]), runs[at][1]
        path = path.parent if VERSION.fullmatch(path.parent.name) else path
        if not VERSION.fullmatch(path.name):
            continue
        earlier, ledger = beside.setdefault(path.parent, {}), Ledger(str(path.parent))
        heads = [index for index, other in earlier.items() if _goes_on(other, run)]
        if len(heads) > 1:
            heads = [index for index in heads if earlier[index].steps[-1] < run.steps[-1]] or heads
        if len(heads) == 1:
            found[heads[0]] = earlier[heads[0]] = _joined(earlier[heads[0]], run, ledger)
            found[at] = None
            if warn:
                ledger.report(ctx.warn)
            continue
        earlier[at] = run
        if heads:
            message = f"'{path}' may resume any of {len(heads)} runs beside it, so it counts as a run itself"
            ctx.warn(message, option="path", hint="move it and its first part to a folder of their own")
    return found


def _goes_on(head: LoggedRun, tail: LoggedRun) -> bool:
    """Whether it has the same settings, and starts where the other was under way."""
    shared = [name for name in tail.curves if name in head.curves]
    if not shared or (head.config, head.fields) != (tail.config, tail.fields):
        return False
    name = max(shared, key=lambda name: len(head.curves[name]))
    before, after = head.curves[name].steps, tail.curves[name].steps
    gap = max(usual_gap(steps) for steps in (before, after)) if len(before) + len(after) > 2 else after[0]
    # A run that only logs less often starts later too, but within one gap of step 0.
    return bool(max(before[0], gap) < after[0] <= before[-1] + 2 * gap)


def _joined(head: LoggedRun, tail: LoggedRun, ledger: Ledger) -> LoggedRun:
    curves, waited = dict(head.curves), head.duration or 0.0
    for name, later in tail.curves.items():
        later = later if later.times is None else replace(later, times=later.times + waited)
        if (first := curves.get(name)) is not None:
            gone = first.steps >= later.steps[0]
            count = lost(Metric(first.steps[gone], first.values[gone]), Metric(later.steps, later.values))
            why = "the run was resumed from an earlier step, in a later version"
            ledger.leave(count, why, "set `restarts: last` to accept that, or `restarts: apart`", name)
            later = _chained(first.part(~gone), later)
        curves[name] = later
    duration = None if tail.duration is None else waited + tail.duration
    summary = {name: value for name, value in {**head.summary, **tail.summary}.items() if name not in curves}
    return replace(head, state=tail.state, curves=curves, summary=summary, duration=duration)


def _chained(first: Curve, later: Curve) -> Curve:
    def both(one: Array | None, other: Array | None) -> Array | None:
        if one is None and other is None:
            return None
        pairs = ((one, len(first)), (other, len(later)))
        return np.concatenate([np.full(count, np.nan) if own is None else own for own, count in pairs])

    steps, values = np.r_[first.steps, later.steps], np.r_[first.values, later.values]
    return Curve(steps, values, both(first.times, later.times), both(first.epochs, later.epochs))
