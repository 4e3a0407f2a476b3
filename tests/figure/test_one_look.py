"""The views of a network agree on their words, and the grey theme leaves no colour."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import netfig

NETWORK = """
network net = input(3, 16, 16) -> conv(8, 3) -> deconv(8, 2) -> upsample(2) -> conv(4, 3) -> gap -> dense(10)
"""


def drawn(view, folder):
    return netfig.compile(f"{NETWORK}view main = net | {view}", folder=folder).svg


def words(svg):
    return " ".join(" ".join(text.itertext()) for text in ElementTree.fromstring(svg).findall(".//{*}text"))


@pytest.mark.parametrize("view", ["net2vis()", "diagram()", "snac()", "layer_table()"])
def test_a_kind_of_layer_has_one_word(view, tmp_path):
    said = words(drawn(view, tmp_path))
    assert "Dense" in said and "Transp" in said
    assert not re.search("Linear|Fully connected|Up-conv|Upsample|params", said)


@pytest.mark.parametrize("view", ["net2vis", "diagram"])
@pytest.mark.parametrize(("theme", "coloured"), [("light", True), ("grey", False)])
def test_a_picture_is_grey_in_the_grey_theme(view, theme, coloured, tmp_path):
    Image.new("RGB", (8, 8), "red").save(tmp_path / "red.png")
    svg = drawn(f'{view}(samples: {{input: "red.png"}}, theme: {theme})', tmp_path)
    (data,) = re.findall(r"data:image/png;base64,([^\"]+)", svg)
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB"))
    assert np.ptp(pixels, axis=-1).any() == coloured


def test_in_grey_the_textures_stay_where_the_fill_shows_a_value(tmp_path):
    def hatches(options):
        glyphs = ElementTree.fromstring(drawn(f"net2vis(theme: grey, {options})", tmp_path)).iter()
        paths = (glyph.findall("{*}path") for glyph in glyphs if "glyph" in glyph.get("class", ""))
        return [sum(path.get("fill") == "none" for path in own) for own in paths]

    assert hatches("color_by: params") == hatches("color_by: kind") and any(hatches("color_by: params"))
