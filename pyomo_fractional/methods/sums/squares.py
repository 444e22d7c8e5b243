"""A norm or a dense convex quadratic, split into squares.

Tangents to a whole norm need ever more rounds as its variables grow in number. With z = L·x, the
norm is at most v just if Σ z²/v is, and each of those terms needs only a few tangents of its own.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...algebra.functions import Box, Function, Vector
from ...algebra.linear_system import LinearSystem
from ...algebra.program import Program, Row
from ...algebra.quadratics import bordered_matrix, is_semidefinite, is_sum_of_squares
from ...tolerances import CAREFUL, SEMIDEFINITE

_FEWEST, _MOST = 3, 1000  # variables
_STEEPEST = 1e3  # a tangent is taken no further out, in multiples of a square's usual root


def parts_to_split(function: Function) -> Iterator[tuple[float, Function]]:
    """Of a concave function: convex parts, each with the positive weight that is taken off."""
    for atom, weight in function.atoms.items():
        if atom.operator == "sqrt" and weight < 0 and _suits(atom.args[0]):  # noqa: SIM102
            if is_sum_of_squares(atom.args[0]):
                yield -weight, atom.as_function()
    quadratic = -Function(quadratic=function.quadratic)
    is_dense = any(i != j for i, j in function.quadratic)
    if is_dense and _suits(quadratic) and is_semidefinite(bordered_matrix(quadratic)[1]):
        size = max(quadratic.quadratic.values())
        yield size, quadratic.scaled(1 / size)


def _suits(function: Function) -> bool:
    return _FEWEST <= len(function.columns) <= _MOST


class Squares:
    """Its columns are v, each z and each square s. All are about 1 at the point `x`."""

    def __init__(self, part: Function, program: Program, first: int, x: Vector) -> None:
        self._is_norm = bool(part.atoms)
        form = next(iter(part.atoms)).args[0] if self._is_norm else part
        self._columns, factor = _factor(form)
        usual = float(np.linalg.norm(factor @ np.append(x, 1.0)[self._columns]))
        usual = usual or math.sqrt(program.typical_size(form))
        count = len(factor)
        self._factor = factor * math.sqrt(count) / usual
        self._v, self._z = first, first + 1 + np.arange(count)
        self._s, self.size = self._z + count, 1 + 2 * count
        self._unit = usual if self._is_norm else usual**2
        self._most = program.intervals.of(part)[1] / self._unit

    @property
    def value(self) -> Function:
        """At least that of the part."""
        return Function(0.0, {self._v: self._unit})

    @property
    def box(self) -> Box:
        count, most = len(self._z), self._most
        reach = np.full(count, math.sqrt(count) * (most if self._is_norm else math.sqrt(most)))
        lower = np.concatenate([[0.0], -reach, np.zeros(count)])
        return lower, np.concatenate([[most], reach, np.full(count, count * most)])

    @property
    def rows(self) -> list[Row]:
        mean = dict.fromkeys(self._s.tolist(), -1 / len(self._s))
        rows = [Row(0.0, Function(0.0, {**mean, self._v: 1.0}), math.inf)]
        for z, slopes in zip(self._z.tolist(), self._factor.tolist(), strict=True):
            terms = {j: c for j, c in zip(self._columns.tolist(), slopes, strict=True) if c}
            rows.append(Row(0.0, Function(terms.pop(-1, 0.0), {**terms, z: -1.0}), 0.0))
        return rows

    def cuts(self, x: Vector, size: int, claimed: Vector | None = None) -> LinearSystem:
        """Tangents s ≥ 2·t·z - t²·v, with 1 in place of v for a quadratic."""
        z = self._factor @ np.append(x, 1.0)[self._columns]
        scale = math.sqrt(float(np.mean(z**2))) if self._is_norm else 1.0
        t = np.clip(z / (scale or 1.0), -_STEEPEST, _STEEPEST)
        used = np.flatnonzero(t)
        if claimed is not None:
            lacks = 2 * t * z - t**2 * (claimed[self._v] if self._is_norm else 1.0)
            lacks -= claimed[self._s]
            used = np.flatnonzero(lacks > max(CAREFUL, lacks.max() / 100))
        t, count = t[used], len(used)
        columns = np.column_stack([np.full(count, self._v), self._z[used], self._s[used]])
        slopes = np.column_stack([t**2 * self._is_norm, -2 * t, np.ones(count)])
        starts = 3 * np.arange(count + 1, dtype=np.int32)
        matrix = sparse.csr_array((slopes.ravel(), columns.ravel(), starts), (count, size))
        matrix.eliminate_zeros()
        return LinearSystem(matrix, -(t**2) * (not self._is_norm), np.full(count, math.inf))


def _factor(form: Function) -> tuple[np.ndarray, Vector]:
    """The columns of a sum of squares, with -1 for the constant, and L such that it is |L·x|²."""
    columns, twice = bordered_matrix(form)
    used = np.flatnonzero(twice.diagonal() > 0)
    matrix = twice[used][:, used].toarray() / 2
    spreads = np.sqrt(matrix.diagonal())
    if np.count_nonzero(matrix) == len(used):
        return columns[used], np.diag(spreads)
    values, vectors = np.linalg.eigh(matrix / np.outer(spreads, spreads))
    kept = values > SEMIDEFINITE
    return columns[used], (vectors[:, kept] * np.sqrt(values[kept])).T * spreads
