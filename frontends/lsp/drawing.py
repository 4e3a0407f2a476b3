"""Draws unsaved buffers for an editor's preview. It is a process of its own, which the server can stop.

It reads one request a line on standard input, and writes one reply a line.
"""

from __future__ import annotations

import json
import os
import signal
import sys
from pathlib import Path
from typing import Any

from ...compiler.build import Build, build
from ...compiler.host import Host
from ...compiler.pipeline import plan_of
from ...compiler.plan import Step
from ...compiler.request import Request
from ...grammar.diagnostics import Diagnostic, Invalid, describe
from .documents import CheckingHost

_READ_ONLY_DATA = ("network", "onnx", "keras")
"""The sources that may run in a workspace that is not trusted. A new one is refused until it is listed."""


def draw(path: Path, buffers: dict[Path, str], *, trusted: bool) -> dict[str, Any]:
    request = Request(path)
    refused = None if trusted else _refused(request, CheckingHost(buffers=buffers))
    result = refused or build(request, ["svg"], Host(buffers=buffers))
    return {
        "figures": [
            {"view": each.view, "svg": each.files["svg"].decode(), "description": each.description}
            for each in result.outputs
            if "svg" in each.files
        ],
        "views": result.views,
        "messages": [
            {
                "severity": each.severity,
                "text": describe(each, result.texts),
                "uri": each.span and Path(each.span.file).absolute().as_uri(),
                "line": each.span and each.span.line - 1,
            }
            for each in result.diagnostics
        ],
        "reads": [file.as_uri() for file in result.reads],
    }


def _refused(request: Request, host: Host) -> Build | None:
    try:
        found = [
            Diagnostic(
                "error",
                f"{step.operator.name} can run code, and this workspace is not trusted",
                step.place.span,
                "trust the workspace, or draw a network that `netfig freeze` has stored",
            )
            for step in plan_of(request, host).steps()
            if _may_run_code(step)
        ]
    except Invalid as problem:
        found = list(problem.diagnostics)
    return Build(diagnostics=found, reads=host.reads.files, texts=host.texts) if found else None


def _may_run_code(step: Step) -> bool:
    if step.operator.package:
        return True
    if step.operator.kind != "source" or step.value is not None:
        return False
    # keras takes "file.py:name" as its `path` too. Two letters before the colon rule out a Windows drive.
    names_code = (
        getattr(step.options, "model", None) or ":" in (getattr(step.options, "path", None) or "")[2:]
    )
    return step.operator.name not in _READ_ONLY_DATA or bool(names_code)


def main() -> None:
    # Whatever a library prints must not land among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # An orderly exit also ends the child that runs model code.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    for line in sys.stdin.buffer:
        request = json.loads(line)
        buffers = {Path(path): text for path, text in request["buffers"].items()}
        reply = draw(Path(request["path"]), buffers, trusted=request["trusted"])
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
