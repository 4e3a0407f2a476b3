import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from space.spaces import darts_rows, run

from netfig.compiler.operator import StepError
from netfig.renderers.export import render
from netfig.renderers.scene import Layered

MARKUP = '</script><img src=x onerror="document.title=1">'


def found(items, role, x=0, y=0):
    """The groups of a class, each moved by those around it."""
    for item in items:
        if isinstance(item, Layered):
            moved = replace(item, x=x + item.x, y=y + item.y)
            yield from [moved] if role in item.role.split() else found(item.items, role, moved.x, moved.y)


@pytest.fixture(scope="module")
def named(clustered):
    return replace(clustered.with_columns({"name": [f"{MARKUP}{row}" for row in range(500)]}), id="name")


@pytest.fixture(scope="module")
def whole(named):
    return run("archexplorer", named, count=200)


def test_the_default_fits_the_page_and_nothing_on_the_map_collides(whole):
    assert (whole.width, whole.height) <= (504, 324.01)
    (drawn,) = found(whole.items, "map")
    discs = [each.items[0] for each in found(drawn.items, "cluster")]
    boxes = [
        (c.x, c.y, c.x + c.items[0].width, c.y + c.items[0].height) for c in found(drawn.items, "structure")
    ]
    assert len(boxes) >= len(discs) == 3 and all(each["drawn"] >= 10 for each in whole.facts["clusters"])
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]
    for (x0, y0, x1, y1), disc in itertools.product(boxes, discs):
        assert np.hypot(np.clip(disc.x, x0, x1) - disc.x, np.clip(disc.y, y0, y1) - disc.y) > disc.radius
    assert len(next(found(drawn.items, "leaders")).items) == 2 * len(boxes)
    assert MARKUP in "".join(ElementTree.fromstring(render(whole, "svg")).itertext())


def test_the_best_are_darkest(whole, named):
    data, (cells,) = whole.interaction.data, found(whole.items, "cells")
    rows = np.array(data["rows"])[data["zoomLevels"][""]["members"]]
    darkest = min(circle.paint.fill for circle in cells.items)
    assert [circle.paint.fill == darkest for circle in cells.items] == named.best(0.01)[rows].tolist()


def test_a_zoom_keeps_its_samples_and_their_relative_places(whole):
    levels = whole.interaction.data["zoomLevels"]
    before, after = (dict(zip(levels[name]["members"], levels[name]["places"])) for name in ("", "A"))
    kept = levels[""]["members"][: whole.facts["clusters"][0]["drawn"]]
    assert set(kept) < set(after)
    old, new = (np.array([level[row] for row in kept]) for level in (before, after))
    agree = (old[:, None] - old) * (new[:, None] - new)
    # Of all pairs, across and down. Chance would turn half of them round.
    assert ((agree < 0).sum((0, 1)) < 0.2 * (agree != 0).sum((0, 1))).all()


def test_filters_and_selections_count_what_they_say(clustered):
    table = list(clustered.table().rows())
    options = {"ranges": {"params": [2, None]}, "where": "layers('pool') == 0"}
    kept = [row for row in table if row["params"] >= 2 and not row["avgpool3x3"]]
    assert run("archexplorer_filters", clustered, **options).facts["kept"] == len(kept)
    facts = run(
        "archexplorer_comparison", clustered, select={"first": "A"}, sort="-accuracy", rows=1, **options
    ).facts
    chosen = [row for row in kept if row["cluster"] == "A"]
    assert facts["selected"] == {"first": len(chosen)}
    assert facts["listed"] == [f"#{table.index(min(chosen, key=lambda row: row['accuracy'])) + 1}"]
    with pytest.raises(StepError, match="no cluster 'Q'"):
        run("archexplorer_map", clustered, zoom="Q")


@pytest.mark.parametrize("count", [1, 12])
def test_a_few_architectures_with_no_scores_in_a_narrow_column(count):
    space = run("space", rows=[{"genotype": row["genotype"]} for row in darts_rows(count)])
    scene = run("archexplorer", space, width="3.3in", theme="grey")
    assert scene.width == pytest.approx(237.6) and scene.facts["drawn"] == count
    assert render(scene, "svg") == render(run("archexplorer", space, width="3.3in", theme="grey"), "svg")


def test_the_principles_figure_states_each_verdict(cells):
    tested = run("principles", cells, test="paper")
    svg = render(run("archexplorer_principles", tested), "svg").decode()
    assert svg.count('class="principle"') == 8 and svg.count(">does not apply<") == 2
