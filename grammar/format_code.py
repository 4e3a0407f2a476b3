"""Lays out the DSL, and the pipelines and layers inside YAML strings.

Only spaces, indents and blank lines change, and `=` after an option's name. Where lines break is the
author's choice, since it shows the stages of a network better than a rule could.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from . import spec as s
from .parser import Locate
from .tokens import CLOSERS, OPENERS, Token, continues, tokenize

INDENT = 2


@dataclass
class _Level:
    """The inside of a bracket, or the whole text."""

    indent: int
    holds_lines: bool


def format_code(
    text: str, values: Iterable[s.Expr], locate: Locate, *, lines: bool = True, colon: str = ": "
) -> str:
    """`values` are the expressions that were parsed from the text, with spans from `locate`.

    `lines` says that a line end closes a statement. `colon` is what follows an option's name.
    """
    tokens = tokenize(text)
    writer = _Writer(lines, colon, _hyphens(tokens, values, locate))
    for token in tokens:
        writer.take(token)
    return writer.finish()


def _hyphens(tokens: list[Token], values: Iterable[s.Expr], locate: Locate) -> set[int]:
    """Where a `-` is part of a word. With spaces around it, `hue-gap` would be a subtraction."""
    ends = set()
    for expr in (inner for value in values for inner in s.walk(value)):
        if isinstance(expr, s.Operation) and expr.word and (left := expr.operands[0].span):
            ends.add((left.end_line, left.end_column))
    signs = ((token.start, locate(token.start, token.end)) for token in tokens if token.text == "-")
    return {start for start, span in signs if span and (span.line, span.column) in ends}


class _Writer:
    def __init__(self, lines: bool, colon: str, hyphens: set[int]) -> None:
        self.colon, self.hyphens = colon, hyphens
        self.levels = [_Level(0, lines)]
        self.rows: list[str] = []
        self.indent = 0
        self.last: Token | None = None
        self.glued = False
        """The last token takes no space after it."""
        self.breaks = 0
        self.waiting: list[str] = []
        """Comments on lines of their own, and "" for blank lines. They take the indent of what follows."""

    def take(self, token: Token) -> None:
        if token.kind == "NEWLINE":
            self.breaks += 1
            if self.breaks == 2:
                self.waiting.append("")
            return
        if token.kind != "COMMENT":
            self._code(token)
        elif self.breaks or not self.rows:
            self.waiting.append(token.text.rstrip())
        else:
            self.rows[-1] += f"  {token.text.rstrip()}"
        self.breaks = 0

    def finish(self) -> str:
        self._flush(0, closing=True)
        return "".join(f"{row}\n" for row in self.rows)

    def _code(self, token: Token) -> None:
        last, level, text = self.last, self.levels[-1], token.text
        if self.breaks or last is None:
            self._new_row(token)
            if level.holds_lines and not continues(last, token):
                last = None
        after_value = last is not None and last.ends_value
        names_option = text in (":", "=") and len(self.levels) > 1 and not level.holds_lines
        if self.rows[-1].strip() and not (self.glued or names_option or self._clings(token, last)):
            self.rows[-1] += " "
        self.rows[-1] += self.colon.strip() if names_option else text
        holds_lines = text == "{" and last is not None and last.ends_heading
        self.glued = (
            (text in OPENERS and not holds_lines)
            or (text in ("-", "+") and not after_value)
            or (names_option and not self.colon.endswith(" "))
            or token.start in self.hyphens
        )
        if text in OPENERS:
            self.levels.append(_Level(self.indent + INDENT, holds_lines))
        elif text in CLOSERS:
            # What opens next on this row belongs to the row where this bracket opened.
            self.indent = min(self.indent, self.levels.pop().indent - INDENT)
        self.last = token

    def _clings(self, token: Token, last: Token | None) -> bool:
        if token.text == "}":
            return not self.levels[-1].holds_lines or (last is not None and last.text == "{")
        if token.text in ("(", "["):
            return last is not None and last.ends_value
        return token.text in (",", ";", ":", ")", "]") or token.start in self.hyphens

    def _new_row(self, token: Token) -> None:
        level, closing = self.levels[-1], token.text in CLOSERS
        if level.holds_lines or self.last is None:
            carried = continues(self.last, token)
        else:
            carried = self.last.text not in (",", *OPENERS) and token.text != "for"
        self.indent = level.indent + (-INDENT if closing else INDENT * carried)
        self._flush(level.indent if closing else self.indent, closing)
        self.rows.append(" " * self.indent)

    def _flush(self, indent: int, closing: bool) -> None:
        if self.waiting[:1] == [""] and (self.last is None or self.last.text in OPENERS):
            del self.waiting[0]
        if self.waiting[-1:] == [""] and closing:
            del self.waiting[-1]
        self.rows += [" " * indent + row if row else "" for row in self.waiting]
        self.waiting = []
