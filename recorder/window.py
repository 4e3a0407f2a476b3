"""The recent steps, kept so that a failure can be looked into without training again.

A sound step only copies: the batch, the random state, some weights and their gradients. Measuring each
layer's output would cost several times more, so that is done after a failure, by running the batches again.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

from .accumulation import Accumulation
from .copies import State, WeightReader
from .frames import Frame, Measurer
from .incident import OpenIncident
from .layers import TrackedLayer
from .memory import Gauge
from .probe import Guard
from .taps import ModelTap, Now, OptimizerTap
from .triggers import Triggers
from .writer import Writer

COPIED_EACH_STEP = 50_000
"""A model with n times as many weights is copied whole at every n-th step, and when its gradients leap."""

LONGEST_GAP = 50
MAX_WEIGHTS = 100_000_000
"""A larger model is never copied, so its window has no outputs and no credit."""

MAX_BATCH_BYTES = 64_000_000
"""Beyond it the oldest steps give up their batches. The latest never does."""


class Window:
    def __init__(
        self,
        models: Mapping[str, Any],
        optimizers: Iterable[Any],
        guard: Guard,
        size: int,
        watch: Iterable[int],
        accumulation: Accumulation,
    ) -> None:
        self.guard, self.size = guard, size
        self._now = now = Now(guard, Gauge())
        now.models = [ModelTap(name, model, now, alone=len(models) == 1) for name, model in models.items()]
        self.models = {each.name: each.model for each in now.models}
        self._optimizers = [OptimizerTap(each, now, size, accumulation) for each in [*optimizers] or [None]]
        self._unhooked = self._optimizers[0] if self._optimizers[0].optimizer is None else None
        """With no optimizer, the whole step counts as the update."""
        self.triggers = Triggers(models, watch, now.gauge)
        self.saving = False
        """Whether the step that has just ended became an incident."""
        self._uncalled, self._numbers = now.models, count()
        self._frames: deque[Frame] = deque(maxlen=size + 1)
        self._followed: Sequence[TrackedLayer] = ()
        self._open: list[OpenIncident] = []
        self._measurer = Measurer(self.models)

    def begin(self, step: int, followed: Sequence[TrackedLayer]) -> None:
        """Before the step that follows `step`."""
        now = self._now
        if followed is not self._followed:
            self._arrange(followed)
        now.step, now.due = step, step % now.gap == 0 or self._needs_copy(step)
        now.frame = frame = Frame(next(self._numbers), now.kept)
        if self._uncalled:
            self._uncalled = [each for each in self._uncalled if each.uncalled]
            for each in self._uncalled if now.due else ():
                each.keep(frame)
        if self._unhooked:
            self._unhooked.start(frame)

    def end(self, step: int, scalars: Mapping[str, Any], samples: Any, writer: Writer) -> None:
        now, self.saving = self._now, False
        if (frame := now.frame) is None:
            return
        if self._unhooked:
            self._unhooked.finish()
        now.frame, frame.step, frame.samples = None, step, samples
        self._frames.append(frame)
        if frame.bytes * len(self._frames) > MAX_BATCH_BYTES:
            self._drop_batches()
        for each in self._uncalled:
            if each.uncalled:
                each.hook_children()
        facts = self.triggers.check(frame, now.step, scalars, self._open)
        if facts or self._open:
            self._record(frame, facts, writer)
        if now.gap > 1:
            frame.kept = now.kept if not (facts or self._open) else {}

    def close(self, writer: Writer) -> None:
        for each in self._now.models:
            each.close()
        for tap in self._optimizers:
            tap.close()
        self._now.frame, self._now.kept = None, {}
        self._frames.clear()
        while self._open:
            self._open.pop().write(writer)

    def _arrange(self, followed: Sequence[TrackedLayer]) -> None:
        """Again when the models have changed, as when lazy layers appear or frozen ones thaw."""
        self._followed, models = followed, self._now.models
        states = {each: State(each.model) for each in models if each.replayable}
        size = sum(state.size for state in states.values())
        for each, state in states.items():
            each.state = state if size <= MAX_WEIGHTS else None
        self._now.gap = min(math.ceil(size / COPIED_EACH_STEP) or 1, LONGEST_GAP)
        learning = [each for each in followed if each.weight is not None and not each.layer.frozen]
        for tap in self._optimizers:
            layers = learning
            if tap.optimizer is not None:
                own = {id(weight) for group in tap.optimizer.param_groups for weight in group["params"]}
                layers = [each for each in learning if id(each.weight) in own]
            tap.reader = reader = WeightReader(layers) if layers else None
            tap.models = [each for each in models if reader and each.name in reader.models]

    def _needs_copy(self, step: int) -> bool:
        """Whether the models must be copied after this step although it is not their turn."""
        watched = self.triggers.watched
        return bool(self._open or not self._now.kept or (watched and watched[0] <= step + 1))

    def _drop_batches(self) -> None:
        total = 0
        for at, frame in enumerate(reversed(self._frames)):
            total += frame.bytes
            if at and total > MAX_BATCH_BYTES:
                frame.calls, frame.seen, frame.bytes = [], [], 0

    def _record(self, frame: Frame, facts: dict[str, Any] | None, writer: Writer) -> None:
        for tap in self._optimizers:
            tap.settle()
        # With no copy from before the update, the weights after it are nearer than an old copy.
        for model in self._now.stale(frame):
            moved = model.moved_in == frame.number
            if (copy := model.copy(frame.step if moved else self._now.step)).sound:
                frame.kept = frame.kept | {model.name: copy}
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
                model: type(tap.optimizer).__name__
                for tap in self._optimizers
                if tap.reader and tap.optimizer is not None
                for model in sorted(tap.reader.models)
            }
            self._open.append(incident := OpenIncident(self._frames, facts, self.size))
            self.saving = True
            self.guard(incident.describe, frame, self._followed)
            self.guard(incident.save_weights, frame, writer)
            self.guard(incident.credit, frame, self.models)
            incident.write(writer)
