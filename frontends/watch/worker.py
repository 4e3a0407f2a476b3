"""A process that compiles specs, so that a compile which hangs or crashes can be ended alone.

Jobs and builds cross its pipes as pickles. Both ends are netfig, and model code runs further down.
"""

from __future__ import annotations

import gc
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NoReturn

from ...compiler.build import Build, build
from ...compiler.plan.request import Request
from ...compiler.runtime.cache import Cache, default_folder
from ...compiler.runtime.host import Host, shown
from ...grammar.diagnostics import Diagnostic, Span
from .stamps import written_since

_START = (
    "import json, sys; sys.path[:], eager = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve(eager)"
)


@dataclass(frozen=True)
class Job:
    request: Request
    formats: tuple[str, ...]
    buffers: Mapping[Path, str] = field(default_factory=dict)
    debug: bool = False
    work: Callable[[Request, Host], Build] | None = None
    """What to do in place of a build."""

    def failure(self, message: str, hint: str | None = None) -> Build:
        return Build(diagnostics=[Diagnostic("error", message, Span(shown(self.request.path)), hint)])


class Worker:
    """The parent's side. `heard` gets "ready", then a Build for each job, and last the exit code."""

    def __init__(self, heard: Callable[[Worker, Build | str | int], None], *, eager: bool) -> None:
        """An `eager` worker loads ahead of time what the next edit will need."""
        path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([path, eager])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the parent, which then ends its workers.
            start_new_session=True,
        )
        threading.Thread(target=self._listen, args=(heard,), daemon=True).start()

    def _listen(self, heard: Callable[[Worker, Build | str | int], None]) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                heard(self, pickle.load(replies))
        heard(self, self._process.wait())

    def send(self, job: Job) -> None:
        assert self._process.stdin
        # If the worker has died, `heard` is about to say so.
        with suppress(OSError):
            _send(self._process.stdin, job)

    def stop(self) -> None:
        """The processes that run model code end by themselves once their pipe to the worker closes."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(eager: bool) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def receive() -> None:
        # In a thread, so that the parent's end is noticed in the middle of a job too.
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    if eager:
        from ...compiler import pipeline  # noqa: F401
    prepared: set[Path] = set()
    kept: Mapping[str, tuple[Any, dict[Any, Any]]] = {}
    with suppress(BrokenPipeError):
        _send(replies, "ready")
        while True:
            job = jobs.get()
            host = _RaceSafeCache().host(job.buffers)
            host.earlier = kept
            result = _build(job, host)
            kept = host.kept or kept
            _send(replies, result)
            if eager and not result.failed and job.request.path not in prepared:
                prepared.add(job.request.path)
                _prepare(job, host)
    os._exit(0)


def _build(job: Job, host: Host) -> Build:
    try:
        if job.work:
            return job.work(job.request, host)
        return build(job.request, job.formats, host, debug=job.debug)
    except Exception as problem:
        if job.debug:
            traceback.print_exc()
        hint = None if job.debug else "this is a fault of netfig's; --debug shows where"
        result = job.failure(f"{type(problem).__name__}: {problem}", hint)
        result.reads = host.reads.files
        return result


def _prepare(job: Job, host: Host) -> None:
    """A build that came from the cache has loaded no parser, no operator and no torch."""
    from ...compiler.pipeline import plan_of

    with suppress(Exception):
        plan_of(job.request, host)
    own_code = any(path.suffix == ".py" and found for path, found in host.reads.files.items())
    if own_code and "torch" in host.reads.packages:
        from ...compiler.runtime.child import runner
        from ...compiler.sources.torch.process import LIBRARIES

        with suppress(OSError):
            runner.start(LIBRARIES)
    # What is loaded by now stays, and looking through it for garbage would pause a redraw.
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 5, 10)


class _RaceSafeCache(Cache):
    """Stores nothing once a file that the compile read has been saved again.

    Model code is measured after it has run. A save in between would file the old network under the new code.
    """

    def __init__(self) -> None:
        super().__init__(default_folder())
        self._started = time.time()
        self._read: Mapping[Path, str | None] = {}

    def host(self, buffers: Mapping[Path, str]) -> Host:
        host = Host(cache=self, buffers=buffers)
        self._read, self._buffers = host.reads.files, host.buffers
        return host

    def put(self, key: str, value: Any) -> None:
        if not any(written_since(path, self._started) for path in self._read if path not in self._buffers):
            super().put(key, value)
