"""A folder of entries, by key. An entry that is damaged or cannot be written costs only time.

An entry is a line with its checksum, a line of JSON, and the bytes of the NumPy arrays and memoryviews in
that JSON. A memoryview comes back as bytes.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .atomic import write_atomically

MOST_MEGABYTES = 2000
"""The cache's size, unless NETFIG_CACHE_MB says otherwise."""
RUNS_KEPT = 8
"""For one step, so that going back to an earlier state of a file or to another branch is quick."""

_ARRAY, _BYTES = "\0array", "\0bytes"
_ENTRY, _DRAFT = r"[0-9a-f]{2}/[0-9a-f]{38}\.json", r"[0-9a-f]{2}/\.[0-9a-f]{12}\.tmp"
_TALLY, _BLOCK = ".netfig-written", 4096


def digest(*parts: Any) -> str:
    """A key for JSON values, which may hold NumPy arrays."""
    found = hashlib.sha256()
    for piece in _encode(parts):
        found.update(piece)
    return found.hexdigest()[:40]


def default_folder() -> Path:
    if chosen := os.environ.get("NETFIG_CACHE"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "netfig", "cache")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "netfig"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "netfig")


def size_bound() -> int:
    """In bytes."""
    chosen = os.environ.get("NETFIG_CACHE_MB", "")
    return (int(chosen) if chosen.isdecimal() else MOST_MEGABYTES) * 10**6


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
                with path.open("rb") as file:
                    check, text = file.readline(), file.readline()
                    raw = bytearray(os.fstat(file.fileno()).st_size - file.tell())
                    file.readinto(raw)
                if check == _check([text, raw]):
                    # The time of the last use decides what goes when the cache is full.
                    with suppress(OSError):
                        os.utime(path)
                    return _decode(text, raw)
        return None

    def put(self, key: str, value: Any) -> None:
        if path := self._path(key):
            pieces = _encode(value)
            with suppress(OSError):
                write_atomically(path, _check(pieces), *pieces)
                self._count(sum(map(len, pieces)))

    def _count(self, size: int) -> None:
        """Going through the folder is slow, so it is done each time a tenth of the bound has been written."""
        if self.folder is None:
            return
        bound, tally = size_bound(), self.folder / _TALLY
        # All processes add to one file, a byte for each block, which needs no lock.
        with tally.open("ab") as file:
            file.write(bytes(size // _BLOCK + 1))
            due = file.tell() * _BLOCK > bound / 10
        if due:
            tally.unlink(missing_ok=True)
            self.shrink(int(0.9 * bound))

    def shrink(self, size: int) -> tuple[int, int]:
        """Remove the entries that were used longest ago, down to `size` bytes. Gives their number and bytes.

        Other files stay: the folder may be one that the user keeps things in.
        """
        found = []
        for path in self.folder.glob("??/*") if self.folder else ():
            with suppress(OSError):
                facts, name = path.stat(), f"{path.parent.name}/{path.name}"
                abandoned = re.fullmatch(_DRAFT, name) and time.time() - facts.st_mtime > 3600
                if abandoned or re.fullmatch(_ENTRY, name):
                    found.append((0.0 if abandoned else facts.st_mtime, facts.st_size, path))
        excess, count, freed = sum(entry[1] for entry in found) - size, 0, 0
        for used, length, path in sorted(found):
            if used and size and freed >= excess:
                break
            with suppress(OSError):
                path.unlink()
                count, freed = count + 1, freed + length
        return count, freed


def _encode(value: Any) -> list[Any]:
    buffers: list[Any] = []
    size = 0

    def array(item: Any) -> Any:
        nonlocal size
        place: dict[str, list[Any]]
        if isinstance(item, memoryview):
            place, data = {_BYTES: [size, size + item.nbytes]}, item.cast("B")
        elif not hasattr(item, "dtype") or item.dtype.hasobject:
            raise TypeError(f"a {type(item).__name__} cannot be cached")
        elif not item.ndim:
            return item.item()
        else:
            place, data = {_ARRAY: [item.dtype.str, item.shape, size]}, item.ravel().view("u1")
        # Padding keeps every array aligned when it is read back.
        buffers.extend([data, bytes(-item.nbytes % 16)])
        size += item.nbytes + len(buffers[-1])
        return place

    return [json.dumps(value, separators=(",", ":"), default=array).encode() + b"\n", *buffers]


def _decode(text: bytes, raw: bytearray) -> Any:
    if not raw and not any(json.dumps(mark).encode() in text for mark in (_ARRAY, _BYTES)):
        return json.loads(text)

    def array(item: dict[str, Any]) -> Any:
        if _BYTES in item:
            return bytes(memoryview(raw)[slice(*item[_BYTES])])
        if _ARRAY not in item:
            return item
        import numpy as np

        dtype, shape, offset = item[_ARRAY]
        return np.ndarray(shape, dtype, raw, offset) if all(shape) else np.empty(shape, dtype)

    return json.loads(text, object_hook=array)


def _check(pieces: list[Any]) -> bytes:
    found = hashlib.sha256()
    for piece in pieces:
        found.update(piece)
    return found.hexdigest()[:16].encode() + b"\n"
