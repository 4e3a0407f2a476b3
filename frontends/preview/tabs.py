"""The open pages. Each shows one spec, as it is on disk or as it has been typed."""

from __future__ import annotations

import queue
import secrets
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from ...compiler.build import Build
from ...grammar.diagnostics import describe
from ..watch.pool import Pool, Task
from ..watch.rebuilds import Rebuilds, Rebuilt
from ..watch.watcher import Watcher
from ..watch.worker import Job
from .picture import Picture, gone_stale, is_outside, pictures_after, problems_of
from .project import Project, Saved
from .shelf import Kept, Shelf, id_of

QUIET = 0.005
MAX_TABS = 4
"""A browser makes six connections to one server, and each page holds one. Older pages are put to sleep."""


@dataclass(eq=False)
class Tab:
    spec: str
    saved: Saved
    pictures: dict[str, Picture]
    shelf: Shelf
    is_closed: Callable[[], bool]
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    draft: str | None = None
    offered: list[Kept] | None = None
    """The kept texts that the page was last told of."""
    compiled: str | None = None
    """The text of the latest job."""
    events: queue.SimpleQueue[tuple[str, Any] | None] = field(default_factory=queue.SimpleQueue)
    """For the page. None ends them."""

    def tell(self, event: str, data: Any = None) -> None:
        self.events.put((event, data))


class Refused(Exception):
    """Its text is for the user."""


class Tabs:
    def __init__(self, project: Project, *, debug: bool = False) -> None:
        self.project, self._debug = project, debug
        self._tabs: dict[str, Tab] = {}
        self._last_pictures: dict[str, dict[str, Picture]] = {}
        self._last_printed: list[str] = []
        self._lock = threading.RLock()
        # Room for a download beside each page's build, which may hang.
        self._pool, self._watcher = Pool(2 * MAX_TABS, eager=True), Watcher(QUIET)
        self._rebuilds = Rebuilds(self._pool, self._watcher)
        self._pool.warm()
        if project.is_folder:
            self._search()

    def close(self) -> None:
        self._watcher.close()
        self._pool.close()

    def open(self, spec: str, is_closed: Callable[[], bool]) -> Tab:
        """Only specs that are opened are built, so a folder's other specs run no code."""
        with self._lock:
            # A page that was reloaded must find its draft free.
            for old in [each for each in self._tabs.values() if each.is_closed()]:
                self.leave(old)
            since, pictures = time.time(), gone_stale(self._last_pictures.get(spec, {}))
            tab = Tab(spec, self.project.read(spec), pictures, Shelf(self.project.root / spec), is_closed)
            for old in list(self._tabs.values())[: 1 - MAX_TABS]:
                old.tell("sleep")
                self.leave(old)
            self._tabs[tab.id] = tab
            tab.tell("hello", {"tab": tab.id, "spec": spec, "project": str(self.project.root)})
            tab.tell("specs", self.project.names)
            self._offer(tab.shelf)
            tab.tell("file", asdict(tab.saved))
            if tab.pictures:
                self._show(tab, [], busy=True)
            self._watcher.follow(tab, {self.project.root / spec: None}, partial(self._reread, tab), since)
            self._compile(tab)
            return tab

    def leave(self, tab: Tab) -> None:
        with self._lock:
            self._tabs.pop(tab.id, None)
            self._watcher.forget(tab)
            self._rebuilds.drop(tab)
            tab.events.put(None)
            self._offer(tab.shelf)

    def tab(self, id: str) -> Tab | None:
        return self._tabs.get(id)

    def edit(self, tab: Tab, text: str | None, base: str | None, replaces: str | None) -> dict[str, Any]:
        """Draws a draft and keeps it. None goes back to the file."""
        with self._lock:
            before, tab.draft = tab.draft, text
            self._compile(tab)
            replaces = replaces or (None if before is None else id_of(before))
            return self.keep(tab, text, base, replaces, aside=False)

    def keep(
        self, tab: Tab, text: str | None, base: str | None, replaces: str | None, *, aside: bool
    ) -> dict[str, Any]:
        """Stores a text, and only then removes the draft that it `replaces`. Gives its id, or the problem."""
        with self._lock:
            id = None if text is None else id_of(text)
            try:
                if text is not None:
                    tab.shelf.put(text, base, aside=aside)
            except OSError as problem:
                return {"problem": f"{tab.shelf.folder.parent} cannot be written: {problem.strerror}"}
            if replaces and replaces != id:
                self._remove_draft(tab.shelf, replaces)
            self._offer(tab.shelf)
            return {"id": id}

    def discard(self, tab: Tab, text: str) -> None:
        with self._lock:
            tab.shelf.remove(id_of(text), aside=True)
            self._remove_draft(tab.shelf, id_of(text))
            self._offer(tab.shelf)

    def save(self, tab: Tab, text: str, base: str | None) -> Saved:
        """Raises Conflict and OSError."""
        with self._lock:
            try:
                self.project.save(tab.spec, text, base)
            finally:
                self._reread(tab)
            tab.shelf.remove(id_of(text), aside=False)
            return tab.saved

    def run(self, tab: Tab, job: Job) -> Build:
        """Waits for a job that is not the page's own build. Raises Refused."""
        result = Future[Build]()
        self._pool.submit(Task(result, job, result.set_result, urgent=True))
        while not result.done():
            try:
                result.result(timeout=0.5)
            except TimeoutError:
                if self._tabs.get(tab.id) is not tab:
                    self._pool.cancel(result)
                    raise Refused("the page was closed") from None
        return result.result()

    def export(self, tab: Tab, view: str, format: str) -> tuple[bytes, list[str]]:
        """The picture that is on show, and the warnings about this format. Raises Refused."""
        if (picture := tab.pictures.get(view)) is None:
            raise Refused(f"there is no picture of the view '{view}'")
        if format == "svg":
            return picture.svg.encode(), []
        job = replace(picture.job, request=replace(picture.job.request, view=view), formats=("svg", format))
        build = self.run(tab, job)
        files = build.outputs[0].files if build.outputs else {}
        if files.get("svg") != picture.svg.encode():
            raise Refused("files that this picture was made from have changed since; mend the errors first")
        problems = problems_of(build, self.project, tab.spec)
        if format not in files:
            raise Refused("; ".join(filter(None, (problems[0]["message"], problems[0]["hint"]))))
        return files[format], [each["message"] for each in problems if format.upper() in each["message"]]

    def _sharing(self, shelf: Shelf) -> list[Tab]:
        return [tab for tab in self._tabs.values() if tab.shelf.folder == shelf.folder]

    def _being_edited(self, shelf: Shelf) -> set[str]:
        return {id_of(tab.draft) for tab in self._sharing(shelf) if tab.draft is not None}

    def _remove_draft(self, shelf: Shelf, id: str) -> None:
        """Two pages may hold the same draft."""
        if id not in self._being_edited(shelf):
            shelf.remove(id, aside=False)

    def _offer(self, shelf: Shelf) -> None:
        """Tells the spec's pages what is set aside, and of the drafts that closed pages have left."""
        edited = self._being_edited(shelf)
        offered = [kept for kept in shelf.texts() if kept.aside or kept.id not in edited]
        for tab in self._sharing(shelf):
            if offered != tab.offered:
                tab.offered = offered
                tab.tell("kept", [asdict(kept) for kept in offered])

    def _search(self) -> None:
        since, before = time.time(), self.project.names
        self._watcher.follow(self, dict.fromkeys(self.project.search()), self._search, since)
        with self._lock:
            for tab in self._tabs.values() if self.project.names != before else ():
                tab.tell("specs", self.project.names)

    def _reread(self, tab: Tab) -> None:
        with self._lock:
            if (saved := self.project.read(tab.spec)) != tab.saved:
                tab.saved = saved
                tab.tell("file", asdict(saved))
                self._compile(tab)

    def _compile(self, tab: Tab) -> None:
        text = tab.saved.text if tab.draft is None else tab.draft
        if tab.id not in self._tabs or (text is not None and text == tab.compiled):
            return
        tab.compiled = text
        request = self.project.request(tab.spec, text or "")
        # The compiler gets the saved text as a buffer too, so it never follows a link that `read` refused.
        job = Job(request, ("svg",), {request.path: text or ""}, self._debug)
        if text is None:
            self._rebuilds.drop(tab)
            self._built(tab, Rebuilt(job, job.failure(tab.saved.problem or ""), 0.0, latest=True))
        else:
            tab.tell("busy")
            self._rebuilds.keep(tab, job, partial(self._built, tab), partial(tab.tell, "busy"))

    def _built(self, tab: Tab, rebuilt: Rebuilt) -> None:
        build = rebuilt.build
        with self._lock:
            latest = rebuilt.latest and rebuilt.job.buffers[rebuilt.job.request.path] == (tab.compiled or "")
            if build.failed and not latest:
                return
            tab.pictures = self._last_pictures[tab.spec] = pictures_after(tab.pictures, rebuilt)
            problems = problems_of(build, self.project, tab.spec) if tab.compiled is not None else None
            gone = [{"severity": "error", "message": tab.saved.problem}]
            self._show(tab, gone if problems is None else problems, not latest, rebuilt.seconds)
            # Half-typed text would fill the terminal with errors.
            told = [d for d in build.diagnostics if tab.draft is None or is_outside(d, self.project)]
            lines = [describe(diagnostic, build.texts) for diagnostic in told]
            if lines and lines != self._last_printed:
                print(*lines, sep="\n", file=sys.stderr)
            self._last_printed = lines

    def _show(self, tab: Tab, problems: list[dict[str, Any]], busy: bool, seconds: float = 0.0) -> None:
        pictures = [picture.to_json() for picture in tab.pictures.values()]
        tab.tell("figure", {"pictures": pictures, "problems": problems, "busy": busy, "seconds": seconds})
