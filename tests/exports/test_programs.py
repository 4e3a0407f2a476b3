"""Other programs open our files, and show what our own PNG shows.

With NETFIG_EXPORTS=gallery, every view of the gallery is compared. That takes some minutes.
"""

import io
import os
import re
import zipfile
from dataclasses import replace

import pytest
from exports import programs, scenes
from exports.pictures import difference, own_picture
from exports.scenes import AWKWARD, FOREIGN, three_boxes

import netfig
from netfig.renderers.export import render
from netfig.renderers.formulas import has_math
from netfig.renderers.scene import texts_in

MOST = 0.03
"""Of the inked pixels may be wrong."""
MOVE = (12, 30)
MATH = ",amsmath,amssymb"


@pytest.fixture(scope="module")
def figures():
    return scenes.varied() | (scenes.gallery() if os.environ.get("NETFIG_EXPORTS") == "gallery" else {})


def compare(figures, pictures, folder):
    """Leaves both pictures of each figure in the folder."""
    found = {}
    for (name, scene), picture in zip(figures.items(), pictures, strict=True):
        own = own_picture(scene)
        own.save(folder / f"{name}.own.png")
        picture.save(folder / f"{name}.png")
        found[name] = round(float(difference(scene, picture, own)), 4)
    print(folder, len(found), "figures:", sorted(found.items(), key=lambda pair: -pair[1]))
    assert {name: share for name, share in found.items() if share > MOST} == {}


def letters(text):
    return re.sub("[^A-Za-z0-9]", "", text)


def assert_says_all(scene, printed):
    """A raised 2 or a spelt-out accent would come back as other letters, so those labels do not count."""
    plain = [text.text for text in texts_in(scene.items) if not has_math(text.text)]
    words = {word for text in plain for word in text.split() if word.isascii()}
    printed = letters(printed.replace("ﬁ", "fi").replace("ﬀ", "ff").replace("ﬂ", "fl"))
    assert [word for word in words if letters(word) not in printed] == []


def test_the_comparison_sees_a_missing_arrow_and_a_moved_box():
    scene = three_boxes()
    assert difference(scene, own_picture(scene)) == 0
    assert difference(scene, own_picture(replace(scene, items=scene.items[1:]))) > MOST
    assert difference(scene, own_picture(three_boxes(0, 2))) > MOST


def test_pdflatex_sets_each_figure_in_a_two_column_article(figures, tmp_path):
    sources = [render(scene, "tikz") for scene in figures.values()]
    pdf = programs.typeset(tmp_path, sources, packages=MATH, size=(640, 800))
    pages = list(enumerate(figures.values(), 1))
    compare(figures, [programs.page_picture(pdf, page, scene) for page, scene in pages], tmp_path)
    for page, scene in pages:
        assert_says_all(scene, programs.words_in(pdf, page))
    printed = programs.words_in(pdf, 1 + list(figures).index("words"))
    assert r"\input{absent} \end{document}" in printed and "<b>bold</b> &amp;" in printed


def test_in_tikz_a_moved_node_takes_its_edges_along(tmp_path):
    source = render(three_boxes(), "tikz")
    moved = source.replace(b"(middle) at (130,50)", b"(middle) at (142,80)")
    recolored = (
        rb"\tikzset{every netfig/.style={node box/.append style={fill=red}}}\sffamily" + b"\n" + source
    )
    pdf = programs.typeset(tmp_path, [moved, recolored])
    assert difference(three_boxes(*MOVE), programs.page_picture(pdf, 1, three_boxes())) < MOST / 3
    assert programs.page_picture(pdf, 2, three_boxes()).getpixel((30, 100)) == (255, 0, 0)
    fonts = [programs.run("pdffonts", "-f", page, "-l", page, pdf) for page in (1, 2)]
    assert b"CMSS" not in fonts[0] and b"CMSS" in fonts[1]


def test_tikz_is_as_wide_as_the_figure_whatever_the_document_has_set(tmp_path):
    scene = scenes.networks()["upright"]
    (tmp_path / "inner.tikz").write_bytes(render(scene, "tikz"))
    source = rb"\linespread{2}\Huge\sbox0{\input{inner.tikz}}\typeout{wide \the\wd0}\box0\normalsize"
    pdf = programs.typeset(tmp_path, [source], packages=MATH)
    width = float(re.search(r"wide ([\d.]+)pt", (tmp_path / "paper.log").read_text("latin-1"))[1])
    assert width == pytest.approx(scene.width * 72.27 / 72, abs=0.05)
    assert difference(scene, programs.page_picture(pdf, 1, scene)) < MOST


def test_in_a_wider_font_all_tikz_labels_shrink_alike(tmp_path):
    spec = "view main = input(3, 32, 32) -> conv(16, 3) -> layernorm -> maxpool(2) -> flatten -> dense(10)"
    source = netfig.compile(spec + " | diagram(venue: icml, summary: false)").render("tikz")
    unpacked = rb"\global\pdfcompresslevel=0 " + source
    pdf = programs.typeset(tmp_path, [unpacked], packages=MATH).read_bytes()
    scales = [(float(x), float(y)) for x, y in re.findall(rb"\n([\d.]+) 0 0 ([\d.]+) 0 0 cm", pdf)]
    sizes, squeezed = [x for x, y in scales if x == y], [x for x, y in scales if x != y]
    assert len(sizes) > 8 and len(set(sizes)) == 2 and 0.7 < max(sizes) < 0.78
    # Computer Modern's sign of multiplication is wider still.
    assert len(squeezed) <= source.count(rb"$\times$") / 2 and all(x > 0.9 for x in squeezed)


def rewritten(deck, change):
    with zipfile.ZipFile(io.BytesIO(deck)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, change(data.decode()) if name == "ppt/slides/slide1.xml" else data)
    return file.getvalue()


def as_powerpoint_draws(slide):
    """Its own connectors, as plain shapes: LibreOffice draws those by the standard's formulas."""

    def chosen(found):
        return found[1] if "<p:cxnSp>" in found[1] else found[0]

    slide = re.sub(
        r"(?s)<mc:AlternateContent.*?<mc:Choice[^>]*>(.*?)</mc:Choice>.*?</mc:AlternateContent>",
        chosen,
        slide,
    )
    slide = re.sub("<p:cNvCxnSpPr>.*?</p:cNvCxnSpPr>", "<p:cNvSpPr/>", slide)
    return slide.replace("p:nvCxnSpPr", "p:nvSpPr").replace("p:cxnSp", "p:sp")


def with_the_middle_box_moved(scene):
    deck = pytest.importorskip("pptx").Presentation(io.BytesIO(render(scene, "pptx")))
    middle = next(shape for shape in deck.slides[0].shapes if shape.name == "middle")
    scale = middle.height / 20
    middle.left, middle.top = middle.left + round(MOVE[0] * scale), middle.top + round(MOVE[1] * scale)
    deck.save(file := io.BytesIO())
    return file.getvalue()


def test_libreoffice_shows_each_deck_and_moves_arrows_with_their_box(figures, tmp_path):
    decks = {name: render(scene, "pptx") for name, scene in figures.items()}
    shown = dict(figures)
    for name in ("diagram", "net2vis", "tangle"):
        decks[f"{name}-bent"], shown[f"{name}-bent"] = (
            rewritten(decks[name], as_powerpoint_draws),
            figures[name],
        )
    decks["moved"], shown["moved"] = with_the_middle_box_moved(three_boxes()), three_boxes(*MOVE)
    pdfs = dict(zip(decks, programs.presented(tmp_path, list(decks.values()))))
    compare(shown, [programs.slide_picture(pdfs[name], scene) for name, scene in shown.items()], tmp_path)
    for name, scene in figures.items():
        assert_says_all(scene, programs.words_in(pdfs[name]))


@pytest.fixture(scope="module")
def page():
    with programs.maxgraph() as page:
        yield page


def cells_of(page, scene=None):
    if scene:
        page.evaluate("text => open_file(text)", render(scene, "drawio").decode())
    return {cell["id"]: cell for cell in page.evaluate("cells()")}


def test_maxgraph_shows_each_drawing(figures, page, tmp_path):
    pictures = [programs.drawio_picture(page, render(scene, "drawio"), scene) for scene in figures.values()]
    compare(figures, pictures, tmp_path)


@pytest.mark.parametrize("view", ["upright", "level", "both"])
def test_in_maxgraph_every_arrow_follows_both_its_ends(view, page):
    cells = cells_of(page, scenes.networks()[view])
    edges = [cell for cell in cells.values() if cell["edge"]]
    assert len(edges) > 8 and all(edge["source"] in cells and edge["target"] in cells for edge in edges)
    for key in dict.fromkeys(edge[end] for edge in edges for end in ("source", "target")):
        page.evaluate("key => move(key, 14, 6)", key)
        before, cells = cells, cells_of(page)
        for edge in edges:
            for end, at in (("source", 0), ("target", -1)):
                if edge[end] == key:
                    (x, y), now = before[edge["id"]]["points"][at], cells[edge["id"]]["points"][at]
                    assert now == pytest.approx([x + 14, y + 6], abs=0.6)


def test_in_maxgraph_a_frame_takes_its_boxes_along(page):
    before = cells_of(page, scenes.networks()["upright"])
    box = next(
        cell for cell in before.values() if cell["text"] == "Self-attention" and "frame" in cell["parent"]
    )
    page.evaluate("key => move(key, 40, 0)", box["parent"])
    assert cells_of(page)[box["id"]]["box"][0] == pytest.approx(box["box"][0] + 40, abs=0.6)


def test_in_maxgraph_text_stays_text(page):
    cells = cells_of(page, scenes.words()).values()
    shown = {cell["text"].replace("\xa0", " ") for cell in cells}
    assert shown >= {*AWKWARD[:-1], *FOREIGN, "bell\ufffd and null\ufffd", "Loss  here"}
    assert {tag for cell in cells for tag in cell["tags"]} == {"div", "span", "mjx-container"}
    assert sum(cell["tags"].count("mjx-container") for cell in cells) == 2 * len(scenes.FORMULAS)
    assert not any(cell["errors"] for cell in cells)
