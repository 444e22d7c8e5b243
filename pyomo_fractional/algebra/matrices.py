"""Sparse matrices from their arrays. SciPy's checks of those cost more than a small LP does."""

from copy import copy
from functools import lru_cache

import numpy as np
from scipy import sparse


def from_arrays(
    entries: np.ndarray, columns: np.ndarray, starts: np.ndarray, width: int
) -> sparse.csr_array:
    """`starts` has the place of each row's first entry, and then the number of entries."""
    matrix = copy(_empty(len(starts) - 1, width))
    matrix.data = entries
    matrix.indices, matrix.indptr = (a.astype(np.int32, copy=False) for a in (columns, starts))
    return matrix


@lru_cache(16)
def _empty(height: int, width: int) -> sparse.csr_array:
    return sparse.csr_array((height, width))


def with_entries(matrix: sparse.csr_array, entries: np.ndarray) -> sparse.csr_array:
    matrix = copy(matrix)
    matrix.data = entries
    return matrix


def stacked(top: sparse.csr_array, bottom: sparse.csr_array) -> sparse.csr_array:
    return from_arrays(
        np.concatenate([top.data, bottom.data]),
        np.concatenate([top.indices, bottom.indices]),
        np.concatenate([top.indptr, bottom.indptr[1:] + top.indptr[-1]]),
        top.shape[1],
    )


def at_rows(matrix: sparse.csr_array, rows: np.ndarray) -> sparse.csr_array:
    firsts, starts = matrix.indptr[rows], np.zeros(len(rows) + 1, dtype=np.int32)
    counts = matrix.indptr[rows + 1] - firsts
    counts.cumsum(out=starts[1:])
    places = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(counts)
    return from_arrays(matrix.data[places], matrix.indices[places], starts, matrix.shape[1])
