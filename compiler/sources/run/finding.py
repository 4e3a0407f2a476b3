"""Tells what kind of run a path holds, and reads it."""

from __future__ import annotations

import filecmp
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ...data.run import Run
from ...operator import Context, StepError, missing_extra
from .checkpoints import is_checkpoint, numbered, read_checkpoints
from .event_files import read_event_file
from .events import is_event_file, read_events
from .ledger import Ledger
from .logs import is_predictions, log_table, table_logs
from .options import LogOptions, RunOptions
from .parts import merged, merged_logs
from .predictions import read_predictions
from .scalars import Log, Metric, as_run
from .series import SPLITS, natural
from .trackers.formats import read_one

Parts = tuple[list[Log], list[Run]]
"""A run's scalars, and all else that it has."""

DEPTH, MAX_FILES = 3, 20_000
"""How far a folder is searched."""

STATE, _MANIFEST = "trainer_state.json", "run.json"
LOG = re.compile(r"(metrics|.*history.*|.*logs?|training|results|progress|.*pred.*)\.(csv|tsv|jsonl|parquet)")
_KINDS = "a recorded run, event files, metrics.csv, trainer_state.json, or numbered checkpoints"


def read_any(ctx: Context, given: str, options: RunOptions) -> Run:
    path = _resolved(ctx, given)
    if path.is_dir() and _is_store(path):
        found = _store(ctx, path)
    else:
        logs, others = (_folder if path.is_dir() else _file)(ctx, path, given, options, options)
        found = merged([as_run(logs), *others] if logs else others, options, ledger := Ledger(given))
        ledger.report(ctx.warn)
    if not found.validation and not any(found.series.values()):
        raise StepError(f"'{given}' holds no scalars, histograms or dumps yet", option="path")
    plain = path.is_file() and (is_event_file(path) or path.name in ("metrics.csv", STATE))
    name = path.parent.name if plain else path.stem if path.is_file() else path.name
    return replace(found, name=found.name or name)


def read_logs(ctx: Context, given: str, options: LogOptions) -> list[Log]:
    """Only the scalars of a file or folder: one log for each fold, seed or method in it. Raises StepError."""
    path = _resolved(ctx, given)
    if not path.is_dir():
        logs = _file(ctx, path, given, options, None)[0]
    elif _is_store(path):
        logs = _logs_of(_store(ctx, path))
    else:
        logs, others = _folder(ctx, path, given, options, None)
        logs = logs or [log for other in others for log in _logs_of(other)]
    if not any(log.metrics or log.summary for log in logs):
        raise StepError(f"'{given}' holds no scalars yet", option="path")
    return logs


def _logs_of(run: Run) -> list[Log]:
    return [Log({name: Metric(each.steps, each.values) for name, each in run.scalars.items()}, run.unit)]


def _resolved(ctx: Context, given: str) -> Path:
    path = ctx.path(given)
    inside = path.name.startswith((_MANIFEST, "dumps-")) and _is_store(ctx.path(str(path.parent)))
    return path.parent if inside else path


def _file(ctx: Context, path: Path, given: str, options: LogOptions, rest: RunOptions | None) -> Parts:
    """With `rest`, the layers and predictions are read too."""
    if is_event_file(path):
        logs, layers = read_events(ctx, path.parent, [path], options, given, layers=rest is not None)
        return logs, [layers]
    if is_checkpoint(path):
        raise StepError(
            f"'{given}' is one checkpoint, and a run needs several", option="path", hint="give their folder"
        )
    if rest and (tracked := read_one(ctx, given, rest)):
        return list(tracked.logs), []
    table = log_table(ctx, given, options)
    if is_predictions(table, options, given):
        return [], [read_predictions(ctx, table, given, rest)] if rest else []
    logs = table_logs(table, given, options, ledger := Ledger(given))
    ledger.report(ctx.warn)
    return logs, []


def _is_store(folder: Path) -> bool:
    """Other tools write a run.json too."""
    try:
        with (folder / _MANIFEST).open("rb") as file:
            return b"netfig-run" in file.read(4096).replace(b"\0", b"") or any(folder.glob("dumps-*.parquet"))
    except OSError:
        return any(folder.glob("dumps-*-*.parquet"))


def _store(ctx: Context, folder: Path) -> Run:
    if not find_spec("pyarrow"):
        raise missing_extra("pyarrow", "parquet")
    from .store import Store, StoreError

    ctx.uses("pyarrow")
    ctx.depend(folder)
    for name in sorted(os.listdir(folder)):
        if not name.startswith((".", "snapshot-", "abandoned-")):
            ctx.depend(folder / name)
    try:
        return Store(folder, lambda message: ctx.warn(message, option="path")).load()
    except StoreError as problem:
        raise StepError(problem.message, option="path", hint=problem.hint) from None


def _folder(ctx: Context, root: Path, given: str, options: LogOptions, rest: RunOptions | None) -> Parts:
    files = _files(ctx, root, given)
    events = [path for path in files if is_event_file(path)]
    states = sorted(
        (path for path in files if path.name.endswith(STATE)), key=lambda path: natural(str(path))
    )
    logs = [path for path in files if LOG.fullmatch(path.name.lower()) and not _is_store(path.parent)]
    stores = [path.parent for path in files if path.name == _MANIFEST and _is_store(path.parent)]
    plain = [
        p for p in (*events, *states, *logs, *stores) if not {"artifacts", "progress.csv"} & set(p.parts[-3:])
    ]
    # A tracker's folder is the run only if it has no plain log, and no series of checkpoints.
    alone = not plain and len(numbered(root, list(filter(is_checkpoint, files)))[1]) < 2
    if rest and files and alone and (tracked := read_one(ctx, given, rest, files)):
        return list(tracked.logs), []
    homes = {_home(path.parent, root) for path in states or [*events, *logs]} | set(stores)
    # `add_scalars` and `add_hparams` write into folders inside the run's.
    writers = {path.parent for path in events}
    homes = {home for home in homes if home in stores or not writers & set(home.parents) - {root}} or homes
    if len(homes) > 1 and root not in homes:
        names = sorted((home.relative_to(root).as_posix() for home in homes), key=natural)
        hint = f"give one, such as '{given.rstrip('/')}/{names[-1]}'; to compare them, use `runs`"
        raise StepError(
            f"'{given}' holds {len(names)} runs: {', '.join(names[:6])}", option="path", hint=hint
        )
    if stores:
        return [], [_store(ctx, stores[0])]
    home = root if root in homes or not homes else min(homes)
    parts: list[tuple[str, Parts]] = []
    if states:
        # Each checkpoint has the history up to itself, and the events tell the same again.
        latest = root / STATE if root / STATE in states else states[-1]
        parts.append((shown := _shown(latest, root, given), _file(ctx, latest, shown, options, rest)))
        if events and latest.parent.name.startswith("checkpoint-"):
            _check_beyond(ctx, parts[0][1][0], events, root, given)
    elif events:
        own, layers = read_events(ctx, home, events, options, given, layers=rest is not None)
        parts.append((given, (own, [layers])))
    tables = [
        path for path in logs if _home(path.parent, root) == home and "checkpoint-" not in path.parent.name
    ]
    if not parts and not tables:
        tables = [path for path in files if path.parent == root and path.suffix.lower() == ".csv"][:2]
        tables = tables if len(tables) == 1 else []
    for path in tables:
        own, others = _file(ctx, path, shown := _shown(path, root, given), options, rest)
        prefix = SPLITS.get(path.parent.name.lower(), "") if path.parent != home else ""
        own = [replace(log, metrics={prefix + n: each for n, each in log.metrics.items()}) for log in own]
        parts.append((shown, (own, others)))
    found, others = _of_one_unit(ctx, parts)
    found = merged_logs(found, options, ledger := Ledger(given))
    ledger.report(ctx.warn)
    if rest:
        unit = found[0].unit if found else others[0].unit if others else None
        others += _checkpoints(ctx, root, files, rest, unit)
    if not found and not others:
        raise StepError(f"there is no run in '{given}'", option="path", hint=f"a run is {_KINDS}")
    return found, others


def _of_one_unit(ctx: Context, parts: Sequence[tuple[str, Parts]]) -> Parts:
    """The first part says what the steps count."""
    logs: list[Log] = []
    others: list[Run] = []
    unit = None
    for name, (own, rest) in parts:
        units = [log.unit for log in own] + [run.unit for run in rest]
        if units and units[0] != (unit := unit or units[0]):
            count = sum(len(each) for log in own for each in log.metrics.values())
            count += sum(int((run.validation.predicted >= 0).sum()) for run in rest if run.validation)
            why = f"the file counts {units[0]}s, and '{parts[0][0]}' counts {unit}s"
            (ledger := Ledger(name)).leave(count, why, "give the file itself as the run, to draw it")
            ledger.report(ctx.warn)
        else:
            logs, others = logs + own, others + rest
    return logs, others


def _check_beyond(ctx: Context, logs: list[Log], events: Sequence[Path], root: Path, given: str) -> None:
    """A run that is under way has events from after its last checkpoint."""
    last = max((each.steps[-1] for log in logs for each in log.metrics.values()), default=0)
    newest = max(events, key=lambda path: path.name)
    written = read_event_file(ctx.read(str(newest)), 0, {}, layers=False).scalars
    ledger, why = Ledger(given), "they are in the event files, from after the last checkpoint"
    hint = f"give '{_shown(newest.parent, root, given)}' as the run, to draw them"
    for tag, each in written.items():
        ledger.leave((each.steps > last).sum(), why, hint, tag)
    ledger.report(ctx.warn)


def _checkpoints(
    ctx: Context, root: Path, files: Sequence[Path], options: RunOptions, beside: str | None
) -> list[Run]:
    """`beside` is the unit of the log that the folder has too."""
    unit, steps = numbered(root, saved := [path for path in files if is_checkpoint(path)])
    used = {path for paths in steps.values() for path in paths}
    other, others = numbered(root, [path for path in saved if path not in used])
    if others and other != "checkpoint":
        why = f"they count {other}s, and the others count {unit}s"
        (ledger := Ledger(root.name, "checkpoint")).leave(
            len(others), why, "move them to a folder of their own"
        )
        ledger.report(ctx.warn)
    if options.steps and not beside:
        steps = {step: paths for step, paths in steps.items() if options.steps[0] <= step <= options.steps[1]}
    # Beside a log, one checkpoint shows nothing over time, and is not worth loading.
    if len(steps) <= bool(beside):
        return []
    if beside and unit not in (beside, "checkpoint"):
        message = f"{len(steps):,} checkpoints are left out: they count {unit}s, and the log counts {beside}s"
        hint = f"set `columns: {{step: {unit}}}` if the log has that column, or give their folder as a run"
        ctx.warn(message, option="path", hint=hint)
        return []
    told = used.union(*others.values()) if other != "checkpoint" else used
    _check_unnumbered(ctx, root, [path for path in saved if path not in told], used, unit)
    try:
        return [read_checkpoints(ctx, unit, steps)]
    except StepError as problem:
        if not beside:
            raise
        ctx.warn(f"the checkpoints are left out: {problem.message}", option="path", hint=problem.hint)
        return []


def _check_unnumbered(ctx: Context, root: Path, files: Sequence[Path], used: set[Path], unit: str) -> None:
    """A copy of a numbered checkpoint loses nothing."""
    ledger, word = Ledger(root.name, "checkpoint"), "step" if unit == "checkpoint" else unit
    names = []
    for path in files:
        ctx.depend(path)
        with suppress(OSError):
            if any(filecmp.cmp(path, other, shallow=False) for other in sorted(used, reverse=True)):
                continue
        names.append(path.relative_to(root).as_posix())
    why = f"there is no {word} in the name of {', '.join(names[:3])}{', …' if names[3:] else ''}"
    ledger.leave(
        len(names), why, f"put the {word} in the name, or keep the numbered ones in their own folder"
    )
    ledger.report(ctx.warn)


def _home(folder: Path, root: Path) -> Path:
    """The folder of the run that a log belongs to."""
    part = folder.name.lower() in SPLITS or re.fullmatch(r"checkpoint-\d+", folder.name)
    return folder.parent if part and folder != root else folder


def _shown(path: Path, root: Path, given: str) -> str:
    return f"{given.rstrip('/')}/{path.relative_to(root).as_posix()}"


def _files(ctx: Context, root: Path, given: str) -> list[Path]:
    found: list[Path] = []
    for folder, inner, names in os.walk(root):
        here = Path(folder)
        ctx.depend(here)
        deeper = len(here.relative_to(root).parts) < DEPTH and not _is_store(here)
        inner[:] = sorted(name for name in inner if deeper and not name.startswith((".", "__", "plugins")))
        found += [here / name for name in sorted(names) if not name.startswith(".")]
        if len(found) > MAX_FILES:
            message = f"'{given}' has over {MAX_FILES:,} files (MAX_FILES)"
            raise StepError(message, option="path", hint="give the folder of one run")
    return found
