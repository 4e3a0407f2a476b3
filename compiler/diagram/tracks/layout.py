"""The whole layout: arrange, wrap, route, and turn to the direction of the flow."""

from __future__ import annotations

import math
from dataclasses import replace

from ..placed import PlacedDiagram, PlacedFrame, PlacedNode, turning
from ..shapes import Size
from .arrangement import Arrangement, arrange
from .parts import middle
from .room import Measured
from .routing import Router
from .wrapping import wrapped

_SLACKS = (2.0, 4.0)


def lay_out(measured: Measured, length: float = math.inf, first: Arrangement | None = None) -> PlacedDiagram:
    """A flow longer than `length` is wrapped. `first` is its arrangement, if the caller has it already.

    Where an edge or a label finds no room of its own, all is laid out again with more.
    """
    best = routed(first or wrapped(arrange(measured), length))
    for slack in _SLACKS:
        if not best.faults:
            break
        gaps = replace(measured.gaps, slack=slack, across=measured.gaps.across + slack - 1)
        looser = routed(wrapped(arrange(replace(measured, gaps=gaps)), length))
        best = min(best, looser, key=lambda placed: len(placed.faults))
    return best


def routed(arrangement: Arrangement) -> PlacedDiagram:
    measured, part, router = arrangement.measured, arrangement.part, Router(arrangement)
    router.route()
    bounds, diagram = router.bounds, measured.diagram
    turned = turning(measured.direction, bounds.width)

    def move(x: float, y: float) -> tuple[float, float]:
        return turned(x - bounds.x, y - bounds.y)

    nodes = {}
    for key in (node.id for node in diagram.nodes):
        box = part.boxes[key]
        own = replace(PlacedNode.of(box), center=(middle(box), part.axes[key]), note=part.texts.get(key))
        nodes[key] = own.moved(move)
    frames = {
        key: PlacedFrame(box, part.texts.get(key) or replace(box, width=0.0, height=0.0)).moved(move)
        for key, box in router.frames.items()
    }
    return PlacedDiagram(
        diagram,
        measured.direction,
        *Size(bounds.width, bounds.height).along(measured.direction),
        nodes,
        frames,
        {edge: router.edges[edge].moved(move) for edge in diagram.edges},
        crossings=router.crossings,
        faults=tuple(router.faults),
        sides=arrangement.sides,
    )
