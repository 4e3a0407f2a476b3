"""The lines of the spec and of the model's code that a glyph leads to."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...compiler.diagram.edits.options import Way
from ...compiler.operator.step import Step
from ...compiler.plan.request import SPEC_SUFFIXES
from ...compiler.runtime.engine import Engine
from ...compiler.runtime.host import absolute
from ...grammar.diagnostics import Span
from ...grammar.encoding import decode
from .editing import Editor, Pointed

_VERBS = {"called": "Called", "made": "Made", "defined": "Defined"}
_MOST_EDITS = 3


class Line(NamedTuple):
    what: str
    file: str
    """Absolute."""
    line: int
    column: int = 1


def lines_of(pointed: Pointed, editor: Editor, view: Step, engine: Engine) -> list[Line]:
    """The spec's come first."""
    own, found = set(map(frozenset, pointed.parts)), list[Line]()
    ways: list[Way] = [("nodes", pointed.node)] if pointed.node else []
    ways += [m.option for m in editor.marks.all if not own.isdisjoint(editor.selectors.parts(m.targets))]
    for way in ways[:_MOST_EDITS]:
        found += _at(f"In “{way[0]}”", view.place.of(way, key=len(way) == 2 and isinstance(way[1], str)))
    found = found or _at("Its view", view.place.span)
    found += _in_model(pointed, editor, view, engine) if pointed.parts else ()
    by_place: dict[tuple[str, int], Line] = {}
    for line in found:
        # A layer's own line says more than that of the view.
        if (line.file, line.line) not in by_place or by_place[line.file, line.line].what == "Its view":
            by_place[line.file, line.line] = line
    return list(by_place.values())


def _at(what: str, span: Span | None) -> list[Line]:
    return [Line(what, str(absolute(span.file)), span.line, span.column)] if span else []


def _in_model(pointed: Pointed, editor: Editor, view: Step, engine: Engine) -> Iterator[Line]:
    part = pointed.parts[0]
    prefixes = editor.edited.catalog.prefixes
    index, prefix = next((n, own) for n, own in enumerate(prefixes.values()) if part[0].startswith(own))
    source = view.inputs[index]
    while source.inputs:
        source = source.inputs[0]
    places = engine.places(source)
    keys = (editor.selectors.path(part) or "", *part)
    found = next(filter(None, (places.get(key.removeprefix(prefix)) for key in keys)), ())
    if source.value is not None:
        yield from (Line("Written", str(absolute(file)), line) for _, file, line in found)
        yield from () if found else _at("Its network", source.place.span)
        return
    yield from _at("Its source", source.place.span)
    for what, file, line in found or _entry(source):
        if not file.lower().endswith(SPEC_SUFFIXES) and os.path.isfile(source.folder / file):
            yield Line(_VERBS.get(what, what), str(source.folder / file), line)


def _entry(source: Step) -> Iterator[tuple[str, str, int]]:
    """Where no finer line is known: that of the class or the function that the spec names."""
    named = re.fullmatch(r"(.+\.py):(\w+)[\w.]*", str(getattr(source.options, "model", "")))
    with suppress(OSError, ValueError):
        text = decode(Path(source.folder, named[1]).read_bytes()) if named else ""
        if named and (found := re.search(rf"^(?:class +|def +)?{named[2]}\b", text, re.MULTILINE)):
            yield "The model", named[1], text.count("\n", 0, found.start()) + 1
