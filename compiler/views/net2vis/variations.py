"""How the blocks of one group differ. The definition says what they share, and each use says the rest."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cache

from ...analyses.network.definitions import Definition
from ...analyses.network.folding import FoldedNode, Hierarchy
from ...data.network import Dim, Layer
from ...diagram.words import common_words, function_word, is_open, width_text, window_words

GIVEN, READ = "c", "c′"
"""The channels that a block gives, and those that it reads."""
INNER = "inner"
"""A width that the definition leaves open, and each use states."""
_CHOOSE = ("conv", "deconv", "dense")
MOST_OPEN = 4
"""With more widths than these left open, the widest would say little of a block."""


class Variations:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self._rows = cache(self._find_rows)
        self._references = cache(self._find_references)
        self._differing = cache(self._find_differing)
        self._irregular = cache(self._find_irregular)
        self.width = cache(self._find_width)

    def _find_rows(self, group: Definition) -> dict[str, list[Layer]]:
        """For each layer of the definition, the layer in its place in each block."""
        twins = group.twins()
        return {key: [self.hierarchy.sized[twin] for twin in row] for key, row in twins.items()}

    def _find_references(self, group: Definition) -> dict[str, dict[str, Dim]]:
        """For each layer of the group's blocks, the channels that its block gives and reads."""
        hierarchy, found = self.hierarchy, dict[str, dict[str, Dim]]()
        for block in group.blocks:
            whole = FoldedNode(block, group.key, hierarchy.group_of(block), [block], hierarchy.leaves(block))
            own = {GIVEN: hierarchy.result(whole).channels, READ: hierarchy.operand(whole).channels}
            found |= dict.fromkeys(whole.leaves, own)
        return found

    def _find_width(self, group: Definition, key: str) -> str:
        """Of a layer of the definition: "768", "c/4", or the range."""
        row, own = self._rows(group)[key], self._references(group)
        references = {name: [own[layer.id][name] for layer in row] for name in (GIVEN, READ)}
        return width_text([layer.channels for layer in row], references)

    def _find_differing(
        self, group: Definition, words: Callable[[Layer], list[str]]
    ) -> list[dict[str, list[str]]]:
        found = []
        for row in self._rows(group).values():
            lists = {layer.id: words(layer) for layer in row}
            shared = common_words(lists.values())
            rest = {key: [word for word in own if word not in shared] for key, own in lists.items()}
            found += [rest] if any(rest.values()) else []
        return found

    def _own(self, rows: Sequence[dict[str, list[str]]], keys: Collection[str]) -> list[list[str]]:
        """For each row, the words that are true of all its layers among `keys`."""
        inside = set(keys)
        lists = ([words for key, words in row.items() if key in inside] for row in rows)
        return [common_words(own) for own in lists if own]

    def windows(self, group: Definition, keys: Collection[str]) -> list[str]:
        """The kernels and dilations of the blocks with these layers, where other blocks have others."""
        rows = {tuple(row) for row in self._own(self._differing(group, _window), keys)}
        return list(rows.pop()) if len(rows) == 1 else []

    def functions(self, group: Definition, keys: Collection[str]) -> list[str]:
        """The same for activations and norms."""
        rows = {tuple(row) for row in self._own(self._differing(group, _function), keys)}
        return list(rows.pop()) if len(rows) == 1 else []

    def _find_irregular(self, group: Definition) -> list[list[Layer]]:
        return [
            row
            for key, row in self._rows(group).items()
            if row[0].kind in _CHOOSE
            and not row[0].attrs.get("depthwise")
            and is_open(self.width(group, key))
        ]

    def is_inner(self, group: Definition, key: str) -> bool:
        """Whether a layer of the definition is, in every block, the widest of those left open."""
        row, rows = self._rows(group)[key], self._irregular(group)
        if not any(own is row for own in rows) or any(len(own) != len(group.blocks) for own in rows):
            return False
        columns = ([layer.channels for layer in own] for own in zip(row, *rows))
        return all(isinstance(a, int) and isinstance(b, int) and a >= b for a, *rest in columns for b in rest)

    def widths(self, group: Definition, keys: Collection[str]) -> list[str]:
        """The width of the widest of the layers whose width the definition leaves open."""
        inside, rows = set(keys), self._irregular(group)
        own = [{layer.channels for layer in row if layer.id in inside} for row in rows]
        known = [size for sizes in own for size in sizes if isinstance(size, int)]
        plain = known and len(rows) <= MOST_OPEN and all(len(sizes) < 2 for sizes in own)
        if not plain:
            return []
        # A wider layer whose width follows a rule would pass for the one that is meant.
        ruled = (row for row in self._rows(group).values() if row not in rows and row[0].kind in _CHOOSE)
        others = [a.channels for row in ruled for a in row if a.id in inside and not a.attrs.get("depthwise")]
        given = {self._references(group)[key][GIVEN] for key in inside if key in self._references(group)}
        wider = any(isinstance(size, int) and size >= max(known) and size not in given for size in others)
        # What a block's last layer gives is no inner width.
        last = max(inside, key=self.hierarchy.graph.position.__getitem__)
        ends = any(layer.id == last and layer.channels == max(known) for row in rows for layer in row)
        return [] if wider or ends else [f"{INNER} {max(known)}"]


def _function(layer: Layer) -> list[str]:
    return [word] if layer.kind in ("activation", "norm") and (word := function_word(layer)) else []


def _window(layer: Layer) -> list[str]:
    """Of a convolution. The resolutions show its stride, and its groups follow its width."""
    return [word for word in window_words([layer]) if word[0] in "kd" and layer.kind != "pool"]
