"""What all pages share, on a small figure of the test's own."""

import random

import pytest
from browsers import PHONE, embedding, on_both_screens, page_file, press, settle, stroke, table_rows, touch

from netfig.renderers.scene import Interaction, Layered, Paint, Rect, Scene

SCRIPT = """
const {svg, data, panel, table, search, pressable} = netfig;
const columns = [{name: "name", value: row => row.name}, {name: "size", value: row => row.size}];
const box = pressable(svg.querySelector(".box"));
box.addEventListener("click", () => panel.show("All", table({columns, rows: data})));
search({label: "Find", items: data, pick: row => panel.show(row.name)});
"""
SIZES = random.Random(0).sample(range(-400, 400), 250)
ROWS = [{"name": f"<b>é{row}", "size": size if row % 9 else None} for row, size in enumerate(SIZES)]
BOX = Layered((Rect(150, 80, 60, 40, Paint("#888888")),), role="box", tooltip="A box\nIts facts")
SCENE = Scene(500, 200, (BOX,), interaction=Interaction(SCRIPT, ROWS))


def box_of(tab):
    return tab.locator(".box rect").bounding_box()


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@on_both_screens
def test_a_table_holds_every_row_and_sorts_both_ways(visit, screen):
    tab = visit(SCENE, screen)
    press(tab.locator(".box"))
    assert tab.inner_text(".count") == "250 rows"
    known = sorted(row["size"] for row in ROWS if row["size"] is not None)
    for expected in (known[::-1], known):
        press(tab.get_by_role("button", name="size"))
        sizes = [size for _, size in table_rows(tab.locator(".table"))]
        assert sizes == [*map(str, expected), *"–" * (250 - len(known))]
    stage = tab.locator("#stage").bounding_box()
    assert min(stage["width"], stage["height"]) > 350
    assert tab.evaluate("document.documentElement.scrollWidth") == screen["viewport"]["width"]
    press(tab.get_by_label("Close the panel"))
    assert tab.locator("#panel").is_hidden()


def test_the_keyboard_needs_no_click_first(visit):
    tab = visit(SCENE)
    width = box_of(tab)["width"]
    tab.keyboard.press("+")
    assert box_of(tab)["width"] == pytest.approx(1.5 * width, rel=0.01)
    tab.keyboard.press("0")
    tab.keyboard.type("/e1")
    assert tab.inner_text(".search p") == "The first 50 of 111 matches"
    tab.keyboard.type("0")
    tab.keyboard.press("ArrowDown")
    tab.keyboard.press("Enter")
    assert tab.inner_text("aside") == "<b>é100"
    tab.keyboard.press("Escape")
    settle(tab)
    assert box_of(tab)["width"] == pytest.approx(width)
    tab.focus(".box")
    settle(tab)
    assert tab.inner_text("#tip") == "A box\nIts facts"
    tab.keyboard.press("Enter")
    assert tab.inner_text("aside h2") == "All"


def test_the_wheel_zooms_at_the_pointer_and_a_drag_opens_nothing(visit):
    tab = visit(SCENE)
    for _ in range(3):
        tab.keyboard.press("+")
    x, y = middle(before := box_of(tab))
    tab.mouse.move(x, y)
    tab.mouse.wheel(0, -100)
    settle(tab)
    assert box_of(tab)["width"] > 1.2 * before["width"]
    assert middle(box_of(tab)) == pytest.approx((x, y), abs=2)
    stroke(tab, (x, y), (x + 50, y + 20))
    assert middle(box_of(tab)) == pytest.approx((x + 50, y + 20), abs=2) and tab.locator("#panel").is_hidden()


def test_a_phone_starts_legible_and_pinches(visit):
    tab = visit(SCENE, PHONE)
    x, y = middle(before := box_of(tab))
    assert before["width"] == pytest.approx(1.5 * 60)
    touch(tab, *([(x - apart, y), (x + apart, y)] for apart in (30, 45, 60, 75, 90)))
    assert box_of(tab)["width"] == pytest.approx(3 * before["width"], rel=0.02)
    assert middle(box_of(tab))[0] == pytest.approx(x, abs=3) and tab.evaluate("visualViewport.scale") == 1


def test_an_embedded_page_leaves_the_wheel_to_the_reader(visit, tmp_path):
    tab = visit(embedding(page_file(SCENE, tmp_path / "inner.html")))
    box = tab.frame_locator("iframe").locator(".box rect")
    box.hover()
    width = box.bounding_box()["width"]
    tab.mouse.wheel(0, 100)
    tab.wait_for_function("scrollY === 100")
    assert box.bounding_box()["width"] == width
    tab.keyboard.down("Control")
    tab.mouse.wheel(0, -100)
    settle(tab.frames[1])
    assert box.bounding_box()["width"] > 1.2 * width
