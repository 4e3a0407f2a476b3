"""Small changes to a view's options in the text of its spec. Every comment stays, and so does the layout."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from ...grammar.tokens import tokenize
from .spelling import as_key, entry, spelled
from .written import Item, Node, Refused, masked, read_call, read_yaml

Way = Sequence[str | int]
WIDTH = 100
"""A line that an addition would make longer is broken before it."""


class Options:
    """The options of one view. A way leads to an option, or to an item inside one."""

    def __init__(self, text: str, dsl: bool, view: str, callee: tuple[int, str]) -> None:
        """`callee` is the offset and the name of the view's operator."""
        self._around: Callable[[str], str] = lambda text: text
        self.text, self.dsl, self._wraps = text, dsl, True
        at, name = callee
        if not dsl:
            if re.search("^[ -]*\xa0", text, re.MULTILINE):
                raise Refused(
                    "this spec is indented with no-break spaces; replace them with plain ones first"
                )
            document = read_yaml(text)
            views = document.get("views")
            own = views and views.value.get(view)
            holder = next((n for n in document.scalars() if n.start <= at < n.end), None)
            if own and own.value.kind == "map" and (not holder or holder.value == name):
                self._root: Callable[[], Node] = lambda: _at(read_yaml(self.text), ("views", view))
                return
            if not holder or (views and any(_is_type(holder, each.value) for each in views.value.items)):
                raise Refused(f"the view '{view}' takes its options from another; edit that one")
            at = self._enter(holder, at, name)
        opening = self._opening(at + len(name))
        self._root = lambda: read_call(self.text, opening)

    @property
    def result(self) -> str:
        return self._around(self.text)

    def _enter(self, scalar: Node, at: int, name: str) -> int:
        """Go on with the pipeline that a YAML string holds. Gives the operator's offset in it."""
        whole, self.dsl = self.text, True
        start, end = scalar.start, scalar.end
        raw, quote = whole[start:end], lambda text: text
        if scalar.style in ("|", ">"):
            start = whole.index("\n", start)
            self.text, self._wraps = whole[start:end], scalar.style == "|"
        elif scalar.style == '"' and (re.search(r'\\[^"\\]', raw) or raw[0] != '"'):
            self.text, self._wraps = scalar.value, False
            quote = lambda text: json.dumps(text, ensure_ascii=False)  # noqa: E731
        else:
            # Its line ends stay. Single quotes spare the strings inside any escapes.
            start = whole.index(scalar.style, start)
            inner = whole[start + 1 : end - 1] if scalar.style else raw
            escape = {"'": "'(')", '"': r"\\(.)"}.get(scalar.style)
            self.text, self._wraps = re.sub(escape, r"\1", inner) if escape else inner, False
            quote = lambda text: "'" + text.replace("'", "''") + "'"  # noqa: E731
        self._around = lambda text: whole[:start] + quote(text) + whole[end:]
        return [found.start() for found in re.finditer(name, self.text)][whole.count(name, start, at)]

    def _opening(self, after: int) -> int:
        following = tokenize(self.text[after:], after)
        if following and following[0].text == "(":
            return following[0].start
        self.text = f"{self.text[:after]}(){self.text[after:]}"
        return after

    def node(self, way: Way) -> Node | None:
        node = self._root()
        for key in way:
            if (item := node.get(key)) is None:
                return None
            node = item.value
        return node

    def source(self, way: Way) -> str:
        node = _at(self._root(), way)
        return spelled(node.value, self.dsl) if self._needs_quotes(node) else self.text[node.start : node.end]

    def _needs_quotes(self, node: Node) -> bool:
        """In brackets, YAML reads a plain or a block string in another way."""
        is_word = re.fullmatch(r"[\w.]+", self.text[node.start : node.end])
        return not self.dsl and node.kind == "scalar" and node.style not in ("'", '"') and not is_word

    def put(self, way: Way, value: Any) -> None:
        """Set a key of a map, or replace an item of a list."""
        *before, key = way
        if old := self.node(way):
            item = _at(self._root(), before).get(key)
            if old.block and item and item.key:
                self._replace(item.key.end, old.end, f": {spelled(value, self.dsl)}")
            else:
                self._replace(old.start, old.end, " " * (old.start == old.end) + spelled(value, self.dsl))
        elif (parent := self.node(before)) and parent.kind == "map":
            self._add(parent, entry(str(key), value, self.dsl))
        else:
            self.put(before, {key: value})

    def append(self, option: str, value: Any) -> None:
        """To a list. A lone value becomes one."""
        node = self.node([option])
        if node is None or (node.kind == "scalar" and node.value in ("", "null", "None", "~")):
            self.put([option], [value])
        elif node.kind == "list":
            self._add(node, spelled(value, self.dsl))
        elif node.block:
            raise Refused(f"write `{option}` as a list first")
        else:
            self._replace(node.start, node.end, f"[{self.source([option])}, {spelled(value, self.dsl)}]")

    def rekey(self, way: Way, key: str) -> None:
        item = _at(self._root(), way[:-1]).get(way[-1])
        assert item and item.key
        self._replace(item.key.start, item.key.end, as_key(key, self.dsl))

    def remove(self, way: Way) -> None:
        """An option goes with its last item."""
        parent = _at(self._root(), way[:-1])
        if way[1:] and not parent.items[1:]:
            return self.remove(way[:-1])
        item = parent.get(way[-1])
        assert item
        start, end, plain = self._start(parent, item), item.end, masked(self.text, self.dsl)
        comments = self._comments(start, end)
        if not parent.block and (comma := _comma_after(plain, end)) is not None:
            self.text, plain = (own[:comma] + own[comma + 1 :] for own in (self.text, plain))
            end = len(plain) - len(plain[end:].lstrip(" ")) if "\n" not in plain[end:comma] else end
        elif not parent.block and (index := parent.items.index(item)):
            comma = _comma_after(plain, parent.items[index - 1].end)
            assert comma is not None
            self.text, start, end = self.text[:comma] + self.text[comma + 1 :], start - 1, end - 1
        before, after = self.text[self._line_start(start) : start], self.text[end : self._line_end(end)]
        if comments:
            indent = self._indent(start)
            new = "".join(f"{own}\n{indent}" for own in comments)
            self.text = self.text[:start] + " " * bool(before[-1:].strip()) + new + self.text[end:]
            start = end = len(self.text) - len(self.text[start:].lstrip(" ").removeprefix(new))
            before, after = indent, self.text[end : self._line_end(end)]
        if not (before + after).strip():
            start, end = self._line_start(start) - 1, self._line_end(end)
        elif not before.strip():
            end += len(after) - len(after.lstrip())
        elif not after.strip() or after.lstrip()[0] in ")]}":
            start -= len(before) - len(before.rstrip())
        self.text = self.text[:start] + self.text[end:]
        return None

    def _start(self, parent: Node, item: Item) -> int:
        """With its dash, in an indented list."""
        if not parent.block or parent.kind != "list":
            return item.start
        return masked(self.text, False).rindex("-", 0, item.start)

    def _add(self, node: Node, new: str) -> None:
        if not node.items:
            self.text = self.text[: node.start + 1] + new + self.text[node.start + 1 :]
            return
        last = node.items[-1]
        line_end = self._line_end(last.end)
        if node.block:
            start = self._start(node, last)
            lead = " " * (start - self._line_start(start)) + "- " * (node.kind == "list")
            self.text = f"{self.text[:line_end]}\n{lead}{new}{self.text[line_end:]}"
            return
        comma = _comma_after(masked(self.text, self.dsl), last.end)
        # The line of the last item that starts one shows how far items are indented.
        leading = [
            own for own in node.items if not self.text[self._line_start(own.start) : own.start].strip()
        ]
        indent = self._indent(leading[-1].start) if leading else f"{self._indent(node.start)}  "
        if node.end > line_end and (comma is None or comma < line_end) and leading:
            rest, ending = self.text[last.end : line_end], "," * (comma is not None)
            added = f"{',' * (comma is None)}{rest}\n{indent}{new}{ending}"
            self.text = self.text[: last.end] + added + self.text[line_end:]
            return
        is_long = line_end - self._line_start(last.end) + len(new) + 2 > WIDTH
        gap = f"\n{indent}" if self._wraps and (is_long or len(leading) == len(node.items) > 1) else " "
        self.text = f"{self.text[: last.end]},{gap}{new}{self.text[last.end :]}"

    def _replace(self, start: int, end: int, new: str) -> None:
        kept = "".join(f"  {own}\n{self._indent(start)}  " for own in self._comments(start, end))
        rest = self.text[end:]
        if kept and not rest.partition("\n")[0].strip():
            kept = kept.rstrip()
        self.text = self.text[:start] + new + kept + rest

    def _comments(self, start: int, end: int) -> list[str]:
        found = re.compile("#+").finditer(masked(self.text, self.dsl), start, end) if "#" in self.text else ()
        return [self.text[own.start() : own.end()] for own in found]

    def _line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def _line_end(self, at: int) -> int:
        return f"{self.text}\n".index("\n", at)

    def _indent(self, at: int) -> str:
        line = self.text[self._line_start(at) : self._line_end(at)]
        return line[: len(line) - len(line.lstrip())]


def _at(node: Node, way: Way) -> Node:
    for key in way:
        item = node.get(key)
        assert item, way
        node = item.value
    return node


def _is_type(scalar: Node, view: Node) -> bool:
    item = view.get("type")
    return item is not None and item.value is scalar


def _comma_after(plain: str, at: int) -> int | None:
    found = re.compile(r"[\s#]*,").match(plain, at)
    return found.end() - 1 if found else None
