"""Finds what a reader of the manual would copy: its fences, and the commands and steps between them."""

import re
from dataclasses import dataclass
from pathlib import Path

from netfig.compiler.registry import OPERATORS
from netfig.frontends.docs.mkdocs.fences import fences

REPOSITORY = Path(__file__).parents[2]
PAGES = [
    path for each in ("README.md", "docs/**/*.md", "editors/*/*.md") for path in sorted(REPOSITORY.glob(each))
]

_PROGRAMS = r"netfig \w+|sphinx-build -\w|python3?|pip|pytest|make|latexmk|npm|dask|code|git|cd|ssh|\S*mkdocs"
_COMMAND = re.compile(rf"`((?:{_PROGRAMS}) [^`]+|\.ci/\w+)`")
"""`netfig init` with nothing after it is the name of a command."""
_STEP = re.compile(r"`((\w+)\([^`]*\))`")
_PIPELINE = re.compile(r"`(\w+ \| (\w+)\([^`]*\))`")
_EXAMPLES = ("| analysis | example |", "| to | write |")
"""The headings of tables whose rows show steps."""
_SAVED = re.compile(r"\bSave\b[^`]*\sas\s`([^`]+)`")


@dataclass(frozen=True)
class Snippet:
    page: Path
    line: int
    language: str
    text: str
    file: str | None = None
    """The name under which the paragraph before it says to save it."""


def snippets(page):
    """In the order of use: a paragraph's commands come after the fence that it says to save."""
    lines, done, found = page.read_text("utf-8").split("\n"), 0, []
    for fence in fences(lines):
        lead = "\n".join(lines[done : fence.start]).strip().rpartition("\n\n")[2]
        saved = _SAVED.search(lead)
        block = Snippet(page, fence.start + 1, fence.language, fence.content + "\n", saved and saved[1])
        commands = _inline(page, lines, done, fence.start)
        later = [each for each in commands if saved and saved[1] in each.text]
        found += [*(each for each in commands if each not in later), block, *later]
        done = fence.end
    return found + _inline(page, lines, done, len(lines))


def _inline(page, lines, start, end):
    found, examples = [], False
    for number, line in enumerate(lines[start:end], start + 1):
        examples = line in _EXAMPLES or (examples and line.startswith("|"))
        found += [Snippet(page, number, "sh", command) for command in _COMMAND.findall(line)]
        steps = (_STEP if examples else _PIPELINE).findall(line)
        found += [Snippet(page, number, "step", step) for step, name in steps if name in OPERATORS]
    return found
