"""The few operations on sparse rows that SciPy lacks."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ...data.corpus import Array

Matrix = Any
"""A SciPy CSR array."""

_CELLS = 4_000_000
"""Of the dense block in which rows are compared."""


def from_pairs(pairs: Array, shape: tuple[int, int], weights: Array | None = None) -> Matrix:
    """Pairs that repeat add up."""
    values = np.ones(pairs.shape[1]) if weights is None else weights
    return sparse.csr_array((values, (pairs[0], pairs[1])), shape)


def row_numbers(matrix: Matrix) -> Array:
    """Of each stored value."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def with_values(matrix: Matrix, values: Array) -> Matrix:
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def divided(matrix: Matrix, by_row: Array) -> Matrix:
    divisors = np.where(by_row > 0, by_row, 1).astype(matrix.dtype)
    return with_values(matrix, matrix.data / np.repeat(divisors, np.diff(matrix.indptr)))


def stochastic(matrix: Matrix) -> Matrix:
    """Every row that is not empty sums to 1."""
    return divided(matrix, matrix.sum(axis=1))


def unit_rows(matrix: Matrix) -> Matrix:
    return divided(matrix, np.sqrt(with_values(matrix, matrix.data**2).sum(axis=1)))


def largest(matrix: Matrix, count: int) -> Matrix:
    """The `count` largest values of each row. All values are positive."""
    lengths, keep = np.diff(matrix.indptr), np.ones(matrix.nnz, bool)
    long = np.flatnonzero(lengths > count)
    # Rows of like length share a block, so that little of it is padding.
    sizes = np.ceil(np.log2(lengths[long])).astype(int)
    for size in np.unique(sizes):
        alike = long[sizes == size]
        for rows in np.array_split(alike, 1 + len(alike) * 2**size // _CELLS):
            if not len(rows):
                continue
            steps = np.arange(lengths[rows].max())
            places, inside = matrix.indptr[rows, None] + steps, steps < lengths[rows, None]
            values = np.where(inside, matrix.data.take(places, mode="clip"), 0)
            # Which of equal values a partition picks depends on the processor, so ties go to the first.
            least = np.partition(values, -count, axis=1)[:, -count, None]
            above, tied = values > least, values == least
            room = count - above.sum(axis=1, keepdims=True)
            keep[places[inside]] = (above | (tied & (tied.cumsum(axis=1, dtype=np.int32) <= room)))[inside]
    ends = np.concatenate([[0], np.minimum(lengths, count).cumsum()]).astype(matrix.indptr.dtype)
    return sparse.csr_array((matrix.data[keep], matrix.indices[keep], ends), matrix.shape)


def to_json(matrix: Matrix) -> list[Any]:
    return [matrix.data, matrix.indices, matrix.indptr, [int(size) for size in matrix.shape]]


def from_json(data: list[Any]) -> Matrix:
    return sparse.csr_array(tuple(data[:3]), tuple(data[3]))
