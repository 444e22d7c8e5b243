"""A part of the feasible set, and its search: its best point, and its way to the ledger."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Program
from ..algebra.residuals import residuals
from ..methods.common.protocol import Incumbent, Options, Precision
from ..methods.common.tree import Tree
from ..proof.evidence import Bound, Flaw, Limit, Point, Reason
from ..proof.ledger import Ledger, Part
from ..reductions.form import reduced, restored
from ..reductions.problem import Problem
from ..subsolvers.limits import allowed
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Halt, NoSubsolver, Session
from ..tolerances import GROSS_ERROR, HORIZON, REFUTATION, RESIDUE
from . import shares
from .contest import Contest
from .memory import Memory
from .progress import Progress
from .repair import versions


@dataclass(frozen=True, eq=False)
class Region:
    problem: Problem
    part: Part  # of the ledger
    algorithm: str = "dinkelbach"  # the one that is tried first
    precision: Precision = Precision.DEFAULT
    is_relaxation: bool = False  # its bounds hold for the model, but its points need not
    is_branch: bool = False  # it comes from a split, so its subsolves count as nodes
    is_near_zero: bool = False  # it has been split off for its small denominator
    hint: Vector | None = None  # the best point of the region from which it was split
    memory: Memory = field(default_factory=Memory)


class Ray(NamedTuple):
    ratio: float  # its limit
    limit: Limit  # the same as evidence, which counts once the region is known to have a point
    direction: Vector


class RegionSearch:
    """The `Search` that methods are given. Only evidence changes it.

    Ratios and points here are the problem's; the ledger has those of the model as written.
    """

    def __init__(self, region: Region, progress: Progress, contest: Contest | None = None) -> None:
        self._region, self._progress = region, progress
        self._contest = contest or Contest(progress)
        self._best: Incumbent | None = None
        self._ray: Ray | None = None
        self._iterations, self._expected = 0, math.inf

    def restated(self, region: Region) -> RegionSearch:
        """For the same points in another form, or at another precision. The evidence is kept."""
        search = copy(self)
        search._region = region
        return search

    def branch(self, program: Program, part: Part, **changes: object) -> RegionSearch:
        region = replace(
            self.region,
            problem=replace(self.problem, program=program),
            part=part,
            algorithm="dinkelbach",
            is_branch=True,
            hint=self.best.point if self.best else self.hint,
            memory=Memory(),
            **changes,  # type: ignore[arg-type]
        )
        return RegionSearch(region, self._progress, self._contest)

    @property
    def region(self) -> Region:
        return self._region

    @property
    def progress(self) -> Progress:
        return self._progress

    @property
    def contest(self) -> Contest:
        return self._contest

    @property
    def problem(self) -> Problem:
        return self._region.problem

    @property
    def program(self) -> Program:
        return self._region.problem.program

    @property
    def precision(self) -> Precision:
        return self._region.precision

    @property
    def hint(self) -> Vector | None:
        return self._region.hint

    @property
    def options(self) -> Options:
        return self._progress.options

    @property
    def session(self) -> Session:
        return self._progress.session

    @property
    def ledger(self) -> Ledger:
        return self._progress.ledger

    # ---- Where it stands

    @property
    def best(self) -> Incumbent | None:
        return self._best

    @property
    def ray(self) -> float:
        return self._ray.ratio if self._ray else -math.inf

    @property
    def level(self) -> float:
        """The value to beat, as the user's objective has it."""
        if not (self._region.is_relaxation and self._best):
            return self.ledger.level
        return max(self.ledger.level, self.problem.form.outer(max(self._best.ratio, self.ray)))

    def ratio_at(self, gaps: float = 0.0) -> float:
        level = self.level
        gap = self.ledger.gap_at(level) if gaps and math.isfinite(level) else 0.0
        return self.problem.form.outer.inverse(level + gaps * gap)

    @property
    def target(self) -> float:
        level = self.level
        gap = self.ledger.gap_at(level, at_last=True) if math.isfinite(level) else 0.0
        return self.problem.form.outer.inverse(level + 0.9 * gap)

    @property
    def is_settled(self) -> bool:
        return self.ledger.closes(self.ledger.bound_on(self._region.part), self.level)

    @property
    def is_nearly_settled(self) -> bool:
        return self.ledger.closes(self.ledger.bound_on(self._region.part), self.level, at_last=True)

    @property
    def forecast(self) -> float:
        """Its own bound, or what its method expects that to be. It only steers the turns."""
        proven = self.ledger.own_bound(self._region.part).value
        return min(proven, self.problem.form.outer(self._expected))

    def expect(self, ratio: float) -> None:
        self._expected = min(self._expected, ratio)

    @cached_property
    def current(self) -> Vector:
        """The model's own values; NaN where it has none."""
        return reduced(self.problem.form.steps, self.ledger.reading.current_point())

    @property
    def start(self) -> Vector | None:
        return self._best.point if self._best else self._first_point

    @cached_property
    def _first_point(self) -> Vector | None:
        """The user's values, filled up, provided that the ratios have a gradient there."""
        if self.problem.is_linear:
            return None
        given = np.where(np.isnan(self.current), self.program.generic_point, self.current)
        at = Evaluation(np.clip(given, *self.program.bounds))
        is_smooth = all(at.is_smooth(part) for part in self.problem.parts if part.atoms)
        return at.point if is_smooth else None

    # ---- Evidence

    def offer(self, point: Vector | None, slack: float = 0.0) -> None:
        if point is None or self.program.far_out(point, HORIZON).any():
            return
        if (
            self._best
            and self.problem.value(self.program.snapped(point)) <= self._best.ratio - slack
        ):
            return
        seconds = max(self.session.time_limit - self.session.seconds, 1.0)
        if any(self._take(version, slack) for version in versions(self.program, point, seconds)):
            self._round_to_zero()

    def try_point(self, point: Vector) -> None:
        if np.isfinite(point).all() and not self.program.far_out(point, HORIZON).any():
            x = self.program.snapped(point)
            is_better = self._best is None or self.problem.value(x) > self._best.ratio
            if is_better and not residuals(self.program, x).inexact.any():
                self._take(x, 0.0)

    def adopt_best(self) -> None:
        """The ledger's best point, if it lies in this region."""
        if self.ledger.best is None:
            return
        point = reduced(self.problem.form.steps, self.ledger.best.x)
        is_within_bounds = np.allclose(point, self.program.snapped(point), rtol=REFUTATION, atol=0)
        if is_within_bounds and _is_near(self.program, point):
            self.offer(point)

    def _take(self, point: Vector, slack: float) -> bool:
        problem, outer = self.problem, self.problem.form.outer
        if not problem.has_a_value(point):
            return False
        written = outer(ratio := problem.value(point))
        room = abs(outer(ratio + slack) - written) if slack else 0.0
        x = restored(problem.form.steps, point)
        if not self._counts(
            self.ledger.offer(x, self._home_of(point), room, written), point, written
        ):
            return False
        if self._best is None or ratio > self._best.ratio - slack:
            self._best = Incumbent(ratio, point)
            self._approach_ray()
        return True

    def _home_of(self, point: Vector) -> Part:
        """A point that is only near this region says nothing against the region's bounds."""
        part = self._region.part
        has_siblings = part.parent is not None and len(part.parent.covers[-1]) > 1
        is_outside = has_siblings and residuals(self.program, point).broken.any()
        return self.ledger.whole if is_outside else part

    def _counts(self, found: Point | Flaw, point: Vector, written: float) -> bool:
        if isinstance(found, Flaw):
            is_merely_outside = found.is_outside and not self.problem.zero_at(point)
            return self._region.is_relaxation and is_merely_outside
        # On the break of an Expr_if, the model as written may take the other branch.
        return found.value + REFUTATION * (abs(found.value) + self.ledger.usual) >= written

    def _round_to_zero(self) -> None:
        """A value next to 0 may be 0, but for what an interior-point method has left of a bound."""
        best, tiny = self.ledger.best, RESIDUE * self.ledger.usual
        if self._best and best and not best.is_zero and abs(best.value) <= tiny:
            self.try_point(self.program.at_bounds(self._best.point, RESIDUE))

    @property
    def best_ray(self) -> Ray | None:
        return self._ray

    def offer_ray(self, ray: Ray) -> None:
        self._ray = ray
        self._approach_ray()

    def _approach_ray(self) -> None:
        if self._best and self._ray and not self._region.is_relaxation:
            self.ledger.approach(self._ray.limit, self._region.part)

    def admit(self, bound: Bound) -> None:
        written = bound._replace(value=self.problem.form.outer(bound.value))
        self.ledger.admit(written, self._region.part)

    def refute(self, witness: str) -> None:
        self.ledger.refute(witness)

    # ---- Work and records

    def solve(
        self, subproblem: Subproblem, on_pause: Callable[[Reply], bool] = lambda reply: True
    ) -> Reply:
        session = self.session
        if self.precision is Precision.EXACT:
            return self._own_columns(session.bound_at(replace(subproblem, relaxed=True), None))
        subproblem = replace(subproblem, careful=True) if self.precision else subproblem
        if self.problem.is_linear or _is_quick(session.lifted(subproblem)):
            return self._own_columns(session.solve(subproblem))
        return self._solve_in_turns(subproblem, on_pause)

    def _solve_in_turns(self, subproblem: Subproblem, on_pause: Callable[[Reply], bool]) -> Reply:
        """It is paused for the rivals, and to tell a user who waits how it is doing."""
        session = self.session
        left = allowed(session.settings.options, math.inf)  # by the subsolver's own time limit
        is_global = session.is_global_search(subproblem)
        while True:
            warning = self._progress.seconds_to_warning if is_global else math.inf
            turn, began = min(self._contest.seconds_to_pause, warning), session.seconds
            if turn >= min(left, session.seconds_left()):
                return self._own_columns(session.solve(replace(subproblem, time_limit=left)))
            timed = replace(subproblem, time_limit=turn, overtime=turn)
            reply = self._own_columns(session.solve(timed))
            if reply.status is not Status.TIME_LIMIT:
                return reply
            left -= session.seconds - began
            reply = replace(reply, status=Status.PAUSED)
            on_pause(reply)
            self._progress.warn_if_slow()
            self._pause_if_due()
            if self.is_settled or not on_pause(Reply(Status.PAUSED)):
                return reply

    def _pause_if_due(self) -> bool:
        if has_paused := self._contest.pause_if_due():
            self.adopt_best()
        return has_paused

    def solve_briefly(self, subproblem: Subproblem) -> Reply | None:
        session = self.session
        with suppress(NoSubsolver), session.within(shares.BRIEF.seconds(session)):
            reply = session.solve(subproblem)
            session.halt_if_stopped(reply)
            return reply
        return None

    def _own_columns(self, reply: Reply) -> Reply:
        return replace(
            reply, point=None if reply.point is None else reply.point[: self.program.size]
        )

    def follow(
        self, tree: Tree, reason: Reason, cutoff: Callable[[], float] = lambda: -math.inf
    ) -> None:
        try:
            while tree.step():
                self.admit(Bound(max(tree.bound, cutoff()), reason))
                self._progress.record_nodes(1)
                self.session.seconds_left()
                if self._pause_if_due() and self.is_settled:
                    break
        finally:
            self.admit(Bound(max(tree.bound, cutoff()), reason))

    def before_iteration(self) -> None:
        if not self._region.is_branch:
            self._progress.before_iteration()
        elif self._iterations >= max(self.options.iteration_limit, 1):
            raise Halt(Status.OWN_LIMIT)
        self.session.seconds_left()

    def record(self, q: float, f: float | None) -> None:
        self._iterations += 1
        if self._region.is_branch:
            self._progress.record_nodes(1)
        else:
            form = self.problem.form
            self._progress.record(form.outer(q), None if f is None else form.sign * f + 0.0)

    def count_node(self) -> None:
        self._progress.nodes += 1

    def record_nodes(self, always: bool = False) -> None:
        self._progress.record_nodes(always=always)


def _is_quick(subproblem: Subproblem) -> bool:
    """Whether it needs no search, or only that of a MILP."""
    return subproblem.is_convex and (subproblem.degree == 1 or not subproblem.has_integers)


def _is_near(program: Program, point: Vector) -> bool:
    """Rows that a reduction has multiplied out are met less exactly than they were as written."""
    excess, terms, _ = residuals(program, point)
    return bool((excess <= GROSS_ERROR * (1 + terms)).all())
