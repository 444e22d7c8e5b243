"""A ratio of two quadratic forms is at most their largest generalised eigenvalue (Rayleigh).

That holds whatever the rows are. The way back scales the eigenvector until it meets them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Vector
from ...algebra.program import Program
from ...tolerances import ROUNDING, SEMIDEFINITE
from ..problem import Problem

_MOST_VARIABLES = 3000  # the algebra is dense


class Eigenpair(NamedTuple):
    bound: float
    points: list[Vector]  # on the eigenvector's line; they need not be feasible


def largest_eigenpair(problem: Problem) -> Eigenpair | None:
    """None unless N and D are quadratic forms, with D positive definite."""
    program, parts = problem.program, _quadratic_forms(problem)
    if parts is None:
        return None
    used = sorted(parts[0].columns | parts[1].columns)
    if len(used) > _MOST_VARIABLES:
        return None
    basis = _null_space(program, used)
    top, bottom = (
        basis.T @ f.hessian(program.size)[used][:, used].toarray() @ basis for f in parts
    )
    if not len(bottom) or (diagonal := bottom.diagonal()).min() <= 0:
        return None
    unit = np.outer(diagonal, diagonal) ** -0.5
    least = linalg.eigvalsh(bottom * unit)[0]
    if least <= SEMIDEFINITE:
        return None
    values, vectors = linalg.eigh(top * unit, bottom * unit)
    direction = np.zeros(program.size)
    direction[used] = basis @ (vectors[:, -1] / np.sqrt(diagonal))
    error = ROUNDING * np.abs(values).max() / least
    return Eigenpair(float(values[-1] + error), _on_the_rows(program, direction, used))


def _quadratic_forms(problem: Problem) -> list[Function] | None:
    """N and D. On a sphere, a constant is a quadratic form too."""
    parts = problem.parts
    if len(parts) > 2 or any(f.atoms or f.linear for f in parts) or not parts[0].quadratic:
        return None
    if not any(f.constant for f in parts):
        return parts
    if (sphere := _sphere(problem.program)) is None:
        return None
    return [f.shifted(-f.constant) + sphere.scaled(f.constant) for f in parts]


def _sphere(program: Program) -> Function | None:
    """A quadratic form that a row holds at 1."""
    for lower, function, upper, *_ in program.curved_rows:
        if lower == upper != function.constant and not (function.linear or function.atoms):
            return function.shifted(-function.constant).scaled(1 / (upper - function.constant))
    return None


def _null_space(program: Program, used: list[int]) -> Vector:
    """The directions that the homogeneous equalities on these columns allow."""
    system = program.linear
    inside = system.matrix[:, used]
    own = np.diff(inside.indptr) == np.diff(system.matrix.indptr)
    rows = inside[np.flatnonzero(own & (system.lower == 0) & (system.upper == 0))].toarray()
    rows = rows[np.abs(rows).max(axis=1, initial=0) > 0]
    return (
        linalg.null_space(rows / np.abs(rows).max(axis=1)[:, None])
        if len(rows)
        else np.eye(len(used))
    )


def _on_the_rows(program: Program, direction: Vector, used: list[int]) -> list[Vector]:
    """The multiples of a direction at which it meets the limit of a row or a bound."""
    system, at = program.linear, Evaluation(direction)
    slopes = np.concatenate([system.matrix @ direction, direction])
    lower, upper = np.append(system.lower, program.lower), np.append(system.upper, program.upper)
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.sort([lower / slopes, upper / slopes], axis=0)[:, slopes != 0]
    first, last = ends[0].max(initial=-math.inf), ends[1].min(initial=math.inf)
    scales = [first, last, 1 / np.abs(direction).max()]
    for low, function, high, *_ in program.curved_rows:
        if size := at.value(Function(quadratic=function.quadratic)):
            scales += [math.sqrt(max((end - function.constant) / size, 0.0)) for end in (low, high)]
    scales = [s for scale in scales for s in (scale, -scale) if s and math.isfinite(s)]
    rest = program.snapped(np.zeros(program.size))
    rest[used] = 0.0
    return [
        rest + s * direction
        for s in dict.fromkeys(np.clip(scales, min(first, last), last).tolist())
    ]
