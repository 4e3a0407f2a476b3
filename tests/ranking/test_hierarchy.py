from itertools import combinations

import numpy as np
import pytest
from scipy.special import gammaln

from netfig.compiler.analyses.ranking.hierarchy import hierarchy_of
from netfig.compiler.analyses.ranking.rose import rose_tree

GAMMA = 0.4


def leaves(tree):
    """A tree is a leaf's number, or a frozenset of trees."""
    return [tree] if isinstance(tree, int) else [leaf for child in tree for leaf in leaves(child)]


def evidence(tree, counts, prior):
    total = counts[leaves(tree)].sum(axis=0)
    one = (
        gammaln(prior.sum())
        - gammaln((prior + total).sum())
        + (gammaln(prior + total) - gammaln(prior)).sum()
    )
    if isinstance(tree, int):
        return np.exp(one)
    pi = 1 - (1 - GAMMA) ** (len(tree) - 1)
    return pi * np.exp(one) + (1 - pi) * np.prod([evidence(child, counts, prior) for child in tree])


def nested(rose):
    return frozenset(map(nested, rose.children)) if rose.children else rose.leaves[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_rose_tree_is_that_of_the_plain_greedy_algorithm(seed):
    random = np.random.default_rng(seed)
    counts, prior = random.gamma(0.6, 2, (3, 6))[random.integers(0, 3, 8)] * random.random((8, 6)), np.ones(6)
    trees = list(range(8))
    while len(trees) > 1:
        merges = [
            (
                evidence(x | y, counts, prior) / evidence(a, counts, prior) / evidence(b, counts, prior),
                a,
                b,
                x | y,
            )
            for a, b in combinations(trees, 2)
            for x in [frozenset([a]), *[a] * isinstance(a, frozenset)]
            for y in [frozenset([b]), *[b] * isinstance(b, frozenset)]
        ]
        _, a, b, merged = max(merges, key=lambda merge: merge[0])
        trees = [*(tree for tree in trees if tree not in (a, b)), merged]
    found = rose_tree(counts, prior, GAMMA)
    assert nested(found) == trees[0]
    assert found.evidence == pytest.approx(np.log(evidence(trees[0], counts, prior)))


@pytest.mark.parametrize("kind", ["tag", "user"])
def test_planted_topics_come_back_as_clusters(study, kind):
    tree, names = hierarchy_of(study, kind), study.corpus.names(kind)
    topics = [{names[item][:-1] for item in tree.members(node)} for node in tree.cut(4)]
    assert sorted(map(sorted, topics)) == [["farm"], ["sea"], ["sky"], ["town"]]
    for nodes in (tree.cut(1), tree.cut(7), tree.cut(26), tree.level(2), tree.level(50)):
        assert sorted(np.concatenate([tree.members(node) for node in nodes])) == list(range(len(names)))


def test_items_beyond_the_leaves_go_with_their_topic(study, monkeypatch):
    from netfig.compiler.analyses.ranking import hierarchy

    monkeypatch.setattr(hierarchy, "LEAVES", 10)
    tree, names = hierarchy.Hierarchy(**hierarchy._built(study, "tag")), study.corpus.tags
    assert len(tree.likeness) == 10
    assert all(len({names[i][:-1] for i in np.flatnonzero(tree.hosts == leaf)}) == 1 for leaf in range(10))
