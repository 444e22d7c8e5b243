"""On a set with no bound, find the best point in ever larger boxes, and see where it is heading."""

import math
from dataclasses import replace

import numpy as np

from ..algebra.functions import Vector
from ..algebra.program import Program
from ..methods import direct
from ..methods.common.parametric import Parametric
from ..subsolvers.protocol import Status
from ..tolerances import FAR, NEAR
from . import paths, rays, shares
from .findings import Boxes, Findings, due_q, has_a_subsolver, has_converged, is_open
from .region import RegionSearch

_REACHES = (100, 10_000, 1_000_000, 1_000_000_000)  # times the size of the centre
_STEPS_IN_A_BOX = 8


def may_run_away(search: RegionSearch, findings: Findings) -> bool:
    """Whether the last subproblem's answer suggests that the best values lie far out."""
    program, reply = search.program, findings.attempt.reply
    if program.is_bounded or rays.are_exact(search.problem) or _is_at_rest(search):
        return False
    is_far = reply.point is not None and bool(program.far_out(reply.point, FAR).any())
    has_no_bound = reply.bound == math.inf and not search.ledger.limit
    return (is_far or has_no_bound or reply.status is not Status.OPTIMAL) and has_a_subsolver(
        search
    )


def _is_at_rest(search: RegionSearch) -> bool:
    return has_converged(search) and not search.program.integer.any()


def try_boxes(search: RegionSearch, findings: Findings) -> Findings:
    """Until the iteration has a new q."""
    centre = _centre(search) if findings.boxes.centre is None else findings.boxes.centre
    for reach in _REACHES[findings.boxes.tried :]:
        if not (_is_stuck(search, findings) and may_run_away(search, findings)):
            break
        count, _, previous = findings.boxes
        ratio = search.best.ratio if search.best else -math.inf
        if (point := best_in(search, box_around(search.program, centre, reach), ratio)) is not None:
            _follow(search, findings, point, previous, centre, reach)
        last = previous if point is None else point
        findings = replace(findings, boxes=Boxes(count + 1, centre, last))
    return findings


def _is_stuck(search: RegionSearch, findings: Findings) -> bool:
    return is_open(search, findings) and due_q(search, findings) is None


def _follow(
    search: RegionSearch,
    findings: Findings,
    point: Vector,
    previous: Vector | None,
    centre: Vector,
    reach: float,
) -> None:
    has_grown = np.abs(point - centre) > NEAR**0.5 * reach * np.maximum(1.0, np.abs(centre))
    if search.best is None or not (has_grown & search.program.far_out(point, 0.0)).any():
        search.offer(point)
    paths.outwards(search, point, point - (centre if previous is None else previous))
    paths.outwards(search, point, point * has_grown)
    if _is_stuck(search, findings) and not search.ledger.is_only_approached:
        search.offer(point)


def first_box(search: RegionSearch) -> Program:
    return box_around(search.program, _centre(search), _REACHES[0])


def _centre(search: RegionSearch) -> Vector:
    program, best = search.program, search.best
    is_usable = best is not None and not program.far_out(best.point, FAR).any()
    return best.point if best and is_usable else np.clip(0.0, *program.box)


def box_around(program: Program, centre: Vector, reach: float) -> Program:
    """With bounds where it has none."""
    (lower, upper), width = program.box, np.ceil(reach * np.maximum(1.0, np.abs(centre)))
    return program.within(
        (
            np.where(np.isinf(lower), centre.round() - width, -math.inf),
            np.where(np.isinf(upper), centre.round() + width, math.inf),
        )
    )


def best_in(search: RegionSearch, box: Program, ratio: float) -> Vector | None:
    """By Newton's steps from some ratio, which may be -inf. Nothing is offered or proven."""
    inside, problem, best = search.branch(box, search.region.part), search.problem, None
    with search.session.within(shares.BRIEF.seconds(search.session)):
        for _ in range(_STEPS_IN_A_BOX if problem.has_ratio and not problem.summed else 1):
            point, is_solved = _step_in(inside, ratio if math.isfinite(ratio) else 0.0, best)
            if point is None:
                break
            gain = (value := problem.value(point)) - ratio
            best, ratio = point if gain > 0 or best is None else best, max(ratio, value)
            if gain <= search.options.gap.relative * abs(value) / 10 or not is_solved:
                break
    return best


def _step_in(inside: RegionSearch, q: float, hint: Vector | None) -> tuple[Vector | None, bool]:
    problem, box, session = inside.problem, inside.program, inside.session
    subproblem = direct.pose(inside) if problem.summed else Parametric(inside, q, hint).subproblem
    reply = session.solve(replace(subproblem, known=-math.inf, goal=-math.inf))
    session.halt_if_stopped(reply)
    if reply.point is None:
        return None, False
    point = box.snapped(reply.point[: box.size])
    has_a_value = math.isfinite(problem.value(point)) and not problem.zero_at(point)
    return point if has_a_value else None, reply.status is Status.OPTIMAL
