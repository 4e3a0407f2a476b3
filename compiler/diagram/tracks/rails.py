"""A condition that both legs of a U read runs round its outside, with a tap into each reader."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from ....renderers.scene import Point
from ...data.graphs import reachable
from ...figure.drawing import Box, meet
from ..model import Diagram, Edge
from .parts import Part, bounding, middle
from .room import Measured

TAP_PITCH = 6.0
"""Between the taps into one box, and between two rails."""

Ways = dict[Edge, list[Point]]


def feeder(diagram: Diagram, source: str) -> set[str]:
    """A rail's source with all that is joined to it, other than by the edges that leave it."""
    near: dict[str, list[str]] = defaultdict(list)
    pairs = [(edge.source, edge.target) for edge in diagram.edges if edge.source != source]
    for a, b in (*pairs, *((key, own.frame) for key, own in diagram.by_id.items() if own.frame)):
        near[a].append(b)
        near[b].append(a)
    return set(reachable([source], near.__getitem__))


def railed(measured: Measured, arranged: Callable[[Measured], Part]) -> tuple[Part, Ways]:
    """Each feeder stands at the head of its rail. A tap that has no free way is left to the router."""
    diagram, gaps, sources = measured.diagram, measured.gaps, measured.hints.rails
    feeders = [feeder(diagram, source) for source in sources]
    whole = arranged(_only(measured, set(diagram.by_id).difference(*feeders)))
    taps = [[edge for edge in diagram.edges if edge.source == source] for source in sources]
    first = min(whole.boxes[edge.target].x for own in taps for edge in own)
    body = bounding(box for box in whole.outline if box.right > first)
    ways: Ways = {}
    near, reach = body.y, 2 * gaps.stub
    for number, (source, keys) in enumerate(zip(sources, feeders)):
        head = arranged(_only(measured, keys))
        # The inner rail has its notes towards the U, so that they do not push the next one out.
        head = head.flipped() if number == len(sources) - 1 else head
        head = head.shifted(first - gaps.padding - head.bounds.right, -head.axes[source])
        beside = [box.y for box in whole.outline if box.x < first - 1]
        near = min(
            [
                near - (TAP_PITCH if number else reach),
                *(y - 3 * gaps.across - head.bounds.bottom for y in beside),
            ]
        )
        whole.add(head := head.shifted(0.0, near))
        turn, far = (own + reach + number * TAP_PITCH for own in (body.right, body.bottom))
        rail = [(head.boxes[source].right, near), (turn, near), (turn, far)]
        ways |= _tapped(whole, rail, taps[number], taps)
    ends = [point for way in ways.values() for point in way]
    whole.outline += [Box(x, y, 0.0, 0.0) for x, y in ends]
    return whole, ways


def _only(measured: Measured, keys: Collection[str]) -> Measured:
    diagram = measured.diagram
    own = Diagram(
        tuple(node for node in diagram.nodes if node.id in keys),
        tuple(edge for edge in diagram.edges if edge.source in keys and edge.target in keys),
        tuple(frame for frame in diagram.frames if frame.id in keys),
    )
    return replace(measured, diagram=own)


def _tapped(
    whole: Part, rail: Sequence[Point], edges: Sequence[Edge], taps: Sequence[Sequence[Edge]]
) -> Iterator[tuple[Edge, list[Point]]]:
    """The longest way comes first."""

    def length(edge: Edge) -> tuple[bool, float]:
        back, x = edge.target in whole.backward, whole.boxes[edge.target].x
        return back, -x if back else x

    for edge in sorted(edges, key=length, reverse=True):
        box, back = whole.boxes[edge.target], edge.target in whole.backward
        shared = [own for each in taps for own in each if own.target == edge.target]
        pitch = min(TAP_PITCH, box.width / len(shared))
        # The inner rail taps first, so that the one tap of an outer rail that ends here crosses nothing.
        x = middle(box) + pitch * (shared.index(edge) - (len(shared) - 1) / 2) * (-1 if back else 1)
        y, tip = (rail[-1][1], box.bottom) if back else (rail[0][1], box.y)
        line = Box(x, min(y, tip), 0.0, abs(y - tip))
        others = (own for own in whole.outline if own.height and not meet(own, box))
        if not any(meet(line, own, 1.0) for own in others):
            yield edge, [*(rail if back else rail[:1]), (x, y), (x, tip)]
