"""Duals and reduced costs of the model as written, at an optimum.

They are the duals of the model's linearisation at that point. So they refer to the user's own rows
and are on the ratio's scale, whichever rewriting, method and subsolver led there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program, Row, linear_system
from ..modelling.model_reader import Reading
from ..reductions.rows.lifting import Lifting, kink_positions
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status
from ..tolerances import DUAL_REACH


@dataclass(frozen=True)
class Sensitivity:
    """The change in the objective for a unit change of a bound, as Pyomo's suffixes have it."""

    duals: dict[Any, float]
    reduced_costs: Vector


def sensitivity(reading: Reading, point: Vector) -> Sensitivity | None:
    """None if the model has no gradient at the point."""
    positions = kink_positions(reading.program, [(1.0, reading.objective)])
    lifting = Lifting(reading.program, {atom: True for atom, convex in positions.items() if convex})
    program, lifted_point = lifting.program, lifting.extend(point)
    at = Evaluation(lifted_point)
    slopes = Function(0.0, at.gradient(lifting.rewrite(reading.objective)))
    gradient = slopes.linear_vector(program.size)
    rows = [*program.linear_rows, *program.curved_rows]
    jacobian, below, above = _linearised(program, lifted_point)
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian.data).all()):
        return None
    multipliers = _multipliers(program, lifted_point, gradient, jacobian, below, above)
    if multipliers is None:
        return None
    costs = gradient - jacobian.T @ multipliers
    room = np.where(costs > 0, program.upper - lifted_point, lifted_point - program.lower)
    costs[room > _reach(program, lifted_point)] = 0.0
    duals = {
        row.source: reading.sense * multiplier + 0.0
        for row, multiplier in zip(rows, multipliers.tolist(), strict=True)
        if row.source is not None
    }
    return Sensitivity(duals, reading.sense * costs[: len(point)] + 0.0)


def _linearised(program: Program, point: Vector) -> tuple[sparse.csr_array, Vector, Vector]:
    """The Jacobian of the rows, linear ones first, and each one's room below and above."""
    at, system, curved = Evaluation(point), program.linear, program.curved_rows
    steps = [Row(0.0, Function(0.0, at.gradient(row.function)), 0.0) for row in curved]
    jacobian = sparse.vstack([system.matrix, linear_system(steps, program.size).matrix], "csr")
    activity = np.append(system.matrix @ point, [at.value(row.function) for row in curved])
    below = activity - np.append(system.lower, [row.lower for row in curved])
    return jacobian, below, np.append(system.upper, [row.upper for row in curved]) - activity


def _reach(program: Program, point: Vector) -> Vector:
    span = np.minimum(1.0, program.upper - program.lower)
    return DUAL_REACH * np.maximum(np.abs(point), np.where(span > 0, span, 1.0))


def _multipliers(
    program: Program,
    point: Vector,
    gradient: Vector,
    jacobian: sparse.csr_array,
    below: Vector,
    above: Vector,
) -> Vector | None:
    """The duals of the best small step. Rows that such a step cannot reach are left out."""
    reach = _reach(program, point)
    scaled = jacobian @ sparse.diags(reach)
    norms = np.asarray(abs(scaled).sum(axis=1)).ravel()
    near = np.flatnonzero((np.minimum(above, below) < norms) & (norms > 0))
    multipliers, gains = np.zeros(len(norms)), gradient * reach
    if not (gains.any() and len(near)):
        return multipliers
    unit, norms = np.abs(gains).max() / 1000, norms[near]
    down, up = (room[near].clip(min=0) / norms for room in (below, above))
    rows = LinearSystem(sparse.csr_array(sparse.diags(1 / norms) @ scaled[near]), -down, up)
    lower, upper = (((end - point) / reach).clip(-1, 1) for end in program.bounds)
    lp = LinearProgram(rows, (lower, upper))
    lp.set_gains(gains / unit)
    status, _, _, found = lp.run()
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if status is not Status.OPTIMAL or found is None:
        return None
    multipliers[near] = found * unit / norms
    return multipliers
