"""Stretches of weightless arithmetic that read better as one glyph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ...data.kinds import KINDS, MERGES
from ...data.network import Layer, Network
from .graph import IN_SUM, Graph, weighted

_BETWEEN_SCORES = frozenset(
    {"math", "add", "multiply", "reshape", "slice", "pad", "concat", "reduce", "activation"}
)
_AFTER_SOFTMAX = frozenset({"math", "multiply", "reshape", "slice", "dropout"})
_CONTAINERS = frozenset({"Sequential", "Module", "Functional", "Model", ""})
_REACH = 8
"""How many steps may lie between a softmax and the products on either side."""
_LONG_SUM = 3
_LARGE_CLUSTER = 6


def consumers(network: Network) -> dict[str, list[Layer]]:
    found: dict[str, list[Layer]] = {layer.id: [] for layer in network.layers}
    for layer in network.layers:
        for operand in dict.fromkeys(layer.inputs):
            found[operand].append(layer)
    return found


def attention_steps(network: Network) -> list[list[str]]:
    """For each attention written out as product, softmax, product: its layers up to the last product."""
    softmaxes = [layer for layer in network.layers if layer.attrs.get("function") == "softmax"]
    readers = consumers(network) if softmaxes else {}
    found = []
    for softmax in softmaxes:
        scores = _back_to_products(network, softmax, _REACH + 4, {})
        weights = _on_to_product(readers, softmax, _REACH)
        if scores and weights:
            found.append(list(dict.fromkeys(scores + weights)))
    return found


def _back_to_products(network: Network, layer: Layer, reach: int, seen: dict[str, list[str]]) -> list[str]:
    if layer.kind == "matmul":
        return [layer.id]
    if layer.id not in seen:
        seen[layer.id] = []
        if reach and layer.kind in _BETWEEN_SCORES:
            before = [_back_to_products(network, network.by_id[key], reach - 1, seen) for key in layer.inputs]
            if any(before):
                seen[layer.id] = list(dict.fromkeys([*(key for keys in before for key in keys), layer.id]))
    return seen[layer.id]


def _on_to_product(consumers: Mapping[str, list[Layer]], layer: Layer, reach: int) -> list[str]:
    for user in consumers[layer.id] if reach else ():
        if user.kind == "matmul":
            return [layer.id]
        if user.kind in _AFTER_SOFTMAX and (rest := _on_to_product(consumers, user, reach - 1)):
            return [layer.id, *rest]
    return []


def title_of(network: Network, layers: Sequence[Layer]) -> str:
    """For a run of no known form: the class of its module, or else the operations that it is made of."""
    module = network.module_by_id.get(layers[0].module or "")
    if module and module.cls not in _CONTAINERS:
        return module.cls.strip("_")
    names = list(
        dict.fromkeys(KINDS[layer.kind].lower() for layer in reversed(layers) if layer.kind in MERGES)
    )
    return "–".join(names).capitalize() or KINDS["math"]


def fused_merges(
    network: Network, hidden: Mapping[str, str], keep: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Make each cluster of weightless merges one glyph, its last: the layers to hide, and the titles."""
    graph = Graph(replace(network, hidden=hidden))

    def loose(key: str) -> bool:
        layer = graph.layers[key]
        return graph.faces[key] in MERGES and not (weighted(layer) or key in keep or "mark" in layer.attrs)

    # The last merge that each merge's result goes to, by way of merges alone.
    ends: dict[str, str] = {}
    clusters: dict[str, list[str]] = defaultdict(list)
    for key in reversed(graph.layers):
        if loose(key):
            later = {ends.get(user) for user in graph.consumers[key]}
            ends[key] = later.pop() or key if len(later) == 1 else key
            clusters[ends[key]].append(key)
    found: dict[str, str] = {}
    titles: dict[str, str] = {}
    for end, keys in clusters.items():
        if len(keys) < _LONG_SUM:
            continue
        sums = {end: None} if _is_sum(graph, end) else {}
        for key in keys if sums else ():
            if _is_sum(graph, key) and len(graph.consumers[key]) == 1 and graph.consumers[key][0] in sums:
                sums[key] = None
        terms = all(key in sums or graph.consumers[key][0] in sums for key in keys)
        if terms and len(sums) >= _LONG_SUM:
            found |= dict.fromkeys(list(sums)[1:], IN_SUM)
        elif len(keys) >= _LARGE_CLUSTER and not _is_cell(graph, end, keys):
            titles[end] = title_of(network, [graph.layers[key] for key in keys])
            found |= dict.fromkeys(keys[1:], f"in {titles[end]}")
    return found, titles


def _is_cell(graph: Graph, end: str, keys: Collection[str]) -> bool:
    """Sums of feature maps, set side by side, are the architecture itself: a searched cell."""
    return graph.faces[end] == "concat" and all(_is_sum(graph, key) for key in keys if key != end)


def _is_sum(graph: Graph, key: str) -> bool:
    return graph.faces[key] == "add" and not graph.layers[key].attrs.get("function")
