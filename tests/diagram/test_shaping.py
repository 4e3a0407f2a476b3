"""Ports, sides, feedback arrows and the room for formulas and pictures, measured in the placed diagram."""

import pytest
from diagram.geometry import faults, overlap, segments
from edits.reading import SVG, compiled
from PIL import Image

from netfig.compiler.views.diagram import view
from netfig.renderers.formulas import runs
from netfig.renderers.math.layout import laid_out

MODEL = """
import torch
from torch import nn

class Layer(nn.Module):
    def __init__(self):
        super().__init__()
        self.q, self.kv, self.ff = nn.LayerNorm(16), nn.LayerNorm(16), nn.Linear(16, 16)
        self.cross = nn.MultiheadAttention(16, 2, batch_first=True)

    def forward(self, z, x):
        x = self.kv(x)
        z = z + self.cross(self.q(z), x, x)[0]
        return z + self.ff(z)

class Perceiver(nn.Module):
    def __init__(self):
        super().__init__()
        self.stem, self.head = nn.Linear(4, 16), nn.Linear(16, 3)
        self.pos, self.latents = nn.Parameter(torch.ones(9, 16)), nn.Parameter(torch.ones(5, 16))
        self.layers = nn.ModuleList(Layer() for _ in range(3))

    def forward(self, x):
        x, z = self.stem(x) + self.pos, self.latents.expand(len(x), -1, -1)
        for layer in self.layers:
            z = layer(z, x)
        return self.head(z)

class Seq2Seq(nn.Module):
    def __init__(self):
        super().__init__()
        self.read, self.write, self.head = nn.Embedding(9, 16), nn.Embedding(9, 16), nn.Linear(16, 9)
        self.pos = nn.Parameter(torch.ones(6, 16))
        self.encoder = nn.ModuleList(nn.TransformerEncoderLayer(16, 2, 8, batch_first=True) for _ in range(2))
        self.layers = nn.ModuleList(Layer() for _ in range(3))

    def forward(self, source, target):
        x, z = self.read(source) + self.pos, self.write(target)
        for layer in self.encoder:
            x = layer(x)
        for layer in self.layers:
            z = layer(z, x)
        return self.head(z)
"""
PERCEIVER = 'source net = torch("model.py:Perceiver", input: [2, 9, 4])'
SEQ2SEQ = 'source net = torch("model.py:Seq2Seq", input: {source: "1x6:int64", target: "1x4:int64"})'
CHAIN = "network net = input(3, 32, 32) -> conv(8, 3, name: a) -> conv(8, 5, name: b) -> conv(4, 1)"


@pytest.fixture
def drawn(project, monkeypatch):
    """The figure, with its overview's `pane` and its `placed` diagram."""
    (project / "model.py").write_text(MODEL)
    panes, composed = [], view.composed
    monkeypatch.setattr(view, "composed", lambda own, *rest: panes.append(own.main) or composed(own, *rest))

    def draw(source, options):
        figure = compiled(f"{source}\nview main = net | diagram({options})")
        figure.pane = panes.pop()
        figure.placed = figure.pane.placed
        assert not faults(figure.placed)
        return figure

    return draw


def middle(placed, key):
    return placed.box(key).x + placed.box(key).width / 2


def lines(placed, wanted):
    return [line for edge, own in placed.edges.items() if wanted(edge) for line in segments(own.route)]


def crosses(a, b):
    return any(
        v[0] == v[2] and h[1] == h[3] and h[0] < v[0] < h[2] and v[1] < h[1] < v[3]
        for v, h in ((a, b), (b, a))
    )


def test_latents_are_the_stream_and_cross_no_wire(drawn):
    placed = drawn(PERCEIVER, "direction: up, frames: Layer").placed
    assert "layers.0.kv" in placed.nodes
    assert middle(placed, "latents") == pytest.approx(middle(placed, "head"))
    others = lines(placed, lambda edge: edge.target == "layers.0.kv")
    assert not any(
        crosses(a, b) for a in lines(placed, lambda edge: edge.source == "latents") for b in others
    )


def test_ports_take_names(drawn):
    figure = drawn(PERCEIVER, 'insets: Layer, names: {Context: Sound, "Layer > input": State, Keys: K}')
    words = figure.words(figure.definitions["Layer"])
    assert "Sound" in words and "State" in words and "Context" not in figure.words()
    assert figure.warnings == [
        "`names` for 'Keys' has no effect: no inset or arrow of this figure has that port"
    ]


def test_an_arrows_words_can_be_replaced(drawn):
    source = """block Unit = conv(8, 3) -> conv(8, 1)
    network net = input(8, 8, 8) -> Unit * 3 -> gap"""
    options = "closed: Unit, nodes: loss, shapes: true, arrows: "
    assert "from each" in drawn(source, options + '"Unit -> loss"').words()
    words = drawn(source, options + "{from: Unit, to: loss, text: Taps}").words()
    assert "Taps" in words and "each" not in words
    placed = drawn(CHAIN, "shapes: true, arrows: {from: a, to: b, text: Maps}").placed
    assert [edge.label for edge in placed.edges if edge.source == "a"] == ["Maps"]


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_a_side_holds_within_a_second_tower(drawn, side, sign):
    figure = drawn(SEQ2SEQ, f"direction: up, side: {{pos: {side}}}")
    assert 0 < sign * (middle(figure.placed, "pos") - middle(figure.placed, "read")) < 60
    assert not figure.warnings


def test_a_side_on_the_main_line_warns(drawn):
    (warning,) = drawn(SEQ2SEQ, "direction: up, side: {write: right}").warnings
    assert "it is on the main line" in warning


@pytest.mark.parametrize(("side", "sign"), [("", 0), (", side: left", -1), (", side: right", 1)])
def test_a_feedback_arrow_keeps_clear_and_takes_its_side(drawn, side, sign):
    figure = drawn(SEQ2SEQ, f"direction: up, arrows: {{from: output, to: target, dashed: true{side}}}")
    placed = figure.placed
    own, others = lines(placed, lambda edge: edge.dashed), lines(placed, lambda edge: not edge.dashed)
    x, top, _, bottom = max(own, key=lambda line: line[3] - line[1])
    # The encoder's wire comes from the left.
    assert sum(crosses(a, b) for a in own for b in others) <= (sign < 0)
    assert not any(
        overlap((x - 4, top + 4, x + 4, bottom - 4), line) for line in others if line[0] == line[2]
    )
    assert sign * (x - middle(placed, "head")) >= 0 and not figure.warnings


def test_a_side_for_a_straight_arrow_warns(drawn):
    (warning,) = drawn(CHAIN, "arrows: {from: a, to: b, side: left}").warnings
    assert "`side` has no effect" in warning


def test_a_box_holds_a_formulas_height_and_depth(drawn):
    figure = drawn(CHAIN, r'direction: up, names: {a: "$\sum_{t_j} \frac{x^{2^k}}{y_{q_j}}$"}')
    (line,) = figure.pane.lettering.words["a"].name
    (formula,) = (run for run in runs(line) if not isinstance(run, str))
    ys = [y for command in laid_out(formula.tree).outline for y in command[2::2]]
    ink = (max(ys) - min(ys)) * figure.pane.lettering.font.size
    assert figure.placed.box("a").height >= ink + 2 * figure.pane.lettering.density.margin.height


@pytest.mark.parametrize("pixels", [(300, 100), (50, 200)])
def test_a_sample_fills_the_box_that_its_arrow_leaves(drawn, project, pixels):
    Image.new("RGB", pixels).save(project / "sample.png")
    figure = drawn(CHAIN, 'samples: {input: "sample.png"}')
    (image,) = figure.root.iter(f"{SVG}image")
    box = figure.placed.box("input")
    assert box.width / box.height == pytest.approx(pixels[0] / pixels[1])
    assert (float(image.get("width")), float(image.get("height"))) == pytest.approx(
        (box.width, box.height), abs=0.01
    )


@pytest.mark.parametrize("width", [280, 290])
def test_a_last_box_is_not_alone_in_its_row(drawn, width):
    tower = "input(3, 32, 32) -> conv(8, {}) -> maxpool -> conv(16, 3) -> gap -> dense(8)"
    source = f"network net = concat({tower.format(3)}, {tower.format(5)}) as both -> dense(2, name: head)"
    options = "direction: right, detail: layers, names: {conv: C, pool: P, dense: W}"
    placed = drawn(source, f"{options}, width: {width}pt").placed
    assert all(placed.box(edge.source).right < placed.box(edge.target).x for edge in placed.edges)
