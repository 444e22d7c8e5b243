"""From a bound on F(q) = max N - q·D to one on the ratio."""

import math
from collections.abc import Sequence

from ..algebra.functions import total
from ..algebra.intervals import quotient
from ..reductions.problem import Problem
from ..subsolvers.protocol import Ground, Reply
from .evidence import Bound, Reason

_REASONS = {ground: Reason[ground.name] for ground in Ground}


def from_reply(value: float, reply: Reply) -> Bound:
    """A bound that follows from a reply's, and has its ground."""
    return Bound(value, _REASONS[reply.ground], reply.witness)


def bound_on_ratio(problem: Problem, q: float, excesses: Sequence[float]) -> float:
    """Given that each point has N - q·D <= excess for one of the ratios at least.

    That ratio is then at most q + excess/D: at the least D if the excess is positive, and else at
    the greatest.
    """
    steps = []
    for ratio, excess in zip(problem.ratios, excesses, strict=True):
        if math.isinf(excess) or excess == 0:
            steps.append(excess)
        elif excess > 0:
            steps.append(excess / ratio.floor if ratio.floor else math.inf)
        else:
            most = problem.program.intervals.of(ratio.denominator)[1]
            steps.append(excess / most if most > 0 else 0.0)
    return q + max(steps)


def by_intervals(problem: Problem) -> float:
    """From the ranges of the numerators and the denominators."""
    program = problem.program
    if program.is_plainly_empty or any(
        program.intervals.of(g.function)[1] <= 0 for g in problem.vanishing
    ):
        return -math.inf
    ends = []
    for top, bottom, floor, _ in problem.ratios:
        low, high = program.intervals.of(bottom)
        ends.append(quotient(program.intervals.of(top), (max(low, floor), max(high, floor)))[1])
    return sum(ends) if problem.summed else min(ends)


def by_intervals_at(problem: Problem, q: float) -> float:
    """From the range of N - q·D, once its like terms have cancelled."""
    intervals = problem.program.intervals
    ends = (
        intervals.of(total([(1.0, top), (-q, bottom)]))[1] for top, bottom, *_ in problem.ratios
    )
    return q if not problem.summed and min(ends) <= 0 else math.inf
