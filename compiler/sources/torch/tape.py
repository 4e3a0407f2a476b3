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
    frozen: bool = False
    quantised: str = ""
    """Its type, if that is a small integer or an 8-bit float."""
    fixed: bool = False
    """It is frozen where the module that holds it is trained, so it was never meant to be learned."""

    @property
    def size(self) -> int:
        return prod(self.shape)


@dataclass(eq=False)
class Call:
    """One call of a module."""

    module: Any = field(repr=False)
    path: str
    parent: Call | None
    result: Value | None = None
    """The first tensor that it returned."""
    is_leaf: bool = True
    """Whether no module that it called worked on the input."""
    experts: int = 0
    """How many there are, if it is the experts of a mixture whose inside is not known."""
    line: tuple[str, int] | None = None
    """The file and the line of the model's code that made the call."""

    def chain(self) -> Iterator[Call]:
        """This call and those around it, innermost first."""
        call: Call | None = self
        while call:
            yield call
            call = call.parent

    def below(self, outer: Call) -> Call:
        """The call that `outer` made, and that this one is or is inside."""
        return next((call for call in self.chain() if call.parent is outer), self)


@dataclass(frozen=True)
class Buffer:
    path: str
    shape: tuple[int, ...]
    quantised: str = ""


@dataclass(eq=False, slots=True)
class Value:
    """The contents of a tensor at one moment: traced, learned, or else constant."""

    shape: tuple[int, ...]
    floating: bool = True
    traced: bool = False
    """It depends on the model's inputs."""
    weights: tuple[Weight, ...] = ()
    """What it is computed from, if it depends on parameters and not on the inputs."""
    op: Op | None = field(default=None, repr=False)
    raw: frozenset[str] = frozenset()
    """The inputs that reach it without meeting a weight."""
    batched: bool = False
    """A learned tensor that was repeated for each sample, as queries and latents are."""
    data: bool = False
    """It is traced, and more than an index or a mask: it comes from weights or from an input of floats."""
    random: bool = False
    """It is drawn anew in each pass, and depends on neither inputs nor parameters."""
    buffer: Buffer | None = None
    """For a constant, the stored tensor that it was made from."""
    uniform: bool = False
    """For a constant, whether it is known to hold one number only, as a state of zeros does."""
    blank: bool = False
    """For a constant, whether it was made from zeros, ones or the like alone, as padding is."""

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def constant(self) -> bool:
        return not (self.traced or self.weights)

    @property
    def is_table(self) -> bool:
        """Whether it is a constant that varies along two axes or more, and so is more than a bias."""
        varies = sum(size > 1 for size in self.shape) > 1
        return self.constant and self.floating and varies and not (self.uniform or self.random)


@dataclass(eq=False, slots=True)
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
    attrs: dict[str, Any] = field(default_factory=dict)
    """What its layer has beyond those that its arguments give."""
    label: str = ""
    """The id for its layer, if the function's name is not that."""
    repeats: float = 1
    """How many times its work is done, where it stands for the same op of several experts."""
    line: tuple[str, int] | None = None
    """As a Call's."""

    @property
    def traced(self) -> list[Value]:
        found = [value for value in self.operands if value.traced]
        return found if len(found) < 2 else list(dict.fromkeys(found))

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
    weights: dict[object, Weight] = field(default_factory=dict)
    """By the id of the parameter. A quantised weight that is no parameter has its path."""
    twins: dict[Weight, list[Weight]] = field(default_factory=dict)
    """For a weight of the expert that is drawn, the weights in its place in all the experts."""
    dropped: list[Value] = field(default_factory=list)
    """Results that the model returned, and that are not drawn as outputs."""
    looked_at: list[Value] = field(default_factory=list)
    """Those whose contents Python code read."""
    decided: bool = False
    """Whether Python code looked at a traced value, and so may have taken one of several paths."""

    def reaching_outputs(self) -> tuple[list[Op], set[Value]]:
        """The ops that an output depends on, and all the values that they and the outputs read."""
        needed, ops = set(self.outputs.values()), []
        for op in reversed(self.ops):
            if not needed.isdisjoint(op.results):
                ops.append(op)
                needed.update(op.operands)
        return ops[::-1], needed

    def add(self, op: Op, results: list[tuple[tuple[int, ...], bool]]) -> list[Value]:
        """Give an op its results, from the shape of each and whether it is floating-point."""
        traced, learned = op.traced, op.learned
        generates = learned and op.operands[0].random and op.name.startswith(("linear", "conv"))
        if traced or generates or _draws_for_batch(op) or _transforms_batch(op):
            raw = frozenset() if learned else frozenset().union(*(value.raw for value in traced))
            data = bool(learned) or any(value.data for value in traced)
            op.results = [Value(*result, True, op=op, raw=raw, data=data) for result in results]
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
            random = op.name in _DRAWS or any(value.random for value in op.operands)
            buffers = (value.buffer for value in op.operands if value.buffer)
            buffer = max(buffers, key=lambda each: prod(each.shape), default=None)
            blank = all(value.blank for value in op.operands) if op.operands else op.name in _BLANKS
            op.results = [Value(*result, random=random, buffer=buffer, blank=blank) for result in results]
        return op.results


# Learned queries that pass through one of these are data from there on, as in a Perceiver or DETR.
_TRANSFORMS = frozenset({"linear", "layer_norm", "multi_head_attention_forward", "lstm", "gru"})
_BLANKS = frozenset(
    {"new", "zero", "fill"}
    | {form.format(e) for e in ("zeros", "ones", "full", "empty") for form in ("{}", "new_{}", "{}_like")}
)
_DRAWS = frozenset({"randn", "randn_like", "rand", "rand_like", "normal", "uniform", "exponential"})


def _repeats_for_batch(op: Op, shape: tuple[int, ...]) -> bool:
    if op.name not in ("expand", "repeat", "tile", "broadcast_to"):
        return False
    own = op.operands[0]
    # With four axes, only a stored map counts, such as the one that a generator starts from.
    return len(shape) == 3 or (len(shape) == 4 and own.op is None and own.shape == (1, *shape[1:]))


def _transforms_batch(op: Op) -> bool:
    if not (op.operands and op.operands[0].batched):
        return False
    on_map = len(op.operands[0].shape) == 4 and op.name in ("conv2d", "conv_transpose2d", "interpolate")
    return on_map or op.name in _TRANSFORMS


def _spreads(own: Value, noise: Value) -> bool:
    """Whether one learned row serves every row of the noise, as a policy's spread does."""
    if len(noise.shape) != 2 or any(weight.size != noise.shape[1] for weight in own.weights):
        return False
    made = own.op
    while made and not made.name.startswith(("expand", "broadcast")):
        made = made.learned[0].op if made.learned else None
    return made is not None or own.shape != noise.shape


def _draws_for_batch(op: Op) -> bool:
    """Noise for each sample with a learned mean or spread, as slots have. Noisy weights are no data."""
    if op.name not in ("add", "mul") or len(op.learned) != 1:
        return False
    own = op.learned[0]
    if any(value.random and _spreads(own, value) for value in op.operands):
        return True
    noise = (v for v in op.operands if v.random and (len(v.shape) == 3 or _is_plane(v)))
    return any(own.batched or v.size > own.size or (_is_plane(v) and own.shape[-2:] == (1, 1)) for v in noise)


def _is_plane(value: Value) -> bool:
    """One number for each pixel."""
    return len(value.shape) == 4 and value.shape[1] == 1 and 1 not in value.shape[2:]
