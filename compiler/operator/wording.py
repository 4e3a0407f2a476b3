"""Where a spec's words enter: finds the formulas in any operator's options, and marks them.

An option's name tells whether it holds wording, such as a `title`, which is marked while the plan is made.
Any other text may name something in the step's input, so it is settled when the step runs.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

from ...renderers.formulas import has_math, mark, written
from . import Options, StepError

Way = tuple[str | int, ...]
MAX_TEXT = 10_000
"""Characters in one title, name or note."""

_HEADINGS = {"title", "subtitle"}
_WORDING = _HEADINGS | {"titles", "alt", "caption", "text", "label", "labels", "name", "names", "tokens"}
_WORDING |= {"nodes", "frames", "closed", "insets", "notes", "braces", "models", "stages"}
_SELECTING = {"layers", "field", "from", "to", "color", "shape"}
"""Inside wording, as in `notes: {layers: ..., text: ...}`."""
_NAMING = {"name", "classes", "nouns"}
"""The wording of sources and analyses."""
_DATA = {"args", "kwargs", "config", "rows", "input", "layers", "columns", "slots"}
"""What a source is given to read, in which a `name` is no wording."""
_SCRIPTS = {"labelExpr", "calculate"}
"""Vega's expressions that give text. Formulas are found in their strings."""
_CODE = {"where", "filter", "test", "expr", "signal", "format", "samples", "path", "font"}

_SPAN = re.compile(r"(?<![\\$])\$(?![\s$)\]/,.;:])((?:\\.|[^\\$\n])+?)(?<![\s(\[])\$(?!\$)")
_TEX_SIGN = re.compile(r"\\[a-zA-Z]{2}|[_^]")
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""")
# In double quotes, netfig, YAML and Python have read the start of \theta, \nu or \beta as one character.
_ESCAPED = dict(zip("\a\b\t\n\v\f\r\x1b\x85\u2028\u2029", "abtnvfreNLP"))
_SWALLOWED = re.compile(
    "[\a\b\t\v\f\r\x1b\x85\u2028\u2029](?=[a-zA-Z])"
    "|\n(?=(?:abla|atural|e|earrow|eg|eq|exists|i|mid|olimits|ot|otin|sim|u|warrow)(?![a-zA-Z]))"
)


def _spans(text: str) -> Iterator[tuple[int, int, str]]:
    """The start, end and TeX of each formula."""
    # The same length as the text, with a backslash for each character that stands for one and a letter.
    probe, at = _SWALLOWED.sub(r"\\", text), 0
    while found := _SPAN.search(probe, at):
        start, end = found.span()
        source = _SWALLOWED.sub(lambda each: "\\" + _ESCAPED[each[0]], text[start + 1 : end - 1])
        if _is_formula(text[max(0, start - 1) : start], source, text[end : end + 1]):
            yield start, end, re.sub(r"\\\\(?=[a-zA-Z])", r"\\", source)
            at = end
        else:
            at = start + 1


def _is_formula(before: str, source: str, after: str) -> bool:
    """These are none: the prices $5-$9 and 5$-9$, $HOME/$USER and ${a}/${b}, and the pattern conv$|norm$."""
    if "{" in (source[0], after) and not re.match(r"\{\}|.*\\[a-zA-Z]{2}", source):
        return False
    if before.strip() and source[0] == "|" and source.count("|") % 2:
        return False
    if (after.isdigit() and source[0].isdigit()) or (after.isalnum() and source[-1] in "/-,;:_"):
        return False
    return bool(_TEX_SIGN.search(source)) or not (before.isdigit() or after.isdigit())


def marked(text: str, way: Way | None = None) -> str:
    r"""The text with a mark for each formula. Where it would otherwise have one, `\$` is a dollar sign."""
    if text.count("$") < 2:
        return text
    parts, done = [], 0
    for start, end, source in _spans(text):
        try:
            parts += [text[done:start].replace("\\$", "$"), mark(source)]
        except ValueError as problem:
            shown = source if len(source) <= 60 else source[:57] + "..."
            hint = getattr(problem, "hint", None) or r"a dollar sign that starts no formula is written \$"
            raise StepError(
                f"the formula ${shown}$ cannot be set: {problem}", option=way, hint=hint
            ) from None
        done = end
    unescaped = text[done:].replace("\\$", "$")
    return "".join(parts) + (unescaped if parts or any(_spans(unescaped)) else text)


def _is_wording(way: Way, view: bool) -> bool:
    keys = [part for part in way if isinstance(part, str)]
    if not view:
        return keys[0] not in _DATA and (keys[0] in _NAMING or keys[-1] == "name")
    if _WORDING.isdisjoint(keys[0].split("_")):
        in_chart = "encoding" in keys or "transform" in keys
        return keys[0] != "theme" and keys[-1] in (_HEADINGS if in_chart else _WORDING)
    # In `names: {layers: "..."}`, a key is the author's own.
    return keys[-1] not in _SELECTING or (len(way) == 2 and keys[0] not in ("notes", "braces"))


def _changed(value: Any, change: Callable[[str, Way], str], way: Way = (), *, keys: bool = False) -> Any:
    """The same object if nothing in it changes."""
    if isinstance(value, str):
        return change(value, way) if "$" in value or len(value) > MAX_TEXT else value
    if isinstance(value, Options):
        fields = {name: _changed(inner, change, (*way, name), keys=keys) for name, inner in value}
        new = {name: inner for name, inner in fields.items() if inner is not getattr(value, name)}
        return value.model_copy(update=new) if new else value
    if type(value) is dict:
        found: Any = {
            _changed(key, change, (*way, "")) if keys else key: _changed(
                inner, change, (*way, key), keys=keys
            )
            for key, inner in value.items()
        }
    elif type(value) in (list, tuple):
        found = type(value)(_changed(inner, change, (*way, at), keys=keys) for at, inner in enumerate(value))
    else:
        return value
    return value if found == value else found


def with_wording(values: dict[str, Any], view: bool) -> dict[str, Any]:
    """The options as written, with their wording marked. Raises StepError."""

    def change(text: str, way: Way) -> str:
        if not _is_wording(way, view):
            return text
        if len(text) > MAX_TEXT:
            raise StepError(f"this text has over {MAX_TEXT:,} characters (MAX_TEXT)", option=way)
        return marked(text, way)

    return dict(_changed(values, change))


def settled(options: Options, view: bool, data: Callable[[], Any]) -> Options:
    """Text that names something in the input, whose JSON `data` gives, is spelt as it is there.

    In a view, all other text is wording too, unless it is code or a path. Raises StepError.
    """
    names: set[str] | None = None

    def settle(text: str, way: Way) -> str:
        nonlocal names
        key = next((part for part in reversed(way) if isinstance(part, str)), "")
        if text.count("$") < 2 or (key and _is_wording(way, view)) or not _CODE.isdisjoint(way):
            return text
        names = set(_texts(data())) if names is None else names
        if key in _SCRIPTS:
            return _QUOTED.sub(lambda found: _in_script(found[0], way, names or ()), text)
        with suppress(StepError):
            if text not in names and marked(text) in names:
                return marked(text)
        # A name may be given in part, or with other spaces.
        is_named = any(text[start:end] in name for start, end, _ in _spans(text) for name in names)
        return marked(text, way) if view and not is_named else text

    result: Options = _changed(options, settle, keys=True)
    return result


def _in_script(quoted: str, way: Way, names: Collection[str]) -> str:
    return quoted if quoted[1:-1].replace("\\\\", "\\") in names else marked(quoted, way)


def _texts(value: Any) -> Iterator[str]:
    """Those that have a formula or may look as if they had."""
    if isinstance(value, str):
        if value.count("$") > 1 or has_math(value):
            yield value
    elif isinstance(value, dict | list | tuple):
        for inner in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts(inner)


def readable(message: str) -> str:
    """A message with each formula as the author wrote it, also where `repr` has spelt out its mark."""
    return written(re.sub(r"\\u(fd[de][0-9a-f])", lambda found: chr(int(found[1], 16)), message))
