"""Maximise a linear function over the root of a convex quadratic, with integer variables.

In Schaible's (1974) variables y = t·x, the branch x <= k is the linear row y <= k·t. So no big-M
appears, and each node is a convex QP whose value bounds the ratio.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Box, Mask, Vector
from ...algebra.intervals import Intervals, quotient
from ...algebra.residuals import linear_residuals
from ...algebra.threads import one_thread
from ...proof.evidence import Reason
from ...reductions.objective.homogeneous import ConicForm, conic_form
from ...reductions.problem import Problem
from ...tolerances import DEFAULT_GAP, GROSS_ERROR, RESIDUE
from ..common.cone import Cone
from ..common.protocol import Attempt, Search
from ..common.tree import Node, Tree, halves
from .relaxation import Optimum, Relaxation

_MOST_ENTRIES = 20_000_000  # the algebra is dense

State = tuple[Box, Optimum]  # and the parent's optimum
Branch = tuple[int, float, int]  # a column, its value, and 1 to go up first or -1 to go down


class _Rounding(NamedTuple):
    point: Vector  # each integer is as near to its rest as the other variables allow
    rest: Vector  # where an integer stands if nothing pulls it
    pulled: Box  # the values that it can have
    whole: Box  # the whole ones among them
    conflict: Mask  # the free integers that have none
    broken: Mask  # the rows that the point misses


def form_of(problem: Problem) -> ConicForm | None:
    """A floor on the risk that is lost in the gap is left out. A positive ratio only gains."""
    [ratio] = problem.ratios
    floor = ratio.denominator.constant
    if 0 < floor <= DEFAULT_GAP * problem.program.typical_size(ratio.denominator):
        bare = ratio._replace(denominator=ratio.denominator.shifted(-floor))
        form = conic_form(replace(problem, ratios=(bare,)))
        return form if form and not form.offset else None
    return conic_form(problem)


def takes(problem: Problem) -> bool:
    if len(problem.ratios) > 1 or problem.is_linear or not problem.program.integer.any():
        return False
    form = form_of(problem)
    if form is None or not form.inverse:
        return False
    return form.program.size * (form.program.size + len(form.program.rows)) <= _MOST_ENTRIES


def run(search: Search, on_leaf: Callable[[Vector], object]) -> Attempt:
    """`on_leaf` gets the point of a leaf that stays open, which may have a gain at no risk."""
    form, session = form_of(search.problem), search.session
    assert form
    search.before_iteration()
    session.note_subsolver("SciPy's NNLS")
    nodes = Nodes(search, form, on_leaf)
    root = form.program.bounds, nodes.relaxation.first
    bound = nodes.by_subsolver(*root).bound if session.has_other_subsolver else math.inf
    with one_thread():
        search.follow(Tree([(bound, root)], nodes.expand, nodes.is_beaten), Reason.CONES)
    search.record_nodes(always=True)
    return Attempt(is_tree_exhausted=True)


class Nodes:
    def __init__(
        self, search: Search, form: ConicForm, on_leaf: Callable[[Vector], object]
    ) -> None:
        self._search, self._form, self._program = search, form, form.program
        self._on_leaf = on_leaf
        self.relaxation = Relaxation(form)
        self._system, self._is_switch = form.program.linear, self.relaxation.is_switch
        rows, columns, weights, _ = self._system.inequalities
        is_link = np.bincount(rows, ~self._is_switch[columns])[rows] > 0
        self._links = is_link & self._is_switch[columns]  # the entries through which x pulls
        self._counts = self._system.sizes @ (~self._is_switch).astype(float) == 0
        self._wanted_high = form.fixed.linear_vector(form.program.size) > 0
        self._weights = np.where(self._is_switch, 0.0, 1.0)
        np.maximum.at(self._weights, columns[self._links], np.abs(weights[self._links]))
        # Below this, the QP's own margin is all that there is to a positive ratio.
        usual = form.program.typical_size(form.fixed) / math.sqrt(
            form.program.typical_size(form.free)
        )
        self._least = form.offset + RESIDUE * usual / form.weight

    def is_beaten(self, bound: float) -> bool:
        return bound <= max(self._search.target, self._least)

    def expand(self, bound: float, state: State) -> list[Node[State | None]]:
        """Dive, holding the largest weight each time, and leave the other branches open."""
        nodes: list[Node[State | None]] = []
        (box, optimum), is_solved = state, False
        while (tight := self._system.tightened(box, self._program.integer)) is not None:
            self._search.session.seconds_left()
            if not (is_solved and self._still_holds(optimum, tight)):
                optimum, is_solved = self.relaxation.solve(tight, optimum), True
                if optimum.bound == math.inf:
                    bound = min(bound, self._by_intervals(tight))
                    if self.is_beaten(bound):
                        return [*nodes, (bound, None)]
                    optimum = self.by_subsolver(tight, optimum)
            bound = min(bound, optimum.bound)
            branch = None if self.is_beaten(bound) else self._branch(tight, optimum.x, bound)
            if branch is None:
                return [*nodes, (bound, None)]
            # Bounds that rows imply for continuous variables are found again, and not piled up.
            ends = zip(tight, self._program.bounds, strict=True)
            lower, upper = (np.where(self._program.integer, new, old) for new, old in ends)
            box, other = halves((lower, upper), branch[0], branch[1])[:: branch[2]]
            nodes.append((bound, (other, optimum)))
            self._search.count_node()
        return nodes

    def _still_holds(self, optimum: Optimum, box: Box) -> bool:
        x = optimum.x
        if x is None or self.relaxation.has_switches:
            return False
        return bool((self._is_switch | ((box[0] <= x) & (x <= box[1]))).all())

    def _by_intervals(self, box: Box) -> float:
        """A node that holds nothing but a riskless asset has no ratio."""
        top, bottom = map(Intervals(*box).of, self._search.problem.parts)
        return quotient(top, (max(bottom[0], 0.0), bottom[1]))[1] if bottom[1] > 0 else -math.inf

    def by_subsolver(self, box: Box, parent: Optimum) -> Optimum:
        """For a node that is degenerate, as one with a riskless asset is."""
        cone = Cone(replace(self._form, program=self._program.within(box)))
        if (reply := self._search.solve_briefly(cone.subproblem())) is None:
            return parent._replace(bound=math.inf)
        x = cone.point(reply.point, self._program.size)
        x = None if x is None else np.clip(x, *box) * ~self._is_switch
        return Optimum(cone.bound(reply.bound), x, parent.rows)

    def _branch(self, box: Box, x: Vector | None, bound: float) -> Branch | None:
        """None at a leaf."""
        free = self._program.integer & (box[0] < box[1])
        if x is None:
            return _bisection(box, free)
        rounding = self._rounded(box, x, free)
        point, is_feasible = rounding.point[: self._search.program.size], not rounding.broken.any()
        if is_feasible and not rounding.conflict.any() and self._is_better(rounding.point):
            self._search.offer(point)
        if self.is_beaten(bound):
            return None
        if free.any():
            return self._strongest_pull(rounding, free)
        if is_feasible:
            self._examine_leaf(point)
        return None

    def _rounded(self, box: Box, x: Vector, free: Mask) -> _Rounding:
        (lower, upper), (least, most) = box, self._pulled(box, x)
        first, last = np.ceil(least - RESIDUE), np.floor(most + RESIDUE)
        rest = np.where(self._wanted_high & np.isfinite(upper), upper, np.clip(0.0, lower, upper))
        whole = np.clip(np.minimum(np.maximum(rest, first), last), *box)
        point = np.where(self._program.integer, whole, x)
        excess, terms, _ = linear_residuals(self._system, point)
        conflict, broken = free & (first > last), excess > GROSS_ERROR * terms
        return _Rounding(point, rest, (least, most), (first, last), conflict, broken)

    def _strongest_pull(self, rounding: _Rounding, free: Mask) -> Branch:
        point, rest, (least, most), (first, last), conflict, broken = rounding
        up, down = (self._weights * free * pull.clip(min=0) for pull in (least - rest, rest - most))
        # Counts, such as that of the holdings, decide more than the rounding of lots does.
        in_count, in_broken = (self._columns_of(rows) for rows in (broken & self._counts, broken))
        for suspects in (in_count, conflict | in_broken, free):
            pulls = np.maximum(up, down) * (suspects & (conflict | (point != rest)))
            if pulls.any():
                column = int(pulls.argmax())
                if up[column] >= down[column]:
                    return column, first[column] - 0.5, _nearer(least[column], conflict[column])
                return column, last[column] + 0.5, -_nearer(-most[column], conflict[column])
        column = int((2 * (free & in_broken) + free).argmax())
        return column, point[column], 1

    def _columns_of(self, rows: Mask) -> Mask:
        columns = np.zeros(self._program.size, dtype=bool)
        columns[self._system.matrix.indices[rows[self._system.owners]]] = True
        return columns

    def _examine_leaf(self, point: Vector) -> None:
        self._search.offer(point)
        self._on_leaf(point)

    def _is_better(self, point: Vector) -> bool:
        at, form = Evaluation(point), self._form
        risk = at.value(form.free)
        return risk > 0 and form.ratio(at.value(form.fixed), risk) > self._search.ratio_at()

    def _pulled(self, box: Box, x: Vector) -> Box:
        """The values that each integer can have at x, before rounding."""
        rows, columns, weights, limits = self._system.inequalities
        least, most = (np.where(self._is_switch, end, x) for end in box)
        terms = weights * np.where(weights > 0, least[columns], most[columns])
        with np.errstate(invalid="ignore"):
            is_open = np.isinf(terms)
            terms[is_open] = 0.0
            slack = limits - np.bincount(rows, terms, len(limits))
            usable = self._links & (np.bincount(rows, is_open, len(limits))[rows] == is_open)
            implied = (slack[rows] + terms) / weights
        np.minimum.at(most, columns[usable & (weights > 0)], implied[usable & (weights > 0)])
        np.maximum.at(least, columns[usable & (weights < 0)], implied[usable & (weights < 0)])
        return least, most


def _bisection(box: Box, free: Mask) -> Branch | None:
    """Of the first free integer that has a finite range."""
    columns = np.flatnonzero(free & np.isfinite(box[1] - box[0])).tolist()
    return (columns[0], (box[0][columns[0]] + box[1][columns[0]]) / 2, 1) if columns else None


def _nearer(value: float, is_fraction: bool) -> int:
    """Round lots go to the nearer whole number first, but a holding is always held."""
    return -1 if is_fraction and value > 1 and value % 1 < 0.5 else 1
