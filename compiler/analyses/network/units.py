"""The parts that a transformer is drawn in: attention with its projections, and the MLP."""

from __future__ import annotations

from .graph import Graph
from .level import OUTSIDE, Level

_PROJECTIONS = ("dense", "conv")
_LIGHT = ("activation", "dropout")
_LARGEST = 24


def find_units(level: Level) -> None:
    if not level.tree.graph.has_attention:
        return
    for key in level.order():
        if level.face(key) == "core" and key in level.inputs:
            _attention(level, key)
    for key in level.order():
        if level.face(key) == "dense" and key in level.inputs:
            _mlp(level, key)


def _attention(level: Level, core: str) -> None:
    members = {core: None}
    pending = list(level.inputs[core])
    while pending and len(members) < _LARGEST:
        pending.sort(key=level.tree.position.__getitem__)
        key = pending.pop()
        face = level.face(key)
        if key in members or key not in level.inputs or face in (None, "input", "core", "attention"):
            continue
        if any(user not in members for user in level.outputs[key]):
            continue
        members[key] = None
        if face not in _PROJECTIONS or _aside(level, key):
            pending.extend(level.inputs[key])
    last = core
    while (user := level.follower(last)) is not None and level.face(user) in (*_LIGHT, *_PROJECTIONS):
        members[user], last = None, user
        if level.face(user) in _PROJECTIONS:
            break
    projections = [key for key in members if level.face(key) in _PROJECTIONS and key != last]
    if not projections:
        return
    graph = level.tree.graph
    # Keys and values come from another sequence when the projections read different traced values.
    read = {source for key in projections for source in graph.inputs[key] if source not in members}
    crossed = sum(_traced(level, source) for source in read) > 1 and not related(graph, read)
    level.join(members, "unit", "Cross-attention" if crossed else "Self-attention")


def _aside(level: Level, key: str) -> bool:
    """Whether a layer works on learned tensors alone, as the layers that make a position bias do."""
    return not _traced(level, key)


def _traced(level: Level, key: str, reach: int = 5) -> bool:
    graph = level.tree.graph
    if graph.faces[key] == "input" or not reach:
        return True
    return any(_traced(level, source, reach - 1) for source in graph.inputs[key])


def related(graph: Graph, read: set[str]) -> bool:
    """Whether all of `read` are one value, some pooled or with a position added, as in self-attention."""
    inputs = graph.inputs
    near = [{key, *inputs[key], *(far for source in inputs[key] for far in inputs[source])} for key in read]
    return not read or bool(set.intersection(*near) & read)


def _mlp(level: Level, last: str) -> None:
    members = [last]
    key = _before(level, last, members)
    if key is not None and level.face(key) == "multiply":
        members.append(key)
        firsts = [_through(level, source, members) for source in level.inputs[key]]
    else:
        firsts = [key]
    found = [first for first in firsts if first is not None and level.face(first) == "dense"]
    layers = level.tree.graph.layers
    if len(found) < len(firsts) or not layers[last].resolution:
        return
    if len({tuple(level.inputs[first]) for first in found}) == 1:
        level.join([*members, *found], "unit", "Gated MLP" if len(found) > 1 else "MLP")


def _before(level: Level, key: str, members: list[str]) -> str | None:
    return _through(level, next(iter(level.inputs[key])), members) if len(level.inputs[key]) == 1 else None


def _through(level: Level, key: str, members: list[str]) -> str | None:
    """Walk back past activations and dropout, along layers that have one reader."""
    if key not in level.inputs or len(level.outputs[key]) != 1 or OUTSIDE in level.outputs[key]:
        return None
    if level.face(key) not in _LIGHT:
        return key
    members.append(key)
    return _before(level, key, members)
