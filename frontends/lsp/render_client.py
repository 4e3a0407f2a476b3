"""The server's side of the process in `render_worker`."""

from __future__ import annotations

import asyncio
import json
import re
import subprocess
import sys
import threading
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path
from typing import Any

from lsprotocol import types

from .documents import Document, Files

GRACE = 2.0
"""Seconds that the process has to end by itself. Inside Graphviz it does not notice a signal."""

_STOPPED = "drawing stopped unexpectedly"
_DIED = f"netfig: error: {_STOPPED}\n  hint: `netfig build --debug` on this spec shows why"


class RenderClient:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = asyncio.Lock()

    async def draw(self, document: Document, files: Files, safe: Path | None) -> dict[str, Any]:
        """Cancelling it stops the model's code too."""
        message = {"severity": "error", "text": _DIED, "uri": None, "line": None}
        failed = {"figures": [], "views": [], "messages": [message], "reads": []}
        return await self._ask(document, files, safe) or failed

    async def point(
        self, document: Document, files: Files, safe: Path | None, question: Any
    ) -> dict[str, Any]:
        """An edit comes as the protocol's text edits, and each line with its file's URI."""
        reply = await self._ask(document, files, safe, question=question) or {"refused": _STOPPED}
        if "text" in reply:
            return {"edits": _changes(document, reply["text"]), "version": document.version}
        for line in reply.get("lines", ()):
            path = Path(line["file"])
            line |= {"uri": files.open[path].uri if path in files.open else path.as_uri(), "shown": path.name}
        return reply

    async def _ask(self, document: Document, files: Files, safe: Path | None, **more: Any) -> dict[str, Any]:
        """Empty if the process has died."""
        buffers = {str(path): text for path, text in files.buffers.items()}
        spec = {"path": str(document.path), "buffers": buffers, "safe": safe and str(safe)}
        request = json.dumps(spec | more)
        async with self._turn:
            if self._process is None or self._process.poll() is not None:
                # -P keeps the working folder, which may be the workspace, off the import path.
                command = [sys.executable, "-P", "-m", f"{__package__}.render_worker"]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            try:
                reply = await asyncio.to_thread(_exchange, self._process, request)
            except asyncio.CancelledError:
                self.stop()
                raise
            if reply.endswith(b"\n"):
                return dict(json.loads(reply))
            self.stop()
        return {}

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.terminate()
            threading.Thread(target=_reap, args=(process,)).start()


def _changes(document: Document, text: str) -> list[types.TextEdit]:
    """Only what differs, so that the editor's cursor, folds and marks elsewhere stay."""
    old, new = (re.findall(r".*\n|.+", each) for each in (document.text, text))
    starts, edits = [0, *accumulate(map(len, old))], []
    for change, first, last, begin, end in SequenceMatcher(None, old, new).get_opcodes():
        if change != "equal":
            before, after = "".join(old[first:last]), "".join(new[begin:end])
            head = _shared(before, after)
            tail = _shared(before[head:][::-1], after[head:][::-1])
            where = document.range(starts[first] + head, starts[last] - tail)
            edits.append(types.TextEdit(where, after[head : len(after) - tail]))
    return edits


def _shared(first: str, second: str) -> int:
    """The length of their common start."""
    return next((at for at, (a, b) in enumerate(zip(first, second)) if a != b), min(len(first), len(second)))


def _exchange(process: subprocess.Popen[bytes], request: str) -> bytes:
    assert process.stdin and process.stdout
    with suppress(OSError, ValueError):
        process.stdin.write(f"{request}\n".encode())
        process.stdin.flush()
        return process.stdout.readline()
    return b""


def _reap(process: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(GRACE)
    process.kill()
    process.wait()
