"""What the HTML page adds: the other kind's figure, and each node's cloud, flows and facts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Any

from ....renderers.scene import Interaction, Item, Layered
from .dashboard import Dashboard
from .labels import clipped, times
from .lists import LONGEST_TOOLTIP, byline, top_posts
from .map import draw_flows, widest_flow
from .ranked import other

_POSTS, _MEMBERS = 5, 12


def interaction(shown: Dashboard) -> Interaction:
    ranked, figures = shown.ranked, [shown]
    parts: dict[str, tuple[Item, ...]] = {}
    if ranked.corpus.tags:
        # These options name items of the first kind, or a depth in its tree.
        unset = {"select": None, "zoom": None, "level": None}
        flows = shown.options.flows if isinstance(shown.options.flows, int) else 2
        options = shown.options.model_copy(update={**unset, "flows": flows})
        figures.append(Dashboard(ranked, options, other(shown.kind)))
        parts["other"] = tuple(figures[1].drawing.grouped("ranking").items)
    nodes: dict[str, Any] = {}
    for side, figure in enumerate(figures):
        layout = figure.layout
        # All flows keep the scale that the legend gives.
        most = widest_flow(layout.branches) or float(figure.level.flows.max())
        for index, cluster in enumerate(figure.level.clusters):
            parts[f"flows {side} {cluster.letter}"] = tuple(
                draw_flows(layout, layout.flow_map([index]), most)
            )
            own, items, nearest = layout.followers[index]
            for place, node in enumerate(own):
                if figure.cloud_box:
                    parts[f"cloud {node.item}"] = tuple(figure.cloud(node.item).items)
                nodes[str(node.item)] = {"side": side, **_details(figure, node.item, items[nearest == place])}
    data = {
        "sides": [
            {"name": ranked.plural(each.kind).capitalize(), "size": list(ranked.page.size_of(each.drawing))}
            for each in figures
        ],
        "nodes": nodes,
        "hosts": _hosts(figures, parts),
        "posts": f"Top {ranked.plural('post')}, at most {_POSTS}",
    }
    folder = files(__package__)
    script, style = (folder.joinpath(name).read_text("utf-8") for name in ("page.js", "page.css"))
    hint = "Click a node for its flows and posts, or a name in the cloud to go to it."
    return Interaction(script, data, parts, style, hint)


def _details(figure: Dashboard, item: int, group: Any) -> dict[str, Any]:
    ranked = figure.ranked
    corpus, ranking = ranked.corpus, ranked.ranking
    name = corpus.names(figure.kind)[item - figure.level.start]
    doubtful = group[(-ranking.uncertainty[group]).argsort(kind="stable")[:_MEMBERS]].tolist()
    facts = ranked.facts(item)
    if len(group) > _MEMBERS:
        facts.append(f"the table lists {_MEMBERS} of the {len(group):,} that it stands for")
    return {
        "facts": facts,
        "key": ("#" if figure.kind == "tag" else "@") + name,
        "rank": int(ranking.ranks[item]),
        "members": [[corpus.label(i), int(ranking.ranks[i]), times(ranking.relative[i])] for i in doubtful],
        "posts": [
            [int(ranking.ranks[post]), byline(ranked, post), clipped(corpus.texts[post], LONGEST_TOOLTIP)]
            for post in top_posts(ranked, item, _POSTS, getattr(figure.options, "per_user", 1))
        ],
    }


def _named(items: Iterable[Item]) -> Iterator[int]:
    for item in items:
        if isinstance(item, Layered):
            yield from [int(item.data["item"])] if "item" in item.data else _named(item.items)


def _hosts(figures: list[Dashboard], parts: dict[str, tuple[Item, ...]]) -> dict[str, int]:
    """For each item that the page names, the node that stands for it."""
    wanted = {item for part in (figures[0].drawing.items, *parts.values()) for item in _named(part)}
    return {
        str(item): own[place].item
        for figure in figures
        for own, items, nearest in figure.layout.followers
        for item, place in zip(items.tolist(), nearest.tolist())
        if item in wanted
    }
