"""The Recorder: what a training loop talks to."""

from __future__ import annotations

import atexit
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

import torch

from ..compiler.analyses.failures.moment import input_of
from ..compiler.sources.torch.wrappers import class_name, unwrap
from . import tasks, tensors, validating
from .accumulation import Accumulation, innermost
from .audit import Audit
from .following import Following
from .isolation import same_random_state
from .layers import TrackedLayer
from .probe import Probe
from .samples import Batch, Samples
from .tasks import TASKS, Task, Total
from .weights import Weights, rate_name, snapshot
from .window import Window
from .writer import RecordingWarning, Writer

TRACE_MEMORY = 2.0
"""In GB: the most that tracing the network may take from training."""

EVERY = 200
FEW_DUMPS, ENOUGH_DUMPS = 5, 50
LONGEST_WAIT = 256
"""The most batches for which a dump waits for an update."""

_NO_MEASURE = "nothing is kept of this validation: for several labels to a sample, {remedy}"


class Recorder:
    """Records a PyTorch training run into a folder that the `run` source reads.

        recorder = Recorder("runs/first", model, optimizer)
        recorder.step(loss=loss)            # after each optimizer.step()
        recorder.validate(val_loader)       # whenever you like

    It changes nothing that training can see. Wrong arguments raise at once; anything that fails later
    becomes a RecordingWarning.

    Args:
        model: A module, also a compiled or distributed one, or several by name.
        optimizer: One, or several in a list or by name. It gives the learning rate, and the gradients as
            they were applied. With none, call `step` before the gradients are cleared.
        every: The steps from one dump of the layers to the next. Scalars are kept for every step.
        layers: Patterns such as "encoder.*" for the layers to follow. By default, all weight matrices.
        neurons: By layer, the filters whose own weights, gradients and mean activation are kept.
        classes: The names of the labels.
        thumbnails: Keep a small picture of each validation sample.
        snapshots: Save the whole state dict at every so many dumps.
        window: How many steps before and after a spike or a NaN in the loss are saved. 0 turns that off.
        watch: Steps around which the window is saved even if nothing goes wrong.
        example: An input for the model, or several by name, for when its calls cannot be seen.
        accumulate: The batches whose gradients add up to one update, if `step` is called for each of them.
        resume: True goes on after the folder's last step. A step goes on from that step.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        model: Any,
        optimizer: Any = None,
        *,
        every: int = EVERY,
        layers: str | Sequence[str] | None = None,
        neurons: Mapping[str, Sequence[int]] | None = None,
        activations: bool = True,
        classes: Sequence[str] | None = None,
        thumbnails: bool = False,
        snapshots: int = 0,
        window: int = 10,
        watch: Iterable[int] = (),
        example: Any = None,
        name: str | None = None,
        resume: bool | int = False,
        accumulate: int = 1,
    ) -> None:
        self.models = dict(model) if isinstance(model, Mapping) else {"": model}
        if not self.models or not all(isinstance(each, torch.nn.Module) for each in self.models.values()):
            raise TypeError("`model` is a torch.nn.Module, or a dict of them by name")
        optimizers = _by_name(optimizer)
        self.optimizers = {key: innermost(each) for key, each in optimizers.items()}
        if not all(isinstance(each, torch.optim.Optimizer) for each in self.optimizers.values()):
            raise TypeError("`optimizer` is a torch.optim.Optimizer, or a list or a dict of them")
        if not isinstance(every, int) or every < 1 or snapshots < 0:
            raise ValueError("`every` is a whole number from 1, and `snapshots` one from 0")
        if not isinstance(window, int) or window < 0:
            raise ValueError("`window` is a whole number of steps, from 0")
        if not isinstance(accumulate, int) or accumulate < 1:
            raise ValueError("`accumulate` is a whole number of batches, from 1")
        watch = [int(step) for step in watch]
        if watch and not window:
            raise ValueError("`watch` saves the window, so `window` cannot be 0")
        self.every, self.activations, self.thumbnails = every, activations, thumbnails
        self._snapshots, self._warned = snapshots, set[str]()
        patterns = [layers] if isinstance(layers, str) else layers
        self._following = Following(self.models, self.optimizers, patterns, neurons or {})
        self.steps = 0 if isinstance(resume, bool) else resume
        """How many steps have been taken."""
        self.writer: Writer | None = None
        """None once it is closed, and in every process of a distributed run but the first."""
        self._scalars: list[tuple[str, int, Any]] = []
        self._batches: list[Batch | Total] = []
        self._task: Task | None = None
        self._weights = Weights()
        self._untraced, self._dumped, self._armed = set(self.models), -1, False
        self._stride, self._started, self._overdue = 1, False, 0
        self._accumulation = Accumulation(optimizers.values(), accumulate)
        self._probe = Probe(self.models, self.optimizers.values(), self.guard)
        self._audit = Audit(self.optimizers.values(), self.guard)
        self._window: Window | None = None
        if _rank() != 0 or not window:
            self._accumulation.listen(self.optimizers.values(), self.guard)
        if _rank() != 0:
            return
        self.writer = Writer(Path(folder).expanduser().absolute(), resume)
        self.steps = self.writer.last_step or self.steps
        self._samples = Samples(self.writer)
        manifest = self.writer.manifest
        manifest.update({"every": every} | ({"name": name} if name else {}))
        if classes is not None:
            manifest["classes"] = list(map(str, classes))
        for key, each in self.models.items():
            manifest.setdefault("models", {}).setdefault(key, {"class": class_name(unwrap(each))})
            if (given := example if "" in self.models else (example or {}).get(key)) is not None:
                arguments = given if isinstance(given, tuple) else (given,)
                self._probe.calls[key] = ((), dict(given)) if isinstance(given, Mapping) else (arguments, {})
        if window:
            self._window = Window(
                self.models, self.optimizers.values(), self.guard, window, watch, self._accumulation
            )
        self.guard(self._dump)
        self.guard(self._prepare)
        atexit.register(self.close)

    @property
    def followed(self) -> list[TrackedLayer]:
        return self._following.layers

    def step(
        self, loss: Any = None, *, step: int | None = None, batch_ids: Any = None, **scalars: Any
    ) -> None:
        """Call it after each update. `step` replaces the recorder's own count of updates.

        `batch_ids` are what findings call the samples of this step's batch.
        """
        if self._batches:
            self.guard(self._end_validation)
        given = scalars if loss is None else {"loss": loss, **scalars}
        if (whole := self._accumulation.add(given, batch_ids)) is None:
            return
        before, self.steps = self.steps, self.steps + 1 if step is None else int(step)
        # A count of the caller's own may go in leaps, and the next is taken to be as long as this one.
        self._stride = max(1, self.steps - before)
        if not self.writer:
            return
        self.guard(self._end_step, before, self._keep(whole[0]), whole[1])
        if self._window and self._window.saving:
            self.flush()

    def mark(self, reason: str = "marked") -> None:
        """Saves the window around the step that is being taken. Call it before that step's `step`."""
        if self._window:
            self._window.triggers.reason = str(reason)

    def log(self, scalars: Mapping[str, Any] | None = None, **more: Any) -> None:
        """Numbers for the current step, such as a validation loss. An array of any shape is kept too."""
        if self.writer:
            self._keep({**(scalars or {}), **more})

    def predictions(
        self,
        predicted: Any,
        labels: Any,
        *,
        ids: Any = None,
        images: Any = None,
        gather: bool = False,
        task: Task | None = None,
    ) -> None:
        """What the model answered for validation samples, all at once or a batch at a time.

        `ids` tell the samples apart if their order changes. With `gather`, every process of a distributed
        run must make the call, and all their samples are kept. `task` is as for `validate`.
        """
        wanted = self.thumbnails and not (self.writer and self._samples.labels)
        self._task = _checked(task) or (self._batches and self._task) or tasks.task_of(predicted, labels)
        if self._task is None:
            self.warn(_NO_MEASURE.format(remedy="log a measure of your own"))
        batches = validating.results(predicted, labels, self._task, ids, images if wanted else None)
        self.add_batches(validating.gathered(batches) if gather else batches)

    def validate(
        self,
        loader: Iterable[Any],
        model: str | Callable[..., Any] | None = None,
        *,
        loss: Callable[[Any, Any], Any] | None = None,
        task: Task | None = None,
    ) -> float:
        """Runs the model on batches of (inputs, labels), and records how well it does.

        It gives a classifier's error rate. For other models it gives the loss, which is the cross-entropy
        of tokens or the mean squared error of values, unless `loss(scores, labels)` is given.

        `model` is the name of one of several, or a function from inputs to scores. `task` is "classes",
        "tokens" or "regression", for where the first batch does not tell. If the loader has a
        DistributedSampler, every process must make the call.
        """
        if model is None and len(self.models) > 1:
            raise ValueError(f"say which model to validate, as in model={next(iter(self.models))!r}")
        run = model if callable(model) else unwrap(self.models[model or next(iter(self.models))])
        everything = torch.nn.ModuleList(self.models.values())
        wanted = self.thumbnails and not (self.writer and self._samples.labels)
        found = validating.validate(everything, run, loader, wanted, _checked(task), loss)
        if not found:
            self.warn(_NO_MEASURE.format(remedy="give `loss`; or the loader has no batches"))
        if self.writer and (names := getattr(getattr(loader, "dataset", None), "classes", None)) is not None:
            self.writer.manifest.setdefault("classes", list(map(str, names)))
        self.add_batches(found)
        self.flush()
        batches, measures = _parted(found)
        if batches or not measures:
            return validating.error_rate(batches)
        return measures["val_loss" if "val_loss" in measures else "val_mse"]

    def add_batches(self, batches: Sequence[Batch | Total]) -> None:
        if self.writer:
            self._batches += batches

    def flush(self) -> None:
        """Writes what has been gathered since the last dump."""
        if self._batches:
            self.guard(self._end_validation)
        elif self.writer:
            self.guard(self._write)

    def close(self) -> None:
        """Also happens when the program ends, and at the end of a `with` block."""
        self._accumulation.close()
        if self.writer:
            self._probe.disarm()
            self._audit.close()
            if self._window:
                self.guard(self._window.close, self.writer)
            if self._dumped != self.steps:
                self.guard(self._dump)
            self.flush()
            self.guard(self.writer.close)
            self.writer, self._weights = None, Weights()
            self._probe.calls.clear()
            atexit.unregister(self.close)
            # A run of still fewer steps is a trial of the code, and one with its own `every` is meant so.
            if self.every == EVERY and ENOUGH_DUMPS <= self.steps < FEW_DUMPS * EVERY:
                advice = (
                    f"with a dump every {EVERY} steps, this run of {self.steps} shows little of how its "
                    f"layers changed; for a run so short, give every={self.steps // ENOUGH_DUMPS}"
                )
                # Not a RecordingWarning, since nothing has failed.
                warnings.warn(advice, stacklevel=2)

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, *problem: object) -> None:
        self.close()

    def guard(self, action: Callable[..., object], *arguments: Any) -> None:
        """Days of training must not end because of their recording."""
        try:
            action(*arguments)
        except Exception as problem:
            self.warn(f"netfig could not record all of this run: {type(problem).__name__}: {problem}")

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, RecordingWarning, stacklevel=4)

    def _keep(self, scalars: Mapping[str, Any]) -> dict[str, Any]:
        """Gives them back as they are kept: numbers, or copies that the program cannot change."""
        kept = {}
        for name, value in scalars.items():
            if isinstance(value, torch.Tensor):
                # Reading a number from an accelerator would make it wait, so that is left to the dump.
                value = value.item() if value.is_cpu and value.numel() == 1 else value.detach().clone()
            elif not isinstance(value, (int, float)):
                value = tensors.array(value)
            kept[name] = value
            self._scalars.append((str(name), self.steps, value))
        return kept

    def _is_due(self, before: int) -> bool:
        """Where steps count batches, a dump waits for the next update, whose gradients it is to show."""
        due = self.steps // self.every > before // self.every or self._overdue > 0
        waits = due and self._accumulation.unstated and not self._accumulation.updated
        self._overdue = self._overdue + 1 if waits and self._overdue < LONGEST_WAIT else 0
        return due and not self._overdue

    def _end_step(self, before: int, scalars: Mapping[str, Any], batch_ids: Any) -> None:
        assert self.writer
        step, every, window = self.steps, self.every, self._window
        for key, optimizer in self.optimizers.items():
            at = 0
            for group in optimizer.param_groups:
                if type(rate := group.get("lr")) is float:
                    self._scalars.append((rate_name(key, at), step, rate))
                elif rate is not None:
                    self._keep({rate_name(key, at): rate})
                at += rate is not None
        try:
            if window:
                if self._armed:
                    self._probe.disarm()
                window.end(step, scalars, batch_ids, self.writer)
        finally:
            if not self._audit.idle:
                for (kind, name), values in self._audit.collect().items():
                    self.writer.rows.add(kind, name, step, values)
            near_dump = (step + self._stride) // every > min(step, before) // every
            if near_dump or self._armed or self._overdue:
                self._measure(self._is_due(before))
            elif window:
                window.begin(step, self._following.layers)

    def _measure(self, due: bool) -> None:
        """After the first step, and the steps before and at a dump."""
        assert self.writer
        for key, call in self._probe.calls.items() if self._armed else ():
            if (given := tensors.first_tensor(call)) is not None:
                self.writer.rows.add("input", input_of(key), self.steps, tensors.statistics(given))
        found = self._probe.finish(activations=self.activations and due) if self._armed else {}
        if not self._started:
            self._started = True
            self._weights.first_update(self.followed, self.steps, self.writer.rows)
        for key in sorted(self._untraced & set(self._probe.calls)):
            self._untraced.remove(key)
            self._trace(key)
        if due:
            kinds = {kind for kind, _ in found}
            if (
                self.activations
                and "gradient" in kinds
                and "activation" not in kinds
                and not self._probe.calls
                and not all(isinstance(each, torch.jit.ScriptModule) for each in self.models.values())
            ):
                self.warn("the model runs only in compiled code; give `example` to record its outputs")
            self._dump(found)
        self._prepare(first=False)

    def _prepare(self, first: bool = True) -> None:
        """Hooks go on for the step of a dump, and for the first step, which shows what the models take."""
        due = (self.steps + self._stride) // self.every > self.steps // self.every
        due = due or self._overdue > 0
        self._armed = due or first
        if self._armed:
            self._probe.arm(self.followed if due else (), activations=self.activations)
            self._audit.start(self.followed)
        if self._window:
            self._window.begin(self.steps, self.followed)

    def _trace(self, key: str) -> None:
        from ..compiler.sources.torch.live import trace_module

        assert self.writer
        model, (args, kwargs) = unwrap(self.models[key]), self._probe.calls[key]
        try:
            inputs = (
                {**dict(zip(signature(model.forward).parameters, args)), **kwargs} if kwargs else list(args)
            )
            with same_random_state():
                network = trace_module(model, inputs, memory=TRACE_MEMORY)
            self.writer.manifest["models"][key]["network"] = network.to_json()
        except Exception as problem:
            self.warn(f"the network could not be traced, so its layers go by their names alone: {problem}")

    def _dump(self, found: Mapping[tuple[str, str], Any] | None = None) -> None:
        assert self.writer
        rows, step = self.writer.rows, self.steps
        self._following.refresh(self.writer.manifest)
        for (kind, name), values in (found or {}).items():
            rows.add(kind, name, step, values)
        self._weights.dump(self.followed, step, rows)
        self._dumped = step
        self._write()
        if self._snapshots and step // self.every % self._snapshots == 0:
            self.writer.save_event("snapshot", step, snapshot(self.models, step))

    def _end_validation(self) -> None:
        (batches, measures), self._batches = _parted(self._batches), []
        self.log(measures)
        if batches and not self._samples.record(self.steps, batches):
            self.warn("the validation samples change their order, so give `ids` or stop shuffling them")
        self._write()

    def _write(self) -> None:
        assert self.writer
        scalars, self._scalars, numbers = self._scalars, [], []
        for name, step, value in scalars:
            if isinstance(value, float):
                numbers.append((name, step, value))
                continue
            values = tensors.array(value)
            if values.dtype.kind not in "fiub":
                self.warn(f"'{name}' is not a number, so it is not recorded")
            elif values.size == 1:
                numbers.append((name, step, float(values.item())))
            else:
                self.writer.rows.add("array", name, step, values)
        self.writer.rows.add_scalars(numbers)
        self.writer.flush()


def _by_name(optimizer: Any) -> dict[str, Any]:
    if isinstance(optimizer, Mapping):
        return dict(optimizer)
    if optimizer is None:
        return {}
    several = optimizer if isinstance(optimizer, list | tuple) else [optimizer]
    return {f"optimizer{i}" if i else "": each for i, each in enumerate(several)}


def _checked(task: Task | None) -> Task | None:
    if task is not None and task not in TASKS:
        raise ValueError(f"`task` is one of {', '.join(map(repr, TASKS))}")
    return task


def _parted(found: Sequence[Batch | Total]) -> tuple[list[Batch], dict[str, float]]:
    measures = tasks.measured(each for each in found if isinstance(each, Total))
    return [each for each in found if isinstance(each, Batch)], measures


def _rank() -> int:
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        return int(torch.distributed.get_rank())
    # torchrun names the process before the group exists.
    return int(os.environ.get("RANK", "0")) if "WORLD_SIZE" in os.environ else 0
