"""A run's settings from a YAML, JSON or TOML file, as flat keys. Nothing that a file names is imported."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from ....operator import Context, StepError
from ...table.reader import read_json, read_text
from ...table.records import plain

MAX_SETTINGS_BYTES = 2_000_000
MAX_SETTINGS_VALUES = 100_000
"""YAML's aliases can make a few lines stand for billions."""

_WHOLE = re.compile(r"[-+]?(0|[1-9]\d{0,17})", re.ASCII)
_NUMBER = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d\d?)", re.ASCII)
_WORDS = {"true": True, "false": False, "none": None, "null": None, "~": None, "": None}


def value_of(text: str) -> Any:
    """A setting that was stored as text. `007` stays text, as it names something."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _NUMBER.fullmatch(text) else _WORDS.get(text.lower(), text)


def flattened(settings: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            found |= flattened(value, f"{prefix}{key}.")
        else:
            found[f"{prefix}{key}"] = plain(value)
    return found


def read_config(ctx: Context, given: str) -> dict[str, Any]:
    if ctx.path(given).stat().st_size > MAX_SETTINGS_BYTES:
        raise StepError(
            f"'{given}' has over {MAX_SETTINGS_BYTES:,} bytes (MAX_SETTINGS_BYTES)", option="path"
        )
    if not ctx.read(given).strip():
        return {}
    try:
        found = _parsed(ctx, given)
        if not isinstance(found, dict | None):
            raise StepError(f"'{given}' holds no settings by name", option="path")
        if found and ("_wandb" in found or "wandb_version" in found):
            wrapped = {key: each for key, each in found.items() if isinstance(each, dict) and key != "_wandb"}
            found = {key: each.get("value") for key, each in wrapped.items()}
        return flattened(found or {})
    except RecursionError:
        raise StepError(f"'{given}' is nested too deeply", option="path") from None


def _parsed(ctx: Context, given: str) -> Any:
    import yaml

    if given.lower().endswith(".json"):
        return read_json(ctx, given)
    text = read_text(ctx, given)
    try:
        if given.lower().endswith(".toml"):
            return tomllib.loads(text)
        return _Yaml(given).value(next(yaml.compose_all(text, yaml.SafeLoader), None))
    except (yaml.YAMLError, ValueError) as problem:
        mark = getattr(problem, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        why = getattr(problem, "problem", None) or problem
        raise StepError(f"'{given}' cannot be read{where}: {why}", option="path") from None


class _Yaml:
    """Reads nodes as plain data, whatever Python objects their tags stand for."""

    def __init__(self, given: str) -> None:
        self.given, self.left = given, MAX_SETTINGS_VALUES

    def value(self, node: Any) -> Any:
        if node is None:
            return None
        self.left -= 1 + (len(node.value) // 100 if node.id == "scalar" else 0)
        if self.left < 0:
            message = f"'{self.given}' has over {MAX_SETTINGS_VALUES:,} values (MAX_SETTINGS_VALUES)"
            raise StepError(message, option="path")
        if node.id == "scalar":
            if "python/name:" in node.tag:
                return node.tag.rpartition(".")[2]
            return node.value if node.style else value_of(node.value)
        if node.id == "sequence":
            items = [self.value(each) for each in node.value]
            if node.tag.endswith("OrderedDict") and len(items) == 1 and isinstance(items[0], list):
                return {
                    str(pair[0]): pair[1] for pair in items[0] if isinstance(pair, list) and len(pair) == 2
                }
            return items
        found: dict[str, Any] = {}
        for key, each in node.value:
            name, value = key.value if key.id == "scalar" else json.dumps(self.value(key)), self.value(each)
            if name == "<<":
                for merged in value if isinstance(value, list) else [value]:
                    found = {**merged, **found} if isinstance(merged, dict) else found
            else:
                found[name] = value
        # How a subclass of dict, such as Lightning's AttributeDict, is dumped.
        return found["dictitems"] if "python/object" in node.tag and "dictitems" in found else found
