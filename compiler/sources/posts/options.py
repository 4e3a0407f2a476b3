"""The options of `posts`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...operator import Options
from ..table.dialect import Dialect

Words = Annotated[
    list[str],
    BeforeValidator(lambda v: v if isinstance(v, list) else [v], json_schema_input_type=str | list[str]),
]
Prior = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Columns(Options):
    """The names of the table's columns. The usual ones need no naming, and `false` turns a guess off."""

    author: str | None = Field(None, description="Who wrote it. A cell may list several.")
    text: Words = Field([], description="The text, or several columns to join, such as title and abstract.")
    tags: str | Literal[False] | None = Field(
        None, description="Its tags. With no such column, they are the #tags in the text."
    )
    id: str | Literal[False] | None = Field(None, description="Names a post. By default its row, from 1.")
    mentions: str | Literal[False] | None = Field(
        None, description="The users that it names. With no such column, they are the @names in the text."
    )
    prior: str | Literal[False] | None = Field(
        None, description="The post's prior. By default it grows with its likes, reposts or citations."
    )
    user_prior: str | Literal[False] | None = Field(
        None, description="Its author's prior. By default it grows with the count of followers."
    )


class Follows(Dialect):
    """A table of who follows, or answers, whom. A path alone stands for `{path: ...}`."""

    path: str = Field(description="The table's file.")
    follower: str | None = Field(None, description="The column of those who give attention.")
    followed: str | None = Field(None, description="The column of those who get it.")
    weight: str | Literal[False] | None = Field(None, description="The column that says how much.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class Priors(Options):
    """Each is a table with a name and a number, or a mapping. Names that it lacks get its median."""

    users: str | dict[str, Prior] | None = Field(None, description="By user.")
    tags: str | dict[str, Prior] | None = Field(None, description="By tag.")


class Nouns(Options):
    """What the figure calls the three kinds, in the singular. By default it follows the columns' names."""

    post: str | None = Field(None, min_length=1, description="Such as `paper`.")
    user: str | None = Field(None, min_length=1, description="Such as `author`. Its names lose their @.")
    tag: str | None = Field(None, min_length=1, description="Such as `keyword`. Its names lose their #.")


class PostsOptions(Dialect):
    positional = ("path",)

    path: str = Field(description="A table with a row for each post, in any format that `table` reads.")
    at: str | None = Field(None, description="Where the posts are in a JSON file, such as `data`.")
    columns: Columns = Field(Columns(), description="Which column holds what.")
    separator: str | None = Field(
        None, min_length=1, description="What parts the authors or tags in one cell. By default it is found."
    )
    follows: Follows | None = Field(
        None, description="A follow or interaction table. Without one, mentions and co-authors link users."
    )
    priors: Priors = Field(Priors(), description="How much users and tags matter before ranking.")
    query: Words = Field(
        [],
        description="Keep the posts that match any of these. One matches if it has all the words, "
        '"phrases", #tags and @authors, and none that has a minus before it.',
    )
    stop_tags: Words = Field([], description="Tags to leave out; `*` stands for any letters. Posts stay.")
    nouns: Nouns = Field(Nouns(), description="Words for the three kinds, for a corpus of other things.")
