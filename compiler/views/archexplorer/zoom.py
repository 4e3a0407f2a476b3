"""The zoom levels of a map, one for each cluster that can be entered. Lengths are in cells of the grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analyses.space.metric import Metric
from ...analyses.space.sampling import quotas, sample
from ...data.space import Cluster, Space
from ...operator import Context, StepError
from .discs import kamada_kawai
from .hexagons import pack

MAX_PACKED = 8000
"""Drawn of one cluster. Its packing needs the distances among them all."""
_NESTED = 0.1
"""The size of a sub-cluster's own layout, against that of it and its siblings."""


@dataclass(frozen=True)
class PackedCluster:
    cluster: Cluster
    rows: NDArray[Any]
    places: NDArray[Any]
    """About its own middle."""
    radius: float


@dataclass(frozen=True)
class ZoomLevel:
    cluster: Cluster
    discs: list[PackedCluster]
    places: NDArray[Any]
    """Of the discs: by Kamada and Kawai, or in a zoom as their circles lay before."""
    rings: int
    """Of cells around a representative's own, which its summary glyph covers."""


@dataclass(frozen=True)
class Sampling:
    """How many architectures a level draws, and those that it must."""

    samples: int
    area: float
    wanted: NDArray[Any]


def enterable(space: Space, zoom: str) -> list[str]:
    """The way to the zoom, and then the clusters that are at the top or have sub-clusters."""
    named = [cluster for cluster in space.clusters if "." not in cluster.name or space.children(cluster)]
    way = [cluster.name for cluster in space.clusters if cluster.holds(zoom)]
    return list(dict.fromkeys([*way, *(cluster.name for cluster in named)]))


def zoom_levels(
    ctx: Context, space: Space, metric: Metric, sampling: Sampling, names: Sequence[str]
) -> dict[str, ZoomLevel]:
    """Parents are among the names too: each level grows from its parent's."""
    found: dict[str, ZoomLevel] = {}
    clusters = [space.clusters[0]]
    while clusters:
        jobs = [_jobs(space, metric, cluster, sampling, found) for cluster in clusters]
        flat = [job for some in jobs for job in some]
        discs = iter(ctx.spread(_packed, flat, label="packing", shared=[metric]))
        for cluster, some in zip(clusters, jobs):
            places = _places(metric, some)
            found[cluster.name] = ZoomLevel(cluster, [next(discs) for _ in some], places, some[0].rings)
        clusters = [child for cluster in clusters for child in space.children(cluster) if child.name in names]
    return found


@dataclass(frozen=True)
class _Job:
    cluster: Cluster
    rows: NDArray[Any]
    rings: int
    homes: NDArray[Any]
    """Where the parent's level shows each row, or NaN. At the top, a point for each row's sub-cluster."""


def _places(metric: Metric, jobs: list[_Job]) -> NDArray[Any]:
    medoids = np.array([job.cluster.medoid for job in jobs])
    distances = metric.between(medoids, medoids)
    if "." not in jobs[0].cluster.name:
        return kamada_kawai(distances)
    shown = [job.homes[~np.isnan(job.homes[:, 0])] for job in jobs]
    known = np.flatnonzero([len(each) for each in shown])
    places = np.array([each.mean(0) if len(each) else (0.0, 0.0) for each in shown])
    for index in np.setdiff1d(np.arange(len(jobs)), known):
        # A cluster too small to have been drawn goes beside the one most like it.
        places[index] = places[known[distances[index, known].argmin()]] + (math.cos(index), math.sin(index))
    return places


def homes_of(space: Space, metric: Metric, cluster: Cluster, rows: NDArray[Any]) -> NDArray[Any]:
    """A point for each row's smallest cluster, so that a zoom has only to pull the territories apart."""
    homes = np.zeros((len(rows), 2))
    if children := space.children(cluster):
        medoids = np.array([child.medoid for child in children])
        places = kamada_kawai(metric.between(medoids, medoids))
        for child, place in zip(children, (places / (np.abs(places).max() or 1)).round(6)):
            inside = np.array([child.holds(each.name) for each in space.clusters])[space.leaf][rows]
            homes[inside] = place + _NESTED * homes_of(space, metric, child, rows[inside])
    return homes


def _jobs(
    space: Space, metric: Metric, cluster: Cluster, sampling: Sampling, found: dict[str, ZoomLevel]
) -> list[_Job]:
    shown, places = np.empty(0, int), np.empty((0, 2))
    if cluster.name:
        disc = next(i for i in found[cluster.name.rpartition(".")[0]].discs if i.cluster == cluster)
        shown, places = disc.rows, disc.places
    children, jobs = space.children(cluster) or [cluster], []
    counts = quotas([child.size for child in children], sampling.samples)
    # A summary glyph of seven cells would be under 3 mm wide where a level is this crowded.
    pitch = math.sqrt(0.4 * sampling.area / sum(counts))
    rings = max(1, math.ceil((8 / pitch - 1) / 2))
    for child, count in zip(children, counts):
        if count > MAX_PACKED:
            message = f"cluster {child.name} would have {count:,} circles, over {MAX_PACKED:,} (MAX_PACKED)"
            raise StepError(message, option="count", hint="draw fewer, and zoom in for more")
        rows = sample(
            space.members(child), count, space.merit, np.r_[shown, sampling.wanted, child.representatives]
        )
        homes = np.full((len(rows), 2), np.nan) if cluster.name else homes_of(space, metric, child, rows)
        known = np.isin(rows, shown)
        homes[known] = places[np.searchsorted(shown, rows[known])]
        jobs.append(_Job(child, rows, rings, homes))
    return jobs


def _packed(job: _Job, metric: Metric) -> PackedCluster:
    large = np.searchsorted(job.rows, job.cluster.representatives).tolist()
    packing = pack(metric.between(job.rows, job.rows), large, job.rings, homes=job.homes)
    middle = (packing.cells.min(0) + packing.cells.max(0)) / 2
    radius = float(np.hypot(*(packing.cells - middle).T).max()) + 0.5
    return PackedCluster(job.cluster, job.rows, packing.places - middle, radius)
