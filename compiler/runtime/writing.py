"""Writes a figure's files. The converters are native code, so they run where an abort ends nothing else."""

from __future__ import annotations

import tempfile
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...renderers import scene_json
from ...renderers.export import CONVERTED, FAULT_HINT, ExportError, render, scene_of
from ...renderers.picture import Picture
from ...renderers.text import BUILT_IN

_TIMEOUT = 600.0
_LIBRARIES = (__name__, "netfig.renderers.cairo_writer", "netfig.renderers.resvg_writer")
_SHARED = ("cairocffi", "cairosvg", "fontTools", "PIL", "vl_convert")


def write(picture: Picture, format: str, *, warn: Callable[[str], None], debug: bool = False) -> bytes:
    """As `render`. With `debug` all runs in this process, where an error has its traceback."""
    if format not in CONVERTED or debug:
        return render(picture, format, warn=warn)
    from .child import runner

    scene = replace(scene_of(picture), interaction=None, facts={})
    arguments = {"scene": scene_json.to_json(scene), "format": format, "faces": _faces(scene.font)}
    with tempfile.TemporaryDirectory(prefix="netfig-") as folder:
        reply = runner.call(
            f"{__name__}:convert",
            arguments,
            folder=Path(folder),
            timeout=_TIMEOUT,
            libraries=_LIBRARIES,
            share=_SHARED,
        )
    if "value" not in reply:
        raise ExportError(f"the figure cannot be written as {format}: {_failure(reply)}", FAULT_HINT)
    done = reply["value"]
    for warning in done["warnings"]:
        warn(warning)
    if "error" in done:
        raise ExportError(*done["error"])
    return b64decode(done["file"])


def _failure(reply: Mapping[str, Any]) -> str:
    from .child.runner import ending

    if "timeout" in reply:
        return f"its converter did not finish in {_TIMEOUT:g} s"
    if "error" in reply:
        return str(reply["traceback"]).strip().splitlines()[-1]
    said = [line for line in reply["output"].splitlines() if line.strip() and not line.startswith("note:")]
    return f"its converter ended {ending(reply['died'])}" + (f", saying: {said[-1][:200]}" if said else "")


def _faces(font: str) -> list[list[Any]]:
    """The files of a font that the spec named, which the other process has not read."""
    if font in BUILT_IN:
        return []
    from ...renderers.fonts.family import family

    files = {(face.data, face.index): None for face in family(font).faces.values()}
    return [[b64encode(data).decode(), index] for data, index in files]


def convert(scene: Mapping[str, Any], format: str, faces: list[list[Any]]) -> dict[str, Any]:
    """In the other process. Its working folder is removed afterwards, however it ends."""
    tempfile.tempdir = str(Path.cwd())
    drawn, warnings = scene_json.from_json(scene), list[str]()
    if faces:
        from ...renderers.fonts.face import Face
        from ...renderers.fonts.family import load

        drawn = replace(drawn, font=load([Face(b64decode(data), index) for data, index in faces]))
    try:
        return {"file": b64encode(render(drawn, format, warn=warnings.append)).decode(), "warnings": warnings}
    except ExportError as problem:
        return {"error": [problem.message, problem.hint], "warnings": warnings}
