"""Trains a small residual CNN on scikit-learn's handwritten digits, and records the gallery's two runs.

    python scripts/train_digits.py [FOLDER]

The runs differ only in their learning rate. The higher one kills filters, which its curves hardly show.
"""

import shutil
import sys
from pathlib import Path

import torch
from sklearn.datasets import load_digits
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from netfig.record import Recorder

RATES = {"healthy": 0.02, "too-fast": 0.14}
STEPS, EVERY, BATCH = 900, 15, 32
NAMES = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]


class Residual(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.conv1, self.conv2 = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))

    def forward(self, x):
        return torch.relu(x + self.conv2(torch.relu(self.conv1(x))))


class DigitNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.stem = nn.Conv2d(1, 12, 3, padding=1)
        self.stage1 = nn.Sequential(Residual(12), Residual(12))
        self.down = nn.Conv2d(12, 16, 3, stride=2, padding=1)
        self.stage2 = nn.Sequential(Residual(16), Residual(16))
        self.head = nn.Linear(16 * 4 * 4, 10)

    def forward(self, x):
        x = self.stage1(torch.relu(self.stem(x)))
        return self.head(self.stage2(torch.relu(self.down(x))).flatten(1))


def train(folder, rate, steps=STEPS, seed=0, **options):
    """Gives the trained model."""
    torch.manual_seed(seed)
    digits = load_digits()
    images = (torch.tensor(digits.images, dtype=torch.float32)[:, None] - 5) / 6
    labels = torch.tensor(digits.target)
    validation = DataLoader(TensorDataset(images[-500:], labels[-500:]), 500)
    model = DigitNet()
    optimizer = torch.optim.SGD(model.parameters(), rate, momentum=0.9, weight_decay=1e-4)
    schedule = torch.optim.lr_scheduler.MultiStepLR(optimizer, [steps // 2, steps * 4 // 5], 0.2)

    with Recorder(
        folder, model, optimizer, every=EVERY, classes=NAMES, thumbnails=True, **options
    ) as recorder:
        recorder.validate(validation)
        for step in range(1, steps + 1):
            batch = torch.randint(len(labels) - 500, (BATCH,))
            scores = model(images[batch])
            loss = nn.functional.cross_entropy(scores, labels[batch])
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(model.parameters(), 2.0)
            optimizer.step()
            recorder.step(loss, error=(scores.argmax(1) != labels[batch]).float().mean())
            schedule.step()
            if step % EVERY == 0:
                recorder.validate(validation)
    return model


if __name__ == "__main__":
    torch.set_num_threads(1)
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "specs" / "data"
    for name, rate in RATES.items():
        shutil.rmtree(root / f"digits-{name}", ignore_errors=True)
        train(root / f"digits-{name}", rate, name=f"learning rate {rate}", window=0)
