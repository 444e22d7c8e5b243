"""Answer the reductions' questions: how small can a function be?"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function
from ..algebra.program import Program
from ..reductions.form import reduced
from ..reductions.problem import Problem
from ..reductions.questions import Answer, Question
from ..subsolvers.highs.answers import LinearAnswers
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Halt, NoSubsolver
from ..tolerances import COST, LOOSE_GAP, SUBSOLVER_NOISE
from . import starts
from .progress import Progress


class Answers:
    """All questions that take more than one LP have one share of the time between them."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._session = progress, progress.session
        self._over_linear_rows = LinearAnswers()
        self._budget = progress.for_signs

    def __call__(self, question: Question) -> Answer:
        if question.program.is_plainly_empty:
            return Answer(math.inf)
        if question.thorough:
            return Answer() if self._budget.is_spent else self._thoroughly(question)
        if not (question.program.integer.any() and question.function.is_constant):
            return self._over_linear_rows(question, self._session.seconds_left())
        with self._budget.step():
            return self._over_linear_rows(question, self._session.seconds_left())

    def with_floors(self, problem: Problem) -> Problem:
        """Ask how small each denominator can be, where intervals allow 0."""
        ratios = (
            r if r.floor else r._replace(floor=self._floor(problem, r.denominator))
            for r in problem.ratios
        )
        return replace(problem, ratios=tuple(ratios))

    def _floor(self, problem: Problem, denominator: Function) -> float:
        program = problem.program
        floor = self(question := Question(program, denominator, False, problem.form.steps)).bound
        is_lp = denominator.is_affine and not (program.curved_rows or program.is_discrete)
        if floor <= 0 and not is_lp:
            floor = self(question._replace(thorough=True)).bound
        return min(max(floor, 0.0), sys.float_info.max)

    def _thoroughly(self, question: Question) -> Answer:
        answer = Answer()
        for program in _rows_that_bear(question.program, question.function):
            if answer.bound >= 0:
                break
            try:
                answer = self._by_subsolver(question._replace(program=program), question.program)
            except NoSubsolver:
                continue
            except Halt as halt:
                if halt.status is not Status.FAILED:
                    raise
        return answer

    def _by_subsolver(self, question: Question, whole: Program) -> Answer:
        (program, function, _, steps), session = question, self._session
        scale = COST / program.typical_size(function)
        subproblem = Subproblem(program, ((-scale, function),), goal=0.0, rel_gap=LOOSE_GAP / 2)
        if session.expected_subsolver(subproblem) is None:
            return Answer()
        if not session.lifted(subproblem).is_convex:
            starts.solve_as_written(self._progress)
            best = self._progress.ledger.best
            start = reduced(steps, best.x) if best else None
            value = math.nan if start is None else Evaluation(start).value(function)
            if value < 0:
                return Answer()
            if value > 0 and whole.nonconvex_row and session.is_local(subproblem):
                return Answer(seen=value)  # a local answer is all there can be, on any side
            subproblem = replace(subproblem, start=start)
        with self._budget.step():
            reply = session.solve(subproblem)
            session.halt_if_stopped(reply)
        return _as_answer(reply, function, scale)


def _as_answer(reply: Reply, function: Function, scale: float) -> Answer:
    # A denominator that only touches 0 has the bound 0, up to the noise.
    bound = 0.0 if 0 < reply.bound <= 2 * SUBSOLVER_NOISE else -reply.bound / scale
    if reply.point is None or reply.status not in (Status.OPTIMAL, Status.TIME_LIMIT):
        return Answer(bound)
    seen = Evaluation(reply.point).value(function)
    return Answer(bound, seen if seen * scale > SUBSOLVER_NOISE else -math.inf)


def _rows_that_bear(program: Program, function: Function) -> Iterator[Program]:
    """With the rows that hold a function's variables, and then with all those linked to them."""
    if program.ordered_sets or not program.curved_rows:
        yield program
        return
    near, linked = _linked_rows(program, function.columns)
    for places in [near, linked] if 2 * len(near) < len(linked) else [linked]:
        rows = [program.rows[place] for place in sorted(places)]
        yield replace(program, rows=rows, implied=program.box)


def _linked_rows(program: Program, columns: frozenset[int]) -> tuple[set[int], set[int]]:
    holding: dict[int, list[int]] = {}
    for place, row in enumerate(program.rows):
        for column in row.function.columns:
            holding.setdefault(column, []).append(place)
    near = {place for column in columns for place in holding.get(column, ())}
    linked, waiting = set(near), list(near)
    for place in waiting:
        for column in program.rows[place].function.columns:
            new = set(holding.pop(column, ())) - linked
            linked |= new
            waiting += new
    return near, linked
