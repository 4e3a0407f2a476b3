"""What kind of layer each node is."""

from __future__ import annotations

from math import prod
from typing import Any

from ...shapes.symbolic import Size
from . import operators as ops
from .graph import FLOATS, Node, Tensor
from .masks import Masks
from .rearranging import slices
from .weights import Parameters, is_vector
from .windows import image, kernel

Kind = tuple[str, dict[str, Any]]
_FORMS = {"RotaryEmbedding": "rope", "Multinomial": "sampling", "Bernoulli": "sampling"}
_JOINS = ("Add", "Sum", "Sub", "Mul", "Concat")


def learned_operands(node: Node, parameters: Parameters) -> list[Any]:
    """Learned tensors that join the data as equals, and so are layers: a class token, a position table."""
    if node.op not in ("Add", "Sum", "Concat", "Attention") and node.op not in ops.CONVS:
        return []
    operands = node.operands[:1] if node.op in ops.CONVS else node.operands
    found = [each for each in operands if parameters.learned(each) and not is_noise(each, node, parameters)]
    if node.op in ("Add", "Sum"):
        return [each for each in found if not is_vector(each.shape) or is_lookup(each)]
    return found


def is_noise(tensor: Tensor, node: Node, parameters: Parameters) -> bool:
    """Random numbers that join the data, perhaps with a learned spread. A noisy bias has only one axis."""
    if not tensor.random or node.op not in _JOINS:
        return False
    return not parameters.learned(tensor) or (node.op != "Mul" and tensor.rank != 1)


def fixed_operands(node: Node, parameters: Parameters, masks: Masks) -> list[Tensor]:
    """Noise and fixed tables that join the data, and so are layers too."""
    if node.op not in _JOINS:
        return []
    adds = node.op in ("Add", "Sum") and node not in masks.laid and not masks.data.isdisjoint(node.traced)

    def is_table(tensor: Tensor) -> bool:
        is_filled = tensor.node is not None and tensor.node.op in ("ConstantOfShape", "Expand")
        return tensor.dtype in FLOATS and bool(tensor.shape) and not is_vector(tensor.shape) and not is_filled

    def is_fixed(tensor: Tensor) -> bool:
        return adds and not parameters.learned(tensor) and is_table(tensor)

    given = [each for each in node.operands if not each.traced]
    return [each for each in given if is_noise(each, node, parameters) or is_fixed(each)]


def is_lookup(tensor: Any) -> bool:
    """Whether a learned tensor is rows of an embedding table, rearranged or masked at most."""
    node = tensor.node
    while node is not None and node.op != "Gather":
        learned = [each for each in node.operands if any(weight.size > 1 for weight in each.weights)]
        node = learned[0].node if learned and node.op not in ops.PRODUCTS else None
    return node is not None and node.first.rank == 2 and bool(node.operands[1].rank)


def classify(node: Node, axes: str, parameters: Parameters, masks: Masks) -> Kind:
    """`axes` are those of its first operand."""
    op, attrs = node.op, node.attrs
    meeting = len(
        {*node.traced, *learned_operands(node, parameters), *fixed_operands(node, parameters, masks)}
    )
    if op in ops.CONVS:
        return "deconv" if op == "ConvTranspose" else "conv", _conv(node)
    if op in ops.PRODUCTS:
        if len(set(node.traced)) > 1 or all(each.traced for each in node.operands):
            return "matmul", {}
        return "dense" if parameters.of(node) else "math", {}
    if op in ops.POOLS:
        return "pool", _pool(node)
    if op in ops.GLOBAL_POOLS:
        return "pool", {"function": ops.GLOBAL_POOLS[op], "global": True}
    if op in ("RoiAlign", "MaxRoiPool"):
        return "pool", {"function": "roi"}
    if op in ops.NORMS:
        return "norm", {"function": _norm(node, axes)}
    if function := ops.ACTIVATIONS.get(op) or ops.GATES.get(op) or (op == "Activation" and attrs["function"]):
        return "activation", {"function": function}
    if op in ops.RECURRENT:
        both = attrs.get("direction") == "bidirectional"
        return "recurrent", {"function": op.lower(), "layers": 1, "bidirectional": both}
    if op in ("Attention", "LinearAttention"):
        return "attention", _attention(node)
    if op == "Experts":
        picks = isinstance(attrs["top_k"], int) and 0 < attrs["top_k"] <= attrs["experts"]
        return "experts", {"experts": attrs["experts"]} | ({"top_k": attrs["top_k"]} if picks else {})
    if op in _FORMS:
        return "math", {"form": _FORMS[op]}
    if op.startswith("Scatter") and attrs.get("reduction") in ("add", "max"):
        return "math", {"scatter": "sum" if attrs["reduction"] == "add" else "max"}
    if op.startswith("Random"):
        return "noise", {}
    if op == "Dropout":
        (rate, *_) = node.setting(1, "ratio", [0.5]) or [None]
        return "dropout", {"rate": round(rate, 6)} if isinstance(rate, float) else {}
    if op in ops.RESIZES:
        # One that shrinks is neither upsampling nor pooling, so it goes under its own name.
        return "custom" if _shrinks(node) else "upsample", {"function": str(attrs.get("mode", "nearest"))}
    if op in ("DepthToSpace", "MaxUnpool"):
        return "upsample", {}
    if op in ops.REDUCTIONS:
        return _reduction(node, axes)
    if op == "Gather" and parameters.of(node):
        return "embedding", {}
    if op in ("Add", "Sub", "Sum", "Mean") and meeting > 1:
        return "add", {"function": {"Sub": "subtract", "Mean": "average"}[op]} if op in (
            "Sub",
            "Mean",
        ) else {}
    if op in ("Mul", "Div") and meeting > 1:
        return "multiply", {"function": "divide"} if op == "Div" else {}
    if op in ("Max", "Min") and meeting > 1 and all(each.shape == node.result.shape for each in node.traced):
        return "add", {"function": "maximum" if op == "Max" else "minimum"}
    if op == "ConcatFromSequence" or (op == "Concat" and meeting > 1):
        return "concat", {}
    if op == "Concat":
        return "reshape" if all(each.traced for each in node.operands) else "pad", {}
    if op == "Pad":
        return "pad", {}
    if op in ops.RESHAPES:
        return "reshape", {}
    if op in ops.SLICES:
        return "slice", {"strided": True} if _skips_positions(node, axes) else {}
    if op in ops.ARITHMETIC:
        return "math", {}
    return "custom", {"steps": attrs["steps"]} if node.label in ("Loop", "Scan") and "steps" in attrs else {}


def _skips_positions(node: Node, axes: str) -> bool:
    """x[:, :, ::2], along space or time."""
    cuts = (slices(node) if node.op == "Slice" and node.sound and axes else None) or []
    skips = any(isinstance(step, int) and abs(step) > 1 for *_, step in cuts)
    return skips and all(axes[axis] in "st" for axis, *_ in cuts)


def _attention(node: Node) -> dict[str, Any]:
    def number(name: str, least: int) -> int | None:
        value = node.attrs.get(name)
        return value if isinstance(value, int) and value >= least else None

    def heads_of(slot: int, name: str) -> int | None:
        shape = operand.shape or () if (operand := node.operand(slot)) else ()
        return number(name, 1) or (shape[1] if len(shape) == 4 and isinstance(shape[1], int) else None)

    heads, shared = heads_of(0, "q_num_heads"), heads_of(1, "kv_num_heads")
    left, right = number("left_window_size", 0), number("right_window_size", 0)
    causal = bool(number("is_causal", 1)) or right == 0
    found = {
        "heads": heads,
        "kv_heads": shared if heads and shared != heads else None,
        "causal": causal,
        # To the left it counts the token itself, and to both sides it is as wide as both together.
        "window": None if left is None else left + 1 if causal else right and left + right,
        "positions": "rope" if number("rotary", 1) else None,
        "form": "linear_attention" if node.op == "LinearAttention" else None,
    }
    return {name: value for name, value in found.items() if value}


def _numbers(values: Any) -> list[int]:
    return list(values) if isinstance(values, list) and all(isinstance(each, int) for each in values) else []


def _window(node: Node) -> dict[str, Any]:
    window = _numbers(kernel(node)) if node.sound else _numbers(node.attrs.get("kernel_shape"))
    if not window:
        return {}
    found = {"kernel": window, "stride": _numbers(node.attrs.get("strides")) or [1] * len(window)}
    dilation = _numbers(node.attrs.get("dilations"))
    return found | ({"dilation": dilation} if set(dilation) - {1} else {})


def _conv(node: Node) -> dict[str, Any]:
    attrs, groups = _window(node), node.attrs.get("group", 1)
    if isinstance(groups, int) and groups > 1:
        attrs["groups"] = groups
        if node.sound and node.first.shape and image(node, node.first.shape)[1] == groups:
            attrs["depthwise"] = True
    if (filters := node.operand(1)) and filters.traced:
        attrs["computed_kernel"] = True
    return attrs


def _pool(node: Node) -> dict[str, Any]:
    attrs: dict[str, Any] = {"function": ops.POOLS[node.op]}
    if node.sound and node.first.shape and node.result.shape:
        before, after = (set(image(node, each)[2]) for each in (node.first.shape, node.result.shape))
        # The last 2×2 pooling of a deep network only happens to leave one pixel.
        if after == {1} and before != {2}:
            return attrs | {"global": True}
    return attrs | _window(node)


def _norm(node: Node, axes: str) -> str:
    over = node.attrs.get("over")
    if node.op == "LayerNormalization" and over and "c" in axes and axes.index("c") not in over:
        return "batch" if 0 in over else "instance"
    return ops.NORMS[node.op]


def _shrinks(node: Node) -> bool:
    before, after = (prod(each.shape[1:]) if each.shape else None for each in (node.first, node.result))
    if isinstance(before, int) and isinstance(after, int):
        return after < before
    scales = node.setting(2 if len(node.inputs) > 2 else 1, "scales") or []
    return not any(isinstance(each, Size | str) for each in scales) and prod(scales) < 1


def _reduction(node: Node, axes: str) -> Kind:
    function = ops.REDUCTIONS[node.op]
    extent = [axis for axis, letter in enumerate(axes) if letter in "st"]
    if (
        function in ("mean", "max")
        and extent
        and node.sound
        and ops.reduced_axes(node) == extent
        and "c" in axes
    ):
        return "pool", {"function": "average" if function == "mean" else "max", "global": True}
    return "reduce", {"function": function}
