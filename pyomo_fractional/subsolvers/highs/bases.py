"""A first basis for the simplex method, guessed from a point that is nearly optimal."""

import highspy
import numpy as np

from .linear_program import LinearProgram

_Status = highspy.HighsBasisStatus
_BY_SIDE = (_Status.kLower, _Status.kBasic, _Status.kUpper)
_DEVEX = 1  # the default pricing spends longer on its first weights than on the few pivots


def start_at_the_origin(lp: LinearProgram) -> None:
    """Each row and column starts at the end that is nearer to 0. HiGHS mends a wrong guess."""
    lp.set_options({"simplex_dual_edge_weight_strategy": _DEVEX})
    basis = highspy.HighsBasis()
    basis.col_status = _statuses(*lp.box)
    basis.row_status = _statuses(lp.system.lower, lp.system.upper)
    basis.alien = True  # it may have too many basic members, or too few
    lp.highs.setBasis(basis)


def _statuses(lower: np.ndarray, upper: np.ndarray) -> list[highspy.HighsBasisStatus]:
    places = np.where(lower == upper, 0, 1 + np.sign(-lower - upper)).astype(int)
    return [_BY_SIDE[place] for place in places.tolist()]
