"""HiGHS on matrices: the model is passed once, and then only costs change and the basis is kept."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..algebra.functions import Terms, Vector
from ..algebra.program import LinearSystem, Program
from ..errors import OptionError
from .protocol import Reply, Settings, Status, Subproblem

_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.INFEASIBLE_OR_UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kInterrupt": Status.INTERRUPTED,
}
_CAREFUL = {"mip_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
# Near the optimal q the relaxation is tight and the start is good, so sub-MIPs and restarts cost
# several times the search itself. A model that outlasts the node limit gets them back.
_LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_max_nodes": 3000,
}
_QP_SCALES = (1.0, 1 / 97, 61.0, 1 / 5003)
_LONG_LP = 20_000  # non-zeros; a shorter LP is not worth interrupting


def has_option(name: str) -> bool:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs.getOptionType(name)[0] == highspy.HighsStatus.kOk


def reset_threads() -> None:
    """The pool of threads is shared, and HiGHS fails if it is asked for another size."""
    highspy.Highs.resetGlobalScheduler(True)


class Highs:
    name = "highs"

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._program: Program | None = None
        self._bounds: tuple[Vector, Vector] = (np.empty(0), np.empty(0))
        self._integer = np.empty(0, dtype=bool)
        self._has_hessian = False
        self._hard: Program | None = None  # on which the lean settings were not enough

    @staticmethod
    def takes(subproblem: Subproblem) -> bool:
        if subproblem.program.ordered_sets or not subproblem.has_linear_rows:
            return False
        return subproblem.degree == 1 or (
            subproblem.degree == 2 and subproblem.is_convex and not subproblem.has_integers
        )

    def release(self) -> None:
        pass

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        began = time.perf_counter()
        lean = subproblem.has_integers and self._hard is not subproblem.program
        self._set_options(subproblem, settings, _LEAN if lean else {})
        self._load(subproblem.program)
        self._set_columns(subproblem)
        self._set_rows(subproblem)
        if subproblem.degree == 2:
            return self._solve_qp(subproblem)
        self._set_objective(subproblem.objective)
        reply = self._run(subproblem)
        if not (lean and reply.status is Status.FAILED):
            return reply
        self._hard = subproblem.program
        start = subproblem.start if reply.point is None else reply.point
        left = max(0.0, subproblem.time_limit - (time.perf_counter() - began))
        return self.solve(replace(subproblem, start=start, time_limit=left), settings)

    def _solve_qp(self, subproblem: Subproblem) -> Reply:
        """Its active-set method can cycle, or call a wrong point optimal; seldom at every scale."""
        for factor in _QP_SCALES:
            objective = tuple((factor * w, function) for w, function in subproblem.objective)
            self._set_objective(objective)
            reply = self._run(subproblem)
            if reply.status is Status.OPTIMAL and not self._is_stationary(objective):
                reply = replace(reply, status=Status.FAILED, message="its point is not optimal")
            if reply.status is not Status.FAILED:
                break
            self._highs.clearSolver()
        return reply

    def _is_stationary(self, objective: Terms) -> bool:
        """Whether the multipliers of the rows and bounds that are active balance the gradient."""
        solution, lp = self._highs.getSolution(), self._highs.getLp()
        x, stored = np.array(solution.col_value), lp.a_matrix_
        by_column = stored.format_ == highspy.MatrixFormat.kColwise
        matrix = (sparse.csc_array if by_column else sparse.csr_array)(
            (stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_)
        )
        duals = np.array(solution.row_dual)
        duals = duals * _may_push(duals, matrix @ x, lp.row_lower_, lp.row_upper_)
        forces = [np.array(lp.col_cost_), -(matrix.T @ duals)]
        forces += [-w * (f.hessian(len(x)) @ x) for w, f in objective if f.quadratic]
        left = np.sum(forces, axis=0)
        unexplained = np.abs(left)[~_may_push(left, x, lp.col_lower_, lp.col_upper_)]
        return bool(unexplained.max(initial=0) <= 1e-4 * np.abs(forces).max() + 1e-6)

    def _run(self, subproblem: Subproblem) -> Reply:
        highs = self._highs
        if subproblem.has_integers and subproblem.start is not None:
            columns = np.arange(subproblem.program.size, dtype=np.int32)
            highs.setSolution(len(columns), columns, subproblem.start)
        with _interruptible(highs, subproblem) as interruptions:
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        solved = status == highspy.HighsModelStatus.kOptimal
        return Reply(
            Status.INTERRUPTED if interruptions else _STATUSES.get(status.name, Status.FAILED),
            np.array(highs.getSolution().col_value) if found or solved else None,
            -info.mip_dual_bound if subproblem.has_integers else math.inf,
            message=highs.modelStatusToString(status),
        )

    def _set_options(self, subproblem: Subproblem, settings: Settings, extra: dict) -> None:
        highs = self._highs
        highs.resetOptions()
        size = subproblem.program.size + len(subproblem.program.rows)
        options = {
            "output_flag": False,
            "time_limit": subproblem.time_limit
            + (0 if subproblem.has_integers else highs.getRunTime()),
            "mip_rel_gap": subproblem.rel_gap,
            "mip_abs_gap": subproblem.abs_gap,
            "qp_iteration_limit": 1000 + 50 * size,  # its active-set method can cycle
            "qp_regularization_value": 1e-10,
            **extra,
            **(_CAREFUL if subproblem.careful else {}),
            **({"threads": settings.threads} if settings.threads else {}),
            **settings.options,
        }
        if "threads" in options:
            reset_threads()
        for name, value in options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise OptionError(
                    f"HiGHS rejects the option {name}={value!r}. Check solver_options."
                )

    def _load(self, program: Program) -> None:
        old, self._program = self._program, program
        if old is program or (old is not None and _same(old.linear, program.linear)):
            return
        highs, system = self._highs, program.linear
        same_shape = (highs.getNumRow(), highs.getNumCol()) == system.matrix.shape
        basis = highs.getBasis() if same_shape else None
        highs.clearModel()
        self._bounds, self._has_hessian = (program.lower, program.upper), False
        self._integer = np.zeros(program.size, dtype=bool)
        highs.addVars(program.size, program.lower, program.upper)
        self._add_rows(system.matrix, system.lower, system.upper)
        if basis is not None and basis.valid:
            highs.setBasis(basis)

    def _add_rows(self, matrix: sparse.csr_array, lower: Vector, upper: Vector) -> None:
        if (np.abs(matrix.data) < 1e-7).any():  # HiGHS would drop a row of tiny numbers whole
            largest = abs(matrix).max(axis=1).toarray().ravel()
            factors = 1 / np.where(largest > 0, largest.clip(max=1), 1)
            matrix, lower, upper = sparse.diags(factors) @ matrix, factors * lower, factors * upper
        status = self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            self._program = None
            raise ValueError("a coefficient or a bound of a row is beyond the range of HiGHS")

    def _set_columns(self, subproblem: Subproblem) -> None:
        lower, upper = subproblem.column_bounds
        changed = np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))
        if len(changed):
            self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        integer = subproblem.program.integer & (not subproblem.relaxed)
        if len(changed := np.flatnonzero(integer != self._integer)):
            kinds = integer[changed].astype(np.uint8)
            self._highs.changeColsIntegrality(len(changed), changed, kinds)
        self._bounds, self._integer = (lower, upper), integer

    def _set_rows(self, subproblem: Subproblem) -> None:
        highs, size = self._highs, subproblem.program.size
        stale = np.arange(len(subproblem.program.linear.lower), highs.getNumRow())
        basis = highs.getBasis() if 0 < len(stale) == len(subproblem.rows) else None
        if len(stale):
            highs.deleteRows(len(stale), stale)
        if subproblem.rows:
            parts = [_affine(terms, size) for terms in subproblem.rows]
            matrix = sparse.vstack([sparse.csr_array(row[None]) for row, _ in parts], format="csr")
            constants = np.array([constant for _, constant in parts])
            self._add_rows(matrix, -constants, np.full(len(parts), math.inf))
        if basis is not None and basis.valid:
            highs.setBasis(basis)

    def _set_objective(self, objective: Terms) -> None:
        highs, size = self._highs, self._highs.getNumCol()
        gains, constant = _affine(objective, size)
        highs.changeColsCost(size, np.arange(size), -gains)
        highs.changeObjectiveOffset(-constant)
        parts = [-w * function.hessian(size) for w, function in objective if function.quadratic]
        if parts or self._has_hessian:
            lower = sparse.tril(sum(parts, sparse.csr_array((size, size))), format="csc")
            form = highspy.HessianFormat.kTriangular
            highs.passHessian(size, lower.nnz, form, lower.indptr, lower.indices, lower.data)
        self._has_hessian = bool(parts)


def _affine(terms: Terms, size: int) -> tuple[Vector, float]:
    vector = np.zeros(size)
    for weight, function in terms:
        columns, coefficients = function.linear_arrays
        vector[columns] += weight * coefficients
    return vector, sum(weight * function.constant for weight, function in terms)


def _may_push(force: Vector, level: Vector, lower: Any, upper: Any) -> Any:
    """Whether each multiplier belongs to a limit that is reached."""
    return np.where(force > 0, level - lower, upper - level) <= 1e-6 * (1 + np.abs(level))


def _same(first: LinearSystem, second: LinearSystem) -> bool:
    def arrays(system: LinearSystem) -> tuple[Any, ...]:
        matrix = system.matrix
        return matrix.shape, matrix.data, matrix.indices, matrix.indptr, system.lower, system.upper

    return first is second or all(map(np.array_equal, arrays(first), arrays(second)))


@contextmanager
def _interruptible(highs: Any, subproblem: Subproblem) -> Iterator[list[int]]:
    """Let Ctrl-C stop HiGHS and keep its incumbent. Python sees signals only in callbacks."""
    interruptions: list[int] = []
    hook = highs.cbMipInterrupt if subproblem.has_integers else highs.cbSimplexInterrupt
    if not (
        (subproblem.has_integers or highs.getNumNz() > _LONG_LP)
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ):
        yield interruptions
        return
    hook.subscribe(lambda event: event.interrupt(bool(interruptions)))
    signal.signal(signal.SIGINT, lambda number, _: interruptions.append(number))
    try:
        yield interruptions
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        hook.clear()
