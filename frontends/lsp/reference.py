"""An operator's options as rows, for `netfig help` and for the reference pages of the site."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...compiler.operator.signature import Operator
from ...compiler.operator.style import FigureOptions
from .options import Shape, shape_of

DEEPEST = 3
"""How many levels of records within records are listed. A record may hold its own kind."""


@dataclass(frozen=True)
class OptionRow:
    name: str
    value: str
    """What it takes, in words."""
    required: bool
    default: str | None
    meaning: str


def own_and_shared(found: Operator) -> tuple[dict[str, Shape], dict[str, Shape]]:
    """The operator's own options, and those that it has because it is a view."""
    fields, shared = shape_of(found.options).fields, dict[str, Shape]()
    if issubclass(found.options, FigureOptions):
        common = shape_of(FigureOptions).fields
        # A view may declare one of them anew, with a meaning of its own.
        shared = {name: each for name, each in common.items() if fields[name].schemas == each.schemas}
    return {name: each for name, each in fields.items() if name not in shared}, shared


def positional_call(found: Operator) -> str | None:
    """Such as `hide(layers...)`, if any option can be given without its name."""
    names = [f"{name[1:]}..." if name[0] == "*" else name for name in found.options.positional]
    return f"{found.name}({', '.join(names)})" if names else None


def option_rows(fields: Mapping[str, Shape], before: str = "") -> Iterator[OptionRow]:
    for name, shape in fields.items():
        yield OptionRow(before + name, _value(shape), shape.required, shape.default, shape.description)
        if before.count(".") < DEEPEST - 1:
            # The fields of the record itself, of those in a list, or of those under names of the author's.
            ways = {".": shape, "[].": shape.at((0,)), ".NAME.": shape.at(("",))}
            if way := next((way for way, inner in ways.items() if inner.fields), None):
                yield from option_rows(ways[way].fields, before + name + way)


def _value(shape: Shape) -> str:
    forms, items = [form for form in shape.forms if form != "list"], shape.at((0,)).forms
    if "list" in shape.forms:
        counted = [each if each[0] == "`" or each in ("text", "anything") else f"{each}s" for each in items]
        listed = "a list of these" if items and set(items) <= set(forms) else f"a list of {_any_of(counted)}"
        forms.append(listed if items else "a list")
    return _any_of(forms)


def _any_of(words: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
