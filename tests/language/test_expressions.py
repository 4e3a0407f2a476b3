import random

import pytest

from netfig.grammar.diagnostics import Invalid
from netfig.grammar.evaluate import Evaluator
from netfig.grammar.expressions import parse_expression

NAMES = {"n": 3, "w": "3in", "mode": "dark", "sizes": [8, 16], "net": {"depth": 50}}


def value(text):
    return Evaluator(NAMES).value(parse_expression(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("8 / 2", 4),
        ("2 * 1e21 / 4", 5e20),
        ("w * 2", "6in"),
        ("w - 72pt", "2in"),
        ("w / 1in", 3.0),
        ("max(w, 10cm)", "10cm"),
        ("w == 216pt", True),
        ("1 < n <= 3", True),
        ("grey if mode == dark else light", "grey"),
        ("16 in sizes and not false", True),
        ("sizes[-1] + net.depth", 66),
        ("[2 ** i for i in range(n)]", [1, 2, 4]),
        ("sizes + [1] * 2", [8, 16, 1, 1]),
        ("{base: mode, palette: hue-gap}", {"base": "dark", "palette": "hue-gap"}),
        ("n-1", 2),
        ("1x3x224x224", "1x3x224x224"),
        ('"ResNet-${net.depth}, $${n}, $5"', "ResNet-50, ${n}, $5"),
        ('"${sizes}"', [8, 16]),
        ('"v${1.10}"', "v1.10"),
        (r"'C:\new'", r"C:\new"),
    ],
)
def test_values(text, expected):
    assert (value(text), type(value(text))) == (expected, type(expected))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (n - 3)", "division by zero"),
        ("w + 1", "'+' cannot take '3in' and 1"),
        ("sizes[2]", "no item 2"),
        ("net.dept", "did you mean 'depth'"),
        ("size * 2", "did you mean 'sizes'"),
        ("mod == dark", "'mod' is not defined"),
        ("1 if n else 2", "expected true or false"),
        ("(-8) ** 0.5", "cannot take"),
        ("__import__('os')", "there is no function"),
        ("mode.__class__", "cannot take"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(Invalid) as caught:
        value(text)
    assert message in str(caught.value)


def test_arithmetic_and_precedence_are_pythons():
    rng = random.Random(0)

    def term(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(["1", "2", "7", "-3", "5 ** 2", "-2 ** 2", "0.5"])
        text = f"{term(depth - 1)} {rng.choice(['+', '-', '*', '/', '//', '%'])} {term(depth - 1)}"
        return f"({text})" if rng.random() < 0.3 else text

    for _ in range(200):
        text = term(3)
        try:
            expected = eval(text)
        except ZeroDivisionError:
            with pytest.raises(Invalid, match="division by zero"):
                value(text)
        else:
            assert value(text) == pytest.approx(expected), text
