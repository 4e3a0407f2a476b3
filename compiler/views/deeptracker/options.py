"""The options of DeepTracker's views. The whole system takes those of all its parts."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ...analyses.training.tables import RuleOptions
from ...operator import Options
from ...operator.style import FigureOptions

Statistic = Literal[
    "mean", "sd", "variance", "rms", "sum", "min", "p5", "p25", "median", "p75", "p95", "max", "zeros"
]


class CurvesOptions(FigureOptions):
    scalars: list[str] | None = Field(
        None,
        description="Names or patterns of the scalars to draw as they are. By default, errors and losses.",
    )
    scale: Literal["linear", "log"] | None = Field(
        None, description="Of the values. By default log, if they span decades."
    )
    smooth: bool | None = Field(
        None,
        description="Average long curves, inside a band of their extremes. By default, those of training.",
    )
    marks: list[int] = Field([], description="Steps to mark with a dotted line through all charts.")


class _Classes(RuleOptions):
    classes: list[str] | None = Field(
        None, description="Classes to open to their samples. In the correlation and the cube, the only ones."
    )


class _Clusters(Options):
    clusters: int = Field(4, ge=1, le=40, description="The k of k-means.")
    open: list[int] | Literal["all"] | None = Field(
        None, description="Clusters to open to their classes, from 1, the easiest. By default, what has room."
    )
    anomalous: bool = Field(False, description="Keep only the classes that have an anomaly.")


class _Filters(Options):
    layers: list[str] | None = Field(None, description="Names or patterns of the only modules to draw.")
    change: Literal["distance", "angle"] = Field(
        "distance",
        description="A filter's change: |Δw| / |w|, or the angle of the paper's cosine similarity.",
    )
    normalize: Literal["none", "filter", "iteration"] = Field(
        "none", description="Show changes as shares of each filter's largest, or of each dump's in the layer."
    )


class _Charts(Options):
    chart: Literal["line", "horizon", "box", "filters"] | None = Field(
        None,
        description="What each layer's row shows. `filters` is the pixel chart of every filter's change.",
    )
    of: Literal["weight", "gradient", "activation", "update"] | None = Field(
        None, description="What the charts are of. By default weights. `update` is the update ratio."
    )
    statistic: Statistic | None = Field(None, description="For line and horizon charts. By default `sd`.")
    bands: int = Field(3, ge=1, le=6, description="Of a horizon chart.")
    share: bool | None = Field(None, description="Give the rows one scale. By default, horizon charts have.")
    level: int | None = Field(
        None, ge=1, description="How deep the hierarchy is opened. By default, as deep as has room."
    )
    expand: list[str] = Field([], description="Modules to open further, by name or pattern.")
    filters: list[str] | None = Field(
        None, description="Layers to open to their filters, by name or pattern."
    )


class _Grid(Options):
    top: int | None = Field(
        None,
        ge=1,
        description="How many of the most changed filters go with an anomaly. By default a tenth, up to 100.",
    )


class _Detail(Options):
    grid: Literal["abstract", "detailed"] = Field(
        "detailed",
        description="Counts of filters, or each mini-set against each anomaly. The overview has counts.",
    )
    min_count: int | None = Field(
        None,
        ge=1,
        description="Leave out mini-sets that go with fewer anomalies. By default, as few as has room.",
    )
    per_class: Annotated[int, Field(ge=1)] | Literal["all"] = Field(
        12, description="How many anomalies of a class the detailed grid takes: its strongest."
    )


class ValidationOptions(CurvesOptions, _Classes, _Clusters):
    pass


class LayersOptions(FigureOptions, _Filters, _Charts):
    marks: list[int] = CurvesOptions.model_fields["marks"]  # type: ignore[assignment]


class CorrelationOptions(FigureOptions, _Classes, _Filters, _Grid, _Detail):
    pass


class CubeOptions(CurvesOptions, _Classes, _Filters, _Grid, _Detail):
    flat: bool = Field(False, description="Unfold the cube, so that no axis is skewed.")


class DeepTrackerOptions(CurvesOptions, _Classes, _Clusters, _Filters, _Charts, _Grid, _Detail):
    form: Literal["overview", "cube", "flat"] = Field(
        "overview",
        description="The three views beside the findings, or joined as a cube, or the cube unfolded.",
    )
    findings: bool = Field(True, description="List the findings, and what else could be recorded.")
