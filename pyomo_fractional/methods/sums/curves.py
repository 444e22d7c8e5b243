"""The concave functions of a relaxation, each written as an affine one of columns with tangents."""

from collections.abc import Hashable, Iterable

import numpy as np

from ...algebra.functions import Box, Function, Vector, total
from ...algebra.linear_system import LinearSystem
from ...algebra.program import Program, Row, linear_system
from ...subsolvers.checking.outer_approximation import ConcaveTerms
from .squares import Squares, parts_to_split


class Curves:
    def __init__(
        self, functions: Iterable[Function], program: Program, first: int, x: Vector
    ) -> None:
        """The new columns begin at `first`. `x` is a point at which the functions are defined."""
        self._program, self._inner, self._first = program, x, first
        self._squares: dict[Hashable, Squares] = {}
        self._first_piece = first
        split = [self._with_squares(function) for function in functions]
        self._terms = ConcaveTerms(program, self._first_piece)
        self.linear = [self._terms.linear(function) for function in split]
        self.end = self._first_piece + len(self._terms.pieces)

    def _with_squares(self, function: Function) -> Function:
        terms = []
        for weight, part in list(parts_to_split(function)):
            if part.key not in self._squares:
                squares = Squares(part, self._program, self._first_piece, self._inner)
                self._squares[part.key] = squares
                self._first_piece += squares.size
            terms.append((-weight, self._squares[part.key].value))
            quadratic = {} if part.quadratic else function.quadratic
            kept = function.without(part.atoms).atoms
            function = Function(function.constant, function.linear, quadratic, kept)
        return total([(1.0, function), *terms]) if terms else function

    @property
    def has_tangents(self) -> bool:
        return self.end > self._first

    @property
    def rows(self) -> list[Row]:
        return [row for squares in self._squares.values() for row in squares.rows]

    @property
    def box(self) -> Box:
        pieces = np.reshape([self._program.intervals.of(f) for f in self._terms.pieces], (-1, 2))
        boxes = [squares.box for squares in self._squares.values()]
        lower, upper = (np.concatenate([*(b[k] for b in boxes), pieces[:, k]]) for k in (0, 1))
        return lower, upper

    def cuts(self, x: Vector, claimed: Vector | None = None) -> list[LinearSystem]:
        """At `x`. Given a point of the relaxation, only for the terms that it overrates."""
        cuts = [squares.cuts(x, self.end, claimed) for squares in self._squares.values()]
        pieces = None if claimed is None else claimed[self._first_piece :]
        if rows := self._terms.cuts(x, self._inner, pieces):
            cuts.append(linear_system(rows, self.end))
        return [system for system in cuts if len(system.lower)]
