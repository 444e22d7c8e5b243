"""Dinkelbach (1967), On nonlinear fractional programming, Management Science 13(7).

F(q) = max N - q·D is convex and decreasing, and its root is the best ratio. Setting q to the ratio
at the last solution is Newton's method on F. For the worst of several ratios this is the method of
Crouzeix, Ferland and Schaible (1985, 1986), with each row scaled by its last denominator.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..algebra.functions import Vector
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..tolerances import ABOVE_RAY, FIRST_GAP, SUBSOLVER_NOISE
from .common.parametric import Parametric, is_convex_at
from .common.protocol import Attempt, Search

_MOST_STEPS = 10  # Newton's method needs no more, unless it is creeping to infinity or to a pole


class Start(NamedTuple):
    q: float
    relaxed_point: Vector | None = None  # the optimum without integrality, if q is its ratio


def iterate(
    search: Search, start: Start, earlier: Attempt, is_wanted: Callable[[float], bool]
) -> Attempt:
    """The paper's loop. It ends when the gap is closed, or no q is left that is new and wanted."""
    attempt = earlier
    for _ in range(_MOST_STEPS):
        attempt = _step(search, start, attempt)
        q = None if attempt.is_within_delta else next_q(search, attempt.tried)
        if q is None or not is_wanted(q):
            break
        start = Start(q)
    if q is None and attempt.reply.status is Status.OWN_LIMIT and not search.is_settled:
        search.session.halt_if_stopped(attempt.reply)
    return attempt


def _step(search: Search, start: Start, earlier: Attempt) -> Attempt:
    """Solve N - q·D. Its point is a lower bound on the ratio, and its bound gives an upper one."""
    search.before_iteration()
    step, before = Parametric(search, *start), search.ratio_at()
    subproblem = _with_its_gap(search, step, start, earlier)

    def on_pause(reply: Reply) -> bool:
        search.offer(reply.point)
        step.admit(reply)
        return search.ratio_at() <= max(before, step.q)  # else this q is out of date

    reply = search.solve(subproblem, on_pause)
    search.offer(reply.point)
    excess, f = step.admit(reply), step.f(reply)
    search.record(step.q, f)

    has_improved = search.ratio_at() > before
    if reply.status is Status.INTERRUPTED or not (has_improved or search.is_settled):
        search.session.halt_if_stopped(reply)
    is_unfinished = reply.status is Status.PAUSED or (
        start.relaxed_point is not None and has_improved
    )
    tried = earlier.tried if is_unfinished else (*earlier.tried, step.q)
    is_within_delta = _is_within_delta(search, reply, f)
    return Attempt(subproblem, reply, tried, excess or earlier.excess, False, is_within_delta)


def next_q(search: Search, tried: Sequence[float]) -> float | None:
    """The best ratio so far, plus half a gap: F <= 0 there is a proof, however small D can be."""
    ratio, above = search.ratio_at(), search.ratio_at(0.5)
    if search.is_settled or not math.isfinite(above):
        return None
    candidates = [above]
    if search.ray >= ratio:
        candidates = [above_ray(search), max(above, above_ray(search))]
    elif search.options.follows_paper or ratio == 0:
        candidates = [ratio, above]
    for q in candidates:
        if all(abs(q - old) > (above - ratio) / 2 for old in tried):
            return 0.0 if _is_zero_worth_a_try(search, q, tried) else q
    return None


def above_ray(search: Search) -> float:
    """The least q at which F is finite."""
    return search.ray + ABOVE_RAY * abs(search.ray) if math.isfinite(search.ray) else -math.inf


def _is_zero_worth_a_try(search: Search, q: float, tried: Sequence[float]) -> bool:
    """Before a negative q spoils convexity, see whether the optimum is negative at all."""
    if q >= 0 or 0.0 in tried or search.options.follows_paper:
        return False
    session, problem = search.session, search.problem
    return not is_convex_at(session, problem, q) and is_convex_at(session, problem, 0.0)


def _with_its_gap(search: Search, step: Parametric, start: Start, earlier: Attempt) -> Subproblem:
    subproblem, gap = step.subproblem, search.options.gap
    if not search.problem.has_ratio and not earlier.tried:  # one subsolve is all there is to do
        abs_gap = max(0.9 * gap.absolute / step.unit, SUBSOLVER_NOISE / 10)
        return replace(subproblem, rel_gap=0.9 * gap.relative, abs_gap=abs_gap)
    if start.relaxed_point is not None:  # at the relaxation's q, only a good point is wanted
        abs_gap = max(FIRST_GAP * abs(step.q) / step.unit, SUBSOLVER_NOISE / 10)
        return replace(subproblem, abs_gap=abs_gap)
    return subproblem


def _is_within_delta(search: Search, reply: Reply, f: float | None) -> bool:
    """The paper's own rule for stopping, if the user has given a δ."""
    is_solved = reply.status is Status.OPTIMAL and search.best is not None
    return is_solved and f is not None and abs(f) < search.options.delta
