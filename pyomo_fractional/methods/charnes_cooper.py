"""Charnes and Cooper (1962): a continuous linear ratio is one LP in y = t·x, with t = 1/D.

With the same substitution (Schaible 1974), a ratio of a linear function and the root of a convex
quadratic is one convex QP: fix the linear part and minimise the quadratic. A solution with t = 0
is a direction, in which the ratio only approaches its supremum.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..algebra.curvature import is_sum_of_squares
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Row
from ..reductions.homogeneous import cone_over, homogeneous, why_not_linear
from ..reductions.lifting import Lifting, kink_positions
from ..reductions.problem import Problem
from ..subsolvers.protocol import Reply, Status, Subproblem
from . import dinkelbach
from .outcome import Finding, Verdict
from .search import Search

_SMALL_T = 1e-3


class NotPositive(Exception):
    """Schaible's QP is infeasible, because no feasible point has a positive ratio."""


@dataclass(frozen=True)
class _Form:
    """The ratio is offset + weight·r/fixed or offset + fixed/(weight·r), r = free or √free."""

    fixed: Function
    free: Function
    weight: float = 1.0
    offset: float = 0.0
    inverse: bool = False

    def ratio(self, fixed: float, free: float) -> float:
        part = self.weight * (free if self.free.is_affine else math.sqrt(max(free, 0.0)))
        return self.offset + (fixed / part if self.inverse else part / fixed)


def _lifted(problem: Problem) -> Problem:
    """With abs, min and max in the rows, as in a limit on turnover, written as linear rows."""
    positions = kink_positions(problem.program, [])
    if not (positions and all(positions.values())):
        return problem
    return replace(problem, program=Lifting(problem.program, positions).program)


def _form(problem: Problem) -> _Form | None:
    if not (form := _form_of_ratio(problem)) or _lifted(problem).why_not_polyhedral():
        return None
    return form


def _form_of_ratio(problem: Problem) -> _Form | None:
    if len(problem.ratios) > 1:
        return None
    top, bottom = problem.parts
    if top.is_affine and bottom.is_affine:
        return _Form(bottom, top)
    inverse = not bottom.is_affine
    roots = list((bottom if inverse else top).atoms)
    if len(roots) != 1 or roots[0].operator != "sqrt" or not is_sum_of_squares(roots[0].args[0]):
        return None
    square, rest, weight = roots[0].args[0], top.without(roots), top.atoms.get(roots[0], 0.0)
    if inverse and bottom.sole_atom and not bottom.constant and rest.is_affine:
        scale = bottom.sole_atom[0]
        return _Form(rest, square, scale, weight / scale, inverse=True)
    is_bare_root = rest.is_constant and not rest.constant
    return _Form(bottom, square, weight) if not inverse and is_bare_root and weight < 0 else None


def why_not(problem: Problem) -> str | None:
    return None if _form(problem) else why_not_linear(_lifted(problem))


def is_best_choice(problem: Problem) -> bool:
    """For roots of quadratics, and for cones, on which Dinkelbach's subproblems are unbounded."""
    if not problem.has_ratio or (form := _form(problem)) is None:
        return False
    [(_, denominator, floor, _)] = problem.ratios
    is_cone = floor == 0 and problem.program.intervals.of(denominator)[1] == math.inf
    return is_cone or not form.free.is_affine


def run(search: Search) -> Finding:
    search.progress.before_iteration()
    cone = _Cone(search)
    reply = cone.solve()
    if reply.status is Status.FAILED:
        raise search.session.failure(reply.message)
    if reply.status is Status.INFEASIBLE and not cone.form.inverse:
        return search.infeasible()
    if reply.status in (Status.INFEASIBLE, Status.UNBOUNDED) or cone.is_riskless(reply.point):
        if not cone.has_point():
            return search.infeasible()
        if reply.status is Status.INFEASIBLE:
            raise NotPositive
        return Finding(Verdict.UNBOUNDED, "the numerator can be any multiple of the denominator")
    assert reply.point is not None
    if (point := cone.refined(reply.point)) is None:
        return dinkelbach.run(search)
    supremum = cone.ratio(point)
    search.prove(supremum)
    cone.offer(point)
    attained = cone.attains(supremum)
    if not attained:  # another optimum may have t > 0
        cone.offer(cone.solve((_SMALL_T, math.inf)).point)
        attained = cone.attains(supremum)
    search.progress.record(supremum, 0.0)
    if search.best is None and not cone.has_point():
        return search.infeasible()
    if attained and search.best and search.is_guarded(search.best.point):
        return Finding(Verdict.OPTIMAL)
    if attained or point[-1] > 0 or search.program.is_bounded:
        # A row's denominator is 0, or y/t is too inexact.
        return dinkelbach.run(search)
    return Finding(Verdict.UNATTAINED, "as variables go to infinity")


def typical_subproblem(search: Search) -> Subproblem:
    return _Cone(search).subproblem()


class _Cone:
    """The problem in (y, t), with its linear part fixed at `level`."""

    def __init__(self, search: Search) -> None:
        self.search, program = search, _lifted(search.problem).program
        form = _form(search.problem)
        assert form
        self.form, self._cone = form, cone_over(program)
        self._fixed, self._free = (homogeneous(f, program.size) for f in (form.fixed, form.free))
        self._size, self._free_size = map(program.typical_size, (form.fixed, form.free))
        self.level = max(1.0, abs(form.fixed.constant) / self._size)

    def subproblem(self, t: tuple[float, float] = (0.0, math.inf)) -> Subproblem:
        row = Row(self.level, self._fixed.scaled(1 / self._size), self.level)
        program = self._cone.extended(rows=[row])
        program.lower[-1], program.upper[-1] = t
        weight = (128 if self._free.is_affine else -128) / self._free_size
        return Subproblem(program, ((weight, self._free),))

    def solve(self, t: tuple[float, float] = (0.0, math.inf)) -> Reply:
        reply = self.search.reply = self.search.session.solve(self.subproblem(t))
        self.search.session.halt_if_stopped(reply)
        return reply

    def refined(self, point: Vector) -> Vector | None:
        """A solution with a small t is a direction with noise, or needs a larger scale.

        The latter, because x = y/t magnifies the subsolver's error by 1/t. A QP with a small value
        needs one too. None if the subsolver fails at that scale.
        """
        if 0 < point[-1] < _SMALL_T:
            supremum, ray = self.ratio(point), self.solve((0.0, 0.0)).point
            if ray is not None and self.ratio(ray) >= supremum - self.slack(supremum):
                return ray
        for _ in range(3):
            growth = 1 / point[-1] if 0 < point[-1] < _SMALL_T else 1.0
            value = Evaluation(point).value(self._free) / self._free_size
            if self.form.inverse and 0 < value < 1e-4:
                growth = max(growth, value**-0.5)
            if growth == 1:
                break
            self.level *= min(growth, 1e4)
            reply = self.solve()
            if reply.status is not Status.OPTIMAL or reply.point is None:
                return None
            point = reply.point
        return point

    def slack(self, supremum: float) -> float:
        return 0.01 * self.search.tolerance(supremum)

    def ratio(self, point: Vector) -> float:
        at = Evaluation(point)
        return self.form.ratio(at.value(self._fixed), at.value(self._free))

    def is_riskless(self, point: Vector | None) -> bool:
        """Whether the root in the denominator is 0 while the numerator is positive."""
        if point is None or not self.form.inverse:
            return False
        return (
            Evaluation(point).value(self._free)
            <= 1e-10 * self._free_size * np.abs(point).max() ** 2
        )

    def offer(self, point: Vector | None) -> None:
        """Where the feasible set is itself a cone, t is arbitrary and y is already a point."""
        if point is not None:
            program = self.search.program
            x = program.snapped(point[: program.size] / (point[-1] or 1.0))
            at, bottom = Evaluation(x), self.search.problem.parts[1]
            defined = at.value(bottom) > 1e-9 * at.magnitude(bottom)  # and not 0 but for rounding
            if defined and program.violated_row(x, 1e-6) is None:
                self.search.accept(x)

    def attains(self, supremum: float) -> bool:
        return supremum - self.search.ratio <= self.slack(supremum)

    def has_point(self) -> bool:
        """The LP has solutions with t = 0 even if the model has none."""
        search = self.search
        if self.form.inverse:  # the root is positive almost everywhere, and no QP solver can ask
            reply = search.solve(Subproblem(search.program, ()))
            search.session.halt_if_stopped(reply)
            return reply.status is not Status.INFEASIBLE
        point = search.inner_point()
        search.consider(point)
        return point is not None
