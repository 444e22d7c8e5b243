"""Subsolvers of Pyomo's legacy `SolverFactory`: shells, direct and persistent ones, wrappers."""

import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.errors import ApplicationError
from pyomo.opt import SolverStatus
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ...algebra.functions import Vector
from ..limits import within
from ..protocol import Reply, Settings, Status, Subproblem
from .base import PyomoSolver, negated_bound
from .executables import check_keywords, own_words, run_beside
from .host import Host
from .new import read_results

STATUSES = {
    "optimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "locallyOptimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasibleOrUnbounded": Status.INFEASIBLE_OR_UNBOUNDED,
    "maxTimeLimit": Status.TIME_LIMIT,
    "maxIterations": Status.OWN_LIMIT,
    "maxEvaluations": Status.OWN_LIMIT,
    "userInterrupt": Status.INTERRUPTED,
    "resourceInterrupt": Status.INTERRUPTED,
}
_ERROR_LIKELY = range(100, 200)  # the codes of an AMPL solver that doubts its own optimum
_MAY_HAVE_A_POINT = (Status.OPTIMAL, Status.TIME_LIMIT, Status.OWN_LIMIT, Status.FAILED)
# Pyomo ends a process at its limit, and the point is lost. On a busy machine, one that counts the
# processor's time would always be too late.
_GRACE = 3


class LegacyInterface(PyomoSolver):
    def _update(self, host: Host, subproblem: Subproblem, previous: Subproblem | None) -> None:
        """A legacy persistent solver notices no change by itself."""
        if not isinstance(self.solver, PersistentSolver):
            super()._update(host, subproblem, previous)
        elif (
            previous is not None
            and previous.relaxed == subproblem.relaxed
            and previous.program is subproblem.program
            and not (previous.rows or subproblem.rows)
        ):
            self.solver.set_objective(host.model.objective)
        else:
            self.solver.set_instance(host.model)

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        with self._configured(subproblem, settings), self._beside_options(subproblem):
            arguments = self._arguments(subproblem, settings)
            self._forget_log()
            try:
                results = self.solver.solve(host.model, load_solutions=False, **arguments)
            except ApplicationError as error:
                if not self._log:
                    raise
                check_keywords(self.name, self._log, settings.options)
                return Reply(Status.FAILED, message=f"{error}: {own_words(None, self._log)}")
        if hasattr(results, "termination_condition"):  # the user's wrapper of a new solver
            self._learn_name(results.solver_name)
            return read_results(results, host)
        self._learn_name(results.solver.name)
        return self._read(results, host)

    @property
    def _log(self) -> str | None:
        """A shell's output. Pyomo has no public way to it but a file."""
        is_shell = isinstance(self.solver, SystemCallSolver)
        return getattr(self.solver, "_log", None) if is_shell else None

    def _forget_log(self) -> None:
        if self._log:
            self.solver._log = None

    def _read(self, results: Any, host: Host) -> Reply:
        condition = str(results.solver.termination_condition)
        is_doubted = _is_ampl(results) and results.solver.id in _ERROR_LIKELY
        status = Status.FAILED if is_doubted else STATUSES.get(condition, Status.FAILED)
        if condition == "other" and self.dialect.vague_when_unsolvable:
            status = Status.INFEASIBLE_OR_UNBOUNDED
        words = self._words(results, has_failed=status is Status.FAILED) or condition
        status = self.dialect.endings.get(words, status)
        point = self._point(results, host, status)
        bound = negated_bound(self.dialect.dual_bound(self.solver, results))
        return Reply(status, point, bound, message=words, is_doubted=is_doubted)

    def _words(self, results: Any, has_failed: bool) -> str:
        """How the solver itself says that it has ended, where that tells more than Pyomo does."""
        if _is_ampl(results) or (has_failed and self._log and not len(results.solution)):
            return own_words(results.solver.message, self._log)
        if not has_failed:
            return ""
        told = own_words(getattr(results.solver, "termination_message", None), None)
        return self.dialect.last_status(self.solver) or told

    def _point(self, results: Any, host: Host, status: Status) -> Vector | None:
        if len(results.solution) and status in _MAY_HAVE_A_POINT:
            self._load(results, host)
            return host.point()
        if status in (Status.TIME_LIMIT, Status.OWN_LIMIT) and self.dialect.incumbent:
            return host.point_from(ComponentMap(self.dialect.incumbent(self.solver)))
        return None

    def _load(self, results: Any, host: Host) -> None:
        results.solver.status = SolverStatus.ok  # else Pyomo will not load it; we check it
        host.model.solutions.load_from(results)

    @property
    def _own_options(self) -> dict[str, Any]:
        return dict(getattr(self.solver, "options", None) or {})

    def _arguments(self, subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        is_shell = isinstance(self.solver, SystemCallSolver)
        if subproblem.time_limit < math.inf:
            arguments["timelimit"] = self._time_limit(subproblem.time_limit, is_shell)
        if settings.keep_files and is_shell:
            arguments["keepfiles"] = True
        if settings.symbolic_labels and not isinstance(self.solver, PersistentSolver):
            arguments["symbolic_solver_labels"] = True
        own = self._own_options
        ours = self._tuning(subproblem) | self._native_options(subproblem, settings)
        options = {**ours, **within(own, subproblem.time_limit), **settings.options}
        if options != own:
            arguments["options"] = options
        return arguments

    def _time_limit(self, seconds: float, is_shell: bool) -> float:
        if is_shell and self.dialect.counts_processor_time:
            seconds *= _GRACE
        return seconds if hasattr(self.solver, "config") else math.ceil(seconds)  # for GLPK

    def _native_options(self, subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
        if hasattr(self.solver, "config"):  # a wrapper, which translates limits by itself
            return {}
        dialect, searches = self.dialect, subproblem.has_integers or not subproblem.is_convex
        wishes = [
            (
                dialect.time_limit,
                subproblem.time_limit if subproblem.time_limit < math.inf else None,
            ),
            (dialect.rel_gap, subproblem.rel_gap if searches else None),
            (dialect.abs_gap, subproblem.abs_gap if searches else None),
            (dialect.threads, settings.threads),
        ]
        return {name: wish for name, wish in wishes if name and wish is not None}

    def _beside_options(self, subproblem: Subproblem) -> AbstractContextManager[None]:
        name = self.dialect.punctual_options
        is_wanted = subproblem.time_limit < math.inf and isinstance(self.solver, SystemCallSolver)
        return run_beside(self.solver, name) if name and is_wanted else nullcontext()

    @contextmanager
    def _configured(self, subproblem: Subproblem, settings: Settings) -> Iterator[None]:
        """Wrappers take gaps through `config`, and keep there whatever a call gave them."""
        config = getattr(self.solver, "config", {})
        wishes = {"rel_gap": subproblem.rel_gap, "abs_gap": subproblem.abs_gap}
        wishes |= {"threads": settings.threads} if settings.threads else {}
        plain = (str, int, float, type(None))
        before = {name: value for name, value in config.items() if isinstance(value, plain)}
        options = dict(config["solver_options"]) if "solver_options" in config else None
        try:
            for name in wishes.keys() & before.keys():
                config[name] = wishes[name]
            yield
        finally:
            for name, original in before.items():
                self.solver.config[name] = original
            if options is not None:
                replace_entries(self.solver.config["solver_options"], options)


def _is_ampl(results: Any) -> bool:
    return isinstance(getattr(results.solver, "id", None), int)


def replace_entries(config: Any, entries: Mapping[str, Any]) -> None:
    """A ConfigDict's own `set_value` may keep the entries that it is not given."""
    for name in set(config) - set(entries):
        del config[name]
    for name, value in entries.items():
        config[name] = value
