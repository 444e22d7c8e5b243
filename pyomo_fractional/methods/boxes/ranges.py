"""Arrays of intervals, and what an operator must say about them.

The last axis of every array runs over the boxes of a batch. Callers silence NumPy's warnings.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON, TINY, LARGEST = sys.float_info.epsilon, sys.float_info.min, sys.float_info.max


class Range(NamedTuple):
    lo: Array
    hi: Array

    @property
    def width(self) -> Array:
        return self.hi - self.lo

    @property
    def size(self) -> Array:
        return np.maximum(-self.lo, self.hi)

    @property
    def nearest_zero(self) -> Array:
        return np.minimum(np.maximum(self.lo, 0.0), self.hi)

    @property
    def middle(self) -> Array:
        """Of an open range, its point nearest to 0."""
        middle = 0.5 * (self.lo + self.hi)
        finite = np.isfinite(middle)
        return middle if finite.all() else np.where(finite, middle, self.nearest_zero)

    def part(self, rows: Any) -> Range:
        return Range(self.lo[rows], self.hi[rows])

    def of_boxes(self, boxes: Array) -> Range:
        return Range(self.lo.take(boxes, axis=-1), self.hi.take(boxes, axis=-1))

    def within(self, lowest: Any, highest: Any) -> Range:
        return Range(*(np.minimum(np.maximum(end, lowest), highest) for end in self))

    def negated(self, where: Array) -> Range:
        if not where.any():
            return self
        return Range(np.where(where, -self.hi, self.lo), np.where(where, -self.lo, self.hi))


class Plane(NamedTuple):
    """Σ slopes[k]·argument[k] + intercept. A slope of None is 0."""

    slopes: Sequence[Array | None]
    intercept: Array
    size: Array  # of the terms that make up the intercept

    def where(self, chosen: Array, other: Plane) -> Plane:
        slopes = [
            None if a is b is None else np.where(chosen, _or_zero(a), _or_zero(b))
            for a, b in zip(self.slopes, other.slopes, strict=True)
        ]
        intercept = np.where(chosen, self.intercept, other.intercept)
        return Plane(slopes, intercept, np.where(chosen, self.size, other.size))


def _or_zero(slope: Array | None) -> Any:
    return 0.0 if slope is None else slope


def level_plane(above: bool, out: Range, arguments: int) -> Plane:
    end = out.hi if above else out.lo
    return Plane([None] * arguments, end, np.abs(end))


def line_through(point: Array, value: Array, slope: Array) -> Plane:
    rise = slope * point
    return Plane([slope], value - rise, np.abs(value) + np.abs(rise))


def times(a: Array, b: Array) -> Array:
    """With 0·∞ = 0, as the ends of ranges need."""
    product = a * b
    unknown = np.isnan(product)
    if unknown.any():
        product[unknown & ((a == 0) | (b == 0))] = 0.0
    return product


def finite_part(numbers: Array) -> Array:
    finite = np.isfinite(numbers)
    return numbers if finite.all() else np.where(finite, numbers, 0.0)


def kept_from_zero(out: Range, negative: Any, positive: Any) -> Range:
    """Undo underflow, where it is known which signs the values can have."""
    return Range(
        np.where(negative & (out.lo > -TINY), -TINY, out.lo),
        np.where(positive & (out.hi < TINY), TINY, out.hi),
    )


class Operator:
    """Ranges and planes hold wherever the operator is defined. NaN stands for "unknown"."""

    jumps = False  # the last digit of an argument can change the value altogether
    is_exact = False  # its values are not rounded

    def value(self, *args: Array) -> Array:
        raise NotImplementedError

    def range(self, *args: Range) -> Range:
        raise NotImplementedError

    def undefined(self, *args: Range) -> Array | None:
        """Where it has no value in the whole of its arguments' ranges."""
        return None

    def inherited(self, undefined: Sequence[Array], *args: Range) -> Array:
        """Where it is undefined because arguments are."""
        return np.any(undefined, axis=0)

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        return level_plane(above, out, len(args))

    def slack(self, out: Range, *args: Range) -> Array:
        """Roughly how far its planes are from it. This steers branching only."""
        return out.width

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        """In proportion to how much each argument's width adds to that."""
        return [1.0 * (arg.hi > arg.lo) for arg in args]
