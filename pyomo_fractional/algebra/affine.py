"""Some affine functions as one matrix."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .functions import Box, Function, Vector, affine_parts
from .linear_system import cancelled_each
from .matrices import with_entries

_DENSE = 50_000  # entries; up to here a dense product is the faster


class Affine:
    def __init__(self, functions: Sequence[Function], size: int) -> None:
        self.functions = functions
        self.matrix, self.constants = affine_parts(functions, size)

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return with_entries(self.matrix, np.abs(self.matrix.data))

    @cached_property
    def _fast(self) -> Any:
        return self.matrix.toarray() if math.prod(self.matrix.shape) <= _DENSE else self.matrix

    @cached_property
    def _transposed(self) -> Any:
        return sparse.csr_array(self.matrix.T) if self._fast is self.matrix else self._fast.T

    def __call__(self, point: Vector) -> Vector:
        return self._fast @ point + self.constants

    def slopes(self, weights: Vector) -> Vector:
        """Of a weighted sum of them."""
        return self._transposed @ weights

    def at(self, point: Vector) -> tuple[Vector, Vector]:
        """Their values, and the sizes of their terms."""
        sizes = self._sizes @ np.abs(point) + np.abs(self.constants)
        return self.matrix @ point + self.constants, sizes

    def ranges(self, box: Box) -> Box:
        matrix, count = self.matrix, len(self.constants)
        owners = np.repeat(np.arange(count), np.diff(matrix.indptr))
        ends = []
        for side, terms in zip(
            (-np.inf, np.inf),
            np.sort([matrix.data * end[matrix.indices] for end in box], axis=0),
            strict=True,
        ):
            total = self.constants + np.bincount(owners, terms, count)
            sizes = np.abs(self.constants) + np.bincount(owners, np.abs(terms), count).astype(float)
            ends.append(np.where(np.isfinite(total), cancelled_each(total, sizes), side))
        return ends[0], ends[1]
