"""A condition that many boxes read, as a rail or named at each of them, in place of a web of lines."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ...analyses.network.definitions import Definition
from ...diagram.model import Edge, Node
from ...diagram.tracks.rails import feeder
from .edges import value_of
from .ports import ENCODED, Ports
from .sketch import Look, Sketch, Sketches

LEAST_READERS, _MOST_RAILS = 3, 3


def with_rails(u: Sketch) -> Sketch | None:
    """An upright U whose conditions run round its outside. None if it has none that can."""
    diagram, looks = u.diagram, dict(u.looks)
    leaving: dict[str, list[Edge]] = defaultdict(list)
    for edge in diagram.edges:
        leaving[edge.source].append(edge)

    def is_tap(edge: Edge) -> bool:
        ends = (diagram.by_id[edge.source], diagram.by_id[edge.target])
        plain = all(isinstance(end, Node) and not end.frame for end in ends)
        return plain and edge.aside and not edge.label and looks[edge.target].form == "box"

    found = {
        source: own
        for source, own in leaving.items()
        if len({edge.target for edge in own}) == len(own) > 1
        and len({edge.source_port for edge in own}) == 1
        and all(map(is_tap, own))
    }
    readers = {edge.target for own in found.values() for edge in own}
    feeders = {source: feeder(diagram, source) for source in found}
    apart = all(own.isdisjoint({*readers, *found} - {source}) for source, own in feeders.items())
    if not (apart and len(found) <= _MOST_RAILS and any(len(own) >= LEAST_READERS for own in found.values())):
        return None
    looks |= {key: replace(looks[key], enclosed=True) for key in readers}
    rails = tuple(sorted(found, key=lambda source: len(feeders[source])))
    return replace(u, looks=looks, hints=replace(u.hints, rails=rails))


def with_conditions_named(ports: Ports, sketch: Sketch) -> Sketch | None:
    """Each reader says "← name", and the condition ends in an arrow to that name. None if there is none."""
    diagram, looks = sketch.diagram, dict(sketch.looks)
    leaving: dict[tuple[str, str | None], list[Edge]] = defaultdict(list)
    for edge in diagram.edges:
        if edge.aside and edge.target in sketch.folded.nodes and isinstance(diagram.by_id[edge.target], Node):
            leaving[edge.source, edge.source_port].append(edge)
    nodes, edges, names = list(diagram.nodes), list(diagram.edges), list[str]()
    read: dict[str, list[str]] = defaultdict(list)
    for (source, port), own in leaving.items():
        if len(own) < LEAST_READERS or diagram.by_id[source].frame:
            continue
        value = value_of(diagram, own[0])
        name = (value in ports.graph.layers and ports.renamed(ports.carried(value))) or looks[source].name
        names.append(name)
        name += f" {names.count(name)}" if names.count(name) > 1 else ""
        for edge in own:
            read[edge.target].append(f"{name} ({edge.label})" if edge.label not in ("", name) else name)
        key, looks[key] = _tag(sketch, own[0], name, "to boxes\nmarked ←")
        nodes.append(Node(key))
        edges = [*(edge for edge in edges if edge not in own), Edge(source, key, port)]
    if not names:
        return None
    for key, words in read.items():
        looks[key] = replace(looks[key], notes=(*looks[key].notes, *(f"← {word}" for word in words)))
    return replace(sketch, diagram=replace(diagram, nodes=tuple(nodes), edges=tuple(edges)), looks=looks)


def _tag(sketch: Sketch, edge: Edge, name: str, where: str) -> tuple[str, Look]:
    """The words in which a condition ends. They name it, unless its input does."""
    said = any(look.name == name for look in sketch.looks.values())
    key = " ".join(filter(None, [edge.source, edge.source_port, "to each"]))
    return key, Look(where if said else f"{name},\n{where}", form="text", role="output", weight=0.0)


class Implier:
    """Where room is shortest, a condition is drawn only where it is made and where a layer reads it.

    The boxes in between need no line for it, since every inset that has it calls it by one name.
    """

    def __init__(self, ports: Ports) -> None:
        self.ports = ports
        self._insets: dict[tuple[Sketch, frozenset[Edge]], Sketch] = {}

    def implied(self, sketches: Sketches, definitions: Mapping[str, Definition]) -> Sketches | None:
        """None if no line can be left out."""
        named = self._named(sketches, definitions)

        def passing(sketch: Sketch) -> dict[Edge, str]:
            ends = ((e, (sketch.opens.get(e.target, ""), e.target_port)) for e in sketch.diagram.edges)
            # A line that stands for several values stays.
            alone = Counter((e.source, e.target) for e in sketch.folded.diagram.edges)
            return {e: named[end] for e, end in ends if end in named and alone[e.source, e.target] == 1}

        main, cut = sketches.main, passing(sketches.main)
        nodes, looks = list(main.diagram.nodes), dict(main.looks)
        edges = [edge for edge in main.diagram.edges if edge not in cut]
        leaving = {value_of(main.diagram, edge): edge for edge in main.diagram.edges}
        for value in dict.fromkeys(named.values()):
            name = self.ports.renamed(self.ports.carried(value))
            key, looks[key] = _tag(main, leaving[value], name, "to insets")
            nodes.append(Node(key))
            edges.append(Edge(leaving[value].source, key, leaving[value].source_port))
        main = replace(
            main, diagram=replace(main.diagram, nodes=tuple(nodes), edges=tuple(edges)), looks=looks
        )
        insets = {key: self._inset(own, frozenset(passing(own))) for key, own in sketches.insets.items()}
        return replace(sketches, main=main, insets=insets) if named else None

    def _named(
        self, sketches: Sketches, definitions: Mapping[str, Definition]
    ) -> dict[tuple[str, str | None], str]:
        """The ports at which all blocks of an inset read one value, the only one of its name."""
        ports, diagram = self.ports, sketches.main.diagram
        made = {value_of(diagram, edge) for edge in diagram.edges if not diagram.by_id[edge.source].frame}
        found: dict[tuple[str, str | None], str] = {}
        meant: dict[str, set[str]] = defaultdict(set)
        for key in (key for key in sketches.insets if definitions[key].inputs[1:]):
            own = definitions[key]
            for port, (end, name) in enumerate(zip(own.inputs, ports.inputs(own).names)):
                values = {own.places(block).get(end.value, end.value) for block in own.blocks}
                meant[name] |= values
                aside = end.value in ports.flow.conditions or not ports.flow.origins[end.value]
                shown = sketches.insets[key].looks.get(f"entry {end.value}")
                aside = aside and (shown is None or shown.name == ports.renamed(name))
                if aside and end.value in made and name == ports.carried(end.value) != "" and name != ENCODED:
                    found[key, str(port)] = end.value
        return {end: value for end, value in found.items() if meant[ports.carried(value)] == {value}}

    def _inset(self, sketch: Sketch, cut: frozenset[Edge]) -> Sketch:
        if cut and (sketch, cut) not in self._insets:
            edges = tuple(edge for edge in sketch.diagram.edges if edge not in cut)
            idle = {edge.source for edge in cut} - {edge.source for edge in edges}
            nodes = tuple(node for node in sketch.diagram.nodes if node.id not in idle)
            self._insets[sketch, cut] = replace(
                sketch,
                diagram=replace(sketch.diagram, nodes=nodes, edges=edges),
                looks={key: look for key, look in sketch.looks.items() if key not in idle},
            )
        return self._insets.get((sketch, cut), sketch)
