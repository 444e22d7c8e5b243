"""Pyomo's solvers that drive other solvers: MindtPy, multistart and GDPopt.

They take their options as keywords, load their own solution, and change or clone the model.
Their bounds assume convexity, and are not read.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.common.errors import ApplicationError

from ...tolerances import FINEST_GAP
from ..protocol import Reply, Settings, Status, Subproblem
from .base import CannotTake, PyomoSolver
from .dialects import dialect_named
from .host import Host
from .legacy import STATUSES

# MindtPy says "feasible" when it has run its course on a model that may not be convex.
_STATUSES = {**STATUSES, "feasible": Status.OPTIMAL}


class _MetaSolver(PyomoSolver):
    def takes(self, subproblem: Subproblem) -> bool:
        return not subproblem.program.ordered_sets and super().takes(subproblem)

    def _keywords(self, subproblem: Subproblem, options: Mapping[str, Any]) -> dict[str, Any]:
        raise NotImplementedError

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        keywords = self._keywords(subproblem, settings.options)
        if unknown := [name for name in keywords if name not in self.solver.CONFIG]:
            raise ValueError(f"it has no option '{unknown[0]}'")
        if (results := self.solver.solve(host.model, **keywords)) is None:
            message = "without integers, this version of MindtPy does not say how it has ended"
            return Reply(Status.FAILED, host.point(), message=message, is_doubted=True)
        condition = str(results.solver.termination_condition)
        status = _STATUSES.get(condition, Status.FAILED)
        return Reply(status, host.point(), message=condition)


class MindtPy(_MetaSolver):
    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        self.release()  # it leaves components on the model
        return super().solve(subproblem, settings)

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        # With the integers fixed, its NLP solver must still find a variable.
        host.model.objective.expr += host.model.spare
        return super()._call(host, subproblem, settings)

    def _keywords(self, subproblem: Subproblem, options: Mapping[str, Any]) -> dict[str, Any]:
        ours = {"absolute_bound_tolerance": subproblem.abs_gap}
        ours["relative_bound_tolerance"] = max(subproblem.rel_gap, FINEST_GAP)  # it takes no 0
        if subproblem.time_limit < math.inf:
            ours["time_limit"] = math.ceil(subproblem.time_limit)  # older ones want it whole
        return {**ours, **options}


class Multistart(_MetaSolver):
    """It has no clock. So it gets no more starts than fit, and each gets a share of the time."""

    _seconds_a_start = 0.0

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        if subproblem.time_limit < math.inf and not self._seconds_a_start:
            began, once = time.perf_counter(), {**settings.options, "iterations": 0}
            super()._call(host, subproblem, replace(settings, options=once))
            self._seconds_a_start = time.perf_counter() - began
        return super()._call(host, subproblem, settings)

    def _keywords(self, subproblem: Subproblem, options: Mapping[str, Any]) -> dict[str, Any]:
        keywords = {"suppress_unbounded_warning": True, **options}
        inner = options.get("solver", self.solver.CONFIG.solver)
        dialect = dialect_named(inner)
        if subproblem.has_integers and not dialect.takes_integers:
            raise CannotTake(f"it would start {inner}, which takes no integers")
        arguments = dict(options.get("solver_args", {}))
        ours = dict(dialect.usual)
        if subproblem.time_limit < math.inf:
            starts = options.get("iterations", self.solver.CONFIG.iterations)
            name = "HCS_max_iterations" if starts == -1 else "iterations"
            keywords[name] = options.get(name, self.solver.CONFIG[name])
            if self._seconds_a_start:
                fitting = int(subproblem.time_limit / (2 * self._seconds_a_start))
                keywords[name] = min(keywords[name], max(fitting, 1))
            share = subproblem.time_limit / (1 + keywords[name])
            if dialect.time_limit:
                ours[dialect.time_limit] = share
            else:
                arguments.setdefault("timelimit", share)
        arguments["options"] = {**ours, **arguments.get("options", {})}
        return {**keywords, "solver_args": arguments}


def meta_solver(solver: Any, name: str, is_ours: bool) -> PyomoSolver | None:
    """None for any other solver."""
    packages = {".".join(base.__module__.split(".")[:3]) for base in type(solver).__mro__}
    if "pyomo.contrib.gdpopt" in packages:
        raise ApplicationError(
            f"The subsolver '{name}' cannot be used: GDPopt works on disjunctions, and a "
            "subproblem has none. Apply a transformation such as 'gdp.bigm' to the model, and "
            "then leave solver= out, or use solver='mindtpy'."
        )
    if "pyomo.contrib.mindtpy" in packages:
        return MindtPy(solver, name, is_ours)
    return Multistart(solver, name, is_ours) if "pyomo.contrib.multistart" in packages else None
