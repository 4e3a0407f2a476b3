"""Trains a small network with four optimisers, on two tasks and five seeds, and writes a log for each run.

    python scripts/compare_optimizers.py specs/data/optimizers

The tasks are scikit-learn's digits, as they are and with noise added. It needs torch and scikit-learn, and
under a minute on one core. The results are seeded.
"""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

OPTIMIZERS = {
    "SGD": partial(torch.optim.SGD, lr=0.1),
    "Momentum": partial(torch.optim.SGD, lr=0.03, momentum=0.9),
    "Adam": partial(torch.optim.Adam, lr=0.005),
    "Adagrad": partial(torch.optim.Adagrad, lr=0.02),
}
NOISE = {"clean": 0.0, "noisy": 0.3}
SEEDS, STEPS, EVERY, BATCH = 5, 400, 10, 32


def train(method: str, task: str, seed: int) -> Iterator[tuple[int, str, str, str]]:
    """The step, the training loss, and the validation loss and accuracy."""
    images, labels = load_digits(return_X_y=True)
    parts = train_test_split(images / 16, labels, test_size=0.3, random_state=0, stratify=labels)
    torch.manual_seed(0)
    x, val_x = (torch.tensor(part).float() + NOISE[task] * torch.randn(part.shape) for part in parts[:2])
    y, val_y = map(torch.tensor, parts[2:])
    torch.manual_seed(seed)
    model = nn.Sequential(nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 32), nn.ReLU(), nn.Linear(32, 10))
    optimizer, loss = OPTIMIZERS[method](model.parameters()), nn.CrossEntropyLoss()
    for step in range(STEPS + 1):
        if step % EVERY == 0:
            with torch.no_grad():
                scores = model(val_x)
                values = loss(model(x), y), loss(scores, val_y), (scores.argmax(1) == val_y).float().mean()
            yield step, *(f"{float(value):.4f}" for value in values)
        batch = torch.randint(len(x), (BATCH,))
        optimizer.zero_grad()
        loss(model(x[batch]), y[batch]).backward()
        optimizer.step()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    torch.set_num_threads(1)
    for task, method, seed in product(NOISE, OPTIMIZERS, range(SEEDS)):
        path = folder / task / method / f"seed{seed}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["step", "train/loss", "val/loss", "val/acc"])
            writer.writerows(train(method, task, seed))


if __name__ == "__main__":
    main()
