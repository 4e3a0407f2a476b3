"""Which column of a log is which, and the numbers in its cells."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ....grammar.diagnostics import suggest
from ...data.run import Array
from ...data.table import Table
from ...operator import StepError
from .options import LogOptions
from .series import SPLITS

NAMES = {
    "step": "step global_step trainer/global_step _step steps iteration iter iterations global_iter "
    "timesteps timestep total_timesteps time/total_timesteps",
    "batch": "batch batch_idx batch_index batch_id",
    "epoch": "epoch epochs episode round",
    "time": "_runtime wall_time walltime _timestamp timestamp",
    "sample": "sample sample_id id image image_id file filename path index idx",
    "label": "label true_label true target y_true y truth ground_truth actual class",
    "predicted": "predicted predicted_label prediction pred y_pred predicted_class y_hat",
    "metric": "metric metric_name tag key variable measure name",
    "value": "value metric_value score val",
}

_TENSOR = re.compile(r"(?:tensor|array|np\.\w+|tf\.Tensor)\(\[*([^,)\]]*)\]*(?:, *\w+=.*)?\)")
_OF = re.compile(r"(?:[a-z]+ *)?\[?(\d+)(?: *(?:/|of) *\d+)?\]?:?", re.IGNORECASE)


def column(table: Table, role: str, options: LogOptions, origin: str) -> str | None:
    """The one that the options name, or else the first with a usual name."""
    if (chosen := getattr(options.columns, role, None)) is not None:
        return named(table, chosen, role, origin)
    if role == "split":
        return next((name for name, cells in table.columns.items() if _are_splits(cells)), None)
    return next(filter(None, map(table.find, NAMES[role].split())), None)


def named(table: Table, name: str, role: str, origin: str) -> str:
    if (found := table.find(name)) is None:
        hint = suggest(name, table.columns, "columns")
        raise StepError(f"'{origin}' has no column '{name}'", option=("columns", role), hint=hint)
    return found


def _are_splits(cells: Sequence[Any]) -> bool:
    """Beside "train" and "val" there may be a word of the author's own."""
    if isinstance(cells, array):
        return False
    words = set(cells) - {None}
    known = [word for word in words if isinstance(word, str) and word.strip().lower() in SPLITS]
    return 2 * len(known) > len(words)


def unit_of(clock: str | None) -> str:
    name = (clock or "epoch").lower()
    return next((unit for unit in ("epoch", "episode", "round") if unit in name), "step")


def unwrapped(cell: str) -> str:
    """What a tensor holds, when a script wrote it with no .item()."""
    return found[1] if (found := _TENSOR.fullmatch(cell)) else cell


def numbers(cells: Sequence[Any], *, counter: bool = False) -> tuple[Array, Array]:
    """The cells as floats, and which of them are numbers. A `counter` may say "3/50" for 3."""
    if isinstance(cells, array):
        return np.array(cells, float), np.ones(len(cells), bool)
    if not set(map(type, cells)) <= {float, type(None)}:
        known = {cell: _number(cell, counter) for cell in set(cells)}
        cells = [known.get(cell) for cell in cells]
    return np.array(cells, float), np.array([cell is not None for cell in cells], bool)


def steps_of(cells: Sequence[Any]) -> Array:
    """NaN where a cell is no step."""
    found = numbers(cells, counter=True)[0]
    return np.where(np.abs(found) < 2**53, found, math.nan)


def _number(cell: Any, counter: bool) -> float | None:
    if isinstance(cell, str):
        cell = found[1] if counter and (found := _OF.fullmatch(cell)) else unwrapped(cell)
    with suppress(TypeError, ValueError, OverflowError):
        return float(cell)
    return None


def codes_of(cells: Sequence[Any]) -> tuple[Array, list[Any]]:
    """The distinct cells in the order of their first rows, and each row's place among them."""
    index: dict[Any, int] = {}
    codes = [index.setdefault(cell if cell == cell else None, len(index)) for cell in cells]
    return np.array(codes, np.int64), [
        int(c) if isinstance(c, float) and c.is_integer() else c for c in index
    ]
