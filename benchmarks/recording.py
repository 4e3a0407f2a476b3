"""What the recorder costs with its window of recent steps, which is on by default, and without it.

    python benchmarks/recording.py [cnn] [vae] [resnet]

Copies of one model train in short turns: without a recorder, with one, and with one that has no window. Their
CPU times are compared. A fourth copy adds up the time inside the recorder's own code, which leaves out that
the recorder pushes training's data out of the processor's caches.
"""

import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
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

EVERY = 200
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


def loop(stack, build, shape, classes, kind, **options):
    """A function that takes one step, and its recorder."""
    torch.manual_seed(0)
    model = build()
    optimizer, step = trainer(model, shape, classes)
    if kind is None:
        step()
        return step, None
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    run = stack.enter_context(kind(folder, model, optimizer, **options))
    # The first step traces the network, which happens once however long the run is.
    run.step(step())
    if kind is Timed:
        run.spent = 0
        return lambda: run.timed(run.step, step()), run
    return lambda: run.step(step()), run


def measure(build, shape, classes, steps, turn, every):
    """The seconds of a step, and the shares that are added: by default, with no window, and inside."""
    kinds = [(None, 0), (Recorder, 10), (Recorder, 0), (Timed, 10)]
    with ExitStack() as stack:
        loops = [loop(stack, build, shape, classes, kind, window=size, every=every) for kind, size in kinds]
        seconds, random = np.zeros(len(loops)), np.random.default_rng(0)
        for _ in range(steps // turn):
            for at in random.permutation(len(loops)):
                step, start = loops[at][0], time.process_time()
                for _ in range(turn):
                    step()
                seconds[at] += time.process_time() - start
        inside = loops[-1][1].spent
    plain, default, bare, timed = seconds
    return plain / steps, default / plain - 1, bare / plain - 1, inside / (timed - inside)


def dense():
    sizes = [784, 400, 20, 400, 784]
    return nn.Sequential(*(each for pair in pairwise(sizes) for each in (nn.Linear(*pair), nn.Tanh())))


# The last two numbers are the steps in all, and those of one turn.
CASES = {
    "cnn": ("The gallery's CNN, batch 32", DigitNet, (32, 1, 8, 8), 10, 6400, 50),
    "vae": ("A dense autoencoder of 645k weights, batch 128", dense, (128, 784), 784, 3200, 25),
    "resnet": ("ResNet-50, batch 2 at 64 px", resnet50, (2, 3, 64, 64), 1000, 400, 2),
}


def main():
    parser = harness.command_line(__doc__)
    parser.add_argument("models", nargs="*")
    args, met = parser.parse_args(), True
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "with a dump every")
    for key in harness.chosen(parser, args.models, list(CASES)):
        name, build, shape, classes, *length = CASES[key]
        length = (3, 1, 3) if args.quick else (*length, EVERY)
        seconds, share, bare, inside = measure(build, shape, classes, *length)
        print(
            f"{name}: {share:.1%} (target 3%) of {1000 * seconds:.1f} ms a step, "
            f"{inside:.1%} inside the recorder; {bare:.1%} with window=0"
        )
        met = met and share <= 0.03
    return harness.status(args, met)


if __name__ == "__main__":
    sys.exit(main())
