"""Rules for plain functions in a model: `keras.ops` in Keras 3, TensorFlow's own in Keras 2."""

from __future__ import annotations

import operator
import re
from typing import Any

from ...shapes.axes import OPEN, image_axes, without
from ...shapes.operations import broadcast, einsum_sizes, multiplied, reduced
from ...shapes.sizes import product
from . import rearranging
from .call import Call, Result, Rules, Tensor, UnknownSize, each, known, listed, operand_shape, unchanged
from .core import activation_name
from .model import Constant, Weight, leaves
from .weights import snake_case


def operation_name(cls: str) -> str:
    """One spelling for "math.reduce_mean", "__operators__.add", "AddV2" and "GetItem"."""
    return re.sub(r"^reduce_|_v\d$", "", snake_case(cls.rpartition(".")[2])).replace("_", "")


def on_sizes(name: str, call: Call) -> Any:
    """The value of an operation whose operands are sizes or constants, or None if it is not known."""
    first, second = call.argument(0, "x", "tensor"), call.argument(1, "y", "slice_spec")
    arithmetic = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
    if name == "shape" and isinstance(first, Tensor):
        return None if first.shape is None else list(first.shape)
    if name == "getitem" and isinstance(first, list) and isinstance(second, int) and second < len(first):
        return first[second]
    if name == "getitem" and isinstance(first, list) and isinstance(second, dict):
        return first[second.get("start") : second.get("stop") : second.get("step")]
    if isinstance(first, int) and isinstance(second, int):
        if name == "floordiv" and second:
            return first // second
        return arithmetic[name](first, second) if name in arithmetic else None
    return first if name in ("cast", "stack", "pack", "converttotensor") else None


def _operands(call: Call) -> list[Any]:
    named = ("x", "y", "x1", "x2", "a", "b", "bias")
    return [*call.args, *(value for name, value in call.kwargs.items() if name in named)]


def _elementwise(call: Call, out: Result) -> None:
    out.shapes = [broadcast([*map(operand_shape, _operands(call)), *call.shapes])]


def _additive(call: Call, out: Result) -> None:
    name = {"sub": "subtract"}.get(call.cls, call.cls)
    if name in ("subtract", "maximum", "minimum"):
        out.attrs["function"] = name
    out.shapes = [broadcast(call.shapes)] if call.cls == "addn" else []
    if not out.shapes:
        _elementwise(call, out)


def _divide(call: Call, out: Result) -> None:
    if len(call.tensors) > 1:
        out.kind, out.attrs["function"] = "multiply", "divide"
    _elementwise(call, out)


def _one_hot(call: Call, out: Result) -> None:
    out.title("One-hot")


def _activation(call: Call, out: Result) -> None:
    out.attrs["function"] = activation_name(_ACTIVATIONS[call.cls])
    unchanged(call, out)


def _norm(call: Call, out: Result) -> None:
    out.attrs["function"] = next((f for f in ("batch", "layer", "rms", "local") if f in call.cls), "unit")
    unchanged(call, out)


def _graph_flag(call: Call, name: str) -> Any:
    return call.config.get("node_def", {}).get("attr", {}).get(name, {}).get("b")


def _reduce(call: Call, out: Result) -> None:
    out.attrs["function"] = function = {"amax": "max", "amin": "min"}.get(call.cls, call.cls)
    shape = call.shape
    axes = sorted(
        axis % len(shape) for axis in listed(call.argument(1, "axis", default=[*range(len(shape))]))
    )
    keep = call.argument(None, "keepdims", "keep_dims") or _graph_flag(call, "keep_dims")
    out.shapes, out.carry = [reduced(shape, axes, keep)], None if keep else without(len(shape), axes)
    if function in ("mean", "max") and len(shape) > 3 and axes == list(range(1, len(shape) - 1)):
        out.kind, out.reads = "pool", image_axes(len(shape), True)
        out.attrs = {"function": "max" if function == "max" else "average", "global": True}


def _matmul(call: Call, out: Result) -> None:
    left, right = (list(operand_shape(operand)) for operand in _operands(call)[:2])
    for shape, flag in ((left, "transpose_a"), (right, "transpose_b")):
        if call.kwargs.get(flag) or _graph_flag(call, flag):
            shape[-2:] = shape[:-3:-1]
    result = multiplied(left, right)
    out.shapes, out.makes = [result], OPEN * (len(result) - 1) + "c"
    out.flops = product(2, *result[1:], left[-1])


def _einsum(call: Call, out: Result) -> None:
    operands = [x for x in leaves([call.args, call.kwargs]) if isinstance(x, Tensor | Weight | Constant)]
    equation = call.argument(0, "subscripts", "equation")
    if equation.count(",") + 1 != len(operands):
        raise UnknownSize
    sizes, result = einsum_sizes(equation, [operand_shape(operand) for operand in operands])
    shape = tuple(sizes[letter] for letter in result)
    out.shapes, out.carry = [shape], [(0, 0)]
    out.flops = product(2, *shape[1:], *(size for letter, size in sizes.items() if letter not in result))


def _resize(call: Call, out: Result) -> None:
    sizes = [size if isinstance(size, int) else None for size in listed(call.argument(1, "size"), 2)]
    shape = call.shape
    out.shapes = [(*shape[:-3], *sizes, shape[-1]) if call.channels_last else (*shape[:-2], *sizes)]
    out.reads = out.makes = image_axes(len(shape), call.channels_last)


def _shuffle(call: Call, out: Result) -> None:
    batch, height, width, channels = call.shape
    block = call.argument(1, "block_size")
    if not call.channels_last or call.kwargs.get("data_format") == "NCHW":
        raise UnknownSize
    if call.cls == "depthtospace":
        out.shapes = [(batch, product(height, block), product(width, block), known(channels) // block**2)]
    else:
        out.shapes = [(batch, known(height) // block, known(width) // block, product(channels, block**2))]


def _attention(call: Call, out: Result) -> None:
    if call.argument(6, "is_causal") is True:
        out.attrs["causal"] = True
    operands = [call.argument(place, name) for place, name in enumerate(("query", "key", "value"))]
    if all(isinstance(each, Tensor) for each in operands):
        out.attrs["reads"] = [each.layer for each in operands]
    out.attrs["heads"] = call.shape[2]
    if (shared := operand_shape(operands[1])[2]) not in (None, call.shape[2]):
        out.attrs["kv_heads"] = shared
    out.shapes, out.reads = [call.shape], "bt?c"


def _created(call: Call, out: Result) -> None:
    """A tensor that is made from sizes alone."""
    if call.cls == "range":
        bounds = [*call.args, *(call.kwargs[key] for key in ("limit", "delta") if key in call.kwargs)]
        out.shapes, out.makes = [(None if None in bounds else len(range(*bounds)),)], "t"
    else:
        out.shapes = [tuple(call.argument(0, "shape", "dims"))]


def _stop_gradient(call: Call, out: Result) -> None:
    out.attrs["form"] = "stop_gradient"
    unchanged(call, out)


def _as_recorded(call: Call, out: Result) -> None:
    """Only the kind is known. Keras 3 writes down the shape."""


_FUNCTIONS = """
    relu relu6 leaky_relu elu selu celu gelu silu swish hard_silu hard_swish sigmoid hard_sigmoid
    log_sigmoid tanh hard_tanh softmax log_softmax softplus softsign mish squareplus sparsemax soft_shrink
    hard_shrink tanh_shrink sparse_plus sparse_sigmoid threshold
"""
_ACTIVATIONS = {name.replace("_", ""): name for name in _FUNCTIONS.split()}
_ARITHMETIC = """
    abs absolute negative neg sign square sqrt rsqrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh
    erf floor ceil round reciprocal power pow floordiv
    floordivide mod floormod clip clipbyvalue equal eq notequal ne less lessequal greater greaterequal
    logicaland logicalor logicalnot logicalxor where select squareddifference cumsum cumprod oneslike
    zeroslike nantonum isnan
"""

CREATING = {
    **each("math", _created, "range zeros ones fill"),
    **each(
        "noise", _created, "normal uniform truncatednormal randomnormal randomuniform randomstandardnormal"
    ),
}

RULES: Rules = {
    **CREATING,
    **rearranging.RULES,
    **each("add", _additive, "add addn biasadd subtract sub maximum minimum"),
    **each("multiply", _elementwise, "multiply mul"),
    **each("math", _divide, "divide truediv truedivide realdiv div dividenonan"),
    **each("math", _elementwise, _ARITHMETIC),
    **each("math", unchanged, "sort argsort flip reverse roll tril triu bandpart"),
    **each("math", _as_recorded, "topk rfft irfft fft stft rgbtograyscale rgbtohsv hsvtorgb"),
    **dict.fromkeys(_ACTIVATIONS, ("activation", _activation)),
    **each("norm", _norm, "batchnorm layernorm rmsnorm normalize l2normalize localresponsenormalization"),
    **each("dropout", unchanged, "dropout"),
    **each("reduce", _reduce, "mean sum max min amax amin prod std var variance all any logsumexp norm"),
    **each("reduce", _reduce, "argmax argmin median"),
    **each("reshape", unchanged, "cast saturatecast identity copy converttotensor ensureshape"),
    **each("reshape", _as_recorded, "ravel extractpatches"),
    **each("reshape", _shuffle, "spacetodepth"),
    **each("upsample", _shuffle, "depthtospace"),
    **each("upsample", _resize, "resize resizebilinear resizenearestneighbor"),
    **each("concat", _as_recorded, "pack hstack vstack append"),
    **each("slice", _as_recorded, "slice stridedslice takealongaxis gathernd cropimages"),
    **each("matmul", _matmul, "matmul batchmatmul"),
    **each("matmul", _as_recorded, "dot tensordot"),
    **each("pool", _as_recorded, "maxpool averagepool maxpool2d avgpool avgpool2d"),
    **each("conv", _as_recorded, "conv conv2d depthwiseconv separableconv"),
    "onehot": ("math", _one_hot),
    "stopgradient": ("reshape", _stop_gradient),
    "einsum": ("matmul", _einsum),
    "dotproductattention": ("attention", _attention),
}
