"""A tensor that is still in its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

BFLOAT16 = "u2"
"""NumPy has no such type. Its bits are the first half of a float32's."""


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    is_float: bool
    read: Callable[[], NDArray[Any]]
    """Called only when the values are needed, so that large checkpoints need not fit in memory."""


def native(values: NDArray[Any]) -> NDArray[Any]:
    """A copy in this machine's byte order, with bfloat16 as float32."""
    if values.dtype.str[1:] == BFLOAT16:
        return np.asarray(values.astype(np.uint32) << 16).view(np.float32)
    return np.array(values, values.dtype.newbyteorder("="), order="C")


def leaves(
    saved: Mapping[Any, Any], prefix: str = "", seen: set[int] | None = None
) -> Iterator[tuple[str, Any]]:
    """What nested mappings hold, under names with dots, but for the state of optimizers."""
    seen = set() if seen is None else seen
    seen.add(id(saved))
    for key, item in saved.items():
        if not isinstance(item, Mapping):
            yield f"{prefix}{key}".replace("_orig_mod.", ""), item
        elif "param_groups" not in item and id(item) not in seen:
            yield from leaves(item, f"{prefix}{key}.", seen)
