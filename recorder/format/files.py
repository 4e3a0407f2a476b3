"""The store's files: their names, their one Parquet schema, and how rows get in and out.

docs/methods/recorder.md describes the format for people who read it with other tools.
"""

from __future__ import annotations

import json
import math
import os
import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...compiler.data.run import Array, Series

FORMAT, VERSION = "netfig-run", 1
MANIFEST, SAMPLES = "run.json", "samples.parquet"

ROW_GROUP_BYTES = 1 << 18
"""About the least that a look-up reads of one chunk."""

SCHEMA = pa.schema(
    [
        ("kind", pa.string()),
        ("name", pa.string()),
        ("step", pa.int64()),
        ("shape", pa.list_(pa.int64())),
        ("floats", pa.list_(pa.float32())),
        ("integers", pa.list_(pa.int64())),
    ]
)
SAMPLE_SCHEMA = pa.schema([("id", pa.string()), ("label", pa.int32()), ("thumbnail", pa.binary())])


_NONE = np.empty(0, np.int64)


def chunk_name(first: int, last: int) -> str:
    return f"dumps-{first:06}-{last:06}.parquet"


def event_name(what: str, step: int) -> str:
    """`what` is "snapshot" or "incident"."""
    return f"{what}-{step:09}.parquet"


def chunk_ranges(names: Iterable[str]) -> list[tuple[int, int]]:
    """The chunks that count, oldest first. A merged chunk stands for those that its range covers."""
    matches = (re.fullmatch(r"dumps-(\d+)-(\d+)\.parquet", name) for name in names)
    found: list[tuple[int, int]] = []
    for first, last in sorted(((int(m[1]), int(m[2])) for m in matches if m), key=lambda r: (r[0], -r[1])):
        if not found or last > found[-1][1]:
            found.append((first, last))
    return found


def event_steps(what: str, names: Iterable[str]) -> list[int]:
    return sorted(int(m[1]) for name in names if (m := re.fullmatch(rf"{what}-(\d+)\.parquet", name)))


class Rows:
    """Named arrays on their way to a file."""

    def __init__(self) -> None:
        self.rows: list[tuple[str, str, int, Array]] = []
        self.scalars: list[tuple[str, int, float]] = []
        self.bytes = 0

    def __len__(self) -> int:
        return len(self.rows) + len(self.scalars)

    def add(self, kind: str, name: str, step: int, values: Any) -> None:
        """Floats are kept in 32 bits. Integers, and true and false, are kept in 64."""
        array = np.array(values)
        self.rows.append((kind, name, step, array))
        self.bytes += array.nbytes + 200

    def add_scalars(self, scalars: Sequence[tuple[str, int, float]]) -> None:
        """Names, steps and values. They are most of a dump's rows, and need no array each."""
        self.scalars += scalars
        self.bytes += 208 * len(scalars)

    def table(self) -> pa.Table:
        """In a file's order. Python sorts a dump's few rows in a fraction of the time that Arrow takes."""
        if self.scalars and any(row[0] == "scalar" for row in self.rows):
            self.rows += [("scalar", name, step, np.array(value)) for name, step, value in self.scalars]
            self.scalars = []
        rows, scalars = sorted(self.rows, key=itemgetter(0, 1, 2)), sorted(self.scalars, key=itemgetter(0, 1))
        kinds, names, steps, arrays = (list(map(itemgetter(at), rows)) for at in range(4))
        more_names, more_steps, numbers = (list(map(itemgetter(at), scalars)) for at in range(3))
        count, at = len(numbers), bisect(kinds, "scalar")

        def with_scalars(column: Sequence[Any], more: Sequence[Any]) -> list[Any]:
            return [*column[:at], *more, *column[at:]]

        floats, integers = (
            [array.ravel() if array.dtype.kind in own else _NONE for array in arrays] for own in ("f", "iub")
        )
        shapes = np.array([size for array in arrays for size in array.shape], np.int64)
        columns = [
            pa.array(with_scalars(kinds, ["scalar"] * count), pa.string()),
            pa.array(with_scalars(names, more_names), pa.string()),
            _numbers(np.array(with_scalars(steps, more_steps), np.int64)),
            _lists([shapes], with_scalars([array.ndim for array in arrays], [0] * count), np.int64),
            _lists(
                with_scalars(floats, [np.array(numbers)]),
                with_scalars([*map(len, floats)], [1] * count),
                np.float32,
            ),
            _lists(integers, with_scalars([*map(len, integers)], [0] * count), np.int64),
        ]
        return pa.table(columns, schema=SCHEMA)


def _lists(parts: Sequence[Array], lengths: Sequence[int], dtype: Any) -> pa.Array:
    with np.errstate(over="ignore"):
        flat = np.concatenate([_NONE, *filter(len, parts)], dtype=dtype, casting="unsafe")
    offsets = np.fromiter(accumulate(lengths, initial=0), np.int32, len(lengths) + 1)
    return pa.ListArray.from_arrays(_numbers(offsets), _numbers(flat))


def _numbers(values: Array) -> pa.Array:
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def in_order(table: pa.Table) -> pa.Table:
    """As a file has its rows. Of two for the same kind, name and step, the later one stays the later."""
    return table.sort_by([("kind", "ascending"), ("name", "ascending"), ("step", "ascending")])


def write_rows(path: Path, table: pa.Table, facts: Mapping[str, Any] | None = None) -> None:
    """Rows that are in order are cut into groups, so that Parquet's statistics lead to a layer or a class."""
    schema = SCHEMA.with_metadata({"netfig": json.dumps({"version": VERSION, "facts": facts or {}})})
    cuts = [0, len(table)]
    if table.get_total_buffer_size() > ROW_GROUP_BYTES:
        sizes = 24 + 4 * (_lengths(table["floats"]) + _lengths(table["integers"]))
        group = (np.cumsum(sizes) - sizes) // ROW_GROUP_BYTES
        cuts[1:1] = (np.flatnonzero(np.diff(group)) + 1).tolist()

    def write(file: IO[bytes]) -> None:
        with pq.ParquetWriter(
            file,
            schema,
            compression="zstd",
            use_dictionary=["kind", "name", "shape.list.element", "integers.list.element"],
            column_encoding={"step": "DELTA_BINARY_PACKED", "floats.list.element": "BYTE_STREAM_SPLIT"},
            write_statistics=["kind", "name", "step"],
            write_page_checksum=True,
        ) as writer:
            for start, end in pairwise(cuts):
                writer.write_table(table.slice(start, end - start))

    write_durably(path, write)


def write_durably(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    """The file appears whole or not at all, also if the power fails. Raises OSError."""
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with draft.open("wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def open_file(path: Path) -> pq.ParquetFile:
    return pq.ParquetFile(path, page_checksum_verification=True)


def facts_of(file: pq.ParquetFile) -> dict[str, Any]:
    return dict(json.loads((file.metadata.metadata or {}).get(b"netfig", "{}")).get("facts", {}))


def groups_with(file: pq.ParquetFile, **wanted: Any) -> list[int]:
    """The row groups that may hold a `kind`, `name` and `step`. None stands for any."""

    def may_hold(group: Any, column: str, value: Any) -> bool:
        known = group.column(SCHEMA.names.index(column)).statistics
        return value is None or not (known and known.has_min_max) or known.min <= value <= known.max

    groups = map(file.metadata.row_group, range(file.num_row_groups))
    return [i for i, group in enumerate(groups) if all(may_hold(group, *each) for each in wanted.items())]


def read_series(table: pa.Table) -> Iterator[tuple[str, str, Series]]:
    """Each stretch of rows with one kind, name and shape."""
    if not len(table):
        return
    columns = {name: table[name].combine_chunks() for name in SCHEMA.names}
    steps = columns["step"].to_numpy()
    flat = {name: columns[name].flatten().to_numpy() for name in ("shape", "floats", "integers")}
    lengths = {name: _lengths(columns[name]) for name in flat}
    starts = {name: np.cumsum(counts) - counts for name, counts in lengths.items()}
    codes = [columns[name].dictionary_encode().indices.to_numpy() for name in ("kind", "name")]
    sizes = np.append(flat["shape"], 0)
    for axis in range(lengths["shape"].max()):
        codes.append(sizes[np.where(axis < lengths["shape"], starts["shape"] + axis, -1)])
    cuts = (np.flatnonzero(np.diff([*codes, *lengths.values()]).any(axis=0)) + 1).tolist()
    for start, end in zip([0, *cuts], [*cuts, len(table)]):
        shape = (end - start, *columns["shape"][start].as_py())
        where = "integers" if lengths["integers"][start] else "floats"
        values = flat[where][starts[where][start] :][: math.prod(shape)].reshape(shape)
        yield columns["kind"][start].as_py(), columns["name"][start].as_py(), Series(steps[start:end], values)


def _lengths(lists: Any) -> Array:
    whole = lists.combine_chunks() if isinstance(lists, pa.ChunkedArray) else lists
    return np.diff(whole.offsets.to_numpy()).astype(np.int64)
