"""The files and folders that a pattern for paths matches."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from ....grammar.diagnostics import suggest
from ...operator import Context, StepError
from ..run.series import natural
from .pattern import Fit, Pattern

MAX_ENTRIES = 500_000
"""Files and folders that are looked at."""
MAX_FOLDER_DEPTH = 32
MAX_REVISITS = 1000
"""Returns, by another way, to a folder that has links to folders. Each such folder multiplies the ways."""


@dataclass(frozen=True)
class Listing:
    files: list[str]
    folders: list[str]


@dataclass
class Tree:
    """The folders that have been listed. Each is a dependency, so that a new or removed run is noticed."""

    ctx: Context
    _listings: dict[str, Listing] = field(default_factory=dict)
    _entries: int = 0
    _with_links: set[str] = field(default_factory=set)
    _revisits: int = 0

    def path(self, given: str) -> Path:
        return self.ctx.folder / os.path.expanduser(given)

    def real(self, given: str) -> str:
        return os.path.realpath(self.path(given))

    def listing(self, given: str) -> Listing:
        if given not in self._listings:
            self._listings[given] = self._listed(given)
        return self._listings[given]

    def _listed(self, given: str) -> Listing:
        found, has_links = Listing([], []), False
        try:
            self.ctx.depend(self.path(given))
            with os.scandir(self.path(given)) as entries:
                for entry in entries:
                    is_folder = os.path.isdir(entry)
                    (found.folders if is_folder else found.files).append(entry.name)
                    has_links |= is_folder and entry.is_symlink()
                    self._entries += 1
                    if self._entries > MAX_ENTRIES:
                        break
        except (OSError, ValueError, StepError) as problem:
            self.ctx.path(given)  # It says why in the words of every source.
            why = getattr(problem, "strerror", None) or problem
            raise StepError(f"the folder '{given}' cannot be read: {why}", option="path") from None
        if self._entries > MAX_ENTRIES:
            message = (
                f"looking for runs meets over {MAX_ENTRIES:,} files (MAX_ENTRIES), the last in '{given}'"
            )
            raise StepError(message, option="path", hint="give a narrower pattern")
        if has_links:
            self._visit(given)
        for names in (found.files, found.folders):
            names.sort(key=lambda name: (natural(name), name))
        return found

    def _visit(self, given: str) -> None:
        self._revisits += (real := self.real(given)) in self._with_links
        self._with_links.add(real)
        if self._revisits > MAX_REVISITS:
            message = f"links lead to the same folders over {MAX_REVISITS:,} times (MAX_REVISITS)"
            raise StepError(message, option="path", hint=f"give a narrower pattern; the last was '{given}'")

    def inner(self, given: str) -> Iterator[tuple[str, str]]:
        """The name and the path of each folder inside, but for hidden ones and links that lead back up."""
        for name in self.listing(given).folders:
            path = inside(given, name)
            loops = self.path(path).is_symlink() and Path(self.real(given)).is_relative_to(self.real(path))
            if not name.startswith((".", "__")) and not loops:
                yield name, path


def inside(folder: str, name: str) -> str:
    return name if folder == "." else f"{folder.rstrip('/')}/{name}"


def too_deep(given: str) -> StepError:
    message = f"'{given}' is over {MAX_FOLDER_DEPTH} folders deep (MAX_FOLDER_DEPTH)"
    return StepError(
        message, option="path", hint="give a narrower pattern; or do links go round in a circle?"
    )


@dataclass(frozen=True)
class Match:
    path: str
    is_folder: bool
    fit: Fit
    stem: str
    """The path as far as the pattern varies. It names the run."""


class PathPattern:
    """A field or a * stays within one name. A ** stands for any number of folders."""

    def __init__(self, text: str) -> None:
        if re.match(r"(https?|databricks|mysql|postgres\w*|mssql)[\w+]*://", text):
            hint = "give MLflow's mlruns folder or SQLite file, or export the runs as CSV"
            raise StepError("netfig reads files, not servers", option="path", hint=hint)
        self.text, self.wants_folders = text, text.endswith(("/", "\\"))
        path = re.sub("^(sqlite:///|file:(//)?)", "", text).replace("\\", "/")
        names = [Pattern(name, "path") for name in path.split("/") if name not in ("", ".")]
        if len(names) > MAX_FOLDER_DEPTH:
            raise too_deep(text)
        self.forms = {name: form for each in names for name, form in each.forms.items()}
        self.root = "/" if path.startswith("/") else "."
        """The part before the first field or wildcard."""
        while names and names[0].fixed is not None:
            self.root = inside(self.root, names.pop(0).text.replace("{{", "{").replace("}}", "}"))
        self.names = names
        self._furthest = (-1, self.root)

    def matches(self, tree: Tree) -> list[Match]:
        if not self.names:
            is_folder = os.path.isdir(tree.path(self.root))
            if not is_folder:
                tree.ctx.path(self.root)
            return [Match(self.root, is_folder, Fit({}), self.root)]
        found = list(self._below(tree, self.root, 0, Fit({}), self.root, set(), 0))
        if not found:
            index, folder = self._furthest
            listing, wanted = tree.listing(folder), self.names[index].text
            names = [name for name in (*listing.folders, *listing.files) if not name.startswith(".")]
            hint = (
                f"'{folder}' has {', '.join(names[:4])}{', …' if names[4:] else ''}, and none fits '{wanted}'"
            )
            if self.names[index].fixed and names:
                hint = f"in '{folder}': {suggest(wanted, names, 'names')}"
            raise StepError(
                f"nothing matches '{self.text}'",
                option="path",
                hint=hint if names else f"'{folder}' is empty",
            )
        return found

    def _below(
        self, tree: Tree, folder: str, index: int, fit: Fit, stem: str, seen: set[tuple[str, int]], depth: int
    ) -> Iterator[Match]:
        if index == len(self.names):
            yield Match(folder, True, fit, stem)
            return
        if (folder, index) in seen:
            return
        if depth > MAX_FOLDER_DEPTH:
            raise too_deep(folder)
        seen.add((folder, index))
        pattern, listing, last = self.names[index], tree.listing(folder), index + 1 == len(self.names)
        self._furthest = max(self._furthest, (index, folder), key=lambda each: each[0])
        if pattern.text == "**":
            yield from self._below(tree, folder, index + 1, fit, folder, seen, depth)
            for _, path in () if last else tree.inner(folder):
                yield from self._below(tree, path, index, fit, path, seen, depth + 1)
            return
        files = listing.files if last and not self.wants_folders else []
        for name, is_folder in [
            *((name, True) for name in listing.folders),
            *((name, False) for name in files),
        ]:
            if (own := _fit(pattern, name, fit.fields)) is not None:
                path = inside(folder, name)
                both = Fit(own.fields, own.rival or (fit.rival and {**own.fields, **fit.rival}))
                named = stem if pattern.fixed is not None else path
                if is_folder:
                    yield from self._below(tree, path, index + 1, both, named, seen, depth + 1)
                else:
                    yield Match(path, False, both, named)


def _fit(pattern: Pattern, name: str, known: Mapping[str, str]) -> Fit | None:
    if (fixed := pattern.fixed) is not None:
        return Fit(known) if normalize("NFC", name) == fixed else None
    hidden = name.startswith((".", "__")) and not pattern.text.startswith((".", "_"))
    return None if hidden else pattern.fit(name, known)
