"""Functions for other processes to import."""

import os
import time
from contextlib import suppress
from pathlib import Path

from netfig.compiler.operator import StepError


def where(item, pause=0.0):
    time.sleep(pause)
    return item * item, os.getpid()


def refuse_odd(item):
    if item % 2:
        raise StepError(f"{item} is odd", option="items", hint="even ones")
    return item


def end_helpers(item, caller, marker):
    if wait_for_help(item, caller, marker)[1] != caller:
        os._exit(1)
    return item


def wait_for_help(item, caller, marker):
    """The caller's first item lasts until another process has done one."""
    if os.getpid() != caller:
        Path(marker).touch()
    deadline = time.monotonic() + 120
    while not Path(marker).exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return item, os.getpid()


def dask_setup(worker):
    """Run by each Dask worker as it starts. The first to measure a distance while DOOM exists dies."""
    from netfig.compiler.analyses.space.metric import Metric

    between = Metric.between

    def doomed(*arguments):
        with suppress(FileNotFoundError):
            os.remove(os.environ["DOOM"])
            os._exit(1)
        return between(*arguments)

    Metric.between = doomed
