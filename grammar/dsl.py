"""Reads the DSL spelling, `.nfig`."""

from __future__ import annotations

import re
from itertools import pairwise

from lark import Token, Tree

from . import spec as s
from .diagnostics import Diagnostic, Invalid, did_you_mean, error
from .expressions import Builder, parse_number
from .parser import Locate, check_size, locator, parse, shifted, span_of

_OPENERS = (*s.KINDS, "import", "netfig")
_STATEMENT = re.compile(rf"^(?:{'|'.join(_OPENERS)})[ \t]+[\w\"']", re.MULTILINE)
_VERSION = re.compile(r"^netfig[ \t]*:?[ \t]*(\d{1,9})\b", re.MULTILINE)


def read_dsl(text: str, file: str) -> s.Spec:
    locate = locator(text, file)
    # First, because a newer language may not parse.
    if version := _VERSION.search(text):
        s.check_version(version[1], locate(*version.span(1)))
    check_size(text, locate)
    try:
        tree = parse(text, "file", locate)
    except Invalid as first:
        raise Invalid(*(_syntax_errors(text, locate) or first.diagnostics)) from None
    imports, definitions, problems = [], [], []
    for statement in tree.children:
        assert isinstance(statement, Tree)
        try:
            found = _statement(statement, Builder(text, locate))
        except Invalid as problem:
            problems += list(problem.diagnostics)
            continue
        if isinstance(found, s.Definition):
            definitions.append(found)
        elif found:
            imports.append(found)
    if problems:
        raise Invalid(*problems)
    return s.Spec(file, tuple(imports), tuple(definitions))


def _syntax_errors(text: str, locate: Locate) -> list[Diagnostic]:
    """Parses each statement alone, so that one mistake does not hide the next."""
    found: list[Diagnostic] = []
    for start, end in pairwise([0, *(match.start() for match in _STATEMENT.finditer(text)), len(text)]):
        try:
            parse(text[start:end], "file", shifted(locate, start))
        except Invalid as problem:
            found += problem.diagnostics
    return found


def _statement(tree: Tree[Token], builder: Builder) -> s.Definition | s.Constant | None:
    opener, *rest = tree.children
    assert isinstance(opener, Token)
    span = span_of(opener, builder.locate)
    forms = {"import": "use", "netfig": "version"}
    if opener not in _OPENERS:
        hint = did_you_mean(opener, _OPENERS) or f"a statement starts with one of: {', '.join(_OPENERS)}"
        raise error(f"'{opener}' does not start a statement", span, hint)
    if tree.data != forms.get(opener, "definition"):
        form = {"import": 'import "file.nfig"', "netfig": "netfig 1"}.get(opener, f"{opener} name = ...")
        raise error(f"this is not a complete '{opener}' statement", span, f"write: {form}")
    if isinstance(rest[0], Token):
        span = span_of(rest[0], builder.locate)
        if opener == "import":
            return s.Constant(span, rest[0][1:-1])
        s.check_version(parse_number(rest[0], span), span)
        return None
    (name, parameters), value = (builder.convert(part) for part in rest if isinstance(part, Tree))
    if parameters and opener != "block":
        raise error(
            f"a {opener} has no parameters", parameters[0].name.span, "declare one with: param name = value"
        )
    return s.Definition(str(opener), name, value, parameters)
