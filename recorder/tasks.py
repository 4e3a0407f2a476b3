"""What kind of answer a model gives, and the measures of those that are not one class for each sample."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import torch

from . import tensors

Task = Literal["classes", "tokens", "regression"]
TASKS: tuple[Task, ...] = get_args(Task)


@dataclass(frozen=True)
class Total:
    """A measure summed over the samples, tokens or values of one batch."""

    name: str
    sum: float
    count: int


def scores_of(output: Any) -> Any:
    """The model's answer as a tensor. transformers and others put a loss before it."""
    if isinstance(output, dict):
        output = output["logits"] if "logits" in output else tuple(output.values())
    if isinstance(output, tuple) and tensors.first_tensor(output) is not None:
        arrays = tuple(each for each in output if getattr(each, "ndim", 1))
        output = tensors.first_tensor(arrays or output)
    return _tensor(output)


def _tensor(value: Any) -> Any:
    return value.detach() if isinstance(value, torch.Tensor) else torch.as_tensor(np.asarray(value))


def task_of(output: Any, labels: Any) -> Task | None:
    """None for several yes-or-no answers to a sample, where no one measure is the usual one."""
    scores, truth = scores_of(output), _tensor(labels)
    whole = not truth.is_floating_point() or not truth.frac().any()
    binary = whole and bool((truth <= 1).all())
    if truth.numel() == len(truth):
        several = scores.numel() > len(scores)
        are_labels = not scores.is_floating_point() or (whole and not scores.frac().any())
        is_class = several or are_labels or (binary and not (truth.is_floating_point() and truth.min() < 0))
        return "classes" if is_class else "regression"
    if scores.dim() == truth.dim() + 1 and scores.numel() > truth.numel() and whole:
        return "tokens"
    if truth.dim() == 2 and bool(((truth.float().sum(1) - 1).abs() < 1e-3).all() and (truth >= 0).all()):
        return "classes"
    return None if binary and bool((truth >= 0).all()) else "regression"


def totals(task: Task, output: Any, labels: Any) -> list[Total]:
    scores = scores_of(output).float()
    truth = _tensor(labels).to(scores.device)
    return _of_tokens(scores, truth.long()) if task == "tokens" else _of_values(scores, truth.float())


def _of_tokens(scores: Any, truth: Any) -> list[Total]:
    """The classes lie along the last axis, as for text, or along the second, as for pixels."""
    if scores.shape[:-1] != truth.shape:
        scores = scores.movedim(1, -1)
    if scores.shape[:-1] != truth.shape:
        raise ValueError(f"the scores do not match labels of the shape {tuple(truth.shape)}")
    scores, truth = scores[truth >= 0], truth[truth >= 0]
    loss = torch.nn.functional.cross_entropy(scores, truth, reduction="sum").item()
    right = (scores.argmax(-1) == truth).sum().item()
    return [Total("val_loss", loss, len(truth)), Total("val_accuracy", right, len(truth))]


def _of_values(scores: Any, truth: Any) -> list[Total]:
    if scores.squeeze().shape != truth.squeeze().shape:
        raise ValueError(f"the model gives {tuple(scores.shape)} values for {tuple(truth.shape)} targets")
    error = (scores.squeeze() - truth.squeeze()).abs()
    return [
        Total("val_mse", error.square().sum().item(), error.numel()),
        Total("val_mae", error.sum().item(), error.numel()),
    ]


def measured(found: Iterable[Total]) -> dict[str, float]:
    """Each measure's mean over a whole validation."""
    sums: dict[str, tuple[float, int]] = {}
    for each in found:
        total, count = sums.get(each.name, (0.0, 0))
        sums[each.name] = total + each.sum, count + each.count
    return {name: total / count if count else math.nan for name, (total, count) in sums.items()}
