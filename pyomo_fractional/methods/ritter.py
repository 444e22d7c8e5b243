"""Ritter (1962): solve a concave quadratic N - q·D over a polyhedron for all q at once.

The subsolver gives a first point. From there x(q) is followed exactly, through the breakpoints of
its active set, to the interval in which F changes sign, and the root is found there.
"""

import math
from contextlib import suppress
from functools import partial

from scipy.optimize import brentq

from ..algebra.evaluation import Evaluation
from ..errors import UnsupportedModelError
from ..reductions.problem import Problem
from ..subsolvers.protocol import Status
from ..tolerances import DEFAULT_GAP, ROUNDING, SAME_BREAKPOINT, SAME_NUMBER
from . import active_set, dinkelbach
from .active_set import NoSolution, ParametricQp, Piece
from .answers import floor_of
from .choice_of_q import first_q
from .parametric import Parametric, certify
from .search import Search


def why_not(problem: Problem) -> str | None:
    if cause := active_set.why_not(problem):
        return cause
    top, bottom = map(problem.program.curvatures.of, problem.parts)
    if not top.concave:
        return "the numerator is not concave (for a maximum) or convex (for a minimum)"
    return None if any(bottom) else "the denominator is not convex"


def f_on(piece: Piece, problem: Problem, q: float) -> float:
    at, (top, bottom) = Evaluation(piece.point(q)), problem.parts
    return at.value(top) - q * at.value(bottom)


def run(search: Search) -> None:
    path, q = ParametricQp(search.problem), first_q(search)
    if q is not None:
        search.before_iteration()
        step = Parametric(search, q if path.is_concave(q) else 0.0)
        reply = search.solve(step.subproblem)
        search.offer(reply.point)
        step.admit(reply)
        search.session.halt_if_stopped(reply.status, message=reply.message)
    floor = search.problem.ratios[0].floor or floor_of(search, search.problem.parts[1])
    if (
        not floor
        or search.best is None
        or search.reply.status is not Status.OPTIMAL
        or search.ray > -math.inf
    ):
        # F has no finite, strict change of sign to follow until poles and rays are ruled out.
        dinkelbach.run(search)
        if not (floor and search.best and search.is_settled) or search.ledger.is_only_approached:
            return
    with suppress(NoSolution):
        _follow(search, path)


def _follow(search: Search, path: ParametricQp) -> None:
    """An iteration ends where the path passes the ratio of the one before, as Newton's would."""
    assert search.best
    problem = search.problem
    path.start_from(search.best.point)
    # The subsolver's point is feasible only to a tolerance, so its ratio may be a little too good.
    slack = 10 * DEFAULT_GAP * (abs(search.best.ratio) or search.ledger.usual)
    q = target = search.best.ratio - slack
    if not path.is_concave(q):
        q = path.last_concave(0.0, q)
    top, bottom = map(search.program.typical_size, problem.parts)
    first, span = True, max(abs(q), top / Evaluation(search.best.point).value(problem.parts[1]))
    while (last := path.last_concave(q, q + span)) > q + SAME_BREAKPOINT * span:
        for piece in path.pieces(q, last):
            search.session.seconds_left()
            low, high = (f_on(piece, problem, end) for end in (piece.low, piece.high))
            if first and low < -SAME_NUMBER * span * bottom:
                raise _not_concave()
            first, end = False, piece.high if high > 0 else piece.low
            if high <= 0 < low:
                end = brentq(
                    partial(f_on, piece, problem), piece.low, piece.high, xtol=ROUNDING**2 * span
                )
            search.offer(piece.point(end), slack / 100 if high <= 0 else 0.0)
            if high <= 0:
                certify(search, search.best.point)
            if high <= 0 or end >= target:
                search.record(end, f_on(piece, problem, end))
                if high <= 0:
                    return
                search.before_iteration()
                target = search.best.ratio
        q, span = last, 4 * span
    raise _not_concave()


def _not_concave() -> UnsupportedModelError:
    return UnsupportedModelError(
        'method="ritter" does not apply: at the optimal q, the subproblem N - q*D is not concave '
        '(for a maximum) or convex (for a minimum). Use method="dinkelbach".'
    )
