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
class CodeLine:
    """The line of a model's code at which a step failed."""

    span: Span
    text: str
    at_fault: bool = True
    """False if the spec gave it something that it cannot take."""


@dataclass(frozen=True)
class Diagnostic:
    severity: Literal["error", "warning"]
    message: str
    span: Span | None = None
    hint: str | None = None
    code: CodeLine | None = None
    """`span` is then the place in the spec that ran it."""


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """A hint that names the choice nearest to `word`, if one is near. It never names `word` itself."""
    by_lower = {choice.lower(): choice for choice in choices if choice != word}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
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


def describe(diagnostic: Diagnostic, texts: Mapping[str, str], *, spec_first: bool = False) -> str:
    """`file:line:column: error: cause`, the source line if `texts` has the file, and the hint.

    An error in a model's code opens with its place there, unless `spec_first`.
    """
    span, code = diagnostic.span, diagnostic.code
    said = f"{diagnostic.severity}: {diagnostic.message}"
    if code and code.at_fault and not spec_first:
        lines = [f"{_place(code.span)}: {said}", *marked(code.span, code.text)]
        if span:
            lines.append(f"  the spec runs it at {_place(span)}")
    else:
        lines = [f"{_place(span) if span else 'netfig'}: {said}", *excerpt(span, texts)]
        if code:
            lines += [f"  it failed at {_place(code.span)}", *marked(code.span, code.text)]
    if diagnostic.hint:
        lines.append(f"  hint: {diagnostic.hint}")
    return "\n".join(lines)


def _place(span: Span) -> str:
    return f"{span.file}:{span.line}:{span.column}"


def excerpt(span: Span | None, texts: Mapping[str, str]) -> list[str]:
    # What is wrong with a file as a whole is not the fault of its first line.
    if span is None or span.file not in texts or span == Span(span.file):
        return []
    return marked(span, "".join(texts[span.file].split("\n")[span.line - 1 : span.line]))


def marked(span: Span, line: str, room: int = 160) -> list[str]:
    """A span's first line with marks under it, both indented."""
    line = line.rstrip()
    if not line:
        return []
    start = span.column - 1
    end = span.end_column - 1 if span.end_line == span.line else len(line)
    left = max(0, start - room // 2) if len(line) > room else 0
    # A tab would move the marks, and a control character could drive the terminal.
    shown = "".join(char if char.isprintable() else " " for char in line[left : left + room])
    marks = "^" * max(1, min(end, left + room) - start)
    return [f"    {shown}", f"    {' ' * (start - left)}{marks}"]
