"""The first q. It decides much of the run time, so cheap relaxations are asked for a near one."""

import math
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..errors import UnsupportedModelError
from ..subsolvers.protocol import Status
from .search import Search


def first_q(search: Search) -> float:
    """Also takes any feasible point that is at hand as the incumbent."""
    start = search.options.start
    if start == "current":
        return _current_ratio(search)
    if not isinstance(start, str):
        return search.progress.sense * start
    search.try_point(search.current)
    if not search.problem.has_ratio:
        return 0.0
    if not (search.problem.is_linear and len(search.floors) == 1 and search.floors[0] > 0):
        return search.ratio if search.best else search.last_q or 0.0
    q = max(search.ratio, _best_over_bounds(search) if search.last_q is None else search.last_q)
    return _best_of_relaxation(search, q) if search.program.integer.any() else q


def _current_ratio(search: Search) -> float:
    """The paper's start A2."""
    point, origin = search.current, search.program.origin
    assert origin
    for column in sorted(set().union(*(part.columns for part in search.problem.parts))):
        if math.isnan(point[column]):
            raise UnsupportedModelError(
                f"start=\"current\" needs a value for '{origin.variables[column].name}'. "
                'Give it one, or use start="auto".'
            )
    ratio = search.problem.value(point)
    if not math.isfinite(ratio):
        raise UnsupportedModelError(
            'start="current" needs a ratio, but at the current values it is undefined. '
            'Give other values, or use start="auto".'
        )
    search.try_point(search.current)
    return ratio


def _best_over_bounds(search: Search) -> float:
    """The best ratio if there were no rows but their implied bounds; 0 if there is none."""
    program = search.program
    top, bottom = search.problem.parts
    gains, costs = top.linear_vector(program.size), bottom.linear_vector(program.size)
    low, high = program.box
    used = (gains != 0) | (costs != 0)
    if program.intervals.of(bottom)[0] <= 0 or not np.isfinite([low[used], high[used]]).all():
        return 0.0
    gains, costs, low, high = gains[used], costs[used], low[used], high[used]
    q = -math.inf
    point = low
    while (ratio := float((top.constant + gains @ point) / (bottom.constant + costs @ point))) > q:
        q = ratio
        point = np.where(gains > q * costs, high, low)
    search.prove(q + 1e-12 * abs(q))
    return q


def _best_of_relaxation(search: Search, q: float) -> float:
    """Newton's method with integrality dropped: a bound, and a start just above the optimum."""
    top, bottom = search.problem.parts
    for _ in range(12):
        scaling = search.scaling(q)
        reply = search.solve(replace(search.parametric(q, scaling), relaxed=True))
        search.session.halt_if_stopped(reply)
        if reply.status is not Status.OPTIMAL or reply.point is None:
            break
        excess = max(reply.bound, 0.0) * scaling.unit * scaling.weights[0]
        search.prove(q + excess / search.floors[0])
        search.try_point(reply.point)
        search.relaxed_point, at = reply.point, Evaluation(reply.point)
        q, previous = at.value(top) / at.value(bottom), q
        if abs(q - previous) <= 1e-4 * abs(q):
            break
    return q
