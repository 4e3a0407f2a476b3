"""Rules for dense layers, embeddings, norms, activations, dropout, reshaping and merging."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from ...shapes.axes import OPEN, without
from ...shapes.operations import broadcast, concatenated, einsum_sizes, replaced, reshaped
from ...shapes.sizes import ShapeError, as_tuple, product
from .call import Call, Result, Rules, count, each, known, listed, unchanged
from .weights import snake_case

_SPELLINGS = {
    "swish": "silu",
    "hard_silu": "hardswish",
    "hard_swish": "hardswish",
    "hard_sigmoid": "hardsigmoid",
    "hard_tanh": "hardtanh",
}


def activation_name(value: Any) -> str | None:
    """Keras saves an activation as a name, as a function or as a whole layer. None is the identity."""
    if isinstance(value, dict):
        inner = value.get("config")
        value = inner if isinstance(inner, str) else value.get("class_name")
        value = inner.get("activation") if value == "Activation" and isinstance(inner, dict) else value
    if not isinstance(value, str) or value == "linear":
        return None
    name = snake_case(value.rpartition(">")[2].rpartition(".")[2].replace("ReLU", "Relu"))
    name = {"p_relu": "prelu", "s_relu": "srelu", "softmax_v2": "softmax"}.get(name, name)
    return _SPELLINGS.get(name, name)


def _dense(call: Call, out: Result) -> None:
    units = call.config["units"]
    *rest, features = call.shape
    out.shapes, out.makes = [(*rest, units)], OPEN * len(rest) + "c"
    out.reads = "bc" if len(rest) == 1 else ""
    copies = call.config.get("nb_feature", 1)  # MaxoutDense
    weights = known(features) * units * copies
    out.bias = call.bias(units * copies)
    out.params = weights + out.bias
    call.adapt(out, known(features), units)
    out.flops = 2 * weights * count(rest[1:])


def _highway(call: Call, out: Result) -> None:
    unchanged(call, out)
    size = known(call.shape[-1])
    out.params, out.flops = 2 * (size * size + call.bias(size)), 4 * size * size


def _einsum_dense(call: Call, out: Result) -> None:
    equation = call.config["equation"].replace(" ", "")
    _, kernel, _ = re.split(",|->", equation)
    sizes, result = einsum_sizes(equation, [call.shape])
    letters, stated = [each for each in result if each.isalpha()], listed(call.config["output_shape"])
    # The stated shape leaves out the batch and whatever "..." stands for, so it lines up at the end.
    sizes = dict(zip(reversed(letters), reversed(stated))) | sizes
    sizes |= {x: size for x, size in zip(reversed(letters), reversed(stated)) if sizes[x] is None}
    shape = tuple(sizes[letter] for letter in result)
    out.shapes, out.makes = [shape], OPEN * (len(shape) - 1) + "c"
    out.carry = [(0, 0)] if len(shape) != len(call.shape) else None
    weights = [sizes[letter] for letter in kernel]
    bias = call.config.get("bias_axes")
    out.bias = count(sizes[letter] for letter in bias) if bias else 0
    out.params = count(weights) + out.bias
    call.adapt(out, count(weights[:-1]), known(weights[-1]))
    out.flops = 2 * count(shape[1:]) * count(sizes[letter] for letter in kernel if letter not in result)


def _embedding(call: Call, out: Result) -> None:
    rows, width = known(call.config["input_dim"]), known(call.config["output_dim"])
    tables = 1 if call.config.get("tie_weights", True) else 2
    out.params = rows * width * tables
    call.adapt(out, rows, width)
    if call.argument(1, "reverse"):
        out.adapter = None
        if tables == 1:
            out.attrs["tied"] = True
        out.kind, out.shapes = "dense", [(*call.shape[:-1], rows)]
        return
    out.shapes = [(*call.shape, width)]
    out.reads = ("b" + "?" * (len(call.shape) - 2) + "t")[: len(call.shape)]
    out.makes, out.carry = OPEN * len(call.shape) + "c", [(axis, axis) for axis in range(len(call.shape))]


def _constant(call: Call, out: Result) -> None:
    """What a subclass feeds to a layer in place of data. With one axis, that is a range of positions."""
    if call.args:
        raise TypeError("a layer of the user's that has the same name")
    out.makes = "t"


def _norm(call: Call, out: Result) -> None:
    config = call.config
    function = call.cls.lower().removeprefix("sync").partition("normalization")[0]
    out.attrs["function"] = function
    if function == "group":
        out.attrs["groups"] = config["groups"]
    unchanged(call, out)
    if function == "unit":
        out.params = 0
        return
    vectors = 1 if function == "rms" or config.get("rms_scaling") else 0
    vectors = vectors or bool(config.get("scale", True)) + bool(config.get("center", True))
    # Keras counts the moving mean and variance among the parameters.
    moving = 0 if function != "batch" else 5 if config.get("renorm") else 2
    # Keras 1 ignored the axis in its sample-wise mode.
    axes = listed(config["axis"] if config.get("mode") != 1 else -1)
    size = count(call.shape[axis] for axis in axes if axis is not None)
    out.params, out.state = (vectors + moving) * size, moving * size


def _activation(call: Call, out: Result) -> None:
    config = call.config
    name = activation_name(config["activation"] if call.cls == "Activation" else call.cls)
    if name == "relu" and config.get("negative_slope"):
        name = "leaky_relu"
    elif name == "relu" and config.get("max_value") == 6:
        name = "relu6"
    out.attrs["function"] = name or "linear"
    vectors = {"PReLU": 1, "ParametricSoftplus": 2, "SReLU": 4}.get(call.cls, 0)
    out.params = None if vectors else 0
    unchanged(call, out)
    if name == "glu":
        out.shapes = [(*call.shape[:-1], known(call.shape[-1]) // 2)]
    if vectors:
        shared = {axis % len(call.shape) for axis in listed(config.get("shared_axes") or [])}
        out.params = vectors * count(size for axis, size in enumerate(call.shape) if axis not in {0, *shared})


def _dropout(call: Call, out: Result) -> None:
    rate = call.config["drop_path_rate"] if call.cls == "StochasticDepth" else call.config.get("rate")
    if isinstance(rate, int | float) and math.isfinite(rate):
        out.attrs["rate"] = round(rate, 6)
    if call.cls == "GaussianNoise":
        out.title("Gaussian noise")
    unchanged(call, out)


def _flatten(call: Call, out: Result) -> None:
    out.shapes, out.makes = [(call.shape[0], product(*call.shape[1:]))], "bc"
    out.carry = []


def _reshape(call: Call, out: Result) -> None:
    out.shapes = [(call.shape[0], *reshaped(call.shape[1:], call.config["target_shape"]))]
    out.regroups = True


def transpose(call: Call, out: Result, order: Sequence[int]) -> None:
    if len(order) != len(call.shape):
        raise ShapeError(f"orders {len(order)} axes, but is given {as_tuple(call.shape)}")
    out.shapes = [tuple(call.shape[axis] for axis in order)]
    out.carry = [(axis % len(order), place) for place, axis in enumerate(order)]


def _permute(call: Call, out: Result) -> None:
    transpose(call, out, [0, *call.config["dims"]])


def _repeat(call: Call, out: Result) -> None:
    out.shapes, out.makes, out.carry = [(call.shape[0], call.config["n"], call.shape[-1])], "btc", []


def _merge(call: Call, out: Result) -> None:
    if call.cls in ("Subtract", "Average", "Maximum", "Minimum"):
        out.attrs["function"] = call.cls.lower()
    # Merge layers, unlike operations, keep the batch first and broadcast the rest.
    try:
        rest = broadcast([shape[1:] for shape in call.shapes])
    except ShapeError:
        raise ShapeError(f"cannot combine {' with '.join(map(as_tuple, call.shapes))}") from None
    out.shapes = [(call.shape[0], *rest)]


def _concatenate(call: Call, out: Result) -> None:
    out.shapes = [concatenated(call.shapes, call.config.get("axis", -1), any_batch=True)]


def _dot(call: Call, out: Result) -> None:
    if call.config.get("normalize"):
        out.title("Cosine similarity")
    left, right = call.shapes[:2]
    first, second = (axis % len(shape) for axis, shape in zip(listed(call.config["axes"], 2), (left, right)))
    if None not in (left[first], right[second]) and left[first] != right[second]:
        raise ShapeError(f"cannot multiply {as_tuple(left)} by {as_tuple(right)}")
    shape = replaced(left, first) + right[1:second] + right[second + 1 :]
    out.shapes, out.carry = [shape if len(shape) > 1 else (*shape, 1)], without(len(left), [first])
    out.flops = 2 * count([*shape[1:], left[first]])


def _layer_scale(call: Call, out: Result) -> None:
    out.params = call.config["projection_dim"]
    unchanged(call, out)


def _scaled_add(call: Call, out: Result) -> None:
    out.attrs["scale"] = call.config["scale"]
    out.shapes = [broadcast(call.shapes)]


RULES: Rules = {
    **each("dense", _dense, "Dense TernaryDense TimeDistributedDense MaxoutDense"),
    "Highway": ("dense", _highway),
    "EinsumDense": ("dense", _einsum_dense),
    **each("embedding", _embedding, "Embedding ReversibleEmbedding"),
    **{f"{name}Normalization": ("norm", _norm) for name in ("Batch", "SyncBatch", "Layer", "Group", "RMS")},
    **each("norm", _norm, "UnitNormalization BatchNormalizationV1"),
    **each("activation", _activation, "Activation ReLU LeakyReLU PReLU ELU ThresholdedReLU Softmax"),
    **each("activation", _activation, "SReLU ParametricSoftplus"),
    **each("dropout", _dropout, "Dropout AlphaDropout GaussianDropout GaussianNoise"),
    **each("dropout", _dropout, "SpatialDropout1D SpatialDropout2D SpatialDropout3D"),
    **each("reshape", unchanged, "Identity ActivityRegularization Layer"),
    "Constant": ("math", _constant),
    "Masking": ("math", unchanged),
    "Flatten": ("reshape", _flatten),
    "Reshape": ("reshape", _reshape),
    "Permute": ("reshape", _permute),
    "RepeatVector": ("reshape", _repeat),
    **each("add", _merge, "Add Subtract Average Maximum Minimum"),
    "Multiply": ("multiply", _merge),
    "Concatenate": ("concat", _concatenate),
    "Dot": ("matmul", _dot),
    # Keras ships these three with its applications.
    "StochasticDepth": ("dropout", _dropout),
    "LayerScale": ("math", _layer_scale),
    "CustomScaleLayer": ("add", _scaled_add),
}
