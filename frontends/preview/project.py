"""The specs that the page may open and save. The page names them, and never gives a path."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import shutil
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...compiler.plan.request import SPEC_SUFFIXES, YAML_SUFFIXES, Request
from ...compiler.runtime.context import unreadable
from ...compiler.runtime.host import absolute, lies_in
from ...grammar.diagnostics import error
from ...grammar.encoding import decode
from ...grammar.limits import MAX_SPEC_BYTES
from ..watch.watcher import folders_below

_SECTION = re.compile(r"""(^|[{,]\s*)["']?(netfig|views?|analyses)["']?\s*:""", re.MULTILINE | re.IGNORECASE)
_VIEW = re.compile(r"""^\s*view\s|^["']?views["']?\s*:""", re.MULTILINE)

_STARTER = """\
# Change a number, and the figure follows.
block Residual(c) = x -> add(x, x -> conv(c, 3) -> relu -> conv(c, 3)) -> relu

network small = input(3, 32, 32)
  -> conv(32, 3) -> Residual(32) * 2 -> maxpool(2)
  -> conv(64, 3) -> Residual(64) * 3
  -> gap -> dense(10)

view main = small | net2vis()
"""
_YAML_STARTER = """\
# Change a number, and the figure follows.
sources:
  small:
    type: network
    input: [3, 32, 32]
    layers: ["conv(32, 3)", relu, "maxpool(2)", "conv(64, 3)", relu, gap, "dense(10)"]
views:
  main: {type: net2vis, from: small}
"""


@dataclass(frozen=True)
class Saved:
    """A spec as it is on disk."""

    text: str | None
    """None if the file is gone, or cannot be shown."""
    version: str | None
    problem: str | None = None


class Conflict(Exception):
    """The file is no longer the one that the text was edited from."""


class Project:
    def __init__(self, target: Path, settings: Mapping[str, Any], safe: Path | None = None) -> None:
        """Raises Invalid."""
        path, self._settings, self._safe = absolute(target), settings, safe
        self.is_safe = safe is not None
        self.is_folder = path.is_dir()
        self.root = path if self.is_folder else path.parent
        self._real_root = self.root.resolve()
        self._lock = threading.Lock()
        self.names: list[str] = []
        self._known: set[str] = set()
        if self.is_folder:
            self.search()
            if not self.names:
                hint = f"start one with: netfig preview --new {target / 'figure.nfig'}"
                raise error(f"there is no spec in '{path.name}'", hint=hint)
            return
        try:
            path.open("rb").close()
        except OSError as problem:
            message, near = unreadable(str(target), path, problem)
            raise error(message, hint=near or (None if path.exists() else "add --new to create it")) from None
        if not self.holds(path):
            raise error(
                f"'{target}' is a link that leads out of its folder", hint=f"preview {path.resolve()}"
            )
        self.names, self._known = [path.name], {path.name}

    def holds(self, path: Path) -> bool:
        return lies_in(path, self._real_root)

    def knows(self, name: str) -> bool:
        """Also a spec that has been deleted, so that a page which has it open can save it again."""
        return name in self._known

    def search(self) -> list[Path]:
        """Renews `names`. Gives the folders and files whose change would call for another search."""
        folders, names, doubtful = folders_below(self.root), [], []
        for path in (folder / name for folder in folders for name in _candidates(folder)):
            name = path.relative_to(self.root).as_posix()
            if not path.is_file() or not self.holds(path):
                continue
            # Other programs' YAML may hold secrets. A spec stays one while an edit has broken it.
            if self.knows(name) or not _is_yaml(path) or _SECTION.search(self.read(name).text or ""):
                names.append(name)
            else:
                doubtful.append(path)
        self._known.update(names)
        self.names = names
        return folders + doubtful

    def first(self) -> str:
        """The spec to open with: rather one with a view than one of shared definitions."""
        names = self.names or sorted(self._known)
        return next((name for name in names if _VIEW.search(self.read(name).text or "")), names[0])

    def request(self, name: str, text: str) -> Request:
        path = self.root / name
        # In a folder a spec may have no view, but YAML that is no spec any more must still be an error.
        found = self.is_folder and (not _is_yaml(path) or _SECTION.search(text) is not None)
        return Request(path, None, self._settings, found=found, among_others=self.is_folder, safe=self._safe)

    def read(self, name: str) -> Saved:
        path = self.root / name
        if not self.holds(path):
            return Saved(None, "outside", "this file is a link that leads out of the project's folder")
        if not path.is_file():
            return Saved(None, None, f"there is no file '{name}' any more")
        try:
            with path.open("rb") as file:
                data = file.read(MAX_SPEC_BYTES + 1)
        except OSError as problem:
            return Saved(None, "unreadable", unreadable(name, path, problem)[0])
        version = hashlib.sha256(data).hexdigest()[:20]
        if len(data) > MAX_SPEC_BYTES:
            return Saved(None, version, f"this spec has over {MAX_SPEC_BYTES:,} bytes (MAX_SPEC_BYTES)")
        try:
            return Saved(decode(data), version)
        except ValueError as problem:
            return Saved(None, version, f"this file cannot be read: {problem}")

    def save(self, name: str, text: str, base: str | None) -> None:
        """Keeps the file's encoding, line ends and permissions. Raises Conflict and OSError."""
        with self._lock:
            path = Path(os.path.realpath(self.root / name))
            if not self.holds(path):
                raise PermissionError(0, "it is a link that leads out of the project's folder")
            now = self.read(name)
            if now.version is not None and now.version != base and now.text != text:
                raise Conflict
            if now.text is None and now.version is not None:
                raise PermissionError(0, "what it holds cannot be shown or set aside, so it would be lost")
            exists = path.exists()
            # A rename would get past the file's own permissions.
            if exists and not os.access(path, os.W_OK):
                raise PermissionError(0, "it is read-only")
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{os.urandom(6).hex()}.tmp")
            try:
                with draft.open("wb") as file:
                    file.write(_encoded_like(path.read_bytes() if exists else b"", text))
                    file.flush()
                    os.fsync(file.fileno())
                if exists:
                    shutil.copymode(path, draft)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)


def _candidates(folder: Path) -> list[str]:
    try:
        return sorted(n for n in os.listdir(folder) if n[0] != "." and n.lower().endswith(SPEC_SUFFIXES))
    except OSError:
        return []


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in YAML_SUFFIXES


def _encoded_like(old: bytes, text: str) -> bytes:
    """A file with no byte order mark becomes UTF-8, which can hold whatever was typed."""
    marks = {"utf-32-le": codecs.BOM_UTF32_LE, "utf-32-be": codecs.BOM_UTF32_BE, "utf-8": codecs.BOM_UTF8}
    marks |= {"utf-16-le": codecs.BOM_UTF16_LE, "utf-16-be": codecs.BOM_UTF16_BE}
    encoding, mark = next((pair for pair in marks.items() if old.startswith(pair[1])), ("utf-8", b""))
    if "\r\n".encode(encoding) in old:
        text = text.replace("\n", "\r\n")
    return mark + text.encode(encoding)


def create_starter(path: Path) -> None:
    """Raises Invalid."""
    if not path.name.lower().endswith(SPEC_SUFFIXES):
        hint = "as in: netfig preview --new figure.nfig"
        raise error(f"--new needs a file name that ends in one of {', '.join(SPEC_SUFFIXES)}", hint=hint)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_YAML_STARTER if _is_yaml(path) else _STARTER)
    except FileExistsError:
        raise error(f"'{path}' exists already", hint="leave out --new to preview it") from None
