"""Values and users' words as a spec has to write them."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from typing import Any

from ...compiler.operator import StepError
from ...compiler.operator.wording import marked
from .written import Refused

_WORD = re.compile(r"[A-Za-z_]\w*", re.ASCII)


class Raw(str):
    """Text of a spec, which is written as it is."""


def wording(typed: str, *, rich: bool = False) -> str:
    """What an option must hold for the figure to say what was typed. `rich` keeps formulas and values."""
    kept = (char for char in " ".join(typed.split()) if unicodedata.category(char) not in ("Cc", "Cs"))
    text = re.sub("[\ufdd0-\ufdef\ufffe\uffff]", "", "".join(kept))
    if rich:
        return text
    text = text.replace("{", "{{").replace("}", "}}")
    for spelt in (text, text.replace("$", "\\$")):
        with suppress(StepError):
            if marked(spelt) == text:
                return spelt
    raise Refused("a spec cannot keep this backslash before a dollar sign; leave one of them out")


def spelled(value: Any, dsl: bool) -> str:
    """Text is always quoted, since a bare word may be the name of a parameter."""
    if isinstance(value, Raw):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(spelled(own, dsl) for own in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(entry(key, own, dsl) for key, own in value.items())}}}"
    return _quoted(value.replace("${", "$${"), dsl)


def entry(key: str, value: Any, dsl: bool) -> str:
    return f"{as_key(key, dsl)}: {spelled(value, dsl)}"


def as_key(key: str, dsl: bool) -> str:
    return key if _WORD.fullmatch(key) else _quoted(key, dsl)


def _quoted(text: str, dsl: bool) -> str:
    if '"' not in text and "\\" not in text:
        return f'"{text}"'
    if dsl and "'" in text:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return "'" + text.replace("'", "''") + "'"
