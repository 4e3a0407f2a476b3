"""Finds the columns of a table of posts, follows or priors by their usual names."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, Literal

from ....grammar.diagnostics import suggest
from ...data.table import Table
from ...operator import OptionPath, StepError

# In order of preference. Letter case and separators do not count.
USUAL = {
    "author": "screen_name user_screen_name username author_username user_username author_handle handle "
    "account_acct author authors author_names user user_name author_name account from_user creator poster "
    "by from sender user_id author_id uid name",
    "text": "full_text text tweet tweet_text content raw_content body message post post_text record_text "
    "comment caption",
    "title": "title paper_title article_title document_title",
    "abstract": "abstract summary selftext description",
    "tags": "hashtags tags hashtag tag keywords author_keywords keyword index_keywords topics categories",
    "id": "id_str id tweet_id post_id status_id paper_id doi uri",
    "mentions": "mentions user_mentions mentioned_users",
    "user_prior": "followers_count user_followers_count user_followers follower_count followers",
    "follower": "follower follower_id source src from from_user user user_id",
    "followed": "followed followee followee_id followed_id following follows friend target dst to to_user",
    "weight": "weight count interactions strength value",
}
_ATTENTION = re.compile(
    r"(publicmetrics|n|num)?(like|favou?rite|retweet|repost|reblog|share|upvote|citation|citedby)s?(count)?"
)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def usual(table: Table, role: str) -> str | None:
    names = {_plain(name): name for name in reversed(list(table.columns))}
    return next((names[key] for key in map(_plain, USUAL[role].split()) if key in names), None)


def named(table: Table, name: str, option: OptionPath) -> str:
    if (found := table.find(name)) is None:
        hint = suggest(name, table.columns, "columns")
        raise StepError(f"there is no column '{name}'", option=option, hint=hint)
    return found


def column(table: Table, role: str, given: str | Literal[False] | None, owner: str) -> str | None:
    """`owner` is the option that holds the columns' names."""
    return usual(table, role) if given is None else named(table, given, (owner, role)) if given else None


def attention(table: Table) -> list[str]:
    """The columns that count likes, reposts or citations."""
    return [n for n in table.columns if _ATTENTION.fullmatch(_plain(n)) and table.kind(n) == "number"]


def not_found(table: Table, path: str, what: str, example: str, option: OptionPath = "path") -> StepError:
    listed = ", ".join(list(table.columns)[:20])
    hint = f"name it, as in `{example}`; the columns are: {listed}"
    return StepError(f"'{path}' has no column that looks like {what}", option=option, hint=hint)


def words(cells: Sequence[Any]) -> list[str]:
    """Cells as text. The reader takes an id or a tag such as 2022 for a number."""
    return [cell if type(cell) is str else _written(cell) for cell in cells]


def _written(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def amounts(table: Table, name: str, path: str, option: OptionPath) -> list[float]:
    """NaN where a cell is empty."""
    for row, cell in enumerate(table.columns[name], 1):
        if cell is not None and (isinstance(cell, str) or cell < 0 or cell == math.inf):
            message = f"'{path}' has '{cell}' in row {row} of the column '{name}'"
            raise StepError(message, option=option, hint="priors and weights are numbers from 0 up")
    return [math.nan if cell is None else float(cell) for cell in table.columns[name]]
