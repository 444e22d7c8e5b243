"""What to believe of a reply. A bound that has no ground is dropped, or is given one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...algebra.residuals import residuals, row_at
from ...tolerances import GROSS_ERROR, SUBSOLVER_NOISE
from ..highs.linear_program import NAME, Solution, has_faint_entries
from ..protocol import Ground, Reply, Status, Subproblem
from .numerical_range import why_out_of_range
from .outer_approximation import outer_approximation
from .tangents import bound_by_multipliers, tangent_relaxation


def credited(
    subproblem: Subproblem, reply: Reply, name: str, seconds_left: Callable[[], float]
) -> Reply:
    seed, flaw = reply.point, _flaw(subproblem, reply)
    if flaw and reply.status is Status.OPTIMAL:
        return Reply(Status.FAILED, message=flaw)
    point = None if flaw or seed is None else subproblem.program.snapped(seed, relaxed=True)
    reply = replace(reply, point=point)
    if reply.is_doubted and not flaw:
        return _in_spite_of_doubt(subproblem, reply, seconds_left)
    if not _has_ground(subproblem, reply, name):
        reply = replace(reply, bound=math.inf, ground=Ground.NONE)
    elif reply.ground is not Ground.MULTIPLIERS:
        witness = f"{name}, with fine tolerances" if subproblem.careful else name
        reply = replace(reply, bound=reply.bound + SUBSOLVER_NOISE, witness=witness)
    wanted = reply.ground is Ground.NONE or (subproblem.careful and subproblem.degree > 1)
    if (
        wanted
        and not subproblem.local
        and reply.status in (Status.OPTIMAL, Status.INFEASIBLE)
        and subproblem.is_convex
    ):
        return with_tangents(subproblem, reply, seed, seconds_left)
    return reply


def _in_spite_of_doubt(
    subproblem: Subproblem, reply: Reply, seconds_left: Callable[[], float]
) -> Reply:
    """The solver's word proves nothing, but on a convex subproblem the tangents may."""
    reply = replace(reply, bound=math.inf, ground=Ground.NONE)
    if subproblem.local or not subproblem.is_convex:
        return reply
    checked = with_tangents(
        subproblem, replace(reply, status=Status.OPTIMAL), reply.point, seconds_left
    )
    return checked if checked.bound < math.inf else reply


def _flaw(subproblem: Subproblem, reply: Reply) -> str:
    """What is wrong with a point beyond any solver's tolerance."""
    program, point = subproblem.program, reply.point
    if point is None or reply.status in (Status.INFEASIBLE, Status.INFEASIBLE_OR_UNBOUNDED):
        return "it returned no point"
    if not np.isfinite(point).all():
        return "it returned NaN"
    size = np.maximum(1.0, np.abs(point))
    if (np.abs(program.snapped(point, subproblem.relaxed) - point) > GROSS_ERROR * size).any():
        return "its point breaks a bound or an integrality condition"
    system, count = program.linear, len(program.linear_rows)
    activity = system.matrix @ point
    excess = np.maximum(system.lower - activity, activity - system.upper)
    broken = excess > GROSS_ERROR
    if broken.any():
        broken &= excess > GROSS_ERROR * (system.sizes @ size)
    if program.curved_rows:
        excess, terms, _ = (
            part[count:] for part in residuals(program, program.snapped(point, True))
        )
        broken = np.append(broken, excess > GROSS_ERROR * (1 + terms))
    return (
        f"its point violates {row_at(program, int(broken.argmax())).name}" if broken.any() else ""
    )


def _has_ground(subproblem: Subproblem, reply: Reply, name: str) -> bool:
    program = subproblem.program
    if reply.bound == math.inf or reply.ground is Ground.NONE:
        return False
    if (
        reply.ground is not Ground.MULTIPLIERS
        and name != NAME
        and has_faint_entries(program.linear, program.box).any()
    ):
        return False
    is_searched = subproblem.is_convex or reply.ground is Ground.GLOBAL_SEARCH
    return is_searched and not why_out_of_range(subproblem)


def with_tangents(
    subproblem: Subproblem, reply: Reply, seed: Vector | None, seconds_left: Callable[[], float]
) -> Reply:
    """The reply with the bound that follows from a point, by ever greater effort."""
    program, goal = subproblem.program, subproblem.goal
    if program.ordered_sets and subproblem.degree > 1:
        return reply
    seed = seed if seed is not None and np.isfinite(seed).all() else program.generic_point
    if reply.multipliers is not None:
        bound = bound_by_multipliers(subproblem, seed, reply.multipliers)
        reply = _improved(
            subproblem, reply, Solution(reply.status, None, bound), Ground.MULTIPLIERS
        )
    value = (
        -math.inf if reply.point is None else Evaluation(reply.point).total(subproblem.objective)
    )
    within_reach = value <= goal + SUBSOLVER_NOISE or reply.point is None
    if reply.multipliers is None or subproblem.degree == 1 or (within_reach and reply.bound > goal):
        relaxation = tangent_relaxation(subproblem, seed, seconds_left())
        exact = subproblem.degree == 1 and not (subproblem.has_integers or program.ordered_sets)
        relaxation = relaxation if exact else relaxation._replace(point=None)
        reply = _improved(subproblem, reply, relaxation, Ground.TANGENTS)
    if within_reach and reply.bound > goal and (subproblem.degree > 1 or subproblem.has_integers):
        seeds = [seed] if subproblem.start is None else [seed, subproblem.start]
        found, searched = outer_approximation(subproblem, seeds, seconds_left)
        reply = _improved(subproblem, reply, found, Ground.TANGENTS, NAME * searched)
    return reply


def _improved(
    subproblem: Subproblem, reply: Reply, found: Solution, ground: Ground, witness: str = ""
) -> Reply:
    if found.status is Status.INTERRUPTED:
        reply = replace(reply, status=found.status)
    if found.bound < reply.bound:
        reply = replace(reply, bound=found.bound, ground=ground, witness=witness)
    if found.bound == -math.inf:
        return replace(reply, status=Status.INFEASIBLE, point=None)
    if found.point is None or subproblem.program.ordered_sets:
        return reply
    new, old = (
        -math.inf if x is None else Evaluation(x).total(subproblem.objective)
        for x in (found.point, reply.point)
    )
    is_vertex = subproblem.degree == 1 and found.status is Status.OPTIMAL
    if new > old or is_vertex:
        status = Status.OPTIMAL if reply.status is Status.INFEASIBLE else reply.status
        return replace(reply, status=status, point=found.point)
    return reply
