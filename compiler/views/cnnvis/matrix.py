"""A cluster's activation matrix: its neurons' mean responses to the classes, reordered."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from PIL import Image as Pillow
from PIL import ImageColor

from ....renderers.scene import Image, Item, Paint, Rect
from ....renderers.theme import Theme, mix
from ...analyses.neurons.clusters import Cluster, group_classes
from ...analyses.ordering.modularity import cosines
from ...analyses.ordering.seriation import seriate
from ...data.neurons import Array
from ...figure.bitmaps import data_uri
from ...figure.drawing import Box
from .cards import Content, inside
from .marks import FADE
from .network import ClusteredNetwork

THINNEST_ROW, NARROWEST_CLASS = 1.2, 4.4
CLIPPED = 0.02
"""The share of a layer's responses beyond either end of its colours, or a few would leave the rest pale."""
_PIXELS_PER_POINT, _MARK = 6, 1.6
_LETTERS = ascii_lowercase + ascii_uppercase


class Matrices:
    def __init__(self, network: ClusteredNetwork, layers: Sequence[int], most: int) -> None:
        """All clusters have the same columns, and at most `most` of them."""
        self.network, self.theme = network, network.theme
        neurons = network.neurons
        self.groups = group_classes([neurons.layers[at] for at in layers], max(1, most))
        self.marks: set[str] = set()
        self.is_crowded = False
        """Whether some neurons have had to share a pixel."""
        self._shares = np.zeros((len(neurons.classes), len(self.groups)))
        for at, group in enumerate(self.groups):
            counts = np.array(neurons.counts)[group]
            self._shares[group, at] = counts / counts.sum()
        self._colors = np.array([ImageColor.getrgb(self.color(level / 255)) for level in range(256)], "u1")

    def color(self, share: float) -> str:
        """No response at all is the page's own colour."""
        return mix(self.theme.paper, self.theme.ramp(share), min(1.0, share * 12))

    @property
    def titles(self) -> list[str]:
        names = self.network.neurons.classes
        joined = [", ".join(names[at] for at in group) for group in self.groups]
        return [
            text if len(text) <= 16 or not group[1:] else f"{names[group[0]]} +{len(group) - 1}"
            for text, group in zip(joined, self.groups)
        ]

    def keys(self, width: float) -> list[str]:
        """What stands over the columns: their titles if those fit, and otherwise letters."""
        room = width / len(self.groups) - 0.8
        if all(self.network.fonts.small.width(title) <= room for title in self.titles):
            return self.titles
        return list(_LETTERS[: len(self.groups)])

    def axis(self, box: Box, baseline: float, narrowest: float) -> list[Item]:
        step = box.width / len(self.groups)
        return [
            self.network.fonts.note.text(box.x + (at + 0.5) * step, baseline, key, "middle", room=2 * step)
            for at, key in enumerate(self.keys(narrowest))
        ]

    def ordered(self, index: int, neurons: Array) -> Array:
        return neurons[seriate(cosines(self.network.neurons.layers[index].means[neurons] @ self._shares))]

    def draw(self, index: int, cards: Sequence[tuple[Cluster, Box]]) -> list[Content]:
        """In each card, a row for each of as many representatives as fit."""
        found = []
        for cluster, card in cards:
            box = inside(card, self.theme)
            rows = self.network.ranked(index, cluster)[: max(1, int(box.height / THINNEST_ROW))]
            found.append(Content(self.cells(index, self.ordered(index, rows), box, across=False), len(rows)))
        return found

    def extent(self, index: int) -> tuple[float, float]:
        """The responses at the two ends of a layer's colours."""
        values = self.network.neurons.layers[index].means @ self._shares
        high = np.quantile(values[values != 0], 1 - CLIPPED) if values.any() else 1.0
        return min(0.0, float(np.quantile(values, CLIPPED))), float(high)

    def cells(self, index: int, neurons: Array, box: Box, *, across: bool) -> list[Item]:
        """With `across`, the neurons are the columns."""
        values = self.network.neurons.layers[index].means @ self._shares
        low, high = self.extent(index)
        levels = np.clip((values[neurons] - low) / ((high - low) or 1), 0, 1)
        pixels = self._colors[np.ceil(levels * 255).astype(int)].astype(float)
        faded = ~self.network.in_focus(index)[neurons]
        pixels[faded] += (np.array(ImageColor.getrgb(self.theme.paper)) - pixels[faded]) * FADE
        image = Pillow.fromarray((pixels.swapaxes(0, 1) if across else pixels).astype("u1"))
        # Viewers blur an image that they enlarge.
        size = [max(1, round(side * _PIXELS_PER_POINT)) for side in (box.width, box.height)]
        self.is_crowded |= across and len(neurons) > size[0]
        sharp = image.resize(size, Pillow.Resampling.BOX)  # type: ignore[arg-type]
        items: list[Item] = [Image(box.x, box.y, box.width, box.height, data_uri(sharp))]
        moved = np.isin(neurons, list(self.network.moves.get(index, {})))
        step = (box.width if across else box.height) / len(neurons)
        for kind, flags in (("duplicate", self.network.duplicates(index)[neurons]), ("moved", moved)):
            paint = row_mark(kind, self.theme)
            for at in np.flatnonzero(flags).tolist():
                self.marks.add(kind)
                if across:
                    items.append(Rect(box.x + at * step, box.y + box.height, step, _MARK, paint))
                else:
                    items.append(Rect(box.x + box.width, box.y + at * step, _MARK, step, paint))
        return items


def row_mark(kind: str, theme: Theme) -> Paint:
    return Paint(theme.ink if kind == "duplicate" else theme.series(1 if theme.base == "grey" else 2))
