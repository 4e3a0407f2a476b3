"""What Stable-Baselines3 writes: a Monitor's episodes, the logger's progress.csv, and evaluations.npz."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePosixPath
from tokenize import TokenError

import numpy as np

from ....data.run import Array
from ....data.runs import SPELT_OUT
from ....data.table import Table
from ....operator import Context, StepError
from ...damage import DAMAGED, STILL_WRITTEN, BoundedZip
from ...table.reader import MAX_UNPACKED, read_table, read_text
from ..ledger import Ledger
from ..options import LogOptions
from ..scalars import Log, Metric
from ..timeline import settled
from .tracked import Tracked, clocked, column_metric, joined_logs, numbers_of, unbroken, warn_of_unused

MONITOR, EVALUATIONS, PROGRESS = "monitor.csv", "evaluations.npz", ("progress.csv", "progress.json")

_EVALUATED = {
    "results": "eval/mean_reward",
    "ep_lengths": "eval/mean_ep_length",
    "successes": "eval/success_rate",
}
"""The names that the library's own logger gives to these means."""
_OF_EVALUATION = re.compile(r"(eval|evaluation|test|val|valid|validation)([\W_].*|\d*)", re.IGNORECASE)


def is_file(name: str) -> bool:
    return name.endswith((MONITOR, EVALUATIONS))


def by_run(files: Sequence[str]) -> list[list[str]]:
    """Of one folder. 0.monitor.csv and 1.monitor.csv are one run's, but a.monitor.csv is another's."""
    runs: dict[str, list[str]] = {}
    for given in files:
        start = re.sub(
            r"(\d+\.)?(monitor\.csv|evaluations\.npz)$", "", name := given.rpartition("/")[2], count=1
        )
        # Digits that end a word, as in seed1.monitor.csv, are no environment's number.
        start = start.rstrip("._") if start[-1:] in ("", ".") else name.rpartition(".")[0]
        is_part = _OF_EVALUATION.fullmatch(start) or re.fullmatch(r"train(ing)?([\W_].*)?", start)
        runs.setdefault("" if is_part else start, []).append(given)
    return list(runs.values())


def is_monitor(table: Table) -> bool:
    return all(map(table.find, "rlt"))


def clock_of(table: Table) -> str | None:
    """The column of steps, if the table is the logger's."""
    return table.find("time/total_timesteps") or table.find("total_timesteps")


def read_files(ctx: Context, files: Sequence[str], options: LogOptions) -> list[Tracked]:
    """The files of one run. It has a monitor for each of its environments."""
    monitors = [given for given in files if given.endswith(MONITOR)]
    training = [given for given in monitors if not _evaluates(given)] or monitors
    for given in sorted(set(monitors) - set(training)):
        ledger = Ledger(given, "episode")
        why = "they are evaluations, whose steps are not those of training"
        ledger.leave(len(read_table(ctx, given, options)), why, "read this file as a source of its own")
        ledger.report(ctx.warn)
    parts = [read_monitors(ctx, training, options)] if training else []
    for given in files:
        if given.endswith(".npz"):
            parts.append(read_evaluations(ctx, given, options))
        elif given not in monitors:
            parts.append(read_progress(ctx, given, read_table(ctx, given, options), options))
    return [joined_logs(ctx, parts, files[0])]


def _evaluates(given: str) -> bool:
    path = PurePosixPath(given)
    return any(map(_OF_EVALUATION.fullmatch, (path.name.removesuffix(MONITOR), path.parent.name)))


def read_monitors(ctx: Context, files: Sequence[str], options: LogOptions) -> Tracked:
    """The episodes of all environments, as they ended. An episode's step is the sum of the lengths so far."""
    warn_of_unused(ctx, options, "a monitor's episodes")
    tables, starts, ends, config = [], [], [], {}
    for given in files:
        head = read_text(ctx, given, options).lstrip().partition("\n")[0]
        start = re.search(r"t_start\W+(\d+(\.\d+)?)", head)
        if (env := re.search(r'env_id"*:\s*"+([^"]+)"', head)) and env[1] != "None":
            config["env_id"] = env[1]
        table = read_table(ctx, given, options)
        if not is_monitor(table):
            raise StepError(f"'{given}' lacks a monitor's columns r, l and t", option="path")
        table = Table({n.lower() if len(n) == 1 else n: cells for n, cells in table.columns.items()})
        tables.append(table)
        starts.append(float(start[1]) if start else None)
        ends.append(unbroken(numbers_of(table.columns["t"])))
    first = min((each for each in starts if each is not None), default=None)
    times = np.concatenate(
        [t + (0 if at is None or first is None else at - first) for t, at in zip(ends, starts)]
    )
    # An episode with no time keeps its place after the one before it.
    order = np.argsort(
        np.concatenate(
            [np.fmax.accumulate(np.nan_to_num(t)) for t in np.split(times, np.cumsum([*map(len, ends)]))]
        ),
        kind="stable",
    )
    names = dict.fromkeys(name for table in tables for name in table.columns if name != "t")
    cells = {name: [c for t in tables for c in t.columns.get(name, [None] * len(t))] for name in names}
    table = Table(cells).take(order.tolist())
    lengths = numbers_of(table.columns["l"])
    sound = (lengths > 0) & (lengths < 2**40)
    steps = np.where(sound, np.cumsum(np.where(sound, lengths, 0)), np.nan)
    ledger = Ledger(files[0])
    found = {
        SPELT_OUT.get(name, name): column_metric(
            table, name, steps, times[order], ledger, "their episode has no length"
        )
        for name in names
        if name in SPELT_OUT or table.kind(name) in ("number", "boolean")
    }
    logs = settled(Log(found, config=config), options, ledger)
    ledger.report(ctx.warn)
    if not logs[0].metrics:
        raise StepError(f"'{files[0]}' holds no episode yet", option="path")
    return Tracked(logs, start=first)


def read_progress(ctx: Context, given: str, table: Table, options: LogOptions) -> Tracked:
    if (clock := table.find(options.columns.step) if options.columns.step else clock_of(table)) is None:
        message = f"'{given}' has no column '{options.columns.step or 'time/total_timesteps'}'"
        raise StepError(message, option="path", hint="name the steps, as in `columns: {step: timesteps}`")
    warn_of_unused(ctx, options, "Stable-Baselines3's progress", but="step")
    steps, ledger = numbers_of(table.columns[clock]), Ledger(given)
    metrics = {
        name: column_metric(table, name, steps, None, ledger, f"their rows have no {clock}")
        for name, cells in table.columns.items()
        if name != clock and not np.isnan(numbers_of(cells)).all()
    }
    logs = settled(Log(metrics), options, ledger)
    ledger.report(ctx.warn)
    if not logs[0].metrics:
        raise StepError(f"'{given}' has no numbers to draw", option="path")
    return Tracked([clocked(log, table.find("time/time_elapsed") or "", "times") for log in logs])


def read_evaluations(ctx: Context, given: str, options: LogOptions) -> Tracked:
    """Each evaluation has several episodes, and its value is their mean."""
    arrays = _arrays(ctx, given)
    if "timesteps" not in arrays or "results" not in arrays or arrays["timesteps"].ndim != 1:
        raise StepError(
            f"'{given}' lacks the arrays `timesteps` and `results` of an EvalCallback", option="path"
        )
    steps, metrics, ledger = arrays.pop("timesteps"), {}, Ledger(given)
    for key, values in arrays.items():
        name = _EVALUATED.get(key, f"eval/{key}")
        if values.shape[:1] == steps.shape and values.size and (np.abs(steps) < 2**63).all():
            with np.errstate(all="ignore"):
                means = values.reshape(len(steps), -1).mean(axis=1)
            metrics[name] = Metric(steps, means, order=np.arange(len(steps)))
        else:
            ledger.leave(
                values.size, "they do not line up with `timesteps`", "save a row for each evaluation", name
            )
    logs = settled(Log(metrics), options, ledger)
    ledger.report(ctx.warn)
    return Tracked(logs)


def _arrays(ctx: Context, given: str) -> dict[str, Array]:
    try:
        with BoundedZip(io.BytesIO(ctx.read(given))) as archive:
            if archive.unpacked_size > MAX_UNPACKED // 8:
                raise StepError(
                    f"'{given}' is too large to be a log of evaluations (MAX_UNPACKED)", option="path"
                )
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    archive.open(name), allow_pickle=False
                ).astype(float)
                for name in archive.namelist()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError):
        raise StepError(f"'{given}' {DAMAGED}", option="path", hint=STILL_WRITTEN) from None
    except (ValueError, TypeError, OverflowError, SyntaxError, TokenError) as problem:
        pickled = "allow_pickle" in str(problem)
        cause = (
            "holds pickled objects, which netfig does not load"
            if pickled
            else "does not hold arrays of numbers"
        )
        raise StepError(f"'{given}' {cause}", option="path") from None
