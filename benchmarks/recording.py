"""What the recorder costs with its window of recent steps, which is on by default, and without it.

    python benchmarks/recording.py [cnn] [vae] [resnet]

It adds up the CPU time in `step` and in all the recorder's hooks, against the rest of the same training.
"""

import sys
import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path

import harness
import numpy as np
import torch
from deeptracker import resnet50, trainer
from torch import nn

from netfig.record import Recorder

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))
from train_digits import DigitNet

DUMPS = 200
"""The target is for a dump at every so many steps."""


class Timed(Recorder):
    """Every hook goes through `guard`."""

    spent, inside = 0.0, False

    def guard(self, action, *arguments):
        self.timed(super().guard, action, *arguments)

    def timed(self, action, *arguments):
        if self.inside:
            action(*arguments)
            return
        self.inside, start = True, time.process_time()
        action(*arguments)
        self.spent, self.inside = self.spent + time.process_time() - start, False


def measure(model, shape, classes, every, dumps, **options):
    """The share that recording adds, and the seconds of a step."""
    optimizer, step = trainer(model, shape, classes)
    with (
        tempfile.TemporaryDirectory() as folder,
        Timed(folder, model, optimizer, every=every, **options) as run,
    ):
        # The first step traces the network, which happens once however long the run is.
        run.step(step())
        whole, spent = np.zeros((2, every * dumps))
        for index in range(every * dumps):
            start, run.spent = time.process_time(), 0
            run.timed(run.step, step())
            whole[index], spent[index] = time.process_time() - start, run.spent
    usual = (whole - spent).mean()
    dumped = np.isin(np.arange(2, every * dumps + 2) % every, (0, every - 1))
    # Dumps may come more often here, so what they add is spread over the target's steps.
    plain = spent[~dumped].mean()
    return (plain + (spent[dumped] - plain).sum() / dumps / DUMPS) / usual, usual


def dense():
    sizes = [784, 400, 20, 400, 784]
    return nn.Sequential(*(each for pair in pairwise(sizes) for each in (nn.Linear(*pair), nn.Tanh())))


CASES = {
    "cnn": ("The gallery's CNN, batch 32", DigitNet, (32, 1, 8, 8), 10, 200, 2),
    "vae": ("A dense autoencoder of 645k weights, batch 128", dense, (128, 784), 784, 200, 1),
    "resnet": ("ResNet-50, batch 2 at 64 px", resnet50, (2, 3, 64, 64), 1000, 53, 1),
}


def main():
    parser = harness.command_line(__doc__)
    parser.add_argument("models", nargs="*")
    args, met = parser.parse_args(), True
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "with a dump every")
    for key in harness.chosen(parser, args.models, list(CASES)):
        name, build, shape, classes, *length = CASES[key]
        rest = shape, classes, *((3, 1) if args.quick else length)
        (share, seconds), (bare, _) = (measure(build(), *rest, window=window) for window in (10, 0))
        print(f"{name}: {share:.1%} (target 3%) of {1000 * seconds:.0f} ms a step; {bare:.1%} with window=0")
        met = met and share <= 0.03
    return harness.status(args, met)


if __name__ == "__main__":
    sys.exit(main())
