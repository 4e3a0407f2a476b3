"""The data and the pictures that the page's script puts together.

Layers and blocks are *items*, which share one range of numbers, the layers first. A *sheet* is a picture
with items for glyphs: the figure, or the inside of a block. Blocks that look the same inside share a sheet,
so a page grows with the kinds of block and hardly with their number.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ....renderers.formulas import plain
from ....renderers.scene import Interaction, Item, Layered, Text
from ....renderers.theme import Theme
from ...analyses.network.folding import FoldedNode
from ...figure.drawing import Drawing
from ..edits.drawn import Drawn
from ..edits.edited import Edited
from ..folded import FoldedDiagram
from ..model import Diagram, Edge, Node
from ..shapes import Direction
from .insides import Inside, Insides
from .layers import Layers
from .values import carried

_SCRIPTS = ("network.js", "lines.js", "stretch.js", "sheet.js", "opening.js", "facts.js", "explorer.js")
_WRITTEN = "0123456789: from gives"
_HINT = "Click a block to open it, and a layer for its facts. ? lists the keys."


class Painted(NamedTuple):
    drawing: Drawing
    diagram: Diagram
    edges: Sequence[Edge]
    """In the order in which they are painted."""


class Opener(Protocol):
    """What a view does for the page."""

    theme: Theme
    direction: Direction
    tint: float
    """The opacity at which a glyph's colour fills its frame."""

    def name(self, node: FoldedNode) -> str:
        """Of a block."""

    def direction_at(self, key: str) -> Direction:
        """The way that data flows at a node or a frame of the figure. A U's second leg runs back."""

    def styled(self, inside: Inside, direction: Direction) -> tuple[Hashable, Callable[[], Painted]]:
        """All that its glyphs show, and a function that lays it out and paints it.

        Such functions are called only after all insides have been styled.
        """


def interaction(edited: Edited, folded: FoldedDiagram, figure: Painted, opener: Opener) -> Interaction:
    """`edited` is that of `with_closed_blocks`."""
    items = _Items(edited, folded, opener)
    root = items.figure(folded, figure)
    sheets, parts = [], {}
    for number, (inside, paint) in enumerate(items.sheets.values()):
        painted = paint()
        sheets.append(items.sheet(inside, painted))
        parts[str(number)] = tuple(_without_tooltips(painted.drawing.items))
    theme, here = opener.theme, Path(__file__).parent
    look = {"size": theme.font_size, "small": theme.small, "ink": theme.ink, "muted": theme.muted}
    look |= {"tint": opener.tint, "direction": opener.direction}
    data = {**items.layers.to_json(), "blocks": items.blocks, "figure": root, "sheets": sheets, "look": look}
    # An embedded font has only the letters of the parts, and the script writes names too.
    names = [*items.layers.number, *(f"{own['name']}{own['module'] or ''}" for own in items.blocks)]
    letters = "".join(sorted(set(plain("".join([*names, _WRITTEN])))))
    parts["letters"] = (Text(0, 0, letters, theme.font_size, theme.ink),)
    script = "\n".join((here / name).read_text("utf-8") for name in _SCRIPTS)
    return Interaction(script, data, parts, (here / "explorer.css").read_text("utf-8"), _HINT)


class _Items:
    def __init__(self, edited: Edited, folded: FoldedDiagram, opener: Opener) -> None:
        hierarchy = edited.hierarchy
        self.edited, self.hierarchy, self.graph, self.opener = edited, hierarchy, hierarchy.graph, opener
        self.layers, self.insides = (
            Layers(self.graph, edited.marks),
            Insides(hierarchy, folded.nodes.values()),
        )
        self.blocks: list[dict[str, Any]] = []
        self.sheets: dict[Hashable, tuple[Inside, Callable[[], Painted]]] = {}
        self._numbers: dict[Hashable, int] = {}

    def figure(self, folded: FoldedDiagram, painted: Painted) -> dict[str, Any]:
        """A frame with ×N opens as a whole. Each glyph in it stands for a layer or block in every repeat."""
        drawn, diagram, number = Drawn(self.edited, folded), painted.diagram, self.layers.number
        layers = {key: self._ordered(own) for key, own in drawn.layers.items() if key in diagram.by_id}
        runs = [own.id for own in diagram.frames if own.id in layers and own.count > 1]
        runs = [key for key in runs if not set(diagram.around(key)).intersection(runs)]
        inside = {key: [own for own in diagram.by_id if key in diagram.around(own)] for key in runs}
        repeated = {key for own in inside.values() for key in own}

        def item(key: str) -> int:
            return self._item(folded.nodes[key], layers[key], self.opener.direction_at(key))

        glyphs = {}
        for key in (node.id for node in diagram.nodes if node.id in layers):
            glyphs[key] = self._repeated(folded.nodes[key], layers[key]) if key in repeated else item(key)
        frames = [[item(key), key, inside[key]] for key in runs]
        edges = self._edges(painted, {key: layers[key] for key in glyphs}, number)
        return {"glyphs": [list(pair) for pair in glyphs.items()], "frames": frames, "edges": edges}

    def sheet(self, inside: Inside, painted: Painted) -> dict[str, Any]:
        """Values are places among what a block reads and then its layers, so any instance can use it."""
        layers = {key: node.leaves for key, node in inside.folded.nodes.items()}
        size = [painted.drawing.width, painted.drawing.height]
        return {
            "size": size,
            "glyphs": list(layers),
            "edges": self._edges(painted, layers, self._places(inside)),
        }

    def _edges(
        self, painted: Painted, layers: Mapping[str, Collection[str]], places: Mapping[str, int]
    ) -> list[list[Any]]:
        return [
            [own.edge.source, own.edge.target, [places[value] for value in own.values], own.readers]
            for own in carried(self.graph, painted.diagram, painted.edges, layers)
        ]

    def _ordered(self, leaves: Iterable[str]) -> list[str]:
        return sorted(leaves, key=self.graph.position.__getitem__)

    def _places(self, inside: Inside) -> dict[str, int]:
        leaves = self._ordered(leaf for node in inside.folded.nodes.values() for leaf in node.leaves)
        return {key: at for at, key in enumerate([*inside.reads, *leaves])}

    def _item(self, node: FoldedNode, leaves: list[str], direction: Direction) -> int:
        if not node.group and len(leaves) == 1:
            return self.layers.number[leaves[0]]
        inside = self.insides.of(leaves)
        looks, paint = self.opener.styled(inside, direction)
        same = (looks, direction, self._structure(inside))
        self.sheets.setdefault(same, (inside, paint))
        sheet = self._numbers.setdefault(same, len(self._numbers))
        parts = [self._item(own, own.leaves, direction) for own in inside.folded.nodes.values()]
        reads = [self.layers.number[key] for key in inside.reads]
        return self._block(node, leaves, {"parts": parts, "reads": reads, "sheet": sheet})

    def _repeated(self, node: FoldedNode, leaves: list[str]) -> int:
        return self._block(node, leaves, {"parts": [self.layers.number[key] for key in leaves]})

    def _block(self, node: FoldedNode, leaves: list[str], more: dict[str, Any]) -> int:
        hierarchy, hidden = self.hierarchy, self.layers.hidden_in(leaves)
        name = self.opener.name(node) if node.group else self.layers.name(leaves[0])
        single = node.group and len(node.members) == 1 and leaves == node.leaves
        module = hierarchy.blocks[node.members[0]].module if single else None
        if node.group and not module and len(node.members) == 1 and self.layers.is_module(leaves):
            module = self.layers.module(leaves)
        unseen = sum(layer.params for layer in hidden)
        if node.group and node.members[1:] and "sheet" in more:
            # A norm after the last repeat is no part of the run.
            first = len(self.layers.number)
            unseen = sum(self.blocks[part - first]["unseen"] for part in more["parts"] if part >= first)
        self.blocks.append(
            {
                "name": f"{name} ×{node.count}" if node.count > 1 else name,
                "module": module,
                "params": unseen + sum(self.graph.layers[key].params for key in leaves),
                "unseen": unseen,
                **more,
            }
        )
        return len(self.layers.number) + len(self.blocks) - 1

    def _structure(self, inside: Inside) -> Hashable:
        """All of an inside but its glyphs, with no id in it."""
        diagram, nodes, places = inside.folded.diagram, inside.folded.nodes, self._places(inside)
        slots = {node.id: at for at, node in enumerate(diagram.nodes)}

        def bare(node: Node) -> Hashable:
            ports = tuple((own.id, own.label, places.get(own.value)) for own in (*node.inputs, *node.outputs))
            leaves = nodes[node.id].leaves if node.id in nodes else []
            group = nodes[node.id].group if leaves else None
            marks = tuple(
                (mark.leaves.isdisjoint(leaves), group.id in mark.groups if group else node.id in mark.layers)
                for mark in self.edited.marks.all
            )
            return node.kind, node.count, ports, marks, inside.captions.get(node.id), *map(places.get, leaves)

        edges = (
            replace(own, source=str(slots[own.source]), target=str(slots[own.target]))
            for own in diagram.edges
        )
        flow = (
            (
                self.hierarchy.sized[key].shape,
                *(map(places.get, self.graph.inputs[key]) if at >= len(inside.reads) else ()),
            )
            for key, at in places.items()
        )
        return tuple(map(bare, diagram.nodes)), tuple(edges), tuple(flow)


def _without_tooltips(items: Iterable[Item]) -> Iterator[Item]:
    """They would be those of the first instance. The script writes each instance's own."""
    for item in items:
        yield (
            replace(item, tooltip="", about=None, items=tuple(_without_tooltips(item.items)))
            if isinstance(item, Layered)
            else item
        )
