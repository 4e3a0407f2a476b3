"""What the figures of a ranking say in words and marks, against the data."""

import math
import re

import numpy as np
import pytest
from ranking.corpora import corpus_of, topical_rows, write
from ranking.test_views import flat, groups
from support import run_operator

from netfig.compiler.analyses.ranking import hierarchy
from netfig.compiler.analyses.ranking.propagation import passed_on
from netfig.compiler.views.mutualranker.glyph import radius_at
from netfig.renderers.scene import Circle, Rect, Text


def said(drawn):
    return " ".join(item.text for item, _, _ in flat(drawn.items) if isinstance(item, Text))


def numbers(pattern, scene):
    return [float(each.replace(",", "")) for each in re.search(pattern, said(scene)).groups()]


@pytest.fixture(scope="module")
def ranking(run, corpus):
    return run("rank", corpus)[0]


@pytest.fixture(scope="module")
def mapped(run, ranking):
    return run("mutualranker", ranking, clusters=4, nodes=3, flows=1, flow_targets=2)[0]


def against_median(ranking, kind):
    values = ranking.variances / ranking.scores
    return values / np.median(values[ranking.corpus.span(kind)])


def test_the_words_are_plain(mapped):
    assert not re.search(r"ppm|\b[Rr]ank\b", said(mapped)) and "out of 10" in said(mapped)
    assert "Corrections" not in said(mapped) and "form the clusters" not in said(mapped)


def test_discs_are_counted_and_sized_by_importance(mapped, ranking):
    nodes = groups(mapped, "node")
    assert numbers(r"Discs: (\d+) of (\d+)", mapped) == [len(nodes), len(ranking.corpus.tags)]
    assert numbers(r"from ([\d,]+) random walks", mapped) == [ranking.walks]
    tags = np.log(ranking.scores[ranking.corpus.span("tag")])
    for node in nodes:
        importance = 10 * (math.log(ranking.scores[int(node.data["item"])]) - tags.min()) / np.ptp(tags)
        assert groups(node, "glyph")[0].items[1].radius == pytest.approx(radius_at(importance))
    (key,) = groups(mapped, "legend")
    radii = [item.radius for item, _, _ in flat(key.items) if isinstance(item, Circle)][:3]
    assert radii == pytest.approx([radius_at(each - 0.5) for each in (10, 7, 3)])


def test_the_rings_scale_admits_its_cut_ends(mapped, ranking):
    ends = np.quantile(against_median(ranking, "tag")[ranking.corpus.span("tag")], [0.01, 0.99])
    assert numbers(r"≤([\d.]+)× to ≥([\d.]+)× the median", mapped) == pytest.approx(ends, rel=0.05)


def test_the_arrows_are_the_largest_flows_and_are_counted(mapped, ranking, study):
    corpus, clusters = ranking.corpus, mapped.facts["clusters"]
    members = [
        np.array([i for i in range(len(corpus)) if corpus.label(i)[:4] == each["top"][0][:4]])
        for each in clusters
    ]
    flows = passed_on(study.model, ranking, members) / np.median(ranking.uncertainty[corpus.span("tag")])
    source = flows.sum(axis=1).argmax()
    largest = np.argsort(-flows[source])[:2]
    assert mapped.facts["flows"] == {"ABCD"[source]: ["ABCD"[each] for each in largest]}
    assert f"Arrows: 2 of 3 flows from {'ABCD'[source]}, the largest of each, within 4 steps" in said(mapped)
    (widest,) = numbers(r"widest: ([\d.]+)%", mapped)
    assert 0.95 * flows[source].max() < widest / 100 < 1.05 * flows[source, largest].sum()
    shares = [ranking.scores[each].sum() / ranking.scores[corpus.span("tag")].sum() for each in members]
    assert all(f"{letter}  {share:.0%}" in said(mapped) for letter, share in zip("ABCD", shares))


def test_a_line_is_a_discs_strongest_link(mapped, ranking, study):
    nodes, start = groups(mapped, "node"), ranking.corpus.span("tag").start
    places = np.array([(each.x, each.y) for node in nodes for each in groups(node, "glyph")])
    rows = [int(node.data["item"]) - start for node in nodes]
    letters = np.array([node.data["cluster"] for node in nodes])
    weights = study.links["tag", "tag"].toarray()[np.ix_(rows, rows)] * (letters[:, None] == letters)
    pairs = [(a, b) for a, b in np.argwhere(weights > 0) if weights[a, b] == weights[a].max()]
    lines = groups(mapped, "links")[0].items
    assert lines and "strongest link" in said(mapped)
    for line in lines:
        ends = np.array([command[1:] for command in line.commands])
        detours = [
            np.hypot(*(ends - places[a]).T)
            + np.hypot(*(ends - places[b]).T)
            - math.dist(places[a], places[b])
            for a, b in pairs
        ]
        assert min(each.max() for each in detours) < 1e-3


def test_clusters_of_only_the_top_items_and_enlarged_ones_are_admitted(tmp_path, monkeypatch):
    monkeypatch.setattr(hierarchy, "LEAVES", 12)
    corpus = corpus_of(tmp_path, topical_rows())
    scene, _ = run_operator(
        "mutualranker_tree", tmp_path, corpus, clusters=4, walks=20_000, width="2.4in", height="1.5in"
    )
    assert "The top 12 form the clusters" in said(scene) and "enlarges its smallest clusters" in said(scene)
    rows = [each for each in groups(scene, "branch") if each.data]
    for row, cluster in zip(rows, scene.facts["clusters"]):
        assert said(row).count("#") + numbers(r"\+(\d+)", row)[0] == cluster["size"]


def test_a_zoom_and_a_shift_of_alpha_are_admitted(run, corpus):
    scene, _ = run("mutualranker_map", corpus, zoom="#sea0", corrections={"#sea0": 1})
    assert numbers(r"(\d+) of (\d+) tags", scene) == [
        sum(each["size"] for each in scene.facts["clusters"]),
        24,
    ]
    assert "Corrections also shift the model's weights" in said(scene)


def test_widened_arrows_and_discs_beyond_the_scale_are_admitted(run, corpus):
    many, _ = run("mutualranker_map", corpus, clusters=4, flows=4, corrections={"cluster:#sea5": 10})
    for scene in (run("mutualranker_map", corpus, clusters=4, flows=1, flow_targets=1)[0], many):
        widths = [branch.items[0].paint.width for flow in groups(scene, "flow") for branch in flow.items]
        assert ("the thinnest are widened" in said(scene)) == (min(widths) == 0.55) == (scene is many)
        assert ("Sizes stop at the ends of the scale" in said(scene)) == (scene is many)


def test_the_cloud_is_counted_and_sized_as_it_says(run, ranking):
    scene, corpus = run("mutualranker_cloud", ranking, select="#sea0", words=4)[0], ranking.corpus
    (tag,), shared = corpus.find("#sea0"), np.zeros(len(corpus))
    for post in corpus.tagging[0, corpus.tagging[1] == tag - corpus.span("tag").start]:
        shared[corpus.authors(post)] += 1
    words = groups(scene, "word")
    assert numbers(r"(\d+) of (\d+), sized by shared posts and score", scene) == [4, np.count_nonzero(shared)]
    words.sort(key=lambda word: -word.items[0].size)
    assert [int(word.data["item"]) for word in words] == np.argsort(-shared * ranking.scores**0.5)[
        :4
    ].tolist()


def test_the_posts_are_counted_and_keep_their_rules(run, ranking):
    scene, corpus = run("mutualranker_posts", ranking, rows=200, per_user=2)[0], ranking.corpus
    posts = [corpus.ids.index(each.data["id"]) for each in groups(scene, "post")]
    assert numbers(r"(\d+) of (\d+)", scene) == [len(posts), 240] and "No repeats, ≤ 2 per user" in said(
        scene
    )
    assert len({corpus.texts[post] for post in posts}) == len(posts)
    assert np.bincount([corpus.authors(post)[0] for post in posts]).max() <= 2
    for post, row in zip(posts, groups(scene, "post")):
        assert numbers(r"^(\d+) .*uncertainty ([\d.]+)×", row) == pytest.approx(
            [ranking.ranks[post], against_median(ranking, "post")[post]], rel=0.05
        )


def test_the_bars_are_uncertainty_times_effect(run, ranking):
    scene, _ = run("mutualranker_review", ranking, rows=6)
    rows = groups(scene, "doubt")
    assert "Only the 16 of each kind with most variance are tried" in said(scene)
    stated = np.array([numbers(r"([\d.]+)× ([\d.]+)%", row) for row in rows])
    lengths = np.array(
        [next(each for each in row.items if isinstance(each, Rect)).width - 1.5 for row in rows]
    )
    assert lengths / lengths[0] == pytest.approx(stated.prod(axis=1) / stated[0].prod(), rel=0.12)
    for item, (times, _) in zip((int(row.data["item"]) for row in rows), stated):
        assert times == pytest.approx(against_median(ranking, ranking.corpus.kind(item))[item], rel=0.05)


def test_authors_too_many_to_link_are_reported(tmp_path):
    write(
        tmp_path / "p.csv",
        ["authors", "title"],
        [["; ".join(f"A {n}" for n in range(31)), "one"], ["A 1; A 2", "two"]],
    )
    (warning,) = run_operator("posts", tmp_path, path="p.csv")[1].warnings
    assert "over 30 authors, 1 of these" in warning.message
