"""One way of writing numbers for every view."""

from __future__ import annotations


def short_number(value: float) -> str:
    """Three significant digits: 0.0123, 512, 25.6M."""
    rounded = float(f"{value:.3g}")
    for size, suffix in ((1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(rounded) < size * 1000:
            return f"{rounded / size:.3g}{suffix}".replace("-", "−")
    return f"{rounded:.3g}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
