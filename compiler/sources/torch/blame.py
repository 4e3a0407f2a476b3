"""Whether a failed forward pass could have gone through on another input."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from typing import Any

from .functions import RECURRENT, spatial_rank
from .tape import Op, Value

_RESHAPES = ("flatten", "view", "reshape", "unflatten", "squeeze")
_MOVES = ("permute", "transpose", "movedim", "swapaxes", "t", "T", "mT")
_REDUCTIONS = ("mean", "sum", "amax", "max", "getitem")
_BROADCASTS = ("add", "sub", "mul", "div")
_ABOUT_SHAPES = re.compile(r"shape|size|dim|input|channel|length|unpack|len\(", re.IGNORECASE)


def fixed_by(value: Value, axis: int) -> Op | None:
    """The layer whose weights give an axis its size on any input. `axis` counts from the end."""
    while (op := value.op) and op.traced:
        if op.learned and axis == _feature_axis(op):
            return op
        source, size = op.traced[0], value.shape[axis]
        matches = [at - len(source.shape) for at, each in enumerate(source.shape) if each == size]
        reshapes = op.name in _RESHAPES and source.shape != value.shape
        # Axes of 1 that are flattened away would be longer on a larger input, unless a pool has made them.
        if reshapes and not (source.op and source.op.name.startswith("adaptive")):
            return None
        if reshapes or op.name in _MOVES or (op.name in _REDUCTIONS and axis not in matches):
            if len(matches) != 1:
                return None
            axis = matches[0]
        elif axis not in matches:
            return None
        value = source
    return None


def _feature_axis(op: Op) -> int | None:
    if op.name in ("linear", "embedding") or op.name in RECURRENT:
        return -1
    return -spatial_rank(op.name) - 1 if op.name.startswith("conv") else None


def fails_on_any_input(error: BaseException, op: Op) -> bool:
    """For a function that raised. False where that is not known."""
    if isinstance(error, TypeError) or not op.traced:
        return True
    if op.name not in _BROADCASTS or len(op.operands) != 2:
        return False
    first, second = op.operands
    return any(
        1 != first.shape[axis] != second.shape[axis] != 1
        and all(each.weights or fixed_by(each, axis) for each in op.operands)
        for axis in range(-min(len(first.shape), len(second.shape)), 0)
    )


def may_be_about_input(error: BaseException, line: str, inputs: Iterable[Any]) -> bool:
    """For an error that Python code raised at `line`, such as a model's own check of what it is given."""
    if isinstance(error, NameError | ImportError | NotImplementedError | SystemExit | SyntaxError):
        return False
    if isinstance(error, AttributeError):
        # The model may want a record or a graph where it got a tensor.
        is_input = any(error.obj is each for each in inputs)
        return is_input and not difflib.get_close_matches(error.name or "", dir(error.obj), cutoff=0.75)
    return _ABOUT_SHAPES.search(f"{error} {'' if isinstance(error, TypeError) else line}") is not None
