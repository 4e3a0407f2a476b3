"""The command `point`: a question about a glyph, which a worker answers."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...compiler.build import Build
from ...compiler.plan.request import Request
from ...compiler.runtime.host import Host
from ...grammar.encoding import decode
from ..watch.worker import Job
from .project import Project
from .tabs import Refused, Tab, Tabs

ASSETS = Path(__file__).parent.with_name("pointing")
"""The folder of the menu, which VS Code's preview has too."""
_AROUND = 4
"""Lines of code before and after the one that is meant."""


def point(tabs: Tabs, tab: Tab, text: str, question: str) -> dict[str, Any]:
    """Raises Refused."""
    try:
        asked = json.loads(question)
    except (ValueError, RecursionError):
        raise Refused("point needs a question, as JSON") from None
    request = tabs.project.request(tab.spec, text)
    result = tabs.run(tab, Job(request, (), {request.path: text}, work=partial(_answer, asked)))
    if result.failed:
        raise Refused(result.diagnostics[0].message)
    reply: dict[str, Any] = vars(result)["reply"]
    for line in reply.get("lines", ()):
        line |= _shown(Path(line["file"]), line["line"], tabs.project, request.path)
    return reply


def _answer(question: Mapping[str, Any], request: Request, host: Host) -> Build:
    """In the worker. The server itself loads no operator."""
    from ..pointing.answers import answer

    return answer(question, request, host)


def _shown(path: Path, line: int, project: Project, spec: Path) -> dict[str, Any]:
    """As with errors, the page gets no text of a file outside the project."""
    found: dict[str, Any] = {"shown": path.name, "opens": path == spec}
    if path != spec and project.holds(path):
        with suppress(OSError, ValueError):
            rows = list(enumerate(decode(path.read_bytes()).split("\n"), 1))
            found["excerpt"] = rows[max(0, line - 1 - _AROUND) : line + _AROUND]
    return found
