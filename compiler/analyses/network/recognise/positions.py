"""How a network knows where things are: rotary embeddings, tables of positions, and patches."""

from __future__ import annotations

from ....data.graphs import reachable
from ....data.network import Layer
from .flow import PLUMBING, Flow, is_free, is_light, is_op, is_operation, positions_of, size_of

_RESHAPE = frozenset({"reshape"})
_REARRANGES = PLUMBING | {"concat"}


def find_rope(flow: Flow) -> None:
    """x·cos + turned(x)·sin, the same on two halves of x, or a product of complex numbers."""
    rotations = {
        layer.id: found
        for layer in flow.of_kind("add", "reshape")
        if is_free(layer) and (found := _rotation(flow, layer)) and _reaches_product(flow, layer)
    }
    for key, (root, members) in rotations.items():
        last = flow.layers[key]
        if not is_free(last):
            continue
        # Both halves are set side by side again, and then beside the channels that were not turned.
        while joined := _rejoined(flow, last, root, rotations):
            last, members = joined[0], [*members, *joined]
        inside = {each.id for each in members}
        for member in members:
            tables = [each for each in flow.operands(member) if _is_table(flow, each)]
            if member.kind == "multiply" and tables:
                flow.note(member, indices=[each.id for each in tables if each.id not in inside])
                members += [each for each in tables if each.kind == "constant"]
        flow.join(last, members, "rope")


def _is_table(flow: Flow, layer: Layer) -> bool:
    return layer.id not in flow.fed or layer.id not in flow.learned


def _scaled(flow: Flow, layer: Layer) -> Layer | None:
    """The data that a layer multiplies by something which is not data."""
    if not (layer.kind == "multiply" or (layer.kind == "math" and is_op(layer, "mul", "multiply"))):
        return None
    data = [each for each in flow.operands(layer) if not _is_table(flow, each)]
    return data[0] if len(data) == 1 else None


def _rotation(flow: Flow, last: Layer) -> tuple[Layer, list[Layer]] | None:
    """The value that it turns, and the layers that do so."""
    operands = flow.operands(last)
    if last.kind == "reshape":
        if not is_op(last, "view_as_real") or not operands:
            return None
        product = flow.origin(operands[0], _RESHAPE)
        data = _scaled(flow, product)
        return (flow.origin(data, _RESHAPE), [last, product]) if data else None
    products = [flow.origin(each, _RESHAPE) for each in operands]
    factors = [data for product in products if (data := _scaled(flow, product))]
    if len(factors) != 2 or len(operands) != 2:
        return None
    one, other = (
        {each.id: each for each in (start, *flow.back([start], _rearranges, most=16))}
        if _rearranges(start)
        else {start.id: start}
        for start in factors
    )
    if not (common := one.keys() & other.keys()):
        return None
    root = max(common, key=flow.position.__getitem__)
    between = [each for key, each in (one | other).items() if flow.position[key] > flow.position[root]]
    if not any(each.kind == "slice" or is_op(each, "flip", "roll") for each in between):
        return None
    return flow.layers[root], [last, *products, *filter(_rearranges, between)]


def _rearranges(layer: Layer) -> bool:
    return layer.kind in _REARRANGES and not layer.params


def _reaches_product(flow: Flow, layer: Layer) -> bool:
    def passes(each: Layer) -> bool:
        return each.kind != "matmul" and (is_operation(each) or each.kind == "norm")

    return any(each.kind in ("matmul", "attention") for each in flow.onward(layer, passes, most=40))


def _rejoined(
    flow: Flow, last: Layer, root: Layer, rotations: dict[str, tuple[Layer, list[Layer]]]
) -> list[Layer]:
    """A concatenation of this rotation with more of the same value, and the other rotations in it."""
    users = flow.users(last, _RESHAPE)
    if len(users) != 1 or users[0].kind != "concat" or not is_free(users[0]):
        return []
    found = [users[0]]
    for part in (flow.origin(each, _RESHAPE) for each in flow.operands(users[0])):
        source, members = rotations.get(part.id, (part, []))
        if part is not last and flow.origin(source) is not flow.origin(root):
            return []
        found += members
    return found


def find_position_tables(flow: Flow) -> None:
    """A table with a row for each position, added to the data."""
    _find_counted_positions(flow)
    for table in flow.of_kind("embedding"):
        # Prompts and queries are looked up row by row too.
        if table.attrs.get("role") == "positions" and not table.inputs and not _sums(flow, table):
            flow.retract(table, "role")
    for table in flow.of_kind("constant", "parameter"):
        for total, terms in _sums(flow, table) if is_free(table) else ():
            data = [each for each in terms if each.id in flow.fed and is_free(total)]
            rows = positions_of(table) > 1 and table.channels == total.channels and bool(total.resolution)
            whole = table.kind == "constant" or size_of(table) >= size_of(total) // _batch(total)
            # One vector that is repeated for each position tells none from another.
            if data and rows and whole and table.params != table.channels:
                flow.note(table, role="positions")


def _sums(flow: Flow, table: Layer) -> list[tuple[Layer, list[Layer]]]:
    """Where a table is added to sequences that are not made from it: each sum, with those terms.

    Latents are added to what attention makes of them, or to one vector for the whole sample.
    """
    totals = [each for each in flow.users(table, PLUMBING | {"dropout"}) if each.kind == "add"]
    last = max((flow.position[each.id] for each in totals), default=-1)
    after = set(
        reachable([table.id], lambda key: (e.id for e in flow.readers[key] if flow.position[e.id] < last))
    )
    others = ((total, [each for each in flow.operands(total) if each.id not in after]) for total in totals)
    found = ((total, [e for e in terms if positions_of(e) > _batch(e)]) for total, terms in others)
    return [(total, terms) for total, terms in found if terms]


def _find_counted_positions(flow: Flow) -> None:
    """Some models count a token's position from the tokens before it that are no padding."""
    for table in flow.of_kind("embedding"):
        counted = flow.back([table], lambda each: is_operation(each) and each.kind != "slice", most=12)
        if any(is_op(each, "cumsum") for each in counted):
            flow.note(table, role="positions")


def _batch(layer: Layer) -> int:
    return next((size for size in layer.sizes("b") if isinstance(size, int) and size), 1)


def find_fourier_features(flow: Flow) -> None:
    """Sines and cosines of coordinates, side by side. Hidden, they would widen a value unseen."""
    for joined in filter(is_free, flow.of_kind("concat")):
        parts = flow.operands(joined)
        if not {"sin", "cos"} <= {each.op.lower() for each in parts}:
            continue
        source, *others = (flow.origin(each) for each in parts)
        coordinates = len(source.shape or ()) > 1 and source.channels not in (None, 1)
        if coordinates and source.id in flow.fed and all(each is source for each in others):
            steps = flow.cone(joined, lambda each: each.kind in PLUMBING and is_free(each))
            flow.join(joined, steps, "custom", title="Fourier features")


def find_patches(flow: Flow) -> None:
    """The first layer of a network of tokens, if it reads an image in pieces that do not overlap."""
    for layer in flow.of_kind("conv", "dense"):
        operands = flow.operands(layer)
        image = flow.origin(operands[0]) if len(operands) == 1 else layer
        if image.kind != "input" or len(image.sizes("s")) < 2:
            continue
        if layer.kind == "conv":
            kernel = layer.attrs.get("kernel") or [1]
            cuts = kernel == layer.attrs.get("stride") and set(kernel) != {1}
            flattened = flow.onward(layer, lambda each: is_light(each) or each.kind == "norm", most=8)
            cuts = cuts and any(len(each.shape or ()) == 3 or each.axes.endswith("sc") for each in flattened)
        else:
            before, width = image.channels, operands[0].channels
            gathered = isinstance(before, int) and isinstance(width, int) and width >= 4 * before
            cuts = gathered and positions_of(layer) >= 4 * _batch(image) and is_op(operands[0], *_REGROUPS)
        if cuts:
            flow.note(layer, role="patches")


_REGROUPS = ("reshape", "view", "flatten", "rearrange", "transpose", "permute", "contiguous")
