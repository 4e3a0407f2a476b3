"""The hooks that fill the window's frames: one tap for each model, and one for each optimizer."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import is_grad_enabled

from ..compiler.sources.torch.wrappers import unwrap
from .accumulation import Accumulation
from .copies import Reading, State, StateCopy, Update, WeightReader
from .frames import Frame
from .memory import Gauge
from .probe import Guard, _has_closure, _Hook, is_compiled
from .replay import Pass

MAX_CALLS = 12
"""Forward passes in one step."""

LEAP = 3
"""Gradients this many times the largest recent ones announce a spike before the update spoils the weights."""


@dataclass(eq=False, slots=True)
class Now:
    """What the window tells its taps."""

    guard: Guard
    gauge: Gauge
    step: int = 0
    """How many steps came before the one that is being taken."""
    frame: Frame | None = None
    """None between two steps, when the recorder itself runs the models."""
    gap: int = 1
    """The models are copied whole at every so many steps."""
    due: bool = True
    """Whether they are in this one."""
    kept: dict[str, StateCopy] = field(default_factory=dict)
    """By model, the latest such copy. It is replaced and never changed, since frames share it."""
    models: list[ModelTap] = field(default_factory=list)

    def stale(self, frame: Frame) -> list[ModelTap]:
        """The models whose weights in the frame are from an earlier step."""
        copies = ((each, frame.kept.get(each.name)) for each in self.models if each.state)
        return [each for each, kept in copies if kept and kept.step != self.step]


class ModelTap:
    """Keeps a model's calls, and its weights as the step's first call met them."""

    def __init__(self, name: str, model: Any, now: Now, *, alone: bool) -> None:
        self.name, self.model, self._now, self._alone = name, unwrap(model), now, alone
        self.replayable = not any(isinstance(each, torch.jit.ScriptModule) for each in model.modules())
        self.state: State | None = None
        """None if the model is too large to be copied, or cannot be run again."""
        self.uncalled = self.replayable
        """A program may call only the model's children, which then stand in for it."""
        self.moved_in = -1
        """The number of the latest frame that updated it. Later calls there miss the kept weights."""
        self.copied_in = -1
        self._called_in = -1
        self._hooks_children = not is_compiled(model)
        self._handles = [self._listen(model, self._called)] if self.replayable else []
        self._stand_ins: list[Any] = []

    def copy(self, step: int) -> StateCopy:
        assert self.state
        return self.state.copy(step, to_host=self._now.gap > 1)

    def keep(self, frame: Frame) -> None:
        """Copies the weights for this step and those that follow."""
        if self.state:
            now, self.copied_in = self._now, frame.number
            frame.kept = now.kept = {**now.kept, self.name: self.state.copy(now.step, to_host=now.gap > 1)}

    def hook_children(self) -> None:
        if self._hooks_children:
            self._hooks_children = False
            if len(children := list(_children(self.model))) <= MAX_CALLS:
                self._stand_ins = [self._listen(each, partial(self._called, child=each)) for each in children]

    def close(self) -> None:
        for handle in (*self._handles, *self._stand_ins):
            handle.remove()

    def _listen(self, module: Any, action: Any) -> Any:
        hook = _PermanentHook(self._now.guard, action)
        return module.register_forward_pre_hook(hook, with_kwargs=True, prepend=True)

    def _called(self, hooked: Any, args: Any, kwargs: Any, child: Any = None) -> None:
        if (frame := self._now.frame) is None:
            return
        if self.uncalled and child is None:
            self.uncalled = False
            while self._stand_ins:
                self._stand_ins.pop().remove()
        if frame.number == self.moved_in or len(frame.calls) >= MAX_CALLS:
            return
        module = self.model if child is None else child
        # With no gradients it is a validation, or a generator making a batch for its discriminator.
        if is_grad_enabled() or (module.training and not self._alone):
            first, self._called_in = frame.number != self._called_in, frame.number
            frame.calls.append(call := Pass(self.name, module, args, kwargs, first))
            frame.bytes += call.bytes
            # Not before now, since the program may change the weights between two steps.
            if self._now.due and frame.number != self.copied_in:
                self.keep(frame)


class OptimizerTap:
    """Keeps the weights and the gradients of each step's first update. `optimizer` may be None."""

    def __init__(self, optimizer: Any, now: Now, size: int, accumulation: Accumulation) -> None:
        self.optimizer, self._now, self._accumulation = optimizer, now, accumulation
        self.reader: WeightReader | None = None
        """None if it moves no layer that is followed."""
        self.models: Sequence[ModelTap] = ()
        self._update: Update | None = None
        """The latest, until the weights after it are known."""
        self._updated_in = -1
        self._sizes = deque[float](maxlen=size)
        hook = _Hook(now.guard, self._before)
        self._handles = [] if optimizer is None else [optimizer.register_step_pre_hook(hook)]

    def start(self, frame: Frame) -> Update | None:
        """Before an update. None if the optimizer has had its turn in this step."""
        reader, latest, again = self.reader, self._update, frame.number == self._updated_in
        if reader is None or (again and latest is None):
            return None
        weights: Reading = reader.layers, frame.kept, ()
        for each in self.models:
            if each.copied_in != frame.number or each.moved_in == frame.number or self._now.gap > 1:
                weights = reader.weights()
                break
        if latest:
            latest.after = weights
        if again:
            self._update = None
            return None
        self._update, self._updated_in = (update := Update(weights)), frame.number
        frame.updates.append(update)
        return update

    def finish(self, *_: Any) -> None:
        """After an update whose gradients were not there before it."""
        if self.reader and (frame := self._now.frame) and frame.number == self._updated_in:
            for each in self.models:
                each.moved_in = frame.number
            if self._update and self._update.gradients is None:
                self._update.gradients = self.reader.gradients()

    def settle(self) -> None:
        """Reads the weights after the latest update now, and not at the next one."""
        if self._update:
            self._update.after, self._update = self.reader.weights() if self.reader else None, None

    def close(self) -> None:
        while self._handles:
            self._handles.pop().remove()
        self._update = None

    def _before(self, optimizer: Any, args: Any, kwargs: Any) -> None:
        self._accumulation.seen = True
        frame, reader = self._now.frame, self.reader
        if frame is None or reader is None or getattr(optimizer, "found_inf", None):
            return
        update = self.start(frame)
        if (len(args) > 1 or kwargs) and _has_closure(args, kwargs):
            # The passes and the gradients come inside the optimizer's step.
            if len(self._handles) == 1:
                self._handles.append(optimizer.register_step_post_hook(_Hook(self._now.guard, self.finish)))
        elif update:
            update.gradients, update.scale = reader.gradients(), getattr(optimizer, "grad_scale", None)
            if self._now.gap > 1 and update.gradients and self._leaps(update.gradients):
                unmoved = [each for each in self._now.stale(frame) if each.moved_in != frame.number]
                frame.kept = frame.kept | {each.name: each.copy(self._now.step) for each in unmoved}
            for each in self.models:
                each.moved_in = frame.number

    def _leaps(self, gradients: Reading) -> bool:
        size, recent = self._now.gauge.root_mean_square(gradients[1][-1]), self._sizes
        # Once the weights are lost, there is nothing more to rescue.
        leaps = bool(recent) and not size <= recent[-1] * LEAP and math.isfinite(recent[-1])
        leaps = leaps and not size <= max(recent) * LEAP
        recent.append(size)
        return leaps


class _PermanentHook(_Hook):
    """It stays on the model, so a model that is pickled whole must load where netfig is not installed."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A function of the standard library that takes any arguments and does nothing.
        return partial, (logging.getLogger("netfig").log, logging.NOTSET, "")

    def __deepcopy__(self, memo: Any) -> _PermanentHook:
        return _PermanentHook()


def _children(module: Any) -> Iterator[Any]:
    for child in module.children():
        if isinstance(child, torch.nn.ModuleList | torch.nn.ModuleDict):
            yield from _children(child)
        elif any(True for _ in child.parameters()):
            yield child
