"""The end of a log of transformers' Trainer, in its state file or its event files."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from .ledger import Ledger
from .options import LogOptions
from .scalars import Metric
from .timeline import lost

_CLOSING = re.compile(r"(train/)?(train_(runtime|loss|samples_per_second|steps_per_second)|total_flos)")


def without_closing(
    metrics: Mapping[str, Metric], summary: dict[str, float], options: LogOptions, ledger: Ledger
) -> dict[str, Metric]:
    """The closing line sums the run up, and goes into `summary`. So does an `evaluate()` after it.

    That may be of the best checkpoint or of other data, though it is logged at the last step.
    """
    end = metrics.get("train_runtime") or metrics.get("train/train_runtime")
    if not end or end.order is None or not ({"loss", "train/loss", "eval_loss", "eval/loss"} & set(metrics)):
        return dict(metrics)
    found = {}
    for name, each in metrics.items():
        if _CLOSING.fullmatch(name) and len(each) == len(end):
            summary[name] = float(each.values[-1])
            continue
        late = np.zeros(len(each), bool)
        for place, step in zip(end.order, end.steps):
            own = each.steps == step
            if (own & (each.order < place)).any():
                # Unless training went on, or began again, in between.
                after = each.order >= place
                late |= after & np.logical_and.accumulate(own | ~after)
        if late.any():
            summary[name] = float(each.values[late][-1])
        if late.any() and not options.repeats:
            gone, each = each.take(late), each.take(~late)
            if not re.search(r"runtime|per_second|preparation_time|epoch$", name):
                why = "they are of an evaluation after training, at the step of the last one during it"
                hint = "set `repeats: first` to accept that, or `repeats: last` to draw them instead"
                ledger.leave(lost(gone, each), why, hint, name)
        found[name] = each
    return found
