"""Streams the samples through a model once, and gives its Neurons."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
import torch

from ...data.neurons import ATTENTION_NOTE, RECURRENCE_NOTE, WATCHED, NeuronLayer, Neurons
from ...runtime.child.failure import ModelError
from ..torch.functions import ATTENTIONS, PRODUCTS, RECURRENT
from ..torch.trees import named_tensors
from ..torch.wrappers import class_name, eagerly
from .capture import Capture
from .labels import Classes, logits_of, name_of, output_numbers, summed_loss
from .pictures import cut_pictures
from .probe import SOFTMAXES, Probe, Site
from .receptive_fields import GLOBAL_NOTE, receptive_fields
from .running_stats import Batch, RunningStats
from .samples import Samples
from .wiring import Wiring

GRADIENT_SHARE, GRADIENT_BOUNDS = 1 / 32, (16, 512)
"""A backward pass costs two forward ones, so by default few of the samples take one."""
BATCH_VALUES, MAX_BATCH = 1_200_000, 256
"""By default a batch has about this many input values: eight photographs, or many digits."""


@dataclass(frozen=True)
class Settings:
    """The source's options of these names."""

    name: str | None = None
    classes: Sequence[str] | None = None
    batch: int | None = None
    limit: int | None = None
    patches: int = 4
    gradients: int | str | None = None
    loss: Any = "cross_entropy"
    targets: str = "auto"


def gather(
    model: Any, samples: Samples, settings: Settings, before: Mapping[str, Any] | None = None
) -> Neurons:
    """The model is in evaluation mode and on the CPU. `before` is an earlier state dict."""
    with warnings.catch_warnings(), np.errstate(all="ignore"), torch.inference_mode(False), eagerly():
        warnings.simplefilter("ignore")
        return _Gathering(model, samples, settings).run(before)


def batch_size(sample: Any) -> int:
    return min(MAX_BATCH, max(1, BATCH_VALUES // int(sample.numel())))


def spread(count: int) -> Iterator[int]:
    """0 to `count`, in an order whose every start covers the range evenly, and so all classes."""
    step = max(1, round(count * 0.618))
    while math.gcd(step, count) > 1:
        step += 1
    return (at * step % count for at in range(count))


class _Gathering:
    def __init__(self, model: Any, samples: Samples, settings: Settings) -> None:
        self.model, self.samples, self.settings = model, samples, settings
        self.count = min(len(samples), settings.limit or len(samples))
        self.dtype = next((p.dtype for p in model.parameters() if p.is_floating_point()), torch.float32)
        self.classes, self.right = Classes(), 0
        _, first, _ = next(samples.batches(list(range(min(2, len(samples)))), 2))
        self.batch = settings.batch or batch_size(first[0])
        self.probe = Probe(model)
        result = self.probe.run(model, self._typed(first))
        self.sites = self.probe.sites(len(first))
        if not self.sites:
            raise ModelError(f"{class_name(model)} ran no convolution and no dense layer")
        last = [op.name for op in self.probe.tape.ops if op.results[0].floating][-1]
        self.is_probability = last in ("softmax", "sigmoid") and len(list(named_tensors(result))) == 1
        self.outputs = logits_of(result, len(first), False).shape[1]
        self.are_images = first.dim() == 4 and first.is_floating_point()
        self.span = np.full((2, first.shape[1] if self.are_images else 1), [[np.inf], [-np.inf]], "f4")
        self.stats = [
            RunningStats(site.size, math.prod(site.resolution), settings.patches, min(self.count, WATCHED))
            for site in self.sites
        ]
        self.capture = Capture(model, self.probe, self.sites, self.stats)

    def run(self, before: Mapping[str, Any] | None) -> Neurons:
        earlier = [self._earlier(site, before) for site in self.sites]
        learned, watched = self._gradient_count(), min(self.count, WATCHED)
        head = list(islice(spread(len(self.samples)), max(learned, watched)))
        names = self.settings.classes or self.samples.names
        config = getattr(self.model, "config", None)
        known = [str(name) for _, name in sorted((getattr(config, "id2label", None) or {}).items())]
        labels = self.samples.labels(sorted(head[:64]))
        self.output_of = output_numbers(labels, names, self.outputs, known, self.settings.targets)
        cuts = sorted({0, learned, watched, len(head)})
        for start, end in pairwise(cuts):
            self._stream(sorted(head[start:end]), learn=end <= learned, watch=end <= watched)
        if self.count == len(self.samples):
            taken = set(head)
            self._stream(at for at in range(self.count) if at not in taken)
        else:
            self._stream(sorted(islice(spread(len(self.samples)), len(head), self.count)))
        found = self.classes.sorted()
        layers, notes = self._layers(
            np.array([self.classes.numbers[label] for label in found]), learned, earlier
        )
        pictures = (
            cut_pictures(layers, self._images, self.samples.span or tuple(self.span))
            if self.are_images
            else ()
        )
        return Neurons(
            self.settings.name or class_name(self.model),
            tuple(name_of(label, names or (known if self.output_of else ())) for label in found),
            tuple(int(self.classes.counts[self.classes.numbers[label]]) for label in found),
            tuple(layers),
            pictures,
            learned,
            self.right / self.count if self.output_of else None,
            (*notes, *self._left_out()),
        )

    def _left_out(self) -> Iterator[str]:
        ops = self.probe.tape.ops
        # Attention that is written out is a softmax, and after it a product of two tensors of data.
        first = next((at for at, op in enumerate(ops) if op.name in SOFTMAXES), len(ops))
        written_out = any(op.name in PRODUCTS and len(op.traced) > 1 for op in ops[first:])
        if written_out or any(op.name in ATTENTIONS for op in ops):
            yield ATTENTION_NOTE
        if any(op.name in RECURRENT for op in ops):
            yield RECURRENCE_NOTE
        if self.count < len(self.samples):
            yield f"The samples are spread evenly over a set of {len(self.samples):,}."

    def _typed(self, inputs: Any) -> Any:
        return inputs.to(self.dtype) if inputs.is_floating_point() else inputs

    def _gradient_count(self) -> int:
        wanted, (fewest, most) = self.settings.gradients, GRADIENT_BOUNDS
        if wanted is None:
            wanted = min(max(round(self.count * GRADIENT_SHARE), fewest), most)
        return self.count if wanted == "all" else min(int(wanted), self.count)

    def _stream(self, indices: Iterable[int], *, learn: bool = False, watch: bool = False) -> None:
        # A backward pass holds every layer's result at once.
        size = min(self.batch, GRADIENT_BOUNDS[0]) if learn else self.batch
        for numbers, inputs, labels in self.samples.batches(indices, size):
            classes = self.classes.add(labels)
            present = np.unique(classes)
            members = torch.from_numpy((present[:, None] == classes).astype("f4"))
            batch = Batch(np.array(numbers), classes, members, present, watch)
            if watch and self.are_images and not self.samples.span:
                planes = inputs.nan_to_num(0, 0, 0)
                self.span[0] = np.fmin(self.span[0], planes.amin((0, 2, 3)).numpy())
                self.span[1] = np.fmax(self.span[1], planes.amax((0, 2, 3)).numpy())
            targets = torch.tensor([self.output_of(label) for label in labels]) if self.output_of else None
            if learn:
                result = self.capture.learn(self._typed(inputs), batch, self._loss(len(labels), targets))
            else:
                result = self.capture.run(self._typed(inputs), batch)
            if targets is not None:
                self.right += int(
                    (logits_of(result, len(labels), self.is_probability).argmax(1) == targets).sum()
                )

    def _loss(self, count: int, targets: Any) -> Any:
        def loss(result: Any) -> Any:
            logits = logits_of(result, count, self.is_probability)
            wanted = logits.argmax(1)
            if targets is not None:
                wanted = torch.where((targets >= 0) & (targets < self.outputs), targets, wanted)
            return summed_loss(self.settings.loss, logits, wanted)

        return loss

    def _images(self, indices: list[int]) -> Iterator[Any]:
        for _, inputs, _ in self.samples.batches(indices, self.batch):
            yield from inputs.numpy()

    def _earlier(self, site: Site, before: Mapping[str, Any] | None) -> Any:
        """The earlier weights. Those that are computed, as under weight norm, are not in a checkpoint."""
        if before is None or site.weight.op is not None:
            return None
        return before[site.weight.weights[0].path].float()

    def _layers(
        self, order: Any, learned: int, earlier: list[Any]
    ) -> tuple[list[NeuronLayer], tuple[str, ...]]:
        boxes, narrowed = (
            receptive_fields(self.probe, self.sites) if self.are_images else ([None] * len(self.sites), False)
        )
        wiring, layers = Wiring(self.probe, self.sites), []
        for site, stats, box, summed, old in zip(
            self.sites, self.stats, boxes, self.capture.gradients, earlier
        ):
            weight = self.probe.constants[site.weight].float()
            gradient = (
                None if not learned else torch.zeros_like(weight) if summed is None else summed.div_(learned)
            )
            layer = NeuronLayer(
                id=site.id,
                kind="dense" if site.op.name == "linear" else "conv",
                activation=site.activation,
                resolution=site.resolution,
                field=() if box is None else tuple((box[:, 2:] - box[:, :2]).max(0)[::-1].tolist()),
                **stats.summary(site.activation, self.classes.counts, order, box),
                contribution=np.nan_to_num(stats.contribution / learned, posinf=0).astype("f4")
                if learned
                else None,
                links=wiring.links(
                    site, gradient, None if old is None else (weight - old) / old.abs().mean()
                ),
                shortcuts=wiring.shortcuts(site),
                negative=np.count_nonzero(weight.numpy() < 0) / weight.numel(),
                gradient=None if gradient is None else _number(_norm(gradient) / math.sqrt(weight.numel())),
                change=None,
            )
            layers.append(
                layer if old is None else replace(layer, change=_number(_norm(weight - old) / _norm(old)))
            )
        return layers, (GLOBAL_NOTE,) if narrowed else ()


def _norm(tensor: Any) -> Any:
    # The squares of a vanishing gradient are too small for float32.
    return torch.linalg.vector_norm(tensor, dtype=torch.float64)


def _number(tensor: Any) -> float | None:
    return float(tensor) if tensor.isfinite() else None
