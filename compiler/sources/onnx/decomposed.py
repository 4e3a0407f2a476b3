"""Activations, norms and spreads that were exported as plain arithmetic, recognised by what they compute.

Every exporter and opset spells GELU or a layer norm differently. So there are no patterns here: a
stretch of arithmetic on one tensor is run on a few numbers, and compared with the known functions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...shapes.symbolic import Size
from .graph import Graph, Node, Tensor
from .operators import reduced_axes
from .scopes import shared_scope
from .weights import Parameters, is_vector

_LONGEST = 20
"""No known function takes more nodes than this."""

# Its mean is far from zero, or a layer norm would look like an RMS norm.
_X = np.array(
    [-7.0, -4.0, -2.6, -1.7, -1.0, -0.6, -0.2, 0.1, 0.5, 0.9, 1.4, 2.2, 2.9, 3.6, 5.0, 6.5, 8.0, 11.0]
)
_erf = np.vectorize(math.erf, otypes=[float])


def _sigmoid(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def _softplus(x: Any) -> Any:
    return np.log1p(np.exp(x))


# The label, the function and its values. Half-precision constants and the tanh form of
# GELU are within the tolerance.
_ACTIVATIONS = [
    ("Relu", "relu", np.maximum(_X, 0)),
    ("Relu6", "relu6", np.clip(_X, 0, 6)),
    ("Gelu", "gelu", _X * (1 + _erf(_X / math.sqrt(2))) / 2),
    ("QuickGelu", "gelu", _X * _sigmoid(1.702 * _X)),
    ("Silu", "silu", _X * _sigmoid(_X)),
    ("HardSwish", "hardswish", _X * np.clip(_X / 6 + 0.5, 0, 1)),
    ("HardSigmoid", "hardsigmoid", np.clip(_X / 6 + 0.5, 0, 1)),
    ("HardSigmoid", "hardsigmoid", np.clip(_X / 5 + 0.5, 0, 1)),
    ("HardTanh", "hardtanh", np.clip(_X, -1, 1)),
    ("Mish", "mish", _X * np.tanh(_softplus(_X))),
    ("Sigmoid", "sigmoid", _sigmoid(_X)),
    ("LogSigmoid", "logsigmoid", -_softplus(-_X)),
    ("Softplus", "softplus", _softplus(_X)),
    ("Softsign", "softsign", _X / (1 + np.abs(_X))),
    ("TanhShrink", "tanhshrink", _X - np.tanh(_X)),
    ("Elu", "elu", np.where(_X > 0, _X, np.expm1(_X))),
    ("Softmax", "softmax", np.exp(_X) / np.exp(_X).sum()),
    ("LogSoftmax", "log_softmax", _X - np.log(np.exp(_X).sum())),
]
_NORMS = [
    ("LayerNormalization", (_X - _X.mean()) / _X.std()),
    ("RMSNormalization", _X / np.sqrt(np.mean(_X**2))),
    ("LpNormalization", _X / np.linalg.norm(_X)),
]

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Abs": np.abs,
    "Add": np.add,
    "Div": np.divide,
    "Erf": _erf,
    "Exp": np.exp,
    "Greater": np.greater,
    "Less": np.less,
    "Log": np.log,
    "Max": lambda *xs: reduce(np.maximum, xs),
    "Min": lambda *xs: reduce(np.minimum, xs),
    "Mul": np.multiply,
    "Neg": np.negative,
    "Pow": np.power,
    "Reciprocal": np.reciprocal,
    "Relu": lambda x: np.maximum(x, 0),
    "Sigmoid": _sigmoid,
    "Softplus": _softplus,
    "Sqrt": np.sqrt,
    "Sub": np.subtract,
    "Sum": lambda *xs: sum(xs),
    "Tanh": np.tanh,
    "Where": np.where,
}
_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "ReduceL2": np.linalg.norm,
    "ReduceMax": np.max,
    "ReduceMean": np.mean,
    "ReduceSum": np.sum,
    "ReduceSumSquare": lambda x: np.sum(x**2),
}
_KNOWN = {*_FUNCTIONS, *_REDUCTIONS, "Clip", "HardSigmoid", "Expand", "Softmax"}
_NEUTRAL = {"Mul": 1.0, "Add": 0.0, "Sub": 0.0}


def fuse_curves(graph: Graph, parameters: Parameters) -> None:
    readers, place = graph.readers(), {node: at for at, node in enumerate(graph.nodes)}
    gone: set[Node] = set()
    # From the end, so that a function is found before a part of it, as the sigmoid in SiLU is.
    for at, end in reversed(list(enumerate(graph.nodes))):
        if end not in gone and (found := _ending_at(end, readers, place, parameters)):
            fused, members = found
            graph.nodes[at] = end.result.node = fused
            place[fused] = at
            gone.update(members)
    graph.nodes = [node for node in graph.nodes if node not in gone]


def _ending_at(
    end: Node, readers: Mapping[Tensor, list[Node | None]], place: Mapping[Node, int], parameters: Parameters
) -> tuple[Node, list[Node]] | None:
    """Grow a stretch backwards, and try it each time that it reads just one tensor."""
    members: list[Node] = []
    frontier, found = [end.result], None
    while frontier and len(members) < _LONGEST:
        frontier.sort(key=lambda each: place[each.node] if each.node else -1)
        tensor = frontier.pop()
        node = tensor.node
        if node is None or node.op not in _KNOWN or not node.sound:
            break
        if members and any(reader not in members for reader in readers[tensor]):
            break
        members.append(node)
        frontier = list(dict.fromkeys([*frontier, *node.traced]))
        if len(frontier) > 1 or (len(members) == 1 and node.op not in ("Clip", "Max")):
            continue
        fused = _recognise(members[::-1], frontier[0], parameters)
        # A layer norm is an RMS norm of the centred values, so that one may be only its second half.
        if fused and fused.op == "RMSNormalization":
            found = found or (fused, list(members))
        elif fused:
            return fused, members
    return found


def _recognise(members: list[Node], source: Tensor, parameters: Parameters) -> Node | None:
    end = members[-1]
    spans = {
        tuple(reduced_axes(node) or node.setting(1, "axes") or ())
        for node in members
        if node.op in _REDUCTIONS
    }
    if len(spans) > 1:
        return None
    scales: list[Tensor] = []
    with np.errstate(all="ignore"):
        curve = _run(members, source, scales)
        if curve is not None and curve.shape == () and spans and not scales:
            return _spread(members, source, float(curve), spans.pop())
        if curve is None or curve.shape != _X.shape or end.result.rank != source.rank:
            return None
        label, attrs = _name(curve, bool(spans), bool(scales))
    if not label:
        return None
    op = label if "function" not in attrs else "Activation"
    if op != "Activation":
        attrs |= {"over": list(spans.pop()), "scales": scales}
    scope = shared_scope(members)
    held = [weight for each in scales for weight in parameters.placed(each)]
    return Node(op, [source], attrs, end.outputs, label, scope=scope, held=held, runs=end.runs)


def _spread(members: list[Node], source: Tensor, value: float, axes: Sequence[Any]) -> Node | None:
    """A variance or a standard deviation, of which `value` is that of `_X`."""
    end, reductions = members[-1], [node for node in members if node.op in _REDUCTIONS]
    # Once axes are gone, the same numbers mean other axes.
    alike = all(reduced_axes(node) is not None and node.first.rank == source.rank for node in reductions)
    if source.shape is None or not alike or end.result.shape != reductions[-1].result.shape:
        return None
    # The correction for a sample divides by the tensor's own count, unless that is a symbol.
    sizes = [source.shape[axis] for axis in axes]
    count = math.prod(sizes) if all(isinstance(size, int) for size in sizes) else len(_X)
    for label, power in (("Var", 1), ("Std", 0.5)):
        for correction in (1, count / max(count - 1, 1)):
            if math.isclose(value, (correction * _X.var()) ** power, rel_tol=1e-3):
                attrs = {"axes": list(axes), "keepdims": int(end.result.rank == source.rank)}
                return Node(
                    label, [source], attrs, end.outputs, label, scope=shared_scope(members), runs=end.runs
                )
    return None


def _name(curve: np.ndarray, reduces: bool, scaled: bool) -> tuple[str, dict[str, Any]]:
    for label, function, values in () if scaled else _ACTIVATIONS:
        if np.abs(curve - values).max() < 4e-3:
            return label, {"function": function}
    for label, values in _NORMS if reduces else ():
        # An unbiased variance or a large epsilon changes the scale a little.
        ratio = curve / values
        if np.ptp(ratio) < 1e-3 and abs(ratio[0] - 1) < 0.2:
            return label, {}
    slope = curve[0] / _X[0]
    if not scaled and 0 < slope < 1 and np.allclose(curve, np.where(_X > 0, _X, slope * _X)):
        return "LeakyRelu", {"function": "leaky_relu"}
    return "", {}


def _run(members: list[Node], source: Tensor, scales: list[Tensor]) -> Any:
    """The result on `_X`. A vector of weights counts as neutral, and is added to `scales`."""
    known: dict[Tensor, Any] = {source: _X}
    for node in members:
        if node.op in _REDUCTIONS or node.op == "Expand":
            operands = [known.get(node.first)]
        else:
            operands = []
            for tensor in node.operands:
                value = known[tensor] if tensor.traced else _scalar(tensor)
                if value is None and node.op in _NEUTRAL and is_vector(tensor.shape) and tensor.weights:
                    value = _NEUTRAL[node.op]
                    scales.append(tensor)
                operands.append(value)
        if any(value is None for value in operands):
            return None
        try:
            known[node.result] = np.asarray(_apply(node, operands), float)
        except (TypeError, ValueError):
            return None
    return known[members[-1].result]


def _scalar(tensor: Tensor) -> float | None:
    numbers = tensor.numbers
    if numbers is None or len(numbers) != 1:
        return None
    # A symbol here is the count that a mean or an unbiased variance divides by.
    return float(len(_X)) if isinstance(numbers[0], Size) else float(numbers[0])


def _apply(node: Node, operands: list[Any]) -> Any:
    x = operands[0]
    if node.op == "Clip":
        given = iter(operands[1:])
        low = next(given) if node.operand(1) else node.attrs.get("min", -np.inf)
        return np.clip(x, low, next(given) if node.operand(2) else node.attrs.get("max", np.inf))
    if node.op == "HardSigmoid":
        return np.clip(x * node.attrs.get("alpha", 0.2) + node.attrs.get("beta", 0.5), 0, 1)
    if node.op == "Softmax":
        return np.exp(x) / np.exp(x).sum()
    if node.op == "Expand":
        return x
    return (_REDUCTIONS.get(node.op) or _FUNCTIONS[node.op])(*operands)
