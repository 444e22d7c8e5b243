"""Tangents to concave terms b/D(x), such as a market share or a queue's delay."""

import math

import numpy as np
from scipy import sparse

from ...algebra.functions import Box, Vector
from ...algebra.linear_system import LinearSystem
from ...tolerances import CAREFUL
from .terms import Sum

_GROUPS = 10
_DENSE = 8  # variables in a denominator, from which on its tangents are added up with others
_APPROACH = 8  # a tangent is taken at most so many times nearer to the pole than the last


class Hyperbolas:
    """Each group of terms has a column, in units of the group's size at the first point."""

    def __init__(self, terms: Sum, first_column: int, x: Vector) -> None:
        self._terms, self._first, program = terms, first_column, terms.program
        matrix, count = terms.poles.matrix, len(terms.bends)
        # Only integers take finitely many values, so only there do summed tangents end exactly.
        is_dense = np.diff(matrix.indptr) >= _DENSE
        is_dense &= abs(matrix) @ (~program.integer).astype(float) == 0
        labels = np.where(is_dense, np.arange(count) % _GROUPS, _GROUPS + np.arange(count))
        self._groups = np.unique(labels, return_inverse=True)[1]
        self.count = int(self._groups.max(initial=-1)) + 1
        ends = [program.intervals.of(ratio.denominator) for ratio in terms.hyperbolas]
        self._most = np.array([high for _, high in ends])
        self._least = np.array([ratio.floor for ratio in terms.hyperbolas])
        usual = np.array([program.typical_size(ratio.denominator) for ratio in terms.hyperbolas])
        middle = np.where(np.isfinite(self._most), (self._least + self._most) / 2, usual)
        self._last = np.maximum(terms.poles(x), np.maximum(self._least, middle))
        self.units = self._summed(-terms.bends / self._last)
        self.units[self.units == 0] = 1.0

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self._most).any())

    def has_moved(self, x: Vector) -> bool:
        """Whether a denominator has outgrown its last tangent, which is 0 at twice its place."""
        return bool((self._terms.poles(x) > 1.5 * self._last).any())

    def _summed(self, values: Vector) -> Vector:
        return np.bincount(self._groups, values, self.count).astype(float)

    @property
    def box(self) -> Box:
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = (
                self._summed(np.where(self._terms.bends < 0, self._terms.bends / end, 0.0))
                for end in (self._least, self._most)
            )
        return lower / self.units, upper / self.units

    def errors(self, point: Vector) -> Vector:
        """By how much each group's column claims too much, on the objective's scale."""
        poles = self._terms.poles(point[: self._terms.program.size])
        values = self._terms.bends / np.maximum(poles, self._last / _APPROACH**2)
        return point[self._first : self._first + self.count] * self.units - self._summed(values)

    def cuts(self, x: Vector | None, size: int, errors: Vector | None = None) -> LinearSystem:
        """For the groups that have a fair share of the errors; with no errors, for all."""
        terms, poles = self._terms, self._terms.poles
        if x is not None:
            self._last = np.maximum(poles(x), np.maximum(self._least, self._last / _APPROACH))
        wanted = np.ones(self.count, dtype=bool)
        if errors is not None:
            wanted = errors > np.maximum(CAREFUL * self.units, errors.mean() / 10)
        members = np.flatnonzero(wanted[self._groups])
        rows, count = (np.cumsum(wanted) - 1)[self._groups[members]], int(wanted.sum())
        at = self._last[members]
        values = terms.bends[members] / at / self.units[self._groups[members]]
        weights = sparse.csr_array((values / at, (rows, members)), (count, len(terms.bends)))
        slopes = weights @ poles.matrix
        matrix = sparse.csr_array(
            (
                np.insert(slopes.data, slopes.indptr[1:], 1.0),
                np.insert(slopes.indices, slopes.indptr[1:], self._first + np.flatnonzero(wanted)),
                slopes.indptr + np.arange(count + 1, dtype=slopes.indptr.dtype),
            ),
            (count, size),
        )
        limits = np.bincount(rows, values * (2 - poles.constants[members] / at), count)
        return LinearSystem(matrix, np.full(count, -math.inf), limits.astype(float))
