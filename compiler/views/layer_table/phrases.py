"""A layer or a unit in a few words, such as "Conv 3×3, 64, stride 2". They hold for all its layers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...analyses.network import units
from ...analyses.network.folding import Hierarchy
from ...analyses.network.graph import weighted
from ...data.facts import called, weight_facts
from ...data.network import Layer
from ...diagram.words import (
    built_in_word,
    choices,
    common_words,
    face_name,
    fact_words,
    function_word,
    own_name,
    sizes_text,
    table_rows,
    tensor_size,
    width_text,
    window_phrase,
)
from .parts import Part

_WIDE = ("conv", "deconv", "dense", "recurrent", "experts", "concat")
"""The kinds whose width is a choice of the model's."""
_MLPS = (units.MLP, units.GATED_MLP, units.EXPERT, units.SHARED_EXPERT)
_DEFINING = frozenset({"heads", "keys", "causal", "window", "experts", "top_k"})


def layers_of(part: Part) -> list[Layer]:
    return [_sized(part.hierarchy, key) for key in part.leaves]


def _sized(hierarchy: Hierarchy, key: str) -> Layer:
    """A linear layer's width is its last size, even where it mixes tokens and leaves the channels."""
    layer = hierarchy.network.by_id[key]
    if layer.kind == "dense" and layer.op.lower() in ("linear", "dense") and layer.shape:
        return replace(layer, shape=layer.shape[-1:], axes="c")
    return hierarchy.sized[key]


def phrase(part: Part, *, strides: bool = True) -> str:
    words = _unit(part) if part.is_unit else _layer(part, strides)
    return ", ".join(dict.fromkeys(filter(None, words)))


def _either(texts: Iterable[str]) -> str:
    ordered = sorted(set(texts), key=lambda text: (len(text), text))
    return choices(ordered) if ordered[2:] and "".join(ordered).isdigit() else " or ".join(ordered)


def _width(part: Part, layers: Sequence[Layer] | None = None) -> str:
    """Of a part's layers, or of others in their places. Widths that differ may follow a rule: "6c"."""
    return width_text([layer.channels for layer in layers or layers_of(part)], {"c": part.entry_widths})


def _layer(part: Part, strides: bool) -> list[str]:
    layers, network = layers_of(part), part.hierarchy.network
    first = layers[0]
    name = _either(_name(part.face, layer) for layer in layers)
    windows = [window_phrase(layer).split(", ") for layer in layers]
    if all(own[0] for own in windows):
        kernels = _either(sizes_text(layer.attrs["kernel"]) for layer in layers)
        name += f" {kernels}" if "×" in kernels else f" (kernel {kernels})"
    words = [name]
    if first.kind == "embedding":
        rows = [table_rows(network, layer) for layer in layers]
        if first.axes.endswith("c") and len(first.axes) < 4:
            words.append((f"{choices(list(map(str, rows)))}×" if all(rows) else "") + _width(part))
    elif first.kind == "parameter":
        words.append(_either(map(tensor_size, layers)))
    elif first.kind in _WIDE or (weighted(first) and first.kind not in ("norm", "activation", "attention")):
        words.append(_width(part))
    if all(
        own.attrs.get("role") == "patches" and own.attrs.get("stride") == own.attrs.get("kernel")
        for own in layers
    ):
        strides = False
    for setting in ("stride", "dilation", "groups")[not strides :]:
        values = {next((w.split()[1] for w in own if w.startswith(setting)), "1") for own in windows}
        words.append(f"{setting} {_either(values)}" if values != {"1"} else "")
    if first.kind != "recurrent":
        words += common_words([[built_in_word(layer)] for layer in layers])
    facts = [word for word in common_words(map(fact_words, layers)) if word != "frozen"]
    # "LSTM ×4" says the name again.
    return [next((w for w in facts if w.startswith(f"{name} ×")), name), *words[1:], *facts]


def _name(face: str, layer: Layer) -> str:
    if layer.attrs.get("role") == "positions":
        return "Position bias" if "bias" in layer.id.lower() else "Position embedding"
    stored = not layer.inputs or "bias" in own_name(layer)
    if layer.kind == "parameter" or (layer.kind == "embedding" and stored):
        name = own_name(layer).replace("_", " ")
        return face_name(face) if name.startswith("weight") else name[:1].upper() + name[1:]
    if name := called(layer):
        return f"{face_name(face)} {name}" if face == "dense" and len(name) < 4 else name
    if face == "activation":
        return function_word(layer) or layer.op or face_name(face)
    if face == "pool" and layer.attrs.get("global") and "function" in layer.attrs:
        return f"Global {layer.attrs['function']} pool"
    return face_name(face, [layer], short=True)


def _unit(part: Part) -> list[str]:
    assert part.node.group is not None
    name, layers = part.node.group.name, layers_of(part)
    inner = [each for each in part.walk() if each.face and each.leaves]
    if name == units.LORA:
        base = next(
            (e for e in inner if weighted(layers_of(e)[0]) and "adapts" not in layers_of(e)[0].attrs), None
        )
        return [phrase(base) if base else "", _adapters(layers, part.hierarchy)]
    words = [name]
    if name in _MLPS:
        words.append(_hidden(part))
    elif name == units.SQUEEZE_EXCITE:
        words += [_width(each) for each in inner if weighted(layers_of(each)[0])][:1]
    for each in inner:
        own = layers_of(each)
        if not _DEFINING.isdisjoint(own[0].attrs):
            words += common_words([[w for w in fact_words(e) if w not in weight_facts(e)] for e in own])
    if name == units.MIXTURE:
        experts = (each for each in part.walk() if each.node.copies)
        words += [f"width {text}" for each in experts if (text := _hidden(each))][:1]
    words += [_adapters(layers, part.hierarchy), *(str(own.attrs.get("quantised", "")) for own in layers)]
    return words


def _hidden(part: Part) -> str:
    """What an MLP's last layer reads. The one before it may give a gate and a value in one."""
    dense = [each for each in part.walk() if each.face in ("dense", "conv") and each.leaves]
    last = next((each for each in reversed(dense) if "adapts" not in layers_of(each)[0].attrs), None)
    if last is None:
        return ""
    operands = [part.hierarchy.network.by_id[layer.inputs[0]] for layer in layers_of(last)]
    if last.face == "dense":
        operands = [replace(own, shape=own.shape and own.shape[-1:], axes="c") for own in operands]
    return _width(last, operands)


def _adapters(layers: Sequence[Layer], hierarchy: Hierarchy) -> str:
    downs = [layer for layer in layers if layer.attrs.get("role") == "adapter_down"]
    if not downs:
        return ""
    bases = dict.fromkeys(called(hierarchy.network.by_id[layer.attrs["adapts"]]) for layer in downs)
    return f"LoRA rank {width_text([layer.channels for layer in downs], {})}" + (
        f" on {'/'.join(bases)}" if all(bases) else ""
    )
