"""Isolates a module from a trace, so that it is afterwards exactly as it was."""

from __future__ import annotations

import random
import sys
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch.nn.parameter import is_lazy

from . import masks
from .runners import SMALL, to_meta

_SEED = 0
_FROZEN = "_netfig_frozen"


def is_frozen(parameter: Any) -> bool:
    """Of an isolated module's parameter: whether the original needs no gradient."""
    return _FROZEN in vars(parameter)


@contextmanager
def isolated(model: Any, *, on_meta: bool) -> Iterator[None]:
    """Within this, each module holds copies of its tensors and containers, and is in evaluation mode.

    The module objects themselves stay, because closures and hooks refer to them. With `on_meta`, the
    copies of parameters are on `meta`; otherwise they are on the CPU.
    """
    with ExitStack() as stack:
        stack.enter_context(_seeded())
        copier = _Copier(on_meta, stack)
        copier.isolate(model)
        for module in copier.modules:
            # Not eval(), which a module may override to change its weights, as LoRA layers do.
            module.training = False
            if isinstance(module, torch.nn.DataParallel):
                module.device_ids = []
        yield


@contextmanager
def _seeded() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(torch.set_rng_state, torch.get_rng_state())
        random.seed(_SEED)
        torch.default_generator.manual_seed(_SEED)
        if numpy := sys.modules.get("numpy.random"):
            stack.callback(numpy.set_state, numpy.get_state())
            numpy.seed(_SEED)
        yield


class _Copier:
    def __init__(self, on_meta: bool, stack: ExitStack) -> None:
        self.on_meta, self.stack = on_meta, stack
        self.modules: list[Any] = []
        self.copies: dict[int, Any] = {}

    def isolate(self, owner: Any) -> None:
        self.copies[id(owner)] = owner
        if isinstance(owner, torch.nn.Module):
            self.modules.append(owner)
        if isinstance(owner, torch.jit.ScriptModule):
            # Its state lives in C++, and in evaluation mode it only reads it.
            self.stack.callback(setattr, owner, "training", owner.training)
            for child in owner.children():
                self.isolate(child)
            return
        state = dict(vars(owner))
        self.stack.callback(_restore, owner, type(owner), state)
        vars(owner).update({key: self.copy(item) for key, item in state.items()})

    def copy(self, item: Any) -> Any:
        kind = type(item)
        if item is None or kind in (int, float, bool, str):
            return item
        address = id(item)
        if address in self.copies:
            return self.copies[address]
        if kind in (dict, OrderedDict, defaultdict):
            copy = self.copies[address] = item.copy()
            for key, each in item.items():
                copy[key] = self.copy(each)
        elif kind in (list, deque):
            copy = self.copies[address] = item.copy()
            copy.clear()
            copy.extend(map(self.copy, item))
        elif kind is tuple:
            copy = tuple(map(self.copy, item))
        elif kind is set:
            copy = self.copies[address] = set(item)
        elif isinstance(item, torch.Tensor):
            copy = self.copies[address] = self._tensor(item)
        elif isinstance(item, torch.utils.hooks.RemovableHandle):
            # A lazy module removes its own hook, which must come off the copied table.
            copy = self.copies[address] = _Handle(item, self.copies)
        else:
            copy = item
            if isinstance(item, torch.nn.Module) or _holds_tensors(item):
                self.isolate(item)
        return copy

    def _tensor(self, tensor: Any) -> Any:
        if is_lazy(tensor):
            return type(tensor)(requires_grad=tensor.requires_grad, dtype=tensor.dtype)
        is_parameter = isinstance(tensor, torch.nn.Parameter)
        plain = tensor.layout == torch.strided and not tensor.is_quantized
        if self.on_meta and plain and (is_parameter or tensor.is_meta or tensor.numel() > SMALL):
            copy = to_meta(tensor).detach()
        elif tensor.is_meta:
            copy = _plausible(tensor)
        else:
            copy = tensor.detach().to("cpu", copy=True)
        if is_parameter:
            # With no gradient to keep, autograd can stay on, and a trace sees where the model turns it off.
            copy = torch.nn.Parameter(copy, False)
        else:
            masks.copied(tensor, copy)
        vars(copy).update(vars(tensor))
        if is_parameter and not tensor.requires_grad:
            vars(copy)[_FROZEN] = True
        return copy


class _Handle:
    def __init__(self, handle: Any, copies: dict[int, Any]) -> None:
        self.id, self._copies = handle.id, copies
        self._tables = [handle.hooks_dict_ref(), *(table() for table in handle.extra_dict_ref)]

    def remove(self) -> None:
        for table in self._tables:
            self._copies.get(id(table), {}).pop(self.id, None)


def _holds_tensors(item: Any) -> bool:
    """A helper such as a cache, which `forward` may change just as it changes the module."""
    state = getattr(item, "__dict__", None)
    if not isinstance(state, dict) or callable(item) or isinstance(item, type(sys) | torch.optim.Optimizer):
        return False
    members = [each for value in state.values() for each in (value if type(value) is list else [value])]
    own = type(item).__module__.partition(".")[0] not in sys.stdlib_module_names - {"types"}
    return own and (len(state) < 16 or any(isinstance(each, torch.Tensor) for each in members))


def _plausible(tensor: Any) -> Any:
    """Values for a tensor that has none, scaled so that activations neither vanish nor overflow."""
    if not tensor.is_floating_point():
        return torch.zeros(tensor.shape, dtype=tensor.dtype)
    if tensor.dim() < 2:
        return torch.rand(tensor.shape, dtype=tensor.dtype) * 0.1 + 0.5
    fan_in = max(tensor.numel() // max(tensor.shape[0], 1), 1)
    return torch.randn(tensor.shape, dtype=tensor.dtype).mul_(fan_in**-0.5)


def _restore(owner: Any, cls: type, state: dict[str, Any]) -> None:
    vars(owner).clear()
    vars(owner).update(state)
    if type(owner) is not cls:
        # A lazy module turns into its plain class.
        owner.__class__ = cls
