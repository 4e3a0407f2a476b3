"""Who made a neuron's output what it is: equations 4-2 and 4-4 of the thesis, on one recorded sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.run import Array, Incident
from .linear import Linear
from .moment import input_of


@dataclass(frozen=True, eq=False)
class Stage:
    """What one layer read, on the way back from a neuron."""

    reader: str
    source: str
    """The layer or the input that most of its credit goes on to. Empty if the trace ends here."""
    values: Array
    gradient: Array
    """Of the neuron."""

    @property
    def parts(self) -> Array:
        return _times(self.values, self.gradient)

    @property
    def shares(self) -> Array:
        return shares(self.parts)


def shares(parts: Array) -> Array:
    """They sum to 1, unless the parts sum to 0 or overflow. Then there is no credit, and all are 0."""
    total = parts.sum()
    return parts / total if total and np.isfinite(total) else np.zeros_like(parts)


class Sample:
    """One sample's way through one model."""

    def __init__(self, incident: Incident, number: int, sample: int) -> None:
        """`number` is that of one of the incident's passes, and `sample` is among that pass's."""
        facts = incident.facts["passes"][number]
        self.layers: Mapping[str, Mapping[str, Any]] = facts["layers"]
        self.index, self.source, self.start = sample, facts["source"], input_of(facts["model"])
        self._series, self._number, self._row = incident.series, number, facts["samples"].index(sample)

    @classmethod
    def through(cls, incident: Incident, layer: str) -> list[Sample]:
        """Those that were kept of a layer, the most unusual first."""
        passes = enumerate(incident.facts.get("passes", ()))
        return [cls(incident, n, at) for n, own in passes if layer in own["layers"] for at in own["samples"]]

    def output(self, layer: str) -> Array:
        return self._kept("output", layer)[self._row].astype(float)

    def input(self, layer: str) -> Array:
        return self._kept("input", layer)[self._row].astype(float)

    def response(self, layer: str) -> Array | None:
        """A layer's output after its activation function, if it has one. None if the run cannot tell."""
        if "activated" in self.layers[layer]:
            kind = "response" if self.layers[layer]["activated"] else "output"
            return self._kept(kind, layer)[self._row].astype(float)
        # The first release did not record it, but a layer that reads this one alone has it as its input.
        for reader, facts in self.layers.items():
            if list(facts["links"]) == [layer] and self._is_one_to_one(layer, reader):
                return self.input(reader).reshape(self.output(layer).shape)
        return None

    def readers(self, layer: str) -> list[str]:
        return [name for name in self.layers if layer in self.sources(name)]

    def linear(self, layer: str) -> Linear:
        shapes = self.input(layer).shape, self.output(layer).shape
        return Linear(self._kept("weight", layer).astype(float), self.layers[layer], *shapes)

    def sources(self, layer: str) -> list[str]:
        """Those that credit can pass to. It cannot pass what mixes many values, such as attention."""
        return [source for source, how in self.layers[layer]["links"].items() if how != "mixed"]

    def cross(self, source: str, reader: str, values: Array, *, forwards: bool) -> Array:
        """Takes a change from one layer's output to another's input, or a gradient the other way."""
        slope = self._kept("slope", f"{source}>{reader}")[self._row].astype(float)
        place = np.arange(len(slope)) + self._kept("shift", f"{source}>{reader}")[self._row]
        shape = (self.input(reader) if forwards else self.output(source)).shape
        # A "forward" link says where each output goes, and a "backward" one where each input comes from.
        if forwards == (self.layers[reader]["links"][source] == "forward"):
            place = np.where(slope != 0, place, 0).clip(0, np.prod(shape) - 1)
            return np.bincount(place, _times(slope, values.ravel()), np.prod(shape)).reshape(shape)
        return _times(slope, values.ravel()[place.clip(0, values.size - 1)]).reshape(shape)

    def forward(self, layer: str, neuron: tuple[int, ...]) -> tuple[list[Stage], Array | None]:
        """The stages along the heaviest path, from the neuron back, and each input value's credit.

        The first stage is equation 4-2. The others are the value times the neuron's gradient, which is
        what LRP's rule gives when it is applied again and again with the biases keeping their share.
        """
        arriving, stages = {layer: self._one(layer, neuron)}, {}
        for name in reversed(list(self.layers)):
            if name in arriving:
                gradient = self.linear(name).pull(arriving[name])
                sent = {each: self.cross(each, name, gradient, forwards=False) for each in self.sources(name)}
                weights = {each: np.abs(_times(self.output(each), part)).sum() for each, part in sent.items()}
                heaviest = max(weights, key=weights.__getitem__, default="")
                stages[name] = Stage(name, heaviest, self.input(name), gradient)
                for each, part in sent.items():
                    arriving[each] = arriving.get(each, 0) + part
        path = [stages[layer]]
        while path[-1].source in stages:
            path.append(stages[path[-1].source])
        reached = arriving.get(self.start)
        return path, None if reached is None else shares(_times(self.output(self.start), reached))

    def backward(self, layer: str, neuron: tuple[int, ...]) -> dict[str, Array]:
        """Equation 4-4: by each layer that reads the neuron, its outputs' shares. Together they sum to 1."""
        one, parts = self._one(layer, neuron), {}
        changes = {name: self.cross(layer, name, one, forwards=True) for name in self.readers(layer)}
        if not any(each.any() for each in changes.values()):
            # The neuron is switched off. The equation has only its weights, and not its slope.
            direct = (name for name in changes if self._is_one_to_one(layer, name))
            changes = {name: one.reshape(changes[name].shape) for name in direct}
        for reader, change in changes.items():
            response = self.response(reader)
            outputs = self.output(reader) if response is None else response
            parts[reader] = _times(self.linear(reader).push(change), outputs)
        total = sum(each.sum() for each in parts.values())
        return {name: each / total for name, each in parts.items()} if total and np.isfinite(total) else {}

    def _is_one_to_one(self, source: str, reader: str) -> bool:
        return (
            self.layers[reader]["links"][source] == "forward"
            and self.input(reader).size == self.output(source).size
            and not self._kept("shift", f"{source}>{reader}").any()
        )

    def _one(self, layer: str, neuron: tuple[int, ...]) -> Array:
        found = np.zeros(self.output(layer).shape)
        found[neuron] = 1
        return found

    def _kept(self, kind: str, name: str) -> Array:
        return self._series[f"credit.{kind}"][f"{self._number}/{name}"].values[0]


def _times(one: Array, other: Array) -> Array:
    """What is multiplied by 0 has no part, even if it is infinite."""
    with np.errstate(all="ignore"):
        return np.where((one == 0) | (other == 0), 0.0, one * other)
