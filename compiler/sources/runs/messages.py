"""Warnings about many runs at once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from ...operator import Context, StepWarning
from .pattern import Fit

MOST_NAMED = 3

_COUNTED = re.compile(r"'(.*?)': ([\d,]+) (\w+?)s?( of .*?)? (?:is|are) left out: (.*)", re.DOTALL)
"""As a `Ledger` words it."""


def some(names: Iterable[str]) -> str:
    first = list(islice(names, MOST_NAMED + 1))
    return ", ".join(f"'{name}'" for name in first[:MOST_NAMED]) + (", …" if first[MOST_NAMED:] else "")


def warn_of_rivals(ctx: Context, fits: Sequence[tuple[str, Fit]], option: str) -> None:
    for name, fit in fits:
        if fit.rival:
            differing = [key for key, value in fit.fields.items() if fit.rival.get(key) != value]
            taken, other = (
                ", ".join(f"{k} = {way[k]}" for k in differing) for way in (fit.fields, fit.rival)
            )
            hint = "spell out more of the name, or give a field its form, as in {seed:d}"
            ctx.warn(f"'{name}' is read as {taken}, but could be {other}", option=option, hint=hint)
            return


def pass_on(ctx: Context, warnings: Iterable[StepWarning]) -> None:
    """Where many runs leave rows out for one reason, one warning counts them all."""
    alike: dict[Any, list[tuple[StepWarning, Any]]] = {}
    for warning in warnings:
        found = _COUNTED.fullmatch(warning.message)
        key = (found[3], found[4], found[5], warning.hint) if found else warning
        alike.setdefault(key, []).append((warning, found))
    for group in alike.values():
        first, found = group[0]
        if found and len(group) > MOST_NAMED:
            count = sum(int(each[2].replace(",", "")) for _, each in group)
            logs = f"{len(group):,} logs ({some(each[1] for _, each in group)})"
            message = f"{logs}: {count:,} {found[3]}s{found[4] or ''} are left out: {found[5]}"
            ctx.warn(message, option=first.option, hint=first.hint)
        else:
            for warning, _ in group:
                ctx.warn(warning.message, option=warning.option, hint=warning.hint)
