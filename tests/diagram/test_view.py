"""The diagram view, read back from its SVG."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from diagram.geometry import faults
from PIL import Image
from random_networks import random_network
from support import Context, run_operator

import netfig
from netfig.compiler.diagram.shapes import Size
from netfig.compiler.operator import StepError
from netfig.compiler.runtime.cache import Cache
from netfig.compiler.runtime.host import Host
from netfig.compiler.views.diagram.account import census
from netfig.compiler.views.diagram.fitting import Fitter
from netfig.compiler.views.diagram.options import DiagramOptions
from netfig.compiler.views.diagram.resolved import Resolved
from netfig.renderers.theme import Theme

SVG = "{http://www.w3.org/2000/svg}"
DECODER = """
block Layer = add(layernorm -> attention(8, kv_heads: 2, causal: true))
  -> add(layernorm -> dense(256) -> gelu -> dense(64))
source net = input(12, name: input_ids) -> embedding(1000, 64) -> Layer * 6 -> layernorm -> dense(1000)
"""
RESIDUAL = """
block Res(c) = add(conv(c, 3) -> relu -> conv(c, 3))
source net = input(3, 64, 64) -> conv(16, 7, stride: 2) -> Res(16) * 2 -> conv(32, 3, stride: 2)
  -> Res(32) * 3 -> conv(64, 3, stride: 2) -> Res(64) * 2 -> flatten -> dense(10)
"""
U_NET = """
source net = input(1, 64, 64) -> conv(8, 3) -> concat(maxpool -> conv(16, 3)
  -> concat(maxpool -> conv(32, 3) -> upsample) -> conv(16, 3) -> upsample) -> conv(2, 1)
"""


class Picture:
    def __init__(self, figure, folder):
        figure.save(folder / "figure.svg")
        self.text = (folder / "figure.svg").read_text("utf-8")
        self.root = ElementTree.fromstring(self.text)
        self.facts = json.loads(self.root.findtext(f"{SVG}metadata"))
        self.size = tuple(map(float, self.root.get("viewBox").split()[2:]))

    def of(self, role):
        return [group for group in self.root.iter(f"{SVG}g") if group.get("class") == role]

    @property
    def words(self):
        return " ".join(text.text for text in self.root.iter(f"{SVG}text"))

    def middle(self, name):
        """Of each box of the overview that has this name."""
        glyphs = [group for group in self.of("network")[0].iter(f"{SVG}g") if group.get("class") == "glyph"]
        rects = [own.find(f"{SVG}rect").attrib for own in glyphs if own.get("data-name") == name]
        return [
            tuple(
                round(float(own[at]) + float(own[side]) / 2) for at, side in (("x", "width"), ("y", "height"))
            )
            for own in rects
        ]


@pytest.fixture
def drawn(project):
    def draw(source, options="", view="net | diagram"):
        return Picture(netfig.compile(f"{source}\nview main = {view}({options})"), project)

    return draw


def fitted(network, **options):
    resolved = Resolved(Context(Host(cache=Cache(None)), None), DiagramOptions(**options), network)
    return resolved, Fitter(resolved, Theme(), Size(496, 900)).best()


def test_a_decoder_is_drawn_upwards_in_plain_words(drawn):
    picture = drawn(DECODER)
    for words in ("Token embedding", "1000×64", "8 heads", "2 KV", "causal", "hidden 256", "LM head", "×6"):
        assert words in picture.words
    assert [inset.get("data-name") for inset in picture.of("definition")] == ["MLP"]
    assert len(picture.of("leader")) == len(picture.of("frame")) == 1
    (x, low), (same, high) = *picture.middle("Token embedding"), *picture.middle("LM head")
    assert x == same and high < low
    assert picture.facts["complete"] and picture.facts["fits"]
    assert "Token embedding" in picture.root.findtext(f"{SVG}desc")


@pytest.mark.parametrize("direction", ["up", "down", "right", "left"])
@pytest.mark.parametrize("source", [DECODER, RESIDUAL, U_NET], ids=["decoder", "residual", "u"])
def test_every_edge_has_a_head_and_names_glyphs_and_all_text_is_level(drawn, source, direction):
    picture = drawn(source, f"direction: {direction}")
    ids = [glyph.get("data-id") for glyph in picture.of("glyph")]
    assert len(set(ids)) == len(ids) and picture.facts["direction"] == direction
    for edge in picture.of("edge"):
        assert {edge.get("data-from"), edge.get("data-to")} <= set(ids)
    for edge in (*picture.of("edge"), *picture.of("stub")):
        line, head = edge.findall(f"{SVG}path")
        assert head.get("d").endswith("Z") and head.get("fill") == line.get("stroke")
    texts = list(picture.root.iter(f"{SVG}text"))
    assert all(text.get("transform") is None and float(text.get("font-size")) >= 6 for text in texts)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_are_complete_and_nothing_overlaps(seed):
    resolved, best = fitted(random_network(seed, 4), direction=["auto", "up", "right", "left"][seed % 4])
    for pane in (best.main, *best.insets.values()):
        assert faults(pane.placed) == []
    assert census(resolved, best.main.sketch, {key: pane.sketch for key, pane in best.insets.items()})[
        "complete"
    ]


def test_it_is_not_complete_without_an_inset_or_an_edge():
    resolved, best = fitted(random_network(1, 6), detail="compact")
    main, insets = best.main.sketch, {key: pane.sketch for key, pane in best.insets.items()}
    assert insets and census(resolved, main, insets)["complete"]
    assert "is not defined" in census(resolved, main, {})["omits"][0]
    cut = replace(main.folded, diagram=replace(main.folded.diagram, edges=main.folded.diagram.edges[1:]))
    assert "not drawn" in census(resolved, replace(main, folded=cut), insets)["omits"][0]


def test_a_block_that_finds_no_room_is_named_with_its_parameters(drawn):
    picture = drawn(RESIDUAL, "width: 1.3in, height: 2.4in, detail: blocks")
    weights = sum(2 * count * (9 * c * c + c) for c, count in ((16, 2), (32, 3), (64, 2)))
    assert picture.facts["closed"] == {"Res": weights}
    assert f"Res ({round(weights / 1000)}k in all)" in picture.words
    assert picture.facts["fits"] and not picture.facts["complete"]


def test_hidden_layers_must_be_named(drawn):
    assert "Not drawn: ReLU" in drawn(RESIDUAL).words
    assert not drawn(RESIDUAL, "summary: false").facts["complete"]


def test_a_u_net_is_a_u(drawn):
    picture = drawn(U_NET)
    convs, joins = picture.middle("Conv 3×3"), picture.middle("Concat")
    assert sorted(y for _, y in joins) == [y for _, y in convs[:2]]
    assert len({x for x, _ in convs[:3]}) == 1 and all(x > convs[0][0] for x, _ in joins)


def test_the_deepest_block_that_takes_a_skip_is_on_the_way_up(drawn):
    spec = """
    block Up = (x, skip) -> concat(x if x.shape == skip.shape else (x -> upsample), skip) -> conv(8)
    network net {
      input(3, 32, 32) -> conv(8) as a -> conv(8, stride: 2) as b -> conv(8, stride: 2) as c
      conv(8, 1) as d
      (((d, c) -> Up, b) -> Up, a) -> Up
    }
    """
    picture = drawn(spec, "closed: {Up: Up}")
    assert len({x for x, _ in picture.middle("Up")}) == 1
    assert sorted(y for _, y in picture.middle("Up")) == sorted(y for _, y in picture.middle("Conv 3×3"))


def test_a_narrow_column_flows_in_one_line(drawn):
    picture = drawn(
        "source net = input(8)" + "".join(f" -> dense({9 + n})" for n in range(22)), "width: 3.3in"
    )
    assert len({x for x, _ in picture.middle("Dense")}) == 1 and picture.size[0] == pytest.approx(237.6)


def test_frozen_parts_are_told_from_trained_ones(drawn):
    picture = drawn("source net = input(64) -> frozen(dense(128)) -> dense(2)")
    fills = [
        glyph.find(f"{SVG}rect").get("fill")
        for glyph in picture.of("glyph")
        if glyph.get("data-form") == "box"
    ]
    assert len(set(fills)) == 2 and re.search("frozen.*trained", picture.words)


def test_data_is_shown_where_it_flows(drawn, project):
    Image.new("RGB", (8, 8), "red").save(project / "cat.png")
    picture = drawn(RESIDUAL, 'samples: {input: "cat.png"}, maps: true')
    assert (
        "<image " in picture.text and sum(own.get("data-form") == "maps" for own in picture.of("glyph")) >= 3
    )
    picture = drawn(DECODER, 'tokens: "a <b> c", shapes: true')
    assert "a <b> c" in picture.words
    assert any(edge.findtext(f"{SVG}text") == "12×64" for edge in picture.of("edge"))


def test_tokens_need_an_end_to_stand_at(project):
    with pytest.raises(StepError, match="no input is a sequence"):
        run_operator("diagram", project, random_network(0, 2), tokens="a b")
    with pytest.raises(StepError, match="no input or output is called 'inptu'"):
        run_operator("diagram", project, random_network(0, 2), tokens={"inptu": "a b"})


def test_the_grey_theme_has_no_colour(drawn):
    for color in re.findall(r"#([0-9a-f]{6})\b", drawn(DECODER, "theme: grey").text):
        assert color[:2] == color[2:4] == color[4:]


def test_a_diff_marks_what_changed(drawn):
    other = DECODER.replace("Layer", "Wide").replace("net", "wide").replace("256", "512")
    picture = drawn(DECODER + other, "view: diagram", "[net, wide] | diff")
    marked = [glyph.get("data-name") for glyph in picture.of("glyph") if glyph.get("data-mark") == "changed"]
    assert marked.count("MLP") == 2 and "Self-attention" not in marked
    assert picture.facts["complete"] and len(picture.facts["changed"]) >= 6


def test_the_same_input_gives_the_same_bytes_and_a_small_change_moves_nothing(drawn):
    first, other = drawn(DECODER), drawn(DECODER.replace("* 6", "* 8"))
    assert first.text == drawn(DECODER).text
    assert all(first.middle(name) == other.middle(name) for name in ("LayerNorm", "MLP", "LM head"))


def test_a_graph_layer_says_how_it_aggregates(drawn):
    spec = """network net {
      edges = input(2, 40)
      input(20, 9) -> message_passing(edges, aggregate: max) -> graph_pool(aggregate: mean)
    }"""
    picture = drawn(spec)
    assert picture.middle("Message passing (max)") and picture.middle("Graph pooling (mean)")


def test_an_inset_calls_a_condition_what_the_overview_does(drawn):
    spec = """
    block Layer(text) = add((identity, text) -> attention(2)) -> add(dense(64) -> gelu -> dense(16))
    network net {
      text = input(7, 16, name: text)
      input(9, 16) -> Layer(text) * 3
    }"""
    assert drawn(spec, "insets: Layer, names: {text: Prompt}").words.split().count("Prompt") == 2


def test_alternatives_say_which_box_has_them(drawn):
    spec = """
    block Layer(sparse) = add(rmsnorm -> attention(2))
      -> add(rmsnorm -> (experts(4, 32, top_k: 1) if sparse else (dense(32) -> gelu -> dense(16))))
    network net = input(9, 16) -> (Layer(false) -> Layer(true)) * 3
    """
    words = drawn(spec, "detail: blocks").words
    assert "if MoE" in words and "+" not in words


def test_a_mixer_keeps_the_activation_after_its_convolution(drawn):
    spec = """
    block Mixer = add(rmsnorm -> dense(32) -> depthwise(4, padding: causal) -> silu -> scan -> dense(16))
    network net = input(9) -> embedding(50, 16) -> Mixer * 6
    """
    assert "SiLU" not in drawn(spec).facts["hidden"]


def test_edges_name_no_port_of_a_closed_box(drawn):
    spec = "network net = input(9, 16) -> (add(attention(2)) -> layernorm) * 2"
    picture = drawn(spec, 'closed: {"add .. layernorm": "Add & Norm"}')
    assert picture.middle("Add & Norm") and "in 2" not in picture.words
