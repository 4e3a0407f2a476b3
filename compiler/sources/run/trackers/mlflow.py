"""MLflow's runs, from its folder of files or its SQLite database."""

from __future__ import annotations

import math
import os
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from .....grammar.encoding import decode
from ....data.run import Array
from ....data.runs import State
from ....operator import Context, StepError
from ...damage import STILL_WRITTEN
from ...database import opened, tables_of
from ..ledger import Ledger
from ..options import LogOptions
from ..scalars import Log, Metric
from ..timeline import settled
from .configs import read_config, value_of
from .tracked import Tracked, clocked, warn_of_unused

META = "meta.yaml"

# The database has the words, and the folder their numbers in MLflow's service.proto.
_STATES: dict[Any, State] = {
    **dict.fromkeys((1, "RUNNING", 2, "SCHEDULED"), "running"),
    **dict.fromkeys((3, "FINISHED"), "finished"),
    **dict.fromkeys((4, "FAILED", 5, "KILLED"), "failed"),
}
_NO_STEP = "were logged with no step, and are numbered in their order", "give log_metric a `step`"


@dataclass
class _Stored:
    """A run as either store has it."""

    meta: Mapping[str, Any]
    experiment: str | None
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    points: dict[str, Array] = field(default_factory=dict)
    """By metric, rows of milliseconds, value and step, in the order in which they were logged."""

    @property
    def name(self) -> str:
        found = self.tags.get("mlflow.runName") or self.meta.get("run_name") or self.meta.get("name")
        return str(found or self.meta.get("run_id") or self.meta.get("run_uuid"))


def is_run(folder: str, names: Collection[str]) -> bool:
    """By a folder's name and those in it. Experiments, models and traces have a meta.yaml too."""
    parts = any(name in names for name in ("metrics", "params", "artifacts"))
    return META in names and parts and not re.fullmatch(r"(m|tr)-[0-9a-f]{32}", folder)


def read_folder(ctx: Context, given: str, options: LogOptions) -> list[Tracked]:
    meta, above = read_config(ctx, f"{given}/{META}"), f"{given}/../{META}"
    try:
        experiment = read_config(ctx, above).get("name")
    except StepError:
        experiment = None  # The run's folder was copied out of its store.
    stored, ledger = _Stored(meta, experiment and str(experiment)), Ledger(given)
    stored.params, stored.tags = (dict(_texts(ctx, f"{given}/{part}")) for part in ("params", "tags"))
    for name, text in _texts(ctx, f"{given}/metrics", strip=False):
        stored.points[name] = _points(name, text, ledger)
    return [_tracked(ctx, stored, options, ledger)]


def _texts(ctx: Context, given: str, *, strip: bool = True) -> Iterator[tuple[str, str]]:
    """A key with a slash, such as val/loss, is a file in a folder."""
    root = ctx.folder / os.path.expanduser(given)
    ctx.depend(root)
    for folder, inner, names in os.walk(root):
        ctx.depend(Path(folder))
        inner.sort()
        for name in sorted(name for name in names if not name.startswith((".DS_Store", "._"))):
            key = Path(folder, name).relative_to(root).as_posix()
            try:
                text = decode(ctx.read(f"{given}/{key}"))
            except ValueError as problem:
                raise StepError(f"'{given}/{key}' cannot be read: {problem}", option="path") from None
            yield key, text.strip() if strip else text


def _points(name: str, text: str, ledger: Ledger) -> Array:
    *lines, rest = text.split("\n")
    rows = []
    # MLflow ends every line. One that was cut has lost its step, or some digits of it.
    if len(last := rest.split()) > 2 and (not lines or len(last[2]) >= len("".join(lines[-1].split()[2:3]))):
        lines.append(rest)
    elif last:
        ledger.leave(1, "the file's last line is not complete", STILL_WRITTEN, name)
    for line in filter(str.strip, lines):
        # The first releases wrote no step, and later ones may add a data set's name and digest.
        try:
            time, value, step = [*line.split(), "0"][:3]
            rows.append((float(int(time)), float(value), float(int(step))))
        except (ValueError, OverflowError):
            ledger.leave(1, "a line is not a time, a value and a step", "mend the file", name)
    return np.array(rows, float).reshape(-1, 3)


def read_database(ctx: Context, given: str, options: LogOptions) -> list[Tracked]:
    with opened(ctx, given) as connection:
        if not {"runs", "metrics", "params", "tags", "experiments"} <= (tables := tables_of(connection)):
            hint = "Optuna's is read by `search`" if "studies" in tables else "export the table as CSV"
            raise StepError(f"'{given}' is an SQLite database, but not MLflow's", option="path", hint=hint)
        ask = connection.execute
        experiments = dict(ask("SELECT experiment_id, name FROM experiments").fetchall())
        cursor = ask("SELECT * FROM runs ORDER BY start_time, run_uuid")
        metas = [dict(zip((column[0] for column in cursor.description), row)) for row in cursor]
        runs = {meta["run_uuid"]: _Stored(meta, experiments.get(meta.get("experiment_id"))) for meta in metas}
        for part in ("params", "tags"):
            for run, key, value in ask(f"SELECT run_uuid, key, value FROM {part} ORDER BY key"):
                if run in runs:
                    getattr(runs[run], part)[str(key)] = str(value or "")
        has_flag = any(row[1] == "is_nan" for row in ask("PRAGMA table_info(metrics)"))
        value = "CASE WHEN is_nan THEN NULL ELSE value END" if has_flag else "value"
        query = f"SELECT run_uuid, key, timestamp, {value}, step FROM metrics ORDER BY 1, 2, 3, 5, rowid"
        ledgers: dict[str, Ledger] = defaultdict(lambda: Ledger(given))
        for (run, key), rows in groupby(ask(query), itemgetter(0, 1)):
            try:
                points = np.array([row[2:] for row in rows], float)
            except ValueError:
                raise StepError(f"'{given}' has text among the numbers of {key}", option="path") from None
            # SQL has no infinity, so MLflow stores the largest number in its place.
            points[np.abs(points[:, 1]) == sys.float_info.max, 1] *= math.inf
            if run in runs:
                runs[run].points[str(key)] = points
            else:
                ledgers[run].leave(len(points), "the table of runs lacks their run", "mend the database", key)
    for ledger in ledgers.values():
        ledger.report(ctx.warn)
    return [_tracked(ctx, run, options, Ledger(f"{given}: {run.name}")) for run in runs.values()]


def _tracked(ctx: Context, run: _Stored, options: LogOptions, ledger: Ledger) -> Tracked:
    warn_of_unused(ctx, options, "MLflow's runs")
    metrics, summary = {}, {}
    deleted = run.meta.get("lifecycle_stage") == "deleted"
    for name, points in run.points.items():
        sound = np.abs(points[:, 2]) < 2**63
        ledger.leave(int((~sound).sum()), "their step is not a number of 64 bits", "mend the log", name)
        times, values, steps = points[sound].T.copy()
        if not steps.any():
            # A step that is not given is stored as 0.
            if len(np.unique(values)) == 1:
                summary[name] = float(values[0])
            if len(np.unique(values)) <= 1:
                continue
            ledger.note(len(steps), *_NO_STEP, name)
            steps = np.arange(len(steps))
        order = np.maximum.accumulate(np.nan_to_num(times).clip(0, 2**53)).astype(np.int64)
        metrics[name] = Metric(steps, values, times / 1000, order=order)
    config = {key: value_of(text) for key, text in run.params.items()}
    config |= {
        f"tags.{key}": value_of(text) for key, text in run.tags.items() if not key.startswith("mlflow.")
    }
    config = {"name": run.name, "experiment": run.experiment, **config}
    logs = settled(Log(metrics, config=config, summary=summary), options, ledger)
    if not deleted:
        ledger.report(ctx.warn)
    start, end = (
        time / 1000 if isinstance(time := run.meta.get(key), int) else None
        for key in ("start_time", "end_time")
    )
    return Tracked(
        [_with_epochs(log) for log in logs],
        run.name,
        _STATES.get(run.meta.get("status"), "unknown"),
        start,
        None if start is None or end is None else end - start,
        deleted,
    )


def _with_epochs(log: Log) -> Log:
    """Lightning logs the epoch as a metric."""
    summary = {name: value for name, value in log.summary.items() if name != "epoch"}
    return clocked(replace(log, summary=summary), "epoch", "epochs")
