"""What is done at a node: bound, tighten (Ryoo and Sahinidis 1996), and branch."""

import itertools
import math

import numpy as np

from ...algebra.functions import Box, Vector
from ...proof.evidence import Bound, Reason
from ...subsolvers.highs.linear_program import Solution
from ...tolerances import CAREFUL, GROSS_ERROR
from ..common.protocol import Search
from ..common.tree import Node, halves
from .polyhedron import Polyhedron
from .relaxation import Relaxation
from .terms import Sum

_ROUNDS, _ROUNDS_AT_ROOT = 3, 20
_TIGHTENED = 10  # ratios in a round
_ROUNDS_OF_TANGENTS = 200
_SMALL_SHARE = 0.3  # of a node's gap; errors below it are not worth mending
# Times its least value, for the range of a denominator. A broad one is split before any integer.
_BROAD, _WIDE = 3, 10_000
_WORTH_A_ROUND = 0.8  # of the gap before the last
_WORTH_AN_LP = 0.03  # of a range; what a bound must be able to gain


class Nodes:
    def __init__(
        self,
        search: Search,
        terms: Sum,
        polyhedron: Polyhedron,
        relaxation: Relaxation,
        cutoff: float,
    ) -> None:
        self._search, self._terms = search, terms
        self._polyhedron, self._relaxation = polyhedron, relaxation
        self._size, self._whole = search.program.size, np.flatnonzero(search.program.integer)
        self._count = 0
        self.cutoff = cutoff  # what tightening has cut off is no better than this

    def expand(self, bound: float, box: Box) -> list[Node[Box | None]]:
        self._count += 1
        if (tighter := self._relaxation.by_intervals(box)) is None:
            return []
        box = tighter
        gap, rounds = math.inf, _ROUNDS if self._count > 1 else _ROUNDS_AT_ROOT
        for count in range(rounds + 1):
            found = self._solve(box)
            bound, point = min(bound, found.bound), found.point
            if point is not None and bound > self._search.target and self._wants_points(count):
                self._polyhedron.improve(point[: self._size])
            target = self._search.target
            if bound <= target or point is None:
                return [(bound, None)]
            self.cutoff = max(self.cutoff, target)
            if self._count == 1:
                box = self._relaxation.bounded(box, target)
            box = self._relaxation.narrowed(box, found, target)
            errors, gap, before = self._relaxation.errors(point), self._gap(found), gap
            if count == rounds or gap > _WORTH_A_ROUND * before or errors.sum() <= gap / 100:
                break
            if (tighter := self._tightened(box, point, errors, target)) is None:
                return [(target, None)]
            box = tighter
        assert point is not None
        return [(bound, half) for half in self._halves(box, point, errors, gap)] or [(bound, None)]

    def _wants_points(self, round_: int) -> bool:
        return self._count == 1 or (not round_ and (self._count < 10 or self._count % 10 == 0))

    def _gap(self, found: Solution) -> float:
        target = self._search.target
        return found.bound - target if math.isfinite(target) else abs(found.bound)

    def _solve(self, box: Box) -> Solution:
        search, relaxation, before = self._search, self._relaxation, None
        for _ in range(_ROUNDS_OF_TANGENTS):
            found = relaxation.solve(box, search.session.seconds_left())
            if found.point is None or np.array_equal(found.point, before):  # type: ignore[arg-type]
                break
            x, before = found.point[: self._size], found.point
            self._polyhedron.consider(x)
            if self._count == 1:
                search.admit(Bound(max(found.bound, self.cutoff), Reason.ENVELOPES))
                search.record_nodes()
            excess, harmless = found.bound - self._terms.value(x), _SMALL_SHARE * self._gap(found)
            if harmless <= 0 or not relaxation.add_tangents(found.point, excess, harmless):
                break
        return found

    def _tightened(self, box: Box, point: Vector, errors: Vector, target: float) -> Box | None:
        """None if no point in the box can pass the target."""
        relaxation, session = self._relaxation, self._search.session
        worst = np.argsort(-errors)[:_TIGHTENED]
        worst = worst[errors[worst] > errors.max() / 100]
        ends, seen = [box[0].copy(), box[1].copy()], [point.copy(), point.copy()]
        for columns in zip(relaxation.d[worst].tolist(), relaxation.r[worst].tolist(), strict=True):
            for column, (k, side) in itertools.product(columns, enumerate((-1, 1))):
                width = ends[1][column] - ends[0][column]
                if side * (ends[k][column] - seen[k][column]) <= _WORTH_AN_LP * width:
                    continue
                found = relaxation.extreme(column, side, target, session.seconds_left())
                ends[k][column] = side * min(side * ends[k][column], found.bound)
                if ends[0][column] > ends[1][column]:
                    return None
                if found.point is not None:
                    seen = [np.minimum(seen[0], found.point), np.maximum(seen[1], found.point)]
            relaxation.restrict((ends[0].copy(), ends[1].copy()))
        return ends[0], ends[1]

    def _halves(self, box: Box, point: Vector, errors: Vector, gap: float) -> list[Box]:
        """None, where the LP's tolerances are all that is left of the gap."""
        free = self._whole[box[0][self._whole] < box[1][self._whole]]
        off, x = np.abs(point[free] - point[free].round()), point[: self._size]
        is_fractional = off.max(initial=0) > GROSS_ERROR
        # Even a whole point may have been turned down, as one at a zero denominator is.
        is_nearly_exact = len(free) and errors.clip(min=0).sum() < _SMALL_SHARE * gap
        if not is_nearly_exact and len(errors) and errors.max() > gap / (100 * len(errors)):
            worst = int(errors.argmax())
            least, most = (end[self._relaxation.d[worst]] for end in box)
            is_due = not is_fractional or most > _BROAD * least
            if is_due and (children := self._by_ratio(box, point, worst, free)):
                return children
        if is_fractional:
            has_slopes = self._terms.value(x) > -math.inf
            stakes = np.abs(np.nan_to_num(self._terms.slopes(x)[free])) if has_slopes else 0.0
            column = int(free[np.lexsort((off, (off > GROSS_ERROR) * off * stakes))[-1]])
            return halves(box, column, point[column])
        if len(free):
            return halves(box, int(free[off.argmax()]), point[free[off.argmax()]])
        return []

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
