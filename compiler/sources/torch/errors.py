"""Says which layer failed in a forward pass, on what shapes, and whether code or input is at fault."""

from __future__ import annotations

from pathlib import Path

from ...runtime.child.failure import ModelError, describe
from ...runtime.child.places import Place, raised_at
from ...shapes.operations import replaced
from ...shapes.sizes import spelled
from .blame import fails_on_any_input, fixed_by, may_be_about_input
from .functions import RECURRENT, spatial_rank
from .origins import made_at
from .recorder import Recorder
from .samples import Samples
from .tape import Call, Op
from .wrappers import class_name


class CodeError(ModelError):
    """A forward pass failed for a reason that no other input would mend."""


def explain(error: BaseException, recorder: Recorder, samples: Samples) -> ModelError:
    op = recorder.failed[1] if recorder.failed and recorder.failed[0] is error else None
    call, shapes = (op.call, [each.shape for each in op.operands[:4]]) if op else recorder.failed_call(error)
    on = " on " + " and ".join(map(_text, shapes)) if shapes else ""
    message = f"{_place(op) if op else _name(call)} failed{on}: {describe(error)}"
    made = next(filter(None, (made_at(each.module) for each in call.chain())), None)
    place = raised_at(error) or made
    given = ", ".join(f"{name} = {_text(tuple(tensor.shape))}" for name, tensor in samples.tensors.items())
    ran, also = f"it was run on {given}", ""
    convolutions = (each for each in (*recorder.tape.ops, op) if each and each.name.startswith("conv"))
    is_inputs = any(
        each.operands and len(each.operands[0].shape) == spatial_rank(each.name) + 1 for each in convolutions
    )
    if is_inputs:
        also = ". A convolution got no batch axis, so it may need a 1 in front"

    if op is None:
        if not may_be_about_input(error, place.text if place else "", samples.tensors.values()):
            return CodeError(message, place=place)
    elif misfit := _misfit(op):
        operand, where = op.operands[0], _where_made(made, place) if _is_layer(op) else ""
        message = f"shape mismatch at {_place(op)}: {_mismatch(op, *misfit)}"
        if not is_inputs and (layer := fixed_by(operand, misfit[0])):
            gives = f"{_place(layer)} always gives {operand.shape[misfit[0]]} there"
            return CodeError(
                message, hint=f"{ran}; {gives}, so one of the two must change{where}", place=place
            )
        # It got an input whole, and no layer has touched it.
        is_inputs |= any(recorder.tape.inputs[name].size == operand.size for name in operand.raw)
        also += where
    elif fails_on_any_input(error, op):
        return CodeError(message, place=place)
    else:
        is_inputs |= _is_layer(op) and op.operands[0] in recorder.tape.inputs.values()

    if is_inputs or place is None:
        hint = f"{ran}; check `input` against what the model expects{also}"
        return ModelError(message, option="input", hint=hint, place=place)
    return ModelError(
        message, hint=f"{ran}; if this code is right, it expects another `input`{also}", place=place
    )


def _where_made(made: Place | None, shown: Place | None) -> str:
    if made is None or (shown and made[:2] == shown[:2]):
        return ""
    return f". The layer that failed is made at {Path(made.file).name}:{made.line}"


def _text(shape: tuple[int, ...]) -> str:
    return spelled(shape, "x")


def _name(call: Call) -> str:
    cls = class_name(call.module)
    return f"layer '{call.path}' ({cls})" if call.path else f"{cls}.forward"


def _is_layer(op: Op) -> bool:
    return type(op.call.module).__module__.startswith("torch.nn.") and op.call.is_leaf


def _place(op: Op) -> str:
    return _name(op.call) if _is_layer(op) else f"'{op.name}' in {_name(op.call)}"


def _misfit(op: Op) -> tuple[int, int] | None:
    """For layers whose weights fix one size of their input: its axis from the end, and what would fit."""
    if len(op.operands) < 2 or not op.operands[0].shape:
        return None
    got, weight = op.operands[0].shape, op.operands[1].shape
    if op.name == "linear" and len(weight) == 2:
        at, size = -1, weight[1]
    elif op.name.startswith("conv") and len(got) > (rank := spatial_rank(op.name)) > 0:
        groups = op.argument(6, "groups", default=1)
        at, size = -rank - 1, weight[0] if "transpose" in op.name else weight[1] * groups
    elif op.name == "batch_norm" and len(got) > 1 and len(weight) == 1:
        at, size = 1 - len(got), weight[0]
    elif op.name == "layer_norm" and len(weight) == 1:
        at, size = -1, weight[0]
    elif op.name in RECURRENT and op.learned:
        at, size = -1, op.learned[0].shape[-1]
    else:
        return None
    return None if got[at] == size else (at, size)


def _mismatch(op: Op, at: int, size: int) -> str:
    got, source = op.operands[0].shape, op.operands[0].op
    origin = (
        f" from '{source.call.path}'" if source and source.call.path and source.call is not op.call else ""
    )
    return f"it expects {_text(replaced(got, at, size))} but got {_text(got)}{origin}"
