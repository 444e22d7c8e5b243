"""Dinkelbach (1967), On nonlinear fractional programming, Management Science 13(7).

F(q) = max N - q·D is convex and decreasing, and its root is the best ratio. Setting q to the ratio
at the last solution is Newton's method on F. For the worst of several ratios this is the method of
Crouzeix, Ferland and Schaible (1985, 1986), with each row scaled by its last denominator.
"""

import math
from dataclasses import replace

from ..proof.evidence import Stop
from ..subsolvers.protocol import Status, Subproblem
from .choice_of_q import first_q, next_q
from .parametric import Parametric
from .search import Search

_ROUND = 10  # Newton's method needs no more steps, unless it is creeping to infinity or to a pole


def run(search: Search) -> None:
    iterate(search, first_q(search))
    if search.best and not (search.is_branch or search.progress.iterations):
        search.record(search.best.ratio, None)  # the choice of a first q has settled it


def iterate(search: Search, q: float | None, seconds: float = math.inf) -> None:
    """The paper's loop. It ends when the gap is closed, or when no new q is left to try."""
    for _ in range(_ROUND):
        if q is None:
            break
        search.before_iteration()
        step = Parametric(search, q)
        reply = search.solve(
            step.subproblem if seconds == math.inf else replace(step.subproblem, time_limit=seconds)
        )
        before = search.level
        search.offer(reply.point)
        step.admit(reply)
        _conclude(step, has_improved=search.level > before)
        q = next_q(search)
        if q is None and reply.status is Status.OWN_LIMIT and not search.is_settled:
            search.session.halt_if_stopped(reply.status, message=reply.message)


def _conclude(step: Parametric, has_improved: bool) -> None:
    """Record a step, and heed whatever has stopped it."""
    search, reply, f = step.search, step.search.reply, step.f(step.search.reply)
    if reply.status is not Status.PAUSED and not (step.is_rough and has_improved):
        search.tried.append(step.q)
    search.record(step.q, f)
    if reply.status is Status.INTERRUPTED or not (has_improved or search.is_settled):
        has_share = search.subproblem is not None and search.subproblem.time_limit < math.inf
        search.session.halt_if_stopped(reply.status, has_share, reply.message)
    if (
        reply.status is Status.OPTIMAL
        and search.best
        and f is not None
        and abs(f) < search.options.delta
    ):
        search.is_within_delta = True
        search.ledger.stop = Stop.DELTA, ""


def typical_subproblem(search: Search) -> Subproblem:
    """The subproblem for an objective that is positive."""
    return Parametric(search, float(search.sign)).subproblem
