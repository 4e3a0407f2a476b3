"""The numbers and facts beside a box. Each is true of all the layers that the box stands for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...data.facts import weight_facts
from ...data.kinds import is_usual
from ...data.network import Dim, Layer
from ...diagram.summary import resizes
from ...diagram.words import (
    beside_name,
    built_in_word,
    common_words,
    face_name,
    fact_words,
    has_heads,
    size_text,
    sizes_text,
    table_rows,
    tensor_size,
    unseen_width,
    width_text,
)
from .resolved import Resolved

_DEFINING = frozenset({"heads", "keys", "causal", "window", "experts", "top_k"})
"""The facts of a layer that has one of these are also those of the unit around it."""

References = Mapping[str, Sequence[Dim]]
"""Widths that others are given as multiples of, by their symbol: one for each layer."""


def shape_text(layer: Layer) -> str:
    """Without the batch, and with the channels after space or time: "56×56×64"."""
    if layer.shape is None:
        return ""
    sizes = list(zip(layer.shape, layer.axes.ljust(len(layer.shape))))
    if layer.resolution:
        sizes.sort(key=lambda pair: pair[1] == "c")
    return sizes_text([size for size, axis in sizes if axis != "b"])


def layer_notes(resolved: Resolved, layers: Sequence[Layer]) -> list[str]:
    first = layers[0]
    notes = [*_window(layers), *common_words([fact_words(layer) for layer in layers])]
    notes += unseen_width(resolved.graph, layers)
    # A table of biases has an entry for each pair of tokens, so its result does not tell its width.
    biases = any(resolved.graph.faces[key] == "core" for key in resolved.graph.consumers.get(first.id, ()))
    if first.kind == "embedding" and first.axes.endswith("c") and not biases:
        tables = {(table_rows(resolved.network, layer), layer.channels) for layer in layers}
        if len(tables) == 1 and (rows := tables.pop()[0]):
            notes.insert(0, f"{rows}×{first.channels}")
    if first.kind == "parameter" and not biases and len(sizes := set(map(tensor_size, layers))) == 1:
        notes[:0] = filter(None, sizes)
    if first.kind == "dropout" and len(rates := {layer.attrs.get("rate") for layer in layers}) == 1:
        notes += [f"p = {rate:g}" for rate in rates if isinstance(rate, float)]
    if first.kind == "recurrent":
        notes = beside_name(notes, [face_name("recurrent", layers)])
    else:
        notes += common_words([list(filter(None, [built_in_word(layer)])) for layer in layers])
    return [note for note in notes if note not in ("frozen", first.attrs.get("aggregation"))]


def _window(layers: Sequence[Layer]) -> list[str]:
    """What the name does not say of a convolution's or a pooling's window."""
    first = layers[0]
    if first.kind not in ("conv", "deconv", "pool") or any(layer.attrs.get("global") for layer in layers):
        return []
    kernels = [layer.attrs.get("kernel") for layer in layers]
    if not all(isinstance(kernel, list) and kernel for kernel in kernels):
        return []
    texts = _either([sizes_text(kernel or ()) for kernel in kernels])
    if first.attrs.get("role") == "patches" and all(
        e.attrs.get("stride") == e.attrs["kernel"] for e in layers
    ):
        return [f"{texts} patches"]
    named = first.kind != "pool" and "×" in texts and " " not in texts and "role" not in first.attrs
    words = [] if named else [f"{texts} kernel" if "×" in texts else f"kernel {texts}"]
    for setting in ("stride", "dilation", "groups"):
        values = [layer.attrs.get(setting) for layer in layers]
        usual = all(is_usual(setting, value) for value in values)
        if not usual and not (setting == "groups" and first.attrs.get("depthwise")):
            words.append(f"{setting} {_either([_number(value) for value in values])}")
    return words


def _number(value: object) -> str:
    if isinstance(value, list):
        return size_text(value[0]) if len(set(value)) == 1 else sizes_text(value)
    return str(value or 1)


def _either(texts: Sequence[str]) -> str:
    ordered = sorted(set(texts), key=lambda text: (len(text), text))
    return " or ".join(ordered) if len(ordered) < 3 else f"{ordered[0]} to {ordered[-1]}"


def unit_notes(places: Sequence[Sequence[Layer]]) -> list[str]:
    """For a box that stands for attention, a mixture or an MLP. `places` has the twins of each layer."""
    notes: dict[str, None] = {}
    for twins in (twins for twins in places if not _DEFINING.isdisjoint(twins[0].attrs)):
        own = [[word for word in fact_words(layer) if word not in weight_facts(layer)] for layer in twins]
        notes |= dict.fromkeys(common_words(own))
    dense = [twins for twins in places if twins[0].kind == "dense"]
    down = [own.channels for twins in dense for own in twins if own.attrs.get("role") == "adapter_down"]
    if down and (text := width_text(down, {})):
        notes[f"rank {text}"] = None
    return list(notes)


def hidden_note(resolved: Resolved, last: Sequence[Layer], references: References) -> str:
    """What an MLP's last layer reads. The one before it may give a gate and a value in one."""
    text = width_text([resolved.sized(layer.inputs[0]).channels for layer in last], references)
    return f"hidden {text}" if text else ""


def size_note(results: Sequence[Layer], references: References, *, whole: bool) -> str:
    """The size of what a box gives. With `whole`, a feature map's resolution too, if all have the same."""
    shapes = {shape_text(layer) for layer in results}
    heads = all(map(has_heads, results))
    if len(shapes) == 1 and (heads or (whole and results[0].sizes("s"))):
        return shapes.pop()
    return width_text([layer.channels for layer in results], references)


def crop_note(resolved: Resolved, results: Sequence[Layer]) -> str:
    """Where hidden steps cut or pad all that a box gives, the resolution that goes on."""
    texts = {_cropped(resolved, layer) for layer in results}
    return texts.pop() if len(texts) == 1 else ""


def _cropped(resolved: Resolved, layer: Layer) -> str:
    network, key, last = resolved.network, layer.id, None
    while len(readers := resolved.readers[key]) == 1 and readers[0].id in (network.hidden or ()):
        if resizes(network, readers[0]):
            last = readers[0]
        elif readers[0].resolution != network.by_id[key].resolution:
            break
        key = readers[0].id
    # Padding before a window is a part of that convolution or pooling.
    if last is None or (last.kind == "pad" and all("kernel" in own.attrs for own in readers)):
        return ""
    sizes = resolved.given(last.id).resolution
    if sizes == layer.resolution or len(sizes) != len(layer.resolution):
        return ""
    return f"{'padded' if last.kind == 'pad' else 'cropped'} to {sizes_text(sizes)}"
