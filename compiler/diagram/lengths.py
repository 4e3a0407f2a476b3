"""Lengths of sequences as a figure writes them. One that netfig chose for the trace is T, not a number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..data.network import Dim, Layer, Network

OTHER_LENGTH = "T′"
"""A length that depends on T in a way that one trace does not show."""


class Lengths:
    """Follows each such length from its input, through strides and concatenations."""

    def __init__(self, network: Network) -> None:
        self._known: dict[str, Mapping[Dim, Dim]] = {}
        """For each layer, what to write for each length that occurs on the way to it."""
        self._written: dict[str, tuple[Layer, Layer]] = {}
        if any("length" in layer.attrs for layer in network.layers):
            for layer in network.layers:
                self._known[layer.id] = self._reached(network, layer)

    def written(self, layer: Layer) -> Layer:
        """The layer, with symbols in its shape."""
        known = self._known.get(layer.id)
        if not known or layer.shape is None:
            return layer
        if (last := self._written.get(layer.id)) and last[0] is layer:
            return last[1]
        axes = layer.axes.ljust(len(layer.shape))
        sizes = (known.get(size, size) if axis == "t" else size for size, axis in zip(layer.shape, axes))
        self._written[layer.id] = layer, replace(layer, shape=tuple(sizes))
        return self._written[layer.id][1]

    def _reached(self, network: Network, layer: Layer) -> Mapping[Dim, Dim]:
        known: dict[Dim, Dim] = {}
        for operand in layer.inputs:
            for size, text in self._known[operand].items():
                # A table that is cut to the traced length has that length too.
                if not isinstance(known.get(size), str):
                    known[size] = text
        for size in layer.sizes("t"):
            if "length" in layer.attrs:
                known[size] = str(layer.attrs["length"])
            elif size not in known:
                known[size] = self._derived(network, layer, size, known)
        return known

    def _derived(self, network: Network, layer: Layer, size: Dim, known: Mapping[Dim, Dim]) -> Dim:
        operands = [network.by_id[key] for key in layer.inputs]
        before = [(own, self._known[each.id][own]) for each in operands for own in each.sizes("t")[:1]]
        symbols = [text for _, text in before if isinstance(text, str)]
        if size == 1 or not isinstance(size, int) or not symbols:
            return size
        traced = [own for own, text in before if isinstance(text, str) and isinstance(own, int)]
        if layer.kind == "concat" and size >= sum(traced):
            terms = [f"{len(symbols)}T"] if symbols[1:] and set(symbols) == {"T"} else symbols
            return "+".join([*terms, str(size - sum(traced))]).removesuffix("+0")
        if layer.attrs.get("stride") and len(traced) == 1 and symbols[0].partition("/")[0] == "T":
            factor, rest = divmod(traced[0], size)
            if factor > 1 and not rest:
                return f"T/{factor * int(symbols[0].partition('/')[2] or 1)}"
        return OTHER_LENGTH
