from collections import OrderedDict

import torch
from torch import nn


class Net(nn.Module):
    def __init__(self, classes=3):
        super().__init__()
        block = nn.Sequential()
        block.conv1, block.relu = nn.Conv2d(3, 8, 3, 2), nn.ReLU()
        self.layer1, self.head = nn.Sequential(block), nn.Linear(8, classes)

    def forward(self, image):
        return self.head(self.layer1(image).mean((2, 3)))


class Tagger(nn.Module):
    def __init__(self, layers):
        super().__init__()
        self.words = nn.Embedding(100, 8)
        self.layers = nn.Sequential(*(nn.Linear(8, 8) for _ in range(layers)))

    def forward(self, ids):
        return self.layers(self.words(ids))


def staged():
    """With the names of a ResNet's layers."""
    torch.manual_seed(0)

    def block(name):
        return nn.Sequential(OrderedDict([(name, nn.Conv2d(16, 16, 1)), ("relu", nn.ReLU())]))

    parts = OrderedDict(
        conv1=nn.Conv2d(3, 16, 3, 4),
        relu=nn.ReLU(),
        layer3=nn.Sequential(OrderedDict([("5", block("conv3"))])),
        pool=nn.MaxPool2d(2),
        layer4=nn.Sequential(block("conv1"), block("conv1")),
        flatten=nn.Flatten(),
        fc=nn.Linear(256, 2),
    )
    return nn.Sequential(parts)
