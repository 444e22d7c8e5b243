"""A linear ratio with a jump, on open or very wide sets, where a limit often ties with a value.

The numerator has one form up to a break and another beyond it. So one piece is closed, and the
other lacks its edge. All coefficients are whole, which keeps ties exact in floating point.
"""

import math
import random
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import pyomo.environ as pyo

from tests.oracles import LinearRatio, affine

from .toolkit import TIE
from .truth import Truth


class Best(NamedTuple):
    """Of one piece. The value is negated for a minimum, so more is better."""

    value: Fraction | float
    is_attained: bool = False


def _negated(form):
    return tuple(-c for c in form)


def _can_be_positive(form, piece, *rows):
    outcome, value = LinearRatio(
        form, (0, 0, 1), (*piece.rows, *rows), piece.bounds, 1
    ).by_vertices()
    return outcome == "unbounded" or (outcome == "optimal" and value > 0)


def _reaches(piece, value, form):
    """Whether the piece has the value at a point where the form is positive."""
    level = tuple(n - value * d for n, d in zip(piece.top, piece.bottom, strict=True))
    return _can_be_positive(form, piece, level, _negated(level))


def best_where_positive(piece, form):
    """The form must not be negative on the piece."""
    if not _can_be_positive(form, piece):
        return Best(-math.inf)
    outcome, value = piece.by_vertices()
    if outcome == "unbounded":
        return Best(math.inf)
    return Best(piece.sign * value, _reaches(piece, value, form))


def _pieces(rng):
    """The closed piece and the closure of the open one. The last row of each is the break."""
    unit = 10 ** rng.choice([0, 0, 3, 6])

    def form(slopes, low, high):
        while not any(drawn := rng.choices(slopes, k=2)):
            pass
        return (*drawn, unit * rng.randint(low, high))

    highs = [rng.choice([None, None, 10, 10**4, 10**7 if unit == 1 else 10**4]) for _ in range(2)]
    bounds = tuple((rng.choice([0, unit]), high and high * unit) for high in highs)
    rows = (form(range(-2, 3), 0, 9),) * (rng.random() < 0.2)
    beyond, slopes = form([0, 1, 1, 2, 3], -9, -2), [-2, 0, 0, *range(1, 10)]
    if rng.random() < 0.3:
        beyond = _negated(beyond)
    bottom, sign = form([0, 1, 1, 2], 1, 4), rng.choice([1, -1])
    closed = LinearRatio(form(slopes, 0, 9), bottom, (*rows, _negated(beyond)), bounds, sign)
    return closed, replace(closed, top=form(slopes, 0, 9), rows=(*rows, beyond))


def _bests(closed, opened):
    return best_where_positive(closed, (0, 0, 1)), best_where_positive(opened, opened.rows[-1])


def _tied_across(rng):
    """One piece attains the value that the other only approaches."""
    while True:
        closed, opened = _pieces(rng)
        first, second = _bests(closed, opened)
        if first.is_attained == second.is_attained or math.isinf(first.value + second.value):
            continue
        shift = closed.sign * (first.value - second.value)
        if shift.denominator <= 20:
            within = tuple(shift.denominator * n for n in closed.top)
            pairs = zip(opened.top, opened.bottom, strict=True)
            beyond = tuple(shift.denominator * n + shift.numerator * d for n, d in pairs)
            return replace(closed, top=within), replace(opened, top=beyond)


def _tied_within(rng):
    """The open piece's ratio ignores x[1], so its best points run up to the break, and far away."""
    beyond, bottom = (0, rng.randint(1, 3), -rng.randint(2, 9)), (1, 0, rng.randint(1, 4))
    bounds = tuple((rng.randint(0, 1), rng.choice([3, 5, 10, 20]) * 10**6) for _ in range(2))
    within = tuple(rng.randint(1, 9) for _ in range(3))
    closed = LinearRatio(within, bottom, (_negated(beyond),), bounds, rng.choice([1, -1, -1]))
    top = (rng.choice([-3, -2, -1, 1, 12]), 0, rng.randint(0, 9))
    return closed, replace(closed, top=top, rows=(beyond,))


def _is_clear(first, second):
    """Between values that differ by less than a gap, either verdict would do."""
    return first.value == second.value or not math.isclose(first.value, second.value, rel_tol=TIE)


def _truth(best, sign):
    if math.isinf(best.value):
        return Truth("unbounded" if best.value > 0 else "infeasible")
    return Truth("optimal" if best.is_attained else "unattained", float(sign * best.value), 1.0)


def jumps(seed):
    rng = random.Random(f"jumps {seed}")
    pieces = (_tied_across, _tied_within, _pieces)[seed % 3]
    while True:
        closed, opened = pieces(rng)
        bests = _bests(closed, opened)
        if _is_clear(*bests):
            break
    m = replace(closed, rows=closed.rows[:-1]).variables(pyo.Reals)
    *slopes, constant = opened.rows[-1]
    load, within, beyond = (affine(f, m.x) for f in ((*slopes, 0), closed.top, opened.top))
    if rng.random() < 0.5:
        top = pyo.Expr_if(load <= -constant, within, beyond)
    else:
        top = pyo.Expr_if(load > -constant, beyond, within)
    m.obj = pyo.Objective(expr=top / affine(closed.bottom, m.x), sense=closed.sense)
    return m, {}, _truth(max(bests), closed.sign)
