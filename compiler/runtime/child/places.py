"""Places in the user's own code: where it raised, crashed or hung."""

from __future__ import annotations

import linecache
import re
import traceback
from itertools import islice
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from .reads import is_users

_DUMP = re.compile(r"^(Fatal Python error: |Stack \(most recent call first\))", re.MULTILINE)
_DUMPED_FRAME = re.compile(r'^  File "(.+)", line (\d+) in ', re.MULTILINE)


class Place(NamedTuple):
    """A stretch of one line. Lines and columns count from 1, and the end is exclusive."""

    file: str
    line: int
    column: int
    end_column: int
    text: str
    """The whole line, as it was when the code ran."""

    @property
    def mention(self) -> str:
        """How a message names it."""
        return f"({Path(self.file).name}, line {self.line})"


def _on_line(file: str, line: int, start: int | None = None, end: int | None = None) -> Place:
    """Python counts these columns from 0, in bytes of UTF-8."""
    linecache.checkcache(file)
    text = linecache.getline(file, line).rstrip()

    def column(offset: int) -> int:
        return len(text.encode()[:offset].decode(errors="ignore")) + 1

    first = len(text) - len(text.lstrip()) + 1 if start is None else column(start)
    return Place(file, line, first, len(text) + 1 if end is None else column(end), text)


def of_instruction(code: CodeType, offset: int) -> Place:
    """`offset` is a frame's `f_lasti`."""
    line, last_line, start, end = next(islice(code.co_positions(), offset // 2, None))
    return _on_line(code.co_filename, line or code.co_firstlineno, start, end if line == last_line else None)


def raised_at(error: BaseException) -> Place | None:
    """The innermost place in the user's own code that an exception passed."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno and is_users(error.filename):
        place, column = _on_line(error.filename, error.lineno), max(1, error.offset or 1)
        end = error.end_offset if error.end_lineno == error.lineno else None
        return place._replace(column=column, end_column=max(column + 1, end or 0))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(frame.filename)]
    # Compiled extensions name source files that are not on this machine.
    frame = next((each for each in reversed(frames) if each.line), None)
    if frame is None or frame.lineno is None:
        return None
    end = frame.end_colno if frame.end_lineno == frame.lineno else None
    return _on_line(frame.filename, frame.lineno, frame.colno, end)


def split_dump(output: str) -> tuple[str, Place | None]:
    """What a process printed before `faulthandler` dumped its stack, and where that says it was."""
    if not (dumps := list(_DUMP.finditer(output))):
        return output, None
    start = next((dump for dump in dumps if dump[1].startswith("Fatal")), dumps[0]).start()
    for escaped, line in _DUMPED_FRAME.findall(output, start):
        # It escapes all but ASCII, and leaves Windows's backslashes as they are.
        unescaped = re.sub(r"\\(x\w{2}|u\w{4}|U\w{8})", _character, escaped)
        for file in (escaped, unescaped):
            if is_users(file) and Path(file).is_file():
                return output[:start], _on_line(file, int(line))
    return output[:start], None


def _character(escape: re.Match[str]) -> str:
    return escape[0].encode().decode("unicode_escape", errors="ignore")
