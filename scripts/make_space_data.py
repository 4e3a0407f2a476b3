"""Generates the data of the gallery's spaces. The scores come from a formula: no network is trained.

python scripts/make_space_data.py
"""

from __future__ import annotations

import csv
import itertools
import math
import random
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "specs" / "data"
OPS = ("none", "skip_connect", "nor_conv_1x1", "nor_conv_3x3", "avg_pool_3x3")
EDGES = ((0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3))
ROUTES = ((3,), (0, 4), (1, 5), (0, 2, 5))
"""The edges on each way through a cell."""


def cell(ops: tuple[str, ...], rng: random.Random) -> list[object]:
    """Convolutions help, most of all in a row and beside an identity. Pooling harms."""
    routes = [route for route in ROUTES if all(ops[edge] != "none" for edge in route)]
    live = [ops[edge] for edge in sorted({edge for route in routes for edge in route})]
    large, small, pools = (live.count(op) for op in ("nor_conv_3x3", "nor_conv_1x1", "avg_pool_3x3"))
    deepest = max((sum(ops[edge] == "nor_conv_3x3" for edge in route) for route in routes), default=0)
    error = 7.4 + 8 * math.exp(-0.9 * large - 0.45 * small) + 0.7 * pools - 0.4 * deepest
    error -= 0.9 * (ops[3] == "skip_connect" and large > 0)
    accuracy = 100 - error * rng.lognormvariate(0, 0.04) if routes else 10.0
    latency = (2 + 1.1 * large + 0.6 * small + 0.3 * pools) * rng.lognormvariate(0, 0.07)
    nodes = ["|".join(f"{op}~{a}" for op, (a, b) in zip(ops, EDGES) if b == node) for node in (1, 2, 3)]
    params = 70_000 + 240_000 * large + 28_000 * small
    return ["|" + "|+|".join(nodes) + "|", round(accuracy, 2), params, round(latency, 2)]


def stages(rng: random.Random) -> list[object]:
    """Convolutions are best early, and attention late."""
    blocks = [rng.choice(("conv3x3", "conv7x7", "attention", "mlp")) for _ in range(4)]
    width = rng.choice((64, 128, 256))
    gains = [
        ("conv" in block) * (2.1 - 0.7 * i) + (block == "attention") * (0.8 * i - 0.6)
        for i, block in enumerate(blocks)
    ]
    latency = (
        width
        / 64
        * sum(1 + (block == "attention") * (4 - i) + (block == "conv7x7") for i, block in enumerate(blocks))
    )
    accuracy = 68 + sum(gains) + math.log2(width) + rng.gauss(0, 0.4)
    return [*blocks, width, round(accuracy, 2), round(latency * rng.lognormvariate(0, 0.08), 1)]


def write(name: str, header: str, rows: list[list[object]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


if __name__ == "__main__":
    rng = random.Random(0)
    cells = rng.sample(list(itertools.product(OPS, repeat=len(EDGES))), 3000)
    write("archexplorer-cells.csv", "arch accuracy params latency_ms", [cell(ops, rng) for ops in cells])
    names = "stage1 stage2 stage3 stage4 width accuracy latency_ms"
    write("archexplorer-stages.csv", names, [stages(rng) for _ in range(500)])
