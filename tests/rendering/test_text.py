import random

import pytest
from PIL import ImageFont

from netfig.renderers.text import FONTS, shorten, text_width, wrap

LABELS = ["Conv 3×3, stride 2", "layer1.0.downsample", "αβγ Ünïcode – “x”", "25,557,032"]


@pytest.mark.parametrize("font", FONTS)
@pytest.mark.parametrize("style", ["Regular", "Bold", "Italic", "BoldItalic"])
def test_widths_are_those_that_freetype_reads(font, style):
    try:
        face = ImageFont.truetype(f"Liberation{font.title()}-{style}.ttf", 2048)
    except OSError:
        pytest.skip("the Liberation fonts are not installed")
    for label in LABELS:
        width = text_width(label, 2048, font=font, bold="Bold" in style, italic="Italic" in style)
        assert width == pytest.approx(sum(map(face.getlength, label)), rel=0.003)


def test_characters_outside_the_table():
    assert text_width("卷积", 10) == 20
    assert text_width("e\u0301\u200d", 10) == text_width("e", 10)
    assert text_width("ệ", 10) == text_width("e", 10)
    assert 6 <= text_width("ℝ", 10) <= 10


@pytest.mark.parametrize("label", [*LABELS, "卷积神经网络"])
def test_shorten_keeps_the_longest_start_that_fits(label):
    for room in range(0, 90, 3):
        starts = [label[:count].rstrip() + "…" for count in range(len(label))]
        fitting = [text for text in ["", *starts] if text_width(text, 7) <= room]
        assert shorten(label, 7, room) == (label if text_width(label, 7) <= room else fitting[-1])


def test_wrapped_lines_fit_and_lose_nothing():
    rng = random.Random(0)
    for _ in range(200):
        text, room = "".join(rng.choices("abcW卷._   ", k=60)), rng.uniform(8, 120)
        lines = wrap(text, 7, room)
        assert all(0 < text_width(line, 7) <= room for line in lines)
        assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_where_lines_break():
    assert wrap("one two three\nfour", 10, 42, font="mono") == ["one two", "three", "four"]
    assert wrap("encoder.layer_norm", 10, 62, font="mono") == ["encoder.", "layer_norm"]
    assert wrap("WW", 10, 1) == ["W", "W"]
    assert wrap("", 10, 50) == []
