"""One step of the window, and the measurements that are made of it once something has gone wrong."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import torch

from ..compiler.analyses.failures.moment import fed, input_of, outline
from ..compiler.data.run import Array
from . import tensors
from .copies import StateCopy, Update, by_layer
from .format.measures import coarse
from .layers import TrackedLayer
from .memory import WHOLE, sampled
from .replay import Pass, again

SPATIAL = 64
"""An output with more values for each sample is averaged over its positions."""

OUTPUTS = 200_000
"""About the most values that are kept of one step's outputs. Beyond it, every n-th channel is."""

Measures = dict[tuple[str, str], Array]
"""By kind and name."""


@dataclass(eq=False)
class Activations:
    """What a replayed pass showed, by layer."""

    call: Pass
    source: str
    """The model whose output it was given, if any."""
    outlines: dict[str, Array] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)
    sizes: dict[str, Array] = field(default_factory=dict)
    """The root mean square of each sample: a row for the input, and one for the output."""


class Frame:
    """Most steps set few of its fields, so the class holds the defaults."""

    step = 0
    samples: Any = None
    measures: Measures | None = None
    seen: Sequence[Activations] = ()

    def __init__(self, number: int, kept: dict[str, StateCopy]) -> None:
        self.number = number
        """It tells frames apart, which a program's own count of steps may not."""
        self.kept = kept
        """By model: the latest copy of its weights."""
        self.calls: list[Pass] = []
        self.bytes = 0
        """Of the calls' arguments."""
        self.updates: list[Update] = []
        """The first of each optimizer."""


class Measurer:
    def __init__(self, models: Mapping[str, Any]) -> None:
        self.models = models
        self.strides: dict[str, int] = {}
        """By layer: every so many channels are kept."""

    def measure(self, frame: Frame, followed: Sequence[TrackedLayer]) -> None:
        """The weights come first, so that they are kept if a replay fails."""
        frame.measures = found = Measures()
        for update in frame.updates:
            found |= _weights(update)
        found |= self._inputs(frame)
        outputs: list[tuple[str, Any]] = []
        for call in frame.calls:
            if call.intact and call.model in frame.kept:
                sources = (m for m, output in outputs if m != call.model and _takes(call, output))
                frame.seen = [*frame.seen, seen := Activations(call, next(sources, ""))]
                outputs.append((call.model, self._replay(seen, frame.kept[call.model], followed)))
        for name, parts in _by_name(frame.seen, "outlines").items():
            low, mean, high, rms, lost = np.array(parts, float).T
            rms = np.sqrt(np.mean(rms**2))
            found["window.activation", name] = np.array([low.min(), mean.mean(), high.max(), rms, lost.sum()])
        for name, parts in _by_name(frame.seen, "values").items():
            alike = [part for part in parts if part.shape[1:] == parts[0].shape[1:]]
            found["values.activation", name] = coarse(np.concatenate(alike))

    def _inputs(self, frame: Frame) -> Measures:
        """What a model's children are given is its own work, but for the first call."""
        found, turns = Measures(), Counter[str]()
        for call in frame.calls:
            turn = turns[call.model]
            turns[call.model] += 1
            if call.intact and (not turn or call.module is self.models[call.model]):
                for number, tensor in enumerate(call.tensors):
                    if tensors.first_tensor(tensor) is not None and tensor.numel():
                        values = tensors.floats(tensor).cpu().numpy()
                        found["window.input", f"{call.model}/{turn}/{number}"] = outline(values)
        return found

    def _replay(self, seen: Activations, kept: StateCopy, followed: Sequence[TrackedLayer]) -> Any:
        call = seen.call
        if (given := tensors.first_tensor(call.tensors)) is not None and given.dim():
            seen.sizes[input_of(call.model)] = np.stack([_sizes(given)] * 2)
        with ExitStack() as stack:
            for each in followed:
                if each.layer.model == call.model:
                    hook = partial(self._output, seen, each, len(followed))
                    stack.callback(each.module.register_forward_hook(hook).remove)
            with again(self.models[call.model], call, kept):
                return tensors.first_tensor(call.run())

    def _output(
        self, seen: Activations, each: TrackedLayer, layers: int, module: Any, args: Any, output: Any
    ) -> None:
        name, tensor = each.layer.name, tensors.first_tensor(output)
        if tensor is None or not tensor.numel() or not tensor.dim() or name in seen.outlines:
            return
        tensor, given = tensors.floats(tensor), tensors.first_tensor(args)
        seen.outlines[name] = outline(tensor.cpu().numpy())
        alike = given is not None and given.shape[:1] == tensor.shape[:1]
        seen.sizes[name] = np.stack([_sizes(given if alike else tensor), _sizes(tensor)])
        tensor = each.by_neuron(tensor).transpose(0, 1) if tensor.dim() > 1 else tensor[:, None]
        if tensor.dim() > 2 and (tensor[0].numel() > SPATIAL or tensor.dim() > 5):
            tensor = tensor.flatten(2).mean(2)
        wanted = math.ceil(tensor.numel() * layers / OUTPUTS)
        seen.values[name] = tensors.array(tensor[:, :: self.strides.setdefault(name, wanted)])


def sample_sizes(seen: Sequence[Activations]) -> dict[str, Array]:
    """Passes on one source count as one batch, as those of accumulated gradients do."""
    return {name: np.concatenate(parts, axis=1) for name, parts in _by_name(seen, "sizes").items()}


def _by_name(seen: Sequence[Activations], what: str) -> dict[str, list[Array]]:
    found: dict[str, list[Array]] = {}
    for each in seen:
        for name, values in getattr(each, what).items():
            found.setdefault(fed(name, each.source), []).append(values)
    return found


def _weights(update: Update) -> Measures:
    before, found = by_layer(update.before), Measures()
    kinds = {"weight": before}
    with np.errstate(all="ignore"):
        if update.gradients:
            scale = 1.0 if update.scale is None else float(update.scale)
            kinds["gradient"] = {name: each / scale for name, each in by_layer(update.gradients).items()}
        if update.after:
            after = by_layer(update.after)
            kinds["change"] = {name: after[name] - each for name, each in before.items() if name in after}
    sizes = {each.layer.name: each.layer.size for each in update.before[0]}
    for kind, named in kinds.items():
        for name, values in named.items():
            found[f"window.{kind}", name] = outline(values)
            found[f"values.{kind}", name] = coarse(
                values[sampled(sizes[name])] if sizes[name] <= WHOLE else values
            )
    return found


def _sizes(tensor: Any) -> Array:
    rows = tensors.floats(tensor).reshape(len(tensor), -1).cpu()
    return torch.linalg.vector_norm(rows, dim=1, dtype=torch.float64).numpy() / math.sqrt(rows.shape[1] or 1)


def _takes(call: Pass, output: Any) -> bool:
    """Loosely, since the output may come from weights that are a few steps old."""
    for given in call.tensors if output is not None else ():
        if given.numel() == output.numel() and given.is_floating_point():
            one, other = (tensors.floats(each).cpu().reshape(-1) for each in (given, output))
            if (one - other).norm() <= 0.3 * one.norm():
                return True
    return False
