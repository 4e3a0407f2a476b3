"""Each method's score in each column, which is best, and the notes that say how that was found."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, TypeVar

from ....renderers.tables.model import Cell
from ...analyses.experiments import statistics
from ...analyses.experiments.comparison import Comparison, Method
from ...analyses.experiments.scores import Best, Moment, Score, value_at
from ...data.metrics import higher_is_better
from ...data.numerals import counted
from ...data.runs import LoggedRun
from ...data.table import Tabular
from ...figure.cells import column_decimals, number_cell
from ...operator import Context, StepError
from .options import ScoreOptions

T = TypeVar("T")

NOISE = "†"
MOST_CELLS = 5000
_SHORTER = 0.05
"""A run is shorter than the longest if it lacks this share of the steps."""
_STATES = {"failed": "failed", "running": "unfinished"}
_WAYS = {"higher": True, "lower": False, "neither": None}


@dataclass
class Entry:
    """One method in one column."""

    score: Score | None
    """None if no run has a finite value."""
    runs: int
    remark: str = ""
    """What is amiss with its runs."""
    is_best: bool = False
    p: float | None = None
    """Against the best."""


@dataclass
class Column:
    metric: str
    facet: Method
    at: float | str
    higher: bool | None
    entries: dict[Method, Entry] = field(default_factory=dict)
    decimals: int | None = None

    @property
    def scores(self) -> list[Score]:
        return [entry.score for entry in self.entries.values() if entry.score]

    def written(self, value: float) -> str:
        return number_cell(value, self.decimals).text


class Scoreboard:
    def __init__(self, ctx: Context, options: ScoreOptions, data: Tabular) -> None:
        guide = options.at if isinstance(options.at, str) and options.at not in ("last", "best") else None
        self.ctx, self.options = ctx, options
        self.comparison = comparison = Comparison(ctx, options, data, also=[guide] if guide else [])
        if comparison.is_by_metric:
            raise StepError("the metrics are columns already, so `by` cannot name them", option="by")
        self.spread = comparison.spread(options.spread, "spread")
        self.guide = guide and comparison.metric(guide, "at")
        self._guessed: dict[str, bool] = {}
        self._better = self._by_metric(
            options.better, "better", [*comparison.metrics, *filter(None, [self.guide])]
        )
        self._decimals = self._by_metric(options.decimals, "decimals", comparison.metrics)
        self.has_steps = isinstance(options.at, list)
        self._ats: list[float | str] = (
            [*dict.fromkeys(options.at)] if isinstance(options.at, list) else [options.at]
        )
        if (cells := len(comparison.groups) * len(comparison.metrics) * len(self._ats)) > MOST_CELLS:
            message = f"this makes {cells:,} results, and {MOST_CELLS:,} is the most (MOST_CELLS)"
            raise StepError(message, hint="group the runs with `by`, or choose some with `only`")
        self.columns = [
            self._column(*each) for each in product(comparison.facets, comparison.metrics, self._ats)
        ]
        for metric in comparison.metrics:
            self._check(metric)
        methods = self._ranked() if options.ranked else comparison.methods
        self._absent = [method for method in methods if not self._has_any(method)]
        self.methods = [method for method in methods if method not in self._absent]
        if self._absent:
            some = ", ".join(method.key for method in self._absent[:4]) + (", …" if self._absent[4:] else "")
            ctx.warn(f"{self._not_shown()}: {some}", hint="choose the runs with `filter` or `only`")
        entries = [column.entries.get(method) for method in self.methods for column in self.columns]
        self.entries = [entry for entry in entries if entry]
        remarks = dict.fromkeys(entry.remark for entry in self.entries if entry.remark)
        self._letters = {remark: _letters(at) for at, remark in enumerate(remarks)}
        self.counts = {entry.runs for entry in self.entries}
        if self._guessed and not options.summary:
            guesses = ", ".join(
                f"{'higher' if way else 'lower'} '{name}'" for name, way in self._guessed.items()
            )
            ctx.warn(f"going by the name, {guesses} is taken as better", hint="state it with `better`")
        if self.counts == {1} and options.spread not in (None, "none"):
            ctx.warn("`spread` has no effect, as each method has one run", option="spread")

    def header(self, column: Column) -> str:
        arrow = {True: " ↑", False: " ↓", None: ""}[column.higher]
        return self.comparison.metric_label(column.metric) + arrow

    def step_label(self, column: Column) -> str:
        """It is empty unless `at` is a list."""
        if not self.has_steps:
            return ""
        return column.at if isinstance(column.at, str) else self._step(column.at)

    def is_noise(self, entry: Entry) -> bool:
        return entry.p is not None and entry.p >= self.options.significance

    def cell(self, column: Column, method: Method) -> Cell:
        """With the ± of `sd` and `se`."""
        if (entry := column.entries.get(method)) is None:
            return Cell.of("–", is_blank=True)
        mark = (NOISE if self.is_noise(entry) else "") + self._letters.get(entry.remark, "")
        if entry.score is None:
            return Cell.of("–", is_blank=True, mark=mark)
        has_spread = self.spread in ("sd", "se") and len(entry.score.values) > 1
        spread = entry.score.deviation if has_spread else None
        return number_cell(entry.score.centre, column.decimals, spread, bold=entry.is_best, mark=mark)

    def runs_of(self, method: Method) -> str:
        counts = [column.entries[method].runs for column in self.columns if method in column.entries]
        return "–".join(map(str, sorted({min(counts), max(counts)})))

    def notes(self, *more: str) -> list[str]:
        """Those that explain a mark stay, even with no `summary`. `more` are the view's own sentences."""
        found = [" ".join([*self._summary(), *more])] if self.options.summary else []
        if any(map(self.is_noise, self.entries)):
            test = "Welch's t-test" + ("" if self.options.average == "mean" else " of the means")
            level = f"p ≥ {self.options.significance:g}"
            found.append(f"{NOISE} The best's lead over this is within the noise ({test}, {level}).")
        found += [f"{self._not_shown()}."] if self._absent else []
        return [*found, *(f"({letter}) {remark}" for remark, letter in self._letters.items())]

    def facts(self) -> dict[str, Any]:
        def entry(method: Method, own: Entry) -> dict[str, Any]:
            numbers = {k: v for k, v in vars(own.score).items() if k != "values"} if own.score else {}
            finite = {name: value for name, value in numbers.items() if math.isfinite(value)}
            return {"method": method.key, "runs": own.runs, **finite, "best": own.is_best, "p": own.p}

        columns = [
            {
                "metric": c.metric,
                "facet": c.facet.key,
                **({"at": c.at} if self.has_steps else {}),
                "entries": [entry(*each) for each in c.entries.items()],
            }
            for c in self.columns
        ]
        return {"columns": columns, "guessed": list(self._guessed)}

    def _has_any(self, method: Method) -> bool:
        comparison = self.comparison
        runs = [run for facet in comparison.facets for run in comparison.groups.get((facet, method), ())]
        return any(run.last(metric) is not None for run in runs for metric in comparison.metrics)

    def _step(self, step: float) -> str:
        return f"{self.comparison.runs.unit} {step:,.12g}"

    def _not_shown(self) -> str:
        noun = "run" if self.comparison.by == ["run"] else "method"
        return f"{counted(len(self._absent), noun)} with no such metric cannot be shown"

    def _summary(self) -> Iterator[str]:
        options, called = self.options, self.comparison.called
        if self.guide:
            way = "highest" if self._higher(self.guide) else "lowest"
            when = f"value where its {called(self.guide)} is {way}"
        elif isinstance(options.at, str):
            when = f"{options.at} value"
        elif isinstance(options.at, list):
            when = f"latest value at the column's {self.comparison.runs.unit}"
        else:
            when = f"latest value at {self._step(options.at)}"
        when = f"at its {when}"
        if options.window > 1:
            when = f"averaged over {options.window:,} values up to {when.removeprefix('at ')}"
            when = f"averaged over its last {options.window:,} values" if options.at == "last" else when
        if self.counts == {1}:
            yield f"One run each, {when}."
        else:
            words = statistics.in_words(options.average, self.spread, options.confidence)
            runs = counted(max(self.counts), "run") if len(self.counts) == 1 else "n runs"
            yield f"{words[0].upper()}{words[1:]} of {runs}, each {when}."
            yield from self.comparison.mixed()
        if any(entry.is_best for entry in self.entries):
            yield "The best is bold."
            has_single = any(len(score.values) == 1 for column in self.columns for score in column.scores)
            if options.significance and has_single and self.counts != {1}:
                yield "A lead of or over a single run is not tested."
        if self._guessed:
            yield "Which way is better is guessed from the name."

    def _by_metric(self, given: T | Mapping[str, T], option: str, metrics: Sequence[str]) -> dict[str, T]:
        if not isinstance(given, Mapping):
            return dict.fromkeys(self.comparison.metrics, given)
        found = {self.comparison.metric(name, (option, name)): value for name, value in given.items()}
        for name in found.keys() - set(metrics):
            raise StepError(f"the metric '{name}' is not shown", option=(option, name))
        return found

    def _higher(self, metric: str) -> bool | None:
        if metric in self._better:
            return _WAYS[self._better[metric]]
        if (guess := higher_is_better(metric)) is not None:
            self._guessed[metric] = guess
        return guess

    def _moment(self, metric: str, at: float | str) -> Moment:
        if not isinstance(at, str):
            return at
        if at == "last":
            return None
        if (higher := self._higher(guide := self.guide or metric)) is None:
            hint = f"{_how_to_state(guide)}, or `lower`"
            raise StepError(f"it is not known which way '{guide}' is better", option="at", hint=hint)
        return Best(guide, higher)

    def _column(self, facet: Method, metric: str, at: float | str) -> Column:
        column, groups = Column(metric, facet, at, self._higher(metric)), self.comparison.groups
        present = {m: groups[facet, m] for m in self.comparison.methods if (facet, m) in groups}
        spans = [
            run.curves[metric].steps for runs in present.values() for run in runs if metric in run.curves
        ]
        first, last = min((s[0] for s in spans), default=0), max((s[-1] for s in spans), default=0)
        for method, runs in present.items():
            column.entries[method] = self._entry(column, runs, last - _SHORTER * (last - first))
        centres = [score.centre for score in column.scores]
        spreads = [score.deviation for score in column.scores if self.spread in ("sd", "se")]
        column.decimals = self._decimals.get(metric, column_decimals(centres))
        if metric not in self._decimals and column.decimals == 0 and any(each % 1 > 0 for each in spreads):
            column.decimals = 1 if max(map(abs, centres)) < 1000 else 0
        if column.higher is not None and len(centres) > 1:
            best = (max if column.higher else min)(column.scores, key=lambda score: score.centre)
            for entry in column.entries.values():
                entry.is_best = entry.score is not None and entry.score.centre == best.centre
                if entry.score and not entry.is_best and self.options.significance:
                    entry.p = entry.score.p_against(best)
        return column

    def _entry(self, column: Column, runs: Sequence[LoggedRun], end: float) -> Entry:
        """A run that stops before the step `end` is shorter than the others."""
        options, metric, unit = self.options, column.metric, self.comparison.runs.unit
        moment = self._moment(metric, column.at)
        values, short, tally = [], [], Counter[str]()
        for run in runs:
            if (value := value_at(run, metric, moment, options.window)) is None:
                tally["with no such value"] += 1
            elif not math.isfinite(value):
                tally["at NaN or ∞"] += 1
            else:
                values.append(value * self.comparison.factor(metric))
                tally[_STATES.get(run.state, "")] += 1
                if moment is None and metric in run.curves and run.curves[metric].steps[-1] < end:
                    short.append(float(run.curves[metric].steps[-1]))
        remarks = []
        if left := [f"{tally[why]} {why}" for why in ("with no such value", "at NaN or ∞") if tally[why]]:
            remarks.append(f"Of {counted(len(runs), 'run')}, left out: {' and '.join(left)}.")
        remarks += [
            f"Includes {counted(tally[kind], f'{kind} run')}." for kind in _STATES.values() if tally[kind]
        ]
        if short:
            steps = "–".join(f"{step:,.12g}" for step in sorted({min(short), max(short)}))
            remarks.append(f"Includes {counted(len(short), 'shorter run')}, to {unit} {steps}.")
        if len(runs) == 1:
            remarks = [remark.replace("Includes 1 ", "From one ") for remark in remarks]
        score = Score.of(values, options.average, self.spread, options.confidence) if values else None
        return Entry(score, len(runs), " ".join(remarks))

    def _check(self, metric: str) -> None:
        columns = [column for column in self.columns if column.metric == metric]
        for at in self._ats:
            self._check_moment(metric, at)
        if columns[0].higher is None and metric not in self._better and len(self.comparison.methods) > 1:
            message = f"it is not known which way '{metric}' is better, so no best is marked"
            self.ctx.warn(message, hint=f"{_how_to_state(metric)}, or `lower` or `neither`")
        for column in columns:
            best = {column.written(e.score.centre) for e in column.entries.values() if e.score and e.is_best}
            rest = [e.score.centre for e in column.entries.values() if e.score and not e.is_best]
            if metric in self._decimals and best & set(map(column.written, rest)):
                message = f"with so few decimals, the best '{metric}' looks the same as another"
                self.ctx.warn(
                    message, option="decimals", hint="show more, or set `percent: true` for a share"
                )
                break

    def _check_moment(self, metric: str, at: float | str) -> None:
        moment, window = self._moment(metric, at), self.options.window
        runs = [run for own in self.comparison.groups.values() for run in own]
        if any(value_at(run, metric, moment, window) is not None for run in runs):
            return
        where = self._step(at) if self.has_steps and not isinstance(at, str) else ""
        if window > 1 and any(value_at(run, metric, moment) is not None for run in runs):
            message = f"no run has {window:,} values of '{metric}' up to {where or 'there'}"
            raise StepError(message, option="window")
        if at == "last":
            raise StepError(f"none of these runs has a value of '{metric}'", option="metrics")
        hint = "it must be logged at that step; use `at: last` for a value that is logged once, at the end"
        message = f"no run has a value of '{metric}' " + (f"at {where}" if where else "there")
        raise StepError(message, option="at", hint=hint)

    def _ranked(self) -> list[Method]:
        first = self.columns[0]
        if first.higher is None:
            message = f"it is not known which way '{first.metric}' is better"
            raise StepError(message, option="ranked", hint=f"{_how_to_state(first.metric)}, or `lower`")
        sign = -1 if first.higher else 1
        ranks = {method: sign * entry.score.centre for method, entry in first.entries.items() if entry.score}
        return sorted(self.comparison.methods, key=lambda method: ranks.get(method, math.inf))


def _how_to_state(metric: str) -> str:
    return f'say it with `better: {{"{metric}": higher}}`'


def _letters(index: int) -> str:
    """a to z, then aa, ab and so on."""
    more, last = divmod(index, 26)
    return (_letters(more - 1) if more else "") + chr(ord("a") + last)
