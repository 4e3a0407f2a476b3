"""What torch's `meta` kernels ask about sizes, answered without SymPy where the sizes are plain numbers.

The kernels are written for symbolic sizes too, and so take these functions from a module that loads SymPy.
A trace has no symbolic size. Any other argument, and any other name, goes to torch's own module.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

import torch

from .stand_ins import StandIn

SYMBOLIC_SHAPES = "torch.fx.experimental.symbolic_shapes"


def _are_bools(*args: Any) -> bool:
    return all(type(each) is bool for each in args)


def _are_ints(*args: Any) -> bool:
    return all(type(each) is int for each in args)


def _are_shapes(*args: Any) -> bool:
    return all(isinstance(each, (tuple, list)) and _are_ints(*each) for each in args)


def _are_plain_tensors(*args: Any) -> bool:
    return all(type(each) in (torch.Tensor, torch.nn.Parameter) and _are_ints(*each.shape) for each in args)


_ANSWERS: dict[str, dict[Callable[..., bool], Callable[..., Any]]] = {
    "expect_true": {_are_bools: bool},
    "guard_or_false": {_are_bools: bool},
    "guard_or_true": {_are_bools: bool},
    "guard_size_oblivious": {_are_bools: bool},
    "statically_known_true": {_are_bools: bool},
    "sym_and": {_are_bools: lambda *each: all(each)},
    "sym_or": {_are_bools: lambda *each: any(each)},
    "sym_eq": {_are_ints: lambda a, b: a == b, _are_shapes: lambda a, b: tuple(a) == tuple(b)},
    "guard_int": {_are_ints: int},
    "guarding_hint_or_throw": {_are_ints: int},
    "has_guarding_hint": {_are_ints: lambda size: True},
    "is_nested_int": {_are_ints: lambda size: False},
    "free_unbacked_symbols": {_are_plain_tensors: lambda tensor: set()},
    "has_free_unbacked_symbols": {_are_plain_tensors: lambda tensor: False},
}
"""For each function, the arguments that need no algebra, and the answer for them."""


def _shortcut(name: str) -> Callable[..., Any]:
    def function(*args: Any, **kwargs: Any) -> Any:
        for are_plain, answer in _ANSWERS[name].items():
            if args and not kwargs and are_plain(*args):
                return answer(*args)
        return getattr(import_module(SYMBOLIC_SHAPES), name)(*args, **kwargs)

    return function


PLAIN_SIZES = StandIn(SYMBOLIC_SHAPES, **{name: _shortcut(name) for name in _ANSWERS})
