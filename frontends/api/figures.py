"""What the Python API gives back."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...compiler.runtime.atomic import write_atomically
from ...compiler.runtime.writing import write
from ...grammar.diagnostics import Diagnostic, describe, suggest
from ...renderers.export import ExportError
from ...renderers.formats import ALL_FORMATS, format_of, output_name
from ...renderers.formulas import plain, plain_json
from ...renderers.picture import Picture
from ...renderers.tables.html import to_html_table
from ...renderers.tables.model import TableContent, TypesetTable


class NetfigError(Exception):
    """Bad input. Its text is what the command line would print."""

    def __init__(self, diagnostics: Sequence[Diagnostic], texts: Mapping[str, str] | None = None) -> None:
        super().__init__(diagnostics, texts)
        self.diagnostics, self.texts = tuple(diagnostics), dict(texts or {})

    def __str__(self) -> str:
        return "\n".join(describe(diagnostic, self.texts) for diagnostic in self.diagnostics)


class NetfigWarning(UserWarning):
    """The figure was made, but its author should know something."""


class Figure:
    """The figure of one view, or those of several. `figure["name"]` picks one of them."""

    def __init__(
        self,
        pictures: Mapping[str, Picture],
        warnings: Sequence[Diagnostic] = (),
        page: Callable[[str], Picture] | None = None,
    ) -> None:
        """`page` gives a view's picture with what only its HTML page needs."""
        self._pictures, self.warnings, self._page = dict(pictures), tuple(warnings), page

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy cannot take the engine along, so its pages are made now."""
        return Figure, ({view: self[view]._picture_for("html") for view in self}, self.warnings)

    @property
    def views(self) -> list[str]:
        return list(self._pictures)

    def __getitem__(self, view: str) -> Figure:
        if view not in self._pictures:
            raise KeyError(f"there is no view {view!r}; {suggest(str(view), self._pictures, 'views')}")
        return Figure({view: self._pictures[view]}, self.warnings, self._page)

    def __iter__(self) -> Iterator[str]:
        return iter(self._pictures)

    @property
    def _picture(self) -> Picture:
        if len(self._pictures) > 1:
            hint = f'pick one, as in figure["{self.views[0]}"]'
            raise NetfigError(
                [Diagnostic("error", f"there are several views: {', '.join(self.views)}", None, hint)]
            )
        return self._pictures[self.views[0]]

    def _picture_for(self, format: str) -> Picture:
        picture = self._picture
        return self._page(self.views[0]) if self._page and format == "html" else picture

    @property
    def svg(self) -> str:
        return self.render("svg").decode()

    @property
    def size(self) -> tuple[float, float]:
        """Width and height, in inches."""
        return self._picture.width / 72, self._picture.height / 72

    @property
    def description(self) -> str:
        return plain(self._picture.description)

    @property
    def facts(self) -> dict[str, Any]:
        """What `netfig inspect` prints for the view, such as how many layers are drawn, folded and hidden."""
        return dict(plain_json(dict(self._picture.facts)))

    @property
    def table(self) -> TableContent | None:
        """The rows and cells of a view that is a table."""
        return self._picture.content if isinstance(self._picture, TypesetTable) else None

    def render(self, format: str) -> bytes:
        picture = self._picture_for(format)
        try:
            return write(picture, format, warn=lambda text: warnings.warn(text, NetfigWarning, stacklevel=4))
        except ExportError as problem:
            raise NetfigError([Diagnostic("error", problem.message, None, problem.hint)]) from None

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """The suffix is the format. Several views go to `<stem>.<view>.<format>`. Gives the files written."""
        target = Path(os.path.expanduser(path))
        format = format_of(target.name)
        if format is None:
            message = f"'{target.name}' must end in one of .{', .'.join(ALL_FORMATS)}"
            raise NetfigError([Diagnostic("error", message)])
        stem, several = target.name[: -len(format) - 1], len(self._pictures) > 1
        files = {
            target.with_name(output_name(stem, view, format)) if several else target: self[view].render(
                format
            )
            for view in self._pictures
        }
        for file, data in files.items():
            write_atomically(file, data)
        return list(files)

    def _repr_svg_(self) -> str | None:
        return self.svg if len(self._pictures) == 1 else None

    def _repr_html_(self) -> str | None:
        if len(self._pictures) > 1:
            return "".join(
                f"<div>{self[view]._repr_html_() or self[view].svg}</div>" for view in self._pictures
            )
        return to_html_table(self.table) if self.table else None

    def __repr__(self) -> str:
        sizes = ("{}: {:.1f} × {:.1f} in".format(view, *self[view].size) for view in self._pictures)
        return f"<netfig.Figure {', '.join(sizes)}>"
