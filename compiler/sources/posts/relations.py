"""What is known of users and tags beside their posts: who follows whom, and priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...data.corpus import Array, bare, folded
from ...operator import Context, StepError
from ..table.reader import read_table
from .columns import amounts, column, not_found, words
from .options import Follows

MAX_COAUTHORS = 30
"""A longer list of authors says little about any two of them, and would link them all."""


def _lookup(known: Sequence[str], names: Sequence[str]) -> Array:
    """The place of each name among the known ones, or -1."""
    places = {folded(name): place for place, name in enumerate(known)}
    found = {name: places.get(folded(bare(name)), -1) for name in set(names)}
    return np.array([found[name] for name in names], np.int32)


def read_follows(ctx: Context, options: Follows, users: Sequence[str]) -> tuple[Array, Array]:
    """Pairs and their weights. Users with no post in the corpus are left out."""
    table = read_table(ctx, options.path, options, option="follows")
    follower = column(table, "follower", options.follower, "follows")
    followed = column(table, "followed", options.followed, "follows")
    weight = column(table, "weight", options.weight, "follows")
    if not follower or not followed or follower == followed:
        others = [name for name in table.columns if name not in (options.follower, options.followed, weight)]
        follower, followed = options.follower and follower, options.followed and followed
        if len(others) != (not follower) + (not followed):
            example = "follows: {path: ..., follower: a, followed: b}"
            raise not_found(table, options.path, "the follower or the followed", example, "follows")
        follower, followed = follower or others.pop(0), followed or others.pop(0)
    pairs = np.array([_lookup(users, words(table.columns[name])) for name in (follower, followed)])
    weights = np.array(amounts(table, weight, options.path, "follows")) if weight else np.ones(len(table))
    weights = np.where(np.isnan(weights), 1.0, weights)
    kept = (pairs >= 0).all(axis=0) & (pairs[0] != pairs[1]) & (weights > 0)
    if not kept.any():
        hint = f"its names must be spelt as the posts' authors are, such as '{users[0]}'"
        ctx.warn(f"no row of '{options.path}' links two authors of the posts", option="follows", hint=hint)
    return pairs[:, kept], weights[kept]


def implied_follows(
    authors: Sequence[list[str]], mentions: Sequence[list[str]], users: Sequence[str]
) -> tuple[Array, Array]:
    """An author attends to those whom a post names, and to its other authors."""
    givers: list[str] = []
    takers: list[str] = []
    for own, named in zip(authors, mentions):
        if (named or len(own) > 1) and len(own) <= MAX_COAUTHORS:
            for author in own:
                givers += [author] * (len(own) + len(named))
                takers += own + named
    pairs = np.array([_lookup(users, givers), _lookup(users, takers)])
    pairs = pairs[:, (pairs >= 0).all(axis=0) & (pairs[0] != pairs[1])]
    return pairs, np.ones(pairs.shape[1])


def read_priors(ctx: Context, given: str | Mapping[str, float], known: Sequence[str], key: str) -> Array:
    """NaN for the names that are not given."""
    option = ("priors", key)
    if isinstance(given, str):
        table = read_table(ctx, given, option=option)
        if len(table.columns) < 2:
            raise StepError(f"'{given}' needs a column of names and one of numbers", option=option)
        number = table.find("prior") or table.find("weight") or list(table.columns)[-1]
        names = words(next(cells for name, cells in table.columns.items() if name != number))
        values = amounts(table, number, given, option)
    else:
        names, values = list(given), list(given.values())
    places, priors = _lookup(known, names), np.full(len(known), np.nan)
    priors[places[places >= 0]] = np.array(values)[places >= 0]
    if not (places >= 0).any():
        ctx.warn(f"none of these {key} is in the corpus", option=option)
    return priors
