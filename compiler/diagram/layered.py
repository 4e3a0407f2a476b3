"""One level of a diagram as a layered graph: its shapes, and the wires that stand for its edges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from ..data.graphs import reachable, topological_order
from ..figure.drawing import Box
from .hints import Hints
from .model import Edge
from .placed import PlacedEdge, Waypoint
from .ranks import Pin, Wire, columns
from .rows import Rows, in_rows
from .shapes import Shape, Size, Spacing

_ATTEMPTS = 2
_LABEL_GAP = 1.5


class LayeredGraph:
    """An edge that closes a cycle, or has a label, becomes several wires with small shapes between them."""

    def __init__(
        self,
        shapes: dict[Hashable, Shape],
        pins: dict[Hashable, Pin],
        wires: dict[Edge, Wire],
        labels: dict[Edge, Size],
        hints: Hints,
    ) -> None:
        self.hints = hints
        self.shapes, self.pins, self.labels = dict(shapes), dict(pins), labels
        self._legs: dict[Edge, list[tuple[Wire, bool]]] = {}
        """The wires of each edge, and whether it runs along each backwards."""
        back = _back_wires(shapes, wires.values())
        for edge, wire in wires.items():
            if (wire.source, wire.target) in back:
                self._legs[edge] = self._turned(edge, wire)
            else:
                self._legs[edge] = [(leg, False) for leg in self._labelled(edge, wire)]
        self.wires = list(dict.fromkeys(wire for legs in self._legs.values() for wire, _ in legs))
        for wire in self.wires:
            for key, pin in ((wire.source, "last"), (wire.target, "first")):
                if self.pins.get(key) == pin:
                    del self.pins[key]

    def _labelled(self, edge: Edge, wire: Wire) -> list[Wire]:
        if edge not in self.labels:
            return [wire]
        key, (width, height) = ("label", edge), self.labels[edge]
        self.shapes[key] = Shape(width, 0.0, 0.0, above=height + _LABEL_GAP, weight=0.0)
        return [
            wire._replace(target=key, height=0.0, target_offset=0.0),
            wire._replace(source=key, source_offset=0.0),
        ]

    def _turned(self, edge: Edge, wire: Wire) -> list[tuple[Wire, bool]]:
        """It leaves forwards, turns, runs back in a lane of its own, and turns again into its target."""
        after, before = ("after", wire, edge.label), ("before", wire, edge.label)
        self.shapes[after] = Shape(0.0, 0.0, 0.0, joint="handles", weight=0.0)
        self.shapes[before] = Shape(0.0, 0.0, 0.0, fork="handles", weight=0.0)
        lane = self._labelled(edge, Wire(before, after, bundle="back"))
        return [
            (wire._replace(target=after, height=0.0, target_offset=0.0), False),
            *((leg, True) for leg in reversed(lane)),
            (wire._replace(source=before, source_offset=0.0), False),
        ]

    def lay_out(
        self, spacing: Spacing, width: float, stretch: float, headroom: Sequence[float], *, mirror: bool
    ) -> Rows:
        order = topological_order(_inputs(self.shapes, self.wires))
        shapes = {key: self.shapes[key] for key in order}
        for _ in range(_ATTEMPTS):
            found = columns(shapes, self.wires, self.pins, mirror=mirror, hints=self.hints)
            laid = in_rows(found, spacing, width, stretch, headroom)
            slivers = _slivers(laid, spacing.spread)
            if not slivers:
                break
            shapes |= {key: replace(shapes[key], fork="point") for key in slivers}
        return laid

    def placed(self, edge: Edge, laid: Rows) -> PlacedEdge:
        route: list[Waypoint] = []
        for wire, backwards in self._legs[edge]:
            route += reversed(laid.routes[wire]) if backwards else laid.routes[wire]
        if edge not in self.labels:
            return PlacedEdge(tuple(route))
        line, size = laid.nodes["label", edge].box, self.labels[edge]
        return PlacedEdge(tuple(route), Box(line.x, line.y - _LABEL_GAP - size.height, *size))


def _inputs(keys: Iterable[Hashable], wires: Iterable[Wire]) -> dict[Hashable, list[Hashable]]:
    inputs: dict[Hashable, list[Hashable]] = {key: [] for key in keys}
    for wire in wires:
        inputs[wire.target].append(wire.source)
    return inputs


def _back_wires(keys: Iterable[Hashable], wires: Iterable[Wire]) -> set[tuple[Hashable, Hashable]]:
    """The ends of each wire that closes a cycle with those before it."""
    wires = list(wires)
    inputs = _inputs(keys, wires)
    if len(topological_order(inputs)) == len(inputs):
        return set()
    forward: dict[Hashable, list[Hashable]] = {key: [] for key in inputs}
    back = set()
    for wire in wires:
        if wire.source in reachable([wire.target], forward.__getitem__):
            back.add((wire.source, wire.target))
        else:
            forward[wire.source].append(wire.target)
    return back


def _slivers(laid: Rows, spread: float) -> list[Hashable]:
    """The shapes whose handles lie far apart."""
    found = []
    for key, node in laid.nodes.items():
        taken = sum(handle.size for handle in node.outs[1:])
        if taken and node.outs[-1].y - node.outs[0].y > spread * taken:
            found.append(key)
    return found
