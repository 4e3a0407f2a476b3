"""DeepTracker's page, against the recorded run."""

import re
from pathlib import Path

import pytest
from browsers import on_both_screens, page_file, press, settle, table_rows
from support import run_operator

from netfig.compiler.analyses.training.curves import curves

DATA = Path(__file__).parents[2] / "specs" / "data"


@pytest.fixture(scope="module")
def run():
    return run_operator("run", DATA, path="digits-too-fast")[0]


@pytest.fixture(scope="module")
def page(run, tmp_path_factory):
    scene = run_operator("deeptracker", ".", run, open=[], classes=["eight"], level=1)[0]
    return page_file(scene, tmp_path_factory.mktemp("run") / "page.html")


def find(tab, name):
    tab.fill(".search input", name)
    tab.keyboard.press("Enter")


@on_both_screens
def test_a_thumbnail_opens_its_own_sample(visit, page, run, screen):
    tab, seen = visit(page, screen), run.validation
    wrong = (seen.predicted != seen.labels).sum(axis=0)
    find(tab, "seven")
    tab.keyboard.press("Enter")
    assert tab.locator(".thumbnail").count() == 6
    for thumbnail in tab.locator(".thumbnail").all():
        press(thumbnail)
        sample, label = re.fullmatch(r"Sample (\d+): (\w+)", tab.inner_text("aside h2")).groups()
        assert label == seen.classes[seen.labels[int(sample)]]
        assert f"wrong at {wrong[int(sample)]} of {len(seen.steps)} " in tab.inner_text("aside p")
        assert thumbnail.evaluate(SAME_PICTURE)
    own = {str(at): str(wrong[at]) for at in (seen.labels == seen.classes.index(label)).nonzero()[0]}
    assert {row[0]: row[1] for row in table_rows(tab.locator("aside .table"))} == own
    press(tab.get_by_label("Close the panel"))
    assert tab.locator("#panel").is_hidden()


SAME_PICTURE = """async thumbnail => {
  async function pixels(src) {
    const image = Object.assign(new Image(), {src}), pen = new OffscreenCanvas(8, 8).getContext("2d");
    await image.decode();
    pen.imageSmoothingEnabled = false;
    pen.drawImage(image, 0, 0, 8, 8);
    return String(pen.getImageData(0, 0, 8, 8).data);
  }
  const opened = document.querySelector("aside > img").src;
  return await pixels(thumbnail.querySelector("image").href.baseVal) === await pixels(opened);
}"""


@on_both_screens
def test_curves_strips_and_triangles_tell_their_values(visit, page, run, screen):
    tab, seen = visit(page, screen), run.validation
    right = seen.predicted == seen.labels
    press(tab.locator(".chart > rect").first, force=True)
    told = dict(re.findall(r"(\w+) error: (.*)", tab.inner_text("#tip")))
    for curve in (each for each in curves(run) if each.measure == "error"):
        value, step = re.fullmatch(r"([\d.]+)% at step (\d+)", told.pop(curve.split)).groups()
        assert float(value) / 100 == pytest.approx(curve.series.values[curve.series.steps == int(step)], 1e-3)
        assert abs(int(step) - 450) < 15
    assert not told

    eight, own = tab.locator(".row[data-tip^=eight]"), right[:, seen.labels == seen.classes.index("eight")]
    eight.locator("image").hover()
    value, step = re.search(r"error: ([\d.]+)% at step (\d+)", tab.inner_text("#tip")).groups()
    assert float(value) / 100 == pytest.approx(1 - own[seen.steps == int(step)].mean(), abs=1e-4)

    eight.locator(".anomaly").last.hover()
    words = r"eight, step (\d+)\n(\d+) of (\d+) samples flip before (\d+) stable"
    step, flips, count, window = map(int, re.match(words, tab.inner_text("#tip")).groups())
    at = seen.steps.tolist().index(step)
    stay = (own[at : at + window] == own[at]).all(axis=0)
    assert (flips, count) == ((stay & (own[at - 1] != own[at])).sum(), own.shape[1])


@on_both_screens
def test_rows_open_and_the_step_axis_stays_in_view(visit, page, screen):
    tab = visit(page, screen)

    def label(text):
        return tab.locator(".row.opens").get_by_text(text, exact=True)

    before = label("head").bounding_box()["y"]
    press(tab.locator("[data-row='cluster 1'] text").first)
    assert label("head").bounding_box()["y"] > before + 20
    for name in ("zero", "two", "five", "six", "seven", "stage1", "stage1.0", "stage1.0.conv1"):
        press(label(name))
    assert tab.get_by_text("12 filters").count() == 1
    tab.keyboard.press("+")
    tab.evaluate("document.getElementById('stage').scrollTo(0, 0)")
    settle(tab)
    own, pinned = (tab.locator(each).get_by_text("200").bounding_box() for each in (".steps", ".pinned"))
    assert own["y"] > tab.viewport_size["height"] > pinned["y"] + pinned["height"]
    assert own["x"] == pytest.approx(pinned["x"], abs=0.5)
    press(tab.locator(".level[data-tip='stage1']").first)
    assert (label("stage1").count(), tab.get_by_text("12 filters").count()) == (1, 0)
