"""Sorts a run's scalars into curves by what their names say, and finds the learning rate's stages."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...data.run import UNSEEN, Run, Series

MAX_STAGES = 8

_SPLITS = dict.fromkeys(("train", "training", "tr"), "training")
_SPLITS |= dict.fromkeys(("val", "valid", "validation", "eval", "evaluation", "dev"), "validation")
_SPLITS |= {"test": "test"}
_RATE = re.compile(r"(^|[\W_])(lr|learning[\W_]?rate)($|[\W_\d])", re.IGNORECASE)
_CHORES = re.compile(r"runtime|per_sec|(^|/)epoch$|(^|[\W_])(time|flos|hp_metric|tokens_seen|num_tokens)$")


@dataclass(frozen=True)
class Curve:
    name: str
    """The scalar's own."""
    measure: str
    """What it shares a chart by: "loss", "error", or other words of its name."""
    split: str
    """One of "training", "validation" and "test"."""
    variant: str
    """What tells it from others of its measure and split."""
    series: Series


@dataclass(frozen=True)
class Stage:
    first: int
    last: int
    rate: float


def curves(run: Run) -> list[Curve]:
    """Errors, losses, then the rest. Accuracy becomes error. Timings and learning rates are left out."""
    found = []
    for name, series in run.scalars.items():
        if not _RATE.search(name) and not _CHORES.search(name.lower()):
            found.append(_curve(name, series))
    if (validation := run.validation) is not None:
        own = ("error", "validation", "")
        found = [each for each in found if (each.measure, each.split, each.variant) != own]
        pairs = [((row != validation.labels).sum(), (row == UNSEEN).sum()) for row in validation.predicted]
        wrong, unseen = np.array(pairs).T
        error = (wrong - unseen) / np.maximum(len(validation.labels) - unseen, 1)
        found.append(Curve("validation error", *own, Series(validation.steps, error)))
    # Lightning logs one number by step and by epoch, and our callback has the loss under two names.
    fullest: dict[tuple[str, str, str], Curve] = {}
    for each in sorted(found, key=lambda each: -len(each.series)):
        fullest.setdefault((each.measure, each.split, each.variant), each)
    kept = [each for each in found if fullest[each.measure, each.split, each.variant] is each]
    return sorted(kept, key=lambda each: {"error": 0, "loss": 1}.get(each.measure, 2))


def as_logged(name: str, series: Series) -> Curve:
    """With its own values, in a chart with the same scalar of the other splits."""
    split, words = _words(name)
    return Curve(name, " ".join(words) or name, split, "", series)


def _words(name: str) -> tuple[str, list[str]]:
    """The split that a name speaks of, and its other words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words = [word for word in re.findall(r"[^\W_]+", spaced) if word not in ("step", "epoch", "batch")]
    split = next((_SPLITS[word] for word in words if word in _SPLITS), "training")
    return split, [word for word in words if word not in _SPLITS]


def _curve(name: str, series: Series) -> Curve:
    split, words = _words(name)
    values = series.values.astype(float)
    finite = values[np.isfinite(values)]
    for word in words:
        rest = " ".join(other for other in words if other != word and other != "rate")
        if word in ("loss", "losses"):
            return Curve(name, "loss", split, rest, series)
        match = re.fullmatch(r"(acc|accuracy|err|error)(\d*)", word)
        # A mean squared error is no rate.
        if match and (match[1][0] == "a" or re.fullmatch(r"(top ?\d+)?", rest)):
            if finite.min(initial=0) < 0 or finite.max(initial=0) > 100:
                break
            share = values / (100 if finite.max(initial=0) > 1 else 1)
            error = 1 - share if match[1][0] == "a" else share
            rest = re.sub(r"(sparse )?categorical ?|binary ?", "", f"{rest} {match[2] and 'top ' + match[2]}")
            return Curve(name, "error", split, rest.strip(), Series(series.steps, error))
    return as_logged(name, series)


def learning_rate(run: Run) -> Series | None:
    """That of the first optimizer's first group."""
    names = sorted((name for name in run.scalars if _RATE.search(name)), key=lambda name: (len(name), name))
    if not names:
        return None
    found = run.scalars[names[0]]
    finite = np.isfinite(found.values)
    return Series(found.steps[finite], found.values[finite]) if finite.any() else None


def stages(rate: Series) -> list[Stage]:
    """The stretches with one rate. There are none if it mostly glides, as a cosine schedule does."""
    starts = np.flatnonzero(np.diff(rate.values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(rate))
    steady = (lengths >= 0.02 * len(rate)) & (lengths >= min(2, len(rate)))
    if steady.sum() > MAX_STAGES or lengths[steady].sum() < 0.7 * len(rate):
        return []
    # A rate is logged after the steps that used it, so a stage starts where the one before was last seen.
    return [
        Stage(
            int(rate.steps[max(start - 1, 0)]), int(rate.steps[start + length - 1]), float(rate.values[start])
        )
        for start, length in zip(starts[steady], lengths[steady])
    ]
