"""Weights that two layers have in common, and adapters beside their base layer."""

from __future__ import annotations

import re

from ....data.network import Layer
from ..selection import uncalled
from .flow import PLUMBING, PROJECTIONS, Flow

_SCALINGS = PLUMBING - {"slice"} | {"dropout"}


def find_ties(flow: Flow) -> None:
    for layer in flow.layers.values():
        first = flow.layers.get(str(layer.attrs.get("shares")))
        if not first or not {layer.kind, first.kind} <= {*PROJECTIONS, "deconv", "embedding"}:
            continue
        # A codebook is compared with, and then looked up in. That is one table, and no tie.
        codebook = layer.kind == "embedding" and first.kind == "dense" and first.op.islower()
        flow.note(layer, tied=not (codebook or _is_later_call(layer, first)))


def _is_later_call(layer: Layer, first: Layer) -> bool:
    # A function has a new name each time that it is called.
    function = layer.op == first.op and layer.op.islower()
    same_place = uncalled(layer.module or "") == uncalled(first.module or "")
    # In an ONNX export, the second call of "mlp.0" is "mlp.0_1".
    numbered = r"\.".join(rf"{re.escape(part)}(_\d+)?" for part in first.id.split("."))
    exported = "node" in layer.attrs and layer.op == first.op and bool(re.fullmatch(numbered, layer.id))
    return uncalled(layer.id) == uncalled(first.id) or (function and same_place) or exported


def find_adapters(flow: Flow) -> None:
    """base(x) + B(A(x)), where A narrows and nothing bends in between."""
    for total in flow.of_kind("add"):
        terms = [flow.origin(each, _SCALINGS) for each in flow.operands(total)]
        if len(terms) != 2 or "function" in total.attrs:
            continue
        for base, up in (terms, terms[::-1]):
            down = _before(flow, up)
            if not (down and {base.kind, up.kind, down.kind} <= PROJECTIONS):
                continue
            source = _before(flow, base)
            bends = "activation" in down.attrs or "activation" in up.attrs
            if source and source is _before(flow, down) and _narrows(down, base, source) and not bends:
                flow.note(down, role="adapter_down", adapts=base.id)
                flow.note(up, role="adapter_up", adapts=base.id)


def _before(flow: Flow, layer: Layer) -> Layer | None:
    operands = flow.operands(layer)
    return flow.origin(operands[0], _SCALINGS) if len(operands) == 1 else None


def _narrows(down: Layer, base: Layer, source: Layer) -> bool:
    rank, widths = down.channels, (base.channels, source.channels)
    return isinstance(rank, int) and all(isinstance(width, int) and 2 * rank <= width for width in widths)
