"""Fonts by family and by file, venues, and characters that a font lacks."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from PIL import Image, ImageFont

from netfig.renderers import resvg_writer
from netfig.renderers.export import ExportError, render
from netfig.renderers.fonts import installed
from netfig.renderers.fonts.packaged import packaged
from netfig.renderers.scene import Scene, Text
from netfig.renderers.text import text_width

BUNDLED = packaged("latinmodernroman")
NET = "network net = input(8) -> dense(4) as a -> relu\n"


def spec(options):
    return f"{NET}view v = net | net2vis({options})"


def embedded(svg):
    return [TTFont(io.BytesIO(base64.b64decode(data))) for data in re.findall(rb"woff;base64,([^)]*)", svg)]


@pytest.fixture
def font_file(project):
    return Path(shutil.copy(BUNDLED / "lmroman8-italic.otf", project / "own.otf"))


def test_widths_are_those_that_freetype_reads():
    for bold, name in ((False, "regular"), (True, "bold")):
        face = ImageFont.truetype(BUNDLED / f"lmroman8-{name}.otf", 1000)
        expected = sum(map(face.getlength, "Wide fill 3×3"))
        assert text_width("Wide fill 3×3", 1000, font="cm", bold=bold) == pytest.approx(expected, abs=5)


def test_svg_carries_the_letters_that_it_uses(built):
    svg = built(spec('title: "Quiz", theme: {font: cm}')).outputs[0].files["svg"]
    regular, bold = embedded(svg)
    assert b">Quiz</text>" in svg and len(svg) < 20_000
    assert ord("Q") in bold.getBestCmap() and ord("Z") not in regular.getBestCmap()
    assert b"font-family=\"'%b'" % regular["name"].getDebugName(1).encode() in svg


@pytest.mark.parametrize("font", ["cm", '"own.otf"', "serif"])
def test_pdf_embeds_its_fonts_and_none_is_type_3(font, built, font_file, program, tmp_path):
    result = built(spec(f'title: "Quiz $x_t$", theme: {{font: {font}}}'), "pdf")
    (tmp_path / "a.pdf").write_bytes(result.outputs[0].files["pdf"])
    rows = program("pdffonts", "a.pdf").splitlines()[2:]
    assert rows and all(row.split()[-5] == "yes" and "Type 3" not in row for row in rows)
    assert font == "serif" or all("LatinModern" in row for row in rows)
    assert "Dense" in program("pdftotext", "a.pdf", "-")


def test_eps_outlines_are_the_picture_that_resvg_sets(program, tmp_path):
    scene = Scene(100, 20, (Text(50, 14, "Wide fill 3×3", 12, "#000000", "middle"),), "", "", "#ffffff", "cm")
    (tmp_path / "a.eps").write_bytes(render(scene, "eps"))
    program("gs", "-q", "-dEPSCrop", "-r300", "-sDEVICE=pnggray", "-o", "a.png", "a.eps")
    boxes = [
        Image.open(file).convert("L").point(lambda grey: grey < 128).getbbox()
        for file in (tmp_path / "a.png", io.BytesIO(render(scene, "png")))
    ]
    assert boxes[0] == pytest.approx(boxes[1], abs=3)


def test_a_font_file_is_a_dependency(built, font_file):
    first = built(spec('theme: {font: "own.otf"}'))
    assert font_file in first.reads
    shutil.copy(BUNDLED / "lmroman8-bold.otf", font_file)
    assert built(spec('theme: {font: "own.otf"}')).outputs[0].files != first.outputs[0].files


def test_a_cached_figure_finds_its_font_in_a_new_process(built, font_file, project):
    expected = built(spec('theme: {font: "own.otf"}')).outputs[0].files["svg"]
    moved = shutil.move(project, project.with_name("moved"))
    os.chdir(moved)
    command = [sys.executable, "-m", "netfig", "build", "a.nfig", "--format", "svg,html"]
    subprocess.run(command, check=True, capture_output=True)
    assert Path(moved, "a.svg").read_bytes() == expected


def test_fonts_that_cannot_be_used(built, font_file, project):
    (project / "cut.otf").write_bytes(font_file.read_bytes()[:3000])
    closed = TTFont(font_file)
    closed["OS/2"].fsType = 2
    closed.save(project / "closed.otf")
    shutil.copy(font_file, project.parent / "outside.otf")
    for font, words in {
        "sanss": "did you mean",
        "absent.ttf": "absent.ttf",
        "cut.otf": "damaged",
        "closed.otf": "forbid embedding",
        "../outside.otf": "safe mode",
    }.items():
        result = built(spec(f'theme: {{font: "{font}"}}'), safe=project)
        assert [each.span.line for each in result.diagnostics] == [2] and words in result.messages()[0]
    assert not built(spec('theme: {font: "own.otf"}'), safe=project).diagnostics


def test_a_family_is_found_without_fontconfig(built, project, monkeypatch):
    monkeypatch.setattr(installed, "_FOLDERS", [str(BUNDLED)])
    monkeypatch.setenv("PATH", "")
    result = built(spec('title: "T", theme: {font: "latin modern roman"}'), safe=project)
    assert [font["OS/2"].usWeightClass for font in embedded(result.outputs[0].files["svg"])] == [400, 700]


@pytest.mark.parametrize("text", ["Trained 🔥", "\U0010fffd", "א\U0010ffff", "👩‍🔬 \u0378\u0301"])
def test_no_character_ends_a_pdf(text):
    assert render(Scene(80, 20, (Text(5, 12, text, 8, "#000000"),), title=text), "pdf").startswith(b"%PDF")


@pytest.mark.parametrize("word", ["שלום", "مرحبا"])
def test_another_script_keeps_its_weight(word):
    if resvg_writer.cannot_set(list(word), "sans"):
        pytest.skip("no installed font has this script")

    def ink(bold):
        scene = Scene(80, 20, (Text(5, 14, word, 12, "#000000", bold=bold),), background="#ffffff")
        return (np.asarray(Image.open(io.BytesIO(render(scene, "png"))).convert("L")) < 128).sum()

    assert ink(False) < 0.85 * ink(True)


def test_a_writers_panic_is_an_error(monkeypatch):
    class PanicException(BaseException):
        pass

    def convert(*arguments):
        raise PanicException("called unwrap on None")

    monkeypatch.setattr(resvg_writer, "convert", convert)
    with pytest.raises(ExportError, match=r"cannot be written as pdf: .*unwrap"):
        render(Scene(9, 9, (), font="cm"), "pdf")


def test_a_writers_abort_is_one_specs_error(project, tmp_path_factory):
    """The stand-in for vl-convert aborts as a library in Rust does when it cannot allocate."""
    shadow = tmp_path_factory.mktemp("shadow")
    (shadow / "vl_convert.py").write_text(
        "import os\n"
        "def register_font_directory(folder): pass\n"
        "def svg_to_pdf(svg):\n"
        "    os.write(2, b'memory allocation of 9 bytes failed\\n')\n"
        "    os.abort()\n"
    )
    (project / "a.nfig").write_text(spec("theme: {font: cm}"))
    (project / "b.nfig").write_text(spec(""))
    path = os.pathsep.join(filter(None, [str(shadow), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "netfig", "build", "a.nfig", "b.nfig", "--format", "svg,pdf"]
    done = subprocess.run(
        command, cwd=project, env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 1 and (project / "b.svg").exists()
    assert re.search(r"a.nfig:2:\d+: error: .* as pdf: .*signal 6.*memory allocation", done.stderr)


@pytest.mark.parametrize(
    ("options", "inches", "family", "size"),
    [
        ("venue: neurips", 5.5, "Times", 8),
        ("venue: icml-column", 3.25, "Times", 8),
        ("venue: acl-column, theme: dark", 7.7 / 2.54, "Times", 8),
        ("venue: ieee", 43 * 12 / 72.27, "Times", 8),
        ("venue: slides", 40 / 3, "Arial", 14),
        ("venue: cvpr, width: 4in, theme: {font: sans}", 4, "Arial", 8),
        ("venue: acm-column, theme: {font_size: 7}", 241.147 / 72.27, "Times", 7),
    ],
)
def test_venues(built, options, inches, family, size):
    (output,) = built(spec(options)).outputs
    svg = output.files["svg"].decode()
    assert output.width / 72 == pytest.approx(inches, abs=0.001)
    assert re.search(f"font-family=\"'?{family}", svg) and re.search(f'font-size="{size}"[^>]*>Dense<', svg)
