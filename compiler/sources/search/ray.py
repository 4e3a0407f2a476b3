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

MARKS = ("result.json", "progress.csv", "params.json")
_OWN_COLUMNS = (
    "timestamp done training_iteration time_this_iter_s time_total_s pid time_since_restore warmup_time "
    "iterations_since_restore timesteps_since_restore timesteps_total episodes_total should_checkpoint "
    "epoch step trial_id experiment_id experiment_tag date hostname node_ip checkpoint_dir_name logdir"
)
BOOKKEEPING = frozenset(_OWN_COLUMNS.split())


def read_ray(ctx: Context, options: SearchOptions, folders: list[str]) -> Log:
    records = list(each_trial(ctx, folders, lambda folder: _record(ctx, options, folder)))
    longest = max((record.steps[-1] for record in records if record.steps), default=0)
    # Ray makes the file as a trial starts, so beside others an empty one is no fault.
    for name in () if longest else MARKS[:2]:
        if (file := ctx.path(folders[0]) / name).is_file() and not file.stat().st_size:
            raise StepError(f"'{folders[0]}/{name}' is empty, and no trial has a result yet", option="path")
    for record in records:
        # Ray marks a result as done when a scheduler or a stopper ends the trial there.
        if record.attrs.pop("done", None) and record.state == "complete" and record.steps[-1] < longest:
            record.state = "pruned"
    return Log(records, ctx.path(folders[0].rpartition("/")[0] or ".").name)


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
    last: dict[str, Any] = {name: cells[-1] for name, cells in table.columns.items() if len(cells)}
    record = Record(str(last.get("trial_id") or place.name), "complete" if last else "running")
    if (place / "error.txt").exists() or (place / "error.pkl").exists():
        record.state = "failed"
    config = {name[7:]: cell for name, cell in last.items() if name.startswith(("config.", "config/"))}
    if not config and (place / "params.json").is_file():
        config = dict(flat(read_json(ctx, f"{folder}/params.json", options)))
    record.parameters = {name.removeprefix("train_loop_config."): cell for name, cell in config.items()}
    if not last:
        return record
    record.attrs["done"] = last.get("done") is True
    record.steps = list(table.columns.get("training_iteration") or range(1, len(table) + 1))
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
