"""The framing of a .wandb file: LevelDB's log format, after a header of seven bytes."""

from __future__ import annotations

import struct
import zlib

MARK = b":W&B\xe1\xbe"
BLOCK = 32768

_HEAD = struct.Struct("<IHB")
_FULL, _FIRST, _MIDDLE, _LAST = 1, 2, 3, 4


def records(data: bytes) -> tuple[list[memoryview], int, bool]:
    """The sound records, how many bytes were skipped as damaged, and whether the last record is cut short."""
    view, at = memoryview(data), len(MARK) + 1
    found: list[memoryview] = []
    pieces: list[memoryview] = []
    skipped, end = 0, len(data.rstrip(b"\0"))
    while at < end:
        room = BLOCK - at % BLOCK
        if room < _HEAD.size:
            at += room
            continue
        if at + _HEAD.size > len(data):
            return found, skipped, True
        check, length, kind = _HEAD.unpack_from(data, at)
        after = at + _HEAD.size + length
        if after > at + room or after > len(data) or zlib.crc32(view[at + 6 : after]) != check:
            if at + room >= after > end:
                return found, skipped, True
            # No record's header lies across two blocks, so the next block can be read again.
            skipped += min(room, end - at) + sum(map(len, pieces))
            at, pieces = at + room, []
            continue
        piece, at = view[at + _HEAD.size : after], after
        if kind in (_FULL, _FIRST):
            skipped += sum(map(len, pieces))
            pieces = [piece]
        elif kind in (_MIDDLE, _LAST) and pieces:
            pieces.append(piece)
        else:
            skipped += length
        if pieces and kind in (_FULL, _LAST):
            found.append(piece if kind == _FULL else memoryview(b"".join(pieces)))
            pieces = []
    return found, skipped, bool(pieces)
