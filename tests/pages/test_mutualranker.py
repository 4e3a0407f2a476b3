"""MutualRanker's page, against the posts and the ranking's own table."""

import re
from collections import Counter

import pytest
from browsers import on_both_screens, page_file, press, table_rows
from ranking.corpora import corpus_of, topical_rows
from support import run_operator

from netfig.compiler.views.mutualranker import interaction

MARKUP = '</script><img src=x onerror="document.title=1">'
POSTS = topical_rows(120)


@pytest.fixture(scope="module")
def ranking(tmp_path_factory):
    rows = [[author, f"{text} {MARKUP}"] for author, text in POSTS]
    return run_operator("rank", ".", corpus_of(tmp_path_factory.mktemp("posts"), rows))[0]


@pytest.fixture(scope="module")
def page(ranking, tmp_path_factory):
    scene = run_operator("mutualranker", ".", ranking, clusters=4, nodes=2)[0]
    return page_file(scene, tmp_path_factory.mktemp("ranking") / "page.html")


def ranks_of(ranking):
    signs = {"tag": "#", "user": "@"}
    return {signs[r["kind"]] + r["name"]: r["rank"] for r in ranking.table().rows() if r["kind"] in signs}


# Finds each name, and then clicks each name in its cloud.
TOUR = """names => names.map(name => {
  const field = document.querySelector(".search input");
  const text = what => document.querySelector(what).textContent;
  const shown = () => [text("aside h2"), text("aside pre"), text(".cloud [font-weight]").split(" of ")[1]];
  function find() {
    field.value = name;
    field.dispatchEvent(new Event("input"));
    document.querySelector(".search li").click();
  }
  find();
  return [[name, ...shown()], ...[...document.querySelectorAll(".word")].map(({textContent}, at) => {
    find();
    document.querySelectorAll(".word")[at].dispatchEvent(new MouseEvent("click", {bubbles: true}));
    return [textContent, ...shown()];
  })];
}).flat()"""


def test_every_name_opens_its_own_item(visit, page, ranking):
    ranks = ranks_of(ranking)
    seen = visit(page).evaluate(TOUR, list(ranks))
    assert len(seen) > 3 * len(ranks) > 100
    assert seen == [[name, name, f'corrections: {{"{name}": {ranks[name]}}}', name] for name, *_ in seen]


@on_both_screens
def test_select_switch_and_close(visit, page, ranking, screen):
    tab = visit(page, screen)
    sky, notes = tab.locator('.node[data-name="#sky0"]'), tab.text_content(".notes")
    press(sky.locator(".glyph"))
    assert tab.inner_text("aside h2") == "#sky0"
    assert tab.get_attribute(".flow", "data-from") == sky.get_attribute("data-cluster")
    assert "flows from" in notes and "flows from" not in tab.text_content(".notes")
    assert MARKUP in tab.inner_text("aside") and not tab.locator("img").count()
    authors = Counter(f"@{author}" for author, text in POSTS if "#sky0" in text.split())
    assert re.search(r"posts\s+(\d+)", tab.inner_text("aside dl"))[1] == str(authors.total())
    assert {row[0]: int(row[3]) for row in table_rows(tab.locator("aside .table").last)} == authors
    tab.fill("aside input", "3")
    assert tab.inner_text("aside pre") == 'corrections: {"#sky0": 3}'

    name = (word := tab.locator(".word text").last).text_content()
    press(word)
    assert tab.inner_text("aside h2") == name
    assert tab.inner_text('button[aria-pressed="true"]') == "Users" and not sky.count()
    press(tab.get_by_role("button", name="List", exact=True))
    listed = {row[0]: int(row[1]) for row in table_rows(tab.locator("aside .table"))}
    assert listed == {name: rank for name, rank in ranks_of(ranking).items() if name[0] == "@"}
    press(tab.get_by_label("Close the panel"))
    press(tab.get_by_role("button", name="Tags", exact=True))
    assert tab.text_content(".notes") == notes and tab.locator("#panel").is_hidden()


def test_a_name_whose_posts_are_left_out_says_so(visit, ranking, monkeypatch):
    monkeypatch.setattr(interaction, "MAX_DETAILED", 1)
    tab = visit(run_operator("mutualranker", ".", ranking, clusters=4, nodes=1)[0])
    for name in ("sky", "farm"):
        tab.locator(f'.node[data-name="#{name}0"] .glyph').click(modifiers=["Shift"])
    assert tab.locator(".flow").count() == 2
    tab.keyboard.type("/#sky5\n")
    assert 'select: "#sky5"' in tab.inner_text("aside") and not tab.locator("article, .word").count()
    assert tab.text_content(".cloud").endswith("Users of #sky5Not in this page")
