"""Bayesian rose trees (Blundell, Teh and Heller, 2010) with a Dirichlet-multinomial likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...data.corpus import Array


@dataclass(frozen=True)
class Rose:
    leaves: tuple[int, ...]
    children: tuple[Rose, ...]
    evidence: float
    """log p(leaves | tree)."""
    made: int = 0
    """The number of the merge that made it. Later merges are of less alike trees."""


def _mixed(together: Array, apart: Array, children: Array, gamma: float) -> Array:
    """log(π f + (1 − π) Π p), where π = 1 − (1 − γ)^(children − 1) is the chance of one cluster."""
    split = (children - 1) * np.log1p(-gamma)
    return np.logaddexp(np.log1p(-np.exp(split)) + together, split + apart)


def rose_tree(counts: Array, prior: Array, gamma: float) -> Rose:
    """Greedily joins, absorbs or collapses the two trees whose evidence gains most. A row is a leaf."""
    size, counts = len(counts), np.array(counts, float, order="C")
    totals, strength = counts.sum(axis=1), prior.sum()
    empty = gammaln(prior)

    def by_word(row: Array) -> Array:
        terms, used = np.zeros(len(row)), np.flatnonzero(row)
        terms[used] = gammaln(prior[used] + row[used]) - empty[used]
        return terms

    terms = np.array([by_word(row) for row in counts])
    words, used_by = terms.sum(axis=1), np.ascontiguousarray(counts.T > 0)
    evidence = words + gammaln(strength) - gammaln(strength + totals)
    trees = [Rose((leaf,), (), float(evidence[leaf])) for leaf in range(size)]
    # Of a tree whose children a merge takes over: how many they are, and the sum of their evidence.
    widths, inner = np.ones(size), evidence.copy()
    merits, gains, ways = np.full((size, size), -np.inf), np.zeros((size, size)), np.zeros((size, size), int)

    def compare(a: int, others: Array) -> None:
        # Only the words that both use change the likelihood's sum over words.
        own = np.flatnonzero(counts[a])
        at, other = np.divmod(np.flatnonzero(used_by[own][:, others]), len(others))
        word = own[at]
        theirs = others[other] * len(prior) + word
        shared = gammaln((prior + counts[a])[word] + counts.take(theirs)) - (empty + terms[a])[word]
        together = words[a] + words[others] + np.bincount(other, shared - terms.take(theirs), len(others))
        together += gammaln(strength) - gammaln(strength + totals[a] + totals[others])
        # Each side comes whole or opened: a join, two ways to absorb, and a collapse.
        merged = np.array(
            [
                _mixed(together, mine + yours, np.asarray(n + m), gamma)
                for mine, n in ((evidence[a], 1), (inner[a], widths[a]))
                for yours, m in ((evidence[others], 1), (inner[others], widths[others]))
            ]
        )
        merged -= evidence[a] + evidence[others]
        # Between unlike trees every gain rounds to log(1 − γ). What it exceeds that by is in the same
        # order, and for a join it is the odds of one cluster, which do not round away.
        excess = merged - np.log1p(-gamma)
        merit = np.where(excess > 1e-8, excess + np.log(-np.expm1(-excess.clip(1e-8))), -np.inf)
        merit[0] = together - evidence[a] - evidence[others] + np.log(gamma / (1 - gamma))
        best = merit.argmax(axis=0)
        merits[a, others] = merits[others, a] = merit.max(axis=0)
        gains[a, others] = gains[others, a] = merged[best, np.arange(len(others))]
        ways[a, others], ways[others, a] = best >> 1, best & 1

    for leaf in range(1, size):
        compare(leaf, np.arange(leaf))
    alive = list(range(size))
    while len(alive) > 1:
        a, b = sorted(divmod(int(merits.argmax()), size))
        children = tuple(
            child
            for tree, opened in ((trees[a], ways[a, b]), (trees[b], ways[b, a]))
            for child in (tree.children if opened and tree.children else (tree,))
        )
        evidence[a] += evidence[b] + gains[a, b]
        trees[a] = Rose(
            trees[a].leaves + trees[b].leaves, children, float(evidence[a]), size + 1 - len(alive)
        )
        counts[a] += counts[b]
        totals[a] += totals[b]
        terms[a], used_by[:, a] = by_word(counts[a]), counts[a] > 0
        words[a] = terms[a].sum()
        widths[a], inner[a] = len(children), sum(child.evidence for child in children)
        alive.remove(b)
        merits[b] = merits[:, b] = -np.inf
        if len(alive) > 1:
            compare(a, np.array([other for other in alive if other != a]))
    return trees[0]
