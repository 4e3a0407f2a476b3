"""The `principles` analysis, and `query`, which applies its result."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...data.principles import Principles
from ...data.space import Space
from ...operator import Context, Options, StepError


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
    least_support: float = Field(
        0.02, ge=0, lt=0.5, description="Mining skips what fewer than this share follow, or break."
    )
    keep_best: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The filter takes no principle that would leave it less of the best than this.",
    )


def principles(ctx: Context, options: PrinciplesOptions, space: Space) -> Principles:
    """Tests design principles against a space's scores, or mines them."""
    from .evidence import weighed

    return weighed(ctx, options, space)


class QueryOptions(Options):
    positional = ("where",)

    where: str | None = Field(
        None, description="A condition on attributes and structure, such as `layers('pool') == 0`."
    )
    columns: dict[str, str] = Field({}, description="Attributes to add, each from an expression like that.")


def query(ctx: Context, options: QueryOptions, space: Space, rules: Principles | None = None) -> Space:
    """The architectures that meet a condition on their structure, or that follow the given principles."""
    from .expression import Queries

    for name, text in options.columns.items():
        space = space.with_columns({name: Queries(ctx, space).values(text, ("columns", name))})
    queries = Queries(ctx, space)
    kept = queries.mask(options.where, "where") & queries.mask(rules.filter if rules else None, None)
    if not kept.any():
        conditions = " and ".join(filter(None, [options.where, rules.filter if rules else None]))
        raise StepError(f"none of the {len(space):,} architectures has {conditions}", option="where")
    return space if kept.all() else space.take(kept.nonzero()[0].tolist())
