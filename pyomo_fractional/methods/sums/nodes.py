"""What is done at a node: bound, tighten (Ryoo and Sahinidis 1996), and branch."""

import itertools
import math

import numpy as np

from ...algebra.functions import Box, Vector
from ...proof.evidence import Bound, Reason
from ...subsolvers.highs.linear_program import Solution
from ..common.protocol import Search
from ..common.tree import Node
from .branching import Branching
from .dives import Dives
from .polyhedron import Polyhedron
from .relaxation import Relaxation
from .terms import Sum

_ROUNDS, _VISITS_TO_ROOT = 3, 5
_TIGHTENED = 10  # ratios in a round
_ROUNDS_OF_TANGENTS = 200
_SMALL_SHARE = 0.3  # of a node's gap; errors below it are not worth mending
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
        self._size = search.program.size
        self._dives = Dives(search, polyhedron, relaxation)
        self._branching = Branching(terms, relaxation)
        self._count, self._is_root, self._last_gap = 0, True, math.inf
        self.cutoff = cutoff  # what tightening has cut off is no better than this

    def expand(self, bound: float, box: Box) -> list[Node[Box | None]]:
        """A root that still gains from its rounds is its own child, so that others get a turn."""
        self._count += 1
        if (tighter := self._relaxation.by_intervals(box)) is None:
            return []
        box, self._last_gap = tighter, self._last_gap if self._is_root else math.inf
        for round_ in range(_ROUNDS + 1):
            found = self._solve(box)
            bound, point = min(bound, found.bound), found.point
            if point is not None and bound > self._search.target:
                self._look_for_points(box, point, round_)
            target = self._search.target
            if bound <= target or point is None:
                return [(bound, None)]
            box = self._narrowed(box, found, target)
            errors, gap = self._relaxation.errors(point), self._gap(found)
            if not self._is_worth_a_round(round_, gap, errors):
                return self._split(bound, box, point, gap)
            if (tighter := self._tightened(box, point, errors, target)) is None:
                return [(target, None)]
            box, self._last_gap = tighter, gap
        return [(bound, box)]

    def _is_worth_a_round(self, round_: int, gap: float, errors: Vector) -> bool:
        has_rounds = round_ < _ROUNDS or (self._is_root and self._count < _VISITS_TO_ROOT)
        return has_rounds and gap <= _WORTH_A_ROUND * self._last_gap and errors.sum() > gap / 100

    def _split(self, bound: float, box: Box, point: Vector, gap: float) -> list[Node[Box | None]]:
        self._is_root = False
        children = self._branching.children(box, point, gap)
        return [(bound, child) for child in children] or [(bound, None)]

    def _narrowed(self, box: Box, found: Solution, target: float) -> Box:
        self.cutoff = max(self.cutoff, target)
        if self._is_root:
            box = self._relaxation.bounded(box, target)
        return self._relaxation.narrowed(box, found, target)

    def _look_for_points(self, box: Box, point: Vector, round_: int) -> None:
        if self._is_root or (not round_ and (self._count < 10 or self._count % 10 == 0)):
            self._polyhedron.improve(point[: self._size])
        self._dives.dive_if_due(box, point)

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
            if self._is_root:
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
