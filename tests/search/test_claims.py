"""What a search's figures say, against the data, and that they say what they leave out."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from charts import labels, walk
from search.logs import generated, read, write_rows
from search.test_analyses import curved, run
from search.test_mast import draw, vega_is_silent  # noqa: F401
from support import run_operator

from netfig.compiler.data.network import Layer, Network
from netfig.compiler.data.search import Search, Trial
from netfig.compiler.operator import StepError
from netfig.compiler.views.mast import curves, data, overview, parallel, strips
from netfig.compiler.views.mast.results import good
from netfig.renderers.inlays import Inlays
from netfig.renderers.scene import Layered, flattened, texts_in
from netfig.renderers.theme import Theme


def search_of(trials, **more):
    names = dict.fromkeys(name for trial in trials for name in trial.parameters)
    return Search(tuple(trials), parameters={name: {} for name in names}, **more)


def said(figure):
    """All the words that are drawn, with lines joined again."""
    items = figure.drawing.items if hasattr(figure, "drawing") else figure.items
    return " ".join(text.text for text in texts_in(items))


def layers(spec):
    if isinstance(spec, dict):
        yield from [spec] if "mark" in spec else []
        yield from (
            layer
            for key in ("layer", "vconcat", "hconcat")
            for each in spec.get(key, ())
            for layer in layers(each)
        )


def inline(chart, kind):
    found = (layer for layer in layers(chart.spec) if layer["mark"]["type"] == kind)
    return [rows for layer in found if (rows := layer.get("data", {}).get("values"))]


def groups(scene, role):
    return [item for item, _, _ in walk(scene.items) if isinstance(item, Layered) and item.role == role]


@pytest.fixture(scope="module")
def tuned():
    """A conditional parameter, a choice of None, and trials of every kind. Results rise with x and y."""
    chance, trials = random.Random(0), []
    for i in range(60):
        x, y, solver = chance.random(), chance.random(), "sgd" if i % 3 else "adam"
        parameters = {"x": x, "solver": solver, "limit": chance.choice([None, 4]), "fixed": 1}
        parameters |= {"y": y} if solver == "sgd" else {"beta": y}
        state, value = {1: ("pruned", 9.0), 2: ("failed", None), 4: ("complete", -500.0)}.get(
            i, ("complete", x + y)
        )
        trials.append(Trial(i, state, value, parameters, feasible=x < 0.8 or i < 5))
    return search_of(trials, format="optuna")


def winner(search):
    return max((t for t in search.trials if t.state == "complete" and t.feasible), key=lambda t: t.value)


def test_under_successive_halving_the_mean_follows_the_order_of_discovery(tmp_path):
    chance = random.Random(1)
    quality = [chance.random() for _ in range(81)]
    rows, alive = [], list(range(81))
    for epoch in range(1, 5):
        rows += [
            {"trial": i, "epoch": epoch, "time": len(rows) + n, "acc": quality[i]}
            for n, i in enumerate(alive)
        ]
        alive = sorted(alive, key=quality.__getitem__)[-len(alive) // 3 :]
    search, _ = read(tmp_path, write_rows(tmp_path / "log.csv", rows))
    expected = pd.Series(quality).rolling(12)
    assert run("search_progress", search, window=12).columns["mean"][11:] == pytest.approx(
        list(expected.mean()[11:])
    )
    chart = draw("mast_overview", search, form=["best"], window=12)
    drawn = pd.DataFrame(chart.spec["datasets"]["trend"])
    assert list(drawn.time) == list(
        range(11, 81)
    ) and "Mean and s.d. of the last 12 trials to start" in labels(chart)
    np.testing.assert_allclose(drawn["mean"], expected.mean()[11:], rtol=1e-5)
    np.testing.assert_allclose(drawn.high - drawn["mean"], expected.std()[11:], rtol=1e-4)


def test_a_geometric_mean_by_end_times_without_models_that_were_trained_further():
    values = [10.0 ** -(i % 5) for i in range(12)]
    trials = [Trial(i, value=value, end=i + 1.0) for i, value in enumerate(values)]
    trials += [Trial(12, value=1e-4, end=13.0, attrs={"tuner_trial_id": "4"}), Trial(13, value=0.1)]
    chart = draw("mast_overview", search_of(trials, maximize=False), window=5)
    assert [row["mean"] for row in chart.spec["datasets"]["trend"]] == pytest.approx([0.01] * 8)
    for words in (
        "Geometric mean and s.d. of the last 5 trials to end",
        "leaves out 1 trial",
        "1 trial with no time",
    ):
        assert words in said(chart)


def test_the_whole_figure_of_a_study_is_true(tuned):
    chart = draw("mast", tuned, width="3.6in", height="9in")
    best, words, rows = winner(tuned), said(chart), chart.spec["datasets"]["trials"]
    infeasible = [t for t in tuned.trials if not t.feasible]
    assert chart.facts["best"]["trial"] == chart.facts["drawer"][0] == best.id
    assert chart.spec["datasets"]["best"][-1]["value"] == best.value
    assert "Best so far (highest feasible complete)" in words and f"Infeasible ({len(infeasible)})" in words
    ahead = sum(t.value > best.value for t in infeasible)
    assert f"Better results do not count in 1 pruned trial and {ahead} infeasible trial" in words
    assert "Off the scale: 1 worse result and 1 trial with no result." in words
    edge = next(rows for rows in inline(chart, "rect") if "edge" in rows[0])[0]["edge"]
    assert [row["index"] for row in rows if row["value"] < edge] == [2, 4] and rows[2]["value"] < rows[4][
        "value"
    ]
    drawn = chart.facts["parameters"]
    assert f"Not drawn: {5 - len(drawn)} weaker parameters and 1 with only one value" in words
    shares = draw("mast_parameters", tuned).facts["parameters"]
    assert sorted(shares.values())[-len(drawn) :] == sorted(drawn.values())
    missing = {"x", "y", "beta", "solver", "limit"} - {text.lstrip("↑↓ ") for text in labels(chart)}
    assert f"The table has no room for {len(missing)} parameter" in words or not missing


def test_medians_conditions_and_rare_choices():
    trials = [
        Trial(
            i,
            value=float(i % 17),
            parameters={"op": f"op{min(i % 20, i % 13)}", **({"x": i} if i < 30 else {})},
        )
        for i in range(40)
    ]
    chart = draw("mast_parameters", search_of(trials))
    counts = Counter(t.parameters["op"] for t in trials)
    assert f"“other” is {len(counts) - 7} rare choices" in said(chart) and "40 trials: x in 30." in said(
        chart
    )
    frame = pd.DataFrame({"value": t.value, **t.parameters} for t in trials)
    (ticks,), (line,) = inline(chart, "tick"), inline(chart, "line")
    assert ticks[0]["y"] == frame[frame.op == "op0"].value.median() and "Median, in bins" in labels(chart)
    assert [row["y"] for row in line] == list(frame.groupby(pd.qcut(frame.x, 5)).value.median())


@pytest.mark.parametrize("maximize", [True, False])
def test_the_better_half_gets_its_room(maximize):
    chance = np.random.default_rng(0)
    for bad in range(0, 45, 4):
        values = np.concatenate([chance.uniform(0.95, 0.98, 100 - bad), chance.uniform(0.09, 0.11, bad)])
        assert len(good(values if maximize else -values, maximize, False)) == 100 - bad


@pytest.mark.parametrize("values", [[1e308, 0.3, 0.4, 0.2], [1e308, -1e308], [1e308, 1e307, 1e-300] * 4])
def test_huge_results_are_still_a_figure(values):
    trials = [Trial(i, value=v, parameters={"a": i, "b": i * i % 5}, params=i) for i, v in enumerate(values)]
    search = search_of(trials, maximize=False)
    for view in ("mast", "mast_parallel"):
        assert run_operator(view, ".", search)[0].facts["best"]["value"] == min(values)


def test_a_zoom_counts_what_it_leaves_out(tuned):
    chart = draw("mast_overview", tuned, zoom={"value": [0.5, 1], "time": [0, 50.5]})
    outside = sum(t.value is None or not 0.5 <= t.value <= 1 for t in tuned.trials)
    assert f"{outside} trials with no result in this range" in said(
        chart
    ) and "10 results from before" in said(chart)


def test_past_the_caps_of_the_overview(monkeypatch):
    for module, name, cap in (
        (curves, "MAX_CURVES", 60),
        (curves, "MAX_POINTS", 100),
        (data, "MANY", 30),
        (overview, "MAX_RECORDS", 5),
        (overview, "_TREND_POINTS", 10),
    ):
        monkeypatch.setattr(module, name, cap)
    chance = np.random.default_rng(0)
    every = [chance.normal(i / 40, 0.3, 50) for i in range(90)]
    every[0][7] = -99
    trials = [curved(i, values, 50.0 * i, value=values.max()) for i, values in enumerate(every)]
    trials.append(Trial(90, value=1.0, start=1.0, end=2.0))
    chart = draw("mast", search_of(trials, metrics=("value",)), height="8in")
    words, rows, count = said(chart), chart.spec["datasets"]["trials"], chart.facts["curves_drawn"]
    drawn = [row for row in rows if row.get("curve")]
    assert f"{len(drawn)} of 90 curves are drawn: the best" in words
    assert all(rows[index].get("curve") for index in np.argsort([-each.max() for each in every])[:10])
    assert f"Thinned to 32 points, with the highest and lowest: {count} curves" in words
    for row in drawn[1:]:
        own = every[row["index"]]
        assert (min(row["score"]), max(row["score"])) == pytest.approx((own.min(), own.max()), rel=1e-5)
    assert "only the best of them is drawn" in words and rows[chart.facts["best"]["trial"]]["best_dots"]
    assert f"The best so far is drawn at {len(chart.spec['datasets']['best']) - 1} of its" in words
    for note in (
        "The mean is drawn at 10 of its 79 points",
        "Cut off by the axis: 1 curve.",
        "With no curve: 1 trial.",
        "Each sparkline has its own scales, and 20 points at most",
    ):
        assert note in words
    assert (
        f"Still improving ({sum(row.get('improving', 0) for row in rows)})" in words
        or not chart.facts["improving"]
    )


def test_past_the_caps_of_snacs_and_patterns(tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "MAX_STRIPS", 6)
    search = generated(tmp_path)
    chart = draw("mast", search, parts=["scatter", "patterns"], epoch=3)
    words, tested = said(chart), len(run("layer_patterns", search, epoch=3))
    assert f"worst 6 of {len(search.architectures)} architectures have SNACs" in words
    assert (
        f"SNACs are drawn for {chart.facts['snac_marks']} of the {len(chart.facts['front'])} on the front"
        in words
    )
    assert f"for {tested} patterns ({len(chart.facts['patterns'])} drawn)" in words
    assert "at epoch 3, without 8 shorter trials" in words


@pytest.mark.parametrize("ways", [(True, True), (False, True), (True, False, True)])
def test_the_front_goes_by_the_searchs_own_directions(ways):
    points, names = np.random.default_rng(0).random((40, len(ways))), "abc"[: len(ways)]
    trials = [Trial(i, value=a, attrs=dict(zip("bc", rest))) for i, (a, *rest) in enumerate(points.tolist())]
    search = search_of(
        [*trials, Trial(40, "failed")], objective="a", maximize=ways[0], objectives=dict(zip(names, ways))
    )
    gains = points * np.where(ways, 1, -1)
    front = [i for i, own in enumerate(gains) if not (gains > own).all(axis=1).any()]
    chart = draw("mast", search)
    words = said(chart)
    assert sorted(chart.facts["front"]) == front and set(chart.facts["drawer"][: len(front)]) <= set(front)
    assert all(f"{'higher' if up else 'lower'} {name}" in words for name, up in zip(names, ways))
    assert f"On the front ({len(front)})" in words and "Not drawn against b: 1 trial with none" in words
    marked = inline(chart, "point")
    assert len(marked) == len(ways) - 1 and sorted(row["cost"] for row in marked[0]) == sorted(
        points[front, 1]
    )
    assert len(inline(chart, "line")) == (len(ways) == 2), "three objectives have no staircase"
    assert "Off the scale" not in said(draw("mast_scatter", search, theme="grey")), "no dot would be there"
    assert "also optimised b" in said(draw("mast_overview", search))


def test_a_front_against_a_metric_goes_by_its_name_and_leaves_out_what_cannot_win():
    trials = [Trial(i, value=float(i), attrs={"recall": r}) for i, r in enumerate([0.9, 0.1, 0.5])]
    search = search_of([*trials, Trial(3, "pruned", 9.0, attrs={"recall": 1.0})], format="optuna")
    assert draw("mast_scatter", search, x="recall").facts["front"] == [0, 2]


def paths(scene):
    return {int(g.data["trial"]): flattened(g.items[0].commands, 1)[0] for g in groups(scene, "trial")}


def test_parallel_coordinates(tuned):
    scene, _ = run_operator("mast_parallel", ".", tuned, attributes=["x", "y", "limit"])
    lines, words = paths(scene), said(scene)
    heights = {text.text: text.y for text in texts_in(scene.items)}

    def at(label, axis):
        return {key for key, line in lines.items() if abs(line[axis][1] - heights[label] + 2) < 4}

    assert at("not set", 1) == {t.id for t in tuned.trials if "y" not in t.parameters}
    assert at("None", 2) == {t.id for t in tuned.trials if t.parameters["limit"] is None}
    assert (at("no result", 3), at("worse", 3)) == ({2}, {4})
    xs = [t.parameters["x"] for t in tuned.trials]
    assert np.corrcoef(xs, [lines[t.id][0][1] for t in tuned.trials])[0, 1] == pytest.approx(-1)
    assert list(lines)[-1] == winner(tuned).id and f"Best: trial {winner(tuned).id}" in words
    assert "Not drawn: 2 other parameters and 1 with only one value" in words and "higher is better" in words
    shades = {int(g.data["trial"]): g.items[0].paint.stroke for g in groups(scene, "trial")}
    ranked = sorted((t for t in tuned.trials if t.state == "complete" and t.feasible), key=lambda t: t.value)[
        :-1
    ]
    greens = [shades[t.id][3:5] for t in ranked]
    assert greens == sorted(greens, reverse=True), "darker with each rank"


def test_parallel_coordinates_past_their_caps(tuned, monkeypatch):
    monkeypatch.setattr(parallel, "MAX_LINES", 20)
    scene, ctx = run_operator("mast_parallel", ".", tuned, width="2.5in")
    assert len(paths(scene)) == 20 and winner(tuned).id in paths(scene) and not ctx.warnings
    assert "20 of 60 trials are drawn" in said(scene) and "3 weaker parameters" in said(scene)


def band_at(scene, x, y):
    """The last band that winds round a point."""
    found = None
    for band in groups(scene, "band"):
        rings = [np.array(ring) - (x, y) for ring in flattened(band.items[0].commands, 1)]
        turns = sum(np.angle((r[1:] @ [1, 1j]) / (r[:-1] @ [1, 1j])).sum() for r in rings)
        found = int(band.data["band"]) if abs(turns) > math.pi else found
    return found


@pytest.mark.parametrize("sign", [1, -1])
def test_a_contour_of_a_plane_is_that_plane(tuned, sign):
    trials = [replace(t, value=t.value and sign * t.value) for t in tuned.trials if t.id != 4]
    scene, _ = run_operator(
        "mast_contour", ".", replace(tuned, trials=tuple(trials), maximize=sign > 0), x="x", y="y"
    )
    dots = {int(g.data["trial"]): np.array([g.x, g.y]) for g in groups(scene, "trial")}
    assert set(dots) == {t.id for t in trials if "y" in t.parameters}
    assert "Not drawn: 20 trials with no y." in said(scene) and "leave out 1 trial that did not run" in said(
        scene
    )
    whole, chance = [t for t in trials if t.id in dots and t.state == "complete"], random.Random(0)
    levels = sign * np.array(scene.facts["levels"])
    for _ in range(60):
        some = chance.sample(whole, 3)
        gain = sign * np.mean([t.value for t in some])
        if np.abs(levels - gain).min() > 1e-3:
            assert band_at(scene, *np.mean([dots[t.id] for t in some], axis=0)) == (levels < gain).sum()
    assert band_at(scene, *np.min(list(dots.values()), axis=0)) is None, (
        "nothing is made up beyond the trials"
    )


def test_a_contour_does_not_interpolate_between_choices():
    cells = {("a", "u"): [1, 2, 9], ("a", "v"): [5], ("b", "u"): [7], ("c", "v"): [0]}
    rows = [(key, value) for key, values in cells.items() for value in values]
    trials = [Trial(i, value=float(v), parameters=dict(zip("pq", key))) for i, (key, v) in enumerate(rows)]
    scene, _ = run_operator("mast_contour", ".", search_of(trials), x="p", y="q")
    dots = {rows[int(g.data["trial"])][0]: (g.x, g.y) for g in groups(scene, "trial")}
    for key, values in cells.items():
        assert band_at(scene, *dots[key]) == sum(
            level <= np.median(values) for level in scene.facts["levels"]
        )
    assert band_at(scene, dots["b", "u"][0], dots["a", "v"][1]) is None and "by their median" in said(scene)


def test_a_contour_needs_parameters_that_are_set_together(tuned):
    with pytest.raises(StepError, match="have both 'y' and 'beta'"):
        run_operator("mast_contour", ".", tuned, x="y", y="beta")
    facts = run_operator("mast_contour", ".", tuned)[0].facts
    assert "x" in (facts["x"], facts["y"])


def test_networks_that_no_one_strip_shows_are_counted():
    def network(*layers):
        made = (Layer(key, kind, tuple(inputs), (1, 4), "bc", 4, key) for key, kind, inputs in layers)
        return Network(layers=tuple(made), name="n")

    start = [("x", "input", ""), ("a", "dense", "x"), ("b", "dense", "x")]
    tangle, pair = list(start), ["a", "b"]
    for n in range(40):
        tangle += [(f"s{n}", "add", pair), (f"m{n}", "multiply", pair)]
        pair = [f"Mix{n}", f"dense{n}"]
        tangle += [(pair[0], "custom", [f"s{n}"]), (pair[1], "dense", [f"m{n}"])]
    tangled = network(*tangle, ("end", "add", pair))
    towers = network(
        *start[:2], ("y", "input", ""), ("b", "dense", "y"), ("c", "dense", "b"), ("d", "add", "ac")
    )
    shown = strips.Strips([network(*start[:2]), tangled, towers], range(3), Theme(), Inlays("sans"))
    assert sorted(shown.steps) == [0, 2] and shown.notes == [
        "With branches that no SNAC can show: 1 architecture.",
        "A network with several inputs shows its longest strip.",
    ]
