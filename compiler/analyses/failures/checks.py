"""What a run with no findings was checked for, and what it does not hold enough to be checked for."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...data.numerals import percent, short_number
from ...data.run import Run
from ..training.curves import curves, loss_curves
from ..training.filters import FEWEST_DUMPS
from ..training.findings import FEWEST_VALIDATIONS, Finding, listed, when
from .course import courses
from .spikes import LEAST_HISTORY


def all_clear(run: Run) -> Finding:
    """It says what was looked for. It promises nothing of a run, such as that no filter is dead."""
    checks = list(_checks(run))
    done, left = ([what for what, could in checks if could is wanted] for wanted in (True, False))
    text = f"Checked for {listed(done, len(done), '')}." if done else ""
    text += f" The run holds too little to check for {_any_of(left)}." if left else ""
    if not any(len(each.finite) > 1 for each in courses(run)):
        return Finding("missing", "There is no course of a loss to judge by", text.strip())
    return Finding("clear", "Nothing stands out", text + _lowest(run))


def _checks(run: Run) -> Iterator[tuple[str, bool]]:
    every = courses(run)
    longest = max((len(each.finite) for each in every), default=0)
    yield "NaN", bool(run.scalars or run.of("weight"))
    yield "divergence", longest > 1
    yield "spikes", longest > LEAST_HISTORY
    # An adversary's loss need not fall, and a GAN has no validation loss.
    if not every or any(each.falls for each in every):
        yield "a flat loss", any(each.can_show_flatness for each in every)
        losses = loss_curves(run)
        validated = any(e.split == "validation" and len(e.series) >= FEWEST_VALIDATIONS for e in losses)
        yield "overfitting", validated and any(each.split == "training" for each in losses)
    # Checkpoints cannot tell a dead filter from one that weight decay or momentum still moves.
    dumps = max(map(len, run.of("filter.gradient").values()), default=0)
    yield "dead layers", dumps >= FEWEST_DUMPS
    yield "uncleared gradients", bool(run.of("carried"))
    yield "layers that are never updated", bool(run.of("backward") and run.of("filter.change"))


def _any_of(things: list[str]) -> str:
    return " or ".join(filter(None, (", ".join(things[:-1]), things[-1])))


def _lowest(run: Run) -> str:
    every = [*(each for each in curves(run) if each.measure == "error"), *loss_curves(run)]
    for curve in (each for each in every if each.split == "validation" and not each.variant):
        values = curve.series.values
        if len(values) and np.isfinite(values).all():
            value = (percent if curve.measure == "error" else short_number)(float(values.min()))
            step = curve.series.steps[values.argmin()].item()
            return f" The lowest validation {curve.measure} is {value}, at {when(run, step)}."
    return ""


def classifies(run: Run) -> bool:
    """Whether the run shows that each of its samples has one class, as a language model's do not."""
    if run.validation is not None:
        return True
    rates = [each for each in curves(run) if each.measure in ("error", "acc", "accuracy")]
    if any("token" not in each.variant for each in rates):
        return True
    shaped = [each for each in run.layers if each.shape]
    if len(every := courses(run)) != 1 or not len(every[0].finite) or not shaped:
        return False
    outputs = list(run.of("output").values())
    classes = int(outputs[0].values[0, 2]) if outputs else shaped[-1].shape[0]
    if any(each.kind == "embedding" and each.shape[0] == classes for each in shaped):
        return False
    # An untrained classifier's loss is that of guessing.
    return abs(every[0].start / math.log(max(classes, 2)) - 1) < (0.25 if classes > 2 else 0.05)
