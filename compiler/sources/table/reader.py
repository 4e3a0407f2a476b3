"""The one reader of tables and logs. Every source that takes such a file comes through here."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from unicodedata import normalize

from ....grammar.diagnostics import suggest
from ....grammar.encoding import CutShort, decode, misread
from ...data.table import Table
from ...operator import Context, OptionPath
from ..damage import DAMAGED, STILL_WRITTEN, stump
from .delimited import read_delimited
from .dialect import Dialect, Format, Origin
from .parquet import read_parquet
from .records import flat, from_value, parse_json, parse_lines, tidied, unquoted
from .workbooks import as_csv, is_workbook

_UNPACKED_AT_ONCE = 1 << 26
MAX_UNPACKED = 2_000_000_000

_NOT_TABLES = {
    b"PK\x03\x04": ("is a zip archive, or no whole .xlsx workbook", "unpack it, or save the sheet as CSV"),
    b"\xd0\xcf\x11\xe0": ("is an old or a locked Excel workbook", "save the sheet as .xlsx or CSV"),
    b"SQLite format 3": ("is an SQLite database", "export the table as CSV"),
    b"version https://git-lfs": ("is only a Git LFS pointer", "fetch the file with: git lfs pull"),
    b"<!doctype html": ("is a web page", "download the raw file"),
    b"<!DOCTYPE html": ("is a web page", "download the raw file"),
}


def read_table(
    ctx: Context,
    path: str,
    dialect: Dialect | None = None,
    *,
    format: Format | None = None,
    at: str | None = None,
    option: OptionPath | None = "path",
    delimited: Callable[[str, Dialect, Origin], Table] = read_delimited,
) -> Table:
    """The format is told from the content. `at` is a sheet, or a place inside JSON. Raises StepError."""
    origin, dialect = Origin(path, option, ctx.warn), dialect or Dialect()
    data = _bytes(ctx, origin, sheet=False)
    if is_workbook(data):
        ctx.uses("openpyxl")
        data, format, at = as_csv(data, at, origin), "csv", None
        dialect = dialect.model_copy(update={"delimiter": ",", "encoding": None})
    suffix = path.lower().removesuffix(".gz").rpartition(".")[2]
    if format == "parquet" or (format is None and (data.startswith(b"PAR1") or suffix == "parquet")):
        ctx.uses("pyarrow")
        return read_parquet(data, origin)
    text = _text(data, dialect, origin)
    del data
    format = format or _format(text, suffix)
    if at is not None and format != "json":
        raise origin.error(None, "is not one JSON document, so `at` has no meaning")
    if format in ("json", "jsonl"):
        try:
            if format == "json":
                table = from_value(_inside(parse_json(text, origin), at, origin), origin)
            else:
                table = Table.from_rows(map(flat, parse_lines(text, origin)))
        except RecursionError:
            raise origin.error(None, "is nested too deeply") from None
        return tidied(unquoted(table, dialect), dialect, origin)
    if format == "tsv" and dialect.delimiter is None:
        dialect = dialect.model_copy(update={"delimiter": "\t"})
    return delimited(text, dialect, origin)


def read_json(
    ctx: Context, path: str, dialect: Dialect | None = None, *, option: OptionPath | None = "path"
) -> Any:
    """A JSON file's value, or the list of a JSON Lines file's records, with nothing flattened."""
    origin = Origin(path, option, ctx.warn)
    text = _text(_bytes(ctx, origin), dialect or Dialect(), origin)
    if _format(text, path.lower().removesuffix(".gz").rpartition(".")[2]) == "jsonl":
        return list(parse_lines(text, origin))
    return parse_json(text, origin)


def read_text(
    ctx: Context, path: str, dialect: Dialect | None = None, *, option: OptionPath | None = "path"
) -> str:
    """Unpacked and decoded, for a source that tells formats apart by their first lines."""
    origin = Origin(path, option, ctx.warn)
    return _text(_bytes(ctx, origin), dialect or Dialect(), origin)


def _bytes(ctx: Context, origin: Origin, sheet: bool = True) -> bytes:
    """With `sheet`, a workbook gives its first sheet as CSV."""
    data = ctx.read(origin.name, option=origin.option)
    if is_workbook(data):
        return as_csv(data, None, origin) if sheet else data
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, origin)
    if cause := stump(data, b"\x1f\x8b", b"PAR1", b"SQLite format 3"):
        raise origin.error(None, cause)
    for start, (message, hint) in _NOT_TABLES.items():
        if data.startswith(start):
            raise origin.error(None, message, hint)
    return data


def _unpacked(data: bytes, origin: Origin) -> bytes:
    import gzip
    import io

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            start = file.read(_UNPACKED_AT_ONCE)
            # A larger file is measured first, so that refusing it takes no memory.
            while file.read(1 << 22):
                if file.tell() > MAX_UNPACKED:
                    message = f"unpacks to over {MAX_UNPACKED / 1e9:g} GB (MAX_UNPACKED)"
                    raise origin.error(None, message, "keep only the rows and columns that the figure needs")
            size = file.tell()
            if size == len(start):
                return start
            file.rewind()
            return file.read(size)
    except EOFError:
        raise origin.error(None, "is cut short", STILL_WRITTEN) from None
    except (OSError, zlib.error) as problem:
        raise origin.error(None, f"{DAMAGED}: {problem}") from None


def _text(data: bytes, dialect: Dialect, origin: Origin) -> str:
    try:
        if dialect.encoding:
            data = data.decode(dialect.encoding).encode()
        text = decode(data)
    except CutShort as problem:
        if not problem.lines.strip():
            raise origin.error(None, f"cannot be read: {problem}") from None
        text = decode(data := problem.lines)
        message = f"{str(problem).replace('it', 'the file', 1)}; only the lines before this one are read"
        origin.warn(text.count("\n") + 1, message)
    except LookupError:
        raise origin.error(None, f"cannot be read: there is no encoding '{dialect.encoding}'") from None
    except ValueError as problem:
        hint = None if "zero bytes" in str(problem) else "name its encoding, as in `encoding: shift_jis`"
        raise origin.error(None, f"cannot be read: {problem}", hint) from None
    if not text or text.isspace():
        raise origin.error(None, "is empty")
    if odd := misread(data, text):
        message = f"the file is not UTF-8, and as Windows-1252 it reads '{odd[0][:20]}'"
        hint = "name its encoding, as in `encoding: cp1251`, or save it as UTF-8"
        raise origin.error(text.count("\n", 0, odd.start()) + 1, message, hint)
    # macOS may store é as two characters, which would make two names of one.
    return normalize("NFC", text)


def _format(text: str, suffix: str) -> Format:
    if not (re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{])', text) or suffix in ("json", "jsonl", "ndjson")):
        return "csv"
    if first := re.match(r"\s*(\{.*\})[ \t]*\n\s*\S", text):
        with suppress(ValueError, RecursionError):
            json.loads(first[1])
            return "jsonl"
    return "jsonl" if suffix in ("jsonl", "ndjson") and re.match(r"\s*\{.", text) else "json"


def _inside(value: Any, at: str | None, origin: Origin) -> Any:
    for key in [] if at is None else [at] if isinstance(value, dict) and at in value else at.split("."):
        if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, dict) and key in value:
            value = value[key]
        else:
            hint = suggest(key, value, "keys") if isinstance(value, dict) else None
            raise origin.error(None, f"has nothing at '{key}'", hint)
    return value
