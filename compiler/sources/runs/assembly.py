"""From what was read in each place to one Runs: names, fields, and one unit for the steps."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...data.numerals import counted
from ...data.runs import LoggedRun, Runs
from ...operator import Context, Outcome, StepError
from ..run.scalars import group_label
from .finding import MAX_RUNS, too_many
from .messages import MOST_NAMED, pass_on, some, warn_of_rivals
from .options import RunsOptions
from .pattern import Pattern, is_numeral, typed
from .places import Place
from .resuming import rejoined

_REPEAT = re.compile(r"seed|fold|trial|rep(eat|licate)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Found:
    run: LoggedRun
    unit: str
    texts: Mapping[str, str]
    """The fields of the patterns, as they are written."""
    place: Place


def assemble(
    ctx: Context,
    options: RunsOptions,
    read: Sequence[tuple[Place, Outcome]],
    forms: Mapping[str, str],
    name: str,
) -> Runs:
    found = _readable(ctx, options, read)
    if options.restarts != "apart":
        whole = rejoined(ctx, [(each.place.path, each.run) for each in found], warn=options.restarts is None)
        found = [replace(each, run=run) for each, run in zip(found, whole) if run is not None]
    if any(map(_REPEAT.fullmatch, forms)):
        _warn_of_crowds(ctx, [each.place for each in found])
    if len(found) > MAX_RUNS:
        raise too_many(name)
    if options.names:
        texts = [options.names] if isinstance(options.names, str) else options.names
        patterns = [Pattern(text, "names") for text in texts]
        if twice := [key for pattern in patterns for key in pattern.forms if key in forms]:
            raise StepError(
                f"the field {twice[0]} is in the path too", option="names", hint="call it otherwise"
            )
        forms = {**forms, **{key: form for pattern in patterns for key, form in pattern.forms.items()}}
        found = _named(ctx, found, patterns)
    unit = _unit(found)
    if unit in forms:
        message = f"a field cannot be called {unit}, as that is the column of the {unit}s"
        raise StepError(message, option="path", hint=f"call it {{{unit}s}}")
    columns = {
        key: _column(ctx, key, [each.texts.get(key) for each in found], form) for key, form in forms.items()
    }
    runs, taken = [], set[str]()
    counts, turns = Counter(_label(each.run) for each in found), Counter[str]()
    for index, each in enumerate(found):
        own = label = _label(each.run)
        while own in taken or (counts[label] > 1 and own == label) or (own != label and own in counts):
            turns[label] += 1
            own = f"{label} ({turns[label]})"
        taken.add(own)
        fields = {key: cells[index] for key, cells in columns.items()}
        groups = {f"log.{key}" if fields.get(key, v) != v else key: v for key, v in each.run.fields.items()}
        runs.append(replace(each.run, name=own, fields={**fields, **groups}))
    return Runs(tuple(runs), unit, name)


def _warn_of_crowds(ctx: Context, places: Sequence[Place]) -> None:
    paths: dict[str, dict[str, None]] = {}
    for place in places:
        paths.setdefault(place.match, {})[place.path] = None
    if crowded := [own for own in paths.values() if len(own) > 1]:
        message = f"{counted(len(crowded), 'folder')} with several runs, which all count: {some(crowded[0])}"
        hint = "make the pattern longer, so that it picks one or tells them apart"
        ctx.warn(message, option="path", hint=hint)


def _label(run: LoggedRun) -> str:
    return f"{run.name}/{group_label(run.fields)}" if run.fields else run.name


def _readable(ctx: Context, options: RunsOptions, read: Sequence[tuple[Place, Outcome]]) -> list[_Found]:
    pass_on(ctx, (warning for _, outcome in read for warning in outcome.warnings))
    failed = [(place, outcome.error) for place, outcome in read if outcome.error]
    if len(failed) == len(read):
        raise failed[0][1]
    for place, error in failed[:MOST_NAMED]:
        ctx.warn(f"the run '{place.name}' is left out: {error.message}", option=error.option, hint=error.hint)
    if rest := [place.name for place, _ in failed[MOST_NAMED:]]:
        message = f"{counted(len(rest), 'more run')} cannot be read either: {some(rest)}"
        ctx.warn(message, option="path", hint="give one of them alone, to see why")
    found, deleted = [], []
    for place, outcome in read:
        for data in outcome.value or ():
            run = LoggedRun.from_json(data["run"])
            if data["deleted"] and not options.deleted:
                deleted.append(run.name)
            else:
                run = replace(run, name=run.name or place.name)
                found.append(_Found(run, data["unit"], place.fields, place))
    hint = "set `deleted: true` to read them, or `deleted: false` to say that this is meant"
    if not found:
        raise StepError(f"'{read[0][0].path}' holds no runs", option="path", hint=hint if deleted else None)
    if deleted and options.deleted is None:
        message = f"{counted(len(deleted), 'deleted run')} left out: {some(deleted)}"
        ctx.warn(message, option="path", hint=hint)
    if all(place.only("mlflow") for place, _ in read):
        found.sort(key=lambda each: each.run.start or 0)  # Their folders' names are random.
    return found


def _named(ctx: Context, found: Sequence[_Found], patterns: Sequence[Pattern]) -> list[_Found]:
    fits = [next(filter(None, (pattern.fit(each.run.name) for pattern in patterns)), None) for each in found]
    unfit = list(dict.fromkeys(each.run.name for each, fit in zip(found, fits) if fit is None))
    if not any(fits):
        raise StepError(
            f"no run's name fits '{patterns[0].text}'", option="names", hint=f"they are {some(unfit)}"
        )
    if unfit:
        message = f"{counted(fits.count(None), 'run')} left out, whose names fit no pattern: {some(unfit)}"
        hint = f'list a pattern for them too, as in `names: ["{patterns[0].text}", "*"]`'
        ctx.warn(message, option="names", hint=hint)
    warn_of_rivals(ctx, [(each.run.name, fit) for each, fit in zip(found, fits) if fit], "names")
    return [replace(each, texts={**each.texts, **fit.fields}) for each, fit in zip(found, fits) if fit]


def _unit(found: Sequence[_Found]) -> str:
    units = {each.unit: each.run.name for each in reversed(found) if each.run.curves}
    if len(units) > 1:
        (one, first), (other, second) = sorted(units.items())[:2]
        hint = "name a column that all logs have, as in `columns: {step: epoch}`, or make two sources"
        message = f"the run '{first}' counts {one}s, and '{second}' counts {other}s"
        raise StepError(message, option="path", hint=hint)
    return next(iter(units), "step")


def _column(ctx: Context, name: str, texts: Sequence[str | None], form: str) -> list[object]:
    written = list(dict.fromkeys(text for text in texts if text is not None))
    numerals = set(filter(is_numeral, written))
    # As in seed3_old beside seed3, which would pass for one more seed.
    odd = [text for text in written if text not in numerals and text[0].isdigit()]
    if not form and odd and len(numerals) > len(odd):
        hint = f"write {{{name}:g}} to take only numbers, or {{{name}:s}} to take any text"
        ctx.warn(f"{name} is a number in most runs, but also {some(odd)}", option="path", hint=hint)
    return typed(texts, form)
