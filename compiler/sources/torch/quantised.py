"""Layers whose weights are packed, or are stored as integers outside the parameters."""

from __future__ import annotations

import re
from typing import Any

import torch

from .tape import Op, Tape, Value, Weight

_PACKED = re.compile(r"(conv(?:_transpose)?[123]d|linear|add|mul|embedding)(_relu)?(_dynamic|_byte|_fp16)*")
_PRODUCTS = re.compile(r"linear|matmul|mm|conv[123]d")


def narrow_type(tensor: torch.Tensor) -> str:
    """The name of its type, if weights of that type are quantised."""
    name = str(tensor.dtype).removeprefix("torch.")
    if name.startswith("float8"):
        return "float8"
    return re.sub(r"^q?u?", "", name) if re.fullmatch(r"q?u?int[48]", name) else ""


def restate(op: Op, tape: Tape) -> None:
    """Make a quantised op the plain one with weights that it stands for."""
    module = op.call.module
    if op.name in ("quantized_lstm", "quantized_gru") and hasattr(module, "get_weight"):
        _restate_recurrent(op, tape)
        return
    match = _PACKED.fullmatch(op.name)
    if match and match[2]:
        op.name, op.attrs["activation"] = match[1], "relu"
    if not any(isinstance(each, torch.ScriptObject) for each in op.args):
        if len(op.operands) > 1 and _PRODUCTS.fullmatch(op.name):
            _promote(op.operands[1], tape)
        return
    if not match or not callable(getattr(module, "weight", None)):
        return
    bias = module.bias() if callable(getattr(module, "bias", None)) else None
    tensors = {"weight": module.weight(), "bias": bias}
    values = [
        _learned(tape, f"{op.call.path}.{name}".lstrip("."), tuple(tensor.shape), narrow_type(tensor))
        for name, tensor in tensors.items()
        if tensor is not None
    ]
    op.name, op.operands = match[1], [op.operands[0], *values]
    op.args = (op.operands[0], values[0])
    op.kwargs = {
        name: getattr(module, name) for name in ("stride", "dilation", "groups") if hasattr(module, name)
    }


def _restate_recurrent(op: Op, tape: Tape) -> None:
    module, operand = op.call.module, op.operands[0]
    tensors = {**module.get_weight(), **module.get_bias()}
    values = [
        _learned(tape, f"{op.call.path}.{name}", tuple(t.shape), narrow_type(t))
        for name, t in tensors.items()
    ]
    op.name, op.operands, op.kwargs = op.name.removeprefix("quantized_"), [*op.traced, *values], {}
    op.args = (
        operand,
        (),
        values,
        True,
        module.num_layers,
        0.0,
        False,
        module.bidirectional,
        module.batch_first,
    )


def _promote(matrix: Value, tape: Tape) -> None:
    stored = matrix.buffer
    if matrix.constant and stored and stored.quantised:
        matrix.weights = _learned(tape, stored.path, stored.shape, stored.quantised).weights


def _learned(tape: Tape, path: str, shape: tuple[Any, ...], quantised: str) -> Value:
    weight = tape.weights.setdefault(path, Weight(path, shape, quantised=quantised))
    return Value(shape, weights=(weight,))
