"""The two layers under an event file: TFRecord's framing, and Protocol Buffers' wire format."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ...data.run import Array

LONGEST_CHECKED = 1 << 16
"""In bytes. Longer records are graphs and pictures, and their checksums would take most of the time."""
_BLOCK = 1 << 22


def records(data: bytes) -> tuple[Array, Array, int, bool]:
    """The sound records' starts and sizes, how many stretches are damaged, and whether the last is cut."""
    words = numbers_at(data, "<u4")
    heads = _heads(words)
    ends = heads + 16 + words[heads]
    heads, ends = heads[ends <= len(data)], ends[ends <= len(data)]
    # Nearly every record ends where the next begins. Past damage, reading goes on at the next true head.
    breaks = np.append(np.flatnonzero(ends[:-1] != heads[1:]), len(heads) - 1)
    chained, damaged, at = np.zeros(len(heads), bool), 0, 0
    while (first := int(heads.searchsorted(at))) < len(heads):
        last = int(breaks[breaks.searchsorted(first)])
        chained[first : last + 1] = True
        damaged, at = damaged + int(heads[first] != at), int(ends[last])
    rest = len(data) - at
    begun = rest > 0 and (rest < 12 or bool(_checks(words, np.array([at]), np.array([8]))[0]))
    starts, sizes = heads[chained] + 12, (ends - heads - 16)[chained]
    # After a crash, the end of a long record may be zeros, and then so is its checksum.
    sound = (sizes > LONGEST_CHECKED) & (words[starts + sizes] != 0)
    sound[~sound] = _checks(words, starts[~sound], sizes[~sound])
    damaged += int((~sound).sum()) + (rest > 0 and not begun)
    return starts[sound], sizes[sound], damaged, begun or data.endswith(bytes(4))


def numbers_at(data: bytes, dtype: str) -> Array:
    """The number that starts at each byte, without a copy."""
    return np.ndarray(max(len(data) - np.dtype(dtype).itemsize + 1, 0), dtype, data, strides=1)


def _heads(words: Array) -> Array:
    """Where a length of eight bytes is followed by its checksum."""
    found = [np.zeros(0, np.int64)]
    for start in range(0, len(words) - 8, _BLOCK):
        heads = start + np.flatnonzero(words[start + 4 : min(start + _BLOCK, len(words) - 8) + 4] == 0)
        heads = heads[(words[heads] <= len(words)) & (words[heads + 8] != 0)]
        crc = _advanced(_advanced(~words[heads]))
        found.append(heads[_masked(crc) == words[heads + 8]])
    return np.concatenate(found)


def _checks(words: Array, starts: Array, sizes: Array) -> Array:
    """Whether each stretch of bytes is followed by its masked CRC-32C. All stretches advance together."""
    order = np.argsort(-sizes, kind="stable")
    places, sizes, crc = starts[order], sizes[order], np.full(len(starts), 0xFFFFFFFF, np.uint32)
    for count in np.searchsorted(-(sizes // 4), -np.arange(sizes.max(initial=0) // 4)).tolist():
        crc[:count] = _advanced(crc[:count] ^ words[places[:count]])
        places[:count] += 4
    for extra in range(3):
        going = np.flatnonzero(sizes % 4 > extra)
        own = crc[going]
        crc[going] = _table()[(own ^ words[places[going]]) & 0xFF] ^ (own >> 8)
        places[going] += 1
    sound = np.empty(len(starts), bool)
    sound[order] = _masked(crc) == words[places]
    return sound


def _advanced(crc: Array) -> Array:
    """The checksums after four more bytes, which are mixed into them already."""
    low, high = _wide_tables()
    return low.take(crc & 0xFFFF) ^ high.take(crc >> 16)


def _masked(crc: Array) -> Array:
    return ((~crc >> 15) | (~crc << 17)) + np.uint32(0xA282EAD8)


@cache
def _wide_tables() -> Array:
    halves = np.arange(1 << 16, dtype=np.uint32)
    tables = np.stack([halves, halves << 16])
    for _ in range(4):
        tables = _table()[tables & 0xFF] ^ (tables >> 8)
    return tables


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


def inner(fields: dict[int, list[Any]], *path: int) -> dict[int, list[Any]]:
    """The message that these field numbers lead to. It is empty if there is none."""
    for number in path:
        fields = message(fields[number][0]) if number in fields else {}
    return fields


def text(fields: dict[int, list[Any]], number: int) -> str:
    return str(fields.get(number, [b""])[0], "utf-8", "replace")


def varints(data: bytes, places: Array) -> tuple[Array, Array]:
    """The signed varint that starts at each place, and the place after it."""
    raw, ends = np.frombuffer(data, np.uint8), places.copy()
    numbers, going = np.zeros(len(places), np.uint64), np.arange(len(places))
    for shift in range(0, 70, 7):
        byte = raw.take(ends[going], mode="clip")
        numbers[going] |= (byte & 0x7F).astype(np.uint64) << np.uint64(shift)
        ends[going] += 1
        going = going[byte >= 0x80]
    return numbers.view(np.int64), ends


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
