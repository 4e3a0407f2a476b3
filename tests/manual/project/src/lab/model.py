from torch import nn


class Classifier(nn.Sequential):
    def __init__(self, config):
        super().__init__(*(nn.Conv2d(3, 3, 3) for _ in range(config.depth)))
