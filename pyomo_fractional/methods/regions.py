"""Cover the feasible set with regions, and search each until it is settled or must be split."""

import math
from collections.abc import Iterable

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Program, Row
from ..proof.bounds import by_intervals, from_reply
from ..proof.evidence import Bound, Obstacle, Reason
from ..reductions.formulation import Formulation
from ..reductions.rows import big_m
from ..reductions.scaling.terms import unit_factor
from ..subsolvers.protocol import Ground, Status
from ..tolerances import GROSS_ERROR, SUBSOLVER_NOISE
from . import dinkelbach, direct, local, rays
from .choice_of_q import next_q
from .frontier import SECONDS_FOR_A_GUESS, Frontier
from .memory import Memory
from .parametric import Parametric
from .progress import Progress
from .repair import leaned_integer
from .search import Care, Search
from .table import Method, announce, chosen
from .tree import Node, Tree, halves

_MOST_EXACT_NODES = 3000  # they only mend a tolerance, and must not turn into a search of their own
_SMALL = 16  # times smaller than at the best point, for a denominator to get a region of its own


def search_regions(progress: Progress, formulation: Formulation, memory: Memory) -> None:
    ledger, problems = progress.ledger, formulation.problems
    is_whole = all(problem.signs_proven for problem in problems)
    parts = ledger.split(ledger.whole, len(problems) + (not is_whole))
    if not is_whole:
        parts[-1].obstacle = Obstacle.SIGN_UNPROVEN, ""
    roots = [
        Search(progress, formulation, problem, part)
        for problem, part in zip(problems, parts, strict=False)
    ]
    for search in roots:
        local.adopt_best(search)
    if memory.value is not None and len(roots) == 1:
        roots[0].memory = memory
    roots.sort(key=lambda search: search.best is None)
    # Each region answers to the ledger itself, so the tree's bounds only set the order.
    tree = Tree(
        [(math.inf, search) for search in roots], _expand, lambda _: ledger.level == math.inf
    )
    while tree.step():
        pass
    if progress.nodes and any(search.part.covers for search in roots):
        progress.record_node(last=True)


def _expand(_: float, search: Search) -> Iterable[Node[Search | None]]:
    if search.is_branch or not search.is_settled or not search.progress.iterations:
        search, method = chosen(search)
        announce(search, method)
        for child in _explore(search, method):
            yield search.ledger.bound_on(child.part), child


def _explore(search: Search, method: Method) -> list[Search]:
    """The regions into which it falls, if it cannot be settled whole."""
    search.admit(Bound(by_intervals(search.problem), Reason.INTERVALS))
    if search.is_branch:
        local.adopt_best(search)
    if not search.is_settled:
        method.run(search)
    frontier = Frontier(search, direct.pose if search.problem.summed else None)
    while True:
        if search.problem.summed and search.best and _is_left_alone(search):
            frontier.look_around()
            search.give_up(Obstacle.NOT_CONVEX)
            return []
        if not search.is_settled:
            rays.settle(search)
        frontier.advance()
        is_done = search.reason is not Reason.NONE and search.is_fine_enough
        if search.is_settled or search.is_within_delta or is_done:
            return []
        if search.ledger.has_outrun_solvers and not dinkelbach.typical_subproblem(search).is_convex:
            search.give_up(Obstacle.NO_PROGRESS)
            return []
        if (q := next_q(search)) is not None and _has_a_subsolver(search):
            # A limit that is only a trend may take a global solver for ever to prove.
            is_guess = search.ledger.is_only_approached and not search.problem.is_linear
            dinkelbach.iterate(
                search,
                q,
                search.session.share_of_time(0.5, SECONDS_FOR_A_GUESS) if is_guess else math.inf,
            )
        elif _is_local_optimum(search):
            search.give_up(Obstacle.NOT_CONVEX)
            return []
        elif children := _split(search, frontier.zero):
            return children
        elif _takes_more_care(search):
            if search.problem.summed:
                direct.run(search)
            elif not math.isfinite(search.level):
                dinkelbach.iterate(search, 0.0 if search.ray == -math.inf else None)
        else:
            search.give_up(*_obstacle(search))
            return []


def _is_left_alone(search: Search) -> bool:
    return not search.is_fine_enough and not direct.has_a_subsolver(search)


def _has_a_subsolver(search: Search) -> bool:
    """A method that needs none may have a point. That is then better than a refusal."""
    return (
        search.best is None
        or bool(search.tried)
        or search.session.expected_subsolver(dinkelbach.typical_subproblem(search)) is not None
    )


def _is_local_optimum(search: Search) -> bool:
    """Whether a local solver has converged on a model that is not convex, and is all there is."""
    if search.best is None or search.problem.summed or search.ledger.is_only_approached:
        return False
    step = Parametric(search, search.ratio_at(0.5))
    return not step.is_convex and local.is_all_there_is(search, step.subproblem)


def _split(search: Search, zero: Vector | None) -> list[Search]:
    if search.is_fine_enough or search.problem.summed:
        return []
    if search.care is Care.EXACT and search.progress.nodes > _MOST_EXACT_NODES:
        return []
    return _by_size_of_denominator(search) or _by_integer(search, zero)


def _by_size_of_denominator(search: Search) -> list[Search]:
    """Where F(q) is 0 up to noise, only points with a small denominator can still be better.

    A subsolver cannot tell those from 0/0, but the rows say much about them.
    """
    if (
        search.excesses is None
        or search.reference is None
        or search.care is Care.EXACT
        or search.is_near_zero
    ):
        return []
    (q, excesses), ceiling, at = search.excesses, search.ratio_at(0.9), Evaluation(search.reference)
    if (
        not q < ceiling < math.inf
        or search.reply.witness in search.ledger.refuted
        or search.reply.ground is Ground.NONE
    ):
        return []
    programs = []
    for (top, bottom, floor, _), excess in zip(search.problem.ratios, excesses, strict=True):
        if (most := excess / (ceiling - q)) < floor:
            continue
        if not bottom.is_affine or not 0 < _SMALL * most <= at.value(bottom):
            return []
        rows = [Row(-math.inf, bottom, most)]
        if top.is_affine:  # a point that breaks this has a ratio below q
            rows.append(Row(min(q * floor, q * most), top, math.inf))
        programs.append(
            search.program.extended(rows=[_balanced(row, search.program) for row in rows])
        )
    large, *parts = search.ledger.split(search.part, len(programs) + 1)
    search.ledger.admit(from_reply(search.outer(ceiling), search.reply), large)
    children = [
        search.branch(big_m.tightened(p), part) for p, part in zip(programs, parts, strict=True)
    ]
    for child in children:
        child.is_near_zero = True
        child.care = Care.EXACT if search.problem.is_linear else search.care
    return children


def _balanced(row: Row, program: Program) -> Row:
    factor = unit_factor(program.typical_size(row.function))
    return Row(factor * row.lower, row.function.scaled(factor), factor * row.upper)


def _by_integer(search: Search, zero: Vector | None) -> list[Search]:
    """The subsolver's bound holds, but its point has leaned on an integer, or is at a zero."""
    program, point, seconds = search.program, search.reply.point, search.session.seconds_left()
    if (
        point is None
        or not program.integer.any()
        or (search.reply.bound == math.inf and search.best and zero is None)
    ):
        return []
    column = leaned_integer(program, point, seconds) if _has_leaned(search, point) else None
    if column is None and zero is not None:
        away = [
            Row(GROSS_ERROR, f.scaled(1 / program.typical_size(f)), math.inf)
            for f, *_ in search.problem.vanishing
        ]
        point = zero
        column = leaned_integer(
            program.extended(rows=[row for row in away if row.function.is_affine]), zero, seconds
        )
    if column is None:
        return []
    boxes = halves(program.bounds, column, point[column])
    parts = search.ledger.split(search.part, len(boxes))
    children = [
        search.branch(big_m.tightened(program.within(box)), part)
        for box, part in zip(boxes, parts, strict=True)
    ]
    for child in children:
        child.is_near_zero, child.care = search.is_near_zero, max(search.care, Care.FINE)
    return children


def _has_leaned(search: Search, point: Vector) -> bool:
    """Whether the point's value is more than that of any point that has been admitted."""
    subproblem = search.subproblem
    if search.best is None or search.care is Care.EXACT or subproblem is None:
        return True
    terms = subproblem.rows or (subproblem.objective,)
    raw, best = (
        min(Evaluation(np.append(x, 0.0)).total(own) for own in terms)
        for x in (point, search.best.point)
    )
    return raw > best + SUBSOLVER_NOISE


def _takes_more_care(search: Search) -> bool:
    reply, subproblem = search.reply, search.subproblem
    if search.is_fine_enough or subproblem is None or search.care is Care.EXACT:
        return False
    is_refuted = reply.witness in search.ledger.refuted
    if not is_refuted and (
        reply.status not in (Status.OPTIMAL, Status.INFEASIBLE)
        or (reply.ground is Ground.NONE and not subproblem.is_convex)
    ):
        return False
    if search.care is Care.FINE and not (
        search.problem.is_linear
        and not search.problem.summed
        and (is_refuted or _is_finished(search))
    ):
        return False
    search.care, search.tried, search.excesses = Care(search.care + 1), [], None
    return True


def _is_finished(search: Search) -> bool:
    """Whether the subsolver has closed its own gap, so that only its tolerances are in the way."""
    reply, subproblem = search.reply, search.subproblem
    if reply.point is None or subproblem is None or reply.ground is Ground.TANGENTS:
        return True
    terms = subproblem.rows or (subproblem.objective,)
    value = min(Evaluation(np.append(reply.point, 0.0)).total(own) for own in terms)
    return reply.bound - value <= subproblem.abs_gap + GROSS_ERROR * (1 + abs(value))


def _obstacle(search: Search) -> tuple[Obstacle, str]:
    reply, ledger, subproblem = search.reply, search.ledger, search.subproblem
    is_convex = subproblem is not None and search.session.lifted(subproblem).is_convex
    if ledger.is_only_approached:
        return Obstacle.NO_PROGRESS, ""
    if not is_convex and reply.ground is Ground.NONE:
        converged = search.best and ledger.closes(ledger.level, ledger.local_optimum)
        if (
            converged
            or reply.status is Status.INFEASIBLE
            or (reply.status is Status.OPTIMAL and search.best)
        ):
            if subproblem is None or not search.session.is_global_search(subproblem):
                return Obstacle.NOT_CONVEX, ""
            is_open = not (search.program.is_bounded or search.problem.vanishing)
            cause = "a variable has no bound" if is_open else "a denominator may reach 0"
            return Obstacle.NOT_CONVEX, cause
    if reply.status in (Status.FAILED, Status.UNBOUNDED) or (
        reply.status is Status.INFEASIBLE and search.best
    ):
        cause = (
            reply.message
            if reply.status is Status.FAILED
            else f"it calls a subproblem {reply.status.value}, and nothing bears that out"
        )
        return Obstacle.FAILURE, str(search.session.failure(cause))
    if reply.status is Status.INFEASIBLE:
        return Obstacle.NOT_CONVEX, "the subsolver's word for that is no proof"
    if reply.witness in ledger.refuted:
        return (
            Obstacle.NO_PROGRESS,
            f"a feasible point contradicts the bound of {search.session.subsolver}",
        )
    is_better = reply.point is not None and not (
        search.problem.value(reply.point) <= search.ratio_at(1.0)
    )
    if ledger.rejection and (search.best is None or is_better):
        return (
            Obstacle.NO_PROGRESS,
            f"the subsolver's point does not count, because {ledger.rejection}",
        )
    return Obstacle.NO_PROGRESS, ""
