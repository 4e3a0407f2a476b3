"""Show figures in the browser, beside an editor, and redraw them on every save."""

from __future__ import annotations

import argparse
import errno
import os
import signal
import sys
import threading
import webbrowser
from contextlib import closing
from pathlib import Path
from typing import Any

from ....grammar.diagnostics import error
from ...arguments import add_safety, add_settings, safe_root
from ...preview.project import Project, create_starter
from ...preview.server import Server
from ...preview.tabs import Tabs

PORT = 8437
"""The same every time if it is free, so that a tunnel and the browser's settings for the page still apply."""


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "spec", nargs="?", type=Path, default=Path(), metavar="SPEC_OR_FOLDER", help="by default, this folder"
    )
    add_safety(parser)
    add_settings(parser)
    parser.add_argument(
        "--new", action="store_true", help="first create the spec, with a small example in it"
    )
    parser.add_argument("--port", type=_port, help=f"by default {PORT} or the next free one; 0 is any")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"'{text}' is not a port, from 0 to 65535")
    return int(text)


def run(args: argparse.Namespace) -> int:
    if args.new:
        create_starter(args.spec)
    project = Project(args.spec, dict(args.set), safe_root(args, args.spec))
    with closing(Tabs(project, debug=args.debug)) as tabs, _listen(tabs, args.port) as server:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(server.url, flush=True)
        print(f"Previewing {args.spec} at that address. Ctrl-C stops.", file=sys.stderr)
        if not args.no_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()
    return 0


def _listen(tabs: Tabs, port: int | None) -> Server:
    *others, last = [*range(PORT, PORT + 20), 0] if port is None else [port]
    for each in others:
        try:
            return Server(tabs, each, _complete)
        except OSError:
            continue
    try:
        return Server(tabs, last, _complete)
    except OSError as problem:
        cause = "is in use" if problem.errno == errno.EADDRINUSE else f"cannot be used: {problem.strerror}"
        raise error(f"port {last} {cause}", hint="leave out --port to get a free one") from None


def _complete(*question: Any) -> list[dict[str, Any]]:
    """Loads the language server only when the pane first asks."""
    from ...lsp.completer import complete

    return complete(*question)


def _has_screen() -> bool:
    """With no screen, `webbrowser` would start a text browser in the terminal."""
    return sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
