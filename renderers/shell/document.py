"""The HTML round a figure, with the shell's style and scripts inside it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..scene import Layered, Scene, Text
from ..svg import escape
from ..theme import ink_on

_SCRIPTS = ("dom.js", "keys.js", "panel.js", "tooltip.js", "table.js", "search.js", "camera.js", "api.js")
# Vega compiles its expressions to functions. Nothing at all may be fetched.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:; "
    "font-src data:"
)


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def paper_of(scene: Scene) -> str:
    """A transparent figure lies on the colour that its text stands out from."""
    if scene.background:
        return scene.background
    pending = list(scene.items)
    for item in pending:
        if isinstance(item, Text):
            return ink_on(item.color)
        if isinstance(item, Layered) and item.role != "glyph":
            pending.extend(item.items)
    return "#ffffff"


def document(
    scene: Scene,
    svg: str,
    *,
    hint: str,
    given: Any,
    scripts: Sequence[str],
    style: str = "",
    library: str = "",
) -> str:
    """`scripts` run after the shell's and in its scope, where `given` is the JSON of that name.

    `library` is another's code, which runs first and has no such scope. A policy keeps it from fetching.
    """
    paper = paper_of(scene)
    # Inside a script element, only "<" can end it or start a comment.
    data = json.dumps(given, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    code = "\n".join([*map(asset, _SCRIPTS), *scripts])
    policy = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n' if library else ""
    library = library and f"<script>{library}</script>\n"
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
{policy}<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(scene.title or "Figure")}</title>
<style>
:root {{ --paper: {paper}; --ink: {ink_on(paper)} }}
{asset("shell.css")}{style}</style>
</head>
<body>
<nav>
<button value="+" aria-label="Zoom in">+</button>
<button value="-" aria-label="Zoom out">−</button>
<button value="0">Fit</button>
<span>{escape(hint)}</span>
<button value="?" aria-label="Help">?</button>
</nav>
<main>
<div id="stage">
{svg}</div>
<div id="panel"><button id="close" aria-label="Close the panel">×</button><aside></aside></div>
</main>
<div id="tip" role="tooltip" hidden></div>
<script type="application/json" id="given">{data}</script>
{library}<script>{{
{code}
}}</script>
</body>
</html>
"""
