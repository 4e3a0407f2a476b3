"""Trains the CNNVis gallery's networks on scikit-learn's digits, and saves their weights.

With a hinge loss and too high a learning rate, the plain network's ReLUs die and its loss sticks. The
same run with batch norm learns. Usage: python scripts/train_dying_relus.py [FOLDER]
"""

from __future__ import annotations

import runpy
import sys
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import save_file

DATA = Path(__file__).parents[1] / "specs" / "data" / "cnnvis"
LEARNING_RATE, BATCH, STEPS, EARLIER = 0.03, 32, 200, 100


def train(norm: bool, steps: int = STEPS) -> tuple[Any, dict[str, torch.Tensor]]:
    """The network, and its state after EARLIER steps."""
    code = runpy.run_path(str(DATA / "digits.py"))
    images, labels = code["digits"]()
    torch.manual_seed(0)
    model, earlier = code["DigitNet"](norm), {}
    optimizer = torch.optim.Adam(model.parameters(), LEARNING_RATE)
    for step in range(steps):
        if step == EARLIER:
            earlier = {name: tensor.clone() for name, tensor in model.state_dict().items()}
        batch = torch.randint(len(images), (BATCH,))
        loss = torch.nn.functional.multi_margin_loss(model(images[batch]), labels[batch])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if step % 50 == 0 or step == steps - 1:
            print(f"{'batch norm' if norm else 'plain'}, step {step}: loss {loss.item():.3f}")
    return model, earlier


def main(folder: Path) -> None:
    torch.set_num_threads(1)
    stuck, earlier = train(norm=False)
    save_file(stuck.state_dict(), folder / "stuck.safetensors")
    save_file(earlier, folder / "stuck-earlier.safetensors")
    save_file(train(norm=True)[0].state_dict(), folder / "with-norm.safetensors")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DATA)
