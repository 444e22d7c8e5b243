"""The state of a search for the best ratio of one problem, and the subproblem N - q·D."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import ONE, Function, Terms, Vector
from ..algebra.program import far_out
from ..reductions.problem import Problem
from ..reductions.signs import as_floor
from ..subsolvers.protocol import Reply, Status, Subproblem
from .outcome import Finding, Verdict
from .progress import Incumbent, Progress

NOISE = 1e-6  # the absolute accuracy that a subsolver's objective is credited with
_CLEAR_OF_ZERO = 1e-3  # a denominator below this share of its typical size calls for care


class End(Enum):
    """Why a method stopped iterating."""

    PROVEN = auto()
    LOCAL = auto()
    INFEASIBLE = auto()
    RUNAWAY = auto()  # a subproblem is unbounded, or may be
    VANISHING = auto()  # the points approach a zero of a denominator
    SHORT = auto()  # no point is as good as the best ray
    STALLED = auto()


@dataclass
class Band:
    """A part of the feasible set that keeps away from zero denominators and from infinity."""

    floors: dict[Function, float] = field(default_factory=dict)
    bounds: tuple[Vector, Vector] | None = None
    tolerance: float | None = None  # a small point must satisfy the rows more closely
    ceiling: float = math.inf  # a proven bound on the ratio within the band

    @property
    def rows(self) -> tuple[Terms, ...]:
        return tuple(((1 / floor, f), (-1.0, ONE)) for f, floor in self.floors.items())


@dataclass(frozen=True)
class Scaling:
    """The subsolver sees (N - q·D) / (unit·weight) for each ratio."""

    unit: float  # on the ratio's scale
    weights: list[float]  # the denominators at the best point
    coarse: float  # what a typical step in one variable does to the ratio


class Search:
    def __init__(self, problem: Problem, progress: Progress, current: Vector) -> None:
        self.problem, self.program, self.progress = problem, problem.program, progress
        self.session, self.options = progress.session, progress.options
        self.floors = [ratio.floor for ratio in problem.ratios]
        self.best: Incumbent | None = None
        self.current = self.program.columns_at(current)  # the model's own; NaN where it has none
        self.last_q: float | None = None  # the optimum of the previous solve of this model
        self.relaxed_point: Vector | None = None  # the optimum without integrality
        self.reply = Reply(Status.FAILED)  # the latest

    @property
    def ratio(self) -> float:
        return self.best.ratio if self.best else -math.inf

    @property
    def bound(self) -> float:
        return self.progress.bounds[self.problem]

    def prove(self, bound: float) -> None:
        if self.problem.signs_proven:
            self.progress.bounds[self.problem] = min(self.bound, bound)

    @property
    def start(self) -> Vector | None:
        return self.best.point if self.best else self._first_point

    @cached_property
    def _first_point(self) -> Vector | None:
        """The user's values, filled up, provided that the ratios have a gradient there."""
        if self.problem.is_linear:
            return None
        given = np.where(np.isnan(self.current), self.program.generic_point, self.current)
        point = np.clip(given, self.program.lower, self.program.upper)
        at, parts = Evaluation(point), (part for part in self.problem.parts if part.atoms)
        smooth = all(math.isfinite(at.value(f) + sum(at.gradient(f).values())) for f in parts)
        return point if smooth else None

    @property
    def vanishing(self) -> list[Function]:
        """The denominators, of the objective and of rows, that are not proven to stay above 0."""
        pairs = zip(self.problem.ratios, self.floors, strict=True)
        own = [ratio.denominator for ratio, floor in pairs if floor == 0]
        return list(dict.fromkeys(own + [guard.function for guard in self.problem.guards]))

    def raise_floors(self, exactly: bool = False) -> None:
        """Ask the subsolver how small a denominator can be, where intervals allow 0."""
        for k, ratio in enumerate(self.problem.ratios):
            function, program = ratio.denominator, self.program
            cheap = len(self.floors) == 1 and Subproblem(program, ((-1.0, function),)).is_convex
            if self.floors[k] == 0 and self.problem.signs_proven and (exactly or cheap):
                least = self.session.least(program, function, relaxed=not exactly)
                self.floors[k] = as_floor(least.bound, function, program) or 0.0

    def is_clear(self, point: Vector, band: Band | None = None) -> bool:
        """Whether the objective's denominators are far enough from 0 to trust the ratio."""
        at = Evaluation(point)
        for (_, function, *_), floor in zip(self.problem.ratios, self.floors, strict=True):
            least = floor or (band and band.floors.get(function))
            if (
                not at.value(function)
                >= (least or _CLEAR_OF_ZERO * self.program.typical_size(function)) / 2
            ):
                return False
        return not (band and band.tolerance and self.program.violated_row(point, band.tolerance))

    def is_guarded(self, point: Vector) -> bool:
        """Whether the ratios that were multiplied out are defined at a point, and hold there."""
        at, size = Evaluation(point), self.program.typical_size
        return all(at.value(f) > 1e-7 * size(f) for f, _ in self.problem.guards)

    def try_point(self, point: Vector) -> None:
        """Consider a point that may not be feasible."""
        if self.program.contains(point):
            self.consider(self.program.snapped(point))

    def consider(self, point: Vector | None, band: Band | None = None) -> None:
        """Keep a feasible point if its ratio can be trusted, and is the best so far."""
        if point is not None and self.is_clear(point, band):
            self.accept(point, 1e-3 * self.tolerance() if self.best and band is None else 0.0)

    def accept(self, point: Vector, slack: float = 0.0) -> None:
        candidate = Incumbent(self.problem.value(point), point, self.problem)
        if math.isfinite(candidate.ratio) and candidate.ratio >= self.ratio - slack:
            self.best = candidate
            if self.is_guarded(point):
                self.progress.offer(candidate, slack)

    def scaling(self, q: float) -> Scaling:
        """Scale so that subsolvers' absolute tolerances mean the same at any scale of N and D."""
        point = self.best.point if self.best else self.relaxed_point
        size, at = self.program.typical_size, None if point is None else Evaluation(point)
        weights, coarse = [], 0.0
        for top, bottom, *_ in self.problem.ratios:
            weights.append(at.value(bottom) if at else size(bottom))
            step = abs(q) * size(bottom) * (not bottom.is_constant)
            coarse = max(coarse, max(step, size(top)) / weights[-1])
        finer = min(1e4, max(1.0, 1e-6 / max(self.options.rel_gap, 1e-300)))
        wanted = abs(self.ratio) if self.best else abs(q) or coarse
        # Finer than `coarse`, so that half a gap on q changes costs by more than a dual tolerance.
        unit = max(min(wanted, coarse) / (128 * finer), coarse / (1e6 * min(finer, 100)))
        return Scaling(unit, weights, coarse)

    def tolerance(self, q: float | None = None) -> float:
        """The gap that counts as closed: the one asked for, or else what can be resolved."""
        q = self.ratio if q is None else q
        return max(
            self.options.rel_gap * abs(q), self.options.abs_gap, NOISE * self.scaling(q).unit
        )

    def is_closed(self, bound: float) -> bool:
        return self.best is not None and bound - self.ratio <= self.tolerance()

    def parametric(self, q: float, scaling: Scaling, band: Band | None = None) -> Subproblem:
        """Maximise the least of the scaled N - q·D."""
        terms: list[Terms] = [
            ((1 / (scaling.unit * weight), top), (-q / (scaling.unit * weight), bottom))
            for (top, bottom, *_), weight in zip(self.problem.ratios, scaling.weights, strict=True)
        ]
        return self.least_of(terms, band)

    def least_of(self, terms: list[Terms], band: Band | None = None) -> Subproblem:
        """The subproblem of maximising the least of some weighted sums."""
        band = band or Band()
        if len(terms) == 1:
            return Subproblem(self.program, terms[0], band.rows, band.bounds, start=self.start)
        level, start, program = self._level, self.start, self.program.with_level
        bounds = band.bounds and program.completed_bounds(band.bounds)
        if start is not None:
            start = np.append(start, np.nan_to_num(min(map(Evaluation(start).total, terms))))
        rows = tuple((*own, (-1.0, level)) for own in terms) + band.rows
        return Subproblem(program, ((1.0, level),), rows, bounds, start=start)

    @cached_property
    def _level(self) -> Function:
        return Function.of_column(self.program.size)

    def solve(self, subproblem: Subproblem) -> Reply:
        reply = self.session.solve(subproblem)
        point = None if reply.point is None else reply.point[: self.program.size]
        self.reply = replace(reply, point=point)
        return self.reply

    def inner_point(self) -> Vector | None:
        """A feasible point with its denominators well above 0, or None if there is none."""
        size = self.program.typical_size
        shares: list[Terms] = [((1 / size(f), f),) for f in self.vanishing]
        subproblem = self.least_of([*shares, ((1.0, ONE),)] if shares else [()])
        reply = self.solve(replace(subproblem, rel_gap=0.5))
        if reply.point is not None and self.is_far(reply.point):  # barrier methods drift outwards
            bounds = subproblem.program.completed_bounds(self.capped_bounds(100.0))
            nearer = self.solve(replace(subproblem, rel_gap=0.5, bounds=bounds))
            reply = nearer if self._is_inner(nearer.point, shares) else reply
        self.session.halt_if_stopped(reply)
        if reply.status is Status.INFEASIBLE and self.best is None:
            return None
        if reply.point is None:
            raise self.session.failure(reply.message)
        return reply.point if self._is_inner(reply.point, shares) else None

    def _is_inner(self, point: Vector | None, shares: list[Terms]) -> bool:
        return point is not None and all(
            s > 10 * NOISE for s in map(Evaluation(point).total, shares)
        )

    def is_far(self, point: Vector) -> bool:
        """Whether a variable that has no bound is large."""
        return bool(far_out(point, self.program.box, 1e4).any())

    def capped_bounds(self, reach: float) -> tuple[Vector, Vector]:
        """Finite bounds, which cut off only what lies further out than `reach`."""
        low, high = self.program.box
        lower = np.where(np.isinf(low), np.minimum(high, 0), 2 * np.minimum(low, 0)) - reach
        upper = np.where(np.isinf(high), np.maximum(low, 0), 2 * np.maximum(high, 0)) + reach
        own = self.program.lower, self.program.upper
        return np.where(np.isinf(own[0]), np.floor(lower), own[0]), np.where(
            np.isinf(own[1]), np.ceil(upper), own[1]
        )

    def conclude(self, end: End) -> Finding:
        if end is End.INFEASIBLE:
            return self.infeasible()
        if end is End.PROVEN and self.bound < math.inf:
            return Finding(Verdict.OPTIMAL)
        return Finding(Verdict.LOCAL if end in (End.PROVEN, End.LOCAL) else Verdict.STALLED)

    def infeasible(self) -> Finding:
        """The finding for a problem in which the latest subsolve found no point."""
        if not (self.reply.is_global and self.problem.signs_proven):
            return Finding(Verdict.LOCALLY_INFEASIBLE)
        self.prove(-math.inf)
        return Finding(Verdict.INFEASIBLE)
