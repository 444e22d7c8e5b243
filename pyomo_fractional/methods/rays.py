"""What a linear ratio tends to at infinity. Integers make no difference to that (Meyer 1974)."""

import math

import numpy as np

from ..algebra.functions import Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..proof.evidence import Limit
from ..subsolvers.highs.linear_program import LinearProgram
from ..tolerances import ABOVE_RAY, CLEAN, COST
from .search import Search

_MOST_STEPS = 50


def settle(search: Search) -> None:
    """Note the best limit along any ray, by Dinkelbach's method on the cone of directions."""
    problem, program = search.problem, search.program
    if (
        search.has_its_rays
        or not problem.is_linear
        or len(problem.ratios) > 1
        or program.is_bounded
    ):
        return
    search.has_its_rays = True
    if all(program.intervals.of(part)[1] < math.inf for part in problem.parts):
        return
    gains, costs = (part.linear_vector(program.size) for part in problem.parts)
    cone, q = _directions(program), -math.inf

    def best(slopes: Vector, sizes: Vector) -> Vector | None:
        scale = COST / np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        found = cone.maximise(
            scale * slopes, sizes=scale * sizes, seconds=search.session.seconds_left()
        )
        search.session.halt_if_stopped(found.status)
        return (
            found.point
            if found.point is not None
            and slopes @ found.point > ABOVE_RAY / 10 * (sizes @ np.abs(found.point))
            else None
        )

    ray = best(costs, np.abs(costs))
    if ray is None:
        ray = best(gains, np.abs(gains))
    for _ in range(_MOST_STEPS):
        if ray is None:
            break
        grows = costs @ ray > CLEAN * (np.abs(costs) @ np.abs(ray))
        if not grows and gains @ ray <= CLEAN * (np.abs(gains) @ np.abs(ray)):
            break
        q = float(gains @ ray / (costs @ ray)) if grows else math.inf
        leader = int(((np.abs(gains) + np.abs(costs)) * np.abs(ray)).argmax())
        search.ray = q
        search.ray_limit = Limit(search.outer(q), f"as {program.name_of(leader)} goes to infinity")
        ray = best(gains - q * costs, np.abs(gains) + np.abs(q * costs)) if grows else None
    search.approach_ray()


def _directions(program: Program) -> LinearProgram:
    """Those in which a polyhedron goes on for ever, cut off at 1."""
    system, (lower, upper) = program.linear, program.box
    limits = (np.where(np.isinf(end), end, 0.0) for end in (system.lower, system.upper))
    return LinearProgram(
        LinearSystem(system.matrix, *limits), (-1.0 * np.isinf(lower), 1.0 * np.isinf(upper))
    )
