"""The author's names for the ends of insets, and for the words that netfig writes on arrows."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .options import Way

WORDS = (
    *("Context", "Encoder output", "Positions", "Conditioning", "Condition", "Skip"),
    *("Keys", "Values", "Keys and values", "to each", "from each", "both outputs"),
)
"""Those that are no layer's name, and so follow no other edit."""
_MADE = re.compile(r"(Input|Output|Condition|Context) \d+|\d+ (skips|outputs)|\d+(×\d+)+|from .+")
MAIN = {"entry": "input", "exit": "output"}
"""What a selector calls the ends of an inset that have no words."""


@dataclass(frozen=True)
class PortName:
    pattern: str
    word: str
    text: str
    option: Way
    within: frozenset[str] | None = None
    """The layers of the blocks that it is limited to."""


def port_of(pattern: str) -> tuple[str, str] | None:
    """For "Context" or "Block > input": the selector of the blocks, if any, and the port's word."""
    blocks, _, word = pattern.rpartition(" > ")
    known = word in WORDS or _MADE.fullmatch(word) or (blocks and word in MAIN.values())
    return (blocks, word) if known else None


def name_for(names: Sequence[PortName], word: str, *blocks: Collection[str]) -> PortName | None:
    """The last name for a word at one of some blocks, each given by its layers."""
    for name in reversed(names):
        if name.word == word and (name.within is None or any(map(name.within.issuperset, blocks))):
            return name
    return None
