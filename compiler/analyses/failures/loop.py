"""Faults of the training loop itself: weights that nothing updates, and gradients that nothing clears."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...data.numerals import magnitude
from ...data.run import Array, Run, RunLayer
from ..training.curves import learning_rate
from ..training.findings import Finding, called, layers_called, when
from ..training.hierarchy import tree
from ..training.pooling import measured
from .harm import Harms

IDLE = 1e-4
"""A learning rate under this share of its highest does next to nothing."""


def stale_gradients(harms: Harms) -> Iterator[Finding]:
    run = harms.run
    checked = {name: each.values[~np.isnan(each.values)] for name, each in run.of("carried").items()}
    stale = [e.name for e in _in_order(run) if e.name in checked and _mostly(checked[e.name] > 0)]
    if not stale:
        return
    name = max(stale, key=lambda each: checked[each][-1])
    found, left = run.of("carried")[name], checked[name]
    checks = f"{np.count_nonzero(left)} of {len(left)} checks" if len(left) > 1 else "the one check"
    text = f"At {checks}, the gradient of the update before was still there"
    text += f" in {layers_called(run, stale)}." if len(stale) < len(checked) / 2 else "."
    if len(left) > 1 and np.isfinite(left[-1]) and left[-1] > 2 * left[0] > 0:
        text += f" In {called(run, name)} its norm grows from {magnitude(left[0])} to {magnitude(left[-1])}."
    text += " Call optimizer.zero_grad() once for each update."
    title = "The gradients are never cleared"
    yield Finding("stale-gradients", title, text, bool(harms.lasting), found.steps[0].item(), tuple(stale))


def _mostly(flags: Array) -> bool:
    """A dead layer has no gradient to carry, so the first check can speak for the run."""
    return bool(len(flags) and (flags[:2].all() or flags.mean() > 0.5))


def not_updated(harms: Harms) -> Iterator[Finding]:
    run, changes = harms.run, harms.run.of("filter.change")
    if idle := _idle_rate(harms):
        yield idle
        return
    learning = [each for each in _in_order(run) if not each.frozen and each.name in changes]
    still = [each for each in learning if not changes[each.name].values.any()]
    reasons: dict[str, list[RunLayer]] = {}
    for layer in still:
        if reason := _why_still(run, layer, everything=len(still) == len(learning)):
            reasons.setdefault(reason, []).append(layer)
    grave = bool(harms.first("not-learning")) or len(still) == len(learning)
    for reason, layers in reasons.items():
        names = tuple(each.name for each in layers)
        whole = len(names) == len(learning)
        title = (
            f"{len(names):,} of {len(learning):,} layers {'is' if len(names) == 1 else 'are'} never updated"
        )
        text = f"The weights of {'all layers' if whole else layers_called(run, names)} stay the same"
        text += f" from {when(run, run.span[0])} to {when(run, run.span[1])}{reason}"
        yield Finding(
            "not-updated", "The weights are never updated" if whole else title, text, grave, None, names
        )


def _why_still(run: Run, layer: RunLayer, *, everything: bool) -> str:
    """The end of the sentence that says so. Empty if the layer may be meant to stay as it is."""
    backward = run.of("backward").get(layer.name)
    if _has_gradient(run, layer):
        rate = run.scalars.get(layer.rate or "")
        if layer.rate == "":
            return ", although they have gradients. No optimizer holds them: add them, or freeze them."
        if rate is not None and not rate.values.any():
            return ", although they have gradients. Their learning rate is 0."
        # The gradients are measured as the optimizer takes them.
        if layer.rate and layer.name not in run.of("gradient") and layer.name not in run.of("carried"):
            return (
                ", although they have gradients. No optimizer.step() used them in any step that was checked."
            )
        return ", although they have gradients." + _cleared_early(run, layer)
    if backward is not None and not backward.values[:, 0].any() and layer.rate != "":
        own = [each for each in run.layers if each.model == layer.model]
        if not any(_has_gradient(run, each) for each in own) or _feeds_a_used_layer(run, layer):
            return ". No gradient reaches them: look for a detach() or a no_grad(), or freeze them."
    # Without gradients to tell by, a few still layers may be frozen ones.
    return "." if everything and backward is None and layer.name not in run.of("gradient") else ""


def _cleared_early(run: Run, layer: RunLayer) -> str:
    taken = run.of("gradient").get(layer.name)
    if taken is None or measured(taken, "rms").any():
        return ""
    return " These are zero again when the optimizer takes them."


def _has_gradient(run: Run, layer: RunLayer) -> bool:
    backward, taken = run.of("backward").get(layer.name), run.of("gradient").get(layer.name)
    return bool(
        (backward is not None and backward.values[:, 1].any())
        or (taken is not None and measured(taken, "rms").any())
    )


def _feeds_a_used_layer(run: Run, layer: RunLayer) -> bool:
    """A head that the loss does not read gets no gradient either, and nothing is wrong with that."""
    own = [each for each in _in_order(run) if each.model == layer.model]
    used = [each for each in own if each.frozen or _has_gradient(run, each)]
    if (network := run.networks.get(layer.model)) is None:
        return False
    reached: set[str] = set()
    for call in network.layers:
        if reached.intersection(call.inputs) and any(_within(each.module, call.id) for each in used):
            return True
        if reached.intersection(call.inputs) or _within(layer.module, call.id):
            reached.add(call.id)
    return False


def _within(module: str, call: str) -> bool:
    return module == call or module.startswith(f"{call}.")


def _idle_rate(harms: Harms) -> Finding | None:
    """A schedule that ends at 0 is usual. One that is there for most of the run counts in the wrong unit."""
    run, rate = harms.run, learning_rate(harms.run)
    if rate is None or len(rate) < 4 or rate.values[-1] > IDLE * rate.values.max():
        return None
    active = np.flatnonzero(rate.values > IDLE * rate.values.max())
    idle = rate.between(rate.steps[active[-1] + 1 if len(active) else 0], np.inf)
    first, last = idle.steps[0].item(), rate.steps[-1].item()
    if last - first < (0.75 if idle.values[-1] else 0.5) * (last - rate.steps[0]):
        return None
    if not _rests_after(harms, first) or (not len(active) and run.of("backward")):
        return None
    level = f"under {magnitude(IDLE * rate.values.max())}" if idle.values.any() else "0"
    text = f"The learning rate is {level} from then until the end, at {when(run, last)}."
    text += " See whether its schedule counts epochs but is stepped at each batch." if len(active) else ""
    layers = tuple(each.name for each in run.layers if not each.frozen)
    return Finding("not-updated", f"Learning stops at {when(run, first)}", text, True, first, layers)


def _rests_after(harms: Harms, step: float) -> bool:
    """A log may round a small rate to 0, and another group of weights may have a rate of its own."""
    if changes := [each.between(step, np.inf).values[1:] for each in harms.run.of("filter.change").values()]:
        return all(np.median(each) < 1e-4 for each in changes if len(each))
    return bool(harms.courses) and not any(each.falls_after(step) for each in harms.courses)


def _in_order(run: Run) -> tuple[RunLayer, ...]:
    return tree(run, run.layers).layers if run.layers else ()
