"""A ratio in the homogeneous variables y = t·x (Charnes and Cooper 1962; Schaible 1974)."""

import math

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...algebra.program import Row
from ...reductions.objective.homogeneous import ConicForm, cone_over, homogeneous
from ...subsolvers.protocol import Subproblem
from ...tolerances import COST, FAR, RESIDUE


class Cone:
    """The problem in (y, t), with its linear part fixed at a level."""

    def __init__(self, form: ConicForm) -> None:
        self.form, program = form, form.program
        self._cone = cone_over(program)
        self._columns_in_rows = self._cone.linear.matrix.indices
        self._fixed, self._free = (homogeneous(f, program.size) for f in (form.fixed, form.free))
        self._size, self._free_size = map(program.typical_size, (form.fixed, form.free))
        self._level = max(1.0, abs(form.fixed.constant) / self._size)
        self._weight = (COST if self._free.is_affine else -COST) / self._free_size

    @property
    def outline(self) -> Subproblem:
        """One of the same class as the subproblem."""
        return Subproblem(self._cone, ((self._weight, self._free),))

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
        is_cone = len(solution) - 1 not in self._columns_in_rows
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
