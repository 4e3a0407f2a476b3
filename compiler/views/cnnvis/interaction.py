"""What the HTML page adds: each card's other facet, with the labels and the legend that it needs."""

from __future__ import annotations

from dataclasses import replace
from importlib.resources import files
from typing import Any

from ....renderers.scene import Interaction, Item
from ...analyses.neurons.clusters import Cluster
from ...figure.drawing import Box, Drawing
from .cards import Content, face, inside
from .features import Features
from .flow import Flow
from .matrix import Matrices

_HINT = "Point at a cluster for its edges, and click it to switch its facet."


def other_faces(flow: Flow, facet: Features | Matrices) -> dict[str, tuple[Item, ...]]:
    network, faces = flow.network, {}
    for at, layer in enumerate(each.shown for each in flow.columns):
        cards, boxes = network.cards(layer), flow.boxes[at]
        if isinstance(facet, Matrices):
            live = [place for place, cluster in enumerate(cards) if not cluster.dead]
            contents = {place: _labelled(flow, facet, layer, cards[place], boxes[place]) for place in live}
        else:
            contents = flow.contents(at, facet)
        for place, content in contents.items():
            faces[f"{layer}-{place}"] = tuple(face(network, layer, cards[place], boxes[place], content))
    return faces


def _labelled(flow: Flow, facet: Matrices, layer: int, cluster: Cluster, box: Box) -> Content:
    """There is no room above the cards for the columns' names, so they stand in each card's foot."""
    size, room = flow.theme.small, inside(box, flow.theme)
    if room.height < size + 3:
        return facet.draw(layer, [(cluster, box)])[0]
    (content,) = facet.draw(layer, [(cluster, replace(box, height=box.height - size))])
    names = facet.axis(room, room.y + room.height - 0.1 * size, flow.matrix_width)
    return replace(content, items=[*content.items, *names])


def interaction(
    flow: Flow, facets: list[Features | Matrices], faces: dict[str, tuple[Item, ...]], legend: Drawing
) -> Interaction:
    """The first of `facets` is drawn. `faces` and `legend` are the other's."""
    page, matrices = flow.network.page, next(each for each in facets if isinstance(each, Matrices))
    names = flow.network.neurons.classes
    data: dict[str, Any] = {
        "switchable": list(faces),
        "matrixFirst": facets[0] is matrices,
        "columns": [[names[at] for at in group] for group in matrices.groups],
        "extents": {str(each.shown): list(matrices.extent(each.shown)) for each in flow.columns},
        "legend": {"x": page.margin, "height": legend.height + page.margin},
    }
    folder = files(__package__)
    script, style = (folder.joinpath(name).read_text("utf-8") for name in ("cnnvis.js", "cnnvis.css"))
    hint = _HINT if faces else "Point at a cluster for its edges."
    return Interaction(script, data, {**faces, "legend": tuple(legend.items)}, style, hint)
