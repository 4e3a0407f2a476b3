"""A run's layers as a tree of modules, and the connections that skip some of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...data.run import Run, RunLayer

MOST_CHILDREN = 12
"""A module with more is cut into stretches, so that there is a level that fits any page."""


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    layers: tuple[RunLayer, ...]
    children: tuple[Node, ...] = ()

    @property
    def label(self) -> str:
        """Its name in a figure."""
        return self.name if self.children else self.layers[0].label

    @property
    def frozen(self) -> bool:
        return all(layer.frozen for layer in self.layers if layer.size) and any(e.frozen for e in self.layers)

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()

    def at_level(self, level: int) -> list[Node]:
        if level == 0 or not self.children:
            return [self]
        return [node for child in self.children for node in child.at_level(level - 1)]

    @property
    def depth(self) -> int:
        return 1 + max(child.depth for child in self.children) if self.children else 0


@dataclass(frozen=True)
class Wiring:
    """The network with its layers in a line. Gap i lies before layer i."""

    skips: tuple[tuple[int, int], ...] = ()
    """From gap to gap."""
    breaks: frozenset[int] = frozenset()
    """The layers that do not read what the one before them gave."""
    known: bool = False


def tree(run: Run, layers: Sequence[RunLayer]) -> Node:
    """Modules come in the order in which they first ran, where the network is known."""
    turns = {
        (model, layer.id): turn
        for model, network in run.networks.items()
        for turn, layer in enumerate(network.layers)
    }
    models = list(dict.fromkeys(layer.model for layer in layers))
    places, last = {}, -1
    for layer in layers:
        last = turns.get((layer.model, layer.module), last)
        places[layer.name] = (models.index(layer.model), last)
    root = _node(sorted(layers, key=lambda layer: places[layer.name]), 0)
    return root if root.children else Node("", root.layers, (root,))


def _node(layers: Sequence[RunLayer], depth: int) -> Node:
    if len(layers) == 1:
        return Node(layers[0].name, tuple(layers))
    groups: dict[str, list[RunLayer]] = {}
    for layer in layers:
        groups.setdefault(".".join(layer.name.split(".")[: depth + 1]), []).append(layer)
    children = [_node(group, depth + 1) for group in groups.values()]
    if len(children) == 1:
        return children[0]
    while len(children) > MOST_CHILDREN:
        size = min(MOST_CHILDREN, math.ceil(len(children) / (MOST_CHILDREN // 2 + 2)))
        children = [_stretch(children[at : at + size], depth) for at in range(0, len(children), size)]
    return _parent(".".join(layers[0].name.split(".")[:depth]), children)


def _stretch(nodes: Sequence[Node], depth: int) -> Node:
    if len(nodes) == 1:
        return nodes[0]
    first, last = nodes[0].layers[0].name.split("."), nodes[-1].layers[-1].name.split(".")
    return _parent(f"{'.'.join(first[: depth + 1])}–{last[min(depth, len(last) - 1)]}", nodes)


def _parent(name: str, children: Sequence[Node]) -> Node:
    return Node(name, tuple(layer for child in children for layer in child.layers), tuple(children))


def wiring(run: Run, layers: Sequence[RunLayer]) -> Wiring:
    own: dict[tuple[str, str], list[int]] = {}
    for index, layer in enumerate(layers):
        own.setdefault((layer.model, layer.module), []).append(index)
    farthest: dict[int, int] = {}
    breaks = {i for i, layer in enumerate(layers) if i and layer.model != layers[i - 1].model}
    for model, network in run.networks.items():
        start = next((i for i, layer in enumerate(layers) if layer.model == model), 0)
        gaps: dict[str, int] = {}
        for call in network.layers:
            sources = [gaps[name] for name in call.inputs if name in gaps]
            indices = own.get((model, call.id))
            if not sources and not indices and call.kind != "input":
                continue
            arrival = indices[0] if indices else max(sources, default=start)
            gaps[call.id] = indices[-1] + 1 if indices else arrival
            if indices and sources and arrival not in sources:
                breaks.add(arrival)
            for source in sources:
                if source < arrival:
                    farthest[source] = max(farthest.get(source, 0), arrival)
    return Wiring(tuple(sorted(farthest.items())), frozenset(breaks), bool(run.networks))
