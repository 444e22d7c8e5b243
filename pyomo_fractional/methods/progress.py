"""The best point, the bound and the history of a solve, kept where no failure can lose them."""

import math
from typing import NamedTuple

import numpy as np

from ..algebra.functions import Vector
from ..algebra.program import FEASIBILITY_TOLERANCE
from ..reductions.formulation import Formulation
from ..reductions.problem import Problem
from ..subsolvers.session import Session
from .outcome import Iteration, Options


class Incumbent(NamedTuple):
    ratio: float
    point: Vector
    problem: Problem


class IterationLimit(Exception):
    pass


class Progress:
    """Values are for maximisation; records are turned to the user's sense."""

    def __init__(self, session: Session, options: Options) -> None:
        self.session, self.options = session, options
        self.history: list[Iteration] = []
        self.best: Incumbent | None = None
        self.bounds: dict[Problem, float] = {}  # one for each problem of the formulation
        self.rejection = ""  # why the last point offered was not taken
        self._earlier_bound = math.inf
        self._formulation: Formulation | None = None
        self._strict = False

    def begin(self, formulation: Formulation, strict: bool) -> None:
        """`strict`: it ignores some bounds, so a point that breaks one at all is refused."""
        self._earlier_bound = self.bound
        self._formulation, self._strict = formulation, strict
        self.bounds = dict.fromkeys(formulation.problems, math.inf)

    @property
    def sense(self) -> int:
        return self._formulation.reading.sense if self._formulation else 1

    @property
    def bound(self) -> float:
        bound = min(self._earlier_bound, max(self.bounds.values(), default=math.inf))
        return max(bound, self.best.ratio) if self.best else bound

    def offer(self, candidate: Incumbent, slack: float) -> None:
        """Among points that are equal up to `slack`, the later is the more accurate."""
        if self.best is None or candidate.ratio >= self.best.ratio - slack:
            point = self._in_users_model(candidate)
            if point is not None:
                self.best = candidate._replace(point=point)

    def _in_users_model(self, candidate: Incumbent) -> Vector | None:
        assert self._formulation
        program, self.rejection = self._formulation.reading.program, ""
        if candidate.problem.program is program:
            return candidate.point
        point = self._formulation.complete(candidate.point)
        within = np.clip(point, program.lower, program.upper)
        room = (
            1e-9 * np.abs(within) if self._strict else FEASIBILITY_TOLERANCE * (1 + np.abs(within))
        )
        if len(outside := np.flatnonzero(~(np.abs(point - within) <= room))):
            variable = self._formulation.reading.origin.variables[outside[0]]
            self.rejection = f"the bounds of '{variable.name}'"
        else:
            self.rejection = program.violated_row(point) or ""
        return None if self.rejection else within

    def before_iteration(self) -> None:
        self.session.seconds_left()
        if len(self.history) >= self.options.iteration_limit:
            raise IterationLimit

    def record(self, q: float, f: float | None) -> None:
        sense = self.sense
        iteration = Iteration(
            q=sense * q + 0.0,
            f=None if f is None else sense * f + 0.0,
            ratio=sense * self.best.ratio + 0.0 if self.best else None,
            bound=sense * self.bound + 0.0,
            seconds=self.session.seconds,
        )
        self.history.append(iteration)
        if self.options.on_iteration and self.options.on_iteration(iteration):
            self.session.stop_requested = True
