"""Functions for other processes to import."""

import os
import time
from pathlib import Path

from netfig.compiler.operator import StepError


def where(item, pause=0.0):
    time.sleep(pause)
    return item * item, os.getpid()


def refuse_odd(item):
    if item % 2:
        raise StepError(f"{item} is odd", option="items", hint="even ones")
    return item


def end_helpers(item, caller):
    if os.getpid() != caller:
        os._exit(1)
    time.sleep(0.02)
    return item


def wait_for_help(item, caller, marker):
    """The caller's first item lasts until another process has done one."""
    if os.getpid() != caller:
        Path(marker).touch()
    deadline = time.monotonic() + 120
    while not Path(marker).exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return item, os.getpid()
