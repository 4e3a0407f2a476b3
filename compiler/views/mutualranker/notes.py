"""The small print of a ranking's figures: all that is sampled, left out or cut off."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...analyses.ranking.propagation import HOPS
from ...data.ranking import RANKS
from ...figure.drawing import Drawing
from .glyph import radius_at, radius_of
from .layout import MapLayout
from .map import THINNEST_FLOW, WIDEST_FLOW, links_of, widest_flow
from .ranked import Level, RankedCorpus


def small_print(ranked: RankedCorpus, notes: Iterable[str], width: float) -> Drawing:
    return ranked.fonts.note.paragraph(" ".join(notes), width).grouped("notes")


def ranking_notes(ranked: RankedCorpus) -> list[str]:
    notes = [f"Scores are from {ranked.ranking.walks:,} random walks."]
    if not ranked.ranking.alpha_kept:
        notes.append("Corrections also shift the model's weights (alpha).")
    return notes


def level_notes(level: Level, widened: bool) -> list[str]:
    """`widened` says whether the tree gives some cluster more than its share of the room."""
    leaves, notes = len(level.tree.likeness), []
    if leaves < len(level.tree.hosts):
        notes.append(f"The top {leaves} form the clusters; the rest join the nearest.")
    return [*notes, "The tree enlarges its smallest clusters."] if widened else notes


def map_notes(layout: MapLayout, *, any_flows: bool = False) -> list[str]:
    level, ranking, notes = layout.level, layout.ranked.ranking, []
    if len(layout.nodes) < (count := sum(len(each.items) for each in level.clusters)):
        notes.append(f"Discs: {len(layout.nodes)} of {count:,}; a ring covers those most like its disc.")
    scale = ranking.scale(level.kind)
    ends = (radius_at(0), radius_at(RANKS + 1))
    if any(
        radius_of(ranking.scores[n.item], scale) in ends and layout.ranked.moved(n.item) for n in layout.nodes
    ):
        notes.append("Sizes stop at the ends of the scale.")
    if links_of(layout):
        notes.append("Lines: each disc's strongest link to another in its cluster.")
    if any_flows:
        most = layout.options.flow_targets
        notes.append(
            f"Arrows: up to {most} largest flows of each choice within {HOPS} steps; widths are capped."
        )
    elif layout.branches:
        drawn = sum(len(layout.targets(source)) for source in layout.sources)
        letters = ", ".join(level.clusters[source].letter for source in layout.sources)
        total = int(np.count_nonzero(level.flows[layout.sources]))
        flows = (
            f"{drawn} of {total} flows from {letters}, the largest of each,"
            if drawn < total
            else f"all flows from {letters}"
        )
        least = min(branch.amount for branch in layout.branches) / widest_flow(layout.branches)
        thin = "; the thinnest are widened" if least * WIDEST_FLOW * layout.scale < THINNEST_FLOW else ""
        notes.append(f"Arrows: {flows} within {HOPS} steps{thin}.")
    return notes
