"""Scalars from tables, as Lightning, Keras, transformers and people's own scripts write them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.run import Array
from ...data.table import Table
from ...operator import Context, StepError
from ..table.reader import read_json, read_table
from .clocks import Clock, find_clock
from .columns import codes_of, column, named, numbers
from .groups import find_groups, is_label, is_never_metric
from .ledger import Ledger
from .options import LogOptions
from .scalars import Log, Metric
from .sections import SECTION, read_sections
from .series import SPLITS
from .timeline import settled
from .trainer import without_closing

_NO_METRIC = re.compile(r"epochs?|_?timestamp|_runtime|column1|unnamed.*", re.IGNORECASE)

Points = dict[str, tuple[Array, Array]]
"""By metric: its rows, and its values."""


def log_table(ctx: Context, path: str, options: LogOptions) -> Table:
    """The file's rows, or those that `where` picks."""
    state = read_json(ctx, path, options) if path.lower().endswith(".json") else None
    if isinstance(state, dict) and isinstance(history := state.get("log_history"), list):
        table = Table.from_rows(
            {name: cell for name, cell in row.items() if not isinstance(cell, dict | list)}
            for row in history
            if isinstance(row, dict)
        )
    else:
        table = read_table(ctx, path, options, delimited=read_sections)
    for name, wanted in options.where.items():
        if (found := table.find(name)) is not None:
            cells = table.columns[found]
            if not (rows := [row for row, cell in enumerate(cells) if wanted in (cell, str(cell))]):
                hint = f"it has {', '.join(map(str, codes_of(cells)[1][:8]))}"
                raise StepError(f"'{path}': {found} is never '{wanted}'", option=("where", name), hint=hint)
            table = table.take(rows)
        else:
            ctx.warn(f"'{path}' has no column '{name}', so all its rows are read", option=("where", name))
    return table


def is_predictions(table: Table, options: LogOptions, origin: str) -> bool:
    return all(column(table, role, options, origin) for role in ("label", "predicted"))


def table_logs(table: Table, origin: str, options: LogOptions, ledger: Ledger) -> list[Log]:
    """One log for each fold, seed or method that the table holds. Raises StepError."""
    clock, split = find_clock(table, options, origin, ledger), column(table, "split", options, origin)
    timer, long = column(table, "time", options, origin), _long_form(table, options, origin)
    taken = {*clock.columns, *long, *filter(None, (split, timer)), SECTION}
    prefixes = _prefixes(table, split)
    training = prefixes[0] == prefixes[1].index("") if "" in prefixes[1] else np.zeros(len(table), bool)
    points = _points(table, taken, long, prefixes, ledger)
    by = _group_columns(table, taken, points, clock, training, options, origin)
    points = {name: own for name, own in points.items() if not any(_is_of(name, each) for each in by)}
    if not points:
        hint = "a log has a column of steps and columns of numbers; predictions have `label` and `predicted`"
        raise StepError(f"'{origin}' has no numbers to draw", option="path", hint=hint)
    groups = np.zeros(len(table), np.int64)
    for name in by:
        codes, values = codes_of(table.columns[name])
        groups = codes_of((groups * len(values) + codes).tolist())[0]
    members = _members(groups)
    steps = np.full(len(table), np.nan)
    for rows in members if clock.name else ():
        steps[rows] = clock.steps(rows, training)
    if clock.name and np.isnan(steps).all():
        cell = next((cell for cell in table.columns[clock.name] if cell is not None), "")
        hint = "name another column, as in `columns: {step: batch}`"
        raise StepError(f"'{origin}': {clock.name} is '{cell}', which is no step", option="path", hint=hint)
    times = _times(table, timer)
    metrics: list[dict[str, Metric]] = [{} for _ in members]
    for name, (rows, values) in points.items():
        if clock.name:
            stepless = np.isnan(steps[rows])
            why = f"their rows have no number under {clock.name}"
            ledger.leave(stepless.sum(), why, "fill it in, or set `columns: {step: ...}`", name)
            rows, values = rows[~stepless], values[~stepless]
        for part in _members(groups[rows]):
            own = rows[part]
            at = (
                steps[own]
                if clock.name
                else _counted(table, own, members[groups[own[0]]], bool(split or long))
            )
            extras = (None if each is None else each[own] for each in (times, clock.epochs))
            metrics[groups[own[0]]][name] = replace(Metric(at, values[part], *extras), order=own)
    logs = []
    for rows, own_metrics in zip(members, metrics):
        summary: dict[str, float] = {}
        own_metrics = without_closing(own_metrics, summary, options, ledger)
        group = {name: codes_of([table.columns[name][rows[0]]])[1][0] for name in by}
        config = dict(_constants(table, rows, {*taken, *by}))
        logs += settled(Log(own_metrics, clock.unit, group, config, summary), options, ledger)
    return logs


def _members(groups: Array) -> list[Array]:
    """The places of each group, in order."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else []


def _is_of(metric: str, name: str) -> bool:
    return metric.endswith(name) and metric.removesuffix(name) in SPLITS.values()


def _long_form(table: Table, options: LogOptions, origin: str) -> tuple[str, ...]:
    """The columns of names and of values, if each row has one value."""
    name, value = (column(table, role, options, origin) for role in ("metric", "value"))
    if name and value and (options.columns.metric or table.kind(name) == "text"):
        return name, value
    if options.columns.metric or options.columns.value:
        lacking = "value" if options.columns.metric else "metric"
        hint = "name both, as in `columns: {metric: what, value: amount}`"
        raise StepError(f"'{origin}' has no column of {lacking}s", option="columns", hint=hint)
    return ()


def _prefixes(table: Table, split: str | None) -> tuple[Array, list[str]]:
    """For each row, which of the prefixes its metrics' names get."""
    if split is None:
        return np.zeros(len(table), np.int64), [""]
    codes, words = codes_of(table.columns[split])
    words = ["" if word is None else str(word).strip() for word in words]
    own, prefixes = codes_of([SPLITS.get(word.lower(), word and f"{word}_") for word in words])
    return own[codes], prefixes


def _points(
    table: Table, taken: set[str], long: tuple[str, ...], prefixes: tuple[Array, list[str]], ledger: Ledger
) -> Points:
    found: Points = {}
    for name, cells in table.columns.items():
        is_long = name in long[1:]
        if not is_long and (name in taken or _NO_METRIC.fullmatch(name) or table.kind(name) == "boolean"):
            continue
        values, filled = numbers(cells)
        # `rank` may be a metric, but not if it never changes.
        if not is_long and (
            is_never_metric(name) or (is_label(name) and len(np.unique(values[filled])) <= 1)
        ):
            continue
        odd = [row for row in np.flatnonzero(~filled).tolist() if cells[row] not in (None, name)]
        if len(odd) > 4 * filled.sum() and not is_long:
            continue
        if odd:
            why = f"they are no numbers, as '{str(cells[odd[0]])[:40]}' in row {odd[0] + 1}"
            ledger.leave(len(odd), why, "mend the cells, or empty them", name)
        rows = np.flatnonzero(filled)
        codes, names = codes_of(table.columns[long[0]]) if is_long else (0 * prefixes[0], [name])
        for part in _members((codes * len(prefixes[1]) + prefixes[0])[rows]):
            own = rows[part]
            prefix, metric = prefixes[1][prefixes[0][own[0]]], names[codes[own[0]]]
            metric = name if metric is None else str(metric)
            # A column `val_loss` in a row of validation says so itself.
            key = metric if re.split(r"[\W_]", metric.lower())[0] in SPLITS else prefix + metric
            if key in found:
                order = np.argsort(both := np.r_[found[key][0], own], kind="stable")
                found[key] = both[order], np.r_[found[key][1], values[own]][order]
            else:
                found[key] = own, values[own]
    return found


def _group_columns(
    table: Table,
    taken: set[str],
    points: Points,
    clock: Clock,
    training: Array,
    options: LogOptions,
    origin: str,
) -> list[str]:
    if (chosen := options.columns.group) is not None:
        return [
            named(table, name, "group", origin) for name in ([chosen] if isinstance(chosen, str) else chosen)
        ]
    steps = clock.steps(np.arange(len(table)), training) if clock.name else None
    # A column that is filled in every row of a long table, or of all splits, says least about repeats.
    measured = {name: rows for name, (rows, _) in points.items() if not is_label(name)}
    own = {name: rows for name, rows in measured.items() if len(rows) < len(table)}
    if any(re.search("loss|acc|reward|return|err", name.lower()) for name in own):
        measured = {name: rows for name, rows in measured.items() if name in own or "loss" in name.lower()}
    rows = max(measured.values(), key=len, default=np.zeros(0, int))
    rows = rows if steps is None else rows[~np.isnan(steps[rows])]
    if len(rows) < 2:
        return []
    return find_groups(table, {*taken, *filter(_NO_METRIC.fullmatch, table.columns)}, steps, rows)


def _counted(table: Table, rows: Array, group: Array, alone: bool) -> Array:
    """With no column of steps, rows count from 1, and again below a second header."""
    among = rows if alone else group
    sections = np.array(table.columns[SECTION])[among] if SECTION in table.columns else 0 * among
    if len(np.unique(sections)) > len(sections) / 2:
        sections = 0 * sections
    return (np.arange(len(among)) - np.searchsorted(sections, sections) + 1)[np.searchsorted(among, rows)]


def _times(table: Table, name: str | None) -> Array | None:
    if name is None:
        return None
    if table.kind(name) == "date":
        dates = np.array([cell and cell.rstrip("Z") for cell in table.columns[name]], "datetime64[ms]")
        return np.where(np.isnat(dates), np.nan, dates.astype(float) / 1000)
    values, filled = numbers(table.columns[name])
    # Seconds since 1970 have ten digits, and milliseconds thirteen.
    return np.where(values > 1e11, values / 1000, values) if filled.any() else None


def _constants(table: Table, rows: Array, taken: set[str]) -> Iterator[tuple[str, Any]]:
    """The words and labels that all these rows share."""
    for name, cells in table.columns.items():
        first = cells[rows[0]]
        is_setting = (
            name not in taken and first is not None and (is_label(name) or isinstance(first, str | bool))
        )
        if is_setting and all(cells[row] == first for row in rows.tolist()):
            yield name, first
