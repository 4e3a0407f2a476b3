"""The parts of CNNVis as views of their own, at a size that shows more."""

from __future__ import annotations

from ....renderers.scene import Item, Scene
from ...analyses.neurons.findings import findings
from ...data.neurons import Neurons
from ...data.numerals import counted
from ...figure.drawing import Box, Drawing, column
from ...figure.text import ASCENT
from ...operator import Context
from .cards import Content, caption_height, card, inside
from .facts import described
from .features import Features
from .flow import Flow
from .legend import draw_findings, draw_legend
from .lines import SHARES, SIZES, LineCharts
from .marks import GAP
from .matrix import Matrices
from .network import ClusteredNetwork
from .neurons import neuron_rows
from .options import LayersOptions, MatrixOptions, PatchesOptions
from .remarks import remarks


def cnnvis_patches(ctx: Context, options: PatchesOptions, neurons: Neurons) -> Scene:
    """The features that some layers have learned: the top patches of each cluster's representatives."""
    network = ClusteredNetwork(ctx, options, neurons)
    layers = network.find(options.layers, "layers") or [network.last_convolution()]
    page, columns, features = network.page, network.alone(layers), Features(network, options, "layers")
    if options.neurons:
        for name in ("importance", "representatives", "method", "clusters", "normalize"):
            if getattr(options, name) != PatchesOptions.model_fields[name].default:
                ctx.warn(f"`{name}` is for clusters, and has no effect with `neurons`", option=name)
        chosen = None if options.neurons == "all" else options.neurons
        rows = [neuron_rows(features, layer, chosen) for layer in layers]
        said = ["Each neuron’s top patches, the strongest first, with the sample’s class and the response."]
        body = column([*rows, draw_legend(network, (), features, said)], GAP)
        return page.scene(body, hint="name fewer `neurons`", **described(network, columns))
    said = remarks(network, columns, features)
    # A line is kept for the marks that drawing may add to the legend.
    room = page.room_beside([draw_legend(network, layers, features, said)], GAP) - page.theme.small - 3
    cards = Flow(network, columns, None, right=False).draw(features, room)
    body = column([cards, draw_legend(network, layers, features, said)], GAP)
    return page.scene(body, hint="name fewer `layers`", **described(network, columns))


def cnnvis_matrix(ctx: Context, options: MatrixOptions, neurons: Neurons) -> Scene:
    """The mean response of every neuron of some layers to each class, by cluster and reordered."""
    network = ClusteredNetwork(ctx, options, neurons)
    layers = network.find(options.layers, "layers") or [network.last_convolution()]
    matrices = Matrices(network, layers, options.class_groups)
    row = network.theme.small + (3 if len(layers) * len(matrices.groups) <= 24 else 1.2)
    drawn = column([_layer_matrix(matrices, layer, row) for layer in layers], 6)
    legend = draw_legend(
        network, layers, matrices, remarks(network, network.alone(layers), matrices, across=True)
    )
    body, hint = column([drawn, legend], GAP), "ask for fewer `layers` or `class_groups`"
    return network.page.scene(body, hint=hint, **described(network, network.alone(layers)))


def _layer_matrix(matrices: Matrices, layer: int, row: float) -> Drawing:
    """The clusters' cards side by side, with a row of this height for each class."""
    network, theme, fonts = matrices.network, matrices.theme, matrices.network.fonts
    page, size, clusters = network.page, len(network.neurons.layers[layer]), network.clusters(layer)
    x = gutter = min(max(map(fonts.small.width, matrices.titles)), 0.25 * page.width) + 3
    heading = f"{network.names[layer]}: {counted(size, 'neuron')}"
    items: list[Item] = [fonts.heading.text(x, ASCENT * theme.font_size, heading, room=page.inner - x)]
    top, height = theme.font_size + 2, len(matrices.groups) * row + caption_height(theme) + 2.5
    between = min(2, (page.inner - gutter) / len(clusters) / 4)
    room = page.inner - gutter - between * (len(clusters) - 1)
    least = min(8 * theme.small, 0.8 * room / len(clusters))
    for place, cluster in enumerate(clusters):
        box, cells = Box(x, top, least + (room - least * len(clusters)) * len(cluster) / size, height), None
        if not cluster.dead:
            order = matrices.ordered(layer, cluster.members)
            cells = Content(matrices.cells(layer, order, inside(box, theme), across=True), len(order))
        items.append(card(network, layer, place, cluster, box, cells))
        x += box.width + between
    for at, title in enumerate(matrices.titles):
        y = inside(box, theme).y + (at + 0.5) * row
        items.append(fonts.small.label(gutter - 3, y, title, "end", room=gutter - 3))
    return Drawing(items, page.inner, top + height)


def cnnvis_layers(ctx: Context, options: LayersOptions, neurons: Neurons) -> Scene:
    """Each layer's purity, dead and duplicate neurons, negative weights, gradient and change."""
    network = ClusteredNetwork(ctx, options, neurons)
    page, columns = network.page, network.alone(network.main)
    gathered = [each for each in SIZES if any(getattr(layer, each) is not None for layer in neurons.layers)]
    lines = LineCharts(network, columns, options.measures or [*SHARES, *gathered])
    found = findings(neurons, network.names, options.duplicate)
    head, axis = draw_findings(page, found), lines.axis(may_turn=True)
    legend = draw_legend(network, remarks=remarks(network, columns, measures=list(lines.values)))
    spare = page.room_beside([head, legend], GAP) - lines.draw(0, axis).height
    charts = lines.draw(min(max(spare / len(lines.charts), 24.0), 64.0), axis)
    words = described(network, columns, found, measures=lines.values)
    return page.scene(column([head, charts, legend], GAP), hint="name fewer `measures`", **words)
