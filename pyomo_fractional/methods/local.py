"""Local solves of a model that is not convex. They come first, so there is always an answer."""

import math

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from ..algebra.residuals import residuals
from ..proof.evidence import Point
from ..reductions.scaling.terms import unit_factor
from ..subsolvers import slsqp
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Session
from ..tolerances import GROSS_ERROR, HORIZON, REFUTATION
from .progress import Progress
from .repair import versions
from .search import Search

_STARTS = 12
_MANY_EQUATIONS = 8
_FOR_SLSQP, _FOR_POLISH = 300, 60  # variables
_SECONDS_FOR_STARTS = 5.0


def is_flowsheet(program: Program) -> bool:
    """Whether there are so many nonlinear equations that no reduction is likely to remove them."""
    equations = (row.function for row in program.curved_rows if row.lower == row.upper)
    return sum(not _defines_a_linear_ratio(f) for f in equations) >= _MANY_EQUATIONS


def _defines_a_linear_ratio(function: Function) -> bool:
    return not function.quadratic and all(
        atom.operator == "div" and all(arg.is_affine for arg in atom.args)
        for atom in function.atoms
    )


def solve_as_written(progress: Progress) -> None:
    """From the user's values, as the plain solver would. Any integers keep theirs."""
    if progress.has_tried_locally or progress.options.follows_paper:
        return
    progress.has_tried_locally = True
    session, ledger, reading = progress.session, progress.ledger, progress.ledger.reading
    program, given = reading.program, reading.current_point()
    if (
        np.isnan(given[program.integer]).any()
        or progress.iterations >= progress.options.iteration_limit
    ):
        return
    start = np.where(np.isnan(given), program.generic_point, given)
    seconds = session.share_of_time(0.5, math.inf)
    if (reply := _solve(session, program, reading.objective, start, seconds)) is None:
        return
    if reply.point is not None and not program.far_out(reply.point, HORIZON).any():
        for version in versions(program, reply.point, seconds):
            if isinstance(point := ledger.offer(version, ledger.whole), Point):
                if reply.status is Status.OPTIMAL and not program.integer.any():
                    ledger.local_optimum = max(ledger.local_optimum, point.value)
                progress.record(point.value, None)
                break
    if reply.status is Status.INTERRUPTED:
        session.halt_if_stopped(reply.status)


def _solve(
    session: Session, program: Program, objective: Function, start: Vector, seconds: float
) -> Reply | None:
    """None if there is no local solver for it."""
    if program.integer.all() or program.ordered_sets:
        return None
    if program.integer.any():
        program = program.with_integers_at(start)
    slopes = np.abs(Evaluation(start).slopes(objective))
    # Steep slopes may belong to the start alone, and local solvers scale those down themselves.
    weight = max(1.0, unit_factor(float(slopes[np.isfinite(slopes)].max(initial=0))))
    subproblem = Subproblem(
        program,
        ((weight, objective),),
        relaxed=bool(program.integer.any()),
        start=start,
        time_limit=seconds,
        local=True,
    )
    return session.solve_locally(subproblem)


def search_first(search: Search) -> bool:
    """Whether there was anything left to try."""
    if search.has_tried_locally or search.is_branch or search.options.follows_paper:
        return False
    search.has_tried_locally = True
    solve_as_written(search.progress)
    adopt_best(search)
    program = search.program
    quotients = sum(a.operator == "div" for f in search.problem.parts for a in f.all_atoms)
    has_many_optima = search.problem.summed or quotients > 1
    has_equations = any(row.lower == row.upper for row in program.curved_rows)
    if has_many_optima and not program.is_discrete and (search.problem.summed or not has_equations):
        solve_from(search, _scattered(search))
    return True


def adopt_best(search: Search) -> None:
    """The ledger's best point, if it lies in this region."""
    if search.ledger.best:
        point = search.from_user(search.ledger.best.x)
        if np.allclose(point, search.program.snapped(point), rtol=REFUTATION, atol=0):
            search.try_point(point)
            if search.best is None and not search.is_branch and _is_near(search.program, point):
                search.offer(point)
            search.sharpen()


def _is_near(program: Program, point: Vector) -> bool:
    """Rows that a reduction has multiplied out are met less exactly than they were as written."""
    excess, terms, _ = residuals(program, point)
    return bool((excess <= GROSS_ERROR * (1 + terms)).all())


def solve_from(search: Search, starts: list[Vector]) -> None:
    session, ledger = search.session, search.ledger
    end = session.seconds + session.share_of_time(0.3, _SECONDS_FOR_STARTS)
    for start in starts:
        if session.seconds >= end or search.is_settled:
            break
        before = ledger.level
        reply = _solve(
            session, search.program, search.problem.objective, start, end - session.seconds
        )
        if reply is None and search.problem.summed and _is_small(search.program, _FOR_SLSQP):
            reply = slsqp.solve(
                search.program, search.problem.objective, start, end - session.seconds
            )
            session.subsolver = session.subsolver or "SciPy's SLSQP"
        if reply is None:
            break
        search.offer(reply.point)
        if reply.status is Status.OPTIMAL and reply.point is not None and search.best:
            reached = min(search.outer(search.problem.value(reply.point)), ledger.level)
            ledger.local_optimum = max(ledger.local_optimum, reached)
        if ledger.level > before + REFUTATION * abs(ledger.level):
            search.progress.record_node(last=True)
        if reply.status is Status.INTERRUPTED:
            session.halt_if_stopped(reply.status)


def polish(search: Search) -> None:
    """A point within the gap has only half the digits of its value, and duals need more."""
    program, session = search.program, search.session
    if search.best and not program.is_discrete and _is_small(program, _FOR_POLISH):
        seconds = min(session.time_limit - session.seconds, _SECONDS_FOR_STARTS)
        point = slsqp.solve(program, search.problem.objective, search.best.point, seconds).point
        search.offer(point)


def _is_small(program: Program, most: int) -> bool:
    return program.size <= most and len(program.rows) <= 4 * most


def _scattered(search: Search) -> list[Vector]:
    """Starts all over the box; every other one has some variables near their lower bounds."""
    program, random = search.program, np.random.default_rng(0)
    centre = search.best.point if search.best else program.generic_point
    reach = 10 * (1 + np.abs(centre))
    lower, upper = program.box
    lower, upper = (
        np.where(np.isinf(lower), centre - reach, lower),
        np.where(np.isinf(upper), centre + reach, upper),
    )
    shares = random.uniform(0.02, 0.98, (_STARTS, program.size))
    shares[::2] *= np.where(random.random(shares[::2].shape) < 0.5, 0.02, 1.0)
    return list(lower + shares * (upper - lower))


def is_all_there_is(search: Search, subproblem: Subproblem) -> bool:
    """Whether the best point is a local optimum, and no solver could do more with a subproblem."""
    ledger = search.ledger
    is_converged = ledger.closes(ledger.level, ledger.local_optimum) and search.best is not None
    return is_converged and search.session.is_local(subproblem)
