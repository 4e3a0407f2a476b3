"""The neurons as one figure sees them: named, clustered, corrected and in or out of focus."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...analyses.neurons.clusters import Cluster, Clustering, cluster_neurons, duplicates
from ...analyses.neurons.groups import at_pooling, by_response, main_layers
from ...analyses.neurons.names import find_class, find_layers, group_name, short_names
from ...data.neurons import Array, Neurons
from ...data.numerals import counted
from ...figure.page import Page
from ...operator import Context, StepError
from .options import ClusterOptions, CnnvisOptions

NARROW, FEW_DEAD = 300.0, 0.1
MOST_CARDS = 12
"""Of a layer, unless the spec asks for more."""


@dataclass(frozen=True)
class Column:
    """A group of layers, which its last one stands for."""

    name: str
    layers: tuple[int, ...]

    @property
    def shown(self) -> int:
        return self.layers[-1]


class ClusteredNetwork:
    def __init__(self, ctx: Context, options: ClusterOptions, neurons: Neurons) -> None:
        self.neurons, self.options, self.page = neurons, options, Page(ctx, options)
        self.theme, self.fonts = self.page.theme, self.page.fonts
        self.names, self.main = short_names(neurons), main_layers(neurons)
        focus = getattr(options, "focus", [])
        self.focus = [find_class(neurons, name, ("focus", at)) for at, name in enumerate(focus)]
        self.moves: dict[int, dict[int, int]] = {}
        self.most_clusters, self.is_grouped_by_response = options.clusters or MOST_CARDS, False
        self._clusters: dict[int, Clustering] = {}
        for at, move in enumerate(options.move):
            layer = self.find([move.layer], ("move", at, "layer"))[-1]
            name, size = self.names[layer], len(neurons.layers[layer])
            count = len(self._cluster(layer, {}).clusters)
            if move.neuron >= size:
                raise StepError(f"the neurons of {name} are 0 to {size - 1}", option=("move", at, "neuron"))
            if move.to > count:
                raise StepError(f"{name} has {counted(count, 'cluster')}", option=("move", at, "to"))
            self.moves.setdefault(layer, {})[move.neuron] = move.to - 1

    def clusters(self, layer: int) -> list[Cluster]:
        return self._clustering(layer).clusters

    def unmerged(self, layer: int) -> int:
        return self._clustering(layer).unmerged

    def is_output(self, index: int) -> bool:
        """Whether the layer's neurons are the model's classes."""
        neurons, layer = self.neurons, self.neurons.layers[index]
        return index == self.main[-1] and (neurons.accuracy is not None or len(layer) == len(neurons.classes))

    def is_apart(self, index: int) -> bool:
        """Whether each neuron is a cluster by itself."""
        is_small = len(self.neurons.layers[index]) <= MOST_CARDS
        return self.is_output(index) and is_small and self.options.clusters is None

    def _clustering(self, layer: int) -> Clustering:
        if layer not in self._clusters:
            self._clusters[layer] = self._cluster(layer, self.moves.get(layer, {}))
        return self._clusters[layer]

    def cards(self, layer: int) -> list[Cluster]:
        """A few dead neurons are only counted in the layer's heading."""
        size = len(self.neurons.layers[layer])
        return [each for each in self.clusters(layer) if not each.dead or len(each) >= FEW_DEAD * size]

    def _cluster(self, index: int, moves: dict[int, int]) -> Clustering:
        layer, options = self.neurons.layers[index], self.options
        usual = min(3 if self.page.width < NARROW else 4, max(1, int((~layer.dead).sum()) // 2))
        count = options.clusters or (usual if options.method == "kmeans" else MOST_CARDS)
        method = "apart" if self.is_apart(index) else options.method
        return cluster_neurons(layer, method, count, options.normalize, moves)

    def duplicates(self, layer: int) -> Array:
        return duplicates(self.neurons.layers[layer], self.options.duplicate)

    def in_focus(self, index: int) -> Array:
        layer = self.neurons.layers[index]
        if not self.focus:
            return np.ones(len(layer), bool)
        return np.isin(layer.means.argmax(1), self.focus) & ~layer.dead

    def ranked(self, layer: int, cluster: Cluster, importance: Array | None = None) -> Array:
        """The members in the order in which they get to stand for the cluster."""
        members = cluster.members
        if importance is not None:
            members = members[np.argsort(-importance[members], kind="stable")]
        moved = np.isin(members, list(self.moves.get(layer, {})))
        return members[np.lexsort((~self.in_focus(layer)[members], ~moved))]

    def class_name(self, label: int) -> str:
        """In quotes if it could be taken for a count."""
        name = self.neurons.classes[label]
        return f"“{name}”" if name.lstrip("-").isdigit() else name

    def find(self, names: Sequence[str], option: str | tuple[str | int, ...]) -> list[int]:
        found: set[int] = set()
        for at, name in enumerate(names):
            layers = find_layers(self.neurons, name, (option, at) if isinstance(option, str) else option)
            found |= set(layers).intersection(self.main) or set(layers)
        return sorted(found)

    def alone(self, layers: Sequence[int]) -> list[Column]:
        return [Column(self.names[at], (at,)) for at in layers]

    def last_convolution(self) -> int:
        convolutions = [at for at in self.main if self.neurons.layers[at].kind == "conv"]
        return (convolutions or self.main[:-1] or self.main)[-1]

    def columns(self, options: CnnvisOptions, most: int) -> list[Column]:
        """`most` is how many fit across the page."""
        if options.layers:
            return self.alone(self.find(options.layers, "layers"))
        if options.group == "none" or (options.group == "auto" and len(self.main) <= most):
            groups = [[at] for at in self.main]
        elif options.group == "response":
            groups, self.is_grouped_by_response = by_response(self.neurons, options.similarity, most), True
        else:
            groups = at_pooling(self.neurons)
            # As in a transformer or an MLP, where the resolution never changes.
            if options.group == "auto" and len(groups) < 3:
                groups, self.is_grouped_by_response = by_response(self.neurons, 1.0, most - 1), True
        columns = [Column(group_name([self.names[at] for at in group]), tuple(group)) for group in groups]
        if len({column.name for column in columns}) < len(columns):
            columns = [Column(f"to {self.names[c.shown]}", c.layers) if c.layers[1:] else c for c in columns]
        opened: set[int] = set()
        for at, name in enumerate(options.expand):
            named = [column.shown for column in columns if column.name == name]
            opened.update(named or self.find([name], ("expand", at)))
        return [
            each for c in columns for each in (self.alone(c.layers) if opened.intersection(c.layers) else [c])
        ]
