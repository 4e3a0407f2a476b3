"""Tells the batches whose gradients add up from the updates that use them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import torch

from .probe import Guard, _Hook


def innermost(optimizer: Any) -> Any:
    """Accelerate and others wrap an optimizer in one that takes no hooks and passes its steps on."""
    while "_optimizer_step_pre_hooks" not in getattr(optimizer, "__dict__", {}) and isinstance(
        inner := getattr(optimizer, "optimizer", None), torch.optim.Optimizer
    ):
        optimizer = inner
    return optimizer


class Accumulation:
    """Is told of each call of `Recorder.step`. `optimizers` are as the program gave them."""

    def __init__(self, optimizers: Iterable[Any], batches: int) -> None:
        self.batches = batches
        """The most that make one step."""
        self.unstated = False
        """Whether updates come every few calls although `batches` is 1. Steps then count batches."""
        self.updated = False
        """Whether an optimizer has taken a step since the call before the latest."""
        self._states = [each.gradient_state for each in optimizers if hasattr(each, "gradient_state")]
        self.seen = False
        """Whether one has since the latest call. It is set by the window's hook, or else by `listen`'s."""
        self._handles: list[Any] = []
        self._calls, self._gap = 0, 0
        self._scalars: list[Mapping[str, Any]] = []
        self._ids: list[Any] = []

    def listen(self, optimizers: Iterable[Any], guard: Guard) -> None:
        self._handles += [each.register_step_pre_hook(_Hook(guard, self._note)) for each in optimizers]

    def _note(self, *_: Any) -> None:
        self.seen = True

    def add(self, scalars: Mapping[str, Any], ids: Any) -> tuple[Mapping[str, Any], Any] | None:
        """If this batch ends a step: the mean of each scalar over the step's batches, and all their ids."""
        self.updated, self.seen = self.seen, False
        self._calls += 1
        if self.updated:
            if self._calls > 1 and self._calls == self._gap:
                self.unstated = self.batches == 1 and not self._states
            self._gap, self._calls = self._calls, 0
        if self._states:
            goes_on = not (self.updated or self._states[0].sync_gradients)
        else:
            goes_on = not self.updated and len(self._scalars) + 1 < self.batches
        if not (goes_on or self._scalars):
            return scalars, ids
        self._scalars.append({name: _held(value) for name, value in scalars.items()})
        self._ids += [] if ids is None else ids.tolist() if hasattr(ids, "tolist") else ids
        if goes_on:
            return None
        found = means(self._scalars), self._ids or None
        self._scalars, self._ids = [], []
        return found

    def close(self) -> None:
        while self._handles:
            self._handles.pop().remove()


def means(batches: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Of what is no number, or changes its shape, the last."""
    values: dict[str, list[Any]] = {}
    for scalars in batches:
        for name, value in scalars.items():
            values.setdefault(name, []).append(value)
    found = {}
    for name, each in values.items():
        try:
            found[name] = sum(each) / len(each)
        except (TypeError, ValueError, RuntimeError):
            found[name] = each[-1]
    return found


def _held(value: Any) -> Any:
    return value.detach().clone() if isinstance(value, torch.Tensor) else value
