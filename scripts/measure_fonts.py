"""Rewrite renderers/widths.json from the Liberation fonts, whose widths are Arial's, Times' and Courier's.

python scripts/measure_fonts.py /usr/share/fonts/truetype/liberation
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from fontTools.ttLib import TTFont

FAMILIES = {"sans": "Sans", "serif": "Serif", "mono": "Mono"}
STYLES = ("Regular", "Bold", "Italic", "BoldItalic")


def advances(path: Path) -> dict[str, int]:
    """In thousandths of the font size."""
    font = TTFont(path)
    scale = 1000 / font["head"].unitsPerEm
    return {
        chr(code): round(font["hmtx"][glyph][0] * scale)
        for code, glyph in font.getBestCmap().items()
        if chr(code).isprintable() or code == 0xA0
    }


def main(folder: Path) -> None:
    faces = {
        f"{font} {style}": advances(folder / f"Liberation{family}-{style}.ttf")
        for font, family in FAMILIES.items()
        for style in STYLES
    }
    characters = "".join(sorted(set.intersection(*(set(face) for face in faces.values()))))
    table = {"characters": characters} | {name: [face[c] for c in characters] for name, face in faces.items()}
    rows = [f'"{name}":{json.dumps(row, separators=(",", ":"))}' for name, row in table.items()]
    target = Path(__file__).parents[1] / "renderers" / "widths.json"
    target.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="ascii")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
