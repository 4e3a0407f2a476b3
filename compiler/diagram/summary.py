"""What a figure's last lines say of the whole network: its parameters, and the layers that it hides."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from ..analyses.network.graph import IN_ATTENTION, IN_GLUE
from ..data.facts import called
from ..data.network import Layer, Network
from ..data.numerals import counted, short_number
from .words import built_in_word, function_word

REASONS = {IN_ATTENTION: "inner steps of attention", IN_GLUE: "inside “Tensor operations”"}
FLOWS = {"up": "bottom to top", "down": "top to bottom", "right": "left to right", "left": "right to left"}
_NAMED = ("norm", "activation")
_PASSING = ("norm", "activation", "dropout", "pad", "reshape")


def parameter_text(network: Network) -> str:
    """As in "8,030,261,248 parameters, 3,407,872 trainable"."""
    counts = [counted(network.params, "parameter")]
    if network.trainable is not None and network.trainable != network.params:
        counts.append(f"{network.trainable:,} trainable")
    if network.active is not None and network.active != network.params:
        counts.append(f"{network.active:,} active per token")
    return ", ".join(counts)


def closed_text(closed: Mapping[str, int], several: Collection[str]) -> str:
    """On the boxes that the figure does not open, given their parameters. `several` are more than one."""
    counts = {
        name: short_number(own).replace("G", "B") + " in all" * (name in several)
        for name, own in closed.items()
    }
    named = (
        name.partition("\n")[0] + f" ({counts[name]})" * bool(own and counts[name] not in name)
        for name, own in closed.items()
    )
    return f"Closed: {', '.join(named)}." if closed else ""


def hidden_name(network: Network, layer: Layer) -> str:
    """What a hidden layer is called: "ReLU", "BatchNorm", "reshape", "in RoPE"."""
    reason = (network.hidden or {})[layer.id]
    if reason in REASONS:
        return REASONS[reason]
    if "part_of" in layer.attrs:
        return reason
    return (function_word(layer) if layer.kind in _NAMED else called(layer)) or reason


def hidden_names(network: Network) -> Counter[str]:
    """How many hidden layers go by each name. Norms and activations come first, and then the commonest."""
    layers = [network.by_id[key] for key in network.hidden or ()]
    names = [hidden_name(network, layer) for layer in layers]
    counts = Counter(names)
    named = {name for name, each in zip(names, layers) if each.kind in _NAMED and name == function_word(each)}
    return Counter(
        {name: counts[name] for name in sorted(counts, key=lambda n: (n not in named, -counts[n]))}
    )


def hidden_text(network: Network) -> str:
    """As in "53 BatchNorm after every convolution, 49 ReLU, reshape, steps in RoPE"."""
    names = hidden_names(network)
    layers = (network.by_id[key] for key in network.hidden or ())
    exact = {function_word(layer) for layer in layers if layer.kind in _NAMED}
    words = []
    for name, count in names.items():
        if name in exact:
            place = norm_place(network, name) if name.endswith("Norm") else ""
            counted = len(names) > 1 and not place.startswith(f"after {count:,} of")
            number = f"{count:,}\N{NO-BREAK SPACE}" if counted else ""
            words.append(f"{number}{name} {place}".strip())
        else:
            words.append(name)
    return listed_with_steps(words)


def listed_with_steps(words: Sequence[str]) -> str:
    """The reasons that begin with "in" are gathered at the end: "reshape, steps in RoPE and in router"."""
    within = " and ".join(word for word in words if word.startswith("in "))
    others = [word for word in words if not word.startswith("in ")]
    return ", ".join([*others, f"steps {within}"] if within else others)


def norm_place(network: Network, name: str) -> str:
    """Where the hidden norms of one name stand, if that is beside convolutions."""
    norms = {
        key
        for key in network.hidden or ()
        if network.by_id[key].kind == "norm" and hidden_name(network, network.by_id[key]) == name
    }
    convolutions = [layer for layer in network.layers if layer.kind in ("conv", "deconv")]
    normed = {source for key in norms for source in network.by_id[key].inputs}
    followed = sum(layer.id in normed for layer in convolutions)
    if convolutions and followed == len(convolutions):
        return "after every convolution" + " and elsewhere" * (len(normed) > followed)
    if norms and followed == len(normed):
        return f"after {followed:,} of {len(convolutions):,} convolutions"
    leading = 0
    for layer in convolutions:
        while layer.inputs and (layer := network.by_id[layer.inputs[0]]).kind in _PASSING:
            if layer.id in norms:
                leading += 1
                break
    # The stem of a pre-activation network has its norm after it, and its last norm leads to the head.
    return (
        "mostly before convolutions" if norms and leading > 0.8 * max(len(norms), len(convolutions)) else ""
    )


def resizes(network: Network, layer: Layer) -> bool:
    """Whether a layer crops or pads a sequence or a feature map, and leaves its channels."""
    if layer.kind not in ("slice", "pad") or not layer.inputs:
        return False
    before = network.by_id[layer.inputs[0]]
    alike = layer.axes == before.axes and layer.channels == before.channels is not None
    return alike and layer.resolution != before.resolution


def built_in_text(network: Network, written: Collection[str] = ()) -> str:
    """A sentence on the activations that are built into layers, other than those `written` at theirs."""
    layers = (layer for layer in network.layers if layer.id not in written and layer.kind != "recurrent")
    names = Counter(filter(None, map(built_in_word, layers)))
    listed = ", ".join(f"{count:,}\N{NO-BREAK SPACE}{name}" for name, count in names.most_common())
    return f"Built-in activations are not drawn ({listed})." if names else ""
