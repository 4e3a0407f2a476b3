"""A table: named columns of one length."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, Sequence[Any]]
    """Cells are numbers, text, true or false, or None where they are empty."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def to_json(self) -> dict[str, Any]:
        return {"columns": {name: list(cells) for name, cells in self.columns.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Table:
        return cls(data["columns"])
