"""The simple statements about structure that labels and mined principles are made of."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.space import ABSENT, Op
from .structure import Structure

MAX_OPS = 12
"""Patterns of two ops are tried for so many of the commonest."""
MAX_STEPS = 8
"""A count is compared with at most so many values."""
_NUMBERED = re.compile(r"\d+→\d+")
"""A slot that is named after a cell's nodes, whose numbers no drawing shows."""


@dataclass(frozen=True)
class Trait:
    words: str
    query: str
    holds: NDArray[Any]
    topic: str
    """Traits of one topic say much the same."""
    length: int = 1
    """How much there is to take in, from 0 for "no pool" to 3."""


def op_words(name: str) -> str:
    """conv3x3 as figures write it."""
    return re.sub(r"(?<=[a-z])(\d+)x(\d+)$", r" \1×\2", name)


def _quoted(text: str) -> str:
    return f"'{text}'" if not re.search(r"['\\]", text) else '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def traits(structure: Structure, *, exactly: bool = False) -> Iterator[Trait]:
    """Each comes with its opposite. `exactly` adds statements such as "2 conv"."""
    space = structure.space
    yield from _slots(structure)
    ops = [op for op in space.ops if not op.slot and not re.search(r"->|→|\||^!", op.name)]
    ops = sorted(ops, key=lambda op: -structure.layers(op.name).sum())[:MAX_OPS]
    if not ops:
        return
    kinds = [op.kind for op in ops if op.kind != "custom"]
    names = [kind for kind in dict.fromkeys(kinds) if kinds.count(kind) > 1] + [op.name for op in ops]
    for name in dict.fromkeys(names):
        words, text = op_words(name), _quoted(name)
        kind = next((op.kind for op in ops if op.name == name and op.kind != "custom"), name)
        yield from _counts(structure.layers(name), f"layers({text})", f"{{}} {words}", name, 1, exactly)
        for pattern, phrase in (
            (f"input -> {name} -> output", f"{words} from input to output"),
            (f"input -> {name}", f"{words} first"),
            (f"{name} -> output", f"{words} last"),
        ):
            yield from _pattern(structure, pattern, phrase, 2, phrase.replace(words, kind, 1))
        if space.family != "slots":
            for function, phrase in (
                ("most_on_path", f"{{}} {words} on one path"),
                ("paths", f"{{}} path(s) with {words}"),
                ("paths_without", f"{{}} path(s) without {words}"),
            ):
                values = getattr(structure, function)(name)
                yield from _counts(values, f"{function}({text})", phrase, f"{function} {kind}", 3, False)
    for one in ops:
        for other in ops:
            phrase = f"{op_words(one.name)} → {op_words(other.name)}"
            yield from _pattern(structure, f"{one.name} -> {other.name}", phrase, 3)
    yield from _pattern(structure, "input -> output", "a wire from input to output", 2)
    yield from _counts(structure.layers(), "layers()", "{} layer(s)", "size", 1, exactly)
    if (structure.depth() != structure.layers()).any():
        yield from _counts(structure.depth(), "depth()", "depth {}", "depth", 2, exactly)
    if space.family != "slots":
        yield from _counts(structure.paths(), "paths()", "{} path(s)", "paths", 2, exactly)
        yield from _counts(structure.skips(), "skips()", "{} skip connection(s)", "skips", 2, False)


def _pattern(
    structure: Structure, pattern: str, phrase: str, length: int, topic: str = ""
) -> Iterator[Trait]:
    holds, query = structure.has(pattern), f"has({_quoted(pattern)})"
    if holds.any() and not holds.all():
        yield Trait(phrase, query, holds, topic or pattern, length)
        yield Trait(f"no {phrase.removeprefix('a ')}", f"not {query}", ~holds, topic or pattern, length)


def _counts(
    values: NDArray[Any], call: str, phrase: str, topic: str, length: int, exactly: bool
) -> Iterator[Trait]:
    def trait(sign: str, value: int, holds: NDArray[Any]) -> Trait:
        number = {"==": "", ">=": "≥ ", "<=": "≤ "}[sign] + str(value)
        number = "no" if number == "0" and phrase.startswith("{}") else number
        words = phrase.replace("{}", number, 1).replace("(s)", ("s" if value > 1 else ""))
        bare = length == 1 and value == (sign == ">=")
        return Trait(words, f"{call} {sign} {value}", holds, topic, length - bare)

    seen = np.unique(values).tolist()
    steps = (
        seen[1:]
        if len(seen) <= MAX_STEPS + 1
        else np.quantile(values, np.linspace(0.1, 0.9, MAX_STEPS), method="lower")
    )
    for value in sorted({int(step) for step in steps} - {seen[0]}):
        yield trait("==" if value == 1 else "<=", value - 1, values < value)
        yield trait(">=", value, values >= value)
    for value in seen if exactly and 1 < len(seen) <= 2 * MAX_STEPS else ():
        yield trait("==", value, values == value)


def _slots(structure: Structure) -> Iterator[Trait]:
    space = structure.space
    for slot, written in zip(space.slots, structure.written):
        if _NUMBERED.fullmatch(slot.name):
            continue
        ops = {code: space.ops[code] if code != ABSENT else Op("none", "none") for code in slot.choices}
        for code, op in ops.items():
            holds, query = written == code, f"slot({_quoted(slot.name)}, {_quoted(op.name)})"
            if not holds.any() or holds.all():
                continue
            if op.level is not None:
                # A range of numbers is asked of the column itself.
                above = np.isin(written, [c for c, each in ops.items() if (each.level or 0) >= op.level])
                values = space.numbers(slot.name)
                least, column = np.nanmin(values[space.layers[:, space.slots.index(slot)] == code]), slot.name
                name, shown = (
                    f"`{column.replace('`', '``')}`",
                    f"{least:.12g}" if least % 1 == 0 else f"{least:.3g}",
                )
                if op.level > 0:
                    below = ~above & (written != ABSENT)
                    yield Trait(f"{column} ≥ {shown}", f"{name} >= {float(least)!r}", above, column)
                    yield Trait(f"{column} < {shown}", f"{name} < {float(least)!r}", below, column)
                if op.name.startswith(f"{column}≥"):
                    continue
            value = op.name.removeprefix(f"{slot.name}=") if op.slot else op_words(op.name)
            length, name = 3 if space.family == "edges" else 1, slot.name
            yield Trait(
                f"no {name}" if code == ABSENT else f"{name}: {value}", query, holds, slot.name, length
            )
            if len(ops) > 2 and op.level is None:
                yield Trait(f"{name}: not {value}", f"not {query}", ~holds, slot.name, length + 1)
