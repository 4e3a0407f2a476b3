"""A view's options as they are written: lists, maps and values with their offsets, in either spelling."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import yaml

from ...grammar.expressions import parse_expression
from ...grammar.spec import Constant
from ...grammar.tokens import Token, tokenize


class Refused(Exception):
    """Its text is for the user."""


@dataclass
class Node:
    kind: Literal["scalar", "list", "map", "computed"]
    start: int
    end: int
    items: list[Item] = field(default_factory=list)
    block: bool = False
    """In YAML's indented style, with no brackets."""
    value: str = ""
    """What a scalar says, without its quotes."""
    style: str = ""
    """A YAML scalar's quote, `|` or `>`."""

    def get(self, key: str | int) -> Item | None:
        if isinstance(key, int):
            return self.items[key] if key < len(self.items) else None
        return next((item for item in self.items if item.key and item.key.value == key), None)

    def scalars(self) -> Iterator[Node]:
        if self.kind == "scalar":
            yield self
        for item in self.items:
            yield from item.key.scalars() if item.key else ()
            yield from item.value.scalars()


@dataclass
class Item:
    key: Node | None
    value: Node

    @property
    def start(self) -> int:
        return (self.key or self.value).start

    @property
    def end(self) -> int:
        return self.value.end


def read_call(text: str, opening: int) -> Node:
    """The arguments in the bracket at this offset, as a map."""
    tokens = [own for own in tokenize(text[opening:], opening) if own.kind not in ("COMMENT", "NEWLINE")]
    return _bracket(tokens[: _closing(tokens) + 1])


def _closing(tokens: Sequence[Token]) -> int:
    depth = 0
    return next(at for at, token in enumerate(tokens) if not (depth := depth + token.nesting))


def _bracket(tokens: Sequence[Token]) -> Node:
    node = Node("list" if tokens[0].text == "[" else "map", tokens[0].start, tokens[-1].end)
    runs: list[list[Token]] = [[]]
    depth = 0
    for token in tokens[1:-1]:
        depth += token.nesting
        if not depth and token.text == "for" and token.kind == "KEYWORD":
            return Node("computed", node.start, node.end)
        if not depth and token.text == ",":
            runs.append([])
        else:
            runs[-1].append(token)
    for run in filter(None, runs):
        is_keyed = run[1:] and run[1].text == ":"
        node.items.append(Item(_value(run[:1]), _value(run[2:])) if is_keyed else Item(None, _value(run)))
    return node


def _value(tokens: Sequence[Token]) -> Node:
    first = tokens[0]
    if first.text in ("[", "{") and _closing(tokens) == len(tokens) - 1:
        return _bracket(tokens)
    if tokens[1:] and not re.fullmatch(r"\w+(-\w+)+", "".join(own.text for own in tokens)):
        return Node("computed", first.start, tokens[-1].end)
    value = "".join(own.text for own in tokens)
    if first.kind == "STRING":
        read = parse_expression(value) if "${" not in value else None
        value = str(read.value) if isinstance(read, Constant) else value[1:-1]
    return Node("scalar", first.start, tokens[-1].end, value=value)


@lru_cache(maxsize=2)
def read_yaml(text: str) -> Node:
    """From events, since a composed document no longer shows where an alias stood."""
    events: Iterator[Any] = iter(yaml.parse(text, yaml.BaseLoader))

    def node(event: Any) -> Node:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.ScalarEvent):
            end = start + len(text[start:end].rstrip())
            return Node("scalar", start, end, value=event.value, style=event.style or "")
        if isinstance(event, yaml.AliasEvent):
            return Node("computed", start, end)
        inner = []
        while not isinstance(last := next(events), yaml.CollectionEndEvent):
            inner.append(node(last))
        is_map = isinstance(event, yaml.MappingStartEvent)
        items = list(map(Item, inner[::2], inner[1::2])) if is_map else [Item(None, own) for own in inner]
        # A flow collection starts at its bracket, after any anchor.
        closing: Any = last.end_mark
        start, end = (end - 1, closing.index) if event.flow_style else (items[0].start, items[-1].end)
        is_bare_pair = event.flow_style and text[start] not in "[{"
        kind: Any = "computed" if is_bare_pair else "map" if is_map else "list"
        return Node(kind, items[0].start if is_bare_pair else start, end, items, block=not event.flow_style)

    return node(next(event for event in events if isinstance(event, yaml.NodeEvent)))


def masked(text: str, dsl: bool) -> str:
    """With `_` for its strings and `#` for its comments, so that commas and dashes are the syntax's."""
    if dsl:
        spans = [(own.start, own.end) for own in tokenize(text) if own.kind == "STRING"]
    else:
        scalars = read_yaml(text).scalars()
        spans = [(text.find("\n", n.start) if n.style in ("|", ">") else n.start, n.end) for n in scalars]
    chars = list(text)
    for start, end in (span for span in spans if 0 <= span[0] < span[1]):
        chars[start:end] = "_" * (end - start)
    return re.sub("#.*", lambda found: "#" * len(found[0]), "".join(chars))
