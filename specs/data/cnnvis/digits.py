"""A small CNN in the manner of VGG, and scikit-learn's handwritten digits at 16 by 16 pixels."""

import torch
from torch import nn


class DigitNet(nn.Module):
    def __init__(self, norm: bool = False) -> None:
        super().__init__()
        self.conv1, self.conv2 = nn.Conv2d(1, 16, 3, padding=1), nn.Conv2d(16, 16, 3, padding=1)
        self.conv3, self.conv4 = nn.Conv2d(16, 24, 3, padding=1), nn.Conv2d(24, 24, 3, padding=1)
        self.fc1, self.fc2 = nn.Linear(24 * 4 * 4, 32), nn.Linear(32, 10)
        norms = [*(nn.BatchNorm2d(size) for size in (16, 16, 24, 24)), nn.BatchNorm1d(32)]
        self.norms = nn.ModuleList(each if norm else nn.Identity() for each in norms)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        for index, conv in enumerate((self.conv1, self.conv2, self.conv3, self.conv4)):
            x = torch.relu(self.norms[index](conv(x)))
            if index % 2:
                x = nn.functional.max_pool2d(x, 2)
        return self.fc2(torch.relu(self.norms[4](self.fc1(x.flatten(1)))))


def digits() -> tuple[torch.Tensor, torch.Tensor]:
    from sklearn.datasets import load_digits

    data = load_digits()
    small = torch.tensor(data.images, dtype=torch.float32)[:, None] / 16
    return nn.functional.interpolate(small, 16, mode="bilinear"), torch.tensor(data.target)
