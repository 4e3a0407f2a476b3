"""The tensors in a file that torch.save wrote, as a zip archive or in the form before PyTorch 1.6.

The opcodes are only walked: a class or function stays its name, so no code is imported or called, and
the other objects in a checkpoint, such as Lightning's settings, do no harm.
"""

from __future__ import annotations

import math
import pickletools
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..damage import Unreadable, open_zip
from .tensors import BFLOAT16, EIGHT_BITS, Stored, Unknown, from_eight_bits, native

_MAGIC = 0x1950A86A20F9469CFC6C
_FLOATS = {"Double": "f8", "Float": "f4", "Half": "f2", "BFloat16": BFLOAT16}
_TYPES = _FLOATS | {"Long": "i8", "Int": "i4", "Short": "i2", "Char": "i1", "Byte": "u1", "Bool": "?"}
_OTHER_WIDTHS = {"ComplexDouble": 16, "ComplexFloat": 8, "QInt32": 4}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_TUPLES = {"TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
_EXPANDED = 1 << 24
"""A tensor that repeats its values, or a sparse one, is left out if it would have more than so many."""


@dataclass(frozen=True)
class _Name:
    name: str


def read_zipped(path: Path) -> Any:
    # It stays open for as long as a tensor may be read from it.
    archive = open_zip(path)
    index = next((name for name in archive.namelist() if name.endswith("/data.pkl")), None)
    if index is None:
        raise Unreadable("is an archive, but not one of PyTorch's")
    folder = index.removesuffix("data.pkl")

    @lru_cache(maxsize=1)
    def member(name: str) -> bytes:
        if archive.getinfo(folder + name).compress_type != zipfile.ZIP_STORED:
            raise Unreadable("is compressed, as torch.save never does")
        return archive.read(folder + name)

    is_big = f"{folder}byteorder" in archive.namelist() and member("byteorder") == b"big"
    return _Walk(lambda key: member(f"data/{key}"), ">" if is_big else "<").run(member("data.pkl"))


def read_unzipped(path: Path) -> Any:
    """Five pickles, of which the last lists the storages. Each follows, after the count of its values."""
    storages: dict[str, Any] = {}
    walk = _Walk(storages.__getitem__, "<")
    with path.open("rb") as file:
        if walk.run(file) != _MAGIC:
            raise Unreadable("is a pickle, but not one of PyTorch's")
        _, _, found, keys = (walk.run(file) for _ in range(4))
        at = file.tell()
    raw = np.memmap(path, np.uint8, "r")
    for key in keys:
        count, width = walk.sizes[key]
        storages[key] = raw[at + 8 : at + 8 + count * width]
        if at + 8 + count * width > len(raw) or raw[at : at + 8].view("<u8")[0] != count:
            raise Unreadable("is cut short")
        at += 8 + count * width
    return found


class _Walk:
    def __init__(self, storage: Callable[[str], Any], order: str) -> None:
        self.storage, self.order = storage, order
        self.sizes: dict[str, tuple[int, int]] = {}
        """Of each storage: how many values, and the bytes of one."""
        self.stack: list[Any] = []
        self.marks: list[int] = []
        self.memo: dict[Any, Any] = {}

    def run(self, program: bytes | IO[bytes]) -> Any:
        self.memo.clear()
        for opcode, argument, _ in pickletools.genops(program):
            if opcode.name != "STOP":
                self._step(opcode, argument)
        return self.stack.pop()

    def _take(self, count: int | None) -> list[Any]:
        """The last items, or with None all since the mark."""
        start = self.marks.pop() if count is None else len(self.stack) - count
        taken, self.stack[start:] = self.stack[start:], []
        return taken

    def _step(self, opcode: Any, argument: Any) -> None:
        name, stack = opcode.name, self.stack
        if name == "MARK":
            self.marks.append(len(stack))
        elif name.endswith("PUT") or name == "MEMOIZE":
            self.memo[len(self.memo) if argument is None else argument] = stack[-1]
        elif name.endswith("GET"):
            stack.append(self.memo[argument])
        elif name in ("GLOBAL", "STACK_GLOBAL"):
            stack.append(_Name(str(argument or self._take(2)[1]).rpartition(" ")[2]))
        elif name in ("EMPTY_DICT", "EMPTY_LIST"):
            stack.append({} if name == "EMPTY_DICT" else [])
        elif name.startswith("TUPLE"):
            stack.append(tuple(self._take(_TUPLES.get(name))))
        elif name.startswith("APPEND"):
            items = self._take(1 if name == "APPEND" else None)
            if isinstance(stack[-1], list):
                stack[-1] += items
        elif name.startswith("SETITEM"):
            items = self._take(2 if name == "SETITEM" else None)
            # Whatever takes items is some kind of dict.
            stack[-1] = stack[-1] if isinstance(stack[-1], dict) else {}
            stack[-1].update((k, v) for k, v in zip(items[::2], items[1::2]) if isinstance(k, str | int))
        elif name == "REDUCE":
            stack.append(self._made(*self._take(2)))
        elif name == "BUILD":
            stack.pop()
        elif name == "BINPERSID":
            if stack[-1][0] == "storage":
                _, kind, key, _, count = stack[-1][:5]
                kind = kind.name.removesuffix("Storage")
                self.sizes[key] = count, _OTHER_WIDTHS.get(kind) or np.dtype(_TYPES.get(kind, "u1")).itemsize
        else:
            # Anything else is a plain value, or an object that weights have no need of.
            before = opcode.stack_before
            if pickletools.markobject in before:
                self._take(None)
                before = before[: before.index(pickletools.markobject)]
            self._take(len(before))
            stack.extend([_CONSTANTS.get(name, argument)] * len(opcode.stack_after))

    def _made(self, maker: Any, arguments: Any) -> Any:
        name = maker.name if isinstance(maker, _Name) else ""
        if name == "OrderedDict":
            # Python 2 gives the items here.
            return {key: value for items in arguments for key, value in items if isinstance(key, str)}
        if name.startswith("_rebuild_parameter") or name == "Size":
            return arguments[0]
        if name.startswith("_rebuild_from_type"):
            return self._made(arguments[0], arguments[2])
        if name == "_rebuild_sparse_tensor":
            return _sparse(*arguments[1][:3])
        if name == "_rebuild_tensor_v3":
            # The newer types have no storage of their own, and are named after the hooks.
            storage, offset, shape, strides = arguments[:4]
            kind = arguments[6].name.removeprefix("float8_")
            if kind in EIGHT_BITS and isinstance(
                stored := self._tensor(storage, offset, shape, strides, "Byte"), Stored
            ):
                return Stored(stored.shape, True, partial(from_eight_bits, stored.read, kind))
            return Unknown(tuple(shape))
        if name == "_rebuild_qtensor":
            return Unknown(tuple(arguments[2]))
        return self._tensor(*arguments[:4]) if name in ("_rebuild_tensor", "_rebuild_tensor_v2") else None

    def _tensor(self, storage: Any, offset: int, shape: Any, strides: Any, kind: str = "") -> Any:
        kind, key = kind or storage[1].name.removesuffix("Storage"), storage[2]
        if kind not in _TYPES:
            return Unknown(tuple(shape))
        if not 0 < math.prod(shape) <= max(self.sizes[key][0], _EXPANDED):
            return None
        dtype = np.dtype(self.order + _TYPES[kind])
        start, steps = offset * dtype.itemsize, [stride * dtype.itemsize for stride in strides]
        # NumPy checks that the tensor lies within its storage.
        return Stored(
            tuple(shape),
            kind in _FLOATS,
            lambda: native(np.ndarray(shape, dtype, self.storage(key), start, steps)),
        )


def _sparse(indices: Any, values: Any, shape: Any) -> Stored | None:
    """Only the layout that lists coordinates has the shape third."""

    def read() -> NDArray[Any]:
        own = values.read()
        dense = np.zeros(shape, own.dtype)
        np.add.at(dense, tuple(indices.read()), own)
        return dense

    is_read = indices and values and isinstance(shape, tuple) and math.prod(shape) <= _EXPANDED
    return Stored(shape, values.is_float, read) if is_read else None
