"""Interval arithmetic: bounds on functions, and tighter bounds on variables."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, IntervalException
from pyomo.contrib.fbbt import interval

from ..tolerances import ROUNDING
from .functions import Atom, Function, Vector, fill
from .operators import OPERATORS

Interval = tuple[float, float]
EVERYTHING: Interval = (-math.inf, math.inf)

# Operators that only rise or only fall: the sign of their slope, and their domain.
MONOTONE: dict[str, tuple[int, Interval]] = {
    **dict.fromkeys(("exp", "atan", "sinh", "tanh", "asinh", "ceil", "floor"), (1, EVERYTHING)),
    **dict.fromkeys(("log", "log10", "sqrt"), (1, (0.0, math.inf))),
    **dict.fromkeys(("asin", "atanh"), (1, (-1.0, 1.0))),
    "acos": (-1, (-1.0, 1.0)),
    "acosh": (1, (1.0, math.inf)),
}

_RULES: dict[str, Callable[..., Interval]] = {
    "mul": lambda a, b: product(a, b),
    "div": lambda a, b: quotient(a, b),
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
        self._functions: dict[Function, Interval] = {}

    @cached_property
    def _box(self) -> list[Interval]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def of(self, function: Function) -> Interval:
        if function not in self._functions:
            self._functions[function] = self._of(function)
        return self._functions[function]

    def _of(self, function: Function) -> Interval:
        fill(self._atoms, function, self._atom)
        parts = [(float(function.constant),) * 2]
        parts += [times(float(c), self._atoms[atom]) for atom, c in function.atoms.items()]
        if len(function.linear) + len(function.quadratic) < 30:
            parts += self._few_terms(function)
        else:
            parts += self._many_terms(function)
        low, high = zip(*parts, strict=True)
        return _sum(low, -math.inf), _sum(high, math.inf)

    def of_atom(self, atom: Atom) -> Interval:
        return self._atoms.get(atom) or self.of(atom.as_function())

    def narrow(self, column: int, ends: Interval) -> None:
        """Change the box. What is known of atoms stays true, and `forget` makes it sharp again."""
        self.lower[column], self.upper[column] = self._box[column] = ends
        self._functions.clear()

    def of_column(self, column: int) -> Interval:
        return self._box[column]

    def forget(self) -> None:
        self._atoms.clear()
        self._functions.clear()

    def _few_terms(self, function: Function) -> list[Interval]:
        box, linear, parts = self._box, dict(function.linear), []
        for (i, j), c in function.quadratic.items():
            if i == j:
                parts.append(_parabola(float(c), float(linear.pop(i, 0.0)), box[i]))
            else:
                parts.append(times(float(c), product(box[i], box[j])))
        return parts + [times(float(c), box[j]) for j, c in linear.items()]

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

    def arguments(self, atom: Atom) -> list[Interval]:
        return [self.of(arg) for arg in atom.args]

    def _atom(self, atom: Atom) -> Interval:
        args = self.arguments(atom)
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


def times(factor: float, ends: Interval) -> Interval:
    if factor == 0:
        return 0.0, 0.0
    low, high = ends if factor > 0 else ends[::-1]
    return factor * low, factor * high


def product(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def quotient(top: Interval, bottom: Interval) -> Interval:
    """Over the points at which the bottom is not 0."""
    low, high = bottom
    if low < 0 < high or low == high == 0:
        return EVERYTHING
    return product(top, (1 / high if high else -math.inf, 1 / low if low else math.inf))


def _parabola(a: float, b: float, ends: Interval) -> Interval:
    if a == 0:
        return times(b, ends)
    values = [x * (a * x + b) for x in (*ends, min(max(-b / (2 * a), ends[0]), ends[1]))]
    return min(values), max(values)


def _sum(terms: tuple[float, ...], unknown: float) -> float:
    result = sum(terms)
    if not math.isfinite(result):
        return unknown
    return 0.0 if abs(result) <= ROUNDING * sum(map(abs, terms)) else result


def _monotone(name: str, ends: Interval) -> Interval:
    slope, (first, last) = MONOTONE[name]
    values = []
    for end, limit in zip(ends, EVERYTHING[::slope], strict=True):
        try:
            values.append(float(OPERATORS[name].value(min(max(end, first), last))))
        except (ArithmeticError, ValueError):
            values.append(limit)
    return min(values), max(values)
