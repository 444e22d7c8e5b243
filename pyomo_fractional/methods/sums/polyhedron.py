"""LPs over the model's own rows: the first ranges of the ratios, and good points."""

import math
from collections.abc import Callable

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Box, Function, Vector
from ...algebra.intervals import Interval, quotient
from ...algebra.program import linear_system
from ...reductions.problem import Ratio
from ...subsolvers.highs.linear_program import Solution
from ...subsolvers.protocol import Status
from ...tolerances import COST, FIRST_GAP, FIRST_Q, GROSS_ERROR, TIE
from ..common.protocol import Search
from .curves import Curves
from .terms import Sum

_NEWTON_STEPS = 6
_ROUNDS_OF_TANGENTS = 40
_ASCENTS = 6
_STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05)


class Polyhedron:
    def __init__(self, search: Search, terms: Sum) -> None:
        self._search, self._terms, self._program = search, terms, search.program
        self._lp = search.session.warm_lp(self._program.linear, self._program.box)
        self._to_beat = search.best.ratio if search.best else -math.inf
        self._tried: set[int] = set()
        self.is_empty = False
        self.some_point: Vector | None = None  # integrality apart

    def _maximise(self, gains: Vector, box: Box | None = None) -> Solution:
        scale = COST / (np.abs(gains).max(initial=0) or 1.0)
        self._lp.set_box(box or self._program.box)
        found = self._lp.run_again(scale * gains, self._search.session.seconds_left())
        self.is_empty |= box is None and found.bound == -math.inf
        if found.point is not None:
            self.some_point = found.point
            self.consider(found.point)
        return found._replace(bound=found.bound / scale)

    # ---- Ranges

    def range_of(self, function: Function) -> Interval:
        if not function.is_affine:
            least, most = self._program.intervals.of(function)
            is_convex = self._program.curvatures.of(function).convex
            return max(least, self._floor(function)) if is_convex else least, most
        gains = function.linear_vector(self._program.size)
        low, high = (
            side * self._maximise(side * gains).bound + function.constant for side in (-1, 1)
        )
        least, most = self._program.intervals.of(function)
        return max(low, least), min(high, most)

    def _floor(self, convex: Function) -> float:
        """By tangents, to within a small factor of the least value (Kelley 1960)."""
        program, session, x = self._program, self._search.session, self.some_point
        if x is None:
            return -math.inf
        curves = Curves([-convex], program, program.size, x)
        [linear], size = curves.linear, curves.end
        system = program.linear.widened(size).stacked(linear_system(curves.rows, size))
        lower, upper = (np.append(*ends) for ends in zip(program.box, curves.box, strict=True))
        lp, gains = session.warm_lp(system, (lower, upper)), linear.linear_vector(size)
        scale, floor, cuts = COST / np.abs(gains).max(), -math.inf, curves.cuts(x)
        for _ in range(_ROUNDS_OF_TANGENTS):
            for rows in cuts:
                lp.add_rows(rows)
            found = lp.run_again(scale * gains, session.seconds_left())
            floor = max(floor, -found.bound / scale - linear.constant)
            if found.point is None or floor >= Evaluation(found.point).value(convex) / 2:
                break
            if not (cuts := curves.cuts(found.point[: program.size], found.point)):
                break
        return floor

    def range_of_ratio(self, ratio: Ratio, bottoms: Interval) -> Interval:
        low, high = quotient(self._program.intervals.of(ratio.numerator), bottoms)
        if not ratio.numerator.is_affine:
            return low, high
        if not ratio.denominator.is_affine:
            return quotient(self.range_of(ratio.numerator), bottoms)
        most = self._most(ratio.numerator, ratio.denominator, bottoms[0])
        least = -self._most(-ratio.numerator, ratio.denominator, bottoms[0])
        return max(low, least), min(high, most)

    def _most(self, top: Function, bottom: Function, floor: float) -> float:
        """By Dinkelbach's method, to a few digits."""
        gains, costs = (f.linear_vector(self._program.size) for f in (top, bottom))
        most, x = math.inf, self.some_point
        for _ in range(_NEWTON_STEPS):
            if x is None:
                break
            q = (gains @ x + top.constant) / max(float(costs @ x) + bottom.constant, floor)
            found = self._maximise(gains - q * costs)
            step = max(found.bound + float(top.constant - q * bottom.constant), 0.0) / floor
            most, x = min(most, float(q + step)), found.point
            if step <= FIRST_GAP * abs(q):
                break
        return most

    # ---- Points

    def consider(self, x: Vector) -> None:
        """A point that meets the linear rows, but perhaps not the others, nor integrality."""
        whole = x[self._program.integer]
        misses = np.append(np.abs(whole - whole.round()), self._terms.shortfalls(x))
        if misses.max(initial=0) <= GROSS_ERROR:
            self._offer(self._program.snapped(x), self._search.offer)

    def _offer(self, x: Vector, offer: Callable[[Vector], None]) -> None:
        if self._terms.value(x) > self._to_beat:
            before = self._search.best
            offer(x)
            if (best := self._search.best) and best is not before:
                self._to_beat = best.ratio + TIE * abs(best.ratio)

    def improve(self, x: Vector) -> None:
        """Climb from a point of a relaxation, and from that point with its integers rounded."""
        program = self._program
        point = program.snapped(np.where(program.integer, x.round(), x))
        if self._terms.sides:  # a climb would leave them, but a repair moves a point onto them
            self._offer(point, self._search.offer)
            return
        self._climb(x, None)
        key = hash(point[program.integer].tobytes())
        if not program.integer.any() or key in self._tried:
            return
        self._tried = {key} if len(self._tried) > 10_000 else self._tried | {key}
        if program.integer.all():
            self._offer(point, self._search.try_point)
        else:
            lower, upper = (np.where(program.integer, point, end) for end in program.box)
            self._climb(point, (lower, upper))

    def _climb(self, x: Vector, box: Box | None) -> None:
        """Frank and Wolfe (1956). In a box of its own, the start need not be feasible."""
        terms, value = self._terms, self._terms.value(x)
        for count in range(_ASCENTS):
            if value == -math.inf or not np.isfinite(slopes := terms.slopes(x)).all():
                return
            status, vertex, *_ = self._maximise(slopes, box)
            if status is not Status.OPTIMAL or vertex is None:
                return
            if box and not count:
                x, value = vertex, terms.value(vertex)
                continue
            steps = [x + length * (vertex - x) for length in _STEP_LENGTHS]
            values, before = list(map(terms.value, steps)), value
            x, value = steps[int(np.argmax(values))], max(values)
            if value <= before + FIRST_Q * abs(before):
                return
            self.consider(x)
