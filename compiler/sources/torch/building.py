"""Builds a model without allocating or initialising its weights."""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch.nn.modules.module import register_module_parameter_registration_hook
from torch.nn.parameter import is_lazy
from torch.overrides import TorchFunctionMode

from . import masks
from .functions import function_name
from .runners import CPU, SMALL, CpuRunner, cast_only, is_move, requested_size, to_meta
from .trees import map_tensors, tensors_in

_RESHAPE_IN_PLACE = frozenset(
    {
        "squeeze_",
        "unsqueeze_",
        "t_",
        "transpose_",
        "resize_",
        "resize_as_",
        "set_",
        "requires_grad_",
        "detach_",
    }
)


class _OnCpu(TorchFunctionMode):
    """Code that moves its model to a GPU should work where there is none."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return CpuRunner().run(func, function_name(func), args, kwargs or {}, False)


class _Weightless(TorchFunctionMode):
    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = self._run(func, args, kwargs)
        if isinstance(result, torch.Tensor) and result.is_meta:
            masks.follow(function_name(func), args, kwargs or {}, result)
        return result

    def _run(self, func: Any, args: Any, kwargs: Any) -> Any:
        kwargs, given = kwargs or {}, getattr(func, "__name__", "")
        if given == "__get__":
            return func(*args)
        name, tensors = function_name(func), tensors_in((args, kwargs))
        if is_move(name, args):
            return cast_only(func, name, args, kwargs)
        if (size := requested_size(name, args, kwargs)) > SMALL:
            return func(*args, **{**kwargs, "device": "meta"})
        if name == "zeros" and size > SMALL // 8 and set(kwargs) <= {"dtype", "size"}:
            return _untouched_zeros(func(*args, **kwargs, device="meta"))
        if not any(tensor.is_meta for tensor in tensors):
            elsewhere = str(kwargs.get("device")) not in ("None", "meta")
            return func(*args, **({**kwargs, "device": CPU} if elsewhere else kwargs))
        if tensors[0].is_meta:
            if given == "__setitem__":
                return None
            # Initialisers have nothing to fill, and their meta kernels take a second to import.
            if given.endswith("_") and not given.endswith("__") and given not in _RESHAPE_IN_PLACE:
                return tensors[0]
        elif given == "__setitem__" or (given.endswith("_") and not given.endswith("__")):
            raise RuntimeError("a constant is computed from the weights")
        return func(*map_tensors(to_meta, args), **map_tensors(to_meta, kwargs))


def _untouched_zeros(like: torch.Tensor) -> torch.Tensor:
    """The system fills a page only when it is used, and most such tensors become parameters unread."""
    flat = torch.frombuffer(mmap.mmap(-1, like.nbytes), dtype=like.dtype)
    return flat.view(like.shape).detach()


@contextmanager
def without_weights() -> Iterator[None]:
    """Parameters go to `meta` as they are registered. Buffers and other constants stay real if small."""
    moved: dict[int, tuple[Any, Any]] = {}

    def move_to_meta(module: Any, name: str, parameter: Any) -> Any:
        if parameter is None or is_lazy(parameter) or parameter.is_meta:
            return None
        # One parameter that is given to two modules must stay one.
        if id(parameter) not in moved:
            copy = torch.nn.Parameter(to_meta(parameter), parameter.requires_grad)
            copy.__dict__.update(parameter.__dict__)
            # Swapping keeps the object, and so every reference to it, and frees the memory.
            try:
                torch.utils.swap_tensors(parameter, copy)
                return None
            except (RuntimeError, AttributeError):
                moved[id(parameter)] = (parameter, copy)
        return moved[id(parameter)][1]

    with register_module_parameter_registration_hook(move_to_meta), _Weightless(), _any_device():
        yield


@contextmanager
def on_cpu() -> Iterator[None]:
    with _OnCpu(), _any_device():
        yield


@contextmanager
def _any_device() -> Iterator[None]:
    """Scripts choose their GPU as they are imported."""
    original, torch.cuda.set_device = torch.cuda.set_device, lambda device: None
    try:
        yield
    finally:
        torch.cuda.set_device = original
