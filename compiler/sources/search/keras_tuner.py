"""A Keras Tuner project: oracle.json, and a trial.json for each trial."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from statistics import fmean
from typing import Any

from ...operator import Context, StepError
from ..table.reader import read_json
from .folders import each_trial
from .log import STATE_OF, Log, Record, moment, number
from .options import SearchOptions

MARKS = ("trial.json",)


def read_keras_tuner(ctx: Context, options: SearchOptions, folders: list[str]) -> Log:
    project, log = folders[0].rpartition("/")[0] or ".", Log([])
    records = list(
        each_trial(ctx, folders, lambda f: _record(read_json(ctx, f"{f}/trial.json", options), log))
    )
    oracle: Any = {}
    try:
        oracle = read_json(ctx, f"{project}/oracle.json", options)
    except StepError as problem:
        if (ctx.path(project) / "oracle.json").exists():
            ctx.warn(f"{problem.message}; the trials' order and times are not known", option="path")
    oracle = oracle if isinstance(oracle, dict) else {}
    order = {key: place for place, key in enumerate(oracle.get("start_order") or ())}
    records.sort(key=lambda record: order.get(record.id, len(order)))
    starts = (oracle.get("display") or {}).get("trial_start") or {}
    for record in records:
        record.start = moment(starts.get(record.id))
    _end_times(records)
    _hyperband(records)
    log.records, log.objective = records, _objective(records)
    for record in records:
        if (score := record.attrs.pop("score")) is not None or record.state == "failed":
            record.results[log.objective] = score
    log.name = ctx.path(project).name
    return log


def _record(data: dict[str, Any], log: Log) -> Record:
    record = Record(str(data["trial_id"]), STATE_OF.get(str(data["status"]).lower(), "running"))
    for each in data["hyperparameters"].get("space", ()):
        config = each["config"]
        declared = log.declared.setdefault(config["name"], {})
        if config.get("sampling") == "log":
            declared["log"] = True
        if each["class_name"] == "Choice":
            declared["choices"] = config["values"]
    for name, value in data["hyperparameters"]["values"].items():
        if name.startswith("tuner/"):
            record.attrs[name.replace("/", "_")] = value
        else:
            record.parameters[name] = value
    seen: dict[str, dict[int, float]] = {}
    for name, metric in data["metrics"]["metrics"].items():
        log.maximize[name] = metric["direction"] == "max"
        if not log.notes and any(len(each["value"]) > 1 for each in metric["observations"]):
            log.notes.append("Results are means over a trial's executions.")
        seen[name] = {int(each["step"]): fmean(map(float, each["value"])) for each in metric["observations"]}
    record.steps = sorted({step for values in seen.values() for step in values})
    record.curves = {name: [values.get(step) for step in record.steps] for name, values in seen.items()}
    record.attrs["score"] = number(data.get("score"))
    return record


def _objective(records: list[Record]) -> str:
    """The files do not name it, but a trial's score is one of its values."""
    votes = Counter(
        name for record in records for name, cells in record.curves.items() if record.attrs["score"] in cells
    )
    return max(votes, key=lambda name: (votes[name], name.startswith("val_")), default="score")


def _end_times(records: list[Record]) -> None:
    """Only starts are kept. One tuner begins a trial as it ends the last."""
    for record, following in pairwise(records):
        if record.start is not None and following.start is not None and following.start >= record.start:
            record.end = following.start


def _hyperband(records: list[Record]) -> None:
    """A model that Hyperband promotes is a new trial, whose curve goes on from the earlier one's."""
    for record in records:
        record.epochs = number(record.attrs.pop("tuner_epochs", None))
    firsts = [number(record.attrs.pop("tuner_initial_epoch", 0)) or 0 for record in records]
    # Since version 1.1, steps count from where the trial took over.
    relative = any(step < first for record, first in zip(records, firsts) for step in record.steps)
    by_id: dict[Any, Record] = {}
    for record, first in zip(records, firsts):
        record.steps = [step + 1 + first * relative for step in record.steps]
        if earlier := by_id.get(record.attrs.get("tuner_trial_id")):
            gap = [None] * len(earlier.steps)
            record.curves = {k: [*earlier.curves.get(k, gap), *cells] for k, cells in record.curves.items()}
            record.steps = [*earlier.steps, *record.steps]
        by_id[record.id] = record
