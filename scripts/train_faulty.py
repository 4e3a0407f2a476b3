"""Trains a small network on scikit-learn's handwritten digits with a planted fault, and records the run.

    python scripts/train_faulty.py [FOLDER]

One batch misses the step that scales its pixels, as when a loader has two paths and one forgets it.
"""

import shutil
import sys
from pathlib import Path

import torch
from sklearn.datasets import load_digits
from torch import nn

from netfig.record import Recorder

STEPS, PLANTED = 240, 110


def train(folder):
    torch.manual_seed(0)
    images, labels = load_digits(return_X_y=True)
    images, labels = torch.tensor(images / 16).float(), torch.tensor(labels)
    model = nn.Sequential(nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 24), nn.ReLU(), nn.Linear(24, 10))
    optimizer = torch.optim.SGD(model.parameters(), 0.05, momentum=0.9)
    with Recorder(folder, model, optimizer, every=20, window=5, name="digits") as recorder:
        for step in range(1, STEPS + 1):
            batch = torch.randint(len(labels), (32,))
            scores = model(images[batch] * (255 if step == PLANTED else 1))
            loss = nn.functional.cross_entropy(scores, labels[batch])
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            recorder.step(loss)


if __name__ == "__main__":
    torch.set_num_threads(1)
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "specs" / "data"
    shutil.rmtree(root / "digits-unscaled-batch", ignore_errors=True)
    train(root / "digits-unscaled-batch")
