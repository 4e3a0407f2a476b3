"""Updates that are too large or too small. No ratio is wrong in itself, so the loss has to have suffered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...data.numerals import magnitude
from ...data.run import Run
from ..training.curves import learning_rate
from ..training.findings import Finding, called, when
from ..training.pooling import measured
from .course import Harm
from .harm import Harms

JUMP, JUST_BEFORE = 3, 20
"""A rate jumps if it is at once so many times its highest so far. Harm follows within so many values."""

FIRST_UPDATE = 1.0
"""A first step is too large if it moves most layers by this many times their own size."""

GROWTH, FIRST_STEPS = 8, 200
"""So are steps that make most layers' weights this many times larger within so many steps."""

TINY = 5e-5
"""An update ratio under which a run that does not learn has its reason."""


def large_updates(harms: Harms) -> Iterator[Finding]:
    if jumped := _jump(harms):
        yield jumped
        return
    run, start = harms.run, harms.run.span[0]
    early = [each for each in harms.lasting if each.step <= start + FIRST_STEPS]
    if not (early or harms.contested or any(each.blow_up for each in harms.courses)):
        return
    first = {name: float(each.values[0]) for name, each in run.of("update.first").items()}
    if first and _first_is_ruinous(harms, float(np.median(list(first.values())))):
        worst = max(first, key=first.__getitem__)
        text = f"The first step moves the median layer by {magnitude(np.median(list(first.values())))} times"
        text += f" its own size, and {called(run, worst)} by {magnitude(first[worst])} times."
        layers, step = sorted(first, key=lambda name: -first[name]), start + 1
    elif (grown := _growth(run)) and _comes_first(harms, grown[0]):
        step, times = grown
        text = f"By {when(run, step)}, the median layer's weights are"
        text += f" {magnitude(np.median(list(times.values())))} times their first size."
        layers = [name for name in sorted(times, key=lambda name: -times[name]) if times[name] >= GROWTH]
    else:
        return
    text += " Try a lower learning rate."
    yield Finding("large-updates", "The updates are too large", text, bool(early), step, tuple(layers))


def _first_is_ruinous(harms: Harms, ratio: float) -> bool:
    """Weights that start small may well double in a sound first step, so the loss has to answer to it."""
    lost = harms.first("non-finite")
    if lost and lost.step <= harms.run.span[0] + JUST_BEFORE and harms.first("diverging"):
        return ratio >= FIRST_UPDATE / 4
    answers = harms.contested or any(each.blow_up for each in harms.courses)
    return ratio >= (FIRST_UPDATE if answers and not any(map(_climbs, harms.lasting)) else 5 * FIRST_UPDATE)


def _jump(harms: Harms) -> Finding | None:
    run, rate = harms.run, learning_rate(harms.run)
    if rate is None or len(rate) < 5:
        return None
    highest = np.maximum.accumulate(rate.values)
    # A warm-up starts with leaps too.
    for at in np.flatnonzero(rate.values[3:] > JUMP * highest[2:-1]) + 3:
        since, until = rate.steps[at - 1].item(), rate.steps[min(at + JUST_BEFORE, len(rate) - 1)].item()
        following = [each for each in harms.between(since, until) if each.kind != "not-learning"]
        following += [e for e in harms.lasting if e.kind == "diverging" and _calm_until(e, since, until)]
        if highest[at - 1] > 0 and following:
            step, rates = rate.steps[at].item(), rate.values[at - 1 : at + 1].tolist()
            text = f"It goes from {magnitude(rates[0])} to {magnitude(rates[1])}, just before the loss rises."
            grave = any(each.lasting for each in following)
            return Finding(
                "large-updates", f"The learning rate jumps at {when(run, step)}", text, grave, step
            )
    return None


def _calm_until(harm: Harm, since: float, until: float) -> bool:
    """Noise can date a divergence a few values early."""
    return harm.step < since and len(harm.course.finite.between(harm.step, since)) <= 5


def _growth(run: Run) -> tuple[int, dict[str, float]] | None:
    """The first dump by which the weights are inflated, and each layer's size then against its first."""
    by_step: dict[int, dict[str, float]] = {}
    for layer in run.layers if run.unit == "step" else ():
        if (weight := run.of("weight").get(layer.name)) is not None and not layer.frozen:
            early = weight.between(0, FIRST_STEPS)
            sizes = measured(early, "rms")
            for step, size in zip(early.steps.tolist(), sizes) if len(early) and sizes[0] > 0 else ():
                by_step.setdefault(step, {})[layer.name] = float(size / sizes[0])
    return next(
        (each for each in sorted(by_step.items()) if np.median(list(each[1].values())) >= GROWTH), None
    )


def _comes_first(harms: Harms, step: int) -> bool:
    """Whatever else wrecks a run that was going well may inflate its weights too."""
    late = any(harms.run.span[0] + 2 * JUST_BEFORE < each.step <= step for each in harms.every[:1])
    return not late and not any(map(_climbs, harms.lasting))


def _climbs(harm: Harm) -> bool:
    """A loss that is being maximised inflates the weights too, at any rate."""
    levels = harm.course.levels
    return harm.kind != "not-learning" and levels[-1] >= 0.5 * levels.max() and levels[-1] > 2 * levels[0]


def small_updates(harms: Harms) -> Iterator[Finding]:
    """Judged while the learning rate is near its highest, since a schedule lowers the ratio on purpose."""
    run, stuck = harms.run, harms.first("not-learning")
    if not stuck and not (harms.contested and not harms.every):
        return
    rate, typical = learning_rate(run), {}
    for name, each in run.of("update").items():
        counts = np.isfinite(each.values)
        if rate is not None:
            counts &= np.interp(each.steps, rate.steps, rate.values) >= rate.values.max() / 2
        # Against weights that start at zero, as half of LoRA's do, any step is large.
        weight = run.of("weight").get(name)
        if counts.any() and (weight is None or measured(weight, "rms")[0] > 0):
            typical[name] = float(np.median(each.values[counts]))
    if not typical or (ratio := float(np.median(list(typical.values())))) >= TINY:
        return
    if max(typical.values()) > 10 * TINY or (not stuck and ratio * (run.span[1] - run.span[0]) > 0.01):
        return
    size = f"{magnitude(ratio)} of its size" if ratio else "less than its numbers can show"
    text = f"A step changes the median layer by {size}. Try a higher learning rate."
    yield Finding("small-updates", "The updates are too small", text, bool(stuck), layers=tuple(typical))
