"""Options with which a solver passes over better points, so that its bound is none.

Names are matched by their parts, since each solver has its own. To match too many is safe: the
bound is then derived from the solver's point.
"""

import re
from collections.abc import Mapping
from typing import Any

from ...tolerances import SUBSOLVER_NOISE

_CUTOFF = re.compile(r"cutoff|objectivebound|objcut")
# The least gain for which a solver goes on: a reduced cost, a barrier's gap, or a better branch.
_LEAST_GAIN = re.compile(
    r"dualfeas|dualtol|toldfeas|optimalitytol|tolerancesoptimality|kkttol"
    r"|conv(erge)?tol|bargapstop|increment|objdifference"
)


def prunes_too_much(options: Mapping[str, Any]) -> bool:
    """Whether a solver with these options may neglect more than our margin for its tolerances."""
    for name, value in options.items():
        letters = re.sub("[^a-z]", "", str(name).lower())
        if _CUTOFF.search(letters) or (_LEAST_GAIN.search(letters) and not _is_fine(value)):
            return True
    return False


def _is_fine(tolerance: Any) -> bool:
    try:
        return abs(float(tolerance)) <= SUBSOLVER_NOISE
    except (TypeError, ValueError):
        return False
