"""What can be known of a function's curvature."""

from collections.abc import Sequence
from typing import NamedTuple

from ..intervals import Interval


class Curvature(NamedTuple):
    convex: bool
    concave: bool

    def times(self, factor: float) -> "Curvature":
        if factor == 0:
            return AFFINE
        return self if factor > 0 else Curvature(self.concave, self.convex)


AFFINE, UNKNOWN = Curvature(True, True), Curvature(False, False)
CONVEX, CONCAVE = Curvature(True, False), Curvature(False, True)


def in_common(parts: Sequence[Curvature]) -> Curvature:
    return Curvature(all(part.convex for part in parts), all(part.concave for part in parts))


def sign_within(ends: Interval) -> int:
    """0 if both signs may occur."""
    return 1 if ends[0] >= 0 else -1 if ends[1] <= 0 else 0
