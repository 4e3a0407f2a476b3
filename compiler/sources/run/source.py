"""The `run` source."""

from __future__ import annotations

from dataclasses import replace

from ...data.run import Run
from ...operator import Context, StepError
from .options import RunOptions


def run(ctx: Context, options: RunOptions) -> Run:
    """A training run: one that netfig recorded, or the logs, checkpoints and predictions that you have."""
    from .finding import read_any
    from .ledger import Ledger
    from .parts import merged

    paths = [options.path] if isinstance(options.path, str) else options.path
    ledger = Ledger("', '".join(paths))
    found = merged([read_any(ctx, path, options) for path in paths], options, ledger)
    ledger.report(ctx.warn)
    if options.steps:
        found = _between(found, *options.steps)
    if options.classes and (validation := found.validation):
        names = dict(zip(map(str, range(len(options.classes))), options.classes))
        classes = tuple(names.get(name, name) for name in validation.classes)
        found = replace(found, validation=replace(validation, classes=classes))
    return replace(found, name=options.name or found.name)


def _between(whole: Run, first: int, last: int) -> Run:
    series = {
        kind: {name: part for name, each in named.items() if len(part := each.between(first, last))}
        for kind, named in whole.series.items()
    }
    if validation := whole.validation:
        kept = (validation.steps >= first) & (validation.steps <= last)
        validation = replace(validation, steps=validation.steps[kept], predicted=validation.predicted[kept])
        validation = validation if kept.any() else None
    if not validation and not any(series.values()):
        hint = "it goes from {:,} to {:,}".format(*whole.span)
        raise StepError(f"the run has nothing from {first:,} to {last:,}", option="steps", hint=hint)
    incidents = tuple(each for each in whole.incidents if first <= each.step <= last)
    return replace(whole, series=series, validation=validation, incidents=incidents)
