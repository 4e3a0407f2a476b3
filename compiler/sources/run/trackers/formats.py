"""Tells a tracker's file by its content, and gives `run` one run of any tracker."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .....grammar.diagnostics import suggest
from ....data.table import Table
from ....operator import Context, StepError
from ...database import MARK as SQLITE
from ...table.delimited import read_delimited
from ...table.dialect import Dialect, Origin
from ...table.reader import read_table
from ..options import LogOptions, RunOptions
from . import mlflow, sb3, wandb, wandb_exports
from .tracked import Tracked
from .wandb_records import MARK as WANDB

_HEAD = 1 << 14
_TELLING = re.compile(
    rb"\s-\s|sweep|created|runtime|_wandb|total.timesteps|t_start|\br\W+l\W+t\b", re.IGNORECASE
)
"""In the start of a table that is worth a closer look."""


def read_file(ctx: Context, given: str, options: LogOptions) -> list[Tracked] | None:
    """None if it is no tracker's."""
    path = ctx.path(given)
    if not path.is_file() or ".tfevents" in path.name or path.name.endswith("trainer_state.json"):
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(SQLITE) or path.suffix in (".db", ".sqlite", ".sqlite3"):
        return mlflow.read_database(ctx, given, options)
    if head.startswith(WANDB) or path.suffix == ".wandb":
        return wandb.read_files(ctx, [given], options)
    if path.name == wandb.SUMMARY:
        return wandb.read_summary(ctx, given)
    if path.suffix == ".npz" and (path.name.endswith(sb3.EVALUATIONS) or b"timesteps.npy" in head):
        return [sb3.read_evaluations(ctx, given, options)]
    if path.suffix == ".gz" or _TELLING.search(head.replace(b"\0", b"")):
        return _read_table(ctx, given, options)
    return None


def _read_table(ctx: Context, given: str, options: LogOptions) -> list[Tracked] | None:
    held: list[Any] = []

    def hold(message: str, **where: Any) -> None:
        # In a chart's export, two runs may well have one name.
        if "two columns are called" not in message or " - " not in message:
            held.append(partial(ctx.warn, message, **where))

    def quietly(text: str, dialect: Dialect, origin: Origin) -> Table:
        return read_delimited(text, dialect, replace(origin, report=hold))

    try:
        table = read_table(ctx, given, options, delimited=quietly)
    except StepError:
        return None  # The reader of plain logs allows more, and says what is wrong.
    if sb3.is_monitor(table):
        return [sb3.read_monitors(ctx, [given], options)]
    if table.find("time/total_timesteps"):
        found = [sb3.read_progress(ctx, given, table, options)]
    elif wandb_exports.is_chart(table):
        found = wandb_exports.read_chart(ctx, given, table, options)
    elif wandb_exports.is_runs_table(table):
        found = wandb_exports.read_runs_table(ctx, given, table, options)
    else:
        return None
    for warn in held:
        warn()
    return found


def read_one(ctx: Context, given: str, options: RunOptions, files: Sequence[Path] = ()) -> Tracked | None:
    """The run in a tracker's file, or in a folder with these `files`. Of several, `name` chooses one."""
    found = _in_folder(ctx, given, options, files) if files else read_file(ctx, given, options)
    if not (found := [run for run in found or () if not run.deleted]):
        return None
    named = [run for run in found if run.name == options.name] if len(found) > 1 else found
    if len(named) == 1:
        return named[0]
    names = [run.name for run in found]
    if options.name and not named:
        hint = suggest(options.name, names, "runs")
        raise StepError(f"'{given}' has no run called '{options.name}'", option="name", hint=hint)
    choose = "" if named else f'choose one, as in `name: "{names[-1]}"`, or '
    message = (
        f"'{given}' holds {len(named or found)} runs: {', '.join(run.name for run in (named or found)[:6])}"
    )
    raise StepError(message, option="path", hint=f"{choose}read them all with `runs`")


def _in_folder(ctx: Context, given: str, options: LogOptions, files: Sequence[Path]) -> list[Tracked]:
    root = ctx.path(given)

    def shown(path: Path) -> str:
        return "/".join((given.rstrip("/"), *path.relative_to(root).parts))

    homes = [path.parent for path in files if path.name == mlflow.META]
    if homes := [home for home in homes if mlflow.is_run(home.name, os.listdir(home))]:
        return [run for home in homes for run in mlflow.read_folder(ctx, shown(home), options)]
    if own := [
        shown(path)
        for path in files
        if path.suffix == ".wandb" and "latest-run" not in path.relative_to(root).parts
    ]:
        return [run for same in wandb.by_run(own) for run in wandb.read_files(ctx, same, options)]
    own = [shown(path) for path in files if path.parent == root and sb3.is_file(path.name)]
    if own and len(runs := sb3.by_run(own)) == 1:
        progress = [shown(path) for path in files if path.parent == root and path.name in sb3.PROGRESS]
        return sb3.read_files(ctx, runs[0] + progress[:1], options)
    return []
