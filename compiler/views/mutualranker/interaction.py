"""What the HTML page adds: the other kind's figure, each cluster's flows, and each item's facts."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

import numpy as np

from ....renderers.scene import Interaction, Item
from ....renderers.theme import mix
from ...data.corpus import Array, Kind
from .cloud import growth_of, strongest
from .dashboard import Dashboard
from .facts import rounded
from .labels import clipped, heading_height
from .lists import LONGEST_TOOLTIP, byline, top_posts
from .map import draw_flows, widest_flow
from .ranked import RankedCorpus, other

_POSTS, _LINKS = 5, 24
MAX_DETAILED = 2000
"""The tags and users whose posts and links a page holds. All others have their numbers."""
HINT = "Click a node or a name for its flows, posts and correction. Shift-click adds flows."


def interaction(shown: Dashboard) -> Interaction:
    """In the data, tags and users are numbered from `first`, the first item after the posts."""
    ranked, figures = shown.ranked, [shown]
    parts: dict[str, tuple[Item, ...]] = {}
    if ranked.corpus.tags:
        # These options name items of the first kind, or a depth in its tree.
        unset = {"select": None, "zoom": None, "level": None}
        flows = shown.options.flows if isinstance(shown.options.flows, int) else 2
        options = shown.options.model_copy(update={**unset, "flows": flows})
        figures.append(Dashboard(ranked, options, other(shown.kind)))
        parts["other"] = tuple(figures[1].drawing.grouped("ranking").items)
    for side, figure in enumerate(figures):
        layout = figure.layout
        # All flows keep the scale that the legend gives.
        most = widest_flow(layout.branches) or float(figure.level.flows.max())
        for index, cluster in enumerate(figure.level.clusters):
            arrows = draw_flows(layout, layout.flow_map([index]), most)
            parts[f"flows {side} {cluster.letter}"] = tuple(arrows)
        parts[f"notes {side}"] = figure.notes_for_any_flows
    small = ranked.fonts.small
    data = {
        "first": len(ranked.corpus.ids),
        "sides": list(map(_side, figures)),
        "items": _items(ranked, figures),
        **_details(figures),
        "postNoun": ranked.plural("post"),
        "type": {
            "small": small.size,
            "heading": ranked.fonts.heading.size,
            "top": heading_height(ranked.page),
        },
        "colors": {
            "ink": ranked.theme.ink,
            "muted": ranked.theme.muted,
            "rule": mix(ranked.theme.paper, ranked.theme.faint, 0.7),
        },
    }
    folder = files(__package__)
    script = "\n".join(
        folder.joinpath(name).read_text("utf-8") for name in ("items.js", "cloud.js", "page.js")
    )
    return Interaction(script, data, parts, folder.joinpath("page.css").read_text("utf-8"), HINT)


def _side(figure: Dashboard) -> dict[str, Any]:
    ranked, box = figure.ranked, figure.cloud_box
    span, theme = ranked.corpus.span(figure.kind), ranked.theme
    return {
        "name": ranked.plural(figure.kind),
        "sign": ranked.corpus.signs[figure.kind],
        "keySign": "#" if figure.kind == "tag" else "@",
        "span": [span.start, span.stop],
        "size": list(ranked.page.size_of(figure.drawing)),
        "cloud": box and {"box": list(box), "letter": figure.cloud_letter, "growth": growth_of(ranked, *box)},
        "inks": {each.letter: mix(each.color, theme.ink, 0.45) for each in figure.level.clusters},
    }


def _items(ranked: RankedCorpus, figures: list[Dashboard]) -> dict[str, list[Any]]:
    """A column for each fact. `hosts` are the nodes that stand for them, or -1 outside the clusters shown."""
    corpus, ranking, rest = ranked.corpus, ranked.ranking, slice(len(ranked.corpus.ids), None)
    hosts = np.full(len(corpus), -1)
    for own, items, nearest in (each for figure in figures for each in figure.layout.followers):
        hosts[items] = np.array([node.item for node in own])[nearest]

    def short(values: Array) -> list[float]:
        return list(map(rounded, values[rest].tolist()))

    kinds: list[Kind] = ["user", "tag"] if corpus.tags else ["user"]
    counts = [np.diff(ranked.study.links[kind, "post"].indptr) for kind in kinds]
    columns = {
        "names": [*corpus.users, *corpus.tags],
        "hosts": hosts[rest].tolist(),
        "ranks": ranking.ranks[rest].tolist(),
        "scores": short(ranking.scores),
        "errors": short(np.sqrt(ranking.noise) / ranking.scores),
        "uncertainties": short(ranking.relative),
        "postCounts": np.concatenate(counts).tolist(),
    }
    if ranking.corrections:
        columns |= {"ranksBefore": ranking.ranks_before[rest].tolist(), "scoresBefore": short(ranking.before)}
    return columns


def _details(figures: list[Dashboard]) -> dict[str, Any]:
    """Of the nodes first, then of the names in their clouds, and then by score."""
    ranked, options = figures[0].ranked, figures[0].options
    corpus, words = ranked.corpus, getattr(options, "words", 0) or _LINKS
    nodes = [node.item for figure in figures for node in figure.layout.nodes]
    named = {each for node in nodes if corpus.tags for each in strongest(ranked, node, words)[0].tolist()}
    others = ranked.by_score(np.arange(len(corpus.ids), len(corpus)))[:MAX_DETAILED].tolist()
    wanted = dict.fromkeys([*nodes, *ranked.by_score(np.array(sorted(named), int)).tolist(), *others])
    details: dict[str, dict[str, Any]] = {}
    for item in list(wanted)[: max(MAX_DETAILED, len(nodes))]:
        own: dict[str, Any] = {"posts": top_posts(ranked, item, _POSTS, getattr(options, "per_user", 1))}
        details[str(item)] = own
        if corpus.tags:
            linked, shared, shares, total = strongest(ranked, item, words)
            links = zip(linked.tolist(), map(int, shared), shares.round(2).tolist())
            own |= {"links": list(map(list, links)), "linkCount": total}
    posts = {
        str(post): [
            int(ranked.ranking.ranks[post]),
            byline(ranked, post),
            clipped(corpus.texts[post], LONGEST_TOOLTIP),
        ]
        for post in sorted({post for each in details.values() for post in each["posts"]})
    }
    return {"details": details, "posts": posts}
