"""What a linear ratio tends to at infinity. Integers make no difference to that (Meyer 1974)."""

import math

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..proof.evidence import Limit, Point
from ..reductions.form import restored
from ..reductions.problem import Problem
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Reply
from ..subsolvers.session import Session
from ..tolerances import ABOVE_RAY, CLEAN, COST
from . import paths, poles
from .region import Ray, RegionSearch

_MOST_STEPS = 50


def are_exact(problem: Problem) -> bool:
    """Whether the rays tell all that happens at infinity."""
    return problem.is_linear and len(problem.ratios) == 1


def find_best(search: RegionSearch) -> None:
    """By Dinkelbach's method on the cone of directions."""
    problem, program = search.problem, search.program
    if all(program.intervals.of(part)[1] < math.inf for part in problem.parts):
        return
    gains, costs = (part.linear_vector(program.size) for part in problem.parts)
    cone, found = _Directions(program, search.session), None
    ray = cone.best(costs, np.abs(costs))
    ray = cone.best(gains, np.abs(gains)) if ray is None else ray
    for _ in range(_MOST_STEPS):
        if ray is None or (q := _limit_along(ray, gains, costs)) is None:
            break
        found = q, ray
        if q == math.inf:
            break
        ray = cone.best(gains - q * costs, np.abs(gains) + np.abs(q * costs))
    if found:
        _offer(search, *found, np.abs(gains) + np.abs(costs))


def _offer(search: RegionSearch, q: float, ray: Vector, weights: Vector) -> None:
    """Where size makes no difference, a ray is a point like any other, but for its zeros."""
    problem, program = search.problem, search.program
    limits = np.concatenate([program.linear.lower, program.linear.upper, *program.bounds])
    has_a_size = limits[np.isfinite(limits)].any() or any(f.constant for f in problem.parts)
    if not has_a_size and (name := problem.zero_at(ray)):
        poles.approach(search, ray)
        how = paths.towards(search, ray, name)
    else:
        how = f"as {program.name_of(int((weights * np.abs(ray)).argmax()))} goes to infinity"
    search.offer_ray(Ray(q, Limit(problem.form.outer(q), how), ray))


def come_near(search: RegionSearch) -> None:
    """Go out along the best ray until the ratio is well within the gap of its limit."""
    ledger, ray, best = search.ledger, search.best_ray, search.best
    if not (ray and best and ledger.limit is ray.limit and ledger.is_only_approached):
        return
    costs, room = search.problem.ratios[0].denominator, search.ratio_at(0.25) - search.ratio_at()
    if room > 0 and math.isfinite(ray.ratio):
        shortfall = (ray.ratio - best.ratio) * Evaluation(best.point).value(costs)
        length = shortfall / room / (costs.linear_vector(search.program.size) @ ray.direction)
        x = search.program.snapped(best.point + length * ray.direction)
        if isinstance(near := ledger.appraise(restored(search.problem.form.steps, x)), Point):
            ledger.approach(ray.limit._replace(near=near), search.region.part)


def _limit_along(ray: Vector, gains: Vector, costs: Vector) -> float | None:
    """None if neither part grows."""
    if costs @ ray > CLEAN * (np.abs(costs) @ np.abs(ray)):
        return float(gains @ ray / (costs @ ray))
    return math.inf if gains @ ray > CLEAN * (np.abs(gains) @ np.abs(ray)) else None


class _Directions:
    """Those in which a polyhedron goes on for ever, cut off at 1."""

    def __init__(self, program: Program, session: Session) -> None:
        system, (lower, upper) = program.linear, program.box
        limits = (np.where(np.isinf(end), end, 0.0) for end in (system.lower, system.upper))
        box = -1.0 * np.isinf(lower), 1.0 * np.isinf(upper)
        self._lp, self._session = LinearProgram(LinearSystem(system.matrix, *limits), box), session

    def best(self, slopes: Vector, sizes: Vector) -> Vector | None:
        """None if none gains more than rounding would. `sizes` are those of the slopes' terms."""
        scale = COST / np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        seconds = self._session.seconds_left()
        status, ray, *_ = self._lp.maximise(scale * slopes, sizes=scale * sizes, seconds=seconds)
        self._session.halt_if_stopped(Reply(status))
        gains = ray is not None and slopes @ ray > ABOVE_RAY / 10 * (sizes @ np.abs(ray))
        return ray if gains else None
