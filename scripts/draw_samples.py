"""Draws the generated pictures that the gallery's diagrams show as samples.

python scripts/draw_samples.py FOLDER
"""

from __future__ import annotations

import argparse
from pathlib import Path

from PIL import Image, ImageDraw, ImageFilter

SIDE = 160
ZOOM = 4
"""Pillow does not smooth edges, so each picture is drawn larger and then scaled down."""


def zoomed(*numbers: float) -> list[float]:
    return [number * ZOOM for number in numbers]


def boat() -> Image.Image:
    image = Image.new("RGB", (SIDE * ZOOM, SIDE * ZOOM), "#bfe0f5")
    pen = ImageDraw.Draw(image)
    pen.ellipse(zoomed(114, 16, 142, 44), fill="#ffd866")
    for x, y, radius in ((22, 34, 9), (34, 28, 12), (48, 34, 9)):
        pen.ellipse(zoomed(x - radius, y - radius, x + radius, y + radius), fill="white")
    pen.rectangle(zoomed(22, 34, 48, 43), fill="white")
    pen.polygon(zoomed(96, 108, 124, 84, 140, 96, 152, 88, 160, 94, 160, 108), fill="#86b49a")
    pen.rectangle(zoomed(0, 108, SIDE, SIDE), fill="#3f88c5")
    pen.polygon(zoomed(78, 30, 78, 110, 34, 110), fill="white")
    pen.polygon(zoomed(83, 46, 83, 110, 112, 110), fill="#ee6c4d")
    pen.line(zoomed(80.5, 26, 80.5, 116), fill="#4a3728", width=2 * ZOOM)
    pen.polygon(zoomed(32, 115, 120, 115, 106, 131, 44, 131), fill="#5b3a29")
    for x, y in ((10, 140), (60, 146), (112, 142), (132, 122), (28, 152)):
        pen.line(zoomed(x, y, x + 20, y), fill="#9fcdee", width=2 * ZOOM)
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    second_view = boat().crop((20 * ZOOM, 20 * ZOOM, 140 * ZOOM, 140 * ZOOM))
    second_view = second_view.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    blurred = boat().filter(ImageFilter.GaussianBlur(2.2 * ZOOM))
    for name, image in {"boat": boat(), "boat-crop": second_view, "boat-blurred": blurred}.items():
        small = image.resize((SIDE, SIDE), Image.Resampling.LANCZOS)
        small.quantize(256 if image is blurred else 48).save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
