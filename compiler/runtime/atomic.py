"""Writing a file so that a reader sees the old one or the new one, never a part."""

from __future__ import annotations

import os
from contextlib import ExitStack, suppress
from pathlib import Path


def write_atomically(path: Path, *pieces: bytes) -> None:
    """Creates the folder too. Raises OSError."""
    if path.exists() and not path.is_file():
        # Renaming would replace a device or a pipe, such as /dev/stdout.
        path.write_bytes(b"".join(pieces))
        return
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        if not _written_unnamed(draft, pieces):
            with draft.open("wb") as file:
                file.writelines(pieces)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _written_unnamed(draft: Path, pieces: tuple[bytes, ...]) -> bool:
    """On Linux a file can get its name once it is whole, so a killed process leaves no part behind."""
    with ExitStack() as stack, suppress(AttributeError, OSError):
        folder = os.open(draft.parent, os.O_RDONLY)
        stack.callback(os.close, folder)
        with open(os.open(draft.parent, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb") as file:
            file.writelines(pieces)
            file.flush()
            os.link(f"/proc/self/fd/{file.fileno()}", draft.name, dst_dir_fd=folder)
        return True
    return False
