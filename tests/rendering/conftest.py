from __future__ import annotations

import base64
import io
import os
import shutil
import subprocess

import pytest
from PIL import Image as Picture

from netfig.renderers.scene import Circle, Image, Layered, Paint, Path, Rect, Scene, Text, polyline


@pytest.fixture(scope="session")
def scene():
    """Every primitive and every texture, 4 by 2 inches."""
    photo = io.BytesIO()
    Picture.new("RGB", (20, 10), "#00aa00").save(photo, "JPEG")
    uri = "data:image/jpeg;base64," + base64.b64encode(photo.getvalue()).decode()
    glyphs = [
        Layered(
            (
                polyline(
                    [(0, 0), (18, 8), (18, 32), (0, 40)], Paint("#dddddd", "#333333", texture=i), closed=True
                ),
                Text(9, 50, f"No. {i}", 7, "#000000", "middle"),
            ),
            x=8 + 23 * i,
            y=6,
            role="glyph",
            tooltip=f"layer {i}\nits facts",
            data={"layer": f"conv{i}", "kind": "conv"},
        )
        for i in range(12)
    ]
    rest = (
        Rect(10, 70, 40, 30, Paint("#ff0000", "#000000", dash=(2, 3)), radius=4),
        Circle(80, 85, 14, Paint("#0000ff", opacity=0.5)),
        Path((("M", 110, 100), ("C", 120, 60, 140, 60, 150, 100)), Paint(stroke="#000000", width=2)),
        Image(160, 70, 40, 40, uri),
        Text(10, 130, "Bold 3×3 αβ", 10, "#000000", bold=True),
        Text(250, 130, "italic  end", 10, "#000000", "end", italic=True),
        Text(270, 120, "turned", 10, "#000000", angle=-90),
    )
    return Scene(288, 144, (*glyphs, *rest), "A title", "A description.", "#ffffff", facts={"layers": 12})


@pytest.fixture(scope="session")
def program():
    """Runs an outside program and gives its output, or skips the test where it is not installed."""

    def run(name, *arguments):
        if not shutil.which(name):
            pytest.skip(f"{name} is not installed")
        return subprocess.run([name, *map(str, arguments)], capture_output=True, check=True, timeout=120)

    return run


@pytest.fixture
def browser(program, tmp_path):
    def run(page, *flags):
        path = tmp_path / "page.html"
        path.write_text(page, encoding="utf-8")
        quiet = [f"--disable-{part}" for part in ("gpu", "background-networking", "component-update", "sync")]
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        return program(
            "chromium", "--headless", *quiet, *as_root, profile, *flags, path.as_uri()
        ).stdout.decode()

    return run
