"""Where the author's edits fall in one folded diagram: the overview, or a definition."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...analyses.network.definitions import Twins
from ...data.facts import called
from ...data.kinds import KINDS
from ..folded import FoldedDiagram
from .edited import Edited
from .marks import End, Mark
from .options import Style


@dataclass(frozen=True)
class Said:
    """What the author says of a node or a frame."""

    name: str | None
    style: Style


class Drawn:
    """`twins` is given for a definition. An edit shows on a glyph only if it is true of all its layers."""

    def __init__(self, edited: Edited, folded: FoldedDiagram, twins: Twins | None = None) -> None:
        self.edited, self.marks, self.folded, self.twins = edited, edited.marks, folded, twins

    @cached_property
    def layers(self) -> dict[str, set[str]]:
        """For each node and frame, its visible layers in every repeat."""
        found = {}
        for key, node in self.folded.nodes.items():
            frame = self.folded.diagram.by_id[key].frame
            twins = self.folded.contents[frame][1] if frame else self.twins or {}
            found[key] = {twin for leaf in node.leaves for twin in twins.get(leaf) or (leaf,)}
        return found

    def exactly(self, mark: Mark) -> list[str]:
        """The nodes and frames that are what a mark selects."""
        return [
            key
            for key, node in self.folded.nodes.items()
            if (node.group.id in mark.groups if node.group else node.id in mark.layers)
            and self.layers[key] <= mark.leaves
        ]

    def inside(self, mark: Mark) -> list[str]:
        """The outermost nodes and frames that hold nothing else than what a mark selects."""
        found = [key for key, layers in self.layers.items() if layers <= mark.leaves]
        return [key for key in found if self.folded.diagram.by_id[key].frame not in found]

    def holding(self, mark: Mark) -> list[str]:
        """The nodes that hold any of what a mark selects."""
        nodes = (node.id for node in self.folded.diagram.nodes if node.id in self.layers)
        return [key for key in nodes if not self.layers[key].isdisjoint(mark.leaves)]

    def node_id(self, name: str) -> str:
        """Of an added node: its name, unless a layer has that."""
        return f"node {name}" if name in self.edited.network.by_id else name

    def about(self, key: str, name: str = "") -> dict[str, Any] | None:
        """What a node or a frame stands for, so that a preview can write edits for it.

        `form` says how it is drawn, and `name` what it is called. `parts` has the visible layers of each
        layer or block that it stands for, and `count` of those are in each repeat of what lies around it.
        """
        if (node := self.folded.nodes.get(key)) is None:
            added = next((own for own in self.marks.nodes if self.node_id(own) == key), None)
            return None if added is None else self._about("node", name or added, []) | {"node": added}
        if node.group is None:
            parts = [[leaf] for leaf in self.layers[key]]
            layer = self.edited.network.by_id[node.id]
            said = self.said[key].name if key in self.said else None
            name = name if name[1:] else said or called(layer) or KINDS[layer.kind]
            return self._about("layer", name, parts, len(node.members))
        form = "closed" if node.look in self.edited.closed else "box"
        parts = self._blocks(node.group.id, self.layers[key])
        name = name or self.edited.name_of(node.group.id) or node.group.name
        return self._about("frame" if key in self.folded.contents else form, name, parts, len(node.members))

    def about_all(self, group: str, name: str) -> dict[str, Any]:
        """The same for the definition as a whole."""
        layers = {leaf for own in self.layers.values() for leaf in own}
        return self._about("inset", name, self._blocks(group, layers))

    def _about(self, form: str, name: str, parts: list[list[str]], count: int = 1) -> dict[str, Any]:
        position = self.edited.hierarchy.graph.position
        return {
            "form": form,
            "name": name,
            "parts": sorted(parts, key=lambda part: position[part[0]]),
            "count": count,
            "norms": self.edited.catalog.norms,
            "inputs": list(self.edited.ctx.inputs),
        }

    def _blocks(self, group: str, layers: Collection[str]) -> list[list[str]]:
        """The outermost blocks of a group's name among some layers. One definition serves several groups."""
        tree, found, taken = self.edited.hierarchy, [], set[str]()
        alike = (key for key, own in tree.groups.items() if own.name == tree.groups[group].name)
        for leaves in sorted((tree.leaves(b) for key in alike for b in tree.instances[key]), key=len)[::-1]:
            if leaves[0] not in taken and all(leaf in layers for leaf in leaves):
                found.append(list(leaves))
                taken.update(leaves)
        return found

    def stands_for(self, end: End) -> str | None:
        """The one node or frame that a hint is about: the largest."""
        if isinstance(end, str):
            return self.node_id(end) if self.twins is None else None
        return max(self.inside(end), key=lambda key: len(self.layers[key]), default=None)

    @cached_property
    def said(self) -> dict[str, Said]:
        found: dict[str, Said] = {}
        for mark, key in self._naming():
            before, node = found.get(key, Said(None, Style())), self.folded.nodes[key]
            name = before.name if mark.text is None else mark.text
            if mark.text and node.definition and key not in self.folded.contents:
                name = node.definition.titled(mark.text)
            found[key] = Said(name, before.style.but(mark.style or Style()))
        return found

    def _naming(self) -> Iterator[tuple[Mark, str]]:
        edits = ("closed", "frames", "insets")
        for mark in self.marks.of(*edits) if self.edited.bare else self.marks.of("names", *edits, "looks"):
            if mark.text is not None or mark.style:
                yield from ((mark, key) for key in self.exactly(mark))
