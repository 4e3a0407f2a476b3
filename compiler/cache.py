"""A folder of JSON entries, by key. An entry that is damaged or cannot be written costs only time."""

from __future__ import annotations

import hashlib
import json
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .atomic import write_atomically


def digest(*parts: Any) -> str:
    """A key for plain JSON values."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:40]


@cache
def code_digest() -> str:
    """Stands for netfig's version, also in a checkout that is being edited."""
    root, found = Path(__file__).parents[1], hashlib.sha256()
    for part in ("compiler", "grammar", "renderers"):
        for folder, inner, names in os.walk(root / part):
            inner[:] = sorted(name for name in inner if name != "__pycache__")
            for name in sorted(names):
                if name.endswith((".py", ".lark", ".json")):
                    with open(os.path.join(folder, name), "rb") as file:
                        found.update(file.read())
    return found.hexdigest()


def default_folder() -> Path:
    if chosen := os.environ.get("NETFIG_CACHE"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "netfig", "cache")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "netfig"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "netfig")


class Cache:
    def __init__(self, folder: Path | None) -> None:
        """With no folder, nothing is kept."""
        self.folder = folder

    def _path(self, key: str) -> Path | None:
        return self.folder and self.folder / key[:2] / f"{key[2:]}.json"

    def get(self, key: str) -> Any:
        """None if there is no sound entry."""
        if path := self._path(key):
            with suppress(OSError):
                check, _, body = path.read_bytes().partition(b"\n")
                if check == _check(body):
                    return json.loads(body)
        return None

    def put(self, key: str, value: Any) -> None:
        if path := self._path(key):
            body = json.dumps(value, separators=(",", ":")).encode()
            with suppress(OSError):
                write_atomically(path, _check(body) + b"\n" + body)


def _check(body: bytes) -> bytes:
    return b'"%s"' % hashlib.sha256(body).hexdigest()[:16].encode()
