"""Opens an SQLite database that another program owns, and leaves every file of it as it was."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from ..operator import Context, StepError
from .damage import DAMAGED, STILL_WRITTEN, stump

MARK = b"SQLite format 3"


@contextmanager
def opened(ctx: Context, given: str) -> Iterator[sqlite3.Connection]:
    """All tables as of one moment. What SQLite raises meanwhile becomes a StepError."""
    file = ctx.path(given).resolve()
    # The newest rows may be only in the write-ahead log, and a crash leaves a journal of rows to undo.
    beside = [file.with_name(file.name + ending) for ending in ("-wal", "-journal")]
    for each in beside:
        ctx.depend(each)
    try:
        with ExitStack() as stack:
            head, ends_in_zeros = _ends(file, given)
            if pending := [each for each in beside if each.is_file() and each.stat().st_size]:
                # SQLite writes in order to read these, so it is given copies.
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="netfig-")))
                for each in (file, *pending):
                    shutil.copyfile(each, folder / each.name)
                address = address_of(folder / file.name)
            else:
                # Even to read a database in write-ahead mode, SQLite would otherwise put two files beside it.
                address = address_of(file) + ("?mode=ro&immutable=1" if head[18] == 2 else "?mode=ro")
            connection = stack.enter_context(closing(sqlite3.connect(address, uri=True, timeout=10)))
            connection.execute("BEGIN")
            connection.execute("PRAGMA ignore_check_constraints = ON")
            # Rows fill a page from its end, and nothing but this check would miss those that became zeros.
            if ends_in_zeros and connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise StepError(f"'{given}' {DAMAGED}: it ends in zero bytes", option="path")
            _allow_only_stored(connection)
            yield connection
    except (sqlite3.Error, OSError) as problem:
        hint = "try again when nothing is writing to it" if "locked" in str(problem) else "is it cut short?"
        if getattr(problem, "sqlite_errorcode", None) == sqlite3.SQLITE_AUTH:
            hint = "netfig reads only stored tables, and no views or computed columns"
        raise StepError(f"'{given}' cannot be read: {problem}", option="path", hint=hint) from None


def _allow_only_stored(connection: sqlite3.Connection) -> None:
    """A view, a virtual table and a computed column are programs, which can run for ever."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    columns = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden = 2"
    computed: dict[Any, set[Any]] = {"sqlite_master": set()}
    for (table,) in connection.execute(query).fetchall():
        computed[table] = {name for (name,) in connection.execute(columns, [table])}

    def judge(action: int, table: str | None, column: str | None, _: str | None, view: str | None) -> int:
        is_stored = action != sqlite3.SQLITE_READ or (table in computed and column not in computed[table])
        return sqlite3.SQLITE_OK if is_stored and view is None else sqlite3.SQLITE_DENY

    connection.set_authorizer(judge)


def tables_of(connection: sqlite3.Connection) -> set[str]:
    """Views do not count, since one can run for ever."""
    return {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def address_of(file: PurePath) -> str:
    """SQLite refuses a URI that names a host, so a Windows share goes into the path."""
    path = file.as_posix()
    return f"file://{'' if path.startswith('/') else '/'}{quote(os.fsencode(path), safe='/:')}"


def _ends(file: Path, given: str) -> tuple[bytes, bool]:
    """The header, and whether the file ends in zeros."""
    with file.open("rb") as stream:
        head, size = stream.read(100), file.stat().st_size
        stream.seek(max(size - 16, 0))
        ends_in_zeros = not any(stream.read())
    # SQLite would read the missing end of the last page as zeros. A page size of 1 stands for 65536.
    page = int.from_bytes(head[16:18], "big")
    if len(head) < 100 or (head.startswith(MARK) and size % (page if page > 1 else 65536)):
        raise StepError(f"'{given}' {stump(head) or 'is cut short'}", option="path", hint=STILL_WRITTEN)
    return head, ends_in_zeros
