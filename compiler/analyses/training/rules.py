"""DeepTracker's two rules for samples that flip between right and wrong."""

from __future__ import annotations

import numpy as np

from ...data.run import Array


def flips(right: Array, seen: Array, window: int) -> tuple[Array, Array]:
    """By validation and sample: who breaks the left rule, and who breaks the right rule.

    A sample flips at a validation if its result differs from the one before. It breaks the left rule if
    the `window` results before the flip are the same, and the right rule if the `window` results from
    the flip on are. A validation that left the sample out is neither a flip nor the same as any other.
    """
    both = seen[1:] & seen[:-1]
    flipped, same = np.zeros(right.shape, bool), np.zeros(right.shape, bool)
    flipped[1:] = both & (right[1:] != right[:-1])
    same[1:] = both & ~flipped[1:]
    before, after = flipped, flipped.copy()
    for shift in range(1, min(window, len(right) + 1)):
        before[:shift] = after[-shift:] = False
        before[shift:] &= same[:-shift]
        after[:-shift] &= same[shift:]
    return before, after
