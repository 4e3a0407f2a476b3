"""The server's completion as plain data, for an editor that does not speak the protocol."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lsprotocol import types

from .answers import completions
from .cursor import cursor_at
from .documents import Document, Files
from .symbols import named_path

_PATHS = (types.CompletionItemKind.File, types.CompletionItemKind.Folder)


class _ConfinedFiles(Files):
    def __init__(self, document: Document, may_read: Callable[[Path], bool]) -> None:
        super().__init__([document])
        self._may_read = may_read

    def get(self, path: Path) -> Document:
        return super().get(path) if self._may_read(path) else Document(path.as_uri(), path, "")


def complete(
    path: Path, text: str, line: int, column: int, may_read: Callable[[Path], bool], safe: bool
) -> list[dict[str, Any]]:
    """The best first. Lines count from 0, and `column`, `start` and `end` count UTF-16 units in the line.

    Nothing is quoted or listed from where `may_read` says no. A network's layers are found by reading files
    wherever they lie, so they are left out if `safe`.
    """
    document = Document(path.as_uri(), path, text)
    at = document.offset(types.Position(line, column))
    typed = text[cursor_at(document, at).start : at]
    hidden = [] if may_read(named_path(typed[: typed.rfind("/") + 1], document)) else list(_PATHS)
    if safe:
        hidden.append(types.CompletionItemKind.Reference)
    return [
        {
            "label": item.label,
            "text": edit.new_text,
            "start": edit.range.start.character,
            "end": edit.range.end.character,
            "detail": item.detail or "",
            "help": getattr(item.documentation, "value", ""),
        }
        for item in completions(document, _ConfinedFiles(document, may_read), at, snippets=False)
        if item.kind not in hidden and isinstance(edit := item.text_edit, types.TextEdit)
    ]
