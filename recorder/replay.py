"""Keeps a forward pass's arguments, and runs it again later on the weights of its step."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from .copies import StateCopy
from .isolation import undisturbed
from .memory import WHOLE, as_tensor, sample, view_of
from .tensors import first_tensor

CLONED = 1 << 18
"""In bytes. A larger argument is only referred to, and is given up if the program writes to it."""

_HOST = torch.device("cpu")
_random_state, _is_casting = torch.default_generator.get_state, torch._C._is_any_autocast_enabled


class Pass:
    """One call of a model, or of a child of a model that is not called itself."""

    # Most calls set few of the fields, so the class holds the defaults.
    bytes, device = 0, _HOST
    cast: Any = None
    device_random: Any = None
    sample: Any = None
    """If it is `sampled`: the first argument of floats, or the sampled values of a large one."""
    _borrowed: tuple[tuple[Any, int], ...] = ()
    _shape: Any = None
    """Of a lone argument that is kept as bytes."""

    def __init__(self, model: str, module: Any, args: Any, kwargs: Any, sampled: bool) -> None:
        self.model, self.module, self.training = model, module, module.training
        self.random = _random_state()
        view = view_of(args[0]) if len(args) == 1 and not kwargs else None
        if view is not None and (size := len(view)) <= CLONED:
            dtype = args[0].dtype
            self._kept: Any = bytearray(view), dtype
            self._shape, self.bytes = args[0].shape, size
            if sampled and dtype.is_floating_point:
                self.sample = self._kept if size <= WHOLE * dtype.itemsize else sample(args)
        else:
            self._kept = mapped(args, self._keep), mapped(kwargs, self._keep) if kwargs else {}
            given = first_tensor(self._kept[0] or self._kept[1]) if sampled else None
            if given is not None and given.layout is torch.strided:
                self.sample = given if given.numel() <= WHOLE else sample((given,))
        if _is_casting() or self.device is not _HOST:
            kind = self.device.type
            self.cast = torch.get_autocast_dtype(kind) if torch.is_autocast_enabled(kind) else None
            self.device_random = torch.cuda.get_rng_state(self.device) if kind == "cuda" else None

    def _keep(self, tensor: Any) -> Any:
        if tensor.requires_grad:
            tensor = tensor.detach()
        self.bytes += (size := tensor.numel() * tensor.element_size())
        if not tensor.is_cpu:
            self.device = tensor.device
        if size <= CLONED or tensor.is_inference():
            return tensor.clone()
        self._borrowed += ((tensor, tensor._version),)
        return tensor

    @property
    def arguments(self) -> Any:
        """Those by position, and those by name."""
        return self._kept if self._shape is None else ((as_tensor(self._kept).view(self._shape),), {})

    @property
    def intact(self) -> bool:
        return all(tensor._version == version for tensor, version in self._borrowed)

    @property
    def tensors(self) -> list[Any]:
        found: list[Any] = []
        mapped(self.arguments, found.append)
        return found

    def run(self, prepare: Callable[[Any], Any] = torch.clone) -> Any:
        """Only within `again`. The arguments are copied, since a model may write to them."""
        args, kwargs = mapped(self.arguments, prepare)
        return self.module(*args, **kwargs)


def mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Tensor):
        return change(value)
    if type(value) in (tuple, list):
        return type(value)([mapped(each, change) for each in value])
    return {key: mapped(each, change) for key, each in value.items()} if type(value) is dict else value


@contextmanager
def again(model: Any, call: Pass, kept: StateCopy, *, precise: bool = False) -> Iterator[None]:
    """Within this the model has the kept weights and the call's random state. Afterwards nothing shows it.

    `precise` leaves mixed precision off.
    """
    with ExitStack() as stack:
        for module in model.modules():
            stack.enter_context(_own_attributes(module))
        if call.module.training != call.training:
            for module in call.module.modules():
                module.training = call.training
        stack.enter_context(undisturbed(model, evaluating=False))
        for place, value in kept:
            store = getattr(place.module, place.store)
            store[place.key] = value.to(store[place.key].device, copy=True)
        torch.set_rng_state(call.random)
        if call.device_random is not None:
            torch.cuda.set_rng_state(call.device_random, call.device)
        cast = call.cast is not None and not precise
        stack.enter_context(torch.autocast(call.device.type, call.cast, cast, cache_enabled=False))
        stack.enter_context(_OwnGenerators(stack))
        yield


@contextmanager
def _own_attributes(module: Any) -> Iterator[None]:
    """A `forward` may count its calls, keep a hidden state or append to a list."""
    own = vars(module)
    saved = dict(own)
    try:
        for key, value in saved.items():
            if key in ("_parameters", "_buffers") or type(value) in (list, dict, set, deque):
                own[key] = copy.copy(value)
            elif isinstance(value, torch.Tensor):
                own[key] = value.detach().clone()
        yield
    finally:
        own.clear()
        own.update(saved)


class _OwnGenerators(TorchFunctionMode):
    """Puts back the state of any generator that the model draws from."""

    def __init__(self, stack: ExitStack) -> None:
        super().__init__()
        self._stack = stack

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if (generator := (kwargs or {}).get("generator")) is not None:
            self._stack.callback(generator.set_state, generator.get_state())
        return function(*args, **(kwargs or {}))
