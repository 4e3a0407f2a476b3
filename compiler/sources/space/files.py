"""Files of architectures: tables, and texts with no header such as DARTS's genotypes.py."""

from __future__ import annotations

import re
import zlib
from contextlib import suppress

from ...data.table import Table
from ...operator import Context, StepError
from ..table.dialect import Dialect
from ..table.reader import read_table, read_text
from .codes import split_codes
from .encodings import EDGES

_GENOTYPE = re.compile(r"(?:(\w+)\s*=\s*)?(Genotype\s*\(\s*normal\s*=(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))")
_HEAD = 8192
_TEXTS = (".py", ".txt", ".log")


def read_architectures(ctx: Context, path: str, dialect: Dialect, at: str | None) -> Table:
    if path.lower().endswith(_TEXTS):
        text = re.sub(r"(?m)^\s*#.*", "", read_text(ctx, path, dialect))
        if _ends_in_a_genotype(text):
            ctx.warn(f"'{path}' is cut short, so its last genotype is left out", option="path")
        if listed := _listed(text, code=path.lower().endswith(".py")):
            return listed
    if path.lower().endswith((".pth", ".pt", ".pkl", ".pickle", ".pbz2", ".tfrecord")):
        hint = "export its architectures and results as CSV or JSON, with the benchmark's own package"
        raise StepError(f"'{path}' is not a table, and netfig unpickles nothing", option="path", hint=hint)
    table = read_table(ctx, path, _dialect(ctx.read(path), dialect), at=at)
    scores = len(table) == 1 and all(table.kind(name) in ("number", "empty") for name in table.columns)
    if (scores and split_codes(list(table.columns))) or (
        len(table) == 1 and all(map(EDGES.fullmatch, table.columns))
    ):
        # JSON that gives each architecture its score.
        return Table({"arch": list(table.columns), "score": [cells[0] for cells in table.columns.values()]})
    return table


def _ends_in_a_genotype(text: str) -> bool:
    if (start := text.rfind("Genotype")) < 0:
        return False
    last = re.fullmatch(r"(\w+) ?(?:= ?(\w*))?", text[text.rfind("\n") + 1 :])
    return text.count("(", start) > text.count(")", start) or bool(
        last and "Genotype".startswith(last[2] or "")
    )


def _dialect(data: bytes, dialect: Dialect) -> Dialect:
    """The bars of a NAS-Bench-201 string look like delimiters, and the first string like a header."""
    head = data[:_HEAD]
    with suppress(zlib.error):
        head = zlib.decompressobj(31).decompress(head, _HEAD)
    # All that is looked for is ASCII, also in UTF-16.
    text = re.sub(rb"[\0\x80-\xff]", b"", head).decode()
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    first = next(filter(EDGES.search, lines), None)
    if first is None or lines[0].startswith(("{", "[", "PAR1")):
        return dialect
    rest = EDGES.sub("\0", first)
    marks = [mark for mark in "\t;,|" if mark in rest] or [" " if " " in rest else ","]
    beside = [mark for mark in marks if re.search(rf'\0"? *[{mark}]|[{mark}] *"?\0', rest)]
    header = 0 if first == lines[0] and dialect.header is None else dialect.header
    return dialect.model_copy(
        update={"delimiter": dialect.delimiter or (beside or marks)[0], "header": header}
    )


def _listed(text: str, *, code: bool) -> Table | None:
    """Nothing if the text is a table after all."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if lines and all(map(EDGES.fullmatch, lines)):
        return Table({"arch": lines})
    found = _GENOTYPE.findall(text)
    if not found or not (code or any(name for name, _ in found) or lines[0].startswith("Genotype")):
        return None
    columns = {"name": [name for name, _ in found], "genotype": [" ".join(g.split()) for _, g in found]}
    if len(set(columns["name"])) < len(found) or "" in columns["name"]:
        del columns["name"]
    return Table(columns)
