"""From the fused graph to a Network of layers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from ...data.network import Layer, Module, Network
from ...shapes.symbolic import Extent, shown
from . import operators as ops
from .axes import find_axes
from .experts import opened
from .flops import count_flops
from .graph import Graph, Node, Tensor, Weight
from .kinds import classify, fixed_operands, is_lookup, learned_operands
from .masks import Masks
from .naming import Names
from .weights import Parameters, is_blank_vector, quantised_as

_NUMBERED = re.compile(r"([a-z_]+_)?\d+")
"""What torch calls an output that its author did not name: "495", "linear_21"."""


def to_network(graph: Graph, parameters: Parameters, name: str) -> Network:
    builder = _Builder(graph, parameters)
    for key, tensor in graph.inputs.items():
        builder.add_port("input", key, tensor)
    for node in graph.nodes:
        builder.add_node(node)
    for place, (key, tensor) in enumerate(graph.outputs.items()):
        if tensor.traced:
            made_up = graph.from_torch and _NUMBERED.fullmatch(key)
            if made_up and len(graph.outputs) == 1:
                builder.add_port("output", "output", tensor)
            else:
                # Drawn, "23" would read as a size.
                builder.add_port("output", key, tensor, f"output.{place}" if key.isdigit() else "")
    return Network(
        layers=tuple(builder.layers),
        name=name,
        params=sum(layer.params for layer in builder.layers),
        modules=(*builder.names.all_modules, *builder.experts),
        notes=tuple(graph.notes),
    )


class _Builder:
    def __init__(self, graph: Graph, parameters: Parameters) -> None:
        self.parameters, self.readers = parameters, graph.readers()
        self.axes, self.masks = find_axes(graph), Masks(graph, parameters)
        self.queries = graph.queries
        self.experts: list[Module] = []
        self.kinds = {
            node: classify(
                node, self.axes.get(node.first, "") if node.operands else "", parameters, self.masks
            )
            for node in graph.nodes
        }
        self.names = Names({node: kind for node, (kind, _) in self.kinds.items()})
        self.layers: list[Layer] = []
        self.producer: dict[Hashable, str] = {}
        self.counted: dict[Hashable, str] = {}
        self.first_reader: dict[Weight, str] = {}
        self.tables: list[Weight] = []
        self.batch = self._batch(graph)

    def _batch(self, graph: Graph) -> Extent:
        for tensor in graph.inputs.values():
            if tensor.shape and "b" in self.axes[tensor]:
                return tensor.shape[self.axes[tensor].index("b")]
        return 1

    def add_port(self, kind: str, name: str, tensor: Tensor, called: str = "") -> None:
        key = self.names.fresh(name or kind)
        inputs = (self.producer[tensor],) if kind == "output" else ()
        attrs = {"name": called or name}
        self.layers.append(
            Layer(key, kind, inputs, shown(tensor.shape), self.axes[tensor], op=kind, attrs=attrs)
        )
        self.producer.setdefault(tensor, key)

    def add_node(self, node: Node) -> None:
        kind, attrs = self.kinds[node]
        learned = learned_operands(node, self.parameters)
        fixed = fixed_operands(node, self.parameters, self.masks)
        apart = {weight for tensor in (*learned, *fixed) for weight in tensor.weights}
        weights = [weight for weight in self.parameters.of(node) if weight not in apart]
        if kind == "dense":
            weights = [self._tied(weight) for weight in weights]
        elif kind == "embedding":
            self.tables += weights
        module = self.names.module(node, tuple(weights))
        inputs = {}
        for tensor in node.operands:
            if tensor in self.queries and tensor not in self.producer:
                self._add_queries(tensor, node, module)
            if tensor.traced:
                inputs[tensor] = self.producer[tensor]
            elif tensor in learned and node.op in ops.CONVS:
                inputs[tensor] = self._start(tensor, node, module)
            elif tensor in learned:
                inputs[tensor] = self._learned(tensor, node, module)
            elif tensor in fixed:
                inputs[tensor] = self._fixed(tensor, node, module)
        attrs = {**self.masks.facts.get(node, {}), **attrs, **self._operand_attrs(node, inputs)}
        if kind in ("dense", "conv", "deconv", "embedding", "recurrent", "experts"):
            attrs |= quantised_as(weights)
        read = [result for result in node.outputs if result in self.readers]
        flops = count_flops(node, self.batch)
        # The parts of a split go separate ways, and may differ in size.
        for results in [[each] for each in read] if node.op == "Split" else [read]:
            key = self.names.layer(node, (weight.name for weight in weights))
            params, shares = self._count(key, weights, node)
            own = {**attrs, **shares, **({"node": node.name} if node.name and node.name != key else {})}
            shape, axes = shown(results[0].shape), self.axes[results[0]]
            if own.get("computed_kernel") and shape and self._groups_samples(node):
                own = {name: value for name, value in own.items() if name not in ("groups", "depthwise")}
                shape = (node.attrs["group"], int(shape[1] or 0) // node.attrs["group"], *shape[2:])
            sources = tuple(dict.fromkeys(inputs.values()))
            layer = Layer(key, kind, sources, shape, axes, params, node.label, module, own, flops)
            layers = opened(layer, node, self.names.fresh) if kind == "experts" else [layer]
            if len(layers) > 1:
                self.experts.append(Module(str(layers[0].module), "Expert", module))
            self.layers += layers
            self.producer.update(dict.fromkeys(results, key))

    def _add_queries(self, tensor: Tensor, reader: Node, module: str | None) -> None:
        weight = self.queries[tensor]
        key = self.producer[tensor] = self.names.fresh(weight.name)
        params, shares = self._count(key, [weight], reader)
        shape, axes = shown(tensor.shape), self.axes[tensor]
        self.layers.append(Layer(key, "parameter", (), shape, axes, params, "Parameter", module, shares))

    def _groups_samples(self, node: Node) -> bool:
        """Whether each sample is made a group so that it can have its own kernel. The model has no groups."""
        shape = node.result.shape or ()
        folded = len(shape) > 2 and shape[0] == 1 and isinstance(shape[1], int)
        return folded and isinstance(self.batch, int) and node.attrs.get("group") == self.batch > 1

    def _start(self, tensor: Tensor, reader: Node, module: str | None) -> str:
        """A learned map that a convolution reads, with the size that it has before it is upsampled."""
        made = tensor.node
        if made and made.op == "Reshape" and made.first.rank == tensor.rank and self._groups_samples(reader):
            return self._start(made.first, reader, module)
        if not made or made.op not in ops.RESIZES:
            return self._learned(tensor, reader, module)
        source = self._start(made.first, reader, module)
        kind, attrs = classify(made, "", self.parameters, self.masks)
        key, axes = self.names.fresh(made.label.lower()), self._axes_beside(tensor, reader)
        self.layers.append(
            Layer(key, kind, (source,), shown(tensor.shape), axes, 0, made.label, module, attrs)
        )
        return key

    def _operand_attrs(self, node: Node, inputs: dict[Tensor, str]) -> dict[str, Any]:
        """What a layer's inputs are to it, where their order does not tell."""
        indices = node.traced[1:] if node.op == "RotaryEmbedding" else self.masks.indices(node)
        data = {key for tensor, key in inputs.items() if tensor not in indices}
        found = {"indices": [*dict.fromkeys(inputs[each] for each in indices if inputs[each] not in data)]}
        if node.op == "Attention":
            reads = [
                inputs.get(node.operand(slot) or node.operand(min(slot, 1)) or node.first)
                for slot in range(3)
            ]
            found["reads"] = [str(key) for key in reads] if all(reads) and len({*inputs.values()}) > 1 else []
        return {name: keys for name, keys in found.items() if keys}

    def _fixed(self, tensor: Tensor, reader: Node, module: str | None) -> str:
        if tensor not in self.producer:
            kind = "noise" if tensor.random else "constant"
            key = self.names.fresh(f"{module}.{kind}" if module else kind)
            axes = self._axes_beside(tensor, reader)
            if self.parameters.is_pattern(tensor):  # Nothing shows that its rows stand for positions.
                axes = "?" * len(axes)
            layer = Layer(key, kind, (), shown(tensor.shape), axes, 0, kind.capitalize(), module)
            self.layers.append(layer)
            if spread := self.parameters.learned(tensor):
                key = self.names.fresh(spread[0].name)
                params, shares = self._count(key, spread, reader)
                op = tensor.node.label if tensor.node else ""
                self.layers.append(
                    Layer(key, "math", (layer.id,), layer.shape, axes, params, op, module, shares)
                )
            self.producer[tensor] = key
        return self.producer[tensor]

    def _axes_beside(self, tensor: Tensor, reader: Node) -> str:
        """It is laid out like the data that it joins."""
        around, rank = self.axes[reader.result], tensor.rank or 0
        return around[len(around) - rank :] if len(around) >= rank else "?" * rank

    def _learned(self, tensor: Tensor, reader: Node, module: str | None) -> str:
        weights = self.parameters.learned(tensor)
        identity = frozenset(weights)
        if identity not in self.producer:
            lookup = is_lookup(tensor)
            key = self.names.fresh(weights[0].name.removesuffix(".weight") if lookup else weights[0].name)
            params, shares = self._count(key, weights, reader)
            axes = self._axes_beside(tensor, reader)
            layer = Layer(
                key, "parameter", (), shown(tensor.shape), axes, params, "Parameter", module, shares
            )
            self.layers.append(replace(layer, kind="embedding", op="Gather") if lookup else layer)
            self.producer[identity] = key
        return self.producer[identity]

    def _tied(self, weight: Weight) -> Weight:
        return next((table for table in self.tables if self.parameters.is_transpose(weight, table)), weight)

    def _count(self, key: str, weights: list[Weight], node: Node) -> tuple[int, dict[str, Any]]:
        """The parameters that no earlier layer has counted, and the layer that counted the others."""
        params, attrs = 0, dict[str, Any]()
        owner = node.scope[-1].path if node.scope and node.scope[-1].cls else ""
        for weight in dict.fromkeys(weights):
            identity: Hashable = weight
            # torch's exporter stores equal tensors once, and the norms of an untrained model are all equal.
            elsewhere = self.first_reader.setdefault(weight, owner) != owner
            if elsewhere and self.parameters.from_torch and is_blank_vector(weight, self.parameters.store):
                identity = (weight, owner)
            if identity in self.counted:
                attrs.setdefault("shares", self.counted[identity])
            else:
                self.counted[identity] = key
                params += weight.distinct or weight.size
        return params, attrs
