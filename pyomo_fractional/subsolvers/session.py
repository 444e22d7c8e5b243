"""The one way to a subsolver. It owns the clock and the count."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Box, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..errors import OptionError
from ..reductions.rows.lifting import Lifting, Positions, kink_positions
from .checking.credit import credited, with_tangents
from .choice import Choice
from .highs import solver as highs
from .highs.linear_program import LinearProgram
from .interfaces.base import CannotTake
from .ipopt.long_arguments import with_short_arguments
from .protocol import Ground, Reply, Settings, Status, Subproblem, Subsolver

logger = logging.getLogger(__name__)

_LEAST_SECONDS = 0.01  # some solvers take a limit of 0 for none
_MOST_LIFTINGS = 8
_VAGUE = ("unknown", "error", "other")


class Halt(Exception):
    """The solve cannot go on. What it has found so far stands."""

    def __init__(self, status: Status, cause: str = "") -> None:
        super().__init__(cause)
        self.status = status


class NoSubsolver(Exception):
    """None takes a subproblem. `error` is for the user, should no other way lead to an answer."""

    def __init__(self, error: Exception) -> None:
        super().__init__(str(error))
        self.error = error


class _Crash(Exception):
    """A subsolver has raised."""


class Session:
    def __init__(self, choice: Choice, settings: Settings, time_limit: float | None) -> None:
        self.choice, self.settings = choice, settings
        self.subsolves = 0
        self.subsolver = ""  # the last one called
        self.stop_requested = False
        self.time_limit = math.inf if time_limit is None else time_limit
        self.last_failure = ""  # of a subsolver for which another then stood in
        self._end_of_share, self._has_share = math.inf, False
        self._used: set[str] = set()
        self._began = time.perf_counter()
        self._liftings: dict[tuple[Program, frozenset], Lifting] = {}
        choice.consider(settings)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def seconds_left(self) -> float:
        """For the step at hand. Raises Halt if it is time to stop the whole solve."""
        if self.stop_requested:
            raise Halt(Status.INTERRUPTED, "the callback")
        if (left := self.time_limit - self.seconds) <= 0:
            raise Halt(Status.TIME_LIMIT)
        return min(left, max(self._end_of_share - self.seconds, _LEAST_SECONDS))

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """For a step that must leave time for the rest. A limit then ends only that step."""
        before = self._end_of_share, self._has_share
        self._end_of_share, self._has_share = min(before[0], self.seconds + seconds), True
        try:
            yield
        finally:
            self._end_of_share, self._has_share = before

    @property
    def is_share_spent(self) -> bool:
        return self.seconds >= self._end_of_share

    def note_subsolver(self, name: str) -> None:
        """One that a method calls by itself. It is reported unless there is another."""
        self.subsolver = self.subsolver or name

    @property
    def has_other_subsolver(self) -> bool:
        """Whether the user has named another than the one on which a tree's LPs run."""
        return self.choice.wanted not in (None, highs.NAME)

    def warm_lp(self, system: LinearSystem, box: Box) -> LinearProgram:
        """For the many LPs of a tree, which run on HiGHS whatever the subsolver is."""
        settings, wanted = self.settings, self.choice.wanted
        options = {"threads": settings.threads} if settings.threads else {}
        if not self.has_other_subsolver:
            self._used.add(highs.NAME)
            options |= {k: v for k, v in settings.options.items() if wanted or highs.has_option(k)}
        self.note_subsolver(highs.NAME)
        lp = LinearProgram(system, box)
        lp.prepare_for_many_runs(options)
        return lp

    def close(self) -> None:
        self.choice.release()
        if self._used:
            self.choice.warn_of_unused_options(self.settings, self._used)

    def halt_if_stopped(self, reply: Reply) -> None:
        status = reply.status
        if status is Status.INTERRUPTED:
            raise Halt(status, "Ctrl-C")
        if self._has_share:
            self.seconds_left()
        elif status is Status.TIME_LIMIT:
            raise Halt(status)
        elif status is Status.OWN_LIMIT:
            words = f" ({reply.message})" * bool(reply.message)
            raise Halt(status, f"The subsolver {self.subsolver} reached a limit of its own{words}")

    def refusal(self, subproblem: Subproblem, detail: str = "") -> NoSubsolver:
        return NoSubsolver(self.choice.refusal(self.lifted(subproblem), detail))

    def failure(self, cause: str) -> Halt:
        if cause in _VAGUE:
            cause = f"it stopped with the status '{cause}'"
        return Halt(Status.FAILED, f"The subsolver {self.subsolver} failed ({cause})")

    def solve(self, subproblem: Subproblem) -> Reply:
        """The reply's bound has a ground, and its status is not ambiguous."""
        lifted = self.lifted(subproblem)
        reply = self._call(lifted)
        if _is_ambiguous(reply, lifted):
            reply = self._infeasible_or_unbounded(lifted)
        return _truncated(reply, subproblem)

    def _infeasible_or_unbounded(self, subproblem: Subproblem) -> Reply:
        bare = replace(subproblem, objective=(), known=-math.inf, goal=-math.inf)
        reply = self._call(bare, settle=True)
        if reply.status is Status.OPTIMAL:
            status = Status.UNBOUNDED if _is_open(subproblem) else Status.FAILED
            return Reply(status, reply.point, message="unbounded")
        if reply.status is Status.INFEASIBLE:
            return reply
        return replace(reply, bound=math.inf, ground=Ground.NONE)

    def solve_locally(self, subproblem: Subproblem) -> Reply | None:
        """None if that would not go to a local solver, or if the solver cannot do it."""
        lifted = self.lifted(subproblem)
        first = next(self.choice.candidates(lifted), None)
        if first is None or not first.is_local or lifted.has_integers:
            return None
        try:
            return _truncated(self._call(with_short_arguments(lifted)), subproblem)
        except (Halt, NoSubsolver):
            self.seconds_left()
            return None

    def bound_at(self, subproblem: Subproblem, point: Vector | None) -> Reply:
        """What tangents prove of a convex subproblem, with no subsolve. An LP is just solved."""
        lifted = self.lifted(replace(subproblem, start=point))
        if not lifted.is_convex:
            return Reply(Status.FAILED)
        reply = with_tangents(lifted, Reply(Status.OPTIMAL), lifted.start, self.seconds_left)
        self.halt_if_stopped(reply)
        return _truncated(reply, subproblem)

    def expected_subsolver(self, subproblem: Subproblem) -> str | None:
        """The name of the first choice for a subproblem, if anything takes it."""
        return next(map(self.choice.label, self.choice.candidates(self.lifted(subproblem))), None)

    def is_local(self, subproblem: Subproblem) -> bool:
        """Whether only solvers that find local optima would take it."""
        return self.choice.is_local(self.lifted(subproblem))

    def has_global_solver_for(self, subproblem: Subproblem) -> bool:
        """Whether the first choice for it is one that proves optima of non-convex models."""
        first = next(self.choice.candidates(self.lifted(subproblem)), None)
        return subproblem.degree > 1 and first is not None and not first.is_local

    def is_global_search(self, subproblem: Subproblem) -> bool:
        lifted = self.lifted(subproblem)
        first = None if lifted.is_convex else next(self.choice.candidates(lifted), None)
        return first is not None and not first.is_local

    def lifted(self, subproblem: Subproblem) -> Subproblem:
        """With columns and rows in place of abs, min and max."""
        subproblem = _without_idle_terms(subproblem)
        program, parts = subproblem.program, (subproblem.objective, *subproblem.rows)
        positions = kink_positions(program, (term for terms in parts for term in terms))
        if not (positions or program.ordered_sets):
            return subproblem
        lifting, start = self._lifting(program, positions), subproblem.start
        objective, *rows = (tuple((w, lifting.rewrite(f)) for w, f in terms) for terms in parts)
        start = None if start is None else np.nan_to_num(lifting.extend(start))
        return replace(
            subproblem, program=lifting.program, objective=objective, rows=tuple(rows), start=start
        )

    def _lifting(self, program: Program, positions: Positions) -> Lifting:
        """The same one as before, so that adapters know its rows."""
        key = program, frozenset(positions.items())
        if key not in self._liftings:
            if len(self._liftings) > _MOST_LIFTINGS:
                del self._liftings[next(iter(self._liftings))]
            self._liftings[key] = Lifting(program, positions)
        return self._liftings[key]

    def _call(self, subproblem: Subproblem, settle: bool = False) -> Reply:
        """Try the candidates in turn until one does not fail. `settle`: it cannot be unbounded."""
        if not subproblem.program.size:
            value = Evaluation(np.empty(0)).total(subproblem.objective)
            return Reply(Status.OPTIMAL, np.empty(0), value, Ground.MULTIPLIERS)
        reply: Reply | None = None
        errors: list[Exception] = []
        for subsolver in self.choice.candidates(subproblem):
            try:
                reply = self._ask(subsolver, subproblem, settle)
            except CannotTake as refusal:
                errors.append(self.refusal(subproblem, str(refusal) or "it refused"))
            except _Crash as crash:
                errors.insert(0, self._note_failure(str(crash)))
            else:
                if not self._needs_another(subproblem, reply):
                    break
        if reply is None:
            raise errors[0] if errors else self.refusal(subproblem)
        return reply

    def _needs_another(self, subproblem: Subproblem, reply: Reply) -> bool:
        if reply.status is not Status.FAILED:
            return False
        if not subproblem.local:
            self._note_failure(reply.message)
        # A nonlinear failure may mean "unbounded", on which a global solver would never end.
        return subproblem.degree <= 2 or subproblem.program.is_bounded

    def _ask(self, subsolver: Subsolver, subproblem: Subproblem, settle: bool) -> Reply:
        left = self.seconds_left()
        timed = subproblem.within(left)
        self.choice.release(but=subsolver)
        self.subsolver = self.choice.label(subsolver)
        self._used.add(self.subsolver)
        self.subsolves += 1
        try:
            reply = subsolver.solve(timed, self.choice.settings_for(subsolver, self.settings))
        except (CannotTake, OptionError):
            raise
        except Exception as error:
            logger.debug("The subsolver raised.", exc_info=True)
            self.seconds_left()
            raise _Crash(" ".join(f"{type(error).__name__}: {error}".split())[:300]) from error
        if settle and reply.status is Status.INFEASIBLE_OR_UNBOUNDED:
            reply = replace(reply, status=Status.INFEASIBLE)
        return credited(subproblem, reply, self.subsolver, self._clock_for(timed))

    def _note_failure(self, cause: str) -> Halt:
        failure = self.failure(cause)
        self.last_failure = f"t{str(failure)[1:]}"
        return failure

    def _clock_for(self, subproblem: Subproblem) -> Callable[[], float]:
        """The seconds left for work on a reply. It never raises, so that the reply is not lost."""
        end = min(self.time_limit, self.seconds + subproblem.time_limit)
        return lambda: max(0.0, end - self.seconds)


def _without_idle_terms(subproblem: Subproblem) -> Subproblem:
    """A nonlinear term whose weight is 0 must not decide the subproblem's class."""
    parts = [subproblem.objective, *subproblem.rows]
    kept = [tuple((w, f) for w, f in terms if w or f.is_affine) for terms in parts]
    if kept == parts:
        return subproblem
    return replace(subproblem, objective=kept[0], rows=tuple(kept[1:]))


def _is_open(subproblem: Subproblem) -> bool:
    return bool(subproblem.objective) and not subproblem.program.is_bounded


def _is_ambiguous(reply: Reply, subproblem: Subproblem) -> bool:
    """Presolvers confuse "infeasible" and "unbounded" even where they do not say so."""
    is_checked = reply.bound == -math.inf and not reply.witness
    is_doubtful = reply.status is Status.INFEASIBLE and not is_checked and _is_open(subproblem)
    return is_doubtful or reply.status is Status.INFEASIBLE_OR_UNBOUNDED


def _truncated(reply: Reply, subproblem: Subproblem) -> Reply:
    return (
        reply
        if reply.point is None
        else replace(reply, point=reply.point[: subproblem.program.size])
    )
