"""A figure in a page of a docs site: what the Sphinx extension and the MkDocs plugin share.

Pictures are files, named by their content. So those of one page cannot clash in ids or fonts, and a
browser never shows an old one from its cache.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...compiler.build import Build, build
from ...compiler.plan.request import Request
from ...compiler.runtime.cache import digest
from ...compiler.runtime.host import Host, shown
from ...grammar.diagnostics import Diagnostic, Invalid, describe, error
from .markup import least_width

if TYPE_CHECKING:
    from ...renderers.tables.model import TableContent

STYLESHEET = Path(__file__).with_name("embedding.css")
ALIGNMENTS = ("left", "center", "right")

_DARK = {"*.theme.base": "dark", "*.theme.background": "none"}
_PARAMS = re.compile(r"""(?<!\w)("(\\.|[^"\\])*"|'[^']*')|[\[\]{}]|(?P<gap>[\s,]+(?=[\w*.-]+\s*=))""")


@dataclass(frozen=True)
class Embedding:
    """What a page asks for."""

    path: Path
    """The spec, or for an inline spec the page: its paths start at that folder."""
    content: str | None
    document: Path
    """The file that holds the directive or fence."""
    line: int
    content_line: int = 0
    """Where the first line of an inline spec stands in the document."""
    view: str | None = None
    params: str = ""
    width: str = ""
    interactive: bool = False

    @property
    def share(self) -> str | None:
        """A width such as 50% scales the picture. A length lays it out anew, so text keeps its size."""
        return "".join(self.width.split()) if self.width.endswith("%") else None


@dataclass(frozen=True)
class Picture:
    """One view. `light` and `dark` are file names; with no `dark`, the one file serves both modes."""

    light: str
    dark: str | None
    width: float
    """In points, like `height`."""
    height: float
    description: str
    table: TableContent | None = None
    """If the view is a table, a page shows this, and there is no file."""
    least: int = 0
    """In pixels: the width below which its text cannot be read."""
    pages: tuple[str, ...] = ()
    """If it is embedded with its interaction, the HTML file for each of `modes`."""

    @property
    def modes(self) -> dict[str, str]:
        """The file names, by their keys in `markup.MODES`."""
        return {"light": self.light, "dark": self.dark} if self.dark else {"": self.light}


@dataclass(frozen=True)
class Problem:
    severity: str
    place: str
    """In the document."""
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.severity}: {self.text}"


@dataclass
class Drawing:
    """A failed one has no pictures: a page shows the error, never the figure from before it."""

    pictures: list[Picture] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    reads: Mapping[Path, str | None] = field(default_factory=dict)
    unused: Sequence[str] = ()

    @property
    def errors(self) -> str:
        return "\n".join(str(problem) for problem in self.problems if problem.severity == "error")


class _FigureHost(Host):
    """Looks at files afresh, but lists the installed packages once for the whole site."""

    def __init__(self, site: Host) -> None:
        super().__init__(cache=site.cache)
        self.site, self.toolchain = site, site.toolchain

    def version(self, distribution: str) -> str | None:
        return self.site.version(distribution)


class Site:
    """Serves one build of a site."""

    def __init__(self, format: str, dark: bool, params: Mapping[str, Any], safe: Path | None = None) -> None:
        """`safe` is the project's folder, in safe mode."""
        self.safe = safe
        self.format, self.dark, self.params = format, dark, dict(params)
        self._host = Host()

    def draw(self, embedding: Embedding) -> Drawing:
        """Bad input gives problems, not exceptions."""
        try:
            own = {**_layout_width(embedding.width), **self._settings(embedding.params)}
        except Invalid as problem:
            return Drawing(problems=_located(problem.diagnostics, {}, embedding))
        alone = Request(embedding.path, embedding.content, own, embedding.view, safe=self.safe)
        request = replace(alone, settings={**self.params, **own}, among_others=bool(self.params))
        formats = [self.format, "html"] if embedding.interactive and self.format == "svg" else [self.format]
        light = dark = self._build(request, formats)
        if any(name in own and not name.startswith("*.") for name in light.unused):
            # Only the site's settings may be meant for other figures. This gives the compiler's own error.
            light = dark = self._build(alone, formats)
        has_pictures = not all(output.table for output in light.outputs)
        adapting = self._adapting(request, light) if self.dark and has_pictures and not light.failed else []
        if adapting:
            dark = self._build(replace(request, settings={**request.settings, **_DARK}), formats)
        diagnostics = dict.fromkeys([*light.diagnostics, *dark.diagnostics])
        problems = _located(diagnostics, {**dark.texts, **light.texts}, embedding)
        drawing = Drawing(problems=problems, reads={**dark.reads, **light.reads})
        if light.failed or dark.failed:
            return drawing
        drawing.unused = light.unused
        for output, other in zip(light.outputs, dark.outputs):
            if output.table:
                from ...renderers.tables.model import TableContent

                table = TableContent.from_json(output.table)
                drawing.pictures.append(
                    Picture("", None, output.width, output.height, output.description, table)
                )
                continue
            twins = [output, other] if output.view in adapting else [output]
            first, *second = (_file(drawing, embedding, each.files, self.format) for each in twins)
            pages = tuple(_file(drawing, embedding, e.files, "html") for e in twins if "html" in formats)
            least = least_width(output.files.get("svg", b""), output.width)
            words = output.description or output.title or output.view
            drawing.pictures.append(
                Picture(
                    first, next(iter(second), None), output.width, output.height, words, None, least, pages
                )
            )
        return drawing

    def unknown_params(self, drawings: Iterable[Drawing]) -> list[str]:
        """A message for each of the site's settings that no figure has a use for."""
        unused = [drawing.unused for drawing in drawings]
        return [
            f"'{name}' is set for the whole site, but is no parameter of any spec and no option of any view"
            for name in self.params
            if unused and all(name in each for each in unused)
        ]

    def _build(self, request: Request, formats: Sequence[str]) -> Build:
        return build(request, formats, _FigureHost(self._host))

    def _remembered(self, key: Sequence[Any], compute: Callable[[], Any]) -> Any:
        """For answers that need the parser, which takes longer to load than a site takes to rebuild."""
        whole = digest("embedding", self._host.toolchain, *key)
        if (found := self._host.cache.get(whole)) is None:
            self._host.cache.put(whole, found := compute())
        return found

    def _settings(self, params: str) -> dict[str, Any]:
        return self._remembered(["params", params], lambda: _parsed(params)) if params.strip() else {}

    def _adapting(self, request: Request, result: Build) -> list[str]:
        """The views that follow the page. One whose author chose a base or a background keeps it."""

        def ask() -> list[str]:
            from ...compiler.pipeline import plan_of

            steps = plan_of(request, _FigureHost(self._host)).figures
            themes = {step.name: getattr(step.options, "theme", None) for step in steps}
            chosen = {name: getattr(theme, "model_fields_set", {"base"}) for name, theme in themes.items()}
            return [name for name, fields in chosen.items() if not fields & {"base", "background"}]

        try:
            return self._remembered(["adapting", repr(request), sorted(map(str, result.reads.items()))], ask)
        except Invalid:  # The spec was saved again just now; the next build reports it.
            return []


def _file(drawing: Drawing, embedding: Embedding, files: Mapping[str, bytes], format: str) -> str:
    # TeX and URLs each have characters that they cannot take in a name.
    stem = re.sub(r"[^A-Za-z0-9]+", "-", embedding.path.stem)[:40].strip("-") or "figure"
    name = f"{stem}-{hashlib.sha256(files[format]).hexdigest()[:12]}.{format}"
    drawing.files[name] = files[format]
    return name


def _layout_width(width: str) -> dict[str, str]:
    if not width:
        return {}
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(in|cm|mm|pt|px|%|)", width)
    if not found or not float(found[1]):
        raise error(f"'{width}' is not a width", hint="write a length such as 3.3in or 400px, or 50%")
    return {} if found[2] == "%" else {"*.width": found[1] + (found[2] or "px")}


def _parsed(params: str) -> dict[str, Any]:
    from argparse import ArgumentTypeError

    from ..arguments import setting

    try:
        return dict(setting(pair.strip().rstrip(",")) for pair in _pairs(params.strip()))
    except ArgumentTypeError as problem:
        raise error(f"params: {problem}", hint="write them as in: depth=3, input=[1, 3, 64, 64]") from None


def _pairs(params: str) -> Iterator[str]:
    """A pair ends where the next NAME= starts, outside quotes and brackets."""
    start = depth = 0
    for found in _PARAMS.finditer(params):
        if found[0] in ("[", "{"):
            depth += 1
        elif found[0] in ("]", "}"):
            depth -= 1
        elif found["gap"] and not depth:
            yield params[start : found.start()]
            start = found.end()
    yield params[start:]


def _located(
    diagnostics: Iterable[Diagnostic], texts: Mapping[str, str], embedding: Embedding
) -> list[Problem]:
    problems = []
    for diagnostic in diagnostics:
        document = shown(embedding.document)
        span, place, inner = diagnostic.span, f"{document}:{embedding.line}", ""
        if span and embedding.content is not None and span.file == shown(embedding.path):
            lines = embedding.content.split("\n")
            line = embedding.content_line + span.line - 1
            indent = _indent(embedding.document, line, "".join(lines[span.line - 1 : span.line]))
            place = f"{document}:{line}:{span.column + indent}"
        elif span:
            inner = f"{span.file}:{span.line}:{span.column}: "
        text = describe(diagnostic, texts, spec_first=True).partition(f": {diagnostic.severity}: ")[2]
        problems.append(Problem(diagnostic.severity, place, inner + text))
    return problems


def _indent(document: Path, line: int, text: str) -> int:
    """What stands before a spec's line in the document. Neither host tells."""
    try:
        whole = document.read_text("utf-8-sig", "replace").split("\n")[line - 1].rstrip()
    except (OSError, IndexError):  # A docstring, or a page that a plugin made.
        return 0
    return len(whole) - len(text.rstrip()) if whole.endswith(text.rstrip()) else 0
