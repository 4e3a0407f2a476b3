"""A group's contents, drawn small for the legend."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from ...analyses.network.definitions import Definition
from ...analyses.network.folding import FoldedNode
from ...data.facts import ROLES
from ...data.network import Layer
from ...diagram.changes import change
from ...diagram.folded import definition_diagram
from ...diagram.hints import Hints
from ...diagram.words import own_name
from .encoding import Encoding
from .glyphs import Glyph
from .graph import Graph
from .labels import DefinitionLabels
from .resolved import ResolvedNetwork
from .styling import GlyphStyle

LONGEST_INSIDE = 3
"""In letters: a role such as Q or QKV is written in its glyph, and a longer one under it."""


def miniature(
    resolved: ResolvedNetwork,
    encoding: Encoding,
    group: str,
    contents: Definition,
    width: float,
) -> Graph:
    style = MiniatureStyle(resolved, encoding, contents, group)
    folded = definition_diagram(resolved.hierarchy, contents, style.port_name)
    if style.metrics.spare:
        # The order of the ports says which is which.
        nodes = (replace(node, label="") if node.label == "skip" else node for node in folded.diagram.nodes)
        folded = replace(folded, diagram=replace(folded.diagram, nodes=tuple(nodes)))
    return Graph(folded, style, width, hints=Hints(order=style.projection_order()))


class MiniatureStyle(GlyphStyle):
    """Styles a definition in the legend. Sizes are relative to the block's input, if instances agree."""

    small = True
    definition: Definition
    labels = DefinitionLabels

    def __init__(self, resolved: ResolvedNetwork, encoding: Encoding, nodes: Definition, group: str) -> None:
        blocks = nodes.blocks
        super().__init__(resolved, encoding, nodes, nodes.twins())
        self.definition = nodes
        self.unit = resolved.hierarchy.groups[group].origin == "unit"
        self.named = resolved.boxes and not self.unit and len(nodes) < 16 and not self.metrics.terse
        self.base = self.metrics.miniature * (0.8 if self.unit else 1)
        self.heights, self.widths = (self.base * 0.6, self.base), (self.base * 0.36, self.base * 0.62)
        if self.named:
            self.base = 4.6 * self.theme.font_size
        wholes = [
            FoldedNode(block, group, None, [block], resolved.hierarchy.leaves(block)) for block in blocks
        ]
        self.entries = [self.hierarchy.operand(whole) for whole in wholes]
        self.results = [self.hierarchy.result(whole) for whole in wholes]
        extent = resolved.hierarchy.extent
        self.whole = {leaf: at for at, whole in enumerate(wholes) for leaf in whole.leaves}
        """Which of the blocks each layer lies in."""
        self.flat = any(
            len({self._steps(extent.get(key), extent.get(self.entries[self.whole[key]].id)) for key in row})
            > 1
            for row in self.twins.values()
        )

    @staticmethod
    def _steps(size: object, reference: object) -> int:
        """How many doublings lie between two sizes."""
        if (
            isinstance(size, int | float)
            and isinstance(reference, int | float)
            and size > 1
            and reference > 0
        ):
            return max(-2, min(2, round(math.log2(size / reference))))
        return 0

    def height(self, layer: Layer) -> float:
        extent = self.resolved.hierarchy.extent
        if extent.get(layer.id, 0) <= 1 < extent.get(self.entries[0].id, 0):
            return self.base * 0.5
        if self.flat or self.unit or (layer.id in self.graph.layers and layer.id not in self.twins):
            return self.base
        return self.base * 1.35 ** self._steps(extent.get(layer.id), extent.get(self.entries[0].id))

    def width(self, layer: Layer) -> float:
        twins = (self.graph.layers[twin] for twin in self.twins.get(layer.id, ()))
        steps = {self._steps(twin.channels, self.results[self.whole[twin.id]].channels) for twin in twins}
        step = steps.pop() if len(steps) == 1 else 0
        return self.metrics.miniature * 0.52 * 1.2**step

    def style_group(self, glyph: Glyph, node: FoldedNode) -> None:
        super().style_group(glyph, node)
        if not glyph.words:
            glyph.paint = self.encoding.group_paint(self.encoding.entry(self.resolved, node.look), thin=True)

    def style_layer(self, glyph: Glyph, face: str, layer: Layer, bar: bool) -> None:
        super().style_layer(glyph, face, layer, bar)
        if glyph.form == "trapezoid":
            glyph.paint = self.encoding.layer_paint(face, bar=bar, thin=True)
        if self.metrics.terse and face not in ("noise", "constant"):
            glyph.before = ""
        if (role := self.roles.get(layer.id)) and not glyph.turned:
            glyph.inside, glyph.small = role, True
            glyph.shape.width = max(glyph.shape.width, self.encoding.width(role, self.theme.small) + 3)
            glyph.shape.left = glyph.shape.right = max(self.base * 0.9, self.theme.small + 2.5)

    @cached_property
    def roles(self) -> dict[str, str]:
        """Which projections make the queries, the keys and the values, and which are an adapter."""
        layers = (self.graph.layers[key] for key in self.nodes if key in self.graph.layers)
        stated = {each.id: ROLES.get(self.agreed(each, _role) or "", "") for each in layers}
        return {key: role for key, role in stated.items() if 0 < len(role) <= LONGEST_INSIDE}

    def projection_order(self) -> tuple[tuple[str, str], ...]:
        """Queries over keys over values, where one attention's projections read the same value.

        An adapter comes after its base layer.
        """
        keys = [key for role in ("Q", "K", "V", "KV") for key, own in self.roles.items() if own == role]
        if len({self.roles[key] for key in keys}) < len(keys):
            return ()
        downs = (key for key, role in self.roles.items() if role == ROLES["adapter_down"])
        adapters = {self.graph.layers[key].attrs.get("adapts"): key for key in downs}
        keys = [own for key in keys for own in (key, adapters.get(key)) if own]
        return tuple((a, b) for a, b in pairwise(keys) if self.nodes[a].inputs == self.nodes[b].inputs)

    def port_name(self, source: str) -> str:
        """What to write at one of several inputs, where something can be said."""
        layer = self.graph.layers[source]
        sources = (self.definition.places(block).get(source, source) for block in self.definition.blocks)
        if not self.metrics.terse and not any(self.graph.inputs[key] for key in sources):
            return self.short("bias" if self.unit and layer.kind != "input" else own_name(layer))
        roles = {self.roles.get(user) for user in self.graph.consumers[source] if user in self.nodes}
        return "context" if roles in ({"K", "V"}, {"KV"}) else ""

    def mark(self, node: FoldedNode) -> str | None:
        """A block that was added whole is marked where it is used, not in its definition."""
        marks = {self.graph.layers[leaf].attrs.get("mark") for leaf in self.twins}
        return change([self.graph.layers[leaf] for leaf in node.leaves]) if len(marks) > 1 else None

    def paint_value(self, glyph: Glyph, node: FoldedNode) -> None:
        if self.resolved.color is not None and glyph.filled:
            glyph.paint = self.encoding.outlined(glyph.paint, self.theme.paper, group=node.group is not None)


def _role(layer: Layer) -> str:
    return str(layer.attrs.get("role", ""))
