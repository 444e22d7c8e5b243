"""The ratio itself goes to a nonlinear subsolver; sums of ratios too.

A local optimum of a quasi-concave ratio is global (Martos 1965), and the tangents there prove it.
Each N and D gets a variable of its own, so that the quotient touches two variables and the Hessian
stays sparse.
"""

import math
from dataclasses import replace

import numpy as np

from ..algebra.arithmetic import divide
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Terms
from ..algebra.program import Column, Row
from ..proof.bounds import from_reply
from ..subsolvers.protocol import Status, Subproblem
from ..tolerances import COST, FAR, SUBSOLVER_NOISE
from . import dinkelbach, local
from .answers import floor_of
from .frontier import SECONDS_FOR_A_GUESS
from .parametric import Parametric, certify, least_of
from .search import Search


def run(search: Search) -> None:
    problem, program, session = search.problem, search.program, search.session
    search.try_point(search.current)
    if problem.summed:
        search.before_iteration()
        _raise_floors(search)
        local.search_first(search)
        if search.is_settled or local.is_all_there_is(search, pose(search)):
            return
        if search.best and not has_a_subsolver(search):
            return
    for _ in range(2):
        search.before_iteration()
        subproblem, unit = _posed(search)
        # Past a pole or on an open set, a global subsolver may never end.
        is_provable = all(ratio.floor > 0 for ratio in search.problem.ratios)
        if not (is_provable and program.is_bounded) and session.is_global_search(subproblem):
            subproblem = replace(
                subproblem, time_limit=session.share_of_time(0.5, SECONDS_FOR_A_GUESS)
            )
        reply = search.solve(subproblem)
        if problem.summed or reply.point is None or not program.far_out(reply.point, FAR).any():
            search.offer(reply.point)
        if is_provable and (program.is_bounded or problem.summed):
            search.admit(from_reply(reply.bound * unit, reply))
        if (
            reply.status is Status.OPTIMAL
            and search.best
            and not search.has_its_rays
            and program.is_bounded
        ):
            certify(search, search.best.point)
        search.record(search.best.ratio if search.best else 0.0, 0.0 if search.best else None)
        if reply.status is not Status.PAUSED:
            break
    if reply.status is Status.INTERRUPTED or not search.is_settled:
        session.halt_if_stopped(
            reply.status, has_share=subproblem.time_limit < math.inf, message=reply.message
        )
    if not problem.summed and not math.isfinite(search.level):
        dinkelbach.run(search)  # poles, rays and empty sets are told apart more surely by N - q·D


def has_a_subsolver(search: Search) -> bool:
    return search.session.expected_subsolver(pose(search)) is not None


def _raise_floors(search: Search) -> None:
    """Ask how small a denominator can be, where intervals allow 0."""
    ratios = tuple(
        ratio if ratio.floor else ratio._replace(floor=floor_of(search, ratio.denominator))
        for ratio in search.problem.ratios
    )
    search.problem = replace(search.problem, ratios=ratios)


def pose(search: Search) -> Subproblem:
    return _posed(search)[0]


def _posed(search: Search) -> tuple[Subproblem, float]:
    """And the value of the ratio when the subproblem's objective is 1."""
    program, problem, gap = search.program, search.problem, search.options.gap
    start = program.generic_point if search.start is None else program.snapped(search.start, True)
    columns: list[Column] = []
    at, rows, values, quotients = Evaluation(start), [], [], []
    for top, bottom, floor, _ in problem.ratios:
        parts, units = [], []
        for part in (top, bottom):
            size = at.magnitude(part)
            units.append(max(size if size < math.inf else 0.0, program.typical_size(part)) / COST)
            low, high = program.intervals.of(part)
            if part is bottom:
                low = floor or SUBSOLVER_NOISE * program.typical_size(part)
            if part.is_constant:
                parts.append(part.scaled(1 / units[-1]))
                continue
            parts.append(Function.of_column(program.size + len(columns)))
            columns.append(Column(low / units[-1], max(low, high) / units[-1]))
            surplus = part.scaled(1 / units[-1]) - parts[-1]
            rows.append(Row(0.0, surplus, 0.0 if part is bottom else math.inf))
            values.append(np.clip(np.nan_to_num(at.value(part)), low, high) / units[-1])
        quotients.append((units[0] / units[1], divide(*parts)))
    unit = max(weight for weight, _ in quotients) / COST
    if search.best and search.best.ratio:
        unit = min(unit, max(abs(search.best.ratio) / COST, unit / 100))
    terms: Terms = tuple((weight / unit, quotient) for weight, quotient in quotients)
    each: list[Terms] = [terms] if problem.summed else [(term,) for term in terms]
    subproblem = least_of(program.extended(columns, rows), each, np.append(start, values))
    is_quasi_concave = not (problem.summed or program.is_discrete) and any(
        Parametric(search, q).is_convex for q in (1.0, -1.0)
    )
    return replace(
        subproblem,
        known=search.best.ratio / unit - abs(search.best.ratio / unit) * SUBSOLVER_NOISE
        if search.best
        else -math.inf,
        rel_gap=gap.relative / 2,
        abs_gap=max(gap.absolute / unit if not search.outer.links else 0.0, SUBSOLVER_NOISE) / 2,
        local=is_quasi_concave,
    ), unit
