"""CNNVis: layers as clusters of neurons, bundled edges between them, and a chart of every layer."""

from __future__ import annotations

from collections.abc import Sequence

from ....renderers.scene import Scene
from ...analyses.neurons.findings import MANY_DEAD, findings
from ...data.neurons import Neurons
from ...data.numerals import counted
from ...figure.drawing import Drawing, column
from ...operator import Context, StepError
from .bundles import Edges
from .facts import described
from .features import Features
from .flow import Flow, columns_across
from .interaction import interaction, other_faces
from .legend import draw_findings, draw_legend, facet_legend
from .lines import LineCharts, value_of
from .marks import GAP
from .matrix import Matrices
from .network import ClusteredNetwork, Column
from .options import CnnvisOptions, EdgeOptions, EdgesOptions
from .remarks import remarks

MAX_COLUMNS = 64
_PLOT, _TELLING = 26.0, 0.05


def cnnvis(ctx: Context, options: CnnvisOptions, neurons: Neurons) -> Scene:
    """What a trained network's neurons have learned, layer by layer, and how they are connected."""
    network = ClusteredNetwork(ctx, options, neurons)
    columns = network.columns(options, max(columns_across(network), 7))
    measures = _telling(network, columns, options.color_by) if options.measures is None else options.measures
    found = findings(neurons, network.names, options.duplicate)
    return _figure(network, options, columns, measures, found)


def cnnvis_edges(ctx: Context, options: EdgesOptions, neurons: Neurons) -> Scene:
    """The bundled edges between the clusters of a few layers."""
    network = ClusteredNetwork(ctx, options, neurons)
    layers = network.find(options.layers, "layers") or network.main[-1:]
    if len(layers) == 1:
        before, after = (
            [at for at in network.main if at < layers[0]],
            [at for at in network.main if at > layers[0]],
        )
        layers = before[-1:] + layers if before else layers + after[:1]
    return _figure(network, options, network.alone(layers), [], [])


def _telling(network: ClusteredNetwork, columns: Sequence[Column], color_by: str) -> list[str]:
    """The measures that the chart shows by default."""
    layers, measures = [at for each in columns for at in each.layers], ["purity"]
    for measure in ("dead", "duplicates"):
        if any((value_of(network, measure, at) or 0) >= _TELLING for at in layers):
            measures.append(measure)
    return [*measures, "negative"] if color_by == "weight" else [*measures, "negative", color_by]


def _figure(
    network: ClusteredNetwork,
    options: EdgeOptions,
    columns: Sequence[Column],
    measures: Sequence[str],
    found: Sequence[str],
) -> Scene:
    if len(columns) > MAX_COLUMNS:
        message = f"this would show {len(columns)} layers, and the most is {MAX_COLUMNS} (MAX_COLUMNS)"
        raise StepError(message, hint="group them, expand fewer groups, or name some as `layers`")
    fits, page = len(columns) <= columns_across(network), network.page
    if options.direction == "right" and not fits:
        message = f"{counted(len(columns), 'layer')} do not fit side by side; {columns_across(network)} do"
        raise StepError(message, option="direction", hint="give a larger `width`, or `direction: down`")
    edges, shown = Edges(network, options, columns), [each.shown for each in columns]
    flow = Flow(network, columns, edges, fits and options.direction != "down")
    lines = LineCharts(network, columns, measures)
    if flow.right:
        lines.borders[1:-1] = [
            at * flow.pitch - (flow.pitch - flow.thickness) / 2 for at in range(1, len(columns))
        ]
    head, chart = (
        draw_findings(page, found),
        lines.draw(_PLOT, Drawing() if flow.right else lines.axis(may_turn=False)),
    )
    facet, *others = _facets(network, options, flow, shown)
    said = remarks(network, columns, facet, edges, measures)
    keys = facet.keys(flow.matrix_width) if isinstance(facet, Matrices) else ()
    first = draw_legend(network, shown, facet, said, edges, keys)
    cards = flow.draw(facet, page.room_beside([head, chart, first], GAP))
    # The marks that were drawn may have added a line to the legend.
    legend = draw_legend(network, shown, facet, said, edges, keys)
    if legend.height > first.height:
        cards = flow.draw(facet, page.room_beside([head, chart, legend], GAP))
    faces, other_legend = {}, Drawing()
    for other in others:
        faces = other_faces(flow, other)
        more = [each for each in remarks(network, columns, other, edges, measures) if each not in said]
        other_legend = facet_legend(network, shown, other, more, flow.matrix_width)
    return page.scene(
        column([head, cards, chart, legend], GAP),
        interaction=interaction(flow, [facet, *others], faces, other_legend),
        hint="name fewer `layers`, or leave out the chart" if chart else "name fewer `layers`",
        **described(network, columns, found, edges={"drawn": edges.drawn, "all": edges.total}),
    )


def _facets(
    network: ClusteredNetwork, options: EdgeOptions, flow: Flow, shown: Sequence[int]
) -> list[Features | Matrices]:
    """The one that is drawn, and then the one that the HTML page can switch to."""
    layers = network.neurons.layers
    if options.facet != "features" and not layers[0].field:
        return [flow.matrices()]
    both: list[Features | Matrices] = [Features(network, options, "facet"), flow.matrices()]
    is_dying = any(layers[at].dead.mean() >= MANY_DEAD for at in shown)
    return both[::-1] if options.facet == "matrix" or (options.facet == "auto" and is_dying) else both
