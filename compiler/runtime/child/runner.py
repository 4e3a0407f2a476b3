"""The parent's side of the child process. It uses the standard library only, so it can start first."""

from __future__ import annotations

import atexit
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .places import split_dump

# macOS has fork, but its system libraries do not survive one.
CAN_FORK = hasattr(os, "fork") and sys.platform != "darwin"

_TIME_TO_DUMP = 0.3
_LAST_BYTES = 60_000
_START = (
    "import json, sys; path, preload, fork = json.loads(sys.argv[1]); sys.path[:] = path; "
    f"from {__package__}.worker import serve; serve(preload, fork)"
)


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]


class _Child:
    def __init__(self, preload: Sequence[str]) -> None:
        self.owner, self.forks = os.getpid(), CAN_FORK
        self.output = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - it lives as long as the process
        # The working folder may hold a user's "random.py", which the libraries must not import.
        path = [entry for entry in _import_path() if entry != os.getcwd() or _holds_netfig(entry)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, json.dumps([path, list(preload), self.forks])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.output,
            start_new_session=True,
            # A model that is built from a set of names then has one order.
            env={**os.environ, "PYTHONHASHSEED": "0"},
            # It outlives the job, and so may outlive the working folder.
            cwd=os.path.abspath(os.sep),
        )

    def ask(self, request: Mapping[str, Any], timeout: float) -> dict[str, Any]:
        lines: list[bytes] = []
        message = json.dumps(request, default=str).encode() + b"\n"

        def exchange() -> None:
            assert self.process.stdin and self.process.stdout
            with suppress(OSError, ValueError):
                self.process.stdin.write(message)
                self.process.stdin.flush()
                lines.append(self.process.stdout.readline())

        # The child shares this position, so its next output goes to the start.
        self.output.seek(0)
        self.output.truncate()
        # A thread, because Windows cannot wait on a pipe with a time limit.
        thread = threading.Thread(target=exchange, daemon=True)
        thread.start()
        thread.join(timeout)
        if thread.is_alive():
            self._ask_where()
            return {"timeout": True, **self._last_words()}
        reply = json.loads(lines[0]) if lines and lines[0].endswith(b"\n") else {"died": self.process.wait()}
        return {**reply, **self._last_words()} if "died" in reply else dict(reply)

    def _ask_where(self) -> None:
        """Has the job dump its stack, and waits a moment for that. The signal ends the group's others."""
        if sys.platform == "win32":
            return
        with suppress(OSError):
            os.killpg(self.process.pid, signal.SIGUSR1)
        time.sleep(_TIME_TO_DUMP)

    def _last_words(self) -> dict[str, Any]:
        self.output.seek(max(0, self.output.seek(0, os.SEEK_END) - _LAST_BYTES))
        output, place = split_dump(self.output.read().decode(errors="replace"))
        return {"output": output[-2000:], "place": place}

    def stop(self) -> None:
        if self.owner != os.getpid():
            return
        if self.process.returncode is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    self.process.kill()
                else:
                    os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        for stream in (self.process.stdin, self.process.stdout, self.output):
            with suppress(OSError):
                assert stream
                stream.close()


def _holds_netfig(folder: str) -> bool:
    return Path(__file__).is_relative_to(Path(folder, "netfig"))


_children: dict[tuple[str, ...], _Child] = {}
_lock = threading.RLock()


def start(libraries: Sequence[str]) -> _Child:
    """Have a child ready that has imported these modules. Returns at once."""
    key = tuple(libraries)
    with _lock:
        child = _children.get(key)
        # After a fork of the parent, as in a parallel Sphinx build, the child is another process's.
        if child is None or child.owner != os.getpid() or child.process.poll() is not None:
            if child:
                child.stop()
            child = _children[key] = _Child(libraries)
        return child


def call(
    function: str,
    arguments: Mapping[str, Any],
    *,
    folder: Path,
    timeout: float,
    libraries: Sequence[str] = (),
    preload: Sequence[str] = (),
    share: Sequence[str] = (),
) -> dict[str, Any]:
    """Run "module:function" in `folder`, in a process of its own.

    The reply has one of `value`, `error`, `died` and `timeout`; with the first two comes what
    the job read. Jobs with the same `libraries` fork from one server, which also keeps `preload`,
    and whatever a job imported from the packages in `share`. All of those must be safe to fork.
    A failure has a `place` in the user's code, if that is known.
    """
    request = {
        "function": function,
        "arguments": arguments,
        "folder": str(folder.resolve()),
        "path": _import_path(),
        "environment": dict(os.environ),
        "preload": list(preload),
        "share": list(share),
    }
    with _lock:
        child, reusable = start(libraries), False
        try:
            reply = child.ask(request, timeout)
            reusable = child.forks and "timeout" not in reply
            return reply
        finally:
            if not reusable:
                _children.pop(tuple(libraries)).stop()


def ending(code: int) -> str:
    """How a process ended, from a reply's `died`."""
    if code >= 0:
        return f"with exit code {code}"
    return f"on signal {-code} ({signal.strsignal(-code)})"


@atexit.register
def stop_all() -> None:
    while _children:
        _children.popitem()[1].stop()
