"""Nodes that were one layer before the export: a product and its bias, a norm and its scale."""

from __future__ import annotations

from math import prod

from . import operators as ops
from .decomposed import fuse_curves
from .graph import Graph, Node, Tensor, Weight
from .weights import Parameters, is_blank_vector, is_vector


def fuse(graph: Graph, parameters: Parameters) -> None:
    fuse_curves(graph, parameters)
    fuser = _Fuser(graph, parameters)
    for node in graph.nodes:
        if node in fuser.gone or not node.sound:
            continue
        if node.op in ops.PRODUCTS and len(node.traced) == 1 and parameters.of(node):
            fuser.dense(node)
        elif node.op in ops.CONVS and node.operand(2) is None:
            fuser.take(node, "Add", -1 if node.attrs.get("channels_last") else 1)
        elif node.op in ops.NORMS:
            fuser.norm(node)
        elif node.op == "Mul":
            fuser.scale_and_shift(node)
    graph.nodes = [node for node in graph.nodes if node not in fuser.gone]


def vector_axis(vector: Tensor, rank: int | None, node: Node | None = None) -> int | None:
    """The axis of a tensor of that rank along which a vector is applied. None if it has one element."""
    shape = vector.shape or ()
    at = next((at for at, size in enumerate(shape) if size != 1), None)
    if at is None or rank is None:
        return None
    if node is not None and node.attrs.get("broadcast") and "axis" in node.attrs:  # before opset 7
        return int(node.attrs["axis"] + at)
    return rank - len(shape) + at


class _Fuser:
    def __init__(self, graph: Graph, parameters: Parameters) -> None:
        self.parameters, self.readers = parameters, graph.readers()
        self.gone: set[Node] = set()

    def follower(self, node: Node, op: str) -> Node | None:
        readers = self.readers.get(node.result, [])
        only = readers[0] if len(readers) == 1 else None
        return only if only is not None and only.op == op and only.sound and len(only.traced) == 1 else None

    def leader(self, node: Node, op: str) -> Node | None:
        before = node.first.node
        alone = before is not None and node.first.traced and len(self.readers[node.first]) == 1
        return before if alone and before and before.op == op and len(before.traced) == 1 else None

    def absorb(self, node: Node, follower: Node) -> None:
        node.outputs = [follower.result, *node.outputs[1:]]
        follower.result.node = node
        self.gone.add(follower)

    def bypass(self, node: Node, leader: Node) -> None:
        node.inputs[0] = leader.first
        self.readers[leader.first] = [node if each is leader else each for each in self.readers[leader.first]]
        self.gone.add(leader)

    def vector(self, node: Node | None, axis: int | None) -> Tensor | None:
        """The weights that a node applies along one axis, or along any if `axis` is None."""
        others = [each for each in node.operands if not each.traced] if node else []
        if node is None or len(others) != 1 or not is_vector(others[0].shape) or not others[0].weights:
            return None
        vector, data = others[0], node.traced[0]
        if vector.random and vector.rank != 1:  # Noise for a batch of one is no bias.
            return None
        if data.shape is None:
            return vector if vector.rank else None
        along = vector_axis(vector, data.rank, node)
        if node.result.rank != data.rank or not data.shape:
            return None
        if along is None:  # One number is a bias only where there is one channel.
            return vector if vector.rank and axis is not None and data.shape[axis] == 1 else None
        return vector if axis is None or along == axis % len(data.shape) else None

    def take(self, node: Node, op: str, axis: int | None) -> list[Weight]:
        """Fuse the next node into this one, if it adds or multiplies by a vector of weights."""
        follower = self.follower(node, op)
        weights = self.parameters.placed(self.vector(follower, axis))
        if follower is not None and weights:
            node.held += weights
            self.absorb(node, follower)
        return weights

    def dense(self, node: Node) -> None:
        biased = len(self.parameters.of(node)) > 1
        if not biased:
            biased = bool(self.take(node, "Add", -1))
        # Gemm takes only matrices, so exporters flatten a sequence before it and restore it after.
        before, after = (
            self.leader(node, "Reshape") or self.leader(node, "Flatten"),
            self.follower(node, "Reshape"),
        )
        if before is None or after is None or node.op == "Einsum":
            return
        old, flat, new = before.first.shape, node.first.shape, after.result.shape
        if not (old and flat and new and len(flat) == 2 < min(len(old), len(new))):
            return
        if prod(new[:-1]) != flat[0] or node.attrs.get("transA"):
            return
        node.first.shape = (*new[:-1], flat[1])
        if node.first.shape == old:
            self.bypass(node, before)
        self.absorb(node, after)
        node.op = "MatMul"
        if not biased:
            self.take(node, "Add", -1)

    def norm(self, node: Node) -> None:
        if node.op == "InstanceNormalization":
            self._group_norm(node)
        own = self.parameters.of(node)
        if own and node.op != "BatchNormalization":
            return
        axis = (-1 if node.attrs.get("channels_last") else 1) if node.op == "BatchNormalization" else None
        scaled, shifted = self.take(node, "Mul", axis), self.take(node, "Add", axis)
        # Caffe's batch norm learns nothing and leaves that to a Scale layer.
        if scaled and shifted and all(is_blank_vector(w, self.parameters.store, unread=True) for w in own):
            node.inputs = node.inputs[:1]

    def _group_norm(self, node: Node) -> None:
        """torch exports it as an instance norm of the groups."""
        before, after = self.leader(node, "Reshape"), self.follower(node, "Reshape")
        if before is None or after is None or node.first.rank != 3:
            return
        old, new = before.first.shape, after.result.shape
        if old is None or new is None or (old == new and prod(old[:1]) == prod((node.first.shape or ())[:1])):
            self.bypass(node, before)
            self.absorb(node, after)
            node.op = node.label = "GroupNormalization"
            node.inputs = node.inputs[:1]

    def scale_and_shift(self, node: Node) -> None:
        """A batch norm whose statistics were folded into its weights."""
        scale = self.vector(node, None) if len(node.traced) == 1 else None
        if scale is None or not self.parameters.learned(scale):
            return
        follower = self.follower(node, "Add")
        shift = self.vector(follower, vector_axis(scale, node.result.rank, node))
        if follower is not None and shift is not None and self.parameters.learned(shift):
            self.absorb(node, follower)
            node.held = [*self.parameters.learned(scale), *self.parameters.learned(shift)]
            node.op = node.label = "BatchNormalization"
            node.inputs, node.attrs = [*node.traced], {"scales": [scale], "over": None}
