"""Tells when files change.

The system's notifications only say when to look, and the files' stamps say what has changed. So it makes
no difference how an editor saves, and a file system with no notifications is merely slower.
"""

from __future__ import annotations

import os
import threading
import time
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import watchfiles

from .stamps import Stamp, stamp, written_since

MAX_FOLDERS = 2000
"""Below one folder. Those nearest to it are taken."""
LOOK_ANYWAY = 0.5
"""Seconds between looks when no notification comes."""
MID_SAVE = 0.25
"""Seconds for which a file that is gone or empty is taken to be in the middle of a save."""
LONGEST_BATCH = 1.0
"""In seconds, so that a log which is written all the time is drawn too."""

_UNKNOWN = Stamp(-1, 0, 0, 0)
_NOT_SEARCHED = ("node_modules", "site-packages", "__pycache__")


@dataclass
class _Subscription:
    stamps: dict[Path, Stamp | None]
    changed: Callable[[], None]


class Watcher:
    """Calls back from a thread of its own."""

    def __init__(self, quiet: float) -> None:
        """Saves that are less than `quiet` seconds apart count as one."""
        self._quiet = quiet
        # In milliseconds. watchfiles holds a notification back for one or two such steps.
        self._step = max(1, min(10, int(quiet * 1000 / 2)))
        self._subscriptions: dict[Hashable, _Subscription] = {}
        self._lock = threading.Lock()
        self._restart, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._loop, daemon=True)
        self._thread.start()

    def follow(
        self, key: Hashable, files: Mapping[Path, bool | None], changed: Callable[[], None], since: float
    ) -> None:
        """Replaces what `key` follows. A folder changes when its names do.

        `files` says whether each was there, if that is known. One that is new to `key` has changed
        already if that is no longer so, or if it was written after the moment `since`.
        """
        with self._lock:
            known = self._subscriptions[key].stamps if key in self._subscriptions else {}
            stamps = {
                path: known[path] if path in known else _first(path, present, since)
                for path, present in files.items()
            }
            self._subscriptions[key] = _Subscription(stamps, changed)
        if stamps.keys() - known.keys():
            self._restart.set()

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._subscriptions.pop(key, None)

    def close(self) -> None:
        self._closed.set()
        self._restart.set()
        self._thread.join()

    def _loop(self) -> None:
        while True:
            self._restart.clear()
            if self._closed.is_set():
                return
            self._look()
            try:
                for _ in watchfiles.watch(
                    *_folders(self._paths()),
                    watch_filter=None,
                    debounce=100,
                    step=self._step,
                    stop_event=self._restart,
                    rust_timeout=int(LOOK_ANYWAY * 1000),
                    yield_on_timeout=True,
                    recursive=False,
                ):
                    self._look()
            except (OSError, RuntimeError, ValueError):
                # A folder went away just now, or the system has no more watches to give.
                self._restart.wait(LOOK_ANYWAY)

    def _paths(self) -> set[Path]:
        with self._lock:
            return {path for subscription in self._subscriptions.values() for path in subscription.stamps}

    def _differences(self) -> dict[Path, Stamp | None]:
        with self._lock:
            known = [
                pair for subscription in self._subscriptions.values() for pair in subscription.stamps.items()
            ]
        now = {path: stamp(path) for path in {path for path, _ in known}}
        return {path: now[path] for path, before in known if now[path] != before}

    def _look(self) -> None:
        found, began = self._differences(), time.monotonic()
        while found and (waited := time.monotonic() - began) < LONGEST_BATCH:
            self._closed.wait(self._quiet)
            before, found = found, self._differences()
            whole = all(each and (each.size or path.is_dir()) for path, each in found.items())
            if found == before and (whole or waited > MID_SAVE):
                break
        calls = []
        with self._lock:
            for subscription in self._subscriptions.values():
                old = subscription.stamps
                if new := {path: each for path, each in found.items() if old.get(path, each) != each}:
                    if any(old[path] is None or each is None for path, each in new.items()):
                        # Its folder may have come or gone with it.
                        self._restart.set()
                    old.update(new)
                    calls.append(subscription.changed)
        for call in calls:
            try:
                call()
            except Exception:
                traceback.print_exc()


def _first(path: Path, present: bool | None, since: float) -> Stamp | None:
    found = stamp(path)
    appeared_or_went = present is not None and present != (found is not None and os.access(path, os.R_OK))
    return _UNKNOWN if appeared_or_went or written_since(path, since) else found


def _folders(paths: Iterable[Path]) -> set[str]:
    """A watch on a file would be lost with the first save by rename, so its folder is watched."""
    found = set()
    for path in paths:
        for each in (path, Path(os.path.realpath(path))) if os.path.islink(path) else (path,):
            found.add(next((str(near) for near in (each, *each.parents) if os.path.isdir(near)), ""))
    return {folder for folder in found if os.access(folder, os.R_OK)}


def folders_below(top: Path) -> list[Path]:
    """With `top` itself, and with no hidden folder, environment or link."""

    def walk() -> Iterator[Path]:
        pending = [top]
        for folder in pending:
            yield folder
            try:
                with os.scandir(folder) as entries:
                    names = sorted(entry.name for entry in entries if entry.is_dir(follow_symlinks=False))
            except OSError:
                continue
            pending += (
                folder / name
                for name in names
                if name[0] != "."
                and name not in _NOT_SEARCHED
                and not os.path.exists(folder / name / "pyvenv.cfg")
            )

    return list(islice(walk(), MAX_FOLDERS))
