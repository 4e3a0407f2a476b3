import html
import io
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageFilter

from netfig.renderers import cairo_writer, resvg_writer
from netfig.renderers.export import FORMATS, ExportError, render
from netfig.renderers.fonts.packaged import packaged
from netfig.renderers.scene import Scene, Text
from netfig.renderers.scene_json import to_json
from netfig.renderers.svg import to_svg
from netfig.renderers.text import FONTS, text_width


@pytest.fixture
def cairo():
    if not (cairo_writer.available() and cairo_writer.has_font("sans")):
        pytest.skip("cairo or the Liberation fonts are not installed")


@pytest.fixture(params=["cairo", "resvg"])
def writer(request, monkeypatch):
    if request.param == "cairo":
        request.getfixturevalue("cairo")
    else:
        monkeypatch.setattr(cairo_writer, "available", lambda: False)


def difference(first, second):
    """The worst local difference of two pictures at 300 dpi, from 0 to 1, forgiving half a point of shift."""
    pictures = [Image.open(io.BytesIO(data)).convert("RGB") for data in (first, second)]
    assert np.abs(np.subtract(pictures[0].size, pictures[1].size)).max() <= 1
    box = (0, 0, *np.minimum(pictures[0].size, pictures[1].size))
    a, b = (np.asarray(p.crop(box).filter(ImageFilter.GaussianBlur(5)), dtype=float) for p in pictures)
    return np.abs(a - b).max() / 255


def label(text, font="sans"):
    return Scene(144, 36, (Text(10, 20, text, 10, "#000000"),), background="#ffffff", font=font)


def warnings_of(scene, format):
    found = []
    render(scene, format, warn=found.append)
    return found


def test_the_comparison_notices_one_missing_item(scene):
    whole = render(scene, "png")
    for gone in (0, 12, 13, 14, 15, 16, 17, 18):
        less = replace(scene, items=scene.items[:gone] + scene.items[gone + 1 :])
        assert difference(whole, render(less, "png")) > 0.25


def test_png_has_its_physical_size(scene, writer):
    picture = Image.open(io.BytesIO(render(scene, "png")))
    assert picture.size == (1200, 600)
    assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_both_writers_draw_what_a_browser_draws(scene, cairo, browser, tmp_path):
    page = f"<!doctype html><meta charset=utf-8><body style='margin:0'>{to_svg(scene)}"
    browser(
        page,
        f"--screenshot={tmp_path}/shot.png",
        "--window-size=600,400",
        "--force-device-scale-factor=3.125",
    )
    shot = io.BytesIO()
    Image.open(tmp_path / "shot.png").crop((0, 0, 1200, 600)).save(shot, "PNG")
    assert difference(shot.getvalue(), cairo_writer.convert(scene, "png", 300)) < 0.15
    assert difference(shot.getvalue(), resvg_writer.convert(scene, "png", 300)) < 0.15


def test_pdf_is_the_same_picture_in_vectors(scene, writer, program, tmp_path):
    path = tmp_path / "figure.pdf"
    path.write_bytes(render(scene, "pdf"))
    picture = program("pdftoppm", "-r", 300, "-png", path)
    assert picture.stderr == b""
    assert difference(picture.stdout, render(scene, "png")) < 0.15
    assert "Bold" in program("pdftotext", path, "-").stdout.decode()
    assert re.findall(rb"/Subtype\s*/Image", path.read_bytes()) == [b"/Subtype /Image"]


def test_eps_is_the_same_picture(scene, cairo, program, tmp_path):
    path = tmp_path / "figure.eps"
    path.write_bytes(render(scene, "eps"))
    assert b"%%BoundingBox: 0 0 288 144" in path.read_bytes()
    flags = "-q -dBATCH -dNOPAUSE -dEPSCrop -sDEVICE=png16m -r1200 -dDownScaleFactor=4 -sOutputFile=-"
    assert difference(program("gs", *flags.split(), path).stdout, render(scene, "png")) < 0.15


@pytest.mark.parametrize("format", FORMATS)
def test_same_scene_same_bytes(scene, cairo, format):
    data = render(scene, format)
    assert data == render(scene, format)
    assert b"CreationDate" not in data


def test_pdf_with_several_fonts_has_the_same_bytes_too(scene):
    assert len({resvg_writer.convert(scene, "pdf", 300) for _ in range(6)}) == 1


@pytest.mark.parametrize("format", ["pdf", "png"])
def test_a_letter_from_another_font_is_drawn_or_named(format, writer):
    assert warnings_of(label("αβ Ω × → é"), format) == []
    box = render(label("x \U0010fffd"), format)
    for letter in "卷ℝ한":
        said = warnings_of(label(f"x {letter}"), format)
        assert all(f"U+{ord(letter):04X}" in message and "install Noto Sans" in message for message in said)
        if format == "png":
            assert bool(said) == (render(label(f"x {letter}"), format) == box)
    assert "U+10FFFD" in warnings_of(label("\U0010fffd"), format)[0]


def test_one_foreign_letter_leaves_the_rest_in_its_font(writer):
    def start(text):
        return np.asarray(Image.open(io.BytesIO(render(label(text), "png"))).crop((0, 0, 150, 150)))

    assert (start("Greek layer ϕ") == start("Greek layer 卷")).all()


def test_eps_names_what_it_cannot_set(cairo):
    (message,) = warnings_of(label("卷 α"), "eps")
    assert "Arial" in message and "U+5377" in message and "α" not in message


def test_refusals(scene, monkeypatch):
    monkeypatch.setattr(cairo_writer, "available", lambda: False)
    with pytest.raises(ExportError, match="EPS needs the cairo library"):
        render(scene, "eps")
    with pytest.raises(ExportError, match="'gif' is not a format"):
        render(scene, "gif")
    with pytest.raises(ExportError, match="too large for a PNG"):
        render(replace(scene, width=10_000), "png")


@pytest.mark.skipif(sys.platform != "linux", reason="hides fonts through fontconfig")
def test_a_machine_with_no_fonts(scene, tmp_path):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path}</dir></fontconfig>")
    script = """
import json, sys
from netfig.renderers.export import render
from netfig.renderers.scene_json import from_json
for i, data in enumerate(json.load(sys.stdin)):
    open(f"{i}.png", "wb").write(render(from_json(data), "png", warn=lambda text: print(i, ascii(text))))
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=json.dumps([to_json(each) for each in (scene, label("\U00030000"), label("serif", "serif"))]),
        env={**os.environ, "FONTCONFIG_FILE": str(tmp_path / "fonts.conf")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert difference((tmp_path / "0.png").read_bytes(), render(scene, "png")) < 0.15
    warned = dict(line.split(" ", 1) for line in done.stdout.splitlines())
    assert "0" not in warned and "Noto Sans CJK" in warned["1"]
    assert "2" not in warned
    assert difference((tmp_path / "2.png").read_bytes(), render(label("serif", "serif"), "png")) < 0.15


@pytest.mark.parametrize("font", ["serif", "mono"])
def test_a_missing_font_has_a_spare_as_wide(font, monkeypatch):
    def ink():
        png = render(label("Wide fill 0123 mmm", font), "png")
        return np.asarray(Image.open(io.BytesIO(png)).convert("L")) < 128

    # vl-convert looks in the system's font folders whatever fontconfig says, so the names are changed.
    monkeypatch.setattr(cairo_writer, "available", lambda: False)
    monkeypatch.setitem(FONTS, font, "'No such font', sans-serif")
    columns = np.flatnonzero(ink().any(axis=0))
    assert np.ptp(columns) * 72 / 300 == pytest.approx(text_width("Wide fill 0123 mmm", 10, font=font), abs=2)


@pytest.mark.parametrize("font", FONTS)
def test_a_browser_with_none_of_the_fonts_sets_the_same_lines(font, browser, tmp_path, monkeypatch):
    (tmp_path / "fonts").mkdir()
    shutil.copy(packaged("latinmodernsans/lmsansquot8-regular.otf"), tmp_path / "fonts")
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path / 'fonts'}</dir></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    styles, words = [(False, False), (True, False), (False, True)], "Conv 3×3, AVA (fill) 25,557"
    lines = tuple(Text(5, 15 * n, words, 10, "#000000", "start", *each) for n, each in enumerate(styles, 1))
    measure = """<script>document.fonts.ready.then(() => {
const widths = Array.from(document.querySelectorAll("text"), text => text.getComputedTextLength());
document.body.innerHTML = `<pre>${JSON.stringify(widths)}</pre>` })</script>"""
    svg = render(Scene(200, 50, lines, font=font), "svg").decode()
    shown = browser(f"<meta charset=utf-8>{svg}{measure}", "--dump-dom", "--virtual-time-budget=2000")
    expected = [text_width(words, 10, font=font, bold=bold, italic=italic) for bold, italic in styles]
    assert json.loads(re.search("<pre>(.*)</pre>", shown)[1]) == pytest.approx(expected, rel=0.015)
    assert len(svg) < 20_000


def test_svg_loads_no_converter(tmp_path):
    script = (
        "import sys; from netfig.renderers.export import render, Scene; render(Scene(9, 9, ()), 'svg');"
        "print({'cairosvg', 'vl_convert', 'PIL', 'fontTools', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "set()"


def test_html_shows_facts_and_zooms(scene, browser):
    page = render(scene, "html").decode()
    assert not re.search(r"""(src|href)=["'](?!data:)|@import|url\((?!data:)""", page)
    user = """<script>
const seen = [], click = value => document.querySelector(`button[value="${value}"]`).click();
const size = () => document.querySelector(".glyph").getBoundingClientRect().width, before = size();
document.querySelectorAll(".glyph path")[0].dispatchEvent(new PointerEvent("pointermove", {bubbles: true}));
seen.push(document.querySelector("[role=tooltip]:not([hidden])").textContent);
click("+"); seen.push(size() / before);
click("0"); seen.push(size() / before);
document.body.innerHTML = "<pre></pre>";
document.querySelector("pre").textContent = JSON.stringify(seen);
</script>"""
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", browser(page + user, "--dump-dom"))[1]))
    assert seen == ["layer 0\nits facts", pytest.approx(1.5, abs=0.02), pytest.approx(1)]
