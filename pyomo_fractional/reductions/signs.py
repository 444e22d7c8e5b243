"""Establish the sign of a denominator, and how far it stays from 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..algebra.curvature import CONCAVE
from ..algebra.functions import Function
from ..algebra.program import Program, Row
from ..algebra.quadratics import is_sum_of_squares
from .questions import Asking, Question


class Sign(NamedTuple):
    direction: int  # 1 or -1; 0 if both signs may occur
    floor: float = 0.0  # direction·function is never below this
    proven: bool = True


def sign_of(function: Function, program: Program) -> Asking[Sign]:
    """By interval arithmetic, then over the linear rows, and only then by a subsolver."""
    low, high = program.intervals.of(function)
    if low >= 0:
        return Sign(1, low)
    if high <= 0:
        return Sign(-1, -high)
    for direction, question in _questions(function, program):
        bound, seen = yield question
        if bound >= 0 or is_sum_of_squares(question.function):
            # Of an empty set anything is true.
            return Sign(direction, max(bound, 0.0) if bound < math.inf else 1.0)
        if seen > 0:
            return Sign(direction, proven=False)
    return Sign(0)


def _questions(function: Function, program: Program) -> list[tuple[int, Question]]:
    """Each may prove one sign. The cheap ones come first, and of those the convex one."""
    oriented = [(1, function), (-1, -function)]
    if program.curvatures.of(function) == CONCAVE:
        oriented.reverse()
    efforts = [False] if function.is_affine else []
    if not function.is_affine or program.curved_rows:
        efforts.append(True)
    return [
        (direction, Question(program, part, thorough))
        for thorough in efforts
        for direction, part in oriented
    ]


def excludes(program: Program, rows: Sequence[Row]) -> Asking[bool]:
    """Whether it is proven that no feasible point satisfies these rows too."""
    for row in rows:
        low, high = program.intervals.of(row.function)
        if low > row.upper or high < row.lower:
            return True
    scaled = [
        Row(lower, function.scaled(1 / program.typical_size(function)), upper)
        for lower, function, upper, *_ in rows
    ]
    return (yield Question(program.extended(rows=scaled), Function())).bound == math.inf
