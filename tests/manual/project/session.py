"""The variables that the manual's Python takes for granted."""

from runpy import run_path

import torch
from torch.utils.data import DataLoader, TensorDataset

import netfig  # noqa: F401
from netfig.record import Recorder, Store  # noqa: F401

Net = run_path("model.py")["Net"]
torch.manual_seed(0)
model, before, after = Net(), Net(), Net(5)
earlier_state_dict = before.state_dict()
optimizer, criterion = torch.optim.SGD(model.parameters(), 0.1), torch.nn.CrossEntropyLoss()

dataset = TensorDataset(torch.rand(24, 3, 8, 8), torch.arange(24) % 3)
dataset.classes = ["fern", "moss", "mushroom"]
train_loader, val_loader, epochs = DataLoader(dataset, 2), DataLoader(dataset, 24), 4


def learn(scale=1.0):
    images, labels = dataset.tensors
    loss = criterion(model(images * scale), labels)
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    return loss


loss, indices = learn(), range(24)
