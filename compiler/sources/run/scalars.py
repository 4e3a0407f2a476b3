"""What every reader of logs gives: each metric's points, and what is known of the run beside them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...data.run import Array, Run, Series


@dataclass(frozen=True, eq=False)
class Metric:
    """In a Log the steps rise, each once. Before `timeline.settled` they stand as they were written."""

    steps: Array
    """Integers, or floats if some are fractions."""
    values: Array
    times: Array = None
    """In seconds, since 1970 or since the run began. Like the next two, it is None if the log has none."""
    epochs: Array = None
    order: Array = None
    """Each point's place in the log, which tells what was written before a restart. A Log has none."""

    def __len__(self) -> int:
        return len(self.steps)

    def take(self, rows: Array) -> Metric:
        return Metric(*(None if each is None else each[rows] for each in vars(self).values()))

    def at(self, steps: Array) -> Metric:
        return replace(self, steps=steps)


@dataclass(frozen=True, eq=False)
class Log:
    """The scalars of one run. A file that holds several folds, methods or seeds gives one for each."""

    metrics: Mapping[str, Metric]
    unit: str = "step"
    group: Mapping[str, Any] = field(default_factory=dict)
    """What tells it from the file's other logs, such as {"fold": 0}."""
    config: Mapping[str, Any] = field(default_factory=dict)
    """The hyperparameters, where the log itself has them."""
    summary: Mapping[str, float] = field(default_factory=dict)
    """Results that are of the whole run and on no curve, such as those of `add_hparams`."""

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "metrics": {name: dict(vars(each)) for name, each in self.metrics.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Log:
        return cls(**{**data, "metrics": {name: Metric(**each) for name, each in data["metrics"].items()}})


def as_run(logs: Sequence[Log]) -> Run:
    """The scalars of a group end in its label, as in "loss/fold 0"."""
    scalars, groups = {}, {}
    for log in logs:
        label = group_label(log.group) if len(logs) > 1 else ""
        for metric, each in log.metrics.items():
            name = f"{metric}/{label}" if label else metric
            scalars[name] = Series(each.steps, each.values)
            if label:
                groups[name] = label
    return Run(unit=logs[0].unit if logs else "step", series={"scalar": scalars}, groups=groups)


def group_label(group: Mapping[str, Any]) -> str:
    """A word speaks for itself, and a number needs its column's name."""
    return ", ".join(
        f"no {name}" if value is None else value if isinstance(value, str) else f"{name} {value}"
        for name, value in group.items()
    )
