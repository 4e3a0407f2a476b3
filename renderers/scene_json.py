"""A Scene as plain JSON and back, for the cache."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

from .scene import Interaction, Item, Layered, Paint, Path, Scene

_TYPES = {cls.__name__: cls for cls in get_args(Item)}


def _dump(item: Item) -> dict[str, Any]:
    data: dict[str, Any] = {"type": type(item).__name__, **vars(item)}
    if "paint" in data:
        data["paint"] = {**vars(data["paint"]), "dash": list(data["paint"].dash)}
    if isinstance(item, Path):
        data["commands"] = [list(command) for command in item.commands]
    if isinstance(item, Layered):
        # Pairs keep their order, and so the SVG its bytes, also where the JSON's keys get sorted.
        data["data"] = [list(pair) for pair in item.data.items()]
        data["items"] = [_dump(inner) for inner in item.items]
    return data


def _load(data: Mapping[str, Any]) -> Item:
    fields = dict(data)
    cls = _TYPES[fields.pop("type")]
    if "paint" in fields:
        fields["paint"] = Paint(**{**data["paint"], "dash": tuple(data["paint"]["dash"])})
    if cls is Path:
        fields["commands"] = tuple(map(tuple, data["commands"]))
    if cls is Layered:
        fields["data"] = dict(data["data"])
        fields["items"] = tuple(map(_load, data["items"]))
    return cls(**fields)


def to_json(scene: Scene) -> dict[str, Any]:
    data = {**vars(scene), "items": [_dump(item) for item in scene.items], "facts": dict(scene.facts)}
    if extra := scene.interaction:
        parts = {name: [_dump(item) for item in items] for name, items in extra.parts.items()}
        data["interaction"] = {**vars(extra), "parts": parts}
    return data


def from_json(data: Mapping[str, Any]) -> Scene:
    fields = {**data, "items": tuple(map(_load, data["items"]))}
    if extra := data["interaction"]:
        parts = {name: tuple(map(_load, items)) for name, items in extra["parts"].items()}
        fields["interaction"] = Interaction(**{**extra, "parts": parts})
    return Scene(**fields)
