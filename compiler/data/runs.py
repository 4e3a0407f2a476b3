"""Many training runs, each with the settings that tell it apart and the curves that it logged."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, ClassVar, Literal

from .run import Array
from .table import Table, compact

State = Literal["finished", "failed", "running", "unknown"]

CONFIG = "config."
"""Stands before the column of a config's key, where a metric or the step has the same name."""
METRIC = "metric."
"""Stands before the column of a metric, where a field has the same name."""
SPELT_OUT = {"r": "reward", "l": "length"}
"""The columns of a Stable-Baselines3 monitor. Options take either name."""


@dataclass(frozen=True, eq=False)
class Curve:
    """One metric of one run. It has at least one point, and its arrays are never written to."""

    steps: Array
    """Rising, each once. They are whole numbers unless the log's own are not."""
    values: Array
    """Floats of 32 or 64 bits. NaN and infinity are what the run logged, never a gap."""
    times: Array | None = None
    """Seconds since the run began, and NaN where a point has none."""
    epochs: Array | None = None
    """The epoch that each point was logged in, and NaN where a point has none."""

    def __len__(self) -> int:
        return len(self.steps)

    def part(self, kept: Array) -> Curve:
        return Curve(*(None if each is None else each[kept] for each in vars(self).values()))


@dataclass(frozen=True, eq=False)
class LoggedRun:
    name: str
    """No two runs of a `Runs` have the same."""
    fields: Mapping[str, Any] = field(default_factory=dict)
    """What its path or its name says, and the derived columns that have one value for a whole run."""
    config: Mapping[str, Any] = field(default_factory=dict)
    """Its own settings: numbers, text, true or false. Nested keys are joined with dots."""
    state: State = "unknown"
    curves: Mapping[str, Curve] = field(default_factory=dict)
    """By metric, spelt as in the log."""
    summary: Mapping[str, float] = field(default_factory=dict)
    """Final values that were logged with no step, for metrics that have no curve."""
    start: float | None = None
    """When it began, in seconds since 1970."""
    duration: float | None = None
    """In seconds."""
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Derived columns that change within the run and are not numbers, with a cell for each of its rows."""

    def last(self, metric: str) -> float | None:
        """A metric's final value, from its curve or from the summary."""
        return float(self.curves[metric].values[-1]) if metric in self.curves else self.summary.get(metric)

    @cached_property
    def steps(self) -> Array:
        """Every step at which a metric has a value."""
        import numpy as np

        found = list({id(each.steps): each.steps for each in self.curves.values()}.values())
        return found[0] if len(found) == 1 else np.unique(np.concatenate([np.empty(0, int), *found]))

    @property
    def rows(self) -> int:
        """In the table it has a row for each step. Its summary is one more, whose step is empty."""
        return len(self.steps) + bool(self.summary or not self.curves)

    def along(self, clock: str) -> Array:
        """The "times" or the "epochs" at each of its steps, from the first metric that knows them."""
        import numpy as np

        known = [(c.steps, at) for c in self.curves.values() if (at := getattr(c, clock)) is not None]
        found = np.full(len(self.steps), np.nan, known[0][1].dtype if known else float)
        for steps, at in reversed(known):
            valid = ~np.isnan(at)
            found[self.steps.searchsorted(steps[valid])] = at[valid]
        return found

    def to_json(self) -> dict[str, Any]:
        """Metrics that were logged together share their steps and times, which are stored once."""
        arrays = {id(a): a for curve in self.curves.values() for a in vars(curve).values() if a is not None}
        place = {key: index for index, key in enumerate(arrays)}
        return {
            "name": self.name,
            "fields": dict(self.fields),
            "config": dict(self.config),
            "state": self.state,
            "summary": dict(self.summary),
            "start": self.start,
            "duration": self.duration,
            "labels": {name: list(cells) for name, cells in self.labels.items()},
            "curves": {name: [place.get(id(a)) for a in vars(c).values()] for name, c in self.curves.items()},
            "arrays": list(arrays.values()),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> LoggedRun:
        plain = dict(data)
        arrays = plain.pop("arrays")
        curves = {
            name: Curve(*(None if index is None else arrays[index] for index in places))
            for name, places in plain.pop("curves").items()
        }
        return cls(**plain, curves=curves)


@dataclass(frozen=True, eq=False)
class Runs:
    runs: tuple[LoggedRun, ...]
    unit: str = "step"
    """What the steps count, such as "step" or "epoch". It names their column."""
    name: str = ""
    order: Array | None = None
    """The rows as they were sorted, if that is not run by run and step by step."""
    unfiltered: Table | None = None
    """The `settings` from before any run was dropped, so that a filter need not change a method's colour."""

    converted_by: ClassVar[str] = "as_search"

    def __len__(self) -> int:
        return len(self.runs)

    @cached_property
    def metrics(self) -> tuple[str, ...]:
        """Of any run, with a curve or only a final value."""
        return _names(chain(run.curves, run.summary) for run in self.runs)

    @cached_property
    def fields(self) -> tuple[str, ...]:
        return _names(run.fields for run in self.runs)

    @cached_property
    def settings(self) -> Table:
        """A row for each run: `run` (its name), the fields, `state`, and the keys of the configs."""
        columns: dict[str, list[Any]] = {"run": [run.name for run in self.runs]}
        columns |= {name: [run.fields.get(name) for run in self.runs] for name in self.fields}
        columns.setdefault("state", [run.state for run in self.runs])
        taken = {*columns, *self.metrics, *self._clocks, self.unit, *self._labels}
        for name in _names(run.config for run in self.runs):
            cells = [run.config.get(name) for run in self.runs]
            if cells != columns.get(name):
                columns[CONFIG + name if name in taken else name] = cells
        return Table(columns)

    def setting(self, name: str) -> str | None:
        """The column of `settings` that an option such as `by: lr` means."""
        return next(
            filter(None, map(self.settings.find, (name, CONFIG + name, name.removeprefix(CONFIG)))), None
        )

    def metric(self, name: str) -> str | None:
        """The metric of that name, or else the only one that differs in letter case or word separators."""
        names = Table(dict.fromkeys(self.metrics, ()))
        return names.find(name) or names.find(SPELT_OUT.get(name, name))

    def table(self) -> Table:
        """A row for each run and step, with the settings and a column for each metric."""
        return self._table

    @cached_property
    def _clocks(self) -> dict[str, str]:
        curves = [curve for run in self.runs for curve in run.curves.values()]
        return {
            column: clock
            for column, clock in (("epoch", "epochs"), ("time", "times"))
            if column != self.unit and any(getattr(curve, clock) is not None for curve in curves)
        }

    @cached_property
    def _labels(self) -> tuple[str, ...]:
        return _names(run.labels for run in self.runs)

    @cached_property
    def _table(self) -> Table:
        def setting(name: str) -> Iterable[Iterable[Any]]:
            return map(repeat, self.settings.columns[name], (run.rows for run in self.runs))

        def each_run(cells: Callable[[LoggedRun, str], Sequence[Any]], name: str) -> Iterable[Iterable[Any]]:
            for run in self.runs:
                found = cells(run, name)
                yield chain(found, repeat(None, run.rows - len(found)))

        def column(parts: Callable[[], Iterable[Iterable[Any]]]) -> Sequence[Any]:
            cells = list(chain.from_iterable(parts()))
            return compact(cells if self.order is None else [cells[row] for row in self.order.tolist()])

        makers = {name: partial(setting, name) for name in self.settings.columns}
        if any(run.curves for run in self.runs):
            makers.setdefault(self.unit, partial(each_run, lambda run, _: run.steps.tolist(), ""))
        for name, clock in self._clocks.items():
            makers.setdefault(name, partial(each_run, _clock_cells, clock))
        for name in self.metrics:
            if name not in self.fields:
                makers[METRIC + name if name in ("run", "state", self.unit) else name] = partial(
                    each_run, _metric_cells, name
                )
            elif any(run.rows > 1 or run.last(name) != run.fields.get(name) for run in self.runs):
                makers[METRIC + name] = partial(each_run, _metric_cells, name)
        makers |= {
            name: partial(each_run, lambda run, n: run.labels.get(n, ()), name) for name in self._labels
        }
        return Table(_Columns({name: partial(column, parts) for name, parts in makers.items()}))

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(run.rows for run in self.runs)]

    def take(self, rows: Sequence[int]) -> Runs:
        """The runs come in the order of their first rows, and a run with no row is dropped."""
        import numpy as np

        chosen = np.asarray(rows, np.int64) if self.order is None else self.order[np.asarray(rows, np.int64)]
        rising = np.argsort(chosen, kind="stable")
        ends = chosen[rising].searchsorted(self._starts).tolist()
        parts = [
            (index, rising[first:last]) for index, (first, last) in enumerate(pairwise(ends)) if last > first
        ]
        parts.sort(key=lambda part: part[1].min())
        runs = tuple(_some_rows(self.runs[index], chosen[at] - self._starts[index]) for index, at in parts)
        order = np.argsort(np.concatenate([np.empty(0, int), *(at for _, at in parts)]))
        return replace(self.only(runs), order=None if (np.diff(order) > 0).all() else order)

    def with_fields(self, name: str, cells: Sequence[Any]) -> Runs:
        """A cell for each run."""
        runs = tuple(replace(run, fields={**run.fields, name: cell}) for run, cell in zip(self.runs, cells))
        return replace(self, runs=runs)

    def only(self, runs: Iterable[LoggedRun]) -> Runs:
        return replace(self, runs=tuple(runs), order=None, unfiltered=self.unfiltered or self.settings)

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> Runs:
        """A column with one value for each run becomes a field, and one of changing numbers a metric."""
        runs = self.runs
        for name, cells in columns.items():
            if self.order is not None:
                cells = [cells[row] for row in self.order.argsort().tolist()]
            parts = [cells[first:last] for first, last in pairwise(self._starts)]
            steady = all(part.count(part[0]) == len(part) for part in parts)
            numbers = set(map(type, cells)) <= {int, float, type(None)}
            # Where no run has two rows, nothing tells a field from a metric, so it serves as both.
            is_metric = numbers and (not steady or len(cells) == len(runs))
            if numbers and steady and name in self.metrics and name not in self.fields:
                steady, is_metric = False, True
            runs = tuple(_with_column(run, name, part, steady, is_metric) for run, part in zip(runs, parts))
        return replace(self, runs=runs)

    def to_json(self) -> dict[str, Any]:
        runs = [run.to_json() for run in self.runs]
        unfiltered = self.unfiltered.to_json() if self.unfiltered else None
        return {
            "name": self.name,
            "unit": self.unit,
            "order": self.order,
            "unfiltered": unfiltered,
            "runs": runs,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Runs:
        runs = tuple(map(LoggedRun.from_json, data["runs"]))
        unfiltered = data["unfiltered"] and Table.from_json(data["unfiltered"])
        return cls(runs, data["unit"], data["name"], data["order"], unfiltered)


class _Columns(Mapping[str, Sequence[Any]]):
    """Makes a column on demand: a config may have hundreds of keys, and the runs millions of rows."""

    def __init__(self, makers: Mapping[str, Callable[[], Sequence[Any]]]) -> None:
        self._makers, self._made = makers, dict[str, Sequence[Any]]()

    def __getitem__(self, name: str) -> Sequence[Any]:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def _names(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(chain.from_iterable(groups)))


def _floats(values: Array) -> list[float]:
    """By way of text, so that a 32-bit 0.1 does not become 0.10000000149."""
    return list((values if values.itemsize == 8 else values.astype(str).astype(float)).tolist())


def _clock_cells(run: LoggedRun, clock: str) -> list[Any]:
    cells = _floats(run.along(clock))
    return [None if cell != cell else int(cell) if cell.is_integer() else cell for cell in cells]


def _metric_cells(run: LoggedRun, name: str) -> list[Any]:
    cells: list[Any] = [None] * run.rows
    if (curve := run.curves.get(name)) is not None:
        for row, value in zip(run.steps.searchsorted(curve.steps).tolist(), _floats(curve.values)):
            cells[row] = value
    if name in run.summary:
        cells[-1] = run.summary[name]
    return cells


def _some_rows(run: LoggedRun, rows: Array) -> LoggedRun:
    import numpy as np

    if len(rows) == run.rows:
        return run
    kept = np.zeros(run.rows, bool)
    kept[rows] = True
    curves = {
        name: curve.part(kept[run.steps.searchsorted(curve.steps)]) for name, curve in run.curves.items()
    }
    return replace(
        run,
        curves={name: curve for name, curve in curves.items() if len(curve)},
        summary=run.summary if kept[-1] else {},
        labels={name: [cells[row] for row in rows.tolist()] for name, cells in run.labels.items()},
    )


def _with_column(run: LoggedRun, name: str, cells: Sequence[Any], steady: bool, is_metric: bool) -> LoggedRun:
    import numpy as np

    fields, labels, curves, summary = dict(run.fields), dict(run.labels), dict(run.curves), dict(run.summary)
    fields.pop(name, None)
    labels.pop(name, None)
    if steady:
        fields[name] = cells[0]
    elif not is_metric:
        labels[name] = cells
    if is_metric:
        curves.pop(name, None)
        summary.pop(name, None)
        stepped = cells[: len(run.steps)]
        if rows := [row for row, cell in enumerate(stepped) if cell is not None]:
            clocks = (None if np.isnan(at := run.along(clock)).all() else at for clock in ("times", "epochs"))
            curves[name] = Curve(run.steps, np.array(stepped, float), *clocks).part(rows)
        if len(cells) > len(stepped) and cells[-1] is not None:
            summary[name] = cells[-1]
    return replace(run, fields=fields, labels=labels, curves=curves, summary=summary)
