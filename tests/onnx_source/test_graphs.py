"""Graphs written node by node, against onnx's reference evaluator."""

import numpy as np
import pytest
from onnx_source.graphs import evaluated, inner, kinds, model_of

from netfig.compiler.operator import StepError
from netfig.compiler.sources.onnx.live import read_model

WEIGHTS = {
    "filters": (6, 4, 3, 3),
    "single": (4, 1, 3, 3),
    "up": (4, 2, 3, 3),
    "matrix": (10, 7),
    "four": (4,),
    "positive": np.array([1, 2, 3, 4], np.float32),
    "half": np.array([1, 1, 0.5, 0.5], np.float32),
    "twice": np.array([1, 1, 2, 2], np.float32),
    **{f"i{n}".replace("-", "_"): np.array([n]) for n in (-1, 0, 1, 2, 3, 99)},
    "pads": np.array([0, 0, 1, 2, 0, 0, 3, 4]),
    "keep": np.array([0, -1, 5]),
    "space": np.array([2, 3]),
    "times": np.array([1, 2, 1, 3]),
}
NODES = [
    ("Conv(x, filters)", "conv", 216),
    ("Conv<strides=[2,3], pads=[1,0,2,1], dilations=[2,1]>(x, filters)", "conv", 216),
    ('Conv<strides=[2,4], auto_pad="SAME_UPPER">(x, filters)', "conv", 216),
    ("Conv<group=4>(x, single, four)", "conv", 40),
    ("ConvTranspose<strides=[2,2], pads=[1,1,1,1], output_padding=[1,0]>(x, up)", "deconv", 72),
    ("MaxPool<kernel_shape=[3,3], strides=[2,2], ceil_mode=1>(x)", "pool", 0),
    ("AveragePool<kernel_shape=[2,3], strides=[2,2]>(x)", "pool", 0),
    ("GlobalAveragePool(x)", "pool", 0),
    ("ReduceMean<keepdims=0>(x, space)", "pool", 0),
    ("ReduceSum(x, i1)", "reduce", 0),
    ("BatchNormalization(x, four, positive, four, positive)", "norm", 8),
    ("MatMul(x, matrix)", "dense", 70),
    ("PRelu(x, slope)", "activation", 10),
    ("Resize(x, , twice)", "upsample", 0),
    ("Resize(x, , half)", "custom", 0),
    ("DepthToSpace<blocksize=2>(x)", "upsample", 0),
    ("Pad(x, pads)", "pad", 0),
    ("Slice(x, i1, i99, i2, i3)", "slice", 0),
    ("Slice(x, i_1, i0, i3, i_1)", "slice", 0),
    ("Gather<axis=1>(x, space)", "slice", 0),
    ("Reshape(x, keep)", "reshape", 0),
    ("Flatten<axis=2>(x)", "reshape", 0),
    ("Transpose<perm=[0,2,3,1]>(x)", "reshape", 0),
    ("Unsqueeze(x, i_1)", "reshape", 0),
    ("Tile(x, times)", "reshape", 0),
    ("Softmax(x)", "activation", 0),
]


@pytest.mark.parametrize(("node", "kind", "params"), NODES)
def test_a_node_has_the_shape_of_a_real_run(node, kind, params):
    model = model_of(f"g (float[2,4,9,10] x) => (y) {{ y = {node} }}", slope=(10,), **WEIGHTS)
    (layer,) = inner(read_model(model))
    assert (layer.kind, layer.shape, layer.params) == (kind, evaluated(model)["y"], params)


OPEN = """g (float[N,4,H,W] x) => (y) {
    a = Conv<pads=[1,1,1,1]>(x, filters)
    b = MaxPool<kernel_shape=[2,2], strides=[2,2]>(a)
    c = GlobalAveragePool(b)
    size = Shape(c)
    n = Slice(size, i0, i1)
    target = Concat<axis=0>(n, i_1)
    y = Reshape(c, target)
}"""


def test_symbols_are_carried_through_and_shape_plumbing_is_no_layer():
    network = read_model(model_of(OPEN, **WEIGHTS))
    assert [(layer.kind, layer.shape) for layer in inner(network)] == [
        ("conv", ("N", 6, "H", "W")),
        ("pool", ("N", 6, "H/2", "W/2")),
        ("pool", ("N", 6, 1, 1)),
        ("reshape", ("N", 6)),
    ]
    assert [layer.inputs for layer in network.layers[1:]] == [(each.id,) for each in network.layers[:-1]]


@pytest.mark.parametrize("given", ["3x4x11x8", {"x": [3, 4, 11, 8]}, {"N": 3, "H": 11, "W": 8}])
def test_input_fixes_the_symbols(given):
    model = model_of(OPEN, **WEIGHTS)
    real, layers = evaluated(model, N=3, H=11, W=8), inner(read_model(model, given))
    assert [layer.shape for layer in layers] == [real[name] for name in "abcy"]
    assert layers[0].flops == 2 * 216 * 11 * 8


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 3, 8, 8], "is N×4×H×W in the file, so it cannot be 1×3×8×8"),
        ([4, 8, 8], "cannot be 4×8×8"),
        ({"height": 8}, "no input or symbolic size named 'height'"),
        ({"x": [1, 4, 8, 8], "H": 9}, "'H' is given as both 8 and 9"),
        ([[1, 4, 8, 8], [1, 2]], "2 inputs are given, but the model has 1"),
    ],
)
def test_an_input_that_does_not_fit_is_explained(given, message):
    with pytest.raises(StepError, match=message) as error:
        read_model(model_of(OPEN, **WEIGHTS), given)
    assert error.value.option == "input"


NUMBERS = {
    name: np.array(value, np.float32)
    for name, value in {"one": 1, "two": 2, "three": 3, "six": 6, "zero": 0, "p5": 0.5, "eps": 1e-5}.items()
} | {"root2": np.array(2**0.5, np.float32), "last": np.array([-1]), "scale": (8,), "shift": (8,)}


@pytest.mark.parametrize(
    ("nodes", "kind", "function", "params"),
    [
        ("s = Sigmoid(x) y = Mul(x, s)", "activation", "silu", 0),
        (
            "a = Div(x, root2) b = Erf(a) c = Add(b, one) d = Mul(x, c) y = Mul(d, p5)",
            "activation",
            "gelu",
            0,
        ),
        ("a = Softplus(x) b = Tanh(a) y = Mul(b, x)", "activation", "mish", 0),
        ("y = Clip(x, zero, six)", "activation", "relu6", 0),
        (
            "a = Add(x, three) b = Clip(a, zero, six) c = Mul(x, b) y = Div(c, six)",
            "activation",
            "hardswish",
            0,
        ),
        (
            "m = ReduceMean(x, last) c = Sub(x, m) s = Pow(c, two) v = ReduceMean(s, last) e = Add(v, eps) "
            "r = Sqrt(e) n = Div(c, r) k = Mul(n, scale) y = Add(k, shift)",
            "norm",
            "layer",
            16,
        ),
        (
            "s = Mul(x, x) v = ReduceMean(s, last) e = Add(v, eps) r = Sqrt(e) i = Reciprocal(r) "
            "n = Mul(x, i) y = Mul(scale, n)",
            "norm",
            "rms",
            8,
        ),
    ],
)
def test_a_decomposed_norm_or_activation_is_one_layer(nodes, kind, function, params):
    (layer,) = inner(read_model(model_of(f"g (float[1,5,8] x) => (y) {{ {nodes} }}", **NUMBERS)))
    assert (layer.kind, layer.attrs["function"], layer.params) == (kind, function, params)


@pytest.mark.parametrize(
    "graph",
    [
        "g (float[1,8] x) => (y) { s = Tanh(x) y = Mul(x, s) }",
        "g (float[1,8] x) => (y, s) { s = Sigmoid(x) y = Mul(x, s) }",
        "g (float[1,8] x, float[1,8] z) => (y) { s = Sigmoid(z) y = Mul(x, s) }",
    ],
)
def test_what_only_resembles_an_activation_is_left_apart(graph):
    assert len(inner(read_model(model_of(graph)))) == 2


def test_constants_casts_and_dead_ends_are_folded_away_and_a_bias_joins_its_product():
    text = """g (float[1,10] x) => (y) {
        same = Identity(x)
        low = Cast<to=10>(same)
        turned = Transpose(stored)
        w = Cast<to=10>(turned)
        unread = Relu(x)
        product = MatMul(low, w)
        y = Add(product, bias)
    }"""
    network = read_model(model_of(text, stored=(7, 10), bias=(7,)))
    assert [(each.kind, each.params, each.inputs) for each in inner(network)] == [("dense", 77, ("x",))]


def test_a_quantised_layer_is_the_layer_that_it_stands_for():
    text = """g (float[1,10] x) => (y) {
        q = QuantizeLinear(x, step) d = DequantizeLinear(q, step) w = DequantizeLinear(packed, step)
        y = MatMul(d, w)
    }"""
    packed = np.arange(70, dtype=np.int8).reshape(10, 7)
    network = read_model(model_of(text, packed=packed, step=np.array(0.1, np.float32)))
    assert (kinds(network), network.params) == (["dense"], 70)


def test_a_fused_operator_is_taken_apart():
    text = """g (float[1,5,8] x) => (y) {
        a = MatMul(x, w) y = com.microsoft.SkipLayerNormalization(a, x, scale, shift)
    }"""
    network = read_model(model_of(text, w=(8, 8), scale=(8,), shift=(8,)))
    assert (kinds(network), network.params) == (["dense", "add", "norm"], 80)


def test_a_function_is_a_module_and_shared_weights_count_once():
    text = """g (float[1,8] x) => (y) { a = mine.Block(x, w) y = mine.Block(a, w) }
    <domain: "mine", opset_import: ["" : 18]>
    Block (x, w) => (y) { a = MatMul(x, w) b = Relu(a) y = Add(x, b) }"""
    network = read_model(model_of(text, w=(8, 8)))
    assert kinds(network) == ["dense", "activation", "add"] * 2
    assert ([module.cls for module in network.modules], network.params) == (["Block", "Block"], 64)


BRANCHES = """y = If(choice) <
    then_branch = a () => (float[1,8] p) { p = Relu(x) },
    else_branch = b () => (float[1,8] q) { q = Tanh(x) }>"""


def test_a_branch_is_decided_where_it_can_be():
    fixed = read_model(model_of(f"g (float[1,8] x) => (y) {{ {BRANCHES} }}", choice=np.array(False)))
    assert ([layer.op for layer in inner(fixed)], fixed.notes) == (["Tanh"], ())
    free = read_model(model_of(f"g (float[1,8] x, bool choice) => (y) {{ {BRANCHES} }}"))
    assert [layer.op for layer in inner(free)] == ["Relu", "Tanh", "If"]
    assert free.layers[-1].shape == (1, 8) and "both are drawn" in free.notes[0]


def test_a_loop_is_drawn_once_with_its_count():
    text = """g (float[1,8] x) => (y) {
        y = Loop(steps, go, x) <body = b (int64 i, bool c, float[1,8] h) => (bool d, float[1,8] n) {
            d = Identity(c) n = MatMul(h, w) }>
    }"""
    network = read_model(model_of(text, w=(8, 8), steps=np.array(5), go=np.array(True)))
    assert [layer.flops for layer in network.layers if layer.kind == "dense"] == [5 * 2 * 64]
    assert "runs 5 times" in network.notes[0]


def test_an_unknown_operator_goes_under_its_own_name():
    (layer,) = inner(read_model(model_of("g (float[1,8] x) => (float[1,3] y) { y = mine.Warp(x) }")))
    assert (layer.kind, layer.op, layer.shape) == ("custom", "Warp", (1, 3))


def test_a_mismatch_names_the_node_and_both_shapes():
    with pytest.warns(UserWarning, match="MatMul node cannot take 1×8 and 10×7"):
        read_model(model_of("g (float[1,8] x) => (y) { y = MatMul(x, matrix) }", **WEIGHTS))


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("y = Relu(absent)", "reads 'absent', which nothing makes"),
        ("a = Add(x, y) y = Relu(a)", "has a cycle"),
        ("a = Relu(x)", "no node makes the output 'y'"),
        ("y = Conv(x)", "too few inputs"),
        ("y = Shape(x)", "no output of the model depends on an input"),
    ],
)
def test_a_broken_graph_is_refused(nodes, message):
    with pytest.raises(StepError, match=message):
        read_model(model_of(f"g (float[1,8] x) => (y) {{ {nodes} }}"))
