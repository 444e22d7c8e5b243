"""Tangents to a concave-over-linear ratio of one variable, such as a link's bits per joule.

Where the ratio rises with its denominator, a tangent L makes L·D convex. So N - L·D is concave, and
touches 0 there: the tangent lies above the ratio everywhere, though the ratio is not concave.
"""

import math
from typing import NamedTuple

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Vector
from ...algebra.program import Program, Row
from ...reductions.problem import Ratio
from ...tolerances import MATRIX_RANGE

_HALVINGS = 40


class _Tangent(NamedTuple):
    place: float
    value: float
    slope: float


class Ascent:
    """`column` holds the ratio, in multiples of `unit`."""

    def __init__(self, ratio: Ratio, program: Program, column: int, unit: float) -> None:
        [(self._variable, self._growth)] = ratio.denominator.linear.items()
        self._ratio, self._column, self._unit = ratio, column, unit
        ends = program.intervals.of_column(self._variable)
        self._foot = ends[0] if self._growth > 0 else ends[1]
        self._point = np.zeros(self._variable + 1)
        self._peak: _Tangent | None = None

    @staticmethod
    def takes(ratio: Ratio) -> bool:
        columns = ratio.denominator.columns | ratio.numerator.columns
        return len(columns) == 1 and ratio.denominator.is_affine

    def cuts(self, point: Vector, harmless: float) -> list[Row]:
        """At most one, which takes more than `harmless` from what a point claims for the ratio."""
        x = float(point[self._variable])
        line = self._tangent(x)
        if line and line.slope * self._growth < 0:
            line = self._peak = self._peak or self._last_rising(x)
        if line is None:
            return []
        place, value, slope = line
        if point[self._column] * self._unit - (value + slope * (x - place)) <= harmless:
            return []
        body = Function(0.0, {self._column: 1.0, self._variable: -slope / self._unit})
        return [Row(-math.inf, body, (value - slope * place) / self._unit)]

    def _tangent(self, x: float) -> _Tangent | None:
        self._point[self._variable] = x
        at, (top, bottom) = Evaluation(self._point), self._ratio[:2]
        if not (below := at.value(bottom)) > 0:
            return None
        value = at.value(top) / below
        slope = (at.gradient(top).get(self._variable, 0.0) - value * self._growth) / below
        is_usable = math.isfinite(value) and abs(slope) < self._unit / MATRIX_RANGE[0]
        return _Tangent(x, value, slope) if is_usable else None

    def _last_rising(self, falling: float) -> _Tangent | None:
        rising, found = self._foot, None
        for _ in range(_HALVINGS if math.isfinite(rising) else 0):
            line = self._tangent(middle := (rising + falling) / 2)
            if line and line.slope * self._growth < 0:
                falling = middle
            else:
                rising, found = middle, line or found
        return found
