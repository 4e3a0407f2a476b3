"""What a layer's rule is given, and what it fills in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ...data.network import Dim, Shape
from ...shapes.axes import Pairs
from ...shapes.axis_solver import Value
from .model import Constant, Weight, leaves


class UnknownSize(Exception):
    """A rule needs a size that the file leaves open. What it has filled in so far stands."""


@dataclass(frozen=True)
class Tensor:
    layer: str
    """The id of the layer that made it."""
    shape: Shape | None
    value: Value
    guessed: bool = False
    """Whether its shape rests on an assumption about an unknown layer."""


@dataclass
class Result:
    kind: str
    shapes: list[Shape | None] = field(default_factory=list)
    params: int | None = 0
    attrs: dict[str, Any] = field(default_factory=dict)
    flops: int | None = None
    makes: str = ""
    """The axes of the first result, where the layer decides them."""
    reads: str = ""
    """The axes that it expects of its first operand."""
    carry: Pairs | None = None
    """How the first operand's axes reach the first result. None lines them up from the last."""
    regroups: bool = False
    """Whether the result is the first operand in another shape."""
    skips: list[int] = field(default_factory=list)
    """The axes of the result along which it keeps every n-th entry."""
    bias: int = 0
    state: int = 0
    """What no gradient changes, such as moving averages. Like `bias`, it is among `params`."""
    adapter: tuple[int, int] | None = None
    """The parameters of LoRA's two matrices."""

    def title(self, words: str) -> None:
        """Draw it under these words, where its kind would hide it or say something else."""
        self.attrs |= {"form": "custom", "title": words}


@dataclass
class Call:
    """A layer's options and arguments. A rule states what needs no sizes first, since those may be open."""

    cls: str
    config: dict[str, Any]
    args: list[Any]
    kwargs: dict[str, Any]

    @property
    def tensors(self) -> list[Tensor]:
        found = leaves([self.args, list(self.kwargs.values())])
        return [leaf for leaf in found if isinstance(leaf, Tensor)]

    @property
    def shapes(self) -> list[Shape]:
        return [known_shape(tensor) for tensor in self.tensors]

    @property
    def shape(self) -> Shape:
        return known_shape(self.tensors[0])

    @property
    def channels_last(self) -> bool:
        return self.config.get("data_format") != "channels_first"

    def bias(self, size: int) -> int:
        return size if self.config.get("use_bias", True) else 0

    def adapt(self, out: Result, rows: int, columns: int) -> None:
        """Count LoRA's matrices, if the layer has them, for a kernel of this size."""
        if rank := self.config.get("lora_rank"):
            out.adapter = (rows * rank, rank * columns)
            out.params = (out.params or 0) + sum(out.adapter)

    def argument(self, index: int | None, *names: str, default: Any = None) -> Any:
        """An argument by any of its names or its place. Operations keep some of theirs in the config."""
        for found in (self.kwargs, self.config):
            for name in names:
                if found.get(name) is not None:
                    return found[name]
        if index is not None and index < len(self.args) and self.args[index] is not None:
            return self.args[index]
        return default


Rule = Callable[[Call, Result], None]
Rules = dict[str, tuple[str, Rule]]
"""For each class of layer, its kind and its rule."""


def each(kind: str, rule: Rule, names: str) -> Rules:
    return dict.fromkeys(names.split(), (kind, rule))


def unchanged(call: Call, out: Result) -> None:
    out.shapes = [call.shape]


def known_shape(tensor: Tensor) -> Shape:
    if tensor.shape is None:
        raise UnknownSize
    return tensor.shape


def operand_shape(operand: Any) -> Shape:
    if isinstance(operand, Tensor):
        return known_shape(operand)
    if isinstance(operand, Weight | Constant):
        return operand.shape
    return (len(operand), *operand_shape(operand[0])) if isinstance(operand, list) and operand else ()


def known(size: Dim) -> int:
    if not isinstance(size, int):
        raise UnknownSize
    return size


def count(sizes: Iterable[Dim]) -> int:
    return math.prod(known(size) for size in sizes)


def listed(value: Any, length: int = 1) -> list[Any]:
    """Keras takes one number for all axes wherever it takes a list."""
    return list(value) if isinstance(value, list | tuple) else [value] * length
