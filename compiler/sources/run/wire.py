"""The two layers under an event file: TFRecord's framing, and Protocol Buffers' wire format."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ...data.run import Array

LONGEST_CHECKED = 1 << 16
"""In bytes. Longer records are graphs and pictures, and their checksums would take most of the time."""


def records(data: bytes) -> tuple[list[memoryview], int, bool]:
    """The sound records, how many were damaged, and whether the last is cut short."""
    heads, lengths, at = [], [], 0
    while at + 12 <= len(data):
        heads.append(at)
        lengths.append(min(struct.unpack_from("<Q", data, at)[0], len(data)))
        at += 16 + lengths[-1]
        if not any(data[heads[-1] : heads[-1] + 12]):
            break
    raw, starts, sizes = np.frombuffer(data, np.uint8), np.array(heads, int), np.array(lengths, int)
    # Past a wrong length there is no telling where the next record starts.
    framed = np.logical_and.accumulate(_checks(raw, starts, np.full(len(starts), 8)))
    whole = framed & (starts + 16 + sizes <= len(data))
    starts, sizes = starts[whole] + 12, sizes[whole]
    # After a crash, the end of a long record may be zeros, and then so is its checksum.
    sound = (sizes > LONGEST_CHECKED) & raw[(starts + sizes)[:, None] + np.arange(4)].any(axis=1)
    sound[~sound] = _checks(raw, starts[~sound], sizes[~sound])
    view = memoryview(data)
    found = [view[start : start + size] for start, size in zip(starts[sound].tolist(), sizes[sound].tolist())]
    cut = data.endswith(bytes(4)) or (bool(framed.all()) and at != len(data))
    return found, int((~sound).sum()) + (not framed.all()), cut


def _checks(raw: Array, starts: Array, sizes: Array) -> Array:
    """Whether each stretch of bytes is followed by its masked CRC-32C. All stretches advance together."""
    order = np.argsort(-sizes, kind="stable")
    begins, table, crc = starts[order], _table(), np.full(len(starts), 0xFFFFFFFF, np.uint32)
    going = np.searchsorted(-sizes[order], -np.arange(sizes.max(initial=0)))
    for offset, count in enumerate(going.tolist()):
        own = crc[:count]
        own[:] = table[own.astype(np.uint8) ^ raw[begins[:count] + offset]] ^ (own >> 8)
    crc[order] = ~crc
    stated = raw[(starts + sizes)[:, None] + np.arange(4)].view("<u4")[:, 0]
    return ((crc >> 15) | (crc << 17)) + np.uint32(0xA282EAD8) == stated


@cache
def _table() -> Array:
    table = np.arange(256, dtype=np.uint32)
    for _ in range(8):
        table = (table >> 1) ^ ((table & 1) * np.uint32(0x82F63B78))
    return table


def message(data: memoryview) -> dict[int, list[Any]]:
    """Each field's values: an int for a varint, and bytes for the rest. Raises ValueError or IndexError."""
    found: dict[int, list[Any]] = {}
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        value: Any
        if key & 7 == 0:
            value, at = _varint(data, at)
        elif key & 7 in (1, 2, 5):
            size, at = _varint(data, at) if key & 7 == 2 else (8 if key & 7 == 1 else 4, at)
            value, at = data[at : at + size], at + size
        else:
            raise ValueError("not a protocol buffer")
        found.setdefault(key >> 3, []).append(value)
    return found


def integers(values: list[Any]) -> Iterator[int]:
    """Of a repeated field, packed or not."""
    for value in values:
        if isinstance(value, int):
            yield signed(value)
            continue
        at = 0
        while at < len(value):
            number, at = _varint(value, at)
            yield signed(number)


def signed(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    number = 0
    for shift in range(0, 70, 7):
        byte, at = data[at], at + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number, at
    raise ValueError("not a protocol buffer")
