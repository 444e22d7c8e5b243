"""The linear relaxation of a sum over a box (McCormick 1976; Benson 2002).

A ratio has columns d = D(x), n = N(x) and r, each scaled to about 1, and the four rows that enclose
n = r·d. Concave terms have a column each, and tangents. If D is convex, d is only at least D(x).
"""

import math

import numpy as np

from ...algebra.functions import Box, Function, Vector
from ...algebra.intervals import Intervals, quotient
from ...algebra.linear_system import LinearSystem
from ...algebra.program import Row, linear_system
from ...subsolvers.highs.linear_program import Solution
from ...subsolvers.session import Session
from ...tolerances import COST, NEAR, ROUNDING
from .ascents import Ascent
from .curves import Curves
from .hyperbolas import Hyperbolas
from .terms import Sum

_IDLE = 12  # solves, after which a tangent that has not been needed is dropped
_SPARE_CUTS = 30
_ROUNDS_TO_SCALE = 20
_LEAST_PRICE = 1.0  # of the largest gain, for a side that the LP has no use for and yet misses


class Relaxation:
    def __init__(
        self, terms: Sum, bottoms: Vector, ratios: Vector, x: Vector, session: Session
    ) -> None:
        """`bottoms` and `ratios` have each ratio's ranges, and `x` is some point of the rows."""
        self._terms, program, count = terms, terms.program, len(terms.ratios)
        self.d = program.size + 3 * np.arange(count)
        self.r = self.d + 2
        self._spans = _spans(terms, bottoms, x)
        self._units = np.abs(ratios).max(axis=1, initial=0)
        self._units[self._units == 0] = 1.0
        self._faint = np.flatnonzero(bottoms[:, 0] < NEAR * bottoms[:, 1])
        self._hyperbolas = Hyperbolas(terms, program.size + 3 * count, x)
        first_curve = program.size + 3 * count + self._hyperbolas.count
        self._curves = Curves(self._concave_functions(), program, first_curve, x)
        self._ascents = [
            Ascent(ratio, program, int(r), float(unit))
            for ratio, r, unit in zip(terms.ratios, self.r, self._units, strict=True)
            if Ascent.takes(ratio)
        ]
        rest, self.size = self._curves.linear[0], self._curves.end
        self._constant, self._gains = rest.constant, rest.linear_vector(self.size)
        self._gains[self.r] = self._units * terms.weights
        self._gains[program.size + 3 * count : first_curve] = self._hyperbolas.units
        self._unit = float(np.abs(self._gains).max(initial=0)) or 1.0
        self._gains /= self._unit
        self._cutoff_row = 4 * count
        self._prices = np.full(len(terms.sides), self._unit)
        self.root = self._root_box(bottoms / self._spans[:, None], ratios / self._units[:, None])
        system = linear_system(self._rows(), self.size).stacked(program.linear.widened(self.size))
        self._lp = session.warm_lp(system, self.root)
        self.solves = 0
        self._corners = np.full((4, count), math.nan)
        self._ages = np.zeros(0, dtype=int)  # of the tangents, which are the last rows
        if self._hyperbolas.count:
            self._add(self._hyperbolas.cuts(None, self.size))
        for cuts in self._curves.cuts(x):
            self._add(cuts)

    def _concave_functions(self) -> list[Function]:
        """The rest, that of each side, and each ratio's N and its D or -D."""
        terms = self._terms
        parts = [f for r in terms.ratios for f in (r[0], r[1].scaled(self._bend_of(r[1])))]
        return [terms.rest, *(side.rest for side in terms.sides), *parts]

    def _bend_of(self, denominator: Function) -> float:
        return 1.0 if self._terms.program.curvatures.of(denominator).concave else -1.0

    def _rows(self) -> list[Row]:
        """Those that enclose the ratios, the cutoff, the sides, and the links to x."""
        terms, firsts, linear = self._terms, self.d.tolist(), iter(self._curves.linear[1:])
        rows = [Row(0.0, Function(0.0, {d: 1.0, d + 1: 1.0, d + 2: 1.0}), 0.0) for d in firsts] * 4
        rows.append(Row(-math.inf, Function.of_vector(self._gains), math.inf))
        for side in terms.sides:
            shares = {firsts[k] + 2: share * self._units[k] for k, share in side.shares.items()}
            rows.append(Row(0.0, next(linear) + Function(0.0, shares), math.inf))
        for k, (ratio, d) in enumerate(zip(terms.ratios, firsts, strict=True)):
            span, unit = self._spans[k], self._units[k]
            top = next(linear).scaled(1 / (span * unit))
            bottom = next(linear).scaled(self._bend_of(ratio.denominator) / span)
            rows.append(Row(0.0, bottom - Function.of_column(d), 0.0))
            rows.append(Row(0.0, top - Function.of_column(d + 1), 0.0))
        return rows + self._curves.rows

    def _root_box(self, bottoms: Vector, ratios: Vector) -> Box:
        program, tops = self._terms.program, 2 * bottoms[:, 1]
        lower, upper = (
            np.concatenate(
                [
                    program.box[side],
                    np.column_stack([bottoms[:, side], sign * tops, ratios[:, side]]).ravel(),
                    self._hyperbolas.box[side],
                    self._curves.box[side],
                ]
            )
            for side, sign in enumerate((-1.0, 1.0))
        )
        return lower, upper

    def _enclose(self, box: Box) -> None:
        """The rows n - r0·d - d0·r against -r0·d0, for each corner (d0, r0) of the box."""
        lower, upper = box
        corners = np.array([lower[self.d], upper[self.d], lower[self.r], upper[self.r]])
        moved = (corners != self._corners).any(axis=0)
        if moved.any():
            rows = np.flatnonzero(np.tile(moved, 4))
            d, r = corners[[0, 1, 0, 1]].ravel()[rows], corners[[2, 3, 3, 2]].ravel()[rows]
            is_below = rows < 2 * len(self.d)
            limits = (
                np.where(is_below, -r * d - ROUNDING * np.abs(r * d), -math.inf),
                np.where(is_below, math.inf, -r * d + ROUNDING * np.abs(r * d)),
            )
            self._lp.change_entries(np.append(3 * rows, 3 * rows + 2), np.append(-r, -d))
            self._lp.change_limits(rows, limits)
            self._corners = corners

    def _cut_off_below(self, value: float) -> None:
        limits = np.array([(value - self._constant) / self._unit]), np.array([math.inf])
        if self._lp.system.lower[self._cutoff_row] != limits[0][0]:
            self._lp.change_limits(np.array([self._cutoff_row]), limits)

    def restrict(self, box: Box) -> None:
        self._enclose(box)
        self._lp.set_box(box)

    def solve(self, box: Box, seconds: float) -> Solution:
        """The bound is on the sum."""
        self.restrict(box)
        self._cut_off_below(-math.inf)
        self.solves += 1
        found = self._lp.run_again(COST * self._gains, seconds)
        if found.multipliers is not None and len(self._ages):
            self._ages = np.where(found.multipliers[-len(self._ages) :] == 0, self._ages + 1, 0)
        if found.multipliers is not None and len(self._prices):
            duals = found.multipliers[self._cutoff_row + 1 :][: len(self._prices)]
            self._prices = self._unit * np.maximum(np.abs(duals) / COST, _LEAST_PRICE)
        return found._replace(bound=found.bound * self._unit / COST + self._constant)

    def point_to_scale_by(self, session: Session) -> Vector | None:
        """Where a denominator has no bound, only tangents can tell how large it will be."""
        x = None
        for _ in range(_ROUNDS_TO_SCALE if self._hyperbolas.is_open else 0):
            if (point := self.solve(self.root, session.seconds_left()).point) is None:
                break
            x = point[: self._terms.program.size]
            if not (self._hyperbolas.has_moved(x) and self.add_tangents(point, math.inf, 0.0)):
                break
        return x

    def bounded(self, box: Box, target: float) -> Box:
        """With ends for open columns, beyond which the sum cannot pass a target.

        On an open column, the least error in a reduced cost would void the LP's bound.
        """
        if not math.isfinite(target) or np.isfinite(box).all():
            return box
        self._cut_off_below(target)
        ends = self._lp.system.tightened(box) or box
        lower, upper = (np.where(np.isinf(box[k]), ends[k], box[k]) for k in (0, 1))
        whole = np.flatnonzero(self._terms.program.integer)
        lower[whole], upper[whole] = np.floor(lower[whole]), np.ceil(upper[whole])
        return lower, upper

    def by_intervals(self, box: Box) -> Box | None:
        """With the ranges that x's own imply; None if it has no point.

        Near a small floor, the rows that enclose n = r·d are lost in the LP's tolerance.
        """
        program = self._terms.program
        if not len(self._faint):
            return box
        own = box[0][: program.size], box[1][: program.size]
        if (tight := program.linear.tightened(own, program.integer)) is None:
            return None
        lower, upper, intervals = box[0].copy(), box[1].copy(), Intervals(*tight)
        lower[: program.size], upper[: program.size] = tight
        for k in self._faint.tolist():
            top, bottom, floor, _ = self._terms.ratios[k]
            low, high = intervals.of(bottom)
            bottoms = max(low, floor), max(high, floor)
            ratios = quotient(intervals.of(top), bottoms)
            for column, ends, unit in (
                (self.d[k], bottoms, self._spans[k]),
                (self.r[k], ratios, self._units[k]),
            ):
                least, most = np.clip(np.divide(ends, unit), lower[column], upper[column])
                lower[column], upper[column] = least, most
        return lower, upper

    def narrowed(self, box: Box, found: Solution, target: float) -> Box:
        """By the reduced costs of the last solve, to where the sum can still pass a target."""
        if found.multipliers is None or not math.isfinite(found.bound - target):
            return box
        costs = self._lp.system.reduced_costs(COST * self._gains, found.multipliers)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = (found.bound - target) * COST / self._unit / np.abs(costs)
            whole = np.flatnonzero(self._terms.program.integer)
            reach[whole] = np.floor(reach[whole])
            return (
                np.where(costs > 0, np.fmax(box[0], box[1] - reach), box[0]),
                np.where(costs < 0, np.fmin(box[1], box[0] + reach), box[1]),
            )

    def extreme(self, column: int, side: int, target: float, seconds: float) -> Solution:
        """Of side·column in the last box, where the sum can pass a target."""
        self._cut_off_below(target)
        gains = np.zeros(self.size)
        gains[column] = side
        self.solves += 1
        return self._lp.run_again(gains, seconds, is_near=True)

    def errors(self, point: Vector) -> Vector:
        """What each ratio's column gains by its error, on the objective's scale."""
        terms, errors = self._terms, self._excesses(point)
        stakes = errors * terms.weights
        if terms.has_ratios_in_rows:
            missed = terms.shortfalls(point[: terms.program.size])
            for side, price, lack in zip(terms.sides, self._prices, missed, strict=True):
                for k, share in side.shares.items():
                    stakes[k] += price * min(max(share * errors[k], 0.0), lack)
        return stakes

    def _excesses(self, point: Vector) -> Vector:
        """By how much each ratio's column claims too much."""
        bottoms = np.maximum(point[self.d], self.root[0][self.d])
        return self._units * (point[self.r] - point[self.d + 1] / bottoms)

    def add_tangents(self, point: Vector, excess: float, harmless: float) -> bool:
        """Unless the concave terms' share of the excess over the sum's value is harmless."""
        share = harmless / max(len(self._ascents), 1)
        cuts = [cut for ascent in self._ascents for cut in ascent.cuts(point, share)]
        has_tangents = self._hyperbolas.count or self._curves.has_tangents
        is_harmless = not has_tangents or self._due_to_curves(point, excess) <= harmless
        if is_harmless and not cuts:
            return False
        self._drop_idle_tangents()
        before = len(self._ages)
        if not is_harmless:
            self._cut_concave_terms(point)
        if cuts:
            self._add(linear_system(cuts, self.size))
        return len(self._ages) > before

    def _due_to_curves(self, point: Vector, excess: float) -> float:
        terms, errors = self._terms, self._excesses(point)
        missed = terms.shortfalls(point[: terms.program.size], errors)
        return excess - float(errors @ terms.weights) + float(self._prices @ missed)

    def _cut_concave_terms(self, point: Vector) -> None:
        x = point[: self._terms.program.size]
        if self._hyperbolas.count:
            self._add(self._hyperbolas.cuts(x, self.size, self._hyperbolas.errors(point)))
        for cuts in self._curves.cuts(x, point):
            self._add(cuts)

    def _drop_idle_tangents(self) -> None:
        if (idle := self._ages > _IDLE).sum() > _SPARE_CUTS:
            fixed = np.ones(len(self._lp.system.lower) - len(idle), dtype=bool)
            self._lp.keep_rows(np.append(fixed, ~idle))
            self._ages = self._ages[~idle]

    def _add(self, cuts: LinearSystem) -> None:
        self._lp.add_rows(cuts)
        self._ages = np.append(self._ages, np.zeros(len(cuts.lower), dtype=int))


def _spans(terms: Sum, bottoms: Vector, x: Vector) -> Vector:
    """The denominators' units. For a curved one, intervals give a range that is far too wide."""
    is_affine = np.array([ratio.denominator.is_affine for ratio in terms.ratios], dtype=bool)
    usual = np.clip(np.nan_to_num(terms.parts(x)[1]), *bottoms.T)
    return np.where(is_affine, bottoms[:, 1], usual)
