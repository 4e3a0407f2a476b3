"""Which axis of each traced value is the batch, the channels, space or time.

Layers such as convolutions fix the meaning of their axes. That is carried forward through every
function, and backward as far as the inputs and reshapes that feed them.
"""

from __future__ import annotations

from typing import Any

from ...shapes.axes import extra_axis, image_axes, moved, same_layout, usual_axes
from ...shapes.operations import einsum_terms
from ...shapes.regroup import Axis, letters, regroup
from .flops import einsum_equation
from .functions import PERMUTES, PRODUCTS, RECURRENT, REGROUPS, is_reduction, reduced_axes, spatial_rank
from .tape import Op, Tape, Value

_UNKNOWN = Axis("?")
# With these, single samples become a batch.
_BATCHING = ("stack", "write", "expand")


def find_axes(tape: Tape) -> dict[Value, str]:
    wanted = _wanted(tape)
    known: dict[Value, list[Axis]] = {}
    for value in tape.inputs.values():
        known[value] = _plain(_of_input(value, wanted.get(value, "")))
    batches = {value.shape[0] for value, axes in known.items() if axes[1:] and axes[0].letter == "b"}
    for value in tape.inputs.values():
        # One number for each sample, such as a label.
        if len(value.shape) == 1 and value.shape[0] in batches and wanted.get(value, "?") == "?":
            known[value] = _plain("b")
    latest = {value.shape: axes for value, axes in known.items()}
    for op in tape.ops:
        for at, result in enumerate(op.results):
            found = _follow(op, at, known)
            if found is None or len(found) != len(result.shape):
                # What is gathered into a new tensor is usually laid out like the last one of that shape.
                found = latest.get(result.shape) or _by_size(op, result, known)
            demand = wanted.get(result, "?")
            if op.name in REGROUPS and "?" not in demand and not same_layout(letters(found), demand):
                found = _plain(demand)
            elif op.name in REGROUPS and _leaves_batch(op, known, batches):
                found = [Axis("b"), *(_UNKNOWN if axis.letter == "b" else axis for axis in found[1:])]
            known[result] = latest[result.shape] = found
    return {value: _completed(letters(axes), value) for value, axes in known.items()}


def _leaves_batch(op: Op, known: dict[Value, list[Axis]], batches: set[int]) -> bool:
    """Whether a reshape takes something of unknown meaning out of the batch, as view(B, C, -1) does."""
    first, after = op.operands[0], op.results[0].shape
    if known.get(first, [])[:1] != [Axis("b")] or len(after) < 2:
        return False
    return after[0] in batches and first.shape[0] not in batches and after[0] * after[1] == first.shape[0]


def default_axes(value: Value) -> str:
    rank = len(value.shape)
    if not value.floating and rank in (1, 2):
        return "bt"[-rank:]
    return usual_axes(rank)


def weighs_each_position(op: Op, axes: dict[Value, str]) -> bool:
    """Whether an einsum has another matrix for each position, where a dense layer has one for all."""
    if not (equation := einsum_equation(op)):
        return False
    terms, result = einsum_terms(equation, [len(value.shape) for value in op.operands])
    learned = {
        subscript
        for term, value in zip(terms, op.operands)
        for subscript, size in zip(term, value.shape)
        if value.weights and size > 1
    }
    return any(
        letter in "st" and subscript in learned and subscript in result
        for term, value in zip(terms, op.operands)
        for subscript, letter in zip(term, axes.get(value, ""))
    )


def _plain(text: str) -> list[Axis]:
    return [Axis(letter) for letter in text]


def _completed(text: str, value: Value) -> str:
    if "c" in text or "?" not in text or not value.floating:
        return text
    unknown = [at for at, letter in enumerate(text) if letter == "?"]
    if text == "b??" and value.shape[0] == value.shape[1] > 1:
        # Some numbers for each pair of rows, such as the nodes of a graph.
        return "b?c"
    at = max(unknown, key=lambda at: (value.shape[at], at))
    return f"{text[:at]}c{text[at + 1 :]}"


def _of_input(value: Value, demand: str) -> str:
    if not demand:
        return default_axes(value)
    if "?" not in demand:
        return demand
    rank = len(demand)
    extent = "t" if rank - ("c" in demand) <= 2 else "s"
    text = demand.replace("?", extent)
    return "b" + text[1:] if demand[0] == "?" and "b" not in demand and rank > 1 else text


def _required(op: Op) -> str | None:
    """The axes that a function takes its first operand to have."""
    name, rank = op.name, len(op.operands[0].shape)
    if spatial := spatial_rank(name):
        # Pooling is also used across channels and tokens, so only a convolution is proof.
        return image_axes(spatial + 2)[-rank:] if name.startswith("conv") or spatial > 1 else None
    if name in RECURRENT and not name.endswith("_cell"):
        return "tc" if rank == 2 else "btc" if op.kwargs.get("batch_first", op.args[-1]) is True else "tbc"
    if name == "multi_head_attention_forward":
        return "tbc" if rank == 3 else "tc"
    if name in ("linear", "lstm_cell", "gru_cell") and rank:
        return "?" * (rank - 1) + "c"
    return None


def _wanted(tape: Tape) -> dict[Value, str]:
    wanted: dict[Value, str] = {}
    for op in reversed(tape.ops):
        first, result = op.operands[0], op.results[0]
        later, demand = wanted.get(result), _required(op)
        if op.name in ("cross_entropy", "nll_loss") and len(first.shape) > 3:
            # A class for each pixel.
            labels = (value for value in op.traced if len(value.shape) == len(first.shape) - 1)
            wanted.update(dict.fromkeys(labels, "b" + "s" * (len(first.shape) - 2)))
        if op.name == "view" and len(op.args) == 1 and later and result.shape == (1, *first.shape):
            # The implicit view of a sample that was written into a batch of one.
            demand = later[1:]
        if demand and op.name == "linear" and later and later[-1] == "c":
            demand = later
        if op.name == "embedding" and later:
            demand = later[:-1].replace("s", "t").replace("c", "?")
        if demand is None and later:
            if frames := _with_frames(op, later):
                demand = frames
            elif op.name in PERMUTES and (order := _order(op)):
                demand = "".join(later[order.index(axis)] for axis in range(len(order)))
            elif op.name in ("unsqueeze", "getitem") and first.size == result.size and "?" not in later:
                axes = regroup(_plain(later), result.shape, first.shape)
                demand = letters(axes) if axes else None
            elif op.name not in REGROUPS | PRODUCTS:
                for value in op.traced:
                    if len(value.shape) == len(later) == len(first.shape):
                        wanted[value] = later
                    elif op.name in _BATCHING and len(value.shape) == len(later) - 1 and later[0] == "b":
                        wanted[value] = later[1:]
            if op.name in ("getitem", "squeeze") and result.shape == first.shape[1:] and "b" not in later:
                demand = "b" + later
        if demand and len(demand) == len(first.shape):
            wanted[first] = demand
    return wanted


def _with_frames(op: Op, later: str) -> str | None:
    """The axes of a video, if an op takes its frames one by one or makes a batch of them."""
    before, after = op.operands[0].shape, op.results[0].shape
    if not (later.startswith("b") and "s" in later and "t" not in later and len(before) == len(after) + 1):
        return None
    merges = op.name in REGROUPS and before[0] * before[1] == after[0]
    takes = op.name in ("getitem", "select", "unbind") and before[0] == after[0]
    return f"bt{later[1:]}" if (merges or takes) and before[2:] == after[1:] and before[1] > 1 else None


def _order(op: Op) -> list[int] | None:
    """For each axis of a permuted result, the operand's axis that it was."""
    rank = len(op.operands[0].shape)
    order = list(range(rank))
    given = [*op.args[1:], *op.kwargs.values()]
    numbers = [each for item in given for each in (item if isinstance(item, list | tuple) else [item])]
    if rank < 2 or not all(isinstance(each, int) for each in numbers):
        return order if rank < 2 else None
    numbers = [each % rank for each in numbers]
    if op.attrs.get("mapped"):
        return None
    if op.name == "permute":
        return numbers
    if op.name in ("T", "t", "H"):
        return order[::-1]
    if op.name in ("movedim", "moveaxis"):
        return moved(rank, numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :])
    one, other = numbers or (rank - 2, rank - 1)
    order[one], order[other] = other, one
    return order


def _follow(op: Op, at: int, known: dict[Value, list[Axis]]) -> list[Axis] | None:
    name, first, result = op.name, op.operands[0], op.results[at]
    axes, rank = known.get(first) or [_UNKNOWN] * len(first.shape), len(result.shape)
    text = letters(axes)
    if name in RECURRENT and at and not name.endswith("_cell"):
        return _plain("?bc" if rank == 3 else "?c")
    if name == "multi_head_attention_forward" and at:
        return _plain("b?tt" if rank == 4 else "btt"[-rank:])
    if name in PRODUCTS and name != "einsum":
        return _product(op, known)
    if (required := _required(op)) and "?" not in required:
        return axes if same_layout(text, required) and text.count("t") < 2 else _plain(required)
    if name in ("embedding", "one_hot"):
        return [*(Axis("t") if axis.letter == "c" else axis for axis in axes), Axis("c")]
    if name in ("scaled_dot_product_attention", "flex_attention"):
        return [*axes[:-2], Axis("t", axes[-2].parts), Axis("c")]
    if name in PERMUTES:
        order = _order(op)
        return [axes[axis] for axis in order] if order else None
    if name in REGROUPS:
        return regroup(axes, first.shape, result.shape) if first in known else None
    if op.attrs.get("mapped") and rank != len(axes):
        return None
    if name == "getitem" and first in known:
        return _indexed(axes, op.args[1], rank)
    if is_reduction(op) and rank < len(axes):
        return [axis for index, axis in enumerate(axes) if index not in reduced_axes(op)]
    if name in ("select", "unbind") and isinstance(gone := op.argument(1, "dim", default=0), int):
        return [axis for index, axis in enumerate(axes) if index != gone % len(axes)]
    if name == "stack" and isinstance(new := op.argument(1, "dim", "axis", default=0), int):
        axes = known[op.traced[0]]
        letter = extra_axis(letters(axes)) if "c" in letters(axes) else "?"
        return [*axes[: new % rank], Axis(letter), *axes[new % rank :]]
    if equation := einsum_equation(op):
        terms, subscripts = einsum_terms(equation, [len(value.shape) for value in op.operands])
        meaning: dict[str, Axis] = {}
        for term, value in zip(terms, op.operands):
            for subscript, axis in zip(term, known.get(value, ())):
                meaning.setdefault(subscript, axis)
        return [meaning.get(subscript, _UNKNOWN) for subscript in subscripts]
    if name == "unfold" and rank == 3 and len(axes) == 4:
        return _plain("bct")
    if name == "affine_grid":
        return _plain(f"b{'s' * (rank - 2)}c")
    if name == "fold":
        return _plain("bcss"[-rank:])
    if name in ("gather", "index_select", "grid_sample", "roi_align", "roi_pool") and first in known:
        return axes
    alike = [value for value in op.traced if len(value.shape) == rank]
    if not alike:
        return None
    return known[max(alike, key=lambda value: (value.size, -letters(known[value]).count("?")))]


def _product(op: Op, known: dict[Value, list[Axis]]) -> list[Axis] | None:
    left, right = op.operands[-2:] if op.name in ("addmm", "baddbmm") else (op.operands * 2)[:2]
    if left not in known:
        return known.get(right)
    before = known[left][:-1]
    if right in known and op.name not in ("linear", "bilinear") and len(right.shape) > 1:
        last = known[right][-1]
        if last.letter == "?" and right.shape[-1] == 1:
            # A matrix times a column: the rows are the features.
            return [*before, last]
        return [*before, last if last.letter != "?" or "c" in letters(before) else Axis("c")]
    # A dense layer across tokens, as in MLP-Mixer, leaves the channels where they are.
    if "c" in letters(before) and known[left][-1].letter in "st":
        return known[left]
    extent = Axis(extra_axis(letters(before)))
    return [*(extent if axis.letter == "c" else axis for axis in before), Axis("c")]


def _indexed(axes: list[Axis], index: Any, rank: int) -> list[Axis] | None:
    items = list(index) if isinstance(index, tuple) else [index]
    used = sum(item is not None and item is not Ellipsis for item in items)
    waiting, result, picked = list(axes), list[Axis](), []
    for item in items:
        if item is Ellipsis:
            count = len(axes) - used
            result, waiting = result + waiting[:count], waiting[count:]
        elif item is None:
            result.append(_UNKNOWN)
        elif not waiting:
            return None
        elif isinstance(item, slice):
            result.append(waiting.pop(0))
        elif isinstance(item, int):
            waiting.pop(0)
        else:
            picked.append((len(result), waiting.pop(0)))
    result += waiting
    if picked and rank > len(result):
        at, axis = picked[0]
        result[at:at] = [_UNKNOWN] * (rank - len(result) - 1) + [axis]
    return result


def _by_size(op: Op, result: Value, known: dict[Value, list[Axis]]) -> list[Axis]:
    """With no rule to go by, an axis is taken to be the operand's axis of the same size."""
    source = max(op.traced, key=lambda value: value.size, default=None)
    spare = list(zip(known[source], source.shape)) if source else []
    found = []
    for size in result.shape:
        match = next((pair for pair in spare if pair[1] == size), None)
        found.append(match[0] if match else _UNKNOWN)
        if match:
            spare.remove(match)
    return found if set(letters(found)) - {"?", "b"} else _plain(default_axes(result))
