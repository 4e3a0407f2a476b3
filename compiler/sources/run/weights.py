"""The one reader of saved weights, also for neurons. It needs no framework, and unpickles nothing."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..damage import DAMAGED, Unreadable, open_zip, stump
from .safetensors_files import read_safetensors
from .tensors import Stored
from .torch_files import read_unzipped, read_zipped


def read_tensors(path: Path) -> dict[Any, Any]:
    """Nested dicts, in which a tensor is a Stored. Raises Unreadable."""
    with reading():
        with path.open("rb") as file:
            head = file.read(64)
        if cause := stump(head, b"PK\x03\x04") or (len(head) < 10 and "is cut short"):
            raise Unreadable(cause)
        if head.startswith(b"PK"):
            found = _arrays(path) if path.suffix.lower() == ".npz" else read_zipped(path)
        elif head[4:9] == b"\0\0\0\0{":
            found = read_safetensors(path)
        elif head.startswith(b"\x80"):
            found = read_unzipped(path)
        elif head.startswith(b"version https://git-lfs"):
            raise Unreadable("is only a Git LFS pointer", "fetch the file with: git lfs pull")
        elif head[4:].strip(b"\0"):
            raise Unreadable("is neither safetensors nor a file of torch.save's")
        else:
            raise Unreadable("is cut short")
    if not isinstance(found, dict):
        raise Unreadable("holds a whole pickled object, and loading that could run any code")
    return found


@contextmanager
def reading() -> Iterator[None]:
    """For `Stored.read` too, since damage may show only then. Raises Unreadable."""
    try:
        yield
    except Unreadable:
        raise
    except OSError as problem:
        raise Unreadable(f"cannot be read: {problem.strerror or problem}") from problem
    except (
        *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError),
        *(EOFError, MemoryError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error),
    ) as problem:
        raise Unreadable(DAMAGED) from problem


def _arrays(path: Path) -> dict[str, Stored]:
    with open_zip(path) as archive:
        arrays = {
            name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
            for name in archive.namelist()
        }
    return {name: Stored(each.shape, each.dtype.kind == "f", each.copy) for name, each in arrays.items()}
