"""Spares a step that builds a large graph from Python's searches for garbage among all objects."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

SELDOM = 1000
"""Collections of the middle generation for each full one. Python's own number is 10."""


@contextmanager
def few_full_collections() -> Iterator[None]:
    """Full collections find little while a graph grows, and take a third of the time at 20,000 layers.

    Young objects are collected as ever, and the process has its own setting again afterwards.
    """
    young, middle, old = gc.get_threshold()
    if old >= SELDOM:  # A caller or another thread has raised it, and puts it back.
        yield
        return
    gc.set_threshold(young, middle, SELDOM)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
