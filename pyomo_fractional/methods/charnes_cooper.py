"""Charnes and Cooper (1962): a continuous linear ratio is one LP in y = t·x, with t = 1/D.

With the same substitution (Schaible 1974), a ratio of a linear function and the root of a convex
quadratic is one convex QP: fix the linear part and minimise the quadratic. A solution with t = 0
is a direction, in which the ratio only approaches its supremum.
"""

import math
from collections.abc import Callable

import numpy as np

from ..algebra.functions import Vector
from ..proof.bounds import from_reply
from ..reductions.objective.homogeneous import ConicForm
from ..subsolvers.protocol import Reply, Status
from ..tolerances import NEAR
from .common.cone import Cone
from .common.parametric import certify
from .common.protocol import Attempt, Search

_MOST_SCALES = 3
OnRay = Callable[[Vector, Vector], None]  # gets a feasible point, and a direction from there


def run(search: Search, form: ConicForm, on_ray: OnRay) -> Attempt:
    search.before_iteration()
    cone = Cone(form)
    for _ in range(_MOST_SCALES):
        reply = search.session.solve(cone.subproblem())
        solution, point = reply.point, cone.point(reply.point, search.program.size)
        search.offer(point)
        search.admit(from_reply(cone.bound(reply.bound), reply))
        if reply.status is not Status.OPTIMAL or solution is None or form.free.is_affine:
            break
        _look_for_a_ray(search, cone, solution, on_ray)
        certify(search, point if search.best else None)
        if search.is_settled or not cone.rescale(solution):
            break
    _record(search, cone, solution)
    if reply.status is Status.INTERRUPTED or not search.is_settled:
        search.session.halt_if_stopped(reply)
    return Attempt(reply=Reply(reply.status, point, message=reply.message))


def _record(search: Search, cone: Cone, solution: Vector | None) -> None:
    if solution is None:
        search.record(0.0, None)
    else:
        search.record(cone.ratio(solution), 0.0)


def _look_for_a_ray(search: Search, cone: Cone, solution: Vector, on_ray: OnRay) -> None:
    """A solution with a small t may be a direction, with noise."""
    program, solve, small = search.program, search.session.solve, NEAR * np.abs(solution).max()
    if program.is_bounded or solution[-1] > small:
        return
    ray = solve(cone.subproblem(t=(0.0, 0.0))).point if solution[-1] > 0 else solution
    base = cone.point(solve(cone.subproblem(t=(small, math.inf))).point, program.size)
    search.offer(base)
    if base is not None and ray is not None:
        on_ray(base, ray[: program.size] * np.abs(base).max(initial=1) / np.abs(ray).max())
