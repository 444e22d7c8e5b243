"""The rows and bounds that HiGHS's proof of an LP's infeasibility uses."""

from typing import NamedTuple

import highspy
import numpy as np

from ...algebra.functions import Box, Vector
from ...algebra.linear_system import LinearSystem
from ...tolerances import CLEAR_SHARE, ROUNDING
from ..protocol import Status
from .linear_program import LinearProgram


class Certificate(NamedTuple):
    """For each row, lower bound and upper bound: 0 if unused, 1 if used, and 2 if surely needed."""

    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def certificate(system: LinearSystem, box: Box, seconds: float) -> Certificate | None:
    """None unless the simplex method ends with a ray of the dual.

    The ray ties one basic row or bound to some that are not basic. Those are independent, so the
    rest can be met without any one that has a part in it (Gleeson and Ryan 1990). A part may be
    rounding error, however, so only the clear ones count as needed.
    """
    lp = LinearProgram(system, box)
    lp.set_options({"presolve": "off", "solver": "simplex"})
    if (status := lp.run(seconds).status) is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if status is not Status.INFEASIBLE or (ray := lp.farkas_multipliers()) is None:
        return None
    costs, terms = system.matrix.T @ ray, abs(system.matrix).T @ np.abs(ray)
    costs[np.abs(costs) <= 100 * ROUNDING * terms] = 0.0
    is_clear = np.abs(ray) > CLEAR_SHARE * np.abs(ray).max()
    rows = (ray != 0) * (1 + is_clear)
    columns = (costs != 0) * (1 + (np.abs(costs) > CLEAR_SHARE * terms.max(initial=0.0)))
    if _count_basic(lp, ray, costs) != 1:
        rows, columns = rows.clip(max=1), columns.clip(max=1)
    return Certificate(rows, columns * (costs > 0), columns * (costs < 0))


def _count_basic(lp: LinearProgram, ray: Vector, costs: Vector) -> int:
    basis = lp.highs.getBasis()
    if not basis.valid:
        return 0
    statuses = [*basis.row_status, *basis.col_status]
    used = np.flatnonzero(np.append(ray, costs))
    return sum(statuses[place] == highspy.HighsBasisStatus.kBasic for place in used)
