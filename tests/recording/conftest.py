from types import SimpleNamespace

import pytest
import torch
from torch import nn


def small_net():
    """With all that a careless recorder could disturb: batch statistics, dropout and an in-place ReLU."""
    return nn.Sequential(
        nn.Conv2d(1, 4, 3),
        nn.BatchNorm2d(4),
        nn.ReLU(inplace=True),
        nn.Dropout(0.2),
        nn.Flatten(),
        nn.Linear(64, 3),
    )


@pytest.fixture
def toy():
    """Gives a seeded model with its optimizer, validation data, and a function that takes one step."""

    def make(build=small_net, optimizer=lambda weights: torch.optim.SGD(weights, 0.1, momentum=0.9)):
        torch.manual_seed(0)
        made = SimpleNamespace(model=build(), images=torch.randn(24, 1, 6, 6), labels=torch.arange(24) % 3)
        made.optimizer = optimizer(made.model.parameters())
        made.data = torch.utils.data.TensorDataset(made.images, made.labels)
        made.loader = torch.utils.data.DataLoader(made.data, 10)

        def step(model=made.model):
            rows = torch.randint(24, (8,))
            loss = nn.functional.cross_entropy(model(made.images[rows]), made.labels[rows])
            made.optimizer.zero_grad()
            loss.backward()
            made.optimizer.step()
            return loss

        made.step = step
        return made

    return make
