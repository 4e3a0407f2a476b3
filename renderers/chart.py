"""A Vega-Lite figure, with its data in it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from . import scene_json
from .scene import Interaction, Scene

Spec = dict[str, Any]
"""Vega-Lite, or any part of it."""


def literal(text: str) -> str:
    """Text as a string in a Vega expression."""
    return json.dumps(text)


@dataclass(frozen=True)
class Chart:
    spec: Mapping[str, Any]
    """One of its pixels is one point."""
    width: float
    """In points, like `height`."""
    height: float
    title: str = ""
    description: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)
    drawing: Scene | None = None
    """What SVG, PDF, PNG and EPS show. A view keeps what it drew while fitting, and may add shapes to it."""
    interaction: Interaction | None = None
    """For the HTML page. It has no `parts`, and its script is also given Vega's `view` and the `spec`."""

    def scene(self) -> Scene:
        """Raises VegaError, if it has not been drawn yet and cannot be."""
        from .vega import draw

        return replace(
            self.drawing or draw(self.spec),
            width=self.width,
            height=self.height,
            title=self.title,
            description=self.description,
            facts=self.facts,
        )

    def to_json(self) -> dict[str, Any]:
        drawing = self.drawing and scene_json.to_json(self.drawing)
        return {**vars(self), "drawing": drawing, "interaction": self.interaction and vars(self.interaction)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Chart:
        drawing, extra = data["drawing"] and scene_json.from_json(data["drawing"]), data.get("interaction")
        return cls(**{**data, "drawing": drawing, "interaction": extra and Interaction(**extra)})
