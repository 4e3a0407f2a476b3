"""Runs sorted into methods and facets, with the metrics that they are compared on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import Field

from ....grammar.diagnostics import suggest
from ...data.metrics import likeliest_objectives, words_of
from ...data.numerals import counted
from ...data.run import Run
from ...data.runs import CONFIG, LoggedRun, Runs
from ...data.table import Table, Tabular
from ...operator import Context, OptionPath, Options, StepError
from .statistics import Average, Spread
from .tidy import SEEDS, is_repeat, of_run, of_table

METRIC = "metric"
"""In `by`, it stands for the metrics themselves."""


class ComparisonOptions(Options):
    positional: ClassVar[tuple[str, ...]] = ("*metrics",)

    metrics: list[str] = Field(
        [], description="Names, or patterns such as `val/*`. By default the likeliest measure of success."
    )
    by: list[str] = Field(
        [],
        description="What makes a method: fields, settings or columns. By default all fields but the seed.",
    )
    facet: str | None = Field(None, description="A field such as the task. Its values are shown apart.")
    over: list[str] = Field(
        [], description="What a method's runs may differ in. By default names such as `seed` and `fold`."
    )
    only: list[str] = Field([], description="The methods to show, in order: names, or patterns with `*`.")
    names: dict[str, str] = Field({}, description="What to call a method, a metric, a field or a facet.")
    average: Average = Field("mean", description="Of a method's runs. `iqm` is the mean of the middle half.")
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = Field(0.95, description="Of a bootstrap interval.")
    percent: bool | str | list[str] = Field(
        False, description="Multiply all metrics by 100, or those listed."
    )


class Method(NamedTuple):
    key: str
    """As the data spells it."""
    label: str
    short: str = ""
    """The label without the names of fields, for under a header that has them."""


class Comparison:
    def __init__(
        self,
        ctx: Context,
        options: ComparisonOptions,
        data: Tabular,
        *,
        x: str | None = None,
        also: Sequence[str] = (),
    ) -> None:
        """`x` and `also` are other columns that the view will ask for."""
        self.ctx, self.options, self._named = ctx, options, set[str]()
        by = [name for name in options.by if name != METRIC]
        if isinstance(data, Runs | Run):
            self.runs = data if isinstance(data, Runs) else of_run(data)
        else:
            table = data.table()
            by = options.by if table.find(METRIC) and all(map(table.find, options.metrics)) else by
            keys = {"by": by, "facet": [options.facet] if options.facet else [], "over": options.over}
            self.runs = of_table(ctx, table, [*options.metrics, *also], keys, x)  # type: ignore[arg-type]
        self.is_by_metric = len(by) < len(options.by)
        if not self.runs.metrics:
            raise StepError("there are no runs with a metric to show")
        self.metrics = self._metrics(options.metrics, "metrics") or [self._likeliest()]
        percent = [options.percent] if isinstance(options.percent, str) else options.percent or []
        self.percents = self.metrics if isinstance(percent, bool) else self._metrics(percent, "percent")
        self._over = [self._setting(name, "over") for name in options.over]
        self.facet = self._setting(options.facet, "facet") if options.facet else None
        self.by = [self._setting(name, "by") for name in by] or self._usual_by()
        settings = self.runs.settings
        methods, facets = self._methods(settings, self.by), self._methods(settings, [self.facet or ""])
        self.methods = self._chosen(self._in_order(methods, self.by))
        self.groups: dict[tuple[Method, Method], list[LoggedRun]] = {}
        """By facet and method."""
        self._rows: dict[tuple[Method, Method], list[int]] = {}
        for row, group in enumerate(zip(facets, methods)):
            if group[1] in self.methods:
                self.groups.setdefault(group, []).append(self.runs.runs[row])
                self._rows.setdefault(group, []).append(row)
        shown = {facet for facet, _ in self.groups}
        self.facets = [each for each in self._in_order(facets, [self.facet or ""]) if each in shown]

    def roster(self) -> list[str]:
        """The keys of all methods, with those that a filter or `only` has dropped."""
        settings = self.runs.unfiltered or self.runs.settings
        before = self._methods(settings, self.by) if set(self.by) <= set(settings.columns) else []
        return list(dict.fromkeys(each.key for each in [*before, *self.methods]))

    def called(self, name: str) -> str:
        self._named.add(name)
        return self.options.names.get(name, name)

    def metric(self, name: str, option: OptionPath) -> str:
        if (found := self.runs.metric(name)) is None:
            hint = suggest(name, self.runs.metrics[:40], "metrics")
            raise StepError(f"no run has the metric '{name}'", option=option, hint=hint)
        return found

    def metric_label(self, metric: str) -> str:
        label = self.called(metric)
        return f"{label} (%)" if metric in self.percents and "%" not in label else label

    def factor(self, metric: str) -> float:
        return 100.0 if metric in self.percents else 1.0

    def spread(self, stated: Spread | None, option: str) -> Spread:
        average = self.options.average
        if stated == "se" and average != "mean":
            message = f"the standard error is that of a mean, and this shows the {average}"
            raise StepError(message, option=option, hint="use `ci`, a bootstrap interval")
        spread = stated or ("sd" if average == "mean" else "ci")
        if spread != "ci" and "confidence" in self.options.model_fields_set:
            self.ctx.warn(f"`confidence` has no effect without `{option}: ci`", option="confidence")
        return spread

    def mixed(self) -> list[str]:
        """A note if the runs that are averaged differ in more than their seed."""
        found = [
            name.removeprefix(CONFIG)
            for name in self.runs.settings.columns
            if name not in ("run", "state", *self._over) and not is_repeat(name) and self._is_mixed(name)
        ]
        if not found:
            return []
        more = f" and {counted(len(found) - 3, 'other setting')}" if len(found) > 3 else ""
        return [f"The runs that are averaged differ in {', '.join(map(self.called, found[:3]))}{more}."]

    def warn_of_unused_names(self) -> None:
        self.roster()  # A name for a method that was filtered out is no mistake.
        for name in self.options.names:
            if name not in self._named:
                hint = suggest(name, sorted(filter(None, self._named)), "names")
                self.ctx.warn(f"nothing here is called '{name}'", option=("names", name), hint=hint)

    def _is_mixed(self, name: str) -> bool:
        """A run that crashed before it wrote a setting down does not differ in it."""
        is_field, key = name in self.runs.fields, name.removeprefix(CONFIG)
        cells = {
            row: cell
            for row, (cell, run) in enumerate(zip(self.runs.settings.columns[name], self.runs.runs))
            if is_field or cell is not None or key in run.config
        }
        # A setting that no two runs share is a path or a date.
        if not is_field and len(set(cells.values())) == len(cells):
            return False
        return any(len({cells[row] for row in rows if row in cells}) > 1 for rows in self._rows.values())

    def _metrics(self, patterns: Iterable[str], option: str) -> list[str]:
        found: list[str] = []
        for at, pattern in enumerate(patterns):
            own = (
                [] if self.runs.metric(pattern) else [m for m in self.runs.metrics if fnmatchcase(m, pattern)]
            )
            found += own or [self.metric(pattern, (option, at))]
        return list(dict.fromkeys(found))

    def _likeliest(self) -> str:
        metrics = self.runs.metrics
        if not (found := likeliest_objectives(metrics)) and len(metrics) > 1:
            raise StepError("name the metric to show", hint=f"the metrics are: {', '.join(metrics[:40])}")
        return (found or metrics)[0]

    def _setting(self, name: str, option: str) -> str:
        if (found := self.runs.setting(name)) is None:
            hint = suggest(name, list(self.runs.settings.columns)[:200], "fields and settings")
            raise StepError(f"the runs have no field or setting '{name}'", option=option, hint=hint)
        return found

    def _usual_by(self) -> list[str]:
        columns = self.runs.settings.columns
        varying = [name for name in self.runs.fields if name != self.facet and len(set(columns[name])) > 1]
        found = [name for name in varying if name not in self._over and not is_repeat(name)]
        if found or self._over or any(words_of(name) & SEEDS for name in varying):
            return found
        is_alone = len(set(columns[self.facet])) == len(self.runs) if self.facet else len(self.runs) == 1
        return varying or ([] if is_alone or len(set(columns["run"])) < len(self.runs) else ["run"])

    def _methods(self, settings: Table, columns: Sequence[str]) -> list[Method]:
        """For each run. A number says nothing alone, so its label has the field's name."""
        columns, found = list(filter(None, columns)), []
        for row in range(len(settings)):
            keys, labels, shorts = [], [], []
            for name in columns:
                cell = settings.columns[name][row]
                keys.append(key := _spelt(cell))
                field = self.called(name.removeprefix(CONFIG))
                is_plain = (isinstance(cell, str) and cell.strip()) or key in self.options.names
                shorts.append(self.called(key) if is_plain else key.replace("-", "−"))
                labels.append(shorts[-1] if is_plain else f"{field} = {shorts[-1]}")
            key = ", ".join(keys)
            self._named.add(key)
            texts = (self.options.names.get(key, ", ".join(parts)) for parts in (labels, shorts))
            found.append(Method(key, *(" ".join(text.split()) for text in texts)))
        return found

    def _in_order(self, methods: Sequence[Method], columns: Sequence[str]) -> list[Method]:
        """Numbers rise, and names come as the runs do."""
        ranks = []
        for cells in (self.runs.settings.columns[name] for name in columns if name):
            first = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
            ranks.append([(0, c) if type(c) in (int, float) and c == c else (1, first[c]) for c in cells])
        rows = sorted(range(len(methods)), key=lambda row: [each[row] for each in ranks])
        return list(dict.fromkeys(methods[row] for row in rows))

    def _chosen(self, methods: list[Method]) -> list[Method]:
        found = []
        for at, name in enumerate(self.options.only):
            own = [each for each in methods if name in each]
            if not (own := own or [each for each in methods if fnmatchcase(each.key, name)]):
                hint = suggest(name, [each.key for each in methods], "methods")
                raise StepError(f"no method is called '{name}'", option=("only", at), hint=hint)
            found += own
        return list(dict.fromkeys(found)) or methods


def _spelt(cell: Any) -> str:
    if cell is None or isinstance(cell, bool):
        return str(cell).lower()
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)
