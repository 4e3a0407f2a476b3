"""The Context that a running step is given."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...grammar.diagnostics import did_you_mean
from ...grammar.encoding import decode, misread
from ..operator import OptionPath, Options, Outcome, StepError, StepWarning, T
from ..plugins import Plugin
from .cache import digest
from .host import Host, Reads, absolute, variable_digest
from .parallel import spread
from .progress import progress


@dataclass
class StepContext:
    host: Host
    folder: Path
    reads: Reads = field(default_factory=Reads)
    warnings: list[StepWarning] = field(default_factory=list)
    scheduler: str | None = None
    plugin: Plugin | None = None
    inputs: Sequence[str] = ()
    page: bool = False
    asked_for_page: bool = False

    def path(self, path: str, *, option: OptionPath | None = "path") -> Path:
        found = absolute(self.folder / os.path.expanduser(path))
        if "\\" in path and self.host.digest(found) is None:
            # A spec that was written on Windows.
            found = absolute(self.folder / path.replace("\\", "/"))
        if self.host.root:
            self._stay_inside(path, found, option)
        self.depend(found)
        if self.reads.files[found] is None:
            try:
                found.open("rb").close()
            except (OSError, ValueError) as problem:
                message, hint = unreadable(path, found, problem)
                raise StepError(
                    message, option=option, hint=hint or "paths are relative to the spec"
                ) from None
        return found

    def _stay_inside(self, name: str, found: Path, option: OptionPath | None) -> None:
        """A source reads a folder's files by its own means, so links in it are checked here, first."""
        pending, seen = [found], set[str]()
        while pending:
            path = pending.pop()
            if why := self.host.refusal(path):
                called = name if path == found else f"{name}/{path.relative_to(found).as_posix()}"
                raise StepError(f"'{called}' cannot be read: {why}", option=option)
            if os.path.isdir(path) and (real := os.path.realpath(path)) not in seen:
                seen.add(real)
                with suppress(OSError):
                    pending += path.iterdir()

    def require_trust(self, what: str, *, option: OptionPath | None = None) -> None:
        if self.host.root:
            hint = (
                "where the spec is trusted, `netfig freeze` stores a network as JSON, which safe mode reads"
            )
            raise StepError(f"safe mode does not allow this: {what}", option=option, hint=hint)

    def read(self, path: str, *, option: OptionPath | None = "path") -> bytes:
        found = self.path(path, option=option)
        try:
            return self.host.read(found)
        except OSError as problem:
            raise StepError(unreadable(path, found, problem)[0], option=option) from None

    def text(self, path: str, *, option: OptionPath | None = "path") -> str:
        data = self.read(path, option=option)
        try:
            text = decode(data)
        except ValueError as problem:
            raise StepError(f"'{path}' cannot be read: {problem}", option=option) from None
        if odd := misread(data, text):
            message = f"'{path}' is not UTF-8, and as Windows-1252 it reads '{odd[0][:20]}'"
            raise StepError(message, option=option, hint="save it as UTF-8")
        return text

    def depend(self, path: Path) -> None:
        found = self._as_named(path)
        if why := self.host.refusal(found):
            raise StepError(f"'{found.name}' cannot be read: {why}")
        self.reads.files[found] = self.host.depend(found)

    def notice(self, *, variables: Iterable[str] = (), folders: Iterable[Path] = ()) -> None:
        self.reads.variables.update({name: variable_digest(name) for name in variables})
        self.reads.folders.update(map(self._as_named, folders))

    def _as_named(self, path: Path) -> Path:
        """Under the spec's folder as that was named, which may be through a link."""
        found, real = absolute(path), self.folder.resolve()
        return self.folder / found.relative_to(real) if found.is_relative_to(real) else found

    def uses(self, distribution: str) -> None:
        self.reads.packages[distribution] = self.host.version(distribution)

    def remember(self, key: Any, compute: Callable[[], Any]) -> Any:
        name = digest(self.host.toolchain, "part", self.plugin, key)
        if (found := self.host.cache.get(name)) is None:
            found = [compute()]
            self.host.cache.put(name, found)
        return found[0]

    def derived(self, value: Any) -> dict[Any, Any]:
        return next((found for own, found in self.host.kept.values() if own is value), {})

    def wants_page(self) -> bool:
        self.asked_for_page = True
        return self.page

    def warn(self, message: str, *, option: OptionPath | None = None, hint: str | None = None) -> None:
        if StepWarning(message, option, hint) not in self.warnings:
            self.warnings.append(StepWarning(message, option, hint))

    def spread(
        self,
        function: Callable[..., T],
        items: Iterable[Any],
        *,
        label: str = "working",
        shared: Sequence[Any] = (),
    ) -> list[T]:
        return spread(function, items, label=label, shared=shared, scheduler=self.scheduler)

    def each(
        self, function: Callable[..., Any], items: Iterable[Any], options: Options, *, label: str = "reading"
    ) -> list[Outcome]:
        from .parts import Parts

        parts = Parts(function, options, self.folder, self.plugin, StepContext)
        return parts.outcomes(list(items), self.host, self.reads, self.scheduler, label)

    def progress(self, items: Iterable[T], label: str, *, total: int | None = None) -> Iterator[T]:
        return progress(items, label, total)


def unreadable(name: str, path: Path, problem: Exception) -> tuple[str, str | None]:
    """The message and the hint for a file that could not be opened."""
    if isinstance(problem, FileNotFoundError | NotADirectoryError):
        with suppress(OSError):
            return f"there is no file '{name}'", did_you_mean(
                path.name, (p.name for p in path.parent.iterdir())
            )
        return f"there is no file '{name}'", None
    if os.path.isdir(path):
        return f"'{name}' is a folder, not a file", None
    return f"'{name}' cannot be read: {getattr(problem, 'strerror', None) or problem}", None
