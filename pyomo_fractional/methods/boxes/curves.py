"""Ranges and planes of the functions of one argument."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...tolerances import ROUNDING
from .ranges import TINY, Array, Operator, Plane, Range, kept_from_zero, line_through

CONVEX, CONCAVE = 1, -1


def mean_value_plane(above: bool, arg: Range, function: Callable, slopes: Range) -> Plane:
    """From the range of the derivative, where the curvature has no one sign."""
    middle = arg.middle
    line = line_through(middle, function(middle), slopes.middle)
    error = slopes.width * arg.width / 4
    return Plane(line.slopes, line.intercept + (error if above else -error), line.size + error)


@dataclass(eq=False)
class Curve(Operator):
    """On either side of 0 it is monotone, and convex or concave."""

    function: Callable[[Array], Array]
    derivative: Callable[[Array], Array]
    left: int
    right: int
    domain: tuple[float, float] = (-math.inf, math.inf)
    is_open: bool = False  # the domain's ends do not belong to it
    rises: bool = True  # throughout

    def _inside(self, arg: Range) -> Range:
        lowest, highest = self.domain
        if highest < math.inf:
            return arg.within(lowest, highest)
        if lowest > -math.inf and arg.lo.min() < lowest:
            return Range(np.maximum(arg.lo, lowest), np.maximum(arg.hi, lowest))
        return arg

    def value(self, *args: Array) -> Array:
        return self.function(args[0])

    def range(self, *args: Range) -> Range:
        arg = self._inside(args[0])
        first, last = self.function(arg.lo), self.function(arg.hi)
        if self.rises:
            return Range(first, last)
        turn = self.function(arg.nearest_zero)
        return Range(np.minimum(np.minimum(first, last), turn), np.maximum(first, last))

    def undefined(self, *args: Range) -> Array | None:
        (lo, hi), (lowest, highest) = args[0], self.domain
        if lowest == -math.inf:
            return None
        return (hi <= lowest) | (lo >= highest) if self.is_open else (hi < lowest) | (lo > highest)

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        arg = self._inside(args[0])
        right = self._bent(above, self.right, arg)
        if self.left == self.right or (arg.lo >= 0).all():
            return right
        ends = self.derivative(arg.lo), self.derivative(arg.hi), self.derivative(arg.nearest_zero)
        slopes = Range(np.min(ends, axis=0), np.max(ends, axis=0))
        across = mean_value_plane(above, arg, self.function, slopes)
        left = self._bent(above, self.left, arg)
        return right.where(arg.lo >= 0, left.where(arg.hi <= 0, across))

    def _bent(self, above: bool, curvature: int, arg: Range) -> Plane:
        return self._secant(arg) if above == (curvature == CONVEX) else self._tangent(arg)

    def _tangent(self, arg: Range) -> Plane:
        point = arg.middle
        return line_through(point, self.function(point), self.derivative(point))

    def _secant(self, arg: Range) -> Plane:
        (lo, hi), width = arg, arg.width
        first, last = self.function(lo), self.function(hi)
        slope = (last - first) / width
        if not (usual := (width > 0) & (width < np.inf)).all():
            slope = np.where(usual, slope, self.derivative(np.where(hi == np.inf, hi, lo)))
        if lo.min() >= 0:
            return line_through(lo, first, slope)
        nearer = -lo <= hi  # the line passes through the end that rounds least
        return line_through(np.where(nearer, lo, hi), np.where(nearer, first, last), slope)

    def slack(self, out: Range, *args: Range) -> Array:
        arg = self._inside(args[0])
        chord = 0.5 * (self.function(arg.lo) + self.function(arg.hi))
        sag = np.where(arg.width < np.inf, np.abs(self.function(arg.middle) - chord), out.width)
        return sag if self.left == self.right else np.where(arg.lo * arg.hi < 0, out.width, sag)


class Exponential(Curve):
    def range(self, *args: Range) -> Range:
        lo, hi = super().range(*args)
        return Range(lo, np.maximum(hi, TINY))


class Power(Curve):
    """With a column of positive exponents, all of one `kind`."""

    def __init__(self, exponents: Array) -> None:
        kind = self.kind(float(exponents.flat[0]))
        right = CONCAVE if kind == "root" else CONVEX
        super().__init__(
            lambda x: x**exponents,
            lambda x: exponents * x ** (exponents - 1),
            CONCAVE if kind == "odd" else right,
            right,
            (-math.inf if kind in ("odd", "even") else 0.0, math.inf),
            rises=kind != "even",
        )

    @staticmethod
    def kind(exponent: float) -> str:
        if exponent % 1:
            return "root" if exponent < 1 else "fractional"
        return "odd" if exponent % 2 else "even"

    def range(self, *args: Range) -> Range:
        lo, hi = self._inside(args[0])
        signs = (lo < 0, hi > 0) if self.rises else (False, (lo < 0) | (hi > 0))
        return kept_from_zero(super().range(*args), *signs)


def _meets(arg: Range, phase: float, period: float) -> Array:
    """Whether the range may hold phase + k·period."""
    room = ROUNDING * (arg.size + period)
    return ~(np.floor((arg.hi + room - phase) / period) < (arg.lo - room - phase) / period)


def _wave_range(function: Callable, crest: float, arg: Range) -> Range:
    first, last = function(arg.lo), function(arg.hi)
    return Range(
        np.where(_meets(arg, crest + math.pi, math.tau), -1.0, np.minimum(first, last)),
        np.where(_meets(arg, crest, math.tau), 1.0, np.maximum(first, last)),
    )


@dataclass(eq=False)
class Wave(Operator):
    function: Callable[[Array], Array]
    derivative: Callable[[Array], Array]
    crest: float

    def value(self, *args: Array) -> Array:
        return self.function(args[0])

    def range(self, *args: Range) -> Range:
        return _wave_range(self.function, self.crest, args[0])

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        slopes = _wave_range(self.derivative, self.crest - math.pi / 2, args[0])
        return mean_value_plane(above, args[0], self.function, slopes)

    def slack(self, out: Range, *args: Range) -> Array:
        return np.minimum(out.width, out.size * args[0].width ** 2 / 4)


class Tangent(Operator):
    def value(self, *args: Array) -> Array:
        return np.tan(args[0])

    def range(self, *args: Range) -> Range:
        pole = _meets(args[0], math.pi / 2, math.pi)
        lo, hi = np.tan(args[0])
        return Range(np.where(pole, -np.inf, lo), np.where(pole, np.inf, hi))

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        slopes = Range(1 + out.nearest_zero**2, 1 + out.size**2)
        return mean_value_plane(above, args[0], np.tan, slopes)


@dataclass(eq=False)
class Stairs(Operator):
    function: Callable[[Array], Array]
    offsets: tuple[float, float]  # the range of the value less the argument
    jumps = is_exact = True

    def value(self, *args: Array) -> Array:
        return self.function(args[0])

    def range(self, *args: Range) -> Range:
        return Range(*map(self.function, args[0]))

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        ones = np.ones_like(out.lo)
        diagonal = Plane([ones], self.offsets[above] * ones, ones)
        return diagonal.where(out.width > 1, super().plane(above, out, *args))


def _arc(x: Array) -> Array:
    return 1 / np.sqrt((1 - x) * (1 + x))


_POSITIVE, _UNIT = (0.0, math.inf), (-1.0, 1.0)
LOG = Curve(np.log, lambda x: 1 / np.abs(x), CONCAVE, CONCAVE, _POSITIVE, is_open=True)
LOG1P = Curve(np.log1p, lambda x: 1 / (1 + x), CONCAVE, CONCAVE, (-1.0, math.inf), is_open=True)
CURVES: dict[str, Operator] = {
    "exp": Exponential(np.exp, np.exp, CONVEX, CONVEX),
    "log": LOG,
    "log1p": LOG1P,
    "sqrt": Curve(np.sqrt, lambda x: 0.5 / np.sqrt(np.abs(x)), CONCAVE, CONCAVE, _POSITIVE),
    "abs": Curve(np.abs, np.sign, CONVEX, CONVEX, rises=False),
    "sin": Wave(np.sin, np.cos, math.pi / 2),
    "cos": Wave(np.cos, lambda x: -np.sin(x), 0.0),
    "tan": Tangent(),
    "asin": Curve(np.arcsin, _arc, CONCAVE, CONVEX, _UNIT),
    "acos": Curve(np.arccos, lambda x: -_arc(x), CONVEX, CONCAVE, _UNIT, rises=False),
    "atan": Curve(np.arctan, lambda x: 1 / (1 + x * x), CONVEX, CONCAVE),
    "sinh": Curve(np.sinh, np.cosh, CONCAVE, CONVEX),
    "cosh": Curve(np.cosh, np.sinh, CONVEX, CONVEX, rises=False),
    "tanh": Curve(np.tanh, lambda x: np.cosh(x) ** -2, CONVEX, CONCAVE),
    "asinh": Curve(np.arcsinh, lambda x: 1 / np.hypot(x, 1), CONVEX, CONCAVE),
    "acosh": Curve(
        np.arccosh, lambda x: 1 / np.sqrt(x - 1) / np.sqrt(x + 1), CONCAVE, CONCAVE, (1, math.inf)
    ),
    "atanh": Curve(np.arctanh, lambda x: _arc(x) ** 2, CONCAVE, CONVEX, _UNIT, is_open=True),
    "floor": Stairs(np.floor, (-1.0, 0.0)),
    "ceil": Stairs(np.ceil, (0.0, 1.0)),
}
