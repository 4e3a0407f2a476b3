"""The search for plates, against trying every way to write a word."""

import random
from functools import cache

import pytest

from netfig.compiler.analyses.network.plates import PLATE_COST, TOKEN_COST, Plate, find_plates, turns


def spelled(pieces, word):
    return "".join(f"({spelled(p.body, word)}){p.count}" if isinstance(p, Plate) else word[p] for p in pieces)


def cost(pieces):
    return sum(PLATE_COST + cost(p.body) if isinstance(p, Plate) else TOKEN_COST for p in pieces)


def cheapest(word, skips):
    tokens = [
        (letter, sorted(end - start for start, end in skips if end == at)) for at, letter in enumerate(word)
    ]

    def primitive(body):
        return not any(body == body[:n] * (len(body) // n) for n in range(1, len(body)))

    @cache
    def best(low, at, high):
        """For the tokens from `at` on, in the body that runs from `low` to `high`."""
        if at == high:
            return 0
        costs = [TOKEN_COST + best(low, at + 1, high)]
        for period in range(1, (high - at) // 2 + 1):
            body = tokens[at : at + period]
            for end in range(at + 2 * period, high + 1, period):
                gaps = range(at, end + 1, period)
                repeats = primitive(body) and tokens[at:end] == body * (len(gaps) - 1)
                # A skip may pass over the whole plate, or lie within one turn.
                clear = all(
                    stop < at
                    or start >= end
                    or (start <= at and stop >= end)
                    or not any(start < g <= stop for g in gaps)
                    for start, stop in skips
                )
                cuts = any(
                    low <= g - n
                    and g + n <= high
                    and tokens[g - n : g] == tokens[g : g + n]
                    and primitive(tokens[g : g + n])
                    for g in gaps
                    for n in range(2, period)
                )
                if repeats and clear and not cuts:
                    costs.append(PLATE_COST + best(at, at, at + period) + best(low, end, high))
        return min(costs)

    return best(0, 0, len(word))


def random_word(chance, depth=3):
    if not depth:
        return chance.choice("abc")
    parts = (
        random_word(chance, chance.randrange(depth)) * chance.randint(1, 3)
        for _ in range(chance.randint(1, 3))
    )
    return "".join(parts)


@pytest.mark.parametrize("seed", range(4))
def test_plates_are_the_cheapest_and_expand_to_the_word(seed):
    chance = random.Random(seed)
    for _ in range(80):
        word = random_word(chance)[:22]
        reach = chance.randint(1, 3)
        skips = {(at - reach, at) for at in range(reach, len(word)) if word[at] == "c" and seed % 2}
        if seed > 1 and len(word) > 2:
            skips.add(tuple(sorted(chance.sample(range(len(word)), 2))))
        pieces = find_plates(word, skips)
        stands_for = list(turns(pieces))
        assert sorted(at for each in stands_for for at in each) == list(range(len(word)))
        assert all(len({word[at] for at in each}) == 1 for each in stands_for)
        assert cost(pieces) == cheapest(word, skips), (word, skips)


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("icrcrmcrcrmf", "i((cr)2m)2f"),
        ("aabbb", "aa(b)3"),
        ("xy" * 3 + "t" + "xy" * 6 + "t" + "xy" * 12, "(xy)3t(xy)6t(xy)12"),
        ("rcrcrcr", "r(cr)3"),
    ],
)
def test_examples(word, expected):
    assert spelled(find_plates(word, weak="r"), word) == expected


def test_a_long_network():
    word = "i" + "abcdefg" * 3000 + "o"
    assert spelled(find_plates(word), word) == "i(abcdefg)3000o"
