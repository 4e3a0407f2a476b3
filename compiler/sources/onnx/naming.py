"""Ids for layers, and the modules around them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping

from ...data.network import Module
from .graph import Node, Scope

_INCIDENTAL = frozenset({"reshape", "slice", "pad", "math"})


class Names:
    def __init__(self, kinds: Mapping[Node, str]) -> None:
        self.modules: dict[tuple[str | None, str], Module] = {}
        """The current call of each module, by the call around it and its path."""
        self.all_modules: list[Module] = []
        self._kinds = kinds
        self._outer = _outer_depth(kinds)
        self._leaves = _leaves(kinds)
        self._openers: dict[str, Hashable] = {}
        self._counts: Counter[str] = Counter()
        self._taken = {self._path(scope, node) for node in kinds for scope in node.scope[self._outer :]}
        self._called: Counter[str] = Counter()

    def fresh(self, name: str) -> str:
        key = name
        while key in self._taken:
            self._counts[name] += 1
            key = f"{name}_{self._counts[name]}"
        self._taken.add(key)
        return key

    def _call(self, path: str) -> str:
        self._called[path] += 1
        return path if self._called[path] == 1 else self.fresh(f"{path}#{self._called[path]}")

    def _path(self, scope: Scope, node: Node) -> str:
        return scope.path.removeprefix(f"{node.scope[self._outer - 1].path}.") if self._outer else scope.path

    def module(self, node: Node, weights: Hashable = None) -> str | None:
        """The module call around a node. One that reads its first weights again has been called again."""
        scopes = node.scope[self._outer :]
        parent = None
        for scope in scopes[:-1] if scopes and scopes[-1].path in self._leaves else scopes:
            key = (parent, scope.path)
            known = self.modules.get(key)
            if known is None or (weights and self._openers.get(known.id) == (node.scope, weights)):
                known = self.modules[key] = Module(self._call(self._path(scope, node)), scope.cls, parent)
                self.all_modules.append(known)
            if weights:
                self._openers.setdefault(known.id, (node.scope, weights))
            parent = known.id
        return parent

    def layer(self, node: Node, weight_names: Iterable[str] = ()) -> str:
        scopes = node.scope[self._outer :]
        own = node.name.rpartition("/")[2]
        if not scopes:
            return self.fresh(own or node.label.lower())
        path = self._path(scopes[-1], node)
        if scopes[-1].path in self._leaves and self._kinds[node] == self._leaves[scopes[-1].path]:
            # A convolution with a batch norm folded into it is recorded under the norm's name.
            owner, _, role = next(iter(weight_names), "").rpartition(".")
            folded = node.op.startswith("Conv") and "Norm" in scopes[-1].cls and role == "weight"
            return self.fresh(owner) if folded else self._call(path)
        generic = not own or own.startswith(("node_", node.label))
        return self.fresh(f"{path}.{node.label.lower() if generic else own}")


def _outer_depth(nodes: Iterable[Node]) -> int:
    """TensorFlow's names begin with wrappers around the whole model, which say nothing."""
    named = [node for node in nodes if node.scope]
    if any(node.name.startswith("/") or node.scope[0].cls for node in named):
        return 0
    depth = 0
    for level in zip(*(node.scope[:-1] for node in named)):
        if len(set(level)) > 1:
            break
        depth += 1
    return depth


def _leaves(kinds: Mapping[Node, str]) -> dict[str, str]:
    """The modules that are one layer, such as a Linear, each with the kind of that layer."""
    parents = {scope.path for node in kinds for scope in node.scope[:-1]}
    inside: dict[Scope, list[str]] = defaultdict(list)
    for node, kind in kinds.items():
        if node.scope and node.scope[-1].path not in parents and node.scope[-1].cls not in ("Loop", "Scan"):
            inside[node.scope[-1]].append(kind)
    found = {}
    for scope, held in inside.items():
        main = [kind for kind in held if kind not in _INCIDENTAL] or held
        if len(main) == 1 or (scope.leaf and len(set(main)) == 1):
            found[scope.path] = main[0]
    return found
