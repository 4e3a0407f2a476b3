"""Diagnostics are data: several are collected, and they are formatted last."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Span:
    """A stretch of a file. Lines and columns count from 1, and the end is exclusive."""

    file: str
    line: int = 1
    column: int = 1
    end_line: int = 1
    end_column: int = 1


@dataclass(frozen=True)
class Diagnostic:
    severity: Literal["error", "warning"]
    message: str
    span: Span | None = None
    hint: str | None = None


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    """A hint that names the choice nearest to `word`, if one is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f"did you mean '{by_lower[near[0]]}'?" if near else None


def suggest(word: str, choices: Iterable[str], what: str) -> str | None:
    """The nearest choice, or else all of them. `what` is their plural, such as "options"."""
    listed = list(choices)
    return did_you_mean(word, listed) or (f"the {what} are: {', '.join(listed)}" if listed else None)


class Invalid(Exception):
    """Bad input. With no diagnostics, it follows from an error that has been reported already."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(describe(diagnostic, {}) for diagnostic in self.diagnostics)


def error(message: str, span: Span | None = None, hint: str | None = None) -> Invalid:
    return Invalid(Diagnostic("error", message, span, hint))


def describe(diagnostic: Diagnostic, texts: Mapping[str, str]) -> str:
    """`file:line:column: error: cause`, the source line if `texts` has the file, and the hint."""
    span = diagnostic.span
    place = f"{span.file}:{span.line}:{span.column}" if span else "netfig"
    lines = [f"{place}: {diagnostic.severity}: {diagnostic.message}"]
    # What is wrong with a file as a whole is not the fault of its first line.
    if span and span.file in texts and span != Span(span.file):
        lines += _excerpt(span, texts[span.file])
    if diagnostic.hint:
        lines.append(f"  hint: {diagnostic.hint}")
    return "\n".join(lines)


def _excerpt(span: Span, text: str, room: int = 160) -> list[str]:
    line = "".join(text.split("\n")[span.line - 1 : span.line]).rstrip()
    if not line:
        return []
    start = span.column - 1
    end = span.end_column - 1 if span.end_line == span.line else len(line)
    left = max(0, start - room // 2) if len(line) > room else 0
    # A tab would move the marks, and a control character could drive the terminal.
    shown = "".join(char if char.isprintable() else " " for char in line[left : left + room])
    marks = "^" * max(1, min(end, left + room) - start)
    return [f"    {shown}", f"    {' ' * (start - left)}{marks}"]
