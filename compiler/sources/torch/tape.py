"""What one forward pass did, function by function. It holds shapes, never tensors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod
from typing import Any


@dataclass(frozen=True, eq=False)
class Weight:
    """One parameter of the model, however many names it has."""

    path: str
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return prod(self.shape)


@dataclass(eq=False)
class Call:
    """One call of a module."""

    module: Any
    path: str
    parent: Call | None
    result: Value | None = None
    """The first tensor that it returned."""
    is_leaf: bool = True
    """Whether no module that it called worked on the input."""
    experts: int = 0
    """How many there are, if it is the experts of a mixture."""

    def chain(self) -> Iterator[Call]:
        """This call and those around it, innermost first."""
        call: Call | None = self
        while call:
            yield call
            call = call.parent

    def below(self, outer: Call) -> Call:
        """The call that `outer` made, and that this one is or is inside."""
        return next((call for call in self.chain() if call.parent is outer), self)


@dataclass(eq=False)
class Value:
    """The contents of a tensor at one moment: traced, learned, or else constant."""

    shape: tuple[int, ...]
    floating: bool = True
    traced: bool = False
    """It depends on the model's inputs."""
    weights: tuple[Weight, ...] = ()
    """What it is computed from, if it depends on parameters and not on the inputs."""
    op: Op | None = None
    raw: frozenset[str] = frozenset()
    """The inputs that reach it without meeting a weight."""
    batched: bool = False
    """A learned tensor that was repeated for each sample, as queries and latents are."""

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def constant(self) -> bool:
        return not (self.traced or self.weights)


@dataclass(eq=False)
class Op:
    """One call of a function. In `args` and `kwargs`, Values stand in for tensors."""

    name: str
    call: Call
    operands: list[Value]
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] = field(default_factory=dict)
    results: list[Value] = field(default_factory=list)
    selects: bool = False
    """The size of its result depends on the data."""

    @property
    def traced(self) -> list[Value]:
        return list(dict.fromkeys(value for value in self.operands if value.traced))

    @property
    def learned(self) -> list[Value]:
        return [value for value in self.operands if value.weights]

    def argument(self, position: int, *names: str, default: Any = None) -> Any:
        if position < len(self.args):
            return self.args[position]
        return next((self.kwargs[name] for name in names if name in self.kwargs), default)


@dataclass
class Tape:
    root: Call
    inputs: dict[str, Value] = field(default_factory=dict)
    outputs: dict[str, Value] = field(default_factory=dict)
    ops: list[Op] = field(default_factory=list)
    """Those with a traced result, in the order they ran."""
    weights: dict[int, Weight] = field(default_factory=dict)
    """By the id of the parameter."""
    decided: bool = False
    """Whether Python code looked at a traced value, and so may have taken one of several paths."""

    def add(self, op: Op, results: list[tuple[tuple[int, ...], bool]]) -> list[Value]:
        """Give an op its results, from the shape of each and whether it is floating-point."""
        traced, learned = op.traced, op.learned
        if traced or (op.name in _TRANSFORMS and op.operands[0].batched):
            raw = frozenset() if learned else frozenset().union(*(value.raw for value in traced))
            op.results = [Value(shape, floating, True, op=op, raw=raw) for shape, floating in results]
            self.ops.append(op)
            call = op.call
            while call.parent and call.parent.is_leaf:
                call = call.parent
                call.is_leaf = False
        elif learned:
            weights = tuple(dict.fromkeys(weight for value in learned for weight in value.weights))
            batched = any(value.batched for value in learned) or _repeats_for_batch(op, results[0][0])
            op.results = [Value(*result, weights=weights, op=op, batched=batched) for result in results]
        else:
            op.results = [Value(*result) for result in results]
        return op.results


# Learned queries that pass through one of these are data from there on, as in a Perceiver or DETR.
_TRANSFORMS = frozenset({"linear", "layer_norm", "multi_head_attention_forward", "lstm", "gru"})


def _repeats_for_batch(op: Op, shape: tuple[int, ...]) -> bool:
    return op.name in ("expand", "repeat", "tile", "broadcast_to") and len(shape) == 3
