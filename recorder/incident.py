"""Turns the frames around a step into an incident's file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..compiler.analyses.failures.moment import VERSION, fed, times_usual
from . import tensors
from .format.files import Rows
from .frames import Activations, Frame, Measures, sample_sizes
from .layers import TrackedLayer
from .links import Links
from .memory import sampled
from .writer import Writer

CREDITED = 3
"""For so many samples of a batch credit can be worked out: the most unusual ones, and the most usual."""


class OpenIncident:
    """It is written at once, since the program may not last, and again with the steps that follow."""

    def __init__(self, frames: Sequence[Frame], facts: Mapping[str, Any], after: int) -> None:
        self.step, self.left = frames[-1].step, after
        self.facts: dict[str, Any] = {"window": VERSION, **facts, "stale": [], "passes": []}
        self.rows = Rows()
        for frame in frames:
            self.add(frame)

    def add(self, frame: Frame) -> None:
        self._add(frame.measures or {}, frame.step)
        if frame.seen and any(kept.step != frame.step - 1 for kept in frame.kept.values()):
            self.facts["stale"].append(frame.step)

    def describe(self, frame: Frame, followed: Sequence[TrackedLayer]) -> None:
        """The batch, and what says where the window's values lie."""
        for each in followed:
            if each.weight is not None:
                places = np.unravel_index(sampled(each.layer.size), tuple(each.weight.shape))
                self.rows.add("values.place", each.layer.name, self.step, np.transpose(places))
        for at, call in enumerate(each for each in frame.calls if each.intact):
            for number, tensor in enumerate(call.tensors):
                self.rows.add("batch", f"{call.model}/{at}/{number}", self.step, tensors.array(tensor))
        self._add({("sample.size", name): sizes for name, sizes in sample_sizes(frame.seen).items()})
        if frame.samples is not None:
            names = frame.samples.tolist() if hasattr(frame.samples, "tolist") else frame.samples
            self.facts["samples"] = list(map(str, names))

    def credit(self, frame: Frame, models: Mapping[str, Any]) -> None:
        """Of each module that was called, the pass with the most unusual sample."""
        scores = {name: times_usual(sizes[1]) for name, sizes in sample_sizes(frame.seen).items()}
        best: dict[int, tuple[Activations, int, Any]] = {}
        starts: dict[tuple[int, str], int] = {}
        for seen in (each for each in frame.seen if each.outlines):
            key, batch = id(seen.call.module), next(iter(seen.sizes.values())).shape[1]
            start = starts.get((key, seen.source), 0)
            starts[key, seen.source] = start + batch
            own = [
                scores[fed(name, seen.source)][start : start + batch]
                for name in seen.outlines
                if seen.sizes[name].shape[1] == batch
            ]
            # A discriminator is more telling on what was generated, unless a real sample stands out.
            if own and (
                (score := np.max(own, axis=0) * (3 if seen.source else 1)).max()
                > (best[key][2].max() if key in best else -1)
            ):
                best[key] = seen, start, score
        for seen, start, score in best.values():
            order = np.argsort(-score, kind="stable").tolist()
            chosen = list(dict.fromkeys([*order[: CREDITED - 1], order[len(order) // 2]]))
            model = seen.call.model
            links = Links(models[model], seen.call, frame.kept[model], chosen, len(score))
            number = len(self.facts["passes"])
            self._add({(kind, f"{number}/{name}"): values for (kind, name), values in links.rows.items()})
            samples = [start + each for each in chosen]
            self.facts["passes"].append(
                {"model": model, "source": seen.source, "samples": samples, "layers": links.layers}
            )

    def save_weights(self, frame: Frame, writer: Writer) -> None:
        """As an ordinary snapshot, which is only read when it is asked for."""
        if frame.kept:
            step, state = min(kept.step for kept in frame.kept.values()), Rows()
            for model, kept in frame.kept.items():
                for place, value in kept:
                    if place.key not in place.module._non_persistent_buffers_set:
                        state.add("state", f"{model}.{place.name}".lstrip("."), step, tensors.array(value))
            writer.save_event("snapshot", step, state)
            self.facts["snapshot"] = step

    def write(self, writer: Writer) -> None:
        writer.save_event("incident", self.step, self.rows, self.facts)

    def _add(self, measures: Measures, step: int | None = None) -> None:
        for (kind, name), values in measures.items():
            self.rows.add(kind, name, self.step if step is None else step, values)
