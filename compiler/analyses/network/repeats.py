"""Things that recur: sequences along straight stretches, and the steps of an unrolled loop."""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby

from .graph import weighted
from .knots import weights_of
from .level import ROOT, Level, Tree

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
        # The whole branch of a residual block is the unit that its model is built from.
        bodies = {
            tuple(_tokens(tree, runs))
            for level, runs, counts in chains
            if counts and level.parent != ROOT and sum(map(len, runs)) == len(level.inputs) - 1
        }
        best = _best_sequence(tree, [runs for _, runs, counts in chains if counts], bodies)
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
    """Like layers of different widths may well be the end of one block and the start of the next."""
    layers = tree.graph.layers
    runs = groupby(chain, lambda key: (tree.structure(key), key in layers and layers[key].channels))
    return [list(run) for _, run in runs]


def _tokens(tree: Tree, runs: list[Run]) -> list[int]:
    return [len(run) << 32 | tree.structure(run[0]) for run in runs]


def _best_sequence(tree: Tree, chains: list[list[Run]], bodies: set[tuple[int, ...]]) -> tuple[int, ...] | None:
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
            saved += 2 * length * (sequence in bodies)
            start_face, end_face = (tree.graph.faces.get(firsts[found[0] + i]) for i in (0, length - 1))
            score = (saved, start_face not in _POOR_STARTS and end_face != "depthwise")
            varied = len({tree.structure(key) for key in firsts[found[0] : found[0] + length]}) > 1
            if count > 1 and saved > 0 and varied and score > best_score:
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
        # The first step often differs, as its state is a constant, so the second is the pattern.
        period = places[2] - places[1]
        low, high = places[1], places[2]
        while low > taken and names[low - 1] == names[low - 1 + period]:
            low -= 1
        while high < len(names) and names[high] == names[high - period]:
            high += 1
        # A step could be said to start anywhere. It starts where the least is handed over.
        cuts = [
            (len(_carried(level, order[at : at + period], order[at + period : at + 2 * period])), at)
            for at in range(low, min(low + period, high - 3 * period + 1))
        ]
        if period > 1 and cuts:
            start = min(cuts)[1]
            steps = [order[at : at + period] for at in range(start, high - period + 1, period)]
            if _carries_state(level, steps):
                for step in steps:
                    level.join(step, "loop", steps[0][0])
            taken = start + len(steps) * period


def _carried(level: Level, step: list[str], following: list[str]) -> set[str]:
    return {source for key in following for source in level.inputs[key]}.intersection(step)


def _call(level: Level, key: str) -> str:
    layer = level.tree.graph.layers.get(key)
    return f"{weights_of(level, key) or level.tree.graph.look(key)}{layer.shape}" if layer else key


def _carries_state(level: Level, steps: list[list[str]]) -> bool:
    carried = _carried(level, *steps[:2])
    several = len(carried) > 1 or len(level.exits(set(steps[0]))) > 1
    return bool(carried) and (several or _reads_outside(level, steps))


def _reads_outside(level: Level, steps: list[list[str]]) -> bool:
    known = {*steps[0], *steps[1]}
    # A mask is read from outside too, but a stack of layers with tied weights is no recurrence.
    attends = any(level.face(key) in ("core", "attention") for key in steps[1])
    return not attends and any(source not in known for key in steps[1] for source in level.inputs[key])
