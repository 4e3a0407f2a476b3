"""Says why a file is not whole, or not JSON, in the same words for every source.

The child process uses this too, so it imports nothing of the compiler's.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

DAMAGED = "is cut short or damaged"
STILL_WRITTEN = "is the file cut short, or still being written?"

_SLIPS = {
    "version https://git-lfs": "this is a Git LFS pointer; fetch the file with `git lfs pull`",
    "<<<<<<< ": "it holds the marks of a merge conflict",
    "```": "remove the ``` lines around it",
    **dict.fromkeys(("//", "/*", "#"), "JSON has no comments"),
    **dict.fromkeys("]},", "JSON allows no comma after the last item"),
    **dict.fromkeys("'“‘", 'JSON puts text in straight double quotes: "conv"'),
}
_HALF_A_NUMBER = re.compile(r"-|\.|[eE][-+]?")
_WORDS = ("true", "false", "null", "NaN", "Infinity", "-Infinity")


class Unreadable(ValueError):
    """`cause` goes on from the file's name, as in "is empty"."""

    def __init__(self, cause: str, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.hint = cause, hint


class Unfinished(Unreadable):
    """JSON that is sound as far as it goes."""


def stump(head: bytes, *marks: bytes) -> str | None:
    """The cause, if a file with this start ends before the mark that would tell its format."""
    if not head:
        return "is empty"
    if not (written := head.rstrip(b"\0")):
        return "is cut short: it holds only zero bytes"
    return "is cut short" if any(mark.startswith(written) and mark != written for mark in marks) else None


class BoundedZip(ZipFile):
    """Unpacks no more than its directory states, so `unpacked_size` can be checked first."""

    @property
    def unpacked_size(self) -> int:
        """Raises BadZipFile for bzip2 and LZMA, of which `zipfile` unpacks any amount at once."""
        if any(each.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for each in self.infolist()):
            raise BadZipFile("it is packed by another method than deflate")
        return sum(each.file_size for each in self.infolist())

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        with self.open(name, pwd=pwd) as member:
            return member.read(self.getinfo(member.name).file_size)


def open_zip(path: Path) -> ZipFile:
    """Raises BadZipFile, also where zeros in place of the last bytes make the archive seem empty."""
    archive = ZipFile(path)
    if not archive.namelist():
        archive.close()
        raise BadZipFile("it lists no files")
    return archive


def load_json(text: str, pairs: Callable[[list[tuple[str, Any]]], Any] | None = None, line: int = 1) -> Any:
    """Raises Unreadable. `pairs` makes each object, and `line` is where in its file the text starts."""
    try:
        return json.loads(text, object_pairs_hook=pairs)
    except json.JSONDecodeError as problem:
        if not text.strip():
            raise Unreadable("is empty") from None
        line += text.count("\n", 0, min(problem.pos, len(text.rstrip())))
        if _is_unfinished(problem):
            raise Unfinished(f"is cut short: its JSON stops at line {line}", STILL_WRITTEN) from None
        rest = text[problem.pos :].lstrip()
        hint = next((hint for start, hint in _SLIPS.items() if rest.startswith(start)), None)
        why = problem.msg[0].lower() + problem.msg[1:].removesuffix(" at")
        raise Unreadable(f"is not valid JSON at line {line}, column {problem.colno}: {why}", hint) from None
    except (RecursionError, ValueError):
        raise Unreadable("is nested too deeply, or holds a number of thousands of digits") from None


def _is_unfinished(problem: json.JSONDecodeError) -> bool:
    rest = problem.doc[problem.pos :].rstrip()
    if problem.msg.startswith("Extra data") or problem.doc.lstrip()[0] not in '[{"':
        return False
    if problem.msg.startswith(("Invalid control", "Invalid \\")):
        return re.fullmatch(r"\\?(u[0-9a-fA-F]{0,4})?", rest) is not None
    return (
        problem.msg.startswith("Unterminated")
        or any(word.startswith(rest) for word in _WORDS)
        or _HALF_A_NUMBER.fullmatch(rest) is not None
    )
