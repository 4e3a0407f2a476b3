"""Keeps a forward pass's arguments, and runs it again later on the weights of its step."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from .copies import StateCopy
from .isolation import undisturbed

CLONED = 1 << 18
"""In bytes. A larger argument is only referred to, and is given up if the program writes to it."""

_HOST = torch.device("cpu")
_random_state, _is_casting = torch.default_generator.get_state, torch.is_autocast_enabled


class Pass:
    """One call of a model, or of a child of a model that is not called itself."""

    bytes, device = 0, _HOST
    cast: Any = None
    device_random: Any = None
    _borrowed: tuple[tuple[Any, int], ...] = ()

    def __init__(self, model: str, module: Any, args: Any, kwargs: Any) -> None:
        self.model, self.module, self.training = model, module, module.training
        usual = len(args) == 1 and type(args[0]) is torch.Tensor
        self.args = (self._keep(args[0]),) if usual else mapped(args, self._keep)
        self.kwargs = mapped(kwargs, self._keep) if kwargs else {}
        self.random = _random_state()
        kind = "cpu" if self.device is _HOST else self.device.type
        if _is_casting(kind):
            self.cast = torch.get_autocast_dtype(kind)
        if kind == "cuda":
            self.device_random = torch.cuda.get_rng_state(self.device)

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
    def intact(self) -> bool:
        return all(tensor._version == version for tensor, version in self._borrowed)

    @property
    def tensors(self) -> list[Any]:
        found: list[Any] = []
        mapped((self.args, self.kwargs), found.append)
        return found

    def run(self, prepare: Callable[[Any], Any] = torch.clone) -> Any:
        """Only within `again`. The arguments are copied, since a model may write to them."""
        return self.module(*mapped(self.args, prepare), **mapped(self.kwargs, prepare))


def mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, torch.Tensor):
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
