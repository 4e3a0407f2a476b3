"""Three causes of failure that the thesis found by eye, found by rule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.run import Array, Incident, Run
from ..training.hierarchy import tree
from ..training.pooling import measured, pooled
from .credit import Sample
from .moment import fed, input_of, times_usual

UNUSUAL = 8
"""A sample stands out if some layer's output for it is this many times the batch's median."""

STARVED = 100
"""By how much a model's gradients must fall, for good."""

UPHILL, UPHILL_STEPS = 1 / 3, 3
"""An update goes uphill if, by its own gradient, it raises the loss, and this share of the weights take
part. It takes so many in one window to be worth a word."""


@dataclass(frozen=True)
class Outlier:
    """One sample that a network blows up on."""

    step: int
    sample: int
    name: str
    source: str
    layer: str
    """Where it grows most, or after which."""
    reader: str
    """The layer that is given the result, if the growth happens between the two."""
    at_input: float
    before: float
    after: float
    """How many times the usual size it is at the model's input, and on both sides of the growth."""


@dataclass(frozen=True)
class Starvation:
    model: str
    layers: tuple[str, ...]
    step: int
    """By which the gradients have fallen `STARVED` times."""
    first: float
    last: float


@dataclass(frozen=True)
class Uphill:
    model: str
    layer: str
    """The one whose update raises the loss most."""
    step: int
    share: float
    steps: int
    """How many of the window's steps go uphill."""
    of: int


def outlier(run: Run, incident: Incident) -> Outlier | None:
    sizes = {name: each.values[0] for name, each in incident.series.get("sample.size", {}).items()}
    ratios = {name: np.array([times_usual(row) for row in each]) for name, each in sizes.items()}
    ratios = {name: each for name, each in ratios.items() if each.shape[1] > 2}
    # A single score or a dying layer scatters widely on its own, so it proves nothing.
    wide = {name: each for name, each in ratios.items() if np.quantile(each[1], 0.75) < 3}
    wide = {name: each for name, each in wide.items() if name.partition("<")[0] in run.layer_by_name}
    if not wide:
        return None
    key = max(wide, key=lambda name: wide[name][1].max())
    worst, (name, _, source) = wide[key][1], key.partition("<")
    if worst[sample := int(worst.argmax())] < UNUSUAL:
        return None
    model = run.layer_by_name[name].model
    own = {n: each[:, sample] for n, each in ratios.items() if each.shape[1] == len(worst)}
    layers = tree(run, [layer for layer in run.layers if layer.model == model]).layers
    order = [layer.name for layer in layers if fed(layer.name, source) in own]
    at_input = float(own.get(fed(input_of(model), source), [1])[0])
    growths = []
    for at, layer in enumerate(order):
        given, gives = own[fed(layer, source)].tolist()
        growths.append((gives / max(given, 1), layer, "", given, gives))
        writer = _writer(incident, layer, sample, order[:at])
        if writer in run.layer_by_name and fed(writer, source) in own:
            written = float(own[fed(writer, source)][1])
            growths.append((given / max(written, 1), writer, layer, written, given))
    _, layer, reader, before, after = max(growths, key=lambda each: each[0])
    names = incident.facts.get("samples", ()) if not source else ()
    called = names[sample] if len(names) == len(worst) else ""
    return Outlier(incident.step, sample, called, source, layer, reader, at_input, before, after)


def _writer(incident: Incident, reader: str, index: int, earlier: list[str]) -> str:
    """The layer that has most say in what `reader` is given. Without credit, the one that ran last."""
    sample = next((each for each in Sample.through(incident, reader) if each.index == index), None)
    if sample is None or not sample.layers[reader]["links"]:
        return earlier[-1] if earlier else ""

    def say(source: str) -> float:
        if source not in sample.sources(reader):
            return 0.0
        change = np.abs(sample.cross(source, reader, sample.output(source), forwards=True))
        return float(np.nan_to_num(change, nan=np.inf).max())

    return str(max(sample.layers[reader]["links"], key=say))


def starvations(run: Run) -> Iterator[Starvation]:
    for model in dict.fromkeys(layer.model for layer in run.layers):
        layers = tree(run, [layer for layer in run.layers if layer.model == model]).layers
        if (found := pooled(run, "gradient", layers, quantiles=False)) is None or len(found) < 4:
            continue
        steps, sizes = found.steps, measured(found, "rms")
        if not np.isfinite(sizes).all():
            continue
        # The start, and not the peak, since what falls after an explosion is not starved.
        first = float(sizes[:2].max())
        low = np.maximum.accumulate(sizes[::-1])[::-1] < first / STARVED
        if low.sum() >= 3:
            names = tuple(layer.name for layer in layers)
            yield Starvation(model, names, int(steps[low][0]), first, float(np.median(sizes[-3:])))


def uphills(run: Run, incident: Incident) -> Iterator[Uphill]:
    """Plain descent has change × gradient ≤ 0 for every weight. Momentum can turn that round."""
    changes, gradients = (incident.series.get(f"values.{kind}", {}) for kind in ("change", "gradient"))
    for model in dict.fromkeys(layer.model for layer in run.layers):
        by_step: dict[int, dict[str, Array]] = {}
        for name in (layer.name for layer in run.layers if layer.model == model):
            if name in changes and name in gradients:
                own = dict(zip(gradients[name].steps.tolist(), gradients[name].values.astype(float)))
                for step, change in zip(changes[name].steps.tolist(), changes[name].values):
                    with np.errstate(all="ignore"):
                        if step in own and np.isfinite(product := change * own[step]).all():
                            by_step.setdefault(step, {})[name] = product
        whole = {step: np.concatenate(list(each.values())) for step, each in by_step.items()}
        shares = {step: _against(each) for step, each in whole.items() if each.sum() > 0}
        wrong = {step: share for step, share in shares.items() if share > UPHILL}
        if len(wrong) >= UPHILL_STEPS:
            step = max(wrong, key=lambda each: whole[each].sum())
            layer = max(by_step[step], key=lambda name: by_step[step][name].sum())
            yield Uphill(model, layer, step, wrong[step], len(wrong), len(whole))


def _against(products: Array) -> float:
    return float((products > 0).sum() / max(np.count_nonzero(products), 1))
