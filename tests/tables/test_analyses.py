"""The analyses of tables, against pandas and brute force."""

import math
import random

import numpy as np
import pandas as pd
import pytest
from support import run_operator

from netfig.compiler.data.table import Table
from netfig.compiler.operator import StepError


def run(name, columns, /, **options):
    table, _ = run_operator(name, ".", Table(columns), **options)
    return {name: list(cells) for name, cells in table.columns.items()}


@pytest.fixture(scope="module")
def data():
    chance = random.Random(1)
    return {
        "row": list(range(120)),
        "kind": [chance.choice("abc") for _ in range(120)],
        "x": [None if chance.random() < 0.1 else chance.gauss(0, 3) for _ in range(120)],
        "n": [chance.randint(1, 9) for _ in range(120)],
    }


def same(cells, series):
    np.testing.assert_allclose(np.array(cells, dtype=float), series.to_numpy(dtype=float), atol=1e-9)


def test_filter_and_derive(data):
    frame = pd.DataFrame(data)
    kept = run("filter", data, where="x > 0 and kind in ['a', 'b'] or n == 9")
    assert kept["row"] == list(frame.query("x > 0 and kind in ['a', 'b'] or n == 9").row)
    found = run("derive", data, columns={"y": "x / log(n + 1) ** 2", "z": "y - mean(y)"}, by="kind")
    y = frame.x / np.log(frame.n + 1) ** 2
    same(found["z"], y - y.groupby(frame.kind).transform("mean"))


def test_sort_and_top(data):
    frame = pd.DataFrame(data)
    expected = frame.sort_values(["kind", "x"], ascending=[False, True], kind="stable")
    assert run("sort", data, by=["-kind", "x"])["row"] == list(expected.row)
    best = frame.groupby("kind", sort=False).x.nsmallest(3).index.get_level_values(1)
    assert run("top", data, count=3, of="x", lowest=True, by="kind")["row"] == list(best)


@pytest.mark.parametrize(
    "name", ["mean", "median", "sum", "min", "max", "std", "var", "sem", "count", "last"]
)
def test_group(data, name):
    expected = pd.DataFrame(data).groupby("kind", sort=False).x.agg(name)
    found = run("group", data, by="kind", columns={"it": f"{name}(x)"})
    assert found["kind"] == list(expected.index)
    same(found["it"], expected)


@pytest.mark.parametrize("statistic", ["mean", "median", "sum", "min", "max", "std", "var"])
@pytest.mark.parametrize(("window", "center"), [(None, False), (4, False), (5, True), (6, True)])
def test_rolling(data, statistic, window, center):
    def theirs(x):
        return getattr(x.rolling(window or len(x), min_periods=1, center=center), statistic)()

    found = run(
        "rolling", data, of="x", window=window, center=center, statistic=statistic, by="kind", name="it"
    )
    same(found["it"], pd.DataFrame(data).groupby("kind").x.transform(theirs))


def test_a_spike_that_has_left_the_window_leaves_no_trace():
    assert run("rolling", {"x": [1e30, math.inf, 0.1, 0.1, 0.1]}, of="x", window=2)["x_mean"][3:] == [
        0.1,
        0.1,
    ]


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_pareto(count):
    points = np.random.default_rng(count).integers(0, 6, (80, count))
    columns = {f"c{i}": points[:, i].tolist() for i in range(count)}
    costs = points * [-1, 1, 1, 1][:count]
    expected = [not any((q <= p).all() and (q < p).any() for q in costs) for p in costs]
    assert run("pareto", columns, maximize="c0", minimize=list(columns)[1:], flag="on")["on"] == expected


def test_awkward_names_and_arithmetic():
    columns = {"val.acc": [0.5, 0.0], "top-1 [%]": [10, 20], 'a "b"': [1, None]}
    found = run("derive", columns, columns={"p": 'val.acc * `top-1 [%]` + `a "b"`', "q": "log(val.acc)"})
    assert found["p"] == [6, None] and found["q"] == [math.log(0.5), -math.inf]


@pytest.mark.parametrize(
    ("where", "words", "hint"),
    [
        ("los > 1", "no column 'los'", "did you mean 'loss'"),
        ("loss = 1", "loss = 1", "=="),
        ("loss", "must be true or false", "compare"),
        ("kind == a", "no column 'a'", "quotes"),
        ("kind == 1", "compared with text", ""),
        ("open('file') > 0", "no function 'open'", ""),
    ],
)
def test_mistakes(where, words, hint):
    with pytest.raises(StepError, match=words) as caught:
        run("filter", {"loss": [1.0], "kind": ["a"]}, where=where)
    assert caught.value.option == "where" and hint in (caught.value.hint or "")
