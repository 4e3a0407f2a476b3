"""All that a compile takes from outside: files, installed packages and the cache."""

from __future__ import annotations

import errno
import hashlib
import os
import re
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .cache import Cache, default_folder, digest
from .version import SETTLING, code_digest

_BASE = ("cairosvg", "lark", "pillow", "pydantic", "pygraphviz", "uharfbuzz", "vl_convert_python")
_LARGE = 4_000_000
"""In bytes. The digest of a larger file is kept, and trusted while the file's stamps stay the same."""


def absolute(path: str | Path) -> Path:
    """Resolves `..` as the system does, but keeps the file's own name even if it is a link."""
    whole = Path(os.path.expanduser(path)).absolute()
    if ".." not in whole.parts:
        return whole
    return whole.resolve() if whole.name == ".." else whole.parent.resolve() / whole.name


def lies_in(path: Path, root: Path) -> bool:
    """With all links followed. `root` is a real path."""
    try:
        # Unless it is strict, it takes the rest of a path as written once the real one is too long.
        return Path(os.path.realpath(path, strict=os.path.exists(path))).is_relative_to(root)
    except OSError:
        return False


def shown(path: Path) -> str:
    """A path as messages name it."""
    with suppress(ValueError, OSError):
        return str(path.relative_to(Path.cwd()))
    return str(path)


def variable_digest(name: str) -> str | None:
    """A value may be a secret, so it is never stored. "=" stands for the list of all names."""
    value = sorted(os.environ) if name == "=" else os.environ.get(name)
    return None if value is None else digest("variable", name, ascii(value))[:16]


@dataclass
class Reads:
    """What a result depends on. A file that was looked for in vain has no digest."""

    files: dict[Path, str | None] = field(default_factory=dict)
    packages: dict[str, str | None] = field(default_factory=dict)
    variables: dict[str, str | None] = field(default_factory=dict)
    folders: set[Path] = field(default_factory=set)
    """Those that only have to be there. One whose names count is among `files`."""

    def update(self, other: Reads) -> None:
        self.files.update(other.files)
        self.packages.update(other.packages)
        self.variables.update(other.variables)
        self.folders.update(other.folders)

    def to_json(self, folder: Path) -> dict[str, Any]:
        """Paths are relative where they can be, so a result still holds after its project has moved."""
        inside = all(path.is_relative_to(folder) for path in (*self.files, *self.folders))
        files = {str(p.relative_to(folder) if inside else p): d for p, d in self.files.items()}
        return {
            "folder": None if inside else str(folder),
            "files": dict(sorted(files.items())),
            "packages": dict(sorted(self.packages.items())),
            "variables": dict(sorted(self.variables.items())),
            "folders": sorted(str(path.relative_to(folder) if inside else path) for path in self.folders),
        }


class Host:
    """Serves one compile: it looks at each file once."""

    def __init__(self, *, cache: Cache | None = None, buffers: Mapping[Path, str] | None = None) -> None:
        """`buffers` are unsaved texts that stand in for files."""
        self.cache = cache or Cache(default_folder())
        self.buffers = {absolute(path): text.encode() for path, text in (buffers or {}).items()}
        self.reads = Reads()
        """All that the compile has depended on so far, also in steps that failed."""
        self.texts: dict[str, str] = {}
        """The specs that were read, by the name that spans use."""
        self.root: Path | None = None
        """In safe mode, the folder that all files must lie in."""
        self.earlier: Mapping[str, tuple[Any, dict[Any, Any]]] | None = None
        """The `kept` of the last compile, in a process that makes many."""
        self.kept: dict[str, tuple[Any, dict[Any, Any]]] = {}
        """In such a process, the networks by their keys, each with what steps have worked out from it."""
        self._digests: dict[Path, str | None] = {}

    def confine(self, root: Path | None) -> None:
        """Enter safe mode, or with None leave it. The two never share a cached result."""
        if self.root != (real := root and Path(os.path.realpath(root))):
            self.root = real
            self._digests.clear()
            vars(self).pop("toolchain", None)

    def refusal(self, path: Path) -> str | None:
        """Why safe mode keeps a file from being read, if it does."""
        if self.root is None or "\0" in str(path):
            return None
        if not lies_in(path, self.root):
            return "it lies outside the project's folder, which is all that safe mode reads"
        special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
        return "safe mode reads no pipes or devices" if special else None

    def read(self, path: Path) -> bytes:
        """Raises OSError."""
        if why := self.refusal(path):
            raise PermissionError(errno.EACCES, why)
        self.depend(path)
        return self.buffers[path] if path in self.buffers else path.read_bytes()

    def depend(self, path: Path) -> str | None:
        self.reads.files[path] = self.digest(path)
        return self.reads.files[path]

    def digest(self, path: Path) -> str | None:
        """Of a file's content, or of the names in a folder."""
        if path not in self._digests:
            try:
                self._digests[path] = self._measure(path)
            except (OSError, ValueError):
                self._digests[path] = None
        return self._digests[path]

    def _measure(self, path: Path) -> str | None:
        if path in self.buffers:
            return hashlib.sha256(self.buffers[path]).hexdigest()
        if self.refusal(path):
            return None
        facts = path.stat()
        if stat.S_ISDIR(facts.st_mode):
            return digest(sorted(os.listdir(path)))
        if not stat.S_ISREG(facts.st_mode):
            # A pipe can be read only once, and never gives the same thing twice.
            return os.urandom(16).hex()
        if facts.st_size <= _LARGE:
            with open(path, "rb", buffering=0) as small:
                return hashlib.sha256(small.read()).hexdigest()
        settled = time.time() - max(facts.st_mtime, facts.st_ctime) > SETTLING
        key = digest("file", str(path), facts.st_size, facts.st_ino, facts.st_mtime_ns, facts.st_ctime_ns)
        if settled and (known := self.cache.get(key)):
            return str(known)
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
        if settled:
            self.cache.put(key, found)
        return found

    def version(self, distribution: str) -> str | None:
        return self._installed.get(_normal(distribution))

    @cached_property
    def _installed(self) -> dict[str, str]:
        """Importing `importlib.metadata` takes longer than a whole rebuild."""
        found: dict[str, str] = {}
        for entry in sys.path:
            with suppress(OSError, TypeError):
                for name in sorted(os.listdir(entry or ".")):
                    if name.endswith(".dist-info"):
                        package, _, version = name.removesuffix(".dist-info").partition("-")
                        found.setdefault(_normal(package), version)
        return found

    @cached_property
    def toolchain(self) -> str:
        """What every result depends on."""
        versions = [self.version(name) for name in _BASE]
        found = [code_digest(self.cache), sys.version, versions, os.environ.get("PYTHONPATH", "")]
        return digest(*found, self.root and str(self.root))

    def current(self, saved: Mapping[str, Any], folder: Path) -> Reads | None:
        """The saved `Reads`, if all that they list is still the same."""
        if saved["folder"] not in (None, str(folder)):
            return None
        reads = Reads(
            {folder / name: found for name, found in saved["files"].items()},
            dict(saved["packages"]),
            dict(saved["variables"]),
            {folder / name for name in saved["folders"]},
        )
        same = all(self.version(name) == version for name, version in reads.packages.items())
        same = same and all(variable_digest(name) == found for name, found in reads.variables.items())
        same = same and all(map(os.path.isdir, reads.folders))
        return (
            reads if same and all(self.digest(path) == found for path, found in reads.files.items()) else None
        )


def _normal(distribution: str) -> str:
    return re.sub(r"[-_.]+", "_", distribution).lower()
