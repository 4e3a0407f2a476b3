"""Texts as TF-IDF vectors, in any script."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
import regex
from scipy import sparse

from ...data.corpus import UNSPACED, URL, folded
from .matrices import Matrix, unit_rows

COMMON = 0.08
"""A word in a larger share of the posts is a stop word, whatever the language."""
FEW = 50
"""No word in fewer posts is a stop word."""

_HUMPS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_TAG = re.compile(r"#(\w+)")
_ASCII_WORD = re.compile(r"\w\w+", re.ASCII)
_WORD = regex.compile(rf"[\w--{UNSPACED}]{{2,}}", regex.V1)
_PAIR = regex.compile(rf"[{UNSPACED}]{{2}}")


def words_of(text: str) -> list[str]:
    """Scripts without spaces give overlapping pairs of letters, and #OpenData also gives its two words."""
    if "://" in text:
        text = URL.sub(" ", text)
    if "#" in text:
        humps = map(_HUMPS.findall, _TAG.findall(text))
        text = " ".join([text, *(word for words in humps if len(words) > 1 for word in words)])
    text = folded(text)
    if text.isascii():
        return _ASCII_WORD.findall(text)
    return _WORD.findall(text) + _PAIR.findall(text, overlapped=True)


def vectors_of(texts: Sequence[str]) -> Matrix:
    """A row of length 1 for each text, or an empty one where no word of it is in another."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    terms, ends = array("i"), array("q", [0])
    for text in texts:
        terms.extend(map(numbers.__getitem__, words_of(text)))
        ends.append(len(terms))
    shape = len(texts), max(len(numbers), 1)
    counts = sparse.csr_array((np.ones(len(terms), np.float32), np.array(terms), np.array(ends)), shape)
    counts.sum_duplicates()
    posts = np.bincount(counts.indices, minlength=shape[1])
    rarity = np.log((1 + len(texts)) / np.maximum(posts, 1))
    rarity[(posts < 2) | (posts > max(FEW, COMMON * len(texts)))] = 0
    counts.data = (1 + np.log(counts.data)) * rarity.astype(np.float32)[counts.indices]
    counts.eliminate_zeros()
    return unit_rows(counts)
