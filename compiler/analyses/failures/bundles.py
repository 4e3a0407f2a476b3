"""A layer's own series: a line for each of its weights or outputs, or for an expression of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ....grammar.diagnostics import suggest
from ...data.run import Array, RunLayer, Series
from ...data.table import Table
from ...operator import Context, OptionPath, StepError
from ..table.expression import Rows
from ..training.pooling import aligned
from .moment import OUTLINE, Moment, fed

MAX_CELLS = 2_000_000
"""Lines times steps, for an expression."""

MEASURED_WHOLE = 4096
"""Of a layer with more weights, even a window's extremes and means are those of a sample."""

_SPACE = {0: (), 1: ("position",), 2: ("height", "width"), 3: ("depth", "height", "width")}


@dataclass(frozen=True, eq=False)
class Bundle:
    steps: Array
    values: Array
    """By step and line."""
    dimensions: tuple[str, ...]
    places: Array
    """By line and dimension. A "source" is 0 for the data, and counts the models that fed the layer."""
    note: str = ""
    """What a line holds, where that is not the plain value."""
    part: str = ""
    """Which of the layer's values the lines are, where they are not all."""
    whole: Series | None = None
    """Rows of `OUTLINE` over all the layer's values, where the lines are a sample of them."""

    def place(self, dimension: str) -> Array:
        known = dimension in self.dimensions
        return self.places[:, self.dimensions.index(dimension)] if known else np.zeros(len(self.places), int)

    def name(self, line: int) -> str:
        pairs = zip(self.dimensions, self.places[line].tolist())
        return ", ".join(f"{dimension} {index}" for dimension, index in pairs if dimension != "source")


def bundles(moment: Moment, layer: RunLayer) -> dict[str, Bundle]:
    """What there is of a layer, by the name that expressions call it."""
    found = _of_window(moment, layer) if moment.incident else _of_dumps(moment, layer)
    first, last = moment.span
    cut = {name: (each.steps >= first) & (each.steps <= last) for name, each in found.items()}
    return {
        name: replace(each, steps=each.steps[cut[name]], values=each.values[cut[name]].astype(float))
        for name, each in found.items()
        if cut[name].any()
    }


def derived(ctx: Context, known: dict[str, Bundle], text: str, option: OptionPath) -> Bundle:
    if text in known:
        return known[text]
    used = {name: each for name, each in known.items() if name in re.findall(r"\w+", text)}
    if not used:
        hint = suggest(text, known, "series")
        raise StepError(f"'{text}' names nothing that was recorded of this layer", option=option, hint=hint)
    first = next(iter(used.values()))
    if any(not np.array_equal(each.places, first.places) for each in used.values()):
        message = f"{' and '.join(used)} have different dimensions, so they cannot be combined"
        raise StepError(message, option=option, hint="give them as two series, in a list")
    steps = reduce(np.intersect1d, [each.steps for each in used.values()])
    lines = len(first.places)
    if len(steps) * lines > MAX_CELLS:
        message = f"'{text}' has {len(steps) * lines:,} values, and an expression takes {MAX_CELLS:,}"
        raise StepError(message, option=option, hint="give a smaller `reach`")
    columns = {name: each.values[each.steps.searchsorted(steps)].ravel() for name, each in used.items()}
    columns |= {name: np.tile(first.place(name), len(steps)) for name in first.dimensions}
    table = Table({name: each.tolist() for name, each in (columns | {"step": steps.repeat(lines)}).items()})
    cells = np.array(Rows(ctx, table, ["step"]).numbers(text, option), float)
    notes = [
        f"{name}: {each.note}" if len(used) > 1 else each.note for name, each in used.items() if each.note
    ]
    return replace(
        first, steps=steps, values=cells.reshape(len(steps), lines), note=", ".join(notes), whole=None
    )


def aggregated(bundle: Bundle, over: Sequence[str], summary: str) -> Bundle:
    """One line for each place in the dimensions that are left."""
    left = [at for at, name in enumerate(bundle.dimensions) if name not in over]
    if len(left) == len(bundle.dimensions):
        return bundle
    gone = " and ".join(name for name in bundle.dimensions if name in over)
    note = "; ".join(filter(None, [bundle.note, f"{summary} over {gone}"]))
    if not left and bundle.whole:
        exact = bundle.whole.values[bundle.whole.steps.searchsorted(bundle.steps), OUTLINE.index(summary)]
        return Bundle(bundle.steps, exact[:, None].astype(float), (), np.zeros((1, 0), int), note)
    keys = np.column_stack([np.zeros(len(bundle.places), int), bundle.places[:, left]])
    places, groups = np.unique(keys, axis=0, return_inverse=True)
    order = np.argsort(groups.ravel(), kind="stable")
    values, starts = bundle.values[:, order], groups.ravel()[order].searchsorted(np.arange(len(places)))
    with np.errstate(all="ignore"):
        if summary in ("min", "max"):
            found = (np.fmin if summary == "min" else np.fmax).reduceat(values, starts, axis=1)
        else:
            known = ~np.isnan(values)
            sums = np.add.reduceat(
                np.where(known, values, 0) ** (2 if summary == "rms" else 1), starts, axis=1
            )
            found = sums / np.add.reduceat(known, starts, axis=1, dtype=int)
            found = np.sqrt(found) if summary == "rms" else found
    dimensions = tuple(bundle.dimensions[at] for at in left)
    return Bundle(bundle.steps, found, dimensions, places[:, 1:], note, bundle.part)


def _of_window(moment: Moment, layer: RunLayer) -> dict[str, Bundle]:
    assert moment.incident
    found = {}
    sources = ["", *moment.sources.get(layer.model, ())]
    outputs = {n: moment.of("values.activation").get(fed(layer.name, each)) for n, each in enumerate(sources)}
    if parts := {number: each for number, each in outputs.items() if each}:
        steps, values = aligned(list(parts.values()))
        places = np.vstack([np.insert(_places(v.shape[1:]), 0, n, axis=1) for n, v in zip(parts, values)])
        places[:, 2] *= (stride := moment.incident.facts["strides"].get(layer.name, 1))
        space = _SPACE[values[0].ndim - 3]
        names = ("source", "sample", "unit" if layer.kind == "dense" else "channel", *space)
        flat = np.hstack([each.reshape(len(steps), -1) for each in values])
        note = "" if space else _averaging(moment, layer, fed(layer.name, sources[min(parts)]), stride)
        part = f"1 {names[2]} in {stride:,}" if stride > 1 else ""
        found["activation"] = Bundle(steps, flat, names, places, note, part)
    for kind in ("weight", "gradient", "change"):
        if (each := moment.of(f"values.{kind}").get(layer.name)) and layer.name in moment.of("values.place"):
            places = moment.of("values.place")[layer.name].values[0]
            names = _weight_dimensions(places.shape[1])
            names = (names[1], names[0], *names[2:]) if layer.kind == "deconv" else names
            part = (
                f"a sample of {len(places):,} of {layer.size:,} weights" if len(places) < layer.size else ""
            )
            whole = (
                moment.of(f"window.{kind}").get(layer.name) if part and layer.size <= MEASURED_WHOLE else None
            )
            found[kind] = Bundle(each.steps, each.values, names, places, "", part, whole)
    return found


def _averaging(moment: Moment, layer: RunLayer, name: str, stride: int) -> str:
    """What to say of outputs that were kept with no positions, which a dense layer may never have had."""
    if layer.kind in ("conv", "deconv"):
        return "mean over positions"
    if stride > 1:
        return "mean over any positions"
    kept, whole = moment.of("values.activation")[name], moment.of("window.activation")[name]
    size = np.sqrt(np.mean(kept.values[0].astype(float) ** 2))
    # Averaging lowers the root mean square, and by more than the series' rounding does.
    return "mean over positions" if size < 0.99 * whole.values[0, OUTLINE.index("rms")] else ""


def _of_dumps(moment: Moment, layer: RunLayer) -> dict[str, Bundle]:
    """The chosen `neurons` if there are any, and otherwise every filter."""
    run, found = moment.run, {}
    own = {kind: run.of(f"neuron.{kind}").get(layer.name) for kind in ("activation", "weight", "gradient")}
    if weight := own["weight"]:
        own["change"] = Series(weight.steps[1:], np.diff(weight.values, axis=0))
    for kind, each in own.items():
        if each and each.values.shape[1] == len(layer.neurons):
            places = _places(each.values.shape[1:])
            places[:, 0] = np.array(layer.neurons)[places[:, 0]]
            names = _weight_dimensions(places.shape[1])
            note = {"activation": "mean of the batch", "change": "since the last dump"}.get(kind, "")
            some = layer.shape and len(layer.neurons) < layer.shape[0]
            part = f"{len(layer.neurons):,} of {layer.shape[0]:,} filters" if some else ""
            found[kind] = Bundle(each.steps, each.values.reshape(len(each), -1), names, places, note, part)
    notes = {"gradient": "norm", "change": "|Δw|/|w| since the last dump", "angle": "since the last dump"}
    for kind, note in notes.items():
        if kind not in found and (each := run.of(f"filter.{kind}").get(layer.name)):
            found[kind] = Bundle(each.steps, each.values, ("filter",), _places(each.values.shape[1:]), note)
    return found


def _places(shape: tuple[int, ...]) -> Array:
    return np.indices(shape).reshape(len(shape), -1).T.copy()


def _weight_dimensions(count: int) -> tuple[str, ...]:
    space = _SPACE.get(max(count - 2, 0), tuple(f"axis{at}" for at in range(2, count)))
    return ("filter", "input", *space)[:count]
