"""What the tactics have found out about a region so far, and the q that this calls for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..algebra.functions import Vector
from ..methods import direct
from ..methods.common.parametric import Parametric, is_convex_at, unscaled
from ..methods.common.protocol import Attempt
from ..methods.dinkelbach import Start, next_q
from ..subsolvers.checking.numerical_range import why_out_of_range
from ..subsolvers.protocol import Subproblem
from .region import RegionSearch


class Boxes(NamedTuple):
    """How far the search of ever larger boxes has come."""

    tried: int = 0
    centre: Vector | None = None
    last_optimum: Vector | None = None


@dataclass(frozen=True)
class Findings:
    attempt: Attempt = Attempt()  # of the latest method
    first: Start | None = None  # a first q that has not been tried yet
    is_first_a_guess: bool = False  # then the ratio at any feasible point is a better one
    zero: Vector | None = None  # a subsolver's point, at a zero that no path leads to
    examined: Vector | None = None  # the best point, when paths were last followed from it
    boxes: Boxes = Boxes()
    done: frozenset[str] = frozenset()  # the tactics that have run
    successors: tuple[tuple[RegionSearch, Findings], ...] | None = None  # None until it is left


def is_open(search: RegionSearch, findings: Findings) -> bool:
    attempt = findings.attempt
    is_done = attempt.is_within_delta or (attempt.is_tree_exhausted and search.is_nearly_settled)
    return not (is_done or search.is_settled)


def due_q(search: RegionSearch, findings: Findings) -> Start | None:
    """Where Dinkelbach's iteration would go on. None if it has nothing left to try."""
    if search.problem.summed or not is_open(search, findings):
        return None
    is_outdated = findings.is_first_a_guess and math.isfinite(search.level)
    if findings.first and not is_outdated:
        return findings.first
    q = next_q(search, findings.attempt.tried)
    return None if q is None or _is_futile(search, findings, q) else Start(q)


def _is_futile(search: RegionSearch, findings: Findings, q: float) -> bool:
    # A method that needs no subsolver may have a point. That is then better than a refusal.
    if search.best and not findings.attempt.tried and not has_a_subsolver(search):
        return True
    if search.ledger.is_beyond_solvers and not typical_subproblem(search).is_convex:
        return True
    if is_convex(search, q):
        return False
    if search.contest.has_a_box_tree_for_points and is_out_of_range(search, q):
        return True
    return is_only_local(search, unscaled(search.problem, q))


def is_out_of_range(search: RegionSearch, q: float) -> bool:
    """Whether a global solver would take the subproblem, and its word would not count."""
    subproblem = search.session.lifted(Parametric(search, q).subproblem)
    return search.session.is_global_search(subproblem) and bool(why_out_of_range(subproblem))


def is_convex(search: RegionSearch, q: float) -> bool:
    return is_convex_at(search.session, search.problem, q)


def typical_subproblem(search: RegionSearch) -> Subproblem:
    """The direct one for a sum, and else N - q·D for an objective that is positive."""
    problem = search.problem
    return direct.pose(search) if problem.summed else unscaled(problem, float(problem.form.sign))


def has_a_subsolver(search: RegionSearch) -> bool:
    return search.session.expected_subsolver(typical_subproblem(search)) is not None


def has_converged(search: RegionSearch) -> bool:
    """Whether the best point is one at which a local solver has converged."""
    ledger = search.ledger
    return search.best is not None and ledger.closes(ledger.level, ledger.local_optimum)


def is_only_local(search: RegionSearch, subproblem: Subproblem) -> bool:
    """Whether the best point is a local optimum, and no solver could do more with a subproblem."""
    is_continuous = not search.program.integer.any()
    return is_continuous and has_converged(search) and search.session.is_local(subproblem)
