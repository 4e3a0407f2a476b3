"""What each operator says about the meaning of its operands' and results' axes."""

from __future__ import annotations

from ...shapes.axes import OPEN, aligned, image_axes, with_new, without
from ...shapes.axis_solver import AxisSolver, Value
from ...shapes.operations import einsum_terms
from ...shapes.symbolic import shown
from . import operators as ops
from .fusion import vector_axis
from .graph import Graph, Node, Tensor
from .rearranging import squeezed_axes

_ON_IMAGES = ops.CONVS | {*ops.POOLS, *ops.GLOBAL_POOLS, "LRN", "DepthToSpace", "SpaceToDepth", "MaxUnpool"}
_CHANNELS_SECOND = ("BatchNormalization", "InstanceNormalization", "GroupNormalization")


def find_axes(graph: Graph) -> dict[Tensor, str]:
    finder = _Finder()
    for tensor in (*graph.inputs.values(), *graph.queries):
        finder.value(tensor)
    for node in graph.nodes:
        for result in node.outputs:
            finder.value(result)
        if node.sound and node.operands:
            finder.tell(node)
    # A mask has the shape of the token ids, though nothing that reads it says what its axes are.
    tokens = {tensor.shape for tensor, value in finder.values.items() if value.axes == "bt"}
    for tensor in graph.inputs.values():
        if tensor.shape in tokens:
            finder.expect(tensor, "bt")
    finder.solver.solve()
    axes = {tensor: value.axes for tensor, value in finder.values.items()}
    for tensor in graph.outputs.values():
        if statistic := _restored(tensor, axes):
            axes[tensor] = axes[statistic]
    return axes


def _restored(output: Tensor, axes: dict[Tensor, str]) -> Tensor | None:
    """A mean or a spread for each channel that a forecast gets back. It tells where the channels are."""
    node = output.node
    for each in node.traced if node and node.op in ("Add", "Mul") and output.rank == 3 else ():
        if axes.get(each) == "btc" and each.shape and output.shape and each.shape[1] == 1 != each.shape[2]:
            return each
    return None


def _only(rank: int | None, axis: int, letter: str) -> str:
    return "".join(letter if at == axis % (rank or 1) else OPEN for at in range(rank or 0))


class _Finder:
    def __init__(self) -> None:
        self.solver = AxisSolver(channels_last=False)
        self.values: dict[Tensor, Value] = {}

    def value(self, tensor: Tensor) -> Value:
        if tensor not in self.values:
            self.values[tensor] = self.solver.value(shown(tensor.shape))
        return self.values[tensor]

    def expect(self, tensor: Tensor, axes: str) -> None:
        if tensor.traced:
            self.solver.expect(self.value(tensor), axes)

    def link(self, source: Tensor, target: Tensor, pairs: list[tuple[int, int]] | None = None) -> None:
        if source.traced:
            self.solver.link(self.value(source), self.value(target), pairs)

    def tell(self, node: Node) -> None:
        op, first, result = node.op, node.first, node.result
        rank, made = first.rank or 0, result.rank or 0
        last = bool(node.attrs.get("channels_last"))
        if op in _ON_IMAGES:
            self.expect(first, image_axes(rank, last))
            self.expect(result, image_axes(made, last))
        elif op in ops.NORMS:
            self._norm(node)
        elif op in ("MatMul", "Gemm"):
            self._product(node)
        elif op == "Einsum" and result.shape is not None:
            terms, letters = einsum_terms(node.attrs["equation"], [each.rank or 0 for each in node.operands])
            for term, operand in zip(terms, node.operands):
                self.link(operand, result, [(term.index(x), at) for at, x in enumerate(letters) if x in term])
        elif op in ops.RECURRENT:
            batch_first = node.attrs.get("layout")
            self.expect(first, "btc" if batch_first else "tbc")
            for each, axes in zip(
                node.outputs, ("bt?c", "b?c", "b?c") if batch_first else ("t?bc", "?bc", "?bc")
            ):
                self.expect(each, axes)
        elif op == "Attention":
            self.expect(result, "btc" if made == 3 else "b?tc")
        elif op == "Transpose":
            self.link(first, result, [(old, new) for new, old in enumerate(ops.permutation(node))])
        elif op == "Squeeze":
            self.link(first, result, without(rank, squeezed_axes(node) or ()))
        elif op == "Unsqueeze":
            self.link(first, result, with_new(made, squeezed_axes(node) or ()))
        elif op in ops.REGROUPS and first.traced and rank and made:
            self.solver.reshape(self.value(first), self.value(result))
        elif op in ops.REDUCTIONS and rank != made:
            self.link(first, result, without(rank, ops.reduced_axes(node) or ()))
        elif op in ("Gather", "Step") and rank and result.shape is not None:
            self._gather(node)
        else:
            self._alike(node)

    def _alike(self, node: Node) -> None:
        """Results are laid out as the operands of their rank are. A mask that is stretched has no say."""
        operands = node.traced if node.op in ops.BROADCASTING or node.op == "Concat" else node.traced[:1]
        for result in node.outputs:
            full = [each for each in operands if each.shape == result.shape]
            for operand in full or [each for each in operands if each.rank == result.rank]:
                self.link(operand, result)

    def _norm(self, node: Node) -> None:
        first, rank = node.first, node.first.rank
        self.link(first, node.result)
        if "over" in node.attrs:  # It was written out, so only its weights tell where the channels are.
            channels = next((vector_axis(each, rank) for each in node.attrs["scales"]), None)
        elif node.op in _CHANNELS_SECOND:
            channels = -1 if node.attrs.get("channels_last") else 1
        else:
            channels = -1 if node.attrs.get("axis", -1) in (-1, (rank or 0) - 1) else None
        if channels is not None:
            self.expect(first, _only(rank, channels, "c"))
            self.expect(node.result, _only(rank, channels, "c"))

    def _product(self, node: Node) -> None:
        (left, right), result = node.operands[:2], node.result
        made, flipped = result.rank or 0, node.attrs.get("transA")
        if not flipped:
            self.link(left, result, aligned(left.rank or 0, made)[1:])
        if not right.traced:
            self.expect(left, _only(left.rank, -2 if flipped else -1, "c"))
            self.expect(result, _only(made, -1, "c"))
        elif (rank := right.rank or 0) > 1 and made > 1:
            columns = [(rank - (2 if node.attrs.get("transB") else 1), made - 1)]
            self.link(right, result, columns + aligned(rank, made)[2:])

    def _gather(self, node: Node) -> None:
        data, result = node.first, node.result
        rank, made = data.rank or 0, result.rank or 0
        axis, count = node.attrs.get("axis", 0) % rank, made - rank + 1
        if data.traced:
            after = [(at, at + count - 1) for at in range(axis + 1, rank)]
            self.link(data, result, [(at, at) for at in range(axis + (count == 1))] + after)
        elif rank == 2 and axis == 0:
            self.expect(result, _only(made, -1, "c"))
            self.expect(node.operands[1], "bt")
            self.link(node.operands[1], result, [(at, at) for at in range(count)])
