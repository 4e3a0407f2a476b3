"""Patterns for names, such as "{method}_seed{seed:d}", and the values that their fields take."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any
from unicodedata import normalize

from ...operator import StepError

MAX_PATTERN_PARTS = 40
"""Fields, wildcards and stretches of text, in one name."""
MAX_PATTERN_CUTS = 100_000
"""Places at which one name is tried to be cut. Only fields with no text between them come near it."""
LONGEST_NAME = 1000

_TOKEN = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}*?]|[^{}*?]+")
_FIELD = re.compile(r"\{([^\W\d][\w.]*)(?::([dfgs]))?\}")
_EXPONENT = r"[eE][-+]?\d{1,3}"
_FORMS = {
    "d": re.compile(r"-?\d{1,18}", re.ASCII),
    "f": re.compile(rf"-?\d*\.\d+({_EXPONENT})?", re.ASCII),
    "g": re.compile(rf"-?(\d{{1,18}}|\d*\.\d+)({_EXPONENT})?", re.ASCII),
}


@dataclass(frozen=True)
class _Part:
    text: str = ""
    field: str = ""
    form: str = ""
    """Of a field: d, f, g, s or nothing. Of a wildcard: * or ?."""


@dataclass(frozen=True)
class Fit:
    fields: Mapping[str, str]
    rival: Mapping[str, str] | None = None
    """Another way to read the name that is just as good."""


class Pattern:
    """Where a name can be cut in several ways, the one that puts most of it into numbers holds."""

    def __init__(self, text: str, option: str) -> None:
        self.text, self.option, self.parts = text, option, list[_Part]()
        for token in _TOKEN.findall(normalize("NFC", text)):
            if field := _FIELD.fullmatch(token):
                if field[1] in self.forms:
                    hint = "write * for one of them"
                    raise StepError(f"'{text}' has the field {field[1]} twice", option=option, hint=hint)
                self.parts.append(_Part(field=field[1], form=field[2] or ""))
            elif token in "*?":
                self.parts.append(_Part(form=token))
            elif token in ("{{", "}}") or token[0] not in "{}":
                self.parts.append(_Part(token[0] if token in ("{{", "}}") else token))
            else:
                hint = (
                    "write {seed}, or {seed:d} for a whole number; {{ and }} stand for the braces themselves"
                )
                raise StepError(f"'{token}' in '{text}' is not a field", option=option, hint=hint)
        if len(self.parts) > MAX_PATTERN_PARTS:
            raise StepError(f"'{text}' has over {MAX_PATTERN_PARTS} parts (MAX_PATTERN_PARTS)", option=option)

    @property
    def forms(self) -> dict[str, str]:
        return {part.field: part.form for part in self.parts if part.field}

    @property
    def fixed(self) -> str | None:
        """The one name that fits, if there are no fields or wildcards."""
        return "".join(part.text for part in self.parts) if all(part.text for part in self.parts) else None

    def fit(self, name: str, known: Mapping[str, str] | None = None) -> Fit | None:
        """A field that is `known` from a folder above must have the same value again."""
        name, known = normalize("NFC", name), known or {}
        parts = [_Part(known[part.field]) if part.field in known else part for part in self.parts]
        if len(name) > LONGEST_NAME or not all(part.text in name for part in parts):
            return None
        cuts = count()

        @cache
        def best(index: int, at: int) -> list[tuple[int, tuple[str, ...]]]:
            """The two best ways to read the rest, each with its count of characters in numbers."""
            if index == len(parts):
                return [(0, ())] if at == len(name) else []
            part, ways = parts[index], dict[tuple[str, ...], int]()
            for end in _ends(parts, index, name, at):
                if next(cuts) > MAX_PATTERN_CUTS:
                    message = f"'{self.text}' can cut '{name[:40]}' in too many ways (MAX_PATTERN_CUTS)"
                    raise StepError(message, option=self.option, hint="put text such as _ between its fields")
                if rest := best(index + 1, end):
                    value = name[at:end]
                    gain = (
                        len(value) if part.field and part.form != "s" and _FORMS["g"].fullmatch(value) else 0
                    )
                    for score, values in rest:
                        ways.setdefault((value, *values) if part.field else values, score + gain)
            return sorted(((score, values) for values, score in ways.items()), key=lambda way: -way[0])[:2]

        if not (ways := best(0, 0)):
            return None
        names = [part.field for part in parts if part.field]
        first, *others = (
            {**known, **dict(zip(names, values))} for score, values in ways if score == ways[0][0]
        )
        return Fit(first, others[0] if others else None)


def _ends(parts: Sequence[_Part], index: int, name: str, at: int) -> Iterator[int]:
    """Where a part that starts at `at` may end, the longest first."""
    part, following = parts[index], parts[index + 1] if index + 1 < len(parts) else None
    if part.text or part.form == "?":
        if name.startswith(part.text, at) and at < len(name):
            yield at + (len(part.text) or 1)
        return
    least = at if part.form == "*" else at + 1
    for end in range(len(name), least - 1, -1) if following else range(max(least, len(name)), len(name) + 1):
        if following and following.text and not name.startswith(following.text, end):
            continue
        # With no text between two fields, a number is not cut in two.
        inside = 0 < end < len(name) and re.fullmatch(r"\d[\d.]|\.\d", name[end - 1 : end + 1])
        if inside and following and not following.text and following.form != "?":
            continue
        if part.form not in _FORMS or _FORMS[part.form].fullmatch(name, at, end):
            yield end


def typed(texts: Sequence[str | None], form: str) -> list[Any]:
    """A field's values: numbers if all are, unless that would make one value of two, as of 1.1 and 1.10."""
    written = {text for text in texts if text is not None}
    if form == "s" or not all(map(is_numeral, written)):
        return list(texts)
    numbers = {text: int(text) if _FORMS["d"].fullmatch(text) else float(text) for text in written}
    distinct = len(set(numbers.values())) == len(numbers) and all(map(math.isfinite, numbers.values()))
    return [None if text is None else numbers[text] for text in texts] if distinct or form else list(texts)


def is_numeral(text: str) -> bool:
    return bool(_FORMS["g"].fullmatch(text))
