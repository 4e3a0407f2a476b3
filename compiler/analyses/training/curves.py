"""Sorts a run's scalars into curves by what their names say, and finds the learning rate's stages."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...data.metrics import role_of
from ...data.run import UNSEEN, Run, Series

MAX_STAGES = 8

_SPLITS = dict.fromkeys(("train", "training", "tr"), "training")
_SPLITS |= dict.fromkeys(("val", "valid", "validation", "eval", "evaluation", "dev"), "validation")
_SPLITS |= {"test": "test"}
_RATE = re.compile(r"(^|[\W_])(lr|learning[\W_]?rate)($|[\W_\d])", re.IGNORECASE)
_CHORES = re.compile(r"runtime|per_sec|(^|/)epoch$|(^|[\W_])(time|flos|hp_metric|tokens_seen|num_tokens)$")
_BY_CLOCK = re.compile(r"(?<=.)_(step|epoch)$")
"""How Lightning tells a number that it logs by step from its mean over an epoch."""
_ABOUT = re.compile(
    r"\b(grad|gradient) acc\b|\b(loss|losses|acc|accuracy|err|error)\d*\b.* "
    r"(scaler?|weight|coeff?|std|stdev|stddev|sd|sem|var|variance|steps|batches|threshold)$"
)
"""Words such as those of `loss_scale`, `val_acc_std` and `grad_acc`, which name no loss and no accuracy."""
_AS_LOSS = (
    "mse",
    "mean squared error",
    "nll",
    "ce",
    "bce",
    "cross entropy",
    "rmse",
    "mae",
    "mean absolute error",
)
"""What is trained on under its own name, the likeliest first."""
_WORD_ENDS = re.compile(r"([\W_]+|(?<=[a-z])(?=[A-Z]))")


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
    title: str = ""
    """The measure as the log spells it."""

    @property
    def states_split(self) -> bool:
        """A bare loss is that of training, but a bare accuracy or mAP may as well be of validation."""
        return self.measure == "loss" or _without(self.name, _SPLITS) != _without(self.name, ())


@dataclass(frozen=True)
class Stage:
    first: int
    last: int
    rate: float


def curves(run: Run) -> list[Curve]:
    """Errors, losses, other results, then the rest.

    Accuracy becomes error. Timings and learning rates are left out.
    """
    found = []
    for name, series in run.scalars.items():
        metric = _metric(run, name)
        if not _RATE.search(metric) and not _CHORES.search(metric.lower()):
            found.append(_in_group(run, name, _curve(metric, series)))
    if (validation := run.validation) is not None:
        own = ("error", "validation", "")
        found = [each for each in found if (each.measure, each.split, each.variant) != own]
        pairs = [((row != validation.labels).sum(), (row == UNSEEN).sum()) for row in validation.predicted]
        wrong, unseen = np.array(pairs).T
        error = (wrong - unseen) / np.maximum(len(validation.labels) - unseen, 1)
        found.append(Curve("validation error", *own, Series(validation.steps, error)))
    kept = _told_apart(run, found, every=False)
    return sorted(kept, key=_rank)


def _rank(curve: Curve) -> int:
    first = ("error", "loss", *_AS_LOSS)
    if curve.measure in first:
        return first.index(curve.measure)
    return len(first) + (role_of(curve.measure) != "result")


def loss_curves(run: Run) -> list[Curve]:
    """In a split that has no loss by that name, a measure such as `val_mse` stands for it."""
    every = [each for each in curves(run) if each.measure in ("loss", *_AS_LOSS) and each.states_split]
    measures = {each.split: each.measure for each in reversed(every)}
    return [each for each in every if each.measure == measures[each.split]]


def as_logged(run: Run, names: Iterable[str]) -> list[Curve]:
    """With their own values, each in a chart with the same scalar of the other splits."""
    found = [_in_group(run, name, _plain(_metric(run, name), run.scalars[name])) for name in names]
    return _told_apart(run, found, every=True)


def _metric(run: Run, name: str) -> str:
    return name.removesuffix(f"/{run.groups[name]}") if name in run.groups else name


def _in_group(run: Run, name: str, curve: Curve) -> Curve:
    return replace(curve, name=name, variant=", ".join(filter(None, (curve.variant, run.groups.get(name)))))


def _told_apart(run: Run, found: list[Curve], *, every: bool) -> list[Curve]:
    """Of curves that would look alike, the shorter go by their names, or are left out if they add nothing."""
    fullest: dict[tuple[str, str, str], Curve] = {}
    for each in sorted(found, key=lambda each: -len(each.series)):
        fullest.setdefault((each.measure, each.split, each.variant), each)
    kept = []
    for each in found:
        if (other := fullest[each.measure, each.split, each.variant]) is each:
            kept.append(each)
        elif every or not (_BY_CLOCK.search(_metric(run, each.name)) or _repeats(each.series, other.series)):
            kept.append(replace(each, variant=each.name))
    return kept


def _repeats(series: Series, other: Series) -> bool:
    """Our callback has the loss under two names, which may be a step apart."""
    for shift in (0, 1, -1):
        _, own, theirs = np.intersect1d(series.steps + shift, other.steps, return_indices=True)
        same = np.allclose(series.values[own], other.values[theirs], rtol=1e-4, atol=1e-7, equal_nan=True)
        if same and len(own) >= max(len(series) - 1, 1):
            return True
    return False


def _plain(name: str, series: Series) -> Curve:
    split, words = _words(name)
    title = _without(_BY_CLOCK.sub("", name), _SPLITS) or name
    return Curve(name, " ".join(words) or name, split, "", series, title)


def _without(name: str, words: Collection[str]) -> str:
    """The name as it is spelt, but for these words and the mark after each."""
    parts = [*_WORD_ENDS.split(name), ""]
    kept = "".join(word + mark for word, mark in zip(parts[::2], parts[1::2]) if word.lower() not in words)
    return kept.strip(" _/.-:")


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
    if _ABOUT.search(" ".join(words)):
        return _plain(name, series)
    for word in sorted(words, key=lambda word: word not in ("loss", "losses")):
        rest = " ".join(other for other in words if other != word and other != "rate")
        if word in ("loss", "losses"):
            spelt = _without(name, {*_SPLITS, word, "step", "epoch", "batch"})
            return Curve(name, "loss", split, rest and spelt, series, "Loss")
        match = re.fullmatch(r"(acc|accuracy|err|error)(\d*)", word)
        # A mean squared error is no rate.
        if match and (match[1][0] == "a" or re.fullmatch(r"(top ?\d+)?", rest)):
            if finite.min(initial=0) < 0 or finite.max(initial=0) > 100:
                break
            share = values / (100 if finite.max(initial=0) > 1 else 1)
            error = 1 - share if match[1][0] == "a" else share
            rest = re.sub(r"(sparse )?categorical ?|binary ?", "", f"{rest} {match[2] and 'top ' + match[2]}")
            spelt = _without(name, {*_SPLITS, word, "rate", "step", "epoch", "batch"})
            rest = spelt if rest.split() == _words(spelt)[1] and rest.strip() else rest.strip()
            return Curve(name, "error", split, rest, Series(series.steps, error))
    return _plain(name, series)


def learning_rate(run: Run) -> Series | None:
    """That of the first optimizer's first group. A log whose folds or methods differ in it has none."""
    metrics = {name: _metric(run, name) for name in run.scalars}
    first = min(filter(_RATE.search, metrics.values()), key=lambda name: (len(name), name), default=None)
    rates = [run.scalars[name] for name, metric in metrics.items() if metric == first]
    if not rates:
        return None
    found = max(rates, key=len)
    if not all(each is found or _repeats(each, found) for each in rates):
        return None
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
