"""What kind of layer each torch function is."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from .tape import Op, Value


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


ACTIVATIONS = _names(
    "relu relu6 leaky_relu prelu rrelu elu selu celu gelu silu mish sigmoid tanh hardswish hardsigmoid "
    "hardtanh softplus softsign softmax log_softmax softmin gumbel_softmax glu logsigmoid log_sigmoid "
    "threshold hardshrink softshrink tanhshrink"
)
DROPOUTS = _names("dropout dropout1d dropout2d dropout3d alpha_dropout feature_alpha_dropout feature_dropout")
PERMUTES = _names("permute transpose t T mT H mH adjoint swapaxes swapdims movedim moveaxis")
REGROUPS = _names("view reshape flatten unflatten squeeze unsqueeze view_as reshape_as ravel")
RESHAPES = (
    PERMUTES
    | REGROUPS
    | _names(
        "expand expand_as repeat repeat_interleave tile broadcast_to broadcast_tensors contiguous clone "
        "detach data copy identity to type type_as float double half bfloat16 long int short bool byte char "
        "tensor as_tensor new_tensor requires_grad roll flip rot90 pixel_shuffle pixel_unshuffle "
        "channel_shuffle unfold fold as_strided view_as_real view_as_complex real imag atleast_1d atleast_2d "
        "atleast_3d pack_padded_sequence pad_packed_sequence quantize_per_tensor dequantize"
    )
)
SPLITS = _names(
    "chunk split split_with_sizes tensor_split unbind hsplit vsplit dsplit unsafe_chunk unsafe_split"
)
SLICES = SPLITS | _names(
    "getitem select narrow index_select gather take take_along_dim masked_select diagonal"
)
SELECTS = _names("nonzero argwhere masked_select unique unique_consecutive nms")
REDUCTIONS = _names(
    "mean sum amax amin max min prod var std var_mean std_mean norm vector_norm logsumexp median nanmean "
    "nansum any all argmax argmin count_nonzero"
)
PRODUCTS = _names(
    "matmul mm bmm mv addmm addmv baddbmm einsum tensordot linear bilinear grouped_mm dot inner"
)
CONCATS = _names("cat concat concatenate stack hstack vstack dstack column_stack write pad_sequence")
RECURRENT = {name: name.partition("_")[0] for name in ("lstm", "gru", "rnn_tanh", "rnn_relu")}
RECURRENT |= {f"{name}_cell": function for name, function in RECURRENT.items()}
NORMS = {f"{name}_norm": name for name in ("batch", "layer", "rms", "group", "instance")}
NORMS |= {"local_response_norm": "local", "normalize": "l2"}
ATTENTIONS = _names("scaled_dot_product_attention flex_attention multi_head_attention_forward")
ADDS = _names("add sub index_add scatter_add addcmul addcdiv lerp")
DRAWS = _names("normal bernoulli multinomial poisson gumbel_softmax")
WEIGHTED_SUM = "weighted_sum"
"""The op that stands for putting the chosen experts' answers together."""
ARITHMETIC = _names(
    "mul div neg abs sign sgn pow square sqrt rsqrt reciprocal exp exp2 expm1 log log2 log10 log1p erf erfc "
    "sin cos tan asin acos atan atan2 sinh cosh floor ceil round trunc frac floordiv floor_divide mod "
    "remainder fmod clamp clip clamp_min clamp_max maximum minimum where masked_fill masked_scatter "
    "nan_to_num eq ne lt le gt ge greater less greater_equal less_equal not_equal and or xor invert lshift "
    "rshift isnan isinf isfinite isin sort argsort topk cumsum cumprod diff tril triu one_hot nonzero unique "
    "bincount histc bucketize searchsorted scatter scatter_reduce index_put index_copy index_fill fill "
    "normal poisson index_reduce "
    "full_like new_full outer polar complex conj copysign logit bernoulli multinomial meshgrid"
)

_TAKES_NOISE = ADDS | CONCATS | PRODUCTS | {"mul"}

RESIZE = "resize"
"""Stands for the kind of an interpolation that does not enlarge. Its layer is a custom one, "Resize"."""

_SYNONYMS = {
    "subtract": "sub",
    "multiply": "mul",
    "divide": "div",
    "truediv": "div",
    "true_divide": "div",
    "expit": "sigmoid",
}
_OPERATOR = re.compile(r"__[ri]?(add|sub|mul|div|truediv|floordiv|mod|pow|matmul|and|or|xor|lshift|rshift)__")
_CONV = re.compile(r"conv(_transpose)?([123])d")
_POOL = re.compile(r"(adaptive_|fractional_)?(max|avg|lp)_pool([123])d(_with_indices)?")
_KEEPS_CONTENTS = _names("squeeze_ unsqueeze_ t_ transpose_ swapaxes_ swapdims_ requires_grad_ detach_")


def function_name(func: Any) -> str:
    """One name for all spellings: "add" for torch.add, Tensor.add_, + and +=."""
    name = getattr(func, "__name__", "") or type(func).__name__
    if name in ("__get__", "__set__"):
        owner = func.__self__
        return str(getattr(owner, "__name__", None) or owner.fget.__name__)
    return _plain(name)


@cache
def _plain(name: str) -> str:
    name = name.partition(".")[0]
    name = match[1] if (match := _OPERATOR.fullmatch(name)) else name.strip("_")
    name = re.sub(r"^(linalg|special|fft)_", "", name)
    return _SYNONYMS.get(name, "sub" if name == "rsub" else name)


def writes_in_place(func: Any, kwargs: dict[str, Any]) -> bool:
    return (
        _is_writer(getattr(func, "__name__", ""))
        or bool(kwargs.get("inplace"))
        or kwargs.get("out") is not None
    )


@cache
def _is_writer(name: str) -> bool:
    name = name.partition(".")[0]
    if name.endswith("__"):
        return name == "__setitem__" or (name.startswith("__i") and bool(_OPERATOR.fullmatch(name)))
    return name.endswith("_") and name not in _KEEPS_CONTENTS


_POSITIONS = {
    "scaled_dot_product_attention": {"attn_mask": 3, "is_causal": 5},
    "multi_head_attention_forward": {"attn_mask": 16, "is_causal": 24},
}


def argument_of(attention: Op, name: str) -> Any:
    places = _POSITIONS.get(attention.name)
    return attention.argument(places[name], name) if places else None


def spatial_rank(name: str) -> int:
    """The number of axes that a convolution or pooling slides over, or 0 for any other function."""
    if match := _CONV.fullmatch(name):
        return int(match[2])
    return int(match[3]) if (match := _POOL.fullmatch(name)) else 0


def is_reduction(op: Op) -> bool:
    """torch.max and torch.min also compare two tensors."""
    return op.name in REDUCTIONS and len(op.operands) == 1


def computes_kernel(op: Op) -> bool:
    """Whether it is a convolution whose kernel is made from the model's input."""
    return bool(_CONV.fullmatch(op.name)) and op.argument(1, "weight").data


def is_bias(value: Value) -> bool:
    """Whether a learned value is one number for each channel, however it is laid out."""
    if value.batched or all(weight.fixed for weight in value.weights):
        return False
    return all(sum(size > 1 for size in each.shape) < 2 for each in value.weights)


def reduced_axes(op: Op) -> list[int]:
    rank = len(op.operands[0].shape)
    axes = op.argument(2 if op.name in ("norm", "vector_norm") else 1, "dim", "axis")
    if axes is None or isinstance(axes, bool) or not rank:
        return list(range(rank))
    return [
        axis % rank for axis in (axes if isinstance(axes, list | tuple) else [axes]) if isinstance(axis, int)
    ]


def joined_constants(op: Op) -> list[Value]:
    """The noise and the fixed tables that an op merges with data. Each is drawn as a layer."""
    if all(value.traced or value.weights for value in op.operands):
        return []
    noise = op.name in _TAKES_NOISE or op.name.startswith("conv")
    sums, beside = op.name in ("add", "sub"), op.name in ("cat", "concat", "concatenate")
    tables = (sums or beside) and any(value.data for value in op.operands)
    return [
        v
        for v in op.operands
        if (noise and v.random and v.floating and v.shape)
        or (tables and v.is_table and not (beside and v.blank))
    ]


def classify(op: Op, axes: str) -> tuple[str, dict[str, Any]]:
    """The kind and attributes of an op. `axes` are those of its first operand."""
    kind, attrs = _kind(op, axes)
    if op.name in DRAWS:
        attrs["form"] = "sampling"
    elif reduction := _scatter(op):
        attrs["scatter"] = reduction
    elif kind == "slice" and _skips_positions(op, axes):
        attrs["strided"] = True
    elif kind in ("conv", "deconv", "dense") and any(map(_is_masked, op.learned)):
        attrs["masked"] = True
    if kind in ("math", "slice") and any(value.random for value in op.operands):
        attrs["random"] = True
    return kind, attrs | op.attrs


def _skips_positions(op: Op, axes: str) -> bool:
    """x[:, :, ::2], along space or time."""
    if op.name != "getitem" or len(op.operands[0].shape) != len(op.results[0].shape):
        return False
    items = op.args[1] if isinstance(op.args[1], tuple) else op.args[1:2]
    steps = any(isinstance(item, slice) and item.step not in (None, 1) for item in items)
    sizes = zip(axes, op.operands[0].shape, op.results[0].shape)
    shrunk = {letter for letter, old, new in sizes if old != new}
    return steps and bool(shrunk) and shrunk <= set("st")


def _is_masked(weight: Value) -> bool:
    """A mask's values may be unknown, so only its name tells it from a fixed scale."""
    factors = weight.op.operands if weight.op and weight.op.name == "mul" else []
    return any(each.buffer and "mask" in each.buffer.path.rpartition(".")[2].lower() for each in factors)


def _scatter(op: Op) -> str | None:
    """How an op combines the rows that its indices send to one place."""
    if op.name in ("index_add", "scatter_add") or (op.name == "index_put" and op.argument(3, "accumulate")):
        return "sum"
    if op.name in ("scatter_reduce", "index_reduce"):
        return str(op.argument(4, "reduce")).replace("amax", "max").replace("amin", "min")
    return None


def _kind(op: Op, axes: str) -> tuple[str, dict[str, Any]]:
    name, meeting = op.name, len(op.traced) + len(joined_constants(op))
    if name == WEIGHTED_SUM:
        return "experts", {"form": "mix"}
    if name == "gradient":
        return "math", {"form": "gradient"}
    if match := _CONV.fullmatch(name):
        return "deconv" if match[1] else "conv", _conv(op, transposed=bool(match[1]))
    if match := _POOL.fullmatch(name):
        return "pool", _pool(op, match)
    if name in PRODUCTS:
        factors = op.operands[-2:] if name in ("addmm", "addmv", "baddbmm") else op.operands
        if _only_multiplies(op):
            return "multiply" if meeting > 1 else "math", {}
        if any(value.weights for value in factors):
            return "dense", {}
        return "matmul" if meeting > 1 else "math", {}
    if name in ATTENTIONS:
        query = op.operands[0].shape
        if name.startswith("multi"):
            return "attention", {"heads": op.argument(4, "num_heads")}
        # With more or fewer axes, the heads lie among windows or in the batch.
        return "attention", {"heads": query[1]} if len(query) == 4 else {}
    if name in RECURRENT:
        return "recurrent", _recurrent(op)
    if name == "normalize" and (power := op.argument(1, "p", default=2)) != 2:
        return "norm", {"function": f"l{power:g}"}
    if name in NORMS:
        return "norm", {"function": NORMS[name]}
    if name in ACTIVATIONS:
        return "activation", {"function": "relu6" if _is_relu6(op) else name}
    if name in DROPOUTS:
        return "dropout", {"rate": op.argument(1, "p", default=0.5)}
    if name in ("embedding", "embedding_bag") or (name in SLICES and op.operands[0].weights):
        return "embedding", {}
    if name in ADDS and meeting + sum(not is_bias(value) for value in op.learned) > 1:
        return "add", {"function": "subtract"} if name == "sub" else {}
    if name in ("mul", "div") and meeting > 1:
        return "multiply", {"function": "divide"} if name == "div" else {}
    if name in ("maximum", "minimum") and meeting > 1 and _same_shapes(op):
        return "add", {"function": name}
    if name == "masked_scatter" and sum(value.floating for value in op.traced) > 1:
        # This is how the patches of a picture are put among the tokens of a text.
        return "concat", {}
    if name in CONCATS:
        return _joined(op), {}
    if name == "interpolate" or name.startswith("upsample"):
        enlarges = op.results[0].size > op.operands[0].size
        return "upsample" if enlarges else RESIZE, {"function": str(op.kwargs.get("mode", "nearest"))}
    if name in ("pixel_shuffle", "max_unpool1d", "max_unpool2d", "max_unpool3d"):
        return "upsample", {}
    if name.startswith(("roi_", "ps_roi_")):
        return "pool", {"function": "roi"}
    if name == "deform_conv2d":
        return "conv", {"kernel": list(op.operands[1].shape[2:])}
    if is_reduction(op):
        return _reduction(op, axes)
    if name in ("pad", "constant_pad_nd"):
        return "pad", {}
    if name in RESHAPES:
        return "reshape", {}
    if name in SLICES:
        return "slice", {}
    known = (
        name in ARITHMETIC or name in ADDS or name in REDUCTIONS or name.startswith(("logical_", "bitwise_"))
    )
    return "math" if known else "custom", {}


def _same_shapes(op: Op) -> bool:
    return all(value.floating and value.shape == op.results[0].shape for value in op.traced)


def _only_multiplies(op: Op) -> bool:
    """An einsum that sums over nothing."""
    equation = op.args[0] if op.name == "einsum" and isinstance(op.args[0], str) else ""
    operands, arrow, result = equation.partition("->")
    return bool(arrow) and set(filter(str.isalpha, operands)) <= set(result)


def _is_relu6(op: Op) -> bool:
    return op.name == "hardtanh" and (op.argument(1, "min_val"), op.argument(2, "max_val")) == (0, 6)


def _joined(op: Op) -> str:
    if len(op.traced) + len(op.learned) + len(joined_constants(op)) > 1:
        return "concat"
    if all(value.traced for value in op.operands):
        return "reshape"
    return "pad" if op.results[0].size > op.traced[0].size else "math"


def _each_axis(value: Any, rank: int) -> list[int]:
    values = list(value) if isinstance(value, list | tuple) else [value]
    values = [each if isinstance(each, int) else 1 for each in values]
    return values * rank if len(values) == 1 else values


def _conv(op: Op, transposed: bool) -> dict[str, Any]:
    rank = spatial_rank(op.name)
    weight: Value = op.argument(1, "weight")
    groups = op.argument(6, "groups", default=1)
    attrs: dict[str, Any] = {
        "kernel": list(weight.shape[2:]),
        "stride": _each_axis(op.argument(3, "stride", default=1), rank),
    }
    dilation = _each_axis(op.argument(7 if transposed else 5, "dilation", default=1), rank)
    if set(dilation) != {1}:
        attrs["dilation"] = dilation
    if isinstance(groups, int) and groups > 1:
        attrs["groups"] = groups
        if groups == op.argument(0, "input").shape[-rank - 1]:
            attrs["depthwise"] = True
    return attrs


def _pool(op: Op, match: re.Match[str]) -> dict[str, Any]:
    rank = int(match[3])
    attrs: dict[str, Any] = {"function": {"avg": "average"}.get(match[2], match[2])}
    if set(op.results[0].shape[-rank:]) == {1} and (match[1] or set(op.operands[0].shape[-rank:]) != {2}):
        attrs["global"] = True
    elif not match[1]:
        at = 2 if match[2] == "lp" else 1
        kernel = op.argument(at, "kernel_size")
        attrs["kernel"] = _each_axis(kernel, rank)
        attrs["stride"] = _each_axis(op.argument(at + 1, "stride") or kernel, rank)
    return attrs


def _recurrent(op: Op) -> dict[str, Any]:
    attrs: dict[str, Any] = {"function": RECURRENT[op.name]}
    if not op.name.endswith("_cell") and len(op.args) == 9:
        # A packed sequence brings its batch sizes as a second argument, and has no batch_first.
        shift = 0 if isinstance(op.args[3], bool) else 1
        attrs |= {"layers": op.args[4 + shift], "bidirectional": op.args[7 + shift]}
    return attrs


def _reduction(op: Op, axes: str) -> tuple[str, dict[str, Any]]:
    function = {"amax": "max", "amin": "min"}.get(op.name, op.name)
    extent = {axis for axis, letter in enumerate(axes) if letter in "st"}
    if function in ("mean", "max") and extent and set(reduced_axes(op)) == extent and "c" in axes:
        return "pool", {"function": "average" if function == "mean" else "max", "global": True}
    return "reduce", {"function": function}
