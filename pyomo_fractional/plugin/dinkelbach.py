"""The solver `dinkelbach`, in both of Pyomo's factories."""

import difflib
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from ..conflicts import explained
from ..methods.common.protocol import Options
from ..modelling.model_reader import Reading
from ..modelling.rereading import Rereader
from ..outcome import Outcome
from ..proof.ledger import Gap, Ledger
from ..proof.verdict import Verdict
from ..records import Iteration
from ..search.memory import Memory
from ..search.progress import Progress
from ..solve import optimise, optimise_reading
from ..subsolvers.choice import Choice
from ..subsolvers.protocol import Settings
from ..subsolvers.session import Session
from ..tolerances import DEFAULT_GAP
from ..version import __version__
from .base import Solver
from .config import METHOD_NAMES, DinkelbachConfig, for_one_call
from .duals import Sensitivity, sensitivity
from .legacy import LegacySolver
from .legacy_results import legacy_condition
from .log import Log
from .solution import PicklableResults, PointLoader, no_solution

_CONDITIONS = {
    Verdict.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Verdict.LOCAL: TerminationCondition.convergenceCriteriaSatisfied,
    Verdict.INFEASIBLE: TerminationCondition.provenInfeasible,
    Verdict.LOCALLY_INFEASIBLE: TerminationCondition.locallyInfeasible,
    Verdict.UNBOUNDED: TerminationCondition.unbounded,
    Verdict.UNATTAINED: TerminationCondition.unknown,
    Verdict.STALLED: TerminationCondition.unknown,
    Verdict.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Verdict.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Verdict.INTERRUPTED: TerminationCondition.interrupted,
    Verdict.FAILED: TerminationCondition.error,
}
_NOT_OF_A_RATIO = {"method": "auto", "start": "auto", "delta": 0, "abs_gap": 0, "callback": None}


class Dinkelbach(Solver):
    """Maximise or minimise N(x)/D(x), by driving a subsolver through N(x) - q*D(x)."""

    CONFIG = DinkelbachConfig()

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        self._choice: Choice | None = None
        self._rereader = Rereader()
        self._last: tuple[weakref.ref, Memory] | None = None  # a model, and its optima

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_choice": None, "_last": None, "_rereader": Rereader()}

    def available(self) -> Availability:
        missing = Choice.why_missing(self.config.solver)
        return Availability.NotFound if missing else Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def _session(self, config: Any) -> Session:
        if self._choice is None or not self._choice.stands_for(config.solver):
            self._choice = Choice(config.solver)
        settings = Settings(
            options=config.solver_options.value(),
            threads=config.threads,
            symbolic_labels=config.symbolic_solver_labels,
            keep_files=config.keepfiles,
            working_dir=config.working_dir,
        )
        return Session(self._choice, settings, config.time_limit)

    def _run(self, model: Any, config: Any) -> Results:
        log = Log(config.tee)
        results = _results(model, self._outcome(model, config, _options(config, log), log))
        results.solver_log = log.text
        return results

    def _outcome(self, model: Any, config: Any, options: Options, log: Log) -> Outcome:
        memory = self._last[1] if self._last and self._last[0]() is model else Memory()
        session = self._session(config)
        outcome = explained(optimise(model, session, options, self._rereader, memory), session)
        log.close(outcome.proof, outcome.message)
        self._last = None
        if outcome.is_solved and outcome.objective is not None and outcome.point is not None:
            memory.keep(outcome.objective, outcome.point)
            self._last = weakref.ref(model), memory
        return outcome


def resolver(model: Any, options: dict[str, Any]) -> Callable[[], Outcome]:
    """Solves a model again and again, while nothing but its Params changes. It loads nothing."""
    solver = Dinkelbach(**options)
    solver._rereader.only_params_change = True
    config = for_one_call(solver.config, {})
    unlogged = replace(_options(config, Log(())), on_start=None, on_iteration=config.callback)

    def solve() -> Outcome:
        log = Log(config.tee)
        options = _options(config, log) if log.is_followed else unlogged
        return solver._outcome(model, config, options, log)

    return solve


class ReadingSolver(Dinkelbach):
    """For the tools, which read a model once and then solve variants of that reading."""

    def progress(self, reading: Reading) -> Progress:
        """For analysis with subsolves. The caller closes its session."""
        return Progress(self._session(self.config), Ledger(reading, Gap()), Options())

    def outcome(self, reading: Reading, has_own_objective: bool = False) -> Outcome:
        """With an objective of its own, it is spared the options that speak of the ratio."""
        config = for_one_call(self.config, _NOT_OF_A_RATIO if has_own_objective else {})
        log = Log(config.tee)
        outcome = optimise_reading(reading, self._session(config), _options(config, log), Memory())
        log.close(outcome.proof, outcome.message)
        return outcome


def condition_of(outcome: Outcome) -> Any:
    """The legacy termination condition."""
    return legacy_condition(_CONDITIONS[outcome.verdict], outcome.verdict is Verdict.OPTIMAL)


def _options(config: Any, log: Log) -> Options:
    def on_iteration(iteration: Iteration) -> Any:
        log.row(iteration)
        return config.callback and config.callback(iteration)

    return Options(
        method=config.method,
        start=config.start,
        gap=Gap(DEFAULT_GAP if config.rel_gap is None else config.rel_gap, config.abs_gap or 0.0),
        delta=config.delta or 0.0,
        iteration_limit=100 if config.iteration_limit is None else config.iteration_limit,
        on_start=log.header,
        on_iteration=on_iteration,
    )


def _results(model: Any, outcome: Outcome) -> Results:
    results, reading, point = PicklableResults(), outcome.reading, outcome.point
    results.termination_condition = _CONDITIONS[outcome.verdict]
    results.incumbent_objective, results.objective_bound = outcome.objective, outcome.bound
    results.solution_loader = no_solution(model, outcome.message)
    if reading is not None and point is not None:
        solved = outcome.is_solved

        def at_optimum() -> Sensitivity | None:
            return (
                sensitivity(reading, point) if solved and not reading.program.is_discrete else None
            )

        results.solution_status = SolutionStatus.optimal if solved else SolutionStatus.feasible
        results.solution_loader = PointLoader(reading.origin, point, at_optimum)
    for name in (
        "method",
        "subsolver",
        "numerator",
        "denominator",
        "message",
        "proof",
        "subsolves",
        "conflict",
    ):
        results.extra_info[name] = getattr(outcome, name)
    results.extra_info.is_global = outcome.verdict is Verdict.OPTIMAL
    results.extra_info.history = outcome.history
    return results


class LegacyDinkelbach(LegacySolver, Dinkelbach):
    def available(self, exception_flag: bool = True) -> bool:
        if (error := Choice.why_missing(self.config.solver)) and exception_flag:
            raise error
        return error is None

    @staticmethod
    def pop_own_options(options: dict[str, Any]) -> dict[str, Any]:
        own = ["rel_gap", "abs_gap", "delta", "start", "iteration_limit"]
        if difflib.get_close_matches(str(options.get("method")), METHOD_NAMES, cutoff=0.8):
            own.append("method")  # subsolvers have one too
        return {name: options.pop(name) for name in own if name in options}


SolverFactory.register("dinkelbach", doc="Optimise a ratio N(x)/D(x) with any subsolver")(
    Dinkelbach, LegacyDinkelbach
)
