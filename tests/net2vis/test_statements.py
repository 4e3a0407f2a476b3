"""What a figure says in words, read back from its SVG."""

import re
import warnings
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

import netfig
from netfig.compiler.data.network import Layer, Module, Network
from netfig.compiler.diagram.lengths import Lengths
from netfig.compiler.diagram.words import width_text

ATTENTION = {"keys": "self", "heads": 32, "kv_heads": 8, "causal": True, "window": 512, "positions": "rope"}


def decoder(attention=lambda depth: ATTENTION, weights=lambda depth: {}, depth=4, **counts):
    layers, modules = [Layer("ids", "input", (), (1, 16), "bt", attrs={"name": "ids", "length": "T"})], []

    def add(key, kind, *inputs, width=64, params=0, module=None, **attrs):
        inputs = inputs or (layers[-1].id,)
        layers.append(Layer(key, kind, inputs, (1, 16, width), "btc", params, module=module, attrs=attrs))
        return key

    x = add("embed", "embedding", params=1000 * 64)
    for n in range(depth):
        modules.append(Module(m := f"layers.{n}", "Layer"))
        own = {"params": 64, "module": m, **weights(n)}
        add(f"{m}.norm1", "norm", function="rms", **own)
        x = add(f"{m}.add1", "add", x, add(f"{m}.attn", "attention", **own, **attention(n)), module=m)
        add(f"{m}.norm2", "norm", function="rms", **own)
        add(f"{m}.up", "dense", width=176, **own)
        add(f"{m}.act", "activation", width=176, function="silu", module=m)
        x = add(f"{m}.add2", "add", x, add(f"{m}.down", "dense", **own), module=m)
    add("head", "dense", width=1000, shares="embed", tied=True)
    add("logits", "output", width=1000)
    return Network(tuple(layers), "Decoder", sum(a.params for a in layers), tuple(modules), **counts)


def said(figure):
    return " | ".join(figure.texts).replace("\N{NO-BREAK SPACE}", " ")


def warned(run):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = run()
    return " ".join([*(str(each.message) for each in caught), *map(str, figure.warnings)])


@pytest.mark.parametrize("options", [{}, {"width": "3.3in"}, {"detail": "compact"}, {"style": "handles"}])
def test_the_facts_are_visible_at_every_density(read, options):
    text = said(read(netfig.draw(decoder(), **options)))
    for words in ("Self-attention", "32 heads", "8 KV", "causal", "window 512", "RoPE", "tied"):
        assert words in text
    assert all(words in text for words in ("vocab 1000", "176", "RMSNorm", "SiLU", "×4"))


def test_a_traced_length_is_never_a_number(read):
    figure = read(netfig.draw(decoder()))
    assert "T tokens" in figure.texts and "16" not in re.findall(r"\d+", said(figure))
    assert "×16×" not in figure.figure.svg and "at 16" not in figure.figure.description


def test_lengths_follow_strides_and_concatenations():
    rows = [
        ("x", "input", (), 16, {"length": "T"}),
        ("cls", "parameter", (), 1, {}),
        ("both", "concat", ("cls", "x"), 17, {}),
        ("half", "conv", ("x",), 8, {"stride": [2]}),
        ("quarter", "pool", ("half",), 4, {"stride": [2]}),
        ("padded", "pad", ("x",), 512, {}),
        ("queries", "parameter", (), 32, {}),
        ("read", "attention", ("queries", "x"), 32, {}),
    ]
    network = Network(tuple(Layer(k, kind, i, (1, n, 8), "btc", attrs=a) for k, kind, i, n, a in rows))
    found = [Lengths(network).written(layer).resolution[0] for layer in network.layers]
    assert found == ["T", 1, "T+1", "T/2", "T/4", "T′", 32, 32]


def test_a_width_in_a_definition_is_true_of_every_block():
    def allows(text, width, c):
        if "–" in text:
            low, high = map(int, text.split("–"))
            return low <= width <= high
        terms = (re.sub(r"(\d)c", r"\1*c", term).replace("−", "-") for term in text.split(" or "))
        return any(eval(term, {"c": Fraction(c)}) == width for term in terms)

    blocks = [32, 64, 128]
    for widths in product([8, 16, 32, 40, 64, 72, 128, 136, 256, 512], repeat=3):
        text = width_text(widths, {"c": blocks})
        assert all(allows(text, width, c) for width, c in zip(widths, blocks)), (widths, text)
    assert [width_text(w, {"c": blocks}) for w in ([128, 256, 512], [16, 32, 64])] == ["4c", "c/2"]


def test_convolutions_say_their_kernels_and_hidden_layers_their_names(drawn):
    text = said(drawn())
    assert "| k3" in text and "k: kernel" in text and "c: channels out of the block" in text
    assert "(BatchNorm after 20 of 21" in text and "18 ReLU" in text and "3×3" not in text


def test_a_side_input_of_the_same_width_does_not_take_a_number_away(drawn):
    network = """
    block Timed(c, t) = add(conv(c, 3), t -> conv(c, 1)) -> conv(c, 3)
    network net {
      t = input(16, 8, 8) -> conv(128, 1)
      input(3, 8, 8) -> Timed(32, t) -> Timed(64, t) -> Timed(128, t) -> Timed(256, t)
    }"""
    figure = drawn("groups: {Timed: {fold: true}}", network=network)
    assert [text.text for text in figure.root.findall(".//g[@class='network']//text")].count("128") == 2


def test_frozen_and_trained_parts_look_different(read):
    network = decoder(weights=lambda depth: {"frozen": True} if depth < 2 else {}, trainable=640)
    figure = read(netfig.draw(network, detail="layers"))
    flaked = {g.get("data-id") for g in figure.glyphs if g[1].tag == "path" and g.find("circle") is not None}
    assert len(figure.fills("attention")) == 2
    assert flaked == {layer.id for layer in network.layers if layer.attrs.get("frozen")}
    assert {"frozen", "trained"} <= set(figure.texts) and "640 trainable" in said(figure)


def test_a_tooltip_keeps_a_hidden_layers_parameters_apart(drawn):
    network = "network net = input(3, 8, 8) -> conv(64, 7, bias: false) -> batchnorm -> maxpool -> batchnorm"
    _, conv, pool, _ = (g.find("title").text for g in drawn("hide: norm", network=network).glyphs)
    assert conv.endswith("\n9,408 parameters\nhidden BatchNorm: 128 parameters")
    assert pool.count("parameters") == 1 and "hidden BatchNorm: 128" in pool


def test_sums_in_definitions_are_rings_unless_handles_are_asked_for(drawn):
    def sums(figure):
        glyphs = (glyph for own in figure.definitions.values() for glyph in own)
        return {glyph.find("circle") is not None for glyph in glyphs if glyph.get("data-kind") == "add"}

    assert sums(drawn()) == {True} and sums(drawn("style: handles")) == {False}


def test_with_handles_no_two_edges_share_an_end(drawn):
    network = (
        "network net = input(3, 8, 8) -> concat(conv(4, 1), conv(4, 3), conv(4, 5), conv(4, 7), identity)"
    )

    def shared(figure):
        paths = [edge.find("path").get("d") for edge in figure.root.findall(".//g[@class='edge']")]
        points = [re.findall(r"[-\d.]+ [-\d.]+", path) for path in paths]
        return sum(len(paths) - len({own[at] for own in points}) for at in (0, -1))

    assert shared(drawn("style: handles", network=network)) == 0 < shared(drawn(network=network))


def test_a_row_of_one_is_drawn_as_a_vector(drawn):
    figure = drawn(network="network net = input(1, 13) -> dense(128) -> dense(32) -> flatten -> dense(1)")
    ys = ([float(y) for y in re.findall(r" ([-\d.]+)", g.find("path").get("d"))] for g in figure.glyphs[1:4])
    large, middle, small = (max(own) - min(own) for own in ys)
    assert large > middle > small


def test_each_brace_stands_at_its_own_row(drawn):
    network = """
    block A = conv(64) -> conv(8) -> gap
    block B = conv(16, 5) -> conv(8, 1) -> gap
    block C = conv(4, 7) -> conv(8, 5) -> gap
    network net = input(3, 8, 8) -> concat(A, B, C)"""
    braces = ", ".join(f'{{layers: {name}, text: "{name} tower"}}' for name in "ABC")
    figure = drawn(f"detail: layers, braces: [{braces}]", network=network)
    heights = {text.text: float(text.get("y")) for text in figure.root.iter("text")}
    rows = {"A": heights["64"], "B": heights["16"], "C": heights["4"]}
    assert sorted(rows, key=rows.get) == sorted(rows, key=lambda name: heights[f"{name} tower"])
    first, second, third = sorted(rows.values())
    top, middle, bottom = sorted(heights[f"{name} tower"] for name in rows)
    assert top < first < middle < second < third < bottom


PLAIN = "network net = input(8) -> dense(8) as first -> dense(4)"


@pytest.mark.parametrize(
    ("view", "options"),
    [
        ("net2vis", "split: true"),
        ("net2vis", "labels: [kernel]"),
        ("net2vis", "hide: pool"),
        ("net2vis", "legend: full"),
        ("net2vis", "combine: max"),
        ("net2vis", "key: layer"),
        ("net2vis", 'theme: {colors: {dens: "#123456"}}'),
        ("net2vis", "hide: first, notes: [{layers: first, text: here}]"),
        ("net2vis", "hide: first, highlight: first"),
        ("net2vis", "legend: false, highlight: {layers: first, label: New}"),
        ("snac", "form: fixed, measure: params"),
        ("snac", "form: fixed, bounds: [1, 100]"),
        ("snac", "activations: true"),
        ("snac", "plates: same"),
    ],
)
def test_an_option_without_effect_gets_a_warning(view, options):
    def run(options):
        return warned(lambda: netfig.compile(f"{PLAIN}\nview main = net | {view}({options})"))

    assert "has no effect" in run(options) and not run("")


def test_names_are_written_where_the_glyph_already_says_its_kind(read):
    assert {"norm1", "attn", "head"} <= set(read(netfig.draw(decoder(), labels=["name"])).texts)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"window": None}, {"window 512", "global"}),
        ({"kv_heads": 4}, {"8 KV", "4 KV"}),
        ({"positions": "alibi"}, {"RoPE", "ALiBi"}),
        ({"positions": None}, {"RoPE", "no RoPE"}),
        ({"frozen": True}, {"trained", "frozen"}),
    ],
)
def test_a_diff_marks_a_changed_fact(read, change, words):
    figure = read(netfig.draw([decoder(), decoder(lambda depth: ATTENTION | change)], view="diff"))
    assert [list(each["differs"]) for each in figure.facts["changed"]] == [list(change)] * 4
    assert words <= {text.text for text in figure.root.iter("text") if text.get("font-weight")}


def test_another_traced_length_is_no_change(read):
    short = decoder()
    layers = (replace(layer, shape=(1, 32, *layer.shape[2:])) for layer in short.layers)
    assert not netfig.draw([short, replace(short, layers=tuple(layers))], view="diff").facts["changed"]


@pytest.mark.parametrize("options", [{"size": "medium"}, {"size": "small", "plates": "kinds"}])
def test_snac_keeps_layers_with_other_facts_off_one_plate(read, options):
    network = decoder(lambda depth: ATTENTION | {"window": 512 if depth % 3 < 2 else None}, depth=9)
    figure = read(netfig.draw(network, view="snac", **options))
    counts = [plate.get("data-count") for plate in figure.root.findall(".//g[@class='plate']")]
    assert sorted(counts) == ["2", "3"]
    assert said(figure).count("Self-attention (32 heads, 8 KV, causal") == 2
    assert said(figure).count("window 512") == 1


U_NET = """
block Up(c, skip) = concat(skip, deconv(c, 2, 2)) -> conv(c, 3) -> conv(c, 1)
network net {
  a = input(3, 64, 64) -> conv(8)
  b = a -> maxpool -> conv(16)
  c = b -> maxpool -> conv(32)
  c -> maxpool -> conv(64) -> Up(32, c) -> Up(16, b) -> Up(8, a)
}"""


def ends(edge):
    numbers = [float(number) for number in re.findall(r"[-\d.]+", edge.find("path").get("d"))]
    return numbers[1], numbers[-1]


def test_a_skip_is_the_upper_input_both_at_a_block_and_in_its_definition(drawn):
    figure = drawn("groups: {Up: {fold: true}}", network=U_NET)
    kinds = {glyph.get("data-id"): glyph.get("data-kind") for glyph in figure.root.iter("g")}
    last = next(glyph for glyph in reversed(figure.glyphs) if glyph.get("data-group"))
    edges = [e for e in figure.root.findall(".//g[@class='edge']") if e.get("data-to") == last.get("data-id")]
    assert [kinds[e.get("data-from")] for e in sorted(edges, key=lambda e: ends(e)[1])] == ["conv", None]
    stubs = figure.root.findall(".//g[@class='definition']//g[@class='stub']")
    entries = sorted((e for e in stubs if e.get("data-to") in kinds), key=lambda e: ends(e)[0])
    assert [kinds[entry.get("data-to")] for entry in entries] == ["concat", "deconv"]


def test_an_optional_part_is_dashed_and_named_at_the_uses_that_have_it(drawn):
    figure = drawn()
    (optional,) = (g for own in figure.definitions.values() for g in own if g.get("data-optional"))
    assert optional.find("path").get("stroke-dasharray") and "projection" in said(figure)
    assert sum(1 for glyph in figure.glyphs if glyph.get("data-options")) == 2


def test_a_line_from_every_repeat_says_so(drawn):
    network = """
    block Step = add(conv(8) -> conv(8))
    network net = input(8, 8, 8) -> Step as a -> Step as b -> Step as c -> concat(a, b, c) -> conv(4, 1)"""
    assert {"×3", "each"} <= set(drawn("detail: blocks", network=network).texts)
    assert "each" not in drawn().texts


def test_a_group_inside_a_frame_is_drawn_in_place(read):
    figure = read(netfig.draw(decoder(), groups={"MLP": {"inline": True}}))
    assert len(figure.root.findall(".//g[@class='plate']")) == 2 and not figure.definitions
