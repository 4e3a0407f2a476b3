"""What the page shows of a build: each view's last good picture, and the problems."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ...compiler.build import Build
from ...compiler.runtime.host import absolute
from ...grammar.diagnostics import CodeLine, Diagnostic, excerpt, marked
from ...renderers.formats import FORMATS, formats_of
from ..watch.rebuilds import Rebuilt
from ..watch.worker import Job
from .project import Project


@dataclass(frozen=True)
class Picture:
    view: str
    svg: str
    width: float
    height: float
    stem: str
    """What `netfig build` would call its files, up to the suffix."""
    job: Job
    """The one that drew it, so that a download is this picture and not a later text's."""
    formats: tuple[str, ...] = FORMATS
    """Those that it can be downloaded in."""
    parts: Sequence[Sequence[Any]] = ()
    digest: str = ""
    """With `parts`, what the page needs to ask about a glyph."""
    stale: bool = False

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "job"}


def pictures_after(before: Mapping[str, Picture], rebuilt: Rebuilt) -> dict[str, Picture]:
    """A view that failed keeps its old picture."""
    build, job = rebuilt.build, rebuilt.job
    found = {
        output.view: Picture(
            output.view,
            output.files["svg"].decode(),
            output.width,
            output.height,
            build.file_name(job.request.path.stem, output.view, "svg").removesuffix(".svg"),
            job,
            formats_of(chart=output.is_chart, table=output.table is not None),
            output.parts,
            output.svg_digest,
        )
        for output in build.outputs
        if "svg" in output.files
    }
    old = gone_stale(before)
    pictures = {view: picture for view in build.views if (picture := found.get(view) or old.get(view))}
    return old if build.failed and not pictures else pictures


def gone_stale(pictures: Mapping[str, Picture]) -> dict[str, Picture]:
    return {view: replace(picture, stale=True) for view, picture in pictures.items()}


def is_outside(diagnostic: Diagnostic, project: Project) -> bool:
    return diagnostic.span is not None and not project.holds(absolute(diagnostic.span.file))


def problems_of(build: Build, project: Project, spec: str) -> list[dict[str, Any]]:
    """Errors first."""
    ordered = sorted(build.diagnostics, key=lambda diagnostic: diagnostic.severity != "error")
    return [_problem(diagnostic, build.texts, project, spec) for diagnostic in ordered]


def _problem(diagnostic: Diagnostic, texts: Mapping[str, str], project: Project, spec: str) -> dict[str, Any]:
    if is_outside(diagnostic, project):
        # Not only the source line would quote the file: messages and hints do too.
        message = "this file is outside the project's folder, so the details are in the terminal"
        diagnostic, texts = Diagnostic(diagnostic.severity, message, diagnostic.span), {}
    found = asdict(diagnostic)
    found["excerpt"] = _unindented(excerpt(diagnostic.span, texts))
    found["code"] = diagnostic.code and _code_line(diagnostic.code, project)
    found["here"] = False
    if diagnostic.span and (path := absolute(diagnostic.span.file)).is_relative_to(project.root):
        found["span"]["file"] = path.relative_to(project.root).as_posix()
        found["here"] = found["span"]["file"] == spec
    return found


def _code_line(code: CodeLine, project: Project) -> dict[str, Any]:
    """Code outside the project's folder is named, but not quoted."""
    path = absolute(code.span.file)
    file = (
        Path(os.path.relpath(path, project.root)).as_posix()
        if path.drive == project.root.drive
        else str(path)
    )
    quoted = _unindented(marked(code.span, code.text)) if project.holds(path) else ""
    return {"span": {**asdict(code.span), "file": file}, "excerpt": quoted, "at_fault": code.at_fault}


def _unindented(lines: list[str]) -> str:
    return textwrap.dedent("\n".join(lines))
