"""A search in any table: a row for each trial, or for each epoch of each trial."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from ...analyses.table.columns import column_name, groups_of
from ...data.metrics import role_of
from ...data.search import State
from ...data.table import Table
from ...operator import Context, StepError
from .log import STATE_OF, Log, Record, is_number, moment, number
from .options import SearchOptions
from .optuna import constraints_in
from .ray import BOOKKEEPING

_USUAL = {
    "trial": "trial trial_id trial_number number run_id run model_id uid id model_name name",
    "epoch": "epoch step training_iteration iteration",
    "epochs": "epochs n_epochs num_epochs epochs_trained",
    "state": "state status",
    "time": "timestamp time wall_time walltime datetime date",
    "start": "start datetime_start start_time started started_at created created_at",
    "end": "end datetime_complete end_time finished finished_at time_finished",
    "duration": "duration runtime time_total_s elapsed elapsed_time seconds",
    "architecture": "architecture layers net network arch model",
    "params": "params parameters n_params num_params n_parameters num_parameters param_count",
    "forward_time": "forward_time inference_time",
    "backward_time": "backward_time",
}
_SEEDS = "seed random_seed random_state rng_seed run_seed fold cv_fold repeat repetition replicate rep"
_PARAMETER = re.compile(r"(params?|config|hparams?|hp|hyperparameters|parameters)[_./: ](?=.)", re.I)
_RESULT = re.compile(r"(value[_ ]|values[_ ](?!\d+$)|user[_ ]attrs[_ ]|metrics[./]|summary[./])(?=.)", re.I)
_UNUSED = re.compile(r"column1$|unnamed:? ?0$|system[_ ]attrs[_ ]|distributions[_ ]", re.I)
_CONSTRAINT = re.compile(r"system[_ ]attrs[_ ]constraints(?:[:_ ](.+))?", re.I)
_SPAN = re.compile(r"(?:(\d+) days?,? +)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


def is_optunas(table: Table) -> bool:
    return all(map(table.find, ("number", "state"))) and any(map(_value_column, table.columns))


def _value_column(name: str) -> bool:
    return bool(re.match(r"values?([_ ]|$)", name, re.I))


def checked(options: SearchOptions, table: Table) -> Table:
    """A stray word among results must not make another column the objective."""
    for name, cells in table.columns.items():
        is_result = _value_column(name) or role_of(name) == "result" or name == options.objective
        if is_result and not _PARAMETER.match(name) and table.kind(name) in ("text", "mixed"):
            present = [cell for cell in cells if cell is not None]
            words = [cell for cell in present if number(cell) is None]
            if words and len(words) * 2 <= len(present):
                message = f"'{str(words[0])[:40]}' in the column '{name}' of '{options.path}' is not a number"
                raise StepError(message, option="path", hint="mend the cell, or leave it empty")
            if not words:
                table = table.with_columns({name: list(map(number, cells))})
    return table


def read_rows(ctx: Context, options: SearchOptions, table: Table) -> Log:
    roles = _roles(options, table)
    for name, option in _named_objectives(options):
        if not any(_metric(column) == name for column in table.columns):
            column_name(table, name, option)
    if seed := roles.get("seed") or _seed_column(options, table, roles):
        roles["seed"] = seed
    keys = [roles[role] for role in ("trial", "seed") if role in roles]
    groups = groups_of(table, keys) if "trial" in roles else [[row] for row in range(len(table))]
    long = len(groups) < len(table)
    if (
        long
        and "epoch" not in roles
        and options.columns.trial is None
        and roles["trial"].lower() in ("name", "run")
    ):
        groups, long = [[row] for row in range(len(table))], False
        del roles["trial"]
    if long and not roles.keys() & {"epoch", "time", "duration"} and options.columns.trial is None:
        message = f"'{options.path}' has no column of epochs, so the rows of a trial are taken as its epochs"
        hint = (
            "name the column that tells them apart, as in `columns: {epoch: pass}` or `columns: {seed: draw}`"
        )
        ctx.warn(message, option="path", hint=hint)
    if not long and "epoch" in roles and "epochs" not in roles:
        roles["epochs"] = roles.pop("epoch")
    cells = {role: table.columns[name] for role, name in roles.items()}
    rest = [name for name in table.columns if name not in roles.values() and not _UNUSED.match(name)]
    if table.find("time_this_iter_s"):
        rest = [name for name in rest if name not in BOOKKEEPING]
    parameters = _parameters(options, table, rest, groups if long else [])
    rest = [name for name in rest if name not in parameters]
    states = _states(ctx, cells.get("state", ()))
    records = [_record(cells, rows, states, long, default_id=place) for place, rows in enumerate(groups)]
    for name, label in parameters.items():
        column = _whole(table.columns[name])
        for record, rows in zip(records, groups):
            if (cell := _last(column, rows)) is not None and cell == cell:
                record.parameters[label] = cell
    for name in rest:
        _add_column(records, groups, _metric(name), table.columns[name], table.kind(name), long)
    if "duration" in cells and not any(record.end is not None for record in records):
        _one_after_another(records, groups, cells["duration"])
    log = Log(records, seeded=bool(seed))
    if seed and "trial" not in roles:
        _number_by_parameters(records)
    if is_optunas(table):
        log.objectives = [_metric(name) for name in rest if _value_column(name)]
        _add_constraints(options, table, records, groups)
    _as_scikit_learn_ranks(table, log)
    return log


def _named_objectives(options: SearchOptions) -> list[tuple[str, Any]]:
    """Each with the option that names it."""
    several = [(name, ("objectives", name)) for name in options.objectives or ()]
    return several if options.objective is None else [(options.objective, "objective"), *several]


def _seed_column(options: SearchOptions, table: Table, roles: dict[str, str]) -> str | None:
    """A seed that differs among the rows of one trial. With no ids, a trial is a choice of parameters."""
    taken = {*roles.values(), *map(table.find, options.parameters or ())}
    # Beside epochs, `run` may as well count how often a trial was resumed.
    usuals = _SEEDS.split() if "epoch" in roles else [*_SEEDS.split(), "run"]
    names = [name for usual in usuals if (name := table.find(usual)) and name not in taken]
    if not names or ("trial" not in roles and "epoch" in roles):
        return None
    free = [
        name for name in table.columns if name not in (*roles.values(), *names) and not _UNUSED.match(name)
    ]
    keys = [roles["trial"]] if "trial" in roles else list(_parameters(options, table, free, []))
    trials = len(groups_of(table, keys)) if keys else len(table)
    return next((name for name in names if len(groups_of(table, [*keys, name])) > trials), None)


def _number_by_parameters(records: list[Record]) -> None:
    numbers: dict[tuple[Any, ...], int] = {}
    for record in records:
        record.id = numbers.setdefault(
            (*record.parameters.items(), record.layers, record.epochs), len(numbers)
        )


def _add_constraints(
    options: SearchOptions, table: Table, records: list[Record], groups: Sequence[Sequence[int]]
) -> None:
    """pandas writes the list of a sampler's constraints as text, such as (0.5, -1.0)."""
    for found in filter(None, map(_CONSTRAINT.fullmatch, table.columns)):
        name, key = found[0], f"constraints:{found[1]}" if found[1] else "constraints"
        for record, rows in zip(records, groups):
            if (cell := _last(table.columns[name], rows)) is None:
                continue
            parts = re.findall(r"[^\s,()\[\]]+", re.sub(r"np\.\w+", "", str(cell)))
            try:
                record.constraints |= constraints_in({key: parts if key == "constraints" else cell})
            except ValueError:
                message = f"'{str(cell)[:40]}' in the column '{name}' of '{options.path}' is not a number"
                raise StepError(message, option="path") from None


def _as_scikit_learn_ranks(table: Table, log: Log) -> None:
    """In its cv_results_, every scorer is maximised, and a halving search chooses from its last round."""
    scorers = [f"mean_{name[5:]}" for name in table.columns if name.startswith("rank_test_")]
    if not scorers or not set(scorers) <= set(table.columns):
        return
    log.maximize = dict.fromkeys(scorers, True)
    log.objective = None if scorers[1:] else scorers[0]
    if "n_resources" in table.columns:
        last = max(record.results.get("iter") or 0 for record in log.records)
        for record in log.records:
            record.state = "pruned" if (record.results.get("iter") or 0) < last else record.state


def _metric(name: str) -> str:
    return (
        name[found.end() :]
        if (found := _RESULT.match(name))
        else "value"
        if name.lower() == "value"
        else name
    )


def _roles(options: SearchOptions, table: Table) -> dict[str, str]:
    roles = {
        role: column_name(table, name, ("columns", role))
        for role, name in options.columns.model_dump().items()
        if name is not None
    }
    named = [*(options.parameters or ()), *(name for name, _ in _named_objectives(options))]
    taken = {*roles.values(), *map(table.find, named)}
    for role, names in _USUAL.items():
        usual = (found for name in names.split() if (found := table.find(name)) and found not in taken)
        if role not in roles and (name := next((n for n in usual if _suits(role, table, n)), None)):
            roles[role] = name
            taken.add(name)
    return roles


def _suits(role: str, table: Table, name: str) -> bool:
    kind = table.kind(name)
    if role == "architecture":
        return any(
            isinstance(cell, str) and re.match(r"\s*\[\s*[{\"A-Z]|.*->", cell) for cell in table.columns[name]
        )
    if role in ("time", "start", "end"):
        return kind in ("date", "number")
    return kind == "number" or role in ("trial", "state", "duration")


def _parameters(
    options: SearchOptions, table: Table, names: list[str], groups: Sequence[Sequence[int]]
) -> dict[str, str]:
    """By column. With no prefix to go by, a parameter is what stays the same in a trial and is no metric."""
    if options.parameters is not None:
        names = [column_name(table, name, ("parameters", i)) for i, name in enumerate(options.parameters)]
    elif prefixed := [name for name in names if _PARAMETER.match(name)]:
        names = prefixed
    else:
        objectives = [table.find(name) for name, _ in _named_objectives(options)]
        names = [
            name
            for name in names
            if name not in objectives
            and not _value_column(name)
            and not _RESULT.match(name)
            and table.kind(name) != "date"
            and not _is_measured(table, name)
            and not (
                table.kind(name) == "text"
                and _curve(_last(table.columns[name], range(len(table))))
                and role_of(name) is not None
            )
            and all(len({table.columns[name][row] for row in rows} - {None}) < 2 for rows in groups)
        ]
    return {name: _PARAMETER.sub("", name, 1) if _PARAMETER.match(name) else name for name in names}


def _is_measured(table: Table, name: str) -> bool:
    """A precision of 16 or 32 is a number of bits."""
    bits = name.lower() == "precision" and set(table.columns[name]) <= {4, 8, 16, 32, 64, None}
    return role_of(name) is not None and table.kind(name) in ("number", "empty") and not bits


def _whole(cells: Sequence[Any]) -> Sequence[Any]:
    """pandas writes the whole numbers of a column with gaps as 64.0."""
    if all(cell is None or (isinstance(cell, float) and cell.is_integer()) for cell in cells):
        return [cell and int(cell) for cell in cells]
    return cells


def _last(cells: Sequence[Any], rows: Sequence[int]) -> Any:
    return next((cells[row] for row in reversed(rows) if cells[row] is not None), None)


def _states(ctx: Context, cells: Sequence[Any]) -> dict[Any, State]:
    found: dict[Any, State] = {}
    for cell in dict.fromkeys(cells):
        word = re.sub(r"[\s-]+", "_", str(cell).lower().removeprefix("trialstate.").strip(" ."))
        if word in STATE_OF:
            found[cell] = STATE_OF[word]
        elif cell is not None:
            hint = "the states are complete, pruned, failed and running"
            ctx.warn(f"trials in the unknown state '{cell}' count as complete", option="path", hint=hint)
            found[cell] = "complete"
            if len(found) > len(STATE_OF):
                raise StepError(
                    "the column of states has too many values", option=("columns", "state"), hint=hint
                )
    return found


def _seconds(cell: Any) -> float | None:
    if isinstance(cell, str) and (found := _SPAN.fullmatch(cell.strip())):
        days, hours, minutes = (int(part or 0) for part in found.groups()[:3])
        return ((days * 24 + hours) * 60 + minutes) * 60 + float(found[4].replace(",", "."))
    return number(cell)


def _record(
    cells: dict[str, Sequence[Any]],
    rows: Sequence[int],
    states: dict[Any, State],
    long: bool,
    default_id: int,
) -> Record:
    last = {role: _last(column, rows) for role, column in cells.items()}
    key = last.get("trial")
    key = int(key) if isinstance(key, float) and key.is_integer() else key
    record = Record(default_id if key is None else key, states.get(last.get("state"), "complete"))
    record.layers, record.epochs = last.get("architecture"), number(last.get("epochs"))
    count = number(last.get("params"))
    record.params = int(count) if count is not None and 0 <= count < 1e18 else None
    record.attrs = {role: _seconds(last[role]) for role in ("forward_time", "backward_time") if role in last}
    record.start, record.end = moment(last.get("start")), moment(last.get("end"))
    if long:
        record.steps = [cells["epoch"][row] for row in rows] if "epoch" in cells else range(1, len(rows) + 1)
    if "time" in cells:
        times = [moment(cells["time"][row]) for row in rows]
        record.times = times if long else None
        if record.end is None:
            record.end = max((time for time in times if time is not None), default=None)
    if (taken := _seconds(last.get("duration"))) is not None:
        if record.start is None and record.end is not None:
            record.start = record.end - taken
        elif record.end is None and record.start is not None:
            record.end = record.start + taken
    return record


def _curve(cell: Any) -> list[Any]:
    """A whole curve in one cell, as JSON has it."""
    try:
        found = json.loads(cell) if isinstance(cell, str) and cell.startswith("[") else []
    except (ValueError, RecursionError):
        return []
    return found if all(each is None or is_number(each) for each in found) else []


def _add_column(
    records: list[Record],
    groups: Sequence[Sequence[int]],
    name: str,
    cells: Sequence[Any],
    kind: str,
    long: bool,
) -> None:
    for record, rows in zip(records, groups):
        if kind == "number" and long:
            record.curves[name] = [cells[row] for row in rows]
        elif kind in ("number", "empty"):
            record.results[name] = cells[rows[0]]
        elif not long and (curve := _curve(cells[rows[0]])):
            record.curves[name] = curve
            record.steps = range(1, max(len(curve), len(record.steps)) + 1)
        else:
            record.attrs[name] = _last(cells, rows)


def _one_after_another(
    records: list[Record], groups: Sequence[Sequence[int]], durations: Sequence[Any]
) -> None:
    """With durations alone, the clock is the time that was spent."""
    clock = 0.0
    for record, rows in zip(records, groups):
        taken = [_seconds(durations[row]) for row in rows]
        if taken[-1] is not None and 0 <= taken[-1] < 1e18:
            if len(set(taken)) > 1:
                record.times = [None if each is None else clock + each for each in taken]
            record.start, record.end = clock, (clock := clock + taken[-1])
