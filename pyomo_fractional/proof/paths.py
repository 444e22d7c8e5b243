"""What the points along a path, to infinity or to a zero denominator, are evidence of."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..tolerances import CLEAN, UNBOUNDED
from .evidence import Limit, Point

_LEAST_POINTS = 4


class _Trend(NamedTuple):
    is_rising: bool  # at the last step
    is_accelerating: bool
    # A smooth function cannot level off at once, but one with a min or a max can, and stay there.
    has_stopped_short: bool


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
    trend = _trend(points)
    if trend is None:
        return None
    last = points[-1]
    if trend.is_accelerating and last.value >= UNBOUNDED * usual:
        return Limit(math.inf, how)
    if len(points) < _LEAST_POINTS or (has_kinks and trend.has_stopped_short):
        return None
    if is_complete and _bears_out(by_algebra, last, trend):
        return Limit(by_algebra, how)
    is_still_rising = trend.is_rising and is_outward
    return Limit(_surely_reached(points), how, by_trend=True, is_still_rising=is_still_rising)


def _surely_reached(points: Sequence[Point]) -> float:
    return max(point.value - point.error for point in points)


def _trend(points: Sequence[Point]) -> _Trend | None:
    """None unless the last change that is clear of rounding error is a rise."""
    rises = [(b.value - a.value, 4 * (a.error + b.error)) for a, b in itertools.pairwise(points)]
    clear = [rise for rise, error in rises if abs(rise) > error]
    if not clear or clear[-1] < 0:
        return None
    is_rising = rises[-1][0] > rises[-1][1]
    return _Trend(
        is_rising,
        is_accelerating=is_rising and len(clear) > 1 and clear[-1] >= clear[-2],
        has_stopped_short=not is_rising and clear[-1] > CLEAN * abs(points[-1].value),
    )


def _bears_out(limit: float, last: Point, trend: _Trend) -> bool:
    return trend.is_rising if limit == math.inf else last.value - 4 * last.error <= limit
