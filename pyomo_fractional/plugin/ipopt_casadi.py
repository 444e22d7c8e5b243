"""The solver `ipopt_casadi`: the Ipopt in CasADi's wheel, for any Pyomo model."""

import math
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from ..algebra.program import Program
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading, active_components, read_model
from ..modelling.rereading import Rereader
from ..subsolvers.ipopt.embedded import Details, EmbeddedIpopt
from ..subsolvers.ipopt.scaling_suffix import ScalingNotice
from ..subsolvers.ipopt.translation import casadi_available, current
from ..subsolvers.protocol import Reply, Settings, Status, Subproblem
from ..tolerances import ROW
from .base import Solver
from .duals import Sensitivity
from .legacy import LegacySolver
from .solution import PicklableResults, PointLoader, no_solution

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.INFEASIBLE_OR_UNBOUNDED: TerminationCondition.infeasibleOrUnbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.OWN_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.FAILED: TerminationCondition.error,
}


class IpoptCasadi(Solver):
    """Ipopt in process; Bonmin when there are integers.

    A model is translated once. New values of Params, of fixed variables and of bounds need no new
    translation; any other change is noticed, and gets one.
    """

    CONFIG = SolverConfig()

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        self._ipopt = EmbeddedIpopt()
        self._rereader = Rereader(live=True)
        self._scaling_notice = ScalingNotice()

    def available(self) -> Availability:
        return Availability.FullLicense if casadi_available else Availability.NotFound

    def version(self) -> tuple[int, ...] | None:
        """That of CasADi."""
        try:
            return tuple(int(part) for part in version("casadi").split(".")[:3] if part.isdigit())
        except PackageNotFoundError:
            return None

    def _run(self, model: Any, config: Any) -> Results:
        if not casadi_available:
            raise ApplicationError("ipopt_casadi needs CasADi: pip install casadi")
        reading = self._rereader.read(model, active_components(model))
        self._scaling_notice.give(model)
        program, start = reading.program, reading.current_point()
        subproblem = Subproblem(
            program,
            ((1.0, reading.objective),),
            start=np.where(np.isnan(start), program.generic_point, start),
            time_limit=math.inf if config.time_limit is None else config.time_limit,
        )
        if not self._ipopt.takes(subproblem):
            raise subproblem.external_refusal() or UnsupportedModelError(
                f"ipopt_casadi cannot take this model, which is {subproblem.describe()}. "
                "Use a solver that takes special ordered sets."
            )
        self._ipopt.release()
        self._ipopt.streams, self._ipopt.details, self._ipopt.log = config.tee, None, ""
        reply = Reply(Status.INFEASIBLE, message="Some bound or constant row cannot hold")
        try:
            if _constants_agree(program):
                reply = self._ipopt.solve(subproblem, Settings(config.solver_options.value()))
        finally:
            if reply.status is not Status.OPTIMAL:  # if a Param has become NaN, reading names it
                read_model(model, reading.origin.components)
        return self._results(reading, reply, subproblem.has_integers)

    def _results(self, reading: Reading, reply: Reply, has_integers: bool) -> Results:
        results, details = PicklableResults(), self._ipopt.details
        results.termination_condition = _condition(reply.status, details)
        results.extra_info.message = f"{'Bonmin' if has_integers else 'Ipopt'}: {reply.message}."
        results.solver_log = self._ipopt.log
        results.solution_loader = no_solution(reading.origin.model, reply.message)
        if details is None or reply.point is None or not _is_usable(reply, details, has_integers):
            return results
        solved = reply.status is Status.OPTIMAL
        results.solution_status = SolutionStatus.optimal if solved else SolutionStatus.feasible
        if reading.component is not None:
            results.incumbent_objective = reading.sense * details.objective
        point = np.where(reading.program.integer & has_integers, reply.point.round(), reply.point)
        slopes = _slopes(details, reading.sense) if solved and not has_integers else None
        results.solution_loader = PointLoader(reading.origin, point, lambda: slopes)
        return results


def _constants_agree(program: Program) -> bool:
    """Whether the bounds, and the rows without variables, can hold."""
    return bool((program.lower <= program.upper).all()) and all(
        current(low) - ROW <= current(body.constant) <= current(high) + ROW
        for low, body, high, *_ in program.rows
        if body.is_constant
    )


def _condition(status: Status, details: Details | None) -> TerminationCondition:
    if details is None:  # Ipopt was not needed to see it
        return TerminationCondition.provenInfeasible
    if status is Status.UNBOUNDED and not details.is_feasible:
        return TerminationCondition.infeasibleOrUnbounded
    return _CONDITIONS[status]


def _is_usable(reply: Reply, details: Details, has_integers: bool) -> bool:
    """Short of an optimum, only a feasible iterate of Ipopt's is."""
    is_iterate = not has_integers and reply.status is not Status.UNBOUNDED
    return reply.status is Status.OPTIMAL or (is_iterate and details.is_feasible)


def _slopes(details: Details, sense: int) -> Sensitivity:
    duals = zip(details.rows, (sense * details.row_multipliers).tolist(), strict=True)
    return Sensitivity(
        {row.source: dual for row, dual in duals}, sense * details.column_multipliers
    )


class LegacyIpoptCasadi(LegacySolver, IpoptCasadi):
    pass


SolverFactory.register("ipopt_casadi", doc="The Ipopt and Bonmin in CasADi's wheel, in process")(
    IpoptCasadi, LegacyIpoptCasadi
)
