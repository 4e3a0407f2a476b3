"""Parquet, through pyarrow."""

from __future__ import annotations

from ...data.table import Table, compact
from ...operator import missing_extra
from .dialect import Origin
from .records import plain


def read_parquet(data: bytes, origin: Origin) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise missing_extra("pyarrow", "parquet") from None
    try:
        found = pq.ParquetFile(pa.BufferReader(data)).read()
    except (pa.ArrowException, OSError) as problem:
        if data.startswith(b"PAR1") and not data[4:].endswith(b"PAR1"):
            raise origin.error(None, "is cut short", "is it still being written?") from None
        raise origin.error(None, f"cannot be read as Parquet: {problem}") from None
    while any(pa.types.is_struct(each.type) for each in found.schema):
        found = found.flatten()
    columns = {}
    for name, column in zip(found.column_names, found.columns):
        kind = column.type
        # Python's times stop at microseconds.
        if pa.types.is_timestamp(kind):
            column = column.cast(pa.timestamp("us", kind.tz and "UTC"), safe=False)
        elif pa.types.is_duration(kind):
            column = column.cast(pa.duration("us"), safe=False)
        cells = column.to_pylist()
        is_plain = pa.types.is_integer(kind) or pa.types.is_float64(kind) or pa.types.is_string(kind)
        columns[name] = compact(cells if is_plain else list(map(plain, cells)))
    return Table(columns)
