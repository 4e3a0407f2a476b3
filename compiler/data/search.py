"""A search: the trials of a hyperparameter or architecture search, in the order they began."""

from __future__ import annotations

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from .metrics import is_accuracy
from .network import Network
from .table import LONG, Table

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

State = Literal["complete", "pruned", "failed", "running"]

EPOCH, TIME, VALUE = 0, 1, 2
"""The columns of a curve. From VALUE on, there is one for each of `Search.metrics`."""

_ONLY_FINAL = ("optuna", "optuna-journal", "optuna-csv", "nni")
"""The formats of tuners for which only a complete trial has a result to choose by."""

_OWN = ("trial", "state", "value", "epochs", "params", "layers", "start", "end", "duration")


@dataclass(frozen=True, eq=False)
class Trial:
    id: int | str
    """As the log has it."""
    state: State = "complete"
    value: float | None = None
    """Its result for the search's objective. It may be NaN or infinite."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The values that were chosen for it. A conditional parameter that did not apply is absent."""
    attrs: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else the log says about it, such as other metrics and `forward_time`."""
    params: int | None = None
    """The number of its model's weights."""
    epochs: float | None = None
    """How long it was trained, also where the log has no curve."""
    start: float | None = None
    """In seconds since the search began, like `end` and the times in `curve`."""
    end: float | None = None
    curve: NDArray[np.float64] | None = None
    """A row for each recorded epoch, in order. An unknown time, and a metric that a row lacks, is NaN."""
    architecture: int | None = None
    """An index into `Search.architectures`."""
    place: int | None = None
    """Its place in the whole search, from 0. It keeps that when trials are filtered or sorted."""
    feasible: bool = True
    """Whether it keeps the search's constraints."""

    @property
    def scored(self) -> bool:
        """Whether it has a result that can be compared with others."""
        return self.value is not None and math.isfinite(self.value) and self.state != "failed"


@dataclass(frozen=True, eq=False)
class Search:
    trials: tuple[Trial, ...]
    objective: str = "value"
    maximize: bool = True
    name: str = ""
    format: str = ""
    """The kind of log that it was read from."""
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Every parameter of any trial, with what the log declares of it: `log` (a log scale) or `choices`."""
    metrics: tuple[str, ...] = ()
    """What the curves hold. The objective comes first."""
    architectures: tuple[Network, ...] = ()
    """The distinct ones."""
    derived: tuple[str, ...] = ()
    """The keys of `Trial.attrs` that analyses added. They replace columns of the same name."""
    notes: tuple[str, ...] = ()
    """Short sentences that a reader of the figure needs."""
    objectives: Mapping[str, bool] = field(default_factory=dict)
    """Where the search has several: whether each is maximised. `objective` is the first; the others'
    results are in `Trial.attrs`."""

    def __len__(self) -> int:
        return len(self.trials)

    def network(self, trial: Trial) -> Network | None:
        return None if trial.architecture is None else self.architectures[trial.architecture]

    @property
    def only_final(self) -> bool:
        """Whether the tuner goes by the results that complete trials gave back, and not by any epoch."""
        return self.format in _ONLY_FINAL

    def contenders(self) -> list[bool]:
        """Which trials can be the best: those that are complete and feasible, as the tuner has it."""
        # To Ray, a trial that a scheduler has stopped has ended like any other.
        ended = ("complete", "pruned") if self.format == "ray" else ("complete",)
        valid = [trial.scored and trial.feasible for trial in self.trials]
        found = [each and trial.state in ended for each, trial in zip(valid, self.trials)]
        return found if any(found) or self.only_final else valid

    def eligible(self) -> list[bool]:
        """Which trials can hold a record or be on a front.

        A model that was cut off has still reached its result, so these may be more than the contenders.
        They are not if the tuner says otherwise, or if one of them would then pass for the best.
        """
        contenders, sign = self.contenders(), 1 if self.maximize else -1
        if self.only_final or self.objectives or not any(contenders):
            return contenders
        gains = [sign * (t.value or 0) if t.scored and t.feasible else None for t in self.trials]
        best = max(gain or 0 for gain, each in zip(gains, contenders) if each)
        if any(gain is not None and gain > best for gain in gains):
            return contenders
        return [gain is not None for gain in gains]

    def results_of(self, objective: str) -> list[float | None]:
        """Each trial's result for one of the objectives. None where it has none that can be compared."""
        cells = (t.value if objective == self.objective else t.attrs.get(objective) for t in self.trials)
        return [
            cell if isinstance(cell, int | float) and math.isfinite(cell) and t.state != "failed" else None
            for cell, t in zip(cells, self.trials)
        ]

    def table(self) -> Table:
        """A row for each trial. The objective is there under its own name and as `value`."""
        return self._table

    def column_of(self, parameter: str) -> str:
        """A parameter's column: its own name, unless a column of every search has that."""
        return f"param_{parameter}" if parameter in (*_OWN, self.objective, *self.objectives) else parameter

    @cached_property
    def _table(self) -> Table:
        trials, values = self.trials, [trial.value for trial in self.trials]
        depths = [
            sum(layer.kind not in ("input", "output", "reshape") for layer in network.layers)
            for network in self.architectures
        ]
        columns: dict[str, Sequence[Any]] = {
            "trial": [trial.id for trial in trials],
            "state": [trial.state for trial in trials],
            "value": values,
            self.objective: values,
            "epochs": [trial.epochs for trial in trials],
            "params": [trial.params for trial in trials],
            "layers": [None if t.architecture is None else depths[t.architecture] for t in trials],
            "start": [trial.start for trial in trials],
            "end": [trial.end for trial in trials],
            "duration": [None if t.start is None or t.end is None else t.end - t.start for t in trials],
        }
        for name in self.parameters:
            columns[self.column_of(name)] = [trial.parameters.get(name) for trial in trials]
        for name in dict.fromkeys(name for trial in trials for name in trial.attrs):
            if name not in columns or name in self.derived:
                columns[name] = [trial.attrs.get(name) for trial in trials]
        if not all(trial.feasible for trial in trials):
            columns.setdefault("feasible", [trial.feasible for trial in trials])
        if is_accuracy(self.objective):
            columns.setdefault("accuracy", values)
        return Table(columns)

    def take(self, rows: Sequence[int]) -> Search:
        return replace(self, trials=tuple(self.trials[row] for row in rows))

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> Search:
        trials = tuple(
            replace(trial, attrs={**trial.attrs, **dict(zip(columns, cells))})
            for trial, *cells in zip(self.trials, *columns.values())
        )
        return replace(self, trials=trials, derived=tuple(dict.fromkeys((*self.derived, *columns))))

    def to_json(self) -> dict[str, Any]:
        packed = sum(len(trial.curve) for trial in self.trials if trial.curve is not None) >= LONG
        return {
            "name": self.name,
            "format": self.format,
            "objective": self.objective,
            "direction": "maximize" if self.maximize else "minimize",
            "objectives": {name: "maximize" if up else "minimize" for name, up in self.objectives.items()},
            "parameters": {name: dict(declared) for name, declared in self.parameters.items()},
            "curve_columns": ["epoch", "time", *self.metrics],
            "derived": list(self.derived),
            "notes": list(self.notes),
            "trials": [
                {
                    **vars(trial),
                    "parameters": dict(trial.parameters),
                    "attrs": dict(trial.attrs),
                    "curve": _dump(trial.curve, packed),
                }
                for trial in self.trials
            ],
            "architectures": [network.to_json() for network in self.architectures],
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Search:
        columns = len(data["curve_columns"])
        return cls(
            trials=tuple(Trial(**{**row, "curve": _load(row["curve"], columns)}) for row in data["trials"]),
            objective=data["objective"],
            maximize=data["direction"] == "maximize",
            name=data["name"],
            format=data["format"],
            parameters=data["parameters"],
            metrics=tuple(data["curve_columns"][VALUE:]),
            architectures=tuple(map(Network.from_json, data["architectures"])),
            derived=tuple(data["derived"]),
            notes=tuple(data["notes"]),
            objectives={name: way == "maximize" for name, way in data.get("objectives", {}).items()},
        )


def _dump(curve: NDArray[np.float64] | None, packed: bool) -> Any:
    """Rows that people can read. The million epochs of a large search are little-endian doubles in Base64."""
    if curve is None:
        return None
    if packed:
        return b64encode(curve.astype("<f8").tobytes()).decode()
    return [[cell if cell == cell else None for cell in row] for row in curve.tolist()]


def _load(data: Any, columns: int) -> NDArray[np.float64] | None:
    if data is None:
        return None
    import numpy as np

    cells = np.frombuffer(b64decode(data), "<f8") if isinstance(data, str) else data
    return np.array(cells, dtype=float).reshape(-1, columns)
