"""What is wrong with a network, in sentences."""

from __future__ import annotations

from collections.abc import Sequence

from ...data.neurons import Neurons
from .clusters import duplicates

MANY_DEAD, MANY_DUPLICATES, MOSTLY_NEGATIVE, ONE_SIGNED = 0.5, 0.25, 0.6, 0.9
"""The shares of a layer's neurons or weights from which it is a finding."""


def findings(neurons: Neurons, names: Sequence[str], duplicate: float) -> list[str]:
    layers, found = neurons.layers, []
    if broken := [at for at, layer in enumerate(layers) if layer.broken.any()]:
        count = int(layers[broken[0]].broken.sum())
        found.append(f"NaN or infinite responses begin in {names[broken[0]]}, in {count:,} of its neurons.")
    worst = max(range(len(layers)), key=lambda at: layers[at].dead.mean())
    if (layer := layers[worst]).dead.mean() >= MANY_DEAD:
        dead = int(layer.dead.sum())
        some = f"none of the {dead:,} neurons of {names[worst]} ever fires"
        if not layer.dead.all():
            some = f"{dead:,} of the {len(layer):,} neurons of {names[worst]} never fire"
        cut = worst > 0 and all(each.gradient == 0 for each in layers[: worst + 1])
        text = f"Dying ReLUs: {some}{', so no gradient reaches it or any layer before it' * cut}."
        shares = [each.negative for each in layers if each.dead.mean() >= MANY_DEAD]
        if (share := sum(shares) / len(shares)) > MOSTLY_NEGATIVE:
            text += f" In the dying layers, {share:.0%} of the weights are negative on average."
        found.append(text)
    shares = [duplicates(layer, duplicate).mean() for layer in layers]
    if shares[worst := shares.index(max(shares))] >= MANY_DUPLICATES:
        found.append(f"{shares[worst]:.0%} of the neurons of {names[worst]} repeat another neuron.")
    linear = [
        names[at]
        for at, layer in enumerate(layers)
        if layer.activation == "relu"
        and 1 - layer.negative >= ONE_SIGNED
        and layer.active.mean() >= ONE_SIGNED
    ]
    if linear:
        more = f" and {len(linear) - 1} more" * (len(linear) > 1)
        found.append(
            f"Nearly linear: the weights of {linear[0]}{more} are almost all positive, so ReLU cuts nothing."
        )
    return found
