"""Which q to try. Any is safe, but the first decides much of the run time."""

import math
from dataclasses import replace

import numpy as np

from ..algebra.linear_system import cancelled
from ..errors import UnsupportedModelError
from ..proof.bounds import bound_on_ratio
from ..proof.evidence import Bound, Reason
from ..subsolvers.protocol import Status, Subproblem
from ..tolerances import ABOVE_RAY, COST, FIRST_Q, LOOSE_GAP
from . import local, rays
from .climbing import climb
from .parametric import Parametric
from .search import Care, Search

_RELAXED_STEPS = 12


def first_q(search: Search) -> float | None:
    """Also takes any feasible point that is at hand as the incumbent."""
    start = search.options.start
    rays.settle(search)
    if search.ray == math.inf or search.is_settled:
        return None
    if search.is_branch and math.isfinite(search.level):
        return next_q(search)
    if start == "current":
        return max(_current_ratio(search), _above_ray(search))
    if not isinstance(start, str):
        q = search.outer.inverse(search.ledger.reading.sense * start)
        return max(q if math.isfinite(q) else 0.0, _above_ray(search))
    search.try_point(search.current)
    climb(search)
    guess = _last_q(search)
    if search.problem.is_linear and len(search.problem.ratios) == 1 and search.problem.has_ratio:
        guess = _linear_guess(search)
        if guess is not None and guess > search.ratio_at(1.0) and guess > search.ray:
            return guess
    if math.isfinite(search.level):
        return next_q(search)
    q = max(guess or 0.0 if search.problem.has_ratio else 0.0, _above_ray(search))
    if not Parametric(search, q).is_convex:
        local.search_first(search)
    return next_q(search) if math.isfinite(search.level) else q


def next_q(search: Search) -> float | None:
    """Half a gap above the best ratio, F <= 0 proves that optimal however small D can be."""
    if search.is_settled or search.is_within_delta or search.problem.summed:
        return None
    ratio, above = search.ratio_at(), search.ratio_at(0.5)
    if not math.isfinite(above):
        return None
    candidates = [above]
    if search.ray >= ratio:
        candidates = [_above_ray(search), max(above, _above_ray(search))]
    elif search.options.follows_paper or ratio == 0:
        candidates.insert(0, ratio)
    resolution = (above - ratio) / 2
    untried = [q for q in candidates if all(abs(q - old) > resolution for old in search.tried)]
    if not untried or search.options.follows_paper or Parametric(search, untried[0]).is_convex:
        return untried[0] if untried else None
    # Before a negative q spoils convexity, see whether the optimum is negative at all.
    if above < 0 and 0.0 not in search.tried and Parametric(search, 0.0).is_convex:
        return 0.0
    if local.search_first(search):
        return next_q(search)
    return (
        None if local.is_all_there_is(search, Parametric(search, above).subproblem) else untried[0]
    )


def _above_ray(search: Search) -> float:
    return search.ray + ABOVE_RAY * abs(search.ray) if math.isfinite(search.ray) else -math.inf


def _current_ratio(search: Search) -> float:
    """The paper's start A2."""
    point, program = search.current, search.program
    for column in sorted(set().union(*(part.columns for part in search.problem.parts))):
        if math.isnan(point[column]):
            raise UnsupportedModelError(
                f'start="current" needs a value for {program.name_of(column)}. '
                'Give it one, or use start="auto".'
            )
    ratio = search.problem.value(point)
    if not math.isfinite(ratio):
        raise UnsupportedModelError(
            'start="current" needs a ratio, but at the current values it is undefined. '
            'Give other values, or use start="auto".'
        )
    search.try_point(point)
    return ratio


def _last_q(search: Search) -> float | None:
    if (value := search.memory.value) is None:
        return None
    q = search.outer.inverse(search.ledger.reading.sense * value)
    return q if math.isfinite(q) else None


def _starts_from_an_earlier_optimum(search: Search) -> bool:
    """While only the objective changes, as in DEA, the same few vertices are best again."""
    if search.problem.form.steps or search.program.integer.any():
        return False
    (top, bottom), before = search.problem.parts, search.best
    if (point := search.memory.best_point(top, bottom, search.program.size)) is not None:
        search.try_point(point)
    return search.best is not before


def _linear_guess(search: Search) -> float | None:
    if _starts_from_an_earlier_optimum(search):
        return None
    if (q := _last_q(search)) is None:
        q = _best_over_bounds(search)
    if (
        q is None
        and search.best is None
        and search.program.intervals.of(search.problem.parts[0])[1] <= 0
    ):
        q = _ratio_at_largest_denominator(search)
    if not search.program.integer.any() or search.care is Care.EXACT:
        return q
    return _best_of_relaxation(search, max(q or 0.0, search.ratio_at(), _above_ray(search)))


def _best_over_bounds(search: Search) -> float | None:
    """The best ratio if there were no rows but their implied bounds."""
    program, (top, bottom) = search.program, search.problem.parts
    gains, costs = top.linear_vector(program.size), bottom.linear_vector(program.size)
    used = (gains != 0) | (costs != 0)
    gains, costs, low, high = (vector[used] for vector in (gains, costs, *program.box))
    if program.intervals.of(bottom)[0] <= 0 or not np.isfinite([low, high]).all():
        return None
    q, point = -math.inf, low
    while (ratio := float((top.constant + gains @ point) / (bottom.constant + costs @ point))) > q:
        q = ratio
        point = np.where(gains > q * costs, high, low)
    above = q + ABOVE_RAY * abs(q) / 100
    point = np.where(gains > above * costs, high, low)
    terms = np.concatenate(
        [gains * point, -above * costs * point, [top.constant, -above * bottom.constant]]
    )
    excess = cancelled(float(terms.sum()), float(np.abs(terms).sum()))
    search.admit(Bound(bound_on_ratio(search.problem, above, [excess]), Reason.INTERVALS))
    return q


def _ratio_at_largest_denominator(search: Search) -> float | None:
    """For a cost per unit. The least cost alone, at q = 0, would have almost no units."""
    program, bottom = search.program, search.problem.parts[1]
    if program.intervals.of(bottom)[1] == math.inf:
        return None
    objective = ((COST / program.typical_size(bottom), bottom),)
    reply = search.solve(Subproblem(program, objective, relaxed=True, rel_gap=LOOSE_GAP))
    search.session.halt_if_stopped(reply.status, message=reply.message)
    if reply.point is None or search.is_at_a_zero(reply.point):
        return None
    search.try_point(reply.point)
    return search.problem.value(reply.point)


def _best_of_relaxation(search: Search, q: float) -> float:
    """Newton's method with integrality dropped: a bound, and a start just above the optimum."""
    for _ in range(_RELAXED_STEPS):
        step = Parametric(search, q)
        reply = search.solve(replace(step.subproblem, relaxed=True))
        step.admit(reply)
        search.session.halt_if_stopped(reply.status, message=reply.message)
        if reply.status is not Status.OPTIMAL or reply.point is None:
            break
        ratio = search.problem.value(reply.point)
        if search.is_at_a_zero(reply.point) or not math.isfinite(ratio):
            break
        search.try_point(reply.point)
        search.relaxed_point = reply.point
        q, previous = max(ratio, _above_ray(search)), q
        if abs(q - previous) <= FIRST_Q * abs(q):
            break
    return q
