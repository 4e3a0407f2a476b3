"""From one way to fold a network to the sketches of its overview and its insets."""

from __future__ import annotations

from dataclasses import replace

from ...analyses.network.definitions import Definition
from ...analyses.network.graph import weighted
from ...data.network import Dim
from ...diagram.folded import definition_diagram, main_diagram
from ...diagram.hints import Hints
from ...diagram.model import Diagram
from .captions import with_shared_captions
from .detail import Outline, main_parts
from .edges import with_edges_told, with_shapes
from .editing import with_edits
from .illustrating import illustrated
from .looks import Looks
from .names import definition_name
from .ports import Ports
from .resolved import Resolved
from .sketch import Look, Sketch, Sketches

_WIDTHS = {"c": "output width", "d": "input width"}
"""The symbols in which an inset gives the widths that differ among its blocks."""


class Sketcher:
    """It keeps the insets that outlines have in common, so that each is laid out once."""

    def __init__(self, resolved: Resolved, other: Sketcher | None = None) -> None:
        """`other` is one for the same hierarchy with other edits."""
        self.resolved, self.hierarchy = resolved, resolved.hierarchy
        self._unedited: dict[object, Sketch] = other._unedited if other else {}
        self.ports = Ports(resolved)
        self._insets: dict[object, Sketch] = {}
        self._unmarked: dict[Sketch, Sketch] = {}

    def sketches(self, outline: Outline) -> Sketches:
        wanted, main = self.resolved.choices.insets, self._main(outline)
        insets: dict[str, Sketch] = {}
        pending, needed = [main], set()
        for sketch in pending:
            for _, key in sketch.openings:
                if key not in insets and key in outline.detail.definitions:
                    asked = any(group in wanted for group in outline.detail.definitions[key].forms)
                    insets[key] = self._inset(outline, key)
                    pending.append(insets[key])
                    needed |= {key} if asked else set()
        for key in {
            key for own in pending for node, key in own.openings if node in own.parts
        } & insets.keys():
            insets[key] = self._unmarked.setdefault(insets[key], _unmarked(insets[key]))
        return Sketches(main, insets, frozenset(needed))

    def _main(self, outline: Outline) -> Sketch:
        if outline not in self._unedited:
            self._unedited[outline] = self._overview(outline)
        return with_shared_captions(self._edited(outline, self._unedited[outline]))

    def _edited(self, outline: Outline, sketch: Sketch, definition: Definition | None = None) -> Sketch:
        def inside(key: str) -> Sketch | None:
            return self._inset(outline, key) if key in outline.detail.definitions else None

        return illustrated(self.resolved, with_edits(self.resolved, sketch, definition), inside)

    def _overview(self, outline: Outline) -> Sketch:
        folded = main_diagram(self.hierarchy, outline.detail, outline.framed)
        diagram = with_edges_told(self.ports, folded)
        if self.resolved.options.shapes:
            diagram = with_shapes(self.resolved, folded, diagram)
        hints = Hints(main=frozenset(filter(None, [self.hierarchy.flow.main])))
        return Sketch(diagram, Looks(self.resolved, folded).all(), folded, hints, opens=_opens(diagram))

    def _inset(self, outline: Outline, key: str) -> Sketch:
        definition = outline.detail.definitions[key]
        contents = tuple(
            (
                name,
                node.definition and node.definition.title,
                node.look,
                node.words,
                node.look in outline.framed or (node.group and node.group.id in outline.framed),
            )
            for name, node in definition.items()
        )
        same = (definition.title, tuple(definition.forms), contents)
        if same not in self._unedited:
            self._unedited[same] = self._opened(definition, outline.framed)
        if same not in self._insets:
            self._insets[same] = self._edited(outline, self._unedited[same], definition)
        return self._insets[same]

    def _opened(self, definition: Definition, framed: frozenset[str]) -> Sketch:
        hierarchy = self.hierarchy
        folded = definition_diagram(hierarchy, definition, framed=framed)
        widths: dict[str, dict[str, Dim]] = {symbol: {} for symbol in _WIDTHS}
        inputs, results = self.ports.inputs(definition), self.ports.results(definition)
        first = None if inputs.main is None else definition.inputs[inputs.main]
        for block in definition.blocks:
            leaves, read = hierarchy.leaves(block), first and definition.places(block).get(first.value)
            widths["c"] |= dict.fromkeys(leaves, hierarchy.sized[leaves[-1]].channels)
            widths["d"] |= dict.fromkeys(leaves, hierarchy.sized[read].channels if read else None)
        options, part = self.resolved.options, self._is_part(definition)
        if part and not (options.shapes or options.maps):
            looks = Looks(self.resolved, folded).all()
        else:
            looks = Looks(self.resolved, folded, definition.twins(), widths, definition.alternatives).all()
        ends = {f"entry {end.value}": name for end, name in zip(definition.inputs, inputs.names)}
        ends |= {f"exit {end.value}": name for end, name in zip(definition.results, results.names)}
        looks |= {key: replace(looks[key], name=name) for key, name in ends.items()}
        notes, layers = [], [hierarchy.graph.layers[key] for key in widths["c"]]
        frozen = {bool(layer.attrs.get("frozen")) for layer in layers if weighted(layer)} == {True}
        if frozen := frozen and self.resolved.is_partly_frozen:
            notes.append("frozen")
            for key, look in looks.items():
                looks[key] = replace(look, notes=tuple(note for note in look.notes if note != "frozen"))
        symbols = [f"{symbol} = {meaning}" for symbol, meaning in _WIDTHS.items()]
        if set(definition.options) - set(definition.alternatives):
            notes.append("dashed: only where marked" + ("" if definition.alternatives else " +"))
        group = hierarchy.groups[definition.key]
        heading = Look(
            definition_name(self.resolved, definition),
            tuple(notes),
            tuple(symbols),
            role=self.resolved.role(group, definition),
            color=group.color,
            frozen=frozen,
            layers=tuple(widths["c"]),
        )
        # With one input, the middle one of like branches is in line.
        hints = Hints(main=frozenset([f"entry {first.value}"] if first and definition.inputs[1:] else ()))
        diagram = with_edges_told(self.ports, folded, ends)
        return Sketch(
            diagram, looks, folded, hints, heading, _opens(diagram), group=definition.key, part=part
        )

    def _is_part(self, definition: Definition) -> bool:
        """Whether it is the one encoder or decoder of a network, and so says sizes as the overview does."""
        return not definition.blocks[1:] and definition.key in main_parts(self.hierarchy)


def _unmarked(inset: Sketch) -> Sketch:
    """A part in a row has no note that would tell which form of its inset it is."""
    notes = ("dashed: only in some" if own.startswith("dashed: ") else own for own in inset.heading.notes)
    looks = {
        key: replace(look, notes=tuple(own for own in look.notes if own[0] != "+")) if look.dashed else look
        for key, look in inset.looks.items()
    }
    return replace(inset, looks=looks, heading=replace(inset.heading, notes=tuple(notes)))


def _opens(diagram: Diagram) -> dict[str, str]:
    return {node.id: node.definition for node in diagram.nodes if node.definition}
