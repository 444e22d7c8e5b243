"""What the points along a path, to infinity or to a zero denominator, are evidence of."""

import math
from collections.abc import Sequence

from ..tolerances import CLEAN, UNBOUNDED
from .evidence import Limit, Point

_LEAST_POINTS = 4


def limit_of(
    points: Sequence[Point],
    by_algebra: float,
    is_outward: bool,
    is_complete: bool,
    usual: float,
    has_kinks: bool,
    how: str,
) -> Limit | None:
    """The points go on for as long as arithmetic can follow them, and none has left the set.

    `by_algebra` is the limit of the objective at the path's end, or NaN. `is_complete` unless
    overflow has cut the path short.
    """
    rises = [
        (b.value - a.value, 4 * (a.error + b.error))
        for a, b in zip(points, points[1:], strict=False)
    ]
    clear = [rise for rise, error in rises if abs(rise) > error]
    if not clear or clear[-1] < 0:
        return None
    last = points[-1]
    is_rising = rises[-1][0] > rises[-1][1]
    if is_rising and last.value >= UNBOUNDED * usual and len(clear) > 1 and clear[-1] >= clear[-2]:
        return Limit(math.inf, how)
    if len(points) < _LEAST_POINTS:
        return None
    if is_rising and is_complete and by_algebra == math.inf:
        return Limit(math.inf, how)
    # A smooth function cannot level off at once, but one with a min or a max can, and stay there.
    if has_kinks and not is_rising and clear[-1] > CLEAN * abs(last.value):
        return None
    if is_complete and last.value - 4 * last.error <= by_algebra < math.inf:
        return Limit(by_algebra, how)
    reached = max(point.value - point.error for point in points)
    return Limit(reached, how, by_trend=True, is_still_rising=is_rising and is_outward)
