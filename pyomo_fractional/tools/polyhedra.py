"""Whether some goals and a set are linear, and how steeply the set's rays trade one for another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..algebra.functions import Function, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program, Row
from ..reductions.rows.lifting import Lifting, kink_positions
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status


class Polyhedron(NamedTuple):
    program: Program
    goals: Sequence[Function]  # two, both to be maximised

    def steepest_ray(self, goal: int) -> float | None:
        """The most that a ray gains in one goal, for a loss of 1 in the other."""
        program = self.program.extended(rows=[Row(0.0, self.goals[1 - goal], math.inf)])
        rows = program.linear
        lower = np.append(_at_infinity(rows.lower[:-1]), -1.0)
        cone = LinearSystem(rows.matrix, lower, _at_infinity(rows.upper))
        lp = LinearProgram(cone, (_at_infinity(program.lower), _at_infinity(program.upper)))
        ray = lp.maximise(self.goals[goal].linear_vector(program.size))
        return ray.bound if ray.status is Status.OPTIMAL and 0 < ray.bound < math.inf else None


def as_polyhedron(program: Program, goals: Sequence[Function]) -> Polyhedron | None:
    """None unless all is linear and continuous, once abs, min and max have become rows."""
    lifting = Lifting(program, kink_positions(program, [(1.0, goal) for goal in goals]))
    program, goals = lifting.program, [lifting.rewrite(goal) for goal in goals]
    is_linear = not program.curved_rows and all(goal.is_affine for goal in goals)
    return Polyhedron(program, goals) if is_linear and not program.is_discrete else None


def _at_infinity(ends: Vector) -> Vector:
    return np.where(np.isfinite(ends), 0.0, ends)
