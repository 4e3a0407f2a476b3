"""What a layer's box is called: plain words where the form is known, and else the model's own name."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..analyses.network.folding import Hierarchy
from ..data.facts import called
from ..data.network import Layer
from .words import face_name, function_word, glyph_name, own_name, sizes_text, table_rows

_ENDS = {
    "input_ids": "Tokens",
    "decoder_input_ids": "Decoder tokens",
    "encoder_hidden_states": "Context",
    "pixel_values": "Image",
    "input_layer": "Input",
    "last_hidden_state": "Hidden states",
}
_LAYERS = {"concat": "Concat", "conv": "Conv"}
_TABLES = (
    (r"(?<![a-z])(token_?)?(type|segment)(?![a-z])", "Segment embedding"),
    (r"(?<![a-z])cls(_?(emb|tok)|$)|class_(emb|tok)", "Class token"),
)
_POSITIONS = re.compile(r"(?<![a-z])(pos(?![a-z])|pos(ition|emb|enc)|wpe)")
_TOKENS = re.compile(r"(?<![a-z])(tok|word|wte|vocab|text|input_ids)")
_UNNAMED = re.compile(r"weight.*|gather.*|emb(ed(dings?)?)?(_\d+)?")
_GLOBAL_POOLS = {"average": "Global average pool", "max": "Global max pool"}
_PROJECTIONS = {"query", "key", "value", "qkv", "kv"}


def layer_title(hierarchy: Hierarchy, face: str, layers: Sequence[Layer]) -> str:
    """True of all the layers that one box stands for."""
    names = {_title(hierarchy, face, layer) for layer in layers}
    return names.pop() if len(names) == 1 else _plain(face, layers)


def _plain(face: str, layers: Sequence[Layer]) -> str:
    return _LAYERS.get(face) or glyph_name(face, layers)


def _title(hierarchy: Hierarchy, face: str, layer: Layer) -> str:
    if layer.kind in ("input", "output"):
        return _end(layer)
    if layer.kind in ("embedding", "parameter", "constant"):
        return _table(hierarchy, layer)
    if layer.attrs.get("role") in _PROJECTIONS:
        return f"{_plain(face, [layer])} {called(layer)}"
    if name := called(layer):
        # As a note, it would stand where the graph's edges come in.
        return f"{name} ({layer.attrs['aggregation']})" if layer.attrs.get("aggregation") else name
    if face == "math" and len(weights := layer.attrs.get("weights", ())) == 1:
        return _in_words(weights[0].rpartition(".")[2].removesuffix("weight")) or _plain(face, [layer])
    if face == "pool" and layer.attrs.get("global"):
        return _GLOBAL_POOLS.get(str(layer.attrs.get("function"))) or _plain(face, [layer])
    if face == "dense" and _predicts_tokens(hierarchy, layer):
        return "LM head"
    kernel = layer.attrs.get("kernel")
    if layer.kind in ("conv", "deconv", "recurrent") and isinstance(kernel, list) and len(kernel) > 1:
        name = _plain(face, [layer])
        return f"{name if layer.kind == 'deconv' else name.removesuffix(' conv')} {sizes_text(kernel)}"
    if layer.kind == "activation" and _plain(face, [layer]) == face_name(face):
        return function_word(layer) or layer.op or face_name(face)
    return _plain(face, [layer])


def _end(layer: Layer) -> str:
    name = str(layer.attrs.get("name") or layer.id).rpartition("kwargs.")[2]
    pictured = layer.kind == "input" and len(layer.sizes("s")) == 2 and layer.channels in (1, 3)
    frames = len(layer.axes) > 4
    if pictured and not frames and name in ("x", "input", "inputs", "input_layer"):
        return "Image"
    if name in _ENDS or not re.fullmatch("[a-z]{3,}(_[a-z0-9]+)*", name):
        return _ENDS.get(name, name)
    return name.replace("_", " ").capitalize()


def _table(hierarchy: Hierarchy, layer: Layer) -> str:
    """A table takes its own name, unless the way in which it is used shows what it is for."""
    graph, name = hierarchy.graph, own_name(layer).lower()
    readers = {graph.faces[key] for key in graph.consumers.get(layer.id, ())}
    if layer.attrs.get("role") == "positions":
        if not readers.isdisjoint(("core", "attention")):
            return "Position bias"
        return "Positional encoding" if layer.kind == "constant" else "Position embedding"
    if layer.kind == "constant":
        return face_name("constant")
    if "bias" in name and layer.kind == "parameter":
        return "Position bias" if _POSITIONS.search(layer.id.lower()) else "Learned bias"
    if "bias" in name and (_POSITIONS.search(name) or "relative" in name):
        return "Position bias"
    if layer.kind == "embedding" and _POSITIONS.search(name) and "add" in readers:
        return "Position embedding"
    known = next((words for pattern, words in _TABLES if re.search(pattern, name)), "")
    if layer.kind == "parameter":
        return known or (_in_words(name) if name != "weight" else face_name("parameter"))
    reads = [graph.layers[key] for key in graph.inputs.get(layer.id, ())]
    if known and known != "Class token":
        return known
    if (not reads or _POSITIONS.search(name)) and not _UNNAMED.fullmatch(name):
        return _in_words(name)
    return "Token embedding" if token_inputs(hierarchy, layer) else "Embedding"


def token_inputs(hierarchy: Hierarchy, table: Layer) -> list[Layer]:
    """The inputs that a table reads as tokens.

    A row of indices may as well be time steps, items or fields, so the names or the head must tell.
    """
    reads = (hierarchy.graph.layers[key] for key in hierarchy.graph.inputs.get(table.id, ()))
    rows = [each for each in reads if each.kind == "input" and set(each.sizes("t")) - {1}]
    if not rows or any(_TOKENS.search(own_name(each).lower()) for each in (table, *rows)):
        return rows
    network = hierarchy.network
    head = next((each for each in reversed(network.layers) if each.kind == "dense"), None)
    return rows if head is not None and head.channels == table_rows(network, table) else []


def _in_words(name: str) -> str:
    return name.replace("_", " ").strip().capitalize()


def _predicts_tokens(hierarchy: Hierarchy, layer: Layer) -> bool:
    """Whether it ends the network with a score for each entry of a vocabulary that the network reads."""
    graph = hierarchy.graph
    readers = graph.consumers.get(layer.id, ())
    if not layer.sizes("t") or not all(graph.faces[key] in ("output", "activation") for key in readers):
        return False
    inputs = (key for key, face in graph.faces.items() if face == "input")
    tables = (graph.layers[key] for source in inputs for key in graph.consumers[source])
    last = all(graph.faces[far] == "output" for key in readers for far in graph.consumers[key])
    return last and any(table_rows(hierarchy.network, table) == layer.channels for table in tables)
