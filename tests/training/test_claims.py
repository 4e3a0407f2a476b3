"""What DeepTracker's legends say is checked against the data, on runs past every cap."""

import re
from dataclasses import replace

import numpy as np
import pytest
from training.test_views import draw, every, pixels, row, words

from netfig.compiler.analyses.training.correlation import strongest_moments
from netfig.compiler.data.run import STATISTICS, Run, RunLayer, Series, Validation
from netfig.compiler.views.deeptracker.charts import SORTED
from netfig.recorder.format.measures import stride
from netfig.renderers.scene import Image, Layered, Path, Text


def with_role(scene, role):
    return [each for each in every(Layered, scene.items) if each.role == role]


def log(**scalars):
    series = {name: Series(np.arange(len(each)), np.array(each, float)) for name, each in scalars.items()}
    return Run(series={"scalar": series})


def heights(scene, paths):
    """The paths' points as errors, read off the axis's labels."""
    ticks = [each for each in every(Text, scene.items) if each.anchor == "end" and each.text.endswith("%")]
    rules = sorted({p.commands[0][2] for p in every(Path, scene.items) if len(p.commands) == 2})
    places = [min(rules, key=lambda y: abs(y + 2 - each.y)) for each in ticks]
    fit = np.polyfit(places, [float(each.text[:-1]) / 100 for each in ticks], 1)
    return np.polyval(fit, [step[2] for each in paths for step in each.commands if step[1:]])


def bands(scene):
    return [each for each in every(Path, scene.items) if each.paint.fill and each.paint.opacity < 1]


@pytest.mark.parametrize("count", [750, 40_000])
@pytest.mark.parametrize("peaks", [3, 60])
def test_every_peak_of_the_validation_error_is_drawn_at_its_height(count, peaks):
    error, tops = 0.25 + 0.3 * np.exp(-np.arange(count) * 8 / count), np.linspace(0.8, 0.7, peaks)
    error[np.linspace(0.1 * count, 0.9 * count, peaks).astype(int)] = tops
    scene = draw("curves", log(val_accuracy=1 - error))
    drawn = heights(scene, every(Path, with_role(scene, "curve")[0].items))
    assert drawn[drawn > 0.6] == pytest.approx(tops, abs=1e-3)
    assert "Means" not in words(scene) and "Off the chart" not in words(scene)


def test_an_averaged_curve_says_of_how_many_and_its_band_holds_the_peaks():
    error = np.random.default_rng(0).uniform(0.2, 0.3, 3001)
    error[300::70] = 0.8
    scene = draw("curves", run := log(accuracy=1 - error))
    size = int(re.search(r"Means of (\d+), with range", words(scene))[1])
    means = [error[at : at + size].mean() for at in range(0, len(error), size)]
    assert heights(scene, every(Path, with_role(scene, "curve")[0].items)) == pytest.approx(means, abs=1e-3)
    band = heights(scene, bands(scene))
    assert (band.min(), band.max()) == pytest.approx((error.min(), 0.8), abs=1e-3)
    assert not bands(draw("curves", run, smooth=False))
    assert bands(draw("curves", log(val_accuracy=1 - error), smooth=True))


@pytest.mark.parametrize(
    ("scalars", "said"),
    [
        ({"val_accuracy": [0.1] + [0.9, 0.92] * 50}, "90%"),
        ({"loss": [1.0, 0.9] * 50 + [3e9] + [1.0] * 9}, "3G"),
        ({"loss": [*np.logspace(0, -4, 99), 0]}, "0"),
    ],
)
def test_what_leaves_a_chart_is_marked_with_how_far_it_goes(scalars, said):
    scene = draw("curves", log(**scalars))
    assert f"Off the chart, to {said} " in words(scene) and len(with_role(scene, "cut")) == 2


def test_charts_and_lines_with_no_room_are_counted(too_fast):
    scalars = {f"measure{letter}": [1, 2] for letter in "abcdefghi"}
    assert "no room for 3 more charts" in words(draw("curves", log(**scalars)))
    run = replace(too_fast, series={**too_fast.series, **log(**scalars).series})
    assert "no room for 3 more charts" in words(draw("validation", run, scalars=["measure*"]))
    assert "2 more are left out" in words(draw("curves", log(**{f"loss_{n}": [1, 2] for n in range(16)})))


def flipping(checks, period, classes=1, samples=10):
    """All samples flip together at every `period`. One layer's filters take turns to change most."""
    labels, steps = np.arange(classes * samples) // samples, np.arange(checks)
    predicted = np.where((steps // period % 2 == 1)[:, None], classes, labels)
    change = np.full((checks, 80), 1e-3, "f4")
    change[steps, steps // period % 80] = 0.5
    return Run(
        layers=(RunLayer("conv", "conv", shape=(80, 3)),),
        series={"filter.change": {"conv": Series(steps[1:], change[1:])}},
        validation=Validation(steps, labels, predicted, tuple(f"c{at}" for at in range(classes + 1))),
    )


RULES = {"window": 3, "threshold": 5}


@pytest.mark.parametrize(("checks", "merged"), [(601, False), (6001, True)])
def test_a_long_run_has_its_triangles_from_start_to_end(checks, merged):
    scene = draw("validation", flipping(checks, 10), classes=[], **RULES)
    strip = row(scene, "1: c0")
    (image,) = every(Image, strip.items)
    shapes = [each.commands for each in every(Path, strip.items)]
    tips = np.array([each[2][1] for each in shapes if each[2][2] > each[0][2]])
    wanted = image.x + np.arange(10, checks, 10) / (checks - 1) * image.width
    assert np.abs(tips[:, None] - wanted).min(axis=0).max() < (2 if merged else 1e-6)
    assert np.abs(tips[:, None] - wanted).min(axis=1).max() < 1e-6
    assert ("the widest is drawn" in words(scene)) == ("pixels averaged" in words(scene)) == merged
    assert "5–10 samples flip" in words(scene)


def test_of_triangles_in_one_place_the_widest_is_drawn():
    run = flipping(6001, 10)
    run.validation.predicted[:, 6:] = 0
    run.validation.predicted[3010:, 6:] = 1
    strip = row(draw("validation", run, classes=[], **RULES), "1: c0")
    widths = [round(each.commands[1][1] - each.commands[0][1], 6) for each in every(Path, strip.items)]
    assert widths.count(9) == 2 and set(widths) == {9, 2 + 7 * 0.6}


def test_a_cluster_shows_the_mean_of_its_classes():
    run = flipping(21, 30, classes=2)
    run.validation.predicted[:, :5] = 2
    scene = draw("validation", run, clusters=1, open=[], classes=[])
    assert "Mean error" in words(scene) and "25%" in words(strip := row(scene, "1: 2 classes"))
    assert set(pixels(strip).ravel()) == {round(0.25**0.5 * 63)}


def test_more_samples_or_filters_than_pixels_are_said_to_be_averaged():
    assert "pixels averaged" in words(draw("validation", flipping(21, 5, samples=400), classes=["c0"]))
    run = flipping(21, 5)
    assert "pixels averaged" not in words(draw("layers", run, chart="filters"))
    wide = {"conv": Series(np.arange(1, 21), np.full((20, 900), 0.01, "f4"))}
    assert "pixels averaged" in words(
        draw("layers", replace(run, series={"filter.change": wide}), chart="filters")
    )


def test_the_colour_bar_says_where_changes_go_beyond_it():
    run = flipping(21, 5)
    assert not {"≤", "≥"} & set(words(draw("layers", run, chart="filters")))
    run.series["filter.change"]["conv"].values[3, :2] = 1e-9, 40
    assert {"≤", "≥"} <= set(words(draw("layers", run, chart="filters")))


def test_counts_take_every_anomaly_and_the_detailed_grid_says_which_it_takes():
    run, options = flipping(301, 10), {"top": 1, **RULES}
    for scene in (draw("correlation", run, grid="abstract", **options), draw("", run, **options)):
        assert [each.tooltip for each in with_role(scene, "cell")] == ["conv and c0\n30 anomaly filters"]
    scene = draw("correlation", run, **options)
    assert "12 strongest anomalies: 12 of 30" in words(scene) and scene.facts["mini_sets"] == 12
    scene = draw("correlation", run, per_class="all", **options)
    assert "strongest" not in words(scene) and scene.facts["mini_sets"] == 30


@pytest.mark.parametrize("seed", range(5))
def test_the_strongest_anomalies_are_taken_from_the_whole_run(seed):
    scores = np.random.default_rng(seed).integers(0, 4, 200)
    scores[[7, 150]] = 9
    taken = strongest_moments(scores, 12)
    assert sorted(scores[taken]) == sorted(scores)[-12:] and len(set(taken)) == 12 and taken[-1] > 160


@pytest.mark.parametrize("part", ["correlation", "cube"])
def test_the_grid_takes_the_classes_with_the_strongest_anomalies(part):
    run = flipping(41, 10, classes=60)
    run.validation.predicted[:, :300:10] = run.validation.labels[:300:10]
    scene = draw(part, run, **RULES)
    shown = {int(re.search(r"and c(\d+)", each.tooltip)[1]) for each in with_role(scene, "cell")}
    assert f"the strongest {len(shown)} of 60 classes" in words(scene) and min(shown) >= 30


def weighted(dumps, count=100):
    values = np.ones((dumps, len(STATISTICS)), "f4")
    values[:, 0], values[:, -1], values[dumps // 3, STATISTICS.index("sd")] = count, 0, 90
    layers = (RunLayer("conv", "conv", shape=(count,)),)
    return Run(layers=layers, series={"weight": {"conv": Series(np.arange(dumps), values)}})


def test_charts_of_layers_say_what_they_leave_out(too_fast):
    scene = draw("layers", weighted(1000), chart="box")
    every_nth = int(re.search(r"1 dump in (\d+)", words(scene))[1])
    boxes = every(Path, row(scene, "conv").items)[-1].commands
    assert len(boxes) / 2 == len(range(0, 1000, every_nth))
    assert "farthest from 0" in words(draw("layers", weighted(1000)))
    assert "log scale" in words(draw("layers", weighted(9), chart="line"))
    plain = words(draw("layers", weighted(9), chart="box"))
    assert "dump in" not in plain and "estimates" not in plain
    assert stride(SORTED - 1) == 1 < stride(SORTED)
    assert "estimates" in words(draw("layers", weighted(9, SORTED), chart="box"))
    assert "estimates" in words(draw("layers", too_fast, statistic="median", level=1))


@pytest.mark.parametrize("dumps", [170, 1000])
def test_a_spike_fills_its_horizon_chart(dumps):
    top = [
        each for each in every(Path, row(draw("layers", weighted(dumps)), "conv").items) if each.paint.fill
    ]
    assert min(step[2] for step in top[-1].commands if step[1:]) == pytest.approx(0.5)


def test_a_run_counted_in_epochs_is_described_so():
    assert "over 2 epochs." in draw("curves", replace(log(loss=[3, 2, 1]), unit="epoch")).description
