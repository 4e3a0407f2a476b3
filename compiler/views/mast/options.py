"""The options of `mast` and of its parts."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...analyses.search.patterns import PatternSettings
from ...analyses.search.tables import ProgressOptions
from ...analyses.table.columns import Names
from ...operator import Options
from ...operator.style import FigureOptions

Part = Literal["best", "time", "epoch", "drawer", "scatter", "patterns", "parameters"]


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if not -1e300 < bounds[0] < bounds[1] < 1e300:
        raise ValueError("give two numbers, the smaller first, such as [0.8, 0.95]")
    return bounds


Bounds = Annotated[tuple[float, float], AfterValidator(_rising)]


class Zoom(Options):
    """The range that an axis shows."""

    value: Bounds | None = Field(default=None, description="Of the objective.")
    time: Bounds | None = Field(
        default=None, description="In seconds, or in trials where the axis counts those."
    )
    epoch: Bounds | None = Field(default=None, description="Of the curves that are aligned by epoch.")


class _Values(FigureOptions):
    label: str | None = Field(default=None, description="What the figure calls the objective.")
    legend: bool = Field(default=True, description="Define the marks and chips under the plots.")


class _Scaled(_Values):
    scale: Literal["linear", "log"] | None = Field(
        default=None,
        description="Of the objective. By default log, if it is minimised and spans a factor of 20.",
    )


class _Axes(_Scaled):
    zoom: Zoom = Field(default=Zoom(), description="Show only these ranges, such as `{value: [0.8, 0.95]}`.")


class _Overview(ProgressOptions):
    pauses: bool = Field(
        default=False, description="Keep long stretches in which no trial ran on the time axis."
    )


class _Drawer(Options):
    sort: str | None = Field(
        default=None,
        description="A column or an expression, such as `accuracy / log(params)`. By default the objective.",
    )
    descending: bool | None = Field(
        default=None,
        description="Highest first. By default it is, but for a minimised objective, a size or a time.",
    )
    budget: str | None = Field(
        default=None, description="A limit for the drawer's trials, such as `params < 50000`."
    )
    select: str | None = Field(
        default=None, description="In place of a brush: a condition such as `end > 3600 and accuracy < 0.5`."
    )
    rows: int | None = Field(default=None, ge=1, le=100, description="How many trials the drawer holds.")
    attributes: Names | None = Field(
        default=None, description="The drawer's columns, as names or expressions. By default, all that fit."
    )


class _Scatter(Options):
    x: str | None = Field(
        default=None,
        description="The cost that results are set against: by default the search's other objectives, or "
        "`params` or `duration`. Less is better, unless the search or the column's name says otherwise.",
    )
    snacs: Literal["front", "all", "none"] | None = Field(
        default=None, description="Which trials are drawn as SNACs, as far as those do not overlap."
    )


class MastOptions(_Overview, _Drawer, _Scatter, PatternSettings, _Axes):
    parts: Annotated[list[Part], Field(min_length=1)] | None = Field(
        default=None, description="The panels. By default, those that the log has the data for."
    )


class OverviewOptions(_Overview, _Axes):
    positional = ("form",)

    form: Annotated[list[Literal["best", "time", "epoch"]], Field(min_length=1)] | None = Field(
        default=None,
        description="`best` so far with the rolling mean, or the curves by wall `time` or by `epoch`. "
        "By default all that the log has the data for.",
    )


class DrawerOptions(_Drawer, _Values):
    positional = ("sort",)


class ScatterOptions(_Scatter, _Axes):
    positional = ("x",)


class PatternsOptions(PatternSettings, _Values):
    rows: int | None = Field(default=None, ge=2, le=100, description="How many patterns are drawn.")


class ParametersOptions(_Axes):
    positional = ("*attributes",)

    attributes: Names | None = Field(
        default=None, description="Which parameters. By default the strongest that fit."
    )


class ParallelOptions(_Scaled):
    positional = ("*attributes",)

    attributes: Names | None = Field(
        default=None, description="Which parameters, from left to right. By default the strongest that fit."
    )


class ContourOptions(_Values):
    positional = ("x", "y")

    x: str | None = Field(
        default=None, description="A parameter. By default the strongest two that are set together."
    )
    y: str | None = Field(default=None, description="The parameter on the upright axis.")
