"""An LP with far more rows than columns, as in DEA. HiGHS gets a row only once it is broken.

Few of the rows ever bind, and a bound on the LP of any of them holds for all.
"""

import time

import numpy as np

from ...algebra.functions import Mask
from ...algebra.linear_system import LinearSystem
from ...algebra.program import Program
from ...algebra.residuals import linear_residuals
from ..checking.tangents import Plane
from ..protocol import Status
from .linear_program import LinearProgram, Solution

_TALL = 40  # rows for each column


class TallProgram:
    def __init__(self, program: Program) -> None:
        self.system = program.linear
        self._is_held = np.zeros(len(self.system.lower), dtype=bool)
        self.lp = LinearProgram(self._rows(self._is_held), program.box)

    @staticmethod
    def takes(program: Program) -> bool:
        return len(program.rows) >= _TALL * program.size and program.is_bounded

    def maximise(self, program: Program, objective: Plane, seconds: float) -> Solution:
        end = time.perf_counter() + seconds
        self.lp.set_box(program.box)
        while True:
            left = max(0.0, end - time.perf_counter())
            found = self.lp.maximise(objective.slopes, objective.constant, objective.sizes, left)
            if found.point is None or found.status is not Status.OPTIMAL:
                return found._replace(point=None)
            residuals = linear_residuals(self.system, found.point)
            broken = np.flatnonzero(residuals.inexact & ~self._is_held)
            if not len(broken):
                return found
            shares = residuals.excess[broken] / residuals.terms[broken]
            new = np.zeros_like(self._is_held)
            new[broken[np.argsort(-shares)[: 2 * program.size]]] = True
            self.lp.add_rows(self._rows(new))
            self._is_held |= new

    def _rows(self, chosen: Mask) -> LinearSystem:
        system, rows = self.system, np.flatnonzero(chosen)
        return LinearSystem(system.matrix[rows], system.lower[rows], system.upper[rows])
