"""Rules for the functions that move numbers about: reshaping, slicing, joining and padding."""

from __future__ import annotations

from typing import Any

from ...data.network import Dim
from ...shapes.axes import moved, with_new, without
from ...shapes.operations import concatenated, replaced, reshaped, stacked, unsqueezed
from ...shapes.sizes import product, total
from .call import Call, Result, Rules, Tensor, UnknownSize, each, known, listed, operand_shape
from .core import transpose


def _joined(call: Call) -> list[Any]:
    """The operands of a function that takes a list of tensors. Graph operations take them one by one."""
    first = call.argument(0, "xs", "values", "inputs", "x")
    return first if isinstance(first, list) and "node_def" not in call.config else list(call.tensors)


def _reshape(call: Call, out: Result) -> None:
    target = [
        size if isinstance(size, int) else None for size in listed(call.argument(1, "newshape", "shape"))
    ]
    shape, out.regroups = call.shape, True
    sample = product(*shape[1:])
    if sample and target[0] is None and -1 in target and sample % (product(*target[1:]) or sample + 1) == 0:
        # The first size was read from the operand, and the others leave room for it to be the batch.
        out.shapes = [(shape[0], *reshaped(shape[1:], target[1:]))]
    else:
        out.shapes = [reshaped(shape, target)]


def _transpose(call: Call, out: Result) -> None:
    order = list(range(len(call.shape)))
    if call.cls == "swapaxes":
        first, second = call.argument(1, "axis1"), call.argument(2, "axis2")
        order[first], order[second] = order[second], order[first]
    elif call.cls == "moveaxis":
        order = moved(len(order), listed(call.argument(1, "source")), listed(call.argument(2, "destination")))
    else:
        order = call.argument(1, "axes", "perm", default=order[::-1])
    transpose(call, out, order)


def _expand(call: Call, out: Result) -> None:
    axes = listed(call.argument(1, "axis"))
    out.shapes, out.carry = [unsqueezed(call.shape, axes)], with_new(len(call.shape) + len(axes), axes)


def _squeeze(call: Call, out: Result) -> None:
    if "node_def" in call.config:
        stated = call.config["node_def"]["attr"]["squeeze_dims"]["list"].get("i")
        call.kwargs["axis"] = stated and [int(axis) for axis in stated]
    ones = [axis for axis, size in enumerate(call.shape) if size == 1]
    out.carry = without(len(call.shape), listed(call.argument(1, "axis", default=ones)))
    out.shapes = [tuple(call.shape[old] for old, _ in out.carry)]


def _concatenate(call: Call, out: Result) -> None:
    axis = call.args[-1] if "node_def" in call.config else call.argument(1, "axis", default=0)
    out.shapes = [concatenated([operand_shape(operand) for operand in _joined(call)], axis, any_batch=True)]


def _stack(call: Call, out: Result) -> None:
    axis = call.argument(None, "axis", default=0)
    out.shapes = [stacked(call.shape, axis, len(_joined(call)))]
    out.carry = with_new(len(call.shape) + 1, [axis])


def _split(call: Call, out: Result) -> None:
    shape = call.shape
    axis = call.argument(2, "axis", default=0) % len(shape)
    parts = call.argument(1, "indices_or_sections", "num_or_size_splits")
    if call.cls == "unstack":
        out.carry = without(len(shape), [axis])
        out.shapes = [replaced(shape, axis)] * known(shape[axis])
        return
    whole = known(shape[axis])
    if isinstance(parts, int):
        sizes = [whole // parts + (part < whole % parts) for part in range(parts)]
    elif "indices_or_sections" in call.config:
        sizes = [len(range(whole)[start:stop]) for start, stop in zip([0, *parts], [*parts, whole])]
    else:
        sizes = [whole - sum(parts) - 1 if size == -1 else size for size in parts]
    out.shapes = [replaced(shape, axis, size) for size in sizes]


def _index(call: Call, out: Result) -> None:
    keys, shape = listed(call.argument(1, "key", "slice_spec")), call.shape
    if not all(key in (None, ...) or isinstance(key, int | dict) for key in keys):
        raise UnknownSize
    if ... not in keys:
        keys.append(...)
    at = keys.index(...)
    keys[at : at + 1] = [{}] * (len(shape) - sum(key not in (None, ...) for key in keys))
    sizes: list[Dim] = []
    out.carry, axes = [], iter(enumerate(shape))
    for key in keys:
        if key is None:
            sizes.append(1)
            continue
        axis, size = next(axes)
        if isinstance(key, dict):
            bounds = [key.get(name) for name in ("start", "stop", "step")]
            out.carry.append((axis, len(sizes)))
            if isinstance(step := bounds[2], int) and abs(step) > 1:
                out.skips.append(len(sizes))
            if isinstance(size, int) and not any(isinstance(bound, Tensor) for bound in bounds):
                sizes.append(len(range(size)[slice(*bounds)]))
            else:
                sizes.append(None if any(bounds) else size)
    out.shapes = [tuple(sizes)]


def _take(call: Call, out: Result) -> None:
    source = operand_shape(call.argument(0, "x", "params"))
    axis = call.argument(2, "axis", default=0) % len(source)
    if call.argument(None, "batch_dims"):
        raise UnknownSize
    out.shapes = [replaced(source, axis, *operand_shape(call.argument(1, "indices")))]


def _pad(call: Call, out: Result) -> None:
    edges = listed(call.argument(1, "pad_width", "paddings"), 2)
    edges = [edges] if isinstance(edges[0], int) else edges
    edges = edges * len(call.shape) if len(edges) == 1 else edges
    out.shapes = [tuple(total(size, *ends) for size, ends in zip(call.shape, edges, strict=True))]


def _tile(call: Call, out: Result) -> None:
    times = listed(call.argument(1, "repeats", "multiples"))
    if call.cls == "repeat":
        at = call.argument(2, "axis") % len(call.shape)
        times = [times[0] if axis == at else 1 for axis in range(len(call.shape))]
    times = [1] * (len(call.shape) - len(times)) + times
    out.shapes = [tuple(product(*pair) for pair in zip(call.shape, times, strict=True))]


def _broadcast(call: Call, out: Result) -> None:
    out.shapes = [tuple(size if isinstance(size, int) else None for size in call.argument(1, "shape"))]


RULES: Rules = {
    **each("reshape", _transpose, "transpose swapaxes moveaxis"),
    **each("reshape", _tile, "tile repeat"),
    **each("concat", _concatenate, "concatenate concat"),
    **each("concat", _stack, "stack"),
    **each("slice", _split, "split arraysplit unstack"),
    **each("slice", _take, "take gather"),
    "reshape": ("reshape", _reshape),
    "expanddims": ("reshape", _expand),
    "squeeze": ("reshape", _squeeze),
    "broadcastto": ("reshape", _broadcast),
    "getitem": ("slice", _index),
    "pad": ("pad", _pad),
}
