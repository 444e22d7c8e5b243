"""Why the search of a region has ended with no proof."""

from dataclasses import replace

from ..methods.common.parametric import unscaled
from ..methods.common.protocol import Attempt
from ..proof.evidence import Obstacle
from ..subsolvers.checking.numerical_range import why_out_of_range
from ..subsolvers.protocol import Ground, Status, Subproblem
from ..subsolvers.session import NoSubsolver
from .findings import Findings, has_a_subsolver, has_converged, is_convex, is_only_local
from .region import RegionSearch

Cause = tuple[Obstacle, str]


def is_final(search: RegionSearch, _: Findings) -> bool:
    """Whether the best point is a local optimum, and no installed solver can do more."""
    problem = search.problem
    if search.best is None or search.ledger.is_only_approached:
        return False
    if problem.summed:
        return not (search.is_nearly_settled or has_a_subsolver(search))
    q = search.ratio_at(0.5)
    return not is_convex(search, q) and is_only_local(search, unscaled(problem, q))


def accept_local_optimum(search: RegionSearch, findings: Findings) -> Findings:
    return _left(search, findings, (Obstacle.NOT_CONVEX, ""))


def give_up(search: RegionSearch, findings: Findings) -> Findings:
    attempt = findings.attempt
    if search.ledger.is_only_approached or search.ledger.is_beyond_solvers:
        return _left(search, findings, (Obstacle.NO_PROGRESS, ""))
    cause = _non_convexity(search, attempt) or _failure(search, attempt)
    return _left(search, findings, cause or (Obstacle.NO_PROGRESS, _setback(search, attempt)))


def after_crash(search: RegionSearch, findings: Findings, words: str) -> Findings:
    """A local optimum is still one."""
    if has_converged(search):
        return _left(search, findings, (Obstacle.NOT_CONVEX, search.session.last_failure))
    return _left(search, findings, (Obstacle.FAILURE, words))


def after_refusal(search: RegionSearch, findings: Findings, refusal: NoSubsolver) -> Findings:
    """It reaches the user, unless the box tree may stand in for a subsolver of our own choice."""
    is_named = search.session.choice.wanted is not None and search.options.method == "auto"
    if search.contest.has_rivals and not is_named:
        return _left(search, findings, (Obstacle.NO_PROGRESS, "no installed subsolver takes it"))
    error, obstacle = refusal.error, search.problem.form.obstacle
    if obstacle:
        raise type(error)(f"{error} The model was taken as written, because {obstacle}.") from None
    raise error from None


def has_the_named_solver_failed(search: RegionSearch) -> bool:
    """The user must hear of that, even if we could do without it."""
    obstacles = (part.obstacle for part in search.ledger.leaves if part.obstacle)
    has_failed = any(kind is Obstacle.FAILURE for kind, _ in obstacles)
    return has_failed and search.session.choice.wanted is not None


def _left(search: RegionSearch, findings: Findings, cause: Cause) -> Findings:
    search.ledger.give_up(search.region.part, *cause)
    return replace(findings, successors=())


def _non_convexity(search: RegionSearch, attempt: Attempt) -> Cause | None:
    """The subsolver has done what it can, but its word is no proof."""
    session, reply = search.session, attempt.reply
    lifted = attempt.subproblem and session.lifted(attempt.subproblem)
    if reply.ground is not Ground.NONE or (lifted and lifted.is_convex):
        return None
    if not _has_come_to_rest(search, reply.status):
        return None
    if lifted is None or not session.is_global_search(lifted):
        return Obstacle.NOT_CONVEX, ""
    return Obstacle.NOT_CONVEX, _doubt(search, lifted)


def _has_come_to_rest(search: RegionSearch, status: Status) -> bool:
    is_solved = status is Status.OPTIMAL and search.best is not None
    return is_solved or has_converged(search) or status is Status.INFEASIBLE


def _doubt(search: RegionSearch, subproblem: Subproblem) -> str:
    if known := search.session.last_failure or why_out_of_range(subproblem):
        return known
    if search.problem.vanishing:
        return "a denominator may reach 0"
    return (
        "the subsolver has given no bound"
        if search.program.is_bounded
        else "a variable has no bound"
    )


def _failure(search: RegionSearch, attempt: Attempt) -> Cause | None:
    status, failure = attempt.reply.status, search.session.failure
    if status is Status.FAILED:
        return Obstacle.FAILURE, str(failure(attempt.reply.message))
    if status is Status.UNBOUNDED or (status is Status.INFEASIBLE and search.best):
        cause = f"it calls a subproblem {status.value}, and nothing bears that out"
        return Obstacle.FAILURE, str(failure(cause))
    if status is Status.INFEASIBLE:
        return Obstacle.NOT_CONVEX, "the subsolver's word for that is no proof"
    return None


def _setback(search: RegionSearch, attempt: Attempt) -> str:
    ledger, point = search.ledger, attempt.reply.point
    if attempt.reply.witness in ledger.refuted:
        return f"a feasible point contradicts the bound of {search.session.subsolver}"
    is_better = point is not None and not search.problem.value(point) <= search.ratio_at(1.0)
    if ledger.rejection and (search.best is None or is_better):
        return f"the subsolver's point does not count, because {ledger.rejection}"
    return ""
