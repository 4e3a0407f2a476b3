"""Rebuilds a network's visible graph from the nodes, edges and definitions of a figure, as a reader would.

A block stands for its definition, with the optional parts that it says it has. Solid edges pass through the
others. Its ports are the definition's entries and exits, in order. In a run, the last results of each repeat
go to the inputs of the next, except to those that all repeats share. Edges leave a run from its last repeat,
unless they are tapped or the repeats lie side by side.

The reader is taken to choose rightly in three places only: among the states of a loop, among several values
that a frame hands from repeat to repeat, and where the copies of a stack each have their own neighbour.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..analyses.network.definitions import composed
from ..analyses.network.folding import FoldedNode, Hierarchy
from ..data.graphs import topological_order
from ..data.numerals import counted
from .folded import LAST_BUT_ONE, FoldedDiagram
from .model import Edge, Node
from .turns import drawn_form, turn_options


class _Value(NamedTuple):
    layer: str
    chosen: bool = False
    """It is one of several that may be meant, and counts only if it is the right one."""


Values = list[_Value]
Renaming = Mapping[str, str] | None
"""From the layers of a definition to those of one instance."""
Outlet = tuple[str, str | None]
"""A node and one of its ports."""
Results = dict[Outlet, list[Values]]
"""What leaves by each outlet, from each repeat."""


def omissions(
    hierarchy: Hierarchy, main: FoldedDiagram, definitions: Mapping[str, FoldedDiagram]
) -> list[str]:
    """How what is drawn differs from the visible graph. Empty if it gives that graph back."""
    expansion, graph = _Expansion(hierarchy, definitions), hierarchy.graph
    expansion.level(_Scope(main, None, ()), None, {})
    if expansion.undefined:
        return [f"{hierarchy.groups[key].name} is not defined" for key in expansion.undefined]
    true = [(source, key) for key, sources in graph.inputs.items() for source in sources]
    faults = (
        (
            "layer",
            "not drawn",
            [key for key, face in graph.faces.items() if expansion.faces.get(key) != face],
        ),
        ("layer", "drawn but not in the network", list(expansion.invented)),
        ("edge", "not drawn", [f"{a} → {b}" for a, b in true if (a, b) not in expansion.edges]),
        ("edge", "drawn but not in the network", list(expansion.false)),
        ("run", "with a wrong count or unlike repeats", list(expansion.miscounted)),
    )
    found = [f"{counted(len(own), noun)} {words}, such as {own[0]}" for noun, words, own in faults if own]
    closed = sum(graph.layers[key].params for key, face in graph.faces.items() if face == "experts")
    if 2 * closed > sum(layer.params for layer in hierarchy.network.layers):
        found.append("the experts hold most of the weights, and are defined nowhere")
    return found


@dataclass(frozen=True)
class _Scope:
    """One instance of a diagram, or one repeat of a frame in it."""

    drawn: FoldedDiagram
    renaming: Renaming
    options: Collection[str]

    def has(self, part: Node | Edge) -> bool:
        return not part.optional or part.optional in self.options


def _chosen(values: Iterable[_Value]) -> Values:
    return [_Value(value.layer, True) for value in values]


class _Expansion:
    def __init__(self, hierarchy: Hierarchy, definitions: Mapping[str, FoldedDiagram]) -> None:
        self.hierarchy, self.graph, self.definitions = hierarchy, hierarchy.graph, definitions
        self.faces: dict[str, str] = {}
        self.edges: set[tuple[str, str]] = set()
        self.false: dict[str, None] = {}
        self.invented: dict[str, None] = {}
        self.miscounted: dict[str, None] = {}
        self.undefined: dict[str, None] = {}
        self._plans: dict[object, list[tuple[str, list[Edge]]]] = {}

    def _plan(self, drawn: FoldedDiagram, frame: str | None) -> list[tuple[str, list[Edge]]]:
        """The members of a frame, each after those that feed it, with the edges that enter it."""
        if (id(drawn), frame) not in self._plans:
            diagram = drawn.diagram
            entering: dict[str, list[Edge]] = {key: [] for key in diagram.members(frame)}
            holder = {k: own for k in diagram.by_id for own in (k, *diagram.around(k)) if own in entering}
            for edge in diagram.edges:
                if edge.target in holder and holder.get(edge.source) != holder[edge.target]:
                    entering[holder[edge.target]].append(edge)
            order = topological_order(
                {k: [holder.get(e.source, "") for e in own] for k, own in entering.items()}
            )
            self._plans[id(drawn), frame] = [(key, entering[key]) for key in order]
        return self._plans[id(drawn), frame]

    def level(self, scope: _Scope, frame: str | None, given: Mapping[Edge | str, Values]) -> Results:
        """`given` has what comes by each entry node, and by each edge from outside the frame."""
        results: Results = {}
        for key, edges in self._plan(scope.drawn, frame):
            node = scope.drawn.diagram.by_id[key]
            arriving = {
                e: given[e] if e in given else self._carried(e, results) for e in edges if scope.has(e)
            }
            _deal(arriving)
            if not isinstance(node, Node):
                results |= self._frame(scope, key, arriving)
            elif key in scope.drawn.nodes and scope.has(node):
                results |= self._node(scope, node, arriving)
            else:
                passed = given.get(key) or [value for own in arriving.values() for value in own]
                results |= {(key, port): [passed] for port in (None, *(each.id for each in node.outputs))}
        return results

    @staticmethod
    def _carried(edge: Edge, results: Results) -> Values:
        repeats = results.get((edge.source, edge.source_port), [])
        if not edge.tapped:
            repeats = repeats[-2:-1] if edge.label == LAST_BUT_ONE else repeats[-1:]
        return [value for own in repeats for value in own]

    def _check_run(self, scope: _Scope, key: str) -> FoldedNode:
        run, facts = scope.drawn.nodes[key], self.hierarchy.facts
        said = set()
        for number, member in enumerate(run.members) if facts and len(run.members) > 1 else ():
            leaves = ((scope.renaming or {}).get(leaf, leaf) for leaf in self.hierarchy.leaves(member))
            own = [facts[leaf] for leaf in leaves if leaf in facts]
            if run.turns:
                # A repeat has what all have, and what its turn says.
                words = {word for each in own for word in each}
                stated = {word.removeprefix("+") for word in run.turns[number]}
                if stated - words - turn_options(run, number) - {"global"}:
                    self.miscounted[key] = None
                own = [(word,) for word in words - stated]
            said.add(frozenset(Counter(own).items()))
        if scope.drawn.diagram.by_id[key].count != run.count or len(said) > 1:
            self.miscounted[key] = None
        return run

    def _node(self, scope: _Scope, node: Node, arriving: Mapping[Edge, Values]) -> Results:
        run = self._check_run(scope, node.id)
        loop = self.hierarchy.is_step(run.id)
        own_neighbours = node.parallel and run.group is not None and run.group.origin == "tower"
        own_neighbours |= node.parallel and self.graph.faces.get(run.id) == "output"
        shared: dict[str | None, Values] = defaultdict(list)
        carried: dict[str | None, Values] = defaultdict(list)
        for edge, values in arriving.items():
            own = _chosen(values) if loop or own_neighbours else values
            (shared if edge.shared or node.parallel else carried)[edge.target_port] += own
        # A layer's operands have no ports. Those that not all repeats read give way to the last result.
        order: list[str | None] = [port.id for port in node.inputs if port.id not in shared]
        order = order or [None]
        results: Results = defaultdict(list)
        for member in run.members:
            inputs = {port: [*carried.get(port, ()), *shared.get(port, ())] for port in {*carried, *shared}}
            gives = self._repeat(scope, node, member, inputs)
            for port, values in gives.items():
                results[node.id, port].append(values)
            if loop:
                carried = {None: _chosen(value for own in gives.values() for value in own)}
            elif not node.parallel:
                recent = [*(carried.get(port, []) for port in order), *gives.values()]
                carried = dict(zip(order, recent[-len(order) :]))
        if loop or node.parallel:
            every = {key: [value for own in repeats for value in own] for key, repeats in results.items()}
            return {key: [_chosen(values) if loop else values] for key, values in every.items()}
        return results

    def _repeat(
        self, scope: _Scope, node: Node, member: str, inputs: Mapping[str | None, Values]
    ) -> dict[str | None, Values]:
        run = scope.drawn.nodes[node.id]
        if node.definition is None or run.definition is None:
            layer = member if scope.renaming is None else scope.renaming.get(member)
            if layer is None:
                self.invented[member] = None
                return {None: []}
            self.faces[layer] = self.graph.faces[run.id]
            for value in (value for own in inputs.values() for value in own):
                if value.layer in self.graph.inputs[layer]:
                    self.edges.add((value.layer, layer))
                elif not value.chosen:
                    self.false[f"{value.layer} → {layer}"] = None
            return {None: [_Value(layer)]}
        drawn = self.definitions.get(node.definition)
        if drawn is None:
            self.undefined[node.definition] = None
            return {}
        options = {*node.options, *(name for name in node.inherited if name in scope.options)}
        options |= turn_options(run, run.members.index(member))
        inner = _Scope(drawn, composed(run.definition.places(member), scope.renaming), options)
        entries, exits = (
            [own for own in drawn.diagram.nodes if own.kind == kind and own.frame is None]
            for kind in ("entry", "exit")
        )
        # An edge that names no port, as in a loop, may be meant for any entry.
        loose = inputs.get(None, [])
        given: dict[Edge | str, Values] = {
            entry.id: [*inputs.get(str(port), ()), *(_chosen(loose) if entries[1:] else loose)]
            for port, entry in enumerate(entries)
        }
        if entries[1:] and loose and not (self.hierarchy.is_step(member) or any(v.chosen for v in loose)):
            self.false[f"{loose[0].layer} → no port of {node.id}"] = None
        results = self.level(inner, None, given)
        gives = {
            str(port): results.get((end.id, None), [[]])[0]
            for port, end in enumerate(exits)
            if inner.has(end)
        }
        return dict(gives.items()) if node.outputs else {None: [v for own in gives.values() for v in own]}

    def _frame(self, scope: _Scope, key: str, arriving: Mapping[Edge, Values]) -> Results:
        run, diagram = self._check_run(scope, key), scope.drawn.diagram
        assert run.definition and run.group
        renamings, loop = drawn_form(self.hierarchy, run)[1], self.hierarchy.is_step(run.id)
        inside = {own for own in diagram.by_id if key in diagram.around(own)}
        leaving = [e for e in diagram.edges if e.source in inside and e.target not in inside]
        states = [e for e in diagram.edges if e.target in inside and e.target not in scope.drawn.nodes]
        # An edge that is shared with a run inside the frame may still be what the frame hands on.
        once = [e for e in arriving if not e.shared and not run.parallel]
        given: dict[Edge | str, Values] = {e: _chosen(own) if loop else own for e, own in arriving.items()}
        results: Results = defaultdict(list)
        for number, renaming in enumerate(renamings):
            options = {*run.options, *turn_options(run, number)} if run.turns else scope.options
            found = self.level(_Scope(scope.drawn, composed(renaming, scope.renaming), options), key, given)
            for outlet, repeats in found.items():
                results[outlet] += repeats
            outlets = dict.fromkeys((e.source, e.source_port) for e in (states if loop else leaving))
            handed = [value for outlet in outlets for own in found.get(outlet, [])[-1:] for value in own]
            if loop or len(outlets) > 1 or len({(e.source, e.source_port) for e in once}) > 1:
                handed = _chosen([*handed, *(value for edge in once for value in given[edge])])
            given |= dict.fromkeys(once, handed)
            if loop:
                given |= {own: handed for own in inside if own.startswith("entry ")}
        if loop or run.parallel:
            every = {outlet: [v for own in repeats for v in own] for outlet, repeats in results.items()}
            return {outlet: [_chosen(values)] for outlet, values in every.items()}
        return results


def _deal(arriving: dict[Edge, Values]) -> None:
    """The results of a stack that go to several ports of one block go one to each."""
    if all(len(values) < 2 for values in arriving.values()):
        return
    ports = Counter((edge.source, edge.source_port, edge.target) for edge in arriving)
    for edge, values in arriving.items():
        if len(values) > 1 and ports[edge.source, edge.source_port, edge.target] > 1:
            arriving[edge] = _chosen(values)
