"""The lines of a model's code that a preview leads to from a glyph."""

from __future__ import annotations

import inspect
import sys
from functools import cache
from types import FrameType

from ...data.network import CodePlace
from .origins import made_at
from .tape import Call

_PASSED = ("torch.", "netfig.", "contextlib", "functools")
_TRACER = f"{__package__}.tracing"


def running_line() -> tuple[str, int] | None:
    """The innermost one outside torch and netfig. A bare Sequential has none."""
    frame: FrameType | None = sys._getframe(2)
    while frame and (module := str(frame.f_globals.get("__name__"))) != _TRACER:
        if not _is_passed(module):
            code = frame.f_code
            # A library may put its own `__call__` before torch's.
            wraps = code.co_name == "__call__" and hasattr(frame.f_locals.get("self"), "forward")
            if not (wraps or code.co_filename.startswith("<")):
                return code.co_filename, frame.f_lineno
        frame = frame.f_back
    return None


@cache
def _is_passed(module: str) -> bool:
    return f"{module}.".startswith(_PASSED)


def places_of(call: Call) -> list[CodePlace]:
    found: list[CodePlace] = [("called", *call.line)] if call.line else []
    if made := made_at(call.module):
        found.append(("made", made.file, made.line))
    forward = inspect.unwrap(getattr(type(call.module), "forward", places_of))
    if inspect.isfunction(forward) and not _is_passed(forward.__module__):
        found.append(("defined", forward.__code__.co_filename, forward.__code__.co_firstlineno))
    return found
