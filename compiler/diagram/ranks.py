"""Columns, and the order within each, from Graphviz: network simplex, then crossing reduction."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, NamedTuple

from ..data.graphs import reachable
from .hints import Hints
from .shapes import Shape

MOST_SLOTS = 3000
"""Graphviz cannot be interrupted, and its crossing reduction is slow on large knots. Past this many
shapes and lanes, columns keep their first order."""

Pin = Literal["first", "last"]


class Wire(NamedTuple):
    """The part of an edge that joins two shapes of one acyclic graph."""

    source: Hashable
    target: Hashable
    height: float = 0.0
    """Of the handle that it enters."""
    straight: bool = False
    source_offset: float = 0.0
    target_offset: float = 0.0
    """Of its ports, below the axes."""
    bundle: str = ""
    """Wires from one port share their way as far as they can, if they are of one bundle."""


@dataclass(eq=False)
class Slot:
    """A shape, or a line that passes through a column."""

    shape: Shape | None
    rank: int
    order: int = 0
    key: Hashable = None
    ins: list[Segment] = field(default_factory=list)
    outs: list[Segment] = field(default_factory=list)


@dataclass(eq=False)
class Segment:
    """The way across one gap."""

    source: Slot
    target: Slot
    wire: Wire
    weight: float
    """Of the heaviest path along it."""
    wires: list[Wire]
    """All that go this way."""

    @property
    def source_offset(self) -> float:
        return self.wire.source_offset if self.source.shape else 0.0

    @property
    def target_offset(self) -> float:
        return self.wire.target_offset if self.target.shape else 0.0


def connect(source: Slot, target: Slot, wire: Wire, weight: float, wires: list[Wire]) -> None:
    segment = Segment(source, target, wire, weight, wires)
    source.outs.append(segment)
    target.ins.append(segment)


def columns(
    shapes: Mapping[Hashable, Shape],
    wires: Sequence[Wire],
    pins: Mapping[Hashable, Pin],
    *,
    mirror: bool = False,
    hints: Hints | None = None,
) -> list[list[Slot]]:
    """`shapes` come each after its inputs. Skips pass above what they skip, or with `mirror` below it."""
    index = {key: number for number, key in enumerate(shapes)}
    edges = tuple(dict.fromkeys((index[wire.source], index[wire.target]) for wire in wires))
    ranks = _ranks(tuple(pins.get(key) for key in shapes), edges)
    levels: tuple[tuple[int, int], ...] = ()
    for a, b in hints.levels if hints else ():
        own = _ranks(tuple(pins.get(key) for key in shapes), edges, (*levels, (index[a], index[b])))
        if all(own[source] < own[target] for source, target in edges):
            ranks, levels = own, (*levels, (index[a], index[b]))
    slots = {key: Slot(shape, rank, key=key) for (key, shape), rank in zip(shapes.items(), ranks)}
    weights = _path_weights(shapes, wires)
    lanes: dict[tuple[Hashable, float, str, int], Slot] = {}
    # Graphviz keeps the first order where it has no crossing: this puts skips above what they skip.
    for wire in sorted(
        wires, key=lambda w: (not w.straight, slots[w.source].rank - slots[w.target].rank, weights[w])
    ):
        at = slots[wire.source]
        for rank in range(at.rank + 1, slots[wire.target].rank):
            key = (wire.source, wire.source_offset, wire.bundle, rank)
            if key not in lanes:
                lanes[key] = Slot(None, rank)
                connect(at, lanes[key], wire, weights[wire], [])
            at = lanes[key]
            at.ins[0].wires.append(wire)
        connect(at, slots[wire.target], wire, weights[wire], [wire])

    # The diagram's own entries and exits have an order, which is that of their block's ports.
    entries, exits = (
        [slot for key, slot in slots.items() if isinstance(key, str) and pins.get(key) == pin]
        for pin in ("first", "last")
    )
    given = {key: number for number, key in enumerate(pins)}
    for ends in (entries, exits):
        ends.sort(key=lambda slot: given[slot.key])
    everything = _first_order([*slots.values()], entries if entries[1:] else [])
    found: list[list[Slot]] = [[] for _ in range(max(ranks) + 1)]
    for slot in everything:
        slot.order = len(found[slot.rank])
        found[slot.rank].append(slot)
    if crossings(found) and len(everything) <= MOST_SLOTS:
        _reduce_crossings(found)
    leading = [slot.order for slot in (entries if entries[1:] else exits)]
    if leading[1:]:
        mirror = leading == sorted(leading, reverse=True)
    for column in found if mirror else ():
        column.reverse()
        for order, slot in enumerate(column):
            slot.order = order
    for ends in (entries, exits):
        for slot, order in zip(ends, sorted(slot.order for slot in ends)):
            slot.order, found[slot.rank][order] = order, slot
    if hints:
        _keep_order(found, slots, hints)
    for slot in everything:
        slot.ins.sort(key=lambda segment: (segment.source.order, segment.source_offset))
        slot.outs.sort(key=lambda segment: (segment.target.order, segment.target_offset))
    return [column for column in found if column]


def _keep_order(found: Sequence[list[Slot]], slots: Mapping[Hashable, Slot], hints: Hints) -> None:
    """Each hinted shape takes the branch that it is on with it."""

    def line(slot: Slot) -> set[Slot]:
        before = reachable([slot], lambda own: (segment.source for segment in own.ins))
        return {*before, *reachable([slot], lambda own: (segment.target for segment in own.outs))}

    def branch(slot: Slot) -> set[Slot]:
        before = reachable([slot], lambda own: (s.source for s in own.ins if len(s.source.outs) == 1))
        return {
            *before,
            *reachable([slot], lambda own: (s.target for s in own.outs if len(s.target.ins) == 1)),
        }

    everything = {slot for column in found for slot in column}
    pairs = [
        (own, everything - own)[::-side] for key, side in hints.sides.items() for own in [branch(slots[key])]
    ]
    # As in a bubble sort, a row of three needs a second round.
    pairs += [(line(slots[a]), line(slots[b])) for a, b in hints.order] * len(hints.order)
    for (upper, lower), column in product(pairs, found):
        moving = [slot for slot in column if (slot in upper) != (slot in lower)]
        for order, slot in zip([slot.order for slot in moving], sorted(moving, key=lambda own: own in lower)):
            slot.order, column[order] = order, slot


def crossings(found: Sequence[Sequence[Slot]]) -> int:
    count = 0
    for column in found:
        seen: list[int] = []
        for _, end in sorted((slot.order, segment.target.order) for slot in column for segment in slot.outs):
            count += len(seen) - bisect.bisect_right(seen, end)
            bisect.insort(seen, end)
    return count


def _first_order(slots: list[Slot], entries: list[Slot]) -> list[Slot]:
    """Depth first from the sources, light ones before heavy ones so that they hang above the main line."""
    sources = [slot for slot in slots if not slot.ins]
    heaviest = max(sources, key=lambda slot: max((segment.weight for segment in slot.outs), default=0))
    starts = list(dict.fromkeys([*entries, heaviest, *sources]))
    return reachable(starts, lambda slot: (segment.target for segment in slot.outs))


def _path_weights(shapes: Mapping[Hashable, Shape], wires: Sequence[Wire]) -> dict[Wire, float]:
    index = {key: number for number, key in enumerate(shapes)}
    ordered = sorted(wires, key=lambda wire: index[wire.target])
    own = {key: shape.weight for key, shape in shapes.items()}
    before, after = dict(own), dict(own)
    for wire in ordered:
        before[wire.target] = max(before[wire.target], before[wire.source] + own[wire.target])
    for wire in reversed(ordered):
        after[wire.source] = max(after[wire.source], after[wire.target] + own[wire.source])
    return {wire: before[wire.source] + after[wire.target] for wire in wires}


@functools.lru_cache(maxsize=512)
def _ranks(
    pins: tuple[str | None, ...], edges: tuple[tuple[int, int], ...], levels: tuple[tuple[int, int], ...] = ()
) -> list[int]:
    if edges == tuple((number, number + 1) for number in range(len(pins) - 1)):
        return list(range(len(pins)))
    fan_out = [0] * len(pins)
    for source, _ in edges:
        fan_out[source] += 1
    # A little more pull from a fork lines its branches up on the left.
    lines = [f"{a}->{b}[weight={3 if fan_out[a] > 1 else 2}]" for a, b in edges]
    lines += [f"{{rank=same;{a};{b}}}" for a, b in levels]
    for pin, rank in (("first", "source"), ("last", "sink")):
        if pin in pins:
            lines.append(f"{{rank={rank};{';'.join(str(n) for n, own in enumerate(pins) if own == pin)}}}")
    return _dot(len(pins), lines, phase=1, read="rank")


def _reduce_crossings(found: list[list[Slot]]) -> None:
    slots = [slot for column in found for slot in column]
    number = {slot: index for index, slot in enumerate(slots)}
    lines = [f"{number[slot]}->{number[segment.target]}" for slot in slots for segment in slot.outs]
    lines += [f"{{rank=same;{';'.join(str(number[slot]) for slot in column)}}}" for column in found if column]
    first, before = [slot.order for slot in slots], crossings(found)
    for slot, order in zip(slots, _dot(len(slots), lines, phase=2, read="order")):
        slot.order = order
    if crossings(found) >= before:
        for slot, order in zip(slots, first):
            slot.order = order
    for column in found:
        column.sort(key=lambda slot: slot.order)
        for order, slot in enumerate(column):
            slot.order = order


def _dot(count: int, lines: list[str], *, phase: int, read: str) -> list[int]:
    """Run dot's first phases only. Nodes are bare points, so that it loads no fonts."""
    import pygraphviz

    nodes = ";".join(map(str, range(count)))
    head = f'graph[phase={phase},nslimit1=50];node[shape=point,label=""]'
    graph = pygraphviz.AGraph(string=f"digraph{{{head};{nodes};{';'.join(lines)}}}")
    graph.layout("dot")
    found = [int(graph.get_node(node).attr[read]) for node in range(count)]
    graph.close()
    return found
