"""The options of CNNVis and its parts. None of them makes the source gather again."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ...operator import Options
from ...operator.style import FigureOptions

Share = Annotated[float, Field(ge=0, le=1)]
Measure = Literal["purity", "dead", "duplicates", "negative", "active", "gradient", "change"]


class Move(Options):
    """Puts one neuron in another cluster of its layer."""

    layer: str = Field(description="The layer's name.")
    neuron: int = Field(ge=0, description="The channel or unit, from 0.")
    to: int = Field(ge=1, description="The cluster's place in its layer before any move, from 1.")


class ClusterOptions(FigureOptions):
    method: Literal["kmeans", "meanshift"] = Field(
        "kmeans", description="How neurons are clustered. Mean-Shift finds the number of clusters itself."
    )
    clusters: int | None = Field(
        None,
        ge=1,
        le=100,
        description="How many K-Means makes of a layer's live neurons: by default 4, or 3 if narrow, and one "
        "for each class of a small output layer. For Mean-Shift it is the most, by default 12.",
    )
    normalize: bool = Field(
        True,
        description="Cluster by the pattern of a neuron's mean responses to the classes, and not their size.",
    )
    move: list[Move] = Field([], description="Corrections to the clusters.")
    duplicate: Annotated[float, Field(gt=0, le=1)] = Field(
        0.98,
        description="A neuron is a duplicate if its responses correlate this well with an earlier one's.",
    )
    legend: bool = Field(True, description="Explain the marks under the figure.")


class FocusOptions(ClusterOptions):
    focus: list[str] = Field([], description="Classes. Neurons that respond most to another class are faded.")


class PatchOptions(FocusOptions):
    importance: Literal["max", "mean", "contribution"] = Field(
        "max",
        description="What sizes a neuron's patch: its greatest or mean response, or its effect on the loss.",
    )
    representatives: Literal["central", "important"] = Field(
        "central",
        description="Which neurons stand for a cluster: those nearest its centre, or the most important.",
    )


class EdgeOptions(PatchOptions):
    facet: Literal["auto", "features", "matrix"] = Field(
        "auto",
        description="What a cluster shows: top patches, or mean responses to the classes. `auto` is "
        "the matrix "
        "if the samples are not images, or half a layer is dead.",
    )
    color_by: Literal["weight", "gradient", "change"] = Field(
        "weight", description="What colours the edges. `change` needs the source's `before`."
    )
    tolerance: Share = Field(
        0.2,
        description="τ: edges this close in strength may be bundled, as a share of the range of "
        "their layer's.",
    )
    min_strength: Share = Field(
        0.4, description="Leave out weak edges: 0 is their layer's weakest, 1 its strongest."
    )
    sign: Literal["both", "positive", "negative"] = Field("both", description="Which edges to draw.")
    bundles: int = Field(
        6, ge=0, le=64, description="The most bundles between two layers. The strongest are drawn."
    )
    direction: Literal["auto", "right", "down"] = Field(
        "auto", description="How the layers follow each other. `auto` is to the right if they fit."
    )


class CnnvisOptions(EdgeOptions):
    group: Literal["auto", "pooling", "response", "none"] = Field(
        "auto",
        description="Group layers up to each change of resolution, or by similar response. `auto` "
        "is `none` if "
        "all layers fit across the page, and else `pooling`.",
    )
    similarity: Share = Field(
        0.9,
        description="With `group: response`, layers this alike are grouped, and more if that fits the page.",
    )
    expand: list[str] = Field(
        [], description="Groups to show layer by layer, each by its name or one of its layers."
    )
    layers: list[str] = Field([], description="Show only these layers, or the layers inside these modules.")
    measures: list[Measure] | None = Field(
        None,
        description="What the line chart shows of each layer. By default what is telling; [] for no chart.",
    )


class PatchesOptions(PatchOptions):
    positional: ClassVar[tuple[str, ...]] = ("*layers",)

    layers: list[str] = Field([], description="A row for each. By default the last convolution.")
    neurons: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)] | Literal["all"] | None = (
        Field(
            None,
            description="Show all the top patches of these neurons, counted from 0, in place of clusters.",
        )
    )


class MatrixOptions(FocusOptions):
    positional: ClassVar[tuple[str, ...]] = ("*layers",)

    layers: list[str] = Field([], description="A matrix for each. By default the last convolution.")
    class_groups: int = Field(
        20, ge=1, le=100, description="More classes than this are put into this many groups."
    )


class EdgesOptions(EdgeOptions):
    positional: ClassVar[tuple[str, ...]] = ("*layers",)

    layers: list[str] = Field(
        [], description="Two or more, or one with the layer before it. By default the last two."
    )
    min_strength: Share = Field(0.25, description=EdgeOptions.model_fields["min_strength"].description)
    bundles: int = Field(12, ge=0, le=64, description=EdgeOptions.model_fields["bundles"].description)


class LayersOptions(ClusterOptions):
    positional: ClassVar[tuple[str, ...]] = ("*chart",)

    measures: list[Measure] = Field(
        [], description="What to show of each layer. By default all that was gathered."
    )
