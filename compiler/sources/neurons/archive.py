"""The tensors in a file that torch.save wrote, read as data. Nothing is unpickled.

The opcodes are only walked: a class or function stays its name, so no code is imported or called, and
the other objects in a checkpoint, such as Lightning's settings, do no harm.
"""

from __future__ import annotations

import pickletools
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

_TYPES = {"Float": "float32", "Double": "float64", "Half": "float16", "BFloat16": "bfloat16", "Long": "int64"}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_TUPLES = {"TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}


@dataclass(frozen=True)
class _Name:
    name: str


def read_archive(path: Path) -> dict[Any, Any]:
    """Raises ValueError and others."""
    if not zipfile.is_zipfile(path):
        raise ValueError("it is neither safetensors nor a file of PyTorch 1.6 or later")
    with zipfile.ZipFile(path) as archive:
        index = next((name for name in archive.namelist() if name.endswith("/data.pkl")), None)
        if index is None:
            raise ValueError("it is an archive, but not one of PyTorch's")
        found = _Walk(archive, index.removesuffix(".pkl")).run(archive.read(index))
    if not isinstance(found, dict):
        raise ValueError("it holds a whole pickled object, and loading that could run any code")
    return found


class _Walk:
    def __init__(self, archive: zipfile.ZipFile, folder: str) -> None:
        self.archive, self.folder = archive, folder
        self.stack: list[Any] = []
        self.marks: list[int] = []
        self.memo: dict[Any, Any] = {}

    def run(self, program: bytes) -> Any:
        for opcode, argument, _ in pickletools.genops(program):
            if opcode.name == "STOP":
                break
            self._step(opcode, argument)
        return self.stack[-1]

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
        elif name == "EMPTY_DICT":
            stack.append({})
        elif name.startswith("TUPLE"):
            stack.append(tuple(self._take(_TUPLES.get(name))))
        elif name in ("SETITEM", "SETITEMS"):
            items = self._take(2 if name == "SETITEM" else None)
            if isinstance(stack[-1], dict):
                stack[-1].update((k, v) for k, v in zip(items[::2], items[1::2]) if isinstance(k, str))
        elif name == "REDUCE":
            stack.append(self._made(*self._take(2)))
        elif name == "BUILD":
            stack.pop()
        elif name != "BINPERSID":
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
            return {}
        if name.startswith("_rebuild_parameter"):
            return arguments[0]
        if name != "_rebuild_tensor_v2":
            return None
        (_, storage, key, *_), offset, shape, strides = arguments[:4]
        dtype = _TYPES.get(storage.name.removesuffix("Storage"))
        if dtype is None or 0 in shape:
            return None
        values = torch.frombuffer(
            bytearray(self.archive.read(f"{self.folder}/{key}")), dtype=getattr(torch, dtype)
        )
        return values.as_strided(shape, strides, offset)
