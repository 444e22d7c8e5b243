"""Subsolvers of `pyomo.contrib.solver`."""

import math
from dataclasses import replace
from typing import Any

from ...compatibility import loaded_values
from ..limits import allowed, within
from ..protocol import Reply, Settings, Status, Subproblem
from .base import PyomoSolver, negated_bound
from .executables import check_keywords, own_words
from .host import Host

_STATUSES = {
    "convergenceCriteriaSatisfied": Status.OPTIMAL,
    "provenInfeasible": Status.INFEASIBLE,
    "locallyInfeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasibleOrUnbounded": Status.INFEASIBLE_OR_UNBOUNDED,
    "maxTimeLimit": Status.TIME_LIMIT,
    "iterationLimit": Status.OWN_LIMIT,
    "objectiveLimit": Status.OWN_LIMIT,
    "interrupted": Status.INTERRUPTED,
}
_NO_LIMIT = 1e8  # seconds; some solvers keep their last limit unless they are given another


class NewInterface(PyomoSolver):
    _was_limited = False

    @property
    def _own_options(self) -> dict[str, Any]:
        return dict(getattr(self.solver, "config", {}).get("solver_options", {}))

    def _arguments(self, subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
        config = getattr(self.solver, "config", {})
        seconds = min(subproblem.time_limit, getattr(config, "time_limit", None) or math.inf)
        self._was_limited |= seconds < math.inf
        seconds = allowed(settings.options, seconds)  # some interfaces let ours replace the user's
        wishes = {
            "time_limit": min(seconds, _NO_LIMIT) if self._was_limited else None,
            "rel_gap": subproblem.rel_gap,
            "abs_gap": subproblem.abs_gap,
            "threads": settings.threads,
            "symbolic_solver_labels": settings.symbolic_labels or None,
            "working_dir": settings.working_dir,
            "warmstart_discrete_vars": self._gains_by_a_start(subproblem) or None,
        }
        arguments = {k: wish for k, wish in wishes.items() if wish is not None and k in config}
        own = within(self._own_options, seconds)
        options = {**self._tuning(subproblem), **own, **settings.options}
        return {**arguments, "solver_options": options} if options else arguments

    def _gains_by_a_start(self, subproblem: Subproblem) -> bool:
        is_feasible = subproblem.known > -math.inf
        prunes_by_it = self._is_ours and is_feasible and self.dialect.always_branches
        return subproblem.start is not None and (subproblem.has_integers or prunes_by_it)

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        results = self.solver.solve(
            host.model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            **self._arguments(subproblem, settings),
        )
        self._learn_name(results.solver_name)
        reply = read_results(results, host)
        if reply.status is not Status.FAILED:
            return reply
        check_keywords(self.name, results.solver_log, settings.options)
        return replace(reply, message=self.dialect.last_status(self.solver) or reply.message)


def read_results(results: Any, host: Host) -> Reply:
    condition, found = results.termination_condition.name, results.solution_status.name
    status, point = _STATUSES.get(condition, Status.FAILED), None
    message = getattr(results.extra_info, "solver_message", None)  # of an AMPL executable
    # There, "unknown" stands for a last iterate that may or may not be feasible.
    if found in ("optimal", "feasible") or (found == "unknown" and message):
        values = loaded_values(results.solution_loader)  # at once: it dies at the next solve
        point = host.point_from(values)
    return Reply(
        status,
        point,
        negated_bound(results.objective_bound),
        message=(message and own_words(message, results.solver_log)) or condition,
        is_doubted=status is Status.FAILED and "error likely" in str(message).lower(),
    )
