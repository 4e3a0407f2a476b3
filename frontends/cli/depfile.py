"""Rules that tell GNU Make which files each figure was made from."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...compiler.runtime.atomic import write_atomically
from ...compiler.runtime.host import shown
from ...grammar.diagnostics import Diagnostic
from .confinement import refusal

_FAILED = "netfig-failed"


class Depfile:
    def __init__(self, path: Path, roots: Sequence[Path] = ()) -> None:
        self.path, self._roots = path, roots
        self._specs: dict[Path, tuple[Sequence[Path], Mapping[Path, str | None], bool]] = {}

    def record(
        self, spec: Path, files: Sequence[Path], reads: Mapping[Path, str | None], failed: bool
    ) -> None:
        self._specs[spec] = (files, reads, failed)

    def release(self, spec: Path) -> None:
        self._specs.pop(spec, None)

    def write(self) -> list[Diagnostic]:
        if refused := refusal(self.path, self._roots):
            return [refused]
        before = b""
        with suppress(OSError):
            before = self.path.read_bytes() if self.path.is_file() else b""
        try:
            lines = [line for _, record in sorted(self._specs.items()) for line in _rules(*record)]
            if any(failed for _, _, failed in self._specs.values()):
                # A failed build may not know its figures or the file that broke it. The old rules do.
                lines = [*os.fsdecode(before).splitlines(), *lines]
            text = os.fsencode("".join(f"{line}\n" for line in dict.fromkeys(lines)))
            # Make starts over whenever a file that it includes is rewritten.
            if text != before or not self.path.is_file():
                write_atomically(self.path, text)
        except ValueError as problem:
            return [Diagnostic("error", f"{self.path} cannot be written: {problem}", None, "rename the file")]
        except OSError as problem:
            return [Diagnostic("error", f"{self.path} cannot be written: {problem.strerror}")]
        return []


def _rules(files: Sequence[Path], reads: Mapping[Path, str | None], failed: bool) -> Iterator[str]:
    if not files:
        return
    targets = " ".join(_word(str(path), target=True) for path in files)
    present = sorted(shown(path) for path, found in reads.items() if found)
    yield f"{targets}: {' '.join(map(_word, present))}"
    # A file that was looked for in vain counts from the moment that it exists.
    for name in sorted(shown(path) for path, found in reads.items() if not found):
        found = f"$(wildcard {_pattern(name)})"
        for mark in (each for each in " :|" if each in name):
            found = f"$(subst $(){mark},\\{mark},{found})"
        yield f"{targets}: {found}"
    # With a rule of its own, a file that has been deleted means a rebuild, and not an error of Make's.
    yield from (f"{_word(name, target=True)}:" for name in present)
    if failed:
        yield f"{targets}: {_FAILED}"
        yield f".PHONY: {_FAILED}"


def _word(name: str, *, target: bool = False) -> str:
    name = name.replace(os.sep, "/")
    if found := re.search(r"[\n\r\t;\\]", name):
        raise ValueError(f"Make has no way to write the {found[0]!r} in {name!r}")
    word = re.sub(r"[ #:*?\[%]" if target else r"[ #:*?\[|]", r"\\\g<0>", name.replace("$", "$$"))
    # An equals sign would make the line an assignment, unless a function produces it.
    return word.replace("=", "$(strip =)")


def _pattern(name: str) -> str:
    """Inside a function few escapes work, so what Make might read as syntax matches any character."""
    return re.sub(r"[^\w./+@~-]", "?", name.replace(os.sep, "/").replace(" ", "?"))
