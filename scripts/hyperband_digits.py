"""Runs a small Hyperband search on scikit-learn's digits, and writes the log that the gallery draws.

    python scripts/hyperband_digits.py specs/data/hyperband-digits.csv

It needs torch and scikit-learn, and a minute or two on one core. The results are seeded. The times are
the process's own CPU time, so that other work on the machine does not show in them.
"""

from __future__ import annotations

import argparse
import csv
import math
import random
import time
from pathlib import Path
from typing import Any

import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

ETA = 3
ACTIVATIONS = {"relu": nn.ReLU, "tanh": nn.Tanh, "sigmoid": nn.Sigmoid}


def random_network(chance: random.Random) -> tuple[nn.Sequential, str]:
    """The model, and its layers as netfig writes them."""
    layers: list[tuple[nn.Module, str]] = []

    def follow() -> None:
        name = chance.choice(["relu", "relu", "tanh", "sigmoid"])
        layers.append((ACTIVATIONS[name](), name))
        if chance.random() < 0.2:
            rate = chance.choice([0.1, 0.3, 0.6])
            layers.append((nn.Dropout(rate), f"dropout({rate})"))

    channels, side = 1, 8
    for _ in range(chance.choice([0, 1, 1, 2, 2, 3])):
        before, channels = channels, chance.choice([2, 4, 8, 16])
        layers.append((nn.Conv2d(before, channels, 3, padding=1), f"conv({channels}, 3)"))
        if chance.random() < 0.35:
            layers.append((nn.BatchNorm2d(channels), "batchnorm"))
        follow()
        if side > 2 and chance.random() < 0.45:
            layers.append(chance.choice([(nn.MaxPool2d(2), "maxpool"), (nn.AvgPool2d(2), "avgpool")]))
            side //= 2
    layers.append((nn.Flatten(), "flatten"))
    features = channels * side * side
    for _ in range(chance.choice([0, 0, 1, 1, 2])):
        before, features = features, chance.choice([8, 16, 32, 64])
        layers.append((nn.Linear(before, features), f"dense({features})"))
        follow()
    layers.append((nn.Linear(features, 10), "dense(10)"))
    modules, words = zip(*layers)
    return nn.Sequential(*modules), " -> ".join(["input(1, 8, 8)", *words])


class Trial:
    def __init__(self, number: int, chance: random.Random) -> None:
        self.number = number
        self.model, self.layers = random_network(chance)
        self.learning_rate = float(f"{10 ** chance.uniform(-3.3, -1.7):.3g}")
        self.weight_decay = float(f"{10 ** chance.uniform(-6, -2):.3g}")
        self.batch_size = chance.choice([32, 64, 128])
        self.optimizer = torch.optim.Adam(
            self.model.parameters(), self.learning_rate, weight_decay=self.weight_decay
        )
        self.rows: list[dict[str, Any]] = []

    def best(self) -> float:
        return float(max(row["val_accuracy"] for row in self.rows))

    def train_to(self, epochs: int, data: list[torch.Tensor], origin: float) -> None:
        images, held_out, labels, answers = data
        while len(self.rows) < epochs:
            began, total = time.process_time(), 0.0
            self.model.train()
            for batch in torch.randperm(len(images)).split(self.batch_size):
                loss = nn.functional.cross_entropy(self.model(images[batch]), labels[batch])
                self.optimizer.zero_grad()
                loss.backward()
                self.optimizer.step()
                total += loss.item() * len(batch)
            trained = time.process_time()
            self.model.eval()
            with torch.no_grad():
                right = (self.model(held_out).argmax(1) == answers).sum().item()
            now = time.process_time()
            self.rows.append(
                {
                    "trial": self.number,
                    "epoch": len(self.rows) + 1,
                    "time": round(now - origin, 3),
                    "val_accuracy": round(right / len(answers), 4),
                    "train_loss": round(total / len(images), 4),
                    "forward_time": round(now - trained, 5),
                    "backward_time": round(trained - began, 4),
                }
            )

    def log(self, most: int) -> list[dict[str, Any]]:
        """What holds for the whole trial is written once, in its first row."""
        whole = {
            "state": "complete" if len(self.rows) == most else "pruned",
            "params": sum(each.numel() for each in self.model.parameters()),
            "learning_rate": self.learning_rate,
            "weight_decay": self.weight_decay,
            "batch_size": self.batch_size,
            "architecture": self.layers,
        }
        return [self.rows[0] | whole, *self.rows[1:]]


def hyperband(most: int, rounds: int, seed: int) -> list[dict[str, Any]]:
    """As in Li et al., "Hyperband", with epochs as the resource. A promoted model keeps its weights."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    chance, digits = random.Random(seed), load_digits()
    images = torch.tensor(digits.images[:, None] / 16, dtype=torch.float32)
    data = train_test_split(images, torch.tensor(digits.target), test_size=0.4, random_state=seed)
    deepest = int(math.log(most, ETA) + 1e-9)
    Trial(0, random.Random(seed)).train_to(1, data, 0)  # torch's first calls are slow.
    trials: list[Trial] = []
    origin = time.process_time()
    for bracket in list(range(deepest, -1, -1)) * rounds:
        count = math.ceil((deepest + 1) / (bracket + 1) * ETA**bracket)
        alive = [Trial(len(trials) + place, chance) for place in range(count)]
        trials += alive
        for rung in range(bracket + 1):
            for trial in alive:
                trial.train_to(round(most / ETA ** (bracket - rung)), data, origin)
            alive = sorted(alive, key=Trial.best, reverse=True)[: len(alive) // ETA]
    return [row for trial in trials for row in trial.log(most)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path)
    parser.add_argument("--epochs", type=int, default=27, help="the most that one model trains")
    parser.add_argument("--rounds", type=int, default=2, help="how often all brackets are run")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows = hyperband(args.epochs, args.rounds, args.seed)
    with args.output.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
