"""A training run: what was measured of its models and their predictions, step by step."""

from __future__ import annotations

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from .network import Network
from .table import Table

Array = Any
"""A NumPy array. NumPy itself is imported only by the steps that need it."""

STATISTICS = ("count", "mean", "sd", "min", "p5", "p25", "median", "p75", "p95", "max", "zeros", "nonfinite")
"""What describes a tensor. All but the last are of its finite values, and `zeros` is a share."""

QUANTILES = {"min": 0.0, "p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95, "max": 1.0}

TENSORS = ("weight", "gradient", "activation")
"""The kinds of series that hold a row of `STATISTICS` for each dump."""

FILTER_KINDS = ("filter.change", "filter.angle", "filter.gradient")
"""The kinds that hold a number for each filter: |Δw| / |w| and the angle turned since the dump before, and
the gradient's norm."""

UNSEEN = -1
"""In place of the predicted label of a sample that a validation left out."""


@dataclass(frozen=True, eq=False)
class Series:
    steps: Array
    """Rising, each once. They are integers, but a log's scalars may be at fractions, as of an epoch."""
    values: Array
    """One entry for each step, along the first axis. NaN and infinity are kept."""

    def __len__(self) -> int:
        return len(self.steps)

    def statistic(self, name: str) -> Array:
        return self.values[:, STATISTICS.index(name)]

    def between(self, first: float, last: float) -> Series:
        part = slice(self.steps.searchsorted(first), self.steps.searchsorted(last, "right"))
        return Series(self.steps[part], self.values[part])


@dataclass(frozen=True)
class RunLayer:
    """A weight tensor that was followed, or a module of which only the output was."""

    name: str
    """Its path, such as "layer1.0.conv1". In a run of several models it starts with the model's name."""
    model: str = ""
    module: str = ""
    """The module's path inside its model, which is the id of its layer in the model's Network."""
    kind: str = "custom"
    """A key of `KINDS`."""
    shape: tuple[int, ...] = ()
    """Of the weight, with the filters first."""
    frozen: bool = False
    neurons: tuple[int, ...] = ()
    """The filters that the `neuron.*` series hold, in their order."""
    type: str = ""
    """The module's class, where it is known."""
    rate: str | None = None
    """The scalar that is its learning rate. Empty if no optimizer holds the weight, and None if unknown."""

    @property
    def label(self) -> str:
        """Its name, with its class if the name ends in a mere number: "0 (Linear)"."""
        what = self.type or ("" if self.kind == "custom" else self.kind)
        return f"{self.name} ({what})" if what and self.name.rpartition(".")[2].isdigit() else self.name

    @property
    def called(self) -> str:
        """As a sentence has it: "layer 0 (Linear)", or "encoder.conv1"."""
        return f"layer {self.label}" if self.name[:1].isdigit() else self.label

    @property
    def size(self) -> int:
        return math.prod(self.shape) if self.shape else 0

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> RunLayer:
        known = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        return cls(**{key: tuple(v) if isinstance(v, list) else v for key, v in known.items()})  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Validation:
    steps: Array
    labels: Array
    """Each sample's true class."""
    predicted: Array
    """By step and sample: a class, or `UNSEEN`."""
    classes: tuple[str, ...]
    ids: tuple[str, ...] = ()
    """The samples' own names. Without them a sample goes by its position."""
    thumbnails: Mapping[int, bytes] = field(default_factory=dict)
    """PNG files, by sample."""
    shuffled: bool = False
    """The samples came in changing order with no ids, so only whole classes can be followed."""

    def sample_name(self, sample: int) -> str:
        return self.ids[sample] if self.ids else str(sample)


@dataclass(frozen=True, eq=False)
class Incident:
    """What was saved when training went wrong: the recent steps, the batch and the weights."""

    step: int
    facts: Mapping[str, Any]
    """Plain JSON, such as the reason."""
    series: Mapping[str, Mapping[str, Series]]
    """By kind and name, as in a Run. What was saved once is a series of one step."""


@dataclass(frozen=True, eq=False)
class Run:
    name: str = ""
    unit: str = "step"
    """What the steps count: "step", "epoch", "episode", "round" or "checkpoint"."""
    series: Mapping[str, Mapping[str, Series]] = field(default_factory=dict)
    """By kind, then by the name of a scalar or a layer. The kinds are "scalar", `TENSORS`, "update" (one
    step's |Δw| / |w|), `FILTER_KINDS`, "neuron.weight", "neuron.gradient", "neuron.activation" and "array".
    The recorder's checks of the loop are "input" (`STATISTICS` of what a model is given), "backward" (how
    many backward passes reached a layer in a step, and their summed norms) and "carried" (the norm of the
    gradient that was left over from the update before). "update.first" is the first step's ratio. "output" is
    of a model's result: its deviation from sample to sample, its root mean square, and its last axis's size.
    """
    layers: tuple[RunLayer, ...] = ()
    networks: Mapping[str, Network] = field(default_factory=dict)
    """By model, for those that could be traced. The only model of a run has the empty name."""
    validation: Validation | None = None
    incidents: tuple[Incident, ...] = ()
    groups: Mapping[str, str] = field(default_factory=dict)
    """Of a log with several folds or methods: the label that each scalar's name ends in, after a slash."""

    @property
    def scalars(self) -> Mapping[str, Series]:
        return self.of("scalar")

    def of(self, kind: str) -> Mapping[str, Series]:
        return self.series.get(kind, {})

    @cached_property
    def layer_by_name(self) -> dict[str, RunLayer]:
        return {layer.name: layer for layer in self.layers}

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The first and the last step at which anything was measured."""
        found = [each.steps for named in self.series.values() for each in named.values()]
        found = [steps for steps in [*found, self.validation.steps if self.validation else ()] if len(steps)]
        return min((s[0].item() for s in found), default=0), max((s[-1].item() for s in found), default=0)

    @property
    def span(self) -> tuple[int, int]:
        """The whole steps around `reach`."""
        return math.floor(self.reach[0]), math.ceil(self.reach[1])

    def table(self) -> Table:
        """The scalars, with a row for each step."""
        steps = sorted({step for each in self.scalars.values() for step in each.steps.tolist()})
        columns: dict[str, list[Any]] = {}
        for name, each in self.scalars.items():
            # By way of text, so that a 32-bit 0.1 does not become 0.10000000149.
            known = dict(zip(each.steps.tolist(), map(float, each.values.astype(str))))
            columns[name] = [known.get(step) for step in steps]
        columns.pop(self.unit, None)
        return Table({self.unit: steps, **columns})

    def to_json(self) -> dict[str, Any]:
        validation = self.validation and {
            **vars(self.validation),
            "thumbnails": [[key, b64encode(png).decode()] for key, png in self.validation.thumbnails.items()],
        }
        return {
            "name": self.name,
            "unit": self.unit,
            "layers": [dict(vars(layer)) for layer in self.layers],
            "series": _dump(self.series),
            "networks": {model: network.to_json() for model, network in self.networks.items()},
            "validation": validation,
            "incidents": [{**vars(each), "series": _dump(each.series)} for each in self.incidents],
            "groups": dict(self.groups),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Run:
        validation = None
        if saved := data["validation"]:
            pictures = {key: b64decode(png) for key, png in saved["thumbnails"]}
            names = {"classes": tuple(saved["classes"]), "ids": tuple(saved["ids"])}
            validation = Validation(**{**saved, **names, "thumbnails": pictures})
        return cls(
            data["name"],
            data["unit"],
            _load(data["series"]),
            tuple(map(RunLayer.from_json, data["layers"])),
            {model: Network.from_json(network) for model, network in data["networks"].items()},
            validation,
            tuple(Incident(each["step"], each["facts"], _load(each["series"])) for each in data["incidents"]),
            data.get("groups", {}),
        )


def _dump(series: Mapping[str, Mapping[str, Series]]) -> dict[str, Any]:
    return {kind: {name: dict(vars(each)) for name, each in named.items()} for kind, named in series.items()}


def _load(data: Mapping[str, Any]) -> dict[str, dict[str, Series]]:
    return {kind: {name: Series(**each) for name, each in named.items()} for kind, named in data.items()}
