"""An LP with far more rows than columns, as in DEA. HiGHS gets a row only once it is broken.

Few of the rows ever bind, and a bound on the LP of any of them holds for all. So the choice of
rows is only a guess, and serves the next LP of the same shape too.
"""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...algebra.linear_system import LinearSystem
from ...algebra.program import Program
from ...algebra.residuals import linear_residuals
from ..checking.tangents import Plane
from ..protocol import Status
from .linear_program import Solution
from .resident import Resident

_TALL = 40  # rows for each column
_ENDS = (Status.TIME_LIMIT, Status.OWN_LIMIT, Status.INTERRUPTED)


class TallProgram:
    def __init__(self) -> None:
        self._resident = Resident()
        self._shape, self._held = (0, 0), np.empty(0, dtype=int)

    @staticmethod
    def takes(program: Program) -> bool:
        return len(program.rows) >= _TALL * program.size

    def maximise(
        self, program: Program, objective: Plane, options: Mapping[str, Any], seconds: float
    ) -> tuple[Solution, str]:
        """With HiGHS's words for how it ended."""
        end, system = time.perf_counter() + seconds, program.linear
        if system.matrix.shape != self._shape:
            self._shape = system.matrix.shape
            self._held = np.flatnonzero(system.lower == system.upper)
        lp = self._resident.holding(system.at_rows(self._held), program)
        lp.set_options(options)
        while True:
            left = max(0.0, end - time.perf_counter())
            found = lp.maximise(objective.slopes, objective.constant, objective.sizes, left)
            if found.status in _ENDS or found.bound == -np.inf:
                return found._replace(point=None), lp.words
            if not len(new := self._wanted(system, found)):
                return found, lp.words
            self._resident.add_rows(system.at_rows(new))
            self._held = np.append(self._held, new)

    def _wanted(self, system: LinearSystem, found: Solution) -> np.ndarray:
        """The rows that are broken most. With no optimum to go by, as many again as are held."""
        is_out, most = np.ones(self._shape[0], dtype=bool), 2 * self._shape[1]
        is_out[self._held] = False
        if found.point is None or found.status is not Status.OPTIMAL:
            others = np.flatnonzero(is_out)
            return others[:: max(1, len(others) // max(most, len(self._held)))]
        residuals = linear_residuals(system, found.point)
        broken = np.flatnonzero(residuals.inexact & is_out)
        return broken[np.argsort(-residuals.excess[broken] / residuals.terms[broken])[:most]]
