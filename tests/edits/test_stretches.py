"""What `a .. b` takes in, and the hints for selectors that miss."""

import re

import pytest
from edits.reading import VIEWS, compiled

import netfig

pytestmark = [pytest.mark.parametrize("view", VIEWS), pytest.mark.usefixtures("project")]

FORK = """
network net = input(16) -> dense(8, name: stem)
  -> add(dense(8, name: a) -> dense(8, name: b), dense(8, name: short)) as sum -> dense(2, name: head)
"""


def figure(view, options, source=FORK):
    return compiled(f"{source}\nview main = net | {view}({options})")


def hint_of(view, options, source=FORK):
    with pytest.raises(netfig.NetfigError) as caught:
        figure(view, options, source)
    return re.search(r'hint: .*"(.+)"', str(caught.value))[1]


def test_a_branch_from_the_same_value_is_taken_in(view):
    drawn = figure(view, 'closed: {"a .. sum": Box}')
    assert drawn.edges() == {("input", "stem"), ("stem", "sum"), ("sum", "head"), ("head", "output")}
    assert not drawn.warnings


def test_a_table_is_taken_in_and_another_tower_is_not(view):
    source = """network net = concat(input(8) -> embedding(99, 16, name: a) -> positions -> dense(4),
      input(8, 4) -> dense(4, name: other)) -> dense(2, name: head)"""
    drawn = figure(view, 'closed: {"a .. head": Box}', source)
    assert {source for source, target in drawn.edges() if target == "head"} - {"other"} == {"input"}
    assert ("other", "head") in drawn.edges() and not drawn.warnings


def test_a_branch_that_starts_earlier_is_named(view):
    (warning,) = figure(view, 'closed: {"b .. sum": Box}').warnings
    assert warning.endswith("parallel branch that feeds it: 'short'")
    assert not figure(view, 'closed: {"short + b .. sum": Box}').warnings
    assert not figure(view, 'closed: {"b .. sum": Box}, names: {short: Shortcut}').warnings


def test_every_match_of_one_end_is_a_start(view):
    source = """network net = concat(input(3, 8, 8) -> conv(4, 3) -> gap, input(1, 8, 8) -> conv(4, 1) -> gap)
      -> dense(2, name: head)"""
    assert {target for _, target in figure(view, 'closed: "conv .. head"', source).edges()} == {
        "head",
        "output",
    }


@pytest.mark.parametrize(
    ("pattern", "better"),
    [("head .. stem", "stem .. head"), ("a .. short", "a + short"), ("stem + head", "stem .. head")],
)
def test_a_hint_names_a_selector_that_works(view, pattern, better):
    assert hint_of(view, f'closed: {{"{pattern}": Box}}') == better
    assert "Box" in figure(view, f'closed: {{"{better}": Box}}').words()


def test_a_hint_spells_an_id_that_is_also_a_kind(view):
    source = """network net = input(8) -> add(dense(8)) -> dense(8) -> add(dense(8)) as add
      -> dense(2, name: head)"""
    assert hint_of(view, 'closed: {"add + head": Box}', source) == "add#1 + head"
    assert "Box" in figure(view, 'closed: {"add#1 + head": Box}', source).words()
