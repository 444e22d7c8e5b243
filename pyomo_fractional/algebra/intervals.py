"""Interval arithmetic: bounds on functions, and tighter bounds on variables."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, IntervalException
from pyomo.contrib.fbbt import interval
from scipy import sparse

from .functions import Atom, Function, Vector, fill
from .operators import OPERATORS

Interval = tuple[float, float]
EVERYTHING: Interval = (-math.inf, math.inf)
_ROUNDING = 1e-13

# Operators that only rise or only fall: the sign of their slope, and their domain.
MONOTONE: dict[str, tuple[int, Interval]] = {
    **dict.fromkeys(("exp", "atan", "sinh", "tanh", "asinh", "ceil", "floor"), (1, EVERYTHING)),
    **dict.fromkeys(("log", "log10", "sqrt"), (1, (0.0, math.inf))),
    **dict.fromkeys(("asin", "atanh"), (1, (-1.0, 1.0))),
    "acos": (-1, (-1.0, 1.0)),
    "acosh": (1, (1.0, math.inf)),
}

_RULES: dict[str, Callable[..., Interval]] = {
    "mul": lambda a, b: interval.mul(*a, *b),
    "div": lambda a, b: interval.div(*a, *b, feasibility_tol=0),
    "pow": lambda a, b: interval.power(*a, *b, feasibility_tol=0),
    "sin": lambda a: interval.sin(*a),
    "cos": lambda a: interval.cos(*a),
    "tan": lambda a: interval.tan(*a),
    "abs": lambda a: interval.interval_abs(*a),
    "cosh": lambda a: (1.0, math.cosh(max(map(abs, a)))),
    "min": lambda *args: (min(a[0] for a in args), min(a[1] for a in args)),
    "max": lambda *args: (max(a[0] for a in args), max(a[1] for a in args)),
    "choice": lambda test, a, b: (min(a[0], b[0]), max(a[1], b[1])),
}


class Intervals:
    """Bounds on functions over a box."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        self._atoms: dict[Atom, Interval] = {}

    @cached_property
    def _box(self) -> list[Interval]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def of(self, function: Function) -> Interval:
        fill(self._atoms, function, self._atom)
        parts = [(float(function.constant),) * 2]
        parts += [_times(float(c), self._atoms[atom]) for atom, c in function.atoms.items()]
        if len(function.linear) + len(function.quadratic) < 30:
            parts += self._few_terms(function)
        else:
            parts += self._many_terms(function)
        low, high = zip(*parts, strict=True)
        return _sum(low, -math.inf), _sum(high, math.inf)

    def _few_terms(self, function: Function) -> list[Interval]:
        if function.quadratic:
            return self._many_terms(function)
        return [_times(float(c), self._box[j]) for j, c in function.linear.items()]

    def _many_terms(self, function: Function) -> list[Interval]:
        first, second, weights = function.quadratic_arrays
        linear_columns, linear = function.linear_arrays
        square = first == second
        columns = np.union1d(linear_columns, first[square]) if len(first) else linear_columns
        a, b = np.zeros(len(columns)), linear
        if len(first):
            b = np.zeros(len(columns))
            a[np.searchsorted(columns, first[square])] = weights[square]
            b[np.searchsorted(columns, linear_columns)] = linear
        low, high = self.lower[columns], self.upper[columns]
        i, j, weights = first[~square], second[~square], weights[~square]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            # a·x² + b·x is extreme at an end or at its vertex. NaN comes only from 0·∞, which is 0.
            vertex = np.clip(np.where(a == 0, low, -b / (2 * a)), low, high)
            separable = [_zero_nan(x * (_zero_nan(a * x) + b)) for x in (low, high, vertex)]
            sides = (self.lower, self.upper)
            cross = [_zero_nan(weights * u[i] * v[j]) for u in sides for v in sides]
        parts = []
        for values in (separable, cross):
            least, most = np.min(values, axis=0), np.max(values, axis=0)
            for keep in (np.minimum, np.maximum):  # apart, so that cancellation shows
                parts.append((float(keep(least, 0).sum()), float(keep(most, 0).sum())))
        return parts

    def _atom(self, atom: Atom) -> Interval:
        args = [self.of(arg) for arg in atom.args]
        if atom.operator in MONOTONE:
            return _monotone(atom.operator, args[0])
        try:
            low, high = _RULES[atom.operator](*args)
        except (KeyError, ArithmeticError, ValueError, IntervalException):
            return EVERYTHING
        except InfeasibleConstraintException:
            return EVERYTHING
        return (low, high) if low <= high else EVERYTHING


def _zero_nan(values: Vector) -> Vector:
    return np.where(np.isnan(values), 0.0, values)


def _times(factor: float, ends: Interval) -> Interval:
    if factor == 0:
        return 0.0, 0.0
    low, high = ends if factor > 0 else ends[::-1]
    return factor * low, factor * high


def _sum(terms: tuple[float, ...], unknown: float) -> float:
    result = sum(terms)
    if not math.isfinite(result):
        return unknown
    return 0.0 if abs(result) <= _ROUNDING * sum(map(abs, terms)) else result


def _monotone(name: str, ends: Interval) -> Interval:
    slope, (first, last) = MONOTONE[name]
    values = []
    for end, limit in zip(ends, EVERYTHING[::slope], strict=True):
        try:
            values.append(float(OPERATORS[name].value(min(max(end, first), last))))
        except (ArithmeticError, ValueError):
            values.append(limit)
    return min(values), max(values)


def tighten(
    matrix: sparse.csr_array, row_lower: Vector, row_upper: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """Feasibility-based bound tightening over linear rows, on copies of the bounds."""
    above, below = np.isfinite(row_upper), np.isfinite(row_lower)
    stacked = sparse.vstack([matrix[above], -matrix[below]], format="coo")
    limits = np.concatenate([row_upper[above], -row_lower[below]])
    keep = stacked.data != 0
    rows, columns, weights = stacked.row[keep], stacked.col[keep], stacked.data[keep]
    rising = weights > 0
    lower, upper = lower.copy(), upper.copy()
    for sweep in range(20):
        open_ends = np.isinf(lower).sum() + np.isinf(upper).sum()
        least = weights * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        slack = (limits - np.bincount(rows, least, len(limits)))[rows] + least
        noise = _ROUNDING * np.bincount(rows, np.abs(least), len(limits))[rows]
        implied = np.where(np.abs(slack) <= noise, 0.0, slack) / weights
        usable = np.bincount(rows, endless, len(limits))[rows] == endless
        np.minimum.at(upper, columns[usable & rising], implied[usable & rising])
        np.maximum.at(lower, columns[usable & ~rising], implied[usable & ~rising])
        # Crossed bounds mean rounding or an empty set; the subsolver tells which.
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
        if sweep and open_ends == np.isinf(lower).sum() + np.isinf(upper).sum():
            break
    return lower, upper
