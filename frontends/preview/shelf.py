"""Texts of a spec that are in no file: the drafts of pages, and what a page has set aside.

They lie in the user's own folder, since a browser keeps each port's storage apart and a cache may be deleted.
A text's file is named by its content, so no page or server can write over another's.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...compiler.runtime.atomic import write_atomically

FORMAT = 1
_ID = "[0-9a-f]{20}"


@dataclass(frozen=True)
class Kept:
    id: str
    text: str
    base: str | None
    """The version of the file that it was edited from."""
    aside: bool
    """If not, it is a draft, which the page's next edit replaces."""
    time: float


def default_folder() -> Path:
    if chosen := os.environ.get("NETFIG_DRAFTS"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "netfig", "drafts")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "netfig" / "drafts"
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "netfig", "drafts")


def id_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:20]


class Shelf:
    def __init__(self, spec: Path) -> None:
        self._spec = os.path.realpath(spec)
        self.folder = default_folder() / id_of(self._spec)

    def put(self, text: str, base: str | None, *, aside: bool) -> None:
        """Raises OSError."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        entry = {"format": FORMAT, "spec": self._spec, "base": base, "text": text}
        write_atomically(self._path(id_of(text), aside), json.dumps(entry).encode())

    def remove(self, id: str, *, aside: bool) -> None:
        if re.fullmatch(_ID, id):
            with suppress(OSError):
                self._path(id, aside).unlink()

    def texts(self) -> list[Kept]:
        """The newest first. A file that is damaged, or of a later format, is passed over, not removed."""
        found = []
        with suppress(OSError):
            for path in self.folder.iterdir():
                if name := re.fullmatch(rf"({_ID})\.(draft|aside)\.json", path.name):
                    with suppress(OSError, ValueError, LookupError, TypeError):
                        entry = json.loads(path.read_bytes())
                        if entry["format"] == FORMAT and isinstance(text := entry["text"], str):
                            aside, time = name[2] == "aside", path.stat().st_mtime
                            found.append(Kept(name[1], text, entry["base"], aside, time))
        return sorted(found, key=lambda kept: -kept.time)

    def _path(self, id: str, aside: bool) -> Path:
        return self.folder / f"{id}.{'aside' if aside else 'draft'}.json"
