"""A sketch with the author's edits: names and looks, added nodes and arrows, remarks and hints."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import cast

from ...analyses.network.definitions import Definition
from ...analyses.network.folding import FoldedNode
from ...diagram.edits.additions import with_additions, with_hints
from ...diagram.edits.drawn import Drawn
from ...diagram.edits.options import AddedNode, Style
from ...diagram.turns import turns_text
from .renaming import with_ports_named
from .resolved import Resolved
from .sketch import Form, Look, Sketch

_SIGNS = {"+": "+", "×": "×", "−": "−", "-": "−"}
_HIGHLIGHTS = ("#ffb300", "#12b5a0", "#f0509b", "#7a70ff")
_ADDED = "#e8a0a8"


def with_edits(
    resolved: Resolved, sketch: Sketch, definition: Definition | None = None, *, opened: bool = False
) -> Sketch:
    """`definition` is given for an inset. `opened` is for the inside of one block, in the HTML page."""
    edited, twins = resolved.edited, definition.twins() if definition else {} if opened else None
    drawn, looks, heading = Drawn(edited, sketch.folded, twins), dict(sketch.looks), sketch.heading
    for name, node in sketch.folded.nodes.items():
        if node.look in edited.closed:
            looks[name] = replace(looks[name], layers=tuple(edited.closed_layers(looks[name].layers)))
    for name, said in drawn.said.items():
        opens = sketch.folded.nodes[name].look not in edited.closed
        look = looks[name] if said.name is None else _named(looks[name], said.name, opens=opens)
        if said.style.plain:
            look = _plain(look, sketch.folded.nodes[name])
        looks[name] = _styled(look, said.style, frame=name in sketch.folded.contents)
    _remark(drawn, looks)
    diagram, renamed = with_ports_named(drawn, sketch.diagram, looks)
    added = with_additions(drawn, diagram, [*resolved.samples, *resolved.tokens])
    added.renamed = renamed
    looks |= {name: _node(node, source=added.is_source(name)) for name, node in added.nodes.items()}
    if definition:
        title = edited.name_of(definition.key)
        heading = replace(heading, name=definition.titled(title)) if title else heading
        used = {word for look in looks.values() for size in look.sizes for word in re.findall("[a-z]+", size)}
        heading = replace(heading, sizes=tuple(own for own in heading.sizes if own.split()[0] in used))
        heading = _styled(heading, edited.style_of(definition.key), frame=True)
    return replace(
        sketch,
        diagram=added.diagram,
        looks={name: looks[name] for name in added.diagram.by_id},
        hints=with_hints(drawn, added, sketch.hints),
        heading=heading,
        edits=(drawn, added),
    )


def _named(look: Look, name: str, *, opens: bool) -> Look:
    """What the name says is not said again beside it."""
    words = f" {' '.join(name.replace(',', ' ').replace('(', ' ').replace(')', ' ').split())} ".lower()
    look = replace(look, notes=tuple(note for note in look.notes if opens or not note.startswith("as ")))
    notes, sizes = (
        tuple(own for own in said if f" {own} ".lower() not in words) for said in (look.notes, look.sizes)
    )
    form = "box" if look.form == "ring" and len(name) > 1 else look.form
    tooltip = "\n".join([f"{name} {look.count}".strip(), *look.tooltip.splitlines()[1:]])
    return replace(look, name=name, notes=notes, sizes=sizes, form=form, tooltip=tooltip)


def _plain(look: Look, node: FoldedNode) -> Look:
    """Without the words that tell which form of its inset a box is, the figure would be false."""
    needed = [*node.words, *(f"+{option} if marked" for option in node.inherited), f"+{node.optional}"]
    needed += turns_text(node.turns)
    return replace(look, sizes=(), notes=tuple(note for note in look.notes if note in needed or look.mark))


def _styled(look: Look, style: Style, *, frame: bool = False) -> Look:
    form: Form = look.form
    if style.shape and not (frame or style.is_pictogram):
        form = "ring" if style.shape == "circle" and look.name in _SIGNS.values() else cast(Form, style.shape)
    elif form == "text" and (style.color or style.dashed):
        form = "pill"  # plain text would show neither
    return replace(
        look,
        color=style.color or look.color,
        form=form,
        bold=look.bold if style.bold is None else style.bold,
        dashed=look.dashed or bool(style.dashed),
    )


def _node(node: AddedNode, *, source: bool) -> Look:
    """One that data only leaves looks like an input."""
    text = node.text or ""
    form: Form = "ring" if text in _SIGNS else "text" if source else "pill"
    color = _ADDED if form == "pill" else None
    look = Look(_SIGNS.get(text, text), form=form, role="input", color=color, weight=0.05, tooltip=text)
    return _styled(look, node)


def _remark(drawn: Drawn, looks: dict[str, Look]) -> None:
    marks = drawn.marks
    for number, mark in reversed(list(enumerate(marks.of("highlight")))):
        color = marks.options.highlight[number].color or _HIGHLIGHTS[number % len(_HIGHLIGHTS)]
        keys = [key for key in drawn.holding(mark) if drawn.twins is None or drawn.layers[key] <= mark.leaves]
        for key in keys:
            label = (mark.text,) if mark.text and key == keys[0] else ()
            look = replace(looks[key], notes=(*label, *looks[key].notes))
            looks[key] = _styled(look, Style(color=color, bold=True))
    for mark in () if drawn.edited.bare else marks.of("notes"):
        for key in drawn.exactly(mark)[:1] if mark.text else ():
            looks[key] = replace(looks[key], notes=(*looks[key].notes, mark.text or ""))
    for mark in marks.of("braces"):
        for key in drawn.exactly(mark):
            looks[key] = replace(looks[key], name=mark.text or "", form="brace")
