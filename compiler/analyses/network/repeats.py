"""Things that recur: sequences along straight stretches, and the steps of an unrolled loop."""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby

from .graph import weighted
from .level import ROOT, Level, Tree
from .selection import uncalled

LONGEST_SEQUENCE = 16
MOST_SEQUENCES = 24
_POOR_STARTS = ("norm", "activation", "dropout", "pool", "add", "concat", "multiply")

Run = list[str]
"""Neighbours of one structure. A sequence takes a run whole or not at all, so that ×N survives."""


def find_sequences(tree: Tree) -> None:
    """Join the recurring sequence that saves the most glyphs, again and again, in every block."""
    chains: list[tuple[Level, list[Run], bool]] = []
    defined: set[int] = set()
    for parent in list(tree.members):
        if len(tree.members[parent]) < 3 or tree.origin.get(parent) == "unit":
            continue
        # A block's contents are drawn once, however many instances it has, so they count once.
        structure = -1 if parent == ROOT else tree.structure(parent)
        level = Level(tree, parent)
        chains += [(level, _runs(tree, c), structure not in defined) for c in level.chains() if len(c) > 1]
        defined.add(structure)

    for _ in range(MOST_SEQUENCES):
        best = _best_sequence(tree, [runs for _, runs, counts in chains if counts])
        if best is None:
            return
        for level, runs, _counts in chains:
            tokens, keys, at = _tokens(tree, runs), [], 0
            while at < len(runs):
                span = len(best) if tuple(tokens[at : at + len(best)]) == best else 1
                members = [key for run in runs[at : at + span] for key in run]
                whole = len(members) == len(level.inputs)
                keys += [level.join(members, "sequence")] if span > 1 and not whole else members
                at += span
            runs[:] = _runs(tree, keys)


def _runs(tree: Tree, chain: list[str]) -> list[Run]:
    return [list(run) for _, run in groupby(chain, tree.structure)]


def _tokens(tree: Tree, runs: list[Run]) -> list[int]:
    return [len(run) << 32 | tree.structure(run[0]) for run in runs]


def _best_sequence(tree: Tree, chains: list[list[Run]]) -> tuple[int, ...] | None:
    tokens = [token for number, runs in enumerate(chains) for token in (*_tokens(tree, runs), -1 - number)]
    firsts = [key for runs in chains for key in (*(run[0] for run in runs), "")]
    best, best_score = None, (0, False)
    starts = list(range(len(tokens)))
    for length in range(2, LONGEST_SEQUENCE + 1):
        places: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for start in starts:
            places[tuple(tokens[start : start + length])].append(start)
        starts = []
        for sequence, found in places.items():
            if len(found) < 2 or len(sequence) < length:
                continue
            starts += found
            count = stretches = 0
            end = -1
            for start in found:
                if start >= end:
                    count, stretches, end = count + 1, stretches + (start > end), start + length
            saved = count * length - stretches - length
            score = (saved, tree.graph.faces.get(firsts[found[0]]) not in _POOR_STARTS)
            if count > 1 and saved > 0 and score > best_score:
                best, best_score = sequence, score
        starts.sort()
    return best


def find_loops(level: Level) -> None:
    """Join the steps of a loop that was unrolled in the trace: the same weights, called in turn.

    Only a body of several layers with state that crosses between steps needs this. Other loops are
    runs of ordinary blocks.
    """
    graph = level.tree.graph
    order = level.order()
    names = [_call(level, key) for key in order]
    calls: dict[str, list[int]] = defaultdict(list)
    for index, key in enumerate(order):
        if key in graph.layers and weighted(graph.layers[key]):
            calls[names[index]].append(index)
    taken = 0
    for places in calls.values():
        places = [place for place in places if place >= taken]
        if len(places) < 3:
            continue
        # The first step often differs, as its state is a constant.
        period = places[2] - places[1]
        start = places[0] if names[places[0] : places[1]] == names[places[1] : places[2]] else places[1]
        body = names[start : start + period]
        count = 1
        while names[start + count * period : start + (count + 1) * period] == body:
            count += 1
        steps = [order[start + i * period : start + (i + 1) * period] for i in range(count)]
        if period > 1 and count > 2 and _carries_state(level, steps):
            for step in steps:
                level.join(step, "loop", steps[0][0])
            taken = start + count * period


def _call(level: Level, key: str) -> str:
    layer = level.tree.graph.layers.get(key)
    if layer is None:
        return key
    name = uncalled(str(layer.attrs.get("shares", key))) if weighted(layer) else level.tree.graph.look(key)
    return f"{name}{layer.shape}"


def _carries_state(level: Level, steps: list[list[str]]) -> bool:
    first, second = set(steps[0]), steps[1]
    carried = {source for key in second for source in level.inputs[key] if source in first}
    return bool(carried) and (len(carried) > 1 or len(level.exits(first)) > 1 or _reads_outside(level, steps))


def _reads_outside(level: Level, steps: list[list[str]]) -> bool:
    known = {*steps[0], *steps[1]}
    return any(source not in known for key in steps[1] for source in level.inputs[key])
