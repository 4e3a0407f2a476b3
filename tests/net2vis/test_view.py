import re
import warnings
from pathlib import Path

import pytest
from PIL import Image
from random_networks import random_network

import netfig
from netfig.compiler.data.network import Layer, Module, Network

SPECS = Path(__file__).parents[2] / "specs"
SMALL = """network net = input(3, 32, 32) -> conv(8) -> relu -> maxpool -> conv(64) -> gap
  -> dense(100) -> dense(10)"""


def sides(glyph):
    """A plain trapezoid's left height, right height and width."""
    points = [
        tuple(map(float, p.split())) for p in re.findall(r"[-\d.]+ [-\d.]+", glyph.find("path").get("d"))
    ]
    left, right = min(x for x, _ in points), max(x for x, _ in points)
    heights = [[y for x, y in points if x == side] for side in (left, right)]
    return *(max(ys) - min(ys) for ys in heights), right - left


def test_resnet50_is_as_short_as_the_papers_figure(read):
    figure = read(netfig.compile(SPECS / "resnet50.nfig"))
    assert len(figure.glyphs) <= 21 and figure.facts["params"] == 25_557_032
    assert [each.get("data-name") for each in figure.root.findall(".//g[@class='definition']")] == [
        "Bottleneck"
    ]
    blocks = [glyph for glyph in figure.glyphs if glyph.get("data-group")]
    assert sum(int(glyph.get("data-count")) for glyph in blocks) == 16
    assert {"k7 s2", "c/4", "+projection"} <= set(figure.texts)


def test_edges_show_resolution_and_width_shows_channels(drawn):
    _, narrow, _, pool, wide, _, many, few, _ = map(sides, drawn(network=SMALL).glyphs)
    assert narrow[0] == narrow[1] == pool[0] > pool[1] == wide[0]
    assert wide[2] > narrow[2]
    assert many[0] == many[1] > few[0] and many[2] == few[2]


@pytest.mark.parametrize(
    ("chain", "label"),
    [
        ("input(2, 100) -> conv(4, 3, 2)", "50"),
        ("input(1, 8, 16, 16) -> conv(4, 3, 2)", "4×8×8"),
        ("input(20) -> embedding(100, 8) -> dense(100)", "20 tokens"),
        ("input(3, H, W) -> conv(4, 3, 2)", "H/2×W/2"),
    ],
)
def test_resolutions_of_every_kind_are_written(drawn, chain, label):
    assert label in drawn(network=f"network net = {chain}").texts


@pytest.mark.parametrize("width", [3.3, 7])
@pytest.mark.parametrize("seed", range(12))
def test_any_network_is_complete_in_its_width_with_legible_text(read, seed, width):
    network = random_network(seed, length=6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", netfig.NetfigWarning)
        figure = read(netfig.draw(network, width=f"{width}in"))
    assert figure.figure.size[0] == pytest.approx(width)
    assert min(float(text.get("font-size")) for text in figure.root.iter("text")) >= 6

    def layers(glyphs, options=()):
        """What a reader counts, with the legend."""
        total = 0
        for glyph in glyphs:
            if glyph.get("data-optional") in (None, *options):
                inside = figure.definitions.get(glyph.get("data-group"))
                own = (*options, *glyph.get("data-options", "").split(","))
                total += int(glyph.get("data-count")) * (layers(inside, own) if inside else 1)
        return total

    hidden = figure.facts["hidden"]
    assert layers(figure.glyphs) + sum(hidden.values()) == len(network.layers) and figure.facts["complete"]
    assert all(name in " ".join(figure.texts) for name in hidden)


def test_a_figure_without_its_legend_is_not_called_complete(drawn):
    assert drawn().facts["complete"] and not drawn("legend: false").facts["complete"]


def test_groups_are_renamed_recoloured_and_switched_off(drawn):
    figure = drawn('groups: {"Basic (identity)": {name: Keep, color: "#123456"}}, expand: "*projection*"')
    assert list(figure.definitions) == ["Basic (identity)"] and "Keep" in figure.texts
    assert 'fill="#123456"' in figure.figure.svg and figure.line.count("add") == 2
    with pytest.raises(netfig.NetfigError, match="did you mean"):
        drawn("expand: Basci")


def test_hiding_keeps_the_edges(drawn):
    figure = drawn(steps="| hide(activation, pool)", network=SMALL)
    assert figure.line == ["input", "conv", "conv", "dense", "dense", "output"]
    assert figure.facts["hidden"] == {"pooling": 2, "activation": 1}
    assert "(3) convolution, 3×3 kernel, 64 channels, at 16×16, from (2)" in figure.figure.description


def test_split_glyphs_and_labels(drawn):
    network = "network net = input(3, 8, 8) -> conv(8, 5) -> add(conv(8, 3, dilation: 2))"
    assert drawn("split: true", network=network).line.count("split") == 1
    assert {"8×8", "8", "k3 d2"} <= set(drawn(network=network).texts)
    assert not {"8×8", "8", "k3 d2"} & set(drawn("labels: none", network=network).texts)
    assert {"k5", "608"} <= set(drawn("labels: [kernel, params]", network=network).texts)


def test_samples(drawn, tmp_path):
    Image.new("L", (28, 28)).save(tmp_path / "digit.png")
    figure = drawn('samples: {input: "digit.png", output: placeholder}', network=SMALL, folder=tmp_path)
    assert figure.glyphs[0].find("image") is not None and figure.glyphs[-1].find("rect") is not None
    (tmp_path / "digit.png").write_text("no picture")
    with pytest.raises(netfig.NetfigError, match="not an image"):
        drawn('samples: {input: "digit.png"}', network=SMALL, folder=tmp_path)


@pytest.mark.parametrize("theme", ["light", "dark", "grey", "colorblind", '"hue-gap"'])
def test_a_kind_keeps_its_colour_across_figures(drawn, theme):
    one, other = drawn(f"theme: {theme}"), drawn(f"theme: {theme}", network=SMALL)
    fills = [one.fills(kind) for kind in ("conv", "pool", "dense")]
    assert fills == [other.fills(kind) for kind in ("conv", "pool", "dense")]
    assert len(set.union(*fills)) == 3


def test_values_from_a_table_add_up_in_blocks(read, tmp_path):
    (tmp_path / "times.csv").write_text("layer,ms\na,1\nb,2\nc,40\n")
    spec = """
    network net = input(3, 8, 8) -> conv(8) as a -> conv(8) as b -> conv(4) as c
    view main = [net | aggregate(groups: [{name: G, layers: [a, b]}]), table("times.csv")]
      | net2vis(color_by: ms, label_by: ms, labels: none)
    """
    figure = read(netfig.compile(spec, folder=tmp_path))
    assert figure.texts.count("3") == figure.texts.count("40") == 2  # at the glyph and on the colour bar


def test_marks_reach_the_figure_as_text(drawn):
    words = "<b>&x"
    figure = drawn(
        f'highlight: {{layers: stem, label: New}}, braces: [{{layers: Basic, text: "{words}"}}],'
        'notes: [{layers: head, text: "ten classes"}]'
    )
    assert {"New", words, "ten classes"} <= set(figure.texts)
    assert (
        len(figure.root.findall(".//g[@class='halo']"))
        == len(figure.root.findall(".//g[@class='brace']"))
        == 1
    )


def test_a_transformer_layer_is_drawn_once_with_its_count(read):
    figure = read(netfig.compile(SPECS / "written-transformer.nfig", view="main"))
    plates = figure.root.findall(".//g[@class='plate']")
    assert [figure.name(plate) for plate in plates] == ["EncoderLayer ×6", "DecoderLayer ×6"]
    assert {"Self-attention", "Cross-attention", "MLP"} <= set(figure.texts)


def test_a_mask_that_feeds_every_layer_does_not_defeat_folding(read):
    layers = [Layer(name, "input", (), (1, 16, 8), "btc") for name in ("x", "mask")]
    for n in range(12):
        x = layers[-1].id if n else "x"
        steps = [("norm", [x]), ("attention", [f"norm{n}", "mask"]), ("add", [x, f"attention{n}"])]
        layers += [Layer(f"{k}{n}", k, tuple(i), (1, 16, 8), "btc", 8 * (k != "add")) for k, i in steps]
    layers.append(Layer("out", "output", (layers[-1].id,), (1, 16, 8), "btc"))
    assert "×12" in read(netfig.draw(Network(tuple(layers)))).texts


def test_a_symbolic_length_is_written_at_the_first_input_only(read):
    layers = [Layer(name, "input", (), (1, "text_length", 8), "btc") for name in ("x", "mask")]
    layers.append(Layer("a", "attention", ("x", "mask"), (1, "text_length", 8), "btc", 8))
    layers.append(Layer("out", "output", ("a",), (1, "text_length", 8), "btc"))
    texts = read(netfig.draw(Network(tuple(layers)))).texts
    assert [text for text in texts if "text_length" in text] == ["text_length"]


def test_a_block_with_no_class_and_no_known_form_takes_its_attributes_name(read):
    layers, modules = [Layer("x", "input", (), (1, 8, 4, 4), "bcss")], []
    for n in range(4):
        modules.append(Module(f"dec.stages.{n}", "", None))
        for kind in ("conv", "pool", "dense", "deconv"):
            before = (layers[-1].id,)
            layers.append(Layer(f"{kind}{n}", kind, before, (1, 8, 4, 4), "bcss", 8, module=modules[-1].id))
    layers.append(Layer("out", "output", (layers[-1].id,), (1, 8, 4, 4), "bcss"))
    figure = read(netfig.draw(Network(tuple(layers), modules=tuple(modules)), detail="blocks"))
    assert "stages ×4" in figure.line


def test_a_u_net_keeps_its_shape_in_one_column(read):
    figure = read(netfig.compile(SPECS / "torch-unet.nfig", params={"width": "3.3in"}))
    assert figure.facts["complete"] and figure.line.count("pool") + figure.line.count("Pool–conv") >= 3
    assert float(figure.root.get("viewBox").split()[3]) < 3.3 * 72


def test_an_encoder_stays_over_its_decoder_in_one_column(drawn):
    network = """
    block Encoder() = add(layernorm -> attention(4)) -> add(layernorm -> dense(256) -> gelu -> dense(64))
    block Decoder(m) = add(layernorm -> attention(4)) -> add(layernorm -> (identity, m) -> attention(4))
      -> add(layernorm -> dense(256) -> gelu -> dense(64))
    network net {
      memory = input(20) -> embedding(99, 64) -> Encoder() * 3 -> layernorm
      input(12) -> embedding(99, 64) -> layernorm -> Decoder(memory) * 3 -> layernorm -> dense(99)
    }"""
    figure = drawn("width: 3.3in", network=network)
    assert figure.facts["complete"] and not figure.root.findall(".//g[@class='plate']")
    assert [name for name in figure.line if "×" in name] == ["Encoder ×3", "Decoder ×3"]
    assert float(figure.root.get("viewBox").split()[3]) < 4.5 * 72


def test_panels_share_one_legend_and_their_scales(read):
    spec = """
    block Residual(c) = add(conv(c) -> conv(c))
    network small = input(3, 32, 32) -> conv(8) -> Residual(8) * 8 -> gap
    network large = input(3, 256, 256) -> conv(8) -> Residual(8) * 9 -> gap
    view a = small | net2vis()
    view b = large | net2vis()
    view main = panels(a, b, titles: [Small, Large])
    """
    figure = read(netfig.compile(spec))
    assert {"(a) Small", "(b) Large"} <= set(figure.texts) and list(figure.definitions) == ["Residual"]
    low, high = (sides(glyph)[0] for glyph in figure.glyphs if glyph.get("data-kind") == "conv")
    assert high > 2 * low


def test_a_knot_past_the_bound_is_refused_with_a_way_out():
    layers = [Layer("0", "input", (), (1, 4), "bc")]
    for n in range(1, 700):
        kind = ("dense", "conv", "recurrent")[n * n // 7 % 3]
        layers.append(Layer(str(n), kind, (str(n - 1), str(n * 7919 % 2999 % n)), (1, n), "bc", 1))
    with pytest.raises(netfig.NetfigError, match="too much to lay out"):
        netfig.draw(Network(tuple(layers)))
