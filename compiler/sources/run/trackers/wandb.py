"""The runs that Weights & Biases keeps on the machine that trained them."""

from __future__ import annotations

import json
import math
import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .....grammar.diagnostics import suggest
from ....data.numerals import counted
from ....data.runs import State
from ....operator import Context, StepError
from ...damage import STILL_WRITTEN, stump
from .. import wire
from ..ledger import Ledger
from ..options import LogOptions
from ..scalars import Log, Metric
from ..timeline import settled
from .configs import flattened, read_config
from .tracked import Tracked, warn_of_unused
from .wandb_records import MARK, records

SUMMARY = "wandb-summary.json"

# Field numbers, from wandb_internal.proto: of Record, of the items in it, and of RunRecord.
_HISTORY, _SUMMARY, _CONFIG, _METRIC, _RUN, _EXIT = 2, 3, 5, 12, 17, 18
_KEY, _NESTED_KEY, _INTEGER, _NUMBER, _TEXT, _JSON, _VALUE_JSON = 1, 2, 5, 6, 7, 8, 16
_RUN_CONFIG, _RUN_START = 4, 17
_RUN_TEXTS = {"name": 8, "id": 1, "project": 3, "group": 6, "job_type": 7, "tags": 10, "sweep": 12}

_EPOCHS = ("epoch", "train/epoch", "epoch/epoch")
_NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}


def by_run(files: Iterable[str]) -> list[list[str]]:
    """A file is named for its run's id, and its folder for the time at which it was begun."""
    runs: dict[str, list[str]] = {}
    for given in sorted(files, key=lambda given: (re.findall(r"\d{8}_\d{6}", given)[-1:], given)):
        runs.setdefault(given.rpartition("/")[2], []).append(given)
    return list(runs.values())


def read_files(ctx: Context, files: Sequence[str], options: LogOptions) -> list[Tracked]:
    """One run. It has a file for each time that it was started, and they come in that order."""
    warn_of_unused(ctx, options, "W&B's runs", but="step")
    run = _Run()
    for given in files:
        data = ctx.read(given)
        if not data.startswith(MARK) or len(data) == len(MARK):
            cause = stump(data[:64], MARK + b"\0") or "is not a run file of Weights & Biases"
            if len(files) == 1:
                raise StepError(f"'{given}' {cause}", option="path")
            ctx.warn(f"'{given}' {cause}, and is left out", option="path")
            continue
        if data[len(MARK)]:
            message = f"'{given}' has version {data[len(MARK)]} of the format, and netfig reads version 0"
            raise StepError(message, option="path", hint="export the run's charts as CSV")
        found, skipped, cut = records(data)
        run.begin()
        for record in found:
            try:
                run.add(wire.message(record))
            except (ValueError, IndexError, TypeError, OverflowError, RecursionError, struct.error):
                skipped += len(record)
        if skipped:
            message = f"'{given}' is damaged: the rows in {counted(skipped, 'byte')} of it are left out"
            ctx.warn(message, option="path", hint="copy the file again, or export the run's charts as CSV")
        if cut:
            message = f"'{given}' is cut short: its last record is left out"
            ctx.warn(message, option="path", hint=STILL_WRITTEN)
    ledger = Ledger(files[-1])
    logs = settled(run.log(options, ledger), options, ledger, starts=np.array(run.starts))
    ledger.report(ctx.warn)
    name = run.facts.get("name") or run.facts.get("id", "")
    times = [time for time in run.columns["_timestamp"][1][-1:] if math.isfinite(time)]
    duration = times[0] - run.start if times and run.start else None
    return [Tracked(logs, name, run.state, run.start, duration)]


def read_summary(ctx: Context, given: str) -> list[Tracked]:
    """All that is left of a run whose .wandb file was not kept."""
    ctx.warn(
        f"'{given}' has no .wandb file beside its folder, so only the run's final values are read",
        option="path",
        hint="the curves are in that file, or in a chart's CSV export",
    )
    return [Tracked([Log({}, summary=_numbers(read_config(ctx, given)))])]


class _Run:
    def __init__(self) -> None:
        self.columns: dict[str, tuple[list[int], list[float]]] = defaultdict(lambda: ([], []))
        """By key: the rows that have a number for it, and those numbers."""
        self.others: Counter[str] = Counter()
        """By key: how many values were not numbers."""
        self.rows, self.step = 0, -1.0
        self.starts: list[int] = []
        self.config: dict[str, Any] = {}
        self.summary: dict[str, Any] = {}
        self.facts: dict[str, str] = {}
        self.axis: str | None = None
        self.state: State = "unknown"
        self.start: float | None = None

    def begin(self) -> None:
        self.starts.append(self.rows)
        self.state = "running"

    def add(self, record: Mapping[int, list[Any]]) -> None:
        for kind in record.keys() & {_HISTORY, _SUMMARY, _CONFIG, _METRIC, _RUN, _EXIT}:
            body = wire.message(record[kind][0])
            if kind == _HISTORY:
                self._row(body)
            elif kind in (_SUMMARY, _CONFIG):
                _update(self.summary if kind == _SUMMARY else self.config, body)
            elif kind == _METRIC and _text(body, 2) == "*":
                # define_metric("*", step_metric=...), which Lightning and transformers call.
                self.axis = _text(body, 4) or self.axis
            elif kind == _RUN:
                self._describe(body)
            elif kind == _EXIT:
                self.state = "failed" if any(body.get(1, ())) else "finished"

    def _describe(self, body: Mapping[int, list[Any]]) -> None:
        self.facts |= {
            name: _text(body, number, ", ") for name, number in _RUN_TEXTS.items() if number in body
        }
        for config in body.get(_RUN_CONFIG, ()):
            _update(self.config, wire.message(config))
        if self.start is None and _RUN_START in body:
            time = wire.message(body[_RUN_START][0])
            self.start = time.get(1, [0])[0] + time.get(2, [0])[0] / 1e9

    def _row(self, body: Mapping[int, list[Any]]) -> None:
        cells = _items(body.get(1, ()))
        numbers = _numbers(cells, own=True)
        if "_step" not in numbers:
            stated = wire.message(body[2][0]).get(1, [0])[0] if 2 in body else None
            numbers["_step"] = self.step + 1 if stated is None else float(stated)
        self.others.update(cells.keys() - numbers.keys())
        for key, value in numbers.items():
            rows, values = self.columns[key]
            rows.append(self.rows)
            values.append(value)
        self.rows, self.step = self.rows + 1, numbers["_step"]

    def _by_row(self, key: str | None) -> Any:
        if key not in self.columns:
            return None
        found = np.full(self.rows, np.nan)
        found[self.columns[key][0]] = self.columns[key][1]
        return found

    def log(self, options: LogOptions, ledger: Ledger) -> Log:
        axis = options.columns.step or (self.axis if self.axis in self.columns else "_step")
        if axis not in self.columns and self.rows:
            hint = suggest(axis, self.columns, "keys")
            raise StepError(f"'{ledger.origin}' has no key '{axis}'", option=("columns", "step"), hint=hint)
        epoch = next((key for key in _EPOCHS if key in self.columns), None)
        steps, times, epochs = map(self._by_row, (axis, "_timestamp", epoch))
        metrics = {}
        for key, (places, values) in self.columns.items():
            if key.startswith("_") or key in (axis, epoch):
                continue
            rows = np.array(places)
            stepped = np.abs(steps[rows]) < 2**63
            why = f"their rows have no {axis}"
            ledger.leave(int((~stepped).sum()), why, "set `columns: {step: _step}`", key)
            ledger.leave(self.others[key], "they are not numbers", "log only numbers under one key", key)
            when, epoch_of = (None if each is None else each[rows] for each in (times, epochs))
            metrics[key] = Metric(steps[rows], np.array(values), when, epoch_of, rows).take(stepped)
        # A summary such as {"min": 0.1} only tells again what the curve does.
        summary = {
            key: value
            for key, value in _numbers(self.summary).items()
            if key not in self.columns and key.rpartition(".")[0] not in self.columns
        }
        config = {key: value for key, value in self.config.items() if not key.startswith("_wandb")}
        return Log(metrics, unit_of(axis), config={**self.facts, **config}, summary=summary)


def unit_of(axis: str) -> str:
    return next((unit for unit in ("epoch", "step") if unit in axis.lower()), axis)


def _text(message: Mapping[int, list[Any]], number: int, between: str = ".") -> str:
    return between.join(str(each, "utf-8", "replace") for each in message.get(number, ()))


def _items(items: Iterable[memoryview]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for item in map(wire.message, items):
        key = _text(item, _KEY if _KEY in item else _NESTED_KEY)
        if _VALUE_JSON in item or _JSON in item:
            found[key] = json.loads(_text(item, _VALUE_JSON if _VALUE_JSON in item else _JSON))
        elif _NUMBER in item:
            found[key] = struct.unpack("<d", item[_NUMBER][0])[0]
        elif _INTEGER in item:
            found[key] = (item[_INTEGER][0] >> 1) ^ -(item[_INTEGER][0] & 1)
        else:
            found[key] = _text(item, _TEXT) or None
    return flattened(found)


def _update(known: dict[str, Any], body: Mapping[int, list[Any]]) -> None:
    for gone in _items(body.get(2, ())):
        for key in [key for key in known if key == gone or key.startswith(f"{gone}.")]:
            del known[key]
    known |= _items(body.get(1, ()))


def _numbers(cells: Mapping[str, Any], *, own: bool = False) -> dict[str, float]:
    """Without the sizes of pictures, tables and histograms. W&B's `own` keys start with an underscore."""
    media = tuple(key.removesuffix("_type") for key in cells if key.endswith("._type"))
    return {
        key: float(_NOT_FINITE.get(value, value))
        for key, value in cells.items()
        if (type(value) is float or (type(value) is int and abs(value) < 1e308) or value in _NOT_FINITE)
        and not key.startswith(media if own else ("_", *media))
    }
