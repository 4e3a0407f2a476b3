"""Gives expressions their values. Values are plain JSON, and a length such as "3.3in" is a string.

What names and functions mean is up to the caller, so the same evaluator serves a spec's parameters,
a block's arguments and the columns of a table.
"""

from __future__ import annotations

import math
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

from . import spec as s
from .diagnostics import did_you_mean, error, suggest
from .limits import MAX_NUMBER, MAX_REPEAT, MAX_VALUES

POINTS_PER = {"in": 72.0, "cm": 72 / 2.54, "mm": 72 / 25.4, "pt": 1.0, "px": 0.75}
_LENGTH = re.compile(rf"(-?(?:\d+\.?\d*|\.\d+)) ?({'|'.join(POINTS_PER)})")
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def show(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, str):
        return repr(value if len(value) < 60 else value[:57] + "...")
    return (
        "a list"
        if isinstance(value, list | tuple)
        else "a record"
        if isinstance(value, dict)
        else _text(value)
    )


def _text(value: Any) -> str:
    if isinstance(value, bool) or value is None:
        return "null" if value is None else str(value).lower()
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:.12g}" if type(value) is float else str(value)


def _length(value: Any) -> tuple[float, str] | None:
    """In points, with the unit that it was written in."""
    found = _LENGTH.fullmatch(value) if isinstance(value, str) else None
    return (float(found[1]) * POINTS_PER[found[2]], found[2]) if found else None


def _magnitude(value: Any) -> Any:
    return length[0] if (length := _length(value)) else value


def _range(*bounds: int) -> list[int]:
    if len(range(*bounds)) > MAX_REPEAT:
        raise ValueError(f"it would have over {MAX_REPEAT:,} values (MAX_REPEAT)")
    return list(range(*bounds))


def _extreme(pick: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: pick(values[0] if len(values) == 1 else values, key=_magnitude)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "int": int,
    "len": len,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "max": _extreme(max),
    "min": _extreme(min),
    "range": _range,
    "round": lambda value, digits=None: round(value, digits and max(-20, min(digits, 20))),
    "sqrt": math.sqrt,
    "str": _text,
    "sum": sum,
}


class Evaluator:
    def __init__(
        self, names: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]] = FUNCTIONS
    ) -> None:
        self.names, self.functions = names, functions
        self._work = [0]

    def within(self, names: dict[str, Any]) -> Evaluator:
        inner = Evaluator(ChainMap(names, self.names), self.functions)  # type: ignore[arg-type]
        inner._work = self._work
        return inner

    def value(self, expr: s.Expr) -> Any:
        """A bare word that names nothing is a string."""
        self._work[0] = 0
        return self._value(expr)

    def strict(self, expr: s.Expr) -> Any:
        """A bare word must name something."""
        self._work[0] = 0
        return self._strict(expr)

    def truth(self, expr: s.Expr) -> bool:
        value = self._strict(expr)
        if not isinstance(value, bool):
            raise error(f"expected true or false, not {show(value)}", expr.span)
        return value

    def is_word(self, expr: s.Expr) -> bool:
        word = s.word_of(expr)
        return word is not None and word not in self.names and re.split("[-.]", word)[0] not in self.names

    def _value(self, expr: s.Expr) -> Any:
        return s.word_of(expr) if self.is_word(expr) else self._strict(expr)

    def _spend(self, amount: int, expr: s.Expr) -> None:
        self._work[0] += amount
        if self._work[0] > MAX_VALUES:
            message = f"this expression makes over {MAX_VALUES:,} values (MAX_VALUES)"
            raise error(message, expr.span, "keep large data in a file, and read it with a source")

    def _strict(self, expr: s.Expr) -> Any:
        self._spend(1, expr)
        match expr:
            case s.Constant():
                return expr.value
            case s.Name():
                return self._named(expr)
            case s.Template():
                parts = [self._strict(part) for part in expr.parts]
                return parts[0] if len(parts) == 1 else "".join(map(_text, parts))
            case s.Items():
                return [self._value(item) for item in expr.items]
            case s.Record():
                return {entry.key: self._value(entry.value) for entry in expr.entries}
            case s.Loop():
                return [self.within({expr.variable: v})._value(expr.body) for v in self.listed(expr.values)]
            case s.Call():
                return self._call(expr)
            case s.Operation():
                return self._operation(expr)
        what = "a pipeline" if isinstance(expr, s.Pipe) else "a network"
        raise error(f"expected a value, not {what}", expr.span)

    def listed(self, expr: s.Expr) -> list[Any]:
        values = self._strict(expr)
        if not isinstance(values, list):
            raise error(f"expected a list, not {show(values)}", expr.span, "for a count, write range(n)")
        return values

    def _named(self, name: s.Name) -> Any:
        head, *fields = [name.id] if name.id in self.names else name.id.split(".")
        if head not in self.names:
            hint = did_you_mean(head, self.names) or "declare it as a parameter, or put text in quotes"
            raise error(f"'{head}' is not defined", name.span, hint)
        value = self.names[head]
        for key in fields:
            value = _item(value, int(key) if key.isdecimal() and isinstance(value, list) else key, name)
        # A value that is used twice counts twice, or a few lines could double a list forty times.
        self._spend(_size(value), name)
        return value

    def _call(self, call: s.Call) -> Any:
        name = call.callee.id
        if name not in self.functions:
            raise error(
                f"there is no function '{name}'", call.callee.span, suggest(name, self.functions, "functions")
            )
        if call.entries:
            raise error(f"{name}() takes no named arguments", call.entries[0].span)
        values = [self._strict(arg) for arg in call.args]
        try:
            result = self.functions[name](*values)
        except (TypeError, ValueError, ArithmeticError) as problem:
            cause = f": {problem}" if isinstance(problem, ValueError) else ""
            given = ", ".join(map(show, values)) or "no arguments"
            raise error(f"{name}() cannot take {given}{cause}", call.span) from None
        self._spend(_size(result), call)
        return _bounded(result, call)

    def _operation(self, expr: s.Operation) -> Any:
        op, operands = expr.op, expr.operands
        if op == "if":
            return self._value(operands[1] if self.truth(operands[0]) else operands[2])
        if op in ("and", "or"):
            return (all if op == "and" else any)(self.truth(operand) for operand in operands)
        if op == "not":
            return not self.truth(operands[0])
        if op == "[]":
            return _item(self._strict(operands[0]), self._value(operands[1]), expr)
        if op in ("==", "!="):
            # `mode == dark`. Were both sides allowed to be words, a misspelt name would just be false.
            first, second = operands[::-1] if self.is_word(operands[0]) else operands
            if self.is_word(first):
                first = operands[0]
            return (_magnitude(self._strict(first)) == _magnitude(self._value(second))) == (op == "==")
        if op in ("in", "not in"):
            item, within = self._value(operands[0]), self._strict(operands[1])
            if not isinstance(within, list | dict | str) or not (
                isinstance(within, list) or isinstance(item, str)
            ):
                raise error(f"cannot look for {show(item)} in {show(within)}", expr.span)
            return (item in within) == (op == "in")
        values = [self._strict(operand) for operand in operands]
        try:
            if len(values) == 1:
                return _arithmetic("*", -1 if op == "-" else 1, values[0])
            if op in _ORDER:
                return _ORDER[op](*map(_magnitude, values))
            if op == "*" and isinstance(values[0], list) and type(values[1]) is int:
                self._spend(_size(values[0]) * max(values[1], 0), expr)
                return values[0] * values[1]
            return _bounded(_arithmetic(op, *values), expr)
        except TypeError:
            raise error(f"'{op}' cannot take {' and '.join(map(show, values))}", expr.span) from None
        except ZeroDivisionError:
            raise error("division by zero", expr.span) from None
        except OverflowError:
            return _bounded(math.inf, expr)


def _size(value: Any) -> int:
    if isinstance(value, list | dict):
        return 1 + sum(map(_size, value.values() if isinstance(value, dict) else value))
    return len(value) // 16 if isinstance(value, str) else 1


def _bounded(value: Any, expr: s.Expr) -> Any:
    if is_number(value) and abs(value) > MAX_NUMBER and (isinstance(value, int) or math.isinf(value)):
        hint = "a number with an exponent, such as 1e21, may be larger" if isinstance(value, int) else None
        raise error(f"the result is larger than {MAX_NUMBER:.0e} (MAX_NUMBER)", expr.span, hint)
    return value


def _item(value: Any, key: Any, expr: s.Expr) -> Any:
    if isinstance(value, dict) and isinstance(key, str):
        if key in value:
            return value[key]
        raise error(f"this record has no '{key}'", expr.span, suggest(key, value, "keys"))
    if isinstance(value, list) and type(key) is int:
        if -len(value) <= key < len(value):
            return value[key]
        raise error(f"there is no item {key} in a list of {len(value)}", expr.span, "items count from 0")
    raise error(f"cannot take {show(key)} from {show(value)}", expr.span)


def _arithmetic(op: str, left: Any, right: Any) -> Any:
    if is_number(left) and is_number(right):
        if op == "**" and isinstance(float(left) ** right, complex):  # As floats, a huge power fails fast.
            raise TypeError
        result = _ARITHMETIC[op](left, right)
        return int(result) if op == "/" and result.is_integer() and abs(result) <= MAX_NUMBER else result
    a, b = _length(left), _length(right)
    if a and b and op == "/":
        return a[0] / b[0]
    if a and ((b and op in ("+", "-")) or (is_number(right) and op in ("*", "/"))):
        amount = _ARITHMETIC[op](a[0], _magnitude(right)) / POINTS_PER[a[1]]
        return f"{amount:.6f}".rstrip("0").rstrip(".") + a[1]
    if b and is_number(left) and op == "*":
        return _arithmetic(op, right, left)
    if op == "+" and type(left) is type(right) and isinstance(left, str | list):
        return left + right
    raise TypeError
