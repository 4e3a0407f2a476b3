from runpy import run_path

import torch
from lightning import LightningModule


class Module(LightningModule):
    def __init__(self):
        super().__init__()
        self.net = run_path("model.py")["Net"]()

    def training_step(self, batch):
        return torch.nn.functional.cross_entropy(self.net(batch[0]), batch[1])

    def validation_step(self, batch):
        return self.net(batch[0])

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)


module = Module()
