"""The root of F, from the exact path x(q).

The subsolver gives a first point. From there x(q) is followed, through the breakpoints of its
active set, to the interval in which F changes sign, and the root is found there.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from scipy.optimize import brentq

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...errors import UnsupportedModelError
from ...reductions.problem import Problem
from ...tolerances import DEFAULT_GAP, ROUNDING, SAME_BREAKPOINT, SAME_NUMBER
from ..common.parametric import Parametric, certify
from ..common.protocol import Attempt, Search
from . import active_set
from .active_set import NoSolution, ParametricQp, Piece


def why_not(problem: Problem) -> str | None:
    if cause := active_set.why_not(problem):
        return cause
    top, bottom = map(problem.program.curvatures.of, problem.parts)
    if not top.concave:
        return "the numerator is not concave (for a maximum) or convex (for a minimum)"
    return None if any(bottom) else "the denominator is not convex"


def first_point(search: Search, q: float) -> Attempt:
    search.before_iteration()
    step = Parametric(search, q if ParametricQp(search.problem).is_concave(q) else 0.0)
    reply = search.solve(step.subproblem)
    search.offer(reply.point)
    excess = step.admit(reply)
    search.session.halt_if_stopped(reply)
    return Attempt(step.subproblem, reply, excess=excess)


def follow(search: Search, usual: float) -> None:
    """From the best point. `usual` is the size of the ratio, in case that point's is 0."""
    assert search.best
    # The subsolver's point is feasible only to a tolerance, so its ratio may be a little too good.
    slack = 10 * DEFAULT_GAP * (abs(search.best.ratio) or usual)
    with suppress(NoSolution):
        _follow(search, search.best.point, search.best.ratio - slack, slack)


def _follow(search: Search, point: Vector, q: float, slack: float) -> None:
    """An iteration ends where the path passes the ratio of the one before, as Newton's would."""
    problem, target = search.problem, q
    for piece, span in _pieces(problem, point, q):
        search.session.seconds_left()
        f = partial(_f_on, piece, problem)
        if f(piece.high) <= 0:
            has_root = f(piece.low) > 0
            root = (
                brentq(f, piece.low, piece.high, xtol=ROUNDING**2 * span) if has_root else piece.low
            )
            search.offer(piece.point(root), slack / 100)
            certify(search, search.best.point if search.best else None)
            search.record(root, f(root))
            return
        search.offer(piece.point(piece.high))
        if piece.high >= target and search.best:
            search.record(piece.high, f(piece.high))
            search.before_iteration()
            target = search.best.ratio
    raise _not_concave()


def _pieces(problem: Problem, point: Vector, q: float) -> Iterator[tuple[Piece, float]]:
    """From q upwards, while the subproblem is concave. Each comes with the length of its stride."""
    path = ParametricQp(problem)
    path.start_from(point)
    q = q if path.is_concave(q) else path.last_concave(0.0, q)
    top, bottom = map(problem.program.typical_size, problem.parts)
    is_first, span = True, max(abs(q), top / Evaluation(point).value(problem.parts[1]))
    while (last := path.last_concave(q, q + span)) > q + SAME_BREAKPOINT * span:
        for piece in path.pieces(q, last):
            if is_first and _f_on(piece, problem, piece.low) < -SAME_NUMBER * span * bottom:
                raise _not_concave()
            is_first = False
            yield piece, span
        q, span = last, 4 * span


def _f_on(piece: Piece, problem: Problem, q: float) -> float:
    at, (top, bottom) = Evaluation(piece.point(q)), problem.parts
    return at.value(top) - q * at.value(bottom)


def _not_concave() -> UnsupportedModelError:
    return UnsupportedModelError(
        'method="ritter" does not apply: at the optimal q, the subproblem N - q*D is not concave '
        '(for a maximum) or convex (for a minimum). Use method="dinkelbach".'
    )
