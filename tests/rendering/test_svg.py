import io
import json
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from netfig.renderers.export import render
from netfig.renderers.scene import Circle, Layered, Paint, Path, Rect, Scene, Text, polyline
from netfig.renderers.scene_json import from_json, to_json
from netfig.renderers.svg import to_svg
from netfig.renderers.textures import TEXTURES
from netfig.renderers.theme import TEXTURE_COUNT


def parse(scene):
    return ElementTree.fromstring(to_svg(scene).encode())


def ink(scene):
    return 1 - np.asarray(Image.open(io.BytesIO(render(scene, "png"))).convert("L")) / 255


def test_size_names_and_facts(scene):
    root = parse(scene)
    assert [root.get(key) for key in ("width", "height", "viewBox")] == ["288pt", "144pt", "0 0 288 144"]
    texts = {element.get("id"): element.text for element in root}
    assert root.get("role") == "img"
    assert texts[root.get("aria-labelledby")] == "A title"
    assert texts[root.get("aria-describedby")] == "A description."
    assert json.loads(root.findtext("{*}metadata")) == {"layers": 12}
    glyph = root.findall("{*}g[@class='glyph']")[3]
    assert (glyph.get("data-layer"), glyph.findtext("{*}title")) == ("conv3", "layer 3\nits facts")
    assert " style=" not in to_svg(scene)


def test_two_figures_share_no_id(scene):
    first, second = (
        re.findall(r' id="(.*?)"', to_svg(replace(scene, items=scene.items[i:]))) for i in (0, 1)
    )
    assert len({*first, *second}) == len(first) + len(second) > 4


@pytest.mark.parametrize("words", ["a < b && c > \"d\" 'e'", "</text><b>]]>", "&amp; 卷 ℝ 😀"])
def test_text_stays_text(words):
    group = Layered((Text(0, 0, words, 7, "#000000"),), role=words, tooltip=words, data={"My Key": words})
    root = parse(Scene(10, 10, (group,), words, words, facts={"name": words}))
    found = [root.findtext(path) for path in ("{*}title", "{*}desc", "{*}g/{*}title", "{*}g/{*}text")]
    assert found == [words] * 4
    assert root.find("{*}g").attrib.items() >= {"class": words, "data-my-key": words}.items()
    assert json.loads(root.findtext("{*}metadata")) == {"name": words}


def test_characters_that_xml_forbids_are_replaced():
    words = "a\x00b\x1b\ud800\uffff\tc"
    root = parse(Scene(10, 10, (Text(0, 0, words, 7, "#000000"),), words, facts={"name": words}))
    assert root.findtext("{*}text") == "a\ufffdb\ufffd\ufffd\ufffd c"


def test_numbers_are_rounded():
    rect = parse(Scene(10, 10, (Rect(-1e-9, 1 / 3, 100.0, 0.1 + 0.2, Paint("#000000")),))).find("{*}rect")
    assert [rect.get(key) for key in ("x", "y", "width", "height")] == ["0", "0.33", "100", "0.3"]


def test_a_scene_comes_back_from_json(scene):
    again = from_json(json.loads(json.dumps(to_json(scene), sort_keys=True)))
    assert again == scene
    assert to_svg(again) == to_svg(scene)


@pytest.mark.parametrize(
    "shape",
    [
        Rect(3, 3, 30, 22, Paint(), radius=6),
        Circle(18, 15, 12, Paint()),
        polyline([(2, 2), (34, 8), (20, 15), (34, 22), (2, 28)], Paint(), closed=True),
        Path((("M", 3, 27), ("C", 3, -4, 33, -4, 33, 27), ("Z",)), Paint()),
    ],
)
def test_textures_fill_their_shape_and_stay_inside(shape):
    def drawn(paint):
        return ink(Scene(36, 30, (replace(shape, paint=paint),), background="#ffffff"))

    inside = drawn(Paint("#000000", "#000000", 0.8)) > 0
    for index in range(len(TEXTURES)):
        marks = drawn(Paint(texture=index))
        assert marks[~inside].max() < 0.2
        assert 0.05 < marks[inside].mean() < 0.45


def test_textures_differ_on_the_smallest_glyph():
    assert len(TEXTURES) == TEXTURE_COUNT
    scenes = [Scene(8, 8, (Rect(0, 0, 8, 8, Paint(texture=i)),), background="#ffffff") for i in range(12)]
    # Spectra do not depend on where a pattern starts.
    spectra = [np.abs(np.fft.fft2(marks - marks.mean())).ravel() for marks in map(ink, scenes)]
    assert max(np.corrcoef(a, b)[0, 1] for a, b in combinations(spectra, 2)) < 0.85
