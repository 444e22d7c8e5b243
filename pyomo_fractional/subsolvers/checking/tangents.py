"""A bound on a convex subproblem from one point, however roughly a subsolver has found it.

A concave function lies below its tangent. So the subproblem lies within the LP of its tangents, and
any multipliers give a bound on that LP.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Terms, Vector
from ...algebra.linear_system import LinearSystem, cancelled
from ..highs.linear_program import LinearProgram, Solution
from ..protocol import Status, Subproblem


class Plane(NamedTuple):
    """A tangent. Each of its numbers comes with the size of the terms that it is the sum of."""

    slopes: Vector
    sizes: Vector
    constant: tuple[float, float]

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.sizes.sum() + self.constant[0])


def plane(terms: Terms, point: Vector) -> Plane:
    at, (slopes, sizes) = Evaluation(point), np.zeros((2, len(point)))
    constant = magnitude = 0.0
    for weight, function in terms:
        own = function.linear_vector(len(point))
        slopes += weight * own
        sizes += np.abs(weight * own)
        constant += weight * function.constant
        magnitude += abs(weight * function.constant)
        if weight and not function.is_affine:
            gradient = at.slopes(function)
            bent = gradient - own
            slopes += weight * bent
            sizes += abs(weight) * (np.abs(bent) + _quadratic_sizes(function, point))
            constant += weight * (at.value(function) - function.constant - float(gradient @ point))
            magnitude += abs(weight) * (
                at.magnitude(function) + float(np.abs(gradient) @ np.abs(point))
            )
    return Plane(slopes, sizes, (float(constant), float(magnitude)))


def _quadratic_sizes(function: Function, point: Vector) -> Vector:
    first, second, weights = function.quadratic_arrays
    sides = ((first, second), (second, first))
    return np.sum(
        [np.bincount(i, np.abs(weights * point[j]), len(point)) for i, j in sides], axis=0
    )


def further_rows(subproblem: Subproblem, point: Vector) -> LinearSystem:
    planes = [plane(terms, point) for terms in subproblem.rows]
    matrix = sparse.csr_array(np.reshape([p.slopes for p in planes], (len(planes), len(point))))
    limits = np.array([-cancelled(*p.constant) for p in planes])
    return LinearSystem(matrix, limits, np.full(len(planes), math.inf))


def _linearised(subproblem: Subproblem, point: Vector) -> tuple[LinearSystem, Plane] | None:
    system = subproblem.program.linearised(point)
    system = system.stacked(further_rows(subproblem, point)) if subproblem.rows else system
    objective = plane(subproblem.objective, point)
    smooth = (
        np.isfinite(system.matrix.data).all() and not np.isnan([system.lower, system.upper]).any()
    )
    return (system, objective) if smooth and objective.is_finite else None


def bound_by_multipliers(subproblem: Subproblem, point: Vector, multipliers: Vector) -> float:
    box, best = subproblem.program.box, math.inf
    for _ in range(2):
        point = np.clip(point, *box)
        if (linearised := _linearised(subproblem, point)) is None:
            break
        system, (slopes, sizes, constant) = linearised
        bound, terms = system.dual_bound(box, slopes, sizes, multipliers, point)
        best = min(best, cancelled(bound + constant[0], terms + constant[1]))
        if best < math.inf or subproblem.degree != 2 or not subproblem.has_linear_rows:
            break
        point = point + _newton_step(subproblem, point, slopes - multipliers @ system.matrix)
    return best


def _newton_step(subproblem: Subproblem, point: Vector, residual: Vector) -> Vector:
    """To where a quadratic's tangent has no slope left along the variables that are off bounds."""
    size, (lower, upper) = len(point), subproblem.program.box
    free = np.flatnonzero(
        np.isinf(np.where(residual > 0, upper, lower)) | ((lower < point) & (point < upper))
    )
    hessian = sum(-w * f.hessian(size) for w, f in subproblem.objective)
    step = np.zeros(size)
    step[free] = lsqr(sparse.csr_array(hessian)[free][:, free], residual[free])[0]
    return step


def tangent_relaxation(subproblem: Subproblem, point: Vector, seconds: float) -> Solution:
    """The LP of the tangents at one point, with integrality dropped."""
    program = subproblem.program
    if (linearised := _linearised(subproblem, np.clip(point, *program.box))) is None:
        return Solution(Status.FAILED)
    system, (slopes, sizes, constant) = linearised
    lp = LinearProgram(system, program.bounds if subproblem.degree == 1 else program.box)
    lp.set_box(lp.box, lambda: program.box)
    return lp.maximise(slopes, constant, sizes, seconds)
