"""Is the number that an interface reports as a bound the solver's dual bound, or its incumbent?"""

import math
from dataclasses import replace

from ...algebra.evaluation import Evaluation
from ...tolerances import GROSS_ERROR, SUBSOLVER_NOISE
from ..protocol import Ground, Reply, Status, Subproblem
from .dialects import Dialect


def vouched(dialect: Dialect, subproblem: Subproblem, reply: Reply) -> Reply:
    """The reply with a bound only if that is the solver's dual bound."""
    point = reply.point
    value = -math.inf if point is None else Evaluation(point).total(subproblem.objective)
    if dialect.proves_lps and is_beaten(subproblem, reply, value):
        message = "it returned a point that is worse than one already known"
        return Reply(Status.FAILED, point, message=message)
    if (bound := _dual_bound(dialect, subproblem, reply, value)) == math.inf:
        return replace(reply, bound=bound)
    is_global = dialect.searches_globally and not subproblem.is_convex
    ground = Ground.GLOBAL_SEARCH if is_global else Ground.OWN_BOUND
    return replace(reply, bound=bound, ground=ground)


def _dual_bound(dialect: Dialect, subproblem: Subproblem, reply: Reply, value: float) -> float:
    if reply.status is Status.INFEASIBLE:
        return -math.inf if _proves_emptiness(dialect, subproblem) else math.inf
    if not _bounds_the_class(dialect, subproblem):
        return math.inf
    if _is_lp(subproblem) and not dialect.always_branches:  # those stop at a gap even on an LP
        return value if reply.status is Status.OPTIMAL else math.inf
    is_dual = reply.status is Status.OPTIMAL or _has_stopped_with_a_bound(dialect, reply, value)
    return reply.bound if is_dual else math.inf


def _bounds_the_class(dialect: Dialect, subproblem: Subproblem) -> bool:
    if _is_lp(subproblem):
        return dialect.proves_lps
    if subproblem.degree > 2 or not subproblem.is_convex:
        return dialect.searches_globally
    if _is_discrete(subproblem):
        return dialect.bounds_integers
    # On a convex quadratic, most use a barrier method and report its last value.
    return dialect.searches_globally and dialect.always_branches


def _proves_emptiness(dialect: Dialect, subproblem: Subproblem) -> bool:
    is_polyhedron = subproblem.has_linear_rows and not _is_discrete(subproblem)
    return _bounds_the_class(dialect, subproblem) or (dialect.proves_lps and is_polyhedron)


def _has_stopped_with_a_bound(dialect: Dialect, reply: Reply, value: float) -> bool:
    """Short of an optimum, some interfaces report the incumbent as the bound."""
    if not value + SUBSOLVER_NOISE < reply.bound:
        return False
    is_out_of_time = reply.status is Status.TIME_LIMIT
    return reply.point is not None or (is_out_of_time and dialect.always_branches)


def _is_discrete(subproblem: Subproblem) -> bool:
    return subproblem.has_integers or bool(subproblem.program.ordered_sets)


def _is_lp(subproblem: Subproblem) -> bool:
    return subproblem.degree == 1 and not _is_discrete(subproblem)


def is_beaten(subproblem: Subproblem, reply: Reply, value: float) -> bool:
    """Whether a supposed optimum of a convex subproblem is far below a value that is known."""
    if reply.status is not Status.OPTIMAL or reply.point is None:
        return False
    if _is_discrete(subproblem) or not subproblem.is_convex:
        return False
    at = Evaluation(reply.point)
    terms = sum(abs(weight) * at.magnitude(function) for weight, function in subproblem.objective)
    gap = subproblem.abs_gap + abs(value) * subproblem.rel_gap
    return value < subproblem.known - GROSS_ERROR * (1 + terms) - gap
