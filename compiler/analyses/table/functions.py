"""What the operators and functions of an expression do to cells.

An empty cell gives an empty result. Arithmetic follows IEEE 754, so one row's log(0) stops no figure.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from ....grammar.evaluate import FUNCTIONS
from .columns import known

Function = Callable[..., Any]


def _numeric(function: Function) -> Function:
    def apply(*cells: Any) -> Any:
        if None in cells:
            return None
        if str in map(type, cells):
            raise TypeError
        try:
            return function(*cells)
        except OverflowError:
            return cells[0] if math.isinf(cells[0]) else math.inf
        except (ValueError, ZeroDivisionError):
            return math.nan

    return apply


def _textual(function: Function) -> Function:
    def apply(*cells: Any) -> Any:
        if None in cells:
            return None
        if set(map(type, cells)) != {str}:
            raise TypeError
        return function(*cells)

    return apply


def _comparison(function: Function) -> Function:
    def apply(a: Any, b: Any) -> bool | None:
        return None if a is None or b is None or a != a or b != b else function(a, b)

    return apply


def _add(a: Any, b: Any) -> Any:
    return None if a is None or b is None else a + b


def _divide(a: float, b: float) -> float:
    return a / b if b else math.inf * a


def _multiply(a: Any, b: Any) -> Any:
    product = a * b
    return float(product) if abs(product) > 2**63 else product


def _power(a: Any, b: Any) -> Any:
    result = math.pow(a, b) if a or b >= 0 else math.inf
    return a**b if type(a) is type(b) is int and b >= 0 and abs(result) < 2**63 else result


def _logarithm(name: str) -> Function:
    return _numeric(lambda x, *base: -math.inf if x == 0 else FUNCTIONS[name](x, *base))


def _truths(*cells: Any) -> tuple[Any, ...]:
    if not all(cell is None or type(cell) is bool for cell in cells):
        raise TypeError
    return cells


def _within(cell: Any, among: Any) -> bool | None:
    if isinstance(among, list):
        return cell in among if known(cell) or None in among else None
    return None if cell is None or among is None else cell in among


def _not(cell: Any) -> bool | None:
    return None if _truths(cell)[0] is None else not cell


def _number(cell: Any) -> float | None:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return None


def _str(cell: Any) -> Any:
    return None if cell is None else FUNCTIONS["str"](cell)


def _missing(cell: Any) -> bool:
    return not known(cell)


def _finite(cell: Any) -> bool:
    return isinstance(cell, int | float) and math.isfinite(cell)


def _seconds(cell: str) -> float:
    moment = datetime.fromisoformat(cell)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _extreme(pick: Function) -> Function:
    return lambda *cells: pick(filter(known, cells), default=None)


OPERATORS: dict[str, Function] = {
    "+": _add,
    "-": _numeric(lambda a, b=None: -a if b is None else a - b),
    "*": _numeric(_multiply),
    "/": _numeric(_divide),
    "//": _numeric(operator.floordiv),
    "%": _numeric(operator.mod),
    "**": _numeric(_power),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "==": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
    "in": _within,
    "not in": lambda cell, among: _not(_within(cell, among)),
    "not": _not,
    "and": lambda *cells: False if False in _truths(*cells) else None if None in cells else True,
    "or": lambda *cells: True if True in _truths(*cells) else None if None in cells else False,
    "if": lambda test, then, otherwise: then if _truths(test)[0] else otherwise,
}

CELL_FUNCTIONS: dict[str, Function] = {
    **{name: _numeric(FUNCTIONS[name]) for name in ("abs", "ceil", "exp", "floor", "int", "round", "sqrt")},
    **{name: _logarithm(name) for name in ("log", "log2", "log10")},
    "min": _extreme(min),
    "max": _extreme(max),
    "str": _str,
    "number": _number,
    "seconds": _textual(_seconds),
    "len": _textual(len),
    "lower": _textual(str.lower),
    "upper": _textual(str.upper),
    "startswith": _textual(str.startswith),
    "endswith": _textual(str.endswith),
    "replace": _textual(str.replace),
    "missing": _missing,
    "finite": _finite,
    "coalesce": lambda *cells: next(filter(known, cells), None),
}


def _sum(cells: Sequence[Any]) -> Any:
    total = sum(cells)
    return math.fsum(cells) if isinstance(total, float) and math.isfinite(total) else total


def _variance(cells: Sequence[Any]) -> float | None:
    mean = _sum(cells) / len(cells)
    return _sum([(x - mean) * (x - mean) for x in cells]) / (len(cells) - 1) if len(cells) > 1 else None


def _deviation(cells: Sequence[Any]) -> float | None:
    variance = _variance(cells)
    return variance and math.sqrt(variance)


def _quantile(cells: Sequence[Any], share: float) -> Any:
    if not 0 <= share <= 1:
        raise ValueError("the share must be from 0 to 1")
    values = sorted(cells)
    index, part = divmod(share * (len(values) - 1), 1)
    low, high = values[int(index)], values[int(index) + (part > 0)]
    return low if low == high else low * (1 - part) + high * part


SUMMARIES: dict[str, Function] = {
    "count": len,
    "distinct": lambda cells: len(set(cells)),
    "sum": _sum,
    "mean": lambda cells: _sum(cells) / len(cells),
    "median": lambda cells: _quantile(cells, 0.5),
    "quantile": _quantile,
    "var": _variance,
    "std": _deviation,
    "sem": lambda cells: (spread := _deviation(cells)) and spread / math.sqrt(len(cells)),
    "min": min,
    "max": max,
    "first": lambda cells: cells[0],
    "last": lambda cells: cells[-1],
}
"""Each is given the cells of one group that are neither empty nor NaN."""


def summary(name: str, cells: Sequence[Any], *more: Any) -> Any:
    return SUMMARIES[name](cells, *more) if cells or name in ("count", "distinct") else None
