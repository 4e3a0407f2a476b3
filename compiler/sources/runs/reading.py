"""Reads what lies in one place. This is the part of `runs` that is cached run by run, and spread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...data.run import UNSEEN, Array
from ...data.runs import Curve, LoggedRun
from ...operator import Context, StepError
from ..run.finding import read_any, read_logs
from ..run.logs import is_predictions, log_table
from ..run.options import LogOptions, RunOptions
from ..run.scalars import Log, Metric
from ..run.trackers import formats, mlflow, sb3, wandb
from ..run.trackers.configs import read_config
from ..run.trackers.tracked import Tracked, clocked, joined_logs

_SINCE_1970 = 1e8
"""A time of more seconds than this, three years, is a date."""


def read_place(ctx: Context, place: Mapping[str, Any], options: LogOptions) -> list[dict[str, Any]]:
    """Its runs as JSON, each with its `unit` and whether it is `deleted`. Their fields are the groups."""
    config: dict[str, Any] = {}
    for given in reversed(place["configs"]):
        try:
            config |= read_config(ctx, given)
        except StepError as problem:
            ctx.warn(f"{problem.message}; its settings are left out", option="path", hint=problem.hint)
    parts, problems = [], []
    for kind, paths in place["parts"]:
        try:
            parts.append(_read(ctx, kind, paths, options, config))
        except StepError as problem:
            problems.append(problem)
    if not parts:
        raise problems[0]
    for each in problems:
        ctx.warn(f"{each.message}; it is left out", option=each.option, hint=each.hint)
    found = [run for part in parts for run in part]
    if len(found) == len(parts) > 1:
        found = [joined_logs(ctx, found, place["path"])]
    return [
        {"run": _logged(run, log, config).to_json(), "unit": log.unit, "deleted": run.deleted}
        for run in found
        for log in run.logs
    ]


def _read(
    ctx: Context, kind: str, paths: Sequence[str], options: LogOptions, config: Mapping[str, Any]
) -> list[Tracked]:
    if kind == "mlflow":
        return mlflow.read_folder(ctx, paths[0], options)
    if kind in ("wandb", "sb3"):
        return (wandb if kind == "wandb" else sb3).read_files(ctx, paths, options)
    if kind == "file" and (found := formats.read_file(ctx, paths[0], options)) is not None:
        return found
    try:
        logs = read_logs(ctx, paths[0], options)
    except StepError:
        if kind != "file" or not _is_table_of_predictions(ctx, paths[0], options):
            raise
        logs = [_accuracy(ctx, paths[0], options)]
    if kind == "ultralytics" or paths[0].endswith("results.csv"):
        return [_ultralytics(logs, config)]
    # transformers sums a run up when its training has ended.
    ended = any(name.endswith("train_runtime") for log in logs for name in log.summary)
    return [Tracked(logs, state="finished" if ended else "unknown")]


def _is_table_of_predictions(ctx: Context, given: str, options: LogOptions) -> bool:
    with suppress(StepError):
        return is_predictions(log_table(ctx, given, options), options, given)
    return False


def _accuracy(ctx: Context, given: str, options: LogOptions) -> Log:
    """The share of right predictions at each validation."""
    run = read_any(ctx, given, RunOptions.model_construct(path=given, **dict(options)))
    assert run.validation is not None
    predicted, labels = run.validation.predicted, run.validation.labels
    with np.errstate(invalid="ignore"):
        shares = (predicted == labels).sum(axis=1) / (predicted != UNSEEN).sum(axis=1)
    return Log({"accuracy": Metric(run.validation.steps, shares)}, run.unit)


def _ultralytics(logs: list[Log], config: Mapping[str, Any]) -> Tracked:
    """A run with fewer epochs than were planned may have stopped early or crashed: its log does not say."""
    if not any(name.lower().startswith("metrics/") for name in logs[0].metrics):
        return Tracked(logs)
    done = max(map(len, logs[0].metrics.values())) == config.get("epochs")
    return Tracked([clocked(log, "time", "times") for log in logs], state="finished" if done else "unknown")


def _logged(run: Tracked, log: Log, config: Mapping[str, Any]) -> LoggedRun:
    metrics = {name: each for name, each in log.metrics.items() if len(each)}
    clocks = [
        each.times for each in metrics.values() if each.times is not None and not np.isnan(each.times).all()
    ]
    first = min((float(np.nanmin(times)) for times in clocks), default=0.0)
    origin = 0.0 if first < _SINCE_1970 else first if run.start is None else min(first, run.start)
    last = max((float(np.nanmax(times)) - origin for times in clocks), default=None)
    kept: dict[Any, list[Array]] = {}

    def shared(array: Array | None) -> Array | None:
        """Metrics that were logged together keep one array of steps, and one of times."""
        if array is None or np.isnan(array).all():
            return None
        alike = kept.setdefault((array.dtype, len(array), array[[0, -1]].tobytes()), [])
        if (
            same := next((each for each in alike if np.array_equal(each, array, equal_nan=True)), None)
        ) is None:
            alike.append(same := array)
        return same

    with np.errstate(over="ignore", invalid="ignore"):
        curves = {
            name: Curve(
                shared(each.steps),
                each.values if each.values.dtype in (np.float32, np.float64) else each.values.astype(float),
                shared(None if each.times is None else (each.times - origin).astype(np.float32)),
                shared(each.epochs),
            )
            for name, each in metrics.items()
        }
    return LoggedRun(
        run.name,
        log.group,
        {**config, **log.config},
        run.state,
        curves,
        {name: float(value) for name, value in log.summary.items() if name not in curves},
        run.start or origin or None,
        last if run.duration is None else run.duration,
    )
