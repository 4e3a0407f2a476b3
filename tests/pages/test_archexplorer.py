"""ArchExplorer's page, against the rows of its space."""

import csv
import json
from xml.etree import ElementTree

import pytest
from browsers import is_phone, on_both_screens, page_file, press, stroke, table_rows
from space.spaces import edge_rows, run

from netfig.compiler.build import build
from netfig.compiler.pipeline import Request
from netfig.compiler.views.archexplorer import interaction

ROWS = [{**row, "name": f"#{at}"} for at, row in enumerate(edge_rows(300), 1)]
BEST = sorted(ROWS, key=lambda row: -row["accuracy"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with open((folder := tmp_path_factory.mktemp("space")) / "cells.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, ["arch", "accuracy", "params"], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(ROWS)
    return folder


@pytest.fixture(scope="module")
def space(folder):
    return run("hierarchy", run("space", folder=folder, path="cells.csv"), clusters=3)


@pytest.fixture(scope="module")
def page(space, folder):
    return page_file(run("archexplorer", space, count=90), folder / "page.html")


def names(rows):
    return [row["name"] for row in rows]


def listed(tab):
    return [row[0] for row in table_rows(tab.locator("aside .table"))]


def top(tab):
    return tab.locator(".comparison .listed > :first-child").all_text_contents()


def drag_over(target, *shares):
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    stroke(target.page, *((box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in shares))


def facts_of(tab, folder):
    """Of the figure that the page's options give when they are pasted into a spec."""
    options = tab.inner_text("aside pre")
    text = f'view main = space("cells.csv") | hierarchy(clusters: 3) | archexplorer(count: 90,\n{options}\n)'
    result = build(Request(folder / "pasted.nfig", text), ["svg"])
    assert not result.messages()
    return json.loads(ElementTree.fromstring(result.outputs[0].files["svg"]).findtext("{*}metadata"))


@on_both_screens
def test_counts_lists_and_options_follow_a_filter(visit, page, space, folder, screen):
    tab = visit(page, screen)
    assert tab.locator(".map").bounding_box()["width"] > 390
    drag_over(tab.locator(".histogram .pad").first, (0.01, 0.5), (0.3, 0.5), (0.6, 0.5))
    press(tab.get_by_role("button", name="Table"))
    limit = float(tab.locator("[aria-label='accuracy to']").input_value())
    kept = [row for row in BEST if row["accuracy"] <= limit]
    assert 100 < len(kept) < 280 and listed(tab) == names(kept) and top(tab) == names(kept[:5])
    assert f"{len(kept)} kept of 300" in tab.text_content(".filters")
    assert f"Top 5 of {len(kept)} kept" in tab.text_content(".comparison")

    press(tab.locator('.caption[data-cluster="A"] text').first)
    clusters = dict(zip(names(ROWS), space.table().columns["cluster"]))
    chosen = [name for name in names(kept) if clusters[name] == "A"]
    assert listed(tab) == chosen and top(tab) == chosen[:5]
    facts = facts_of(tab, folder)
    assert (facts["kept"], facts["selected"]) == (len(kept), {"cluster A": len(chosen)})

    press(tab.get_by_role("button", name="Lasso"))
    drag_over(tab.locator('.cluster[data-cluster="B"]'), (0.05, 0.05), (0.6, 0.05), (0.6, 0.95), (0.05, 0.95))
    lassoed = listed(tab)
    assert len(lassoed) == tab.locator(".cells .selected").count() > 0
    assert set(lassoed) < {name for name in names(kept) if clusters[name] == "B"}
    facts = facts_of(tab, folder)
    assert (facts["selected"], facts["listed"]) == ({"selected": len(lassoed)}, lassoed[:5])


@on_both_screens
def test_each_of_the_best_can_be_selected_and_clusters_entered(visit, page, space, screen):
    tab = visit(page, screen)
    press(tab.get_by_role("button", name="Table"))
    press(tab.locator("aside tbody tr").first)
    for _ in range(19):
        tab.keyboard.press("ArrowDown")
        tab.keyboard.press("Enter")
    assert 0 < tab.locator(".cells .selected").count() < 20
    press(tab.get_by_role("button", name="Selected"))
    assert listed(tab) == names(BEST[:20]) and "Structures of the first 12 rows" in tab.inner_text("aside")
    press(tab.get_by_role("button", name="accuracy"))
    assert listed(tab) == names(BEST[19::-1])

    caption = tab.locator('.caption[data-cluster="A"] text').first
    if is_phone(tab):
        press(caption)
        press(tab.get_by_role("button", name="Enter"))
    else:
        caption.dblclick()
    assert tab.locator('.cluster[data-cluster^="A."]').count() > 1
    assert f"of all {space.table().columns['cluster'].count('A')}" in tab.text_content(".filters")
    press(tab.get_by_role("button", name="Back"))
    tab.fill(".search input", BEST[-1]["name"])
    tab.keyboard.press("Enter")
    assert listed(tab) == [BEST[-1]["name"]]


def test_a_page_that_holds_part_of_a_space_says_so(visit, space, monkeypatch):
    monkeypatch.setattr(interaction, "MAX_WHOLE", 100)
    monkeypatch.setattr(interaction, "MAX_BEST", 20)
    tab = visit(run("archexplorer", space, count=30))
    held = listed(tab)
    assert held[:20] == names(BEST[:20]) and len(held) < 300
    assert f"{len(held)} in this page" in tab.inner_text("aside") and "Of all 300" in tab.inner_text("aside")
