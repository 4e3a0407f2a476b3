"""What the loss did, in sentences. These need no more than a log, and name no cause."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...data.numerals import magnitude
from ...data.run import Run
from ..training.curves import loss_curves
from ..training.findings import Finding, called, listed, numeral, when
from ..training.hierarchy import tree
from .course import Course, Harm
from .harm import Harms
from .moment import windows

EARLY_SPIKE = 5
"""A loss that recovers from its first steps is worth a word if it rose so many times."""


def diverging(harms: Harms) -> Iterator[Finding]:
    if not (found := [each for each in harms.every if each.kind == "diverging"]):
        return
    run, first = harms.run, found[0]
    course, before, after = first.course, first.usual, first.value
    if course.smooth and after == course.end:
        before = float(course.finite.between(-math.inf, first.step).values.min())
        after = float(course.finite.values[-1])
    peak = float(course.finite.between(first.step, math.inf).values.max())
    text = f"'{course.curve.name}' rises from {magnitude(before, 3)} to "
    if not np.isfinite(course.curve.series.values[-1]):
        text += f"{magnitude(peak, 3)}, and then is not finite."
    elif peak > 3 * abs(course.end) and peak > course.finite.values[-1]:
        text += f"{magnitude(peak, 3)}, and ends at about {magnitude(course.end, 3)}{_chance(first)}."
    else:
        text += f"{'' if course.smooth else 'about '}{magnitude(after, 3)}"
        times = after / before if before > 0 else 0
        text += f", which is {magnitude(times)} times as much." if 2 <= times < 1e3 else "."
    validated = [Course(run, e, True) for e in loss_curves(run) if e.split == "validation"]
    found += [harm for each in validated for harm in each.harms if harm.kind == "diverging"]
    if others := list(dict.fromkeys(f"'{each.course.curve.name}'" for each in found))[1:]:
        text += f" So {'does' if len(others) == 1 else 'do'} {listed(others, 2, 'losses')}."
    yield Finding("diverging", f"The loss diverges from {when(run, first.step)}", text, True, first.step)


def not_learning(harms: Harms) -> Iterator[Finding]:
    if (harm := harms.first("not-learning")) is None:
        return
    course, chance = harm.course, _chance(harm)
    text = f"'{course.curve.name}' starts at about {magnitude(harm.usual, 3)}"
    text += f" and ends at about {magnitude(harm.value, 3)}{chance}."
    if not course.falls:
        text += " It is sure of every sample, which leaves the generator little to learn from."
        yield Finding(
            "not-learning", f"The discriminator has won by {when(harms.run, harm.step)}", text, True
        )
        return
    title = "The loss never gets below chance" if chance else "The loss does not fall"
    if course.alike:
        between, size = map(magnitude, course.alike)
        text += f" Every sample gets nearly the same output: they differ by {between} at a size of {size}."
        title = title if chance else "The model learns nothing from its input"
    yield Finding("not-learning", title, text, True)


def _chance(harm: Harm) -> str:
    classes = harm.course.chance
    return f"; guessing among {classes:,} classes gives {magnitude(math.log(classes), 3)}" if classes else ""


def spikes(harms: Harms) -> Iterator[Finding]:
    found = [each for each in harms.every if each.kind == "spike"]
    for course in harms.courses:
        early = course.blow_up
        if early and early.value > EARLY_SPIKE * early.usual and not harms.first("diverging"):
            found.insert(0, Harm("spike", course, early.step, False, early.usual, early.value))
    if not found:
        return
    first = next((each for each in found if each.lasting), found[0])
    text = (
        f"'{first.course.curve.name}' leaps from about {magnitude(first.usual)} to {magnitude(first.value)}"
    )
    if first.lasting:
        text += f", and ends at about {magnitude(first.course.end)}."
    else:
        text += "." if harms.lasting or first.step >= first.course.finite.steps[-3:][0] else ", and recovers."
    if others := sorted({each.step for each in found} - {first.step}):
        text += f" It also spikes at {listed(list(map(numeral, others)), 2, 'times')}."
    yield Finding(
        "spike", f"The loss spikes at {when(harms.run, first.step)}", text, first.lasting, first.step
    )


def non_finite(harms: Harms) -> Iterator[Finding]:
    """Within a step, values go forward through the layers, into the loss, back, and into the weights."""
    run = harms.run
    order = [layer.name for layer in tree(run, run.layers).layers] if run.layers else []
    places = [("activation", name) for name in order] + [("scalar", name) for name in run.scalars]
    places += [("gradient", name) for name in reversed(order)] + [("weight", name) for name in order]
    vital = {each.name for each in loss_curves(run)}
    found, lasting = [], False
    for kind, name in places:
        if steps := _lost_steps(run, kind, name):
            matters = kind == "weight" or (kind == "scalar" and name in vital)
            found.append((steps[0], kind, name, matters))
            lasting |= matters and steps[-1] == run.of(kind)[name].steps[-1].item()
    if not found:
        return
    if lasting:
        # A metric that is undefined at first, or a gradient that mixed precision skips, is not the start.
        since = min(each[0] for each in found if each[3])
        found = [each for each in found if each[3] or (each[1] != "scalar" and each[0] >= since - 1)]
    step, kind, name, _ = min(found, key=lambda each: each[0])
    what = {"activation": "outputs", "gradient": "gradients", "weight": "weights"}.get(kind)
    text = f"It is in the {what} of {called(run, name)}" if what else f"It is in '{name}'"
    sound = [step in each.finite.steps for each in harms.courses]
    sudden = not any(sound) and not harms.first("diverging")
    if kind == "scalar" and name in vital and sudden and _outputs_seen(run, step):
        text += ", though each recorded layer's output is finite: see the targets and the loss's formula"
    elif kind == "gradient" and sound and all(sound):
        text += ", while the loss is still finite"
    if lasting:
        text += ". The run does not recover."
    else:
        text += ". The run recovers." if any(each[3] for each in found) else "."
        text += " The loss stays finite." if vital and not any(each[3] for each in found) else ""
    title = f"First NaN or infinity at {when(run, step)}"
    yield Finding("non-finite", title, text, lasting, step, () if kind == "scalar" else (name,))


def _lost_steps(run: Run, kind: str, name: str) -> list[float]:
    steps: set[float] = set()
    if (each := run.of(kind).get(name)) is not None:
        bad = ~np.isfinite(each.values) if kind == "scalar" else each.statistic("nonfinite") > 0
        steps.update(each.steps[bad].tolist())
    # A window's weights are those that the step began with, so the step before is to blame for them.
    for incident in windows(run) if kind in ("activation", "gradient") else ():
        if (saved := incident.series.get(f"window.{kind}", {}).get(name)) is not None:
            steps.update(saved.steps[saved.values[:, 4] > 0].tolist())
    return sorted(steps)


def _outputs_seen(run: Run, step: float) -> bool:
    saved = [each.series.get("window.activation", {}) for each in windows(run) if each.step == step]
    return any(step in series.steps for each in saved for series in each.values())
