"""Seeded networks with repeated motifs, stray skips and modules that may or may not match the motifs."""

import random

from netfig.compiler.data.network import Layer, Module, Network

PLAIN = ("conv", "conv", "conv", "norm", "activation", "pool", "reshape", "dropout")


def motif(rng, depth=0):
    """A nested list: a kind, ("chain", parts) or (merge, branches). An empty chain is a skip."""
    roll = rng.random()
    if depth > 2 or (roll < 0.35 and depth):
        return rng.choice(PLAIN)
    if roll < 0.65:
        return "chain", [motif(rng, depth + 1) for _ in range(rng.randint(2, 3))]
    branches = [motif(rng, depth + 1) for _ in range(rng.randint(1, 3))]
    return rng.choice(["add", "concat"]), [("chain", []), *branches][
        rng.random() < 0.4 and len(branches) > 1 :
    ]


def random_network(seed, length=8):
    rng = random.Random(seed)
    layers, modules = [], []

    def add(kind, inputs, module=None):
        params = 10 * (kind in ("conv", "norm"))
        layers.append(
            Layer(f"{kind}{len(layers)}", kind, tuple(inputs), (1, 8, 16, 16), "bcss", params, module=module)
        )
        return layers[-1].id

    def build(part, source, module):
        if isinstance(part, str):
            return add(part, [source], module)
        how, parts = part
        if how != "chain":
            return add(how, [build(each, source, module) for each in parts], module)
        for each in parts:
            source = build(each, source, module)
        return source

    motifs, at = [motif(rng) for _ in range(3)], add("input", [])
    for _ in range(length):
        index = rng.randrange(len(motifs))
        for _ in range(rng.choice([1, 1, 2, 4])):
            if seed % 2:
                modules.append(Module(f"m{len(modules)}", f"Motif{index}"))
            at = build(motifs[index], at, modules[-1].id if modules else None)
        if rng.random() < 0.2:
            at = add("add", [at, rng.choice(layers[:-1]).id])
    add("output", [at])
    return Network(tuple(layers), "random", sum(layer.params for layer in layers), tuple(modules))
