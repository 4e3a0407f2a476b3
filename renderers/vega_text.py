"""Keeps from vl-convert the characters that it cannot measure.

One that XML forbids aborts the whole process, and a label that Vega cuts short in the middle of an emoji
fails the chart. While Vega draws, each has a stand-in of its own, so labels stay distinct and in order.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

from .svg import FORBIDDEN

_PRIVATE_USE = range(0xE000, 0xF900)
_HARD = re.compile(f"{FORBIDDEN.pattern}|[\ue000-\uf8ff\U00010000-\U0010ffff]")
_EXPRESSIONS = {"calculate", "expr", "filter", "labelExpr", "signal", "test"}
_STRING = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""")
_ESCAPES = re.compile(r"(?:\\u[0-9a-fA-F]{4})+|\\x[0-9a-fA-F]{2}|\\[bfv]|(\\.)")


def masked(spec: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[int, int]]:
    """The spec with stand-ins, and the table for `str.translate` that undoes them."""
    hard: set[str] = set()

    def note(text: str) -> str:
        hard.update(_HARD.findall(text))
        return text

    _changed(spec, note)
    table = dict(zip(sorted(map(ord, hard)), cycle(_PRIVATE_USE)))
    found = _changed(spec, lambda text: text.translate(table)) if table else spec
    return found, {stand_in: character for character, stand_in in table.items()}


def _changed(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    if isinstance(value, str):
        if key in _EXPRESSIONS:
            value = _STRING.sub(lambda found: _with_changed_escapes(found[0], change), value)
        return change(value)
    if isinstance(value, list | tuple):
        return [_changed(inner, change, key) for inner in value]
    if isinstance(value, dict):
        # In rows of data, a key is the name of a column.
        rows = key in ("values", "datasets")
        return {change(name): _changed(inner, change, key if rows else name) for name, inner in value.items()}
    return value


def _with_changed_escapes(literal: str, change: Callable[[str], str]) -> str:
    return _ESCAPES.sub(lambda found: found[1] or _escaped(change(_unescaped(found[0]))), literal)


def _unescaped(escapes: str) -> str:
    """They spell UTF-16, in which a pair of units may be one character."""
    units = escapes.encode().decode("unicode_escape")
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _escaped(text: str) -> str:
    return "".join(f"\\u{unit}" for unit in text.encode("utf-16-be", "surrogatepass").hex(" ", 2).split())
