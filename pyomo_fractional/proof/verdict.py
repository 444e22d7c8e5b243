"""The outcome of a solve, as a pure function of its ledger."""

import math
from enum import Enum, auto

from .evidence import Obstacle, Stop
from .ledger import Ledger


class Verdict(Enum):
    OPTIMAL = auto()
    LOCAL = auto()
    INFEASIBLE = auto()
    LOCALLY_INFEASIBLE = auto()
    UNBOUNDED = auto()
    UNATTAINED = auto()
    STALLED = auto()
    TIME_LIMIT = auto()
    ITERATION_LIMIT = auto()
    INTERRUPTED = auto()
    FAILED = auto()


STOPS = {
    Stop.TIME_LIMIT: Verdict.TIME_LIMIT,
    Stop.ITERATION_LIMIT: Verdict.ITERATION_LIMIT,
    Stop.INTERRUPTED: Verdict.INTERRUPTED,
    Stop.FAILURE: Verdict.FAILED,
}


def verdict(ledger: Ledger) -> Verdict:
    bound, level = ledger.bound.value, ledger.level
    stop = ledger.stop[0] if ledger.stop else None
    if stop is Stop.INTERRUPTED:  # a loop of solves must be able to tell
        return Verdict.INTERRUPTED
    if level == math.inf:
        return Verdict.UNBOUNDED
    if ledger.closes(bound, level, at_last=stop is None):
        return _with_closed_gap(ledger)
    if stop is Stop.DELTA:  # the user's own measure of a closed gap
        return Verdict.OPTIMAL if bound < math.inf else Verdict.LOCAL
    return _with_open_gap(ledger) if stop is None else STOPS[stop]


def _with_closed_gap(ledger: Ledger) -> Verdict:
    if ledger.level == -math.inf:
        return Verdict.INFEASIBLE
    return Verdict.UNATTAINED if ledger.is_only_approached else Verdict.OPTIMAL


def _with_open_gap(ledger: Ledger) -> Verdict:
    """Of a search that has ended by itself."""
    kind, _ = gravest_obstacle(ledger)
    if kind is Obstacle.FAILURE:
        return Verdict.FAILED
    if kind is Obstacle.NO_PROGRESS or ledger.is_only_approached:
        return Verdict.STALLED
    return Verdict.LOCAL if ledger.best else Verdict.LOCALLY_INFEASIBLE


def gravest_obstacle(ledger: Ledger) -> tuple[Obstacle, str]:
    """Among the parts that may still hold a better point."""
    open_parts = (p for p in ledger.leaves if not ledger.closes(ledger.bound_on(p), ledger.level))
    unexplained = Obstacle.NO_PROGRESS, ""
    found = [part.obstacle or unexplained for part in open_parts]
    kinds = {kind for kind, _ in found}
    if kinds == {Obstacle.SIGN_UNPROVEN, Obstacle.NOT_CONVEX}:
        return Obstacle.SIGN_UNPROVEN, ""
    return max(found, key=lambda obstacle: obstacle[0].value, default=unexplained)
