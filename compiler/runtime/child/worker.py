"""The child's main loop: one JSON request in, one JSON reply out, each on a line of its own.

Where forking is safe, the child is a server that imports libraries once and forks for each job, so
that no job sees another's code. Elsewhere it runs one job and exits.
"""

from __future__ import annotations

import faulthandler
import gc
import importlib
import json
import os
import select
import signal
import sys
import threading
import traceback
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn

from . import reads
from .failure import ModelError, describe, place_of
from .surroundings import Surroundings


def serve(preload: list[str], fork: bool) -> NoReturn:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Model code may print or prompt, and neither may touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    _import(preload)
    learned: list[str] = []
    for line in requests:
        request = json.loads(line)
        if not fork:
            threading.Thread(target=_exit_with_parent, args=(requests,), daemon=True).start()
            _send(replies, _run(request)[0])
            break
        _import([*request["preload"], *learned])
        reply, learned = _run_forked(request, requests, replies)
        _send(replies, reply)
    # Tearing torch down in order takes half a second and saves nothing.
    os._exit(0)


def _import(modules: Iterable[str]) -> None:
    """Imports make millions of objects and next to no garbage, so the collector only slows them."""
    gc.disable()
    for module in modules:
        # The job meets the same error, and reports it in its place.
        with suppress(Exception):
            importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    gc.enable()


def _line(value: Any) -> bytes:
    return json.dumps(value).encode() + b"\n"


def _send(pipe: BinaryIO, lines: bytes) -> None:
    pipe.write(lines)
    pipe.flush()


def _exit_with_parent(requests: BinaryIO) -> None:
    os.read(requests.fileno(), 1)
    os._exit(1)


def _run_forked(request: dict[str, Any], requests: BinaryIO, replies: BinaryIO) -> tuple[bytes, list[str]]:
    """As `_run`. The reply may be megabytes long, and is passed on unread."""
    read_end, write_end = os.pipe()
    job = os.fork()
    if job == 0:
        try:
            requests.close()
            replies.close()
            reply, imported = _run(request)
            _send(os.fdopen(write_end, "wb"), _line(imported) + reply)
        finally:
            os._exit(0)
    os.close(write_end)
    with os.fdopen(read_end, "rb") as result:
        # A process that the job started may hold the pipe open after the job has died.
        while not (ready := select.select([result, requests], [], [], 0.5)[0]):
            ended, status = os.waitpid(job, os.WNOHANG)
            if ended and not select.select([result], [], [], 0)[0]:
                return _line({"died": os.waitstatus_to_exitcode(status)}), []
        if requests in ready:
            # The parent is gone. The runner made this process the leader of a group of its own.
            os.killpg(os.getpid(), signal.SIGKILL)
        names = result.readline()
        reply = result.readline()
    if reply.endswith(b"\n"):
        # Waiting here for the job's memory to be released would hold up the reply.
        _finished.append(job)
        _reap()
        return reply, json.loads(names)
    return _line({"died": os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])}), []


_finished: list[int] = []


def _reap() -> None:
    for job in list(_finished):
        with suppress(ChildProcessError):
            if not os.waitpid(job, os.WNOHANG)[0]:
                continue
        _finished.remove(job)


def _dump_when_ended() -> None:
    """A job that crashes, or is told that its time is up, prints where it was."""
    faulthandler.enable(2, all_threads=False)
    if sys.platform != "win32":
        faulthandler.register(signal.SIGUSR1, 2, all_threads=False)


def _run(request: dict[str, Any]) -> tuple[bytes, list[str]]:
    """The reply's line, and the modules that the job imported from the packages that jobs share."""
    before = set(sys.modules)
    reply: dict[str, Any] = {}
    surroundings = value = None
    try:
        os.environ.clear()
        os.environ.update(request["environment"])
        module, _, name = request["function"].partition(":")
        function = getattr(importlib.import_module(module), name)
        os.chdir(request["folder"])
        sys.path[:] = [request["folder"], *request["path"]]
        sys.argv[:] = ["netfig"]
        importlib.invalidate_caches()
        _dump_when_ended()
        reads.start_recording()
        surroundings = Surroundings(request["folder"])
        value = json.dumps(function(**request["arguments"]))
    except ModelError as error:
        reply = {"error": {"message": error.message, "option": error.option, "hint": error.hint}}
        reply |= {"traceback": traceback.format_exc(), "place": place_of(error)}
    except BaseException as error:
        reply = {"error": {"message": f"the model's code failed: {describe(error)}", "option": "model"}}
        reply |= {"traceback": traceback.format_exc(), "place": place_of(error)}
    shared = set(request["share"])
    imported = [
        name
        for name, module in list(sys.modules.items())
        if name not in before
        and name.partition(".")[0] in shared
        and not reads.is_users(getattr(module, "__dict__", {}).get("__file__") or "")
    ]
    reply |= surroundings.finish() if surroundings else {}
    line = _line({**reply, "files": reads.files(), "distributions": reads.distributions()})
    # The value is JSON already, since a failure to encode it is the job's.
    return line if value is None else b'{"value": %b, %b' % (value.encode(), line[1:]), imported
