"""What defines a layer beyond its kind, and the words that every view says it in.

Sources and the recogniser write these into `Layer.attrs`. An attribute is left out where it is not known.

any layer
    form        A key of `FORMS`, or "custom" with a `title`: the layer stands for a run of operations.
    part_of     The id of the layer that stands for this one. It is hidden, unless plumbing is drawn.
    indices     Those of its inputs that it reads only as indices, lengths or masks.
    own_indices Those of them that are made from its data alone. They are no edges in a figure.
    scatter     It sends rows to the places that its indices name, and there takes their "sum" or "max".
    aggregation For message passing and graph pooling: "sum", "mean" or "max".
    role        What it is for: a key of `ROLES`.
    strided     It is a slice that takes every n-th position.
    random      It reads random numbers that are no layer of their own, such as a mask.
    mapped      It runs under vmap.
with weights
    frozen      None of its weights is trained.
    tied        It `shares` the weights of another layer, and is not a later call of that layer.
    weights     The paths of the parameters that its id does not name, as for a learned scale.
    quantised   The type of its weights, such as "int8".
    copies      It is a layer of one expert among this many. Its `params` are those of them all.
    shared_expert   It is a layer of an expert that every token meets.
    adapts      For the two layers of an adapter, the id of the base layer beside them.
    masked      Its weights are multiplied by a stored mask.
    per_position    It is a dense layer with another matrix for each position.
convolution
    computed_kernel Its kernel is made from the model's input.
attention
    keys        "self", "cross" (from another sequence than the queries) or "joint" (of several in one).
    heads, kv_heads, causal, window, chunk
    positions   "rope", "alibi" or "bias".
    reads       The inputs that hold its queries, keys and values, where their order does not tell.
    mask        On the softmax of attention that is written out: the facts that its mask showed.
    latent      The width that keys and values are compressed to.
router, experts
    experts, top_k, shared_experts
input
    length      "T", if its number of tokens is netfig's own choice and so says nothing of the model.
"""

from __future__ import annotations

from .kinds import FORMS, KINDS
from .network import Layer

ROLES: dict[str, str] = {
    "query": "Q",
    "key": "K",
    "value": "V",
    "qkv": "QKV",
    "kv": "KV",
    "latent": "Latent",
    "gate_up": "Gate and up",
    "router": "Router",
    "patches": "Patch embedding",
    "positions": "Positions",
    "adapter_down": "A",
    "adapter_up": "B",
}

ATTENTION_NAMES = {"self": "Self-attention", "cross": "Cross-attention", "joint": "Joint attention"}
POSITIONS = {"rope": "RoPE", "alibi": "ALiBi", "bias": "position bias"}


def called(layer: Layer) -> str:
    """What a layer's form or role is called, if it has one."""
    form = layer.attrs.get("form")
    if form == "custom":
        return str(layer.attrs.get("title") or KINDS["custom"])
    return FORMS.get(str(form)) or ROLES.get(str(layer.attrs.get("role")), "")


def facts(layer: Layer) -> list[str]:
    """The words to write beside a layer. Layers whose words differ are never drawn as one."""
    return [
        *_attention_facts(layer),
        *_mixture_facts(layer),
        *weight_facts(layer),
        *_other_facts(layer),
        *token_mixing(layer),
    ]


def token_mixing(layer: Layer) -> list[str]:
    """A dense layer on a transposed sequence chooses its length, and keeps its channels."""
    across = layer.kind == "dense" and layer.op.lower() in ("linear", "dense") and layer.axes.endswith("ct")
    return ["across tokens", f"length {layer.resolution[-1]}"] if across and layer.resolution else []


def traits(layer: Layer) -> tuple[str, ...]:
    """The facts that hold no size, and so belong to a block's definition whatever its width."""
    attrs = layer.attrs
    flags = ("causal", "window", "chunk", "latent", "frozen", "mapped", "copies")
    named = (str(attrs[name]) for name in ("keys", "positions", "quantised") if attrs.get(name))
    return (*named, *(name for name in flags if attrs.get(name)))


def _attention_facts(layer: Layer) -> list[str]:
    attrs, words = layer.attrs, []
    if heads := attrs.get("heads"):
        words.append("1 head" if heads == 1 else f"{heads} heads")
    if attrs.get("kv_heads") not in (None, heads):
        words.append(f"{attrs['kv_heads']} KV")
    if attrs.get("latent"):
        words.append(f"latent {attrs['latent']}")
    if attrs.get("causal"):
        words.append("causal")
    words += [f"{name} {attrs[name]}" for name in ("window", "chunk") if attrs.get(name)]
    if attrs.get("positions") in POSITIONS:
        words.append(POSITIONS[attrs["positions"]])
    return words


def _mixture_facts(layer: Layer) -> list[str]:
    attrs, words = {} if layer.attrs.get("form") == "mix" else layer.attrs, []
    if attrs.get("experts") and attrs.get("top_k"):
        words.append(f"top {attrs['top_k']} of {attrs['experts']}")
    elif attrs.get("experts"):
        words.append(f"{attrs['experts']} experts")
    if attrs.get("shared_experts"):
        words.append(f"{attrs['shared_experts']} shared")
    return words


def weight_facts(layer: Layer) -> list[str]:
    words = [name for name in ("frozen", "tied") if layer.attrs.get(name)]
    if layer.attrs.get("quantised"):
        words.append(str(layer.attrs["quantised"]))
    return words


def _other_facts(layer: Layer) -> list[str]:
    words = ["vmap"] if layer.attrs.get("mapped") else []
    if layer.attrs.get("masked"):
        words.append("masked")
    if layer.attrs.get("computed_kernel"):
        words.append("computed kernel")
    if layer.attrs.get("per_position"):
        words.append("weights per position")
    if layer.attrs.get("aggregation"):
        words.append(str(layer.attrs["aggregation"]))
    if layer.attrs.get("role") == "gate_up" and isinstance(layer.channels, int):
        words.append(f"2 halves of {layer.channels // 2}")
    return words
