"""Which of a run's layers reads which, and the same for modules that are folded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...data.run import Run
from ..training.hierarchy import Node


def layer_edges(
    run: Run, root: Node, sources: Mapping[str, Sequence[str]]
) -> tuple[set[tuple[str, str]], bool]:
    """The edges, and whether all are known. Layers that no network has are joined in their order."""
    edges, placed, known = set[tuple[str, str]](), set[str](), True
    for model, network in run.networks.items():
        own: dict[str, list[str]] = {}
        for layer in (each for each in root.layers if each.model == model):
            own.setdefault(layer.module, []).append(layer.name)
        writers: dict[str, set[str]] = {}
        for call in network.layers:
            read = set[str]().union(*(writers.get(name, ()) for name in call.inputs))
            paths = [each.split("#")[0] for each in (call.id, *(m.id for m in network.scope(call)))]
            for name in next((own[path] for path in paths if path in own), ()):
                edges |= {(writer, name) for writer in read if writer != name}
                placed.add(name)
                read = {name}
            writers[call.id] = read
    for before, layer in zip(root.layers, root.layers[1:]):
        if before.model == layer.model and not {before.name, layer.name} <= placed:
            edges.add((before.name, layer.name))
            known = False
    for model, feeding in sources.items():
        takers = [layer.name for layer in root.layers if layer.model == model]
        for source in feeding if takers else ():
            givers = [layer.name for layer in root.layers if layer.model == source]
            edges |= {(name, takers[0]) for name in givers[-1:]}
    return edges, known


def between_nodes(nodes: Sequence[Node], edges: set[tuple[str, str]]) -> set[tuple[int, int]]:
    """Edges between the nodes' indices, forwards only."""
    index = {layer.name: at for at, node in enumerate(nodes) for layer in node.layers}
    return {(index[a], index[b]) for a, b in edges if index[a] < index[b]}


def folded(nodes: Sequence[Node], edges: set[tuple[str, str]]) -> list[tuple[int, int]]:
    """A residual sum makes every block read all those before it, so only a node's nearest skip is kept."""
    pairs = sorted(between_nodes(nodes, edges), reverse=True)
    reach: dict[int, set[int]] = {at: set() for at in range(len(nodes))}
    kept, skipping = [], set[int]()
    for target in range(len(nodes)):
        for source in (a for a, b in pairs if b == target):
            if source not in reach[target]:
                kept.append((source, target))
                reach[target] |= {source} | reach[source]
            elif target not in skipping and -1 - source not in skipping:
                kept.append((source, target))
                skipping |= {target, -1 - source}
    return sorted(kept)
