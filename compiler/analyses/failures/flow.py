"""Where gradients stop doing their work: dead filters, gradients that vanish, and steps that go uphill."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...data.numerals import magnitude
from ...data.run import Incident, Run
from ..training.filters import deaths
from ..training.findings import Finding, called, listed, when
from ..training.hierarchy import tree
from ..training.pooling import measured
from .causes import Starvation, outlier, starvations, uphills
from .harm import Harms
from .moment import FAILURES, fed, span_of, windows

ALL_DEAD, MANY_DEAD, MANY_IN_ALL = 0.95, 2 / 3, 0.2
"""The shares of a layer that make a finding: the first always, and the second if they died in training and
the third share of all filters did."""

FADING = 1e4
"""Gradients fade on their way back if the last layer's are this many times the first layer's."""


def dead_filters(harms: Harms) -> Iterator[Finding]:
    run = harms.run
    found = deaths(run)
    for layer, following in pairwise(tree(run, run.layers).layers if found else ()):
        # The first half of a LoRA has no gradient as long as the second is all zeros.
        if _is_zero(run, following.name) and not _is_zero(run, layer.name):
            found.pop(layer.name, None)
    if not found:
        return
    counts = {name: int((died >= 0).sum()) for name, died in found.items()}
    late = {name: int((died > run.span[0]).sum()) for name, died in found.items()}
    sizes = {name: len(died) for name, died in found.items()}
    dead, total = sum(counts.values()), sum(each.values.shape[1] for each in run.of("filter.angle").values())
    wholly = [name for name in found if counts[name] >= max(ALL_DEAD * sizes[name], 2)]
    # One silent layer cuts off the gradients of all the others.
    silent = [name for name in wholly if _is_silent(run, name)]
    worst = sorted(counts, key=lambda name: (name not in silent, -counts[name]))
    name = worst[0]
    steps = found[name][found[name] > run.span[0]]
    step = steps.min().item() if len(steps) else run.span[0]
    text = f"In {called(run, name)}, {counts[name]:,} of {sizes[name]:,}"
    if not len(steps):
        text += f" {'has' if counts[name] == 1 else 'have'} not learned since {when(run, step)}."
    else:
        text += f" {'stops' if counts[name] == 1 else 'stop'} learning"
        early = counts[name] - len(steps)
        text += (
            f": {early:,} at the start, and the next" if early else ", the first" if len(steps) > 1 else ""
        )
        text += f" after {when(run, step)}."
    if name in silent:
        text += " None of its outputs is above 0, so a ReLU after it passes nothing on."
    if others := [f"{counts[each]:,} in {called(run, each)}" for each in worst[1:]]:
        rest = f"{dead - counts[name]:,} in {len(others)} other layers"
        text += f" Also {listed(others, 2, 'layers') if len(others) <= 2 else rest}."
    many = any(late[each] >= MANY_DEAD * sizes[each] for each in found)
    many = many and sum(late.values()) >= MANY_IN_ALL * total
    hurt = bool(harms.lasting) or any(each.alike for each in harms.courses)
    matters = bool(wholly or many)
    title = f"{dead:,} of {total:,} filters {'is' if dead == 1 else 'are'} dead"
    yield Finding("dead-filters", title, text, matters and hurt, step, tuple(worst), remark=not matters)


def _is_zero(run: Run, layer: str) -> bool:
    return layer in run.of("weight") and bool(measured(run.of("weight")[layer], "rms")[-1] == 0)


def _is_silent(run: Run, layer: str) -> bool:
    outputs = run.of("activation").get(layer)
    return outputs is not None and bool((outputs.statistic("max")[-3:] < 0).all())


def starved_gradients(harms: Harms) -> Iterator[Finding]:
    """Gradients also vanish when a model has learned all there is, so a loss must show that it has not."""
    run, stuck = harms.run, harms.first("not-learning")
    rivals = harms.contested and len({layer.model for layer in run.layers}) > 1
    # A loss that has fallen to the best constant answer takes the gradients down with it.
    flat = stuck and stuck.value > 0.5 * stuck.usual
    if (rivals or flat) and (found := list(starvations(run))):
        yield _starved(run, found)
    elif stuck and (fading := _fading(run)):
        yield fading


def _fading(run: Run) -> Finding | None:
    gradients = run.of("gradient")
    layers = [e.name for e in tree(run, run.layers).layers if e.name in gradients] if gradients else []
    sizes = np.array([np.median(measured(gradients[name], "rms")) for name in layers])
    if len(sizes) < 4 or not sizes[-1] > FADING * sizes[0] > 0 or (np.diff(sizes) > 0).mean() < 0.75:
        return None
    text = f"Their root mean square is {magnitude(sizes[-1])} in {called(run, layers[-1])}, and shrinks"
    text += f" from layer to layer to {magnitude(sizes[0])} in {called(run, layers[0])}."
    return Finding(
        "starved-gradients", "The gradients vanish on their way back", text, True, None, tuple(layers)
    )


def fed_by(incident: Incident, run: Run, model: str) -> str | None:
    """The last layer that was seen to work on a model's output."""
    seen = incident.series.get("window.activation", {})
    return next((layer.name for layer in reversed(run.layers) if fed(layer.name, model) in seen), None)


def _starved(run: Run, found: list[Starvation]) -> Finding:
    """A discriminator that has won has no gradients either, but it is the generator that suffers."""
    judges = [(each, own, fed_by(own, run, each.model)) for each in found for own in reversed(windows(run))]
    worst, incident, judge = next((each for each in judges if each[2]), (found[0], None, None))
    text = f"Their root mean square falls from {magnitude(worst.first)} to {magnitude(worst.last)}"
    text += f", and from {when(run, worst.step)} stays under 1% of its start."
    if incident and judge:
        means = (incident.series["window.activation"].get(name) for name in (fed(judge, worst.model), judge))
        fake, real = (each.values[-1, 1] if each else None for each in means)
        if fake is not None and real is not None:
            text += f" By {when(run, span_of(incident)[1])}, {called(run, judge)} averages {magnitude(fake)}"
            text += f" on its output and {magnitude(real)} on data."
            text += " A minimax loss is flat there: try the non-saturating one." if fake < -2 else ""
    elif len(found) > 1:
        text += f" So do those of {listed([each.model for each in found if each is not worst], 2, 'models')}."
    title = f"The {worst.model}'s gradients vanish" if worst.model else "The gradients vanish"
    return Finding("starved-gradients", title, text, True, worst.step, worst.layers)


def uphill_updates(harms: Harms) -> Iterator[Finding]:
    """Only in windows that were asked for, since momentum always lags behind a spike's huge gradient."""
    run = harms.run
    asked = [each for each in windows(run) if each.facts["reason"] not in FAILURES and not outlier(run, each)]
    if found := [(each, own) for own in asked for each in uphills(run, own)]:
        worst, incident = max(found, key=lambda each: each[0].share)
        who = incident.facts.get("optimizers", {}).get(worst.model, "The optimizer")
        whose = f"{worst.model}'s " if worst.model else ""
        text = f"At {when(run, worst.step)}, {worst.share:.0%} of the {whose}weights move the way that raises"
        text += f" the loss; {worst.steps} of the {worst.of} saved steps go uphill. Momentum keeps its"
        text += " direction after the gradient has turned. Try less of it, or RMSprop."
        title = f"{who} steps against the gradient"
        yield Finding("uphill-updates", title, text, step=worst.step, layers=(worst.layer,))
