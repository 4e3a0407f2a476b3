"""The font files that are installed with netfig. They come in Scikit-HEP's package mplhep-data."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

Style = tuple[bool, bool]
"""Whether a face is bold, and whether it is italic."""

_STYLES = {
    (False, False): "regular",
    (True, False): "bold",
    (False, True): "italic",
    (True, True): "bolditalic",
}
MATH = "latinmodernmath/latinmodern-math.otf"
COMPUTER_MODERN = {
    style: f"latinmodernroman/lmroman8-{name}.otf" for style, name in _STYLES.items() if not all(style)
}
SPARES: dict[str, tuple[str, dict[Style, str]]] = {
    "sans": (
        "TeX Gyre Heros",
        {style: f"texgyreheros/texgyreheros-{name}.otf" for style, name in _STYLES.items()},
    ),
    "serif": (
        "TeX Gyre Termes",
        {style: f"texgyretermes/texgyretermes-{name}.otf" for style, name in _STYLES.items()},
    ),
    "mono": (
        "Fira Mono",
        {(False, False): "firasans/FiraMono-Regular.ttf", (True, False): "firasans/FiraMono-Bold.ttf"},
    ),
}
"""For each of `text.FONTS`, a family whose Latin letters are as wide, and its files."""


def packaged(name: str) -> Path:
    package = find_spec("mplhep_data")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the package mplhep-data, which has netfig's fonts, is not installed")
    return Path(package.origin).parent / "fonts" / name
