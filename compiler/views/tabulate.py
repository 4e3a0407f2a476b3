"""Any table of data, typeset."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import Field

from ...grammar.diagnostics import suggest
from ...renderers.tables.model import Align, Cell, Row, RowGroup, TableContent, TypesetTable
from ..data.table import Table, Tabular
from ..figure.cells import column_decimals, number_cell
from ..figure.table import TableOptions, typeset
from ..operator import Context, OptionPath, StepError

T = TypeVar("T")
Decimals = Annotated[int, Field(ge=0, le=15)]

_NONCHARACTERS = re.compile("[\ufdd0-\ufdef]")
MOST_CELLS = 20_000
_GROUPED = 10_000
"""Digits are grouped only in a column with a number this large, so that a year stays a year."""


class TabulateOptions(TableOptions):
    positional: ClassVar[tuple[str, ...]] = ("*columns",)

    columns: list[str] = Field([], description="The columns to show, in order. By default all.")
    names: dict[str, str] = Field({}, description="Headers, by column. By default a column's own name.")
    spans: dict[str, list[str]] = Field({}, description="Headers over several neighbouring columns.")
    by: str | None = Field(None, description="A column whose values head groups of rows.")
    decimals: Decimals | dict[str, Decimals] = Field(
        {},
        description="For all columns of fractions, or by column. By default a column has up to four digits, "
        "and exponents if it needs them.",
    )
    spread: dict[str, str] = Field({}, description="For a column of means, the column to write after its ±.")
    best: dict[str, Literal["max", "min"]] = Field(
        {}, description="`max` or `min`, by column. The best value is bold, as is any equal before rounding."
    )
    align: dict[str, Align] = Field(
        {},
        description="`left`, `center` or `right`, by column. By default text is on the left, and numbers are "
        "on the right, lined up at the ±.",
    )
    missing: str = Field("–", description="What an empty cell shows.")


def tabulate(ctx: Context, options: TabulateOptions, data: Tabular) -> TypesetTable:
    """A table of data as a paper prints it. It can also be written as tex, md and csv."""
    table = data.table()
    by = None if options.by is None else _column(table, options.by, "by")
    spreads = {
        mean: _numeric(table, own, "spread") for mean, own in _keyed(table, options.spread, "spread").items()
    }
    shown = [_column(table, name, ("columns", at)) for at, name in enumerate(options.columns)]
    shown = shown or [name for name in table.columns if name != by and name not in spreads.values()]
    if not shown:
        raise StepError("this table has no columns to show")
    if len(shown) * len(table) > MOST_CELLS:
        message = (
            f"{len(table):,} rows of {len(shown)} columns are more than the {MOST_CELLS:,} cells of a table"
            " (MOST_CELLS)"
        )
        raise StepError(message, hint="keep some with `top` or `filter`, or sum them up with `group`")
    columns = _Columns(options, table, shown, spreads)
    rows = list(zip(*map(columns.cells, shown)))
    groups: dict[str, list[Row]] = {}
    for at, row in enumerate(rows):
        groups.setdefault(_text(table.columns[by][at]) or options.missing if by else "", []).append(row)
    content = TableContent(
        tuple(map(columns.align, shown)),
        columns.head(),
        tuple(RowGroup(tuple(own), " ".join(heading.split())) for heading, own in groups.items()),
        # The findings of a sound run are such a table, and must not fail a build.
        notes=() if rows else ("No rows.",),
    )
    facts = {"rows": len(rows), "columns": shown}
    return typeset(ctx, options, content, facts=facts, hint="show fewer `columns`, or fewer rows with `top`")


class _Columns:
    """The options that name columns, checked against those that are shown."""

    def __init__(
        self, options: TabulateOptions, table: Table, shown: Sequence[str], spreads: Mapping[str, str]
    ) -> None:
        self.options, self.table, self.shown = options, table, shown
        self.names, self.aligns = self._of(options.names, "names"), self._of(options.align, "align")
        self.best, self.spreads = self._of(options.best, "best"), self._of(spreads, "spread")
        self.decimals = self._of(options.decimals, "decimals") if isinstance(options.decimals, dict) else {}
        for option, names in (("best", self.best), ("spread", self.spreads), ("decimals", self.decimals)):
            for name in names:
                _numeric(table, name, option)

    def _of(self, values: Mapping[str, T], option: str) -> dict[str, T]:
        found = _keyed(self.table, values, option)
        for name in found:
            if name not in self.shown:
                raise StepError(
                    f"the column '{name}' is not shown", option=option, hint="add it to `columns`"
                )
        return found

    def align(self, name: str) -> Align:
        return self.aligns.get(name, "right" if _numbers(self.table.columns[name]) else "left")

    def head(self) -> tuple[Row, ...]:
        names = tuple(Cell.of(self.names.get(name, name)) for name in self.shown)
        over: dict[str, str] = {}
        for header, spanned in self.options.spans.items():
            for name in self._of(dict.fromkeys(spanned), "spans"):
                if over.setdefault(name, header) != header:
                    raise StepError(f"the column '{name}' is under two headers", option=("spans", header))
        runs = [(header, len(list(run))) for header, run in groupby(over.get(name) for name in self.shown)]
        for header in self.options.spans:
            if sum(own == header for own, _ in runs) > 1:
                message = f"the columns under '{header}' are not next to each other"
                raise StepError(message, option=("spans", header), hint="put them in order with `columns`")
        top = tuple(Cell.of(header or "", span=span, align="center") for header, span in runs)
        return (top, names) if over else (names,)

    def cells(self, name: str) -> list[Cell]:
        values = self.table.columns[name]
        spreads = self.table.columns[self.spreads[name]] if name in self.spreads else [None] * len(values)
        numbers = _numbers(values)
        decimals = self.decimals.get(name, column_decimals(numbers))
        fractions = _numbers([*numbers, *spreads])
        if name not in self.decimals and any(isinstance(each, float) and each % 1 for each in fractions):
            if isinstance(self.options.decimals, int):
                decimals = self.options.decimals
            elif decimals == 0:
                decimals = column_decimals(fractions)
        real = [number for number in numbers if number == number]
        best = (max if self.best[name] == "max" else min)(real, default=None) if name in self.best else None
        grouped = any(abs(number) >= _GROUPED for number in real)
        return [
            number_cell(
                value, decimals, next(iter(_numbers([spread])), None), bold=value == best, grouped=grouped
            )
            if _numbers([value])
            else Cell.of(self.options.missing, is_blank=True)
            if value is None
            else Cell.of(_text(value))
            for value, spread in zip(values, spreads)
        ]


def _numbers(values: Iterable[Any]) -> list[float]:
    return [value for value in values if isinstance(value, int | float) and not isinstance(value, bool)]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    # Data stays literal even if it holds the characters that stand for a formula.
    return "" if value is None else _NONCHARACTERS.sub("\N{REPLACEMENT CHARACTER}", str(value).strip())


def _column(table: Table, name: str, option: OptionPath) -> str:
    if (found := table.find(name)) is None:
        raise StepError(
            f"there is no column '{name}'", option=option, hint=suggest(name, table.columns, "columns")
        )
    return found


def _numeric(table: Table, name: str, option: str) -> str:
    found = _column(table, name, option)
    if table.kind(found) != "empty" and not _numbers(table.columns[found]):
        raise StepError(f"the column '{found}' holds no numbers", option=option)
    return found


def _keyed(table: Table, values: Mapping[str, T], option: str) -> dict[str, T]:
    return {_column(table, name, (option, name)): value for name, value in values.items()}
