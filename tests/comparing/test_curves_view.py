"""The `curves` view: what it draws, and what it says."""

import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from charts import check_valid
from comparing.made import frame, groups, logged, points, runs_of, table, view, words
from numpy.testing import assert_allclose

from netfig.compiler.analyses.experiments.comparison import Method
from netfig.compiler.data.run import Run, Series
from netfig.compiler.data.runs import Curve
from netfig.compiler.operator import StepError
from netfig.compiler.views.curves.colors import looks_of
from netfig.compiler.views.curves.ends import apart
from netfig.renderers import vega
from netfig.renderers.export import render
from netfig.renderers.scene import Path, texts_in
from netfig.renderers.theme import Theme, mix

STEPS = np.arange(11) * 10


def curves(data, *metrics, **options):
    return view("curves", data, *metrics, **options)[0]


def colors(chart):
    return {line["method"]: line["color"] for line in chart.facts["plots"][0]["lines"]}


def labels(chart):
    found = groups(chart.scene().items, "end-label")
    return {each.data["method"]: [text.text for text in texts_in(each.items)] for each in found}


def test_lines_and_bands_are_pandas_mean_and_deviation():
    data = frame()
    chart, warnings = view("curves", data, "val/loss", by="method")
    wanted, found = data.groupby(["method", "step"])["val/loss"], points(chart)
    assert_allclose(found["value"], wanted.mean())
    assert_allclose(found["low"], wanted.mean() - wanted.std())
    assert labels(chart)["c"] == [f"{wanted.mean()['c', 290]:.4f}", "c"]
    assert "Mean ± s.d. of 5 runs." in words(chart) and "val/loss" in words(chart)
    assert not warnings


def test_the_static_picture_is_what_vega_draws():
    data = frame().query("not (seed == 0 and step > 150)")
    chart = curves(data, "val/loss", by="method", log="y", inset=True)
    check_valid(chart)

    def shapes(items):
        for item in items:
            if isinstance(item, Path) and len(item.commands) > 10:
                corners = np.array([command[1:] for command in item.commands if len(command) == 3])
                yield item.paint.stroke or item.paint.fill, *np.ptp(corners, axis=0), *corners.std(0)
            yield from shapes(getattr(item, "items", ()))

    ours, theirs = chart.scene(), vega.draw(chart.spec)
    drawn = list(shapes(theirs.items))
    own = list(shapes(ours.items))
    assert len(own) >= 9
    for color, *sizes in own:
        assert any(color == other and np.allclose(sizes[:2], rest[:2], atol=0.1) for other, *rest in drawn)
    assert sorted(words(ours).split()) == sorted(words(theirs).split())


def test_a_run_that_ends_early_is_marked_and_not_extended():
    runs = runs_of(
        logged("a", 0, STEPS, np.ones(11)),
        logged("a", 1, STEPS, 3 * np.ones(11)),
        logged("a", 2, STEPS[:5], 8 * np.ones(5)),
    )
    chart = curves(runs, "loss", by="method")
    assert points(chart)["value"].tolist() == [4] * 5 + [2] * 6
    assert points(chart, "partial")["x"].min() == 40
    assert labels(chart)["a"] == ["2", "a", "n = 2 of 3"]
    assert len(list(groups(chart.scene().items, "run-ended"))) == 1
    assert "Dashed: fewer runs." in words(chart)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_failed_runs_are_crossed_and_a_last_nan_is_the_last_value(bad):
    broken = np.where(STEPS > 50, bad, 1.0)
    runs = runs_of(logged("a", 0, STEPS, broken), logged("b", 0, STEPS[:4], np.ones(4), "failed"))
    chart = curves(runs, "loss", by="method")
    assert labels(chart)["a"][0] == ("NaN" if np.isnan(bad) else "∞")
    assert labels(chart)["b"] == ["1", "b", "at 30"]
    assert len(list(groups(chart.scene().items, "run-failed"))) == 2
    assert points(chart).groupby("method")["x"].max().tolist() == [50, 30]


def test_no_line_joins_one_run_to_another():
    runs = runs_of(logged("a", 0, STEPS[:4], np.ones(4)), logged("a", 1, STEPS[7:], np.zeros(4)))
    pieces = points(curves(runs, "loss", by="method")).groupby("piece")["x"]
    assert pieces.agg(["min", "max"]).values.tolist() == [[0, 30], [70, 100]]


def test_a_line_that_another_hides_is_named():
    runs = runs_of(*(logged(method, 0, STEPS, STEPS + (method == "c")) for method in "abc"))
    assert "a and b coincide." in words(curves(runs, "loss"))


def test_no_line_bridges_a_nan():
    chart = curves(runs_of(logged("a", 0, STEPS, np.where(STEPS == 50, np.nan, 1.0))), "loss")
    assert points(chart).groupby("piece")["x"].agg(["min", "max"]).values.tolist() == [[0, 40], [60, 100]]


@pytest.mark.parametrize("smooth", [0, 0.99, 500])
def test_the_end_label_is_the_last_logged_value(smooth):
    values = np.random.default_rng(0).random(50_000)
    values[[20_001, -1]] = 7, 0.1234
    stated = {"by": "method", "values": True}
    chart = curves(runs_of(logged("a", 0, np.arange(50_000), values)), "loss", smooth=smooth, **stated)
    assert labels(chart)["a"] == (["a", "last 0.1234"] if smooth else ["0.1234", "a"])
    assert len(points(chart)) < 1000 and "Thinned" in words(chart)
    assert ("before smoothing" in words(chart)) == bool(smooth)
    assert smooth or points(chart)["value"].max() == 7


def crossing():
    """Each method's last value is far from its level, and they are in the opposite order."""
    levels = {"a": (9, 1), "b": (6, 2), "c": (3, 8)}
    return runs_of(*(logged(m, 0, STEPS, [*[level] * 10, last]) for m, (level, last) in levels.items()))


@pytest.mark.parametrize("options", [{"smooth": 0.9}, {"smooth": 11, "values": True}, {"window": 8}])
def test_a_leader_meets_the_line_that_is_drawn_and_labels_are_in_its_order(options):
    items = curves(crossing(), "loss", **options).scene().items
    tips = {each.data["method"]: each.items[-1].commands[-1][1:] for each in groups(items, "curve")}
    heights = {}
    for label in groups(items, "end-label"):
        (leader,) = (item for item in label.items if isinstance(item, Path))
        assert leader.commands[0][1:] == pytest.approx(tips[label.data["method"]], abs=0.02)
        heights[label.data["method"]] = leader.commands[-1][2]
    assert sorted(heights, key=heights.get) == ["a", "b", "c"]


def test_last_values_stand_beside_smoothed_lines_only_where_they_agree():
    chart, warnings = view("curves", crossing(), "loss", smooth=0.9)
    assert labels(chart)["a"] == ["a"] and "Numbers" not in words(chart) and "not written" in warnings[0]
    assert not view("curves", crossing(), "loss", smooth=0.9, values=False)[1]

    def ending(*lasts):
        runs = (logged(m, 0, STEPS, [0, *[100 + at / 2] * 9, lasts[at]]) for at, m in enumerate("ab"))
        return labels(curves(runs_of(*runs), "loss", smooth=9))["a"]

    assert ending(100.1, 100.4) == ["100.1", "a"]
    assert ending(100.4, 100.1) == ["a"]


@pytest.mark.parametrize("window", [2, 7, 28])
def test_a_window_is_pandas_rolling_mean_and_ends_at_the_number_of_results(window):
    data = frame()
    chart, warnings = view("curves", data, "val/acc", window=window, percent=True, decimals=3)
    rolled = data.groupby(["method", "seed"])["val/acc"].transform(lambda own: own.rolling(window).mean())
    wanted = (100 * rolled.dropna()).groupby([data["method"], data["step"]])
    assert_allclose(points(chart)[["value", "low"]].T, [wanted.mean(), wanted.mean() - wanted.std()])
    table = view("results", data, "val/acc", window=window, percent=True, decimals=3)[0]
    assert labels(chart) == {name.text: [cell.text, name.text] for name, cell in table.content.body()}
    assert f"each run's last {window} values" in words(chart) and not warnings


def test_a_window_leaves_out_the_runs_that_results_leaves_out():
    broken = np.where(STEPS == 80, np.nan, 5.0)
    runs = runs_of(
        logged("a", 0, STEPS, np.ones(11)), logged("a", 1, STEPS, broken), logged("a", 2, STEPS[:3], [9] * 3)
    )
    chart, warnings = view("curves", runs, "loss", by="method", window=4)
    assert labels(chart)["a"] == ["1", "a", "n = 1 of 2"] and points(chart)["value"].iloc[-1] == 1
    assert "1 run with under 4 values" in words(chart) and warnings[0].endswith("a/2")
    with pytest.raises(StepError, match="no run has 12 values"):
        curves(runs, "loss", window=12)


def test_runs_that_end_at_nearly_one_step_all_count_in_the_label():
    runs = runs_of(*(logged("a", s, np.linspace(s, 1000 - s, 50 + s), np.full(50 + s, s)) for s in range(3)))
    chart = curves(runs, "loss", by="method")
    assert labels(chart)["a"] == ["1", "a"]
    assert set(points(chart)["runs"]) == {3} and "interpolated" in words(chart)


@pytest.mark.parametrize("theme", ["light", "dark", "grey", "colorblind"])
@pytest.mark.parametrize("count", [4, 10, 23])
def test_colours_are_distinct_and_outlast_a_filter(theme, count):
    runs = runs_of(*(logged(f"method {at}", 0, STEPS[:2], [at, at]) for at in range(count)))
    whole = colors(curves(runs, "loss", by="method", theme=theme))
    assert len(set(whole.values())) == count
    filtered = colors(curves(runs.only(runs.runs[:0:-2]), "loss", by="method", theme=theme))
    chosen = colors(curves(runs, "loss", by="method", theme=theme, only=["method 3", "method 1"]))
    assert filtered.items() <= whole.items() and chosen.items() <= whole.items()
    assert list(chosen) == ["method 3", "method 1"]


@pytest.mark.parametrize("base", ["light", "dark"])
@pytest.mark.parametrize("palette", ["default", "colorblind", "hue-gap"])
def test_any_eight_methods_are_far_apart_in_colour(base, palette):
    space = pytest.importorskip("skimage.color")
    theme = Theme.build(base, palette)
    for family in "abcde":
        methods = [Method(f"{family}{at}", "") for at in range(8)]
        looks = looks_of(methods, [method.key for method in methods], theme).values()
        shown = [theme.paper, *(look.color for look in looks)]
        lab = space.rgb2lab(np.array([list(bytes.fromhex(color[1:])) for color in shown]) / 255)
        assert min(space.deltaE_ciede2000(*pair) for pair in combinations(lab, 2)) > 20


def test_in_grey_eight_methods_have_eight_markers():
    methods = [Method(f"m{at}", "") for at in range(8)]
    looks = looks_of(methods, [method.key for method in methods], Theme.build("grey"))
    assert len({look.marker for look in looks.values()} - {None}) == 8


def test_no_method_gets_a_colour_like_one_that_the_spec_states():
    data = frame(("SGD", "Adam"), steps=2)
    usual = colors(curves(data, "val/loss"))["Adam"]
    stated = {"colors": {"SGD": mix(usual, "#000000", 0.08)}}
    assert colors(curves(data, "val/loss", theme=stated))["Adam"] != usual


def test_colours_follow_names_from_one_source_to_another():
    whole = colors(curves(frame(("SGD", "Adam", "AdamW")), "val/loss"))
    for methods in combinations(("AdamW", "Adam", "SGD"), 2):
        assert colors(curves(frame(methods, steps=2), "val/loss")).items() <= whole.items()
    stated = colors(curves(frame(("SGD", "Adam")), "val/loss", theme={"colors": {"SGD": whole["Adam"]}}))
    assert stated["SGD"] == whole["Adam"] != stated["Adam"]


def test_facets_by_metric_and_task():
    data = frame(tasks=("one", "two"))
    chart = curves(data, "val/*", by="method", facet="task", average="median", band="range")
    shown = [(plot["metric"], plot["facet"]) for plot in chart.facts["plots"]]
    assert shown == [(metric, task) for metric in ("val/loss", "val/acc") for task in ("one", "two")]
    wanted = data.query("task == 'two'").groupby(["method", "step"])["val/acc"]
    assert_allclose(points(chart).query("plot == 3")[["value", "high"]], wanted.agg(["median", "max"]))


def test_time_epochs_and_metrics_across():
    run = logged("a", 0, STEPS, STEPS / 10, tokens=STEPS * 4, acc=np.cos(STEPS))
    timed = Curve(STEPS, STEPS / 10, times=STEPS * 360.0, epochs=STEPS // 40 * 1.0)
    runs = runs_of(replace(run, curves={**run.curves, "loss": timed}))
    assert_allclose(points(chart := curves(runs, "loss", x="time"))["x"], STEPS / 10)
    assert "Time (h)" in words(chart)
    assert_allclose(points(curves(runs, "loss", x="tokens"))["x"], STEPS * 4)
    assert points(chart := curves(runs, "loss", x="epoch"))["value"].tolist() == [1.5, 5.5, 9]
    assert labels(chart)[""] == ["last 10"] and "same epoch are averaged" in words(chart)
    assert_allclose(points(curves(runs, "loss", x="acc"))[["x", "value"]].T, [np.cos(STEPS), STEPS / 10])


def test_a_log_axis_says_what_it_cannot_show():
    chart = curves(runs_of(logged("a", 0, STEPS, 80.0 - STEPS)), "loss", log="both", summary=False)
    assert "Not drawn: 1 point at step ≤ 0; values ≤ 0." in words(chart)
    assert labels(chart)[""] == ["−20"]


def test_a_single_run_and_a_long_table():
    scalars = {name: Series(STEPS, np.float32(STEPS / over)) for name, over in (("Train", 1e3), ("Val", 500))}
    chart = curves(Run("one", series={"scalar": scalars}), "Train", "Val", by="metric")
    assert labels(chart) == {"Train": ["0.1", "Train"], "Val": ["0.2", "Val"]}
    wide = frame()
    long = wide.melt(["task", "method", "seed", "step"], var_name="metric").sample(frac=1, random_state=0)
    shown = [curves(each, "val/acc", only=["a", "b", "c"]).spec["data"] for each in (wide, long)]
    pd.testing.assert_frame_equal(*(pd.DataFrame(each["values"]) for each in shown))


def test_rows_of_different_runs_are_not_joined():
    data = frame(tasks=("one", "two"))
    with pytest.raises(StepError, match="several values of 'val/loss' at step 0") as caught:
        curves(data, "val/loss", by="method")
    assert "differ in task" in caught.value.hint
    with pytest.raises(StepError, match="seem to be of different runs"):
        curves(data.assign(step=data["step"] + (data["task"] == "one")), "val/loss", by="method")
    assert "of 10 runs" in words(curves(data, "val/loss", by="method", over=["task", "seed"]))


def test_it_says_when_the_runs_of_a_line_differ_in_more_than_the_seed():
    runs = [replace(logged("a", seed, STEPS, STEPS), config={"lr": seed % 2}) for seed in range(4)]
    assert "averaged differ in lr." in words(curves(runs_of(*runs), "loss", by="method"))
    chart = curves(runs_of(*runs), "loss", by="lr")
    assert "differ" not in words(chart) and "lr = 1" in words(chart)


def test_unequal_numbers_of_runs_and_missing_curves_are_stated():
    runs = [logged(method, seed, STEPS, STEPS + seed) for method, seed in [("a", 0), ("a", 1), ("b", 0)]]
    runs.append(logged("b", 1, STEPS, STEPS, metric="other"))
    for legend in (False, True):
        chart, warnings = view("curves", runs_of(*runs), "loss", legend=legend)
        assert all(text in words(chart) for text in ("n = 2", "n = 1", "1 run with no curve of loss"))
        assert "b/1" in warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "methd"}, "no column 'methd'"),
        ({"only": "z"}, "no method is called 'z'"),
        ({"average": "median", "band": "se"}, "standard error is that of a mean"),
        ({"x_range": [500, 600]}, "nothing lies in this range"),
        ({"x": "time"}, "no column of numbers called 'time'"),
    ],
)
def test_errors(options, message):
    with pytest.raises(StepError, match=message):
        curves(frame(), "val/loss", **options)


@pytest.mark.parametrize(
    "options", [{"confidence": 0.9}, {"share": True}, {"names": {"z": "Z"}}, {"smooth": 5, "window": 5}]
)
def test_an_option_with_no_effect_warns(options):
    assert len(view("curves", frame(), "val/loss", **options)[1]) == 1


def test_labels_keep_their_order_and_room():
    chance = np.random.default_rng(0)
    for _ in range(50):
        heights = chance.choice([7, 14], 6)
        tops = np.array(apart(np.sort(chance.normal(50, 40, 6)).tolist(), heights.tolist(), 0, 100))
        assert (np.diff([*tops, 100]) >= heights - 1e-9).all() and tops[0] >= 0


def test_many_long_runs_make_a_small_file():
    noise = np.random.default_rng(0).random(3300)
    runs = runs_of(*(logged(f"m{at}", 0, np.arange(3000), noise[at : at + 3000]) for at in range(300)))
    assert len(render(curves(runs, "loss"), "svg")) < 1_000_000


def test_a_static_figure_loads_no_heavy_library(tmp_path):
    frame(steps=3).to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "a.nfig").write_text('view main = table("log.csv") | curves("val/loss", band: ci)')
    command = [sys.executable, "-X", "importtime", "-m", "netfig", "build", "a.nfig", "-o", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"scipy", "numba", "altair", "vl_convert", "jsonschema"}


def test_users_text_stays_text():
    name = "a'] + \"<b> {x}"
    chart = curves(table(frame((name, "b")).rename(columns={"val/loss": name})), name)
    assert words(vega.draw(chart.spec)).count(name) == words(chart).count(name) == 2
