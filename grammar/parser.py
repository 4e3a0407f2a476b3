"""Runs Lark over a text, and says in plain words what is wrong with one that does not parse."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import lark
from lark import Lark, Token, Tree

from .diagnostics import Invalid, Span, error
from .limits import MAX_NESTING, MAX_VALUES
from .spec import KINDS
from .tokens import JOINERS, RESERVED

Locate = Callable[[int, int], Span | None]
"""From two offsets in a parsed text to their place in its file."""

GRAMMAR = Path(__file__).with_name("netfig.lark")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ROUGH_VALUE = re.compile(r'"[^"\n]*"|#.*|[\w.]+|[-+(\[{]')
_COLOR = re.compile(r" *(#[0-9a-fA-F]{6})\b")
_loaded: list[Lark] = []


def nowhere(start: int, end: int) -> None:
    """The Locate of a text that is in no file."""


def locator(text: str, file: str) -> Locate:
    starts = [0, *(found.end() for found in re.finditer("\n", text))]

    def place(offset: int) -> tuple[int, int]:
        line = bisect.bisect_right(starts, offset)
        return line, offset - starts[line - 1] + 1

    return lambda start, end: Span(file, *place(start), *place(end))


def shifted(locate: Locate, by: int) -> Locate:
    return lambda start, end: locate(start + by, end + by)


def tables() -> dict[str, Any]:
    """The parse tables as JSON. They take far longer to build than to load, so the compiler keeps them.

    Lark's own cache is a pickle in the shared temporary folder, which anyone could replace.
    """
    data, memo = _built().memo_serialize([lark.lexer.TerminalDef, lark.grammar.Rule])
    return {"data": data, "memo": memo}


def load_tables(saved: dict[str, Any]) -> None:
    def numbered(value: Any) -> Any:
        # JSON made strings of the numbers of states and rules. No table of those lies inside a list.
        if isinstance(value, dict):
            return {int(k) if k.isdigit() else k: numbered(v) for k, v in value.items()}
        return value

    _loaded[:] = [Lark.load(numbered(saved))]


def has_tables() -> bool:
    return bool(_loaded or _built.cache_info().currsize)


@cache
def _built() -> Lark:
    return Lark(
        GRAMMAR.read_text(encoding="utf-8"),
        parser="lalr",
        lexer="basic",
        start=["file", "body", "expression", "heading"],
        propagate_positions=True,
        maybe_placeholders=False,
    )


def too_many_values(span: Span | None) -> Invalid:
    message = f"this file has over {MAX_VALUES:,} values, counting repeats (MAX_VALUES)"
    return error(message, span, "keep large data in a file of its own, and read it with a source")


def check_size(text: str, locate: Locate) -> None:
    """A rough count, since parsing that many values would take a long time."""
    if excess := next(islice(_ROUGH_VALUE.finditer(text), MAX_VALUES, None), None):
        raise too_many_values(locate(*excess.span()))


def parse(text: str, start: str, locate: Locate) -> Tree[Token]:
    check_size(text, locate)
    parser = (_loaded[0] if _loaded else _built()).parse_interactive(text, start)
    try:
        tokens = list(parser.lexer_thread.lex(parser.parser_state))
    except lark.UnexpectedCharacters as problem:
        raise _bad_character(text, problem.pos_in_stream or 0, locate) from None
    brackets: list[Token] = []
    last = None
    try:
        for token in _significant(tokens, brackets, start in ("file", "body"), locate):
            parser.feed_token(token)
            last = token
        return parser.feed_eof(last)
    except lark.UnexpectedToken as problem:
        slip = _usual_slip(text, tokens, problem.token, start == "file", locate)
        raise slip or _bad_token(problem.token, last, problem.expected, brackets, locate) from None


def span_of(token: Token, locate: Locate) -> Span | None:
    return locate(token.start_pos or 0, token.end_pos or 0)


def _significant(tokens: list[Token], brackets: list[Token], lines: bool, locate: Locate) -> Iterator[Token]:
    """Drops the line ends inside brackets and beside `->` and `|`, and keeps `brackets` up to date."""
    counts_lines = [lines]
    previous = end = None
    for token, following in zip(tokens, [*tokens[1:], None]):
        if token == "\n":
            if counts_lines[-1] and previous not in (*JOINERS, "="):
                end = end or token
            continue
        if end and token not in JOINERS:
            yield end
        if token in RESERVED and following == ":":
            token = token.update(type="NAME")
        yield token
        if token in _CLOSERS:
            # Braces after a heading hold lines; anywhere else they hold a record.
            after_heading = previous is not None and (previous.type == "NAME" or previous == ")")
            counts_lines.append(token == "{" and after_heading)
            brackets.append(token)
            if len(brackets) > MAX_NESTING:
                message = f"brackets are nested more than {MAX_NESTING} deep (MAX_NESTING)"
                raise error(message, span_of(token, locate), "give the inner part a name of its own")
        elif token in _CLOSERS.values():
            counts_lines.pop()
            brackets.pop()
        previous, end = token, None


def _bad_character(text: str, at: int, locate: Locate) -> Invalid:
    char, span = text[at], locate(at, at + 1)
    if char in "\"'":
        return error("this string is never closed", span, f"end it with {char} on the same line")
    hint = "put text in quotes"
    if char in "“”‘’":
        hint = 'use straight quotes: "'
    elif char in "→–—":
        hint = "an arrow is written ->"
    elif text.startswith("```", at):
        hint = "remove the lines of Markdown's fence"
    elif char == "\\" and not text[:at].strip():
        hint = "in text, ${ opens an expression; a formula that starts with a brace is written $${"
    elif char == "$":
        hint = "outside a string, a parameter needs no $: write its name alone"
    return error(f"unexpected character {char!r}", span, hint)


def _usual_slip(text: str, tokens: list[Token], bad: Token, is_file: bool, locate: Locate) -> Invalid | None:
    """A habit from another language, which the parser notices only some way further on."""
    at = len(text) if bad.type == "$END" else bad.start_pos or 0
    before = [token for token in tokens if (token.start_pos or 0) < at]
    for token in before:
        if token in (":", "=", ",", "[") and (color := _COLOR.match(text, token.end_pos or 0)):
            hint = f'put it in quotes: "{color[1]}"'
            return error(f"{color[1]} starts a comment", locate(*color.span(1)), hint)
    if before[1:] and before[-1] == "in" and before[-2].type == "NUMBER":
        hint = f"a unit follows its number with no space: {before[-2]}in"
        return error("'in' stands apart from its number", span_of(before[-1], locate), hint)
    if bad == "//":
        return error("'//' does not start a comment", span_of(bad, locate), "a comment starts with #")
    line = text[text.rfind("\n", 0, at) + 1 : at].split()
    if not is_file or not line or bad not in ("=", "|", "->", "(", "-"):
        return None
    if line[1:] == [] and line[0] in KINDS:
        return error(f"this {line[0]} has no name", span_of(bad, locate), f"write: {line[0]} name = ...")
    if line[1:] == [] and line[0].isidentifier():
        hint = f"write: view name = ..., or start with one of: {', '.join(KINDS)}"
        return error(f"'{line[0]}' does not start a statement", span_of(before[-1], locate), hint)
    if bad == "-" and len(line) == 2 and line[0] in KINDS:
        return error("a name cannot have a '-' in it", span_of(bad, locate), "write _ in its place")
    return None


def _bad_token(
    token: Token, last: Token | None, expected: Iterable[str], brackets: list[Token], locate: Locate
) -> Invalid:
    expected = set(expected)
    if token.type == "$END" and brackets:
        opener = brackets[-1]
        return error(f"this '{opener}' is never closed", span_of(opener, locate), f"add '{_CLOSERS[opener]}'")
    if "NUMBER" in expected and "LSQB" in expected:
        wanted = "a value"
    elif "NAME" in expected:
        wanted = "a name"
    elif "PLUS" in expected:
        in_list = brackets and brackets[-1] != "{"
        wanted = f"',' or '{_CLOSERS[brackets[-1]]}'" if in_list else "',', '|', '->' or the end of the line"
    else:
        signs = {"EQUAL": "'='", "COLON": "':'", "NUMBER": "a number", "_END": "the end of the line"}
        wanted = " or ".join(text for name, text in signs.items() if name in expected) or "something else"
    if token.type in ("$END", "_END"):
        span = span_of(last, locate) if last else locate(0, 0)
        return error(f"expected {wanted} after '{last}'" if last else f"expected {wanted}", span)
    hint = None
    if token in RESERVED:
        hint = f"'{token}' is a word of the language; as text it needs quotes"
    elif token in (":", "/"):
        hint = "a path or a model's name needs quotes"
    elif last is not None and last.type == "NUMBER" and token.type == "NAME":
        hint = f"a unit follows its number with no space: {last}{token}"
    return error(f"expected {wanted}, not '{token}'", span_of(token, locate), hint)
