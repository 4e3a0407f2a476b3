"""Small stand-ins for torchvision's models."""

from torch import nn


def _net(depth, classes):
    body = [nn.Sequential(nn.Conv2d(8, 8, 3), nn.BatchNorm2d(8), nn.ReLU()) for _ in range(depth)]
    return nn.Sequential(
        nn.Conv2d(3, 8, 7, 4), *body, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(8, classes)
    )


def resnet18():
    return _net(1, 1000)


def resnet34():
    return _net(2, 1000)


def resnet50(num_classes=1000):
    return _net(3, num_classes)


def get_model(name):
    return globals()[name]()
