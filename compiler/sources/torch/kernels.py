"""Calls a function on `meta`, where torch's own kernels are slow, too strict or not strict enough."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import torch

from .transforms import is_transforming
from .trees import map_tensors, tensors_in

_PLAIN = (int, float, bool, str, type(None), torch.dtype, torch.device)


def is_continuous(tensor: torch.Tensor) -> bool:
    return bool(tensor.is_floating_point() or tensor.is_complex())


class MetaKernels:
    """Many kernels are written in Python, and a model's blocks ask them the same questions many times."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}
        """A tensor, or a tuple of them and None, as attention gives."""
        self._views: set[Hashable] = set()
        """The calls whose results cannot be made anew, mostly because they share an operand's storage."""

    def call(self, func: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any], writes: bool) -> Any:
        try:
            plain = not (writes or is_transforming())
            key = (func, _signature(args), *map(_signature, kwargs.items())) if plain else None
        except TypeError:
            key = None
        if (known := self._results.get(key)) is not None:
            return map_tensors(_laid_out_like, known)
        result = _call(func, name, args, kwargs)
        if key and key not in self._views:
            if _are_new(result, tensors_in((args, kwargs))):
                # A copy, since the model may reshape the result in place.
                self._results[key] = map_tensors(_laid_out_like, result)
            else:
                self._views.add(key)
        return result


def _laid_out_like(tensor: torch.Tensor) -> torch.Tensor:
    return torch.empty_strided(tensor.shape, tensor.stride(), dtype=tensor.dtype, device="meta")


def _signature(item: Any) -> Hashable:
    """All that a result's layout can depend on. A TypeError if that includes real values."""
    if type(item) in (torch.Tensor, torch.nn.Parameter) and item.is_meta and item.layout == torch.strided:
        return item.shape, item.stride(), item.dtype
    if isinstance(item, (list, tuple)):
        return type(item), *map(_signature, item)
    if isinstance(item, _PLAIN):
        return type(item).__name__, item
    raise TypeError


def _are_new(result: Any, operands: list[torch.Tensor]) -> bool:
    parts = [each for each in result if each is not None] if type(result) is tuple else [result]
    return all(_is_new(part, [*operands, *parts[:index]]) for index, part in enumerate(parts))


def _is_new(result: Any, operands: list[torch.Tensor]) -> bool:
    if type(result) is not torch.Tensor or not result.is_meta or result.layout != torch.strided:
        return False
    return all(result.untyped_storage() is not each.untyped_storage() for each in operands)


def _call(func: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    if name == "grouped_mm":
        # Its meta kernel has the limits of the GPU kernel, which takes only bfloat16.
        halved = map_tensors(lambda each: each.bfloat16() if each.is_floating_point() else each, args)
        return func(*halved, **kwargs).to(args[0].dtype)
    if name in ("embedding", "embedding_bag") and all(map(is_continuous, tensors_in(args[:2]))):
        raise RuntimeError("its indices must be integers, such as int64")
    if name in ("conv1d", "conv2d", "conv3d") and len(args) > 1:
        # The meta kernel does not always compare channels.
        groups = args[6] if len(args) > 6 else kwargs.get("groups", 1)
        spatial = int(name[4])
        if args[0].dim() > spatial and args[0].shape[-spatial - 1] != args[1].shape[1] * groups:
            wanted, given = args[1].shape[1] * groups, args[0].shape[-spatial - 1]
            raise RuntimeError(f"expected {wanted} channels, but got {given}")
    return func(*args, **kwargs)
