"""Stretches that repeat in the order that layers run: the steps of a loop in the model's code."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...data.kinds import KINDS, MERGES
from ...data.network import Network
from .cells import weights_of
from .graph import ADDED_CHANNELS, weighted
from .level import Level
from .modules import Scopes
from .recognise.flow import is_free
from .selection import uncalled

LONGEST_PERIOD = 48
_WITH_CONSTANT = (KINDS["math"].lower(), KINDS["pad"].lower(), ADDED_CHANNELS)
"""Why a merge is hidden whose other operand is a constant."""


def with_first_steps(network: Network) -> Network:
    """The first step of a loop merges with a constant state. Draw those merges, as the later steps' are."""
    hidden, layers = dict(network.hidden or {}), list(network.layers)
    calls: dict[str, list[int]] = defaultdict(list)
    for index, layer in enumerate(layers):
        if weighted(layer):
            calls[uncalled(str(layer.attrs.get("shares", layer.id)))].append(index)
    for first, second, third, *_ in (places for places in calls.values() if len(places) > 2):
        period = third - second
        for step in (1, -1) if second - first == period else ():
            for index in range(first, max(-1, first + step * period), step):
                own, later = layers[index], layers[index + period]
                if (own.op or own.kind, own.shape) != (later.op or later.kind, later.shape):
                    break
                learned = own.id in hidden and own.kind == "math" and weighted(own) and is_free(own)
                constant = learned or hidden.get(own.id) in _WITH_CONSTANT
                if later.kind in MERGES and later.id not in hidden and constant:
                    function = {key: value for key, value in later.attrs.items() if key == "function"}
                    layers[index] = replace(own, kind=later.kind, attrs={**own.attrs, **function})
                    del hidden[own.id]
    same = len(hidden) == len(network.hidden or ())
    return network if same else replace(network, layers=tuple(layers), hidden=hidden)


def find_loops(level: Level, scopes: Scopes) -> None:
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
        steps, end = _steps(level, order, names, places[1], period, taken, scopes)
        if period > 1 and steps:
            if _carries_state(level, steps) and not _crosses(level, scopes, steps[1]):
                for step in steps:
                    level.join(step, "loop", steps[0][0])
            taken = end


def find_periods(level: Level) -> bool:
    """Join the rounds of a loop over different weights, where each round also feeds something later."""
    order = level.order()
    names = [level.tree.structure(key) for key in order]
    at, taken, joined = 0, 0, False
    while at < len(order):
        for period in range(3, min(LONGEST_PERIOD, (len(order) - at) // 3) + 1):
            if (
                names[at] != names[at + period]
                or names[at : at + period] * 2 != names[at + period : at + 3 * period]
            ):
                continue
            steps, end = _steps(level, order, names, at, period, taken)
            tapped = len(steps) > 3 and len(level.exits(set(steps[1]))) > 1
            # The levels of a U-Net repeat like this too, but their skips belong on the main line.
            sizes = {level.tree.graph.layers[level.tree.leaves(step[-1])[-1]].sizes("s") for step in steps}
            tapped = tapped and not (len(sizes) == len(steps) and all(len(size) > 1 for size in sizes))
            if tapped and len(set(names[at : at + period])) > 1 and len(_carried(level, *steps[:2])) == 1:
                for step in steps:
                    level.join(step, "cell")
                taken, joined = end, True
            at = max(at, end - 1)
            break
        at += 1
    return joined


def _steps(
    level: Level,
    order: list[str],
    names: Sequence[object],
    at: int,
    period: int,
    earliest: int,
    scopes: Scopes | None = None,
) -> tuple[list[list[str]], int]:
    """The three or more repetitions of the stretch at `at`, and where they end."""
    low, high = at, at + period
    while low > earliest and names[low - 1] == names[low - 1 + period]:
        low -= 1
    while high < len(names) and names[high] == names[high - period]:
        high += 1
    # A step could be said to start anywhere. It starts between modules, where the least is handed over.
    cuts = [
        (
            scopes is not None and _crosses(level, scopes, order[i + period : i + 2 * period]),
            len(_carried(level, order[i : i + period], order[i + period : i + 2 * period])),
            i,
        )
        for i in range(low, min(low + period, high - 3 * period + 1))
    ]
    starts = range(min(cuts)[-1], high - period + 1, period) if cuts else range(0)
    return [order[i : i + period] for i in starts], starts[-1] + period if cuts else at


def _crosses(level: Level, scopes: Scopes, step: list[str]) -> bool:
    return bool(scopes.crossed([leaf for key in step for leaf in level.tree.leaves(key)]))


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
