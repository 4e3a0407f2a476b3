"""How much of the order of a search's results each parameter explains by itself."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.search import Search
from .clock import Floats
from .progress import results
from .ranks import explained

BINS = 5
FEWEST = 8
"""With fewer results, there are no medians and no share."""
MOST_CHOICES = 8
"""Rarer choices are taken together."""


@dataclass(frozen=True)
class Influence:
    name: str
    places: Floats
    """For each trial its value, or the index of its choice. NaN where the parameter did not apply."""
    choices: list[str]
    """Empty for numbers, unless there are only a few of those."""
    log: bool
    medians: list[tuple[float, float]]
    """The place and the median result of each choice, or of each bin of about as many trials."""
    share: float
    ordered: bool = True
    """Whether its values are numbers, so that there is something between two of them."""
    merged: int = 0
    """How many rare choices are taken together as the last."""


def influences(search: Search) -> list[Influence]:
    """Of the parameters that varied, the strongest first."""
    values = results(search)
    found = [_influence(search, name, values) for name in search.parameters]
    return sorted(filter(None, found), key=lambda each: -each.share)


def _influence(search: Search, name: str, values: Floats) -> Influence | None:
    # None is a choice like any other, as for a tree's depth. A parameter that did not apply is absent.
    cells = [
        "None" if trial.parameters.get(name, "") is None else trial.parameters.get(name)
        for trial in search.trials
    ]
    present = [cell for cell, value in zip(cells, values) if cell is not None and value == value]
    if len(set(present)) < 2:
        return None
    choices: list[str] = []
    merged, ordered = 0, all(type(cell) in (int, float) for cell in cells if cell is not None)
    if ordered:
        places = np.array(cells, dtype=float)
        few = np.unique(places[np.isfinite(places)])
        if len(few) <= min(BINS + 1, len(present) / 2):
            choices = [f"{number:g}".replace("e-0", "e-") for number in few]
            places = np.where(np.isfinite(places), np.searchsorted(few, places), np.nan)
    else:
        counts = Counter(str(cell) for cell in cells if cell is not None)
        rare = len(counts) > MOST_CHOICES
        choices = sorted((word for word, _ in counts.most_common(MOST_CHOICES - rare)), key=_natural)
        merged = len(counts) - len(choices)
        index = {word: place for place, word in enumerate(choices)}
        places = np.array(
            [None if c is None else index.get(str(c), len(choices)) for c in cells], dtype=float
        )
        choices += ["other"] if rare else []
    known = np.isfinite(places) & np.isfinite(values)
    x, y = places[known], values[known]
    if len(set(x)) < 2:
        return None
    groups = x
    if not choices:
        bins = int(np.clip(len(x) // 6, 2, BINS))
        groups = np.searchsorted(np.quantile(x, np.arange(1, bins) / bins), x).astype(float)
    medians = [
        (float(np.median(x[groups == g])), float(np.median(y[groups == g]))) for g in np.unique(groups)
    ]
    skewed = x.min() > 0 and x.max() / 8 >= x.min() and np.median(x) - x.min() < (x.max() - x.min()) / 4
    log = not choices and x.min() > 0 and bool(search.parameters[name].get("log") or skewed)
    # A conditional parameter explains nothing of the trials that lack it.
    share = float(explained(y, groups) * len(y) / np.isfinite(values).sum())
    if len(y) < FEWEST:
        medians, share = [], 0.0
    return Influence(name, places, choices, bool(log), medians, share, ordered, merged)


def _natural(word: str) -> list[Any]:
    """So that 8 comes before 16."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]{1,18})", word))]
