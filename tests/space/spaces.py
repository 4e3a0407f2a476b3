"""Small spaces for the tests."""

import itertools
import random

from support import run_operator

OPS = ("none", "skip_connect", "nor_conv_1x1", "nor_conv_3x3", "avg_pool_3x3")
EDGES = ((0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3))
NODE_OPS = ("conv1x1-bn-relu", "conv3x3-bn-relu", "maxpool3x3")
DARTS_OPS = ("sep_conv_3x3", "dil_conv_5x5", "max_pool_3x3", "skip_connect")


def run(name, *inputs, folder=".", **options):
    return run_operator(name, folder, *inputs, **options)[0]


def arch(*ops):
    nodes = ("|".join(f"{op}~{a}" for op, (a, b) in zip(ops, EDGES) if b == node) for node in (1, 2, 3))
    return "|" + "|+|".join(nodes) + "|"


def edge_rows(count, seed=0):
    """3×3 convolutions help and pooling harms. An identity helps the best, and harms the rest."""
    rng, rows = random.Random(seed), []
    for ops in rng.sample(list(itertools.product(OPS, repeat=6)), count):
        large, skip = ops.count("nor_conv_3x3"), ops[3] == "skip_connect"
        score = 85 + min(large, 2) - ops.count("avg_pool_3x3") + skip * (4 if large >= 2 else -2)
        rows.append({"arch": arch(*ops), "accuracy": score + rng.gauss(0, 0.5), "params": 1 + large})
    return rows


def node_rows(count, inner, seed=0):
    """Cells in which every layer is on a path."""
    rng, rows = random.Random(seed), []
    while len(rows) < count:
        size = rng.randint(max(2, inner), inner + 2)
        matrix = [[int(i < j and rng.random() < 0.55) for j in range(size)] for i in range(size)]
        if all(map(any, matrix[:-1])) and all(map(any, list(zip(*matrix))[1:])):
            ops = ["input", *rng.choices(NODE_OPS, k=size - 2), "output"]
            rows.append({"adjacency": matrix, "ops": ops, "accuracy": rng.random()})
    return rows


def darts_rows(count, nodes=4, seed=0):
    rng = random.Random(seed)

    def cell():
        return [
            (rng.choice(DARTS_OPS), i) for node in range(2, 2 + nodes) for i in rng.sample(range(node), 2)
        ]

    concat = f"range(2, {2 + nodes})"
    return [
        {
            "genotype": f"Genotype(normal={cell()}, normal_concat={concat}, reduce={cell()})",
            "val_acc": rng.random(),
        }
        for _ in range(count)
    ]


def graph_of(space, row):
    """The live graph, for NetworkX. Inputs and the output have negative labels of their own."""
    import networkx as nx

    layers, wires = space.live[0][row], space.live[1][row]
    labels = [*range(-10, -10 + space.inputs), *layers.tolist(), -2]
    graph = nx.DiGraph(list(zip(*map(list, wires.nonzero()))))
    graph.add_nodes_from((node, {"op": label}) for node, label in enumerate(labels) if label != -1)
    return graph
