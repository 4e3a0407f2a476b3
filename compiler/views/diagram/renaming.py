"""A sketch whose ports and arrows have the author's words in place of netfig's."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from ...diagram.edits.drawn import Drawn
from ...diagram.edits.ports import MAIN, PortName, name_for
from ...diagram.model import Diagram
from .sketch import Look

_BETWEEN = re.compile(r"( → |(?<!Keys) and )")


def with_ports_named(drawn: Drawn, diagram: Diagram, looks: dict[str, Look]) -> tuple[Diagram, set[PortName]]:
    """It changes `looks` in place, and also gives the names that it used."""
    names, used = () if drawn.edited.bare else drawn.marks.ports, set[PortName]()
    if not names:
        return diagram, used

    def said(word: str, default: str, *blocks: Collection[str]) -> str:
        if name := name_for(names, word, *blocks):
            used.add(name)
        return name.text if name else default

    inner = (
        own for key, own in drawn.layers.items() if getattr(diagram.by_id.get(key), "kind", "") not in MAIN
    )
    whole = set[str]().union(*inner)
    for node in (node for node in diagram.nodes if node.kind in MAIN and not node.frame):
        look = looks[node.id]
        looks[node.id] = replace(look, name=said(look.name or MAIN[node.kind], look.name, whole))
    edges = []
    for edge in diagram.edges:
        ends = [drawn.layers[key] for key in (edge.source, edge.target) if key in drawn.layers]
        phrases = (
            "".join(said(word, word, *ends) for word in _BETWEEN.split(own)) for own in edge.label.split(", ")
        )
        edges.append(replace(edge, label=", ".join(filter(None, phrases))))
    return replace(diagram, edges=tuple(edges)), used
