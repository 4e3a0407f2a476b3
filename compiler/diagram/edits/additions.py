"""The nodes and arrows that an author adds to a Diagram, and the hints for its layout."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from typing import NamedTuple

from ...data.graphs import reachable
from ...operator import StepError
from ..hints import Hints, Side
from ..model import Diagram, Edge, Node
from .drawn import Drawn
from .marks import End, Link, Mark
from .options import MOST_ADDED, AddedNode
from .ports import PortName

MOST_LINES = 24
"""That one arrow of the spec may stand for."""
SIDES: dict[str, Side] = {"left": -1, "above": -1, "right": 1, "below": 1}


class _Stop(NamedTuple):
    """Where an arrow starts or ends."""

    key: str
    port: str | None = None
    words: str = ""
    """What the glyph alone does not tell: "each", or the name of a part of it."""
    each: bool = False


@dataclass
class Additions:
    diagram: Diagram
    nodes: dict[str, AddedNode] = field(default_factory=dict)
    """By id."""
    edges: dict[Edge, Link] = field(default_factory=dict)
    """Those that an arrow added, or wrote its text on."""
    levels: list[tuple[str, str]] = field(default_factory=list)
    """The ends of the dashed arrows between branches, which run straight across."""
    renamed: set[PortName] = field(default_factory=set)
    """The names of ports that show here."""

    def is_source(self, key: str) -> bool:
        """Whether solid arrows leave a node, and no arrow enters it."""
        leaves = any(edge.source == key and not edge.dashed for edge in self.edges)
        return leaves and all(edge.target != key for edge in self.edges)


def with_additions(drawn: Drawn, diagram: Diagram, shown: Collection[str] = ()) -> Additions:
    """`diagram` is the drawn one as the view has it. `shown` are the ends that have pictures or words."""
    added = Additions(diagram)
    if drawn.edited.bare or not (drawn.marks.nodes or drawn.marks.links):
        return added
    if drawn.twins is None:
        added.nodes = {drawn.node_id(name): node for name, node in drawn.marks.nodes.items()}
    gone = _replaced(drawn, diagram, shown)
    edges = [edge for edge in diagram.edges if gone.keys().isdisjoint((edge.source, edge.target))]
    fed = {edge.target for edge in edges}
    # Of the edges of a cycle, the last runs back. That should be a dashed one, if there is one.
    for link in sorted(drawn.marks.links, key=lambda link: link.dashed):
        for source, target in _pairs(drawn, link, gone):
            edge = _edge(diagram, link, source, target)
            same = (at for at, own in enumerate(edges) if _joins(own, edge) and own not in added.edges)
            if (at := next(same, None)) is not None:
                label, dashed = link.text or edges[at].label, edges[at].dashed or link.dashed
                edge = replace(edges[at], label=label, dashed=dashed, detour=edge.detour)
                if edge == edges[at]:
                    continue
                edges[at] = edge
            elif edge not in edges and replace(edge, feedback=True) not in edges:
                loops = source.key in _after(diagram, edges, target.key)
                apart = not loops and target.key not in _after(diagram, edges, source.key)
                if link.dashed and apart and {source.key, target.key} <= drawn.layers.keys():
                    added.levels.append((source.key, target.key))
                elif target.key in fed and target.key in drawn.layers and not loops:
                    edge = replace(edge, aside=True)
                edge = replace(edge, feedback=loops)
                edges.append(edge)
            added.edges[edge] = link
            if len(added.edges) > MOST_ADDED:
                message = f"the arrows stand for over {MOST_ADDED} lines in all (MOST_ADDED)"
                raise StepError(message, option=link.option, hint="select fewer, or use `closed`")
    nodes = (*(node for node in diagram.nodes if node.id not in gone), *map(Node, added.nodes))
    added.diagram = Diagram(nodes, tuple(edges), diagram.frames)
    return added


def _joins(a: Edge, b: Edge) -> bool:
    return (a.source, a.target) == (b.source, b.target)


def _after(diagram: Diagram, edges: Collection[Edge], start: str) -> set[str]:
    """All that edges lead to from a node or a frame, with the frames around each."""

    def onward(key: str) -> Iterator[str]:
        yield from (edge.target for edge in edges if edge.source == key)
        if key in diagram.by_id:
            yield from diagram.members(key)
            yield from (edge.target for edge in edges if edge.source in diagram.around(key))

    found = reachable([start], onward)
    return {own for key in found for own in (key, *(diagram.around(key) if key in diagram.by_id else ()))}


def _replaced(drawn: Drawn, diagram: Diagram, shown: Collection[str]) -> dict[str, _Stop]:
    """The inputs and outputs that give way to an arrow, each with where that then starts or ends."""
    found: dict[str, _Stop] = {}
    for key in sorted(drawn.edited.replaced.difference(shown).intersection(diagram.by_id)):
        edges = [edge for edge in diagram.edges if key in (edge.source, edge.target)]
        if len(edges) == 1 and not (edges[0].tapped or edges[0].through or diagram.by_id[key].frame):
            (edge,) = edges
            leaves = edge.target == key
            stop = _Stop(edge.source, edge.source_port) if leaves else _Stop(edge.target, edge.target_port)
            found |= {key: stop} if stop.key not in drawn.edited.replaced else {}
    return found


def _pairs(drawn: Drawn, link: Link, gone: dict[str, _Stop]) -> Iterator[tuple[_Stop, _Stop]]:
    sources, targets = (
        list({own.key: own for own in (gone.get(s.key, s) for s in _stops(drawn, end, leaving))}.values())
        for end, leaving in ((link.source, True), (link.target, False))
    )
    pairs = list(zip(sources, targets) if len(sources) == len(targets) else product(sources, targets))
    if len(pairs) > MOST_LINES:
        message = f"this arrow stands for {len(pairs)} lines, where the limit is {MOST_LINES} (MOST_LINES)"
        raise StepError(message, option=link.option, hint="select fewer, or draw them as one with `closed`")
    by_id, around = drawn.folded.diagram.by_id, drawn.folded.diagram.around
    for source, target in pairs:
        if {source.key, target.key} <= by_id.keys():
            node = drawn.folded.nodes[source.key]
            within = source.key == target.key and (source.words or target.words)
            if within and node.look not in drawn.edited.closed:
                continue  # its definition has the arrow
            if source.key in around(target.key) or target.key in around(source.key):
                message = "an arrow cannot join a module to a part of itself"
                raise StepError(message, option=link.option, hint="name a layer at both ends")
        yield source, target


def _stops(drawn: Drawn, end: End, leaving: bool) -> list[_Stop]:
    if isinstance(end, str):
        return [_Stop(drawn.node_id(end))] if drawn.twins is None else []
    exact = drawn.exactly(end)
    stops = {key: _Stop(key, each=_count(drawn, key, end) > 1) for key in exact}
    covered = {leaf for key in exact for leaf in drawn.layers[key]}
    holders = drawn.holding(end)
    for part in (part for part in end.parts if covered.isdisjoint(part)):
        own = [key for key in holders if not drawn.layers[key].isdisjoint(part)]
        for key in (own[-1:] if leaving else own[:1]) if drawn.twins is None or _is_own(drawn, own) else ():
            words = "" if drawn.layers[key] <= end.leaves else _part_name(drawn, end)
            stops[key] = _Stop(key, None, words, _count(drawn, key, end) > 1)
    return list(stops.values())


def _is_own(drawn: Drawn, holders: list[str]) -> bool:
    """In a definition, only a box can hold the end of an arrow that is no node of it."""
    return len(holders) == 1 and drawn.folded.nodes[holders[0]].group is not None


def _count(drawn: Drawn, key: str, mark: Mark) -> int:
    return sum(not drawn.layers[key].isdisjoint(part) for part in mark.parts)


def _part_name(drawn: Drawn, mark: Mark) -> str:
    prefixes = filter(None, drawn.edited.catalog.prefixes.values())
    return next((mark.pattern[len(own) :] for own in prefixes if mark.pattern.startswith(own)), mark.pattern)


def _edge(diagram: Diagram, link: Link, source: _Stop, target: _Stop) -> Edge:
    words: list[str] = []
    # Within a repeated block, an arrow is in each repeat as all edges are.
    frames = [
        set(diagram.around(stop.key)) if stop.key in diagram.by_id else set() for stop in (source, target)
    ]
    shared = frames[0] & frames[1]
    in_block = any(node.kind == "exit" and not node.frame for node in diagram.nodes)
    in_block = in_block or any(diagram.by_id[frame].count > 1 for frame in shared)
    for word, stop in (("from", source), ("to", target)):
        each = "each" if stop.each and not in_block else ""
        words += [" ".join(filter(None, [word, each, stop.words]))] if each or stop.words else []
    label, detour = link.text or ", ".join(words), SIDES[link.side] if link.side else 0
    return Edge(source.key, target.key, source.port, target.port, label, link.dashed, detour=detour)


def with_hints(drawn: Drawn, added: Additions, hints: Hints, *, lean: bool = True) -> Hints:
    """The author's wishes for the layout, before those of the view. `lean` is for notes beside boxes."""
    marks, present, position = drawn.marks, added.diagram.by_id, drawn.edited.hierarchy.graph.position
    main = frozenset(key for mark in marks.of("main") for key in drawn.inside(mark) if key in present)
    sides = {key: SIDES[side] for end, side, _ in marks.sides if (key := drawn.stands_for(end)) in present}
    order, levels = (
        tuple((a, b) for a, b, _ in hinted_pairs(drawn, edit) if a in present and b in present)
        for edit in ("order", "same_level")
    )
    asked = frozenset(filter(None, sides))
    for pair in added.levels[:1] if lean and drawn.twins is None and not (main or sides) else ():
        # Notes face away from the main line on its left, so they are not in this arrow's way.
        left, right = sorted(pair, key=lambda key: min(map(position.__getitem__, drawn.layers[key])))
        left, right = (right, left) if (right, left) in order else (left, right)
        main, sides = frozenset([right]), {left: -1}
    return replace(
        hints,
        main=main or hints.main.intersection(present),
        sides={**hints.sides, **{key: side for key, side in sides.items() if key}},
        asked=asked,
        order=(*order, *hints.order),
        levels=(*levels, *added.levels, *hints.levels),
    )


def hinted_pairs(drawn: Drawn, edit: str) -> Iterator[tuple[str, str, tuple[str | int, ...]]]:
    """Neighbours in the rows of `order` or `same_level` that are both drawn here, with the second's place."""
    for row in drawn.marks.rows[edit]:
        for (first, _), (second, option) in pairwise(row):
            a, b = drawn.stands_for(first), drawn.stands_for(second)
            if a and b and a != b:
                yield a, b, option
