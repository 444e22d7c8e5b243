"""First points. On a model that is not convex they come first, so there is always an answer."""

from collections.abc import Iterator

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from ..proof.evidence import Bound, Point, Reason
from ..reductions.objective.eigenvalues import largest_eigenpair
from ..reductions.scaling.terms import unit_factor
from ..subsolvers import slsqp
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Session
from ..tolerances import HORIZON, REFUTATION
from . import shares
from .progress import Progress
from .region import RegionSearch
from .repair import rounded, versions

_STARTS = 12
_MANY_EQUATIONS = 8
_FOR_SLSQP = 300  # variables


def is_flowsheet(program: Program) -> bool:
    """Whether there are so many nonlinear equations that no reduction is likely to remove them."""
    if not program.other_curved_rows:
        return False
    equations = [row.function for row in program.curved_rows if row.lower == row.upper]
    return len(equations) >= _MANY_EQUATIONS and not all(map(_defines_a_linear_ratio, equations))


def _defines_a_linear_ratio(function: Function) -> bool:
    return not function.quadratic and all(
        atom.operator == "div" and all(arg.is_affine for arg in atom.args)
        for atom in function.atoms
    )


def solve_as_written(progress: Progress) -> None:
    """From the user's values, as the plain solver would. It is done once in a solve."""
    session, options, reading = progress.session, progress.options, progress.ledger.reading
    is_allowed = not options.follows_paper and progress.iterations < options.iteration_limit
    if not (is_allowed and progress.is_first("the local solve as written")):
        return
    program, objective, given = reading.program, reading.objective, reading.current_point()
    start = _where_defined(program, objective, given)
    has_whole_values = not np.isnan(given[program.integer]).any()
    with session.within(shares.FIRST_START.seconds(session)):
        for reply in _local_optima(session, program, objective, start, has_whole_values):
            _offer_as_written(progress, reply)
            session.halt_if_stopped(reply)


def _offer_as_written(progress: Progress, reply: Reply) -> None:
    ledger, program = progress.ledger, progress.ledger.reading.program
    if reply.point is None or program.far_out(reply.point, HORIZON).any():
        return
    for version in versions(program, reply.point, shares.BRIEF.at_most):
        if isinstance(point := ledger.offer(version, ledger.whole), Point):
            if reply.status is Status.OPTIMAL:
                ledger.converged_at(point.value)
            progress.record(point.value, None)
            return


def _where_defined(program: Program, objective: Function, given: Vector) -> Vector:
    """The given values, filled up. They are moved if the objective has no gradient there."""
    generic = program.generic_point
    start = np.where(np.isnan(given), generic, given)
    inside = np.clip(start, *program.bounds)
    moved = (inside + share * (generic - inside) for share in (1 / 64, 1.0))
    return next((x for x in (start, *moved) if Evaluation(x).is_smooth(objective)), start)


def _local_optima(
    session: Session, program: Program, objective: Function, start: Vector, keeps_integers: bool
) -> Iterator[Reply]:
    """With any integers at their values in the start, and then rounded from the relaxation."""
    if program.ordered_sets:
        return
    has_integers = bool(program.integer.any())
    if (keeps_integers or not has_integers) and not program.integer.all():
        yield from _solved(session, program.with_integers_at(start), objective, start)
    for relaxed in _solved(session, program, objective, start) if has_integers else ():
        session.halt_if_stopped(relaxed)
        point = start if relaxed.point is None else relaxed.point
        if (whole := rounded(program, point, session.seconds_left())) is None:
            return
        if program.integer.all():
            yield Reply(Status.FAILED, whole)
        else:
            yield from _solved(session, program.with_integers_at(whole), objective, whole)


def _solved(
    session: Session, program: Program, objective: Function, start: Vector
) -> Iterator[Reply]:
    """With integrality dropped. Nothing comes of it if there is no local solver."""
    slopes = np.abs(Evaluation(start).slopes(objective))
    # Steep slopes may belong to the start alone, and local solvers scale those down themselves.
    weight = max(1.0, unit_factor(float(slopes[np.isfinite(slopes)].max(initial=0))))
    relaxed = bool(program.integer.any())
    subproblem = Subproblem(program, ((weight, objective),), (), relaxed, start, local=True)
    if reply := session.solve_locally(subproblem):
        yield reply


def solve_locally(search: RegionSearch) -> None:
    """As written, and from starts all over the box if there may be many local optima."""
    solve_as_written(search.progress)
    search.adopt_best()
    if _has_many_optima(search) and not search.program.is_discrete:
        _solve_from(search, _scattered(search))


def _has_many_optima(search: RegionSearch) -> bool:
    """Several quotients suggest that. A random start would be far from any nonlinear equation."""
    quotients = sum(a.operator == "div" for f in search.problem.parts for a in f.all_atoms)
    has_equations = any(row.lower == row.upper for row in search.program.curved_rows)
    return search.problem.summed or (quotients > 1 and not has_equations)


def _scattered(search: RegionSearch) -> list[Vector]:
    """Every other one has some variables near their lower bounds."""
    program, random = search.program, np.random.default_rng(0)
    centre = search.best.point if search.best else program.generic_point
    reach = 10 * (1 + np.abs(centre))
    lower, upper = program.box
    lower = np.where(np.isinf(lower), centre - reach, lower)
    upper = np.where(np.isinf(upper), centre + reach, upper)
    places = random.uniform(0.02, 0.98, (_STARTS, program.size))
    places[::2] *= np.where(random.random(places[::2].shape) < 0.5, 0.02, 1.0)
    return list(lower + places * (upper - lower))


def _solve_from(search: RegionSearch, starts: list[Vector]) -> None:
    session, ledger, problem = search.session, search.ledger, search.problem
    with session.within(shares.OTHER_STARTS.seconds(session)):
        for start in starts:
            if session.is_share_spent or search.is_settled or not (reply := _from(search, start)):
                return
            before = ledger.level
            search.offer(reply.point)
            if reply.status is Status.OPTIMAL and reply.point is not None and search.best:
                ledger.converged_at(problem.form.outer(problem.value(reply.point)))
            if ledger.level > before + REFUTATION * abs(ledger.level):
                search.record_nodes(always=True)
            session.halt_if_stopped(reply)


def _from(search: RegionSearch, start: Vector) -> Reply | None:
    """A small sum needs no solver but SciPy."""
    session, program, objective = search.session, search.program, search.problem.objective
    fixed = program.with_integers_at(start)
    reply = next(_solved(session, fixed, objective, start), None)
    if reply is None and search.problem.summed and slsqp.takes(program, _FOR_SLSQP):
        session.note_subsolver("SciPy's SLSQP")
        return slsqp.solve(program, objective, start, session.seconds_left())
    return reply


def from_eigenvector(search: RegionSearch) -> None:
    """A ratio of quadratic forms is at most their largest generalised eigenvalue (Rayleigh)."""
    if (pair := largest_eigenpair(search.problem)) is None:
        return
    search.before_iteration()
    search.admit(Bound(pair.bound, Reason.EIGENVALUE))
    for point in pair.points:
        search.try_point(point)
    search.record(pair.bound, None)
    _solve_from(search, [search.program.snapped(point) for point in pair.points[:4]])
