from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

from netfig.compiler.analyses.neurons.biclusters import biclusters, closed_item_sets
from netfig.compiler.analyses.neurons.clusters import mean_shift
from netfig.compiler.analyses.ordering.kmeans import k_means
from netfig.compiler.analyses.ordering.modularity import bisect, cosines
from netfig.compiler.analyses.ordering.seriation import held_karp, seriate
from netfig.compiler.views.cnnvis.mosaic import exact_packings, mosaic


def score(order, similarity):
    return sum(similarity[a, b] for a, b in pairwise(order))


def planted(sizes, seed=0):
    random = np.random.default_rng(seed)
    groups = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    return np.eye(8)[groups] + 0.04 * random.random((len(groups), 8)), groups


def same_partition(a, b):
    return len(set(zip(a, b))) == len(set(a)) == len(set(b))


@pytest.mark.parametrize("count", range(1, 9))
def test_held_karp_equals_brute_force(count):
    orders = np.array(list(permutations(range(count))))
    for seed in range(5):
        similarity = cosines(np.random.default_rng(seed).normal(size=(count, 4)))
        order = held_karp(similarity)
        assert sorted(order) == list(range(count))
        best = similarity[orders[:, :-1], orders[:, 1:]].sum(1).max()
        assert score(order, similarity) == pytest.approx(best)


def test_divide_and_conquer_keeps_planted_groups_together():
    vectors, groups = planted([40, 25, 30, 55])
    order = seriate(cosines(vectors))
    assert sorted(order) == list(range(150))
    assert np.count_nonzero(np.diff(groups[order])) == 3


def test_rows_that_are_all_alike_can_be_ordered():
    assert sorted(seriate(cosines(np.zeros((300, 3))))) == list(range(300))


def test_the_split_has_the_greatest_modularity():
    vectors, _ = planted([4, 6], seed=3)
    graph = cosines(vectors) - cosines(vectors).min()
    np.fill_diagonal(graph, 0)
    matrix = graph - np.outer(graph.sum(1), graph.sum(1)) / graph.sum()
    signs = max(map(np.array, product((1, -1), repeat=10)), key=lambda s: s @ matrix @ s)
    assert set(bisect(cosines(vectors))[0]) == set(np.flatnonzero(signs == signs[0]))


@pytest.mark.parametrize("seed", range(20))
def test_closed_item_sets_equal_brute_force(seed):
    table = np.random.default_rng(seed).random((6, 7)) < 0.3 + seed / 40
    transactions = [frozenset(np.flatnonzero(row).tolist()) for row in table]
    support = {
        frozenset(items): frozenset(np.flatnonzero(table[:, items].all(1)).tolist())
        for size in range(1, 8)
        for items in combinations(range(7), size)
    }
    closed = {
        items: rows
        for items, rows in support.items()
        if rows and not any(items < other and rows == support[other] for other in support)
    }
    assert closed_item_sets(transactions) == closed


@pytest.mark.parametrize("seed", range(10))
def test_biclusters_cover_the_strong_edges_with_like_weights_of_one_sign(seed):
    weights = dict(zip((1, -1), np.random.default_rng(seed).random((2, 5, 4))))
    largest = max(each.max() for each in weights.values())
    found = biclusters(weights[1], weights[-1], 0.15 * largest, 0.4 * largest)
    for each in found:
        values = weights[each.sign][np.ix_(each.sources, each.targets)]
        assert np.ptp(values) < 0.15 * largest
        assert each.strength == pytest.approx(values.mean())
    strong = {(sign, *pair) for sign in weights for pair in zip(*np.nonzero(weights[sign] >= 0.4 * largest))}
    assert {(each.sign, *pair) for each in found for pair in each.pairs} == strong


def test_one_strong_edge_is_not_lost_among_many_weak_ones():
    positive = np.full((3, 3), 0.3)
    positive[2, 0] = 1
    assert biclusters(positive, 0 * positive, 0.1, 0)[0].pairs == {(2, 0)}
    assert biclusters(0 * positive, 0 * positive, 0, 0) == []


def fits(sides, width, height, taken=frozenset()):
    """By trying every whole position for every square."""
    if not sides:
        return True
    for x, y in product(range(width - sides[0] + 1), range(height - sides[0] + 1)):
        cells = set(product(range(x, x + sides[0]), range(y, y + sides[0])))
        if not cells & taken and fits(sides[1:], width, height, taken | cells):
            return True
    return False


@pytest.mark.parametrize("sides", [(3, 2, 2), (4, 3, 2, 2), (3, 2, 2, 1, 1), (3, 3, 2, 2, 2)])
def test_exact_packing_equals_brute_force(sides):
    packings = exact_packings(sides)
    for width in range(max(sides), sum(sides) + 1):
        height = int(min(each.height for each in packings if each.width <= width))
        assert fits(sides, width, height) and not fits(sides, width, height - 1)


@pytest.mark.parametrize("seed", range(6))
def test_a_mosaic_fills_its_box_with_no_overlap(seed):
    random = np.random.default_rng(seed)
    sides = random.integers(2, 5, 14 + 4 * seed).tolist()
    packing, scale = mosaic(sides, cosines(random.random((len(sides), 5))), 90, 60)
    assert sorted(at for at, _, _ in packing.corners) == list(range(len(sides)))
    cells = [
        (x + i, y + j) for at, x, y in packing.corners for i in range(sides[at]) for j in range(sides[at])
    ]
    assert len(set(cells)) == len(cells)
    assert all((x + 1) * scale <= 90 + 1e-9 and (y + 1) * scale <= 60 + 1e-9 for x, y in cells)
    assert len(cells) * scale**2 > 0.65 * 90 * 60


def test_a_mosaic_keeps_similar_squares_on_one_side():
    vectors, groups = planted([8, 8])
    packing, _ = mosaic([1] * 16, cosines(vectors), 8, 2)
    order, left, top = map(np.array, zip(*packing.corners))
    assert same_partition(groups[order], left < 4) or same_partition(groups[order], top < 1)


def test_both_methods_find_planted_clusters():
    vectors, groups = planted([8, 9, 7] * 2 + [8, 8])
    assert same_partition(k_means(vectors, 8), groups)
    vectors, groups = planted([30, 20, 25])
    found, _ = mean_shift(vectors, 12)
    assert len(set(zip(found, groups))) == len(set(found)) >= 3
