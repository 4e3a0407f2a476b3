"""The snac view, as read back from its SVG."""

import math
import random
import re
from dataclasses import dataclass
from itertools import pairwise
from xml.etree import ElementTree

import pytest

import netfig
from netfig.compiler.data.network import Layer, Network

SMALL = "input(3, 16, 16) -> conv(8) -> relu -> maxpool -> dropout -> flatten -> dense(10) -> tanh"
RESIDUAL = "input(8, 16, 16) -> (add(conv(8) -> relu -> conv(8)) -> relu) * 3 -> gap"
INCEPTION = "block Inception = concat(conv(4, 1), conv(4, 1) -> conv(4, 3), maxpool(3, 1, same))"
UNET = "block U(n) = conv(4) -> (concat(maxpool -> U(n - 1) -> deconv(4)) if n > 0 else identity)"
DEEP = "input(3, 64, 64) -> (conv(8, 2 * k - 1) -> add(batchnorm -> relu -> conv(8)) for k in range(1, 19))"


@dataclass
class Node:
    """An element of the SVG, with the place of its origin on the page."""

    element: ElementTree.Element
    x: float = 0.0
    y: float = 0.0

    def walk(self):
        yield self
        for child in self.element:
            dx, dy = map(float, re.findall(r"[-\d.]+", child.get("transform", "0 0")))
            yield from Node(child, self.x + dx, self.y + dy).walk()

    def of(self, role):
        return [node for node in self.walk() if node.element.get("class") == role]

    def tags(self, tag):
        return [node for node in self.walk() if node.element.tag.endswith("}" + tag)]

    def words(self, tag="text"):
        return [node.element.text for node in self.tags(tag)]

    def box(self):
        """Left, top, right and bottom of the rectangles and paths."""
        points = []
        for node in self.tags("rect"):
            x, y, w, h = (float(node.element.get(key, 0)) for key in ("x", "y", "width", "height"))
            points += [(node.x + x, node.y + y), (node.x + x + w, node.y + y + h)]
        for node in self.tags("path"):
            numbers = list(map(float, re.findall(r"-?[\d.]+", node.element.get("d"))))
            points += [(node.x + x, node.y + y) for x, y in zip(numbers[::2], numbers[1::2])]
        xs, ys = zip(*points)
        return min(xs), min(ys), max(xs), max(ys)

    def outline(self):
        """The box of the first rectangle, with its stroke."""
        rect = self.tags("rect")[0]
        half = float(rect.element.get("stroke-width", 0)) / 2
        return tuple(side + half * sign for side, sign in zip(rect.box(), (-1, -1, 1, 1)))

    @property
    def height(self):
        return self.outline()[3] - self.outline()[1]

    @property
    def width(self):
        return self.outline()[2] - self.outline()[0]


def page(figure):
    return Node(ElementTree.fromstring(figure.svg))


def kinds(node):
    return [chip.element.get("data-kind") for chip in node.of("glyph")]


def test_chips_touch_on_one_axis_and_carry_letters_or_curves(drawn):
    chips = page(drawn(SMALL)).of("glyph")
    assert [chip.words() for chip in chips] == [["I"], ["C"], [], ["M"], ["D"], ["F"], []]
    relu, tanh = (chips[at].tags("path")[-1].element.get("d") for at in (2, 6))
    assert relu != tanh
    assert [bool(chip.tags("rect")[0].element.get("stroke-dasharray")) for chip in chips] == [
        0,
        0,
        0,
        0,
        1,
        0,
        0,
    ]
    for one, other in pairwise(chip.outline() for chip in chips):
        assert one[2] == pytest.approx(other[0], abs=0.03)
        assert one[1] + one[3] == pytest.approx(other[1] + other[3], abs=0.03)


def test_height_is_the_bounded_logarithm_of_the_size(drawn):
    layers = "input(1) -> (dense(10 ** n) for n in range(1, 6))"
    heights = [
        chip.height for chip in page(drawn(layers, options="bounds: [10, 1e4], size: medium")).of("glyph")
    ]
    assert heights == pytest.approx([11, 11, 11 + 23 / 3, 11 + 46 / 3, 34, 34], abs=0.03)


def test_height_can_show_parameters(drawn):
    figure = drawn(
        "input(9) -> dense(100) -> relu -> dense(1)", options="measure: params, bounds: [10, 1000]"
    )
    empty, first, relu, second = (chip.height for chip in page(figure).of("glyph"))
    assert relu == pytest.approx(empty)
    assert (second - empty) / (first - empty) == pytest.approx(math.log(10.1) / math.log(100), abs=0.01)


@pytest.mark.parametrize(("size", "pixels"), [("small", 7), ("medium", 16), ("large", 32)])
def test_sizes_and_the_fixed_form(drawn, size, pixels):
    chips = page(drawn(SMALL, options=f"size: {size}, form: fixed")).of("glyph")
    assert {round(chip.width / 0.75, 1) for chip in chips} == {pixels}
    assert len({round(chip.height, 1) for chip in chips}) == 1
    assert any(chip.words() for chip in chips) == (size != "small")


def test_squished_networks_take_one_row_each_at_one_chip_width(drawn):
    whole = page(drawn(DEEP, SMALL, options="form: squished, width: 3.3in"))
    assert len(whole.of("strip")) == 2
    assert len({round(chip.width, 1) for chip in whole.of("glyph")}) == 1


def test_networks_are_aligned_on_one_scale(drawn):
    figure = drawn(
        "input(100) -> dense(10)", "input(100000) -> dense(100)", options='names: ["a", "a longer name"]'
    )
    first, second = (network.of("glyph") for network in page(figure).of("network"))
    assert first[0].outline()[0] == pytest.approx(second[0].outline()[0])
    assert first[0].height == pytest.approx(second[1].height)


def test_plates_nest_and_count_every_layer(drawn):
    figure = drawn("input(8, 64, 64) -> ((conv(8) -> relu) * 3 -> maxpool) * 4", options="plates: kinds")
    inner, outer = page(figure).of("plate")
    assert (inner.words(), outer.words()) == (["×3"], ["×4"])
    assert outer.box()[0] < inner.box()[0] < inner.box()[2] < outer.box()[2]
    assert [chip.element.get("data-count") for chip in page(figure).of("glyph")] == ["1", "12", "12", "4"]
    assert "4 times (3 times (convolution, ReLU), max pool)" in figure.description


def test_plates_keep_sizes_apart_by_default_and_can_be_switched_off(drawn):
    stages = "input(8, 64, 64) -> ((conv(8) -> relu) * 3 -> maxpool) * 2"
    assert [plate.words() for plate in page(drawn(stages)).of("plate")] == [["×3"], ["×3"]]
    assert len(page(drawn(stages, options="plates: none")).of("glyph")) == 15


def test_a_skip_runs_from_before_its_first_layer_to_its_merge(drawn):
    whole = page(drawn(RESIDUAL))
    assert kinds(whole) == ["input", "conv", "activation", "conv", "add", "activation", "pool"]
    (skip,), chips = whole.of("skip"), whole.of("glyph")
    left, _, right, _ = skip.tags("path")[0].box()
    assert left == pytest.approx(chips[1].outline()[0], abs=0.03)
    assert right == pytest.approx(chips[4].outline()[0] + chips[4].width / 2, abs=0.03)


def test_a_projection_is_part_of_its_skip(drawn):
    whole = page(drawn("input(4, 8, 8) -> add(conv(8) -> relu -> conv(8), conv(8, 1))"))
    assert kinds(whole) == ["input", "conv", "activation", "conv", "add"]
    assert "Skip through convolution" in whole.of("legend")[0].words()


def random_network(chance):
    def stretch(depth):
        parts = [
            chance.choice(["conv(4)", "relu", "batchnorm", "dropout"]) for _ in range(chance.randint(1, 3))
        ]
        if depth:
            wrapped = chance.choice(
                ["add({})", "({}) * 3", "(add({})) * 2", "concat(conv(2), {}) -> conv(4)"]
            )
            parts.insert(chance.randint(0, len(parts)), wrapped.format(stretch(depth - 1)))
        return " -> ".join(parts)

    return f"input(4, 8, 8) -> {stretch(chance.randint(1, 4))}"


@pytest.mark.parametrize("size", ["small", "medium", "large"])
@pytest.mark.parametrize("form", ["variable", "fixed", "squished"])
def test_everything_stays_inside_its_strip_and_is_accounted_for(drawn, size, form):
    chance = random.Random(size + form)
    for text in ["input(1, 256, 256) -> U(7)", *(random_network(chance) for _ in range(5))]:
        figure = drawn(text, before=UNET, options=f"size: {size}, form: {form}, width: 4in, height: 40in")
        whole, (facts,) = page(figure), figure.facts["networks"]
        assert facts["shown"] + sum(facts["left_out"].values()) == facts["layers"]
        assert whole.box() == pytest.approx((0, 0, 288, figure.size[1] * 72), abs=0.01)
        for strip in whole.of("strip"):
            chips = [chip.outline() for chip in strip.of("glyph")]
            axis, half = (chips[0][1] + chips[0][3]) / 2, {"small": 11, "medium": 17, "large": 23}[size]
            assert all(one[2] <= other[0] + 0.03 for one, other in pairwise(chips))
            for left, top, right, bottom in (skip.box() for skip in strip.of("skip")):
                assert axis - half <= top <= bottom <= axis + half
                assert strip.x - 0.01 <= left < right <= strip.box()[2]


def test_parallel_branches_are_a_block_that_the_legend_defines(drawn):
    whole = page(drawn("input(4, 8, 8) -> Inception -> maxpool -> Inception", before=INCEPTION))
    assert kinds(whole) == ["input", "block", "pool", "block"]
    legend = whole.of("legend")[0].words()
    assert sorted(legend[legend.index("Inception =") + 1 :][:5]) == ["C", "C", "C", "M", "||"]


def test_an_encoder_and_a_decoder_are_a_strip_each(drawn):
    figure = drawn(
        "(input(9, 8, name: source) -> add(attention(2)) * 3 as memory, input(5, 8, name: target)"
        " -> add(dense(8)) -> add((identity, memory) -> attention(2)) * 4)[1]"
    )
    encoder, decoder = page(figure).of("strip")
    assert [plate.words() for plate in (*encoder.of("plate"), *decoder.of("plate"))] == [["×3"], ["×4"]]
    assert len(encoder.tags("circle")) == 1
    assert [chip.element.get("data-kind") for chip in decoder.of("glyph") if chip.tags("circle")] == [
        "attention"
    ]
    assert {"from source", "from target"} <= set(page(figure).words())


def test_a_tangle_is_refused_with_the_reason():
    lines = ["a = input(4)", "b = a -> relu"]
    for n in range(40):
        lines += [f"c = add(a, b) -> dense(4) -> custom(Mix{n})", "b = multiply(a, b) -> dense(4)", "a = c"]
    with pytest.raises(
        netfig.NetfigError, match=r"(?s)not a sequence with skips: .* parallel paths.*net2vis"
    ):
        netfig.compile(f"network n {{ {'; '.join(lines)} }}\nview main = n | snac()")


def test_tooltips_give_the_settings(drawn):
    figure = drawn(SMALL)
    conv, dropout = (page(figure).of("glyph")[at].words("title")[0] for at in (1, 4))
    assert conv.splitlines() == ["Convolution", "conv1", "kernel: 3×3", "output: 8×16×16", "parameters: 224"]
    assert "rate: 0.5" in dropout
    assert "rate: 0.5" in figure.render("html").decode()


def test_minor_layers_give_way_to_the_page_and_are_named(drawn):
    figure = drawn(DEEP)
    assert len(page(figure).of("strip")) <= 2
    assert "Not drawn: batch norm" in figure.description
    assert "norm" in kinds(page(drawn(DEEP, options="size: medium")))
    assert "activation" in kinds(page(drawn(DEEP, options="activations: true")))
    assert "pool" not in kinds(page(drawn(SMALL, after="| hide(pool)")))


def test_a_built_in_activation_has_a_chip():
    layers = (Layer("x", "input"), Layer("fc", "dense", ("x",), attrs={"activation": "relu"}))
    assert kinds(page(netfig.draw(Network(layers), view="snac"))) == ["input", "dense", "activation"]
    without = netfig.draw(Network(layers), view="snac", activations=False)
    assert kinds(page(without)) == ["input", "dense"]
    assert "Not drawn: activation" in without.description


def test_too_many_networks_for_the_page_give_a_warning(drawn):
    with pytest.warns(netfig.NetfigWarning, match="in tall"):
        assert len(page(drawn(*[SMALL] * 20)).of("network")) == 20


def test_names_must_match_the_networks(drawn):
    with pytest.raises(netfig.NetfigError, match="2 names for 1"):
        drawn(SMALL, options="names: [a, b]")


def test_a_plate_starts_with_its_block_though_the_stem_has_the_same_layers(drawn):
    conv = "conv(8) -> batchnorm"
    figure = drawn(f"input(8, 8, 8) -> {conv} -> relu -> (add({conv} -> relu -> {conv}) -> relu) * 5")
    assert "ReLU, 5 times (convolution" in figure.description


def test_minor_layers_give_way_to_keep_long_skips_in_one_row(drawn):
    text = "identity"
    for channels in (64, 32, 16, 8, 4):
        stage = f"(conv({channels}) -> batchnorm -> relu) * 2"
        text = f"{stage} -> concat(maxpool -> {text} -> upsample) -> {stage}"
    whole = page(drawn(f"input(1, 64, 64) -> {text}"))
    assert (len(whole.of("strip")), len(whole.of("skip"))) == (1, 5)
