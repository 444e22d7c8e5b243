"""Where a node is split: at an integer, or in the range of a ratio or of its denominator."""

import math

import numpy as np

from ...algebra.functions import Box, Vector
from ...tolerances import CAREFUL, GROSS_ERROR
from ..common.tree import halves
from .relaxation import Relaxation
from .terms import Sum

# Times its least value, for the range of a denominator.
_BROAD, _WIDE = 3, 10_000


class Branching:
    def __init__(self, terms: Sum, relaxation: Relaxation) -> None:
        self._terms, self._relaxation = terms, relaxation
        self._whole = np.flatnonzero(terms.program.integer)
        self._has_integers = abs(terms.bottoms.matrix) @ terms.program.integer.astype(float) > 0

    def children(self, box: Box, point: Vector, gap: float) -> list[Box]:
        """None, where the LP's tolerances are all that is left of the gap."""
        free = self._whole[box[0][self._whole] < box[1][self._whole]]
        off = np.abs(point[free] - point[free].round())
        is_fractional = off.max(initial=0) > GROSS_ERROR
        worst = self._ratio_to_blame(point, gap)
        if worst is not None and (not is_fractional or self._goes_first(box, worst)):
            children = self._by_ratio(box, point, worst, free)
            if children:
                return children
        if not len(free):
            return []
        # Even a whole point may have been turned down, as one at a zero denominator is.
        stakes = (off > GROSS_ERROR) * off * self._slopes(point)[free]
        column = int(free[np.lexsort((off, stakes))[-1] if is_fractional else off.argmax()])
        return halves(box, column, point[column])

    def _ratio_to_blame(self, point: Vector, gap: float) -> int | None:
        errors = self._relaxation.errors(point)
        if not len(errors) or errors.max() <= gap / (100 * len(errors)):
            return None
        return int(errors.argmax())

    def _goes_first(self, box: Box, ratio: int) -> bool:
        """Before a fractional integer. One cut of a broad sum of integers does the work of many."""
        least, most = (end[self._relaxation.d[ratio]] for end in box)
        return bool(most > _BROAD * least and self._has_integers[ratio])

    def _slopes(self, point: Vector) -> Vector:
        x = point[: self._terms.program.size]
        has_slopes = self._terms.value(x) > -math.inf
        return np.abs(np.nan_to_num(self._terms.slopes(x))) if has_slopes else np.zeros(len(x))

    def _by_ratio(self, box: Box, point: Vector, ratio: int, free: np.ndarray) -> list[Box]:
        """Split a ratio's range or its denominator's, whichever has shrunk less."""
        (lower, upper), relaxation = box, self._relaxation
        d, r = int(relaxation.d[ratio]), int(relaxation.r[ratio])
        if upper[d] > _WIDE * lower[d]:  # halving would take too long to narrow it
            steps = np.abs(self._terms.bottoms.matrix[[ratio]].toarray()[0, free])
            if steps.any() and np.isfinite(upper - lower)[column := int(free[steps.argmax()])]:
                return halves(box, column, point[column])
            return _cut(box, d, math.sqrt(lower[d] * upper[d]))
        columns = np.array([d, r])
        widths = upper[columns] - lower[columns]
        if widths.min() <= CAREFUL:
            return []
        whole_widths = relaxation.root[1][columns] - relaxation.root[0][columns]
        column = int(columns[(widths / whole_widths).argmax()])
        middle = (lower[column] + upper[column]) / 2
        return _cut(
            box, column, (middle + np.clip(point[column], lower[column], upper[column])) / 2
        )


def _cut(box: Box, column: int, at: float) -> list[Box]:
    above, below = box[0].copy(), box[1].copy()
    above[column] = below[column] = at
    return [(above, box[1]), (box[0], below)]
