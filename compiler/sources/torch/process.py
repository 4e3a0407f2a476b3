"""The child process that holds torch. Importing this module costs only the standard library."""

LIBRARIES = ("torch", "numpy.random", f"{__package__}.lazy_imports", f"{__package__}.job")
"""What the child imports as it starts."""

SHARED = ("torch", "torchvision", "timm", "transformers", "sympy")
"""Slow to import and safe to fork, so one job's imports from these are kept for the next."""
