"""The Recorder as a Lightning callback."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import torch

from . import tasks, validating
from .accumulation import means
from .isolation import undisturbed
from .recorder import Recorder
from .samples import Batch

try:
    from lightning.pytorch import Callback, LightningModule
except ImportError:
    from pytorch_lightning import Callback, LightningModule  # type: ignore[assignment]

_PREDICTED = ("logits", "preds", "predictions", "predicted", "y_hat")


class RecorderCallback(Callback):
    """Records a fit: `Trainer(callbacks=[RecorderCallback("runs/first")])`. It takes the Recorder's options.

    It keeps all that the module logs. For predictions it uses the scores that `validation_step` returns,
    alone or as "logits"; failing that, it runs `predict(module, batch)`, or the module on the batch's inputs.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        predict: Callable[[Any, Any], Any] | None = None,
        **options: Any,
    ) -> None:
        self.folder, self.predict, self.options = folder, predict, options
        self.recorder: Recorder | None = None
        self._batches: list[Batch] = []
        self._losses: list[dict[str, Any]] = []
        self._logged: dict[str, Any] = {}
        self._classifies, self._ran, self._pictured = True, False, False

    def on_train_start(self, trainer: Any, pl_module: Any) -> None:
        # A fit from a checkpoint, or a second fit, goes on where the trainer stands.
        going_on = trainer.global_step > 0 or self._ran
        options = {"resume": trainer.global_step if going_on else False, **self.options}
        self.recorder, self._ran = (
            Recorder(self.folder, _models(pl_module), trainer.optimizers, **options),
            True,
        )
        self.recorder.steps = trainer.global_step

    def on_train_batch_end(
        self, trainer: Any, pl_module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        loss = outputs.get("loss") if isinstance(outputs, Mapping) else outputs
        if loss is not None:
            # Lightning hands over the loss divided by this.
            scale = trainer.accumulate_grad_batches if pl_module.automatic_optimization else 1
            self._losses.append({"loss": loss.detach() * scale})
        # While gradients accumulate there is no step.
        if self.recorder and trainer.global_step != self.recorder.steps:
            losses, self._losses = self._losses, []
            self.recorder.step(means(losses).get("loss"), step=trainer.global_step)
            self._log(trainer)

    def on_validation_batch_end(
        self, trainer: Any, pl_module: Any, outputs: Any, batch: Any, batch_idx: int, dataloader_idx: int = 0
    ) -> None:
        if self.recorder and self._classifies and not trainer.sanity_checking and dataloader_idx == 0:
            try:
                found = self._batch(trainer, pl_module, outputs, batch)
                # Any other model has only what it logs.
                self._classifies = found is not None
                self._batches += [found] if found else []
            except Exception as problem:
                self._classifies, self._batches = False, []
                advice = "if the model classifies, return its scores from validation_step, or give `predict`"
                self.recorder.warn(f"no predictions are recorded ({problem}); {advice}")

    def on_validation_end(self, trainer: Any, pl_module: Any) -> None:
        if self.recorder and not trainer.sanity_checking:
            batches, self._batches = self._batches, []
            if (shard := validating.shard_ids(_first(trainer.val_dataloaders))) is not None:
                for each in batches:
                    own, shard = shard[: len(each.labels)], shard[len(each.labels) :]
                    each.ids = each.ids or list(map(str, own))
            self.recorder.add_batches(validating.gathered(batches))
            self._pictured = True
            self._log(trainer)
            self.recorder.flush()

    def on_train_end(self, trainer: Any, pl_module: Any) -> None:
        self._log(trainer)
        self._close()

    def on_exception(self, trainer: Any, pl_module: Any, exception: BaseException) -> None:
        self._close()

    def _close(self) -> None:
        if self.recorder:
            self.recorder.close()
        self.recorder, self._logged = None, {}

    def _log(self, trainer: Any) -> None:
        """Lightning keeps each metric's last value, so only one that is a new object has been logged anew."""
        new = {k: v for k, v in trainer.callback_metrics.items() if self._logged.get(k) is not v}
        self._logged |= new
        if self.recorder:
            self.recorder.log({name: value for name, value in new.items() if name != "loss"})

    def _batch(self, trainer: Any, module: Any, outputs: Any, batch: Any) -> Batch | None:
        assert self.recorder
        try:
            inputs, labels, ids = validating.split(batch)
        except ValueError:
            return None
        if not isinstance(labels, torch.Tensor) or (labels.is_floating_point() and labels.frac().any()):
            return None
        if labels.numel() != len(labels) and not (labels.dim() == 2 and bool((labels.sum(1) == 1).all())):
            return None
        if isinstance(outputs, Mapping):
            outputs = next((outputs[key] for key in _PREDICTED if key in outputs), None)
        if self.predict or not (isinstance(outputs, torch.Tensor) and outputs.shape[:1] == labels.shape[:1]):
            with undisturbed(module, evaluating=True), trainer.precision_plugin.forward_context():
                if self.predict:
                    outputs = self.predict(module, batch)
                else:
                    (model,) = self.recorder.models.values()
                    outputs = validating.apply(model, inputs, module.device)
        if not self._batches and tasks.task_of(outputs, labels) != "classes":
            return None
        pictured = self.recorder.thumbnails and not self._pictured
        return validating.batch(outputs, labels, ids, validating.images_of(inputs) if pictured else None)


def _models(module: Any) -> Any:
    """A module with no `forward` of its own only holds its models."""
    inner = {name: each for name, each in module.named_children() if any(True for _ in each.parameters())}
    if type(module).forward is not LightningModule.forward or not inner:
        return module
    return inner if len(inner) > 1 else next(iter(inner.values()))


def _first(loaders: Any) -> Any:
    loaders = list(loaders.values()) if isinstance(loaders, Mapping) else loaders
    return loaders[0] if isinstance(loaders, list | tuple) and loaders else loaders
