"""The manual says what the code does."""

import re
from pathlib import Path

from netfig.grammar.evaluate import FUNCTIONS

PAGE = (Path(__file__).parents[2] / "docs/language.md").read_text(encoding="utf-8")


def test_its_specs_compile_and_its_two_spellings_agree(plan):
    plans = [plan(text, suffix) for suffix, text in re.findall(r"```(nfig|yaml)\n(.*?)```", PAGE, re.DOTALL)]
    assert all(each.figures for each in plans)
    assert plans[1].to_json() == plans[2].to_json()


def test_it_names_the_functions_that_there_are():
    assert " ".join(FUNCTIONS) in PAGE
