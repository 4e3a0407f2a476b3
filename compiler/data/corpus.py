"""A corpus: posts, the users who wrote them and the tags on them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

Array = Any
"""A NumPy array. NumPy is not imported until a step runs."""

Kind = Literal["post", "user", "tag"]
KINDS: tuple[Kind, ...] = ("post", "user", "tag")
VERSION = 1
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
"""The scripts that put no space between words, for a character class of the `regex` module."""
URL = re.compile(r"https?://\S+")


def folded(text: str) -> str:
    """The form in which names and words are compared: STRASSE is straße, and ＡＩ is ai."""
    if text.isascii():
        return text.lower()
    # Turkish İ folds to an i with a second dot.
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold()).replace("i̇", "i")


def bare(name: str) -> str:
    """A user or a tag without its sign."""
    return name.strip().lstrip("#＃@＠").rstrip("#＃").strip()


def check_version(data: Mapping[str, Any], what: str, known: int) -> None:
    if data["version"] > known:
        raise ValueError(f"this {what} has format {data['version']}, from a newer netfig; upgrade netfig")


@dataclass(frozen=True, eq=False)
class Corpus:
    """Items are numbered in one run: the posts, then the users, then the tags."""

    texts: Sequence[str]
    ids: Sequence[str]
    users: Sequence[str]
    tags: Sequence[str]
    authorship: Array
    """Two rows, posts and users, each numbered within its kind. Sorted by post, like `tagging`."""
    tagging: Array
    follows: Array
    """Two rows: followers, and whom they follow."""
    follow_weights: Array
    priors: Mapping[str, Array]
    """For the kinds whose priors are given."""
    nouns: Mapping[str, str]
    """What each kind is called, such as paper, author and keyword."""
    signs: Mapping[str, str]
    """What stands before a name of each kind."""
    fingerprint: str = ""
    """Stands for all that a ranking depends on, in cache keys."""

    def __len__(self) -> int:
        return len(self.texts) + len(self.users) + len(self.tags)

    def names(self, kind: Kind) -> Sequence[str]:
        return {"post": self.ids, "user": self.users, "tag": self.tags}[kind]

    def span(self, kind: Kind) -> slice:
        start = sum(len(self.names(each)) for each in KINDS[: KINDS.index(kind)])
        return slice(start, start + len(self.names(kind)))

    def kind(self, item: int) -> Kind:
        return "post" if item < len(self.ids) else "user" if item < len(self) - len(self.tags) else "tag"

    def label(self, item: int) -> str:
        kind = self.kind(item)
        name = self.names(kind)[item - self.span(kind).start]
        return f"{self.nouns['post']} {name}" if kind == "post" else self.signs[kind] + name

    def find(self, name: str) -> list[int]:
        """The items that a spec may mean. `#`, `@`, `tag:`, `user:` and `post:` tell the kind."""
        name = name.strip()
        sign, (word, colon, rest) = folded(name[:1]), name.partition(":")
        kinds = [kind for kind in KINDS if colon and folded(word) in (kind, folded(self.nouns[kind]))]
        key = folded(bare(rest if kinds else name))
        kinds = kinds or (["tag"] if sign == "#" else ["user"] if sign == "@" else ["user", "tag"])
        if kinds == ["post"]:
            return [index for index, each in enumerate(self.ids) if each == rest.strip()][:1]
        return [self._by_name[kind][key] for kind in kinds if key in self._by_name[kind]]

    def authors(self, post: int) -> list[int]:
        start, end = self.authorship[0].searchsorted([post, post + 1])
        return [len(self.ids) + int(user) for user in self.authorship[1, start:end]]

    @cached_property
    def _by_name(self) -> dict[str, dict[str, int]]:
        return {
            kind: {folded(name): item for item, name in enumerate(self.names(kind), self.span(kind).start)}
            for kind in KINDS[1:]
        }

    def to_json(self) -> dict[str, Any]:
        return {"version": VERSION, **{each.name: getattr(self, each.name) for each in fields(self)}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Corpus:
        check_version(data, "corpus", VERSION)
        return cls(**{each.name: data[each.name] for each in fields(cls)})
