"""The subproblem max N - q·D, on a scale at which a subsolver's absolute tolerances do no harm."""

import math
import sys
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Terms, Vector
from ..algebra.program import Program
from ..proof.bounds import bound_on_ratio, from_reply
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..tolerances import (
    CLEAN,
    COST,
    DEFAULT_GAP,
    FIRST_GAP,
    LARGEST_COSTS,
    LOOSE_GAP,
    SUBSOLVER_NOISE,
)
from .search import Care, Search


class Parametric:
    """The subsolver sees the least of (N - q·D)/unit, with a unit for each ratio."""

    def __init__(self, search: Search, q: float) -> None:
        self.search, self.q = search, q
        ratios, size = search.problem.ratios, search.program.typical_size
        at = None if search.reference is None else Evaluation(search.reference)
        self.weights = [
            max(at.value(r.denominator), size(r.denominator) / LARGEST_COSTS[1])
            if at
            else size(r.denominator)
            for r in ratios
        ]
        # What a typical step in one variable does to the ratio.
        coarse = max(
            max(size(top), abs(q) * size(bottom) * (not bottom.is_constant)) / weight
            for (top, bottom, *_), weight in zip(ratios, self.weights, strict=True)
        )
        self.gap = search.ratio_at(1.0) - search.ratio_at() if math.isfinite(search.level) else 0.0
        fine = min(abs(q), (self.gap or math.inf) / DEFAULT_GAP) if q else math.inf
        if q and abs(q) <= self.gap:  # next to 0, q says nothing of the scale
            fine = self.gap / DEFAULT_GAP
        self.unit = max(min(coarse, fine) / COST, coarse / LARGEST_COSTS[search.care > Care.USUAL])
        self.units = [self.unit * weight for weight in self.weights]
        self._terms: list[Terms] = [
            ((1 / unit, top), (-q / unit, bottom))
            for (top, bottom, *_), unit in zip(ratios, self.units, strict=True)
        ]

    @cached_property
    def subproblem(self) -> Subproblem:
        search = self.search
        subproblem = least_of(search.program, self._terms, search.start)
        rel_gap = 0.0 if search.options.follows_paper or search.care else LOOSE_GAP
        floors = [ratio.floor for ratio in search.problem.ratios]
        share = min(floor / weight for floor, weight in zip(floors, self.weights, strict=True))
        if search.best and self.q > search.best.ratio and share > 0 and not search.care:
            share = 1.0  # the best point already makes F negative by half a gap
        abs_gap = 0.3 * min(share, 1.0) * self.gap / self.unit
        if self.is_rough:
            abs_gap = FIRST_GAP * abs(self.q) / self.unit
        if not search.problem.has_ratio and not search.tried:
            rel_gap, abs_gap = (
                0.9 * search.options.gap.relative,
                0.9 * search.options.gap.absolute / self.unit,
            )
        return replace(
            subproblem,
            known=self.known,
            goal=0.0,
            rel_gap=rel_gap,
            abs_gap=max(abs_gap, SUBSOLVER_NOISE / 10),
        )

    @cached_property
    def is_rough(self) -> bool:
        """At the relaxation's q, only a good point is wanted."""
        search = self.search
        return search.relaxed_point is not None and not (
            search.is_branch or search.progress.iterations
        )

    @property
    def is_convex(self) -> bool:
        return (
            self.search.problem.is_linear or self.search.session.lifted(self.subproblem).is_convex
        )

    def value(self, point: Vector) -> float:
        return min(map(Evaluation(point).total, self._terms))

    @property
    def known(self) -> float:
        """What the best point surely reaches, though it meets the rows only nearly."""
        search = self.search
        if search.best is None or (
            search.formulation.is_relaxation and search.level > search.ledger.level
        ):
            return -math.inf
        at = Evaluation(search.best.point)
        return min(
            at.total(terms) - 10 * CLEAN * sum(abs(w) * at.magnitude(f) for w, f in terms)
            for terms in self._terms
        )

    def f(self, reply: Reply) -> float | None:
        """In the model's own units."""
        if reply.status is Status.UNBOUNDED or reply.point is None:
            return math.inf if reply.status is Status.UNBOUNDED else None
        at = Evaluation(reply.point)
        return min(
            at.value(top) - self.q * at.value(bottom)
            for top, bottom, *_ in self.search.problem.ratios
        )

    def admit(self, reply: Reply) -> None:
        """The bound on the ratio that follows from a reply, unless the best point refutes that."""
        search, bound = self.search, reply.bound
        if reply.witness and reply.point is not None:  # its margin is absolute, but rounding is not
            at = Evaluation(reply.point)
            sizes = (abs(w) * at.magnitude(f) for terms in self._terms for w, f in terms)
            bound += sys.float_info.epsilon * sum(filter(math.isfinite, sizes))
        if bound < self.known:
            search.ledger.refute(reply.witness)
        elif bound < math.inf and reply.witness not in search.ledger.refuted:
            search.excesses = self.q, [bound * unit for unit in self.units]
            search.admit(from_reply(bound_on_ratio(search.problem, *search.excesses), reply))


def least_of(program: Program, terms: list[Terms], start: Vector | None) -> Subproblem:
    """The subproblem of maximising the least of some weighted sums."""
    if len(terms) == 1:
        return Subproblem(program, terms[0], start=start)
    level = _column(program.size)
    if start is not None:
        start = np.append(start, np.nan_to_num(min(map(Evaluation(start).total, terms))))
    rows = tuple((*own, (-1.0, level)) for own in terms)
    return Subproblem(program.with_level, ((1.0, level),), rows, start=start)


_column = cache(
    Function.of_column
)  # adapters know a function that they have translated by its identity


def certify(search: Search, point: Vector | None) -> None:
    """Prove the level, if the tangents at a point can do that with no subsolve."""
    if (
        not search.is_settled
        and math.isfinite(q := search.ratio_at(0.5))
        and not search.problem.summed
    ):
        step = Parametric(search, q)
        seed = point if point is None or len(search.problem.ratios) == 1 else np.append(point, 0.0)
        reply = search.session.bound_at(step.subproblem, seed)
        search.offer(None if reply.point is None else reply.point[: search.program.size])
        step.admit(reply)
