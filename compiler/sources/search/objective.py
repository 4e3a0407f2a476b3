"""Which metric a search optimised, which way, and which of its values cannot be right."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING

from ....grammar.diagnostics import suggest
from ...data.metrics import (
    NOT_NEGATIVE,
    SHARES,
    higher_is_better,
    likeliest_objectives,
    role_of,
    standing_of,
    words_of,
)
from ...data.search import Trial
from ...data.table import Table
from ...operator import Context, StepError
from .log import Log, number
from .options import SearchOptions

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def choose_objectives(ctx: Context, options: SearchOptions, log: Log) -> list[str]:
    """The one that results are ranked by comes first. A guess is added to the log's notes."""
    several = [_metric(log, name, ("objectives", name)) for name in options.objectives or ()]
    several = several or list(log.objectives)
    if options.objective is not None:
        first = _metric(log, options.objective, "objective")
        if options.objectives and first not in several:
            raise StepError(f"'{first}' is not one of the `objectives`", option="objective")
    else:
        first = next(iter(several), log.objective) or _guess(ctx, options, log)
    return list(dict.fromkeys([first, *several])) if first in several else [first]


def _metric(log: Log, name: str, option: str | tuple[str, str]) -> str:
    metrics = log.metrics()
    names = Table(dict.fromkeys(metrics, ()))
    bare = re.sub(r"^(values?_|user_attrs_|metrics[./]|summary[./])", "", name)
    if found := names.find(name) or names.find(bare):
        return found
    message = f"the log has no numbers for the objective '{name}'"
    raise StepError(message, option=option, hint=suggest(name, metrics, "metrics"))


def _guess(ctx: Context, options: SearchOptions, log: Log) -> str:
    """By name. Two names that are as likely are a toss-up, unless they have the same best trial."""
    metrics = log.metrics()
    winners = {name: _winner(log, name) for name in likeliest_objectives(metrics)}
    likely = [name for name, winner in winners.items() if winner is not None] or list(winners)
    if not likely:
        if len(metrics) == 1 and role_of(metrics[0]) != "spread":
            return metrics[0]
        numeric = [n for r in log.records for n, cell in r.parameters.items() if type(cell) in (int, float)]
        names = ", ".join(list(dict.fromkeys([*metrics, *numeric]))[:12])
        hint = f"set `objective` to one of: {names}" if names else "it has no column of numbers"
        raise StepError(f"'{options.path}' does not tell what was optimised", option="path", hint=hint)
    best, *others = likely
    standings = {name: standing_of(name) or () for name in likely}
    rivals = [name for name in others if standings[name][:2] == standings[best][:2]]
    disputed = [name for name in rivals if winners[name] != winners[best]]
    unnamed = f"'{options.path}' does not tell what was optimised"
    hint = f"set `objective` to one of: {', '.join([best, *rivals][:12])}"
    if level := [name for name in disputed if standings[name] == standings[best]]:
        message = f"{unnamed}: {best} and {level[0]} are as likely, and have different best trials"
        raise StepError(message, option="path", hint=hint)
    if disputed:
        message = f"{unnamed}; the guess is {best}, and by {disputed[0]} another trial is the best"
        ctx.warn(message, option="path", hint=hint)
    elif role_of(best) == "cost":
        ctx.warn(f"{unnamed}; the guess is {best}, which is a cost", option="path", hint="set `objective`")
    if role_of(best) == "cost" or any(role_of(name) != "cost" for name in others):
        log.notes.append(f"The log names no objective; {best} is a guess.")
    return best


def _winner(log: Log, name: str) -> int | None:
    """The record with the metric's best value."""
    sign, gains = 1 if log.maximize.get(name, higher_is_better(name)) else -1, {}
    for place, record in enumerate(log.records):
        cells = [record.results[name]] if name in record.results else record.curves.get(name, ())
        values = [sign * value for value in map(number, cells) if value is not None and math.isfinite(value)]
        if values and record.state != "failed":
            gains[place] = max(values)
    return max(gains, key=gains.__getitem__, default=None)


def choose_direction(
    ctx: Context,
    options: SearchOptions,
    log: Log,
    objective: str,
    values: Sequence[Trial],
    *,
    first: bool = True,
) -> bool:
    """Whether more is better. `direction` is for the first objective."""
    if options.direction and first:
        return options.direction == "maximize"
    for name, direction in (options.objectives or {}).items():
        if _metric(log, name, "objectives") == objective:
            return direction == "maximize"
    if (known := log.maximize.get(objective, higher_is_better(objective))) is not None:
        return known
    complete = [trial.value or 0 for trial in values if trial.scored and trial.state == "complete"]
    pruned = [trial.value or 0 for trial in values if trial.scored and trial.state == "pruned"]
    third = len(complete) // 3
    worse, better = (pruned, complete) if len(pruned) > 4 else (complete[:third], complete[-third:])
    maximize = len(worse) > 4 and bool(better) and median(better) > median(worse)
    why = ", as its trials suggest" if len(worse) > 4 and better else ""
    way = "maximised" if maximize else "minimised"
    hint = "set `direction: maximize` or `direction: minimize`"
    if len(log.objectives) > 1:
        hint = f"give the directions, as in `objectives: {{{': minimize, '.join(log.objectives)}: maximize}}`"
    message = f"the log does not say which way '{objective}' is better; it is taken as {way}{why}"
    ctx.warn(message, option="path", hint=hint)
    log.notes.append(f"That {'the objective' if objective == 'value' else objective} was {way} is a guess.")
    return maximize


def possible_range(name: str, values: NDArray[np.float64]) -> tuple[float, float]:
    """A share is a fraction or a percentage, whichever most of its finite `values` are."""
    words, higher = words_of(name), higher_is_better(name)
    if higher and words & SHARES and not words & {"neg", "negative"}:
        return 0, 1 if (values <= 1).sum() * 2 > len(values) else 100
    if higher is False and words & NOT_NEGATIVE and not words & {"log", "log10"}:
        return 0, math.inf
    return -math.inf, 1 if words - {"val", "test", "train", "score"} == {"r2"} else math.inf
