"""Where a denominator reaches 0, the iteration gets no point, or creeps towards that zero.

All here is guesswork but for the points that it finds. A bound must then confirm their level.
"""

import math
from dataclasses import replace

from ..algebra.evaluation import Evaluation
from ..algebra.functions import ONE, Function, Terms, Vector
from ..algebra.program import Program, tangent
from ..methods.common.parametric import least_of
from ..methods.common.protocol import Attempt, Precision
from ..proof.bounds import from_reply
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..tolerances import COST, FAR, LOOSE_GAP
from . import paths
from .findings import Findings
from .infinity import first_box
from .region import RegionSearch


def away_from_zeros(search: RegionSearch, program: Program) -> Subproblem:
    """Maximise the least denominator, up to its typical size. One that is not concave is replaced
    by its tangent, so that the subproblem stays as easy as the rows are.
    """
    at, shares = Evaluation(program.generic_point), []
    for function, *_ in search.problem.vanishing:
        if not program.curvatures.of(function).concave:
            function = Function(0.0, tangent(function, at).linear)
        if all(map(math.isfinite, function.linear.values())):
            shares.append(((COST / program.typical_size(function), function),))
    terms: list[Terms] = [*shares, ((COST, ONE),)] if shares else [()]
    subproblem = least_of(program, terms, search.start)
    return replace(subproblem, rel_gap=2 * LOOSE_GAP, goal=0.0 if shares else -math.inf)


def seek_point(search: RegionSearch, findings: Findings) -> Findings:
    """Any point at which no denominator is 0, or a proof that there is none."""
    program, last = search.program, findings.attempt
    is_called_empty = last.reply.status is Status.INFEASIBLE and last.subproblem is not None
    if is_called_empty and search.precision is Precision.DEFAULT:
        return findings
    subproblem = away_from_zeros(search, program)
    reply = search.solve(subproblem)
    _take(search, reply)
    if search.best is None or reply.status is Status.INTERRUPTED:
        search.session.halt_if_stopped(reply)
    if search.best or _is_off_the_zeros(search, last):
        return findings
    return replace(findings, attempt=replace(last, subproblem=subproblem, reply=reply))


def _take(search: RegionSearch, reply: Reply) -> None:
    if reply.point is not None and search.program.far_out(reply.point, FAR).any():
        # Barrier methods drift.
        search.offer(search.solve(away_from_zeros(search, first_box(search))).point)
    if search.best is None:
        search.offer(reply.point)
    if reply.bound == -math.inf or (reply.bound <= 0 and _are_all_concave(search)):
        search.admit(from_reply(-math.inf, reply))


def _are_all_concave(search: RegionSearch) -> bool:
    """Whether there are denominators that may vanish, and none has been replaced by a tangent."""
    functions = [guard.function for guard in search.problem.vanishing]
    return bool(functions) and all(search.program.curvatures.of(f).concave for f in functions)


def _is_off_the_zeros(search: RegionSearch, attempt: Attempt) -> bool:
    return attempt.reply.point is not None and not search.problem.zero_at(attempt.reply.point)


def examine_last_point(search: RegionSearch, findings: Findings) -> Findings:
    point = findings.attempt.reply.point
    zero = None if point is None else search.program.snapped(point)
    return replace(findings, zero=None if zero is None or approach(search, zero) else zero)


def approach(search: RegionSearch, zero: Vector) -> bool:
    """If a point is at a zero, follow a path to it. False if there is no such path."""
    if not (name := search.problem.zero_at(zero)):
        return True
    base = _base_for(search, zero)
    if base is None or search.problem.zero_at(base):
        return False
    search.offer(base)
    paths.inwards(search, base, zero, name)
    return True


def _base_for(search: RegionSearch, zero: Vector) -> Vector | None:
    """A point with the same integers, as far from the zeros as it can be."""
    program, session = search.program, search.session
    if search.best and not (search.best.point != zero)[program.integer].any():
        return search.best.point
    subproblem = replace(away_from_zeros(search, program.with_integers_at(zero)), relaxed=True)
    needs_no_subsolver = search.problem.is_linear or not program.integer.any()
    reply = session.bound_at(subproblem, None) if needs_no_subsolver else session.solve(subproblem)
    return None if reply.point is None else reply.point[: program.size]
