"""The options of `mutualranker` and of its parts."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from ...analyses.ranking.options import RankOptions
from ...data.ranking import RANKS
from ...operator.style import FigureOptions

MAX_CLUSTERS = 26


class RankingViewOptions(RankOptions, FigureOptions):
    pass


class TreeOptions(RankingViewOptions):
    show: Literal["tags", "users"] | None = Field(
        None, description="The kind that is clustered. By default that of `select`, or else the tags."
    )
    clusters: int | None = Field(
        None, ge=1, le=MAX_CLUSTERS, description="The most clusters to cut the tree into. By default as fit."
    )
    level: int | None = Field(None, ge=0, le=50, description="Cut the tree at this depth instead.")
    zoom: str | None = Field(None, description="Zoom into the cluster that holds this tag or user.")

    @model_validator(mode="after")
    def _one_cut(self) -> TreeOptions:
        if self.clusters is not None and self.level is not None:
            raise ValueError("give either `clusters` or `level`")
        return self


class MapOptions(TreeOptions):
    nodes: int | None = Field(
        None, ge=1, le=30, description="The most representatives in a cluster. By default as leave room."
    )
    min_rank: int = Field(1, ge=1, le=RANKS, description="Lower items show only as density, or as a lead.")
    flows: Annotated[int, Field(ge=0, le=MAX_CLUSTERS)] | list[str] = Field(
        2,
        description="Tags or users whose clusters' flows of uncertainty are drawn, "
        "or a number of the clusters that pass on most.",
    )
    flow_targets: int = Field(4, ge=1, le=12, description="The most clusters that each flow leads to.")
    select: str | None = Field(
        None, description="A tag or user to mark. The cloud and the posts are its own."
    )
    legend: bool = Field(True, description="Explain the marks below the map, and say what it leaves out.")


class CloudOptions(RankingViewOptions):
    positional = ("select",)

    select: str | None = Field(None, description="The tag or user in the middle. By default the top tag.")
    words: int = Field(60, ge=1, le=300, description="The most names around it.")


class PostListOptions(RankingViewOptions):
    positional = ("select",)

    select: str | None = Field(None, description="List only the posts of this tag or user.")
    rows: int = Field(10, ge=1, le=200, description="The most posts to list.")
    per_user: int = Field(1, ge=1, description="The most posts by one user, unless that user is selected.")


class ReviewOptions(RankingViewOptions):
    rows: int = Field(10, ge=1, le=32, description="The most items to list.")


class MutualRankerOptions(MapOptions):
    words: int = Field(24, ge=0, le=300, description="The most names in the word cloud; 0 leaves it out.")
    posts: int = Field(8, ge=0, le=200, description="The most posts to list; 0 leaves the list out.")
    per_user: int = PostListOptions.model_fields["per_user"]  # type: ignore[assignment]
    review: int = Field(5, ge=0, le=32, description="The most items listed as worth checking.")
