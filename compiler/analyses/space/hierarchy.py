"""The `hierarchy` analysis."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, model_validator

from ...data.space import Space
from ...operator import Context, Options

Count = Annotated[int, Field(ge=2, le=26)]


class HierarchyOptions(Options):
    clusters: Count | tuple[Count, Count] = Field(
        (4, 9), description="Into how many each cluster is split, or the range that a grid search tries."
    )
    levels: int = Field(2, ge=1, le=6, description="How many times the space is split, from the top down.")
    split_from: int = Field(40, ge=2, description="A cluster with fewer architectures is not split.")
    seed: int = Field(0, ge=0, description="For the samples that medoids are found among.")

    @model_validator(mode="after")
    def _rising(self) -> HierarchyOptions:
        if self.grid[0] > self.grid[1]:
            raise ValueError("`clusters` is a range from its lower end to its upper, as in [4, 9]")
        return self

    @property
    def grid(self) -> tuple[int, int]:
        return (self.clusters, self.clusters) if isinstance(self.clusters, int) else self.clusters


def hierarchy(ctx: Context, options: HierarchyOptions, space: Space) -> Space:
    """Clusters within clusters by K-medoids on edit distances, each with a label and representatives."""
    from .tree import clustered

    return clustered(ctx, options, space)
