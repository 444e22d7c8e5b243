"""What a ratio trades off: the points that no other beats in both numerator and denominator."""

import logging
import numbers
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core import Var
from pyomo.opt import TerminationCondition

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from ..modelling.model_reader import Reading
from ..outcome import Outcome
from ..plugin.dinkelbach import ReadingSolver, condition_of
from ..proof.evidence import Point as Appraised
from ..proof.points import appraised
from ..proof.verdict import Verdict
from ..records import Record
from ..reductions.form import reduced, restored
from ..subsolvers.process import exclusively
from ..subsolvers.protocol import Status
from ..subsolvers.session import Halt, NoSubsolver
from ..tolerances import DISTINCT, NEAR
from ..transforms.base import read_original
from .common import checked_options, keeping_fresh, progress_bar
from .frontier import Failure, Frontier, Point
from .polyhedra import as_polyhedron
from .ratio_parts import RatioParts, ratio_parts

logger = logging.getLogger(__name__)

_BEYOND = 3.0  # a curve with no end is followed to so many times its last landmark
_NO_BEST = (Verdict.UNBOUNDED, Verdict.UNATTAINED)
_ENDINGS = {
    Verdict.TIME_LIMIT: "reached the time limit",
    Verdict.ITERATION_LIMIT: "reached the iteration limit",
    Verdict.STALLED: "stalled",
}
_STOPS = {
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.resourceInterrupt,
}


@dataclass(frozen=True)
class TradeOffRow(Record):
    numerator: float | None
    denominator: float | None
    objective: float | None
    termination_condition: TerminationCondition
    is_best: bool = False  # no other row has a better ratio
    values: dict[str, float] = field(default_factory=dict)


def trade_off(
    model: Any, points: int = 20, *, progress: bool | None = None, **options: Any
) -> list[TradeOffRow]:
    """At most `points` efficient points, in order of the denominator, with the best ratio.

    If a linear model has no more corners than that, or an integer model no more choices, these are
    all of them. `options` are those of the solver, and hold for each solve. `progress` forces the
    bar on or off. A model with no point gives one row that says why. The model is left as it was.
    """
    options = checked_options(model, options)
    if not (isinstance(points, numbers.Integral) and points > 0):
        raise ValueError(f"points is the most rows to give, such as 20, and not {points!r}.")
    with exclusively(), keeping_fresh(model):
        reading, solver = read_original(model), ReadingSolver(**options)
        try:
            parts = _parts(reading, solver)
        except Halt as halt:
            return [
                TradeOffRow(None, None, None, _STOPS.get(halt.status, TerminationCondition.error))
            ]
        best = solver.outcome(reading)
        if best.point is None and best.verdict not in _NO_BEST:
            return [TradeOffRow(None, None, None, condition_of(best))]
        study = _Study(reading, parts, solver, best)
        with progress_bar(points, progress) as bar:
            study.trace(points, bar)
        return study.rows() or [TradeOffRow(None, None, None, condition_of(best))]


def _parts(reading: Reading, solver: ReadingSolver) -> RatioParts:
    progress = solver.progress(reading)
    with closing(progress.session):
        try:
            return ratio_parts(reading, progress)
        except NoSubsolver as refusal:
            raise refusal.error from None


class _Study:
    """The frontier of the numerator and the denominator, each in the way that helps the ratio."""

    def __init__(
        self, reading: Reading, parts: RatioParts, solver: ReadingSolver, best: Outcome
    ) -> None:
        self._reading, self._parts, self._solver, self._best = reading, parts, solver, best
        self._zero = DISTINCT * parts.program.typical_size(parts.bottom)
        self._start = None
        if best.point is not None and best.verdict not in _NO_BEST:
            self._start = reduced(parts.form.steps, best.point)
            self._zero = min(self._zero, DISTINCT * Evaluation(self._start).value(parts.bottom))
        wish = self._wish_for_bottom()
        goals = [parts.bottom.scaled(wish), parts.top]
        # For each goal, the user's part, and 1 if more of it is sought or -1 if less.
        self._aims = [("denominator", wish * parts.signs[1]), ("numerator", parts.signs[0])]
        self._far = int(wish < 0)  # the goal that gains as the denominator grows
        if parts.top.is_affine and not parts.bottom.is_affine:  # levels are set on the first
            goals, self._aims, self._far = goals[::-1], self._aims[::-1], 1 - self._far
        self._polyhedron = as_polyhedron(parts.cleared, goals)
        self._frontier = Frontier(
            goals, parts.program, self._maximise, self._is_inside, self._polyhedron is not None
        )

    def _wish_for_bottom(self) -> float:
        """A positive ratio gains from a smaller denominator, and a negative one from a greater."""
        parts, x = self._parts, self._start
        if x is None:
            x = self._solver.outcome(self._with(parts.top, parts.program), True).point
        top = 1.0 if x is None else Evaluation(x).value(parts.top)
        return -float(np.sign(top) or parts.signs[0] * parts.signs[1])

    def _with(self, goal: Function, program: Program) -> Reading:
        return replace(
            self._reading, program=program, objective=goal, accurate_objective=goal, sense=1
        )

    def _maximise(self, goal: Function, program: Program) -> Outcome:
        outcome = self._solver.outcome(self._with(goal, program), has_own_objective=True)
        if outcome.verdict is Verdict.INTERRUPTED:
            raise KeyboardInterrupt
        return outcome

    def _as_written(self, x: Vector) -> Appraised | None:
        found = appraised(self._reading, restored(self._parts.form.steps, x), np.inf)
        return found if isinstance(found, Appraised) else None

    def _is_inside(self, x: Vector) -> bool:
        is_defined = Evaluation(x).value(self._parts.bottom) > self._zero
        return is_defined and self._as_written(x) is not None

    def trace(self, most: int, bar: Any) -> None:
        frontier = self._frontier
        try:
            for _ in self._steps():
                bar.update(len(frontier.shown) - bar.n)
                if len(frontier.shown) >= most:
                    break
            bar.total = bar.n
        except KeyboardInterrupt:
            logger.warning("The trade-off was interrupted, so it has only the points found so far.")
        if frontier.failure:
            logger.warning("The trade-off may lack points: %s.", self._cause(frontier.failure))

    def _cause(self, failure: Failure) -> str:
        """The solve's own message would speak of an objective that is not the user's."""
        verdict, goal = failure
        ending = _ENDINGS.get(verdict, "failed")
        if goal is None:
            return f"the search for a corner {ending}"
        part, direction = self._aims[goal]
        best, side = ("greatest", "above") if direction > 0 else ("least", "below")
        return {
            Verdict.UNBOUNDED: f"the {part} is unbounded {side}",
            Verdict.UNATTAINED: f"the {best} {part} is only approached, and not attained",
        }.get(verdict, f"the search for the {best} {part} {ending}")

    def _steps(self) -> Iterator[None]:
        """Each adds one point at most."""
        frontier, best = self._frontier, self._best
        if self._start is None:
            logger.warning("The trade-off has no best ratio. %s", best.message)
        elif point := frontier.add(self._start, best):
            point.is_pinned = True
        if best.verdict is Verdict.INTERRUPTED:
            raise KeyboardInterrupt
        yield
        frontier.add_end(1 - self._far, may_be_open=False)
        yield
        if not frontier.add_end(self._far, may_be_open=True):
            yield from self._towards_infinity()
        yield
        yield from self._beside_ends_outside()
        while frontier.fill_widest_gap():
            yield

    def _towards_infinity(self) -> Iterator[None]:
        frontier, far = self._frontier, self._far
        if slope := self._polyhedron and self._polyhedron.steepest_ray(far):
            weights = np.ones(2)
            weights[1 - far] = slope * (1 + DISTINCT)
            frontier.add_weighted(weights)  # the last corner
            yield
        last = max((float(point.goals[0]) for point in frontier.points), key=abs, default=0.0)
        beyond = frontier.add_at(_BEYOND * last or (-1.0 if far else 1.0))
        if slope and beyond and len(frontier.points) > 1:  # a ray has no corners to look for
            frontier.points[1 if beyond is frontier.points[0] else -1].reach = -np.inf
        logger.warning("The trade-off goes on for ever, as the denominator grows past the rows'.")

    def _beside_ends_outside(self) -> Iterator[None]:
        """An end at which the ratio is undefined is no row. A point very near to it stands in."""
        points = self._frontier.points
        if len(points) > 1 and not self._parts.program.is_discrete:
            for end, inner in (points[:2], points[:-3:-1]):
                if not end.is_shown:
                    self._frontier.add_at(end.goals[0] + NEAR * (inner.goals[0] - end.goals[0]))
                    yield

    def rows(self) -> list[TradeOffRow]:
        origin, shown = self._reading.origin, self._frontier.shown
        names = [x.name for x in origin.variables]
        fixed = {x.name: x.value for x in origin.model.component_data_objects(Var) if x.fixed}
        rows = [self._row(point, names, fixed) for point in shown]
        if rows and self._start is not None:
            place = int(np.argmax([self._reading.sense * (row.objective or 0.0) for row in rows]))
            rows[place] = replace(rows[place], is_best=True)
        return sorted(rows, key=lambda row: row.denominator or 0.0)

    def _row(self, point: Point, names: list[str], fixed: dict[str, float]) -> TradeOffRow:
        parts, at, written = self._parts, Evaluation(point.x), self._as_written(point.x)
        assert written
        return TradeOffRow(
            numerator=parts.signs[0] * at.value(parts.top) + 0.0,
            denominator=parts.signs[1] * at.value(parts.bottom),
            objective=self._reading.sense * written.value + 0.0,
            termination_condition=condition_of(point.outcome),
            values=dict(zip(names, written.x.tolist(), strict=True)) | fixed,
        )
