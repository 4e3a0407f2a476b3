"""The `chart` view: an author's own Vega-Lite over any table."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from pydantic import Field

from ....grammar.diagnostics import did_you_mean
from ....renderers.chart import Chart, Spec
from ...data.table import Tabular
from ...figure.page import Page
from ...operator import Context, Options, StepError
from ...operator.style import PAGE_WIDTH, FigureOptions
from .channels import DISCRETE, FACETS, Channels, spelt_out
from .data import Fields
from .description import describe
from .fitting import fitted
from .interaction import interactive
from .references import References, refuse_outside
from .schema import KeyPath, check

WIDTH = 4.5 * 72
SHAPE = 0.62
"""A plot's height over its width."""
MAX_FACETS = 100


class Layer(Options):
    mark: str | dict[str, Any] | None = Field(
        None,
        description="A Vega-Lite mark, such as `line` or `{type: line, point: true}`. By default `point`.",
    )
    encoding: dict[str, Any] = Field(
        {}, description="Vega-Lite's channels. A column's name stands for `{field: name}`, with its type."
    )
    transform: list[dict[str, Any]] = Field([], description="Vega-Lite's transforms, such as `fold`.")
    params: list[dict[str, Any]] = Field([], description="Vega-Lite's selections, for the HTML file.")


class ChartOptions(Layer, FigureOptions):
    positional = ("mark", "encoding")

    layer: list[Layer] = Field([], description="In place of `mark`: several, drawn over each other.")
    names: dict[str, str] = Field(
        {}, description="What legends, axes and headers call a column, or a value of one."
    )


def chart(ctx: Context, options: ChartOptions, data: Tabular) -> Chart:
    """Your own Vega-Lite mark and encoding over a table, in the figure's theme and at its exact width."""
    table = data.table()
    if options.layer and options.mark:
        raise StepError("give either `mark` or `layer`", option="mark", hint="make this mark the first layer")
    if not options.encoding and not any(layer.encoding for layer in options.layer):
        example = ", ".join(f"{axis}: {name}" for axis, name in zip("xy", table.columns))
        raise StepError("a chart needs an `encoding`", hint=f"such as encoding: {{{example}}}")
    _check(options, ())
    for index, layer in enumerate(options.layer):
        _check(layer, ("layer", index))
    page, fields = Page(ctx, options), Fields(table)
    marks = [_mark(layer)["type"] for layer in options.layer or [options]]
    channels = Channels(References(fields), page.theme, marks, options.names)
    transform = channels.references.transforms(options.transform, ("transform",))
    encodings = [spelt_out(layer.encoding) for layer in (options, *options.layer)]
    across, down = _grid(channels, encodings[0], page.width)
    width, height = _size(options, channels, encodings, across, down)
    channels.plot = {"x": width / across, "y": height / down}
    body = _body(options, channels)
    for name in options.names:
        if name not in channels.renamed:
            hint = did_you_mean(name, channels.shown)
            ctx.warn(f"the chart shows no column or value '{name}'", option=("names", name), hint=hint)
    facets = {name: body["encoding"].pop(name) for name in FACETS if name in body["encoding"]}
    head = {"data": fields.data(), **({"transform": transform} if transform else {})}

    def build(plots_width: float, plots_height: float) -> Spec:
        plot = {**body, "width": int(plots_width / across), "height": int(plots_height / down)}
        if "facet" in facets:
            wrapped = {key: value for key, value in facets["facet"].items() if key != "columns"}
            return {**head, "facet": wrapped, "columns": across, "spec": plot}
        return {**head, "facet": facets, "spec": plot} if facets else {**head, **plot}

    notes = [f"Not drawn: {'; '.join(findings)}."] if (findings := fields.findings()) else []
    if not len(table):
        notes = ["The table has no rows."]
    for note in notes:
        ctx.warn(note[0].lower() + note[1:-1])
    title, description = describe(channels, encodings)
    result = fitted(
        page,
        build,
        (width, height),
        title=title,
        description=" ".join([description, *notes]),
        notes=notes,
        facts={"rows": len(table), "columns": list(fields.fields), "not_drawn": findings},
    )
    if any(layer.params for layer in (options, *options.layer)):
        return result
    return replace(result, spec=interactive(dict(result.spec)))


def _mark(layer: Layer) -> Spec:
    return dict(layer.mark) if isinstance(layer.mark, dict) else {"type": layer.mark or "point"}


def _check(layer: Layer, path: KeyPath) -> None:
    from .vocabulary import ENCODING, FACETED_ENCODING, MARK, SELECTION, TRANSFORM

    for part in Layer.model_fields:
        refuse_outside(getattr(layer, part), (*path, part))
    if layer.mark is not None:
        check(layer.mark, MARK, (*path, "mark"))
    if _mark(layer)["type"] in ("image", "geoshape"):
        raise StepError(f"a chart cannot draw the mark '{_mark(layer)['type']}'", option=(*path, "mark"))
    check(spelt_out(layer.encoding), ENCODING if path else FACETED_ENCODING, (*path, "encoding"))
    for part, schema in (("transform", TRANSFORM), ("params", SELECTION)):
        for index, each in enumerate(getattr(layer, part)):
            check(each, schema, (*path, part, index))


def _grid(channels: Channels, encoding: Spec, width: float) -> tuple[int, int]:
    """How many plots stand side by side, and how many above each other."""
    counts = dict.fromkeys(FACETS, 1)
    for name in FACETS:
        if own := encoding.get(name):
            # A binned or transformed field can only be guessed at; fitting makes up for a wrong guess.
            folded = [each for key, each in channels.references.folded.items() if key != own.get("field")]
            cells = [] if own.get("bin") or "timeUnit" in own else channels.cells(own)
            counts[name] = len(set(cells)) or (len(folded[0]) if folded else 4)
            if counts[name] > MAX_FACETS:
                message = f"this makes {counts[name]:,} plots, and {MAX_FACETS} is the most (MAX_FACETS)"
                raise StepError(message, option=("encoding", name))
    if not encoding.get("facet"):
        return counts["column"], counts["row"]
    rows = math.ceil(counts["facet"] / max(1, width // 110))
    across = max(1, int(encoding["facet"].get("columns") or math.ceil(counts["facet"] / rows)))
    return min(across, counts["facet"]), math.ceil(counts["facet"] / across)


def _size(
    options: ChartOptions, channels: Channels, encodings: list[Spec], across: int, down: int
) -> tuple[float, float]:
    width = options.width or (PAGE_WIDTH if across > 1 else WIDTH)
    size = options.theme.font_size
    one = SHAPE * width / across + (4 * size if across > 1 else 0)
    for y in (encoding["y"] for encoding in encodings if "field" in (encoding.get("y") or {})):
        if y.get("type", channels.references.type(y["field"])) in DISCRETE and (cells := channels.cells(y)):
            one = len(set(cells)) * 1.8 * size + 6 * size
    natural = max(one * down, 12 * size) + (2.5 * size if options.title else 0)
    return width, options.height or min(natural, options.most_height())


def _body(options: ChartOptions, channels: Channels) -> Spec:
    """The plot, without data and size."""
    references = channels.references
    shared = channels.completed(spelt_out(options.encoding), ("encoding",))
    # Layers share their axes, and Vega-Lite would join a column's name to another layer's own title.
    stated = (each for layer in reversed(options.layer) for each in layer.encoding.items())
    titles = {name: each["title"] for name, each in stated if isinstance(each, dict) and "title" in each}

    def unit(layer: Layer, path: KeyPath) -> Spec:
        found: Spec = {}
        if path and layer.transform:
            found["transform"] = references.transforms(layer.transform, (*path, "transform"))
        mark = references.rewritten(_mark(layer), (*path, "mark"))
        own = channels.completed(spelt_out(layer.encoding), (*path, "encoding")) if path else shared
        for name in own.keys() & titles.keys() if path else ():
            if isinstance(own[name], dict) and "title" not in spelt_out(layer.encoding)[name]:
                own[name] = {**own[name], "title": titles[name]}
        whole = {**shared, **own}
        scales = [(whole.get(axis) or {}).get("scale") or {} for axis in "xy"]
        if any(scale.keys() & {"domain", "domainMin", "domainMax"} for scale in scales):
            mark.setdefault("clip", True)
        extras = channels.extras(mark["type"], whole)
        if "tooltip" in mark and mark["tooltip"] is not True:
            extras.pop("tooltip", None)
        if params := [*(options.params if path == ("layer", 0) else ()), *layer.params]:
            found["params"] = references.rewritten(params, (*path, "params"))
        return {**found, "mark": mark, "encoding": {**own, **extras}}

    if not options.layer:
        return unit(options, ())
    return {"encoding": shared, "layer": [unit(each, ("layer", i)) for i, each in enumerate(options.layer)]}
