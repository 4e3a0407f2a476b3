"""Single filters: which have died, and how their changes compare."""

from __future__ import annotations

import numpy as np

from ...data.run import Array, Run, RunLayer

STILL = 1e-5
"""In radians. Weight decay shrinks a filter without turning it, and rounding turns it by less than this."""

LAG = 1e-3
"""A still filter also turns less than this share of what the run's lively filters do at that dump."""

LEAST_SHARE, FEWEST_DUMPS, MOST_DUMPS = 0.2, 3, 20
"""To count as dead, a filter is still to the end for this share of the dumps, within those bounds."""


def deaths(run: Run) -> dict[str, Array]:
    """By layer and filter: the step after which it never learned again, or -1. Only layers with deaths."""
    angles = run.of("filter.angle")
    pace: dict[int, float] = {}
    for each in angles.values():
        lively = np.nan_to_num(np.sort(each.values, axis=1)[:, each.values.shape[1] * 3 // 4])
        for step, angle in zip(each.steps.tolist(), lively.tolist()):
            pace[step] = max(pace.get(step, 0.0), angle)
    found = {}
    for layer in run.layers:
        # The rows of tokens that never come up do not move either.
        if layer.name in angles and not layer.frozen and layer.kind not in ("embedding", "norm"):
            died = _died(run, layer, np.array([pace[step] for step in angles[layer.name].steps.tolist()]))
            if (died >= 0).any():
                found[layer.name] = died
    return found


def _died(run: Run, layer: RunLayer, pace: Array) -> Array:
    angle = run.of("filter.angle")[layer.name]
    still = angle.values <= np.minimum(STILL, LAG * pace)[:, None]
    # While nothing in the run turns, as at a learning rate of 0, stillness says nothing.
    telling = np.repeat((pace > 0)[:, None], still.shape[1], axis=1)
    gradient, change = run.of("filter.gradient").get(layer.name), run.of("filter.change").get(layer.name)
    if gradient is not None and change is not None and change.values.shape == still.shape:
        starved = np.zeros(still.shape, bool)
        _, here, there = np.intersect1d(angle.steps, gradient.steps, return_indices=True)
        starved[here] = gradient.values[there] == 0
        # One that a rare sample wakes may hardly move, but it lives.
        norms = gradient.values[there]
        still[here] &= norms <= 1e-7 * norms.max(axis=1, keepdims=True)
        # Adam with an L2 penalty drives a filter that gets no gradient to zero, where it jitters.
        collapsing = change.values >= 0.5
        still |= starved & ((angle.values <= STILL) | collapsing)
        telling |= starved
        # The dump at which a run is closed has no gradients.
        ungraded = ~np.isin(angle.steps, gradient.steps)
        still[ungraded] |= collapsing[ungraded]
    elif not (angle.values > 0).any():
        # With no gradients to tell by, a layer that never moved was frozen.
        return np.full(still.shape[1], -1)
    tail = np.logical_and.accumulate(still[::-1], axis=0)[::-1]
    dead = (tail & telling).sum(axis=0) >= np.clip(LEAST_SHARE * len(angle), FEWEST_DUMPS, MOST_DUMPS)
    weight = run.of("weight").get(layer.name)
    edges = np.append(min(weight.steps[0], angle.steps[0]) if weight else angle.steps[0], angle.steps)
    return np.where(dead, edges[len(angle) - tail.sum(axis=0)], -1)


def normalised(values: Array, by: str) -> Array:
    """Changes by dump and filter, as shares of the largest of each "filter" or of each "iteration"."""
    finite = np.where(np.isfinite(values), values, 0)
    largest = finite.max(axis=0 if by == "filter" else 1, keepdims=True)
    # Rounding noise is not blown up into a signal.
    return values / np.where(largest > STILL, largest, 1)
