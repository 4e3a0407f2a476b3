"""The HTML around a picture, which is the same in Sphinx and MkDocs. embedding.css gives it its meaning."""

from __future__ import annotations

import re
from html import escape

LEGIBLE = 8.0
"""In pixels: the least size of text on a small screen."""

_SIZES = re.compile(rb'<text [^>]*?font-size="([\d.]+)"')
# Furo and PyData switch by the only- classes, also where they follow the system's mode.
MODES = {"": [], "light": ["netfig-light", "only-light"], "dark": ["netfig-dark", "only-dark"]}
"""The classes of a picture that serves both modes, and of each of a pair."""


def pixels(points: float) -> int:
    return round(points * 96 / 72)


def least_width(svg: bytes, width: float) -> int:
    """In pixels: how narrow a picture may get. The smallest tenth of its labels do not count."""
    sizes = sorted(map(float, _SIZES.findall(svg)))
    return round(width * LEGIBLE / sizes[len(sizes) // 10]) if sizes else 0


def scroller(least: int) -> tuple[str, str]:
    return f'<span class="netfig-scroll" style="--netfig-least: {least}px">', "</span>"


def link(address: str, mode: str) -> tuple[str, str]:
    classes = " ".join(["netfig-full", *MODES[mode]])
    return f'<a class="{classes}" href="{escape(address)}" title="Open at full size">', "</a>"


def frame(address: str, mode: str, words: str, width: float, height: float) -> str:
    """The figure's own page. Its scripts can reach nothing of the site."""
    classes = " ".join(["netfig-page", *MODES[mode]])
    return (
        f'<iframe class="{classes}" src="{escape(address)}" title="{escape(words)}" loading="lazy" '
        f'sandbox="allow-scripts" style="aspect-ratio: {width:.0f} / {height:.0f}"></iframe>'
    )
