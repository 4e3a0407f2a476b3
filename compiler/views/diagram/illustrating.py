"""The shapes that show data or a block's parts. Their numbers come from the network."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from ...data.network import Dim, Layer
from ...diagram.edits.options import Style, Way
from ...diagram.model import Edge, Node
from ...diagram.titles import layer_title
from ...operator import StepError
from .notes import shape_text
from .pictograms.graph import Graph
from .pictograms.grid import Grid
from .pictograms.parts import Parts, in_runs
from .pictograms.rows import Patches, Tokens
from .resolved import Resolved
from .sketch import Chip, Look, Sketch

_KEEPING = ("add", "norm", "dropout", "activation")
"""The layers that leave each token in its place."""
MOST_CHIPS = 8


def illustrated(resolved: Resolved, sketch: Sketch, inside: Callable[[str], Sketch | None]) -> Sketch:
    """`inside` gives the inset of a definition, and None for a closed block."""
    assert sketch.edits is not None
    drawn, added = sketch.edits
    styles = {key: said.style for key, said in drawn.said.items() if key not in sketch.folded.contents}
    for key, style in (styles | added.nodes).items():
        if not style.is_pictogram or key not in sketch.looks:
            continue
        ways = (own.option for own in drawn.marks.of("looks") if own.style and key in drawn.exactly(own))
        option = next(ways, ("nodes",))[:2]
        if style.shape == "grid":
            sketch = _with_grid(resolved, sketch, key, style)
        elif style.shape == "graph":
            sketch = _with(sketch, key, _graph(resolved, sketch.looks[key]))
        elif style.shape == "parts":
            sketch = _with_parts(resolved, sketch, key, inside, option)
        else:
            make = _patches if style.shape == "patches" else _sequence
            sketch = _with(sketch, key, make(resolved, sketch, key, option))
    return sketch


def _with(sketch: Sketch, key: str, look: Look) -> Sketch:
    return replace(sketch, looks={**sketch.looks, key: look})


def _cut_by(resolved: Resolved, layer: Layer) -> tuple[list[int], list[int]] | None:
    """The rows and columns of patches that a layer cuts its picture into, and the size of one."""
    kernel, before = (
        layer.attrs.get("kernel"),
        resolved.network.by_id[layer.inputs[0]] if layer.inputs else None,
    )
    if (
        layer.kind != "conv"
        or not before
        or not isinstance(kernel, list)
        or layer.attrs.get("stride") != kernel
    ):
        return None
    counts = [size for size in layer.sizes("s") if isinstance(size, int)]
    covered = tuple(count * size for count, size in zip(counts, kernel))
    return (counts, kernel) if len(counts) == 2 and covered == tuple(before.sizes("s")) else None


def _patches(resolved: Resolved, sketch: Sketch, key: str, option: Way) -> Look:
    look, layers = sketch.looks[key], resolved.network.by_id
    readers = resolved.graph.consumers.get(key, ()) if key in layers and layers[key].kind == "input" else ()
    cut = next(filter(None, (_cut_by(resolved, layers[own]) for own in readers)), None)
    if cut is None:
        hint = "select an input that is read by a convolution whose stride is its kernel"
        raise StepError(f"no layer cuts “{look.name}” into patches", option=option, hint=hint)
    (rows, columns), (height, width) = cut
    patches = Patches(rows, columns, (rows * height, columns * width), look.picture)
    notes = (*look.notes, f"{rows * columns} patches of {height}×{width}")
    return replace(look, form="pictogram", pictogram=patches, notes=notes)


def _sequence(resolved: Resolved, sketch: Sketch, key: str, option: Way) -> Look:
    look, graph = sketch.looks[key], resolved.graph
    lengths = {_extents(resolved.given(key))} if key in graph.layers else {()}
    if not look.count and key in sketch.folded.nodes and sketch.edits:
        size = len(sketch.folded.nodes[key].leaves)
        ends = sorted(sketch.edits[0].layers[key], key=graph.position.__getitem__)[size - 1 :: size]
        lengths |= {_extents(resolved.given(own)) for own in ends}
    if len(lengths) > 1 or len(length := lengths.pop()) != 1:
        hint = "select a layer or a block whose result has one axis of tokens"
        raise StepError(f"“{look.name}” gives no sequence of one length", option=option, hint=hint)
    (count,), origins, sizes = length, resolved.hierarchy.flow.origins, (shape_text(resolved.given(key)),)
    while graph.faces[key] in _KEEPING and (data := [own for own in graph.inputs[key] if origins[own]]):
        key = data[0]
    tokens, notes = Tokens(count), look.notes
    sources = graph.inputs[key] if graph.faces[key] == "concat" and isinstance(count, int) else ()
    data = [own for own in sources if origins[own]]
    tables = [own for own in sources if graph.layers[own].kind == "parameter"]
    if len(data) == 1 and tables and len(sources) == len(tables) + 1:
        # The written `class_token` lists its table last, and puts it first.
        sources = (*tables, *data) if graph.layers[tables[0]].op == "class_token" else sources
        at = sources.index(data[0])
        before, after = (
            sum(_length(resolved, own) for own in side) for side in (sources[:at], sources[at + 1 :])
        )
        if before + after + _length(resolved, data[0]) == count:
            cut = _cut_by(resolved, graph.layers[data[0]])
            tokens = Tokens(count, before, after, cut[0][1] if cut else 0)
            names = (
                layer_title(resolved.hierarchy, "parameter", [graph.layers[own]]).lower() for own in tables
            )
            notes = (*notes, f"* {', '.join(dict.fromkeys(names))}")
    return replace(look, form="pictogram", pictogram=tokens, notes=notes, sizes=sizes, role="embedding")


def _length(resolved: Resolved, key: str) -> int:
    return math.prod(size for size in _extents(resolved.network.by_id[key]) if isinstance(size, int))


def _extents(layer: Layer) -> tuple[Dim, ...]:
    return (*layer.sizes("t"), *layer.sizes("s"))


def _graph(resolved: Resolved, look: Look) -> Look:
    graph = resolved.graph
    faces = {graph.faces.get(key) for key in look.layers}
    if faces <= {"input", "output"}:
        reads = [(key, own) for key in look.layers for own in graph.consumers.get(key, ())]
        edges = reads and all(own in graph.indices for own in reads)
        return replace(look, form="pictogram", pictogram=Graph("edges" if edges else "nodes"))
    pictogram = Graph(
        "messages" if "message_passing" in faces else "pooling" if "graph_pool" in faces else "nodes"
    )
    return replace(look, form="box", pictogram=pictogram)


def _with_grid(resolved: Resolved, sketch: Sketch, key: str, style: Style) -> Sketch:
    """Of two edges into it, the one that is off the main line comes in from the side."""
    diagram, hints, origins = sketch.diagram, sketch.hints, resolved.hierarchy.flow.origins
    main = {own for each in hints.main for own in origins.get(each, ())}
    ins = [edge for edge in diagram.edges if edge.target == key]
    ins.sort(key=lambda edge: main.isdisjoint(origins.get(edge.source, ())))
    sources: tuple[Look, ...] = ()
    if len(ins) == 2:
        sources = tuple(sketch.looks[edge.source] for edge in ins)
        edges = (replace(edge, aside=edge == ins[1]) if edge in ins else edge for edge in diagram.edges)
        diagram = replace(diagram, edges=tuple(edges))
        hints = replace(hints, sides={ins[1].source: -1, **hints.sides})
    grid = Grid(tuple(style.letters or ()), sources)
    look = replace(sketch.looks[key], form="pictogram", pictogram=grid, sizes=())
    return replace(_with(sketch, key, look), diagram=diagram, hints=hints)


def _with_parts(
    resolved: Resolved, sketch: Sketch, key: str, inside: Callable[[str], Sketch | None], option: Way
) -> Sketch:
    look, member = sketch.looks[key], sketch.diagram.by_id[key]
    inset = inside(sketch.opens[key]) if key in sketch.opens else None
    if inset is None or not isinstance(member, Node):
        return _refused(sketch, key, option, "it is a single layer or a closed box")
    nodes, node = _in_a_row(inset), sketch.folded.nodes[key]
    # What only some of the blocks behind this box have stays dashed.
    unsure = {own.optional for own in nodes if node.turns or own.optional in member.inherited}
    chips = [
        Chip(replace(inset.looks[own.id], dashed=own.optional in unsure - {""}), inset.opens.get(own.id))
        for own in nodes
        if own.optional in ("", *member.options, *unsure)
    ]
    parts = Parts(in_runs(chips), inset)
    if not 0 < len(parts.chips) <= MOST_CHIPS:
        reason = f"are more than {MOST_CHIPS} (MOST_CHIPS)" if chips else "do not simply follow each other"
        return _refused(sketch, key, option, f"they {reason}")
    if inset.parts:
        return _refused(sketch, key, option, "one of them shows its own")
    assert node.group is not None
    plain = resolved.layer_words.get(node.group.id) or node.group.name
    notes = tuple(own for own in look.notes if own not in node.words and not own.startswith("+"))
    name = resolved.edited.name_of(node.group.id) or plain
    look = replace(look, name=name, form="box", pictogram=parts, notes=notes, enclosed=True, hollow=True)
    return replace(
        _with(sketch, key, look),
        opens={own: opened for own, opened in sketch.opens.items() if own != key},
        parts={**sketch.parts, key: parts},
    )


def _refused(sketch: Sketch, key: str, option: Way, reason: str) -> Sketch:
    warning = f"“{sketch.looks[key].name}” cannot show its parts: {reason}"
    return replace(sketch, refusals=(*sketch.refusals, (option, warning)))


def _in_a_row(inset: Sketch) -> Sequence[Node]:
    """Its nodes, if each feeds the next and no other of them. A row would else say something false."""
    nodes = [node for node in inset.diagram.nodes if node.kind not in ("entry", "exit")]
    keys = [node.id for node in nodes]

    def is_inner(edge: Edge) -> bool:
        return edge.source in keys and edge.target in keys

    inner = {(edge.source, edge.target) for edge in inset.diagram.edges if is_inner(edge)}
    first = {
        edge.source for edge in inset.diagram.edges if keys and edge.target == keys[0] and not edge.aside
    }
    skipped = any(
        edge.source in first and edge.target != keys[0] and not edge.aside for edge in inset.diagram.edges
    )
    return nodes if inner == set(pairwise(keys)) and not (skipped or inset.diagram.frames) else ()
