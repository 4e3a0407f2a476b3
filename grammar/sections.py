"""Reads the YAML spelling: the sections of a document become the definitions that the DSL has."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from . import spec as s
from .diagnostics import Diagnostic, Invalid, Span, did_you_mean, error, suggest
from .document import Text, as_value
from .expressions import parse_body, parse_expression, parse_heading

SECTIONS = {
    "params": "param",
    "themes": "theme",
    "blocks": "block",
    "networks": "network",
    "sources": "source",
    "analyses": "analysis",
    "views": "view",
}
KEYS = ("netfig", "imports", *SECTIONS)


def is_spec(document: s.Expr) -> bool:
    """Folders of specs hold other YAML files too."""
    return isinstance(document, s.Record) and any(
        entry.key.lower() in ("netfig", "views", "view", "analyses") for entry in document.entries
    )


def read_sections(document: s.Expr, file: str) -> s.Spec:
    if not isinstance(document, s.Record):
        hint = "its keys are sources, analyses and views; a spec in the DSL goes in a .nfig file"
        raise error("a YAML spec must be a mapping", document.span, hint)
    for section in document.entries:
        if section.key == "netfig":
            s.check_version(_scalar(section.value), section.value.span)
    imports: list[s.Constant] = []
    definitions: list[s.Definition] = []
    problems: list[Diagnostic] = []

    def attempt(read: Callable[[s.Entry], None], entry: s.Entry) -> None:
        try:
            read(entry)
        except Invalid as problem:
            problems.extend(problem.diagnostics)

    def read_section(section: s.Entry) -> None:
        key, value = section.key, section.value
        if key not in KEYS:
            raise error(f"a spec has no section '{key}'", section.span, suggest(key, KEYS, "sections"))
        if key == "netfig" or value == s.Constant(None, None):
            return
        if key == "imports":
            imports.extend(
                s.Constant(item.span, _text(item, "a file's path").text) for item in _listed(value)
            )
        elif not isinstance(value, s.Record):
            raise error(f"'{key}' must map names to definitions", value.span, f"write: {key}: {{name: ...}}")
        else:
            for entry in value.entries:
                attempt(lambda entry: definitions.append(_definition(SECTIONS[key], entry)), entry)

    for section in document.entries:
        attempt(read_section, section)
    if problems:
        raise Invalid(*problems)
    return s.Spec(file, tuple(imports), tuple(definitions))


def _definition(kind: str, entry: s.Entry) -> s.Definition:
    name, value = s.Name(entry.span, entry.key), entry.value
    if kind in ("param", "theme"):
        return s.Definition(kind, name, as_value(value))
    if kind == "block":
        name, parameters = parse_heading(entry.key, lambda start, end: _part(entry.span, start, end))
        return s.Definition(kind, name, _layers(value), parameters)
    if kind == "network":
        return s.Definition(kind, name, _layers(value))
    if not isinstance(value, s.Record):
        return s.Definition(kind, name, _pipeline(value, "a mapping with a 'type', or a pipeline"))
    fields = {e.key: e.value for e in value.entries}
    if "type" not in fields:
        message = f"the {kind} '{name.id}' has no 'type'"
        for each in value.entries:
            if len(each.key) <= len("types") and (hint := did_you_mean(each.key, ["type"])):
                raise error(message, each.span, hint)
        example = {"source": "torch", "analysis": "aggregate", "view": "net2vis"}[kind]
        raise error(message, entry.span, f"add one, such as: type: {example}")
    operator = _text(fields["type"], "an operator's name")
    if operator.text == "network" and len(fields) == 2 and isinstance(fields.get("layers"), Text):
        return s.Definition("network", name, _layers(fields["layers"]))
    options = tuple(
        replace(e, value=as_value(e.value)) for e in value.entries if e.key not in ("type", "from")
    )
    call = s.Call(entry.span, s.Name(operator.span, operator.text), (), options)
    if "from" not in fields:
        return s.Definition(kind, name, call)
    source = _pipeline(fields["from"], "a name, a pipeline or a list of them")
    before = source.stages if isinstance(source, s.Pipe) else (source,)
    return s.Definition(kind, name, s.Pipe(entry.span, (*before, call)))


def _pipeline(node: s.Expr, wanted: str) -> s.Expr:
    if isinstance(node, s.Items):
        return replace(node, items=tuple(_pipeline(item, wanted) for item in node.items))
    if isinstance(node, s.Constant) and type(node.value) is int:
        return s.Name(node.span, str(node.value))
    code = _text(node, wanted)
    if re.fullmatch(r"[\w-]+", code.text):
        return s.Name(code.span, code.text)
    return parse_expression(code.text, code.locate)


def _layers(node: s.Expr) -> s.Expr:
    """A text of one or more lines, or a list of stages."""
    texts = [_text(item, 'layers as text, such as "conv(64, 3) -> relu"') for item in _listed(node)]
    stages = tuple(parse_body(code.text, code.locate) for code in texts)
    return stages[0] if len(stages) == 1 else s.Chain(node.span, stages)


def _listed(node: s.Expr) -> tuple[s.Expr, ...]:
    return node.items if isinstance(node, s.Items) else (node,)


def _scalar(node: s.Expr) -> object:
    return node.text if isinstance(node, Text) else node.value if isinstance(node, s.Constant) else None


def _text(node: s.Expr, wanted: str) -> Text:
    if isinstance(node, s.Constant) and isinstance(node.value, str):
        return Text(node.span, node.value)
    if not isinstance(node, Text):
        hint = "text with ': ' in it needs quotes" if isinstance(node, s.Record) else None
        raise error(f"expected {wanted}", node.span, hint)
    return node


def _part(span: Span | None, start: int, end: int) -> Span | None:
    return span and replace(
        span, column=span.column + start, end_line=span.line, end_column=span.column + end
    )
