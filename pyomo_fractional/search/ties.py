"""Before a limit is called "not attained", look for a point that has its value.

The iteration can miss one: a region whose bound is the limit counts as settled, and at a zero of a
denominator F is as great as at a tie.
"""

import math
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Program, Row
from ..methods.common.parametric import Parametric
from ..methods.dinkelbach import above_ray
from ..tolerances import COST, GROSS_ERROR
from . import infinity, poles, rays
from .findings import has_a_subsolver
from .region import RegionSearch

_NEARBY = 2  # the reach of a box that no path to infinity has run far in


def seek(search: RegionSearch) -> None:
    ledger, part = search.ledger, search.region.part
    if not (ledger.is_only_approached and math.isfinite(ledger.level)):
        return
    falls_short = ledger.bound_on(part) < ledger.level - ledger.gap_at(ledger.level)
    if falls_short or not has_a_subsolver(search):
        return
    program = search.program
    if not (program.is_bounded or rays.are_exact(search.problem)) and ledger.is_approached_in(part):
        program = infinity.box_around(program, np.clip(0.0, *program.box), _NEARBY)
    if inner := _without_the_zeros(search, program) if search.problem.vanishing else program:
        search.offer(infinity.best_in(search, inner, max(search.ratio_at(), above_ray(search))))


def _without_the_zeros(search: RegionSearch, program: Program) -> Program | None:
    """The part that holds a tie, if any does, and keeps clear of the zeros."""
    point = _farthest_tie(search, program)
    if point is None:
        return None
    search.offer(point)
    at, rows = Evaluation(point), []
    for function, *_ in search.problem.vanishing:
        if program.curvatures.of(function).concave:
            unit = program.typical_size(function)
            rows.append(Row(at.value(function) / unit / 2, function.scaled(1 / unit), math.inf))
    return program.extended(rows=rows) if search.ledger.is_only_approached else None


def _farthest_tie(search: RegionSearch, program: Program) -> Vector | None:
    """Of the points that all but reach the limit, the one that is farthest from any zero."""
    problem, q = search.problem, search.ratio_at(-0.1)
    unit = COST / (abs(q) or search.ledger.usual or 1.0)
    reaches = (
        [((unit, problem.objective.shifted(-q)),)]
        if problem.summed
        else Parametric(search, q).terms
    )
    subproblem = poles.away_from_zeros(search, program)
    reply = search.solve_briefly(replace(subproblem, rows=(*subproblem.rows, *reaches)))
    if reply is None or reply.point is None:
        return None
    is_clear = Evaluation(reply.point).total(subproblem.objective) > COST * GROSS_ERROR
    return reply.point[: program.size] if is_clear else None
