"""Made-up searches."""

import csv
import json
import random

from support import run_operator


def read(folder, path, **options):
    search, ctx = run_operator("search", folder, path=str(path), **options)
    return search, [warning.message for warning in ctx.warnings]


def write_rows(path, rows):
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def epoch_rows(count=40, seed=0):
    """Convolutions help, dropout right before the last layer hurts, and every fifth trial is pruned."""
    chance, rows, clock = random.Random(seed), [], 0.0
    for trial in range(count):
        convs, dropout, rate = chance.randint(0, 2), chance.random() < 0.4, 10 ** chance.uniform(-4, -1)
        layers = [{"type": "conv", "channels": chance.randint(2, 40), "kernel": 3}, "relu"] * convs
        layers += [{"type": "dense", "features": chance.randint(8, 99)}, *["dropout"] * dropout, "dense(10)"]
        final = 0.7 + 0.2 * bool(convs) - 0.3 * dropout + chance.uniform(0, 0.05)
        for epoch in range(1, 3 if trial % 5 == 4 else 9):
            clock += chance.uniform(20, 40)
            rows.append(
                {
                    "trial": trial,
                    "epoch": epoch,
                    "time": round(clock, 1),
                    "state": "pruned" if trial % 5 == 4 else "complete",
                    "val_acc": round(final * (1 - 0.3 * 0.5**epoch) + chance.uniform(0, 0.005), 5),
                    "loss": round(1 / epoch + chance.random() / 10, 4),
                    "lr": rate,
                    "architecture": json.dumps(layers),
                }
            )
    return rows


def generated(folder, count=40):
    return read(folder, write_rows(folder / "log.csv", epoch_rows(count)), input=[1, 8, 8])[0]
