import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from space.spaces import OPS, arch, darts_rows, edge_rows, graph_of, node_rows, run

from netfig.compiler.analyses.space.metric import metric_of
from netfig.compiler.operator import StepError

NONE, SKIP, SMALL, LARGE, POOL = OPS


def matrix(space):
    metric, rows = metric_of(space), np.arange(len(space))
    return metric.between(rows, rows) * metric.unit


def same(one, other):
    return nx.is_isomorphic(one, other, node_match=lambda a, b: a["op"] == b["op"])


def brute_force(space, one, other):
    """The textbook graph edit distance: every way to match, delete and insert layers."""
    costs, graphs = np.array(space.measure.costs), [graph_of(space, row) for row in (one, other)]
    inner = [[node for node, op in graph.nodes(data="op") if op >= 0] for graph in graphs]
    size = len(inner[0]) + len(inner[1]) if len(inner[0]) <= 3 else max(map(len, inner))
    mine, theirs = ([*nodes, *[None] * (size - len(nodes))] for nodes in inner)
    ops = [{None: -1, **dict(graph.nodes(data="op"))} for graph in graphs]

    def cost(order):
        to = {a: ("gone", a) if b is None else b for a, b in zip(mine, order)}
        moved = {(to.get(a, a), to.get(b, b)) for a, b in graphs[0].edges}
        layers = sum(costs[ops[0][a], ops[1][b]] for a, b in zip(mine, order))
        return layers + space.measure.wire * len(moved ^ set(graphs[1].edges))

    return min(map(cost, set(itertools.permutations(theirs))))


def test_nas_bench_201_equals_scipys_dijkstra_on_a_graph_built_apart():
    every = list(itertools.product(OPS, repeat=6))
    whole = run("space", rows=[{"arch": arch(*ops)} for ops in every])
    price = np.array(
        [[10 if NONE in (a, b) else 0.2 if "conv" in a and "conv" in b else 2 for b in OPS] for a in OPS]
    )
    nodes, edges = np.arange(5**6), []
    for stride, choice in itertools.product(5 ** np.arange(6), range(5)):
        rows = nodes[nodes // stride % 5 < choice]
        edges.append((rows, rows + (choice - rows // stride % 5) * stride, price[rows // stride % 5, choice]))
    # Two cells are the same graph if their live edges are, maybe with the inner nodes exchanged.
    firsts, twins = {}, []
    for row, (a, b, c, d, e, f) in enumerate(whole.live[0].tolist()):
        key = (a, b, c, d, e, f) if c >= 0 else (d, *sorted([(a, e), (b, f)]))
        twins.append(firsts.setdefault(key, row))
    edges.append((nodes, np.array(twins), np.full(5**6, 1e-9)))
    one, other, weights = map(np.concatenate, zip(*edges))
    _, cheapest = np.unique((np.minimum(one, other) * 5**6 + np.maximum(one, other))[::-1], return_index=True)
    kept = len(one) - 1 - cheapest
    graph = csr_array(
        (weights[kept], (one[kept].astype(np.int32), other[kept].astype(np.int32))), (5**6,) * 2
    )
    sources, metric = np.random.default_rng(0).choice(5**6, 70, False), metric_of(whole)
    assert metric.method == "paths" and len(set(metric.nodes)) == len(firsts)
    assert np.allclose(
        metric.between(sources, nodes) * metric.unit, dijkstra(graph, False, sources), atol=1e-6
    )
    # Architectures that were not sampled are dummies, so a sample has the distances of the whole.
    assert np.allclose(matrix(whole.take(sources)), metric.between(sources, sources) * metric.unit)


@pytest.mark.parametrize(
    "costs", [{}, {"wire": 1.5, "insert": 0.5, "pairs": [["conv1x1", "maxpool3x3", 0.7]]}]
)
def test_small_cells_equal_brute_force_by_every_exact_method(costs):
    rows = node_rows(12, 3)
    space = run("space", rows=rows, costs=costs, method="paths")
    expected = [[brute_force(space, a, b) for b in range(12)] for a in range(12)]
    found = matrix(space)
    if not costs:
        assert np.allclose(found, expected)
    # A chain of substitutions may beat a single one, which the textbook's distance does not try.
    assert (found <= np.array(expected) + 1e-9).all()
    assert not costs or not np.allclose(found, matrix(run("space", rows=rows)))
    assert np.allclose(matrix(run("space", rows=rows, costs=costs, method="matching")), found)


def test_the_approximation_is_an_upper_bound_and_reports_its_error():
    rows = darts_rows(7, nodes=3)
    exact, rough = (run("space", rows=rows, method=method) for method in ("matching", "bipartite"))
    expected = np.array([[brute_force(exact, a, b) for b in range(7)] for a in range(3)])
    assert np.allclose(matrix(exact)[:3], expected)
    found = matrix(rough)
    assert (found[:3] >= expected - 1e-9).all() and np.array_equal(found, found.T)
    excess = (found / np.maximum(matrix(exact), 1e-9) - 1)[np.triu_indices(7, 1)]
    assert metric_of(rough).error()["mean"] == pytest.approx(excess.mean(), abs=1e-4) and excess.mean() < 0.1


@pytest.mark.parametrize("rows", [node_rows(45, 2), darts_rows(45, nodes=1), edge_rows(45)])
def test_exactly_the_isomorphic_are_at_distance_zero(rows):
    space = run("space", rows=rows)
    graphs = [graph_of(space, row) for row in range(len(space))]
    assert (matrix(space) == 0).tolist() == [[same(a, b) for b in graphs] for a in graphs]


def test_what_counts_as_isomorphic_can_be_chosen():
    cells = [
        arch(LARGE, POOL, NONE, NONE, SKIP, NONE),
        arch(NONE, LARGE, NONE, NONE, NONE, SKIP),
        arch(NONE, NONE, NONE, LARGE, NONE, NONE),
    ]
    for isomorphic, zeros in {"never": 1, "graph": 2, "function": 3}.items():
        space = run("space", rows=[{"arch": cell} for cell in cells], isomorphic=isomorphic)
        assert (matrix(space)[0] == 0).sum() == zeros


def test_independent_slots_equal_their_shortest_paths_also_beyond_16_bits():
    rows = [{"a": a, "b": b} for a in ("conv3x3", "conv5x5", "pool", "none") for b in (1, 2, 4)]
    costs = {"similar": 0.001, "substitute": 90, "pairs": [["conv5x5", "pool", 1]]}
    one, other = (
        matrix(run("space", rows=rows, slots=["a", "b"], costs=costs, method=m)) for m in ("auto", "paths")
    )
    assert np.allclose(one, other) and one[0, 6] == pytest.approx(1.001)


def test_a_space_that_cannot_be_enumerated_says_so():
    with pytest.raises(StepError, match="MAX_GRAPH"):
        metric_of(run("space", rows=darts_rows(3), method="paths"))
