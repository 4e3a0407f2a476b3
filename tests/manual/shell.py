"""Runs a line of the manual's shell. netfig itself runs in this process, which spares its start."""

import io
import json
import re
import shlex
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from manual import hosts
from manual.routes import is_routed
from manual.terminal import open_directly

from netfig.frontends.cli.commands import preview
from netfig.frontends.cli.watched_build import WatchedBuild
from netfig.frontends.preview.server import Server


def run(line, reader):
    """Gives the status and the output, or None for a command that another test runs."""
    if is_routed(line):
        return None
    program, *words = shlex.split(line, comments=True)
    if program == "cat":
        return SimpleNamespace(status=0, out=Path(*words).read_text("utf-8"), err="")
    if program == "sphinx-build":
        return hosts.sphinx_build(words)
    if line in hosts.COMMANDS:
        hosts.COMMANDS[line](line)
        return SimpleNamespace(status=0, out="", err="")
    assert program == "netfig", f"nothing runs '{line}'; see routes.py"
    with pytest.MonkeyPatch.context() as patch:
        if "<" in words:
            *words, _, file = words
            patch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path(file).read_bytes())))
        if "--help" in words:
            return reader.cli(*words)
        if words[0] == "clean":
            patch.setenv("NETFIG_CACHE", str(Path("spare-cache").absolute()))
            reader.netfig("build", "a.nfig")
        command = _preview if words[0] == "preview" else _watch if "--watch" in words else _once
        done = command(words, reader.cli, patch)
    promised = re.findall(r"[\w/.]+\.(?:svg|pdf|nfig)\b", line.partition(" # ")[2])
    promised += [words[words.index("-o") + 1]] if "-o" in words else []
    assert done.status or all(Path(file).exists() for file in promised), f"{line} did not write {promised}"
    return done


def _once(words, cli, patch):
    return cli(*words)


def _watch(words, cli, patch):
    """Ctrl-C comes once all is built."""
    sum_up = WatchedBuild._sum_up

    def interrupt(self):
        sum_up(self)
        raise KeyboardInterrupt

    patch.setattr(WatchedBuild, "_sum_up", interrupt)
    done = cli(*words)
    assert done.status == 130 and "up to date" in done.err, done.err
    return SimpleNamespace(status=0, out=done.out, err="")


def _preview(words, cli, patch):
    """Listens as the page does until a figure comes, and then stops the server."""
    serve, figures = Server.serve_forever, []

    def visit(server):
        threading.Thread(target=serve, args=(server, 0.02)).start()
        try:
            with open_directly(f"{server.url}events") as events:
                figures.append(next(_finished_figures(events)))
        finally:
            server.shutdown()

    patch.setattr(Server, "serve_forever", visit)
    patch.setattr(preview, "PORT", 0)
    patch.setattr(preview, "_has_screen", lambda: False)
    handler = signal.getsignal(signal.SIGTERM)
    done = cli(*words)
    signal.signal(signal.SIGTERM, handler)
    assert done.status == 0, done.err
    assert figures[0]["pictures"] and not figures[0]["problems"], figures[0]["problems"]
    return SimpleNamespace(status=0, out=done.out, err="")


def _finished_figures(events):
    for line in events:
        if line == b"event: figure\n":
            figure = json.loads(next(events).removeprefix(b"data: "))
            if not figure["busy"]:
                yield figure
