"""A digest of netfig's own code. It stands for the version, also in a checkout that is being edited."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from .cache import Cache, digest

SETTLING = 2.0
"""In seconds. A file that was written just now can change again within a tick of the file system's clock."""

_PARTS = ("compiler", "grammar", "recorder/format", "renderers")
_SUFFIXES = (".py", ".lark", ".json", ".js", ".css")
_found: list[str] = []


def code_digest(cache: Cache) -> str:
    """A process keeps the code that it has imported, so it keeps this answer too."""
    if not _found:
        root = Path(__file__).parents[2]
        _found.append(files_digest([file for part in _PARTS for file in _code_in(root / part)], cache))
    return _found[0]


def files_digest(files: Sequence[str], cache: Cache) -> str:
    """Of their content, which is read again only if their stamps have changed."""
    stamps = [(f.st_size, f.st_ino, f.st_mtime_ns, f.st_ctime_ns) for f in map(os.stat, files)]
    key = digest("files", files, stamps)
    if known := cache.get(key):
        return str(known)
    settled = time.time() - max(max(stamp[2:]) for stamp in stamps) / 1e9 > SETTLING
    found = hashlib.sha256()
    for name in files:
        with open(name, "rb") as file:
            found.update(file.read())
    if settled:
        cache.put(key, found.hexdigest())
    return found.hexdigest()


def _code_in(top: Path) -> Iterator[str]:
    for folder, inner, names in os.walk(top):
        inner[:] = sorted(name for name in inner if name != "__pycache__")
        yield from (f"{folder}{os.sep}{name}" for name in sorted(names) if name.endswith(_SUFFIXES))
