"""What people and spreadsheets put around numbers: units, brackets, totals, and dates as counts of days.

Columns come as `cells.typed` takes them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from .cells import MISSING, is_value, typed
from .dialect import Unclear

_UNIT = r"[nuµμm]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|[KMGT]i?B|kB|bytes|[mk]?[WJ]|k?Wh|[kMG]?Hz|px"
_UNIT += r"|[Ff][Pp][Ss]|[KMGT]?FLOP[Ss]?|[KMG]?MACs?|\w+/s(?:ec)?|°C"
_UNIT_CELL = re.compile(rf"(?:{_UNIT}|[-–—%#kKmMG]|[Uu]nits?|\[[^\d\]]{{0,12}}\]|\([^\d)]{{0,12}}\))?")
_WITH_UNIT = re.compile(r"\0[-+−]?[\d.,]+(?:e[-+]?\d+)?[ \u00a0\u202f]?([^\d\s\0.,][^\s\0]{0,11})\0")
_NEGATIVE = re.compile(r"(?<=\0)(?:\((\d[\d.,]*(?<=\d)%?)\)|(\d[\d.,]*)-)(?=\0)")
_TOTAL = re.compile(r"\s*((grand )?totals?|sum|average|mean):?\s*", re.IGNORECASE)
_DATE_NAME = re.compile(r"date(?!d)|\b(day|when|timestamp)\b")
_DAY_0 = datetime(1899, 12, 30)
"""Not the 31st, because spreadsheets count a 29 February 1900."""
_SERIALS = (32874, 54789)
"""The years 1990 to 2049."""


def is_units(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the row under the names gives the units of the numbers below it."""
    over_number = any(cell.strip() and is_value(under) for cell, under in zip(row, below))
    return over_number and all(_UNIT_CELL.fullmatch(cell.strip()) for cell in row)


def totals(columns: Sequence[str], marks: set[str]) -> str | None:
    """The label of the last row, if that row sums up or averages the others."""
    last = [column[column.rfind("\0", 0, -1) + 1 : -1] for column in columns]
    label = next((cell.strip() for cell in last if _TOTAL.fullmatch(cell)), None)
    for column, cell in zip(columns, last) if label else ():
        if not is_value(cell):
            continue
        with suppress(Unclear, OverflowError):
            *above, stated = typed(column, marks, "dmy")
            above = [each for each in above if each is not None]
            if len(above) > 1 and all(type(each) in (int, float) for each in (*above, stated)):
                count = len(above) if str(label).lower().startswith(("average", "mean")) else 1
                if stated not in above and math.isclose(sum(above) / count, stated, rel_tol=0.002):
                    return label
    return None


def without_unit(name: str, column: str) -> str | None:
    """If every cell has one and the same unit. `7B` is a name, unless the column is called `params_b`."""
    first = re.search(r"\0[^\0]*\d[^\0]*\0", column)
    if not (found := first and _WITH_UNIT.fullmatch(first[0])):
        return None
    unit = found[1]
    if not re.fullmatch(_UNIT, unit) and [unit.lower()] != re.findall(r"[^\W_]+", name.lower())[1:][-1:]:
        return None
    return re.sub(rf"(?<=\d)[ \u00a0\u202f]?{re.escape(unit)}(?=\0)", "", column)


def with_minus_signs(column: str, marks: set[str]) -> tuple[str, str] | None:
    """The column with -1.5 for an accountant's (1.5) or 1.5-, and the first such cell. (3,3) is a pair."""
    if not (")\0" in column or "-\0" in column) or not (found := list(_NEGATIVE.finditer(column))):
        return None
    if "," not in marks and any("," in each[0] and "." not in each[0] for each in found):
        return None
    others = [cell for cell in _NEGATIVE.sub("", column).split("\0") if cell.strip().lower() not in MISSING]
    if not others and not any("." in each[0] for each in found):
        return None
    return _NEGATIVE.sub(lambda each: f"-{each[1] or each[2]}", column), found[0][0]


def serial_dates(name: str, cells: Sequence[Any]) -> list[str | None] | None:
    """The dates, if the column is named as one of dates and holds what a spreadsheet would count them as."""
    if not _DATE_NAME.search(name.lower().replace("_", " ").replace("update", "")):
        return None
    days = [cell for cell in cells if cell is not None]
    if not days or not all(type(day) in (int, float) and _SERIALS[0] <= day < _SERIALS[1] for day in days):
        return None
    width = None if any(day % 1 for day in days) else 10
    return [day and (_DAY_0 + timedelta(seconds=round(day * 86400))).isoformat()[:width] for day in cells]
