"""Leave layers out of a figure. Their edges pass through them, and the figure says what is missing."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from ...data.facts import called
from ...data.kinds import KINDS, MERGES
from ...data.network import Layer, Network
from ...operator import Context, Options, StepError
from .fusion import attention_steps, fused_merges
from .graph import ADDED_CHANNELS, IN_ATTENTION, RANDOM_SELECTION, Graph, drawn_inputs, weighted
from .recognise.stage import recognised
from .selection import select

PLUMBING = frozenset({"reshape", "slice", "pad", "math"})
SMALL_NETWORK = 20
"""Up to this many layers, a network is drawn with its norms, activations and dropout."""


class HideOptions(Options):
    positional: ClassVar[tuple[str, ...]] = ("*layers",)

    layers: list[str] = Field(
        [], description="Kinds, ids, classes or modules to hide. With none, netfig chooses."
    )
    keep: list[str] = Field([], description="Layers to draw in any case.")
    plumbing: bool = Field(
        True, description="Also hide reshapes, slices, padding and plain arithmetic, and fuse attention."
    )


def hide(ctx: Context, options: HideOptions, network: Network) -> Network:
    """Hide layers by kind, id, class or module."""
    network = recognised(network)
    keep = set(select(network, options.keep, "keep"))
    if network.blocks is not None:
        raise StepError(
            "hide comes after aggregate here", hint="swap them: blocks are found among visible layers"
        )
    if options.layers or not options.plumbing:
        chosen = select(network, options.layers, "layers")
        result = with_hidden(network, chosen, keep=keep, plumbing=options.plumbing)
    else:
        result = thinned(network, keep=keep)
    if len(result.hidden or ()) == len(network.layers):
        raise StepError("this hides every layer", option="layers")
    return result


def thinned(
    network: Network, *, keep: Collection[str] = (), norms: bool = True, always: bool = False
) -> Network:
    """The network with the usual things hidden, with `always` even if it is small.

    `norms` keeps those that a transformer is drawn with.
    """
    network = recognised(network)
    lightly = with_hidden(network, (), keep=keep)
    if len(network.layers) - len(lightly.hidden or ()) <= SMALL_NETWORK and not always:
        return lightly
    graph = Graph(lightly)
    transformer = norms and graph.mixes_tokens

    def minor(layer: Layer) -> bool:
        if layer.kind == "norm":
            return not transformer or layer.attrs.get("function") in ("batch", "group", "instance")
        # In a transformer, the activation is what makes two dense layers an MLP.
        return layer.kind == "dropout" or (layer.kind == "activation" and not (transformer and inner(layer)))

    def inner(layer: Layer) -> bool:
        sources = [graph.faces[key] for key in graph.inputs.get(layer.id, ())]
        readers = {graph.faces[key] for key in graph.consumers.get(layer.id, ())}
        # Also after a short convolution along the tokens, and before a condition's projection.
        short = sources == ["depthwise"] and len(layer.resolution) == 1
        projected = readers == {"dense"} and not layer.resolution
        return (sources == ["dense"] or short or projected) and layer.attrs.get("function") != "softmax"

    chosen = [layer.id for layer in network.layers if minor(layer) and not _stands_out(layer)]
    return with_hidden(network, chosen, keep=keep)


def with_hidden(
    network: Network, chosen: Collection[str], *, keep: Collection[str] = (), plumbing: bool = True
) -> Network:
    network = recognised(network)
    hidden = dict(network.hidden or {})
    for key in chosen:
        hidden.setdefault(key, _called(network.by_id[key]))
    if plumbing:
        kept = {network.by_id[key].attrs.get("part_of") for key in keep}
        for layer in network.layers:
            whole = network.by_id.get(layer.attrs.get("part_of", ""))
            if whole and whole.id not in kept and "mark" not in layer.attrs:
                hidden[layer.id] = _part_of(whole)
        for steps in attention_steps(network):
            if not any(key in keep for key in steps):
                hidden.update(dict.fromkeys(steps, IN_ATTENTION))
    hidden = {key: reason for key, reason in hidden.items() if key not in keep}
    if plumbing:
        _hide_plumbing(network, hidden, keep)
        fused, titles = fused_merges(network, hidden, keep)
        hidden.update(fused)
        network = _with_titles(network, titles)
    return replace(
        network, hidden={layer.id: hidden[layer.id] for layer in network.layers if layer.id in hidden}
    )


def _part_of(whole: Layer) -> str:
    name = called(whole) if "form" in whole.attrs or whole.attrs.get("role") == "router" else ""
    if not name:
        return KINDS["math"].lower()
    return f"in {name[0].lower() + name[1:] if name[1:].islower() else name}"


def _with_titles(network: Network, titles: Mapping[str, str]) -> Network:
    layers = tuple(
        replace(layer, attrs={**layer.attrs, "form": "custom", "title": titles[layer.id]})
        if layer.id in titles
        else layer
        for layer in network.layers
    )
    return replace(network, layers=layers) if titles else network


def _called(layer: Layer) -> str:
    if layer.kind == "custom":
        return layer.op
    if layer.kind == "reshape" and layer.op.lower() == "identity":
        return "identity"
    if layer.kind == "norm" and layer.attrs.get("function") in ("batch", "layer", "group", "instance"):
        return f"{layer.attrs['function']} norm"
    return KINDS[layer.kind].lower()


def _hide_plumbing(network: Network, hidden: dict[str, str], keep: Collection[str]) -> None:
    several = object()
    source: dict[str, object] = {}  # the one visible layer that a value comes from
    fused: set[str] = set()
    baselines = _baselines(network)
    learned = []
    for layer in network.layers:
        sources = {source[operand] for operand in drawn_inputs(layer)} - {None}
        after_softmax = any(operand in fused for operand in layer.inputs)
        if layer.id not in hidden and layer.id not in keep and not _stands_out(layer):
            statistic = layer.kind == "reduce" and not (_pools(layer, network) or layer.id in baselines)
            if layer.kind in PLUMBING or statistic:
                hidden[layer.id] = _plumbing_word(network, layer)
                learned += [layer] if weighted(layer) else []
            elif _joins_nothing(layer, sources, several) and not after_softmax:
                hidden[layer.id] = _plumbing_word(network, layer)
        if layer.id in hidden:
            source[layer.id] = several if len(sources) > 1 else next(iter(sources), None)
            if after_softmax or hidden[layer.id] == IN_ATTENTION:
                fused.add(layer.id)
        else:
            source[layer.id] = layer.id
    hidden.update(dict.fromkeys((layer.id for layer in learned), _learned_words(learned)))


def _plumbing_word(network: Network, layer: Layer) -> str:
    """Steps that widen a value or make it random are named, since no reader would expect them."""
    if layer.attrs.get("random"):
        return RANDOM_SELECTION if layer.kind == "slice" else "arithmetic with noise"
    operands = [network.by_id[key] for key in layer.inputs]
    if layer.kind == "concat" and {"sin", "cos"} <= {each.op.lower() for each in operands}:
        return "sinusoidal features"
    if layer.kind == "pad" and operands and layer.resolution == operands[0].resolution:
        widths = {layer.channels, operands[0].channels}
        if len(widths) > 1 and None not in widths:
            return ADDED_CHANNELS
    return _called(layer) if layer.kind in PLUMBING else KINDS["math"].lower()


def _learned_words(layers: Collection[Layer]) -> str:
    """For hidden steps that hold weights: "learned gamma"."""
    paths = (path for layer in layers for path in layer.attrs.get("weights") or [""])
    names = list(dict.fromkeys(path.rpartition(".")[2] for path in paths))
    plain = len(names) < 3 and all(name.isidentifier() and name != "weight" for name in names)
    return f"learned {' and '.join(names)}" if plain else "arithmetic with weights"


def _baselines(network: Network) -> set[str]:
    """Reductions of one vector that are subtracted from another. Hidden, v + a − mean(a) reads v + a − a."""
    differences = (layer for layer in network.layers if layer.attrs.get("function") == "subtract")
    return {
        term.id
        for layer in differences
        for term in map(network.by_id.__getitem__, layer.inputs)
        if term.kind == "reduce" and layer.axes == "bc" and set(term.inputs).isdisjoint(layer.inputs)
    }


def _stands_out(layer: Layer) -> bool:
    return "mark" in layer.attrs or "form" in layer.attrs


def _joins_nothing(layer: Layer, sources: set[object], several: object) -> bool:
    """A merge of a value with itself, as in x·sigmoid(x) or a rotary embedding, is arithmetic."""
    return (
        layer.kind in MERGES - {"matmul"}
        and len(sources) < 2
        and several not in sources
        and not weighted(layer)
    )


def _pools(layer: Layer, network: Network) -> bool:
    """Whether a reduction sums up space or time, and keeps the features."""
    operand = network.by_id[layer.inputs[0]] if layer.inputs else layer
    return layer.resolution != operand.resolution and layer.channels == operand.channels is not None
