"""Establish the sign of a denominator, and how far it stays from 0."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ..algebra.functions import Function
from ..algebra.program import Program, Row

_NOISE = 1e-7  # what a solver may return for 0, relative to a function's typical size


class Sign(NamedTuple):
    direction: int  # 1 or -1; 0 if both signs may occur
    floor: float = 0.0  # direction·function is never below this
    proven: bool = True


class Least(NamedTuple):
    """What is known of the least value of a function."""

    bound: float = -math.inf
    seen: float | None = None


class Prover:
    """What analysis may ask of a subsolver. This one has none, and all the time in the world."""

    def least(self, program: Program, function: Function) -> Least:
        return Least()

    def seconds_left(self) -> float:
        return math.inf


def sign_of(function: Function, program: Program, prover: Prover) -> Sign:
    """By interval arithmetic, then over the linear rows, and only then by the subsolver."""
    low, high = program.intervals.of(function)
    if low >= 0 or high <= 0:
        return Sign(1, low) if low >= 0 else Sign(-1, -high)
    oriented = [(1, function), (-1, -function)]
    if function.is_affine:
        for direction, part in oriented:
            if (floor := as_floor(_linear_least(program, part, prover), part, program)) is not None:
                return Sign(direction, floor)
        return Sign(0)
    if not program.curvatures.of(function).convex and program.curvatures.of(function).concave:
        oriented.reverse()
    for direction, part in oriented:
        bound, seen = prover.least(program, part)
        if (floor := as_floor(bound, part, program)) is not None:
            return Sign(direction, floor)
        if seen is not None and seen > _NOISE * program.typical_size(function):
            return Sign(direction, proven=False)
    return Sign(0)


def as_floor(bound: float, function: Function, program: Program) -> float | None:
    """A solver's lower bound, allowing for its tolerance; None if it is negative."""
    size = program.typical_size(function)
    if bound == math.inf:  # of an empty set anything is true
        return size
    if bound < -_NOISE * size:
        return None
    return bound - _NOISE * size if bound > 10 * _NOISE * size else 0.0


def _linear_least(
    program: Program, function: Function, prover: Prover, integers: bool = False
) -> float:
    """A lower bound on an affine function over the linear rows."""
    system, size = program.linear, program.typical_size(function)
    result = milp(
        function.linear_vector(program.size) / size,
        constraints=LinearConstraint(system.matrix, system.lower, system.upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.integer & integers,
        options={"time_limit": prover.seconds_left(), "presolve": integers},
    )
    if result.success:
        return result.fun * size + float(function.constant)
    return math.inf if result.status == _SCIPY_INFEASIBLE else -math.inf


_SCIPY_INFEASIBLE = 2


def excludes(program: Program, rows: Sequence[Row], prover: Prover) -> bool:
    """Whether it is proven that no feasible point satisfies these rows too."""
    for row in rows:
        low, high = program.intervals.of(row.function)
        if low > row.upper or high < row.lower:
            return True
    scaled = [
        Row(lower, function.scaled(1 / program.typical_size(function)), upper)
        for lower, function, upper, *_ in rows
    ]
    return _linear_least(program.extended(rows=scaled), Function(), prover, True) == math.inf


def least_positive_value(function: Function, program: Program) -> float:
    """How close to 0 a positive affine function of integers can come; 0 if that is not known."""
    columns, coefficients = function.linear_arrays
    if not (function.is_affine and len(columns) and program.integer[columns].all()):
        return 0.0
    sizes = np.abs(coefficients[coefficients != 0])
    corner = np.where(coefficients > 0, program.lower[columns], program.upper[columns])
    if np.isfinite(corner).all() and coefficients @ corner + float(function.constant) == 0:
        step = float(sizes.min())  # every move from the corner adds at least this
    else:
        step = _common_step([*np.unique(sizes), abs(float(function.constant))])
    # Solvers treat 1e-6 of an integer as nothing, so they could not honour a finer step.
    return step if step >= 1e-4 * sizes.max() else 0.0


def _common_step(numbers: Sequence[float]) -> float:
    parts = 1
    for number in numbers:
        fraction = Fraction(number / numbers[0]).limit_denominator(10_000)
        parts = math.lcm(parts, fraction.denominator)
        if parts > 10_000 or not math.isclose(fraction, number / numbers[0], rel_tol=1e-13):
            return 0.0
    return float(numbers[0]) / parts
