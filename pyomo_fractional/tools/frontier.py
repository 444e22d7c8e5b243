"""The efficient points of two goals, both to be maximised. The widest gap is filled first.

On a polyhedron, a weighted sum finds the corner between two others (Cohon 1978; Aneja and Nair
1979). Anywhere else the first goal is held to a level (Haimes, Lasdon and Wismer 1971), which also
finds the points that no weights do. A second solve then takes up what slack is left.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..algebra.arithmetic import Substitution
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector, total
from ..algebra.operators import KINKS
from ..algebra.program import Program, Row
from ..outcome import Outcome
from ..proof.verdict import Verdict
from ..tolerances import DISTINCT, SAME_NUMBER

Maximise = Callable[[Function, Program], Outcome]

_MISSES = 4  # halvings of an empty gap in a mixed model, before the rest is searched in one step
_CONCLUSIVE = (Verdict.OPTIMAL, Verdict.LOCAL, Verdict.INFEASIBLE, Verdict.LOCALLY_INFEASIBLE)


@dataclass(eq=False)
class Point:
    x: Vector
    outcome: Outcome  # the least conclusive of the solves on which it stands
    goals: Vector
    blur: Vector  # goals that differ by less are the same
    is_shown: bool  # else it only marks an end, and lies outside the model
    reach: float  # from this level of the first goal up to its own, there is no other point
    misses: int = 0
    is_pinned: bool = False


class Failure(NamedTuple):
    verdict: Verdict
    goal: int | None  # that was maximised; None for a weighted sum of both


class Frontier:
    def __init__(
        self,
        goals: Sequence[Function],
        program: Program,
        maximise: Maximise,
        is_inside: Callable[[Vector], bool],
        is_polyhedral: bool,
    ) -> None:
        self._goals, self._program, self._maximise = goals, program, maximise
        self._is_inside, self._is_polyhedral = is_inside, is_polyhedral
        self._varying = [goal.shifted(-goal.constant) for goal in goals]
        self._is_finite = any(program.integer[list(goal.columns)].all() for goal in goals)
        self._sizes = np.array([program.typical_size(goal) for goal in self._varying])
        self.points: list[Point] = []  # by rising first goal
        self.failure: Failure | None = None  # of a solve that may have left points unfound

    @property
    def shown(self) -> list[Point]:
        shown = [point for point in self.points if point.is_shown]
        if not self._is_polyhedral or len(shown) < 3:
            return shown
        corners = shown[:1]
        for point, following in itertools.pairwise(shown[1:]):
            if point.is_pinned or _stands_out(point, corners[-1], following):
                corners.append(point)
        return [*corners, shown[-1]]

    def add(self, x: Vector, outcome: Outcome, level: float = math.inf) -> Point | None:
        """None if a known point is as good. `level`: it is the best from there on."""
        new = self._point(x, outcome, level)
        if any((old.goals >= new.goals - new.blur).all() for old in self.points):
            return None
        kept = [old for old in self.points if (old.goals > new.goals + new.blur).any()]
        self.points = sorted([*kept, new], key=lambda point: point.goals[0])
        return new

    def add_end(self, goal: int, may_be_open: bool) -> bool:
        """The best for one goal. False if there is none, since the set is open."""
        outcome = self._maximise(_rootless(self._varying[goal]), self._program)
        if may_be_open and _runs_away(outcome) and not self._program.is_bounded:
            return False
        if (x := self._noted(outcome, goal)) is not None:
            self.add(*self._without_slack(goal, x, outcome))
        return True

    def add_at(self, level: float, rival: Point | None = None) -> Point | None:
        """The best point whose first goal reaches a level, if it is new and beats a rival."""
        program = self._program.extended(rows=[Row(level, self._goals[0], math.inf)])
        outcome = self._maximise(_rootless(self._varying[1]), program)
        if (x := self._noted(outcome, 1)) is None:
            return None
        if rival and Evaluation(x).value(self._goals[1]) <= rival.goals[1] + rival.blur[1]:
            return None
        return self.add(*self._without_slack(1, x, outcome), level)

    def add_weighted(self, weights: Vector, chord: tuple[Point, Point] | None = None) -> bool:
        """The best point for some weights, if it is new and lies beyond a chord."""
        objective = total(zip(weights.tolist(), self._varying, strict=True))
        outcome = self._maximise(objective, self._program)
        if (x := self._noted(outcome, None)) is None:
            return False
        is_beyond = chord is None or _stands_out(self._point(x, outcome), *chord)
        return is_beyond and self.add(x, outcome) is not None

    def fill_widest_gap(self) -> bool:
        """Find a point in it, or narrow it. False once no gap can hold one."""
        gaps = [
            (left, right)
            for left, right in itertools.pairwise(self.points)
            if right.reach > left.goals[0] + left.blur[0]
        ]
        if gaps:
            spans = abs(self.points[-1].goals - self.points[0].goals)
            self._probe(*max(gaps, key=lambda gap: _width(gap[0], gap[1], spans)))
        return bool(gaps)

    def _probe(self, left: Point, right: Point) -> None:
        if self._is_polyhedral:
            if not self.add_weighted(_normal(left, right), (left, right)):
                right.reach = -math.inf
            return
        level = left.goals[0] + left.blur[0]
        if right.misses < (1 if self._is_finite else _MISSES):
            level = max(level, (left.goals[0] + right.reach) / 2)
        if self.add_at(level, right) is None:
            right.reach, right.misses = level, right.misses + 1

    def _point(self, x: Vector, outcome: Outcome, level: float = math.inf) -> Point:
        at = Evaluation(x)
        goals = np.array([at.value(goal) for goal in self._goals])
        blur = DISTINCT * np.maximum([at.magnitude(goal) for goal in self._varying], self._sizes)
        return Point(x, outcome, goals, blur, self._is_inside(x), min(level, goals[0]))

    def _noted(self, outcome: Outcome, goal: int | None) -> Vector | None:
        if outcome.verdict not in _CONCLUSIVE:
            self.failure = Failure(outcome.verdict, goal)
        return outcome.point

    def _without_slack(self, goal: int, x: Vector, first: Outcome) -> tuple[Vector, Outcome]:
        """The best for the other goal, among the points that are as good in this one.

        Continuous variables in the goal's curves stay put: at its optimum they have no room.
        """
        program, function = self._program, _rootless(self._varying[goal])
        if held := [j for j in _curved_columns(function) if not program.integer[j]]:
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[held] = upper[held] = x[held]
            program = program.within((lower, upper))
            function = Substitution({j: Function(float(x[j])) for j in held})(function)
        if self._goals[1 - goal].columns.issubset(held):
            return x, first
        at = Evaluation(x)
        kept = Row(at.value(function) - SAME_NUMBER * at.magnitude(function), function, math.inf)
        second = self._maximise(_rootless(self._varying[1 - goal]), program.extended(rows=[kept]))
        is_weaker = first.verdict is Verdict.OPTIMAL and second.verdict is not Verdict.INFEASIBLE
        return x if second.point is None else second.point, second if is_weaker else first


def _runs_away(outcome: Outcome) -> bool:
    """A stall below a finite bound is a failure, and says nothing of where the curve ends."""
    if outcome.verdict is Verdict.STALLED:
        return outcome.bound is None or math.isinf(outcome.bound)
    return outcome.verdict in (Verdict.UNBOUNDED, Verdict.UNATTAINED)


def _normal(left: Point, right: Point) -> Vector:
    """The weights for which two points are equally good."""
    return abs(right.goals - left.goals)[::-1]


def _stands_out(point: Point, left: Point, right: Point) -> bool:
    normal = _normal(left, right)
    return bool(normal @ (point.goals - left.goals) > normal @ point.blur)


def _width(left: Point, right: Point, spans: Vector) -> float:
    """As it would look in a picture, times the share of it that is not known to be empty."""
    steps = right.goals - left.goals
    return math.hypot(*steps / spans) * (right.reach - left.goals[0]) / steps[0]


def _rootless(goal: Function) -> Function:
    """It ranks points in the same way. A variance takes a QP solver, and its root does not."""
    if (sole := goal.sole_atom) and sole[1].operator == "sqrt":
        return sole[1].args[0].scaled(math.copysign(1.0, sole[0]))
    return goal


def _curved_columns(function: Function) -> set[int]:
    atoms = function.all_atoms
    parts = (function, *(arg for atom in atoms for arg in atom.args))
    smooth = (atom for atom in atoms if atom.operator not in (*KINKS, "choice", "lt", "le", "eq"))
    return {j for part in parts for pair in part.quadratic for j in pair}.union(
        *(arg.columns for atom in smooth for arg in atom.args)
    )
