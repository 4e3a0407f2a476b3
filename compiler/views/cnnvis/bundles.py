"""The edges between two layers' clusters, bundled through a layer of biclusters between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Path, Point, Rect
from ....renderers.theme import Theme
from ...analyses.neurons.biclusters import Bicluster, strongest_biclusters
from ...analyses.neurons.connections import connect
from ...analyses.neurons.groups import sources
from ...data.numerals import short_number
from ...figure.packing import lanes
from ...figure.scales import Scale
from ...operator import StepError
from .marks import sign_color
from .network import ClusteredNetwork, Column
from .options import EdgeOptions

MEASURES = {"gradient": "Gradient", "change": "Relative change"}
DECADES = 4
"""The most that the colours of gradients and changes span."""
_NODE = 3.2

Span = tuple[float, float]


@dataclass(frozen=True)
class Bundle:
    bicluster: Bicluster
    share: float
    """Its strength over that of the strongest edge between the two layers."""
    positive: float
    """The share of positive weights between its neurons."""
    measure: float | None


class Edges:
    def __init__(self, network: ClusteredNetwork, options: EdgeOptions, columns: Sequence[Column]) -> None:
        self.network, self.options, self.theme = network, options, network.theme
        neurons = network.neurons
        if options.color_by == "change" and all(layer.change is None for layer in neurons.layers):
            hint = "give the source an earlier checkpoint as `before`"
            raise StepError(
                "there are no earlier weights to measure a change from", option="color_by", hint=hint
            )
        if options.color_by == "gradient" and not neurons.gradient_samples:
            hint = "leave out the source's `gradients: 0`"
            raise StepError("no gradients were gathered", option="color_by", hint=hint)
        self.total = self.drawn = 0
        """Edges: a positive and a negative one for each pair of clusters that has such weights."""
        self.gaps = [self._bundles(a.shown, b.shown) for a, b in pairwise(columns)]
        measures = [bundle.measure for gap in self.gaps for bundle in gap if bundle.measure]
        top = math.ceil(math.log10(max(measures, default=1)))
        bottom = max(min(math.floor(math.log10(min(measures, default=1))), top - 1), top - DECADES)
        self.scale = Scale(10.0**bottom, 10.0**top, log=True, clamp=True)
        self.skips = _skips(network, [column.shown for column in columns])

    def _bundles(self, first: int, last: int) -> list[Bundle]:
        options = self.options
        left, right = ([cluster.members for cluster in self.network.cards(at)] for at in (first, last))
        measure = options.color_by if options.color_by in MEASURES else None
        found = connect(self.network.neurons, first, last, left, right, measure) if options.bundles else None
        if found is None:
            return []
        positive = np.zeros_like(found.positive) if options.sign == "negative" else found.positive
        negative = np.zeros_like(found.negative) if options.sign == "positive" else found.negative
        strengths = np.concatenate([positive[positive > 0], negative[negative > 0]])
        if not len(strengths):
            return []
        # Means over large clusters all lie close together, so shares of the strongest would tell none apart.
        strongest, spread = strengths.max(), np.ptp(strengths)
        least = strengths.min() + options.min_strength * spread * (1 - 1e-9)
        tolerance, bundles = options.tolerance * (spread or strongest), []
        for each in strongest_biclusters(positive, negative, tolerance, least, options.bundles):
            cells = np.ix_(each.sources, each.targets)
            counts = [float(part[cells].sum()) for part in found.counts]
            value = None if found.measure is None else float(found.measure[cells].mean())
            bundles.append(Bundle(each, each.strength / strongest, counts[0] / sum(counts), value))
        self.total += len(strengths)
        self.drawn += len({(pair, each.bicluster.sign) for each in bundles for pair in each.bicluster.pairs})
        return bundles

    def ramp(self, share: float) -> str:
        # The ramp's first colour is too pale for a line.
        return self.theme.ramp(0.22 + 0.78 * share)

    def paint(self, bundle: Bundle) -> Paint:
        width = edge_width(bundle.share)
        if bundle.measure is None:
            return edge_paint(self.theme, bundle.bicluster.sign, width)
        if not bundle.measure:
            return Paint(stroke=self.theme.faint, width=width)
        return Paint(stroke=self.ramp(self.scale(bundle.measure)), width=width)

    def draw(
        self,
        gap: int,
        layers: tuple[int, int],
        ends: Span,
        spans: Sequence[Sequence[Span]],
        point: Callable[..., Point],
    ) -> list[Item]:
        """`ends` lie along the flow, and `spans` are each side's clusters across it."""
        bundles = self.gaps[gap]
        sides = [(each.bicluster.sources, each.bicluster.targets) for each in bundles]
        wanted = [float(np.mean([np.mean([spans[s][at] for at in own[s]]) for s in (0, 1)])) for own in sides]
        bounds = min(side[0][0] for side in spans), max(side[-1][1] for side in spans)
        lengths = [5.0 + 1.5 * max(map(len, own)) for own in sides]
        squeeze = min(1.0, (bounds[1] - bounds[0]) / (sum(lengths) + 7 * len(lengths) + 1e-9))
        lengths = [length * squeeze for length in lengths]
        places, middle = _apart(wanted, [length + 7 * squeeze for length in lengths], bounds), sum(ends) / 2
        items: list[Item] = []
        for at, bundle in reversed(list(enumerate(bundles))):
            drawn: list[Item] = []
            for side, start in enumerate(ends):
                for order, cluster in enumerate(sides[at][side]):
                    sharing = sorted((places[b], b) for b in range(len(bundles)) if cluster in sides[b][side])
                    low, high = spans[side][cluster]
                    step = min(3.0, (high - low) / (len(sharing) + 1))
                    turn = sharing.index((places[at], at)) - (len(sharing) - 1) / 2
                    port = (low + high) / 2 + turn * step
                    meets = places[at] + (order - (len(sides[at][side]) - 1) / 2) * 1.5 * squeeze
                    end = middle + (side - 0.5) * _NODE
                    bends = (*point((start + end) / 2, port), *point((start + end) / 2, meets))
                    curve = ("M", *point(start, port)), ("C", *bends, *point(end, meets))
                    drawn.append(Path(curve, self.paint(bundle)))
            drawn += node(middle, places[at], lengths[at], bundle.positive, self.theme, point)
            joined = " ".join(f"{layers[side]}-{cluster}" for side in (0, 1) for cluster in sides[at][side])
            items.append(
                Layered(tuple(drawn), role="bundle", tooltip=self._words(bundle), data={"clusters": joined})
            )
        return items

    def _words(self, bundle: Bundle) -> str:
        each = bundle.bicluster
        starts, ends = (", ".join(str(at + 1) for at in side) for side in (each.sources, each.targets))
        words = f"From cluster {starts} to {ends}: mean weight {short_number(each.sign * each.strength)}"
        words += f"; {1 - bundle.positive:.0%} of the weights between them are negative"
        if bundle.measure is not None:
            words += f"; {MEASURES[self.options.color_by].lower()} {short_number(bundle.measure)}"
        return words


def edge_width(share: float) -> float:
    return 0.2 + 1.1 * share * share


def edge_paint(theme: Theme, sign: int, width: float) -> Paint:
    dash = (1.5, 1.2 + width) if theme.textures and sign < 0 else ()
    return Paint(stroke=sign_color(theme, sign), width=width, dash=dash, opacity=0.8)


def node(
    along: float, across: float, length: float, positive: float, theme: Theme, point: Callable[..., Point]
) -> list[Item]:
    """A bicluster, divided as its weights are into positive and negative."""
    side, start = along - _NODE / 2, across - length / 2
    parts = [(0, positive, Paint(sign_color(theme, 1))), (positive, 1, Paint(sign_color(theme, -1)))]
    return [
        Rect(*point(side, start + low * length), *point(_NODE, (high - low) * length), paint)
        for low, high, paint in [*parts, (0, 1, Paint(None, theme.ink, 0.4))]
        if high > low
    ]


def _skips(network: ClusteredNetwork, shown: Sequence[int]) -> list[tuple[int, int, int]]:
    """Paths that pass a column by: where each starts and ends, and its lane."""
    pairs = [
        (shown.index(source), at)
        for at, layer in enumerate(shown)
        for source in sources(network.neurons, layer, set(shown))
        if shown.index(source) < at - 1
    ]
    # All that leave one column share a lane, or a dense block would need dozens.
    reach = {first: max(b for a, b in pairs if a == first) for first, _ in pairs}
    lane_of = dict(zip(sorted(reach), lanes(sorted(reach.items()))))
    return [(first, last, lane_of[first]) for first, last in sorted(pairs)]


def _apart(wanted: Sequence[float], sizes: Sequence[float], bounds: Span) -> list[float]:
    """The nearest centres at which things of these sizes keep their order and do not overlap."""
    from scipy.optimize import isotonic_regression

    if not wanted:
        return []
    order = np.argsort(wanted, kind="stable")
    offsets = np.cumsum(np.array(sizes)[order]) - np.array(sizes)[order] / 2
    starts = np.clip(
        isotonic_regression(np.array(wanted)[order] - offsets).x, bounds[0], bounds[1] - sum(sizes)
    )
    return (starts + offsets)[np.argsort(order)].tolist()
