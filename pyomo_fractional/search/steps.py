"""The conditions and actions in the table of tactics that have no module of their own."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..errors import UnsupportedModelError
from ..methods import charnes_cooper, dinkelbach, direct
from ..methods.common.parametric import is_quasi_concave, unscaled
from ..methods.cones import tree as cones
from ..methods.ritter import root as ritter
from ..methods.sums import tree as sums
from ..methods.sums.terms import Sum, is_curved
from ..proof.bounds import by_intervals, by_intervals_at, from_reply
from ..proof.evidence import Bound, Reason, Stop
from ..reductions.objective.homogeneous import conic_form
from ..subsolvers.protocol import Ground, Status, Subproblem
from ..subsolvers.session import NoSubsolver
from . import paths, poles, rays, starts
from .answers import Answers
from .findings import Findings, due_q, has_a_subsolver, is_convex, is_only_local, is_out_of_range
from .region import RegionSearch

# ---- Bounds and points that cost nothing


def bound_by_intervals(search: RegionSearch) -> None:
    search.admit(Bound(by_intervals(search.problem), Reason.INTERVALS))


def confirm_limit_by_intervals(search: RegionSearch) -> None:
    if math.isfinite(q := search.ratio_at(0.5)):
        search.admit(Bound(by_intervals_at(search.problem, q), Reason.INTERVALS))


def try_known_points(search: RegionSearch) -> None:
    search.adopt_best()
    if search.options.start == "auto" and not search.is_settled:
        search.try_point(search.current)


# ---- Sums


def has_a_tree(search: RegionSearch, _: Findings) -> bool:
    """A user who names a local subsolver wants a local answer."""
    session = search.session
    is_named = search.options.method == "auto" and session.choice.wanted is not None
    wants_local = is_named and session.is_local(direct.pose(search))
    return not wants_local and Sum(search.problem).is_relaxable


def search_sum(search: RegionSearch, findings: Findings) -> Findings:
    return replace(findings, attempt=sums.run(search))


def is_a_curved_sum(search: RegionSearch, _: Findings) -> bool:
    return is_curved(search.problem) or not search.problem.summed


def start_as_written(search: RegionSearch) -> None:
    starts.solve_as_written(search.progress)
    search.adopt_best()


def restate_sum(search: RegionSearch, findings: Findings) -> Findings:
    """As one concave function, or over its one denominator. Else it needs the direct method."""
    problem = search.problem
    if search.region.algorithm == "sums" and problem.program.nonconvex_row is None:
        problem = problem.undivided() if Sum(problem).is_concave else problem
    problem = problem.merged() or problem
    if problem.summed:
        problem = Answers(search.progress).with_floors(problem)
    algorithm = search.progress.method = "direct" if problem.summed else "dinkelbach"
    restated = search.restated(replace(search.region, problem=problem, algorithm=algorithm))
    return replace(findings, successors=((restated, Findings(done=findings.done)),))


# ---- Sharpe ratios, and linear ratios on cones


def search_cones(search: RegionSearch, findings: Findings) -> Findings:
    return replace(findings, attempt=cones.run(search, partial(poles.approach, search)))


def substitute(search: RegionSearch, findings: Findings) -> Findings:
    form = conic_form(search.problem)
    assert form
    attempt = charnes_cooper.run(search, form, partial(paths.outwards, search))
    return replace(findings, attempt=attempt)


def has_no_positive_ratio(search: RegionSearch, findings: Findings) -> bool:
    """Schaible's substitution then says nothing more, and the model is not convex."""
    algorithm = search.region.algorithm
    if algorithm == "cones":
        form = cones.form_of(search.problem)
        return form is not None and search.ratio_at() <= form.offset
    form = conic_form(search.problem) if algorithm == "charnes_cooper" else None
    return form is not None and form.inverse and findings.attempt.reply.status is Status.INFEASIBLE


def leave_the_substitution(search: RegionSearch, findings: Findings) -> Findings:
    reply = search.solve(Subproblem(search.program, ()))
    search.session.halt_if_stopped(reply)
    if reply.bound == -math.inf:
        search.admit(from_reply(-math.inf, reply))
        return findings
    if search.options.method == "charnes_cooper":
        raise UnsupportedModelError(
            'method="charnes_cooper" does not apply: no feasible point has a positive ratio. '
            'Use method="dinkelbach".'
        )
    subproblem = unscaled(search.problem, -1.0)
    if search.session.expected_subsolver(subproblem) is None:
        error = search.session.refusal(subproblem).error
        cause = "No feasible point has a positive ratio, so the model is not convex."
        raise NoSubsolver(type(error)(f"{cause} {error}"))
    search.progress.method = "dinkelbach"
    return Findings(done=findings.done)


# ---- Models that are not convex


def is_never_convex(search: RegionSearch, _: Findings) -> bool:
    """A sum; or N - q·D is not convex for a positive q, nor for a negative one."""
    problem = search.problem
    return problem.summed or (
        _may_start_locally(search) and not is_quasi_concave(search.session, problem)
    )


def _may_start_locally(search: RegionSearch) -> bool:
    return not (search.region.is_branch or search.options.follows_paper or search.problem.is_linear)


def has_no_named_subsolver(search: RegionSearch, _: Findings) -> bool:
    """Or the user has asked for a tree. Else the subsolver that they have named goes first."""
    return search.session.choice.wanted is None or search.options.method == "branch_and_bound"


def let_the_box_tree_start(search: RegionSearch) -> None:
    search.contest.open()
    search.adopt_best()


# ---- The direct method


def needs_direct(search: RegionSearch, _: Findings) -> bool:
    if not search.problem.summed:
        return True
    if search.contest.has_a_global_solver:  # it does the same, and goes on from turn to turn
        return False
    has_all_it_can_get = search.best is not None and not has_a_subsolver(search)
    return not (has_all_it_can_get or is_only_local(search, direct.pose(search)))


def direct_may_not_end(search: RegionSearch, _: Findings) -> bool:
    """Past a pole or on an open set, a global subsolver may never end."""
    is_compact = direct.has_no_pole(search.problem) and search.program.is_bounded
    return not is_compact and search.session.is_global_search(direct.pose(search))


def solve_directly(search: RegionSearch, findings: Findings) -> Findings:
    return replace(findings, attempt=direct.run(search))


# ---- Ritter's method


def solve_for_ritter(search: RegionSearch, findings: Findings) -> Findings:
    if (start := due_q(search, findings)) is None:
        return findings
    return replace(findings, attempt=ritter.first_point(search, start.q), first=None)


def has_a_root_to_find(search: RegionSearch, findings: Findings) -> bool:
    """F has no finite, strict change of sign until rays are ruled out."""
    is_regular = findings.attempt.reply.status is Status.OPTIMAL and search.ray == -math.inf
    has_a_point = search.best is not None and not search.ledger.is_only_approached
    return has_a_point and (is_regular or search.is_settled)


def follow_ritters_path(search: RegionSearch) -> None:
    if Answers(search.progress).with_floors(search.problem).ratios[0].floor:
        ritter.follow(search, search.ledger.usual)


# ---- Dinkelbach's iteration


def has_a_q(search: RegionSearch, findings: Findings) -> bool:
    return due_q(search, findings) is not None


def is_stuck(search: RegionSearch, findings: Findings) -> bool:
    return due_q(search, findings) is None


def has_a_convex_q(search: RegionSearch, findings: Findings) -> bool:
    start = due_q(search, findings)
    return start is not None and is_convex(search, start.q) and not is_after_a_trend(search)


def has_a_non_convex_q(search: RegionSearch, findings: Findings) -> bool:
    start = due_q(search, findings)
    return start is not None and not (is_convex(search, start.q) or _may_not_end(search, start.q))


def has_a_q_that_may_not_end(search: RegionSearch, findings: Findings) -> bool:
    start = due_q(search, findings)
    return start is not None and _may_not_end(search, start.q)


def _may_not_end(search: RegionSearch, q: float) -> bool:
    """After a trend; or where a global solver's word will not count, and only points can come."""
    return is_after_a_trend(search) or (not is_convex(search, q) and is_out_of_range(search, q))


def is_after_a_trend(search: RegionSearch) -> bool:
    """A limit that paths have suggested may take a nonlinear solver for ever to confirm."""
    return search.ledger.is_only_approached and not search.problem.is_linear


def has_lost_convexity(search: RegionSearch, findings: Findings) -> bool:
    """At the next q; or at the usual one, if the convex ones have given no point."""
    if not _may_start_locally(search):
        return False
    if start := due_q(search, findings):
        return not is_convex(search, start.q)
    return search.best is None and not is_convex(search, search.problem.form.sign)


def iterate_while_convex(search: RegionSearch, findings: Findings) -> Findings:
    return iterate(search, findings, is_wanted=partial(is_convex, search))


def iterate(
    search: RegionSearch, findings: Findings, is_wanted: Callable[[float], bool] = lambda q: True
) -> Findings:
    start = due_q(search, findings)
    assert start
    attempt = dinkelbach.iterate(search, start, findings.attempt, is_wanted)
    if attempt.is_within_delta:
        search.ledger.stop = Stop.DELTA, ""
    return replace(findings, attempt=attempt, first=None)


def go_round_again(search: RegionSearch, findings: Findings) -> Findings:
    return replace(findings, successors=((search, findings),))


# ---- Paths from the best point


def has_a_new_best_point(search: RegionSearch, findings: Findings) -> bool:
    is_proven_by_rays = rays.are_exact(search.problem) and search.is_settled
    is_new = search.best is not None and search.best.point is not findings.examined
    return is_new and not is_proven_by_rays


def follow_paths(search: RegionSearch, findings: Findings) -> Findings:
    """The best point may only be on its way to a zero, or to infinity."""
    assert search.best
    point, problem = search.best.point, search.problem
    if problem.vanishing:
        paths.to_nearby_zeros(search, point)
    if not (search.program.is_bounded or rays.are_exact(problem)):
        is_convex_there = findings.attempt.reply.ground in (Ground.MULTIPLIERS, Ground.TANGENTS)
        paths.to_infinity(search, point, thorough=not is_convex_there)
    return replace(findings, examined=point)
