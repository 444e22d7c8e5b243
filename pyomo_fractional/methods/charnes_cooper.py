"""Charnes and Cooper (1962): a continuous linear ratio is one LP in y = t·x, with t = 1/D.

With the same substitution (Schaible 1974), a ratio of a linear function and the root of a convex
quadratic is one convex QP: fix the linear part and minimise the quadratic. A solution with t = 0
is a direction, in which the ratio only approaches its supremum.
"""

import math

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Row
from ..errors import UnsupportedModelError
from ..proof.bounds import from_reply
from ..reductions.objective.homogeneous import (
    ConicForm,
    cone_over,
    conic_form,
    homogeneous,
    why_not_conic,
)
from ..reductions.problem import Problem
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..tolerances import COST, FAR, NEAR, RESIDUE
from . import dinkelbach, paths
from .parametric import certify
from .search import Search

why_not = why_not_conic


def is_best_choice(problem: Problem) -> bool:
    """For roots of quadratics, and for cones, on which Dinkelbach's subproblems are unbounded."""
    if not problem.has_ratio or len(problem.ratios) > 1 or problem.program.is_discrete:
        return False
    [(top, bottom, floor, _)] = problem.ratios
    is_cone = (
        floor == 0 and bottom.is_affine and problem.program.intervals.of(bottom)[1] == math.inf
    )
    if not (is_cone or top.atoms or bottom.atoms) or why_not_conic(problem):
        return False
    form = conic_form(problem)
    return form is not None and (is_cone or not form.free.is_affine)


def run(search: Search) -> None:
    search.before_iteration()
    form = conic_form(search.problem)
    assert form
    cone = Cone(form)
    for _ in range(3):
        subproblem = cone.subproblem()
        reply = search.session.solve(subproblem)
        search.reply = Reply(
            reply.status, cone.point(reply.point, search.program.size), message=reply.message
        )
        search.offer(search.reply.point)
        search.admit(from_reply(cone.bound(reply.bound), reply))
        if reply.status is not Status.OPTIMAL or reply.point is None:
            break
        if not form.free.is_affine:
            _follow_direction(search, cone, reply.point)
            certify(search, search.reply.point if search.best else None)
        if search.is_settled or form.free.is_affine or not cone.rescale(reply.point):
            break
    search.record(
        cone.ratio(reply.point) if reply.point is not None else 0.0,
        0.0 if reply.point is not None else None,
    )
    if reply.status is Status.INTERRUPTED or not search.is_settled:
        search.session.halt_if_stopped(reply.status, message=reply.message)
    if reply.status is Status.INFEASIBLE and form.inverse:
        no_positive_ratio(search)
    elif form.free.is_affine and not search.is_settled:
        dinkelbach.run(search)


def no_positive_ratio(search: Search) -> None:
    """The substitution then says nothing more, and the model is not convex."""
    reply = search.solve(Subproblem(search.program, ()))
    search.session.halt_if_stopped(reply.status, message=reply.message)
    if reply.bound == -math.inf:
        search.admit(from_reply(-math.inf, reply))
        return
    if search.options.method == "charnes_cooper":
        raise UnsupportedModelError(
            'method="charnes_cooper" does not apply: no feasible point has a positive ratio. '
            'Use method="dinkelbach".'
        )
    search.progress.method = "dinkelbach"
    try:
        dinkelbach.run(search)
    except UnsupportedModelError as error:
        raise UnsupportedModelError(
            f"No feasible point has a positive ratio, so the model is not convex. {error}"
        ) from error


def _follow_direction(search: Search, cone: "Cone", solution: Vector) -> None:
    """A solution with a small t may be a direction, with noise."""
    program = search.program
    if program.is_bounded or solution[-1] > NEAR * np.abs(solution).max():
        return
    ray = (
        search.session.solve(cone.subproblem(t=(0.0, 0.0))).point if solution[-1] > 0 else solution
    )
    near = search.session.solve(cone.subproblem(t=(NEAR * np.abs(solution).max(), math.inf))).point
    if (base := cone.point(near, program.size)) is not None:
        search.offer(base)
        if ray is not None:
            paths.outwards(
                search, base, ray[: program.size] * np.abs(base).max(initial=1) / np.abs(ray).max()
            )


def pose(search: Search) -> Subproblem:
    form = conic_form(search.problem)
    assert form
    return Cone(form).subproblem()


class Cone:
    """The problem in (y, t), with its linear part fixed at a level."""

    def __init__(self, form: ConicForm) -> None:
        self.form, program = form, form.program
        self._cone = cone_over(program)
        self._fixed, self._free = (homogeneous(f, program.size) for f in (form.fixed, form.free))
        self._size, self._free_size = map(program.typical_size, (form.fixed, form.free))
        self._level = max(1.0, abs(form.fixed.constant) / self._size)
        self._weight = (COST if self._free.is_affine else -COST) / self._free_size

    def subproblem(self, t: tuple[float, float] = (0.0, math.inf)) -> Subproblem:
        row = Row(self._level, self._fixed.scaled(1 / self._size), self._level)
        program = self._cone.extended(rows=[row])
        program.lower[-1], program.upper[-1] = t
        return Subproblem(program, ((self._weight, self._free),))

    def bound(self, on_subproblem: float) -> float:
        if on_subproblem == -math.inf:
            return self.form.offset if self.form.inverse else -math.inf
        return self.form.ratio(self._level * self._size, on_subproblem / self._weight)

    def ratio(self, solution: Vector) -> float:
        return self.form.ratio(*map(Evaluation(solution).value, (self._fixed, self._free)))

    def point(self, solution: Vector | None, size: int) -> Vector | None:
        """Where the feasible set is itself a cone, t is arbitrary and y is already a point."""
        if solution is None:
            return None
        t = solution[-1]
        is_direction = t <= 0 or (
            not self._free.is_affine and t <= RESIDUE * np.abs(solution).max()
        )
        is_cone = not any(len(solution) - 1 in row.function.linear for row in self._cone.rows)
        return (
            solution[:size] if is_direction and is_cone else None if t <= 0 else solution[:size] / t
        )

    def rescale(self, solution: Vector) -> bool:
        """A subsolver's error is magnified by 1/t, and a QP of small value is solved roughly."""
        value = Evaluation(solution).value(self._free) / self._free_size
        growth = max(
            1 / solution[-1] if solution[-1] > 0 else 1.0, value**-0.5 if value > 0 else 1.0
        )
        self._level *= min(growth, FAR)
        return growth > 4
