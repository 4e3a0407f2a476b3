"""A Scene as one HTML file that works offline, with facts on hover and zoom."""

from __future__ import annotations

from .formulas import plain_json
from .scene import Interaction, Scene, texts_in
from .shell.document import asset, document
from .svg import fragment, to_svg


def to_html(scene: Scene) -> str:
    extra = scene.interaction or Interaction("")
    parts = {name: fragment(items, scene.font) for name, items in extra.parts.items()}
    more = [text for items in extra.parts.values() for text in texts_in(items)]
    return document(
        scene,
        to_svg(scene, more=more),
        hint=extra.hint or "Point at a shape for its facts. Zoom in, and drag to move.",
        given={"data": plain_json(extra.data), "parts": parts},
        scripts=[asset("scene.js"), f"(() => {{\n{extra.script}\n}})();", "markReady();"],
        style=extra.style,
    )
