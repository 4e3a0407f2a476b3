"""The options of `hierarchy` and `principles`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...operator import Options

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


class Statement(Options):
    """A principle. An expression alone stands for `{where: expression}`."""

    where: str = Field(description="True of the architectures that are claimed to be better.")
    name: str | None = Field(None, description="Its wording in a figure.")
    among: str | None = Field(None, description="Compare only the architectures for which this is true.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"where": value} if isinstance(value, str) else value


PAPER = (
    ("1. Dense skip connections", "skips() >= 3", None),
    ("2. No max-pooling at the end", "not has('maxpool -> output')", "layers('maxpool') >= 1"),
    ("3. No max-pooling", "layers('maxpool') == 0", None),
    ("4. An identity from input to output", "has('input -> skip -> output')", None),
    ("5. No average pooling", "layers('avgpool') == 0", None),
    ("6. Several 3×3 convolutions on one path", "most_on_path('conv3x3') >= 2", None),
    ("7. Several paths with a 3×3 convolution", "paths('conv3x3') >= 2", None),
    ("8. At most one path with no convolution", "paths_without('conv') <= 1", None),
)
"""ArchExplorer's principles: wording, expression, and whom it is about."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) and value != "paper" else value


class PrinciplesOptions(Options):
    positional = ("test",)

    test: Annotated[list[Statement] | Statement | Literal["paper"] | None, BeforeValidator(_listed)] = Field(
        None,
        description="Principles to test, or `paper` for ArchExplorer's eight. With none, they are mined.",
    )
    count: int = Field(8, ge=1, le=40, description="The most principles that are mined.")
    best: float = Field(
        0.01,
        gt=0,
        lt=1,
        description="The share that counts as the best. Left out, it is at least 20 architectures.",
    )
    alpha: float = Field(0.01, gt=0, lt=1, description="The level of significance, after Holm's correction.")
    least_effect: float = Field(
        0.15,
        ge=0,
        lt=1,
        description="A smaller effect, from 0 to 1, is negligible however significant it is.",
    )
    least_support: float = Field(
        0.02, ge=0, lt=0.5, description="Mining skips what fewer than this share follow, or break."
    )
    keep_best: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The filter takes no principle that would leave it less of the best than this.",
    )
