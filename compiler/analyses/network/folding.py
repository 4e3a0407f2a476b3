"""An aggregated network with some groups folded: the nodes that a figure draws, and their edges.

Every edge between nodes is an edge between layers inside them, so folding cannot invent or lose one.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

from ...data.graphs import topological_order
from .blocks import BlockTree
from .definitions import FoldedNode as FoldedNode
from .graph import weighted
from .runs import Repeats as Repeats
from .runs import Runs


class Hierarchy(BlockTree):
    """A network's tree of blocks, from which the graph at any level of detail is made."""

    @cached_property
    def _nodes(self) -> dict[object, dict[str, FoldedNode]]:
        return {}

    def nodes(
        self, members: Iterable[str], folded: Collection[str], repeats: Repeats
    ) -> dict[str, FoldedNode]:
        """`members`, with blocks opened unless their group is in `folded`. Each node follows its inputs."""
        keys, pending = [], list(members)
        while pending:
            key = pending.pop()
            block = self.blocks.get(key)
            if block is None or block.group in folded:
                keys.append(key)
            else:
                pending.extend(block.members)
        same = (frozenset(keys), repeats)
        if same not in self._nodes:
            nodes = self.unmerged(keys)
            nodes = self._merged(nodes, Runs(self, nodes, repeats).taps(), parallel=True)
            nodes = self._merged(nodes, Runs(self, nodes, repeats).series())
            self._nodes[same] = self._merged(nodes, Runs(self, nodes, repeats).parallels(), parallel=True)
        return {key: copy(node) for key, node in self._nodes[same].items()}

    def unmerged(self, members: Iterable[str]) -> dict[str, FoldedNode]:
        """A node for each of these layers and blocks, with no runs."""
        nodes = [self._node(key) for key in members]
        self._mark_experts(nodes)
        return self._wired(nodes)

    def _node(self, key: str) -> FoldedNode:
        if key not in self.blocks:
            return FoldedNode(key, self.graph.look(key), None, [key], [key])
        return FoldedNode(key, self.blocks[key].group, self.group_of(key), [key], self.leaves(key))

    def contents(self, group: str, folded: Collection[str], repeats: Repeats) -> dict[str, FoldedNode]:
        """The nodes of a group's example. In a definition, a few like layers are not counted but drawn."""
        example = self.example(self.instances[group])[0]
        return self.nodes(
            self.blocks[example].members, folded, replace(repeats, layers=max(4, repeats.layers))
        )

    def _mark_experts(self, nodes: Collection[FoldedNode]) -> None:
        """Inside an expert's own definition there is one of each layer."""
        layers = self.graph.layers
        copies = [
            {layers[leaf].attrs.get("copies", 0) for leaf in node.leaves if weighted(layers[leaf])}
            for node in nodes
        ]
        if len(set().union(*copies)) > 1:
            for node, own in zip(nodes, copies):
                if len(own) == 1 and 0 not in own:
                    node.copies, node.parallel = own.pop(), True

    def _wired(self, nodes: Collection[FoldedNode]) -> dict[str, FoldedNode]:
        owner = {leaf: node.id for node in nodes for leaf in node.leaves}
        for node in nodes:
            sources = (
                owner.get(source, source) for leaf in node.leaves for source in self.graph.inputs[leaf]
            )
            node.inputs = [source for source in dict.fromkeys(sources) if source != node.id]
        by_id = {node.id: node for node in nodes}
        position = {node.id: self.graph.position[node.leaves[-1]] for node in nodes}
        return {key: by_id[key] for key in topological_order({n.id: n.inputs for n in nodes}, position)}

    def _merged(
        self, nodes: dict[str, FoldedNode], sets: list[list[FoldedNode]], parallel: bool = False
    ) -> dict[str, FoldedNode]:
        for like in sets:
            leaves = sorted(
                (leaf for node in like for leaf in node.leaves), key=self.graph.position.__getitem__
            )
            members = [nodes.pop(node.id).id for node in like]
            nodes[members[0]] = FoldedNode(
                members[0], like[0].look, like[0].group, members, leaves, [], parallel
            )
        return self._wired(nodes.values()) if sets else nodes

    def tied(self, node: FoldedNode) -> bool:
        """Whether all of a node's repetitions use the weights of the first."""
        layers = [self.graph.layers[leaf] for member in node.members[1:] for leaf in self.leaves(member)]
        return any("shares" in layer.attrs for layer in layers) and not any(layer.params for layer in layers)
