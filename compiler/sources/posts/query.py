"""Which posts a query keeps, and which tags are stopped."""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Sequence

import regex

from ...data.corpus import UNSPACED, bare, folded

Test = Callable[[str, Sequence[str], Sequence[str]], bool]
"""Takes a post's folded text, its authors and its tags."""

_TERM = regex.compile(r'(-?)(?:"([^"]*)"|(\S+))')


def _test(term: str) -> Test:
    key = folded(bare(term))
    if term[0] in "#＃":
        return lambda text, authors, tags: key in map(folded, tags)
    if term[0] in "@＠":
        return lambda text, authors, tags: key in map(folded, authors)
    body = r"\s+".join(r"\w*".join(map(regex.escape, word.split("*"))) for word in key.split())
    letter = rf"[\w--{UNSPACED}]"
    found = regex.compile(rf"(?:(?<!{letter})|(?!{letter})){body}(?:(?!{letter})|(?<!{letter}))", regex.V1)
    start = key.replace("*", " ").split()[:1] or [""]
    return lambda text, authors, tags: (
        bool(start[0] in text and found.search(text)) or key in map(folded, tags)
    )


def matching(
    query: Sequence[str], texts: Sequence[str], authors: Sequence[list[str]], tags: Sequence[list[str]]
) -> list[bool]:
    choices = [
        [
            (_test(phrase.strip() or word), not minus)
            for minus, phrase, word in _TERM.findall(entry)
            if phrase.strip() or word
        ]
        for entry in query
    ]
    return [
        any(all(test(*post) == wanted for test, wanted in terms) for terms in choices)
        for post in zip(map(folded, texts), authors, tags)
    ]


def without(stop_tags: Sequence[str], tags: list[list[str]]) -> list[list[str]]:
    patterns = [folded(bare(tag)).replace("[", "[[]") for tag in stop_tags]
    distinct = {tag for own in tags for tag in own} if patterns else set()
    stopped = {tag for tag in distinct if any(fnmatch.fnmatchcase(folded(tag), each) for each in patterns)}
    return [[tag for tag in own if tag not in stopped] for own in tags] if stopped else tags
