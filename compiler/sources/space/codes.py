"""Spaces whose architectures are codes, such as 0212 or 3-5-3, with a choice at each place."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...data.table import Table

_NAMES = re.compile(r"(?i)_?key|(arch(itecture)?|net(work)?|model|cell)?[ _]?(code|encoding|str|string)?")
_SEPARATORS = re.compile(r"[-_,;:|/\s]+")
MOST_SYMBOLS = 12
"""With more at one place, the texts are names or hashes."""


def is_code_name(name: str) -> bool:
    return bool(name and _NAMES.fullmatch(name))


def split_codes(cells: Sequence[Any], *, named: bool = False) -> list[Sequence[str]] | None:
    """The choices of each code. None if these are no codes of one length. `named` trusts that they are."""
    if all(type(cell) is int and cell >= 0 for cell in cells):
        # Digits were read as a number, which has lost its leading zeros.
        length = len(str(max(cells)))
        if not named and max(cells) - min(cells) == len(cells) - 1:
            return None
        cells = [str(cell).zfill(length) for cell in cells]
    if not all(isinstance(cell, str) for cell in cells):
        return None
    texts = [cell.strip(" []()") for cell in cells]
    parted = any(map(_SEPARATORS.search, texts))
    codes: list[Sequence[str]] = [_SEPARATORS.split(text) if parted else text for text in texts]
    if len(set(map(len, codes))) != 1:
        return None
    symbols = [len(set(place)) for place in zip(*codes)]
    plausible = sum(count > 1 for count in symbols) > 1 and max(symbols) <= min(MOST_SYMBOLS, len(codes) - 1)
    return codes if plausible or (named and symbols) else None


def as_slots(column: str, codes: list[Sequence[str]]) -> Table:
    """A column for each place, counted from 1."""
    stem = "slot" if column in ("key", "_key") else column
    return Table({f"{stem}{place}": list(choices) for place, choices in enumerate(zip(*codes), 1)})
