"""Optuna's studies, from its SQLite database or its journal. Optuna itself is not needed."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from ....grammar.diagnostics import suggest
from ...data.search import State
from ...operator import Context, StepError
from ..database import tables_of
from ..table.records import flat
from .log import STATE_OF, Log, Record, is_number, moment
from .options import SearchOptions

NEWEST_SCHEMA = 12

_METRIC_NAMES = "study:metric_names"
_NOT_FINITE = {"INF_POS": math.inf, "INF_NEG": -math.inf, "NAN": math.nan}
_JOURNAL_STATES: tuple[State, ...] = ("running", "complete", "pruned", "failed", "running")
(_NEW_STUDY, _DELETE_STUDY, _, _STUDY_ATTR, _NEW_TRIAL, _PARAM, _STATE, _REPORT, _USER_ATTR) = range(9)
_SYSTEM_ATTR = 9


@dataclass
class _Trial:
    record: Record
    values: list[Any] = field(default_factory=list)
    reports: dict[int, Any] = field(default_factory=dict)


@dataclass
class _Study:
    name: str
    maximize: list[bool]
    metrics: list[str] = field(default_factory=list)
    trials: list[_Trial] = field(default_factory=list)
    declared: dict[str, dict[str, Any]] = field(default_factory=dict)

    def choose(self, trial: _Trial, name: str, internal: float, distribution: str) -> None:
        kind, settings = _distribution(distribution)
        declared = self.declared.setdefault(name, {})
        if "choices" in settings:
            declared["choices"] = settings["choices"]
            trial.record.parameters[name] = settings["choices"][int(internal)]
            return
        if settings.get("log") or "Log" in kind:
            declared["log"] = True
        trial.record.parameters[name] = int(internal) if kind.startswith("Int") else internal

    def log(self) -> Log:
        count = len(self.maximize)
        names = self.metrics or (["value"] if count == 1 else [f"values_{i}" for i in range(count)])
        for trial in self.trials:
            record = trial.record
            record.results = dict(zip(names, trial.values or [None] * count))
            record.results |= {k: v for k, v in record.attrs.items() if is_number(v) and k not in names}
            if trial.reports:
                record.steps = sorted(trial.reports)
                record.curves[names[0]] = [trial.reports[step] for step in record.steps]
        records = [trial.record for trial in self.trials]
        directions = dict(zip(names, self.maximize))
        return Log(records, self.name, names[0], directions, self.declared, objectives=names)


def constraints_in(attrs: dict[str, Any]) -> dict[str, float]:
    """Of a trial's system attributes: the list that a sampler keeps, and those that the trial set by name."""
    found = {str(place): cell for place, cell in enumerate(attrs.get("constraints") or ())}
    named = (key for key in attrs if key.startswith("constraints:"))
    return {name: float(cell) for name, cell in (found | {key[12:]: attrs[key] for key in named}).items()}


@lru_cache(maxsize=4096)
def _distribution(text: str) -> tuple[str, dict[str, Any]]:
    data = json.loads(text)
    return data["name"], data["attributes"]


def _chosen(ctx: Context, options: SearchOptions, sizes: dict[str, int]) -> str:
    if not sizes:
        raise StepError(f"'{options.path}' holds no study", option="path")
    if options.study is not None:
        if options.study not in sizes:
            hint = suggest(options.study, sizes, "studies")
            raise StepError(f"there is no study '{options.study}'", option="study", hint=hint)
        return options.study
    name = max(sizes, key=sizes.__getitem__)
    if sum(map(bool, sizes.values())) > 1:
        message = f"'{options.path}' holds {len(sizes)} studies; this is the largest, '{name}'"
        ctx.warn(message, option="path", hint=f"set `study` to one of: {', '.join(list(sizes)[:12])}")
    return name


def read_database(ctx: Context, options: SearchOptions, connection: Any) -> Log:
    return _Database(connection).study(ctx, options).log()


class _Database:
    def __init__(self, connection: Any) -> None:
        self.run = connection.execute
        self.tables = tables_of(connection)
        self.id = 0

    def _has(self, table: str, column: str) -> bool:
        return table in self.tables and any(
            row[1] == column for row in self.run(f"PRAGMA table_info({table})")
        )

    def _rows(self, table: str, columns: str) -> Iterator[Any]:
        query = f"SELECT trial_id, {columns} FROM {table} JOIN trials USING (trial_id) WHERE study_id = ?"
        return iter(self.run(query, [self.id]))

    def _numbers(self, table: str, key: str, column: str) -> Iterator[tuple[int, dict[int, float]]]:
        """SQLite has no NaN, so newer schemas give such values a type."""
        kind = f"{column}_type" if self._has(table, f"{column}_type") else "NULL"
        for trial, rows in groupby(self._rows(table, f"{key}, {table}.{column}, {kind}"), itemgetter(0)):
            yield (
                trial,
                {row[1]: _NOT_FINITE.get(row[3], math.nan) if row[2] is None else row[2] for row in rows},
            )

    def study(self, ctx: Context, options: SearchOptions) -> _Study:
        if not {"studies", "trials", "trial_params", "version_info"} <= self.tables:
            message = f"'{options.path}' is an SQLite database, but not Optuna's or NNI's"
            raise StepError(message, option="path", hint="export its trials as CSV")
        for version, library in self.run("SELECT schema_version, library_version FROM version_info"):
            if version > NEWEST_SCHEMA:
                message = (
                    f"'{options.path}' is from Optuna {library}, whose schema is newer than netfig knows"
                )
                raise StepError(message, option="path", hint="upgrade netfig, or export trials_dataframe()")
        query = "SELECT study_name, count(trial_id) FROM studies LEFT JOIN trials USING (study_id)"
        name = _chosen(ctx, options, dict(self.run(f"{query} GROUP BY study_id")))
        (self.id,) = self.run("SELECT study_id FROM studies WHERE study_name = ?", [name]).fetchone()
        # Before version 2.4, a study had one objective and a trial one value.
        old = "study_directions" not in self.tables
        query = (
            "studies WHERE study_id = ?" if old else "study_directions WHERE study_id = ? ORDER BY objective"
        )
        study = _Study(
            name, [row == ("MAXIMIZE",) for row in self.run(f"SELECT direction FROM {query}", [self.id])]
        )
        query = "SELECT value_json FROM study_system_attributes WHERE study_id = ? AND key = ?"
        for (names,) in self.run(query, [self.id, _METRIC_NAMES]):
            study.metrics = json.loads(names)
        number = "number" if self._has("trials", "number") else "NULL"
        value = "value" if old else "NULL"
        query = f"SELECT trial_id, {number}, state, datetime_start, datetime_complete, {value}"
        trials: dict[int, _Trial] = {}
        for key, number, state, start, end, value in self.run(
            f"{query} FROM trials WHERE study_id = ? ORDER BY trial_id", [self.id]
        ):
            record = Record(len(trials) if number is None else number, STATE_OF[state.lower()])
            record.start, record.end = moment(start), moment(end)
            trials[key] = _Trial(record, [value] if old else [])
        for key, *choice in self._rows("trial_params", "param_name, param_value, distribution_json"):
            study.choose(trials[key], *choice)
        for key, attr, text in self._rows("trial_user_attributes", "key, value_json"):
            trials[key].record.attrs.update(flat({attr: json.loads(text)}))
        for key, attr, text in self._rows("trial_system_attributes", "key, value_json"):
            if attr.startswith("constraints"):
                trials[key].record.constraints |= constraints_in({attr: json.loads(text)})
        results: dict[int, dict[int, float]] = {}
        for key, values in () if old else self._numbers("trial_values", "objective", "value"):
            results.setdefault(key, {}).update(values)
            trials[key].values = [value for _, value in sorted(results[key].items())]
        source = ("trial_values", "value") if old else ("trial_intermediate_values", "intermediate_value")
        for key, values in self._numbers(source[0], "step", source[1]):
            trials[key].reports.update(values)
        study.trials = list(trials.values())
        return study


def read_journal(ctx: Context, options: SearchOptions, entries: Iterable[dict[str, Any]]) -> Log:
    """Replays it as Optuna does: workers race, so an entry that comes too late has no effect."""
    studies: list[_Study | None] = []
    trials: list[tuple[_Study, _Trial]] = []
    for entry in entries:
        code, key = entry["op_code"], entry.get("study_id", -1)
        study = studies[key] if 0 <= key < len(studies) else None
        if code == _NEW_STUDY:
            if all(each.name != entry["study_name"] for each in studies if each):
                studies.append(_Study(str(entry["study_name"]), [each == 2 for each in entry["directions"]]))
        elif code == _DELETE_STUDY and study:
            studies[key] = None
        elif code == _STUDY_ATTR and study:
            study.metrics = entry["system_attr"].get(_METRIC_NAMES, study.metrics)
        elif code == _NEW_TRIAL and study:
            study.trials.append(_created(study, entry))
            trials.append((study, study.trials[-1]))
        elif 0 <= entry.get("trial_id", -1) < len(trials):
            study, trial = trials[entry["trial_id"]]
            if trial.record.state == "running":
                _apply(study, trial, entry)
    named = {study.name: study for study in studies if study}
    return named[_chosen(ctx, options, {name: len(study.trials) for name, study in named.items()})].log()


def _created(study: _Study, entry: dict[str, Any]) -> _Trial:
    record = Record(len(study.trials), _JOURNAL_STATES[entry.get("state", 0)])
    record.start, record.end = moment(entry.get("datetime_start")), moment(entry.get("datetime_complete"))
    record.attrs = dict(flat(entry.get("user_attrs", {})))
    record.constraints = constraints_in(entry.get("system_attrs", {}))
    values = entry.get("values") if entry.get("value") is None else [entry["value"]]
    reports = {int(step): value for step, value in entry.get("intermediate_values", {}).items()}
    trial = _Trial(record, values or [], reports)
    for name, internal in entry.get("params", {}).items():
        study.choose(trial, name, internal, entry["distributions"][name])
    return trial


def _apply(study: _Study, trial: _Trial, entry: dict[str, Any]) -> None:
    code, record = entry["op_code"], trial.record
    if code == _PARAM:
        study.choose(trial, entry["param_name"], entry["param_value_internal"], entry["distribution"])
    elif code == _STATE:
        record.state = _JOURNAL_STATES[entry["state"]]
        record.start = record.start or moment(entry.get("datetime_start"))
        record.end = moment(entry.get("datetime_complete"))
        trial.values = entry["values"] or trial.values
    elif code == _REPORT:
        trial.reports[entry["step"]] = entry["intermediate_value"]
    elif code == _USER_ATTR:
        record.attrs.update(flat(entry["user_attr"]))
    elif code == _SYSTEM_ATTR:
        record.constraints |= constraints_in(entry["system_attr"])
