"""Finds each layer's output after its activation function, which is what backward credit is shared by."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from ..compiler.sources.torch.functions import (
    ACTIVATIONS,
    ARITHMETIC,
    DROPOUTS,
    NORMS,
    REGROUPS,
    function_name,
    spatial_rank,
)

_KEEPS_PLACES = ARITHMETIC | DROPOUTS | NORMS.keys() | REGROUPS | {"add", "sub"}
_KEEPS_PLACES |= {"clone", "contiguous", "detach", "to", "float", "type_as"}


@dataclass(frozen=True)
class _Way:
    """How a tensor came from a layer's output."""

    order: int
    layer: str
    values: Any
    """The last tensor on the way that has a value for each output, and so the last before any pooling."""
    activated: bool = False


class Responses(TorchFunctionMode):
    """Follows outputs through norms, sums and pooling to the first activation, and calls `found` with it.

    A later call for the same layer replaces the earlier: x · sigmoid(x) is known only at its product.
    """

    def __init__(self, found: Callable[[str, Any], None]) -> None:
        super().__init__()
        self._found, self._layers = found, 0
        self._ways: dict[int, tuple[Any, _Way]] = {}
        """By `id`. The tensor is held, so that no other gets its id."""
        self._activated: set[str] = set()

    def follow(self, layer: str, output: Any) -> Any:
        self._layers += 1
        self._ways[id(output)] = output, _Way(self._layers, layer, output)
        return output

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **(kwargs or {}))
        ways = [self._ways[id(each)][1] for each in args if id(each) in self._ways]
        if not ways or not isinstance(result, torch.Tensor):
            return result
        # A residual sum belongs to the later layer.
        name, way = function_name(func), max(ways, key=lambda each: (each.order, each.activated))
        if name in ACTIVATIONS and not way.activated and way.layer not in self._activated:
            pooled = way.values is not args[0]
            response = func(way.values.clone(), *args[1:], **(kwargs or {})) if pooled else result
            if response.numel() == way.values.numel():
                self._activated.add(way.layer)
                self._found(way.layer, response)
                self._ways[id(result)] = result, replace(way, values=response, activated=True)
        elif "pool" in name and spatial_rank(name):
            self._ways[id(result)] = result, way
        elif result.numel() == way.values.numel() and (name in _KEEPS_PLACES or name in ACTIVATIONS):
            if name == "mul" and {each.activated for each in ways if each.layer == way.layer} == {
                True,
                False,
            }:
                self._found(way.layer, result)
            self._ways[id(result)] = result, replace(way, values=result)
        return result
