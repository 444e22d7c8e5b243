"""Polyhedra in homogeneous coordinates: y = t·x, with t as the last column."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..algebra.functions import Function
from ..algebra.live import is_always
from ..algebra.program import LinearSystem, Program, Row
from .problem import Problem

_cones: WeakKeyDictionary[LinearSystem, Program] = WeakKeyDictionary()


def why_not_linear(problem: Problem) -> str | None:
    """What keeps a problem from being one linear ratio over a polyhedron."""
    if cause := problem.why_not_polyhedral():
        return cause
    for name, part in zip(("numerator", "denominator"), problem.parts, strict=True):
        if not part.is_affine:
            return f"the {name} is not linear"
    return None


def homogeneous(function: Function, t: int) -> Function:
    """t·f(y/t) for an affine f, and t²·f(y/t) for a quadratic one."""
    if function.is_affine:
        return Function(
            0.0, function.linear | ({t: function.constant} if function.constant else {})
        )
    border = homogeneous(Function(function.constant, function.linear), t).linear
    return Function(quadratic=function.quadratic | {(j, t): c for j, c in border.items()})


def cone_over(program: Program) -> Program:
    """`homogeneous_program`, kept for as long as the rows and bounds stay the same."""
    if program.linear not in _cones:
        _cones[program.linear] = homogeneous_program(program)
    return _cones[program.linear]


def homogeneous_program(
    program: Program, bounds: Sequence[tuple[float, float]] | None = None
) -> Program:
    """The cone over a polyhedron. `bounds` stands in for the program's own."""
    t = program.size
    lower, upper = np.append(np.full(t, -math.inf), 0.0), np.full(t + 1, math.inf)
    limits = list(program.rows)
    own = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    for column, (low, high) in enumerate(bounds or own):
        if is_always(low, 0):
            lower[column], low = 0.0, -math.inf
        if is_always(high, 0):
            upper[column], high = 0.0, math.inf
        limits.append(Row(low, Function.of_column(column), high))
    rows = []
    for low, function, high, source, _ in limits:
        sides = [(0.0, low, math.inf), (-math.inf, high, 0.0)]
        for below, limit, above in [(0.0, low, 0.0)] if low == high else sides:
            if math.isfinite(limit):
                rows.append(Row(below, homogeneous(function.shifted(-limit), t), above, source))
    return Program(lower, upper, np.zeros(t + 1, dtype=bool), rows)


def recession_cone(program: Program, reach: float = math.inf) -> Program:
    """The directions in which a polyhedron goes on for ever, cut off at `reach`."""
    rows = [
        Row(low if math.isinf(low) else 0.0, direction(function), high if math.isinf(high) else 0.0)
        for low, function, high, *_ in program.rows
    ]
    lower = np.where(np.isinf(program.lower), -reach, 0.0)
    upper = np.where(np.isinf(program.upper), reach, 0.0)
    return Program(lower, upper, np.zeros(program.size, dtype=bool), rows)


def direction(function: Function) -> Function:
    """How an affine function changes along a ray."""
    return Function(0.0, function.linear)
