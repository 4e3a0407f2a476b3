"""The nodes of the main line, a frame or a definition, and the layers that each stands for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from ....renderers.text import shorten
from ...analyses.network.definitions import Definition
from ...analyses.network.folding import FoldedNode
from ...analyses.network.graph import weighted
from ...data.network import Layer
from ...diagram.shapes import Direction
from .encoding import Encoding
from .resolved import ResolvedNetwork

T = TypeVar("T")
LONGEST_NAME = 11
"""In ems. A longer name is cut short; its tooltip has all of it."""


class Level:
    """A frame or a definition stands for several blocks. `twins` gives each of its layers in all of them."""

    small = False
    """Whether it is drawn in the legend."""
    opened = False
    """Whether it is the inside of one block, which the HTML page opens."""
    definition: Definition | None = None

    def __init__(
        self,
        resolved: ResolvedNetwork,
        encoding: Encoding,
        nodes: Mapping[str, FoldedNode],
        twins: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.resolved, self.encoding, self.nodes, self.twins = resolved, encoding, nodes, twins or {}
        self.hierarchy, self.graph, self.theme = resolved.hierarchy, resolved.graph, encoding.theme
        self.metrics = encoding.legend_metrics if self.small else encoding.metrics
        self.direction: Direction = "right" if self.small else resolved.options.direction

    def instances(self, layer: Layer) -> Sequence[str]:
        return self.twins.get(layer.id, (layer.id,))

    def agreed(self, layer: Layer, read: Callable[[Layer], T]) -> T | None:
        found = [read(self.hierarchy.sized[twin]) for twin in self.instances(layer)]
        return found[0] if all(value == found[0] for value in found) else None

    def everywhere(self, node: FoldedNode) -> list[str]:
        return [twin for leaf in node.leaves for twin in self.twins.get(leaf, (leaf,))]

    def frozen(self, node: FoldedNode) -> bool:
        layers = (self.graph.layers[key] for key in self.everywhere(node))
        states = (each.attrs.get("frozen") for each in layers if weighted(each))
        return bool(next(states, False)) and all(states)

    def copies(self, node: FoldedNode) -> int:
        """How many experts it stands for. The definition of one expert shows that one."""
        counts = {self.graph.layers[key].attrs.get("copies", 0) for key in self.everywhere(node)}
        others = (self.graph.layers[leaf] for each in self.nodes.values() for leaf in each.leaves)
        if len(counts) > 1 or 0 in counts or all("copies" in layer.attrs for layer in others):
            return 0
        return int(counts.pop())

    def is_table(self, layer: Layer) -> bool:
        """Whether it is one of several embeddings that are summed, and not the largest."""
        if layer.kind != "embedding":
            return False
        graph = self.graph
        others = [source for user in graph.consumers[layer.id] for source in graph.inputs[user]]
        others += [
            source for other in others if graph.faces[other] == "add" for source in graph.inputs[other]
        ]
        layers = [graph.layers[other] for other in others]
        return any(other.kind == "embedding" and other.params > layer.params > 0 for other in layers)

    def short(self, text: str) -> str:
        return shorten(text, self.theme.small, LONGEST_NAME * self.theme.font_size, font=self.theme.font)
