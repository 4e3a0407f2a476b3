"""Files of architectures: tables, and texts with no header such as DARTS's genotypes.py."""

from __future__ import annotations

import re

from ...data.table import Table
from ...operator import Context, StepError
from ..table.dialect import Dialect
from ..table.reader import read_table
from .encodings import EDGES

_GENOTYPE = re.compile(r"(?:(\w+)\s*=\s*)?(Genotype\s*\(\s*normal\s*=(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))")
_TEXTS = (".py", ".txt", ".log")


def read_architectures(ctx: Context, path: str, dialect: Dialect, at: str | None) -> Table:
    if path.lower().endswith(_TEXTS) and (
        listed := _listed(ctx.text(path), code=path.lower().endswith(".py"))
    ):
        return listed
    if path.lower().endswith((".pth", ".pt", ".pkl", ".pickle", ".pbz2", ".tfrecord")):
        hint = "export its architectures and results as CSV or JSON, with the benchmark's own package"
        raise StepError(f"'{path}' is not a table, and netfig unpickles nothing", option="path", hint=hint)
    table = read_table(ctx, path, dialect, at=at)
    if any("~" in name for name in table.columns) and dialect.header is None:
        # The first architecture has been taken for the columns' names.
        if len(table) == 1 and all(map(EDGES.fullmatch, table.columns)):
            return Table({"arch": list(table.columns), "score": [c[0] for c in table.columns.values()]})
        return read_table(ctx, path, dialect.model_copy(update={"header": 0}), at=at)
    return table


def _listed(text: str, *, code: bool) -> Table | None:
    """Nothing if the text is a table after all."""
    text = re.sub(r"(?m)^\s*#.*", "", text)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if lines and all(map(EDGES.fullmatch, lines)):
        return Table({"arch": lines})
    found = _GENOTYPE.findall(text)
    if not found or not (code or any(name for name, _ in found) or lines[0].startswith("Genotype")):
        return None
    columns = {"name": [name for name, _ in found], "genotype": [" ".join(g.split()) for _, g in found]}
    if len(set(columns["name"])) == 1:
        del columns["name"]
    return Table(columns)
