"""The sentences under a figure: how to read it, and all that it samples, averages or leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from ...analyses.neurons.clusters import DIMENSIONS, SEEDS
from ...data.neurons import ATTENTION_NOTE, PROFILED, WATCHED
from ...data.numerals import counted
from .bundles import Edges
from .features import Features
from .matrix import CLIPPED, Matrices
from .network import ClusteredNetwork, Column


def remarks(
    network: ClusteredNetwork,
    columns: Sequence[Column],
    facet: Features | Matrices | None = None,
    edges: Edges | None = None,
    measures: Sequence[str] = (),
    *,
    across: bool = False,
) -> list[str]:
    """With `across`, a matrix has all of its cluster's neurons, as its columns."""
    shown = [each.shown for each in columns]
    every = [at for each in columns for at in each.layers] if measures else shown
    found = _cards(network, shown, facet, across) if facet else []
    if facet or "purity" in measures:
        found += _mean_shift(network, every if "purity" in measures else shown)
    if edges:
        found += _edges(edges, columns)
    return [*found, *_layers(network, columns), *_measured(network, every, facet, edges, measures)]


def _cards(
    network: ClusteredNetwork, shown: Sequence[int], facet: Features | Matrices, across: bool
) -> list[str]:
    neurons = network.neurons
    found = ["A card is a cluster of neurons, named by the commonest class of their top patches."]
    if not across:
        by_importance = isinstance(facet, Features) and facet.options.representatives == "important"
        first = "the most important" if by_importance else "those nearest its centre"
        chosen = "those moved or in focus, then " if network.focus or network.moves else ""
        found.append(f"If not all fit, it draws {chosen}{first}.")
    if isinstance(facet, Matrices):
        rows, columns = ("class", "neuron") if across else ("neuron", "class")
        found.append(
            f"A row is a {rows} and a column a {columns}; each layer has its own colours, with the extreme "
            f"{CLIPPED:.0%} clipped."
        )
        if len(facet.groups) < len(neurons.classes):
            found.append(
                f"The {len(neurons.classes):,} classes are averaged in {counted(len(facet.groups), 'group')}."
            )
        if facet.is_crowded:
            found.append("Neurons that share a pixel are averaged.")
    if any(network.cards(at)[-1].dead and neurons.layers[at].drive is not None for at in shown):
        found.append("Dead neurons’ inputs are from a sample of their responses.")
    return found


def _mean_shift(network: ClusteredNetwork, layers: Sequence[int]) -> list[str]:
    if network.options.method != "meanshift":
        return []
    found, layers = [], [at for at in layers if not network.is_apart(at)]
    if capped := [at for at in layers if network.unmerged(at) > network.most_clusters]:
        worst = max(capped, key=network.unmerged)
        others = f", and too many in {counted(len(capped) - 1, 'more layer')}" if capped[1:] else ""
        found.append(
            f"Mean-Shift found {network.unmerged(worst)} clusters in {network.names[worst]}{others}; "
            f"its kernel is widened to give at most {network.most_clusters}."
        )
    alive = max((int((~network.neurons.layers[at].dead).sum()) for at in layers), default=0)
    if alive > SEEDS:
        found.append(f"Mean-Shift starts from up to {SEEDS} neurons of a layer.")
    if min(alive, len(network.neurons.classes)) > DIMENSIONS:
        found.append(f"Mean-Shift works on {DIMENSIONS} principal components.")
    return found


def _edges(edges: Edges, columns: Sequence[Column]) -> list[str]:
    if not edges.total:
        return []
    kind = "edges" if edges.options.sign == "both" else f"{edges.options.sign} edges"
    through = any(b.shown - a.shown > 1 for a, b in pairwise(columns))
    what = "An edge is a mean weight" + (", multiplied through the layers between" if through else "")
    if edges.drawn == edges.total:
        return [f"{what}; all {edges.total:,} {kind} are drawn."]
    return [
        f"{what}; between each two layers the strongest {kind} are drawn, {edges.drawn:,} of {edges.total:,}."
    ]


def _layers(network: ClusteredNetwork, columns: Sequence[Column]) -> list[str]:
    neurons, found = network.neurons, []
    own = {at for each in columns for at in each.layers}
    span = range(len(neurons.layers)) if own >= set(network.main) else range(min(own), max(own) + 1)
    if side := sum(at not in own and at not in network.main for at in span):
        found.append(f"Left out: {counted(side, 'layer')} on shortcuts or in gates.")
    # A file of the first release has no note on attention, but its layers after attention read no neurons.
    loose = [at for at in span[1:] if not neurons.layers[at].links]
    if loose and ATTENTION_NOTE not in neurons.notes:
        more = f" and {counted(len(loose) - 1, 'more layer')}" if loose[1:] else ""
        found.append(
            f"No weights into {network.names[loose[0]]}{more} are followed: attention and whatever else has "
            "no neurons is left out."
        )
    if network.is_grouped_by_response and sum(neurons.counts) > PROFILED:
        found.append(f"Layers are grouped by their responses to {PROFILED} samples.")
    return found


def _measured(
    network: ClusteredNetwork,
    layers: Sequence[int],
    facet: Features | Matrices | None,
    edges: Edges | None,
    measures: Sequence[str],
) -> list[str]:
    neurons, found = network.neurons, []
    sampled = ["duplicates"] if any(network.duplicates(at).any() for at in layers) else []
    sampled += ["active shares"] if "active" in measures else []
    if sampled and (sum(neurons.counts) > WATCHED or any(neurons.layers[at].resolution for at in layers)):
        found.append(f"{' and '.join(sampled).capitalize()} are judged on a sample of the responses.")
    by_contribution = isinstance(facet, Features) and facet.options.importance == "contribution"
    if by_contribution or "gradient" in measures or (edges and edges.options.color_by == "gradient"):
        against = ", against the model’s own predictions" if neurons.accuracy is None else ""
        found.append(f"Gradients are from {counted(neurons.gradient_samples, 'sample')}{against}.")
    return found
