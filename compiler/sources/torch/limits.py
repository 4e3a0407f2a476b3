"""Bounds the memory of a child process while it runs a model for real."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DEFAULT_MEMORY = 4.0
"""Gigabytes that a run on the CPU may take."""


@contextmanager
def bounded_memory(gigabytes: float) -> Iterator[None]:
    """Past the bound an allocation fails, which beats swapping. Only Linux enforces such a limit."""
    if sys.platform != "linux":
        yield
        return
    import resource

    import torch

    # A thread whose stack does not fit under the limit aborts the process, so they all start first.
    torch.ones(1 << 20).sum()
    before = resource.getrlimit(resource.RLIMIT_DATA)
    used = re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())
    limit = (int(used[1]) * 1024 if used else 0) + int(gigabytes * 1e9)
    if used and (before[0] == resource.RLIM_INFINITY or limit < before[0]):
        resource.setrlimit(resource.RLIMIT_DATA, (limit, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
