"""The graph of posts: each is linked to the few whose text is most like its own, in linear time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .matrices import Matrix, largest, row_numbers

LEAST_COSINE = 0.1
KEY_TERMS = 10
"""Only a post's heaviest terms lead to candidates."""
LEAST_BUCKET, COMPARISONS = 16, 16_000_000
"""A term's posts are compared within buckets, which are larger while that costs few comparisons."""
_ROWS = 10_000


def similar_posts(vectors: Matrix, neighbours: int) -> Matrix:
    """Symmetric. The weights are exact cosines; the search for the nearest is approximate."""
    size = vectors.shape[0]
    if not neighbours or not vectors.nnz:
        return sparse.csr_array((size, size), dtype=np.float32)
    keys = _bucketed(largest(vectors, KEY_TERMS), max(LEAST_BUCKET, COMPARISONS // (size * KEY_TERMS)))
    by_bucket, blocks = keys.T.tocsr(), []
    for start in range(0, size, _ROWS):
        block = keys[start : start + _ROWS] @ by_bucket
        block.data[block.indices == row_numbers(block) + start] = 0
        block.eliminate_zeros()
        block = largest(block, 3 * neighbours)
        cosines = vectors[row_numbers(block) + start].multiply(vectors[block.indices]).sum(axis=1)
        block.data = np.where(cosines >= LEAST_COSINE, cosines, 0)
        block.eliminate_zeros()
        blocks.append(largest(block, neighbours))
    nearest = sparse.vstack(blocks, format="csr")
    return nearest.maximum(nearest.T).tocsr()


def _bucketed(keys: Matrix, bucket: int) -> Matrix:
    """Each term split into terms of at most `bucket` posts. Posts with one leading term stay together."""
    rows, leading = row_numbers(keys), np.zeros(keys.shape[0], np.int64)
    first = largest(keys, 1)
    leading[row_numbers(first)] = first.indices
    order = np.argsort(keys.indices.astype(np.int64) * keys.shape[1] + leading[rows], kind="stable")
    terms, counts = keys.indices[order], np.bincount(keys.indices, minlength=keys.shape[1])
    buckets = -(-counts // bucket)
    place = np.arange(keys.nnz) - (counts.cumsum() - counts)[terms]
    columns = np.empty(keys.nnz, np.int32)
    columns[order] = (buckets.cumsum() - buckets)[terms] + place * buckets[terms] // counts[terms]
    return sparse.csr_array((keys.data, columns, keys.indptr), (keys.shape[0], int(buckets.sum())))
