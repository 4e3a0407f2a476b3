"""A run's failures: what its loss did, and the causes that the evidence singles out."""

from __future__ import annotations

from ...data.run import Run
from ..training.findings import Finding
from . import flow, inputs, loop, rates, symptoms
from .harm import Harms


def failures(run: Run) -> list[Finding]:
    """Causes come before symptoms. A cause is left out if a more direct one would bring it about."""
    harms = Harms(run)
    found = [*inputs.bad_inputs(harms), *loop.stale_gradients(harms), *loop.not_updated(harms)]
    large = next(rates.large_updates(harms), None)
    if large and not any(each.grave and (each.step or 0) <= (large.step or 0) for each in found):
        # Inflated weights blow up on one sample or another.
        found = [large, *(each for each in found if each.kind != "unusual-sample")]
    found += flow.dead_filters(harms)
    for finder in (flow.starved_gradients, rates.small_updates, flow.uphill_updates):
        if not any(each.grave for each in found):
            found += finder(harms)
    for finder in (symptoms.diverging, symptoms.not_learning, symptoms.spikes, symptoms.non_finite):
        found += finder(harms)
    return found
