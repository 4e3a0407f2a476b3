"""The graph of the layers that are drawn. A path through hidden layers is an edge."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from ...data.facts import called
from ...data.kinds import KINDS
from ...data.network import Layer, Network

IN_ATTENTION = "in attention"
"""The reason given for the steps of softmax(QKᵀ)V. Its last product is drawn, and stands for them all."""

IN_GLUE = "in glue"
"""The reason that frozen networks of version 1 give for a cluster of weightless merges."""

ADDED_CHANNELS = "constant extra channels"
"""The reason given for padding that widens a value, such as a step's time beside a state."""

RANDOM_SELECTION = "random selection"
"""The reason given for a slice whose indices are drawn at random."""

IN_SUM = "partial sum"
"""The reason given for all but the last step of a + b + c + d."""


class Graph:
    """Visible layers in running order, each with its distinct inputs, its consumers and its face.

    A face is what a glyph says of its layer: mostly the kind, but "depthwise" or "separable" for
    such a convolution, "core" for attention with no weights, the form of a layer that has one, and
    "custom:Name" for an unknown layer or an unknown run of operations.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.layers: dict[str, Layer] = {}
        self.inputs: dict[str, tuple[str, ...]] = {}
        self.faces: dict[str, str] = {}
        self.chained: dict[str, str] = {}
        """Concatenations that are drawn as extending an earlier one, and that earlier one."""
        self.indices: set[tuple[str, str]] = set()
        """The edges that carry only indices, lengths or masks. They come from the side."""
        hidden = network.hidden or {}
        sources: dict[str, tuple[str, ...]] = {}
        as_indices: dict[str, frozenset[str]] = {}
        absorbs: dict[str, str] = {}
        opened = {layer.attrs.get("part_of") for layer in network.layers if layer.id not in hidden}
        for layer in network.layers:
            operands = drawn_inputs(layer) if layer.id not in opened else layer.inputs
            if len(operands) == 1:
                reached = sources[operands[0]]
            else:
                reached = tuple(dict.fromkeys(s for operand in operands for s in sources[operand]))
            indices = _indices(layer, operands, sources, as_indices)
            absorbed = (
                next((absorbs[key] for key in layer.inputs if key in absorbs), None) if absorbs else None
            )
            if layer.id in hidden:
                sources[layer.id] = reached
                if indices:
                    as_indices[layer.id] = indices
                reason = hidden[layer.id] if hidden[layer.id] in (IN_ATTENTION, IN_GLUE) else absorbed
                if reason:
                    absorbs[layer.id] = reason
                continue
            sources[layer.id] = (layer.id,)
            self.layers[layer.id], self.inputs[layer.id] = layer, reached
            self.faces[layer.id] = _face(layer, absorbed, layer.id in opened)
            self.indices.update((source, layer.id) for source in indices)
        self._chain_concatenations()
        self.position = {key: index for index, key in enumerate(self.layers)}

    def _chain_concatenations(self) -> None:
        """Draw cat(a, b, c) after cat(a, b) as cat(cat(a, b), c): the same tensor, in far fewer edges.

        This turns a densely connected block into a chain of like blocks.
        """
        seen: dict[tuple[object, frozenset[str]], str] = {}
        for key, layer in self.layers.items():
            operands = self.inputs[key]
            if layer.kind != "concat" or len(operands) != len(layer.inputs):
                continue
            place = layer.resolution
            for rest, newest in ((operands[:-1], operands[-1:]), (operands[1:], operands[:1])):
                earlier = seen.get((place, frozenset(rest)))
                if earlier is not None and len(rest) > 1:
                    self.inputs[key], self.chained[key] = (earlier, *newest), earlier
                    break
            seen[place, frozenset(operands)] = key

    @cached_property
    def consumers(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {key: [] for key in self.layers}
        for key, inputs in self.inputs.items():
            for source in inputs:
                found[source].append(key)
        return found

    @cached_property
    def has_attention(self) -> bool:
        return any(face in ("attention", "core") for face in self.faces.values())

    @cached_property
    def mixes_tokens(self) -> bool:
        """Whether it is a transformer, or is built like one around a scan or linear attention."""
        return self.has_attention or any(face in ("scan", "linear_attention") for face in self.faces.values())

    def look(self, key: str) -> str:
        """The face, with any mark on the layer. Layers that look different never share a definition."""
        mark = self.layers[key].attrs.get("mark")
        return f"{self.faces[key]}!{mark}" if mark else self.faces[key]


def drawn_inputs(layer: Layer) -> tuple[str, ...]:
    """Its inputs, less the indices that are made from its own data."""
    own = layer.attrs.get("own_indices")
    return tuple(key for key in layer.inputs if key not in own) if own else layer.inputs


def _indices(
    layer: Layer,
    operands: tuple[str, ...],
    sources: Mapping[str, tuple[str, ...]],
    as_indices: Mapping[str, frozenset[str]],
) -> frozenset[str]:
    """The visible layers that reach a layer only as indices."""
    stated = layer.attrs.get("indices", ())
    if not stated and as_indices.keys().isdisjoint(operands):
        return frozenset()
    data = {
        s for key in operands if key not in stated for s in sources[key] if s not in as_indices.get(key, ())
    }
    return frozenset(s for key in operands for s in sources[key] if s not in data)


def _face(layer: Layer, absorbed: str | None, opened: bool) -> str:
    """A layer stands for its form only while the form's other layers are hidden."""
    if (form := layer.attrs.get("form")) and not opened:
        return f"custom:{called(layer)}" if form == "custom" else str(form)
    if layer.kind == "matmul" and absorbed == IN_ATTENTION:
        return "core"
    if absorbed == IN_GLUE and not weighted(layer) and layer.kind != "output":
        return f"custom:{KINDS['math']}"
    if layer.kind == "attention" and not weighted(layer):
        return "core"
    if layer.kind == "conv":
        return next((face for face in ("depthwise", "separable") if layer.attrs.get(face)), "conv")
    return f"custom:{layer.op or layer.id}" if layer.kind == "custom" else layer.kind


def weighted(layer: Layer) -> bool:
    return layer.params > 0 or "shares" in layer.attrs
