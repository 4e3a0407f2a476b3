"""Which layers' results each drawn edge carries. The page joins lines by that, and lights them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...analyses.network.graph import Graph
from ..model import Diagram, Edge, Frame, Node


class Carried(NamedTuple):
    edge: Edge
    values: list[str]
    """An arrow that the author added between layers has none."""
    readers: list[str]
    """The nodes that it leads to, past any junction. An exit is not one."""


def _result(graph: Graph, node: Node | Frame, port: str | None, leaves: Collection[str]) -> set[str]:
    """What a line takes to a node that is no layer, such as a loss. Nothing, if that is not plain."""
    if port and isinstance(node, Node):
        return {own.value for own in node.outputs if own.id == port}
    inside = set(leaves)
    results = {leaf for leaf in leaves if not inside.issuperset(graph.consumers[leaf])}
    return results if len(results) == 1 else set()


def carried(
    graph: Graph, diagram: Diagram, edges: Sequence[Edge], layers: Mapping[str, Collection[str]]
) -> list[Carried]:
    """`layers` has, for each node that stands for some, those of every repeat."""
    ins: dict[str, list[Edge]] = defaultdict(list)
    outs: dict[str, list[Edge]] = defaultdict(list)
    for edge in edges:
        ins[edge.target].append(edge)
        outs[edge.source].append(edge)

    def kind(key: str) -> str:
        node = diagram.by_id[key]
        return node.kind if isinstance(node, Node) else "frame"

    def passes(key: str) -> bool:
        return kind(key) in ("junction", "entry") and bool(ins[key])

    def ends(edge: Edge) -> list[str]:
        return (
            [key for own in outs[edge.target] for key in ends(own)] if passes(edge.target) else [edge.target]
        )

    def given(key: str) -> Collection[str]:
        return [key.removeprefix("entry ")] if kind(key) == "entry" else layers.get(key, ())

    def read(key: str) -> set[str]:
        if kind(key) == "exit":
            return {key.removeprefix("exit ")}
        return {source for leaf in layers.get(key, ()) for source in graph.inputs[leaf]}

    found = []
    for edge in edges:
        first, targets = edge, ends(edge)
        while passes(first.source):
            first = ins[first.source][0]
        values = set[str]().union(*map(read, targets)).intersection(given(first.source))
        source = diagram.by_id[first.source]
        if not edge.dashed and kind(edge.target) == "layer" and edge.target not in layers:
            values = _result(graph, source, first.source_port, given(source.id))
        elif first.source_port and isinstance(source, Node):
            # What another port sends to the same readers has a line of its own.
            ports = {own.source_port for own in outs[source.id] if set(ends(own)) & set(targets)}
            values -= {port.value for port in source.outputs if port.id in ports - {first.source_port}}
        readers = [key for key in targets if key in layers]
        found.append(Carried(edge, sorted(values, key=graph.position.__getitem__), readers))
    return found
