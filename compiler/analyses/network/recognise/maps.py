"""Steps with no weights that change the size of a feature map. Hidden, the next layer would seem to."""

from __future__ import annotations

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
