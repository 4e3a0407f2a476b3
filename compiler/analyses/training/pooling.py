"""The statistics of a module, from those of its layers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.run import QUANTILES, STATISTICS, Array, Run, RunLayer, Series

_SHARES = np.array(list(QUANTILES.values()))
_SPREAD = slice(STATISTICS.index("min"), STATISTICS.index("max") + 1)


def aligned(parts: Sequence[Series]) -> tuple[Array, list[Array]]:
    """All their steps, and each one's values with NaN at the steps that it lacks."""
    steps, found = np.unique(np.concatenate([each.steps for each in parts])), []
    for each in parts:
        values = each.values
        if len(each) < len(steps):
            values = np.full((len(steps), *values.shape[1:]), np.nan, np.float32)
            values[steps.searchsorted(each.steps)] = each.values
        found.append(values)
    return steps, found


def pooled(run: Run, kind: str, layers: Sequence[RunLayer], *, quantiles: bool = True) -> Series | None:
    """As if the layers were one tensor. Moments and extremes are exact, and quantiles interpolated."""
    layers = [layer for layer in layers if layer.name in run.of(kind)]
    parts = [run.of(kind)[layer.name] for layer in layers]
    if len(parts) <= 1:
        return parts[0] if parts else None
    steps, found = aligned(parts)
    values = np.array(found, float)
    with np.errstate(all="ignore"):
        if kind == "update":
            sizes = np.array([_squared_norm(run, layer, steps) for layer in layers]) * ~np.isnan(values)
            return Series(steps, np.sqrt(np.nansum(sizes * values**2, axis=0) / sizes.sum(axis=0)))
        counts = np.nan_to_num(values[..., 0])
        total, by_name = counts.sum(axis=0), dict(zip(STATISTICS, np.moveaxis(values, 2, 0)))

        def mean(each: Array) -> Array:
            return np.where(counts > 0, counts * each, 0).sum(axis=0) / total

        centre = mean(by_name["mean"])
        sd = np.sqrt(mean(by_name["sd"] ** 2 + (by_name["mean"] - centre) ** 2))
        spread = np.full((len(steps), len(_SHARES)), np.nan)
        for at in np.flatnonzero(total > 0) if quantiles else ():
            there = counts[:, at] > 0
            spread[at] = _mixture(values[there, at, _SPREAD], counts[there, at])
        spread[:, 0], spread[:, -1] = np.fmin.reduce(by_name["min"]), np.fmax.reduce(by_name["max"])
        rest = mean(by_name["zeros"]), np.nansum(by_name["nonfinite"], axis=0)
    return Series(steps, np.column_stack([total, centre, sd, spread, *rest]))


def measured(series: Series, statistic: str) -> Array:
    """One of `STATISTICS`, or "sum", "variance" or "rms"."""
    count, mean, sd = (series.statistic(name).astype(float) for name in STATISTICS[:3])
    derived = {"sum": count * mean, "variance": sd**2, "rms": np.hypot(mean, sd)}
    return derived[statistic] if statistic in derived else series.statistic(statistic).astype(float)


def _mixture(quantiles: Array, counts: Array) -> Array:
    grid = np.unique(quantiles)
    shares = counts @ np.array([np.interp(grid, row, _SHARES) for row in quantiles]) / counts.sum()
    return np.interp(_SHARES, shares, grid)


def _squared_norm(run: Run, layer: RunLayer, steps: Array) -> Array:
    if (weight := run.of("weight").get(layer.name)) is None:
        return np.ones(len(steps))
    return np.nan_to_num(
        np.interp(steps, weight.steps, weight.statistic("count") * measured(weight, "rms") ** 2)
    )
