"""A real shell in a folder, with the tests' own environment active."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import pytest
from manual.snippets import REPOSITORY

PATIENCE = 600
"""In seconds. Only a failing test waits this long."""
BIN = Path(sys.executable).parent
STAND_INS = None if PathFinder.find_spec("torchvision") else Path(__file__).with_name("stand_ins")
"""PyPI's torchvision does not load beside the small CPU build of torch that the tests use."""


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not on PATH")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def open_directly(request):
    """Past any proxy that the environment names."""
    return build_opener(ProxyHandler({})).open(request, timeout=PATIENCE)


def page_at(port, path=""):
    """Empty while nothing answers."""
    with suppress(OSError), open_directly(f"http://127.0.0.1:{port}/{path}") as answer:
        return answer.read().decode()
    return ""


class Terminal:
    def __init__(self, folder, *paths, **variables):
        self.folder = Path(folder).absolute()
        # The tests may run under make and pytest-xdist themselves.
        own = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "PYTEST"))}
        path = os.pathsep.join(map(str, [*paths, BIN, own["PATH"]]))
        self.variables = own | {"PATH": path} | {name: str(value) for name, value in variables.items()}

    def attempt(self, line):
        with self.start(line) as job:
            status = job.process.wait(PATIENCE)
            return SimpleNamespace(status=status, out=job.output(), err="")

    def run(self, line):
        """Gives all that it printed."""
        done = self.attempt(line)
        assert done.status == 0 and "Traceback" not in done.out, f"{line}\n{done.out}"
        return done.out

    @contextmanager
    def start(self, line):
        """At the end, it is stopped with all that it has started."""
        with tempfile.NamedTemporaryFile() as log:
            process = subprocess.Popen(
                ["sh", "-ec", line],
                cwd=self.folder,
                env=self.variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            try:
                yield Job(process, Path(log.name))
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()


class Job:
    def __init__(self, process, log):
        self.process, self._log = process, log

    def output(self):
        return self._log.read_text("utf-8", "replace")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.output()
            time.sleep(0.1)
        return found


def copy_of_the_repository(folder):
    """As after `make setup`, but its .venv runs the tests' environment, whose loops are compiled already."""
    ignored = [name.rstrip("/") for name in (REPOSITORY / ".gitignore").read_text("utf-8").split()]
    shutil.copytree(REPOSITORY, folder, ignore=shutil.ignore_patterns(".git", "*.vsix", *ignored))
    for program in ("python", "netfig", "mkdocs"):
        script(folder / ".venv/bin" / program, f'exec "{BIN / program}" "$@"')
    (folder / ".venv/ready").touch()
    return folder


def script(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
