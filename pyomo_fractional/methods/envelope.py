"""F(q) as the upper envelope of its tangents (Saaty and Gass 1954; Eisner and Severance 1976).

Each solution x gives the tangent N(x) - q·D(x). Where two tangents meet, one subsolve either shows
a breakpoint of F or gives a new tangent.
"""

import heapq
import math
from dataclasses import replace
from typing import NamedTuple

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..subsolvers.protocol import Status
from ..tolerances import CAREFUL, SAMPLED_F, TIE
from .common.parametric import Parametric, is_convex_at
from .common.protocol import Search

_MOST_SAMPLES = 200


class Tangent(NamedTuple):
    numerator: float
    denominator: float
    point: Vector

    def at(self, q: float) -> float:
        return self.numerator - q * self.denominator


class NoValue(Exception):
    """F has no finite value at some q."""

    def __init__(self, q: float, status: Status, detail: str) -> None:
        self.q, self.status, self.detail = q, status, detail


class Envelope:
    def __init__(self, search: Search) -> None:
        self._search = search
        self.tangents: list[Tangent] = []
        self.is_global = True

    def tangent(self, q: float) -> Tangent:
        search = self._search
        step = Parametric(search, q)
        reply = search.solve(replace(step.subproblem, abs_gap=CAREFUL, rel_gap=0.0, goal=-math.inf))
        if reply.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        if reply.status is not Status.OPTIMAL or reply.point is None:
            raise NoValue(q, reply.status, reply.message)
        self.is_global &= is_convex_at(search.session, search.problem, q) or reply.bound < math.inf
        point = search.program.snapped(reply.point)
        top, bottom = map(Evaluation(point).value, search.problem.parts)
        self.tangents.append(Tangent(top, bottom, point))
        return self.tangents[-1]

    def refine(self, first: float, last: float, exact: bool) -> list[float]:
        """Add tangents, where the error may be greatest first; return the breakpoints found."""
        ends = [(q, self.tangent(q)) for q in (first, last)]
        span = abs(ends[0][1].at(first) - ends[1][1].at(last))
        waiting: list[tuple[float, float, tuple, tuple]] = []
        breakpoints = []

        def enqueue(left: tuple[float, Tangent], right: tuple[float, Tangent]) -> None:
            (a, one), (b, other) = left, right
            bend = one.denominator - other.denominator
            if bend > 10 * TIE * max(abs(one.denominator), abs(other.denominator)) and b > a:
                q = min(max((one.numerator - other.numerator) / bend, a), b)
                error = bend * (q - a) * (b - q) / (b - a)  # from the tangents up to the chord
                if exact or error > SAMPLED_F * span:
                    heapq.heappush(waiting, (-error, a, (q, *left), right))

        enqueue(*ends)
        while waiting and (exact or len(self.tangents) < _MOST_SAMPLES):
            *_, (q, a, one), right = heapq.heappop(waiting)
            new = self.tangent(q) if a < q < right[0] else one
            if new.at(q) > one.at(q) + TIE * (abs(new.numerator) + abs(q * new.denominator)):
                enqueue((a, one), (q, new))
                enqueue((q, new), right)
            else:
                breakpoints.append(q)
        return sorted(breakpoints) if exact else []

    def polish_root(self, first: float, last: float) -> None:
        """Newton steps, so that a sampled F has its root right."""
        for _ in range(20):
            ratios = [t.numerator / t.denominator for t in self.tangents if t.denominator > 0]
            if not ratios or not first <= (q := max(ratios)) <= last:
                return
            new = self.tangent(q)
            if new.at(q) <= 10 * TIE * abs(new.numerator):
                return
