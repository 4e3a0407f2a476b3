"""The protocol: which message gets which answer, and when documents are checked again."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from lsprotocol import types
from pygls.capabilities import get_capability
from pygls.exceptions import JsonRpcInvalidParams
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from ...compiler.plan.request import SPEC_SUFFIXES
from . import answers
from .checking import Findings, check
from .documents import Document, Files, normalised
from .recognition import Match, spec_match
from .render_client import RenderClient

T = TypeVar("T")

DRAW, POINT, SPECS = "netfig/draw", "netfig/point", "netfig/specs"
PAUSE = 0.1
"""Seconds in which keystrokes are gathered into one check."""


class Server(LanguageServer):
    def __init__(self) -> None:
        # pygls applies partial changes by `splitlines`, which goes wrong after a form feed or U+2028.
        super().__init__("netfig", version("netfig"), types.TextDocumentSyncKind.Full)
        self.trusted = self.announces_specs = False
        self.renderer = RenderClient()
        self.findings: dict[str, Findings] = {}
        self._stale: set[str] = set()
        self._checking: asyncio.Task[None] | None = None
        self._specs: list[str] = []
        # One thread, since operators and their models load lazily. The event loop stays free to read.
        self._worker = ThreadPoolExecutor(1)

    def path_of(self, uri: str) -> Path:
        """A buffer that is no file yet stands in the workspace's folder."""
        opened = self.workspace.text_documents.get(uri)
        name = to_fs_path(uri)
        path = Path(name or Path(self.workspace.root_path or "", uri.replace("/", "_").replace(":", "-")))
        if opened and path.suffix.lower() not in SPEC_SUFFIXES:
            suffix = {"netfig": ".nfig", "yaml": ".yaml"}.get(opened.language_id or "", "")
            path = Path(f"{path}{suffix}")
        return path.absolute()

    def folder_of(self, path: Path) -> Path:
        """The workspace's folder that holds the file, or else the file's own."""
        named = [self.workspace.root_path, *map(to_fs_path, self.workspace.folders)]
        return next((Path(each) for each in named if each and path.is_relative_to(each)), path.parent)

    def files(self) -> Files:
        encoding = str(getattr(kind := self.workspace.position_encoding, "value", kind))
        return Files(
            (
                Document(each.uri, self.path_of(uri), normalised(each.source), encoding, each.version)
                for uri, each in self.workspace.text_documents.items()
            ),
            encoding,
        )

    def to_draw(self, uri: str) -> tuple[Document, Files, Path | None]:
        """The last is the folder of a workspace that is not trusted."""
        files = self.files()
        document = files.get(self.path_of(uri))
        return document, files, None if self.trusted else self.folder_of(document.path)

    async def in_worker(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, work)

    async def answer(self, params: Any, work: Callable[[Document, Files, int], T]) -> T | None:
        """None for the YAML files of other programs."""
        files = self.files()
        document = files.get(self.path_of(params.text_document.uri))
        at = document.offset(params.position) if hasattr(params, "position") else 0
        return await self.in_worker(
            lambda: None if spec_match(document) is Match.OTHER else work(document, files, at)
        )

    def changed(self, uris: Iterable[str]) -> None:
        """Checks these, and the open specs that read them."""
        paths = {self.path_of(uri) for uri in uris}
        self._stale |= {each.uri for path, each in self.files().open.items() if path in paths}
        self._stale |= {uri for uri, findings in self.findings.items() if findings.reads & paths}
        if self._stale and (self._checking is None or self._checking.done()):
            self._checking = asyncio.get_running_loop().create_task(self._check())

    def closed(self, uri: str) -> None:
        self._stale.add(uri)
        self.changed([uri])

    async def _check(self) -> None:
        while self._stale:
            await asyncio.sleep(PAUSE)
            stale, self._stale, files = self._stale, set(), self.files()
            documents = {document.uri: document for document in files.open.values()}
            touched = {uri for each in stale for uri in self.findings.get(each, Findings()).by_uri}
            for uri in sorted(stale):
                if uri in documents:
                    self.findings[uri] = await self.in_worker(partial(check, documents[uri], files))
                    touched |= {uri, *self.findings[uri].by_uri}
                else:
                    self.findings.pop(uri, None)
            for uri in sorted(touched):
                self._publish(uri, documents[uri].version if uri in documents else None)
            # A file may have changed while it was first being read.
            now = self.files().buffers
            moved = {path for path in now.keys() | files.open if now.get(path) != files.buffers.get(path)}
            self._stale |= {uri for uri, findings in self.findings.items() if findings.reads & moved}
            specs = sorted(uri for uri, findings in self.findings.items() if findings.is_spec)
            if specs != self._specs and self.announces_specs:
                self._specs = specs
                self.protocol.notify(SPECS, {"uris": specs})

    def _publish(self, uri: str, version: int | None) -> None:
        merged: list[types.Diagnostic] = []
        for findings in self.findings.values():
            merged += [each for each in findings.by_uri.get(uri, ()) if each not in merged]
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, merged, version))


def create_server() -> Server:
    server = Server()
    _follow_documents(server)
    _answer_questions(server)
    return server


def _follow_documents(server: Server) -> None:
    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        options = params.initialization_options if isinstance(params.initialization_options, dict) else {}
        server.trusted = options.get("trusted") is True
        server.announces_specs = options.get("announceSpecs") is True

    @server.feature(types.INITIALIZED)
    def initialized(params: types.InitializedParams) -> None:
        if get_capability(
            server.client_capabilities, "workspace.did_change_watched_files.dynamic_registration"
        ):
            options = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher("**/*")])
            watch = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
            server.client_register_capability(types.RegistrationParams([watch]))

    for method in (
        types.TEXT_DOCUMENT_DID_OPEN,
        types.TEXT_DOCUMENT_DID_CHANGE,
        types.TEXT_DOCUMENT_DID_SAVE,
    ):

        @server.feature(method)
        def edited(params: Any) -> None:
            server.changed([params.text_document.uri])

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.closed(params.text_document.uri)

    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def watched(params: types.DidChangeWatchedFilesParams) -> None:
        server.changed(change.uri for change in params.changes)


def _answer_questions(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[*'(|>"/']))
    async def completion(params: types.CompletionParams) -> list[types.CompletionItem] | None:
        can = get_capability(
            server.client_capabilities, "text_document.completion.completion_item.snippet_support"
        )
        return await server.answer(params, partial(answers.completions, snippets=bool(can)))

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        return await server.answer(params, answers.hover)

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> types.Location | None:
        return await server.answer(params, answers.definition)

    @server.feature(types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(["(", ","]))
    async def signature(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
        return await server.answer(params, answers.signature)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def symbols(params: types.DocumentSymbolParams) -> list[types.SymbolInformation] | None:
        return await server.answer(params, lambda document, *_: answers.symbols(document))

    @server.feature(types.TEXT_DOCUMENT_FORMATTING)
    async def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
        source = server.workspace.get_text_document(params.text_document.uri).source
        ending = "\r\n" if "\r\n" in source else "\n"
        return await server.answer(params, lambda document, *_: answers.formatting(document, ending))

    @server.feature(DRAW)
    async def draw(params: Any) -> dict[str, Any]:
        if not isinstance(getattr(params, "uri", None), str):
            raise JsonRpcInvalidParams(f"{DRAW} takes the `uri` of a spec")
        drawn = await server.renderer.draw(*server.to_draw(params.uri))
        # Its networks are in the cache now, so its selectors can be checked.
        server.changed([params.uri])
        return drawn

    @server.feature(POINT)
    async def point(params: Any) -> dict[str, Any]:
        try:
            spec, question = server.to_draw(params.uri), json.loads(params.question)
        except (AttributeError, TypeError, ValueError):
            raise JsonRpcInvalidParams(
                f"{POINT} takes a spec's `uri` and a `question` as JSON text"
            ) from None
        return await server.renderer.point(*spec, question)
