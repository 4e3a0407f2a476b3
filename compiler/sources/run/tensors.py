"""A tensor that is still in its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

BFLOAT16 = "u2"
"""NumPy has no such type. Its bits are the first half of a float32's."""
EIGHT_BITS = ("e4m3fn", "e4m3fnuz", "e5m2", "e5m2fnuz", "e8m0fnu")
"""The floats of one byte, by the ends of PyTorch's names for them."""


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    is_float: bool
    read: Callable[[], NDArray[Any]]
    """Called only when the values are needed, so that large checkpoints need not fit in memory."""


@dataclass(frozen=True)
class Unknown:
    """A tensor of a type that is not read, such as a complex one or one of four bits."""

    shape: tuple[int, ...]


def native(values: NDArray[Any]) -> NDArray[Any]:
    """A copy in this machine's byte order, with bfloat16 as float32."""
    if values.dtype.str[1:] == BFLOAT16:
        return np.asarray(values.astype(np.uint32) << 16).view(np.float32)
    return np.array(values, values.dtype.newbyteorder("="), order="C")


def from_eight_bits(read: Callable[[], NDArray[Any]], kind: str) -> NDArray[Any]:
    """`read` gives the bytes, and `kind` is one of `EIGHT_BITS`."""
    return np.asarray(_eight_bit_values(kind)[read()])


@cache
def _eight_bit_values(kind: str) -> NDArray[Any]:
    codes = np.arange(256)
    if kind == "e8m0fnu":
        return np.append(2.0 ** (codes[:-1] - 127), np.nan).astype(np.float32)
    digits = int(kind[3])
    bias = 2 ** (6 - digits) - 1 + kind.endswith("uz")
    power, fraction = (codes & 127) >> digits, codes % 2**digits / 2**digits
    values = np.where(power, 1 + fraction, 2 * fraction) * 2.0 ** (power - bias)
    if kind == "e5m2":
        values[power == 31] = np.where(fraction, np.nan, np.inf)[power == 31]
    else:
        values[[128] if kind.endswith("uz") else [127, 255]] = np.nan
    return np.where(codes < 128, values, -values).astype(np.float32)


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
