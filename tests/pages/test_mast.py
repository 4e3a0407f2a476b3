"""MAST's page, against the rows of the log."""

from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
from browsers import embedding, is_phone, on_both_screens, page_file, press, settle, stroke, table_rows
from support import run_operator

DATA = Path(__file__).parents[2] / "specs" / "data"
LOG = pd.read_csv(DATA / "hyperband-digits.csv")
SIZES = LOG.groupby("trial").params.first()


@pytest.fixture(scope="module")
def search():
    return run_operator("search", DATA, path="hyperband-digits.csv", objective="val_accuracy")[0]


@pytest.fixture(scope="module")
def page(search, tmp_path_factory):
    chart = run_operator("mast", ".", search, parts=["best", "epoch", "drawer", "scatter"])[0]
    return page_file(chart, tmp_path_factory.mktemp("mast") / "page.html")


def best_first(trials):
    """Those that were trained to the end come before those that were pruned."""
    states, results = LOG.groupby("trial").state.last(), LOG.groupby("trial").val_accuracy.max()
    return sorted(trials, key=lambda trial: (states[trial] != "complete", -results[trial], trial))


def drawer(tab):
    tab.evaluate("async () => { await view.runAsync() }")
    rows = tab.locator(".drawer_name_marks text").evaluate_all(
        "all => all.map(e => [e.getBoundingClientRect().y, +e.textContent])"
    )
    return [trial for _, trial in sorted(rows)]


@on_both_screens
def test_a_brush_lists_all_its_trials_and_sorts_both_ways(visit, page, screen):
    tab = visit(page, screen)
    if is_phone(tab):
        press(tab.get_by_role("button", name="Drag in plots"))
    dots = tab.locator(".best_dots_marks path").evaluate_all(
        "all => all.map(e => { const b = e.getBoundingClientRect(); "
        "return [+e.__data__.datum.facts.Trial, b.x + b.width / 2, b.y + b.height / 2] })"
    )
    trial, x, y = next(dot for dot in dots if dot[0] == 46)
    (tab.touchscreen.tap if is_phone(tab) else tab.mouse.move)(x, y)
    assert f"Trial: {trial}\n" in tab.inner_text("#tip")
    xs, ys = (sorted(dot[axis] for dot in dots) for axis in (1, 2))
    left, right = (sum(max(pairwise(xs[at : at + 8]), key=lambda p: p[1] - p[0])) / 2 for at in (20, 44))
    stroke(tab, (left, ys[-1] + 2), (left + 20, ys[-1] - 20), (right, ys[0] - 4))
    # What was brushed is a stretch of time.
    ends = LOG.groupby("trial").time.max().sort_values()
    inside = ends.index[sum(x < left for x in xs) : sum(x < right for x in xs)].tolist()
    tab.wait_for_selector("aside .table")
    assert tab.inner_text(".count") == f"{len(inside)} of 98 trials" and len(inside) > 15
    rows = table_rows(tab.locator("aside .table"))
    best = best_first(inside)
    assert [int(row[0]) for row in rows] == best and drawer(tab) == best[:5]
    assert [int(row[2].replace(",", "")) for row in rows] == SIZES[best].tolist()

    press(tab.locator("aside tbody tr").last)
    assert drawer(tab) == best[-5:]
    assert tab.text_content(".drawer_count_marks") == f"{len(best) - 4}–{len(best)} of {len(best)}"

    for descending in (False, True):
        press(tab.locator(".drawer_headings_marks text", has_text="Parameters"))
        tab.wait_for_selector(f"th[aria-sort={'de' if descending else 'a'}scending]")
        expected = sorted(SIZES[inside], reverse=descending)
        assert SIZES[drawer(tab)].tolist() == expected[:5]
        assert SIZES[[int(row[0]) for row in table_rows(tab.locator("aside .table"))]].tolist() == expected
    assert "Best trials" not in tab.text_content("#stage")
    tab.locator(".drawer_headings_marks text", has_text="Parameters").dispatch_event("dblclick")
    assert set(drawer(tab)) <= set(inside)


def test_zooming_a_plot_moves_no_other_and_the_drawer_scrolls(visit, page):
    tab = visit(page)

    def places():
        titles = ("Curves by epoch", "Best trials", "Pareto front of")
        return [
            tab.locator("#stage text", has_text=each).bounding_box()[xy] for each in titles for xy in "xy"
        ]

    before = places()
    for layer in ("best_dots", "cost_dots"):
        box = tab.locator(f".{layer}_marks").bounding_box()
        tab.mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2)
        tab.mouse.wheel(0, -1500)
        tab.wait_for_function(f"() => view.data('{layer}_zoom_store').length")
        settle(tab)
    assert places() == pytest.approx(before, abs=1)

    best = best_first(range(98))
    tab.locator(".drawer_name_marks text").first.hover(force=True)
    tab.mouse.wheel(0, 120)
    settle(tab)
    assert drawer(tab) == best[3:8]
    tab.keyboard.press("PageDown")
    assert drawer(tab) == best[8:13]
    tab.keyboard.type("/42\n")
    assert tab.inner_text("aside h2") == "Trial 42"


def test_an_embedded_plot_leaves_the_wheel_to_the_reader(visit, page):
    tab = visit(embedding(page))
    inside = tab.frames[1]
    inside.wait_for_selector("main[data-ready]")
    inside.locator(".best_dots_marks path").first.hover(force=True)
    tab.mouse.wheel(0, 100)
    tab.wait_for_function("scrollY === 100")
    assert inside.evaluate("view.data('best_dots_zoom_store')") == []
