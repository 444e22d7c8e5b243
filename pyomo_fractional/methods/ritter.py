"""Ritter (1962): solve a concave quadratic N - q·D over a polyhedron for all q at once.

The subsolver gives a first point. From there x(q) is followed exactly, through the breakpoints of
its active set, to the interval in which F changes sign, and the root is found there.
"""

import math

from scipy.optimize import brentq

from ..algebra.evaluation import Evaluation
from ..errors import UnsupportedModelError
from ..reductions.problem import Problem
from ..subsolvers.protocol import Status
from . import active_set, dinkelbach
from .active_set import NoSolution, ParametricQp, Piece
from .outcome import Finding, Verdict
from .search import Search
from .start import first_q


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


def run(search: Search) -> Finding:
    search.raise_floors()
    path = ParametricQp(search.problem)
    q = first_q(search)
    search.progress.before_iteration()
    q = q if path.is_concave(q) else 0.0
    reply = search.solve(search.parametric(q, search.scaling(q)))
    search.session.halt_if_stopped(reply)
    if reply.status is Status.OPTIMAL:
        search.consider(reply.point)
    if search.vanishing or search.best is None or reply.status is not Status.OPTIMAL:
        # F has no finite, strict change of sign to follow until poles and rays are ruled out.
        finding = dinkelbach.run(search)
        if search.vanishing or finding.verdict is not Verdict.OPTIMAL:
            return finding
    try:
        _follow(search, path)
    except NoSolution:
        return dinkelbach.run(search)
    return Finding(Verdict.OPTIMAL)


def _follow(search: Search, path: ParametricQp) -> None:
    """An iteration ends where the path passes the ratio of the one before, as Newton's would."""
    assert search.best
    problem, progress = search.problem, search.progress
    path.start_from(search.best.point)
    # The subsolver's point is feasible only to a tolerance, so its ratio may be a little too good.
    q = target = search.ratio - 10 * search.tolerance()
    if not path.is_concave(q):
        q = path.last_concave(0.0, q)
    first, span = True, max(abs(q), search.scaling(q).coarse)
    while (last := path.last_concave(q, q + span)) > q + 1e-9 * span:
        for piece in path.pieces(q, last):
            search.session.seconds_left()
            if (
                first
                and f_on(piece, problem, piece.low) < -search.tolerance() * search.floors[0] / 1e6
            ):
                raise _not_concave()
            first, end = False, piece.high
            f = f_on(piece, problem, end)
            if f <= 0 < f_on(piece, problem, piece.low):
                end = brentq(
                    lambda q, p=piece: f_on(p, problem, q), piece.low, end, xtol=1e-18 * span
                )
            elif f <= 0:
                end = piece.low
            point = search.program.snapped(piece.point(end))
            if search.program.violated_row(point):
                raise NoSolution("the path left the feasible set")
            search.accept(point, math.inf if f <= 0 else 0.0)
            search.prove(search.ratio if f <= 0 else end + f / search.floors[0])
            if f <= 0 or end >= target:
                progress.record(end, f_on(piece, problem, end))
                if f <= 0:
                    return
                progress.before_iteration()
                target = search.ratio
        q, span = last, 4 * span
    raise _not_concave()


def _not_concave() -> UnsupportedModelError:
    return UnsupportedModelError(
        'method="ritter" does not apply: at the optimal q, the subproblem N - q*D is not concave '
        '(for a maximum) or convex (for a minimum). Use method="dinkelbach".'
    )
