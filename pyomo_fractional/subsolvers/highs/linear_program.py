"""One LP in HiGHS, changed in place and solved warm. Its bounds are checked on the true rows."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...algebra.functions import Box, Mask, Vector
from ...algebra.linear_system import Entries, LinearSystem, cancelled
from ...algebra.residuals import linear_residuals
from ...errors import OptionError
from ...tolerances import (
    CAREFUL,
    CLEAN,
    FINEST_DUAL,
    ROUNDING,
    SAME_NUMBER,
    SUBSOLVER_NOISE,
)
from ..protocol import Status
from .entries import within_range
from .interruption import interruptible

NAME = "highs"
_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.INFEASIBLE_OR_UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.OWN_LIMIT,
    "kSolutionLimit": Status.OWN_LIMIT,
    "kObjectiveBound": Status.OWN_LIMIT,
    "kObjectiveTarget": Status.OWN_LIMIT,
    "kInterrupt": Status.INTERRUPTED,
}
_USUAL = {"output_flag": False, "infinite_bound": math.inf, "infinite_cost": math.inf}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_REFINEMENTS = 3
_SHARPER = 1024.0


class Solution(NamedTuple):
    status: Status
    point: Vector | None = None
    bound: float = math.inf  # -inf if there is no point
    multipliers: Vector | None = None


def reset_threads(wait: bool = True) -> None:
    """The pool of threads is shared. HiGHS fails if asked for another size, and hangs in a fork."""
    highspy.Highs.resetGlobalScheduler(wait)


class LinearProgram:
    """Maximise over some linear rows and a box."""

    def __init__(self, system: LinearSystem, box: Box) -> None:
        self.highs = highspy.Highs()
        self.box = box
        self._implied: Callable[[], Box] | None = None
        self.size = len(box[0])
        self.system = system
        self.has_integers = False
        self._columns = np.arange(self.size, dtype=np.int32)
        self._factors = np.empty(0)  # by which HiGHS's rows are multiples of the true ones
        self._integer = np.zeros(self.size, dtype=bool)
        self._options: Mapping[str, Any] = {"unset": True}
        self._is_primal_feasible = self._is_brief = False
        self.set_options({})
        self.highs.addVars(self.size, *box)
        self.add_rows(system)

    def set_options(self, options: Mapping[str, Any]) -> None:
        if "threads" in options:
            reset_threads()
        elif options == self._options:
            return
        self.highs.resetOptions()
        self._options = {"unset": True}
        for name, value in {**_USUAL, **options}.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise OptionError(
                    f"HiGHS rejects the option {name}={value!r}. Check solver_options."
                )
        self._options = dict(options)

    def set_box(self, box: Box, implied: Callable[[], Box] | None = None) -> None:
        """`implied` gives tighter bounds that follow from the rows, should a proof need them."""
        changed = np.flatnonzero((box[0] != self.box[0]) | (box[1] != self.box[1]))
        if len(changed):
            self.highs.changeColsBounds(len(changed), changed, box[0][changed], box[1][changed])
            self._is_primal_feasible = False
        self.box, self._implied = box, implied

    def set_integers(self, integer: Mask) -> None:
        if len(changed := np.flatnonzero(integer != self._integer)):
            self.highs.changeColsIntegrality(
                len(changed), changed, integer[changed].astype(np.uint8)
            )
            self._is_primal_feasible = False
        self._integer, self.has_integers = integer, bool(integer.any())

    def add_rows(self, rows: LinearSystem) -> None:
        if not len(rows.lower):
            return
        factors, given = within_range(rows, self.box)
        matrix = given.matrix
        parts = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        status = self.highs.addRows(len(factors), given.lower, given.upper, *parts)
        if status == highspy.HighsStatus.kError:
            raise ValueError("a coefficient or a bound of a row is beyond the range of HiGHS")
        self.system = self.system.stacked(rows) if len(self._factors) else rows
        self._factors, self._is_primal_feasible = np.append(self._factors, factors), False

    def keep_rows(self, kept: Mask) -> None:
        if len(stale := np.flatnonzero(~kept)):
            self.highs.deleteRows(len(stale), stale)
            self.system = self.system.at_rows(np.flatnonzero(kept))
            self._factors = self._factors[kept]

    def change_to(self, system: LinearSystem, entries: Entries) -> None:
        """Rows of the same shape, which differ in some entries, and perhaps in their limits."""
        for row, column, number in zip(*(part.tolist() for part in entries), strict=True):
            self.highs.changeCoeff(row, column, number * self._factors[row])
        old = self.system
        if len(rows := np.flatnonzero((old.lower != system.lower) | (old.upper != system.upper))):
            self.change_limits(rows, (system.lower[rows], system.upper[rows]))
        self._is_primal_feasible &= not len(rows)
        self.system = system

    def change_entries(self, places: np.ndarray, numbers: Vector) -> None:
        """`places` count the matrix's entries, row by row."""
        system = self.system
        entries, moved = system.matrix.data.copy(), system.matrix.data[places] != numbers
        entries[places], places = numbers, places[moved]
        rows, columns = system.owners[places], system.matrix.indices[places]
        given = (entries[places] * self._factors[rows]).tolist()
        for entry in zip(rows.tolist(), columns.tolist(), given, strict=True):
            self.highs.changeCoeff(*entry)
        self.system = system.changed(entries, system.lower, system.upper)
        self._is_primal_feasible = False

    def change_limits(self, rows: np.ndarray, limits: Box) -> None:
        lower, upper = self.system.lower.copy(), self.system.upper.copy()
        lower[rows], upper[rows] = limits
        self.highs.changeRowsBounds(len(rows), rows, *(self._factors[rows] * end for end in limits))
        self.system = self.system.changed(self.system.matrix.data, lower, upper)

    def prepare_for_many_runs(self, options: Mapping[str, Any]) -> None:
        """Each is short, starts from the last basis, and must be accurate."""
        fine = dict.fromkeys(
            ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), CAREFUL
        )
        self.set_options({"presolve": "off", **fine, **options})
        self._is_brief = True

    def run_again(self, gains: Vector, seconds: float, is_near: bool = False) -> Solution:
        """Faster than `maximise`: the bound is checked, but the point is as HiGHS has it.

        `is_near`: the last point is nearly feasible still, so the primal simplex is the faster.
        """
        self._is_primal_feasible |= is_near
        self.set_gains(gains)
        status, point, _, multipliers = self.run(seconds)
        if status is Status.OPTIMAL and point is not None and multipliers is not None:
            system, multipliers = self.system, self.system.usable(multipliers)
            costs = system.reduced_costs(gains, multipliers)
            used, moving = np.flatnonzero(multipliers), np.flatnonzero(costs)
            limits = np.where(multipliers > 0, system.upper, system.lower)[used]
            ends = np.where(costs > 0, self.box[1], self.box[0])[moving]
            bound = float(multipliers[used] @ limits + costs[moving] @ ends)
            if bound < math.inf:
                return Solution(status, point, bound, multipliers)
            bound = system.dual_bound(self.box, gains, np.abs(gains), multipliers, point)[0]
            if bound < math.inf:
                return Solution(status, point, bound)
        elif status is Status.INFEASIBLE and self._is_proven_empty():
            return Solution(status, None, -math.inf)
        self.highs.clearSolver()
        self._is_primal_feasible = False
        return self.maximise(gains, seconds=seconds)._replace(multipliers=None)

    def set_gains(self, gains: Vector, constant: float = 0.0) -> None:
        self.highs.changeColsCost(self.size, self._columns, -gains)
        self.highs.changeObjectiveOffset(-constant)

    def run(self, seconds: float = math.inf) -> Solution:
        """As HiGHS has it, with no bound but that of a search among integers."""
        highs = self.highs
        seconds = min(seconds, float(self._options.get("time_limit", math.inf)))
        # For an LP, HiGHS compares its limit with a clock that runs on from solve to solve.
        highs.setOptionValue("time_limit", seconds + (not self.has_integers) * highs.getRunTime())
        self._choose_simplex()
        watch: Any = nullcontext([]) if self._is_brief else interruptible(highs, self.has_integers)
        with watch as interruptions:
            highs.run()
        status = _STATUSES.get(highs.getModelStatus().name, Status.FAILED)
        status = Status.INTERRUPTED if interruptions else status
        self._is_primal_feasible = status is Status.OPTIMAL
        point = multipliers = None
        found = highs.getInfoValue("primal_solution_status")[1] == highspy.kSolutionStatusFeasible
        if found or status is Status.OPTIMAL:
            solution = highs.getSolution()
            point, multipliers = np.array(solution.col_value), -self._factors * solution.row_dual
        if not self.has_integers or status in (
            Status.FAILED,
            Status.UNBOUNDED,
            Status.INFEASIBLE_OR_UNBOUNDED,
        ):
            return Solution(status, point, math.inf, multipliers)
        bound = -highs.getInfoValue("mip_dual_bound")[1]
        return Solution(status, point, -math.inf if status is Status.INFEASIBLE else bound)

    def _choose_simplex(self) -> None:
        if "simplex_strategy" not in self._options:
            is_primal = self._is_primal_feasible and not self.has_integers
            strategy = _PRIMAL_SIMPLEX if is_primal else _DUAL_SIMPLEX
            self.highs.setOptionValue("simplex_strategy", strategy)

    @property
    def words(self) -> str:
        return self.highs.modelStatusToString(self.highs.getModelStatus())

    def maximise(
        self,
        gains: Vector,
        constant: tuple[float, float] = (0.0, 0.0),
        sizes: Vector | None = None,
        seconds: float = math.inf,
    ) -> Solution:
        """The point is accurate beside each row's own terms, and the bound holds at any tolerance.

        `constant` comes with the size of its terms, and `sizes` are those of the gains' terms.
        """
        self.set_gains(gains, constant[0])
        sizes = np.abs(gains) if sizes is None else sizes
        was_primal, solution = self._is_primal_feasible, self.run(seconds)
        if self.has_integers:
            return solution._replace(bound=solution.bound + SUBSOLVER_NOISE)
        # The primal simplex takes a step of some billions for a ray, and has no proof of emptiness.
        is_doubtful = was_primal and solution.status in (Status.UNBOUNDED, Status.INFEASIBLE)
        if is_doubtful or solution.status in (Status.FAILED, Status.INFEASIBLE_OR_UNBOUNDED):
            solution = self._run_afresh(seconds)
        return self._checked(solution, gains, sizes, constant, seconds)

    def _checked(
        self,
        solution: Solution,
        gains: Vector,
        sizes: Vector,
        constant: tuple[float, float],
        seconds: float,
    ) -> Solution:
        """With the bound that its multipliers prove. If that is loose, HiGHS runs once more."""
        best = math.inf
        for attempt in range(2):
            if solution.status is Status.INFEASIBLE:
                return solution._replace(bound=-math.inf if self._is_proven_empty() else best)
            if solution.status is not Status.OPTIMAL:
                break
            solution = self._refined(solution, seconds)
            if solution.point is None or solution.multipliers is None:
                return solution
            point, multipliers = solution.point, solution.multipliers / _SHARPER**attempt
            bound, terms = self._dual_bound(gains, sizes, multipliers, point)
            best = min(best, cancelled(bound + constant[0], terms + constant[1]))
            solution = solution._replace(bound=best, multipliers=multipliers)
            if attempt or bound - gains @ point <= SAME_NUMBER * terms < math.inf:
                break
            # It has passed over a slope below its tolerance, which may lead far.
            self.set_gains(_SHARPER * gains)
            with self._option("dual_feasibility_tolerance", FINEST_DUAL):
                sharper = self.run(seconds)
            if sharper.status not in (Status.OPTIMAL, Status.UNBOUNDED, Status.INTERRUPTED):
                break
            solution = sharper
        return solution

    def _dual_bound(
        self, gains: Vector, sizes: Vector, multipliers: Vector, point: Vector
    ) -> tuple[float, float]:
        """Good multipliers need no implied bounds, and no allowance for the lack of them."""
        box, given = self.box, (gains, sizes, multipliers, point)
        if self._implied:
            bound, terms = self.system.dual_bound(box, *given, flat=SAME_NUMBER)
            if bound - gains @ point <= SAME_NUMBER * terms < math.inf:
                return bound, terms
            box = self._implied()
        return self.system.dual_bound(box, *given)

    def _run_afresh(self, seconds: float) -> Solution:
        self.highs.clearSolver()
        self._is_primal_feasible = False
        with self._option("presolve", "off"):
            return self.run(seconds)

    @contextmanager
    def _option(self, name: str, value: Any) -> Iterator[None]:
        before = self.highs.getOptionValue(name)[1]
        self.highs.setOptionValue(name, value)
        try:
            yield
        finally:
            self.highs.setOptionValue(name, before)

    def farkas_multipliers(self) -> Vector | None:
        """Those that HiGHS gives for an infeasible LP, if they prove that it is."""
        _, found, ray = self.highs.getDualRay()
        zero, box = np.zeros(self.size), self._implied() if self._implied else self.box
        for sign in (-1.0, 1.0) if found else ():
            multipliers = sign * self._factors * ray
            if cancelled(*self.system.dual_bound(box, zero, zero, multipliers, zero)) < 0:
                return multipliers
        return None

    def _is_proven_empty(self) -> bool:
        """By Farkas' lemma, or by propagation."""
        if self.farkas_multipliers() is not None:
            return True
        return bool((self.box[0] > self.box[1]).any()) or self.system.tightened(self.box) is None

    def _refined(self, solution: Solution, seconds: float) -> Solution:
        """Zoom in on a point that only the absolute tolerance lets pass (Gleixner et al. 2016)."""
        system = self.system
        for _ in range(_REFINEMENTS):
            assert solution.point is not None
            x = np.clip(solution.point, *self.box)
            solution, (excess, terms, limits) = (
                solution._replace(point=x),
                linear_residuals(system, x),
            )
            missed = excess > CLEAN * terms + 10 * ROUNDING * (limits == 0)
            if not missed.any():
                break
            zoom, activity, room = (
                1 / (16 * excess[missed].max()),
                system.matrix @ x,
                ROUNDING * terms,
            )
            room[np.isinf(room)] = 0.0
            rows = (system.lower - activity - room) * zoom, (system.upper - activity + room) * zoom
            with self._limits(((self.box[0] - x) * zoom, (self.box[1] - x) * zoom), rows):
                step = self.run(seconds)
                if step.status is Status.INFEASIBLE:
                    is_broken = linear_residuals(system, x).broken.any()
                    return (
                        Solution(step.status, None, -math.inf)
                        if is_broken and self._is_proven_empty()
                        else solution
                    )
            if step.point is None or step.status is not Status.OPTIMAL:
                break
            moved = x + step.point / zoom
            moved[np.abs(moved) <= CLEAN * np.abs(x)] = 0.0
            solution = step._replace(point=np.clip(moved, *self.box))
        return solution

    @contextmanager
    def _limits(self, box: Box, rows: Box) -> Iterator[None]:
        def give(box: Box, rows: Box) -> None:
            numbers = np.arange(len(self._factors), dtype=np.int32)
            self.highs.changeColsBounds(self.size, self._columns, *box)
            self.highs.changeRowsBounds(
                len(numbers), numbers, *(self._factors * end for end in rows)
            )
            self._is_primal_feasible = False

        give(box, rows)
        try:
            yield
        finally:
            give(self.box, (self.system.lower, self.system.upper))
