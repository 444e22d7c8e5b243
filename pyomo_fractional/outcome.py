"""What comes of a solve, on the scale and in the sense of the user's objective."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .algebra.evaluation import Evaluation
from .algebra.functions import Vector
from .methods.common.protocol import Options
from .modelling.model_reader import Reading
from .proof.denominators import left_out
from .proof.evidence import Point, Reason
from .proof.ledger import Ledger
from .proof.messages import message, proof
from .proof.verdict import Verdict, verdict
from .records import Iteration
from .reductions.form import reduced
from .reductions.formulation import Formulation
from .reductions.problem import Problem
from .search.progress import Progress

_EMPTY = (Verdict.INFEASIBLE, Verdict.LOCALLY_INFEASIBLE)
_TREES = {
    Reason.ENVELOPES: "the tree's linear programs were solved by HiGHS",
    Reason.CONES: "the tree's quadratic programs were solved with SciPy",
}
_MAY_BE_DUE_TO_OPTIONS = (Verdict.STALLED, Verdict.FAILED, Verdict.ITERATION_LIMIT)


@dataclass(frozen=True, eq=False)
class Outcome:
    verdict: Verdict
    message: str
    proof: str
    method: str
    reading: Reading | None = None  # None if the solve was stopped before the model had been read
    point: Vector | None = None
    objective: float | None = None
    bound: float | None = None
    numerator: float | None = None
    denominator: float | None = None
    subsolver: str = ""
    subsolves: int = 0
    history: tuple[Iteration, ...] = ()
    conflict: tuple[str, ...] = ()

    @property
    def is_solved(self) -> bool:
        return self.verdict in (Verdict.OPTIMAL, Verdict.LOCAL)


def unread(options: Options) -> Outcome:
    words = "The solve was stopped by Ctrl-C: no feasible point was found."
    return Outcome(
        Verdict.INTERRUPTED,
        words,
        "There is no bound, because the model was not read.",
        options.method,
    )


def concluded(progress: Progress, formulation: Formulation | None) -> Outcome:
    ledger, session = progress.ledger, progress.session
    found, sense = verdict(ledger), ledger.reading.sense
    best = _point_to_load(ledger, found)
    numerator, denominator = _parts(formulation, best.x) if formulation and best else (None, None)
    sentences = message(ledger, found), *_notes(progress, formulation, found)
    return Outcome(
        verdict=found,
        message="; ".join(filter(None, sentences)) + ".",
        proof=proof(ledger, found),
        method=progress.method,
        reading=ledger.reading,
        point=best.x if best else None,
        objective=sense * best.value + 0.0 if best else None,
        bound=None if found in _EMPTY else sense * max(ledger.bound.value, ledger.level) + 0.0,
        numerator=numerator,
        denominator=denominator,
        subsolver=session.subsolver,
        subsolves=session.subsolves,
        history=progress.history,
    )


def _notes(progress: Progress, formulation: Formulation | None, found: Verdict) -> Iterator[str]:
    """What else the user should know of how it was solved."""
    session, reason = progress.session, progress.ledger.bound.reason
    yield session.choice.note(session.subsolver)
    if reason in _TREES and session.has_other_subsolver:
        yield f"{session.subsolver} gave the search its start" * bool(session.subsolves)
        yield _TREES[reason]
    if found in (Verdict.OPTIMAL, Verdict.LOCAL):
        yield left_out(progress.ledger.reading)
    if session.settings.options and found in _MAY_BE_DUE_TO_OPTIONS:
        yield f"check the solver_options {list(session.settings.options)}"
    if formulation and formulation.obstacle:
        yield f"the model was solved as written, because {formulation.obstacle}"


def _point_to_load(ledger: Ledger, found: Verdict) -> Point | None:
    best, near = ledger.best, ledger.nearest
    if found is Verdict.UNATTAINED and near and (best is None or near.value > best.value):
        return near
    return None if found is Verdict.UNBOUNDED else best


def _parts(formulation: Formulation, x: Vector) -> tuple[float | None, float | None]:
    """The numerator and the denominator of the ratio that decides the objective's value."""
    problems = [problem.merged() or problem for problem in formulation.problems]
    written = Evaluation(x)

    def misfit(problem: Problem) -> float:
        value = written.value(formulation.reading.objective)
        own = problem.form.outer(problem.value(reduced(problem.form.steps, x)))
        return np.nan_to_num(abs(own - value), nan=math.inf)

    problem = min(problems, key=misfit) if len(problems) > 1 else problems[0]
    if problem.summed:
        return None, None
    at = Evaluation(reduced(problem.form.steps, x))
    worst = problem.ratios[np.argmin(problem.values(at.point)) if problem.ratios[1:] else 0]
    sign = -1 if worst.flipped else 1
    top, bottom = at.value(worst.numerator), at.value(worst.denominator)
    return sign * problem.form.sign * top + 0.0, sign * bottom
