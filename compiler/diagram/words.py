"""What every view calls layers, their settings and their sizes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from math import prod

from ..analyses.network.graph import Graph
from ..data.facts import ATTENTION_NAMES, called, facts
from ..data.kinds import FORMS, KINDS, SETTINGS, is_usual
from ..data.network import Dim, Layer, Network

WINDOW_SETTINGS = ("kernel", "stride", "dilation", "groups")
"""Each is written with its initial."""
_SIMPLEST_RATIO = 3
"""8c/3 is a rule that an author chose, and 43c/16 is not."""

_CLASS_WORD = re.compile(r"[A-Z]+[0-9]*(?![a-z])|[A-Z][a-z0-9]+")
_SHORT_TITLES = {"Mixture of experts": "MoE", "State-space mixer": "SSM", "Squeeze-excite": "SE"}

_FACES = {
    **KINDS,
    **FORMS,
    "depthwise": "Depthwise conv",
    "separable": "Separable conv",
    "core": "Dot-product attention",
    "glue": "Tensor operations",
    "fork": "Split",
}
_SHORT = {
    "conv": "Conv",
    "deconv": "Transp. conv",
    "depthwise": "DW conv",
    "core": "Attention",
    "glue": "Operations",
}
_SHORT |= {"constant": "Fixed"}
_SHORT |= {"parameter": "Learned", "concat": "Concat", "matmul": "Product", "pool": "Pool", "norm": "Norm"}
_FUNCTIONS = {
    "norm": {
        "batch": "BatchNorm",
        "layer": "LayerNorm",
        "rms": "RMSNorm",
        "group": "GroupNorm",
        "instance": "InstanceNorm",
        "local": "Local response norm",
        "l1": "L1 normalisation",
        "l2": "L2 normalisation",
    },
    "pool": {"max": "Max pool", "average": "Average pool"},
    "recurrent": {"lstm": "LSTM", "gru": "GRU", "rnn": "RNN"},
    "activation": {
        "relu": "ReLU",
        "relu6": "ReLU6",
        "gelu": "GELU",
        "silu": "SiLU",
        "elu": "ELU",
        "selu": "SELU",
    }
    | {
        "leaky_relu": "Leaky ReLU",
        "prelu": "PReLU",
        "sigmoid": "Sigmoid",
        "tanh": "Tanh",
        "softmax": "Softmax",
    }
    | {"log_softmax": "Log-softmax", "swish": "SiLU", "mish": "Mish", "softplus": "Softplus", "glu": "GLU"}
    | {"hardswish": "Hard swish", "hard_swish": "Hard swish", "hard_silu": "Hard swish"}
    | {"hardsigmoid": "Hard sigmoid", "hard_sigmoid": "Hard sigmoid", "hardtanh": "Hard tanh"}
    | {"quick_gelu": "QuickGELU", "relu2": "ReLU²"},
    "add": {"subtract": "Subtract", "average": "Average", "maximum": "Maximum", "minimum": "Minimum"},
    "multiply": {"divide": "Divide"},
    "reduce": {"mean": "Mean", "sum": "Sum", "max": "Maximum", "min": "Minimum"}
    | {"std": "Std. deviation", "var": "Variance"},
}
_OPERATIONS = {
    "cross_entropy": "Cross-entropy",
    "binary_cross_entropy": "Binary cross-entropy",
    "binary_cross_entropy_with_logits": "Binary cross-entropy",
    "cosine_similarity": "Cosine similarity",
    "cdist": "Distances",
    "pairwise_distance": "Distance",
    "kl_div": "KL divergence",
    "affine_grid": "Affine grid",
    "grid_sample": "Grid sampling",
}
_ACRONYMS = re.compile(r"\b(mse|nll|ctc|l1)\b", re.IGNORECASE)


def _operation_name(op: str) -> str:
    """A framework's function in plain words. A class keeps the name that its author gave it."""
    if op.islower() and op.endswith("_loss"):
        return _ACRONYMS.sub(lambda found: found[0].upper(), op.replace("_", " ").capitalize())
    return _OPERATIONS.get(op, op)


def face_name(face: str, layers: Collection[Layer] = (), *, short: bool = False) -> str:
    """The name of a face, as exact as is true of all the given layers: "Max pool" or else "Pooling"."""
    if face.startswith("custom:"):
        return _operation_name(face.removeprefix("custom:"))
    exact = {_exact(face, layer) for layer in layers}
    if len(exact) == 1 and (name := exact.pop()):
        return name
    return _SHORT[face] if short and face in _SHORT else _FACES[face]


def glyph_name(face: str, layers: Collection[Layer], *, short: bool = False) -> str:
    """Of one glyph that stands for these layers. "Add" and "Multiply" are not true of all of their kinds."""
    if face not in ("add", "multiply") or not layers:
        return face_name(face, layers, short=short)
    names = sorted({face_name(face, [layer]) for layer in layers})
    return " or ".join(names).capitalize() if names[1:] else names[0]


def layer_name(face: str, layer: Layer, *, short: bool = False) -> str:
    """What it is for, where that is known ("Router", "Patch embedding"), and else what it is."""
    return called(layer) or face_name(face, [layer], short=short)


def _exact(face: str, layer: Layer) -> str | None:
    if face == "attention":
        return ATTENTION_NAMES.get(str(layer.attrs.get("keys")))
    if face == "pool" and layer.attrs.get("global"):
        return "Global pool"
    name = _FUNCTIONS.get(face, {}).get(str(layer.attrs.get("function")))
    if name and face == "recurrent" and layer.attrs.get("kernel"):
        name = f"Conv{name}"
    return f"Bi-{name}" if name and layer.attrs.get("bidirectional") else name


def function_word(layer: Layer) -> str:
    """A pooling, a norm or an activation, in a word that fits under its glyph."""
    function = str(layer.attrs.get("function", ""))
    if layer.kind == "pool":
        return "global" if layer.attrs.get("global") else {"max": "max", "average": "avg"}.get(function, "")
    if layer.kind == "norm":
        return _exact("norm", layer) or ""
    return _exact(layer.kind, layer) or function.replace("_", " ")[:16]


def built_in_word(layer: Layer) -> str:
    function = layer.attrs.get("activation")
    if function in (None, "linear"):
        return ""
    return function_word(Layer(layer.id, "activation", attrs={"function": function}))


def fact_words(layer: Layer, known: Iterable[str] | None = None) -> list[str]:
    """`facts`, with the depth of a recurrent layer: "12 heads", "causal", "LSTM ×4".

    `known` is its `facts`, for a caller that has them already.
    """
    words = facts(layer) if known is None else list(known)
    if layer.kind == "recurrent" and not is_usual("layers", layer.attrs.get("layers")):
        words.insert(0, f"{face_name('recurrent', [layer])} ×{layer.attrs['layers']}")
    return words


def beside_name(words: Iterable[str], names: Collection[str]) -> list[str]:
    """Where "LSTM" is written already, "LSTM ×4" becomes "4 layers"."""
    parts = ((word, *word.partition(" ×")) for word in words)
    return [f"{depth} layers" if depth and name in names else word for word, name, _, depth in parts]


def unseen_width(graph: Graph, layers: Sequence[Layer]) -> list[str]:
    """As in "reads 17", where hidden steps widen or narrow what the one box before a layer gives."""
    widths = {_unseen_width(graph, layer) for layer in layers}
    return [f"reads {width}" for width in widths if width and len(widths) == 1]


def _unseen_width(graph: Graph, layer: Layer) -> int | None:
    sources = graph.inputs.get(layer.id, ())
    if layer.kind not in ("dense", "conv", "deconv") or not len(sources) == len(layer.inputs) == 1:
        return None
    shown, read = graph.layers[sources[0]], graph.network.by_id[layer.inputs[0]]
    if not (isinstance(shown.channels, int) and isinstance(read.channels, int)):
        return None
    # Flattening and joining heads keep the count of values, and a gate says that it has two halves.
    counts = {prod(size for size in own.shape or () if isinstance(size, int)) for own in (shown, read)}
    follows = shown.channels == read.channels or len(counts) == 1 or shown.attrs.get("role") == "gate_up"
    return None if follows else read.channels


def has_heads(layer: Layer) -> bool:
    """Whether it is a product with a result for each head. Its channels are then only those of one."""
    return layer.kind == "matmul" and layer.axes == "b?c" and layer.sizes("?") != (1,)


def common_words(lists: Iterable[Sequence[str]]) -> list[str]:
    """The words that are true of all the layers that one glyph stands for."""
    first, *others = lists
    return [word for word in first if all(word in other for other in others)]


def table_rows(network: Network, layer: Layer) -> int | None:
    """How many entries an embedding has: its vocabulary, or its positions."""
    params = network.by_id.get(str(layer.attrs.get("shares")), layer).params
    width = layer.channels
    if layer.kind != "embedding" or not isinstance(width, int) or not params or not width or params % width:
        return None
    return params // width


def tensor_size(layer: Layer) -> str:
    """The whole of a learned tensor, of which a pass may read a part or many copies."""
    if len(layer.attrs.get("weights", ())) > 1:
        return ""
    sizes = [size for size in layer.shape or () if size != 1]
    if len(layer.sizes("s")) > 1 and layer.axes.startswith("b"):
        # A map is written as feature maps are, whatever the batch.
        sizes = [size for size in (*layer.sizes("s"), layer.channels) if size != 1]
    if prod(size if isinstance(size, int) else 0 for size in sizes) == layer.params:
        return sizes_text(sizes)
    width = layer.channels
    if isinstance(width, int) and width and layer.params and not layer.params % width:
        return sizes_text([size for size in (layer.params // width, width) if size != 1])
    return ""


def size_text(size: Dim) -> str:
    return "?" if size is None else str(size)


def sizes_text(sizes: Collection[Dim], *, terse: bool = False) -> str:
    texts = [size_text(size) for size in sizes]
    if terse and len(set(texts)) == 1 and len(texts) in (2, 3) and texts[0].isdigit():
        return texts[0] + ("²" if len(texts) == 2 else "³")
    return "×".join(texts)


def _per_axis(layer: Layer, setting: str) -> str:
    """One number where all axes have the same, and else one for each: "3", "1×7"."""
    values = layer.attrs.get(setting)
    if not isinstance(values, list) or not values:
        return ""
    return size_text(values[0]) if len(set(values)) == 1 else sizes_text(values)


def window_words(layers: Collection[Layer]) -> list[str]:
    """Kernel, stride, dilation and groups of convolutions or poolings: "k7", "s2", "d4", "g32".

    The letters keep them from being read as a resolution or a width. Where the layers differ, it
    gives the values that occur, as "k3,5", or their range.
    """
    words = []
    for setting in WINDOW_SETTINGS:
        values = {_setting(layer, setting) for layer in layers}
        if len(values) > 2 and not "".join(values).isdigit():
            continue  # no range holds "1×2×2" and "2×1×1"
        if values and "" not in values and (values != {"1"} or setting == "kernel"):
            words.append(setting[0] + choices(values))
    return words


def _setting(layer: Layer, setting: str) -> str:
    windowed = layer.kind in ("conv", "deconv", "pool") and not layer.attrs.get("global")
    if not windowed or not _per_axis(layer, "kernel"):
        return ""
    if setting == "groups":
        return "1" if layer.attrs.get("depthwise") else str(layer.attrs.get("groups") or 1)
    return _per_axis(layer, setting) or "1"


def window_phrase(layer: Layer) -> str:
    """The same in full, for a box with room: "7×7 kernel, stride 2"."""
    if not _setting(layer, "kernel"):
        return ""
    kernel = layer.attrs["kernel"]
    words = [f"{sizes_text(kernel)} kernel" if kernel[1:] else f"kernel {kernel[0]}"]
    words += [f"{name} {text}" for name in WINDOW_SETTINGS[1:] if (text := _setting(layer, name)) != "1"]
    return ", ".join(words)


def choices(values: Collection[str]) -> str:
    """The one value, both of two, or the range of more."""
    ordered = sorted(set(values), key=lambda text: (len(text), text))
    return ",".join(ordered) if len(ordered) < 3 else f"{ordered[0]}–{ordered[-1]}"


def width_text(widths: Sequence[Dim], references: Mapping[str, Sequence[Dim]]) -> str:
    """One layer's width in each instance of a block, as one text that is true of all.

    That is the number if they agree, else a multiple of the first of `references` that fits, as "4c"
    or "c/2", or it plus a constant. Else it is a choice of two such, or the range.
    """
    if None in widths or not widths:
        return ""
    if len(set(widths)) == 1:
        return size_text(widths[0])
    numbers = [width for width in widths if isinstance(width, int)]
    rules = []
    for symbol, sizes in references.items():
        pairs = [(a, b) for a, b in zip(numbers, sizes) if isinstance(b, int) and b]
        if len(pairs) < len(widths):
            continue
        ratios, steps = sorted({Fraction(a, b) for a, b in pairs}), {a - b for a, b in pairs}
        simple = all(min(ratio.numerator, ratio.denominator) <= _SIMPLEST_RATIO for ratio in ratios)
        if simple and len(ratios) < min(3, len(set(widths))):
            rules.append(" or ".join(_multiple(ratio, symbol) for ratio in ratios))
        elif len(steps) == 1 and len(set(widths)) > 2:
            rules.append(f"{symbol}{steps.pop():+}".replace("-", "−"))
    return min([*rules, choices([size_text(width) for width in widths]).replace(",", " or ")], key=is_open)


def _multiple(ratio: Fraction, symbol: str) -> str:
    times = symbol if ratio.numerator == 1 else f"{ratio.numerator}{symbol}"
    return times if ratio.denominator == 1 else f"{times}/{ratio.denominator}"


def is_open(width: str) -> bool:
    """Whether a `width_text` leaves a choice."""
    return " or " in width or "–" in width


def short_title(title: str, model: str) -> str:
    """For a block's glyph: "MoE", or a class without the words that it shares with its model's."""
    words, own = _CLASS_WORD.findall(title), _CLASS_WORD.findall(model)
    if "".join(words) != title:
        return _SHORT_TITLES.get(title, title)
    shared = next((at for at, (a, b) in enumerate(zip(words, own)) if a != b), 0)
    return "".join(words[shared:])


def own_name(layer: Layer) -> str:
    """The last part of a layer's path that is a word."""
    if "name" in layer.attrs:
        return str(layer.attrs["name"])
    panels = layer.id.split("#")[0].replace("/", ".").split(".")
    words = (part for part in reversed(panels) if not part.isdigit() and part.split("_")[0] != "weight")
    return next(words, panels[-1] if panels[-1].startswith("weight_") else layer.id)


def settings_text(layer: Layer) -> str:
    """What a layer was configured with, as in "kernel 3×3, stride 2×2"."""
    found = ((name, layer.attrs.get(name)) for name in SETTINGS)
    return ", ".join(f"{name} {value_text(value)}" for name, value in found if not is_usual(name, value))


def value_text(value: object) -> str:
    return sizes_text(value) if isinstance(value, list) else str(value)
