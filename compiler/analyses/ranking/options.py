"""The options of the ranking model. `rank` and every view of a ranking take them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ...data.ranking import RANKS
from ...operator import Options

MAX_WALKS = 30_000_000

Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Alpha(Options):
    """How a walk that leaves one kind divides among the kinds. Only the ratios within a kind count."""

    post_post: Weight = Field(0.4, description="From a post to posts with similar text.")
    post_user: Weight = Field(0.3, description="From a post to its authors.")
    post_tag: Weight = Field(0.3, description="From a post to its tags.")
    user_post: Weight = Field(0.4, description="From a user to their posts.")
    user_user: Weight = Field(0.3, description="From a user to those they follow.")
    user_tag: Weight = Field(0.3, description="From a user to the tags they use.")
    tag_post: Weight = Field(0.5, description="From a tag to its posts.")
    tag_user: Weight = Field(0.3, description="From a tag to those who use it.")
    tag_tag: Weight = Field(0.2, description="From a tag to the tags that occur with it.")


class ModelOptions(Options):
    """A change to any of these samples new walks."""

    alpha: Alpha = Field(Alpha(), description="The weights of the model's nine blocks.")
    damping: float = Field(0.85, gt=0, le=0.99, description="The chance that a walk takes another step.")
    neighbours: int = Field(8, ge=0, le=50, description="How many similar posts each post is linked to.")
    walks: int | None = Field(
        None,
        ge=1,
        le=MAX_WALKS,
        description="About how many random walks to sample. By default up to a million, or six a post.",
    )
    seed: int = Field(0, ge=0, description="Of the random walks.")


class RankOptions(ModelOptions):
    corrections: dict[str, Annotated[int, Field(ge=1, le=RANKS)]] = Field(
        {},
        description='The importance, from 1 to 10, the highest, that a "#tag", "@user" or "post:id" should '
        'have. "cluster:#tag" takes the whole cluster along.',
    )
    keep_alpha: bool | Literal["auto"] = Field(
        "auto",
        description="Whether corrections leave the weights of the blocks as they are. "
        "`auto` does, unless only shifting them makes the corrections work.",
    )
    resample: bool = Field(
        False, description="Sample the corrected model afresh: for corrections too large for reweighting."
    )
