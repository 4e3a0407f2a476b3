"""What a dump keeps of the weights: their statistics, how far each filter has moved, and snapshots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import torch

from ..compiler.sources.torch.wrappers import unwrap
from . import tensors
from .format import measures
from .format.files import Rows
from .layers import TrackedLayer


class Weights:
    def __init__(self) -> None:
        self._last: dict[str, Any] = {}
        """By layer, as of the last dump."""

    def dump(self, followed: Sequence[TrackedLayer], step: int, rows: Rows) -> None:
        sums = {}
        for each in followed:
            if each.weight is not None:
                name, weight = each.layer.name, each.by_filter(tensors.floats(each.weight))
                rows.add("weight", name, step, tensors.statistics(weight))
                now, last = tensors.on_host(weight), self._last.get(name)
                if last is not None and last.shape == now.shape:
                    sums[name] = measures.filter_sums(last, now)
                    last[...] = now
                else:
                    self._last[name] = now.copy()
                if each.layer.neurons:
                    rows.add("neuron.weight", name, step, now[list(each.layer.neurons)])
        for name, (change, angle) in zip(sums, measures.changes_of(list(sums.values()))):
            rows.add("filter.change", name, step, change)
            rows.add("filter.angle", name, step, angle)

    def first_update(self, followed: Sequence[TrackedLayer], step: int, rows: Rows) -> None:
        """A ruinous rate inflates the weights at once, and later updates look modest beside them."""
        for each in followed:
            if (before := self._last.get(name := each.layer.name)) is not None and not each.layer.frozen:
                old = torch.from_numpy(before)
                moved = torch.linalg.vector_norm(each.by_filter(tensors.floats(each.weight)).cpu() - old)
                if size := float(torch.linalg.vector_norm(old)):
                    rows.add("update.first", name, step, float(moved) / size)


def snapshot(models: Mapping[str, Any], step: int) -> Rows:
    state = Rows()
    for key, model in models.items():
        for name, value in unwrap(model).state_dict().items():
            if isinstance(value, torch.Tensor) and not torch.nn.parameter.is_lazy(value):
                state.add("state", f"{key}.{name}".lstrip("."), step, tensors.array(value))
    return state


def rates_of(optimizers: Mapping[str, Any]) -> dict[int, str]:
    """By the `id` of each weight that an optimizer holds: the name of its learning rate."""
    return {
        id(weight): rate_name(key, at)
        for key, optimizer in optimizers.items()
        for at, group in enumerate(optimizer.param_groups)
        for weight in group["params"]
    }


@cache
def rate_name(optimizer: str, group: int) -> str:
    return "/".join(filter(None, ("lr", optimizer, str(group or ""))))
