"""The shapes that show data and parts, and rails, read back from the SVG."""

import base64
import io

import pytest
from diagram.geometry import faults
from diagram.test_defaults import written
from diagram.test_view import fitted
from edits.reading import SVG, Read, compiled
from PIL import Image

import netfig

VIT = """
block Layer = add(layernorm -> attention(2))
source net = input(3, {size}) -> patch_embedding(8, 4) -> {tokens} positions as placed -> Layer * 2 -> first
"""
TOWERS = """
network net = (input(8, name: picture) -> dense(4) as left, input(6, name: words) -> dense(4) as right)
  -> multiply as pairs -> output("scores")
"""
U = """
block Res(t, c) = conv(c, 3) -> modulate(t) -> conv(c, 3)
block Down(t, c) = maxpool -> Res(t, c) -> conv(c, 1) -> Res(t, c) -> conv(c, 1)
block Up(t, skip, c) = upsample -> concat(identity, skip) -> Res(t, c)
network net {
  t = input(1, name: step) -> dense(16) -> dense(16, name: time)
  input(3, 32, 32) -> Res(t, 8) as a -> Down(t, 16) as b -> Down(t, 32) as c -> Down(t, 64)
  Up(t, c, 32) -> Up(t, b, 16) -> Up(t, a, 8) -> conv(3, 1)
}
"""


def texts(group):
    return [own.text for own in group.iter(f"{SVG}text")]


def pictures(group):
    uris = (next(v for k, v in own.attrib.items() if k.endswith("href")) for own in group.iter(f"{SVG}image"))
    return [Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("RGB") for uri in uris]


def test_each_patch_in_the_row_is_the_part_of_the_picture_that_its_number_says(project):
    picture = Image.new("RGB", (6, 4))
    picture.putdata([(10 * number, 0, 0) for number in range(24)])
    picture.save(project / "numbers.png")
    view = 'view main = net | diagram(samples: {input: "numbers.png"}, looks: {input: patches})'
    figure = compiled(VIT.format(size="16, 24", tokens="") + view)
    (glyph,) = (own for own in figure.of("glyph") if own.get("data-form") == "pictogram")
    numbers = [int(text) for text in texts(glyph) if text != "…"]
    whole, *patches = pictures(glyph)
    assert (numbers[0], numbers[-1], len(numbers)) == (1, 24, len(patches))
    assert [1 + round(own.getpixel((24, 24))[0] / 10) for own in patches] == numbers
    assert (
        whole.width / whole.height == pytest.approx(1.5, abs=0.01) and "24 patches of 4×4" in figure.words()
    )


@pytest.mark.parametrize(
    ("tokens", "row"),
    [("", "1 2 3 4"), ("class_token ->", "0* 1 2 3 4"), ("class_token(2) ->", "1* 2* 3 4 5 6")],
)
def test_a_sequence_has_its_true_length_and_marks_the_learned_tokens(tokens, row):
    view = "view main = net | diagram(looks: {placed: sequence})"
    figure = compiled(VIT.format(size="8, 8", tokens=tokens) + view)
    (glyph,) = (own for own in figure.of("glyph") if own.get("data-form") == "pictogram")
    assert texts(glyph) == row.split() and ("* class token" in figure.words()) == bool(tokens)


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ("diagram(looks: {input: patches})", "no layer cuts"),
        ("diagram(looks: {conv: sequence})", "gives no sequence"),
        ("diagram(looks: {conv: {letters: [I, T]}})", "needs `shape: grid`"),
        ("net2vis(looks: {conv: grid})", "only `diagram` draws"),
    ],
)
def test_a_shape_that_would_be_false_is_an_error(view, message):
    with pytest.raises(netfig.NetfigError, match=message):
        compiled(
            f"source net = input(3, 8, 8) -> conv(4, 3) -> flatten -> dense(2)\nview main = net | {view}"
        )


@pytest.mark.parametrize("direction", ["right", "left", "up", "down"])
@pytest.mark.parametrize(
    ("main", "front", "side"), [("picture", "left", "right"), ("words", "right", "left")]
)
def test_each_input_of_a_grid_comes_in_at_its_own_header(direction, main, front, side):
    looks = {"pairs": {"shape": "grid", "letters": ["I", "T"]}}
    _, best = fitted(written(TOWERS), direction=direction, main=main, looks=looks, side={side: "right"})
    placed, sketch = best.main.placed, best.main.sketch
    box = placed.nodes["pairs"].box
    tips = {edge.source: own.route[-1] for edge, own in placed.edges.items() if edge.target == "pairs"}
    along = {"right": box.x, "left": box.right, "down": box.y, "up": box.bottom}[direction]
    axis = int(direction in ("up", "down"))
    assert tips[front][axis] == pytest.approx(along)
    assert tips[side][1 - axis] == pytest.approx(box.x if axis else box.y)
    assert sketch.looks["pairs"].pictogram.sources == (sketch.looks[front], sketch.looks[side])


def test_a_graph_shows_what_each_layer_does_on_it():
    spec = """network net {
      edges = input(2, E, name: edges)
      input(N, 9, name: atoms) -> message_passing(edges) -> graph_pool -> dense(1)
    }"""
    looks = dict.fromkeys(["atoms", "edges", "message_passing", "graph_pool"], "graph")
    drawn = fitted(written(spec), looks=looks)[1].main.sketch.looks.values()
    assert [own.pictogram.shows for own in drawn if own.pictogram] == [
        "edges",
        "nodes",
        "messages",
        "pooling",
    ]


def test_a_box_lists_its_parts_in_order_and_they_keep_their_insets():
    figure = compiled(U + "view main = net | diagram(looks: {Down: parts}, insets: Res, names: {pool: Pool})")
    rows = [texts(own) for own in figure.of("glyph") if own.get("data-name") == "Down"]
    assert [row[2:] for row in rows] == 3 * [["×2", "Pool", "Res", "Conv 1×1"]]
    assert "Res" in figure.definitions and "Down" not in figure.definitions and not figure.warnings


def test_a_closed_part_counts_the_parameters_of_every_repeat():
    figure = compiled(U + "view main = net | diagram(looks: {Down: parts, Up: parts}, closed: Res)")
    network = written(U)
    blocks = {own.id for own in network.modules if own.cls == "Res"}
    params = sum(own.params for own in network.layers if own.module in blocks)
    assert figure.facts["closed"] == {"Res": params}


def test_a_block_with_a_skip_is_not_drawn_as_a_row():
    spec = "block Res = add(conv(3, 3) -> conv(3, 1))\nsource net = input(3, 8, 8) -> Res -> pool -> Res\n"
    figure = compiled(spec.replace("pool", "maxpool") + "view main = net | diagram(looks: {Res: parts})")
    assert not figure.of("part") and "Res" in figure.definitions and figure.facts["complete"]
    assert figure.warnings == ["“Res” cannot show its parts: they do not simply follow each other"]


@pytest.mark.parametrize("direction", ["down", "up"])
def test_a_condition_of_a_u_runs_round_it_and_reaches_each_reader(direction):
    _, best = fitted(written(U), direction=direction, closed=["Down", "Up", "Res"])
    placed, sketch = best.main.placed, best.main.sketch
    (source,) = sketch.hints.rails
    taps = {edge.target: own.route[-1] for edge, own in placed.edges.items() if edge.source == source}
    assert sorted(sketch.looks[key].name for key in taps) == [*3 * ["Down"], "Res", *3 * ["Up"]]
    for key, tip in taps.items():
        box = placed.nodes[key].box
        assert tip.x == pytest.approx(box.right if sketch.looks[key].name == "Up" else box.x)
    assert not faults(placed) and not placed.faults


def test_forms_that_are_set_apart_have_an_inset_each():
    spec = """
    block Res(c, skip = identity) = (conv(c, 3) -> conv(c, 3), skip) -> add
    source net = input(8, 16, 16) -> Res(8) -> maxpool -> Res(16, conv(16, 1)) -> maxpool -> Res(16)
    view main = net | diagram(insets: Res"""
    together, apart = compiled(spec + ")"), compiled(spec + ", apart: Res)")
    assert len(together.definitions) == 1 and "dashed" in together.words()
    assert len(apart.definitions) == 2 and "dashed" not in apart.words() and apart.facts["complete"]


def test_like_stacks_of_maps_share_one_caption():
    spec = "source net = input(3, 64, 64) -> (conv(c, 3, stride: 2) for c in [4, 8, 16]) -> conv(2, 1)\n"
    figure = compiled(spec + "view main = net | diagram(maps: true)")
    assert [own.get("data-name") for own in figure.of("remark")] == ["Conv 3×3, stride 2"]
    assert all(size in figure.words() for size in ("32×32×4", "16×16×8", "8×8×16", "Conv 1×1"))


def test_the_last_line_leaves_out_what_only_moves_values():
    spec = "source net = input(3, 8, 8) -> conv(4, 3) -> relu -> flatten -> dense(2)\n"
    figure = compiled(spec + "view main = net | diagram(hide: activation)")
    assert figure.words().endswith("Not drawn: ReLU.") and "reshape" in figure.facts["hidden"]


def test_a_small_diagram_grows_to_fill_a_slide():
    def sizes(options):
        spec = f"source net = input(8) -> dense(4)\nview main = net | diagram(venue: slides{options})"
        figure = netfig.compile(spec)
        assert figure.facts["fits"]
        return max(float(own.get("font-size")) for own in Read(figure).root.iter(f"{SVG}text"))

    assert (sizes(""), sizes(", theme: {font_size: 16}")) == (28, 16)


def test_shorter_names_leave_room_for_wider_spacing():
    layers = " -> ".join(f'custom("Long-named step {number}")' for number in range(7))
    network = written(f"network net = input(8) -> {layers}")
    long = fitted(network, direction="right")[1]
    short = fitted(network, direction="right", names={"custom": "f"})[1]
    assert short.candidate.density.cost < long.candidate.density.cost
