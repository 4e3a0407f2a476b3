"""The Spec that both spellings give: definitions, and the expressions inside them.

Spans take no part in equality. They are None for what came from the command line or from Python.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from .diagnostics import Span, error

VERSION = 1
STEP_KINDS = ("network", "source", "analysis", "view")
KINDS = ("param", "theme", "block", *STEP_KINDS)


@dataclass(frozen=True)
class Expr:
    span: Span | None = field(compare=False, repr=False)


@dataclass(frozen=True)
class Constant(Expr):
    """A quantity such as 3.3in is a string."""

    value: bool | int | float | str | None


@dataclass(frozen=True)
class Name(Expr):
    """A bare word: what it names, if it names something that fits there, and otherwise a string."""

    id: str


@dataclass(frozen=True)
class Template(Expr):
    """A string with `${...}` in it."""

    parts: tuple[Expr, ...]


@dataclass(frozen=True)
class Items(Expr):
    items: tuple[Expr, ...]


@dataclass(frozen=True)
class Entry:
    """`key: value` in a record or a call. Its span is the key's."""

    span: Span | None = field(compare=False, repr=False)
    key: str
    value: Expr


@dataclass(frozen=True)
class Record(Expr):
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Call(Expr):
    """Of a function, an operator, a layer or a block."""

    callee: Name
    args: tuple[Expr, ...] = ()
    entries: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class Operation(Expr):
    """`op` is the symbol. `a if c else b` is ("if", c, a, b) and `a[i]` is ("[]", a, i)."""

    op: str
    operands: tuple[Expr, ...]
    word: str | None = None
    """The whole text, where it could also be one hyphenated word: `hue-gap`."""


@dataclass(frozen=True)
class Loop(Expr):
    """`body for variable in values`"""

    body: Expr
    variable: str
    values: Expr


@dataclass(frozen=True)
class Pipe(Expr):
    """`a | b | c`"""

    stages: tuple[Expr, ...]


@dataclass(frozen=True)
class Chain(Expr):
    """`a -> b -> c`"""

    stages: tuple[Expr, ...]


@dataclass(frozen=True)
class Named(Expr):
    """`value as name`, or the line `name = value`."""

    value: Expr
    name: Name


@dataclass(frozen=True)
class Body(Expr):
    """The lines of a network or a block."""

    lines: tuple[Expr, ...]


@dataclass(frozen=True)
class Parameter:
    name: Name
    default: Expr | None = None


@dataclass(frozen=True)
class Definition:
    kind: str
    """One of `KINDS`."""
    name: Name
    value: Expr
    parameters: tuple[Parameter, ...] = ()


@dataclass(frozen=True)
class Spec:
    file: str = field(compare=False)
    imports: tuple[Constant, ...] = ()
    definitions: tuple[Definition, ...] = ()


def check_version(value: object, span: Span | None) -> None:
    if isinstance(value, str) and value.isdecimal() and len(value) < 10:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 1:
        raise error("the language version must be a whole number", span, f"write: netfig: {VERSION}")
    if value > VERSION:
        raise error(
            f"this spec is in version {value} of the language, and this netfig reads version {VERSION}",
            span,
            "it needs a newer netfig: pip install --upgrade netfig",
        )


def word_of(expr: Expr) -> str | None:
    """The text of a bare word, hyphenated or not."""
    return expr.id if isinstance(expr, Name) else expr.word if isinstance(expr, Operation) else None


def walk(node: object) -> Iterator[Expr]:
    """An expression and all those inside it, in the order of its fields."""
    if isinstance(node, Expr):
        yield node
    if isinstance(node, Expr | Entry | tuple):
        for child in node if isinstance(node, tuple) else vars(node).values():
            yield from walk(child)
