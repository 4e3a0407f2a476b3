"""Floating-point operations of the nodes that multiply matrices. A multiply-add counts as two."""

from __future__ import annotations

from typing import Any

from . import operators as ops
from .graph import Node
from .shapes import einsum_sizes, factors
from .sizes import Extent, divide, product


def count_flops(node: Node, batch: Extent) -> int | None:
    """For one sample. None where it depends on a symbol other than the batch."""
    if not node.sound or node.runs is None or any(each.shape is None for each in node.operands[:3]):
        return None
    multiplies = None if node.result.shape is None else _multiplies(node)
    if multiplies is None:
        return None
    count = divide(2 * multiplies * node.runs, batch or 1)
    return int(count) if isinstance(count, int | float) else None


def _multiplies(node: Node) -> Any:
    shapes: list[Any] = [each.shape for each in node.operands]
    result: Any = node.result.shape
    if node.op in ops.CONVS:
        return product(shapes[0] if node.op == "ConvTranspose" else result) * product(shapes[1][1:])
    if node.op in ("MatMul", "Gemm"):
        return product(result) * (factors(node)[0] or (1,))[-1]
    if node.op == "Einsum" and len(shapes) == 2:
        return product(einsum_sizes(node).values())
    if node.op in ops.RECURRENT:
        return product(shapes[0][:2]) * (product(shapes[1]) + product(shapes[2]))
    if node.op == "Attention" and "width" in node.attrs:
        return 2 * product(result) * (shapes[1] if node.operand(1) else result)[1]
    if node.op == "Attention" and node.operand(1):
        return (product(shapes[0]) + product(result)) * shapes[1][-2]
    return None
