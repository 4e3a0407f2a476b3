"""Draws unsaved buffers for an editor's preview. It is a process of its own, which the server can stop.

It reads one request a line on standard input, and writes one reply a line.
"""

from __future__ import annotations

import json
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...compiler.build import Build, build
from ...compiler.pipeline import plan_of
from ...compiler.plan.request import Request
from ...compiler.runtime.host import Host
from ...grammar.diagnostics import Diagnostic, Invalid, describe
from .documents import CheckingHost

_UNTRUSTED = "this workspace is not trusted; trust it, or draw a network that `netfig freeze` has stored"


def draw(path: Path, buffers: dict[Path, str], safe: Path | None) -> dict[str, Any]:
    """`safe` is the folder of a workspace that is not trusted."""
    request = Request(path, safe=safe)
    refused = _refused(request, CheckingHost(buffers=buffers)) if safe else None
    result = refused or build(request, ["svg"], Host(buffers=buffers))
    diagnostics = [replace(d, hint=_UNTRUSTED) if "safe mode" in d.message else d for d in result.diagnostics]
    return {
        "figures": [
            {"view": each.view, "svg": each.files["svg"].decode(), "description": each.description}
            | {"parts": each.parts, "digest": each.svg_digest}
            for each in result.outputs
            if "svg" in each.files
        ],
        "views": result.views,
        "messages": [
            {
                "severity": each.severity,
                "text": describe(each, result.texts),
                "uri": span and Path(span.file).absolute().as_uri(),
                "line": span and span.line - 1,
            }
            for each in diagnostics
            for span in [each.code.span if each.code and each.code.at_fault else each.span]
        ],
        "reads": [file.as_uri() for file in result.reads],
    }


def point(path: Path, buffers: dict[Path, str], safe: Path | None, question: Any) -> dict[str, Any]:
    """The reply to a question about a glyph."""
    from ..pointing.answers import STALE, answer

    request = Request(path, safe=safe)
    if safe and _refused(request, CheckingHost(buffers=buffers)):
        return {"refused": STALE}
    return answer(question, request, Host(buffers=buffers)).reply


def _refused(request: Request, host: Host) -> Build | None:
    """Another package's operator may run code without asking safe mode."""
    try:
        found = [
            Diagnostic("error", f"{step.operator.name} may run code", step.place.span, _UNTRUSTED)
            for step in plan_of(request, host).steps()
            if step.operator.plugin
        ]
    except Invalid as problem:
        found = list(problem.diagnostics)
    return Build(diagnostics=found, reads=host.reads.files, texts=host.texts) if found else None


def main() -> None:
    # Whatever a library prints must not land among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # An orderly exit also ends the child that runs model code.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    for line in sys.stdin.buffer:
        request = json.loads(line)
        buffers = {Path(path): text for path, text in request["buffers"].items()}
        spec = (Path(request["path"]), buffers, request["safe"] and Path(request["safe"]))
        reply = point(*spec, request["question"]) if "question" in request else draw(*spec)
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
