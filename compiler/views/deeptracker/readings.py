"""A series as the HTML page reads it out under the pointer."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...data.run import Series

MOST_POINTS = 4000


def readings(name: str, series: Series, most: int = MOST_POINTS) -> dict[str, Any]:
    """Logged points only. Of too many, each stretch keeps its least, its greatest and its first NaN."""
    steps, values = series.steps, series.values.astype(float)
    if len(values) > most:
        size = math.ceil(2 * len(values) / most)
        stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
        # Both take a NaN for the extreme.
        kept = np.r_[stretches.argmin(1), stretches.argmax(1)] + np.tile(np.arange(len(stretches)) * size, 2)
        kept = np.unique(np.r_[0, kept, len(values) - 1].clip(max=len(values) - 1))
        steps, values = steps[kept], values[kept]
    written = [float(f"{each:.5g}") if math.isfinite(each) else None for each in values.tolist()]
    return {"name": name, "steps": steps.tolist(), "values": written}
