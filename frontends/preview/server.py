"""The HTTP side of the preview: the page's own files, a stream of events, and commands."""

from __future__ import annotations

import json
import queue
import re
import secrets
import select
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from ...grammar.limits import MAX_SPEC_BYTES
from ...renderers.formats import TABLE_FORMATS
from .guard import HEADERS, refusal
from .pointing import ASSETS, point
from .project import Conflict
from .tabs import Refused, Tab, Tabs

MAX_BODY = 6 * MAX_SPEC_BYTES + 1000
"""JSON spends at most six bytes on one."""
DOWNLOADS = {
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "png": "image/png",
    "eps": "application/postscript",
    "vl.json": "application/json",
    "html": "text/html",
    "tikz": "text/x-tex",
    "drawio": "application/vnd.jgraph.mxfile",
    "pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
}
DOWNLOADS |= dict.fromkeys(TABLE_FORMATS, "text/plain; charset=utf-8")
COMMANDS = ("edit", "save", "download", "keep", "discard", "complete", "point")

Completer = Callable[[Path, str, int, int, Callable[[Path], bool], bool], list[dict[str, Any]]]
"""The language server's `complete`, which the command line hands in."""

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = (*Path(__file__).parent.iterdir(), *ASSETS.iterdir())
_ASSETS = {path.name: path for path in _FILES if path.suffix in _TYPES}


class Server(socketserver.ThreadingTCPServer):
    """Not an `HTTPServer`, which asks DNS for its own name as it starts."""

    daemon_threads = True
    request_queue_size = 64
    # On Windows this option would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, tabs: Tabs, port: int, completer: Completer) -> None:
        self.tabs, self.token = tabs, secrets.token_hex(16)
        # One at a time, since operators and their models load lazily.
        self.completer, self.completing = completer, threading.Lock()
        super().__init__(("127.0.0.1", port), Handler)

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_address[1]}/{self.token}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Ctrl-C closes a connection that has just been accepted, under the thread that was to serve it."""
        if request.fileno() != -1:
            super().handle_error(request, client_address)


class _Reject(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60
    # Waiting to fill a packet would hold a redraw up for 40 ms.
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for the spec's errors."""

    def handle(self) -> None:
        with suppress(ConnectionError, TimeoutError):
            super().handle()

    def _answer(self) -> None:
        path, _, query = self.path.partition("?")
        try:
            if reason := refusal(self.command, path, self.headers, self.server.token):
                raise _Reject(403, reason)
            _, slash, name = path[1:].partition("/")
            if self.command == "POST" and name in COMMANDS:
                self._command(name, self._body())
            elif self.command != "GET":
                raise _Reject(405, f"{self.command} is not possible here")
            elif not slash:
                self._send(307, b"", "text/plain", {"Location": f"/{self.server.token}/"})
            elif name == "events":
                self._stream(parse_qs(query).get("spec", [""])[0])
            elif asset := _ASSETS.get(name or "page.html"):
                self._send(200, asset.read_bytes(), f"{_TYPES[asset.suffix]}; charset=utf-8")
            else:
                raise _Reject(404, "there is no such page")
        except _Reject as problem:
            self._send(problem.status, str(problem).encode(errors="replace"), "text/plain; charset=utf-8")

    do_GET = do_POST = do_PUT = do_DELETE = do_OPTIONS = _answer

    def _begin(self, status: int, headers: Mapping[str, str]) -> None:
        self.send_response(status)
        for name, value in {**HEADERS, **headers}.items():
            self.send_header(name, value)
        self.end_headers()

    def _send(self, status: int, body: bytes, kind: str, headers: Mapping[str, str] | None = None) -> None:
        self._begin(status, {"Content-Type": kind, "Content-Length": str(len(body)), **(headers or {})})
        self.wfile.write(body)

    def _send_json(self, value: Any) -> None:
        self._send(200, json.dumps(value).encode(), "application/json")

    def _body(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or len(length) > 12 or int(length) > MAX_BODY:
            raise _Reject(413, f"a spec may have {MAX_SPEC_BYTES:,} bytes (MAX_SPEC_BYTES)")
        data = self.rfile.read(int(length))
        # A form on another site can send other types, but not this one.
        if self.headers.get_content_type() != "application/json":
            raise _Reject(415, "the body must be application/json")
        with suppress(ValueError, RecursionError):
            body = json.loads(data)
            if isinstance(body, dict) and all(isinstance(value, str | None) for value in body.values()):
                return body
        raise _Reject(400, "the body must be a JSON object of strings")

    def _command(self, name: str, body: Mapping[str, str | None]) -> None:
        tabs, text = self.server.tabs, body.get("text")
        if (tab := tabs.tab(body.get("tab") or "")) is None:
            raise _Reject(410, "this page is not connected")
        try:
            size = len((text or "").encode())
        except UnicodeEncodeError:
            raise _Reject(400, "the text holds half of a character") from None
        if size > MAX_SPEC_BYTES:
            raise _Reject(413, f"a spec may have {MAX_SPEC_BYTES:,} bytes (MAX_SPEC_BYTES)")
        if name == "edit":
            self._send_json(tabs.edit(tab, text, body.get("base"), body.get("replaces")))
        elif name == "keep" and text is not None:
            aside = body.get("as") != "draft"
            self._send_json(tabs.keep(tab, text, body.get("base"), body.get("replaces"), aside=aside))
        elif name == "discard" and text is not None:
            tabs.discard(tab, text)
            self._send_json({})
        elif name == "complete" and text is not None:
            self._complete(tab, text, body.get("at") or "")
        elif name == "point" and text is not None:
            try:
                self._send_json(point(tabs, tab, text, body.get("question") or ""))
            except Refused as problem:
                raise _Reject(422, str(problem)) from None
        elif name == "save" and text is not None:
            self._save(tab, text, body.get("base"))
        elif name == "download" and (format := body.get("format") or "") in DOWNLOADS:
            try:
                data, warnings = tabs.export(tab, body.get("view") or "", format)
            except Refused as problem:
                raise _Reject(422, str(problem)) from None
            self._send(200, data, DOWNLOADS[format], {"Netfig-Warnings": json.dumps(warnings)})
        else:
            needs = f"one of {', '.join(DOWNLOADS)}" if name == "download" else "a text"
            raise _Reject(400, f"{name} needs {needs}")

    def _complete(self, tab: Tab, text: str, at: str) -> None:
        if not (place := re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9})", at)):
            raise _Reject(400, "complete needs a place, as line:column")
        project, line, column = self.server.tabs.project, int(place[1]), int(place[2])
        with self.server.completing:
            path = project.root / tab.spec
            items = self.server.completer(path, text, line, column, project.holds, project.is_safe)
        self._send_json(items)

    def _save(self, tab: Tab, text: str, base: str | None) -> None:
        try:
            saved = self.server.tabs.save(tab, text, base)
        except Conflict:
            raise _Reject(409, "it has changed on disk") from None
        except OSError as problem:
            raise _Reject(422, problem.strerror or str(problem)) from None
        self._send_json(asdict(saved))

    def _is_closed(self) -> bool:
        """The page sends nothing more on its stream, so a connection that can be read has been closed."""
        return bool(select.select([self.connection], [], [], 0)[0])

    def _stream(self, spec: str) -> None:
        tabs = self.server.tabs
        if spec and not tabs.project.knows(spec):
            raise _Reject(404, "there is no such spec")
        tab = tabs.open(spec or tabs.project.first(), self._is_closed)
        try:
            self._begin(200, {"Content-Type": "text/event-stream"})
            while not self._is_closed():
                with suppress(queue.Empty):
                    if (event := tab.events.get(timeout=1)) is None:
                        break
                    self.wfile.write(f"event: {event[0]}\ndata: {json.dumps(event[1])}\n\n".encode())
        finally:
            tabs.leave(tab)
