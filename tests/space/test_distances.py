import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from space.spaces import EDGES, OPS, arch, darts_rows, edge_rows, graph_of, node_rows, run

from netfig.compiler.analyses.space.bipartite import Matcher
from netfig.compiler.analyses.space.metric import metric_of, whole_costs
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


def test_four_layers_are_four_deletions_from_the_empty_cell():
    rows = [{"arch": arch(SKIP, NONE, POOL, NONE, SKIP, POOL)}, {"arch": arch(*[NONE] * 6)}]
    assert matrix(run("space", rows=rows))[0, 1] == pytest.approx(4 * 10 + 6 * 0.2)
    assert matrix(run("space", rows=rows, method="paths"))[0, 1] == pytest.approx(4 * 10)


def written_graph(ops, *, pruned=True, identities=True):
    """A cell's graph of layers, from its string alone."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("in", {"op": "in"}), ("out", {"op": "out"})])
    layers = {edge: op for edge, op in zip(EDGES, ops) if op != NONE}
    for (start, end), op in layers.items():
        graph.add_node((start, end), op=op)
        feeders = [each for each in layers if each[1] == start] if start else ["in"]
        graph.add_edges_from((each, (start, end)) for each in feeders)
        if end == 3:
            graph.add_edge((start, end), "out")
    if pruned:
        graph.remove_nodes_from(set(layers) - (nx.descendants(graph, "in") & nx.ancestors(graph, "out")))
    for node in [] if identities else [node for node, op in graph.nodes(data="op") if op == SKIP]:
        graph.add_edges_from([(a, b) for a, _ in graph.in_edges(node) for _, b in graph.out_edges(node)])
        graph.remove_node(node)
    return graph


def price(one, other):
    return 0 if one == other else 10 if NONE in (one, other) else 0.2 if {one, other} == {SMALL, LARGE} else 2


def edit_distance(one, other):
    mine, theirs = ([node for node in graph if node not in ("in", "out")] for graph in (one, other))
    if len(mine) < len(theirs):
        return edit_distance(other, one)
    wires, ops = Counter(other.edges()), dict(other.nodes(data="op"))

    def cost(order):
        to = dict(zip(mine, order))
        moved = Counter((to.get(a, a), to.get(b, b)) for a, b in one.edges())
        layers = sum(price(one.nodes[node]["op"], ops.get(to[node], NONE)) for node in mine)
        return layers + 0.2 * ((moved - wires) + (wires - moved)).total()

    return min(map(cost, itertools.permutations([*theirs, *range(len(mine) - len(theirs))])))


@pytest.mark.parametrize("isomorphic", ["graph", "function"])
def test_cells_with_ops_on_edges_equal_brute_force(isomorphic):
    cells = [*np.random.default_rng(0).choice(OPS, (11, 6)).tolist(), [NONE] * 6, [SKIP] * 6]
    graphs = [written_graph(ops, identities=isomorphic == "graph") for ops in cells]
    rows = [{"arch": arch(*ops)} for ops in cells]
    found, rough = (
        matrix(run("space", rows=rows, isomorphic=isomorphic, method=m)) for m in ("auto", "bipartite")
    )
    for a, b in itertools.combinations(range(len(cells)), 2):
        assert found[a, b] == found[b, a] == pytest.approx(edit_distance(graphs[a], graphs[b]))
    assert (rough >= found - 1e-9).all()


def test_costs_of_edge_cells_may_pass_16_bits():
    rows, costs = edge_rows(20), {"similar": 0.001, "substitute": 90}
    space, every = run("space", rows=rows, costs=costs), np.arange(20)
    search = Matcher(space, every, *whole_costs(space)[:2], exact=True)
    assert np.array_equal(metric_of(space).between(every, every), search.distances(every, every))


def test_paths_equal_scipys_dijkstra_on_a_graph_built_apart():
    every = list(itertools.product((NONE, LARGE, POOL), repeat=6))
    index, weights, twins = {ops: at for at, ops in enumerate(every)}, np.zeros((729, 729)), {}
    for ops, at in index.items():
        for place, op in itertools.product(range(6), (NONE, LARGE, POOL)):
            weights[at, index[(*ops[:place], op, *ops[place + 1 :])]] = price(ops[place], op)
    for ops, at in index.items():
        graph = written_graph(ops, pruned=False)
        alike = twins.setdefault(
            tuple(sorted((op, graph.in_degree(n), graph.out_degree(n)) for n, op in graph.nodes(data="op"))),
            [],
        )
        for twin, other in alike:
            if same(graph, other):
                weights[at, twin] = weights[twin, at] = 1e-9
        alike.append((at, graph))
    live = [
        index[tuple(op if edge in graph else NONE for edge, op in zip(EDGES, ops))]
        for ops, graph in zip(every, map(written_graph, every))
    ]
    whole = run("space", rows=[{"arch": arch(*ops)} for ops in every], method="paths")
    found, sizes = matrix(whole), (whole.live[0] >= 0).sum(1)
    assert np.allclose(found, dijkstra(csr_array(weights))[np.ix_(live, live)], atol=1e-6)
    assert (found >= 10 * np.abs(sizes[:, None] - sizes) - 1e-9).all()
    # Architectures that were not sampled are dummies, so a sample has the distances of the whole.
    assert np.allclose(matrix(whole.take(range(0, 729, 11))), found[::11, ::11])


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


@pytest.mark.parametrize("method", ["auto", "paths"])
def test_what_counts_as_isomorphic_can_be_chosen(method):
    cells = [
        arch(LARGE, POOL, NONE, NONE, SKIP, NONE),
        arch(NONE, LARGE, NONE, NONE, NONE, SKIP),
        arch(NONE, NONE, NONE, LARGE, NONE, NONE),
    ]
    for isomorphic, zeros in {"never": 1, "graph": 2, "function": 3}.items():
        space = run("space", rows=[{"arch": cell} for cell in cells], isomorphic=isomorphic, method=method)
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
