"""When two sets of layers have the same structure."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import lru_cache

from ...data.facts import traits
from ...data.network import Layer
from .graph import Graph

_Row = tuple[tuple[str, ...], bool, tuple[int, ...]]
"""A layer's look, whether its result leaves the set, and its inputs. Those outside come after all places."""


def _stated(layer: Layer) -> tuple[str, ...]:
    if not layer.attrs:
        return "", ""
    return (str(layer.attrs.get("role", "")), str(layer.attrs.get("copies", "")), *traits(layer))


def canonical(
    graph: Graph, keys: Collection[str], stated: Callable[[Layer], tuple[str, ...]] = _stated
) -> tuple[tuple[object, ...], list[str]]:
    """The structure of some layers, and the layers in the order that the structure lists them.

    Equal structures are isomorphic, position by position: the structure is the whole adjacency
    list. Sizes are no part of it, so a block matches itself at another resolution. Besides
    their faces, layers must agree in what is `stated` of them.
    """
    order = sorted(keys, key=graph.position.__getitem__)
    # A block that a diff added whole is one more of its kind. Only marks on a part set it apart.
    partly = len({graph.layers[key].attrs.get("mark") for key in order}) > 1
    inside, numbers = set(order), {key: place for place, key in enumerate(order)}
    rows = tuple(
        (
            (graph.look(key) if partly else graph.faces[key], *stated(graph.layers[key])),
            not (graph.consumers[key] and inside.issuperset(graph.consumers[key])),
            tuple([numbers.setdefault(source, len(numbers)) for source in graph.inputs[key]]),
        )
        for key in order
    )
    structure, places = _sorted(rows)
    return structure, [order[place] for place in places]


@lru_cache(maxsize=512)
def _sorted(rows: tuple[_Row, ...]) -> tuple[tuple[object, ...], tuple[int, ...]]:
    """As `canonical`, of layers that are known by their places. Like blocks have equal rows."""
    # Strings hash differently in each process, so looks are numbered before they are hashed.
    number = {look: index for index, look in enumerate(sorted({row[0] for row in rows}))}
    depth: dict[int, int] = {}
    before: dict[int, int] = {}
    users: dict[int, list[int]] = {}
    for place, (look, _, inputs) in enumerate(rows):
        depth[place] = 1 + max((depth.get(source, 0) for source in inputs), default=0)
        before[place] = hash((number[look], *sorted(before.get(source, 0) for source in inputs)))
        for source in inputs:
            users.setdefault(source, []).append(place)
    after: dict[int, int] = {}
    for place in reversed(before):
        after[place] = hash((before[place], *sorted(after[user] for user in users.get(place, ()))))
    order = sorted(before, key=lambda place: (depth[place], after[place]))

    index = {place: at for at, place in enumerate(order)}
    listed = [
        (look, leaves, *sorted(index[source] for source in inputs if source in index))
        for look, leaves, inputs in (rows[place] for place in order)
    ]
    readers = (sorted(index[user] for user in own) for source, own in users.items() if source not in index)
    return (*listed, *sorted(map(tuple, readers))), tuple(order)
