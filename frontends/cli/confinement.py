"""Keeps what safe mode writes from going through a link that a stranger left."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ...compiler.runtime.host import shown
from ...grammar.diagnostics import Diagnostic, Span


def refusal(path: Path, roots: Iterable[Path], span: Span | None = None) -> Diagnostic | None:
    """Why this file may not be written. `roots` are the projects' folders, and none outside safe mode.

    The stranger's folder may be larger than a root, so links under the working folder count too. Those
    by which a root itself was named are the user's own.
    """
    roots, whole = list(roots), path.absolute()
    places = [place.resolve() for place in (*roots, Path.cwd())] if roots else []
    for part in (whole, *whole.parents):
        theirs = any(part.parent.resolve().is_relative_to(place) for place in places)
        if roots and part == whole and (part.is_symlink() or (part.exists() and not part.is_file())):
            cause = f"{path} is not a plain file"
        elif theirs and part.is_symlink() and not any(root.is_relative_to(part) for root in roots):
            cause = f"{shown(part)} is a link"
        else:
            continue
        message = f"safe mode does not allow this: {cause}"
        return Diagnostic("error", message, span, "delete it, or write somewhere else")
    return None
