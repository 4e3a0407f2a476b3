"""Short forms that plumbing would hide: sampling, modulation, a stop-gradient, a pick, a split."""

from __future__ import annotations

from ....data.kinds import GATHERS
from ....data.network import Layer
from ..graph import weighted
from .flow import PLUMBING, PROJECTIONS, Flow, is_free, is_light, is_op, is_operation, positions_of, size_of

_RESHAPE = frozenset({"reshape"})
_BENDS = frozenset({"activation", "math"})


def find_sampling(flow: Flow) -> None:
    """mean + noise × spread, where the model computes both."""
    for noise in flow.of_kind("noise"):
        for product in (each for each in flow.users(noise) if each.kind == "multiply" and is_free(each)):
            totals = flow.users(product)
            if len(totals) == 1 and totals[0].kind == "add" and is_free(totals[0]):
                spread = flow.cone(product, lambda each: is_light(each) and each.kind != "noise")
                flow.join(totals[0], spread, "sampling")


def find_modulation(flow: Flow) -> None:
    """x·scale + shift, where both are made from a condition and hold for all of x's positions."""
    for total in flow.of_kind("add"):
        terms = flow.operands(total)
        if len(terms) != 2 or not is_free(total) or "function" in total.attrs:
            continue
        for product, shift in (
            (flow.origin(terms[0], _RESHAPE), terms[1]),
            (flow.origin(terms[1], _RESHAPE), terms[0]),
        ):
            factors = sorted(flow.operands(product), key=size_of)
            if product.kind != "multiply" or len(factors) != 2 or not is_free(product):
                continue
            scale, data = factors
            conditions = [flow.origin(each) for each in (scale, shift)]
            made = all(
                each.kind in ("dense", "conv", "embedding", "add") and each.id in flow.fed
                for each in conditions
            )
            broadcast = size_of(scale) == size_of(shift) < size_of(data)
            paired = (
                conditions[0] is conditions[1]
                and conditions[0] is not flow.origin(data)
                and scale.kind == "math"
            )
            if made and (broadcast or paired) and flow.only_reader(product):
                flow.join(total, [product], "modulation")


def find_gates(flow: Flow) -> None:
    """One dense layer whose halves gate each other. Unsaid, that would read as x·f(x)."""
    for product in flow.of_kind("multiply"):
        halves = [flow.origin(each, _BENDS) for each in flow.operands(product)]
        wholes = [flow.origin(each) for each in halves]
        one_layer = len(halves) == 2 and wholes[0] is wholes[1] and wholes[0].kind == "dense"
        if one_layer and isinstance(product.channels, int) and wholes[0].channels == 2 * product.channels:
            flow.note(wholes[0], role="gate_up")


def find_sines(flow: Flow) -> None:
    """A sine between two layers is their activation. Hidden as arithmetic, it would leave them linear."""
    for layer in flow.of_kind("math"):
        if is_op(layer, "sin") and is_free(layer) and flow.origin(layer).kind in PROJECTIONS:
            users = flow.users(layer, _RESHAPE | {"dropout"})
            if users and all(each.kind in PROJECTIONS for each in users):
                flow.note(layer, form="custom", title="Sine")


def find_stop_gradients(flow: Flow) -> None:
    for layer in flow.of_kind("reshape", "math", "custom"):
        if is_op(layer, "detach", "stop_gradient", "stopgradient") and is_free(layer):
            before = flow.origin(layer) if layer.kind != "custom" else layer
            # A maximum that steadies a sum, or a statistic, has no gradient worth a mention.
            if layer.id in flow.learned and layer.id in flow.fed and before.kind != "reduce":
                flow.note(layer, form="stop_gradient")


def find_picks(flow: Flow) -> None:
    """One token of a sequence, where that is all that goes on. The steps of a loop are no picks."""
    for layer in flow.of_kind("slice"):
        operands = flow.operands(layer)
        if not is_free(layer) or len(operands) != 1 or layer.id not in flow.learned:
            continue
        tokens = operands[0]
        length = tokens.resolution
        one = len(length) == 1 and length != (1,) and layer.resolution in ((), (1,))
        one = one or (
            len(length) == 1 and positions_of(layer) * _whole(length[0]) == positions_of(tokens) > 1
        )
        others = sum(each.kind == "slice" for each in flow.readers[tokens.id])
        if one and length != (1,) and layer.channels == tokens.channels is not None and others < 3:
            ahead = flow.users(layer)
            if (
                all(is_free(each) and each.kind != "concat" for each in ahead)
                and len(tokens.shape or ()) == 3
            ):
                flow.note(layer, form="pick")


def find_subsets(flow: Flow) -> None:
    """Some of a sequence's tokens, chosen by indices as in masked pre-training, or one in every few."""
    for layer in flow.of_kind("slice"):
        operands = flow.operands(layer)
        if not (is_free(layer) and operands and layer.id in flow.learned):
            continue
        tokens = operands[0]
        alike = layer.axes == tokens.axes == "btc" and layer.channels == tokens.channels
        if not (
            alike and 1 < (some := _whole(layer.resolution[0])) < (every := _whole(tokens.resolution[0]))
        ):
            continue
        share = not every % some and layer.id in flow.fed and flow.only_reader(tokens) is layer
        if is_op(layer, *GATHERS) or (share and is_op(layer, "getitem", "slice")):
            flow.note(layer, form="custom", title="Select tokens")


def find_shares(flow: Flow) -> None:
    """x / sum(x) over positions. As two layers, it would read as a gate."""
    for quotient in flow.of_kind("multiply"):
        operands = flow.operands(quotient)
        if quotient.attrs.get("function") != "divide" or len(operands) != 2 or not is_free(quotient):
            continue
        value, total = operands[0], flow.origin(operands[1])
        sums = total.kind == "reduce" and total.attrs.get("function") == "sum" and is_free(total)
        if sums and total.inputs == (value.id,) and total.channels == value.channels is not None:
            flow.join(quotient, [total] if flow.only_reader(total) else [], "custom", title="Divide by sum")


def find_dot_products(flow: Flow) -> None:
    """(x · weights).sum(-1) does the work of a dense layer."""
    for product in filter(is_free, flow.of_kind("math")):
        total = flow.only_reader(product)
        if not (total and is_free(total) and weighted(product) and is_op(product, "mul", "multiply")):
            continue
        sums = total.kind == "reduce" and total.attrs.get("function") == "sum"
        rows = (product.shape or ())[:-1]
        if sums and product.axes.endswith("c") and total.shape in (rows, (*rows, 1)):
            flow.join(total, [product], "custom", title="Learned dot product")


def _whole(size: object) -> int:
    return size if isinstance(size, int) else 0


def find_parts(flow: Flow) -> None:
    """Channels that go separate ways. Hidden, they would make the sizes of a concatenation not add up."""
    for whole in flow.layers.values():
        slices = [each for each in flow.readers[whole.id] if each.kind == "slice"]
        parts = [each for each in slices if is_free(each) and _takes_channels(each, whole)]
        if not parts or len(parts) > 4:
            continue
        users = [user for part in parts for user in flow.users(part, PLUMBING - {"math"})]
        apart = len({user.id for user in users}) > 1 or len(parts) == 1
        joined = any(_joins_another(flow, user, whole) for user in users)
        if apart and (joined or (whole.kind == "input" and whole.resolution == parts[0].resolution)):
            for part in parts:
                flow.note(part, form="part")


def _joins_another(flow: Flow, layer: Layer, whole: Layer) -> bool:
    """Whether it sets a part beside something that the other parts have become, or beside other data."""
    if layer.kind != "concat" or not is_free(layer) or _feeds_product(flow, layer):
        return False
    return any(flow.origin(each) is not flow.origin(whole) for each in flow.operands(layer))


def _takes_channels(part: Layer, whole: Layer) -> bool:
    some, every = part.channels, whole.channels
    narrower = isinstance(some, int) and isinstance(every, int) and some < every
    return (
        narrower and len(part.shape or ()) == len(whole.shape or ()) and part.resolution == whole.resolution
    )


def _feeds_product(flow: Flow, layer: Layer) -> bool:
    ahead = flow.onward(layer, lambda each: is_operation(each) and each.kind != "matmul", most=12)
    return any(each.kind in ("attention", "matmul") or each.attrs.get("form") == "rope" for each in ahead)
