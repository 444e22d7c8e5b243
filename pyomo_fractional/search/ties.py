"""Before a limit is called "not attained", look for a point that has its value.

The iteration can miss one: a region whose bound is the limit counts as settled, and at a zero of a
denominator F is as great as at a tie.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Program, Row
from ..methods import boxes
from ..methods.common.parametric import Parametric
from ..methods.dinkelbach import above_ray
from ..tolerances import COST, GROSS_ERROR, TIE
from . import infinity, poles, rays, shares
from .findings import has_a_subsolver
from .region import RegionSearch
from .rivals import HANDFUL

_REACHES = (2, 8, 24, 64, 256, 2048, 16_384)
_STEPS_OF_THE_BOX_TREE = 40


def seek(search: RegionSearch) -> None:
    ledger, part, program = search.ledger, search.region.part, search.program
    if not (ledger.is_only_approached and math.isfinite(ledger.level)):
        return
    if ledger.bound_on(part) < ledger.level - ledger.gap_at(ledger.level):
        return
    if program.is_bounded or rays.are_exact(search.problem) or not ledger.is_approached_in(part):
        search.offer(_best_in(search, program))
    else:
        with search.session.within(shares.GUESS.seconds(search.session)):
            _seek_peaks(search)


def _seek_peaks(search: RegionSearch) -> None:
    """Far enough out, any point on the way to the limit ties with it, but only by rounding."""
    program, centre = search.program, np.clip(0.0, *search.program.box)
    for reach in _REACHES:
        box = infinity.box_around(program, centre, reach)
        points = _near_ties(search, box) if _suits_the_box_tree(search) else [_best_in(search, box)]
        found = (x for x in points if x is not None)
        search.offer(
            next((x for x in found if reach == _REACHES[0] or _is_a_peak(search, x, centre)), None)
        )
        if not search.ledger.is_only_approached:
            return


def _is_a_peak(search: RegionSearch, point: Vector, centre: Vector) -> bool:
    beyond = search.program.snapped(
        point + (point - centre) / 4 * search.program.far_out(point, 0.0)
    )
    value = search.problem.value(point)
    return search.problem.value(beyond) < value - TIE * abs(value)


def _suits_the_box_tree(search: RegionSearch) -> bool:
    program, objective = search.program, search.problem.objective
    is_small = program.size <= HANDFUL and not boxes.why_not(program, objective)
    return is_small and not search.problem.vanishing


def _near_ties(search: RegionSearch, box: Program) -> Iterator[Vector | None]:
    """By the box tree, which has no tolerance that would hide a narrow peak."""
    level, found = search.ratio_at(), []
    target, tree = level - TIE * abs(level), boxes.BoxTree(box, search.problem.objective)

    def offer(point: Vector) -> float:
        found.append(point)
        return target

    for _ in range(_STEPS_OF_THE_BOX_TREE):
        search.session.seconds_left()
        goes_on = tree.step(target, offer)
        yield from (point for point in found if search.problem.value(point) >= target)
        found.clear()
        if not goes_on:
            return


def _best_in(search: RegionSearch, program: Program) -> Vector | None:
    if not has_a_subsolver(search):
        return None
    inner = _without_the_zeros(search, program) if search.problem.vanishing else program
    q = max(search.ratio_at(), above_ray(search))
    return None if inner is None else infinity.best_in(search, inner, q)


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
