"""The flat graph that the reader works on: no subgraphs, no functions, no names to look up."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
from onnx import TensorProto

from ...shapes.symbolic import Sizes

FLOAT, INT64, UINT8, BOOL = TensorProto.FLOAT, TensorProto.INT64, TensorProto.UINT8, TensorProto.BOOL
FLOATS = frozenset(code for name, code in TensorProto.DataType.items() if "FLOAT" in name or name == "DOUBLE")
QUANTISED = frozenset(
    code for name, code in TensorProto.DataType.items() if name.removeprefix("U") in ("INT8", "INT4", "INT2")
)

SMALL = 64
"""The values of a tensor are followed only up to this many elements. Shapes and pads are shorter."""


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


@dataclass(eq=False)
class Weight:
    """A tensor that the file stores. Whether it is a parameter depends on how it is used."""

    name: str
    shape: tuple[int, ...]
    dtype: int
    proto: Any = None
    """Its TensorProto, if the file has one."""
    inline: bool = False
    """Whether it comes from a Constant node, where exporters put what was not learned."""
    distinct: int | None = None
    """How many parameters it holds, where it repeats them."""
    packed: str | None = None
    """The type that its numbers are quantised to, where `dtype` does not tell."""

    @property
    def size(self) -> int:
        return int(prod(self.shape))


@dataclass(eq=False)
class Tensor:
    name: str
    shape: Sizes | None = None
    dtype: int = 0
    value: np.ndarray | None = None
    """Python numbers and Sizes, in an array of objects."""
    traced: bool = False
    """Whether it depends on the contents of an input, and not just on its shape."""
    node: Node | None = None
    weights: tuple[Weight, ...] = ()
    """For a tensor that is not traced, the stored ones that it is made from."""
    calibration: bool = False
    """Whether it is a scale or zero point that dynamic quantisation measured."""
    random: bool = False
    """For a tensor that is not traced, whether it is made of numbers that are drawn in each run."""
    items: list[Sizes | None] | None = None
    """The shapes in a sequence."""

    @property
    def rank(self) -> int | None:
        return None if self.shape is None else len(self.shape)

    @property
    def numbers(self) -> list[Any] | None:
        return None if self.value is None else list(self.value.flat)


@dataclass(frozen=True)
class Scope:
    """A module, function or loop that a node lies in."""

    path: str
    cls: str = ""
    leaf: bool = False
    """Whether it is known to be one of the framework's own layers."""


@dataclass(eq=False)
class Node:
    op: str
    """The standard operator that it behaves as, or "" for an unknown one."""
    inputs: list[Tensor | None]
    attrs: dict[str, Any] = field(default_factory=dict)
    outputs: list[Tensor] = field(default_factory=list)
    label: str = ""
    """The operator as the file names it."""
    name: str = ""
    scope: tuple[Scope, ...] = ()
    held: list[Weight] = field(default_factory=list)
    """The weights of nodes that were fused into this one."""
    runs: int | None = 1
    """How often the loops around it run it."""
    sound: bool = True
    """False if its operands do not fit it."""

    def operand(self, slot: int) -> Tensor | None:
        return self.inputs[slot] if slot < len(self.inputs) else None

    @property
    def operands(self) -> list[Tensor]:
        return [tensor for tensor in self.inputs if tensor is not None]

    @property
    def traced(self) -> list[Tensor]:
        return [tensor for tensor in self.inputs if tensor is not None and tensor.traced]

    @property
    def first(self) -> Tensor:
        return self.operands[0]

    @property
    def result(self) -> Tensor:
        return self.outputs[0]

    def setting(self, slot: int, name: str, default: Any = None) -> Any:
        """A list that old opsets give as an attribute and new ones as an operand. None if it is not known."""
        if name in self.attrs:
            value = self.attrs[name]
            return value if isinstance(value, list) else [value]
        operand = self.operand(slot)
        return default if operand is None else operand.numbers


@dataclass
class Graph:
    inputs: dict[str, Tensor] = field(default_factory=dict)
    nodes: list[Node] = field(default_factory=list)
    outputs: dict[str, Tensor] = field(default_factory=dict)
    queries: dict[Tensor, Weight] = field(default_factory=dict)
    """Stored tensors that are traced as inputs are."""
    notes: list[str] = field(default_factory=list)
    shape_errors: list[str] = field(default_factory=list)
    """A sentence for each node whose operands do not fit it."""
    from_torch: bool = False
    lacks_constants: bool = False
    """Whether a stored shape or scalar could not be read. Weights may be absent without harm."""

    def keep_live(self) -> None:
        """Drop every node that is constant, computes only shapes, or reaches no output."""
        needed, kept = set(self.outputs.values()), []
        for node in reversed(self.nodes):
            if any(result.traced and result in needed for result in node.outputs):
                kept.append(node)
                needed.update(node.traced)
        self.nodes = kept[::-1]

    def readers(self) -> dict[Tensor, list[Node | None]]:
        """The nodes that read each traced tensor. None stands for an output of the graph."""
        found: dict[Tensor, list[Node | None]] = {}
        for node in self.nodes:
            for tensor in dict.fromkeys(node.traced):
                found.setdefault(tensor, []).append(node)
        for tensor in self.outputs.values():
            found.setdefault(tensor, []).append(None)
        return found
