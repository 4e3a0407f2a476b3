"""From a loader or a model's outputs to what a validation keeps: predicted classes, or totals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import signature
from typing import Any, TypeVar

import numpy as np
import torch
from torch.utils.data import DistributedSampler

from . import tasks, tensors
from .isolation import undisturbed
from .samples import Batch, thumbnail
from .tasks import Task, Total

T = TypeVar("T")
_LABEL_KEYS = ("labels", "label", "targets", "target", "y")


def batch(output: Any, labels: Any, ids: Any = None, images: Any = None) -> Batch:
    predicted, truth = tensors.predicted_labels(tasks.scores_of(output)), tensors.predicted_labels(labels)
    names = None if ids is None else [str(each) for each in (ids.tolist() if hasattr(ids, "tolist") else ids)]
    if len({len(each) for each in (predicted, truth, names, images) if each is not None}) > 1:
        raise ValueError(f"there are {len(truth)} labels, but another number of predictions, ids or images")
    pictures = None if images is None else [thumbnail(tensors.array(each)) for each in images]
    return Batch(predicted, truth, names, pictures)


def split(item: Any) -> tuple[Any, Any, Any]:
    """The inputs, the labels and the ids of a loader's batch. A third entry of a tuple is taken for ids."""
    if isinstance(item, Mapping) and (key := next((key for key in _LABEL_KEYS if key in item), None)):
        return {name: v for name, v in item.items() if name not in (key, "id")}, item[key], item.get("id")
    if not isinstance(item, tuple | list) or len(item) not in (2, 3):
        raise ValueError("a batch is (inputs, labels), (inputs, labels, ids) or a dict with `labels`")
    return item[0], item[1], item[2] if len(item) == 3 else None


def apply(run: Callable[..., Any], inputs: Any, device: Any, more: Mapping[str, Any] | None = None) -> Any:
    def moved(value: Any) -> Any:
        return value.to(device) if isinstance(value, torch.Tensor) else value

    extra = {name: moved(value) for name, value in (more or {}).items()}
    if isinstance(inputs, Mapping):
        named = {name: moved(value) for name, value in inputs.items()}
        return run(*named.values(), **extra) if len(named) == 1 else run(**named, **extra)
    return run(*map(moved, inputs if isinstance(inputs, tuple | list) else [inputs]), **extra)


def images_of(inputs: Any) -> Any:
    found = tensors.first_tensor(inputs)
    return found if found is not None and found.dim() >= 3 else None


def shard_ids(loader: Any) -> list[int] | None:
    """Which samples this process gets, if the loader deals them out."""
    sampler = getattr(loader, "sampler", None)
    return list(sampler) if isinstance(sampler, DistributedSampler) else None


def results(
    output: Any, labels: Any, task: Task | None, ids: Any = None, images: Any = None
) -> list[Batch | Total]:
    """What is kept of one batch."""
    if task == "classes":
        return [batch(output, labels, ids, images)]
    return [*tasks.totals(task, output, labels)] if task else []


def validate(
    models: Any,
    run: Callable[..., Any],
    loader: Iterable[Any],
    thumbnails: bool,
    task: Task | None = None,
    loss: Callable[[Any, Any], Any] | None = None,
) -> list[Batch | Total]:
    """With no `task`, the first batch tells it."""
    device, shard = next(models.parameters()).device, shard_ids(loader)
    found, count = list[Batch | Total](), 0
    with undisturbed(models, evaluating=True):
        for item in loader:
            inputs, labels, ids = split(_with_next_tokens(item) if _is_causal(run) else item)
            output = apply(run, inputs, device, _told_labels(run, labels))
            if _is_causal(run) and (isinstance(item, Mapping) or labels.equal(_first(inputs))):
                # transformers' labels are the inputs themselves, and its models shift them.
                output, labels = tasks.scores_of(output)[:, :-1], labels[:, 1:]
            if not count:
                task = task or tasks.task_of(output, labels)
            if ids is None and shard is not None:
                ids = shard[count : count + len(labels)]
            own = results(output, labels, task, ids, images_of(inputs) if thumbnails else None)
            if loss:
                weight = own[0].count if task == "tokens" and isinstance(own[0], Total) else len(labels)
                value = float(loss(tasks.scores_of(output), torch.as_tensor(labels, device=device)))
                own = [each for each in own if not (isinstance(each, Total) and each.name == "val_loss")]
                own.append(Total("val_loss", value * weight, weight))
            found += own
            count += len(labels)
    return found if shard is None else gathered(found)


def _is_causal(model: Any) -> bool:
    """Whether it is one of transformers' models that predict the next token."""
    generates = hasattr(model, "can_generate") and model.can_generate()
    return bool(generates and not model.config.is_encoder_decoder)


def _with_next_tokens(item: Any) -> Any:
    """A batch of text needs no labels."""
    item = {"input_ids": item} if isinstance(item, torch.Tensor) else item
    if not isinstance(item, Mapping) or "input_ids" not in item or any(key in item for key in _LABEL_KEYS):
        return item
    padding = item["attention_mask"] == 0 if "attention_mask" in item else torch.tensor(False)
    return {**item, "labels": item["input_ids"].masked_fill(padding, -100)}


def _first(inputs: Any) -> Any:
    if isinstance(inputs, Mapping):
        return next(iter(inputs.values()))
    return inputs[0] if isinstance(inputs, tuple | list) else inputs


def _told_labels(run: Any, labels: Any) -> dict[str, Any]:
    """A decoder may take its input from the labels, or score only its last token without them."""
    if not isinstance(run, torch.nn.Module) or getattr(labels, "ndim", 0) != 2 or _is_causal(run):
        return {}
    if not isinstance(labels, torch.Tensor) or labels.is_floating_point() or labels.shape[1] == 1:
        return {}
    names = () if isinstance(run, torch.jit.ScriptModule) else signature(run.forward).parameters
    return next(({name: labels} for name in ("labels", "targets") if name in names), {})


def gathered(batches: list[T]) -> list[T]:
    """Those of all processes, each of which must make this call."""
    if not (torch.distributed.is_available() and torch.distributed.is_initialized()):
        return batches
    parts: list[Any] = [None] * torch.distributed.get_world_size()
    torch.distributed.all_gather_object(parts, batches)
    return [each for part in parts for each in part]


def error_rate(batches: Sequence[Batch]) -> float:
    """A sample that a DistributedSampler repeats, to even out the shards, counts once."""
    wrong: dict[Any, bool] = {}
    for number, each in enumerate(batches):
        for row in np.flatnonzero(each.labels >= 0).tolist():
            key = (each.ids[row], each.labels[row]) if each.ids else (number, row)
            wrong[key] = bool(each.predicted[row] != each.labels[row])
    return sum(wrong.values()) / len(wrong) if wrong else float("nan")
