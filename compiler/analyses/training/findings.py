"""What a finding is, and the findings that come from validation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.numerals import magnitude
from ...data.run import UNSEEN, Run, Validation
from .classes import taken_for
from .curves import loss_curves

OVERFIT, FEWEST_VALIDATIONS = 0.1, 6
"""The validation loss has to end this share above its lowest, and to have lost this share of its progress."""

LOST_CLASS, FEWEST_SAMPLES = 0.8, 5
"""A class is never learned if this share of its samples stay wrong, and it has so many."""


@dataclass(frozen=True)
class Finding:
    kind: str
    title: str
    text: str
    grave: bool = False
    """Whether training has suffered, as opposed to being worth a look."""
    step: float | None = None
    layers: tuple[str, ...] = ()
    samples: tuple[int, ...] = ()
    remark: bool = False
    """It is true, but sound runs have it too, so it is no finding."""


def always_wrong(run: Run, *, broken: bool = False) -> Iterator[Finding]:
    """Every model has samples that are too hard for it. Only a whole class that stands out is a finding.

    A `broken` run is wrong on many samples for a reason that is known already.
    """
    if (validation := run.validation) is None or validation.shuffled:
        return
    seen, right = np.zeros((2, len(validation.labels)), int)
    for step, row in zip(validation.steps, validation.predicted):
        # An untrained model is right only by luck.
        if step > 0 or run.unit != "step":
            seen += row != UNSEEN
            right += row == validation.labels
    judged = seen >= 3
    if not len(samples := np.flatnonzero((right == 0) & judged).tolist()):
        return
    names = validation.classes
    mistakes = {
        sample: (names[validation.labels[sample]], names[taken])
        for sample, taken in zip(samples, taken_for(validation, samples))
    }
    counts = Counter(mistakes.values())
    pairs = [f"{true} taken for {taken} ({count:,})" for (true, taken), count in counts.most_common()]
    title = (
        f"{len(samples):,} of {judged.sum():,} samples {'is' if len(samples) == 1 else 'are'} always wrong"
    )
    text = f"Most often: {listed(pairs, 2, 'pairs')}."
    lost, share = ([], 0.0) if broken else _lost_classes(validation)
    if lost:
        which = listed([names[each] for each in lost], 2, "classes")
        which = f"Class {which} is" if len(lost) == 1 else f"Classes {which} are"
        late = f"{share:.0%} of those samples are wrong all through the run's second half"
        text = f"{which} not learned, though the others are: {late}. {text}"
    ordered = tuple(sorted(samples, key=lambda each: -counts[mistakes[each]]))
    yield Finding("always-wrong", title, text, samples=ordered, remark=not lost)


def _lost_classes(validation: Validation) -> tuple[list[int], float]:
    """By the later validations, since a young model is right by luck. Also their share of wrong samples."""
    late = validation.predicted[len(validation.steps) // 2 :]
    judged = (late != UNSEEN).sum(axis=0) >= 2
    labels, never = validation.labels[judged], (late != validation.labels).all(axis=0)[judged]
    sizes, wrong = np.bincount(labels), np.bincount(labels, never)
    lost = np.flatnonzero((sizes >= FEWEST_SAMPLES) & (wrong >= LOST_CLASS * sizes))
    rest = ~np.isin(labels, lost)
    # A model that always names one class has not learned that one either.
    if not len(lost) or len(np.unique(labels[rest])) < max(2, len(lost)) or never[rest].mean() > 0.25:
        return [], 0.0
    return lost.tolist(), float(never[~rest].mean())


def overfitting(run: Run) -> Iterator[Finding]:
    losses = loss_curves(run)
    trained = {each.variant: each.series for each in losses if each.split == "training"}
    found = []
    for curve in (each for each in losses if each.split == "validation"):
        steps, values = curve.series.steps, curve.series.values.astype(float)
        training = trained.get(curve.variant) or next(iter(trained.values()), None)
        if training is None or len(values) < FEWEST_VALIDATIONS or not np.isfinite(values).all():
            continue
        # Medians of a few points, so that one lucky or unlucky validation decides nothing.
        width = max(3, len(values) // 10)
        smooth = np.median(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)
        best, low = int(values.argmin()), float(smooth.min())
        later = training.values[training.steps >= steps[min(best, smooth.argmin())]]
        quarter = len(later) // 4
        falls = quarter and np.mean(later[-quarter:]) < np.mean(later[:quarter])
        lost, progress = min(smooth[-1], values[-1]) - low, max(values[0] - low, 0)
        noise = np.median(np.abs(np.diff(values[len(values) // 2 :], 2)))
        if falls and low > 0 and lost > max(OVERFIT * max(low, progress), 1.5 * noise):
            found.append(
                (lost / low, curve.name, steps[best].item(), values[best], values[-1], lost > progress)
            )
    if found:
        _, name, step, low, end, grave = max(found)
        text = (
            f"'{name}' rises from {magnitude(low, 3)} to {magnitude(end, 3)} while the training loss falls."
        )
        text += f" So do {len(found) - 1} more validation losses." if len(found) > 2 else ""
        yield Finding("overfitting", f"Overfitting after {when(run, step)}", text, bool(grave), step)


def when(run: Run, step: float) -> str:
    """ "step 1,200", or "epoch 2.5"."""
    return f"{run.unit} {numeral(step)}"


def numeral(step: float) -> str:
    return f"{int(step):,}" if step == int(step) else f"{round(step, 3):,}"


def called(run: Run, layer: str) -> str:
    return known.called if (known := run.layer_by_name.get(layer)) else layer


def layers_called(run: Run, layers: Sequence[str]) -> str:
    return listed([called(run, each) for each in layers], 2, "layers")


def listed(things: Sequence[str], most: int, plural: str) -> str:
    if len(things) > most + 1:
        things = [*things[:most], f"{len(things) - most:,} more {plural}"]
    return " and ".join(filter(None, (", ".join(things[:-1]), things[-1])))
