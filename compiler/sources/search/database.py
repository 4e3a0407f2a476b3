"""Opens a tuner's SQLite database, only to read it, also while the tuner writes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...operator import Context, StepError
from ..damage import DAMAGED, STILL_WRITTEN, stump


def tables_of(connection: Any) -> set[str]:
    return {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


@contextmanager
def opened_database(ctx: Context, path: str, file: Path) -> Iterator[Any]:
    """A connection that shows all tables as of one moment. Raises StepError."""
    import sqlite3

    # A running study's newest trials may be only in the write-ahead log.
    ahead = file.resolve().with_name(file.resolve().name + "-wal")
    ctx.depend(ahead)
    with file.open("rb") as opened:
        head, size = opened.read(100), file.stat().st_size
        opened.seek(max(size - 16, 0))
        ends_in_zeros = not any(opened.read())
    idle = head[18:19] == b"\2" and not ahead.exists()
    # SQLite would read the missing end of the last page as zeros. A page size of 1 stands for 65536.
    page = int.from_bytes(head[16:18], "big")
    if len(head) < 100 or (head.startswith(b"SQLite") and size % (page if page > 1 else 65536)):
        raise StepError(f"'{path}' {stump(head) or 'is cut short'}", option="path", hint=STILL_WRITTEN)
    # Even to read such a database, SQLite would otherwise put two files beside it.
    address = f"{file.resolve().as_uri()}?mode=ro{'&immutable=1' if idle else ''}"
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=10)) as connection:
            connection.execute("BEGIN")
            # Rows fill a page from its end, and nothing but this check would miss those that became zeros.
            if ends_in_zeros and connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise StepError(f"'{path}' {DAMAGED}: it ends in zero bytes", option="path")
            yield connection
    except sqlite3.Error as problem:
        hint = "try again when the study is not writing" if "locked" in str(problem) else "is it cut short?"
        raise StepError(f"'{path}' cannot be read: {problem}", option="path", hint=hint) from None
