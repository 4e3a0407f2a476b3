"""Finds the columns that hold architectures, and reads them."""

from __future__ import annotations

import json
import math
import re
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from ....grammar.diagnostics import suggest
from ...analyses.table.columns import column_name, known
from ...data.metrics import role_of
from ...data.space import ABSENT, Family, Op, Slot
from ...data.table import Table
from ...operator import StepError
from ..table.dialect import Origin
from . import encodings
from .codes import as_slots, is_code_name, split_codes
from .encodings import EDGES, GENOTYPE, Cell, Unreadable
from .ops import Vocabulary, kind_of, plain_name
from .options import SlotOptions, SpaceOptions

MAX_LEVELS, RANGES = 12, 5
"""A slot with more different numbers than MAX_LEVELS is cut into RANGES of equal counts."""
MAX_CHOICES = 64

_ADJACENCY = re.compile(r"(?i)(^|[\W_])(adj(acency)?|matrix)($|[\W_])")
_OPS = re.compile(r"(?i)(^|[\W_])(ops|operations|labels)($|[\W_])")


@dataclass
class Cells:
    family: Family
    cells: list[Cell]
    vocabulary: Vocabulary
    columns: list[str]
    """Those that were read."""
    inputs: int = 1
    slots: list[Slot] = field(default_factory=list)
    places: Table | None = None
    """For codes, a column for each of their places."""


def read_cells(options: SpaceOptions, table: Table, origin: Origin) -> Cells:
    if options.slots is not None:
        return from_slots(options.slots, table, origin)
    firsts = {name: _telling(cells) for name, cells in table.columns.items()}
    if options.architecture:
        name = column_name(table, options.architecture, "architecture")
        darts = "normal" in firsts[name] and "~" not in firsts[name]
        if not darts and "~" not in firsts[name] and (codes := split_codes(table.columns[name], named=True)):
            return _coded(name, codes, origin)
        return _darts(table.columns[name], name, options, origin) if darts else _edges(table, name, origin)
    for name, first in () if options.adjacency or options.ops else firsts.items():
        if EDGES.match(first):
            return _edges(table, name, origin)
        if GENOTYPE.search(first):
            return _darts(table.columns[name], name, options, origin)
        if name.rpartition(".")[2] == "normal":
            # JSON's record of a genotype has become a column for each field.
            stem = name.removesuffix("normal")
            fields = [f for f in ("normal", "normal_concat", "reduce", "reduce_concat") if stem + f in firsts]
            rows = zip(*(table.columns[stem + f] for f in fields))
            return _darts(
                [", ".join(map("{}={}".format, fields, row)) for row in rows], name, options, origin
            )
    matrix = options.adjacency or next(filter(_ADJACENCY.search, firsts), None)
    ops = options.ops or next(filter(_OPS.search, firsts), None)
    if matrix and ops:
        return _nodes(table, column_name(table, matrix, "adjacency"), column_name(table, ops, "ops"), origin)
    if layers := [name for name in firsts if _holds_layers(table.columns[name])]:
        return from_slots(dict.fromkeys(layers, SlotOptions.model_validate({})), table, origin)
    for name in filter(is_code_name, firsts):
        if codes := split_codes(table.columns[name]):
            return _coded(name, codes, origin)
    choices = [
        name
        for name, cells in table.columns.items()
        if role_of(name) is None and 1 < len(set(cells)) <= min(MAX_CHOICES, len(cells) - 1)
    ]
    raise origin.error(
        None,
        "has no column of NAS-Bench-201 strings, DARTS genotypes or codes of one length, "
        "and none for adjacency and ops",
        f"for a space of your own, name its columns of choices: slots: [{', '.join(choices[:3])}]"
        if choices
        else "name a column of codes such as 0212 as `architecture`, or columns of choices as `slots`",
    )


def _coded(column: str, codes: list[Sequence[str]], origin: Origin) -> Cells:
    table = as_slots(column, codes)
    slots = dict.fromkeys(table.columns, SlotOptions.model_validate({}))
    return replace(from_slots(slots, table, origin), columns=[column], places=table)


def _telling(cells: Sequence[Any]) -> str:
    """One of a column's first cells. One bad cell must not hide that the others are architectures."""
    texts = [str(cell).strip() for cell in islice(filter(known, cells), 10)]
    return next((text for text in texts if EDGES.match(text) or GENOTYPE.search(text)), "".join(texts[:1]))


def _holds_layers(cells: Sequence[Any]) -> bool:
    values = set(cells) - {None}
    if not 0 < len(values) <= MAX_CHOICES or not all(isinstance(value, str) for value in values):
        return False
    return any(kind_of(plain_name(value)) for value in values)


def _each(texts: Sequence[Any], read: Callable[[str], Any], column: str, origin: Origin) -> list[Any]:
    """Each distinct text is read once."""
    found: dict[Any, Any] = {}
    for row, text in enumerate(texts, 1):
        if text not in found:
            try:
                if text is None:
                    raise Unreadable("it is empty")
                found[text] = read(str(text))
            except Unreadable as problem:
                raise origin.error(
                    None, f"has no architecture in row {row} of '{column}': {problem}"
                ) from None
    return [found[text] for text in texts]


def _edges(table: Table, column: str, origin: Origin) -> Cells:
    vocabulary = Vocabulary()
    rows = _each(table.columns[column], lambda text: encodings.edge_string(text, vocabulary), column, origin)
    lasts = [max(end for _, end in row) for row in rows]
    if odd := next((row for row, last in enumerate(lasts, 1) if last != lasts[0]), None):
        message = f"has a cell of {lasts[0] + 1} nodes in row 1, and one of {lasts[odd - 1] + 1} in row {odd}"
        raise origin.error(None, message, "the cells of one space have the same nodes")
    edges = tuple(sorted({edge for row in rows for edge in row}, key=lambda edge: edge[::-1]))
    wires = encodings.on_edges(edges, 1, (lasts[0],))
    cells = [Cell(tuple(row.get(edge, ABSENT) for edge in edges), wires) for row in rows]
    choices = (*range(len(vocabulary.ops)), ABSENT)
    slots = [Slot(f"{start}→{end}", choices) for start, end in edges]
    return Cells("edges", cells, vocabulary, [column], slots=slots)


def _darts(texts: Sequence[Any], column: str, options: SpaceOptions, origin: Origin) -> Cells:
    vocabulary, names = Vocabulary(), ["normal", "reduce"] if options.cell == "both" else [options.cell]
    cells = _each(texts, lambda text: encodings.genotype(text, names, vocabulary), column, origin)
    return Cells("darts", cells, vocabulary, [column], inputs=2)


def _nodes(table: Table, matrix: str, ops: str, origin: Origin) -> Cells:
    vocabulary = Vocabulary()
    layers = _each(table.columns[ops], lambda text: encodings.node_ops(text, vocabulary), ops, origin)
    # Digits that are run together have been read as a number, which has lost its leading zeros.
    texts = [
        str(cell).zfill((len(row) + 2) ** 2) if type(cell) is int else cell
        for cell, row in zip(table.columns[matrix], layers)
    ]
    cells: list[Cell] = []
    for row, (size, wires) in zip(layers, _each(texts, encodings.adjacency, matrix, origin)):
        if size != len(row) + 2:
            message = f"has a {size}×{size} matrix in row {len(cells) + 1}, but ops for {len(row) + 2} nodes"
            raise origin.error(None, message)
        cells.append(Cell(row, wires))
    return Cells("nodes", cells, vocabulary, [matrix, ops])


def from_slots(given: Mapping[str, SlotOptions], table: Table, origin: Origin) -> Cells:
    if not given:
        raise StepError("there are no slots", option="slots", hint="name the columns that hold choices")
    edges = {name: slot.edge for name, slot in given.items() if slot.edge}
    for name, slot in given.items() if edges else ():
        if not slot.edge or not 0 <= slot.edge[0] < slot.edge[1]:
            message = f"'{name}' needs an edge from a lower node to a higher one, such as [0, 2]"
            raise StepError(message, option=("slots", name), hint="either every slot has an edge, or none")
    names = sorted(edges, key=lambda name: edges[name][::-1]) if edges else list(given)
    columns = [column_name(table, name, ("slots", name)) for name in names]
    vocabulary, slots, chosen = Vocabulary(), [], []
    for name, column in zip(names, columns):
        codes = _choices(column, table.columns[column], given[name].choices, vocabulary, bool(edges), origin)
        slots.append(Slot(column, tuple(sorted(set(codes.values())))))
        chosen.append([codes[cell if known(cell) else None] for cell in table.columns[column]])
    if not edges:
        return Cells(
            "slots", [Cell(row, encodings.chain(row)) for row in zip(*chosen)], vocabulary, columns, 1, slots
        )
    ordered = tuple(edges[name] for name in names)
    first = min(start for start, _ in ordered)
    wires = encodings.on_edges(
        tuple((a - first, b - first) for a, b in ordered), 1, (ordered[-1][1] - first,)
    )
    return Cells("edges", [Cell(row, wires) for row in zip(*chosen)], vocabulary, columns, 1, slots)


def _choices(
    slot: str,
    cells: Sequence[Any],
    stated: list[Any] | None,
    vocabulary: Vocabulary,
    wired: bool,
    origin: Origin,
) -> dict[Any, int]:
    """The op for each value of a slot."""
    present = list(dict.fromkeys(filter(known, cells)))
    values: list[Any] = [
        json.dumps(v) if isinstance(v, list | dict) else v for v in stated or present if known(v)
    ]
    if stated and (odd := [value for value in present if value not in values]):
        message = f"has '{odd[0]}' in row {list(cells).index(odd[0]) + 1} of '{slot}', which is not a choice"
        raise origin.error(None, message, suggest(str(odd[0]), list(map(str, values)), "choices"))
    codes: dict[Any, int] = {} if all(map(known, cells)) else {None: ABSENT}
    if values and all(type(value) in (int, float) and math.isfinite(value) for value in values):
        values.sort()
        starts = values
        if len(values) > MAX_LEVELS and not stated:
            starts = [values[len(values) * index // RANGES] for index in range(RANGES)]
        for value in values:
            rank = bisect_right(starts, value) - 1
            name = f"{slot}={value:g}" if starts is values else f"{slot}≥{starts[rank]:.3g}"
            codes[value] = vocabulary.add(Op(name, "setting", (), rank / max(1, len(starts) - 1), slot))
        return codes
    if len(values) > MAX_CHOICES:
        message = f"has {len(values):,} different choices in '{slot}', over {MAX_CHOICES} (MAX_CHOICES)"
        raise origin.error(None, message, "leave a column of names out of `slots`")
    layers = wired or _holds_layers(values)
    for value in values:
        name = f"{slot}={str(value).lower() if isinstance(value, bool) else value}"
        codes[value] = (
            vocabulary.layer(str(value)) if layers else vocabulary.add(Op(name, "setting", slot=slot))
        )
    return codes
