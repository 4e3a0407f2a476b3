"""Checks the training loop itself: whether gradients reach each layer, and whether they are cleared.

Its hooks exist only around the first step and each dump, so the other steps run at full speed.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import torch

from .layers import TrackedLayer
from .probe import Guard, _Hook


class Audit:
    def __init__(self, optimizers: Iterable[Any], guard: Guard) -> None:
        self.guard = guard
        self._found: dict[tuple[str, str], Any] = {}
        self._clearings = [_Clearing(each, guard, self._found) for each in optimizers]
        self.idle = True
        """Whether no hook is waiting, so that there is nothing to collect."""
        self._arrivals: dict[str, list[Any]] = {}
        self._handles: list[Any] = []

    def start(self, followed: Sequence[TrackedLayer]) -> None:
        """Before a step."""
        _remove(self._handles)
        self.idle = False
        learning = [each for each in followed if each.weight is not None and each.weight.requires_grad]
        self._arrivals = {each.layer.name: [] for each in learning}
        for each in learning:
            hook = _Hook(self.guard, partial(_arrived, self._arrivals[each.layer.name]))
            self._handles.append(_GradientHook(each.weight, hook))
        for clearing in self._clearings:
            clearing.start(learning)

    def collect(self) -> dict[tuple[str, str], Any]:
        """After any step: what has been found since the last call, by kind and layer."""
        _remove(self._handles)
        for clearing in self._clearings:
            # Not in its own hook, since the optimizer is then going through its hooks.
            if clearing.done:
                clearing.stop()
        found = dict(self._found)
        for name, norms in self._arrivals.items():
            found["backward", name] = [len(norms), sum(map(float, norms), 0.0)]
        self._arrivals = {}
        self._found.clear()
        self.idle = not any(clearing.listening for clearing in self._clearings)
        return found

    def close(self) -> None:
        _remove(self._handles)
        for clearing in self._clearings:
            clearing.stop()


class _Clearing:
    """From one update of an optimizer to its next, which may be several steps if gradients accumulate.

    A backward pass that finds a layer's gradient empty shows that it was cleared, whichever pass that is.
    """

    def __init__(self, optimizer: Any, guard: Guard, found: dict[tuple[str, str], Any]) -> None:
        self.optimizer, self.guard, self.found = optimizer, guard, found
        self._layers: list[TrackedLayer] = []
        self._left: dict[str, float] | None = None
        """By layer, the norm that was left, or 0 once it is seen cleared. None until the first update."""
        self._handles: list[Any] = []
        self._listener: Any = None

    def start(self, learning: Sequence[TrackedLayer]) -> None:
        own = {id(weight) for group in self.optimizer.param_groups for weight in group["params"]}
        self._layers = [each for each in learning if id(each.weight) in own]
        if self._listener is None and self._layers:
            self._listener = self.optimizer.register_step_post_hook(_Hook(self.guard, self._updated))

    def stop(self) -> None:
        _remove(self._handles)
        if self._listener:
            self._listener.remove()
        self._listener = self._left = None

    def _updated(self, *_: Any) -> None:
        if self._left is None:
            self._left = {}
            for each in self._layers:
                if each.weight.requires_grad:
                    hook = _Hook(self.guard, partial(self._reached, each, self._left))
                    self._handles.append(_GradientHook(each.weight, hook))
        elif self._handles:
            _remove(self._handles)
            self.found |= {("carried", name): norm for name, norm in self._left.items()}

    @property
    def listening(self) -> bool:
        return self._listener is not None

    @property
    def done(self) -> bool:
        return self._left is not None and not self._handles

    @staticmethod
    def _reached(each: TrackedLayer, left: dict[str, float], gradient: Any) -> None:
        if left.get(name := each.layer.name) != 0:
            norm = 0.0 if each.weight.grad is None else float(_norm(each.weight.grad))
            left[name] = left.get(name, norm) if norm else 0.0


class _GradientHook:
    """PyTorch's own handle leaves an empty list of hooks behind, which every later backward pass visits."""

    def __init__(self, weight: Any, hook: _Hook) -> None:
        self._weight, self._handle = weight, weight.register_hook(hook)

    def remove(self) -> None:
        self._handle.remove()
        if not self._weight._backward_hooks:
            self._weight._backward_hooks = None


def _arrived(norms: list[Any], gradient: Any) -> None:
    if gradient is not None:
        norms.append(_norm(gradient))


def _norm(gradient: Any) -> Any:
    values = gradient.detach()
    values = values.coalesce().values() if values.is_sparse else values
    return torch.linalg.vector_norm(values.float())


def _remove(handles: list[Any]) -> None:
    while handles:
        handles.pop().remove()
