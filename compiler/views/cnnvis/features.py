"""A cluster's learned features: its representatives' top patches, packed and sized by importance."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from PIL import Image as Pillow

from ....renderers.scene import Image, Item, Layered, Paint
from ...analyses.neurons.clusters import Cluster
from ...analyses.ordering.modularity import cosines
from ...data.neurons import Array
from ...data.numerals import short_number
from ...figure.bitmaps import data_uri
from ...figure.drawing import Box
from ...operator import StepError
from .cards import Content, caption_height, inside
from .marks import FADE, badge
from .mosaic import Packing, mosaic
from .network import ClusteredNetwork
from .options import PatchOptions

SMALLEST_PATCH, LARGEST_PATCH, MOST_PATCHES = 11.0, 54.0, 24
SIDES = (2, 3, 4)
"""For each third of a layer's neurons. Squares of few sizes pack with no slivers between them."""
_SEAM, _PIXELS_PER_POINT, _CRISP, _SCALES = 0.9, 3.0, 24, 10

IMPORTANCES = {"max": "greatest response", "mean": "mean response", "contribution": "contribution"}


class Features:
    def __init__(self, network: ClusteredNetwork, options: PatchOptions, option: str) -> None:
        """`option` is the one to blame if there are no patches."""
        self.network, self.options, self.theme = network, options, network.theme
        self.marks: set[str] = set()
        """The badges that have been drawn."""
        self._pictures = {picture.sample: picture for picture in network.neurons.pictures}
        if not network.neurons.layers[0].field:
            hint = "the matrix of responses works for any samples"
            raise StepError("the samples are not images, so there are no patches", option=option, hint=hint)
        if options.importance == "contribution" and not network.neurons.gradient_samples:
            hint = "leave out the source's `gradients: 0`"
            raise StepError(
                "contributions need gradients, and none were gathered", option="importance", hint=hint
            )

    def importance(self, index: int) -> Array:
        layer, counts = self.network.neurons.layers[index], self.network.neurons.counts
        if self.options.importance == "contribution" and layer.contribution is not None:
            return layer.contribution
        return layer.peak if self.options.importance == "max" else np.average(layer.means, 1, counts)

    def sides(self, index: int) -> Array:
        """By the third of the layer's live neurons that each is in. Equals have one size."""
        importance = self.importance(index)
        ordered = np.sort(importance[~self.network.neurons.layers[index].dead])
        ranks = (ordered.searchsorted(importance) + ordered.searchsorted(importance, "right")) / 2
        thirds = (len(SIDES) * ranks / max(len(ordered), 1)).astype(int)
        return np.array(SIDES)[thirds.clip(max=len(SIDES) - 1)]

    def draw(self, index: int, cards: Sequence[tuple[Cluster, Box]]) -> list[Content]:
        """All of a layer's cards, since one size must mean the same in each."""
        if not cards:
            return []
        network, sides = self.network, self.sides(index)
        # A class alone in a low card has its patch beside its name.
        is_beside = all(
            len(cluster) == 1 and box.height < caption_height(self.theme) + 20 and box.width > 2 * box.height
            for cluster, box in cards
        )
        boxes = [
            Box(box.x + 1, box.y + 1, box.height - 2, box.height - 2)
            if is_beside
            else inside(box, self.theme)
            for _, box in cards
        ]
        by = self.importance(index) if self.options.representatives == "important" else None
        first = network.neurons.layers[index].patches.sample[:, 0]
        ranked = [
            np.array(
                [n for n in network.ranked(index, each, by) if first[n] in self._pictures][:MOST_PATCHES], int
            )
            for each, _ in cards
        ]
        scale, packings = self._packed(index, sides, ranked, boxes)
        found = []
        for neurons, packing, box in zip(ranked, packings, boxes):
            left = box.x + (box.width - packing.width * scale + _SEAM) / 2
            top = box.y + (box.height - packing.height * scale + _SEAM) / 2
            items: list[Item] = []
            shown: set[tuple[int, ...]] = set()
            for at, x, y in sorted(packing.corners):
                neuron, side = int(neurons[at]), max(float(sides[neurons[at]]) * scale - _SEAM, 0.1)
                place = Box(left + x * scale, top + y * scale, side, side)
                items.append(self.patch(index, neuron, self._rank(index, neuron, shown), place))
            found.append(Content(items, len(items), box.width if is_beside else 0))
        return found

    def _packed(
        self, index: int, sides: Array, ranked: Sequence[Array], boxes: Sequence[Box]
    ) -> tuple[float, list[Packing]]:
        """Of the scales at which patches stay legible, the one that fills the boxes best."""
        means, filled = (
            self.network.neurons.layers[index].means,
            [at for at, own in enumerate(ranked) if len(own)],
        )

        @cache
        def packed(card: int, count: int) -> tuple[Packing, float]:
            neurons, box = ranked[card][:count], boxes[card]
            return mosaic(sides[neurons].tolist(), cosines(means[neurons]), box.width, box.height)

        def fitting(card: int, scale: float) -> int:
            areas, room = (
                np.cumsum((sides[ranked[card]] * scale) ** 2),
                boxes[card].width * boxes[card].height,
            )
            counts = range(int(areas.searchsorted(room * (1 + 1e-9), "right")), 1, -1)
            return next((count for count in counts if packed(card, count)[1] >= scale * (1 - 1e-9)), 1)

        def worth(counts: list[int]) -> tuple[float, float, list[int]]:
            scale = min(largest, *(packed(card, count)[1] for card, count in zip(filled, counts)))
            used = sum(
                (sides[ranked[card][:count]] ** 2).sum() * count**0.5 for card, count in zip(filled, counts)
            )
            return used * scale**1.5, scale, counts

        packings = [Packing(0, 0, ())] * len(boxes)
        if not filled:
            return 1.0, packings
        largest = min(LARGEST_PATCH / SIDES[-1], *(packed(card, 1)[1] for card in filled))
        # A large box is better spent on larger patches than on many more.
        usual = float(np.median([math.sqrt(box.width * box.height) for box in boxes]))
        least = min(max(SMALLEST_PATCH, usual / 5) / SIDES[0], largest)
        _, scale, counts = max(
            worth([fitting(card, each) for card in filled]) for each in np.geomspace(least, largest, _SCALES)
        )
        for card, count in zip(filled, counts):
            packings[card] = packed(card, count)[0]
        return scale, packings

    def ranks(self, index: int, neuron: int) -> list[int]:
        """Those of a neuron's top patches whose pixels were kept."""
        keys = self._keys(index, neuron)
        return [
            at for at, key in enumerate(keys) if self._holds(*key) or (not at and key[0] in self._pictures)
        ]

    def _keys(self, index: int, neuron: int) -> list[tuple[int, ...]]:
        patches = self.network.neurons.layers[index].patches
        return [(int(at), *box.tolist()) for at, box in zip(patches.sample[neuron], patches.box[neuron])]

    def _rank(self, index: int, neuron: int, shown: set[tuple[int, ...]]) -> int:
        """Neurons of one cluster often share their best patch, and the image's edge cuts many short."""
        keys = self._keys(index, neuron)
        rank = min(
            self.ranks(index, neuron), key=lambda at: (keys[at] in shown, not _is_square(*keys[at][1:]))
        )
        shown.add(keys[rank])
        return rank

    def patch(self, index: int, neuron: int, rank: int, place: Box) -> Item:
        network, patches = self.network, self.network.neurons.layers[index].patches
        keys = self._keys(index, neuron)
        uri = self._patch(keys[rank][0], keys[rank][1:], place.width)
        items: list[Item] = [Image(place.x, place.y, place.width, place.height, uri)]
        items.append(place.rect(Paint(None, self.theme.muted, 0.25)))
        value, kind = short_number(float(patches.value[neuron, rank])), patches.label[neuron, rank]
        words = f"{network.names[index]}, neuron {neuron}: {value} on sample {keys[rank][0]}"
        words += f" ({network.neurons.classes[kind]})"
        if not network.in_focus(index)[neuron]:
            items.append(place.rect(Paint(self.theme.paper, opacity=FADE)))
        if network.duplicates(index)[neuron]:
            items += badge(place.x + place.width - 2.8, place.y + 2.8, "duplicate", self.theme)
            self.marks.add("duplicate")
            words += f"; repeats neuron {network.neurons.layers[index].twin[neuron]}"
        if neuron in network.moves.get(index, {}):
            items += badge(place.x + 2.8, place.y + 2.8, "moved", self.theme)
            self.marks.add("moved")
        return Layered(tuple(items), role="neuron", tooltip=words, data={"neuron": str(neuron)})

    def _holds(self, sample: int, *box: int) -> bool:
        if sample not in self._pictures:
            return False
        left, top, right, bottom = self._pictures[sample].box
        return left <= box[0] < box[2] <= right and top <= box[1] < box[3] <= bottom

    def _patch(self, sample: int, box: tuple[int, ...], side: float) -> str:
        """Square, with grey where the image's edge cuts the field short."""
        picture = self._pictures[sample]
        data = picture.data
        image: Any = (
            Pillow.fromarray(data)
            if data.ndim > 1
            else Pillow.open(io.BytesIO(data.tobytes()), formats=["JPEG"])
        )
        left, top, right, bottom = picture.box
        across, down = image.width / (right - left), image.height / (bottom - top)
        ends = np.subtract(box, (left, top, left, top)) * (across, down, across, down)
        region = np.clip(ends, 0, image.size * 2).tolist()
        width, height = max(box[2] - box[0], 1), max(box[3] - box[1], 1)
        longest, pixels = max(width, height), round(side * _PIXELS_PER_POINT)
        is_crisp = longest <= _CRISP
        zoom = math.ceil(pixels / longest) if is_crisp else min(pixels / longest, across)
        how = Pillow.Resampling.NEAREST if is_crisp else Pillow.Resampling.LANCZOS
        patch = image.resize([max(1, round(each * zoom)) for each in (width, height)], how, region)
        square = Pillow.new("RGB", (max(patch.size),) * 2, self.theme.faint)
        square.paste(patch, ((square.width - patch.width) // 2, (square.height - patch.height) // 2))
        return data_uri(
            square.convert("L") if self.theme.base == "grey" else square, "PNG" if is_crisp else "JPEG"
        )


def _is_square(left: int, top: int, right: int, bottom: int) -> bool:
    return min(right - left, bottom - top) >= 0.85 * max(right - left, bottom - top)
