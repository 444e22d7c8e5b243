"""The ratio itself goes to a nonlinear subsolver; sums of ratios too.

A local optimum of a quasi-concave ratio is global (Martos 1965). Each N and D gets a variable of
its own, so that the quotient touches two variables and the Hessian stays sparse.
"""

import math

import numpy as np

from ..algebra.arithmetic import divide
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Terms
from ..algebra.program import Column, Row
from ..subsolvers.protocol import Status, Subproblem
from . import dinkelbach
from .bands import explore
from .outcome import Finding
from .search import NOISE, Band, End, Search

_SIZE = 128.0  # of each part and of the objective, so that absolute tolerances are small ones


def run(search: Search) -> Finding:
    search.raise_floors(exactly=search.problem.summed)
    search.try_point(search.current)
    direct = _Direct(search)
    # On an open set a global subsolver may never end, nor find a point.
    end = End.RUNAWAY if search.problem.summed and not search.program.is_bounded else direct.solve()
    if not search.problem.summed:
        # Poles, rays, empty sets and doubtful optima are told apart far more surely by N - q·D.
        if end in (End.PROVEN, End.LOCAL) and not search.vanishing and search.program.is_bounded:
            return search.conclude(end)
        return dinkelbach.run(search)
    if end in (End.RUNAWAY, End.VANISHING, End.INFEASIBLE):  # this starts from a feasible point
        finding, end = explore(search, direct.solve, capped=not search.program.is_bounded)
        if finding is not None:
            return finding
    # With a denominator that may vanish, not even a global subsolver's bound is believed.
    return search.conclude(End.LOCAL if search.vanishing and end is End.PROVEN else end)


def typical_subproblem(search: Search) -> Subproblem:
    return _Direct(search).subproblem(Band())[0]


class _Direct:
    def __init__(self, search: Search) -> None:
        self.search = search

    def solve(self, band: Band | None = None) -> End:
        search, program = self.search, self.search.program
        search.progress.before_iteration()
        subproblem, unit = self.subproblem(band or Band())
        reply = search.solve(subproblem)
        point, is_open = reply.point, not (program.is_bounded or (band and band.bounds))
        far = point is not None and search.is_far(point)
        ran_away = is_open and (far or reply.status in (Status.UNBOUNDED, Status.FAILED))
        if not ran_away:
            search.consider(point, band)
            bound = reply.bound * unit
            if (
                reply.status is Status.OPTIMAL
                and search.best
                and self._is_quasi_concave(search.ratio)
            ):
                bound = search.ratio if program.is_bounded else math.inf
            if band is not None:
                band.ceiling = bound
            elif 0 not in search.floors:
                search.prove(bound)
        search.progress.record(search.ratio if search.best else 0.0, 0.0 if search.best else None)
        if ran_away:
            return End.RUNAWAY
        search.session.halt_if_stopped(reply)
        if reply.status is Status.INFEASIBLE and search.best is None:
            return End.INFEASIBLE
        if reply.status is not Status.OPTIMAL or point is None:
            raise search.session.failure(reply.message)
        if not (search.is_clear(point, band) and search.is_guarded(point)):
            return End.VANISHING
        if search.problem.value(point) < search.ratio - 10 * search.tolerance():
            return End.STALLED
        if bound == math.inf:
            return End.LOCAL
        return End.PROVEN if search.is_closed(bound) else End.STALLED

    def _is_quasi_concave(self, q: float) -> bool:
        """Whether the points with a ratio of at least q form a convex set."""
        search = self.search
        if search.problem.summed or search.program.is_discrete:
            return False
        return search.parametric(q, search.scaling(q)).is_convex

    def subproblem(self, band: Band) -> tuple[Subproblem, float]:
        """And the value of the ratio when the subproblem's objective is 1."""
        search, program = self.search, self.search.program
        start = program.generic_point if search.start is None else search.start
        columns: list[Column] = []
        at, rows, values, quotients = Evaluation(start), [], [], []
        for (top, bottom, *_), floor in zip(search.problem.ratios, search.floors, strict=True):
            parts, units = [], []
            for part in (top, bottom):
                size = at.magnitude(part)
                units.append((size if 0 < size < math.inf else program.typical_size(part)) / _SIZE)
                low, high = program.intervals.of(part)
                if part is bottom:
                    low = floor or band.floors.get(part) or NOISE * program.typical_size(part)
                parts.append(Function.of_column(program.size + len(columns)))
                columns.append(Column(low / units[-1], max(low, high) / units[-1]))
                surplus = part.scaled(1 / units[-1]) - parts[-1]
                rows.append(Row(0.0, surplus, 0.0 if part is bottom else math.inf))
                values.append(np.clip(np.nan_to_num(at.value(part)), low, high) / units[-1])
            quotients.append((units[0] / units[1], divide(*parts)))
        unit = max(weight for weight, _ in quotients) / _SIZE
        if search.best and search.ratio:
            unit = min(unit, max(abs(search.ratio) / _SIZE, unit / 100))
        objective: Terms = tuple((weight / unit, quotient) for weight, quotient in quotients)
        limits = band.rows
        if len(objective) > 1 and not search.problem.summed:
            level = Function.of_column(program.size + len(columns))
            limits += tuple((term, (-1.0, level)) for term in objective)
            objective, columns, values = ((1.0, level),), [*columns, Column()], [*values, 0.0]
        lifted = program.extended(columns, rows)
        bounds = band.bounds and lifted.completed_bounds(band.bounds)
        subproblem = Subproblem(
            lifted,
            objective,
            limits,
            bounds,
            start=np.append(start, values),
            rel_gap=search.options.rel_gap / 2,
            abs_gap=max(search.options.abs_gap / unit, NOISE) / 2,
            local_suffices=self._is_quasi_concave(1.0) or self._is_quasi_concave(-1.0),
        )
        return subproblem, unit
