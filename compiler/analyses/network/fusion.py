"""Stretches of weightless arithmetic that read better as one glyph."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ...data.network import Layer, Network
from .graph import weighted

_BETWEEN_SCORES = frozenset(
    {"math", "add", "multiply", "reshape", "slice", "pad", "concat", "reduce", "activation"}
)
_AFTER_SOFTMAX = frozenset({"math", "multiply", "reshape", "slice", "dropout"})
_REACH = 8
"""How many steps may lie between a softmax and the products on either side."""


def _consumers(network: Network) -> dict[str, list[Layer]]:
    found: dict[str, list[Layer]] = {layer.id: [] for layer in network.layers}
    for layer in network.layers:
        for operand in dict.fromkeys(layer.inputs):
            found[operand].append(layer)
    return found


def attention_steps(network: Network) -> list[list[str]]:
    """For each attention written out as product, softmax, product: its layers up to the last product."""
    softmaxes = [layer for layer in network.layers if layer.attrs.get("function") == "softmax"]
    consumers = _consumers(network) if softmaxes else {}
    found = []
    for softmax in softmaxes:
        scores = _back_to_products(network, softmax, _REACH + 4, {})
        weights = _on_to_product(consumers, softmax, _REACH)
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


def tangles(network: Network, hidden: Mapping[str, str], keep: Collection[str]) -> dict[str, str]:
    weighted
    return {}
