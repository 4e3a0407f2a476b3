"""Read here because the package's NumPy side refuses bfloat16, and its other sides need a framework."""

from __future__ import annotations

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..damage import Unreadable
from .tensors import BFLOAT16, Stored, Unknown, from_eight_bits, native

_FLOATS = {"F64": "f8", "F32": "f4", "F16": "f2", "BF16": BFLOAT16}
_TYPES = _FLOATS | {"I64": "i8", "I32": "i4", "I16": "i2", "I8": "i1", "U8": "u1", "BOOL": "?"}
_EIGHT_BITS = {"F8_E4M3": "e4m3fn", "F8_E5M2": "e5m2", "F8_E8M0": "e8m0fnu"}
_EIGHT_BITS |= {"F8_E4M3FNUZ": "e4m3fnuz", "F8_E5M2FNUZ": "e5m2fnuz"}
_LONGEST_HEADER = 100_000_000
"""The format's own bound."""
_STRETCH = 64
"""So many numbers that are not zero, and then so many zeros, do not come by chance."""


def read_safetensors(path: Path) -> dict[str, Stored | Unknown]:
    raw = np.asarray(np.memmap(path, np.uint8, "r"))
    end = 8 + int(raw[:8].view("<u8")[0])
    if end > min(len(raw), _LONGEST_HEADER):
        raise Unreadable("is cut short")
    found, tensors = dict[str, Stored | Unknown](), {}
    for name, entry in json.loads(raw[8:end].tobytes()).items():
        if name == "__metadata__":
            continue
        start, stop = entry["data_offsets"]
        if end + stop > len(raw):
            raise Unreadable("is cut short")
        if entry["dtype"] in _TYPES:
            values = raw[end + start : end + stop].view("<" + _TYPES[entry["dtype"]]).reshape(entry["shape"])
            found[name] = Stored(values.shape, entry["dtype"] in _FLOATS, partial(native, values))
            tensors[start, stop] = values
        elif kind := _EIGHT_BITS.get(entry["dtype"]):
            values = raw[end + start : end + stop].reshape(entry["shape"])
            found[name] = Stored(values.shape, True, partial(from_eight_bits, values.view, kind))
        else:
            found[name] = Unknown(tuple(entry["shape"]))
    if _turns_to_zeros([tensors[place] for place in sorted(tensors)]):
        raise Unreadable("is cut short: in the middle of a row, its numbers give way to zero bytes")
    return found


def _turns_to_zeros(tensors: list[NDArray[Any]]) -> bool:
    """The format has no checksum. Zeros that belong in a file are scattered, or fill whole rows."""
    zeros = 0
    for values in reversed(tensors):
        flat = values.reshape(-1)
        if flat[-1:].any():
            return False
        if not flat.any():
            zeros += flat.size if values.ndim > 1 else 0
            continue
        end = flat.size - int(np.argmax(flat[::-1] != 0))
        zeros += flat.size - end if values.ndim > 1 else 0
        in_a_row = values.ndim == 1 or end % math.prod(values.shape[1:]) > 0
        return zeros >= _STRETCH and end > 4 and in_a_row and bool(flat[:end][-_STRETCH:].all())
    return False
