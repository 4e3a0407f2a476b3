"""What is worked out from a search, against SciPy, pandas and brute force."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from search.logs import generated
from support import run_operator

from netfig.compiler.analyses.search.clock import clock_of
from netfig.compiler.analyses.search.influence import influences
from netfig.compiler.analyses.search.progress import best_so_far
from netfig.compiler.analyses.search.ranks import corrected, explained
from netfig.compiler.data.search import Search, Trial


def run(name, search, **options):
    return run_operator(name, ".", search, **options)[0]


def curved(key, values, start=0.0, **more):
    epochs = np.arange(1.0, len(values) + 1)
    return Trial(
        key,
        curve=np.column_stack([epochs, start + epochs, values]),
        start=start,
        end=start + len(values),
        **more,
    )


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("search"), 60)


@pytest.mark.parametrize("best", [min, max])
def test_best_so_far_counts_every_epoch_of_trials_that_overlap(best):
    chance = random.Random(3)
    curves = [[chance.gauss(0, 1) for _ in range(chance.randint(1, 9))] for _ in range(50)]
    trials = [curved(i, values, chance.uniform(0, 40), value=best(values)) for i, values in enumerate(curves)]
    search = Search(tuple(trials), maximize=best is max, metrics=("value",))
    records = best_so_far(search, clock_of(search))
    points = [(time, value) for trial in trials for _, time, value in trial.curve]
    for now, _ in points:
        assert records.values[records.times <= now][-1] == best(
            value for time, value in points if time <= now
        )


def test_progress(search):
    table = pd.DataFrame(run("search_progress", search, window=7).columns)
    np.testing.assert_allclose(table["mean"], table.value.rolling(7, min_periods=1).mean())
    np.testing.assert_allclose(
        table.variance[1:].astype(float), table.value.rolling(7, min_periods=1).var()[1:]
    )
    assert list(table.best) == list(table.value.cummax())
    epochs = run("trial_epochs", search)
    assert len(epochs) == 48 * 8 + 12 * 2 and set(epochs.columns) == {
        "trial",
        "state",
        "lr",
        "epoch",
        "time",
        "val_acc",
        "loss",
    }


def test_a_long_pause_takes_no_time():
    search = Search(
        tuple(Trial(i, value=i, start=i + 1000 * (i > 4), end=i + 1 + 1000 * (i > 4)) for i in range(10))
    )
    clock = clock_of(search, pauses=False)
    assert clock.ends.tolist() == list(range(1, 11)) and clock.pauses == ((5, 1000),)


def test_patterns(search):
    rows = list(run("layer_patterns", search, correction="bh").rows())
    results = {}
    for trial in search.trials:
        words = [
            layer.attrs.get("function", layer.kind)
            for layer in search.network(trial).layers
            if layer.kind != "reshape"
        ]
        results.setdefault((trial.architecture, f" → {' → '.join(words)} → "), []).append(trial.value)
    for row in rows:
        inside, outside = (
            [
                np.median(values)
                for (_, text), values in results.items()
                if (f" → {row['pattern']} → " in text) == has
            ]
            for has in (True, False)
        )
        assert row["architectures"] == len(inside)
        assert row["p"] == pytest.approx(stats.mannwhitneyu(inside, outside, method="asymptotic").pvalue)
        assert row["effect"] == pytest.approx(np.sign(np.subtract.outer(inside, outside)).mean())
    np.testing.assert_allclose(
        [r["p_corrected"] for r in rows], stats.false_discovery_control([r["p"] for r in rows])
    )
    planted = {row["pattern"]: row for row in rows}
    assert planted["dropout"]["effect"] < -0.8 and planted["dropout"]["p_corrected"] < 1e-6
    assert planted["conv"]["effect"] > 0.3


def test_holm():
    assert corrected(np.array([0.01, 0.04, 0.03, 0.005, 0.6]), "holm").tolist() == pytest.approx(
        [0.04, 0.09, 0.09, 0.025, 0.6]
    )


def test_influence():
    chance = np.random.default_rng(0)
    values, groups = chance.integers(0, 9, 90) + np.arange(90) % 3 * 2.0, np.arange(90) % 3
    kruskal = stats.kruskal(*(values[groups == each] for each in range(3))).statistic
    assert explained(values, groups) == pytest.approx((kruskal - 2) / 87)
    trials = [
        Trial(
            i,
            value=-((x - 0.5) ** 2),
            parameters={"noise": y, "peaked": x, "fixed": 1, **({"rare": "ab"[i % 2]} if i < 9 else {})},
        )
        for i, (x, y) in enumerate(chance.random((100, 2)).tolist())
    ]
    found = influences(Search(tuple(trials), parameters={name: {} for name in trials[0].parameters}))
    assert found[0].name == "peaked" and found[0].share > 0.7 and len(found) == 3
    assert all(a.share >= b.share and b.share < 0.1 for a, b in pairwise(found))


@pytest.mark.parametrize("sign", [1, -1])
def test_improving(sign):
    curves = {
        "rising": [0.1 * epoch for epoch in range(8)],
        "level": [1 - 0.2**epoch for epoch in range(12)],
        "overfitted": [0.2, 0.5, 0.8, 0.7, 0.6],
        "noisy": [0.5, 0.7, 0.6, 0.4, 0.8, 0.5, 0.81],
        "diverged": [0.1, 0.2, 0.3, math.nan],
        "short": [0.1, 0.9],
    }
    trials = tuple(curved(name, sign * np.array(values)) for name, values in curves.items())
    found = run("improving", Search(trials, maximize=sign > 0, metrics=("value",))).table().columns
    assert found["improving"] == [True, False, False, False, False, None]
    assert found["gain"][0] == pytest.approx(0.1)


def test_patterns_at_one_epoch(search):
    early = [replace(trial, value=trial.curve[:3, 2].max()) for trial in search.trials if trial.epochs >= 3]
    assert run("layer_patterns", search, epoch=3) == run(
        "layer_patterns", replace(search, trials=tuple(early))
    )


def test_sorting_trials_does_not_rewrite_history(search):
    ranked = run("sort", search, by="value")
    assert run("search_progress", ranked, along="trial") == run("search_progress", search, along="trial")
