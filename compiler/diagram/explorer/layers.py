"""What the page says of each layer, and where it counts those that are not drawn."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ...analyses.network.graph import Graph
from ...data.network import Layer
from ..edits.marks import Marks
from ..lengths import Lengths
from ..summary import hidden_name
from ..words import fact_words, layer_name, settings_text, sizes_text


class Layers:
    def __init__(self, graph: Graph, marks: Marks) -> None:
        self.graph, self.network = graph, graph.network
        self.number = {layer.id: at for at, layer in enumerate(self.network.layers)}
        self._scopes = {
            own.id: [module.id for module in self.network.scope(own)] for own in self.network.layers
        }
        self._sizes = Counter(module for key in graph.layers for module in self._scopes[key])
        self._given = {key: mark.text for mark in marks.of("names") if mark.text for key in mark.layers}
        self.hosts = self._hosts()
        """For each layer that is not drawn, the drawn one that it goes with, if there is one."""
        self._guests: dict[str, list[str]] = defaultdict(list)
        for key, host in self.hosts.items():
            self._guests[host].append(key)

    def _hosts(self) -> dict[str, str]:
        """The nearest before it, unless the nearest after it is in more of its modules."""
        layers, drawn = self.network.layers, self.graph.layers
        before: dict[str, list[str]] = defaultdict(list)
        after: dict[str, list[str]] = defaultdict(list)

        def nearest(key: str, others: list[str]) -> list[str]:
            own = set(self._scopes[key])
            return sorted(others, key=lambda other: -len(own.intersection(self._scopes[other])))[:1]

        for layer in (layer for layer in layers if layer.id not in drawn):
            sources = [own for key in layer.inputs for own in ([key] if key in drawn else before[key])]
            before[layer.id] = nearest(layer.id, sources)
        hosts = {}
        for layer in reversed(layers):
            key = layer.id
            if key not in drawn:
                whole = layer.attrs.get("part_of")
                found = nearest(key, [*before[key], *reversed(after[key])])
                if host := whole if whole in drawn else next(iter(found), None):
                    hosts[key] = host
            onward = [key] if key in drawn else nearest(key, after[key][::-1])
            for source in layer.inputs:
                after[source] += onward
        return hosts

    def module(self, leaves: Sequence[str]) -> str | None:
        """The innermost one around them all."""
        scopes = (set(self._scopes[key]) for key in leaves)
        common = set.intersection(*scopes)
        return next((key for key in self._scopes[leaves[0]] if key in common), None)

    def is_module(self, leaves: Sequence[str]) -> bool:
        """Whether they are all the drawn layers of one."""
        return self._sizes[self.module(leaves) or ""] == len(leaves)

    def name(self, key: str) -> str:
        layer = self.network.by_id[key]
        if key not in self.graph.layers:
            return hidden_name(self.network, layer)
        return self._given.get(key) or layer_name(self.graph.faces[key], layer)

    def hidden_in(self, leaves: Sequence[str]) -> list[Layer]:
        """A norm in front of a module is not that module's, though it may go with its first layer."""
        module = self.module(leaves)
        keys = (key for leaf in leaves for key in self._guests[leaf])
        return [self.network.by_id[key] for key in keys if module is None or module in self._scopes[key]]

    def to_json(self) -> dict[str, Any]:
        """A large network has few sorts of layer, so each row only names its sort."""
        lengths, number = Lengths(self.network), self.number
        sorts: dict[tuple[Any, ...], int] = {}
        rows = []
        for layer in self.network.layers:
            key, shape = layer.id, lengths.written(layer).shape
            drawn = key in self.graph.layers
            size = "" if shape is None else sizes_text(shape) or "scalar"
            sort = (self.name(key), layer.op, size, layer.params, self._settings(layer), self._note(layer))
            row: list[Any] = [key, sorts.setdefault(sort, len(sorts)), [number[own] for own in layer.inputs]]
            if drawn:
                row.append([number[own] for own in self.graph.inputs[key]])
            elif key in self.hosts:
                row.append(number[self.hosts[key]])
            rows.append(row)
        return {"sorts": [list(sort) for sort in sorts], "layers": rows}

    def _settings(self, layer: Layer) -> str:
        words = (word for word in fact_words(layer) if not word.endswith(("head", "heads", "experts")))
        return ", ".join(filter(None, [settings_text(layer), *words]))

    def _note(self, layer: Layer) -> str:
        notes = []
        if copies := layer.attrs.get("copies"):
            notes.append(f"It is drawn for one of {copies} experts. The parameters are those of them all.")
        if "shares" in layer.attrs:
            notes.append(f"It uses the weights of {layer.attrs['shares']}, and they are counted there.")
        if layer.id in self.graph.chained:
            notes.append("It is drawn as extending an earlier concatenation, whose operands it also has.")
        return " ".join(notes)
