import base64
import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image as Picture
from support import run_operator

from netfig.compiler.analyses.training.filters import deaths
from netfig.compiler.data.run import Run, Series, Validation
from netfig.compiler.operator import StepError
from netfig.renderers.page import to_html
from netfig.renderers.scene import Image, Layered, Path, Text
from netfig.renderers.svg import to_svg
from netfig.renderers.text import text_width


def draw(part, *runs, **options):
    return run_operator(f"deeptracker_{part}".rstrip("_"), ".", *runs, **options)[0]


def placed(items, x=0, y=0):
    for item in items:
        yield item, x, y
        if isinstance(item, Layered):
            yield from placed(item.items, x + item.x, y + item.y)


def every(kind, items):
    return [item for item, _, _ in placed(items) if isinstance(item, kind)]


def words(scene):
    return " ".join(each.text for each in every(Text, scene.items))


def row(scene, label):
    rows = [each for each in every(Layered, scene.items) if each.role == "row"]
    return next(each for each in rows if label in [text.text for text in every(Text, each.items)])


def pixels(group):
    data = base64.b64decode(every(Image, group.items)[0].uri.partition(",")[2])
    return np.array(Picture.open(io.BytesIO(data)))


def assert_tidy(scene):
    boxes = []
    for text, x, y in placed(scene.items):
        if isinstance(text, Text) and text.text:
            width, x, y = text_width(text.text, text.size, bold=text.bold), x + text.x, y + text.y
            back = width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
            box = (x - back, y - 0.72 * text.size, x - back + width, y + 0.2 * text.size)
            if text.angle:
                box = (x - 0.72 * text.size, y + back - width, x + 0.2 * text.size, y + back)
            assert min(box) >= 0 and box[2] <= scene.width and box[3] <= scene.height, text
            boxes.append((box, text.text))
    for (a, one), (b, other) in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (one, other)
    assert "nan" not in {str(n) for path in every(Path, scene.items) for step in path.commands for n in step}


@pytest.mark.parametrize("size", [{}, {"width": "3.3in", "theme": {"base": "grey", "font_size": 8}}], ids=str)
@pytest.mark.parametrize(
    ("part", "options"),
    [
        ("", {}),
        ("", {"chart": "box", "of": "gradient", "marks": [300], "title": "A run"}),
        ("validation", {"classes": ["nine"], "clusters": 2, "open": [2]}),
        ("layers", {"statistic": "mean", "filters": ["stem"], "normalize": "filter"}),
        ("layers", {"of": "update", "level": 1, "expand": ["stage2"]}),
        ("correlation", {"grid": "abstract"}),
        ("cube", {"change": "angle", "normalize": "iteration"}),
        ("cube", {"flat": True}),
        ("curves", {"scalars": ["l*"]}),
        ("findings", {}),
    ],
)
def test_every_view_is_tidy(too_fast, part, options, size):
    scene = draw(part, too_fast, **options, **size)
    assert_tidy(scene)
    assert size or (scene.width <= 504 and scene.height <= 324.01)


def test_runs_are_compared_and_the_bytes_repeat(healthy, too_fast):
    scene = draw("", healthy, too_fast)
    assert_tidy(scene)
    dead = [any(f["kind"] == "dead-filters" for f in each["findings"]) for each in scene.facts["runs"]]
    assert dead == [False, True]
    assert to_html(scene) == to_html(draw("", healthy, too_fast))


def test_dead_filters_are_marked_in_their_own_rows_from_their_own_steps(too_fast):
    name, died = next(iter(deaths(too_fast).items()))
    scene = draw("layers", too_fast, layers=[name], chart="filters")
    marked = pixels(row(scene, name)) == 64
    shares = marked[((np.arange(len(died)) + 0.5) * len(marked) / len(died)).astype(int)].mean(axis=1)
    assert shares == pytest.approx(np.where(died >= 0, 1 - died / 900, 0), abs=0.005)


def test_strips_and_triangles_stand_at_their_step():
    labels, predicted = np.arange(20) // 10, np.tile(np.arange(20) // 10, (21, 1))
    predicted[15:, 10:] = 0
    run = Run(validation=Validation(np.arange(21) * 10, labels, predicted, ("<b>", "b & c")))
    strip = row(scene := draw("validation", run, window=3, threshold=5), "2: b & c")
    (image,) = every(Image, strip.items)
    assert (pixels(strip)[0] == 63).mean() == pytest.approx(55 / 200, abs=0.002)
    tips = [each.commands[2][1] for each in every(Path, strip.items)]
    assert tips == pytest.approx([image.x + 0.75 * image.width] * 2)
    assert "<b>" not in to_svg(scene) + to_html(scene)
    assert "<b>" not in words(draw("validation", run, window=3, threshold=5, anomalous=True))


def test_the_minimum_count_thins_the_mini_sets(too_fast):
    scenes = [draw("correlation", too_fast, min_count=count) for count in (1, 4)]
    drawn = [sum(each.role == "mini-set" for each in every(Layered, scene.items)) for scene in scenes]
    assert drawn[0] > drawn[1] > 0
    assert drawn == [scene.facts["mini_sets"] for scene in scenes]


@pytest.mark.parametrize(
    "values", [[1.0], [0, 0, 0], [np.nan] * 3, [3, 1e30, np.inf, np.nan], np.sin(np.arange(9000))]
)
def test_scalars_alone_give_a_figure_that_says_what_to_record(values):
    loss = Series(np.arange(len(values)), np.array(values, float))
    scene = draw("", Run(series={"scalar": {"loss": loss, "val_acc": loss, "lr": loss}}))
    assert_tidy(scene)
    assert "recorder.validate" in words(scene) and "netfig.record.Recorder" in words(scene)
    assert ("First NaN" in words(scene)) == (not np.isfinite(values).all())


@pytest.mark.parametrize("steps", [[0, 0], [0, 15], [890, 900]])
def test_a_run_that_has_just_begun(too_fast, steps, request):
    run = run_operator("run", request.config.rootpath, path="specs/data/digits-too-fast", steps=steps)[0]
    assert_tidy(draw("", run))
    assert_tidy(draw("layers", run))


@pytest.mark.parametrize(
    ("part", "lacks", "options", "message", "hint"),
    [
        ("validation", {"validation": None}, {}, "no predictions", "recorder.validate"),
        ("layers", {"layers": ()}, {}, "no statistics of layers", "Recorder"),
        ("cube", {"series": {}}, {}, "no changes of single filters", "checkpoints"),
        ("curves", {"series": {}, "validation": None}, {}, "no errors", "recorder.step"),
        ("layers", {}, {"expand": ["stag1"]}, "called 'stag1'", "'stage1'"),
        ("validation", {}, {"classes": ["sevn"]}, "called 'sevn'", "'seven'"),
    ],
)
def test_what_is_missing_is_named(too_fast, part, lacks, options, message, hint):
    with pytest.raises(StepError, match=message) as caught:
        draw(part, replace(too_fast, **lacks), **options)
    assert hint in caught.value.hint


def test_an_end_label_is_the_last_value_and_a_name_keeps_its_spelling():
    steps = np.arange(5000)
    noisy = np.where(steps % 2, 0.777, 0.111)
    scalars = {
        "loss": noisy,
        "val_loss": np.linspace(0.3, 0.00502, 5000),
        "lr": np.linspace(0.1, 0.018, 5000),
    }
    scalars |= {"eval_rougeL": np.append(noisy[1:], np.nan)}
    run = Run(series={"scalar": {name: Series(steps, values) for name, values in scalars.items()}})
    assert {"0.777", "0.005", "0.018", "NaN", "rougeL"} <= set(words(draw("curves", run)).split())


def test_a_metric_that_names_no_split_is_not_called_training():
    for name, called in (("metrics/mAP50", False), ("train/mAP50", True), ("loss", True)):
        run = Run(series={"scalar": {name: Series(np.arange(3), np.arange(3.0))}})
        assert ("Training" in words(draw("curves", run))) == called
