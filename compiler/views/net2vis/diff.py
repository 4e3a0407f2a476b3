"""The diff operator."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

from pydantic import Field

from ....renderers.scene import Scene
from ...analyses.network.comparison import FACTS, Comparison, Difference, compare
from ...analyses.network.graph import Graph
from ...analyses.network.hide import SMALL_NETWORK, thinned
from ...data.facts import ATTENTION_NAMES, POSITIONS, facts
from ...data.network import Layer, Network
from ...diagram.words import WINDOW_SETTINGS, built_in_word, face_name, value_text
from ...operator import Context
from ..diagram.view import compared
from .options import DrawingOptions, Net2VisOptions
from .resolved import ResolvedNetwork
from .view import figure

_MINOR = ("norm", "activation", "dropout")
_READ_WITH = {"top_k": ("experts",), "experts": ("top_k",)}
_WITHOUT = {
    "kv_heads": "full KV",
    "causal": "not causal",
    "window": "global",
    "top_k": "all experts",
    "shared_experts": "none shared",
    "copies": "1 expert",
    "frozen": "trained",
    "tied": "own weights",
    "quantised": "not quantised",
    "bidirectional": "one direction",
}
"""What the side says that lacks a fact."""


class DiffOptions(DrawingOptions):
    titles: tuple[str, str] | None = Field(None, description="For the two networks. By default their names.")
    view: Literal["net2vis", "diagram"] = Field("net2vis", description="How each network is drawn.")


def diff(ctx: Context, options: DiffOptions, before: Network, after: Network) -> Scene:
    """Two networks, one above the other, with added, removed and changed layers marked, also in blocks."""
    found = compare(before, after)
    old = {key: _words(found.before, key, changes, 1) for key, changes in found.changed.items()}
    new = {found.twins[k]: _words(found.after, found.twins[k], c, 2) for k, c in found.changed.items()}
    large = max(len(found.before.layers), len(found.after.layers)) > SMALL_NETWORK
    networks = [
        _marked(before, found.before, "removed", found.removed, old, large),
        _marked(after, found.after, "added", found.added, new, large),
    ]
    networks[1] = replace(networks[1], notes=(_verdict(found), *after.notes))
    if options.hide is None and large:
        # Both leave out the same kinds, also where one is small enough to show them.
        networks = [thinned(each, always=True) if each.hidden is None else each for each in networks]
    own = Net2VisOptions.model_construct(
        **{name: getattr(options, name) for name in DrawingOptions.model_fields}
    )
    names = options.titles or (before.name, after.name)
    if not options.titles and (names[0] == names[1] or not all(names)):
        names = (f"{names[0]} before".strip(), f"{names[1]} after".strip())
    headings = [f"({letter}) {name}" for letter, name in zip("ab", names)]
    if options.view == "diagram":
        scene = compared(ctx, options, networks, headings)
    else:
        resolved = [ResolvedNetwork(ctx, own, each) for each in networks]
        scene = figure(ctx, options, resolved, headings, 1, found.twins)
    changed = [
        {"before": key, "after": found.twins[key], "differs": {name: [a, b] for name, a, b in changes}}
        for key, changes in found.changed.items()
    ]
    counts = {**scene.facts, "added": found.added, "removed": found.removed, "changed": changed}
    return replace(scene, facts=counts)


def _marked(
    network: Network, graph: Graph, mark: str, lone: Collection[str], changed: Mapping[str, str], large: bool
) -> Network:
    attrs = {key: {"mark": "changed", "differs": words} for key, words in changed.items()}
    # The norm and activation of a new convolution are no news. Marked, they would be drawn, in this
    # block alone.
    within, implied = set(lone), set[str]()
    for key in lone:
        near = (*graph.inputs[key], *graph.consumers[key])
        beside = any(k in implied or (k in within and graph.faces[k] not in _MINOR) for k in near)
        if beside and graph.faces[key] in _MINOR:
            implied.add(key)
    hidden = (thinned(network, always=large) if network.hidden is None else network).hidden or {}
    attrs |= {key: {"mark": mark} for key in lone if not (key in implied and key in hidden)}
    layers = tuple(
        replace(a, attrs={**a.attrs, **attrs[a.id]}) if a.id in attrs else a for a in network.layers
    )
    # Marks part the groups, so blocks are found again.
    return replace(network, layers=layers, blocks=None, groups=())


def _words(graph: Graph, key: str, changes: list[Difference], side: int) -> str:
    """What one side has of what differs, a line for each."""
    layer, lines = graph.layers[key], []
    for change in changes:
        name, value = change[0], change[side]
        if name == "inputs":
            lines.append("rewired")
        elif name == "params" and isinstance(value, int):
            lines.append(f"{value:,} parameters")
        elif name == "function":
            exact, plain = face_name(graph.faces[key], [layer]), face_name(graph.faces[key])
            lines.append(exact if exact != plain else str(value or plain))
        elif name in WINDOW_SETTINGS:
            sizes = set(value) if isinstance(value, list) else {value or 1}
            lines.append(f"{name[0]}{sizes.pop() if len(sizes) == 1 else value_text(value)}")
        elif name == "positions" and not value:
            # It may still have a table of positions elsewhere.
            lines.append(f"no {POSITIONS.get(str(change[1] or change[2]), name)}")
        elif name in (*FACTS, "heads", "experts"):
            lines.append(_fact(layer, name) if value else _WITHOUT.get(name, f"no {name}"))
        elif name == "activation" and value:
            lines.append(built_in_word(layer) or "no activation")
        elif name in ("channels", "resolution", "activation"):
            lines.append(value_text(value) if value is not None else f"no {name}")
        else:
            lines.append(f"{name} {value_text(value or (1 if name == 'layers' else 0))}")
    return "\n".join(dict.fromkeys(lines))


def _fact(layer: Layer, name: str) -> str:
    """The words that a layer would lose with this attribute."""
    if name == "keys":
        return ATTENTION_NAMES[layer.attrs[name]]
    if name == "copies":
        return f"{layer.attrs[name]} experts"
    needed = (name, *_READ_WITH.get(name, ()))
    own = replace(layer, attrs={key: layer.attrs[key] for key in needed if key in layer.attrs})
    return ", ".join(facts(own)) or name


def _verdict(found: Comparison) -> str:
    counts = {"added": len(found.added), "removed": len(found.removed), "changed": len(found.changed)}
    words = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"Against (a): {words or 'no layer differs'}."
