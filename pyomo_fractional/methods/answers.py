"""Answer the reductions' questions: how small can a function be?"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..reductions.form import reduced
from ..reductions.questions import Answer, Question
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status, Subproblem
from ..tolerances import COST, LOOSE_GAP, SUBSOLVER_NOISE
from . import local
from .progress import Progress
from .search import Search

_SECONDS = 10.0  # at most, for a question that takes a global search
_SHARE = 0.1  # of the time that is left


class Answers:
    def __init__(self, progress: Progress) -> None:
        self._progress, self._session = progress, progress.session
        self._lp: tuple[LinearSystem, LinearProgram] | None = None

    def __call__(self, question: Question) -> Answer:
        if question.program.is_plainly_empty:
            return Answer(math.inf)
        if not question.thorough:
            return self._over_linear_rows(question.program, question.function)
        answer = Answer()
        for program in _rows_that_bear(question.program, question.function):
            answer = self._by_subsolver(question._replace(program=program), question.program)
            if answer.bound >= 0:
                break
        return answer

    def _over_linear_rows(self, program: Program, function: Function) -> Answer:
        """Integers count only where the question is whether there is a point at all."""
        if not function.is_affine or not program.size:
            return Answer()
        if self._lp is None or self._lp[0] is not program.linear:
            self._lp = program.linear, LinearProgram(program.linear, program.bounds)
        lp, scale = self._lp[1], COST / program.typical_size(function)
        lp.set_box(program.bounds)
        lp.implied = program.box
        lp.set_integers(program.integer & function.is_constant)
        constant = -scale * function.constant
        seconds = (
            self._session.share_of_time(_SHARE, _SECONDS)
            if lp.has_integers
            else self._session.seconds_left()
        )
        found = lp.maximise(
            -scale * function.linear_vector(program.size),
            (constant, abs(constant)),
            seconds=seconds,
        )
        self._session.halt_if_stopped(found.status, has_share=True)
        return Answer(-found.bound / scale + 0.0)

    def _by_subsolver(self, question: Question, whole: Program) -> Answer:
        program, function, _, steps = question
        session, ledger, scale = (
            self._session,
            self._progress.ledger,
            COST / program.typical_size(function),
        )
        subproblem = Subproblem(program, ((-scale, function),), goal=0.0, rel_gap=LOOSE_GAP / 2)
        if session.expected_subsolver(subproblem) is None:
            return Answer()
        if not session.lifted(subproblem).is_convex:
            local.solve_as_written(self._progress)
            start = reduced(steps, ledger.best.x) if ledger.best else None
            value = math.nan if start is None else Evaluation(start).value(function)
            if value < 0:
                return Answer()
            if value > 0 and whole.nonconvex_row and session.is_local(subproblem):
                return Answer(seen=value)  # a local answer is all there can be, on any side
            subproblem = replace(
                subproblem, start=start, time_limit=session.share_of_time(_SHARE, _SECONDS)
            )
        reply = session.solve(subproblem)
        session.halt_if_stopped(reply.status, has_share=subproblem.time_limit < math.inf)
        # A denominator that only touches 0 has the bound 0, up to the noise.
        bound = 0.0 if 0 < reply.bound <= 2 * SUBSOLVER_NOISE else -reply.bound / scale
        if reply.point is None or reply.status not in (Status.OPTIMAL, Status.TIME_LIMIT):
            return Answer(bound)
        seen = Evaluation(reply.point).value(function)
        return Answer(bound, seen if seen * scale > SUBSOLVER_NOISE else -math.inf)


def floor_of(search: Search, denominator: Function) -> float:
    """How small a denominator can be, with its integers too if the relaxation allows 0."""
    answer, steps = Answers(search.progress), search.problem.form.steps
    for thorough in (False, True):
        floor = answer(Question(search.program, denominator, thorough, steps)).bound
        if floor > 0 or (
            denominator.is_affine and not (search.program.curved_rows or search.program.is_discrete)
        ):
            break
    return min(max(floor, 0.0), sys.float_info.max)


def _rows_that_bear(program: Program, function: Function) -> Iterator[Program]:
    """With the rows that hold a function's variables, and then with all those linked to them."""
    if program.ordered_sets or not program.curved_rows:
        yield program
        return
    holding: dict[int, list[int]] = {}
    for place, row in enumerate(program.rows):
        for column in row.function.columns:
            holding.setdefault(column, []).append(place)
    near = {place for column in function.columns for place in holding.get(column, ())}
    linked, waiting = set(near), list(near)
    for place in waiting:
        for column in program.rows[place].function.columns:
            new = set(holding.pop(column, ())) - linked
            linked |= new
            waiting += new
    for places in [near, linked] if 2 * len(near) < len(linked) else [linked]:
        yield replace(
            program, rows=[program.rows[place] for place in sorted(places)], implied=program.box
        )
