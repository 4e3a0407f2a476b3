"""The options of the net2vis view."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ...diagram.edits.options import HIDE_HELP, EditOptions, Layers
from ...diagram.shapes import Direction
from ...operator import Options
from ...operator.quantities import Color, Length
from ...operator.style import FigureOptions

Label = Literal["channels", "resolution", "name", "kernel", "params", "flops"]


def _labels(value: Any) -> Any:
    return [] if value in ("none", ["none"], False) else value


def _rising(value: tuple[float, float]) -> tuple[float, float]:
    if not 2 <= value[0] <= value[1]:
        raise ValueError("give the least size, of 2pt or more, and then the greatest")
    return value


Range = Annotated[tuple[Length, Length], AfterValidator(_rising)]


class GroupLook(Options):
    name: str | None = Field(None, min_length=1, description="Another name for it.")
    color: Color | None = Field(None, description="Its colour.")
    fold: bool | None = Field(None, description="`false` switches the group off, and `true` always folds it.")
    inline: bool | None = Field(None, description="Draw its contents in place, once, in a frame with ×N.")


class DrawingOptions(FigureOptions):
    """Those that name nothing in one network, so that `diff` can give them to two."""

    hide: Layers | None = Field(None, description="Short for a `hide` analysis of these before the view.")
    detail: Literal["auto", "layers", "blocks", "compact"] = Field(
        "auto", description="`layers` folds nothing, `blocks` what repeats, and `compact` all that it can."
    )
    repeats: bool = Field(True, description="Draw a run of like neighbours once, with ×N.")
    style: Literal["auto", "handles", "boxes"] = Field(
        "auto",
        description="`handles` gives each edge a handle on its glyph. `boxes` writes names in the glyphs "
        "and draws sums as ⊕; `auto` takes it for transformers.",
    )
    split: bool = Field(False, description="Add a glyph wherever a result goes several ways.")
    labels: Annotated[
        list[Label] | None,
        BeforeValidator(_labels, json_schema_input_type=list[Label] | Label | Literal["none"]),
    ] = Field(
        None,
        description="What to write at each glyph. By default channels and resolution, where they change.",
    )
    legend: bool | Literal["full"] = Field(
        True, description="`full` also lists hidden kinds and switched-off groups, in grey."
    )
    summary: bool = Field(True, description="A last line with the parameter count and what is not drawn.")
    scale: Literal["log", "linear"] = Field("log", description="From sizes to heights and widths.")
    glyph_height: Range | None = Field(None, description="For the least and the greatest resolution.")
    glyph_width: Range | None = Field(None, description="For the fewest and the most channels.")


class Net2VisOptions(DrawingOptions, EditOptions):
    hide: Layers | None = Field(None, description=HIDE_HELP)
    direction: Direction = Field("right", description="The way that data flows on the main line.")
    groups: dict[str, GroupLook] = Field({}, description="Rename, recolour or switch groups, by name.")
    samples: bool | dict[str, str] = Field(
        False,
        description="`true` draws placeholders at the ends. Or an image file for each end, by its name.",
    )
    color_by: str = Field("kind", description="`kind`, `params`, `flops`, or a column of the table.")
    label_by: str | None = Field(None, description="`params`, `flops`, or a column of the table.")
    key: str | None = Field(
        None, description="The table's column of layer names. By default, the one that fits."
    )
    combine: Literal["sum", "mean", "max"] = Field(
        "sum", description="How the table's values make one for a glyph of several layers."
    )
