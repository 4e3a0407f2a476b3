"""Learned queries, which go through layers before they meet the data.

Nothing that is made from them depends on an input, so they and their projection would count as the weights
of one dense layer on the keys.
"""

from __future__ import annotations

from . import operators as ops
from .graph import Graph, Node, Tensor
from .weights import Parameters

_ELEMENTWISE = ("Add", "Mul", "Div")
_PASSING = ops.RESHAPES | ops.SLICES | {*_ELEMENTWISE, *ops.NORMS, "MatMul", "Gemm"}


def trace_queries(graph: Graph, parameters: Parameters) -> None:
    """Treat them as data from here on. The graph must still have its constant nodes."""
    for node in graph.nodes:
        scores = _scores(node.first) if node.op == "Softmax" and node.sound else None
        if scores and (root := _projected(scores.first)) and (weights := parameters.learned(root)):
            graph.queries[root] = weights[0]
    for root in graph.queries:
        root.traced, root.weights = True, ()
    made = set(graph.queries)
    for node in graph.nodes if made else ():
        if node.op not in ops.OF_SHAPE_ONLY and not made.isdisjoint(node.operands):
            for result in node.outputs:
                result.traced, result.weights = True, ()
            made.update(node.outputs)


def _scores(tensor: Tensor) -> Node | None:
    """The product behind a softmax, if only its second operand is data."""
    node = tensor.node
    while node and node.op in _ELEMENTWISE and node.traced:
        node = node.traced[0].node
    return node if node and node.op == "MatMul" and node.traced and not node.first.traced else None


def _projected(tensor: Tensor) -> Tensor | None:
    """The stored tensor that this one is a dense layer's result of."""
    projected = False
    while (node := tensor.node) and node.op in _PASSING:
        projected |= node.op in ops.PRODUCTS
        operands = node.operands if node.op in _ELEMENTWISE else node.operands[:1]
        tensor = max(operands, key=lambda each: sum(weight.size for weight in each.weights))
    return tensor if projected and not node and (tensor.rank or 0) > 1 else None
