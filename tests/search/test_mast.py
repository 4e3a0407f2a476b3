"""The figures of a search, on paper and in Chromium."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from browsers import press
from charts import check_valid, labels, walk
from search.logs import generated
from support import run_operator

from netfig.compiler.data.search import Search, Trial
from netfig.compiler.operator import StepError
from netfig.renderers.chart import Chart
from netfig.renderers.export import render
from netfig.renderers.scene import Layered

ODD = 'a.b["c"]</script>'


@pytest.fixture(autouse=True)
def vega_is_silent(capfd):
    """Vega prints its errors, and draws on."""
    yield
    assert capfd.readouterr().err == ""


def draw(view, search, **options):
    chart, ctx = run_operator(view, ".", search, **options)
    assert [warning.message for warning in ctx.warnings] == []
    assert chart.drawing.width == math.floor(chart.width)
    return chart


def glyphs(chart):
    return [
        item for item, _, _ in walk(chart.drawing.items) if isinstance(item, Layered) and item.role == "glyph"
    ]


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("search"))


@pytest.fixture(scope="module")
def whole(search):
    return draw("mast", search)


@pytest.fixture(scope="module")
def study():
    """No curves, no architectures, a conditional parameter, and trials that went wrong."""
    chance, trials = random.Random(0), []
    for i in range(30):
        parameters = {
            "lr": 10 ** chance.uniform(-4, 0),
            ODD: chance.choice(["it's", '"b"']),
            **({"depth": i} if i % 2 else {}),
        }
        state, value = {3: ("failed", None), 4: ("complete", math.nan), 5: ("running", None)}.get(
            i, ("complete", parameters["lr"])
        )
        trials.append(Trial(i, state, value, parameters, start=i, end=None if i == 5 else i + 1))
    return Search(tuple(trials), maximize=False, parameters={"lr": {"log": True}, ODD: {}, "depth": {}})


def test_the_whole_figure(search, whole):
    check_valid(whole)
    assert whole.facts["parts"] == ["best", "time", "epoch", "drawer", "scatter", "patterns"]
    assert (whole.width, whole.height <= 324) == (504, True)
    best = sorted(search.trials, key=lambda trial: -trial.value)
    assert whole.facts["drawer"] == [trial.id for trial in best[:5]]
    assert {
        f"{best[0].value:.4f}",
        "5 of 40",
        "Complete (32)",
        "Pruned (8)",
        "Convolution",
        "dropout",
    } <= set(labels(whole))
    assert whole.spec["datasets"]["best"][-1]["value"] == best[0].value
    front = [a for a in best if not any(b.value > a.value and b.params <= a.params for b in best)]
    assert set(whole.facts["front"]) == {trial.id for trial in front}
    svg = render(whole, "svg")
    assert b'class="legend"' in svg and b"<image" not in svg and len(glyphs(whole)) > 30
    assert render(Chart.from_json(whole.to_json()), "svg") == svg


def test_the_drawer_sorts_by_an_expression_within_a_budget(search):
    chart = draw("mast_drawer", search, sort="accuracy / log(params)", budget="params < 60000", rows=4)
    allowed = [trial for trial in search.trials if trial.params < 60000]
    expected = sorted(allowed, key=lambda trial: -trial.value / math.log(trial.params))[:4]
    assert [text for text in labels(chart) if text.isdecimal()][:4] == [str(trial.id) for trial in expected]
    kinds = [
        layer.kind
        for trial in expected
        for layer in search.network(trial).layers
        if layer.kind not in ("reshape", "output")
    ]
    assert [glyph.data["kind"] for glyph in glyphs(chart)] == kinds
    assert f"4 of {len(allowed)}" in labels(chart)


@pytest.mark.parametrize(
    ("view", "options", "label"),
    [
        ("mast_overview", {"form": "epoch", "zoom": {"value": [0.8, 0.95]}, "theme": "dark"}, "0.9"),
        ("mast_scatter", {"width": "3.3in", "theme": "grey"}, "Pareto front"),
        ("mast_patterns", {"rows": 4, "title": "Layers & <results>"}, "Layers & <results>"),
    ],
)
def test_the_parts(search, view, options, label):
    chart = draw(view, search, **options)
    assert label in labels(chart) and len(chart.facts["parts"]) == 1
    assert view != "mast_scatter" or chart.facts["snac_marks"] > 5


def test_a_study_with_no_architectures(study):
    chart = draw("mast", study)
    assert chart.facts["parts"] == ["best", "drawer", "parameters"] and chart.height <= 324
    assert next(iter(chart.facts["parameters"])) == "lr"
    assert {"Failed (1)", "No result (1)", "Unfinished (1)", ODD, "it's", '"b"'} <= set(labels(chart))
    assert "NaN or infinite in 1 trial" in chart.description
    assert sum("setting2" in row or "setting1" in row for row in chart.spec["datasets"]["trials"]) == 30


@pytest.mark.parametrize("trials", [[Trial(0, value=0.0)], [Trial(0, "failed"), Trial(1, value=math.inf)]])
def test_next_to_nothing_is_still_a_figure(trials):
    assert f"{len(trials)} of {len(trials)}" in labels(draw("mast", Search(tuple(trials)), width="3.3in"))


def test_a_large_search_is_thinned_but_its_records_are_exact():
    chance, epochs = np.random.default_rng(0), np.arange(1.0, 61)
    curves = [np.column_stack([epochs, 60 * i + epochs, chance.normal(i / 600, 1, 60)]) for i in range(1600)]
    trials = [
        Trial(i, value=c[:, 2].max(), start=60 * i, end=60 * i + 60, curve=c) for i, c in enumerate(curves)
    ]
    chart = draw("mast_overview", Search(tuple(trials), metrics=("value",)), form="time")
    expected = np.unique(np.maximum.accumulate(np.concatenate(curves)[:, 2]))
    assert [row["value"] for row in chart.spec["datasets"]["best"][:-1]] == expected.tolist()
    assert chart.facts["curves_drawn"] <= 500 and "of 1,600 curves" in chart.description


@pytest.mark.parametrize(
    ("view", "options", "words"),
    [
        ("mast_overview", {"form": "epoch"}, "no curves"),
        ("mast_patterns", {}, "architectures are not known"),
        ("mast_drawer", {"sort": "valeu"}, "no column 'valeu'"),
        ("mast_parameters", {"attributes": ["lt"]}, "no parameter"),
        ("mast", {"width": "1in"}, "needs a width"),
    ],
)
def test_mistakes(study, view, options, words):
    with pytest.raises(StepError, match=words):
        run_operator(view, ".", study, **options)
    with pytest.raises(StepError, match="no trials"):
        run_operator(view, ".", replace(study, trials=()), **options)


def test_brushing_the_overview_fills_the_drawer(search, whole, visit):
    def drawer():
        tab.evaluate("async () => { await view.runAsync() }")
        texts = tab.locator(".drawer_name_marks text").evaluate_all(
            "all => all.map(e => [e.__data__.y, e.textContent])"
        )
        return [int(name) for _, name in sorted(texts)]

    def brush(left, top, right, bottom):
        tab.mouse.move(left, top)
        tab.mouse.down()
        tab.mouse.move(right, bottom, steps=2)
        tab.mouse.up()
        # The panel that lists the trials takes room from the chart.
        press(tab.get_by_label("Close the panel"))

    def ranked(keys, by=lambda trial: -trial.value):
        return [trial.id for trial in sorted((search.trials[key] for key in keys), key=by)][:5]

    tab = visit(whole)
    assert drawer() == whole.facts["drawer"]
    places = tab.locator(".best_dots_marks path").evaluate_all(
        "all => all.map(e => { const b = e.getBoundingClientRect(); "
        "return [e.__data__.datum.index, b.x + b.width / 2, b.y + b.height / 2] })"
    )
    xs, ys = (sorted(place[axis] for place in places) for axis in (1, 2))
    top = sum(max(pairwise(ys[15:30]), key=lambda pair: pair[1] - pair[0])) / 2
    left, right, bottom = (xs[9] + xs[10]) / 2, (xs[34] + xs[35]) / 2, ys[-1] + 3
    inside = [key for key, x, y in places if left < x < right and top < y]
    brush(left, bottom, right, top)
    assert drawer() == ranked(inside) != whole.facts["drawer"]
    assert tab.text_content(".drawer_count_marks text") == f"5 of {len(inside)}"
    assert tab.locator(".drawer_strips_marks image").count() == 5

    tab.locator(".drawer_headings_marks text", has_text="Parameters").click()
    assert drawer() == ranked(inside, lambda trial: trial.params)

    # A brush in another plot takes over, and catches curves by any of their points.
    lines = tab.locator(".epoch_curves_marks path").evaluate_all(
        "all => all.map(e => e.getBoundingClientRect().toJSON())"
    )
    last, high, low = (
        max(b["right"] for b in lines),
        min(b["top"] for b in lines),
        max(b["bottom"] for b in lines),
    )
    brush(last - 60, low, last - 10, high - 3)
    assert drawer() == ranked(
        [t.id for t in search.trials if t.state == "complete"], lambda trial: trial.params
    )

    key, x, y = max(places, key=lambda place: place[2])
    tab.mouse.move(x, y)
    assert f"Trial: {key}" in tab.inner_text("#tip")
    tab.wait_for_function("document.querySelector('#tip img').naturalWidth > 20")

    before = tab.locator(".best_dots_marks").evaluate("marks => marks.getBBox().width")
    tab.mouse.wheel(0, -400)
    tab.wait_for_function(
        f"() => document.querySelector('.best_dots_marks').getBBox().width > {1.1 * before}"
    )
