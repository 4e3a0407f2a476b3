"""Work for other processes, which cannot import a test's module."""

import os
import time


def until_helped(ctx, item, options):
    """The caller goes on only when another process has done an item."""
    caller, mark, deadline = int(ctx.text("caller")), ctx.folder / "helped", time.monotonic() + 30
    if os.getpid() != caller:
        mark.touch()
    while not mark.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    ctx.warn(ctx.text(item))
    return os.getpid()
