"""Steps with no weights that change the size of a feature map. Hidden, the next layer would seem to."""

from __future__ import annotations

from collections import Counter
from itertools import chain

from ....data.network import Layer
from .flow import Flow, is_free, is_op, size_of

_MOVES = frozenset({"reshape", "slice"})


def find_space_to_depth(flow: Flow) -> None:
    """Neighbouring pixels, set side by side as the channels of one."""
    for last in filter(is_free, flow.of_kind("concat", "reshape")):
        parts = flow.operands(last)
        if last.kind == "concat" and all(each.kind == "slice" and is_free(each) for each in parts):
            wholes = [flow.origin(each, frozenset({"slice"})) for each in parts]
        else:
            wholes = parts if is_op(last, "pixel_unshuffle", "pixelunshuffle", "spacetodepth") else []
        if wholes and all(each is wholes[0] for each in wholes) and _deepens(last, wholes[0]):
            steps = flow.cone(last, lambda each: each.kind == "slice" and is_free(each))
            flow.join(last, steps, "custom", title="Space to depth")


def _deepens(layer: Layer, whole: Layer) -> bool:
    sizes = zip(layer.sizes("s"), whole.sizes("s"))
    smaller = [isinstance(new, int) and isinstance(old, int) and new < old for new, old in sizes]
    alike = layer.axes == whole.axes and size_of(layer) == size_of(whole)
    return alike and len(smaller) > 1 and all(smaller) and layer.channels != whole.channels


def find_regroupings(flow: Flow) -> None:
    """Reshapes that trade positions for channels, between two maps or two sequences of one batch."""
    for last in filter(is_free, flow.of_kind("reshape")):
        readers = flow.readers[last.id]
        if not last.resolution or any(each.kind in ("reshape", "slice", "matmul") for each in readers):
            continue
        steps, whole = [], last
        while whole.kind == "reshape" and is_free(whole) and len(whole.inputs) == 1:
            steps.append(whole)
            whole = flow.layers[whole.inputs[0]]
        if _trades(last, whole) and all(flow.only_reader(each) for each in steps[1:]):
            flow.join(last, steps, "custom", title=_regrouping(whole, steps))


def _trades(last: Layer, whole: Layer) -> bool:
    sizes = (*(last.shape or ()), *(whole.shape or ()))
    known = all(isinstance(size, int) for size in sizes) and "?" not in last.axes
    alike = sorted(last.axes) == sorted(whole.axes) and last.sizes("b") == whole.sizes("b")
    transposed = Counter(last.shape or ()) == Counter(whole.shape or ())
    changed = last.channels != whole.channels and size_of(last) == size_of(whole)
    return known and alike and changed and not transposed


def _regrouping(whole: Layer, steps: list[Layer]) -> str:
    """The steps come last first. Only their shapes show whether neighbours are what is grouped."""
    last = steps[0]
    for title, fine, coarse, split in (
        ("Space to depth", whole, last, steps[-1]),
        ("Depth to space", last, whole, steps[min(1, len(steps) - 1)]),
    ):
        if len(steps) > 2 and _deepens(coarse, fine):
            sizes = zip(coarse.sizes("s"), fine.sizes("s"))
            pairs = [(few, int(many or 0) // int(few or 1)) for few, many in sizes]
            wanted, shape = tuple(chain(*pairs)), tuple(split.shape or ())
            if any(shape[at : at + len(wanted)] == wanted for at in range(len(shape))):
                return title
    # A layer of its own keeps its class's name.
    return last.op if len(steps) == 1 and last.op[:1].isupper() else "Reshape"


def find_subsampling(flow: Flow) -> None:
    """Every n-th position, where no other slice takes those between."""
    for layer in flow.of_kind("slice"):
        if layer.attrs.get("strided") and is_free(layer) and layer.inputs:
            alone = sum("strided" in each.attrs for each in flow.readers[layer.inputs[0]]) == 1
            if alone and any(each.kind in ("conv", "dense", "add") for each in flow.users(layer)):
                flow.note(layer, form="custom", title="Subsampling")


def find_gated_maps(flow: Flow) -> None:
    """The two halves of a convolution's channels, multiplied."""
    for product in filter(is_free, flow.of_kind("multiply")):
        halves = [flow.origin(each, frozenset({"activation"})) for each in flow.operands(product)]
        if len(halves) != 2 or halves[0] is halves[1] or "function" in product.attrs:
            continue
        if all(each.kind == "slice" and is_free(each) for each in halves):
            whole, other = (flow.origin(each) for each in halves)
            if whole is other and whole.kind == "conv" and size_of(whole) == 2 * size_of(product):
                flow.note(product, form="custom", title="Product of halves")


def find_channel_pools(flow: Flow) -> None:
    """The mean or the maximum of a map's channels, or both side by side, as all that a convolution reads."""
    for conv in flow.of_kind("conv"):
        for last in filter(is_free, flow.operands(conv)):
            parts = flow.operands(last) if last.kind == "concat" else [last]
            pools = [flow.origin(each, _MOVES) for each in parts]
            if not pools or not all(_pools_channels(flow, each, last) for each in pools):
                continue
            if len({each.inputs for each in pools}) == 1:
                names = " and ".join(dict.fromkeys(str(each.attrs["function"]) for each in pools))
                start = min(flow.position[each.id] for each in pools)
                cone = flow.cone(last, lambda each: each.kind in (*_MOVES, "reduce") and is_free(each))
                steps = [each for each in cone if flow.position[each.id] >= start]
                flow.join(last, steps, "custom", title=f"Channel {names}")


def _pools_channels(flow: Flow, layer: Layer, result: Layer) -> bool:
    if layer.kind != "reduce" or not is_free(layer) or layer.attrs.get("function") not in ("mean", "max"):
        return False
    whole = flow.layers[layer.inputs[0]]
    width = whole.channels
    across = isinstance(width, int) and width > 1 and size_of(layer) * width == size_of(whole)
    return across and whole.resolution == layer.resolution == result.resolution
