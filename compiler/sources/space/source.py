"""The `space` source, and `as_space` for what other steps have read."""

from __future__ import annotations

from typing import Any

from pydantic import Field, model_validator

from ...data.search import Search
from ...data.space import Space
from ...data.table import Tabular
from ...operator import Context
from ..table.dialect import Dialect, Origin
from ..table.records import from_value, tidied
from .options import SpaceOptions


class SpaceSourceOptions(SpaceOptions, Dialect):
    positional = ("path",)

    path: str | None = Field(
        None, description="A table with a row for each architecture, or a text that lists architectures."
    )
    rows: list[dict[str, Any]] | list[list[Any]] | None = Field(
        None, description="In place of a file: records, or rows below a row of names."
    )
    at: str | None = Field(None, description="Where the table is in a JSON file, such as `results.cells`.")

    @model_validator(mode="after")
    def _one_origin(self) -> SpaceSourceOptions:
        if (self.path is None) == (self.rows is None):
            raise ValueError("give either `path` or `rows`")
        return self


def space(ctx: Context, options: SpaceSourceOptions) -> Space:
    """Architectures and their attributes: NAS-Bench-201, NAS-Bench-101, DARTS, or slots of your own."""
    from .assembly import space_of
    from .files import read_architectures

    if options.path is not None:
        table = read_architectures(ctx, options.path, options, options.at)
        return space_of(ctx, options, table, Origin(options.path, "path", ctx.warn))
    origin = Origin("rows", "rows", ctx.warn)
    return space_of(ctx, options, tidied(from_value(options.rows, origin), options, origin), origin)


def as_space(ctx: Context, options: SpaceOptions, data: Tabular) -> Space:
    """The models of a search, or the rows of a table, as a space."""
    from .assembly import space_of
    from .searches import search_space

    if isinstance(data, Search):
        return search_space(ctx, options, data)
    return space_of(ctx, options, data.table(), Origin("the table", None, ctx.warn))
