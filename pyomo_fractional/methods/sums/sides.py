"""The rows that are not linear, each as a concave function plus multiples of some ratios."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...algebra.arithmetic import divide, multiple
from ...algebra.functions import Function, total
from ...algebra.program import Program
from ...reductions.problem import Ratio
from ...reductions.quotients import Quotient, Quotients


class Side(NamedTuple):
    """rest + Σ shares[k]·ratios[k] is at least 0. A typical variable moves it by about 1."""

    rest: Function
    shares: dict[int, float]


def sides_of(program: Program, ratios: list[Ratio]) -> list[Side] | None:
    """None if a row has no such form. Ratios that `ratios` does not hold yet are appended to it."""
    quotients, sides = Quotients(program.curvatures), []
    for function in _inequalities(program):
        rest, terms = _split(function, program, quotients)
        if not program.curvatures.of(rest).concave:
            return None
        scale, shares = 1 / program.typical_size(function), dict[int, float]()
        for term in terms:
            place, factor = _place_of(_as_ratio(term, program), ratios)
            shares[place] = shares.get(place, 0.0) + scale * factor
        sides.append(Side(rest.scaled(scale), shares))
    return sides


def _inequalities(program: Program) -> Iterator[Function]:
    for row in program.curved_rows:
        for side, limit in ((1.0, row.lower), (-1.0, row.upper)):
            if math.isfinite(limit):
                yield row.function.shifted(-limit).scaled(side)


def _split(
    function: Function, program: Program, quotients: Quotients
) -> tuple[Function, list[Quotient]]:
    """The rest, and the ratios that are not concave."""
    if program.curvatures.of(function).concave:
        return function, []
    rest, ratios = [Function(function.constant)], []
    for term in quotients.terms(function.shifted(-function.constant), merge=False):
        value = divide(term.numerator, term.denominator)
        if term.denominator.is_constant or program.curvatures.of(value).concave:
            rest.append(value)
        else:
            ratios.append(term)
    return total((1.0, f) for f in rest), ratios


def _as_ratio(term: Quotient, program: Program) -> Ratio:
    """Its floor is 0 unless intervals give one. Then nothing is known of its denominator's sign."""
    low, high = program.intervals.of(term.denominator)
    if high <= 0:
        return Ratio(-term.numerator, -term.denominator, -high)
    return Ratio(term.numerator, term.denominator, max(low, 0.0))


def _place_of(ratio: Ratio, ratios: list[Ratio]) -> tuple[int, float]:
    """Rows that compare a ratio must share its column, or the tree would branch on each copy."""
    for place, (top, bottom, *_) in enumerate(ratios):
        below = multiple(ratio.denominator, bottom)
        above = below and _multiple(ratio.numerator, top)
        if below and above and (top.is_affine or above / below > 0):
            return place, above / below
    ratios.append(ratio)
    return len(ratios) - 1, 1.0


def _multiple(function: Function, of: Function) -> float | None:
    if function.is_constant and of.is_constant:
        return function.constant / of.constant if of.constant else None
    return multiple(function, of)
