"""Single neurons, each with all of its top patches."""

from __future__ import annotations

from collections.abc import Sequence

from ....renderers.scene import Item, Layered
from ...data.numerals import short_number
from ...figure.drawing import Box, Drawing, column, flow
from ...operator import StepError
from .features import Features

MOST_NEURONS = 256
_SIDE, _SEAM = 4.6, 1.0
"""Of a patch in text sizes, and between two in points."""


def neuron_rows(features: Features, index: int, chosen: Sequence[int] | None) -> Drawing:
    """With none `chosen`, it draws all."""
    network = features.network
    name, size, page = network.names[index], len(network.neurons.layers[index]), network.page
    for at, neuron in enumerate(chosen or ()):
        if neuron >= size:
            raise StepError(f"the neurons of {name} are 0 to {size - 1}", option=("neurons", at))
    neurons = list(dict.fromkeys(chosen or range(size)))
    if len(neurons) > MOST_NEURONS:
        message = f"this would show {len(neurons):,} neurons of {name}, and the most is {MOST_NEURONS}"
        raise StepError(message, option="neurons", hint="list some by their numbers")
    rows = flow([_neuron(features, index, each) for each in neurons], page.inner, 9, 4)
    return column([network.fonts.heading.paragraph(name, page.inner), rows], 1)


def _neuron(features: Features, index: int, neuron: int) -> Drawing:
    network, fonts = features.network, features.network.fonts
    layer, ranks = network.neurons.layers[index], features.ranks(index, neuron)
    patches, count = layer.patches, layer.patches.sample.shape[1]
    pitch = min(_SIDE * fonts.small.size + _SEAM, network.page.inner / count)
    side, line, width = pitch - _SEAM, fonts.small.line, count * pitch - _SEAM
    heading = fonts.small.but(bold=True).label(0, line / 2, f"Neuron {neuron}", room=width)
    items: list[Item] = [heading]
    if not ranks:
        items.append(fonts.note.label(0, line + side / 2, "dead" if layer.dead[neuron] else "no preference"))
    elif len(ranks) < (found := int((patches.sample[neuron] >= 0).sum())):
        room = width - fonts.small.but(bold=True).width(heading.text) - 3
        items.append(fonts.note.label(width, line / 2, f"{len(ranks)} of {found} kept", "end", room=room))
    for at, rank in enumerate(ranks):
        box = Box(at * pitch, line + 0.5, side, side)
        items.append(features.patch(index, neuron, rank, box))
        words = (
            network.class_name(patches.label[neuron, rank]),
            short_number(float(patches.value[neuron, rank])),
        )
        for row, (font, text) in enumerate(zip((fonts.small, fonts.note), words)):
            items.append(
                font.label(box.x + side / 2, box.bottom + (row + 0.6) * line, text, "middle", room=side)
            )
    return Drawing([Layered(tuple(items), role="top-patches")], width, side + 3.2 * line)
