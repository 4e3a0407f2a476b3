"""Which stored tensors are parameters.

ONNX does not say. Filters, matrices and the scales of norms are known by where they are used. What is
added or multiplied elsewhere is judged by its type, its name and its contents.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from onnx import TensorProto, numpy_helper

from . import operators as ops
from .files import Store
from .graph import FLOAT, FLOATS, QUANTISED, Graph, Node, Tensor, Weight

_EXPORTER_NAME = re.compile(
    r"onnx::.*|/.*|(val|const|Constant)[\w.]*\d.*|\d+|[a-z_]+_\d+|unsqueeze|expand|cos|sin|"
)
_LARGEST_INSPECTED = 1 << 22
_MASKED = -100
"""Masks push scores down by at least this much."""

_SLOTS: dict[str, Sequence[int]] = {
    **dict.fromkeys(("Conv", "ConvTranspose"), (1, 2)),
    **dict.fromkeys(ops.PRODUCTS, range(8)),
    **dict.fromkeys(ops.NORMS, (1, 2)),
    **dict.fromkeys(ops.RECURRENT, (1, 2, 3, 7)),
    "DeformConv": (1, 3),
    "Experts": range(2, 9),
    "PRelu": (1,),
}
"""The operands that are weights whatever they hold. Running means and variances are not among them."""
_FIRST_ONLY = ops.RESHAPES | ops.SLICES | ops.RESIZES | {"Pad", *ops.REDUCTIONS}
_NEVER_LEARNED = (
    ops.OF_SHAPE_ONLY | ops.COMPARISONS | {"Sin", "Cos", "Range", "RotaryEmbedding", "Dropout", "Clip"}
)


def is_vector(shape: Iterable[Any] | None) -> bool:
    return shape is not None and sum(size != 1 for size in shape) < 2


def type_name(dtype: int) -> str | None:
    """For the types that weights are quantised to: "int8", "uint4", "float8"."""
    name = TensorProto.DataType.Name(dtype) if dtype in QUANTISED | FLOATS else ""
    narrow = re.match(r"U?INT\d|FLOAT[48](?=E)", name)
    return narrow[0].lower() if narrow else None


def quantised_as(weights: Iterable[Weight]) -> dict[str, Any]:
    """The attribute of a layer with these weights. Its largest decides."""
    largest = max(weights, key=lambda weight: weight.size, default=None)
    name = largest and (largest.packed or type_name(largest.dtype))
    return {"quantised": name} if name else {}


def _is_sinusoid(array: np.ndarray) -> bool:
    """Each row of such a table pairs a sine with its cosine. A class token's row is left at zero."""
    width = array.shape[-1] if array.ndim else 0
    if width < 4 or array.size < 3 * width or not np.abs(array).max() <= 1.001:
        return False
    norms = np.square(array.reshape(-1, width)).sum(1)
    return bool(np.allclose(norms[int(norms[0] == 0) :], width / 2, rtol=2e-3))


def _data(node: Node) -> list[Tensor]:
    """The operands that the result is made of, without those that give sizes or positions."""
    return [] if node.op in _NEVER_LEARNED else node.operands[:1] if node.op in _FIRST_ONLY else node.operands


def inherited(node: Node, store: Store) -> tuple[Weight, ...]:
    """The stored tensors behind the result of a node that reads nothing traced."""
    if node.op == "ConstantOfShape":
        return _filled(node)
    found = tuple(dict.fromkeys(weight for each in _data(node) for weight in each.weights))
    if node.op == "Identity" and len(found) == 1 and is_blank_vector(found[0], store, unread=True):
        # torch stores equal tensors once, and all the biases of an untrained model are equal.
        return (replace(found[0], name=node.result.name),)
    return found


def _filled(node: Node) -> tuple[Weight, ...]:
    """A model that is shared without its weights fills each with one number."""
    shape: Any = node.result.shape
    if node.first.node is not None or not shape or not all(isinstance(size, int) for size in shape):
        return ()
    fill = numpy_helper.to_array(node.attrs["value"]).item() if "value" in node.attrs else 0
    return (Weight(node.result.name, shape, node.result.dtype, inline=fill in (0, 1) or fill <= _MASKED),)


def is_blank_vector(weight: Weight, store: Store, *, unread: bool = False) -> bool:
    """Whether it repeats one number. `unread` is the answer for a vector whose contents are not at hand."""
    if not is_vector(weight.shape) or not weight.size:
        return False
    array = store.read(weight.proto)
    return unread if array is None else bool((array == array.flat[0]).all())


class Parameters:
    def __init__(self, graph: Graph, store: Store) -> None:
        self.store, self.from_torch = store, graph.from_torch
        held = {weight for node in graph.nodes for each in node.operands for weight in each.weights}
        # Some exporters write every weight as a Constant node.
        self._all_inline = all(weight.inline or weight.dtype not in FLOATS | QUANTISED for weight in held)
        self._verdicts: dict[Weight, bool] = {}

    def learned(self, tensor: Tensor | None) -> list[Weight]:
        """The parameters behind an operand that could as well be a constant."""
        weights = tensor.weights if tensor else ()
        for weight in weights:
            if weight not in self._verdicts:
                self._verdicts[weight] = self._is_learned(weight)
        return [weight for weight in weights if self._verdicts[weight]]

    def _is_made_up(self, weight: Weight) -> bool:
        """torch keeps the names of parameters, and numbers the tensors that it computes as it exports."""
        return self.from_torch and bool(_EXPORTER_NAME.fullmatch(weight.name))

    def _is_learned(self, weight: Weight) -> bool:
        made_up = self._is_made_up(weight)
        if weight.dtype not in FLOATS | QUANTISED or (weight.inline and not self._all_inline):
            return False
        if weight.size < 2:  # A path such as "block.gate" tells torch's learned scalars from the others.
            named = "." in weight.name or weight.name in ("weight", "bias")
            return self.from_torch and not made_up and not weight.inline and named
        array = self.store.read(weight.proto) if weight.size <= _LARGEST_INSPECTED else None
        if array is None:
            return True
        if weight.dtype in FLOATS and _is_sinusoid(array.astype(np.float32)):
            return False
        if made_up and weight.dtype == FLOAT and 2 < (distinct := len(np.unique(array))) < array.size / 2:
            # The exporter has spread a small table out, as for a bias by relative position.
            weight.distinct = distinct
        array = array.astype(np.float32)
        low, high = array.min(), array.max()
        if low == high:
            return not made_up and not weight.inline
        return not (((array == low) | (array == high)).all() and (low <= _MASKED or (low, high) == (0, 1)))

    def placed(self, tensor: Tensor | None) -> list[Weight]:
        """The parameters behind an operand that stands where only weights do."""
        weights = tensor.weights if tensor else ()
        return list(weights) if len(weights) == 1 else [w for w in weights if w.size > 1 and self._fits(w)]

    def _fits(self, weight: Weight) -> bool:
        return weight.dtype in FLOATS | QUANTISED and (self._all_inline or not weight.inline)

    def of(self, node: Node) -> list[Weight]:
        """The parameters that a node reads itself."""
        if node.op in _SLOTS:
            found = [weight for slot in _SLOTS[node.op] for weight in self._in_slot(node, node.operand(slot))]
        elif node.op in ("Sub", "Div", "Pow", "Max", "Min", "Attention"):
            found = []  # An image's mean and deviation, a bound, a mask.
        else:
            found = [weight for each in _data(node) for weight in self.learned(each)]
        if node.op == "Mul":  # Nameless tables are sines and cosines that the exporter has evaluated.
            found = [each for each in found if is_vector(each.shape) or not self._is_made_up(each)]
        return [*found, *node.held]

    def _in_slot(self, node: Node, tensor: Tensor | None) -> list[Weight]:
        weights = self.placed(tensor)
        if node.op in ops.NORMS:
            # A norm that learns nothing is exported with ones and zeros.
            return [weight for weight in weights if not self._is_stand_in(weight)]
        if node.op == "MatMul" and tensor is node.first and (node.first.shape or (0,))[-1] == 1:
            return []  # The frequencies of a rotary embedding, times the positions.
        if tensor is not None and tensor.rank == 0:
            return []
        return weights

    def _is_stand_in(self, weight: Weight) -> bool:
        unnamed = weight.inline or weight.name.startswith(("val_", "/"))
        return unnamed and is_blank_vector(weight, self.store)

    def is_pattern(self, tensor: Tensor) -> bool:
        """Whether it is stored with two values at most, as an identity matrix is."""
        small = len(tensor.weights) == 1 and tensor.weights[0].shape == tensor.shape
        small = small and tensor.weights[0].size <= _LARGEST_INSPECTED
        array = self.store.read(tensor.weights[0].proto) if small else None
        return array is not None and len(np.unique(array)) < 3

    def is_transpose(self, matrix: Weight, table: Weight) -> bool:
        """Exporters store a transposed copy of an embedding table that the output layer shares."""
        if len(table.shape) != 2 or matrix.shape != table.shape[::-1] or matrix.dtype != table.dtype:
            return False
        one = self.store.read(matrix.proto)
        other = None if one is None else self.store.read(table.proto)
        if one is None or other is None or not one.size:
            return False
        return bool((one[0] != one[0, 0]).any()) and np.array_equal(one[:8], other.T[:8])
