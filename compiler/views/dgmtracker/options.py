"""The options of DGMTracker's views. The whole system takes those of all its parts."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ...operator import Options
from ...operator.style import FigureOptions

MOST_SERIES = 4


class _Moment(FigureOptions):
    step: int | None = Field(None, description="The step to look at. By default, the first anomaly.")
    reach: int | None = Field(
        None,
        ge=1,
        description="How many steps, or dumps, to show on each side. By default a saved window, or 10 dumps.",
    )


class _Span(Options):
    over: Literal["window", "run"] = Field(
        "window", description="`run` draws the layers at every dump, in place of the steps around `step`."
    )


class _Layer(Options):
    layer: str | None = Field(None, description="The layer to open. By default, the one most to blame.")


class _Axis(Options):
    scale: Literal["linear", "log"] | None = Field(
        None, description="Of the values. By default log, if they span decades."
    )


class LossOptions(_Moment, _Axis):
    scalars: list[str] | None = Field(
        None, description="Names or patterns of the scalars to draw. By default, the training losses."
    )


class FlowOptions(_Moment, _Span):
    of: Literal["activation", "gradient", "weight"] | None = Field(
        None, description="What each layer's chart shows. By default, what the findings point to."
    )
    level: int | None = Field(
        None, ge=1, description="How deep the hierarchy is opened. By default, as deep as has room."
    )
    expand: list[str] = Field([], description="Modules to open, by name or pattern.")


class LayerOptions(_Moment, _Span, _Layer, _Axis):
    series: str | Annotated[list[str], Field(min_length=1, max_length=MOST_SERIES)] | None = Field(
        None,
        description="`activation`, `weight`, `gradient`, `change` (of the weight), or an expression such as "
        "`change * gradient`. A list gives a chart for each.",
    )
    aggregate: list[str] = Field(
        [], description="Dimensions to merge, such as `sample`, `channel`, `input`, `height` and `width`."
    )
    combine: Literal["mean", "rms", "min", "max"] = Field("mean", description="How `aggregate` merges them.")
    sampling: Literal["blue-noise", "plain-blue-noise", "random", "none"] = Field(
        "blue-noise",
        description="How the lines are thinned. Blue noise keeps the outliers. `plain-blue-noise` measures "
        "distances on the values as they are, even on a log scale or after an explosion.",
    )
    keep: float | None = Field(
        None, gt=0, le=1, description="The share of the lines to draw. By default 0.05, but 40 to 150 lines."
    )


class CreditOptions(_Moment, _Layer):
    neuron: int | Annotated[list[int], Field(min_length=1)] | None = Field(
        None,
        description="A unit, a feature map (its strongest place), or `[map, row, column]`. By default the "
        "strongest.",
    )
    sample: int | None = Field(None, description="Its place in the batch. By default the most unusual one.")
    clusters: int = Field(3, ge=1, le=8, description="How many clusters or feature maps of a layer to show.")
    edges: Literal["sum", "mean"] = Field(
        "sum", description="An edge between two groups: all their credit, or the mean of a pair of neurons."
    )


class DGMTrackerOptions(LossOptions, FlowOptions, LayerOptions, CreditOptions):
    findings: bool = Field(True, description="List the findings, and what else could be recorded.")
