"""Starts the process that holds torch before the spec is parsed. This imports only the standard library."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress

from .plan.request import Request
from .runtime.cache import digest
from .runtime.host import Host
from .sources.torch.process import LIBRARIES

_SOURCE = re.compile(r"""\b(torch|hf)\(|\btype['"]?: *['"]?(torch|hf)\b""")
_MODEL = re.compile(r"""(?:\b(?:torch|hf)\(\s*(?:model: *)?|\bmodel['"]?: *)['"]?([^'"\s,)}]+)""")
_COMMENT = re.compile(r"#.*")
_LONGEST_GLANCE = 100_000


def warm_for(request: Request, host: Host) -> None:
    """Start importing torch in the background, if the spec names a model that is new to the cache.

    Reading the spec properly takes imports and parse tables, and the point is to overlap those. So this
    is a glance at its text. A miss costs only the head start, since the step starts the child anyway.
    """
    text = _COMMENT.sub("", _text(request, host))
    if request.given or not _SOURCE.search(text):
        return
    keys = [digest("model seen", host.toolchain, model) for model in _MODEL.findall(text)]
    if new := [key for key in keys if not host.cache.get(key)]:
        from .runtime.child import runner

        with suppress(OSError):
            runner.start(LIBRARIES)
        for key in new:
            host.cache.put(key, True)


def _text(request: Request, host: Host) -> str:
    if isinstance(request.content, Mapping):
        # A model that is named on the command line arrives as a setting.
        return f"{request.content} {request.settings}"[:_LONGEST_GLANCE]
    if request.content is not None:
        return request.content[:_LONGEST_GLANCE]
    with suppress(OSError, ValueError):
        # A pipe can be read only once.
        if request.path.is_file() and request.path.stat().st_size <= _LONGEST_GLANCE:
            return host.read(request.path).decode(errors="replace")
    return ""
