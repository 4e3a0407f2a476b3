"""Stacks of maps in a row that have the same caption say it once, at a brace."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from ...diagram.model import Diagram, Frame
from .sketch import Look, Sketch

_SHORTEST, _LONGEST = 3, 6
"""A flow is not wrapped within a brace, so a longer run has several."""


def with_shared_captions(sketch: Sketch) -> Sketch:
    diagram, looks = sketch.diagram, dict(sketch.looks)
    ins, outs = (Counter(getattr(edge, end) for edge in diagram.edges) for end in ("target", "source"))
    joined = {(edge.source, edge.target) for edge in diagram.edges}

    def caption(key: str) -> object:
        own = looks[key]
        return own.name, own.notes, own.count, own.mark, diagram.by_id[key].frame

    runs: list[list[str]] = []
    for key in (node.id for node in diagram.nodes if looks[node.id].form == "maps"):
        last = runs[-1][-1] if runs and len(runs[-1]) < _LONGEST else ""
        if (last, key) in joined and outs[last] == ins[key] == 1 and caption(last) == caption(key):
            runs[-1].append(key)
        else:
            runs.append([key])
    frames, moved = list(diagram.frames), dict[str, str]()
    for run in (own for own in runs if len(own) >= _SHORTEST and not looks[own[0]].count):
        frames.append(Frame(f"{run[0]} caption", frame=diagram.by_id[run[0]].frame))
        looks[frames[-1].id] = Look(", ".join([looks[run[0]].name, *looks[run[0]].notes]), form="brace")
        looks |= {key: replace(looks[key], captioned=False) for key in run}
        moved |= dict.fromkeys(run, frames[-1].id)
    if not moved:
        return sketch
    nodes = tuple(replace(node, frame=moved.get(node.id, node.frame)) for node in diagram.nodes)
    return replace(sketch, diagram=Diagram(nodes, diagram.edges, tuple(frames)), looks=looks)
