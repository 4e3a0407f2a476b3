"""What the edges of a folded diagram say, and which of them come in from the side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ...diagram.folded import FoldedDiagram
from ...diagram.model import Diagram, Edge, Node
from .notes import shape_text
from .ports import SKIP, Ports
from .resolved import Resolved


def with_edges_told(ports: Ports, folded: FoldedDiagram, entries: Mapping[str, str] | None = None) -> Diagram:
    """`entries` has what an inset calls its inputs."""
    resolved, diagram = ports.resolved, folded.diagram
    conditions = resolved.hierarchy.flow.conditions
    fed = {edge.target for edge in diagram.edges if not edge.side}
    origins = resolved.hierarchy.flow.origins
    tables = (e for e in diagram.edges if origins.get(e.source) == frozenset() and not (e.side or e.shared))
    started = {_entered(diagram, edge) for edge in tables}
    edges: dict[Edge, str] = {}
    for edge in diagram.edges:
        entered = set(diagram.around(edge.target)) - set(diagram.around(edge.source))
        if entered:
            holds_data = any(folded.nodes[key].leaves[-1] not in conditions for key in entered)
            is_table = resolved.hierarchy.flow.origins.get(edge.source) == frozenset()
            aside = edge.side or (edge.source in conditions and holds_data) or (is_table and edge.shared)
        else:
            # Queries, keys and values stand side by side, wherever they come from.
            aside = edge.side and edge.target in fed and resolved.graph.faces.get(edge.target) != "core"
        aside = aside or _feeds_latents(ports, diagram, edge, started)
        edge = replace(edge, dashed=bool(edge.optional), aside=aside)
        names = _names(ports, folded, edge)
        edge = replace(edge, label=_label(ports, folded, edge, names, (entries or {}).get(edge.source, "")))
        if edge.through:
            # The first value of a loop's state comes in where the later ones do.
            edges[Edge(edge.source, edge.through, edge.source_port)] = ""
            edge = Edge(edge.through, edge.target, None, edge.target_port)
        edges[edge] = names[1] or names[0]
    return replace(diagram, edges=tuple(_bundled(edges)))


def _entered(diagram: Diagram, edge: Edge) -> str:
    """The outermost frame that an edge comes into, or else its target."""
    around = diagram.around(edge.source)
    return [edge.target, *(key for key in diagram.around(edge.target) if key not in around)][-1]


def _feeds_latents(ports: Ports, diagram: Diagram, edge: Edge, started: Collection[str]) -> bool:
    """Whether it is only looked up by a block whose own stream starts at a table, as a Perceiver's does."""
    key, value = _entered(diagram, edge), value_of(diagram, edge)
    is_block = getattr(diagram.by_id[key], "kind", "block") == "block"
    return key in started and is_block and bool(ports.flow.origins.get(value)) and ports.is_looked_up(value)


def value_of(diagram: Diagram, edge: Edge) -> str:
    """The layer whose result an edge carries."""
    source = diagram.by_id[edge.source]
    outputs = source.outputs if isinstance(source, Node) else ()
    return next(
        (own.value for own in outputs if own.id == edge.source_port), edge.source.removeprefix("entry ")
    )


def _bundled(edges: Mapping[Edge, str]) -> Iterator[Edge]:
    """Edges between the same two nodes are one line, which says what it carries."""
    bundles: dict[tuple[str, str, bool, bool], list[Edge]] = defaultdict(list)
    for edge in edges:
        bundles[edge.source, edge.target, edge.aside, edge.dashed].append(edge)
    for own in bundles.values():
        names = [edges[edge] for edge in own]
        if set(names) == {SKIP}:
            label = f"{len(own)} skips"
        elif all(names) and len(set(names)) == len(names) == 2 and not any(e[-1].isdigit() for e in names):
            label = " and ".join(names)
        else:
            label = "both outputs" if len(own) == 2 == _results(own, edges) else f"{len(own)} outputs"
        each = ", from each" if any(edge.tapped for edge in own) else ""
        yield replace(own[0], label=label + each) if own[1:] else own[0]


def _results(bundle: list[Edge], edges: Mapping[Edge, str]) -> int:
    return len({edge.source_port for edge in edges if edge.source == bundle[0].source})


def _names(ports: Ports, folded: FoldedDiagram, edge: Edge) -> tuple[str, str]:
    """What the insets at an edge's two ends call it. At a closed box, only a skip has a name."""
    source, target = folded.nodes.get(edge.source), folded.nodes.get(edge.target)
    closed, given, taken = ports.resolved.edited.closed, "", ""
    if source and source.definition and edge.source_port:
        given = ports.results(source.definition).names[int(edge.source_port)]
        given = "" if source.look in closed and given != SKIP else given
    if target and target.definition and edge.target_port:
        taken = ports.inputs(target.definition).names[int(edge.target_port)]
        taken = "" if target.look in closed and taken != SKIP else taken
    return given, taken


def _label(ports: Ports, folded: FoldedDiagram, edge: Edge, names: tuple[str, str], entry: str) -> str:
    """It says only what the picture does not tell."""
    (given, taken), value = names, value_of(folded.diagram, edge)
    if taken:
        target = folded.diagram.by_id[edge.target]
        known = value in ports.graph.layers and not entry and not taken[-1].isdigit()
        only = edge.aside and isinstance(target, Node) and len(target.inputs) == 2
        beside = known and edge.source in folded.nodes and taken == f"from {ports.title(value)}"
        if taken == SKIP:
            given = ""
        if only or beside or taken in (SKIP, entry) or (known and ports.is_told(value, taken)):
            taken = ""
    # A branch's resolution is beside the box that gives it, unless that box gives several.
    taken = "" if taken[:1].isdigit() else taken
    words = [edge.label, " → ".join(dict.fromkeys(own for own in (given, taken) if own and own != SKIP))]
    if edge.tapped:
        words.append("from each")
    if edge.shared and not (edge.side or edge.aside):
        words.append("to each")
    return ", ".join(filter(None, words))


def with_shapes(resolved: Resolved, folded: FoldedDiagram, diagram: Diagram) -> Diagram:
    """The first edge from each node that changes the shape says the new one."""
    edges, done = list[Edge](), set[str]()
    for edge in diagram.edges:
        node = folded.nodes.get(edge.source)
        if node and resolved.graph.faces.get(edge.source) != "input" and not edge.source_port:
            text = shape_text(resolved.sized(edge.source))
            changes = text != shape_text(resolved.operand(edge.source, node))
            ends = resolved.graph.faces.get(edge.target) == "output"
            if text and changes and not ends and edge.source not in done:
                edge = replace(edge, label=", ".join(filter(None, [text, edge.label])))
                done.add(edge.source)
        edges.append(edge)
    return replace(diagram, edges=tuple(edges))
