"""Clusters of neurons that respond to the classes alike, and what is measured of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.neurons import Array, NeuronLayer
from ..ordering.kmeans import k_means
from ..ordering.mean_shift import bandwidth, nearest_modes, principal_components
from ..ordering.modularity import cosines
from ..ordering.seriation import seriate

SEEDS, DIMENSIONS = 100, 32
"""Mean-Shift starts from at most so many neurons, and works in at most so many dimensions."""


@dataclass(frozen=True, eq=False)
class Cluster:
    members: Array
    """Those nearest to the centre first, after any that were moved here."""
    label: int
    """The class that most of its top patches come from, or -1 if it has none."""
    purity: float
    """That class's share of them."""
    dead: bool = False

    def __len__(self) -> int:
        return len(self.members)


@dataclass(frozen=True, eq=False)
class Clustering:
    clusters: list[Cluster]
    unmerged: int
    """How many the method found among the live neurons, before any limit."""


def cluster_neurons(
    layer: NeuronLayer, method: str, count: int, normalize: bool, moves: Mapping[int, int] | None = None
) -> Clustering:
    """In the order of their classes, and the dead neurons last. `moves` takes neurons to clusters, from 0.

    "kmeans" makes `count` clusters, "meanshift" at most so many, and "apart" one of each neuron.
    """
    vectors = _pattern(layer.means) if normalize else layer.means.astype("f8")
    alive = np.flatnonzero(~layer.dead)
    if method == "meanshift":
        labels, unmerged = mean_shift(vectors[alive], count)
    else:
        labels = alive if method == "apart" else k_means(vectors[alive], count)
        unmerged = len(np.unique(labels))
    found = [_cluster(layer, vectors, alive[labels == label]) for label in np.unique(labels)]
    if method != "apart":
        found.sort(key=lambda cluster: (cluster.label, -len(cluster), cluster.members.min()))
    if layer.dead.any():
        found.append(_cluster(layer, vectors, np.flatnonzero(layer.dead)))
    if not moves:
        return Clustering(found, unmerged)
    stay = [cluster.members[~np.isin(cluster.members, list(moves))] for cluster in found]
    come = [[neuron for neuron, to in moves.items() if to == at] for at in range(len(found))]
    moved = [_cluster(layer, vectors, own, new) for own, new in zip(stay, come) if len(own) or new]
    return Clustering(moved, unmerged)


def _cluster(layer: NeuronLayer, vectors: Array, own: Array, moved: Sequence[int] = ()) -> Cluster:
    centre = vectors[[*own, *moved]].mean(0)
    nearest = own[np.argsort(np.linalg.norm(vectors[own] - centre, axis=1).round(9), kind="stable")]
    members = np.array([*moved, *nearest], int)
    labels = layer.patches.label[members]
    counts = np.bincount(labels[labels >= 0])
    label, purity = (int(counts.argmax()), float(counts.max() / counts.sum())) if len(counts) else (-1, 0.0)
    return Cluster(members, label, purity, bool(layer.dead[members].all()))


def layer_purity(clusters: Sequence[Cluster]) -> float | None:
    """The mean over neurons of their cluster's purity."""
    shown = [cluster for cluster in clusters if cluster.label >= 0]
    return float(np.average([c.purity for c in shown], weights=[len(c) for c in shown])) if shown else None


def _pattern(means: Array) -> Array:
    """Which classes a neuron prefers, whatever its baseline and its scale. With few, the baseline is kept."""
    if means.shape[1] < 4:
        return _unit(means)
    centred = means - means.mean(1, keepdims=True)
    return _unit(np.where(np.ptp(means, 1, keepdims=True) > 1e-5 * np.abs(means), centred, 0))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors.astype("f8"), axis=1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def mean_shift(vectors: Array, most: int) -> tuple[Array, int]:
    """The labels, and how many clusters it found before its kernel was widened to give at most `most`."""
    distinct, labels = np.unique(vectors, axis=0, return_inverse=True)
    if len(distinct) < 3:
        return labels.ravel() % most, len(distinct)
    if min(vectors.shape) > DIMENSIONS:
        vectors = principal_components(vectors, DIMENSIONS)
    width = bandwidth(vectors) or float(vectors.std(0).max()) / 2
    seeds, counts = vectors[:: -(-len(vectors) // SEEDS)], list[int]()
    while not counts or counts[-1] > most:
        labels = nearest_modes(vectors, seeds, width * 1.2 ** len(counts))
        counts.append(len(np.unique(labels)))
    return labels, counts[0]


def duplicates(layer: NeuronLayer, least: float) -> Array:
    """Which neurons repeat an earlier one: their responses correlate by `least` or more."""
    return (layer.twin >= 0) & (layer.twin_correlation >= least) & ~layer.dead


def group_classes(layers: Sequence[NeuronLayer], most: int) -> list[list[int]]:
    """The columns of a matrix: each class alone, or else `most` groups that the layers respond to alike."""
    count = layers[0].means.shape[1]
    if count <= most:
        return [[label] for label in range(count)]
    profiles = _unit(
        np.hstack([_unit((layer.means - layer.means.mean(1, keepdims=True)).T) for layer in layers])
    )
    labels = k_means(profiles, most)
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return [groups[at] for at in seriate(cosines(np.array([profiles[group].mean(0) for group in groups])))]
