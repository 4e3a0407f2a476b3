"""What the figure says of each node and frame of one folded diagram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...analyses.network.definitions import Twins
from ...analyses.network.folding import FoldedNode
from ...analyses.network.graph import weighted
from ...analyses.network.units import LORA, SHARED_EXPERT
from ...data.network import Dim, Layer
from ...data.numerals import counted
from ...diagram.changes import change
from ...diagram.folded import FoldedDiagram
from ...diagram.model import Frame, Node
from ...diagram.titles import layer_title
from ...diagram.turns import turns_text
from ...diagram.words import settings_text, sizes_text
from .names import SIGNS, definition_name
from .notes import References, crop_note, hidden_note, layer_notes, shape_text, size_note, unit_notes
from .palette import block_role
from .resolved import Resolved
from .sketch import Look

Places = list[list[Layer]]
"""For each layer of a node, the layers in its place in every repeat."""

_ALWAYS_SIZED = ("conv", "depthwise", "separable", "deconv", "dense", "recurrent", "embedding")
_NEVER_SIZED = ("core", "rope", "mix", "activation", "norm", "dropout", "scan", "linear_attention")
_TABLES = ("parameter", "constant", "noise")
_MAPPED = ("conv", "deconv", "reshape")
_TRAINING = ("frozen", "partly frozen")
_LONGEST_LIST, _FEW = 4, 3


class Looks:
    """`twins` is given for an inset, and `widths` then has, by symbol, a width of each layer's block."""

    def __init__(
        self,
        resolved: Resolved,
        folded: FoldedDiagram,
        twins: Twins | None = None,
        widths: Mapping[str, Mapping[str, Dim]] | None = None,
        alternatives: Sequence[str] = (),
    ) -> None:
        self.alternatives = alternatives
        self.resolved, self.folded, self.twins, self.widths = resolved, folded, twins, widths or {}
        self.graph, self.diagram = resolved.graph, folded.diagram
        self.ins = Counter(edge.target for edge in self.diagram.edges)

    def all(self) -> dict[str, Look]:
        looks = {key: self._look(member) for key, member in self.diagram.by_id.items()}
        # The word is written once. After that, the snowflake says it.
        for key in [key for key, look in looks.items() if look.frozen and look.form != "maps"][1:]:
            looks[key] = replace(looks[key], notes=tuple(own for own in looks[key].notes if own != "frozen"))
        if self.resolved.options.trained == "auto" and not _are_exceptions(looks):
            looks = {
                key: replace(look, notes=tuple(own for own in look.notes if own != "trained"))
                for key, look in looks.items()
            }
        named = set()
        for node in sorted(self.diagram.nodes, key=lambda node: looks[node.id].form != "box"):
            if node.optional:
                word = f"if {node.optional}" if node.optional in self.alternatives else f"+{node.optional}"
                notes = () if node.optional in named else (word,)
                looks[node.id] = replace(looks[node.id], dashed=True, notes=(*notes, *looks[node.id].notes))
                named.add(node.optional)
        return looks

    def _look(self, member: Node | Frame) -> Look:
        node = self.folded.nodes.get(member.id)
        if node is None:
            return Look(member.label, form="text", weight=0.0)
        places = self._places(member, node)
        layers = [layer for twins in places for layer in twins]
        if isinstance(member, Frame):
            assert node.group is not None
            # A frame shows its own exact form, and a pattern's frame its members.
            name = self.resolved.layer_words.get(node.group.id) or node.group.name
            look = Look("" if node.group.origin == "pattern" else name)
        elif node.group:
            look = self._block(member, node, places)
        else:
            look = self._layer(member, node, places)
        if member.count > 1:
            notes = list(look.notes)
            if node.parallel and look.form != "text" and not node.copies:
                notes.append("side by side")
            if self.resolved.hierarchy.tied(node):
                notes.append("shared weights")
            look = replace(look, count=f"×{member.count}", notes=tuple(notes))
        elif not member.frame and _reuses_weights(layers) and self._shows_owners(layers):
            look = replace(look, notes=(*look.notes, "shared weights"))
        look = replace(look, tooltip=_tooltip(look, node, layers), layers=tuple(layer.id for layer in layers))
        return look if isinstance(member, Frame) else self._marked(self._trained(look, node, places), layers)

    def _shows_owners(self, layers: Sequence[Layer]) -> bool:
        """An inset speaks of sharing within its block. Sharing between blocks is said at their boxes."""
        if self.twins is None:
            return True
        inside = {key for twins in self.twins.values() for key in twins}
        return all(layer.attrs["shares"] in inside for layer in layers if "shares" in layer.attrs)

    def _places(self, member: Node | Frame, node: FoldedNode) -> Places:
        twins = self.folded.contents[member.frame][1] if member.frame else self.twins or {}
        return [[self.resolved.sized(key) for key in twins.get(leaf) or [leaf]] for leaf in node.leaves]

    def _block(self, member: Node, node: FoldedNode, places: Places) -> Look:
        assert node.group is not None and node.definition is not None
        group, definition = node.group, node.definition
        name, role = (
            definition_name(self.resolved, definition, group.name),
            self.resolved.role(group, definition),
        )
        notes = unit_notes(places) if group.origin == "unit" else []
        if role == "mlp" and not node.copies and self._has_shared_experts():
            # Its inset may also be that of the dense layers, so the note says which to look at.
            edited, name = self.resolved.edited, SHARED_EXPERT
            title = definition_name(self.resolved, definition)
            renamed = definition.key in edited.closed or edited.name_of(definition.key)
            notes += [f"as {title}"] if title != name and not renamed else []
        if group.name != LORA:
            notes = [f"{LORA} {note}" if note.startswith("rank ") else note for note in notes]
        else:
            base = next(
                (twins for twins in places if "adapts" not in twins[0].attrs and weighted(twins[0])), None
            )
            name = (
                f"{layer_title(self.resolved.hierarchy, self.graph.faces[base[0].id], base)} + {LORA}"
                if base
                else name
            )
        words = [word for word in (*node.words, *turns_text(node.turns)) if word not in _TRAINING]
        notes = [note for note in notes if f"+{note}" not in words]
        words += [f"+{option} if marked" for option in node.inherited if f"+{option}" not in str(words)]
        look = Look(name, tuple(dict.fromkeys([*notes, *words])), role=role, color=group.color, weight=2.0)
        look = self._sized(look, member, node, self._results(node, places), always=False)
        dense = [twins for twins in places if twins[0].kind == "dense" and "adapts" not in twins[0].attrs]
        if role == "mlp" and dense[1:]:
            hidden = hidden_note(self.resolved, dense[-1], self._references(dense[-1]))
            look = replace(look, sizes=tuple(filter(None, (*look.sizes, hidden))))
        return look

    def _has_shared_experts(self) -> bool:
        """Whether this is the inset of a mixture that has some."""
        layers = (self.graph.layers[node.id] for node in self.folded.nodes.values() if not node.group)
        mixes = any(
            node.group and block_role(node.group) == "attention" for node in self.folded.nodes.values()
        )
        return (
            self.twins is not None
            and not mixes
            and any(layer.attrs.get("shared_experts") for layer in layers)
        )

    def _results(self, node: FoldedNode, places: Places) -> list[Layer]:
        """The last layer of a row, or of each of those that lie side by side."""
        hierarchy = self.resolved.hierarchy
        ends = (
            {hierarchy.leaves(member)[-1] for member in node.members} if node.parallel else {node.leaves[-1]}
        )
        return [layer for leaf, twins in zip(node.leaves, places) if leaf in ends for layer in twins]

    def _references(self, layers: Sequence[Layer]) -> References:
        return {symbol: [own.get(layer.id) for layer in layers] for symbol, own in self.widths.items()}

    def _layer(self, member: Node, node: FoldedNode, places: Places) -> Look:
        layers = [layer for twins in places for layer in twins]
        face, first, ins = self.graph.faces[node.id], layers[0], self.ins[member.id]
        name = layer_title(self.resolved.hierarchy, face, layers)
        if first.kind in ("input", "output"):
            return self._end(name, layers)
        role = "attention" if face == "core" else face.partition(":")[0]
        look = Look(name, (*layer_notes(self.resolved, layers), *node.facts), role=role)
        if (
            name in SIGNS
            and face in ("add", "multiply")
            and ins + bool(look.notes or member.optional) <= 3
            and node.count == 1
        ):
            return replace(look, name=SIGNS[name], form="ring", weight=0.3)
        if first.kind in _TABLES or (first.kind == "embedding" and not ins):
            return replace(look, form="pill", weight=0.1)
        if first.kind == "slice" and face.startswith("custom:"):
            counts = {(own.resolution, self.resolved.given(own.inputs[0]).resolution) for own in layers}
            if len(counts) == 1:
                return replace(look, sizes=(" of ".join(map(sizes_text, counts.pop())),))
        if first.attrs.get("role") == "router" and look.notes:
            return look
        if face in _NEVER_SIZED or (face == "embedding" and any("×" in note for note in look.notes)):
            return look
        return self._sized(look, member, node, self._results(node, places), always=face in _ALWAYS_SIZED)

    def _end(self, name: str, layers: list[Layer]) -> Look:
        resolved, first = self.resolved, layers[0]
        shapes = {shape_text(layer) for layer in layers} - {"", "1"}
        readers = self.graph.consumers.get(first.id)
        # How many indices there are says nothing of the model.
        indexes = readers and all((first.id, key) in self.graph.indices for key in readers)
        sizes = tuple(shapes) if len(shapes) == 1 and not indexes else ()
        look = Look(name, sizes=sizes, form="text", role=first.kind, weight=0.5)
        if first.id in resolved.tokens:
            return replace(look, form="tokens", tokens=tuple(resolved.tokens[first.id]), sizes=())
        if first.id in resolved.samples:
            return replace(look, form="picture", picture=resolved.samples[first.id])
        return look

    def _sized(
        self, look: Look, member: Node, node: FoldedNode, results: Sequence[Layer], *, always: bool
    ) -> Look:
        """With the size of its result: where it changes, or `always`."""
        resolved, overview = self.resolved, self.twins is None
        own, before = resolved.sized(member.id), resolved.operand(member.id, node)
        sides = [size for size in own.sizes("s") if isinstance(size, int) and size > 1]
        if resolved.options.maps and overview and len(sides) == 2 and (node.group or own.kind in _MAPPED):
            channels = own.channels if isinstance(own.channels, int) else 1
            look = replace(look, form="maps", maps=(sides[0], sides[1], channels))
        elif (resolved.options.shapes and overview) or (
            not always and own.channels == before.channels and own.sizes("s") in ((), before.resolution)
        ):
            return look
        text = size_note(results, self._references(results), whole=overview)
        if "×" in text and (crop := crop_note(resolved, results)):
            return replace(look, sizes=(text, crop))
        return replace(look, sizes=(text,)) if text else look

    def _trained(self, look: Look, node: FoldedNode, places: Places) -> Look:
        """Where the blocks of an inset differ in this, their own boxes say it."""
        network, asked = self.resolved.network, self.resolved.options.trained
        if not self.resolved.is_partly_frozen:
            return look
        learned = ([own for own in twins if weighted(own) and own.kind != "constant"] for twins in places)
        each = [{bool(layer.attrs.get("frozen")) for layer in twins} for twins in learned]
        states = set().union(*each)
        if not states or (self.twins is not None and any(len(own) > 1 for own in each)):
            return look
        mostly = 2 * (network.trainable or 0) > network.params
        if states == {False} and (mostly if asked == "auto" else not asked):
            return look
        if len(states) > 1 and node.group and node.group.name == LORA and _is_usual_lora(places):
            return look
        word = "partly frozen" if len(states) > 1 else "frozen" if True in states else "trained"
        return replace(look, notes=(*look.notes, word), frozen=states == {True})

    def _marked(self, look: Look, layers: list[Layer]) -> Look:
        mark = change(layers)
        if mark is None:
            return look
        texts = {str(layer.attrs.get("differs", "")) for layer in layers}
        differs = texts.pop().splitlines() if len(texts) == 1 else []
        words = [f"{mark}: {differs[0]}", *differs[1:]] if differs else [mark]
        notes, sizes = (tuple(own for own in each if own not in differs) for each in (look.notes, look.sizes))
        return replace(look, mark=mark, notes=(*words, *notes), sizes=sizes)


def _are_exceptions(looks: Mapping[str, Look]) -> bool:
    """Whether the trained boxes are a few among frozen ones, so that the word points them out."""
    frozen = any(look.frozen or "partly frozen" in look.notes for look in looks.values())
    return frozen and sum("trained" in look.notes for look in looks.values()) <= _FEW


def _reuses_weights(layers: Sequence[Layer]) -> bool:
    """Whether it is a later call of layers that are drawn elsewhere, as a Siamese network's twin is."""
    own = [layer for layer in layers if weighted(layer)]
    later = not any(layer.params or layer.attrs.get("tied") for layer in own)
    return later and any(layer.kind in ("conv", "deconv", "dense", "recurrent") for layer in own)


def _is_usual_lora(places: Places) -> bool:
    """Whether the base is frozen and the adapter trained, which its name says already."""
    layers = (layer for twins in places for layer in twins if weighted(layer))
    return all(bool(layer.attrs.get("frozen")) != ("adapts" in layer.attrs) for layer in layers)


def _tooltip(look: Look, node: FoldedNode, layers: Sequence[Layer]) -> str:
    first, last = layers[0], layers[-1]
    name = first.op or first.kind if look.form == "ring" else look.name
    name = node.group.name if node.group and node.group.origin != "unit" else name
    lines = [f"{name} {look.count}".strip()]
    if len(layers) <= _LONGEST_LIST:
        lines.append(", ".join(layer.id for layer in layers))
    else:
        lines.append(f"{len(layers):,} layers, from {first.id} to {last.id}")
    if len(layers) == 1:
        lines += [settings_text(first), f"shape {shape_text(first)}" if shape_text(first) else ""]
    if params := sum(layer.params for layer in layers):
        lines.append(counted(params, "parameter"))
    return "\n".join(filter(None, lines))
