"""Formats a spec in either spelling, and proves that the result means the same before it gives it out."""

from __future__ import annotations

from . import spec as s
from .diagnostics import Invalid, Span, error
from .document import from_yaml
from .dsl import read_dsl
from .format_code import format_code
from .parser import locator
from .sections import read_sections


def formatted(text: str, file: str, *, dsl: bool) -> str:
    """The text has `\\n` line ends. Raises Invalid if it does not parse."""
    try:
        return _checked(text, file, dsl)
    except RecursionError:
        message = "this spec is nested too deeply to be formatted"
        raise error(message, Span(file), "give inner parts names of their own") from None


def _checked(text: str, file: str, dsl: bool) -> str:
    spec = _read(text, file, dsl)
    if dsl:
        values = [definition.value for definition in spec.definitions]
        values += [p.default for each in spec.definitions for p in each.parameters if p.default]
        result = format_code(text, values, locator(text, file))
    else:
        from .format_yaml import format_yaml

        result = format_yaml(text)
    try:
        # By their text, since to Python 1, 1.0 and true are equal.
        same = repr(_read(result, file, dsl)) == repr(spec) and result.count("#") == text.count("#")
    except Invalid:
        same = False
    if not same:
        hint = "it is left as it is; this is a fault of netfig's, not of the spec"
        raise error("formatting would change the meaning of this spec", Span(file), hint)
    return result


def _read(text: str, file: str, dsl: bool) -> s.Spec:
    return read_dsl(text, file) if dsl else read_sections(from_yaml(text, file), file)
