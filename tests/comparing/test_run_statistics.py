"""The statistics of runs, against pandas and SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from netfig.compiler.analyses.experiments import aggregate
from netfig.compiler.analyses.experiments.aggregate import Aggregate, Points
from netfig.compiler.analyses.experiments.smoothing import smoothed
from netfig.compiler.analyses.experiments.statistics import centre, deviation, interval, welch
from netfig.compiler.analyses.experiments.thinning import extremes


def holed(runs=9, points=60):
    chance = np.random.default_rng(1)
    values = chance.normal(5, 2, (runs, points))
    values[chance.random(values.shape) < np.linspace(0, 1, points)] = np.nan
    return values


def test_centres_and_spreads_leave_out_the_runs_that_have_no_value():
    values = holed()
    table = pd.DataFrame(values)
    assert_allclose(centre(values, "mean"), table.mean())
    assert_allclose(centre(values, "median"), table.median())
    middle = [stats.trim_mean(own, 0.25) if len(own := table[c].dropna()) else np.nan for c in table]
    assert_allclose(centre(values, "iqm"), middle)
    assert_allclose(deviation(values, "sd"), table.std())
    assert_allclose(interval(values, "mean", "se", 0.95)[1], table.mean() + table.sem())
    several = table.count() > 1
    edges = table.min().where(several), table.max().where(several)
    assert_allclose(interval(values, "mean", "range", 0.95), edges)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.parametrize(
    ("average", "statistic"),
    [("mean", np.mean), ("median", np.median), ("iqm", lambda x, axis: stats.trim_mean(x, 0.25, axis))],
)
def test_the_bootstrap_is_scipys_percentile_interval(average, statistic, confidence):
    values = np.random.default_rng(2).normal(size=(40, 3))
    how = {"method": "percentile", "confidence_level": confidence, "random_state": 0}
    wanted = np.array(stats.bootstrap((values,), statistic, **how).confidence_interval)
    found = np.array(interval(values, average, "ci", confidence))
    assert (abs(found - wanted) < 0.08 * (wanted[1] - wanted[0])).all()


def test_welch_is_scipys():
    chance = np.random.default_rng(3)
    for _ in range(30):
        first, second = (chance.normal(chance.random(), chance.random(), chance.integers(2, 9)) for _ in "ab")
        assert welch(first, second) == pytest.approx(stats.ttest_ind(first, second, equal_var=False).pvalue)
    assert (welch(np.ones(3), np.ones(2)), welch(np.ones(3), np.zeros(2))) == (1, 0)


@pytest.mark.parametrize("count", [1, 2, 7, 100, 3000])
def test_smoothing_is_pandas(count):
    values = pd.Series(np.random.default_rng(4).normal(size=count))
    for weight in (0.1, 0.6, 0.999):
        assert_allclose(smoothed(values.to_numpy(), weight), values.ewm(alpha=1 - weight).mean(), atol=1e-12)
    for window in (2, 3, 10, 51, 10_000):
        wanted = values.rolling(window, center=True, min_periods=1).mean()
        assert_allclose(smoothed(values.to_numpy(), window), wanted, atol=1e-12)


def test_smoothing_neither_hides_nor_spreads_what_went_wrong():
    values = np.ones(100)
    values[[10, 50]] = 1e30, np.nan
    found = smoothed(values, 5)
    assert np.flatnonzero(np.isnan(found)).tolist() == [50]
    assert_allclose(np.delete(found, 50)[13:], 1)


def test_thinning_keeps_the_ends_and_each_strips_extremes():
    chance = np.random.default_rng(5)
    x, y = np.sort(chance.random(5000)), pd.Series(chance.standard_cauchy(5000))
    strips = y.groupby(np.minimum((x - x[0]) / (x[-1] - x[0]) * 40 // 1, 39))
    assert set(extremes(x, y.to_numpy(), y.to_numpy(), 40)) == {0, 4999, *strips.idxmin(), *strips.idxmax()}


@pytest.mark.parametrize("seed", range(10))
def test_runs_at_their_own_steps_are_interpolated_and_never_extended(seed, monkeypatch):
    monkeypatch.setattr(aggregate, "_CELLS_AT_ONCE", 50)
    chance, series = np.random.default_rng(seed), []
    for _ in range(4):
        steps = np.unique(chance.integers(chance.integers(30), chance.integers(40, 90), 15))
        series.append(pd.Series(chance.normal(size=len(steps)), steps))
    table = pd.concat(series, axis=1).sort_index().interpolate("index", limit_area="inside")
    trace = Aggregate([Points(s.index.to_numpy(), s.to_numpy(), s.iloc[-1]) for s in series]).trace(1000)
    assert_allclose(trace.x, table.index)
    assert_allclose(trace.y, table.mean(axis=1))
    assert_allclose(trace.high, table.mean(axis=1) + table.std(axis=1))
    assert_allclose(trace.count, table.count(axis=1))


def test_a_spike_outlasts_a_grid_that_is_too_large_to_make(monkeypatch):
    monkeypatch.setattr(aggregate, "_MOST_CELLS", 1000)
    chance = np.random.default_rng(6)
    curves = [Points(np.sort(chance.random(20_000)), chance.random(20_000), 0) for _ in range(4)]
    curves[2].y[12_345] = 4000
    found = Aggregate(curves)
    assert len(found.x) < 5000
    assert found.trace(50).y.max() == pytest.approx(1000, abs=1)
