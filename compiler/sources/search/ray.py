"""A Ray Tune experiment: a folder for each trial, with result.json or progress.csv, and params.json."""

from __future__ import annotations

from typing import Any

from ...data.table import Table
from ...operator import Context, StepError
from ..table.reader import read_json, read_table
from ..table.records import flat
from .folders import each_trial
from .log import Log, Record, is_number, moment
from .options import SearchOptions
from .ray_state import Experiment, SavedTrial, read_experiment

MARKS = ("result.json", "progress.csv", "params.json")
_OWN_COLUMNS = (
    "timestamp done training_iteration time_this_iter_s time_total_s pid time_since_restore warmup_time "
    "iterations_since_restore timesteps_since_restore timesteps_total episodes_total should_checkpoint "
    "epoch step trial_id experiment_id experiment_tag date hostname node_ip checkpoint_dir_name logdir"
)
BOOKKEEPING = frozenset(_OWN_COLUMNS.split())


def read_ray(ctx: Context, options: SearchOptions, folders: list[str]) -> Log:
    parent = folders[0].rpartition("/")[0] or "."
    read = dict(
        each_trial(ctx, folders, lambda folder: (folder.rpartition("/")[2], _record(ctx, options, folder)))
    )
    records = list(read.values())
    longest = max((record.steps[-1] for record in records if record.steps), default=0)
    # Ray makes the file as a trial starts, so beside others an empty one is no fault.
    for name in () if longest else MARKS[:2]:
        if (file := ctx.path(folders[0]) / name).is_file() and not file.stat().st_size:
            raise StepError(f"'{folders[0]}/{name}' is empty, and no trial has a result yet", option="path")
    log = Log(records, ctx.path(parent).name)
    if experiment := read_experiment(ctx, options, parent):
        _apply(experiment, log, read)
    else:
        log.notes.append("Without Ray's experiment file, a trial that still runs may pass for complete.")
    for record in records:
        # Ray marks a result as done when a scheduler or a stopper ends the trial there.
        if record.attrs.pop("done", None) and record.state == "complete" and record.steps[-1] < longest:
            record.state = "pruned"
    return log


def _apply(experiment: Experiment, log: Log, by_folder: dict[str, Record]) -> None:
    """The file is saved only now and then, so a trial's own last result may be newer."""
    by_id = {record.id: record for record in log.records}
    for record in log.records:
        if record.state == "complete" and not record.attrs.get("done"):
            record.state = "running"
    for saved in experiment.trials:
        found = by_id.get(saved.id) or by_folder.get(saved.folder)
        if found is None:
            log.records.append(Record(saved.id, saved.state, parameters=saved.parameters))
            continue
        found.id = saved.id
        found.state = "complete" if saved.state == "running" and found.attrs.get("done") else saved.state
        if _reached_its_goal(found, saved):
            found.attrs.pop("done", None)
    metrics, name = log.metrics(), experiment.metric or ""
    log.objective = next((each for each in (name, name.replace("/", ".")) if each in metrics), None)
    log.result = "last"


def _reached_its_goal(record: Record, saved: SavedTrial) -> bool:
    curves = {**record.curves, "training_iteration": record.steps}
    lasts = {name.replace(".", "/"): cells[-1] for name, cells in curves.items() if len(cells)}
    return any(
        is_number(lasts.get(k)) and is_number(goal) and lasts[k] >= goal for k, goal in saved.stop.items()
    )


def _without_repeats(table: Table) -> Table:
    """A trial that recovers goes back to its checkpoint, and what it had done since then is void."""
    steps = table.columns.get("training_iteration", ())
    if not steps or not all(map(is_number, steps)):
        return table
    kept: list[int] = []
    for row, step in enumerate(steps):
        while kept and steps[kept[-1]] >= step:
            kept.pop()
        kept.append(row)
    return table if len(kept) == len(steps) else table.take(kept)


def _record(ctx: Context, options: SearchOptions, folder: str) -> Record:
    place = ctx.path(folder)
    for name in MARKS:
        ctx.depend(place / name)
    written = [name for name in MARKS if (place / name).is_file() and (place / name).stat().st_size]
    table = Table({})
    if "result.json" in written:
        table = read_table(ctx, f"{folder}/result.json", options, format="jsonl")
    elif "progress.csv" in written:
        table = read_table(ctx, f"{folder}/progress.csv", options.model_copy(update={"text": []}))
    table = _without_repeats(table)
    last: dict[str, Any] = {name: cells[-1] for name, cells in table.columns.items() if len(cells)}
    record = Record(str(last.get("trial_id") or place.name), "complete" if last else "running")
    # The error file stays when a trial recovers.
    if last.get("done") is not True and any((place / name).exists() for name in ("error.txt", "error.pkl")):
        record.state = "failed"
    config = {name[7:]: cell for name, cell in last.items() if name.startswith(("config.", "config/"))}
    if not config and (place / "params.json").is_file():
        config = dict(flat(read_json(ctx, f"{folder}/params.json", options)))
    record.parameters = {name.removeprefix("train_loop_config."): cell for name, cell in config.items()}
    if not last:
        return record
    record.attrs["done"] = last.get("done") is True
    record.steps = list(table.columns.get("training_iteration") or range(1, len(table) + 1))
    if not all(map(is_number, record.steps)):
        raise StepError(f"a result in '{folder}' has no number as its training_iteration", option="path")
    for name, cells in table.columns.items():
        if (
            name not in BOOKKEEPING
            and not name.startswith(("config.", "config/"))
            and any(map(is_number, cells))
        ):
            record.curves[name] = cells
    taken = table.columns.get("time_total_s")
    stamps: list[Any] = list(map(moment, table.columns.get("timestamp", ())))
    if stamps and None not in stamps:
        record.times, record.end = stamps, stamps[-1]
        if taken and all(map(is_number, taken)):
            # Stamps are whole seconds, and an epoch may take less. A paused trial's own clock stands still.
            record.start = stamps[0] - taken[0]
            record.times = [max(record.start + own, stamp - 1) for own, stamp in zip(taken, stamps)]
            record.end = record.times[-1]
            record.attrs["backward_time"] = taken[-1] / len(taken)
    return record
