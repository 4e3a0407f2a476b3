"""What a layer's box is called: plain words where the form is known, and else the model's own name."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..analyses.network.folding import Hierarchy
from ..data.facts import called
from ..data.network import Layer
from .words import face_name, function_word, own_name, sizes_text, table_rows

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
    ("pos|wpe", "Position embedding"),
    ("type|segment", "Segment embedding"),
    ("cls|class_(emb|tok)", "Class token"),
    ("bias", "Position bias"),
)
_PROJECTIONS = {"query", "key", "value", "qkv", "kv"}


def layer_title(hierarchy: Hierarchy, face: str, layers: Sequence[Layer]) -> str:
    """True of all the layers that one box stands for."""
    names = {_title(hierarchy, face, layer) for layer in layers}
    return names.pop() if len(names) == 1 else _plain(face, layers)


def _plain(face: str, layers: Sequence[Layer]) -> str:
    return _LAYERS.get(face) or face_name(face, layers)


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
    if face == "dense" and _predicts_tokens(hierarchy, layer):
        return "LM head"
    kernel = layer.attrs.get("kernel")
    if layer.kind in ("conv", "deconv") and isinstance(kernel, list) and len(kernel) > 1:
        name = _plain(face, [layer])
        return f"{name if layer.kind == 'deconv' else name.removesuffix(' conv')} {sizes_text(kernel)}"
    if layer.kind == "activation" and _plain(face, [layer]) == face_name(face):
        return function_word(layer) or layer.op or face_name(face)
    return _plain(face, [layer])


def _end(layer: Layer) -> str:
    name = str(layer.attrs.get("name") or layer.id).rpartition("kwargs.")[2]
    pictured = layer.kind == "input" and len(layer.sizes("s")) == 2 and layer.channels in (1, 3)
    if pictured and name in ("x", "input", "inputs", "input_layer"):
        return "Image"
    if name in _ENDS or not re.fullmatch("[a-z]{3,}(_[a-z0-9]+)*", name):
        return _ENDS.get(name, name)
    return name.replace("_", " ").capitalize()


def _table(hierarchy: Hierarchy, layer: Layer) -> str:
    """Only its own name says what a table that reads no input is for."""
    graph, name = hierarchy.graph, own_name(layer).lower()
    if layer.attrs.get("role") == "positions":
        if any(graph.faces[key] in ("core", "attention") for key in graph.consumers.get(layer.id, ())):
            return "Position bias"
        return "Positional encoding" if layer.kind == "constant" else "Position embedding"
    if layer.kind == "parameter" and "bias" in name:
        return "Position bias" if "pos" in layer.id.lower() else "Learned bias"
    known = next((words for pattern, words in _TABLES if re.search(pattern, name)), "")
    if "bias" in name:
        known = "Position bias" if re.search("pos|relative", name) else ""
    if layer.kind == "parameter":
        return known or (name.replace("_", " ").capitalize() if name != "weight" else face_name("parameter"))
    if layer.kind == "constant":
        return face_name("constant")
    reads = [graph.layers[key] for key in graph.inputs.get(layer.id, ())]
    if known and known != "Class token":
        return known
    return (
        "Token embedding"
        if any(e.kind == "input" and set(e.sizes("t")) - {1} for e in reads)
        else "Embedding"
    )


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
