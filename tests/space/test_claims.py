"""What the figures of a space say in words and marks, against the data."""

import re
from collections import Counter

import numpy as np
import pytest
from space.spaces import darts_rows, edge_rows, run
from space.test_views import found

from netfig.compiler.analyses.space import labels
from netfig.compiler.views.archexplorer import figure
from netfig.renderers.scene import Layered, Path, Rect, Text


def texts(items):
    for item in items:
        if isinstance(item, Layered):
            yield from texts(item.items)
        elif isinstance(item, Text):
            yield item.text


def said(scene):
    return " ".join(texts(scene.items))


def numbers(pattern, scene):
    return [int(each.replace(",", "")) for each in re.search(pattern, said(scene)).groups()]


@pytest.fixture(scope="module")
def whole(clustered):
    return run("archexplorer", clustered, count=60)


@pytest.mark.parametrize("options", [{}, {"zoom": "A", "width": "2.4in"}])
def test_a_sample_of_circles_is_counted(clustered, options):
    scene = run("archexplorer_map", clustered, count=20, **options)
    (cells,) = found(scene.items, "cells")
    assert numbers(r"(\d+)(?: of \d+)? drawn", scene) == [len(cells.items)]
    assert "Circles are a sample at even steps of score, with small clusters filled up to 10." in said(scene)


def test_each_level_of_the_page_has_its_own_small_print(clustered):
    parts = run("archexplorer_map", clustered, count=400).interaction.parts
    assert ["a sample" in " ".join(texts(parts[name])) for name in ("level ", "level A")] == [True, False]


def test_nothing_is_called_a_sample_where_all_is_drawn(clustered):
    assert not list(found(run("archexplorer_map", clustered, count="all").items, "notes"))


def test_samples_behind_clusters_and_labels_are_admitted(monkeypatch):
    monkeypatch.setattr(labels, "SAMPLE", 400)
    monkeypatch.setattr(figure, "MAX_ZOOM_LEVELS", 2)
    space = run("hierarchy", run("space", rows=darts_rows(700)), clusters=2, levels=1)
    scene = run("archexplorer", space, count=20, lasso=[[0, 0], [1, 0], [1, 1], [0, 1]])
    for words in (
        "distances are approximate",
        "centres are chosen among 600",
        "Labels are checked on about",
        f"of {scene.facts['drawn']} circles",
    ):
        assert words in said(scene)
    assert "1 of the 2 clusters can be entered" in scene.interaction.hint


@pytest.mark.parametrize("zoom", [None, "A"])
def test_a_label_is_true_of_all_or_says_mostly(clustered, zoom):
    scene = run("archexplorer_map", clustered, count=30, zoom=zoom)
    captions = {each.data["cluster"]: " ".join(texts(each.items)) for each in found(scene.items, "caption")}
    for cluster in clustered.clusters:
        if cluster.name in captions and cluster.label:
            members = clustered.take(clustered.members(cluster))
            follows = len(run("query", members, where=cluster.query))
            assert ("mostly" in captions[cluster.name]) == (follows < len(members))
            assert f"({len(members)})" in captions[cluster.name] and follows >= 0.6 * len(members)


def test_no_label_or_mined_principle_names_a_node(cells):
    slotwise = run("hierarchy", run("space", rows=edge_rows(300), isomorphic="never"), levels=1)
    words = [each.label for each in slotwise.clusters]
    words += [each.name for each in run("principles", cells, count=40, alpha=0.5).principles]
    assert not [each for each in words if re.search(r"\d→\d", each)]


def test_each_colour_lies_between_the_scores_in_the_legend(whole, clustered):
    (key,), (cells,), data = found(whole.items, "legend"), found(whole.items, "cells"), whole.interaction.data
    bounds = [-np.inf, *(float(each) for each in texts(key.items) if re.fullmatch(r"[\d.]+", each)), np.inf]
    scores = clustered.merit[np.array(data["rows"])[data["zoomLevels"][""]["members"]]]
    for score, circle in zip(scores, cells.items):
        step = data["colors"]["shades"].index(circle.paint.fill)
        assert bounds[step] - 0.01 <= score <= bounds[step + 1] + 0.01


def test_glyphs_show_their_own_architecture_and_pooling_keeps_its_height(whole, clustered):
    ops = whole.interaction.data["ops"]
    for glyph in found(whole.items, "structure"):
        live = [op for op in clustered.live[0][int(glyph.data["row"])] if op >= 0]
        fills = Counter(each.paint.fill for each in glyph.items[1].items)
        assert [fills[op["colors"][0]] for op in ops] == np.bincount(live, minlength=len(ops)).tolist()
    for glyph in found(whole.items, "summary"):
        live, arcs = clustered.live[0][int(glyph.data["row"])], glyph.items[1:]
        starts = [
            np.arctan2(a.commands[0][1] - glyph.items[0].x, glyph.items[0].y - a.commands[0][2]) % (2 * np.pi)
            for a in arcs
            if isinstance(a, Path)
        ]
        counts = np.bincount(live % (len(ops) + 1))
        assert np.diff([*starts, 2 * np.pi]) / (2 * np.pi) * 6 == pytest.approx(counts[counts > 0], abs=1e-6)
    assert all(left == right for left, right in (op["sides"] for op in ops))
    chain = run("space", rows=[{"a": "conv", "b": "pool"}, {"a": "pool", "b": "conv"}], slots=["a", "b"])
    left, right = run("archexplorer_map", chain).interaction.data["ops"][1]["sides"]
    assert left > right


def test_a_ring_round_a_cluster_means_all_of_it(whole, clustered):
    data = whole.interaction.data
    drawn = np.isin(np.arange(500), np.array(data["rows"])[data["zoomLevels"][""]["members"]])
    marked = clustered.with_columns({"drawn": drawn.tolist()})
    for select, rings in (("drawn", 0), ("A", 1)):
        scene = run("archexplorer_map", marked, count=60, select=select)
        assert sum(each.items[0].paint.width > 1 for each in found(scene.items, "cluster")) == rings


def test_lines_columns_and_structures_that_are_left_out_are_counted(whole):
    (lines,), rows = found(whole.items, "lines"), list(found(whole.items, "row"))
    assert numbers(r"Lines: (\d+) of (\d+) for the rest", whole) == [len(lines.items) - 10, 490]
    assert "counts jittered" in said(whole)
    columns, listed = numbers(r"Table: (\d+) of \d+ attributes.* of (\d+) structures", whole)
    assert (columns, listed) == (sum(isinstance(each, Rect) for each in rows[0].items), len(rows))
    (panel,) = found(whole.items, "comparison")
    assert numbers(r"(\d+) of \d+ structures", whole) == [len(list(found(panel.items, "structure")))]


def test_attributes_that_find_no_room_are_counted(clustered):
    many = clustered.with_columns({f"x{n}": (clustered.merit % (n + 1)).tolist() for n in range(16)})
    scene = run("archexplorer", many, count=30, attributes=[f"x{n}" for n in range(16)])
    assert numbers(r"Histograms: (\d+) of (\d+)", scene) == [len(list(found(scene.items, "histogram"))), 16]
    scene = run("archexplorer", many, count=30, attributes=[f"x{n}" for n in range(9)], height="7in")
    assert numbers(r"Lines: [^.]* (\d+) of (\d+) attributes", scene) == [8, 9]


def test_a_histogram_admits_outliers_and_missing_values(cells):
    values = [1e6, None, None, *np.random.default_rng(0).random(497).tolist()]
    scene = run("archexplorer_filters", cells.with_columns({"x": values}), attributes=["x"])
    assert "At an arrow, the end bar holds all beyond it. 2 with no x are in no bar." in said(scene)
    (drawn,) = found(scene.items, "histogram")
    low, high = float(drawn.data["low"]), float(drawn.data["high"])
    counts = np.histogram(np.clip([values[0], *values[3:]], low, high), 32, (low, high))[0]
    heights = np.array([each.height for each in drawn.items if isinstance(each, Rect)])
    assert heights / heights.max() == pytest.approx(counts[counts > 0] / counts.max(), abs=0.01)
    assert "without outliers" in said(
        run("archexplorer_comparison", cells.with_columns({"x": values}), attributes=["x"])
    )


def test_the_table_says_of_what_it_lists_the_top(cells):
    scores, params = cells.merit, cells.numbers("params")
    best = np.argsort(-scores)[:10]
    for options, words, rows, order in (
        ({}, "Top 3 of 500 by accuracy", np.arange(500), scores),
        ({"where": "params == 1"}, "Top 3 of {} kept", np.flatnonzero(params == 1), scores),
        ({"select": "params == 2"}, "Top 3 of {} selected", np.flatnonzero(params == 2), scores),
        ({"sort": "-accuracy"}, "Top 3 of the best 10 by -accuracy", best, -scores),
    ):
        scene = run("archexplorer_comparison", cells, rows=3, **options)
        assert words.format(len(rows)) in said(scene)
        assert scene.facts["listed"] == [f"#{row + 1}" for row in rows[np.argsort(-order[rows])[:3]]]


def test_ties_are_not_passed_off_as_the_best_one_percent():
    space = run("space", rows=[{**row, "accuracy": min(row["accuracy"], 86)} for row in edge_rows(200)])
    words = f"best {(space.merit == 86).mean():.0%}"
    assert words in said(run("archexplorer_map", space, count=20))
    assert words in said(run("archexplorer_principles", run("principles", space, best=0.01)))


def test_the_numbers_of_a_principle_are_those_of_the_data(cells):
    test = {"where": "params >= 3", "among": "params >= 2"}
    scene, params = (
        run("archexplorer_principles", run("principles", cells, test=test)),
        cells.numbers("params"),
    )
    inside, outside = cells.merit[params >= 3], cells.merit[params == 2]
    assert f"(among {len(inside) + len(outside)} only)" in said(scene)
    assert f"{np.median(inside):.2f} / {np.median(outside):.2f}" in said(scene)
    assert f"{np.sign(inside[:, None] - outside).mean():+.2f}" in said(scene)
    mined = run("principles", cells, count=2)
    assert f"These 2 are mined from {mined.tests // 2} candidates" in said(
        run("archexplorer_principles", mined)
    )
