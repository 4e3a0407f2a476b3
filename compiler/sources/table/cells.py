"""Gives a column of text its type.

A column comes as one string with a NUL before and after every cell, which no decoded text holds. That is
a tenth of the memory of a list, and one regular expression can look at all its cells.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any
from unicodedata import normalize

from .dates import read_dates
from .dialect import Unclear

MISSING = {"", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "nat", "-", "--", "–", "—", "?", "\\n"}
"""Empty cells among numbers, dates or truth values. Among text, `none` is a word like any other."""
_TRUTH = {"true": True, "false": False}
_SPECIAL = r"[-+−]?(?:nan|inf|infinity|∞)|#div/0!|#num!|#value!"
_GAPS = " \u00a0\u202f\u2009'’"
_PLAIN = re.compile(r"[-+.\deE\0]*", re.ASCII)
_FULL_WIDTH = re.compile("[０-９]")
_POWER = re.compile(r"\0\d+e\d+(?=\0)")
_WHOLE = re.compile(r"\0 *[-+−]?\d+ *\0")
_PADDED = re.compile(r"\0(?:0\d+|\d{20,})\0")


def _number(mark: str) -> str:
    group = f"[{',' if mark == '.' else '.'}{_GAPS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+−]?\d+)?(?:[ \u00a0\u202f]?%)?|{_SPECIAL}"


_NUMBER = {mark: re.compile(_number(mark), re.I | re.ASCII) for mark in ".,"}
_EMPTY = "|".join(map(re.escape, sorted(MISSING)))
_OTHER = {
    mark: re.compile(
        rf"\0(?!\Z|[ \t\u00a0]*+(?:{_number(mark)}|{_EMPTY})[ \t\u00a0]*+\0)",
        re.I | re.ASCII,
    )
    for mark in ".,"
}


def is_value(cell: str) -> bool:
    """Whether it is a number or a date, and so unlikely to be a column's name."""
    if any(pattern.fullmatch(cell.strip()) for pattern in _NUMBER.values()):
        return True
    return any(read_dates([cell.strip()], order) for order in ("dmy", "mdy"))


def _marks(column: str) -> list[str]:
    """The decimal marks with which every cell is a number."""
    return [mark for mark, other in _OTHER.items() if not other.search(column)]


def decimal_marks(columns: Sequence[str], delimiter: str) -> set[str]:
    """The marks that some column can only be read with. Between two, the delimiter may decide."""
    if not any("," in column and _marks(column) for column in columns):
        return set() if delimiter == ";" and _may_group_thousands(columns) else {"."}
    found = {marks[0] for column in columns if len(marks := _marks(column)) == 1}
    return {",": {"."}, ";": {","}}.get(delimiter, found) if len(found) == 2 else found


def _may_group_thousands(columns: Sequence[str]) -> bool:
    """Whether a number such as 1.200 stands among whole ones, and nothing shows that the point is decimal."""
    dotted = {column: marks for column in columns if "." in column and (marks := _marks(column))}
    return ["."] not in dotted.values() and any(
        len(dotted[each]) == 2 for each in filter(_WHOLE.search, dotted)
    )


def _are_hashes(column: str, cells: Sequence[str]) -> bool:
    """A commit's id such as 1e5342 reads as a number, but is too large for one or as long as its fellows."""
    if "." in column or "-" in column or not (powers := _POWER.findall(column)):
        return False
    lengths = set(map(len, filter(None, cells)))
    return (len(lengths) == 1 and min(lengths) >= 6) or any(math.isinf(float(each[1:])) for each in powers)


def typed(column: str, marks: set[str], dates: str | None) -> list[Any]:
    """`marks` are the decimal marks that the file uses. Raises Unclear."""
    if not column.isascii() and _FULL_WIDTH.search(column) and _marks(narrow := normalize("NFKC", column)):
        column = narrow
    cells = column[1:-1].split("\0") if len(column) > 1 else []
    if "." not in column and _PADDED.search(column) and column.replace("\0", "").isdecimal():
        return as_text(cells)  # Ids such as 0007.
    if "e" in column and _are_hashes(column, cells):
        return as_text(cells)
    if marks and "," not in marks and _PLAIN.fullmatch(column):
        convert = float if any(sign in column for sign in ".eE") else int
        with suppress(ValueError):
            if "\0\0" in column:
                return [convert(cell) if cell else None for cell in cells]
            return list(map(convert, cells))
    words = {cell: cell.strip() for cell in dict.fromkeys(cells)}
    present = [word for word in words.values() if word.lower() not in MISSING]
    values: dict[str, Any] | None
    if not present:
        return as_text(cells) if {"none", "-"} & {w.lower() for w in words.values()} else [None] * len(cells)
    if (possible := _marks(column)) == [","] and marks == {"."}:
        values = None  # Lists such as 64,32.
    elif possible:
        values = _numbers(present, possible, marks)
    elif all(word.lower() in _TRUTH for word in present):
        values = {word: _TRUTH[word.lower()] for word in present}
    else:
        values = read_dates(present, dates)
    if values is None:
        return as_text(cells)
    by_cell = {cell: values.get(word) for cell, word in words.items()}
    return list(map(by_cell.__getitem__, cells))


def as_text(cells: Sequence[str]) -> list[str | None]:
    """Equal cells become one object."""
    words = {cell: cell.strip() or None for cell in set(cells)}
    return list(map(words.__getitem__, cells))


def stray(cells: Iterable[Any]) -> str | None:
    """The first word in a column of text that is nearly all numbers, and was surely meant to be."""
    numbers, words = 0, []
    for cell in cells:
        if not isinstance(cell, str):
            if cell is not None:
                return None
        elif any(pattern.fullmatch(cell) for pattern in _NUMBER.values()):
            numbers += 1
        elif cell.lower() not in MISSING:
            words.append(cell)
            if len(words) > 3 + numbers // 10:
                return None
    return words[0] if words and numbers >= 4 * len(words) else None


def _numbers(words: list[str], possible: list[str], marks: set[str]) -> dict[str, Any]:
    if len(possible) == 2 and (unclear := next((w for w in words if "," in w or "." in w), None)):
        possible = list(marks)
        among_whole = not marks and any(word.lstrip("+-−").isdecimal() for word in words)
        if len(possible) != 1 and "," not in unclear and not among_whole:
            possible = ["."]
        if len(possible) != 1:
            message = f"could be {re.sub('[.,]', '', unclear)} or {unclear.replace(',', '.')}"
            hint = 'set `decimal: ","` if the comma is the decimal mark, or else `decimal: "."`'
            raise Unclear(unclear, message, hint)
    mark = possible[0]
    plain = str.maketrans({**dict.fromkeys(_GAPS + ".,"), mark: ".", "−": "-", "∞": "inf"})
    digits = {word: word.translate(plain) for word in words}
    with suppress(ValueError):
        return {word: int(text) for word, text in digits.items()}
    return {word: _float(text) for word, text in digits.items()}


def _float(text: str) -> float:
    if text.startswith("#"):  # A spreadsheet's failed sum.
        return float("nan")
    if text.endswith("%"):
        # Moving the exponent keeps 92.48% exactly 0.9248, which dividing would not.
        digits, _, power = text[:-1].lower().partition("e")
        return float(f"{digits}e{int(power or 0) - 2}")
    return float(text)
