"""What to believe of a reply. A bound that has no ground is dropped, or is given one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...algebra.residuals import residuals, row_at
from ...tolerances import COST, GROSS_ERROR, SUBSOLVER_NOISE
from ..highs.entries import has_faint_entries
from ..highs.linear_program import NAME, Solution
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
    reply = _with_credible_bound(subproblem, reply, name)
    if _wants_tangents(subproblem, reply):
        return with_tangents(subproblem, reply, seed, seconds_left)
    return reply


def _with_credible_bound(subproblem: Subproblem, reply: Reply, name: str) -> Reply:
    """A bound that rests on a solver's word is only good to its noise, and names its witness."""
    if not _has_ground(subproblem, reply, name):
        return replace(reply, bound=math.inf, ground=Ground.NONE)
    if reply.ground is Ground.MULTIPLIERS:
        return reply
    witness = f"{name}, with fine tolerances" if subproblem.careful else name
    # A spatial search rounds each node's bound in proportion to its size.
    is_relative = reply.ground is Ground.GLOBAL_SEARCH and math.isfinite(reply.bound)
    noise = SUBSOLVER_NOISE * (max(1.0, abs(reply.bound) / COST) if is_relative else 1.0)
    return replace(reply, bound=reply.bound + noise, witness=witness)


def _wants_tangents(subproblem: Subproblem, reply: Reply) -> bool:
    if subproblem.local or reply.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return False
    is_weak = reply.ground is Ground.NONE or (subproblem.careful and subproblem.degree > 1)
    return is_weak and subproblem.is_convex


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
    if seed is None or not np.isfinite(seed).all():
        seed = program.generic_point
    # Once a point has passed the goal, no bound can reach it, and any will do.
    enough = goal if _value(subproblem, reply.point) <= goal + SUBSOLVER_NOISE else math.inf
    reply = _by_multipliers(subproblem, reply, seed)
    if reply.multipliers is None or subproblem.degree == 1 or reply.bound > enough:
        reply = _by_tangents_at(subproblem, reply, seed, seconds_left())
    if reply.bound > enough:
        reply = _by_outer_approximation(subproblem, reply, seed, seconds_left)
    return reply


def _by_multipliers(subproblem: Subproblem, reply: Reply, seed: Vector) -> Reply:
    if reply.multipliers is None:
        return reply
    bound = bound_by_multipliers(subproblem, seed, reply.multipliers)
    return _improved(subproblem, reply, Solution(reply.status, None, bound), Ground.MULTIPLIERS)


def _by_tangents_at(subproblem: Subproblem, reply: Reply, seed: Vector, seconds: float) -> Reply:
    relaxation = tangent_relaxation(subproblem, seed, seconds)
    if subproblem.degree != 1 or subproblem.has_integers or subproblem.program.ordered_sets:
        relaxation = relaxation._replace(point=None)  # it need not be one of the subproblem
    return _improved(subproblem, reply, relaxation, Ground.TANGENTS)


def _by_outer_approximation(
    subproblem: Subproblem, reply: Reply, seed: Vector, seconds_left: Callable[[], float]
) -> Reply:
    if subproblem.degree <= 1 and not subproblem.has_integers:
        return reply  # the first tangents were exact
    seeds = [seed] if subproblem.start is None else [seed, subproblem.start]
    found, searched = outer_approximation(subproblem, seeds, seconds_left)
    return _improved(subproblem, reply, found, Ground.TANGENTS, NAME * searched)


def _value(subproblem: Subproblem, point: Vector | None) -> float:
    return -math.inf if point is None else Evaluation(point).total(subproblem.objective)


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
    is_vertex = subproblem.degree == 1 and found.status is Status.OPTIMAL
    if is_vertex or _value(subproblem, found.point) > _value(subproblem, reply.point):
        status = Status.OPTIMAL if reply.status is Status.INFEASIBLE else reply.status
        return replace(reply, status=status, point=found.point)
    return reply
