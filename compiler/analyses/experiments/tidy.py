"""A single run or a tidy table as Runs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Any

from ....grammar.diagnostics import suggest
from ...data.metrics import likeliest_objectives, role_of, words_of
from ...data.numerals import counted
from ...data.run import Run
from ...data.runs import Curve, LoggedRun, Runs, State
from ...data.table import Table
from ...operator import Context, StepError

SEEDS = frozenset(["seed", "fold", "rep", "repeat", "repetition", "replicate", "replica"])
_RUNS = frozenset(["run", "job", "trial", "version", "id", "name", "number", "index", "idx"])
_STEPS = ["step", "global_step", "steps", "_step", "timestep", "timesteps", "iteration", "iter", "update"]
_STEPS += ["epoch", "round", "episode"]
_METHODS = ["method", "algorithm", "algo", "model", "optimizer", "agent", "variant"]
_METRIC_NAMES = ["metric", "tag", "key", "variable", "name"]
_FAILED = {"failed", "fail", "crashed", "killed", "error"}


def is_repeat(column: str) -> bool:
    """Whether a column's name says that it only tells repeats of one method apart."""
    words = words_of(column)
    return bool(words) and role_of(column) is None and (bool(words & SEEDS) or words <= _RUNS)


def of_run(run: Run) -> Runs:
    """The folds or methods that one log holds are runs of their own, with the field `fold` or `group`."""
    parts: dict[str, dict[str, Curve]] = {}
    for name, each in run.scalars.items():
        if len(each):
            label = run.groups.get(name, "")
            values = each.values if each.values.dtype.kind == "f" else each.values.astype(float)
            parts.setdefault(label, {})[name.removesuffix(f"/{label}")] = Curve(each.steps, values)
    field = "fold" if all(words_of(label.rstrip("0123456789")) <= SEEDS for label in parts) else "group"
    runs = (
        LoggedRun(label or run.name or "run", {field: label} if label else {}, curves=curves)
        for label, curves in parts.items()
    )
    return Runs(tuple(runs), run.unit, run.name)


def of_table(
    ctx: Context, table: Table, metrics: Sequence[str], keys: dict[str, Sequence[str]], x: str | None
) -> Runs:
    """A run is the rows that agree in the columns of `keys`, which are by the option that names them.

    `metrics` are the names or patterns that will be asked for.
    """
    if not len(table):
        raise StepError("the table has no rows")
    named = [_column(table, name, option) for option, names in keys.items() for name in names]
    guessed = [] if keys["by"] else [name for name in map(table.find, _METHODS) if name][:1]
    guessed += (
        [] if keys["over"] else [name for name in table.columns if is_repeat(name) and name not in metrics]
    )
    step = next((name for name in map(table.find, _STEPS) if name and name not in named), None)
    step = step or (x and _column(table, x, "x"))
    long = _long_form(table, metrics, named)
    fields = [name for name in dict.fromkeys([*named, *guessed]) if name not in (step, *(long or ()))]
    groups: dict[tuple[Any, ...], list[int]] = {}
    if step or long or keys["over"] or any(map(is_repeat, fields)):
        for row, key in enumerate(zip(*(table.columns[name] for name in fields), [0] * len(table))):
            groups.setdefault(tuple(None if cell != cell else cell for cell in key), []).append(row)
    else:
        groups = {(*(table.columns[name][row] for name in fields), row): [row] for row in range(len(table))}
    reader = _Reader(ctx, table, step, long, fields, [*metrics, *([x] if x else [])])
    runs = tuple(
        reader.run(dict(zip(fields, key)), rows, at) for at, (key, rows) in enumerate(groups.items())
    )
    if reader.stepless:
        ctx.warn(f"{counted(reader.stepless, 'value')} with no '{step}' cannot be placed, and are left out")
    return Runs(runs, step or "step")


def _column(table: Table, name: str, option: str) -> str:
    if (found := table.find(name)) is None:
        hint = suggest(name, table.columns, "columns")
        raise StepError(f"there is no column '{name}'", option=option, hint=hint)
    return found


def _long_form(table: Table, metrics: Sequence[str], named: Sequence[str]) -> tuple[str, str] | None:
    """The columns of a table in which each row has one metric's name and its value."""
    value, names = table.find("value"), next(filter(None, map(table.find, _METRIC_NAMES)), None)
    if value is None or names is None or names in named or any(map(table.find, metrics[:1])):
        return None
    return names, value


def _is_number(cell: Any) -> bool:
    return type(cell) in (int, float)


class _Reader:
    def __init__(
        self,
        ctx: Context,
        table: Table,
        step: str | None,
        long: tuple[str, str] | None,
        fields: Sequence[str],
        wanted: Sequence[str],
    ) -> None:
        self.ctx, self.table, self.step, self.long, self.stepless = ctx, table, step, long, 0
        self.others = [name for name in table.columns if name not in (step, *fields, *(long or ()))]
        self.texts = [name for name in self.others if table.kind(name) == "text"]
        numeric = [name for name in self.others if any(map(_is_number, table.columns[name]))]
        found = set(map(table.find, wanted))
        found |= {name for name in numeric if any(fnmatchcase(name, pattern) for pattern in wanted)}
        self.metrics = [name for name in numeric if name in found] if wanted else numeric
        if not wanted:
            self.metrics = likeliest_objectives(numeric)[:1] or numeric
        self.settings = [name for name in self.others if name not in self.metrics and not role_of(name)]
        for name in () if long else wanted:
            if not any(
                table.find(name) == each or fnmatchcase(each, name) for each in [*numeric, step or ""]
            ):
                message = f"there is no column of numbers called '{name}'"
                raise StepError(message, hint=suggest(name, numeric, "columns of numbers"))
        for name in [*self.metrics, *([long[1]] if long else []), *([step] if step else [])]:
            if odd := [cell for cell in table.columns[name] if cell is not None and not _is_number(cell)]:
                message = f"'{name}' has {counted(len(odd), 'cell')} with no number, such as {odd[0]!r}"
                ctx.warn(f"{message}, which cannot be used")

    def run(self, fields: dict[str, Any], rows: list[int], index: int) -> LoggedRun:
        import numpy as np

        columns, curves, summary = self.table.columns, {}, {}
        name = ", ".join(f"{key} {cell}" for key, cell in fields.items()) or f"run {index + 1}"
        for metric, cells, own in self._parts(rows):
            own = [row for row in own if _is_number(cells[row])]
            steps = columns[self.step] if self.step else None
            stepped = [row for row in own if steps and _is_number(steps[row]) and abs(steps[row]) < np.inf]
            if steps and stepped:
                self.stepless += len(own) - len(stepped)
                stepped.sort(key=steps.__getitem__)
                self._check(name, metric, stepped, [steps[row] for row in stepped])
                curves[metric] = Curve(
                    *(np.array([each[r] for r in stepped], float) for each in (steps, cells))
                )
            elif own:
                self._check(name, metric, own, [None] * len(own))
                summary[metric] = float(cells[own[0]])
        steady = (key for key in self.settings if len({columns[key][row] for row in rows}) == 1)
        config = {key: columns[key][rows[0]] for key in steady}
        states = (str(cell).lower() for key, cell in config.items() if key.lower() in ("state", "status"))
        state: State = "failed" if _FAILED.intersection(states) else "unknown"
        return LoggedRun(name, fields, config, state, curves, summary)

    def _parts(self, rows: list[int]) -> Iterable[tuple[str, Sequence[Any], list[int]]]:
        """Each metric, with the column and the rows that have its values."""
        columns = self.table.columns
        if not self.long:
            return [(name, columns[name], rows) for name in self.metrics]
        by_name: dict[str, list[int]] = {}
        for row in rows:
            by_name.setdefault(str(columns[self.long[0]][row]), []).append(row)
        return [(name, columns[self.long[1]], own) for name, own in by_name.items()]

    def _check(self, run: str, metric: str, rows: list[int], steps: list[Any]) -> None:
        """Refuses rows that are of several runs: they share a step, or a text column goes back and forth."""
        columns = self.table.columns
        if len(set(steps)) < len(steps):
            at = next(at for at, (first, second) in enumerate(pairwise(steps)) if first == second)
            first, second = rows[at : at + 2]
            apart = [
                n for n in self.others if n not in self.metrics and columns[n][first] != columns[n][second]
            ]
            where = "" if steps[at] is None else f" at {self.step} {steps[at]:g}"
            problem = f"has several values of '{metric}'{where}"
        else:
            stretches = {n: [columns[n][row] for row in rows] for n in self.texts}
            apart = [n for n, cells in stretches.items() if _alternates(cells)]
            problem = f"has rows of '{metric}' that seem to be of different runs"
            if not apart:
                return
        hint = "add a column that tells the runs apart, or combine such rows first with `group`"
        if apart:
            hint = f"they differ in {', '.join(apart[:6])}: name that column in `by`, `facet` or `over`"
            hint += ", or keep one value of it with `filter`"
        raise StepError(f"the table {problem}" + ("" if run.startswith("run ") else f" for {run}"), hint=hint)


def _alternates(cells: Sequence[Any]) -> bool:
    known = [cell for cell in cells if cell is not None]
    return sum(first != second for first, second in pairwise(known)) > 2 * len(set(known))
