"""A spec's finished files. When nothing has changed, this loads neither the parser nor any operator."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..grammar.diagnostics import Diagnostic, Invalid, Span, describe
from ..renderers.formats import formats_of, output_name
from .plan.request import Request
from .plugins import plugins
from .runtime.cache import digest
from .runtime.host import Host, shown


@dataclass(frozen=True)
class Output:
    """One view, rendered."""

    view: str
    files: Mapping[str, bytes]
    """By format."""
    width: float
    """In points, like `height`."""
    height: float
    title: str
    description: str
    table: Mapping[str, Any] | None = None
    """If it is a table, its content as JSON, for a page that sets tables in its own way."""
    is_chart: bool = False
    """Whether it is a single Vega-Lite chart."""
    parts: Sequence[Sequence[Any]] = ()
    """The number and the name of each glyph that a preview can offer edits for."""

    @property
    def svg_digest(self) -> str:
        """By which a preview says which picture those numbers are of."""
        return hashlib.sha256(self.files["svg"]).hexdigest()


@dataclass
class Build:
    outputs: list[Output] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    views: list[str] = field(default_factory=list)
    """All that the spec asks for, also those that failed."""
    unused: list[str] = field(default_factory=list)
    """Settings that name nothing in this spec."""
    reads: Mapping[Path, str | None] = field(default_factory=dict)
    """Every file that the build read, with its digest, and those that it looked for in vain, with None."""
    texts: Mapping[str, str] = field(default_factory=dict)
    """The specs that diagnostics point into."""
    partial: bool = False
    """Whether the spec has figures besides `views`."""

    @property
    def failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)

    def messages(self) -> list[str]:
        return [describe(diagnostic, self.texts) for diagnostic in self.diagnostics]

    def file_name(self, stem: str, view: str, format: str) -> str:
        return output_name(stem, view if len(self.views) > 1 or self.partial else None, format)


def build(
    request: Request, formats: Sequence[str], host: Host | None = None, *, debug: bool = False
) -> Build:
    """Bad input gives diagnostics, not exceptions. Only a build with no error is kept."""
    host = host or Host()
    host.confine(request.safe)
    key = digest(host.toolchain, shown(request.path), list(formats), repr(request), plugins())
    saved = host.cache.get(key)
    if saved and (reads := host.current(saved["reads"], request.path.parent)):
        host.reads.update(reads)
        return _load(saved, reads.files)
    from .prefetch import warm_for

    if not request.safe:
        warm_for(request, host)
    result, lasting = _compile(request, formats, host, debug)
    if lasting and not result.failed:
        host.cache.put(key, {**_dump(result), "reads": host.reads.to_json(request.path.parent)})
    return result


def _compile(request: Request, formats: Sequence[str], host: Host, debug: bool) -> tuple[Build, bool]:
    from ..renderers.chart import Chart
    from ..renderers.export import ExportError
    from ..renderers.formulas import plain
    from ..renderers.tables.model import TypesetTable
    from .operator.subjects import subjects
    from .pipeline import figures_of, plan_of
    from .runtime.engine import Engine
    from .runtime.writing import write

    result = Build(reads=host.reads.files, texts=host.texts)
    try:
        plan = plan_of(request, host)
    except Invalid as problem:
        if debug:
            raise
        result.diagnostics += problem.diagnostics
        return result, False
    result.views, result.unused = [step.name for step in plan.figures], list(plan.unused)
    result.partial = plan.partial
    engine = Engine(host, debug=debug, scheduler=request.scheduler)
    engine.pages.update(plan.figures if "html" in formats else ())
    scenes, result.diagnostics = figures_of(plan, request, engine)
    lasting = True
    possible = {
        name: formats_of(chart=isinstance(scene, Chart), table=isinstance(scene, TypesetTable))
        for name, scene in scenes.items()
    }
    for name, scene in scenes.items():
        files, span, warnings = {}, plan.named[name].place.span, list[str]()
        for format in _formats_for(name, formats, possible):
            try:
                files[format] = write(scene, format, warn=warnings.append, debug=debug)
            except ExportError as problem:
                if debug and problem.__cause__:
                    raise
                result.diagnostics.append(Diagnostic("error", problem.message, span, problem.hint))
        result.diagnostics += [Diagnostic("warning", message, span) for message in warnings]
        words = plain(scene.title), plain(scene.description)
        table = scene.content.to_json() if isinstance(scene, TypesetTable) else None
        is_chart = isinstance(scene, Chart)
        parts = [[own.number, plain(own.about["name"])] for own in subjects(scene, plan.named[name])]
        result.outputs.append(Output(name, files, scene.width, scene.height, *words, table, is_chart, parts))
        # These warnings are about fonts, and installing a font changes no file that is watched.
        lasting = lasting and not warnings
    return result, lasting


def _formats_for(view: str, formats: Sequence[str], possible: Mapping[str, Sequence[str]]) -> Sequence[str]:
    """Those that only other views have are left to them, as `tex` is to the table beside a figure.

    A format that no view has stays, and so do all if the view has none, so that writing gives the error.
    """
    if not any(format in possible[view] for format in formats):
        return formats
    others = {format for own in possible.values() for format in own}.difference(possible[view])
    return [format for format in formats if format not in others]


def _dump(result: Build) -> dict[str, Any]:
    return {
        "outputs": [
            {**vars(output), "files": {format: memoryview(data) for format, data in output.files.items()}}
            for output in result.outputs
        ],
        "diagnostics": [asdict(diagnostic) for diagnostic in result.diagnostics],
        "views": result.views,
        "partial": result.partial,
        "unused": result.unused,
        "texts": dict(result.texts) if result.diagnostics else {},
    }


def _load(saved: Mapping[str, Any], reads: Mapping[Path, str | None]) -> Build:
    outputs = [Output(**output) for output in saved["outputs"]]
    diagnostics = [Diagnostic(**{**d, "span": d["span"] and Span(**d["span"])}) for d in saved["diagnostics"]]
    return Build(
        outputs, diagnostics, saved["views"], saved["unused"], reads, saved["texts"], saved["partial"]
    )
