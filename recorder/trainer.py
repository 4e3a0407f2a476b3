"""The Recorder as a callback of transformers' Trainer."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from transformers import TrainerCallback

from . import tasks, validating
from .recorder import Recorder
from .samples import Batch

_KEPT_ELSEWHERE = ("loss", "learning_rate", "epoch", "step")
_SPEEDS = ("runtime", "per_second", "preparation_time", "total_flos")
_WATCHED = ("training_step", "prediction_step")


class TransformersCallback(TrainerCallback):
    """Records a training: `Trainer(callbacks=[TransformersCallback()])`. It takes the Recorder's options.

    The folder is `netfig` in the trainer's `output_dir`, unless one is given. It keeps the loss of every
    update, all that the trainer logs, and a classifier's predictions on the first evaluation set.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None, **options: Any) -> None:
        self.folder, self.options = folder, options
        self.recorder: Recorder | None = None
        self._trainer: Any = None
        self._own: dict[str, Any] = {}
        """What the trainer itself held under the names of the methods that are watched."""
        self._loss: Any = None
        self._batches: list[Batch] = []
        self._evaluated, self._ran = -1, False

    def on_train_begin(self, args: Any, state: Any, control: Any, **given: Any) -> None:
        self._close()
        going_on = state.global_step > 0 or self._ran
        options = {"resume": state.global_step if going_on else False, **self.options}
        names = getattr(getattr(given["model"], "config", None), "id2label", None)
        if names and not all(str(name).startswith("LABEL_") for name in names.values()):
            options.setdefault("classes", [names.get(n, str(n)) for n in range(max(names) + 1)])
        folder = self.folder or Path(args.output_dir, "netfig")
        self.recorder, self._ran = Recorder(folder, given["model"], given["optimizer"], **options), True
        self.recorder.steps, self._evaluated, self._loss = state.global_step, -1, None
        self._watch(_calling_trainer(), with_predictions=args.world_size == 1)

    def on_step_end(self, args: Any, state: Any, control: Any, **given: Any) -> None:
        loss, self._loss = self._loss, None
        if self.recorder:
            self.recorder.step(loss, step=state.global_step)

    def on_log(self, args: Any, state: Any, control: Any, logs: Mapping[str, Any], **given: Any) -> None:
        # The last entry sums up the whole training, and is no point of a curve.
        if self.recorder and "train_runtime" not in logs:
            left = _KEPT_ELSEWHERE if self._trainer else _KEPT_ELSEWHERE[1:]
            kept = {k: v for k, v in logs.items() if k not in left and not k.endswith(_SPEEDS)}
            self.recorder.log({name: v for name, v in kept.items() if isinstance(v, int | float)})

    def on_evaluate(self, args: Any, state: Any, control: Any, **given: Any) -> None:
        batches, self._batches = self._batches, []
        if self.recorder:
            if self._evaluated != state.global_step:
                self.recorder.add_batches(batches)
            self._evaluated = state.global_step
            self.recorder.flush()

    def on_predict(self, args: Any, state: Any, control: Any, *metrics: Any, **given: Any) -> None:
        self._batches = []

    def on_train_end(self, args: Any, state: Any, control: Any, **given: Any) -> None:
        self._close()

    def _watch(self, trainer: Any, with_predictions: bool) -> None:
        """A callback is told neither a step's loss nor a batch's scores, so it listens on the trainer."""
        self._trainer = trainer
        if trainer is None:
            return
        self._own = {name: vars(trainer)[name] for name in _WATCHED if name in vars(trainer)}
        train, predict = trainer.training_step, trainer.prediction_step

        def training_step(*args: Any, **kwargs: Any) -> Any:
            # Each batch's loss is scaled so that those of one update add up.
            loss = train(*args, **kwargs)
            self._loss = loss if self._loss is None else self._loss + loss
            return loss

        def prediction_step(model: Any, inputs: Any, *args: Any, **kwargs: Any) -> Any:
            labels, outputs = inputs.get("labels"), list[Any]()
            if getattr(labels, "ndim", 0) != 1:
                return predict(model, inputs, *args, **kwargs)
            with model.register_forward_hook(lambda module, given, output: outputs.append(output)):
                result = predict(model, inputs, *args, **kwargs)
            if self.recorder and len(outputs) == 1:
                self.recorder.guard(self._keep, outputs[0], labels)
            return result

        trainer.training_step = training_step
        if with_predictions:
            trainer.prediction_step = prediction_step

    def _keep(self, output: Any, labels: Any) -> None:
        if tasks.task_of(output, labels) == "classes":
            self._batches.append(validating.batch(output, labels))

    def _close(self) -> None:
        if self._trainer is not None:
            for name in _WATCHED:
                vars(self._trainer).pop(name, None)
            vars(self._trainer).update(self._own)
        if self.recorder:
            self.recorder.close()
        self.recorder, self._trainer, self._batches = None, None, []


def _calling_trainer() -> Any:
    """None if another program drives the callback. Then only the losses that it logs are kept."""
    from transformers import Trainer

    frame: Any = sys._getframe()
    while frame and not isinstance(frame.f_locals.get("self"), Trainer):
        frame = frame.f_back
    return frame.f_locals["self"] if frame else None
