"""The neuron and the sample that a figure explains, and the credit that leads to them."""

from __future__ import annotations

import numpy as np

from ...analyses.failures.credit import Sample
from ...analyses.failures.groups import level_ahead, levels_back
from ...analyses.training.findings import listed
from ...operator import StepError
from .diagnosis import Diagnosis


class Trace:
    def __init__(self, diagnosis: Diagnosis) -> None:
        self.layer, self.sample = diagnosis.layer.name, _chosen_sample(diagnosis)
        self.neuron = _chosen_neuron(diagnosis, self.sample)
        where = self.sample, self.layer, self.neuron, diagnosis.options.clusters
        self.back, self.ahead = levels_back(*where), level_ahead(*where)
        diagnosis.facts["credit"] = {
            "layer": self.layer,
            "neuron": list(self.neuron),
            "sample": self.sample.index,
            "levels": [{"layer": e.layer, "groups": {g.name: g.share for g in e.groups}} for e in self.back],
        }
        if self.ahead:
            groups = {each.name: each.share for each in self.ahead.groups}
            diagnosis.facts["credit"]["backward"] = {"layer": self.ahead.layer, "groups": groups}

    @property
    def path(self) -> list[str]:
        """The layers that the trace goes through, in the order in which they ran."""
        before = [each.layer for each in reversed(self.back) if each.layer in self.sample.layers]
        return [*before, self.layer, *([self.ahead.layer] if self.ahead else [])]


def samples(diagnosis: Diagnosis) -> list[Sample]:
    return Sample.through(diagnosis.near.incident, diagnosis.layer.name) if diagnosis.near.incident else []


def lacking(diagnosis: Diagnosis) -> StepError:
    if absent := diagnosis.missing():
        return StepError(
            f"the run has no credit near {diagnosis.run.unit} {diagnosis.step:,}", hint=absent[-1].text
        )
    assert diagnosis.near.incident
    known = [name for each in diagnosis.near.incident.facts["passes"] for name in each["layers"]]
    hint = f"dense and convolution layers have: {listed(known, 8, 'layers')}" if known else None
    return StepError(f"'{diagnosis.layer.name}' has no credit", option="layer", hint=hint)


def _chosen_sample(diagnosis: Diagnosis) -> Sample:
    kept, wanted = samples(diagnosis), diagnosis.options.sample
    if wanted is None:
        return next(
            (each for each in kept if diagnosis.outlier and each.index == diagnosis.outlier.sample), kept[0]
        )
    if (found := next((each for each in kept if each.index == wanted), None)) is None:
        hint = f"it was for the most unusual and a usual one: {listed([str(e.index) for e in kept], 8, '')}"
        raise StepError(f"credit was not kept for sample {wanted}", option="sample", hint=hint)
    return found


def _chosen_neuron(diagnosis: Diagnosis, sample: Sample) -> tuple[int, ...]:
    name, given, odd = diagnosis.layer.name, diagnosis.options.neuron, diagnosis.outlier
    strength = sample.output(name)
    if odd and odd.layer == name and odd.reader in sample.layers and name in sample.sources(odd.reader):
        # The one that does the harm, which need not be the largest.
        strength = sample.cross(name, odd.reader, np.ones(sample.input(odd.reader).shape), forwards=False)
    strength = np.nan_to_num(np.abs(strength), nan=np.inf)
    start = () if given is None else (given,) if isinstance(given, int) else tuple(given)
    if len(start) > strength.ndim or not all(0 <= at < size for at, size in zip(start, strength.shape)):
        hint = f"its output has the shape {list(strength.shape)}, and places count from 0"
        raise StepError(f"'{name}' has no neuron {given}", option="neuron", hint=hint)
    return (*start, *map(int, np.unravel_index(strength[start].argmax(), strength[start].shape)))
