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
from ..algebra.functions import Function, Terms, Vector
from ..algebra.intervals import Interval
from ..algebra.program import Column, Program, Row
from ..proof.bounds import from_reply
from ..reductions.problem import Problem, Ratio
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..tolerances import COST, FAR, SUBSOLVER_NOISE
from .common.parametric import certify, is_quasi_concave, least_of
from .common.protocol import Attempt, Search


def run(search: Search) -> Attempt:
    search.before_iteration()
    (subproblem, unit), program = _posed(search), search.program

    def take(reply: Reply) -> bool:
        is_running_away = reply.point is not None and program.far_out(reply.point, FAR).any()
        if search.problem.summed or not is_running_away:
            search.offer(reply.point)
        if has_no_pole(search.problem) and (program.is_bounded or search.problem.summed):
            search.admit(from_reply(reply.bound * unit, reply))
        return True

    take(reply := search.solve(subproblem, take))
    if reply.status is Status.OPTIMAL and search.best and program.is_bounded:
        certify(search, search.best.point)
    search.record(*((search.best.ratio, 0.0) if search.best else (0.0, None)))
    if reply.status is Status.INTERRUPTED or not search.is_settled:
        search.session.halt_if_stopped(reply)
    return Attempt(subproblem, reply)


def has_no_pole(problem: Problem) -> bool:
    return all(ratio.floor > 0 for ratio in problem.ratios)


def pose(search: Search) -> Subproblem:
    return _posed(search)[0]


def _posed(search: Search) -> tuple[Subproblem, float]:
    """And the value of the ratio when the subproblem's objective is 1."""
    program, problem, gap = search.program, search.problem, search.options.gap
    start = program.generic_point if search.start is None else program.snapped(search.start, True)
    parts = _Parts(program, start)
    quotients = [parts.quotient(ratio) for ratio in problem.ratios]
    unit = _unit(search, max(weight for weight, _ in quotients) / COST)
    terms: Terms = tuple((weight / unit, quotient) for weight, quotient in quotients)
    each: list[Terms] = [terms] if problem.summed else [(term,) for term in terms]
    best = search.best.ratio / unit if search.best else -math.inf
    return replace(
        least_of(program.extended(parts.columns, parts.rows), each, np.append(start, parts.values)),
        known=best - abs(best) * SUBSOLVER_NOISE,
        rel_gap=gap.relative / 2,
        abs_gap=max(0.0 if problem.form.outer.links else gap.absolute / unit, SUBSOLVER_NOISE) / 2,
        local=_is_local_enough(search),
    ), unit


def _unit(search: Search, by_weights: float) -> float:
    """Finer if the best ratio is small beside its parts, but not by more than a hundredfold."""
    if not (search.best and search.best.ratio):
        return by_weights
    return min(by_weights, max(abs(search.best.ratio) / COST, by_weights / 100))


def _is_local_enough(search: Search) -> bool:
    is_one_smooth_ratio = not (search.problem.summed or search.program.is_discrete)
    return is_one_smooth_ratio and is_quasi_concave(search.session, search.problem)


class _Parts:
    """The columns that stand for numerators and denominators, with their rows and first values."""

    def __init__(self, program: Program, start: Vector) -> None:
        self._program, self._at = program, Evaluation(start)
        self.columns: list[Column] = []
        self.rows: list[Row] = []
        self.values: list[float] = []

    def quotient(self, ratio: Ratio) -> tuple[float, Function]:
        """The ratio, as a weight times a quotient of columns."""
        top, bottom, floor, _ = ratio
        ranges = self._program.intervals.of
        least = floor or SUBSOLVER_NOISE * self._program.typical_size(bottom)
        above, numerator = self._column(top, ranges(top), surplus=math.inf)
        below, denominator = self._column(bottom, (least, ranges(bottom)[1]), surplus=0.0)
        return above / below, divide(numerator, denominator)

    def _column(self, part: Function, ends: Interval, surplus: float) -> tuple[float, Function]:
        """With its unit. The part may exceed the column by `surplus`."""
        # At the start alone, the part may happen to be near 0.
        size = np.nan_to_num(self._at.magnitude(part), posinf=0.0)
        unit = max(float(size), self._program.typical_size(part)) / COST
        if part.is_constant:
            return unit, part.scaled(1 / unit)
        (low, high), column = ends, Function.of_column(self._program.size + len(self.columns))
        self.columns.append(Column(low / unit, max(low, high) / unit))
        self.rows.append(Row(0.0, part.scaled(1 / unit) - column, surplus))
        self.values.append(np.clip(np.nan_to_num(self._at.value(part)), low, high) / unit)
        return unit, column
