"""What each folded glyph holds, as a Diagram of that one instance."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import dataclass, replace

from ...analyses.network.definitions import Definition, End, defined, own_facts
from ...analyses.network.folding import FoldedNode, Hierarchy
from ..edits.blocks import last_word
from ..edits.edited import Edited
from ..edits.networks import joined
from ..folded import FoldedDiagram, definition_diagram
from ..model import Diagram, Port
from .values import carried

_BEHIND = "behind "
"""Starts the ids of the blocks and groups in a closed box."""


@dataclass(frozen=True)
class Inside:
    """It has no runs, so each of its nodes is one layer or one block, and each edge is exact."""

    folded: FoldedDiagram
    reads: list[str]
    """The outside layers that it reads, the one on the main line first."""
    captions: dict[str, str]
    """For blocks that look alike, what tells them apart."""


def with_closed_blocks(edited: Edited) -> Edited:
    """Its hierarchy also has the blocks that the figure gave up because they lie in closed boxes."""
    hierarchy = edited.hierarchy
    if not edited.closed:
        return edited
    usual = hierarchy.regrouped(joined(edited.networks), {})
    boxes = [set(hierarchy.leaves(key)) for group in edited.closed for key in hierarchy.instances[group]]
    box_of = {leaf: box for box in boxes for leaf in box}
    lost = {key for key in usual.blocks if set(own := usual.leaves(key)) < box_of.get(own[0], set())}
    blocks = [
        replace(
            block,
            id=_BEHIND + key,
            group=_BEHIND + block.group,
            members=tuple(_BEHIND + own if own in usual.blocks else own for own in block.members),
        )
        for key, block in usual.blocks.items()
        if key in lost
    ]
    used = {block.group for block in blocks}
    groups = [replace(own, id=_BEHIND + key) for key, own in usual.groups.items() if _BEHIND + key in used]
    network = hierarchy.network
    network = replace(network, blocks=(*blocks, *(network.blocks or ())), groups=(*groups, *network.groups))
    edited = copy(edited)
    edited.hierarchy = hierarchy.regrouped(network, hierarchy.apart)
    return edited


class Insides:
    """The groups that the figure folds stay folded, under the definitions that it has for them."""

    def __init__(self, hierarchy: Hierarchy, shown: Iterable[FoldedNode]) -> None:
        self.hierarchy, self.graph = hierarchy, hierarchy.graph
        self._definitions: dict[str, Definition] = {}
        pending = list(shown)
        for node in pending:
            if node.definition is not None and node.definition.key not in self._definitions:
                self._definitions |= dict.fromkeys(node.definition.forms, node.definition)
                pending += [inner for form in node.definition.forms.values() for inner in form.nodes.values()]
        self._around: dict[str, list[str]] = defaultdict(list)
        for key in sorted(hierarchy.blocks, key=lambda key: len(hierarchy.leaves(key)))[::-1]:
            group = hierarchy.blocks[key].group
            if group in self._definitions or group.startswith(_BEHIND):
                for leaf in hierarchy.leaves(key):
                    self._around[leaf].append(key)

    def of(self, leaves: Collection[str]) -> Inside:
        graph, inside = self.graph, set(leaves)
        nodes = self._nodes(leaves)
        for node in nodes.values():
            node.facts = own_facts(self.hierarchy, node, {})
        read = {source for leaf in leaves for source in graph.inputs[leaf]} - inside
        reads = sorted(read, key=lambda key: (self._is_aside(key, inside), -graph.position[key]))
        results = [End(leaf) for leaf in leaves if not inside.issuperset(graph.consumers[leaf])]
        contents = Definition(self.hierarchy, "", "", nodes, {}, [End(key) for key in reads], results)
        folded = self._with_ports(definition_diagram(self.hierarchy, contents))
        return Inside(folded, reads, self._captions(nodes.values()))

    def _is_aside(self, value: str, inside: set[str]) -> bool:
        flow, readers = self.hierarchy.flow, inside.intersection(self.graph.consumers[value])
        return (
            value in flow.conditions
            or not flow.origins[value]
            or all(flow.is_side(value, own) for own in readers)
        )

    def _with_ports(self, folded: FoldedDiagram) -> FoldedDiagram:
        """The steps of a loop get ports too, or their states would share a line and could not be followed."""
        hierarchy, diagram = self.hierarchy, folded.diagram
        steps = {
            key: hierarchy.ends(own.id) for key, own in folded.nodes.items() if hierarchy.is_step(own.id)
        }
        if not steps:
            return folded

        def ports(values: list[str]) -> tuple[Port, ...]:
            ordered = sorted(values, key=self.graph.position.__getitem__)
            return tuple(Port(str(at), value=value) for at, value in enumerate(ordered)) if values[1:] else ()

        nodes = {node.id: node for node in diagram.nodes}
        for key, (reads, gives) in steps.items():
            nodes[key] = replace(nodes[key], inputs=ports(reads), outputs=ports(gives))
        layers = {key: node.leaves for key, node in folded.nodes.items()}
        edges = {
            replace(
                edge,
                source_port=next((own.id for own in nodes[edge.source].outputs if own.value == value), None),
                target_port=next((own.id for own in nodes[edge.target].inputs if own.value == value), None),
            ): None
            for edge, values, _ in carried(self.graph, diagram, diagram.edges, layers)
            for value in values
        }
        return replace(folded, diagram=Diagram(tuple(nodes.values()), tuple(edges)))

    def _nodes(self, leaves: Collection[str]) -> dict[str, FoldedNode]:
        """The largest folded blocks that are less than the whole, and the layers that are left."""
        hierarchy, rest, members = self.hierarchy, set(leaves), []
        for leaf in (leaf for leaf in leaves if leaf in rest):
            smaller = (key for key in self._around[leaf] if len(hierarchy.leaves(key)) < len(leaves))
            members.append(next((key for key in smaller if rest.issuperset(hierarchy.leaves(key))), leaf))
            rest.difference_update(hierarchy.leaves(members[-1]))
        nodes = hierarchy.unmerged(members)
        for node in nodes.values():
            if node.group:
                node.definition = self._definition(node.group.id)
                node.look, node.options = node.definition.key, node.definition.forms[node.group.id].options
        return nodes

    def _definition(self, group: str) -> Definition:
        if group not in self._definitions:
            hierarchy = self.hierarchy
            example = hierarchy.example(hierarchy.instances[group])[0]
            self._definitions[group] = defined(hierarchy, group, self._nodes(hierarchy.leaves(example)))
        return self._definitions[group]

    def _captions(self, nodes: Iterable[FoldedNode]) -> dict[str, str]:
        """A module's own name if each has another, and else a number."""
        alike: dict[str, list[FoldedNode]] = defaultdict(list)
        for node in (node for node in nodes if node.group):
            alike[node.look].append(node)
        found: dict[str, str] = {}
        for own in (own for own in alike.values() if own[1:]):
            names = [last_word(self.hierarchy.blocks[node.id].module or "") for node in own]
            if not all(names) or max(Counter(names).values()) > 1:
                names = [f"{number} of {len(own)}" for number in range(1, len(own) + 1)]
            found |= {node.leaves[-1]: name for node, name in zip(own, names)}
        return found
