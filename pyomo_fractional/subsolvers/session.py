"""The one way to a subsolver. It owns the clock, the count, and what to believe of an answer."""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import FEASIBILITY_TOLERANCE, Program, far_out
from ..errors import OptionError
from ..reductions.lifting import Lifting, kink_positions
from ..reductions.signs import Least, Prover
from .choice import Choice
from .protocol import Reply, Settings, Status, Subproblem
from .pyomo_solver import CannotTake

logger = logging.getLogger(__name__)

_UNSOLVABLE = (Status.INFEASIBLE, Status.INFEASIBLE_OR_UNBOUNDED)
_VAGUE = ("unknown", "error", "other")  # Pyomo has no word for a node or solution limit
_FAR = 1e4  # a value from which on a solver may merely have given up walking


class Halt(Exception):
    """The solve cannot go on. What it has found so far stands."""

    def __init__(self, status: Status, cause: str = "") -> None:
        super().__init__(cause)
        self.status = status


class Session(Prover):
    def __init__(self, choice: Choice, settings: Settings, time_limit: float | None) -> None:
        self.choice, self.settings = choice, settings
        self.subsolves = 0
        self.subsolver = ""  # the last one called
        self.stop_requested = False
        self._used: set[str] = set()
        self._began = time.perf_counter()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._liftings: dict[tuple[Program, frozenset], Lifting] = {}

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def seconds_left(self) -> float:
        """Raises Halt if it is time to stop."""
        if self.stop_requested:
            raise Halt(Status.INTERRUPTED, "the callback")
        if (left := self._time_limit - self.seconds) <= 0:
            raise Halt(Status.TIME_LIMIT)
        return left

    def close(self) -> None:
        self.choice.release()
        if self._used:
            self.choice.warn_of_unused_options(self.settings, self._used)

    def least(self, program: Program, function: Function, relaxed: bool = False) -> Least:
        """Minimise a function. A root is minimised through its square, which is smooth at 0."""
        coefficient, atom = function.sole_atom or (0.0, None)
        if atom is not None and atom.operator == "sqrt" and coefficient > 0:
            bound, seen = self.least(program, atom.args[0], relaxed)
            bound = bound if bound > 1e-9 * program.typical_size(atom.args[0]) else 0.0

            def outer(inner: float) -> float:
                return function.constant + coefficient * math.sqrt(max(inner, 0.0))

            return Least(outer(bound), None if seen is None else outer(seen))
        unit = program.typical_size(function) / 128
        subproblem = Subproblem(program, ((-1 / unit, function),), relaxed=relaxed, rel_gap=0.1)
        reply = self.solve(subproblem)
        self.halt_if_stopped(reply)
        if reply.status is Status.INFEASIBLE and reply.is_global:
            return Least(math.inf)
        if reply.status is not Status.OPTIMAL or reply.point is None:
            return Least(-reply.bound * unit)
        return Least(-reply.bound * unit, Evaluation(reply.point).value(function))

    def halt_if_stopped(self, reply: Reply) -> None:
        if reply.status is Status.INTERRUPTED:
            raise Halt(reply.status, "Ctrl-C")
        if reply.status is Status.TIME_LIMIT:
            raise Halt(reply.status)

    def failure(self, cause: str) -> Halt:
        if cause in _VAGUE:
            cause = f"it stopped with the status '{cause}'"
        return Halt(Status.FAILED, f"The subsolver {self.subsolver} failed ({cause})")

    def solve(self, subproblem: Subproblem) -> Reply:
        """The reply's point is feasible, its bound is proven, and its status is not ambiguous."""
        lifted, began = self._lift(subproblem), self.seconds
        reply = self._call(lifted)
        if self._is_refuted(lifted, reply, seconds=1 + 3 * (self.seconds - began)):
            reply = replace(reply, status=Status.UNBOUNDED, bound=math.inf)
        open_ended = bool(lifted.objective) and lifted.is_open
        if reply.status is Status.INFEASIBLE_OR_UNBOUNDED or (
            reply.status in _UNSOLVABLE and open_ended
        ):
            # Presolvers confuse the two even where they do not say so.
            check = self._call(replace(lifted, objective=())) if open_ended else reply
            status = Status.INFEASIBLE if check.status in _UNSOLVABLE else check.status
            status = Status.UNBOUNDED if status is Status.OPTIMAL else status
            reply = replace(check, status=status, bound=math.inf)
        if reply.point is None:
            return reply
        return replace(reply, point=reply.point[: subproblem.program.size])

    def _is_refuted(self, subproblem: Subproblem, reply: Reply, seconds: float) -> bool:
        """Global solvers can miss what lies far out. With finite bounds they see it."""
        if reply.point is None or reply.bound == math.inf or reply.status is not Status.OPTIMAL:
            return False
        if subproblem.is_convex or not subproblem.is_open:
            return False
        reach = _FAR * (1 + np.abs(reply.point).round())
        lower, upper = subproblem.column_bounds
        capped = np.maximum(lower, -reach), np.minimum(upper, reach)
        other = self._call(replace(subproblem, bounds=capped, time_limit=seconds))
        if other.status is Status.INTERRUPTED:
            self.halt_if_stopped(other)
        if other.point is None or not (np.abs(other.point) > reach / 100).any():
            return False
        return Evaluation(other.point).total(subproblem.objective) > reply.bound + 1 + abs(
            reply.bound
        )

    def is_linear(self, subproblem: Subproblem) -> bool:
        """Once abs, min and max are lifted."""
        return self._lift(subproblem).degree == 1

    def expected_subsolver(self, subproblem: Subproblem) -> str | None:
        """The name of the first choice for a subproblem, if anything takes it."""
        candidates = self.choice.candidates(self._lift(subproblem))
        return next(map(self.choice.label, candidates), None)

    def _lift(self, subproblem: Subproblem) -> Subproblem:
        program = subproblem.program
        parts = [
            tuple((w, f) for w, f in terms if w or f.is_affine)
            for terms in (subproblem.objective, *subproblem.rows)
        ]
        positions = kink_positions(program, (term for terms in parts for term in terms))
        key = program, frozenset(positions.items())
        if key not in self._liftings:
            self._liftings[key] = Lifting(program, positions)
        lifting = self._liftings[key]
        objective, *rows = (tuple((w, lifting.rewrite(f)) for w, f in terms) for terms in parts)
        bounds, start, lifted = subproblem.bounds, subproblem.start, lifting.program
        if lifted is not program:
            start = None if start is None else np.nan_to_num(lifting.extend(start))
            bounds = bounds and lifted.completed_bounds(bounds)
        return replace(
            subproblem,
            program=lifted,
            objective=objective,
            rows=tuple(rows),
            bounds=bounds,
            start=start,
        )

    def _call(self, subproblem: Subproblem) -> Reply:
        """Try the candidates in turn until one does not fail."""
        if not subproblem.program.size:
            return self._judge(subproblem, Reply(Status.OPTIMAL, np.empty(0)))
        reply, refusal, crash = None, "", None
        for subsolver in self.choice.candidates(subproblem):
            timed = replace(subproblem, time_limit=min(subproblem.time_limit, self.seconds_left()))
            self.choice.release(but=subsolver)
            self.subsolver = self.choice.label(subsolver)
            self._used.add(self.subsolver)
            self.subsolves += 1
            try:
                reply = subsolver.solve(timed, self.choice.settings_for(subsolver, self.settings))
            except CannotTake as error:
                refusal = str(error) or "it refused"
                continue
            except OptionError:
                raise
            except Exception as error:
                logger.debug("The subsolver raised.", exc_info=True)
                self.seconds_left()
                crash = self.failure(" ".join(f"{type(error).__name__}: {error}".split())[:300])
                continue
            reply = self._judge(subproblem, reply)
            # A nonlinear failure may mean "unbounded", on which a global solver would never end.
            if reply.status is not Status.FAILED or (subproblem.degree > 2 and subproblem.is_open):
                break
        if reply is None:
            raise crash or self.choice.refusal(subproblem, refusal)
        return reply

    def _judge(self, subproblem: Subproblem, reply: Reply) -> Reply:
        status, bound, message = reply.status, reply.bound, reply.message
        point, flaw = self._cleaned(subproblem, reply)
        if status is Status.OPTIMAL and point is None:
            status, message = Status.FAILED, flaw
        is_proof = subproblem.is_convex or (reply.is_global and not _has_pole(subproblem))
        searched = subproblem.has_integers or not subproblem.is_convex
        value = -math.inf if point is None else Evaluation(point).total(subproblem.objective)
        if status is Status.OPTIMAL and point is not None and _runs_on(subproblem, point, value):
            status, bound = Status.UNBOUNDED, math.inf
        elif status is Status.OPTIMAL:
            allowed = subproblem.abs_gap + subproblem.rel_gap * abs(value) if searched else 0.0
            bound = value + allowed if bound == math.inf else max(bound, value)
        elif not (searched and point is not None and bound > value + 1e-9 * (1 + abs(value))):
            bound = math.inf  # short of an optimum, some interfaces report the incumbent here
        return Reply(status, point, bound if is_proof else math.inf, is_proof, message)

    def _cleaned(self, subproblem: Subproblem, reply: Reply) -> tuple[Vector | None, str]:
        """The point without the solver's noise if it is feasible; else what is wrong with it."""
        program, raw = subproblem.program, reply.point
        if raw is None or reply.status in _UNSOLVABLE:
            return None, "it returned no point"
        if not np.isfinite(raw).all():
            return None, "it returned NaN"
        point = program.snapped(raw, subproblem.relaxed)
        if (np.abs(point - raw) > 10 * FEASIBILITY_TOLERANCE * np.maximum(1, np.abs(raw))).any():
            return None, "its point breaks a bound or an integrality condition"
        if math.isnan(Evaluation(point).total(subproblem.objective)):
            return None, "the objective is undefined at its point"
        rounded = subproblem.has_integers and (np.abs(point - raw) > 1e-12)[program.integer].any()
        broken = program.violated_row(point, 1e-7 if rounded else FEASIBILITY_TOLERANCE)
        if broken and rounded and reply.status is Status.OPTIMAL and not program.integer.all():
            # Continuous variables may have leaned on integers that were not quite whole.
            lower, upper = (
                np.where(program.integer, point, end) for end in subproblem.column_bounds
            )
            polished = self._call(
                replace(subproblem, bounds=(lower, upper), relaxed=True, start=point)
            )
            point = point if polished.point is None else program.snapped(polished.point)
        if broken and (broken := program.violated_row(point)):
            advice = " once integers are whole; make its big-M smaller" if rounded else ""
            return None, f"its point violates {broken}{advice}"
        return point, ""


def _has_pole(subproblem: Subproblem) -> bool:
    """Global solvers report wrong optima for quotients whose denominator can reach 0."""
    program = subproblem.program
    for atom in subproblem.all_atoms:
        if atom.operator == "div":
            low, high = program.intervals.of(atom.args[1])
            if low <= 0 <= high and not any(program.curvatures.of(atom.as_function())):
                return True
    return False


def _runs_on(subproblem: Subproblem, point: Vector, value: float) -> bool:
    """Whether a supposed optimum far out is beaten by going further still."""
    lower, upper = subproblem.column_bounds
    far = far_out(point, (lower, upper), _FAR)
    if subproblem.degree == 1 or not far.any():
        return False
    if np.abs(point[far]).max() > 1e14:
        return True
    guesses = [np.where(far, 10 * point, point)]
    if subproblem.start is not None:
        guesses.append(np.clip(10 * point - 9 * subproblem.start, lower, upper))
    margin = max(subproblem.abs_gap, 1e-9 * abs(value))
    for guess in guesses:
        further = subproblem.program.snapped(guess, subproblem.relaxed)
        at = Evaluation(further)
        if (
            at.total(subproblem.objective) > value + margin
            and subproblem.program.violated_row(further, 1e-9) is None
            and all(at.total(terms) >= 0 for terms in subproblem.rows)
        ):
            return True
    return False
