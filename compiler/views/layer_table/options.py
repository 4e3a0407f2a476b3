"""The options of the layer table."""

from __future__ import annotations

from typing import ClassVar, Literal

from pydantic import Field

from ...figure.table import TableOptions

Column = Literal["output", "layers", "params", "trainable", "active", "flops"]


class LayerTableOptions(TableOptions):
    names_inputs: ClassVar[bool] = True

    columns: list[Column] | None = Field(
        None,
        min_length=1,
        description="What each stage shows, in this order. Several networks have only totals by default.",
    )
    detail: Literal["auto", "layers", "blocks", "compact"] = Field(
        "auto",
        description="`layers` writes each block out, `blocks` only names it, and `compact` counts the blocks "
        "of each resolution. `auto` takes the first that fits the page.",
    )
    models: list[str] | None = Field(
        None, description="A header for each network. By default its name in the spec."
    )
    stages: list[str] | None = Field(None, description="A name for each stage, from the top.")
    numbers: Literal["auto", "exact", "short"] = Field(
        "auto",
        description="`short` writes numbers as in 25.6M. `auto` writes FLOPs short, and parameters exactly "
        "if they fit. CSV always has them in full.",
    )
    summary: bool = Field(
        True,
        description="Notes under the table that say how it counts. Notes that explain a mark always stay.",
    )
