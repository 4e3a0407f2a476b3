"""A user's text stays text, in every system and in every language that a figure is written in."""

import re
from xml.etree import ElementTree

import pytest
from safety import awkward
from safety.awkward import AWKWARD, odd
from support import run_operator

from netfig.compiler.build import build
from netfig.compiler.data.table import Table
from netfig.compiler.plan.request import Request
from netfig.renderers.export import render

VIEWS = {
    "net2vis": (awkward.networks, "layer group highlight brace note"),
    "snac": (awkward.networks, "layer name"),
    "diff": (awkward.networks, "layer before after"),
    "panels": (awkward.networks, "layer class size op left right"),
    "chart": (awkward.tables, "x y kind facet cell0 plot"),
    "layers": (awkward.tables, "x y kind cell0 axis"),
    "mast": (awkward.searches, "metric number choice value0"),
    "archexplorer": (awkward.spaces, "op score cost cell0"),
    "principles": (awkward.spaces, "principle score"),
    "deeptracker": (awkward.runs, "class module layer scalar"),
    "dgmtracker": (awkward.runs, "layer scalar model"),
    "cnnvis": (awkward.neurons, "layer0 class0"),
    "mutualranker": (awkward.posts, "sky0 sky1 post"),
}
"""For each, what makes its spec, and the texts that its page must show."""

DRAWN = {"svg", "title", "desc", "metadata", "g", "path", "rect", "circle", "text", "image"}

# Points at a few shapes of each sort and clicks them, then presses each button. Gives all that was shown.
TOUR = """async () => {
  const shown = new Set(), done = new Map();
  const read = () => {
    const parts = "text, #tip, aside :not(:has(*), code, pre), nav, p, svg title, desc, [data-tip]";
    for (const node of document.querySelectorAll(parts)) shown.add(node.dataset.tip ?? node.textContent);
  };
  const sort = node => node ? `${sort(node.parentElement)}/${node.tagName}.${node.classList[0]}` : "";
  const next = () => [...document.querySelectorAll("main :is(path, rect, circle, text, image), button")].find(
    node => !node.visited && (done.get(sort(node)) ?? 0) < (node.matches("button") ? 8 : 2));
  const events = ["pointerenter", "pointerover", "pointermove", "pointerdown", "pointerup", "click"];
  read();
  for (let node; node = next(); ) {
    const box = node.getBoundingClientRect();
    const place = {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2, pointerId: 1};
    node.visited = done.set(sort(node), (done.get(sort(node)) ?? 0) + 1);
    for (const name of events) {
      node.dispatchEvent(new PointerEvent(name, {...place, bubbles: true}));
      shown.add(document.getElementById("tip").textContent);
    }
    await new Promise(resume => setTimeout(resume));
    if (document.querySelector('[onerror], [src="x"]')) throw new Error("text became an element");
    read();
  }
  return [document.title, ...shown];
}"""


def plain(text):
    """Lines are wrapped, XML has no control characters, tags have no case, and ops have `_` for a space."""
    return re.sub(r"[\s_\x07\ufffd]", "", text).lower()


@pytest.fixture(scope="module", params=VIEWS)
def figure(request, tmp_path_factory):
    folder, (spec_of, roles) = tmp_path_factory.mktemp("text"), VIEWS[request.param]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        spec = awkward.literal(spec_of())
    result = build(Request(folder / "spec.yaml", spec, view=request.param), ["svg", "html"], debug=True)
    assert not result.failed, result.messages()
    for format, data in result.outputs[0].files.items():
        (folder / f"figure.{format}").write_bytes(data)
    return folder, roles.split()


def test_the_svg_has_no_added_element(figure):
    root = ElementTree.parse(figure[0] / "figure.svg").getroot()
    fonts = root.find("{*}style")
    assert re.fullmatch(
        r"(@font-face\{font-family:'netfig-[\w-]+';[\w:;-]*src:url\(data:[^)]+\)\})+", fonts.text
    )
    assert {node.tag.rpartition("}")[2] for node in root.iter() if node is not fonts} <= DRAWN
    assert not [name for node in root.iter() for name in node.attrib if name.startswith("on")]
    assert [plain(node.text) for node in root[:2]] == [plain(AWKWARD), plain(odd("alt"))]


@pytest.fixture(scope="module")
def tab(browser):
    """A page that can load figures and nothing else, and a list of its errors and other requests."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda problem: faults.append(str(problem)))
    others = re.compile(r"^(?!file:.*/figure\.html$)")
    page.route(others, lambda route: (faults.append(route.request.url), route.abort()))
    return page, faults


def test_the_page_shows_it_as_it_is_written(figure, tab):
    (folder, roles), (page, faults) = figure, tab
    faults.clear()
    page.goto((folder / "figure.html").as_uri())
    page.wait_for_selector("main[data-ready]")
    title, *texts = map(plain, page.evaluate(TOUR))
    assert not faults and page.evaluate("window.ran") is None
    assert title == plain(AWKWARD)
    assert [role for role in roles if not any(f"{role}=<img" in text for text in texts)] == []
    # A label may be wrapped or cut short, but up to there nothing is lost, added or escaped twice.
    rests = {text[found.start() :] for text in texts for found in re.finditer("=(<|&lt;)img", text)}
    starts = {rest.partition("…")[0][: len(title)] for rest in rests}
    assert title in starts and [start for start in starts if not title.startswith(start)] == []


@pytest.mark.parametrize("escape", [r"\x07", r"\u0007", r"\b"])
def test_a_chart_draws_what_xml_forbids_and_keeps_such_labels_apart(escape):
    table = Table({"name": ["a\x01", "a\x02", "😀" * 60], "size": [1, 2, 3]})
    axis = {"labelExpr": rf"'{escape}\ud83d\ude00\\b' + datum.label"}
    encoding = {"y": "name", "x": {"field": "size", "axis": axis}}
    svg = render(run_operator("chart", ".", table, encoding=encoding)[0], "svg").decode()
    assert svg.count(">a\ufffd</text>") == 2 and ">\ufffd😀\\b2" in svg


def test_latex_gets_a_caption_escaped_and_no_alt_text(project):
    main = pytest.importorskip("sphinx.cmd.build").main
    words = r"\input{x} 5% $ & # _ { } ~ ^"
    (project / "conf.py").write_text('extensions = ["netfig.sphinx"]')
    caption = words.replace("\\", "\\\\").replace("_", r"\_")
    spec = f"view main = input(4) -> relu | snac(title: {words!r}, alt: {words!r})"
    figures = [f"   :caption: {caption}\n   :alt: {words}\n", "   :name: described\n"]
    text = "".join(f".. netfig::\n{options}\n   {spec}\n\n" for options in figures)
    (project / "index.rst").write_text(f"Page\n====\n\n{text}")
    assert main(["-b", "latex", "-W", "-q", ".", "../latex"]) == 0
    (tex,) = (file.read_text() for file in (project.parent / "latex").glob("*.tex"))
    escaped = r"\textbackslash{}input\{x\} 5\% \$ \& \# \_ \{ \} \textasciitilde{} \textasciicircum{}"
    assert rf"\caption{{{escaped}}}" in tex and r"\input{x}" not in tex
    assert tex.count(r"\sphinxincludegraphics") == 2
