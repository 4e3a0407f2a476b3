"""The recent steps, kept so that a failure can be looked into without training again.

A sound step only copies: the batch, the random state, some weights and their gradients. Measuring each
layer's output would cost several times more, so that is done after a failure, by running the batches again.
"""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import torch

from ..compiler.analyses.failures.spikes import ScaleWatch, Spike, Watch
from ..compiler.sources.torch.wrappers import unwrap
from . import tensors
from .copies import Reading, State, StateCopy, Update, WeightReader, length, rough_size
from .frames import Frame, Measurer
from .incident import OpenIncident
from .layers import TrackedLayer
from .probe import Guard, _has_closure, _Hook, is_compiled
from .replay import Pass
from .writer import Writer

COPIED_EACH_STEP = 50_000
"""A model with n times as many weights is copied whole at every n-th step, and when its gradients leap."""

LONGEST_GAP = 50
MAX_WEIGHTS = 100_000_000
"""A larger model is never copied, so its window has no outputs and no credit."""

MAX_BATCH_BYTES = 64_000_000
"""Beyond it the oldest steps give up their batches. The latest never does."""

MAX_CALLS = 12
"""Forward passes in one step."""

MAX_SPIKES, MAX_NON_FINITE, MAX_OFF_SCALE = 3, 2, 2
"""Incidents that a recorder saves unasked. A spike 10 times the worst so far is saved even so."""

LEAP = 3
"""Gradients this many times the largest recent ones announce a spike before the update spoils the weights."""


class Window:
    def __init__(
        self,
        models: Mapping[str, Any],
        optimizers: Iterable[Any],
        guard: Guard,
        size: int,
        watch: Iterable[int],
    ) -> None:
        self.models = {name: unwrap(model) for name, model in models.items()}
        self.optimizers, self.guard, self.size = list(optimizers), guard, size
        self.reason = ""
        """Why the step that is being taken is to be saved, if someone has asked for it."""
        self.saving = False
        """Whether the step that has just ended became an incident."""
        self._watched = sorted(watch)
        self._frames: deque[Frame] = deque(maxlen=size + 1)
        self._frame: Frame | None = None
        """None between two steps, when the recorder itself runs the models."""
        self._followed: Sequence[TrackedLayer] = ()
        self._states: dict[str, State] = {}
        self._readers: dict[int, WeightReader] = {}
        self._kept: dict[str, StateCopy] = {}
        self._latest: dict[int, Update] = {}
        self._norms = [deque[float](maxlen=size) for _ in self.optimizers]
        self._watches: dict[str, Watch | None] = {}
        self._scales, self._off_scale = {name: ScaleWatch() for name in models}, 0
        self._unsized: dict[str, Pass | None] = {}
        """Each model's first call of this step, or None once its batch has been measured."""
        self._open: list[OpenIncident] = []
        self._saved: list[Spike] = []
        self._measurer, self._step, self._gap = Measurer(self.models), 0, 1
        self._due = True
        """Whether the models are copied whole in this step."""
        self._closures: set[int] = set()
        self._handles: list[Any] = []
        self._stand_ins: dict[str, list[Any]] = {}
        """The hooks on the children of each model that has not been called itself."""
        self._uncalled = {name for name, model in models.items() if not _scripted(model)}
        self._replayable = sorted(self._uncalled)
        self._compiled = {name for name, model in models.items() if is_compiled(model)}
        for name in self._replayable:
            self._handles.append(self._listen(name, models[name], self.models[name]))
        for at, optimizer in enumerate(self.optimizers):
            self._handles.append(optimizer.register_step_pre_hook(_Hook(guard, partial(self._before, at))))

    def begin(self, step: int, followed: Sequence[TrackedLayer]) -> None:
        """Before the step that follows `step`."""
        self._step = step
        if followed is not self._followed:
            self._arrange(followed)
        watched = bool(self._watched) and self._watched[0] <= step + 1
        self._due = step % self._gap == 0 or bool(self._open) or watched or not self._kept
        if self._due and self._uncalled:
            self._kept = self._kept | self._copy(sorted(self._uncalled & self._states.keys()), step)
        self._frame, self._unsized = Frame(self._kept), {}
        if not self.optimizers and 0 in self._readers:
            self._start_update(0, self._frame)

    def end(self, step: int, scalars: Mapping[str, Any], samples: Any, writer: Writer) -> None:
        frame, self._frame, self.saving = self._frame, None, False
        if frame is None:
            return
        frame.step, frame.samples = step, samples
        if not self.optimizers and 0 in frame.updates:
            frame.updates[0].gradients = self._readers[0].gradients()
            frame.moved |= self._readers[0].models
        self._frames.append(frame)
        if frame.bytes * len(self._frames) > MAX_BATCH_BYTES:
            self._drop_batches()
        if self._uncalled:
            self._hook_children()
        self._check_scale(frame)
        facts = self._trigger(step, scalars)
        if frame.off_scale and not facts:
            facts, self._off_scale = {"reason": "off-scale"}, self._off_scale + 1
        if facts or self._open:
            self._record(frame, facts, writer)
        if self._gap > 1:
            frame.kept = self._kept if not (facts or self._open) else {}

    def close(self, writer: Writer) -> None:
        for handle in (*self._handles, *(each for own in self._stand_ins.values() for each in own)):
            handle.remove()
        self._frame, self._kept = None, {}
        self._frames.clear()
        self._unsized.clear()
        while self._open:
            self._open.pop().write(writer)

    def _arrange(self, followed: Sequence[TrackedLayer]) -> None:
        """Again at each dump, since lazy layers appear and frozen ones thaw."""
        self._followed, known, self._readers = followed, self._readers, {}
        states = {name: State(self.models[name]) for name in self._replayable}
        # What has not changed keeps its views of the weights.
        self._states = states | {name: old for name, old in self._states.items() if old.is_like(states[name])}
        size = sum(state.size for state in self._states.values())
        self._states = self._states if size <= MAX_WEIGHTS else {}
        self._gap = min(math.ceil(size / COPIED_EACH_STEP) or 1, LONGEST_GAP)
        learning = [each for each in followed if each.weight is not None and not each.layer.frozen]
        owned = [{id(p) for group in o.param_groups for p in group["params"]} for o in self.optimizers]
        for at, own in enumerate(owned or [{id(each.weight) for each in learning}]):
            if layers := [each for each in learning if id(each.weight) in own]:
                reader = WeightReader(layers)
                self._readers[at] = known[at] if at in known and known[at].layers == reader.layers else reader

    def _copy(self, models: Iterable[str], step: int) -> dict[str, StateCopy]:
        return {name: self._states[name].copy(step, to_host=self._gap > 1) for name in models}

    def _hook_children(self) -> None:
        for name in self._uncalled - self._stand_ins.keys() - self._compiled:
            children = list(_children(self.models[name]))
            self._stand_ins[name] = [self._listen(name, c, c) for c in children if len(children) <= MAX_CALLS]

    def _listen(self, name: str, hooked: Any, module: Any) -> Any:
        hook = _PermanentHook(self.guard, partial(self._called, name, module))
        return hooked.register_forward_pre_hook(hook, with_kwargs=True, prepend=True)

    def _called(self, name: str, module: Any, hooked: Any, args: Any, kwargs: Any) -> None:
        if (frame := self._frame) is None:
            return
        if name in self._uncalled and module is self.models[name]:
            self._uncalled.remove(name)
            for handle in self._stand_ins.pop(name, ()):
                handle.remove()
        # With no gradients it is a validation, or a generator making a batch for its discriminator.
        learning = torch.is_grad_enabled() or (module.training and len(self.models) > 1)
        if learning and name not in frame.moved and len(frame.calls) < MAX_CALLS:
            frame.calls.append(call := Pass(name, module, args, kwargs))
            frame.bytes += call.bytes
            self._unsized.setdefault(name, call)
            # Not before now, since the program may change the weights between two steps.
            kept = frame.kept.get(name)
            if self._due and name in self._states and (kept is None or kept.step != self._step):
                kept = self._states[name].copy(self._step, to_host=self._gap > 1)
                frame.kept = self._kept = {**self._kept, name: kept}

    def _before(self, at: int, optimizer: Any, args: Any, kwargs: Any) -> None:
        if (frame := self._frame) is None or at not in self._readers or getattr(optimizer, "found_inf", None):
            return
        update = self._start_update(at, frame)
        if _has_closure(args, kwargs):
            if at not in self._closures:
                self._closures.add(at)
                hook = _Hook(self.guard, partial(self._after, at))
                self._handles.append(optimizer.register_step_post_hook(hook))
        elif update:
            reader = self._readers[at]
            update.gradients, update.scale = reader.gradients(), getattr(optimizer, "grad_scale", None)
            if self._gap > 1 and update.gradients and self._leaps(at, update.gradients.parts[-1]):
                stale = [n for n, kept in frame.kept.items() if kept.step != self._step]
                frame.kept = frame.kept | self._copy(set(stale) - frame.moved, self._step)
            frame.moved |= reader.models
            if self._gap > 1:
                # Now, since it takes the same operations, and the update will push them out of the cache.
                self._check_scale(frame)

    def _after(self, at: int, optimizer: Any, args: Any, kwargs: Any) -> None:
        """With a closure, the passes and the gradients come inside the optimizer's step."""
        if (frame := self._frame) is not None and (update := frame.updates.get(at)):
            frame.moved |= self._readers[at].models
            if update.gradients is None:
                update.gradients = self._readers[at].gradients()

    def _start_update(self, at: int, frame: Frame) -> Update | None:
        """None if the optimizer has had its turn in this step."""
        latest = self._latest.pop(at, None)
        if latest is None and at in frame.updates:
            return None
        reader = self._readers[at]
        copied = self._gap == 1
        for name in reader.models if copied else ():
            copied &= name in frame.kept and frame.kept[name].step == self._step and name not in frame.moved
        weights = Reading(reader.layers, [], None, frame.kept) if copied else reader.weights()
        if latest:
            latest.after = weights
        if at in frame.updates:
            return None
        self._latest[at] = frame.updates[at] = Update(weights)
        return frame.updates[at]

    def _leaps(self, at: int, gradients: Any) -> bool:
        norm = length(gradients)
        recent = self._norms[at]
        # Once the weights are lost, there is nothing more to rescue.
        leaps = bool(recent) and math.isfinite(recent[-1]) and not norm <= recent[-1] * LEAP
        leaps = leaps and not norm <= max(recent) * LEAP
        recent.append(norm)
        return leaps

    def _drop_batches(self) -> None:
        total = 0
        for at, frame in enumerate(reversed(self._frames)):
            total += frame.bytes
            if at and total > MAX_BATCH_BYTES:
                frame.calls, frame.seen, frame.bytes = [], [], 0

    def _check_scale(self, frame: Frame) -> None:
        """A model with norms may give its usual loss on such a batch, while their running means suffer."""
        for name, call in self._unsized.items():
            if call and self._off_scale < MAX_OFF_SCALE:
                self._unsized[name] = None
                given = tensors.first_tensor(call.args or call.kwargs)
                if given is not None and given.layout is torch.strided:
                    frame.off_scale |= self._scales[name].see(rough_size(given))

    def _trigger(self, step: int, scalars: Mapping[str, Any]) -> dict[str, Any] | None:
        reason, self.reason = self.reason, ""
        while self._watched and self._watched[0] <= step:
            if not reason and self._watched[0] > self._step:
                reason = "watched"
            del self._watched[0]
        found = {"reason": reason} if reason else None
        for name, value in scalars.items():
            if name not in self._watches:
                self._watches[name] = Watch(name) if "loss" in name.lower() else None
            if (watch := self._watches[name]) is None:
                continue
            try:
                number = value if type(value) is float else _number(value)
            except (TypeError, ValueError, RuntimeError):
                continue
            if (spike := watch.see(step, number)) and self._worth_saving(spike):
                self._saved.append(spike)
                found = {"reason": "spike" if math.isfinite(number) else "non-finite", "scalar": name}
        return found

    def _worth_saving(self, spike: Spike) -> bool:
        earlier = [each.value - each.usual for each in self._saved if math.isfinite(each.value)]
        if not math.isfinite(spike.value):
            steps = {each.step for each in self._saved if not math.isfinite(each.value)}
            return len(steps) < MAX_NON_FINITE
        if any(each.facts["reason"] in ("spike", "non-finite") for each in self._open):
            return False
        worse = len(earlier) < 2 * MAX_SPIKES and spike.value - spike.usual > 10 * max(earlier, default=0)
        return len(earlier) < MAX_SPIKES or worse

    def _record(self, frame: Frame, facts: dict[str, Any] | None, writer: Writer) -> None:
        for at in list(self._latest):
            self._latest.pop(at).after = self._readers[at].weights() if at in self._readers else None
        # With no copy from before the update, the weights after it are nearer than an old copy.
        for name in [name for name, kept in frame.kept.items() if kept.step != self._step]:
            now = self._copy([name], frame.step if name in frame.moved else self._step)
            frame.kept = frame.kept | now if now[name].sound else frame.kept
        for each in self._frames if facts else [frame]:
            if each.measures is None:
                self.guard(self._measurer.measure, each, self._followed)
        for incident in self._open:
            incident.add(frame)
            incident.left -= 1
            if incident.left == 0:
                incident.write(writer)
        self._open = [each for each in self._open if each.left > 0]
        if facts:
            facts["strides"] = self._measurer.strides
            facts["optimizers"] = {
                model: type(self.optimizers[at]).__name__
                for at, reader in self._readers.items()
                for model in sorted(reader.models)
                if self.optimizers
            }
            self._open.append(incident := OpenIncident(self._frames, facts, self.size))
            self.saving = True
            self.guard(incident.describe, frame, self._followed)
            self.guard(incident.save_weights, frame, writer)
            self.guard(incident.credit, frame, self.models)
            incident.write(writer)


class _PermanentHook(_Hook):
    """It stays on the model, so a model that is pickled whole must load where netfig is not installed."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A function of the standard library that takes any arguments and does nothing.
        return partial, (logging.getLogger("netfig").log, logging.NOTSET, "")

    def __deepcopy__(self, memo: Any) -> _PermanentHook:
        return _PermanentHook()


def _number(value: Any) -> float:
    return float(value.item() if hasattr(value, "item") else value)


def _children(module: Any) -> Iterator[Any]:
    for child in module.children():
        if isinstance(child, torch.nn.ModuleList | torch.nn.ModuleDict):
            yield from _children(child)
        elif any(True for _ in child.parameters()):
            yield child


def _scripted(model: Any) -> bool:
    return any(isinstance(each, torch.jit.ScriptModule) for each in model.modules())
