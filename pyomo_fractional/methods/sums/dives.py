"""Good points from the relaxation, whose integers are rounded one at a time.

Each rounding is followed by an LP, so unlike a rounding of all at once it keeps to the rows.
"""

import itertools

import numpy as np

from ...algebra.functions import Box, Vector
from ...tolerances import GROSS_ERROR
from ..common.protocol import Search
from ..common.tree import halves
from .polyhedron import Polyhedron
from .relaxation import Relaxation

_SHARE = 0.1  # of the relaxation's LPs
_CLIMB = 3  # LPs, at which the climb from a dive's end is counted
_DEPTH = 100  # roundings, after which the rest are rounded at once


class Dives:
    def __init__(self, search: Search, polyhedron: Polyhedron, relaxation: Relaxation) -> None:
        self._search, self._polyhedron, self._relaxation = search, polyhedron, relaxation
        self._whole = np.flatnonzero(search.program.integer)
        self._directions = itertools.cycle((False, True))
        self._spent = 0  # LPs

    def dive_if_due(self, box: Box, point: Vector) -> None:
        relaxation, before = self._relaxation, self._relaxation.solves
        if self._spent > _SHARE * before or not len(self._whole):
            return
        end = self._dive(box, point, upwards=next(self._directions))
        relaxation.restrict(box)  # the node goes on to tighten its ranges on these rows
        if end is not None and end is not point:
            self._polyhedron.improve(end[: self._search.program.size])
        self._spent += relaxation.solves - before + _CLIMB

    def _dive(self, box: Box, point: Vector, upwards: bool) -> Vector | None:
        """Round the largest fraction up each time, or the smallest down."""
        for _ in range(_DEPTH):
            values = point[self._whole]
            columns = self._whole[np.abs(values - values.round()) > GROSS_ERROR]
            if not len(columns):
                break
            side = 1 if upwards else -1
            column = int(columns[(side * (point[columns] % 1)).argmax()])
            if (step := self._first_promising(halves(box, column, point[column])[::side])) is None:
                return None
            box, point = step
        return point

    def _first_promising(self, boxes: list[Box]) -> tuple[Box, Vector] | None:
        for box in boxes:
            found = self._relaxation.solve(box, self._search.session.seconds_left())
            if found.point is not None and found.bound > self._search.target:
                return box, found.point
        return None
