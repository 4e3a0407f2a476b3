"""The pane, the downloads, the zoom and the list of problems, on a desk and on a phone."""

import json
from pathlib import Path

import pytest
from browsers import on_both_screens, press, touch
from docs_builds.sites import NET, YAML, write
from preview.pane import expect, shows, text_of

from netfig.renderers.formats import ALL_FORMATS

pytestmark = on_both_screens

CHART = 'view main = table("rows.csv") | chart(bar, {x: name, y: size})\n'
OPENINGS = {"pdf": b"%PDF", "png": b"\x89PNG", "eps": b"%!PS", "pptx": b"PK", "vl.json": b"{", "html": b"<!"}


@pytest.fixture
def opened(preview, new_tab, screen):
    def open_first(files):
        folder = str(screen["viewport"]["width"])
        write(preview.root / folder, files)
        return new_tab(preview, f"{folder}/{next(iter(files))}")

    return open_first


def is_on_screen(target):
    box, size = target.bounding_box(), target.page.viewport_size
    return all(0 <= box[at] <= size[side] - box[side] + 1 for at, side in (("x", "width"), ("y", "height")))


def test_both_spellings_are_coloured(opened):
    page = opened({"colours.nfig": NET.replace("()", '(title: "a # b") # view c = 3'), "colours.yaml": YAML})
    expect(page.locator("#text .keyword")).to_have_text(["param", "network", "view"])
    expected = {"string": ['"a # b"'], "comment": ["# view c = 3"], "key": ["title"]}
    assert {kind: page.locator(f"#text .{kind}").all_inner_texts() for kind in expected} == expected
    colours = page.locator("#text span").evaluate_all("all => all.map(each => getComputedStyle(each).color)")
    assert len(set(colours)) == 6
    page = opened({"colours.yaml": YAML})
    expect(page.locator("#text .call")).to_have_text(["input", "dense", "net2vis"])


def test_completion_offers_operators_options_values_and_layers(opened):
    page = opened({"complete.nfig": NET})
    page.fill("#text", start := "# 🙂\nview main = input(3, 8, 8) -> conv(4, 3) -> gap -> dense(19) | ")
    chosen = page.locator("[role=option][aria-selected=true]")
    page.keyboard.type("net2")
    expect(chosen).to_contain_text("net2vis")
    assert is_on_screen(chosen)
    press(chosen)
    page.keyboard.type("(them")
    press(page.get_by_role("option", name="theme").first)
    press(page.get_by_role("option", name="grey"))
    page.keyboard.type(", names: {den")
    press(page.get_by_role("option", name="dense").first)
    page.keyboard.type('"Head"})')
    assert text_of(page).startswith(f"{start}net2vis(theme: grey, names: {{dense")
    shows(page, "Head")


def test_an_edit_from_outside_is_one_step_to_undo(opened):
    page = opened({"undo.nfig": NET})
    page.evaluate(
        "text => import('./editor.js').then(({editor}) => editor.apply(text))", NET.replace("17", "29")
    )
    shows(page, 29)
    page.keyboard.press("Control+z")
    shows(page, 17)
    assert text_of(page) == NET and page.inner_text("#saved") == "Saved"


def test_every_format_can_be_downloaded(opened):
    table = "view b = input(5) -> dense(41) | layer_table()\n"
    page = opened({"formats.nfig": CHART + table, "rows.csv": "name,size\nfirst,3\nsecond,5\n"})
    shows(page, "second")
    files = {}
    for view in ("main", "b"):
        press(page.get_by_role("tab", name=view, exact=True))
        for button in page.locator("#downloads button:visible").all():
            assert is_on_screen(button)
            if (format := button.get_attribute("value")) not in files:
                with page.expect_download() as download:
                    press(button)
                assert download.value.suggested_filename == f"formats.{view}.{format}"
                files[format] = Path(download.value.path()).read_bytes()
    assert set(files) == set(ALL_FORMATS) and page.locator("#downloads [value='vl.json']").is_hidden()
    assert {format: files[format][: len(start)] for format, start in OPENINGS.items()} == OPENINGS
    assert "vega-lite" in json.loads(files["vl.json"])["$schema"] and b"246" in files["csv"]
    assert all(b"second" in files[format] for format in ("svg", "vl.json", "tikz", "drawio"))


def test_keys_and_fingers_zoom(opened):
    page = opened({"zoom.nfig": NET})
    shows(page, 17)
    paper = page.locator("#paper")
    fitted = paper.bounding_box()
    page.keyboard.press("+")
    assert paper.bounding_box()["width"] == pytest.approx(1.4 * fitted["width"], abs=1)
    page.keyboard.press("1")
    assert page.inner_text("#scale") == "100%"
    page.focus("#specs")
    page.keyboard.press("0")
    assert paper.bounding_box() == fitted

    x, y = fitted["x"] + 0.4 * fitted["width"], fitted["y"] + 0.5 * fitted["height"]
    touch(page, *([(x - reach, y), (x + reach, y)] for reach in (20, 30, 40, 50, 60)))
    pinched = paper.bounding_box()
    assert pinched["width"] == pytest.approx(3 * fitted["width"], rel=0.02)
    assert pinched["x"] + 0.4 * pinched["width"] == pytest.approx(x, abs=3), "what lay between them stays"
    assert page.evaluate("visualViewport.scale") == 1

    press(page.locator("#text"))
    page.keyboard.type("# 0-1+")
    assert paper.bounding_box() == pinched and "# 0-1+" in text_of(page)


def test_a_closed_warning_stays_closed_until_it_is_asked_for(opened):
    text = NET.replace("()", "(width: 1in, height: 0.5in)")
    page = opened({"warning.nfig": text})
    expect(page.locator("#status")).to_have_text("1 warning")
    press(page.get_by_label("Close this warning"))
    assert page.locator("#problems").is_hidden()
    page.fill("#text", "# It moves down.\n" + text)
    expect(page.locator("#text .cm-line").nth(3)).to_have_class("cm-line warning")
    assert page.locator("#problems").is_hidden()
    press(page.get_by_text("Show 1 closed"))
    expect(page.locator("#problems .place")).to_contain_text("warning.nfig:4:")


def test_an_error_in_the_model_is_at_its_line_there(opened):
    pytest.importorskip("torch")
    code = "from torch import nn\nclass Net(nn.Linear):\n    def forward(self, x):\n        return y\n"
    spec = 'source net = torch("model.py:Net", args: [5, 2], input: [1, 5])\nview main = net | net2vis()\n'
    page = opened({"code/net.nfig": spec, "code/model.py": code})
    expect(page.locator("#problems .place").first).to_contain_text("code/model.py:4:16")
    assert page.inner_text("#problems pre") == "return y\n       ^"
    assert "input" not in page.inner_text("#problems") and is_on_screen(page.locator("#problems"))
    assert page.inner_text("#text .marked") == '"model.py:Net"'
