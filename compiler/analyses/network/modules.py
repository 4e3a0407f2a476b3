"""What the model's own modules say about where blocks begin and end."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise

from .graph import Graph
from .level import Level, Tree


class Scopes:
    """The visible layers of each module call."""

    def __init__(self, tree: Tree) -> None:
        graph = tree.graph
        self.tree = tree
        self.paths: dict[str, tuple[str, ...]] = {}
        """For each layer and block, the modules that hold all of it, outermost first."""
        self.size: Counter[str] = Counter()
        sources = {source for source, _ in tree.side}
        by_module: dict[str | None, tuple[str, ...]] = {}
        for key, layer in graph.layers.items():
            if layer.module not in by_module:
                by_module[layer.module] = tuple(m.id for m in reversed(graph.network.scope(layer)))
            # A table that the first layer of a stack owns, and all of them read, is no part of that layer.
            shared = key in sources and _learned(graph, key)
            self.paths[key] = () if shared else by_module[layer.module]
            self.size.update(self.paths[key])

    def path(self, key: str) -> tuple[str, ...]:
        if key not in self.paths:
            paths = [self.path(member) for member in self.tree.members[key]]
            low, high = min(paths), max(paths)
            common = next((i for i, (a, b) in enumerate(zip(low, high)) if a != b), len(low))
            self.paths[key] = low[:common]
        return self.paths[key]

    def whole(self, level: Level) -> list[list[str]]:
        """The innermost modules that are made of two or more whole members of the level."""
        members: dict[str, list[str]] = defaultdict(list)
        for key in level.order():
            for module in self.path(key):
                members[module].append(key)
        parent_size = len(self.tree.members[level.parent])
        found = [
            keys
            for module, keys in members.items()
            if 1 < len(keys) < parent_size
            and sum(len(self.tree.leaves(key)) for key in keys) == self.size[module]
        ]
        return sorted(found, key=len)


def _learned(graph: Graph, key: str) -> bool:
    return not graph.inputs[key] and graph.faces[key] != "input"


def join_chains(level: Level, scopes: Scopes) -> bool:
    """Join each module that is a straight stretch. These never cut across a branching block."""

    def straight(keys: list[str]) -> bool:
        return len(level.main(keys[0])) < 2 and all(level.follower(a) == b for a, b in pairwise(keys))

    joined = False
    for keys in scopes.whole(level):
        if _present(level, keys) and straight(keys):
            level.join(keys, "module")
            joined = True
    return joined


def join_others(level: Level, scopes: Scopes) -> bool:
    """Join the remaining modules, whatever their number of inputs and results."""
    joined = False
    for keys in scopes.whole(level):
        if _present(level, keys) and level.convex(set(keys)):
            level.join(keys, "module")
            joined = True
    return joined


def _present(level: Level, keys: Collection[str]) -> bool:
    return all(key in level.inputs for key in keys)
