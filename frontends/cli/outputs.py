"""The folder that `netfig build` fills, or with `--check` compares."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...compiler.build import Build
from ...compiler.plan.request import SPEC_SUFFIXES
from ...compiler.runtime.atomic import write_atomically
from ...compiler.runtime.host import shown
from ...grammar.diagnostics import Diagnostic, Span
from .confinement import refusal

_TEXT = (".svg", ".html", ".json", ".eps", ".tex", ".md", ".csv", ".tikz", ".drawio")


@dataclass
class WriteResult:
    """What became of one spec's figures."""

    files: list[Path] = field(default_factory=list)
    """All that belong to the spec."""
    written: list[Path] = field(default_factory=list)
    problems: list[Diagnostic] = field(default_factory=list)


class Outputs:
    def __init__(self, folder: Path, *, roots: Sequence[Path] = ()) -> None:
        """`roots` are the projects' folders, in safe mode."""
        self.folder, self._roots = folder, roots
        # In lower case, since a paper moves between file systems that tell case apart and those that do not.
        self._owners: dict[str, Path] = {}

    def write(self, spec: Path, result: Build, *, only_changed: bool = False) -> WriteResult:
        """By default a file that is right already is written too, because Make goes by its date."""
        outcome = WriteResult()
        for path, data in self._claim(spec, result, outcome):
            try:
                if not (only_changed and path.is_file() and path.read_bytes() == data):
                    write_atomically(path, data)
                    outcome.written.append(path)
            except OSError as problem:
                outcome.problems.append(_error(spec, f"{path} cannot be written: {problem.strerror}"))
        return outcome

    def check(self, spec: Path, result: Build) -> WriteResult:
        outcome = WriteResult()
        for path, data in self._claim(spec, result, outcome):
            try:
                fault = None if _same(path, data) else "is stale"
            except (FileNotFoundError, NotADirectoryError):
                fault = "is missing"
            except OSError as problem:
                fault = f"cannot be read: {problem.strerror}"
            if fault:
                hint = "run the same command without --check, and commit the result"
                outcome.problems.append(_error(spec, f"{path} {fault}", hint))
        return outcome

    def leftovers(self, spec: Path, formats: Sequence[str]) -> list[Diagnostic]:
        """Files with this spec's name that no spec has claimed. A paper may still include them."""
        pattern = re.compile(rf"({re.escape(spec.stem)}(\.[^.]+)?)\.({'|'.join(map(re.escape, formats))})")
        found = []
        with suppress(OSError):
            for name in sorted(os.listdir(self.folder)):
                match = pattern.fullmatch(name)
                if not match or name.lower() in self._owners:
                    continue
                if match[2] and any(spec.with_name(match[1] + suffix).exists() for suffix in SPEC_SUFFIXES):
                    continue
                message = f"{self.folder / name} is not a figure of this spec any more"
                hint = "delete it if it is left from a view that was renamed or removed"
                found.append(Diagnostic("warning", message, Span(shown(spec)), hint))
        return found

    def release(self, spec: Path) -> None:
        self._owners = {name: owner for name, owner in self._owners.items() if owner != spec}

    def _claim(self, spec: Path, result: Build, outcome: WriteResult) -> Iterator[tuple[Path, bytes]]:
        views: dict[str, str] = {}
        for output in result.outputs:
            for format, data in output.files.items():
                name = result.file_name(spec.stem, output.view, format)
                if (owner := self._owners.setdefault(name.lower(), spec)) != spec:
                    clash = f"{name} is the figure of {shown(owner)} already"
                elif (view := views.setdefault(name.lower(), output.view)) != output.view:
                    clash = f"{name} is the figure of the view '{view}' already"
                elif refused := refusal(self.folder / name, self._roots, Span(shown(spec))):
                    outcome.problems.append(refused)
                    continue
                else:
                    outcome.files.append(self.folder / name)
                    yield self.folder / name, data
                    continue
                outcome.problems.append(_error(spec, clash, "rename one"))


def _same(path: Path, data: bytes) -> bool:
    found = path.read_bytes()
    # Git on Windows checks text out with CRLF.
    return found == data or (path.suffix in _TEXT and found.replace(b"\r\n", b"\n") == data)


def _error(spec: Path, message: str, hint: str | None = None) -> Diagnostic:
    return Diagnostic("error", message, Span(shown(spec)), hint)
