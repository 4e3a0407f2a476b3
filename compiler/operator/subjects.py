"""The glyphs, frames and insets of a finished figure that a spec's edits can be about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

from ...renderers.scene import Item, Layered, Scene
from .step import Step

ROLES = ("glyph", "frame", "plate", "definition")
"""A preview counts the SVG's groups of these classes, as `subjects` does."""
_EDITABLE = ("diagram", "net2vis")


class Subject(NamedTuple):
    number: int
    """Among the groups with one of `ROLES`, in the order of the SVG."""
    about: Mapping[str, Any]
    """See `Drawn.about`."""
    view: Step
    """The one whose options edit it: the figure's own, or a panel's."""


def subjects(figure: object, step: Step) -> Iterator[Subject]:
    numbers = count()

    def inside(items: Iterable[Item], view: Step, panels: Iterator[Step]) -> Iterator[Subject]:
        for item in items:
            if not isinstance(item, Layered):
                continue
            if item.role in ROLES:
                number = next(numbers)
                if item.about and (owner := _owner(view, item.about)):
                    yield Subject(number, item.about, owner)
            if item.role == "panel" and view.operator.name == "panels" and (panel := next(panels, None)):
                yield from inside(item.items, panel, iter(panel.inputs))
            else:
                yield from inside(item.items, view, panels)

    if isinstance(figure, Scene) and step.operator.name in (*_EDITABLE, "panels"):
        yield from inside(figure.items, step, iter(step.inputs))


def _owner(view: Step, about: Mapping[str, Any]) -> Step | None:
    """Panels that share a legend are drawn as one, and only their networks tell them apart."""
    views = view.inputs if view.operator.name == "panels" else (view,)
    found = [v for v in views if v.operator.name in _EDITABLE and list(v.input_names) == about["inputs"]]
    return found[0] if len(found) == 1 else None
