"""How strongly the clusters of one layer are connected to those of a later one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.neurons import Array, Neurons, widened


@dataclass(frozen=True, eq=False)
class Connections:
    """Arrays of the earlier layer's clusters by the later one's."""

    positive: Array
    """The mean of the positive weights, or 0 if there are none."""
    negative: Array
    """The mean size of the negative ones."""
    counts: Array
    """How many weights are positive, and in a second such array how many negative."""
    measure: Array | None
    """The mean gradient or change of the weights on the way, each counted by the strength of its paths."""


def connect(
    neurons: Neurons,
    first: int,
    last: int,
    left: Sequence[Array],
    right: Sequence[Array],
    measure: str | None,
) -> Connections | None:
    """`left` and `right` are the clusters' members. None if no path joins the layers."""
    weights = effective_weights(neurons, first, last)
    if weights is None:
        return None
    into, out_of = _membership(right, len(weights)), _membership(left, weights.shape[1])
    parts = [np.maximum(sign * weights, 0) for sign in (1, -1)]
    sums = np.array([(into.T @ part.astype("f8") @ out_of).T for part in parts])
    counts = np.array([(into.T @ (part > 0).astype("f4") @ out_of).T for part in parts])
    means = sums / np.maximum(counts, 1)
    measured = _measured(neurons, first, last, out_of, into, measure) if measure else None
    return Connections(means[0], means[1], counts, measured)


def effective_weights(neurons: Neurons, first: int, last: int) -> Array | None:
    """The later layer's neurons by the earlier one's: the weights, multiplied along every path between.

    Each neuron on the way passes on the share of its responses that its rectifier lets through.
    """
    reached: dict[int, Array | None] = {first: None}
    for at in _between(neurons, first, last):
        layer = neurons.layers[at]
        total = np.zeros((len(layer), len(neurons.layers[first])), "f4")
        for link in layer.links:
            if link.source in reached:
                earlier = reached[link.source]
                total += widened(link.weight) if earlier is None else widened(link.weight) @ earlier
        for shortcut in layer.shortcuts:
            if shortcut.source == first:
                total[np.arange(len(layer)), shortcut.origin] += shortcut.gain
            elif (earlier := reached.get(shortcut.source)) is not None:
                total += shortcut.gain[:, None] * earlier[shortcut.origin]
        reached[at] = total if at == last else total * layer.active[:, None]
    found = reached.get(last)
    return None if found is None else np.nan_to_num(found, posinf=0, neginf=0)


def _between(neurons: Neurons, first: int, last: int) -> list[int]:
    """The layers that `first` reaches, up to `last`."""
    found = [first]
    for at in range(first + 1, last + 1):
        layer = neurons.layers[at]
        if any(each.source in found for each in (*layer.links, *layer.shortcuts)):  # type: ignore[attr-defined]
            found.append(at)
    return found[1:]


def _membership(clusters: Sequence[Array], size: int) -> Array:
    matrix = np.zeros((size, len(clusters)), "f4")
    for at, members in enumerate(clusters):
        matrix[members, at] = 1
    return matrix


def _measured(neurons: Neurons, first: int, last: int, out_of: Array, into: Array, measure: str) -> Array:
    # Over the paths from each cluster to each neuron: their strength; that times the sum of the measure
    # along them; and that times their number of weights.
    reached = {first: np.array([out_of, 0 * out_of, 0 * out_of], "f8")}
    for at in _between(neurons, first, last):
        layer = neurons.layers[at]
        total = reached[at] = np.zeros((3, len(layer), out_of.shape[1]))
        for link in layer.links:
            if link.source in reached:
                sizes = np.abs(widened(link.weight)).astype("f8")
                step = sizes @ reached[link.source]
                if (values := getattr(link, measure)) is not None:
                    step[1] += (sizes * widened(values)) @ reached[link.source][0]
                    step[2] += step[0]
                total += step
        for shortcut in layer.shortcuts:
            if shortcut.source in reached:
                total += np.abs(shortcut.gain)[:, None] * reached[shortcut.source][:, shortcut.origin]
    _, summed, steps = into.T @ reached[last]
    return (summed / np.where(steps > 0, steps, 1)).T
