"""A U-Net in plain PyTorch, for the gallery to trace."""

import torch
from torch import nn
from torch.nn import functional


class DoubleConv(nn.Sequential):
    def __init__(self, before: int, after: int) -> None:
        super().__init__()
        for channels in (before, after):
            self.extend(
                [nn.Conv2d(channels, after, 3, padding=1), nn.BatchNorm2d(after), nn.ReLU(inplace=True)]
            )


class UNet(nn.Module):
    def __init__(self, classes: int = 2, depth: int = 4) -> None:
        super().__init__()
        widths = [64 * 2**level for level in range(depth + 1)]
        self.down = nn.ModuleList(map(DoubleConv, [1, *widths], widths))
        self.grow = nn.ModuleList(nn.ConvTranspose2d(2 * width, width, 2, 2) for width in widths[-2::-1])
        self.up = nn.ModuleList(DoubleConv(2 * width, width) for width in widths[-2::-1])
        self.head = nn.Conv2d(widths[0], classes, 1)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        skips = [self.down[0](image)]
        for block in self.down[1:]:
            skips.append(block(functional.max_pool2d(skips[-1], 2)))
        x = skips.pop()
        for grow, block in zip(self.grow, self.up):
            x = block(torch.cat([skips.pop(), grow(x)], dim=1))
        return self.head(x)
