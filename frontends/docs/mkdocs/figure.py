"""The HTML of a figure in one page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path

from mkdocs.structure.files import File
from mkdocs.utils import get_relative_url
from mkdocs.utils.meta import get_data

from ....compiler.runtime.host import absolute, shown
from ....grammar.diagnostics import Invalid, describe, error
from .. import markup
from ..embedding import Drawing, Embedding, Picture, Problem, Site
from ..markup import pixels
from .fences import check_options, line_of, read_options

ASSETS = "assets/netfig"


@dataclass(frozen=True)
class Call:
    """A fence or an image, as it was written."""

    line: int
    unread: str
    """Options that are still text."""
    options: dict[str, str]
    content: str | None = None
    closed: bool = True


@dataclass
class PageFigures:
    file: File
    docs: Path
    site: Site
    drawings: list[Drawing] = field(default_factory=list)

    @cached_property
    def _path(self) -> Path:
        return absolute(self.file.abs_src_path or self.docs / self.file.src_uri)

    @cached_property
    def _source(self) -> tuple[list[str], int]:
        """The page's lines, and how many of them are front matter."""
        try:
            text = self.file.content_string
        except (OSError, ValueError):  # Another plugin supplies the text.
            text = ""
        return text.split("\n"), text.count("\n") - get_data(text)[0].count("\n")

    def line_of(self, block: Sequence[str], index: int) -> int:
        lines, skipped = self._source
        return line_of(lines, block, skipped + index + 1)

    def mention_of(self, source: str, earlier: int) -> int:
        """The line of an image. Markdown's tree keeps no positions."""
        lines = [(number, line) for number, line in enumerate(self._source[0], 1) if source in line]
        images = [number for number, line in lines for _ in range(line.count(source)) if "](" in line]
        found = images or [number for number, _ in lines] or [1]
        return found[min(earlier, len(found) - 1)]

    def html(self, call: Call, *, inline: bool = False) -> tuple[dict[str, str], str]:
        """The attributes of the figure's element, and what goes inside it."""
        options, share = dict(call.options), None
        try:
            options |= read_options(call.unread)
            check_options(options)
            embedding = self._embedding(call, options)
            drawing, share = self.site.draw(embedding), embedding.share
            if inline and any(picture.table for picture in drawing.pictures):
                raise error(
                    "a table cannot stand inside a line of text", hint="give it a paragraph of its own"
                )
        except Invalid as problem:
            place = f"{shown(self._path)}:{call.line}"
            text = describe(problem.diagnostics[0], {}).partition("error: ")[2]
            drawing = Drawing(problems=[Problem("error", place, text)])
        self.drawings.append(drawing)
        align = "center" if drawing.errors else options.get("align", None if inline else "center")
        classes = ["netfig", f"netfig-{align}" if align else "", options.get("class", "")]
        attributes = {"class": " ".join(filter(None, classes))}
        if "name" in options:
            attributes["id"] = options["name"]
        if drawing.pictures and (share or align in ("left", "right")):
            # A floating figure would otherwise grow as wide as its caption.
            width = share or f"{pixels(max(picture.width for picture in drawing.pictures))}px"
            attributes["style"] = f"width: {width}"
        parts = [tag for each in drawing.pictures for tag in self._images(each, options, bool(share), inline)]
        if drawing.errors:
            tag = "code" if inline else "pre"
            parts.append(f'<{tag} class="netfig-error">{escape(drawing.errors)}</{tag}>')
        if caption := options.get("caption"):
            tag = "span" if inline else "figcaption"
            parts.append(f"<{tag}>{escape(caption)}</{tag}>")
        return attributes, "".join(parts)

    def _embedding(self, call: Call, options: dict[str, str]) -> Embedding:
        file = options.get("file")
        if not call.closed:
            raise error("this fence is never closed", hint="end it with the same marks, indented as far")
        if file and call.content:
            raise error("this fence has both a file and a spec of its own", hint="remove one of them")
        if not file and not call.content:
            raise error("this fence is empty", hint='write a spec in it, or name one with file="net.nfig"')
        path = self._path
        if file:
            path = absolute(self.docs / file.lstrip("/") if file.startswith("/") else path.parent / file)
        settings = options.get("view"), options.get("params", ""), options.get("width", "").strip()
        return Embedding(
            path,
            call.content,
            self._path,
            call.line,
            call.line + 1,
            *settings,
            options.get("interactive") == "true",
        )

    def _images(self, picture: Picture, options: dict[str, str], fill: bool, inline: bool) -> Iterator[str]:
        if picture.table:
            from ....renderers.tables.html import to_html_table

            yield to_html_table(picture.table)
            return
        alt = options.get("alt", picture.description)
        for mode, page in zip(picture.modes, picture.pages):
            yield markup.frame(self._address(page), mode, alt, picture.width, picture.height)
        tags = []
        for mode, name in picture.modes.items():
            classes = " ".join(["netfig-image", *markup.MODES[mode][:1]])
            size = f'width="{pixels(picture.width)}" height="{pixels(picture.height)}"'
            style = ' style="width: 100%"' if fill else ""
            tag = f'<img class="{classes}" src="{self._address(name)}" alt="{escape(alt)}" {size}{style}>'
            # An image in a line of text may be inside a link already.
            tags.append(tag if inline else tag.join(markup.link(self._address(name), mode)))
        yield "".join(tags).join(markup.scroller(picture.least))

    def _address(self, name: str) -> str:
        return get_relative_url(f"{ASSETS}/{name}", self.file.url)
