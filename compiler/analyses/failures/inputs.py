"""Faults in what a model was given: a NaN, a batch off scale, or one sample that it blows up on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...data.numerals import counted, magnitude
from ...data.run import Incident, Run, Series
from ..training.findings import Finding, called, listed, when
from .causes import UNUSUAL, Outlier, outlier
from .course import Course, Harm
from .harm import Harms
from .moment import input_of, windows
from .spikes import HISTORY, off_scale

_STEEP = ("exp", "expm1", "reciprocal", "rsqrt", "pow")

AFTERMATH = 3
"""Harm is put down to a batch if it shows within so many steps."""


def bad_inputs(harms: Harms) -> Iterator[Finding]:
    """The first of each kind, or the first that did lasting harm."""
    run, found = harms.run, dict[str, list[Finding]]()
    for incident in windows(run):
        if harms.broken_before(incident.step - AFTERMATH):
            break
        following = harms.between(incident.step, incident.step + AFTERMATH)
        # A divergence is dated by its first high value, and a few noisy ones may come just before it.
        following += [e for e in harms.between(incident.step - AFTERMATH, incident.step) if e.lasting]
        grave = any(each.lasting or _lingers(each) for each in following)
        felt = bool(following) or any(_is_highest(each, incident.step) for each in harms.courses)
        finding = _non_finite(run, incident, grave) or _batch(run, incident, grave, felt)
        if not finding and (sample := outlier(run, incident)):
            # A model whose weights are running away blows up on whichever sample comes first.
            started = any(each.step < incident.step for each in following)
            if sample.at_input >= UNUSUAL or (not started and (following or sample.after >= UNUSUAL**2)):
                finding = _sample(run, sample, grave)
        if finding:
            found.setdefault(finding.kind, []).append(finding)
    for alike in found.values():
        yield next((each for each in alike if each.grave), alike[0])


def _lingers(harm: Harm) -> bool:
    return any(each.lingers and each.step == harm.step for each in harm.course.spikes)


def _is_highest(course: Course, step: int) -> bool:
    recent = course.finite.between(-1, step).values[-HISTORY:]
    return bool(len(recent) and recent[-1] == recent.max() > recent.min())


def _arguments(incident: Incident) -> Iterator[tuple[str, Series, Series]]:
    """Each argument's model, and its outlines before the incident's step and at it."""
    for name, each in incident.series.get("window.input", {}).items():
        if len(now := each.between(incident.step, incident.step)):
            yield name.rsplit("/", 2)[0], each.between(-1, incident.step - 1), now


def _made_by_another(run: Run, incident: Incident, model: str, faulty: set[str]) -> bool:
    """Whether another model, which was given nothing odd, went wrong in that step itself."""
    for name, each in incident.series.get("window.activation", {}).items():
        layer = run.layer_by_name.get(name.partition("<")[0])
        if layer and layer.model != model and layer.model not in faulty:
            before, now = each.between(-1, incident.step - 1), each.between(incident.step, incident.step)
            if len(now) and (now.values[0, 4] or _is_off_scale(before, now)):
                return True
    return False


def _is_off_scale(before: Series, now: Series) -> bool:
    sizes = before.values[:, 3]
    return len(sizes) >= 2 and off_scale(float(now.values[0, 3]), float(sizes.min()), float(sizes.max()))


def _non_finite(run: Run, incident: Incident, grave: bool) -> Finding | None:
    if incident.facts["reason"] != "non-finite":
        return None
    # A mask may be full of infinities at every step.
    lost = {
        model: int(now.values[0, 4])
        for model, before, now in _arguments(incident)
        if now.values[0, 4] and not before.values[:, 4].any()
    }
    sizes = incident.series.get("sample.size", {})
    bad = {
        model: np.flatnonzero(~np.isfinite(sizes[input_of(model)].values[0, 0])).tolist()
        for model in dict.fromkeys(layer.model for layer in run.layers)
        if input_of(model) in sizes
    }
    if "window.input" not in incident.series:
        lost = {model: 0 for model, samples in bad.items() if samples}
    model = next((each for each in lost if not _made_by_another(run, incident, each, set(lost))), None)
    if model is None:
        return None
    count, samples = lost[model], bad.get(model, [])
    text = f"{counted(count, 'value') if count else 'Some'} of {_whose(model)}"
    text += f" {'is' if count == 1 else 'are'} NaN or infinite before any layer has run."
    if samples:
        names = [_named(incident, each, len(sizes[input_of(model)].values[0, 0])) for each in samples]
        text += f" See {'sample' if len(names) == 1 else 'samples'} {listed(names, 2, 'samples')}."
    title = f"The input is not finite at {when(run, incident.step)}"
    return Finding("non-finite-input", title, text, grave, incident.step)


def _batch(run: Run, incident: Incident, grave: bool, felt: bool) -> Finding | None:
    odd = {model: (before, now) for model, before, now in _arguments(incident) if _is_off_scale(before, now)}
    for model, (before, now) in odd.items():
        size, earlier = float(now.values[0, 3]), before.values[:, 3]
        usual = float(np.median(earlier))
        samples = incident.series.get("sample.size", {}).get(input_of(model))
        # One huge sample makes the whole batch's size large too.
        few = samples is not None and size > usual and np.median(samples.values[0, 0]) < 3 * usual
        if few or _made_by_another(run, incident, model, set(odd)):
            continue
        text = f"The values of {_whose(model)} have a root mean square of {magnitude(size)}, against"
        text += f" {magnitude(usual)} in the {counted(len(earlier), 'step')} before."
        text += "" if felt else " The training loss does not leap."
        title = f"The batch of {when(run, incident.step)} is "
        title += "all zeros" if not size else "off scale"
        return Finding("unusual-batch", title, text, grave, incident.step)
    return None


def _sample(run: Run, found: Outlier, grave: bool) -> Finding:
    whose, layer = f"{found.source}'s output" if found.source else "the batch", called(run, found.layer)
    text = f"At {when(run, found.step)}, sample {found.sample} of {whose}"
    text += f" (id {found.name})" if found.name else ""
    usual = found.at_input < 2
    text += " comes in at a usual size." if usual else f" is {_times(found.at_input)} the usual size."
    title = f"Sample {found.sample} blows up {layer}"
    if not usual and found.after < 2 * found.at_input:
        title = f"Sample {found.sample} is far larger than the rest"
    elif found.reader:
        step = _steep_step(run, found.layer)
        text += f" It leaves {layer} at {_times(found.before)}, and {step or 'what follows'} makes"
        text += f" that {_times(found.after)} on the way to {called(run, found.reader)}."
        text += " Bound the layer's output, or use softplus." if step == "exp" else ""
    else:
        text += f" It enters {layer} at {_times(found.before)} and leaves at {_times(found.after)}."
    return Finding("unusual-sample", title, text, grave, found.step, (found.layer,))


def _steep_step(run: Run, name: str) -> str:
    """The steepest function between a layer and the next ones with weights."""
    layer = run.layer_by_name[name]
    reached, functions = {layer.module}, set()
    for call in run.networks[layer.model].layers if layer.model in run.networks else ():
        if reached.intersection(call.inputs) and not call.params:
            functions.add(call.op.lower().strip("_"))
            reached.add(call.id)
    return next((each for each in _STEEP if each in functions), "")


def _named(incident: Incident, sample: int, of: int) -> str:
    ids = incident.facts.get("samples", ())
    return f"{sample} (id {ids[sample]})" if len(ids) == of else str(sample)


def _whose(model: str) -> str:
    return f"the {model}'s input" if model else "the model's input"


def _times(ratio: float) -> str:
    return "infinity" if ratio > 1e35 else f"{magnitude(ratio)}×"
