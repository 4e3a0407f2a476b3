"""Where the user's code made each module. A layer in a Sequential is called from no line of theirs."""

from __future__ import annotations

import sys
import weakref
from functools import wraps
from types import CodeType, FrameType
from typing import Any

import torch

from ...runtime.child.places import Place, of_instruction
from ...runtime.child.reads import is_users

_made: dict[int, tuple[weakref.ref[Any], CodeType, int]] = {}


def watch_construction() -> None:
    """For a job's own process only: it is never undone."""
    initialise = torch.nn.Module.__init__

    @wraps(initialise)
    def noting(module: Any, *args: Any, **kwargs: Any) -> None:
        frame: FrameType | None = sys._getframe(1)
        while frame and not is_users(frame.f_code.co_filename):
            frame = frame.f_back
        if frame:
            _made[id(module)] = (weakref.ref(module), frame.f_code, frame.f_lasti)
        initialise(module, *args, **kwargs)

    torch.nn.Module.__init__ = noting


def made_at(module: Any) -> Place | None:
    found = _made.get(id(module))
    return of_instruction(*found[1:]) if found and found[0]() is module else None
