"""The JSON Schema of the YAML spelling, made from the operators' options."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import models_json_schema

from ..grammar.spec import VERSION
from .signature import Operator, operator, operator_names
from .views.style import ThemeOptions

_TEXT = {"type": "string"}
_TEXTS = {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]}
_EXPRESSION = {"$ref": "#/$defs/expression"}


def schema() -> dict[str, Any]:
    operators = [operator(name) for name in operator_names()]
    models = [ThemeOptions, *(each.options for each in operators)]
    references, top = models_json_schema([(model, "validation") for model in models])
    records = {name: _loosened(record) for name, record in top["$defs"].items()}
    steps = {
        f"{each.name} step": _step(
            each, records[references[each.options, "validation"]["$ref"].split("/")[-1]]
        )
        for each in operators
    }

    def section(description: str, value: Any) -> dict[str, Any]:
        return {"description": description, "type": ["object", "null"], "additionalProperties": value}

    def steps_of(*kinds: str) -> dict[str, Any]:
        names = [each.name for each in operators if each.kind in kinds]
        cases = [
            {
                "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                "then": {"$ref": f"#/$defs/{name}%20step"},
            }
            for name in names
        ]
        record = {
            "type": "object",
            "required": ["type"],
            "properties": {"type": {"enum": names}},
            "allOf": cases,
        }
        return {"if": _TEXT, "then": {"description": "A pipeline, such as net | net2vis()."}, "else": record}

    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "netfig spec",
        "type": "object",
        "additionalProperties": False,
        "properties": {
            "netfig": {"description": "The version of the language.", "enum": list(range(1, VERSION + 1))},
            "imports": {"description": "Specs whose definitions this one uses.", **_TEXTS},
            "params": section("Values that `--set` can change.", True),
            "themes": section("Themes, by name.", {"anyOf": [{"$ref": "#/$defs/ThemeOptions"}, _TEXT]}),
            "blocks": section("Blocks of layers, by a heading such as Residual(c).", _TEXTS),
            "networks": section("Networks that are written out.", _TEXTS),
            "sources": section("Models and files to read.", steps_of("source")),
            "analyses": section("What to do with them.", steps_of("analysis")),
            "views": section("The figures.", steps_of("view")),
        },
        "$defs": {
            "expression": {"description": "An expression.", "type": "string", "pattern": r"\$\{"},
            **records,
            **steps,
        },
    }


def _loosened(record: dict[str, Any]) -> dict[str, Any]:
    """An option may be an expression in place of its value, and a record may have a short form in text."""
    properties = {}
    for name, each in record.get("properties", {}).items():
        notes = {key: each[key] for key in ("description", "default") if key in each}
        strict = {key: value for key, value in each.items() if key not in (*notes, "title")}
        short = [_TEXT] if name == "theme" or (name == "base" and record["title"] == "ThemeOptions") else []
        properties[name] = {**notes, "anyOf": [strict, _EXPRESSION, *short]}
    return {**record, "properties": properties}


def _step(found: Operator, options: dict[str, Any]) -> dict[str, Any]:
    properties = {"type": {"const": found.name, "description": found.doc}}
    if found.slots:
        wanted = ", then ".join(slot.wanted for slot in found.slots)
        properties["from"] = {"description": f"The input, by name or as a pipeline: {wanted}.", **_TEXTS}
    return {
        **options,
        "title": found.name,
        "description": found.doc,
        "properties": properties | options["properties"],
    }
