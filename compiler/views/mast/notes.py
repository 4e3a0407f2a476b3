"""What the notes under a search's figures say about its trials and parameters."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from ...analyses.search.influence import Influence
from ...data.numerals import counted
from . import words
from .data import PlotData


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def about_trials(data: PlotData) -> list[str]:
    """The log's own notes, results that are no numbers, and why the highest result may not be the best."""
    search, notes = data.search, list(data.search.notes)
    if broken := sum(
        "nan_epochs" in t.attrs or (t.value is not None and not math.isfinite(t.value)) for t in search.trials
    ):
        notes.append(f"{data.label} is NaN or infinite in {counted(broken, 'trial')}.")
    if data.best is None:
        if any(trial.scored for trial in search.trials):
            feasible = "" if all(trial.feasible for trial in search.trials) else " and feasible"
            notes.append(f"No trial is complete{feasible}, so none is the best.")
        return notes
    gains = data.values if search.maximize else -data.values
    ahead = Counter(
        data.markers[kind].name.lower() for kind, gain in zip(data.kinds, gains) if gain > gains[data.best]
    )
    if ahead and not search.objectives:
        which = listed([counted(count, f"{kind} trial") for kind, count in ahead.items()])
        notes.append(f"Better results do not count in {which}.")
    return notes


def about_parameters(data: PlotData, drawn: Sequence[Influence], *, asked: bool = False) -> list[str]:
    """Accounts for each parameter that is not drawn. `asked` is for a choice that the spec made."""
    search, varied = data.search, data.varied
    others = [each for each in varied if each.name not in {one.name for one in drawn}]
    parts = []
    if others:
        ranked = not asked and all(each.medians for each in varied)
        parts.append(counted(len(others), "weaker parameter" if ranked else "other parameter"))
    if fixed := len(search.parameters) - len(varied):
        among = "" if all(trial.scored for trial in search.trials) else " among the results"
        parts.append(f"{fixed if others else counted(fixed, 'parameter')} with only one value{among}")
    notes = [f"Not drawn: {listed(parts)}."] if parts else []
    return [*notes, *about_choices(drawn)]


def about_choices(drawn: Sequence[Influence]) -> list[str]:
    merged = (each for each in drawn if each.merged)
    return [
        f"In {words.cell(each.name)}, “other” is {counted(each.merged, 'rare choice')}." for each in merged
    ]


def about_conditions(data: PlotData, drawn: Sequence[Influence]) -> list[str]:
    """For plots that have only the trials to which a parameter applied."""
    trials = data.search.trials
    counts = {each.name: sum(each.name in trial.parameters for trial in trials) for each in drawn}
    parts = [f"{words.cell(name)} in {count:,}" for name, count in counts.items() if count < len(trials)]
    return [f"Set in only some of the {len(trials):,} trials: {', '.join(parts)}."] if parts else []


def about_objectives(data: PlotData, shown: Sequence[str] = ()) -> list[str]:
    left = [name for name in data.search.objectives if name not in (data.search.objective, *shown)]
    return [f"The search also optimised {listed(left)}, not shown here."] if left else []
