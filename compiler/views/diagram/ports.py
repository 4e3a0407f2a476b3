"""What the inputs and results of a block are called: by what they carry, in the overview and its inset."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...analyses.network.definitions import Definition, End
from ...data.graphs import reachable
from ...diagram.edits.ports import name_for
from ...diagram.titles import layer_title
from ...diagram.words import sizes_text
from .resolved import ATTENDING, Resolved

SKIP = "Skip"
"""Skips are not numbered: as in every U-Net, the last to be made is the first to be read."""
ENCODED, CONTEXT, POSITIONS = "Encoder output", "Context", "Positions"
_PASSING = ("add", "norm", "activation", "dropout")
_JOINING = ("add", "multiply", "concat")
_KEPT = {"key": "Keys", "value": "Values", "kv": "Keys and values"}


class Ends(NamedTuple):
    """The inputs or the results of a block, in the order of its ports."""

    names: list[str]
    """The main one has none, unless it is one of several streams."""
    main: int | None


class Ports:
    def __init__(self, resolved: Resolved) -> None:
        self.resolved, self.graph, self.flow = resolved, resolved.graph, resolved.hierarchy.flow
        self._carried: dict[str, str] = {}
        self._streams: dict[str, str] = {}
        self.titled: set[str] = set()
        """The layers whose titles it has used."""
        self._ends: dict[tuple[Definition, bool], Ends] = {}

    def inputs(self, definition: Definition) -> Ends:
        if (definition, True) not in self._ends:
            places = [definition.places(block) for block in definition.blocks]
            self._ends[definition, True] = self._named(definition.inputs, places, "Input")
        return self._ends[definition, True]

    def results(self, definition: Definition) -> Ends:
        if (definition, False) not in self._ends:
            places = [definition.places(block) for block in definition.blocks]
            self._ends[definition, False] = self._named(definition.results, places, "Output")
        return self._ends[definition, False]

    def title(self, key: str) -> str:
        """Of a layer's own box, which the author may have renamed."""
        edited = self.resolved.edited
        self.titled.add(key)
        for mark in () if edited.bare else reversed(edited.marks.of("names")):
            if mark.text and mark.text.strip() and key in mark.layers:
                return mark.text.strip().splitlines()[0]
        return layer_title(self.resolved.hierarchy, self.graph.faces[key], [self.graph.layers[key]])

    def carried(self, value: str) -> str:
        """A word for a table, a condition or what attention looks up. Plain data has none."""
        if value not in self._carried:
            self._carried[value] = self._word(value)
        return self._carried[value]

    def renamed(self, word: str) -> str:
        """What the author calls a port's word all over the figure."""
        edited = self.resolved.edited
        name = None if edited.bare else name_for(edited.marks.ports, word)
        return (name and name.text) or word

    def is_told(self, value: str, name: str) -> bool:
        """Whether a value comes from one input or table alone, which has that name."""
        origins = self.flow.origins[value]
        return not origins or (len(origins) == 1 and self.title(min(origins)) == name)

    def is_looked_up(self, value: str) -> bool:
        """Whether it is read only as the keys and values of attention."""
        uses = self._uses(value)
        return next(uses, None) in _KEPT and all(use in _KEPT for use in uses)

    def _named(self, ends: Sequence[End], places: Sequence[dict[str, str]], word: str) -> Ends:
        if len(ends) < 2:
            return Ends([""] * len(ends), 0 if ends else None)

        def common(say: Callable[[str], str], end: End) -> str:
            words = {say(own[end.value]) for own in places if end.value in own}
            if len(words) > 1 and all(own.startswith("Position") for own in words):
                return POSITIONS
            return words.pop() if len(words) == 1 else ""

        names = [SKIP if end.label == "skip" else common(self.carried, end) for end in ends]
        if set(names) <= {"", SKIP}:
            sizes = [common(self._resolution, end) for end in ends]
            if all(sizes) and len(set(sizes)) == len(ends):
                return Ends(sizes, len(ends) - 1)
        data = [at for at, name in enumerate(names) if not name]
        main = max(reversed(data), key=lambda at: (not ends[at].side, not ends[at].optional), default=None)
        others = [at for at in data if at != main]
        streams = [common(self._stream, ends[at]) for at in data] if others else []
        if others and all(streams) and len(set(streams)) == len(data):
            return Ends(
                [streams[data.index(at)] if at in data else own for at, own in enumerate(names)], main
            )
        for at in others:
            names[at] = common(self._role, ends[at])
        if len(others) == 1 and not names[others[0]] and not ends[others[0]].side:
            names[others[0]] = common(self._skipping, ends[others[0]])
        for at in others:
            names[at] = names[at] or common(self._maker, ends[at])
        unclear = [
            at for at, name in enumerate(names) if name != SKIP and (not name or names.count(name) > 1)
        ]
        unclear = [at for at in unclear if at != main]
        for at in unclear:
            names[at] = names[at] or common(self._asking, ends[at])
        stems = [names[at] or ("Condition" if ends[at].side else word) for at in unclear]
        for number, (at, stem) in enumerate(zip(unclear, stems), 1):
            alone = stem != word and stems.count(stem) == 1
            names[at] = stem if alone else f"{stem} {stems[:number].count(stem) + (stem == word)}"
        return Ends(names, main)

    def _word(self, value: str) -> str:
        graph, origins = self.graph, self.flow.origins[value]
        is_condition = value in self.flow.conditions
        if not graph.inputs[value] and (is_condition or not origins):
            return self.title(value)
        uses = self._uses(value)
        if (is_condition or not origins) and next(uses, None) == "rope" and set(uses) <= {"rope"}:
            return POSITIONS
        looked_up = self.is_looked_up(value)
        if origins and not (is_condition or looked_up):
            return ""
        before = list(reachable([value], graph.inputs.__getitem__))
        if any(graph.faces[key] in ATTENDING for key in before):
            return ENCODED if looked_up else ""
        roots = {self.title(key) for key in origins or (key for key in before if not graph.inputs[key])}
        if len(roots) == 1 and (is_condition or not origins):
            return roots.pop()
        return CONTEXT if looked_up else "Conditioning" if origins else ""

    def _uses(self, value: str) -> Iterator[str]:
        """The role or the face of each layer that works on a value, past sums and norms."""
        graph, pending, seen = self.graph, [value], {value}
        for source in pending:
            for reader in graph.consumers[source]:
                face, attrs = graph.faces[reader], graph.layers[reader].attrs
                if face == "attention" and attrs.get("keys") == "cross" and graph.inputs[reader][0] != source:
                    yield "kv"
                elif face not in (*_PASSING, "output"):
                    yield str(attrs.get("role") or face)
                elif reader not in seen:
                    seen.add(reader)
                    pending.append(reader)

    def _stream(self, value: str) -> str:
        """The input at which a value's residual path starts."""
        graph, path = self.graph, [value]
        while path[-1] not in self._streams:
            sources = [key for key in graph.inputs[path[-1]] if self.flow.origins[key]]
            sources = [key for key in sources if key not in self.flow.conditions]
            if not sources or graph.faces[path[-1]] == "concat":
                self._streams[path[-1]] = self.title(path[-1]) if graph.faces[path[-1]] == "input" else ""
            else:
                path.append(min(sources, key=graph.position.__getitem__))
        self._streams |= dict.fromkeys(path, self._streams[path[-1]])
        return self._streams[value]

    def _role(self, value: str) -> str:
        """Keys or values that later layers share, or a map that is joined to another later on."""
        graph, key = self.graph, value
        readers = {graph.faces[reader] for reader in graph.consumers[value]}
        if "concat" in readers and len(graph.consumers[value]) > 1 and graph.layers[value].sizes("s"):
            return SKIP
        while "core" in readers and graph.faces[key] != "dense" and graph.inputs[key]:
            key = graph.inputs[key][0]
        return _KEPT.get(str(graph.layers[key].attrs.get("role")), "")

    def _skipping(self, value: str) -> str:
        """A vector that several dense layers read, such as a style, skips nothing."""
        readers = [self.graph.faces[key] for key in self.graph.consumers[value]]
        projected = set(readers) == {"dense"} and not self.graph.layers[value].resolution
        return SKIP if readers[1:] and not projected else ""

    def _asking(self, value: str) -> str:
        return "Queries" if "query" in self._uses(value) else ""

    def _maker(self, value: str) -> str:
        face = self.graph.faces[value]
        return "" if face in _JOINING or face.startswith("custom") else f"from {self.title(value)}"

    def _resolution(self, value: str) -> str:
        """Of one of several branches. A map that is joined to another later on is a skip."""
        sizes = self.resolved.sized(value).sizes("s")
        return sizes_text(sizes) if sizes[1:] and not self._role(value) else ""
