"""Every kind of page loads from a file in Firefox, zooms by key, and answers a click."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from exploring.tracing import Seen, open_blocks
from pages.firefox import started

import netfig

SPECS = Path(__file__).parents[2] / "specs"
NETWORK = "input(3, 32, 32) -> conv(8, 3) -> pool(2) -> gap -> dense(10)"
NEURONS = (
    'neurons("data/cnnvis/digits.py:DigitNet", "data/cnnvis/digits.py:digits", kwargs: {norm: true}, '
    'weights: "data/cnnvis/with-norm.safetensors", limit: 200)'
)
SEARCH = 'search("data/hyperband-digits.csv", objective: val_accuracy)'
TIP = "#tip:not([hidden])"
PAGES = {
    "net2vis": (f"{NETWORK} | net2vis()", ".glyph[data-id*=conv]", f"{TIP}, aside h2"),
    "diagram": (f"{NETWORK} | diagram()", ".glyph[data-id*=conv]", f"{TIP}, aside h2"),
    "chart": (
        'table("data/archexplorer-cells.csv") | top(9, by: params) | chart(encoding: {x: params})',
        ".mark-symbol.role-mark path",
        TIP,
    ),
    "mast": (f"{SEARCH} | mast(parts: [best, drawer])", "nav > button:not([value])", "aside tbody tr"),
    "archexplorer": (
        'space("data/archexplorer-cells.csv") | top(200, by: accuracy) | archexplorer()',
        ".caption text",
        ".comparison .listed",
    ),
    "mutualranker": (
        'posts("data/generated-posts.csv") | mutualranker(walks: 20000)',
        ".node .glyph",
        "aside article",
    ),
    "deeptracker": ('run("data/digits-too-fast") | deeptracker()', ".thumbnail", "aside > img"),
    "dgmtracker": (
        (SPECS / "dgmtracker-vae.nfig"),
        ".glyph[role=button]",
        ".series > g:only-child:not([id])",
    ),
    "cnnvis": (f"{NEURONS} | cnnvis()", ".cluster", ".other-legend"),
}
"""For each: its view, what is clicked, and what must then appear."""


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with started(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.mark.parametrize("name", PAGES)
def test_the_page_works(firefox, name, tmp_path, monkeypatch):
    view, target, answer = PAGES[name]
    monkeypatch.chdir(SPECS)
    netfig.compile(view if isinstance(view, Path) else f"view main = {view}").save(tmp_path / "page.html")
    firefox("Navigate", url=(tmp_path / "page.html").as_uri())
    firefox.find("main[data-ready]")
    firefox.evaluate("addEventListener('error', e => document.body.dataset.error = e.message)")
    # The figure fits itself again in the frame after a page has added its controls.
    firefox.evaluate("requestAnimationFrame(() => requestAnimationFrame(() => document.body.id = 'fitted'))")
    firefox.find("#fitted")
    width = "document.querySelector('#stage > svg').getBoundingClientRect().width"
    before = firefox.evaluate(width)
    firefox.type("-")
    assert before > 50 and firefox.evaluate(width) == pytest.approx(before / 1.5, rel=0.01)
    firefox.click(target)
    firefox.find(answer)
    assert firefox.evaluate("document.body.dataset.error") is None


@pytest.mark.parametrize("view", ["net2vis", "diagram"])
def test_a_networks_blocks_open_with_their_edges(firefox, view, tmp_path):
    spec = f"""block Unit = add(x, x -> conv(8, 3) -> conv(8, 3))
        view main = input(8, 32, 32) -> Unit * 3 -> gap -> dense(10) | {view}(detail: compact)"""
    netfig.compile(spec).save(tmp_path / "page.html")
    firefox("Navigate", url=(tmp_path / "page.html").as_uri())
    firefox.click(".glyph.opens")
    firefox.find(".opened")
    tab = SimpleNamespace(evaluate=lambda code, given="": firefox.evaluate(f"({code})({given})"))
    open_blocks(tab)
    edges = Seen(tab).edges()
    assert len(edges) == 3 * 4 + 3
    assert {("Unit1.add1", "Unit2.conv1"), ("Unit1.add1", "Unit2.add1")} < edges
