"""Finds the fenced blocks of a page, and reads the options that follow a fence or an image."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ....grammar.diagnostics import error, suggest
from ..embedding import ALIGNMENTS

OPTIONS = ("file", "caption", "name", "alt", "align", "class", "width", "view", "params", "interactive")

_OPENING = re.compile(r"(?P<prefix>[ \t>]*)(?P<marks>`{3,}|~{3,})(?P<info>.*)")
_LANGUAGE = re.compile(r"\s*(?P<brace>\{\s*)?\.?(?P<language>[\w#+.-]*)")
_OPTION = re.compile(
    r"""\s*(?:(?P<mark>[#.])(?P<word>\S+)
    |(?P<key>[\w-]+)=(?:"(?P<double>(?:\\.|[^"\\])*)"|'(?P<single>[^']*)'|(?P<bare>[^\s"']\S*)))(?=\s|$)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Fence:
    start: int
    """The index of its first line."""
    lines: tuple[str, ...]
    """With both fences, and without `prefix`."""
    prefix: str
    """The indentation and quote marks of the list, admonition or quote that it stands in."""
    language: str
    options: str
    closed: bool = True

    @property
    def end(self) -> int:
        return self.start + len(self.lines)

    @property
    def content(self) -> str:
        return "\n".join(self.lines[1:-1])


def fences(lines: Sequence[str]) -> Iterator[Fence]:
    """Only the outermost: a fence inside another is that one's text."""
    index = 0
    while index < len(lines):
        opening = _OPENING.match(lines[index])
        fence = _fence(lines, index, opening) if opening else None
        if fence:
            yield fence
        index = fence.end if fence else index + 1


def _fence(lines: Sequence[str], start: int, opening: re.Match[str]) -> Fence | None:
    prefix, marks, info = opening["prefix"], opening["marks"], opening["info"].rstrip()
    head = _LANGUAGE.match(info)
    if head is None or info.endswith(marks):  # ```this``` is a code span.
        return None
    options = ("{" if head["brace"] else "") + info[head.end() :]
    own = [lines[start][len(prefix) :]]
    for line in lines[start + 1 :]:
        if not line.startswith(prefix) and line.strip() != prefix.strip():
            break
        own.append(line[len(prefix) :].rstrip("\r"))
        # Unlike CommonMark, Python-Markdown closes a fence only with the very same marks.
        if own[-1].rstrip() == marks:
            return Fence(start, tuple(own), prefix, head["language"], options)
    return Fence(start, (own[0],), prefix, head["language"], options, closed=False)


def read_options(text: str) -> dict[str, str]:
    """`key="value"`, `#name` and `.class`, with or without braces around them. Raises Invalid."""
    text = text.strip()
    if text.startswith("{") and text.endswith("}"):
        text = text[1:-1].removeprefix(":").strip()
    options, position = dict[str, str](), 0
    while position < len(text):
        found = _OPTION.match(text, position)
        if not found:
            hint = 'write options as in: file="figures/net.nfig" caption="Our network"'
            raise error(f"expected an option at '{text[position:].strip()}'", hint=hint)
        position = found.end()
        key = found["key"] or {"#": "name", ".": "class"}[found["mark"]]
        value = (
            found["word"] or found["single"] or found["bare"] or (found["double"] or "").replace('\\"', '"')
        )
        if key in options and key != "class":
            raise error(f"the option '{key}' is given twice")
        options[key] = f"{options[key]} {value}" if key in options else value
    return options


def check_options(options: dict[str, str]) -> None:
    """Raises Invalid."""
    for key in options:
        if key not in OPTIONS:
            raise error(f"a figure has no option '{key}'", hint=suggest(key, OPTIONS, "options"))
    if options.get("interactive", "true") not in ("true", "false"):
        raise error(f"'interactive' is true or false, not '{options['interactive']}'")
    if (align := options.get("align", "center")) not in ALIGNMENTS:
        raise error(f"'{align}' is not an alignment", hint=suggest(align, ALIGNMENTS, "alignments"))


def line_of(source: Sequence[str], block: Sequence[str], guess: int) -> int:
    """The line of `source` nearest to `guess` where `block` starts, counted from 1.

    Front matter, snippets and other plugins move a page's lines before Markdown sees them.
    """
    wanted = [line.strip() for line in block]

    def starts_at(index: int) -> bool:
        lines = source[index : index + len(wanted)]
        return len(lines) == len(wanted) and all(part in line for part, line in zip(wanted, lines))

    if guess > 0 and starts_at(guess - 1):
        return guess
    found = [index + 1 for index in range(len(source)) if starts_at(index)]
    return min(found, key=lambda line: abs(line - guess), default=max(guess, 1))
