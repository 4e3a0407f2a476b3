import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from space.spaces import darts_rows, edge_rows, graph_of, node_rows, run
from support import run_operator

from netfig.compiler.analyses.space.evidence import holm
from netfig.compiler.operator import StepError


@pytest.mark.parametrize("rows", [edge_rows(40), node_rows(40, 5), darts_rows(25)])
def test_structural_queries_equal_a_walk_along_every_path(rows):
    space = run("space", rows=rows)
    queries = {
        "paths": "paths()",
        "bare": "paths_without('conv')",
        "pooled": "paths('pool')",
        "most": "most_on_path('conv')",
        "last": "matches('!conv -> output')",
        "later": "has('conv -> ... -> pool')",
        "skipping": "skips()",
    }
    table = run("query", space, columns=queries).table()
    for row, found in enumerate(table.rows()):
        graph = graph_of(space, row)
        kind = {node: space.ops[op].kind if op >= 0 else "end" for node, op in graph.nodes(data="op")}
        output = max(graph)
        ways = [
            [kind[n] for n in p] for i in range(space.inputs) for p in nx.all_simple_paths(graph, i, output)
        ]
        assert {name: found[name] for name in queries} == {
            "paths": len(ways),
            "bare": sum("conv" not in way for way in ways),
            "pooled": sum("pool" in way for way in ways),
            "most": max((way.count("conv") for way in ways), default=0),
            "last": sum(kind[node] not in ("conv", "end") for node in graph.predecessors(output)),
            "later": any("conv" in way and "pool" in way[way.index("conv") :] for way in ways),
            "skipping": len(graph.edges)
            - len(nx.transitive_reduction(graph).edges)
            + [*kind.values()].count("skip"),
        }


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("layers('conv3') > 0", "no op 'conv3'"),
        ("has('conv ->')", "not a pattern"),
        ("has(conv)", "is written as in has"),
        ("slot('0->9', 'skip')", "no slot '0→9'"),
        ("depth() > 99", "none of the 500"),
    ],
)
def test_a_bad_query_is_named(cells, where, message):
    with pytest.raises(StepError, match=message):
        run("query", cells, where=where)


def test_the_evidence_is_scipys():
    space = run("space", rows=edge_rows(300), score="round(accuracy)")
    where = "slot('0->3', 'skip')"
    (found,) = run("principles", space, test=where, best=0.1).principles
    follows = np.array(run("query", space, columns={"x": where}).table().columns["x"])
    test, best = stats.mannwhitneyu(space.merit[follows], space.merit[~follows]), space.best(0.1)
    tail = stats.hypergeom.sf((follows & best).sum() - 1, 300, follows.sum(), best.sum())
    assert found.effect == pytest.approx(2 * test.statistic / follows.sum() / (~follows).sum() - 1)
    assert found.enrichment == pytest.approx(follows[best].mean() / follows.mean())
    expected = holm([math.log10(test.pvalue), math.log10(2 * tail)])
    assert [found.log10_p_effect, found.log10_p_best] == pytest.approx(expected, abs=0.006)
    assert 10 ** np.array(holm(np.log10([0.04, 0.01, 0.03, 0.6]))) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_mining_finds_what_was_planted_and_its_filter_applies():
    space = run("space", rows=edge_rows(2500))
    mined = run("principles", space)
    verdicts = {each.query: each.verdict for each in mined.principles}
    assert verdicts["has('input -> skip -> output')"] == "holds among the best"
    assert verdicts["layers('avgpool3x3') == 0"] == "holds"
    kept = run("query", space, mined)
    assert len(kept) == mined.kept < 250 and kept.merit.mean() > space.merit.mean() + 3
    for each in mined.principles:
        assert len(run("query", space, where=each.query)) == each.count


def test_mining_finds_nothing_in_noise():
    assert not run("principles", run("space", rows=darts_rows(300))).principles


def test_the_papers_principles_and_a_goal_of_less(cells):
    verdicts = [each.verdict for each in run("principles", cells, test="paper").principles]
    assert verdicts[1:3] == ["does not apply"] * 2 and verdicts[4].startswith("holds")
    worse = run("space", rows=edge_rows(500), goal="min")
    assert run("principles", worse, test="layers('pool') == 0").principles[0].verdict == "contradicted"
    assert "true of all" in run_operator("principles", ".", cells, test="depth() >= 0")[1].warnings[0].message


def test_a_significant_but_tiny_effect_does_not_hold():
    random = np.random.default_rng(0)
    follows = random.random(20_000) < 0.5
    # The best are alike in both, and the others differ by a twentieth of their spread.
    scores = random.random(20_000)
    scores += 0.04 * follows * (scores < 0.9)
    rows = [
        {"a": "conv" if one else "pool", "accuracy": score} for one, score in zip(follows, scores.tolist())
    ]
    space = run("space", rows=rows, slots=["a"])
    (found,) = run("principles", space, test="layers('conv') == 1").principles
    assert found.log10_p_effect < -5 and 0 < found.effect < 0.15 and found.verdict == "negligible"
    assert (
        run("principles", space, test="layers('conv') == 1", least_effect=0).principles[0].verdict
        == "holds on average"
    )
    assert not run("principles", space).principles
