"""A Vega-Lite figure, with its data in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Chart:
    spec: Mapping[str, Any]
    width: float
    """In points, like `height`."""
    height: float
    title: str = ""
    description: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Chart:
        return cls(**data)
