"""What a job asked without opening a file: variables, a folder's names, and whether a path exists."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from typing import Any
from urllib.parse import unquote, urlsplit

from .reads import is_users, listen, note_file

ALL_NAMES = "="
"""Stands for the list of the variables' names. No variable can have this name."""

_STANDARD = (os.path.dirname(os.__file__) + os.sep, "<frozen ", __file__)
_IMPORTING = ("<frozen importlib", os.path.join(os.path.dirname(os.__file__), "importlib"))


class Surroundings:
    """For a job's own process only: its hooks cannot be removed."""

    def __init__(self, folder: str) -> None:
        self._folder = os.path.join(folder, "")
        self._variables, self._listed, self._tested = set[str](), set[str](), set[str]()
        variables: Any = type(os.environ)
        variables.__getitem__ = _noting(variables.__getitem__, self._variable)
        variables.__iter__ = _noting(variables.__iter__, lambda environment: self._variable(None, ALL_NAMES))
        for name in ("stat", "access"):
            original, noting = getattr(os, name), _noting(getattr(os, name), self._test)
            setattr(os, name, noting)
            # shutil asks these sets what a function can do.
            for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
                able.update({noting} if original in able else ())
        listen("os.listdir", self._list)
        listen("os.scandir", self._list)
        listen("sqlite3.connect", _connected)

    def finish(self) -> dict[str, list[str]]:
        """A path that was tested and is no folder is noted as a file that was read."""
        tested = [path for path in self._tested if not self._folder.startswith(os.path.join(path, ""))]
        folders = sorted(filter(os.path.isdir, tested))
        for path in set(tested) - set(folders):
            note_file(path)
        return {"variables": sorted(self._variables), "listed": sorted(self._listed), "folders": folders}

    def _variable(self, environment: Any, name: Any) -> None:
        if isinstance(name, str | bytes) and any(map(is_users, _callers())):
            self._variables.add(os.fsdecode(name))

    def _test(self, path: Any = None, *mode: Any) -> None:
        if found := self._users_path(path):
            self._tested.add(found)

    def _list(self, path: Any) -> None:
        if found := self._users_path("." if path is None else path):
            self._listed.add(found)

    def _users_path(self, given: Any) -> str | None:
        """Libraries look around the machine on their own account, so theirs count only inside the project."""
        if not isinstance(given, str | bytes | os.PathLike):
            return None
        path = os.path.abspath(os.fsdecode(given))
        if not is_users(path):
            return None
        callers = [file for file in _callers() if not file.startswith(_STANDARD)]
        inside = os.path.join(path, "").startswith(self._folder)
        return path if any(map(is_users, callers if inside else callers[:1])) else None


def _connected(database: Any) -> None:
    name = os.fsdecode(database)
    name = unquote(urlsplit(name).path) if name.startswith("file:") else name
    for suffix in ("", "-wal") if name not in ("", ":memory:") else ():
        note_file(name + suffix)


def _callers() -> Iterator[str]:
    """Their files, from the innermost up to any import: what the import system looks at is no input."""
    frame: Any = sys._getframe(1)
    while frame and not frame.f_code.co_filename.startswith(_IMPORTING):
        yield frame.f_code.co_filename
        frame = frame.f_back


def _noting(function: Callable[..., Any], note: Callable[..., None]) -> Callable[..., Any]:
    @wraps(function)
    def noting(*args: Any, **kwargs: Any) -> Any:
        with suppress(OSError, ValueError):
            note(*args)
        return function(*args, **kwargs)

    return noting
