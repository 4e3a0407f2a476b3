"""Checks an author's Vega-Lite against vocabulary.py, since Vega-Lite ignores what it does not know."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from itertools import combinations
from operator import or_
from typing import Any

from ....grammar.diagnostics import did_you_mean, suggest
from ....grammar.evaluate import show
from ...operator import StepError

KeyPath = tuple[str | int, ...]
_LISTED = 45
"""A hint lists the choices if there are fewer."""


@dataclass(frozen=True, eq=False)
class Record:
    properties: dict[str, Schema]
    required: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Items:
    each: Schema
    least: int
    most: float


@dataclass(frozen=True, eq=False)
class Schema:
    """The values that one place takes. `a | b` takes those of both."""

    types: tuple[type, ...] = ()
    """Any value of these."""
    constants: tuple[Any, ...] = ()
    ranges: tuple[tuple[float, float], ...] = ()
    lists: tuple[Items, ...] = ()
    records: tuple[Record, ...] = ()

    def __or__(self, other: Schema) -> Schema:
        parts = (getattr(self, part.name) + getattr(other, part.name) for part in fields(self))
        return Schema(*(tuple(dict.fromkeys(part)) for part in parts))


Properties = Mapping[str, Schema]
"""A key may hold several names, with spaces between them."""


def words(text: str) -> Schema:
    return Schema(constants=tuple(text.split()))


def number(least: float = -math.inf, most: float = math.inf) -> Schema:
    return Schema(ranges=((least, most),))


def list_of(each: Schema, least: int = 0, most: float = math.inf) -> Schema:
    return Schema(lists=(Items(each, least, most),))


def record(*groups: Properties, required: str = "") -> Schema:
    """A later group overrides an earlier one."""
    properties = {name: schema for group in groups for key, schema in group.items() for name in key.split()}
    return Schema(records=(Record(properties, tuple(required.split())),))


def check(value: Any, schema: Schema, path: KeyPath) -> None:
    """`path` is the option that holds the value. Raises StepError."""
    if isinstance(value, schema.types):
        return
    if isinstance(value, dict) and schema.records:
        _check_record(value, schema.records, path)
    elif isinstance(value, list) and schema.lists:
        _check_list(value, schema.lists, path)
    elif not _takes(schema, value):
        choices = [each for each in schema.constants if isinstance(each, str)]
        if isinstance(value, str) and choices:
            hint = _nearest(value, choices, "choices")
            raise StepError(f"{_named(path)} cannot be {show(value)}", option=path, hint=hint)
        message = f"Vega-Lite does not take {show(value)} as {_named(path)}"
        raise StepError(message, option=path, hint=f"it takes {_described(schema)}")


def _takes(schema: Schema, value: Any) -> bool:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return any(least <= value <= most for least, most in schema.ranges) or any(
            each == value and each is not True for each in schema.constants
        )
    return any(type(each) is type(value) and each == value for each in schema.constants)


def _check_list(value: list[Any], forms: Sequence[Items], path: KeyPath) -> None:
    fitting = [form for form in forms if form.least <= len(value) <= form.most]
    if not fitting:
        message = f"Vega-Lite does not take a list of {len(value)} as {_named(path)}"
        raise StepError(message, option=path, hint=f"it takes {_described(Schema(lists=tuple(forms)))}")
    each = reduce(or_, (form.each for form in fitting))
    for index, inner in enumerate(value):
        check(inner, each, (*path, index))


def _check_record(value: dict[str, Any], forms: Sequence[Record], path: KeyPath) -> None:
    known = {key for form in forms for key in form.properties}
    for key in value:
        if key not in known:
            hint = _nearest(key, sorted(known), "properties")
            raise StepError(f"{_named(path)} has no '{key}' in Vega-Lite", option=(*path, key), hint=hint)
    # A mark's type decides what else it takes.
    if "type" in value:
        typed = [form for form in forms if "type" in form.properties]
        check(value["type"], _union(typed, "type"), (*path, "type"))
        forms = [form for form in typed if _admits(form.properties["type"], value["type"])]
    fitting = [form for form in forms if value.keys() <= form.properties.keys()]
    if not fitting:
        pairs = combinations(sorted(value, key=lambda key: key != "type"), 2)
        apart = (pair for pair in pairs if not any(set(pair) <= form.properties.keys() for form in forms))
        keys = next(apart, tuple(value))
        named = " and ".join(f"'type: {value[key]}'" if key == "type" else repr(key) for key in keys)
        raise StepError(f"{_named(path)} cannot have {named} together in Vega-Lite", option=(*path, keys[-1]))
    whole = [form for form in fitting if set(form.required) <= value.keys()]
    for key, inner in value.items():
        check(inner, _union(whole or fitting, key), (*path, key))
    if not whole:
        missing = (" and ".join(repr(key) for key in form.required if key not in value) for form in fitting)
        raise StepError(f"{_named(path)} needs {' or '.join(dict.fromkeys(missing))}", option=path)


def _union(forms: Sequence[Record], key: str) -> Schema:
    return reduce(or_, (form.properties[key] for form in forms))


def _admits(schema: Schema, value: Any) -> bool:
    return isinstance(value, schema.types) or _takes(schema, value)


def _named(path: KeyPath) -> str:
    return "'" + ".".join(part for part in path if isinstance(part, str)) + "'"


def _nearest(word: str, choices: list[str], what: str) -> str | None:
    return suggest(word, choices, what) if len(choices) < _LISTED else did_you_mean(word, choices)


def _described(schema: Schema) -> str:
    nouns = {str: "a string", bool: "true or false", dict: "a record", list: "a list"}
    forms = [nouns[each] for each in schema.types]
    for least, most in schema.ranges:
        span = f" from {least:g} to {most:g}" if most < math.inf else f" of {least:g} or more"
        forms.append("a number" + span * (least > -math.inf))
    forms += [show(each) for each in schema.constants[:8]] + ["other such words"] * (
        len(schema.constants) > 8
    )
    for items in schema.lists:
        span = " or more" if items.most == math.inf else f" to {items.most}" * (items.most > items.least)
        forms.append("a list" + f" of {items.least}{span}" * (items.least > 0))
    forms += ["{expr: ...}" if list(form.properties) == ["expr"] else "a record" for form in schema.records]
    return ", or ".join(dict.fromkeys(forms))
