"""One solve: read the model, run a method on each of its problems, and combine the findings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading
from ..modelling.rereading import Rereader
from ..reductions.formulation import Formulation, formulate
from ..reductions.problem import Problem
from ..subsolvers.protocol import Status, Subproblem
from ..subsolvers.session import Halt, Session
from ..transforms.base import read_original
from . import charnes_cooper, dinkelbach, direct, ritter
from .messages import sentence
from .outcome import Finding, Options, Outcome, Verdict
from .progress import IterationLimit, Progress
from .search import Search


@dataclass(frozen=True)
class Method:
    run: Callable[[Search], Finding]
    why_not: Callable[[Problem], str | None] = lambda problem: None
    typical_subproblem: Callable[[Search], Subproblem] = dinkelbach.typical_subproblem


METHODS = {
    "dinkelbach": Method(dinkelbach.run),
    "charnes_cooper": Method(
        charnes_cooper.run, charnes_cooper.why_not, charnes_cooper.typical_subproblem
    ),
    "ritter": Method(ritter.run, ritter.why_not),
    "direct": Method(direct.run, typical_subproblem=direct.typical_subproblem),
}
_HALTS = {
    Status.TIME_LIMIT: Verdict.TIME_LIMIT,
    Status.INTERRUPTED: Verdict.INTERRUPTED,
    Status.FAILED: Verdict.FAILED,
}
_EMPTY = (Verdict.INFEASIBLE, Verdict.LOCALLY_INFEASIBLE)


def optimise(
    model: Any, session: Session, options: Options, rereader: Rereader, last_ratio: float | None
) -> Outcome:
    """The model is left as it was. `rereader` and `last_ratio` come from an earlier solve."""
    solve = _Solve(session, options, last_ratio)
    try:
        finding = solve.run(read_original(model, rereader))
    except Halt as halt:
        finding = Finding(_HALTS[halt.status], str(halt))
    except UnsupportedModelError as error:
        if solve.obstacle:
            raise UnsupportedModelError(
                f"{error} The model was taken as written, because {solve.obstacle}."
            ) from error
        raise
    except IterationLimit:
        finding = Finding(Verdict.ITERATION_LIMIT)
    except KeyboardInterrupt:
        finding = Finding(Verdict.INTERRUPTED, "Ctrl-C")
    finally:
        session.close()
    return solve.outcome(finding)


class _Solve:
    def __init__(self, session: Session, options: Options, last_ratio: float | None) -> None:
        self.session, self.options, self.last_ratio = session, options, last_ratio
        self.progress = Progress(session, options)
        self.reading: Reading | None = None
        self.method = self.obstacle = ""

    def run(self, reading: Reading) -> Finding:
        self.reading = reading
        if cause := _plain_contradiction(reading):
            return Finding(Verdict.INFEASIBLE, cause)
        current = reading.current_point()
        # The bounds of a variable that stands for a ratio seldom bind, and as rows they can spoil
        # convexity. So they are left out at first, and put in if the answer breaks them.
        for bounded in (False, True):
            sums = self.options.method == "direct"
            formulation = formulate(reading, self.session, bounded=bounded, sums=sums)
            relaxed = bool(formulation.elimination.bounds) and not bounded
            self.progress.begin(formulation, strict=relaxed)
            finding, reached = self._solve(formulation, current)
            doubtful = finding.verdict in (Verdict.UNBOUNDED, Verdict.UNATTAINED, Verdict.STALLED)
            if not (relaxed and (doubtful or not reached)):
                break
        if not reached and finding.verdict in (Verdict.OPTIMAL, Verdict.LOCAL):
            raise self.session.failure(f"its best point violates {self.progress.rejection}")
        return finding

    def _solve(self, formulation: Formulation, current: Vector) -> tuple[Finding, bool]:
        """The finding, and whether the user's model accepts a point as good as the best found."""
        self.obstacle = formulation.obstacle
        current = current.copy()
        current[[column for column, _ in formulation.elimination.values]] = 0.0
        results = []
        for problem in formulation.problems:
            search = Search(problem, self.progress, current)
            if self.last_ratio is not None and len(formulation.problems) == 1:
                search.last_q = formulation.reading.sense * self.last_ratio
            finding = self._run_method(search)
            if finding.verdict is Verdict.UNBOUNDED:
                return finding, True
            results.append((finding, search))
        finding, leader = _combine(results)
        best = self.progress.best.ratio if self.progress.best else -math.inf
        return finding, leader.best is None or best >= leader.ratio - leader.tolerance()

    def _run_method(self, search: Search) -> Finding:
        problem, options, name = search.problem, self.options, self.options.method
        if name == "auto":
            at_once = options.start == "auto" and charnes_cooper.is_best_choice(problem)
            name = "charnes_cooper" if at_once else "dinkelbach"
        if cause := METHODS[name].why_not(problem):
            raise _does_not_apply(name, cause)
        method = METHODS[name if problem.has_ratio else "dinkelbach"]
        if not self.method and options.on_start:
            subsolver = self.session.expected_subsolver(method.typical_subproblem(search))
            options.on_start(problem.describe(), name, subsolver or "none")
        self.method = name
        try:
            return method.run(search)
        except charnes_cooper.NotPositive:
            if options.method != "auto":
                raise _does_not_apply(name, "no feasible point has a positive ratio") from None
        self.method = "dinkelbach"
        try:
            return dinkelbach.run(search)
        except UnsupportedModelError as error:
            raise UnsupportedModelError(
                f"No feasible point has a positive ratio, so the model is not convex. {error}"
            ) from error

    def outcome(self, finding: Finding) -> Outcome:
        progress, session = self.progress, self.session
        sense = self.reading.sense if self.reading else 1
        best = None if finding.verdict in (Verdict.UNBOUNDED, *_EMPTY) else progress.best
        bound = None if finding.verdict in _EMPTY else sense * progress.bound + 0.0
        if finding.verdict is Verdict.UNBOUNDED:
            bound = sense * math.inf
        objective = numerator = denominator = None
        if best is not None:
            objective = sense * best.ratio + 0.0
            if self.reading and len(progress.bounds) > 1:  # another branch may be the greatest
                written = Evaluation(best.point).value(self.reading.objective)
                objective = sense * max(best.ratio, written) + 0.0
            if not best.problem.summed:
                point = best.problem.program.columns_at(best.point)
                worst = best.problem.ratios[int(np.argmin(best.problem.values(point)))]
                at, sign = Evaluation(point), -1 if worst.flipped else 1
                numerator = sign * sense * at.value(worst.numerator) + 0.0
                denominator = sign * at.value(worst.denominator)
        notes = [session.choice.note(session.subsolver)]
        if session.settings.options and finding.verdict in (Verdict.STALLED, Verdict.FAILED):
            notes.append(f"check the solver_options {list(session.settings.options)}")
        if self.obstacle:
            notes.append(f"the model was solved as written, because {self.obstacle}")
        signs_proven = all(problem.signs_proven for problem in progress.bounds)
        return Outcome(
            verdict=finding.verdict,
            message=sentence(finding, objective, bound, signs_proven, [n for n in notes if n]),
            reading=self.reading,
            point=best.point if best else None,
            objective=objective,
            bound=bound,
            numerator=numerator,
            denominator=denominator,
            method=self.method or self.options.method,
            subsolver=session.subsolver,
            subsolves=session.subsolves,
            history=tuple(progress.history),
        )


def _combine(results: list[tuple[Finding, Search]]) -> tuple[Finding, Search]:
    """The finding for the best of several problems, and the search that has the best point."""
    finding, leader = max(results, key=lambda result: result[1].ratio)
    verdicts = {finding.verdict for finding, _ in results}
    open_ones = [result for result in results if not leader.is_closed(result[1].bound)]
    if leader.best is None:
        local = Verdict.LOCALLY_INFEASIBLE in verdicts
        return Finding(Verdict.LOCALLY_INFEASIBLE) if local else finding, leader
    if len(results) == 1:
        return finding, leader
    if not open_ones:
        return Finding(Verdict.OPTIMAL), leader
    for verdict in (Verdict.STALLED, Verdict.LOCAL, Verdict.LOCALLY_INFEASIBLE):
        if verdict in {finding.verdict for finding, _ in open_ones}:
            return Finding(verdict if verdict is Verdict.STALLED else Verdict.LOCAL), leader
    return max(open_ones, key=lambda result: result[1].bound)[0], leader


def _plain_contradiction(reading: Reading) -> str:
    """Crossed bounds and false rows without variables, on which solvers differ."""
    program = reading.program
    if len(crossed := np.flatnonzero(program.lower > program.upper)):
        return f"no value lies within the bounds of '{reading.origin.variables[crossed[0]].name}'"
    system = program.linear
    empty = np.diff(system.matrix.indptr) == 0
    false = (empty & ((system.lower > 1e-7) | (system.upper < -1e-7))) | (
        system.lower > system.upper
    )
    if false.any():
        return f"{system.rows[int(false.argmax())].name} cannot hold"
    return ""


def _does_not_apply(method: str, cause: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f'method="{method}" does not apply: {cause}. Use method="dinkelbach".'
    )
