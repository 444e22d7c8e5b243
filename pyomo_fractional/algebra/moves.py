"""The values of functions at many points at once, each of which differs little from one point."""

from functools import reduce
from typing import Any

import numpy as np

from .functions import Atom, Function, Vector, fill
from .operators import ON_ARRAYS


class Moves:
    """`shifts` has a row for each point, and a column for each of the `columns` that may move."""

    def __init__(self, point: Vector, columns: Any, shifts: Vector) -> None:
        self._point, self._atoms = point, dict[Atom, Vector]()
        self._places = np.full(len(point), len(columns))  # the last one, of zeros, for all others
        self._places[columns] = np.arange(len(columns))
        self._columns, self._shifts = columns, np.column_stack([shifts, np.zeros(len(shifts))])

    def values(self, function: Function) -> Vector:
        """NaN or infinite where it is undefined."""
        fill(self._atoms, function, self._atom)
        columns, linear = function.linear_arrays
        values = self._sum(linear, columns) + float(function.constant)
        if function.quadratic:
            first, second, quadratic = function.quadratic_arrays
            values += self._sum(quadratic, first, second)
        return values + sum(float(c) * self._atoms[atom] for atom, c in function.atoms.items())

    def assign(self, column: int, values: Vector) -> None:
        """Before any function that holds the column is evaluated."""
        self._shifts[:, self._places[column]] = values - self._point[column]

    def point(self, place: int) -> Vector:
        point = self._point.copy()
        point[self._columns] += self._shifts[place, :-1]
        return point

    def _sum(self, weights: Vector, *factors: np.ndarray) -> Vector:
        """Of weighted products of columns. Those in which nothing moves are added up once."""
        moves = reduce(np.logical_or, (self._places[j] < len(self._columns) for j in factors))
        still = reduce(np.multiply, (self._point[j[~moves]] for j in factors)) @ weights[~moves]
        moved = (self._point[j[moves]] + self._shifts[:, self._places[j[moves]]] for j in factors)
        return still + reduce(np.multiply, moved) @ weights[moves]

    def _atom(self, atom: Atom) -> Vector:
        if atom.operator not in ON_ARRAYS:
            return np.full(len(self._shifts), np.nan)
        return 1.0 * ON_ARRAYS[atom.operator](*map(self.values, atom.args))
