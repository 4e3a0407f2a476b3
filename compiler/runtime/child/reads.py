"""What a job read: the user's files, and the installed packages that those files import."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

_ROOT = Path(__file__).parents[3]
_NOT_USERS = (
    *(
        f"{_ROOT / part}{os.sep}"
        for part in ("compiler", "frontends", "grammar", "recorder", "renderers", "netfig")
    ),
    os.path.dirname(os.__file__) + os.sep,
    "/proc/",
    "/sys/",
    "/dev/",
)
_INSTALLED = re.compile(r"[\\/](site|dist)-packages[\\/]")

_read: set[str] = set()
_written: set[str] = set()
_packages: set[str] = set()
_listeners: dict[str, Callable[..., None]] = {}


def is_users(path: str) -> bool:
    """Whether a file can change with no package changing its version."""
    return not (path.startswith(("<", *_NOT_USERS)) or _INSTALLED.search(path))


def note_file(path: str | Path) -> None:
    _read.add(os.path.abspath(path))


def note_package(module: str) -> None:
    _packages.add(module.partition(".")[0])


def start_recording() -> None:
    """For a job's own process only: neither hook can be removed."""
    cached_code = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, fullname: str) -> CodeType | None:
        if not is_users(loader.path):
            return cached_code(loader, fullname)
        # Bytecode is checked by size and whole seconds, so it can hide a quick edit.
        code = compile(loader.get_data(loader.path), loader.path, "exec", dont_inherit=True)
        _note_names(code)
        return code

    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]
    listen("open", _opened)


def listen(event: str, listener: Callable[..., None]) -> None:
    """To one of Python's audit events. All share one hook, since every hook runs at each call of `id`."""
    if not _listeners:
        sys.addaudithook(_audit)
    _listeners[event] = listener


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _listeners:
        _listeners[event](*arguments)


def _opened(file: Any, mode: str | None, flags: int) -> None:
    if not isinstance(file, int):
        path = os.path.abspath(os.fsdecode(file))
        # A database is opened for reading and writing even where it is only read.
        anew = flags & os.O_RDWR and flags & (os.O_TRUNC | os.O_EXCL | os.O_APPEND)
        (_written if anew or flags & os.O_WRONLY else _read).add(path)


def _note_names(code: CodeType) -> None:
    """Every imported module is among a file's names. `distributions` drops the names that are not one."""
    for name in code.co_names:
        note_package(name)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            _note_names(constant)


def files() -> list[str]:
    """Files that were looked for in vain are included, since creating one may change the result."""
    paths = (path for path in _read - _written if is_users(path) and not path.endswith(".pyc"))
    return sorted(path for path in paths if not os.path.isdir(path))


def distributions() -> list[str]:
    """`importlib.metadata.packages_distributions` would read every RECORD, which takes up to a second."""
    wanted: dict[Path, set[str]] = {}
    for name in _packages:
        module = sys.modules.get(name)
        origin = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        if match := _INSTALLED.search(origin):
            wanted.setdefault(Path(origin[: match.end()]), set()).add(name)
    found = set()
    for site, names in wanted.items():
        records = {info.name.partition("-")[0].lower(): info for info in site.glob("*.dist-info")}
        found |= {name.lower() for name in names} & records.keys()
        if others := [name for name in names if name.lower() not in records]:
            starts = [f"\n{name}{end}" for name in others for end in ("/", ".")]
            for distribution, info in records.items():
                with suppress(OSError):
                    listing = "\n" + (info / "RECORD").read_text("utf-8")
                    if any(start in listing for start in starts):
                        found.add(distribution)
    return sorted(found)
