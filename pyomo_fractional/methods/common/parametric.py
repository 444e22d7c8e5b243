"""The subproblem max N - q·D, on a scale at which a subsolver's absolute tolerances do no harm."""

import math
import sys
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Terms, Vector
from ...algebra.program import Program
from ...proof.bounds import bound_on_ratio, from_reply
from ...reductions.problem import Problem
from ...subsolvers.protocol import Reply, Status, Subproblem
from ...subsolvers.session import Session
from ...tolerances import (
    CLEAN,
    COST,
    DEFAULT_GAP,
    LARGEST_COSTS,
    LOOSE_GAP,
    SUBSOLVER_NOISE,
)
from .protocol import Excess, Precision, Search


class Parametric:
    """The subsolver sees the least of (N - q·D)/unit, with a unit for each ratio."""

    def __init__(self, search: Search, q: float, hint: Vector | None = None) -> None:
        """`hint` stands in for the search's own."""
        self._search, self.q, self._ratios = search, q, search.problem.ratios
        self._hint = search.best.point if search.best else search.hint if hint is None else hint
        level = search.ratio_at()
        self._gap = search.ratio_at(1.0) - level if math.isfinite(level) else 0.0
        self._weights = [self._weight(ratio.denominator) for ratio in self._ratios]
        self.unit = self._unit()
        self._units = [self.unit * weight for weight in self._weights]
        self.terms: list[Terms] = [
            ((1 / unit, top), (-q / unit, bottom))
            for (top, bottom, *_), unit in zip(self._ratios, self._units, strict=True)
        ]

    def _weight(self, denominator: Function) -> float:
        size = self._search.program.typical_size(denominator)
        if self._hint is None:
            return size
        return max(Evaluation(self._hint).value(denominator), size / LARGEST_COSTS[1])

    def _unit(self) -> float:
        """Small enough to resolve the gap, unless the costs would then be too large."""
        size, q = self._search.program.typical_size, abs(self.q)
        # What a typical step in one variable does to the ratio.
        coarse = max(
            max(size(top), q * size(bottom) * (not bottom.is_constant)) / weight
            for (top, bottom, *_), weight in zip(self._ratios, self._weights, strict=True)
        )
        fine = min(q, (self._gap or math.inf) / DEFAULT_GAP) if q else math.inf
        if 0 < q <= self._gap:  # next to 0, q says nothing of the scale
            fine = self._gap / DEFAULT_GAP
        largest_cost = LARGEST_COSTS[self._search.precision > Precision.DEFAULT]
        return max(min(coarse, fine) / COST, coarse / largest_cost)

    @cached_property
    def subproblem(self) -> Subproblem:
        search = self._search
        is_strict = search.options.follows_paper or search.precision > Precision.DEFAULT
        return replace(
            least_of(search.program, self.terms, search.start),
            known=self.known,
            goal=0.0,
            rel_gap=0.0 if is_strict else LOOSE_GAP,
            abs_gap=max(0.3 * self._least_share() * self._gap / self.unit, SUBSOLVER_NOISE / 10),
        )

    def _least_share(self) -> float:
        """Of its weight, for any denominator. An error in F is magnified by the inverse."""
        search = self._search
        share = min(r.floor / w for r, w in zip(self._ratios, self._weights, strict=True))
        is_above = search.best is not None and self.q > search.best.ratio
        if is_above and share > 0 and search.precision is Precision.DEFAULT:
            return 1.0  # the best point already makes F negative by half a gap
        return min(share, 1.0)

    @property
    def known(self) -> float:
        """What the best point surely reaches, though it meets the rows only nearly."""
        if self._search.best is None:
            return -math.inf
        at = Evaluation(self._search.best.point)
        return min(
            at.total(terms) - 10 * CLEAN * sum(abs(w) * at.magnitude(f) for w, f in terms)
            for terms in self.terms
        )

    def f(self, reply: Reply) -> float | None:
        """In the model's own units."""
        if reply.status is Status.UNBOUNDED or reply.point is None:
            return math.inf if reply.status is Status.UNBOUNDED else None
        at = Evaluation(reply.point)
        return min(at.value(top) - self.q * at.value(bottom) for top, bottom, *_ in self._ratios)

    def admit(self, reply: Reply) -> Excess | None:
        """The bound on the ratio that follows from a reply, unless the best point refutes that."""
        search, bound = self._search, reply.bound
        if reply.witness and reply.point is not None:  # its margin is absolute, but rounding is not
            at = Evaluation(reply.point)
            sizes = (abs(w) * at.magnitude(f) for terms in self.terms for w, f in terms)
            bound += sys.float_info.epsilon * sum(filter(math.isfinite, sizes))
        if bound < self.known:
            search.refute(reply.witness)
            return None
        if bound == math.inf:
            return None
        search.expect(self.q + bound * self.unit)  # if no denominator is less than its weight
        excess = Excess(self.q, [bound * unit for unit in self._units])
        search.admit(from_reply(bound_on_ratio(search.problem, *excess), reply))
        return excess


def unscaled(problem: Problem, q: float) -> Subproblem:
    """The subproblem at q, for a question about its class."""
    terms: list[Terms] = [((1.0, top), (-q, bottom)) for top, bottom, *_ in problem.ratios]
    return least_of(problem.program, terms, None)


def is_convex_at(session: Session, problem: Problem, q: float) -> bool:
    """Apart from integrality."""
    return problem.is_linear or session.lifted(unscaled(problem, q)).is_convex


def is_quasi_concave(session: Session, problem: Problem) -> bool:
    """Whether the subproblem is convex for a positive ratio, or for a negative one."""
    return any(is_convex_at(session, problem, q) for q in (1.0, -1.0))


def least_of(program: Program, terms: list[Terms], start: Vector | None) -> Subproblem:
    """The subproblem of maximising the least of some weighted sums."""
    if len(terms) == 1:
        return Subproblem(program, terms[0], start=start)
    level = _column(program.size)
    if start is not None:
        start = np.append(start, np.nan_to_num(min(map(Evaluation(start).total, terms))))
    rows = tuple((*own, (-1.0, level)) for own in terms)
    return Subproblem(program.with_level, ((1.0, level),), rows, start=start)


def least_at(subproblem: Subproblem, point: Vector) -> float:
    """The value of such a subproblem at a point that lacks its last column."""
    at = Evaluation(np.append(point, 0.0))
    return min(map(at.total, subproblem.rows or (subproblem.objective,)))


# Adapters know a function that they have translated by its identity.
_column = cache(Function.of_column)


def certify(search: Search, point: Vector | None) -> None:
    """Prove the best value, if the tangents at a point can do that with no subsolve."""
    if search.is_settled or search.problem.summed or not math.isfinite(q := search.ratio_at(0.5)):
        return
    step = Parametric(search, q)
    seed = point if point is None or len(search.problem.ratios) == 1 else np.append(point, 0.0)
    reply = search.session.bound_at(step.subproblem, seed)
    search.offer(None if reply.point is None else reply.point[: search.program.size])
    step.admit(reply)
