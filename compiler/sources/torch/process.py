"""The child process that holds torch. Importing this module costs only the standard library."""

from __future__ import annotations

from ..child import runner

LIBRARIES = ("torch", f"{__package__}.job")
"""What the child imports as it starts."""

SHARED = ("torch", "torchvision", "timm", "transformers", "sympy")
"""Slow to import and safe to fork, so one job's imports from these are kept for the next."""


def warm() -> None:
    """Start importing torch in the background, for a step that is about to need it."""
    runner.start(LIBRARIES)
