"""Makes a job's random numbers the same in every build."""

from __future__ import annotations

import random
import sys


def seed() -> None:
    import numpy.random

    random.seed(0)
    numpy.random.seed(0)
    # Where a NumPy generator that is made with no seed gets one.
    vars(numpy.random.bit_generator)["randbits"] = random.Random(0).getrandbits
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(0)
