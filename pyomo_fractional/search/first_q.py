"""The first q. Any is safe, but it decides much of the run time."""

import math
from dataclasses import replace

import numpy as np

from ..algebra.linear_system import cancelled
from ..errors import UnsupportedModelError
from ..methods.common.parametric import Parametric
from ..methods.common.protocol import Precision
from ..methods.dinkelbach import Start, above_ray
from ..proof.bounds import bound_on_ratio
from ..proof.evidence import Bound, Reason
from ..subsolvers.protocol import Status, Subproblem
from ..tolerances import ABOVE_RAY, COST, FIRST_Q, LOOSE_GAP
from .findings import Findings
from .region import RegionSearch

_RELAXED_STEPS = 12


def choose(search: RegionSearch, findings: Findings) -> Findings:
    if search.ray == math.inf or (search.region.is_branch and math.isfinite(search.level)):
        return findings
    if search.options.start != "auto":
        return replace(findings, first=Start(max(_given(search), above_ray(search))))
    start = _estimate(search)
    if start and _is_one_linear_ratio(search) and start.q > max(search.ratio_at(1.0), search.ray):
        return replace(findings, first=start)
    guess = Start(max(start.q if start else 0.0, above_ray(search)))
    return replace(findings, first=guess, is_first_a_guess=True)


def _is_one_linear_ratio(search: RegionSearch) -> bool:
    problem = search.problem
    return problem.is_linear and len(problem.ratios) == 1 and problem.has_ratio


def _given(search: RegionSearch) -> float:
    start = search.options.start
    return _current_ratio(search) if isinstance(start, str) else _as_q(search, start) or 0.0


def _as_q(search: RegionSearch, value: float | None) -> float | None:
    """From a value of the objective as written."""
    if value is None:
        return None
    q = search.problem.form.outer.inverse(search.problem.form.sense * value)
    return q if math.isfinite(q) else None


def _current_ratio(search: RegionSearch) -> float:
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


def _estimate(search: RegionSearch) -> Start | None:
    """The last solve's optimum. A linear ratio has cheap estimates of its own."""
    q = _as_q(search, search.region.memory.value) if search.problem.has_ratio else None
    if _is_one_linear_ratio(search):
        if _starts_from_an_earlier_optimum(search):
            return None
        q = _linear_estimate(search) if q is None else q
        if search.program.integer.any() and search.precision is not Precision.EXACT:
            return _best_of_relaxation(search, max(q or 0.0, search.ratio_at(), above_ray(search)))
    return None if q is None else Start(q)


def _starts_from_an_earlier_optimum(search: RegionSearch) -> bool:
    """While only the objective changes, as in DEA, the same few vertices are best again."""
    if search.problem.form.steps or search.program.integer.any():
        return False
    (top, bottom), before = search.problem.parts, search.best
    if (point := search.region.memory.best_point(top, bottom, search.program.size)) is not None:
        search.try_point(point)
    return search.best is not before


def _linear_estimate(search: RegionSearch) -> float | None:
    q = _best_over_bounds(search)
    is_a_cost = search.program.intervals.of(search.problem.parts[0])[1] <= 0
    if q is None and search.best is None and is_a_cost:
        return _ratio_at_largest_denominator(search)
    return q


def _best_over_bounds(search: RegionSearch) -> float | None:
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


def _ratio_at_largest_denominator(search: RegionSearch) -> float | None:
    """For a cost per unit. The least cost alone, at q = 0, would have almost no units."""
    program, bottom = search.program, search.problem.parts[1]
    if program.intervals.of(bottom)[1] == math.inf:
        return None
    objective = ((COST / program.typical_size(bottom), bottom),)
    reply = search.solve(Subproblem(program, objective, relaxed=True, rel_gap=LOOSE_GAP))
    search.session.halt_if_stopped(reply)
    if reply.point is None or search.problem.zero_at(reply.point):
        return None
    search.try_point(reply.point)
    return search.problem.value(reply.point)


def _best_of_relaxation(search: RegionSearch, q: float) -> Start:
    """Newton's method with integrality dropped: a bound, and a start just above the optimum."""
    start = Start(q)
    for _ in range(_RELAXED_STEPS):
        step = Parametric(search, *start)
        reply = search.solve(replace(step.subproblem, relaxed=True))
        step.admit(reply)
        search.session.halt_if_stopped(reply)
        if reply.status is not Status.OPTIMAL or reply.point is None:
            break
        ratio = search.problem.value(reply.point)
        if search.problem.zero_at(reply.point) or not math.isfinite(ratio):
            break
        search.try_point(reply.point)
        start = Start(max(ratio, above_ray(search)), reply.point)
        if abs(start.q - step.q) <= FIRST_Q * abs(start.q):
            break
    return start
