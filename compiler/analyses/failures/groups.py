"""Credit by feature map or cluster, and how it flows from one layer's groups to the next one's."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...data.run import Array
from ..ordering.kmeans import k_means
from .credit import Sample, Stage

CLUSTERS = 4


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    members: Array
    """Places in the flattened layer, laid out as they are to be drawn if they have a layout."""
    share: float


@dataclass(eq=False)
class Level:
    layer: str
    values: Array
    shares: Array
    groups: list[Group]
    """Those with the most credit, of either sign."""
    others: int = 0
    flows: dict[tuple[int, int], float] = field(default_factory=dict)
    """From each group to each of the next level towards the neuron, as shares of this level's credit."""


def mean_flows(own: Level, toward: Level | None) -> dict[tuple[int, int], float]:
    """The thesis's edges: the mean over two groups' pairs of neurons. With no level, it is the one neuron."""
    return {
        (at, to): share / (own.groups[at].members.size * (toward.groups[to].members.size if toward else 1))
        for (at, to), share in own.flows.items()
    }


def level(layer: str, values: Array, shares: Array, most: int, *, maps: bool) -> Level:
    places, flat = np.arange(values.size).reshape(values.shape), shares.ravel()
    if maps and values[0].size > 1:
        members = {f"map {index}": each for index, each in enumerate(places)}
    else:
        points = np.nan_to_num(np.column_stack([values.ravel(), flat]), posinf=0, neginf=0)
        points /= np.abs(points).max(axis=0).clip(min=1e-300)
        found = k_means(points, CLUSTERS) if values.size > CLUSTERS else places.ravel()
        clusters = [np.flatnonzero(found == each) for each in np.unique(found)]
        members = {",".join(map(str, each)): each for each in clusters}
    groups = [Group(_named(name, each), each, float(flat[each].sum())) for name, each in members.items()]
    groups.sort(key=lambda group: (-abs(group.share), -np.abs(flat[group.members]).sum()))
    kept = [group for group in groups[:most] if flat[group.members].any()] or groups[:1]
    return Level(layer, values, shares, kept, len(groups) - len(kept))


def _named(name: str, members: Array) -> str:
    if name.startswith("map"):
        return name
    return f"unit {name}" if len(members) == 1 else f"{len(members):,} units"


def levels_back(sample: Sample, layer: str, neuron: tuple[int, ...], most: int) -> list[Level]:
    """From what the neuron reads, back to the model's input if credit gets there."""
    stages, reached = sample.forward(layer, neuron)
    found = [_of_stage(sample, stage, most) for stage in stages]
    found[0].flows = {(at, 0): group.share for at, group in enumerate(found[0].groups)}
    for (later, near), (stage, far) in pairwise(zip(stages, found)):
        total = stage.parts.sum()
        for to, group in enumerate(near.groups if total and np.isfinite(total) else ()):
            masked = np.zeros(later.gradient.size)
            masked[group.members] = later.gradient.ravel()[group.members]
            back = sample.cross(
                stage.reader, later.reader, masked.reshape(later.gradient.shape), forwards=False
            )
            parts = Stage("", "", stage.values, sample.linear(stage.reader).pull(back)).parts.ravel() / total
            far.flows |= {(at, to): float(parts[each.members].sum()) for at, each in enumerate(far.groups)}
            if stage.source == sample.start and reached is not None:
                far.flows[-1, to] = float(parts.sum())
    if reached is not None and stages[-1].source == sample.start:
        flows = {(0, to): share for (at, to), share in found[-1].flows.items() if at < 0}
        whole = Group("input", np.arange(reached.size).reshape(reached.shape), float(reached.sum()))
        own = flows if len(found) > 1 else {(0, 0): whole.share}
        found[-1] = Level(sample.start, sample.output(sample.start), reached, [whole], 0, own)
    return found


def level_ahead(sample: Sample, layer: str, neuron: tuple[int, ...], most: int) -> Level | None:
    """Of the layers that read the neuron, the one with the most backward credit."""
    if not (found := sample.backward(layer, neuron)):
        return None
    reader = max(found, key=lambda name: np.abs(found[name]).sum())
    maps = sample.layers[reader]["kind"] != "dense"
    response = sample.response(reader)
    ahead = level(
        reader, sample.output(reader) if response is None else response, found[reader], most, maps=maps
    )
    ahead.flows = {(at, 0): group.share for at, group in enumerate(ahead.groups)}
    return ahead


def _of_stage(sample: Sample, stage: Stage, most: int) -> Level:
    values, shares = stage.values, stage.shares
    maps = sample.layers[stage.reader]["kind"] != "dense"
    if not maps and sample.layers.get(stage.source, {}).get("kind") in ("conv", "deconv"):
        # Feature maps that were flattened for a dense layer are still feature maps.
        shape = sample.output(stage.source).shape
        if maps := values.ndim == 1 and values.size == np.prod(shape):
            values, shares = values.reshape(shape), shares.reshape(shape)
    return level(stage.source, values, shares, most, maps=maps)
