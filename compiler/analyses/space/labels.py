"""A short label for each cluster: the one or two traits that best tell it from its siblings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.space import Space
from .structure import Structure
from .traits import Trait, traits

LEAST_SHARE = 0.6
"""A label has to be true of this much of its cluster."""
SAMPLE = 8000
_RANGE = re.compile(r"^≥ (\d+) (.+), ≤ (\d+) \2$")
_SECOND, _PER_LETTER, _PER_LENGTH = 0.1, 0.001, 0.02
"""What a second trait, a longer phrase and a harder idea must gain, in F-score."""


def labels(space: Space, parts: Sequence[NDArray[Any]]) -> list[tuple[str, str, float]]:
    """For each part, given as rows: its words, their expression, and the share that they are true of."""
    step = -(-sum(map(len, parts)) // SAMPLE)
    taken = [part[::step] if len(part) > 50 * step else part for part in parts]
    owner = np.repeat(np.arange(len(parts)), [len(rows) for rows in taken])
    every = list(traits(Structure(space, np.concatenate(taken)), exactly=True))
    found: list[tuple[str, str, float]] = []
    for index in range(len(parts)):
        inside = owner == index
        for chosen, share in _ranked(every, inside):
            words = _RANGE.sub(r"\1 to \3 \2", ", ".join(trait.words for trait in chosen))
            if words not in (label[0] for label in found):
                found.append((words, " and ".join(trait.query for trait in chosen), share))
                break
        else:
            found.append(("", "", 1.0))
    return found


def _ranked(every: Sequence[Trait], inside: NDArray[Any]) -> list[tuple[tuple[Trait, ...], float]]:
    least = LEAST_SHARE * inside.sum()
    usable = [trait for trait in every if np.count_nonzero(trait.holds & inside) >= least]
    if not usable:
        return []
    holds = np.array([trait.holds for trait in usable], np.float32)
    both, hits = holds @ holds.T, holds[:, inside] @ holds[:, inside].T
    share, precision = hits / inside.sum(), hits / np.maximum(both, 1)
    # Being true of the cluster weighs a little more than being false of the others.
    score = 2.5 * share * precision / np.maximum(1.5 * precision + share, 1e-9)
    price = np.array([_PER_LETTER * len(t.words) + _PER_LENGTH * t.length for t in usable])
    single = np.eye(len(usable), dtype=bool)
    score = score - np.where(single, price, price[:, None] + price + _SECOND / 2)
    topics = np.array([trait.topic for trait in usable])
    lower, upper = (np.array([t.words.startswith(sign) for t in usable]) for sign in "≥≤")
    allowed = np.triu(single | (topics[:, None] != topics) | (lower[:, None] & upper)) & (
        share >= LEAST_SHARE
    )
    order = [i for i in np.argsort(-score, axis=None, kind="stable")[:400] if allowed.flat[i]]
    pairs = (divmod(int(index), len(usable)) for index in order[:12])
    return [((usable[a],) if a == b else (usable[a], usable[b]), _down(share[a, b])) for a, b in pairs]


def _down(share: float) -> float:
    """Rounded, but never up to 1."""
    return 1.0 if share == 1 else min(0.999, round(float(share), 3))
