"""The hierarchy of tags or of users, and its clusters at one level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...data.corpus import Array, Kind
from .matrices import Matrix, largest, stochastic, unit_rows
from .rose import Rose, rose_tree
from .study import Study

LEAVES = 200
"""The tree is built on the items that rank highest. Each of the others goes with the leaf most like it."""
TERMS, FEW_TERMS = 150, 30
"""That describe a leaf, and one of the others."""
WORDS, STRENGTH, GAMMA = 60.0, 200.0, 0.3
"""How many words a typical leaf counts as, how many the Dirichlet prior does, and the tree's prior."""
USUAL_CLUSTERS = 12
_ROWS = 20_000


@dataclass(frozen=True)
class Cut:
    """Where a hierarchy is cut into clusters."""

    clusters: int | None = None
    level: int | None = None
    zoom: int | None = None
    """An item, numbered within its kind."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Nodes are numbered from the root, 0, depth first. Items are numbered within their kind."""

    parents: Array
    made: Array
    """By node: when it was merged, or 0 for a leaf."""
    leaf_nodes: Array
    """By leaf."""
    hosts: Array
    """By item: its leaf."""
    closeness: Array
    """By item: the cosine between it and its leaf."""
    likeness: Array
    """The cosines between leaves."""

    @cached_property
    def children(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.parents]
        for node, parent in enumerate(self.parents[1:], 1):
            found[parent].append(node)
        return found

    @cached_property
    def _sizes(self) -> list[int]:
        """By node: the leaves under it."""
        sizes = [int(not children) for children in self.children]
        for node in range(len(sizes) - 1, 0, -1):
            sizes[self.parents[node]] += sizes[node]
        return sizes

    def members(self, node: int) -> Array:
        last = node
        while self.children[last]:
            last = self.children[last][-1]
        at = self.leaf_nodes[self.hosts]
        return np.flatnonzero((at >= node) & (at <= last))

    def cut(self, count: int, root: int = 0) -> list[int]:
        """Opens the latest merges until there are `count` clusters, but none that would give more."""
        nodes, fair = [root], self._sizes[root] / count

        def opens(node: int) -> bool:
            sizes = [self._sizes[child] for child in self.children[node]]
            # A cluster of ordinary size is not split just to give a stray item a region of its own.
            stray = sum(sizes) < 2 * fair and min(sizes, default=0) < fair / 4
            return 0 < len(sizes) <= count - len(nodes) + 1 and not stray

        while closed := list(filter(opens, nodes)):
            node = max(closed, key=self.made.__getitem__)
            nodes = sorted({*nodes, *self.children[node]} - {node})
        return nodes

    def holding(self, item: int, nodes: list[int]) -> int | None:
        return next((node for node in nodes if item in self.members(node)), None)

    def shown(self, cut: Cut, room: int = USUAL_CLUSTERS) -> tuple[int, list[int]]:
        """The root and the clusters that a view's options mean. `room` is how many clusters fit."""
        root = 0 if cut.zoom is None else self.holding(cut.zoom, self.cut(USUAL_CLUSTERS)) or 0
        if cut.level is not None:
            return root, self.level(cut.level, root)
        return root, self.cut(cut.clusters or min(room, max(2, len(self.members(root)) // 3)), root)

    def level(self, depth: int, root: int = 0) -> list[int]:
        nodes = [root]
        for _ in range(depth):
            nodes = [child for node in nodes for child in self.children[node] or [node]]
        return nodes


def hierarchy_of(study: Study, kind: Kind) -> Hierarchy:
    """It follows the scores before correction, so that a correction moves no cluster."""
    return Hierarchy(**study.remember(["hierarchy", kind], lambda: _built(study, kind)))


def _built(study: Study, kind: Kind) -> dict[str, Any]:
    scores, posts = study.estimate.scores[study.corpus.span(kind)], study.links[kind, "post"]
    leaves = np.argsort(-scores, kind="stable")[:LEAVES]
    # A tag with three posts says little, so the posts that are like its own speak for it too.
    own, span = stochastic(posts[leaves]), study.corpus.span("post")
    near = stochastic(own @ study.model.transitions[span, span])
    profiles = _profiles(study, kind, leaves, own + 2 * near, TERMS)
    shares = profiles[:, np.unique(profiles.indices)].toarray()
    sizes = np.diff(posts.indptr)[leaves]
    counts = shares * WORDS * ((sizes / np.median(sizes)) ** 0.4).clip(0.5, 4)[:, None]
    # Where one cluster swallows the corpus, the likelihood is sharpened until its parts show.
    for sharpness in (1, 2, 4, 8):
        tree = rose_tree(sharpness * counts, STRENGTH * counts.sum(axis=0) / counts.sum(), GAMMA)
        if _widest(tree) <= max(8, len(leaves) // 6):
            break

    units = unit_rows(profiles)
    hosts, closeness = np.empty(len(scores), np.int32), np.empty(len(scores))
    for start in range(0, len(scores), _ROWS):
        rows = np.arange(start, min(start + _ROWS, len(scores)))
        block = unit_rows(_profiles(study, kind, rows, stochastic(posts[rows]), FEW_TERMS))
        cosines = (block @ units.T).toarray()
        # An item that is like none goes with the lowest leaf.
        hosts[rows], closeness[rows] = len(leaves) - 1 - cosines[:, ::-1].argmax(axis=1), cosines.max(axis=1)
    hosts[leaves], closeness[leaves] = np.arange(len(leaves)), 1.0
    numbered = _numbered(tree, np.bincount(hosts, scores))
    return {**numbered, "hosts": hosts, "closeness": closeness, "likeness": (units @ units.T).toarray()}


def _profiles(study: Study, kind: Kind, rows: Array, posts: Matrix, terms: int) -> Matrix:
    """The words of each item's posts and the items of its kind that it is linked to, as shares of 1."""
    words = stochastic(largest((posts @ study.vectors).tocsr(), terms))
    links = study.links[kind, kind]
    itself = sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows)), (len(rows), links.shape[1]))
    company = stochastic(largest(links[rows], terms // 3)) + 0.2 * itself
    return stochastic(sparse.hstack([words, (0.5 if kind == "user" else 0.05) * company], format="csr"))


def _widest(tree: Rose) -> int:
    return max([len(tree.children), *map(_widest, tree.children)])


def _numbered(tree: Rose, weights: Array) -> dict[str, Array]:
    parents, made, leaf_nodes = list[int](), list[int](), np.zeros(len(weights), np.int32)
    pending = [(tree, -1)]
    while pending:
        node, parent = pending.pop()
        if not node.children:
            leaf_nodes[node.leaves[0]] = len(parents)
        heaviest_last = sorted(node.children, key=lambda child: weights[list(child.leaves)].sum())
        pending += [(child, len(parents)) for child in heaviest_last]
        parents.append(parent)
        made.append(node.made)
    return {"parents": np.array(parents), "made": np.array(made), "leaf_nodes": leaf_nodes}
