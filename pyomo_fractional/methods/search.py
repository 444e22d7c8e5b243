"""The search of one region of the feasible set: its best point, and its way to the ledger."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from ..algebra.residuals import residuals
from ..proof.evidence import Bound, Limit, Obstacle, Point, Reason
from ..proof.ledger import Part
from ..reductions.form import reduced, restored
from ..reductions.formulation import Formulation
from ..reductions.problem import Problem
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Halt
from ..tolerances import HORIZON, REFUTATION, RESIDUE, VANISHED
from .memory import Memory
from .progress import Progress
from .repair import versions
from .tree import Tree


class Care(IntEnum):
    USUAL = 0
    FINE = 1  # the subsolver gets finer tolerances
    EXACT = 2  # LPs whose bounds we check stand in for it


class Incumbent(NamedTuple):
    ratio: float
    point: Vector


def _has_vanished(function: Function, at: Evaluation) -> bool:
    return not at.value(function) > VANISHED * at.magnitude(function)


class Search:
    """Ratios and points here are the problem's; the ledger has those of the model as written."""

    def __init__(
        self, progress: Progress, formulation: Formulation, problem: Problem, part: Part
    ) -> None:
        self.progress, self.formulation, self.problem, self.part = (
            progress,
            formulation,
            problem,
            part,
        )
        self.session, self.ledger, self.options = (
            progress.session,
            progress.ledger,
            progress.options,
        )
        self.program, self.outer = problem.program, problem.form.outer
        self.best: Incumbent | None = None
        self.ray = -math.inf  # the ratio's best limit at infinity; below it, F is infinite
        self.ray_limit: Limit | None = None  # evidence, once the region is known to have a point
        self.reply = Reply(Status.OPTIMAL)  # the latest
        self.subproblem: Subproblem | None = None
        self.excesses: tuple[float, list[float]] | None = None  # a q, and the bounds on N - q·D
        self.tried: list[float] = []  # values of q, at the present level of care
        self.care = Care.USUAL
        self.reason = Reason.NONE  # for the bounds of its tree, if it has one
        self.has_its_rays = self.has_tried_locally = self.is_within_delta = self.is_near_zero = (
            False
        )
        self.is_branch = False  # its subsolves count as nodes, and not as iterations
        self.memory = Memory()
        self.relaxed_point: Vector | None = None  # the optimum without integrality

    def branch(self, program: Program, part: Part) -> Search:
        child = Search(
            self.progress, self.formulation, replace(self.problem, program=program), part
        )
        child.care, child.is_branch, child.relaxed_point = self.care, True, self.reference
        return child

    # ---- Where it stands

    @property
    def sign(self) -> int:
        """1 if the user's ratio is maximised, and -1 if it is minimised."""
        return self.problem.form.sign

    @property
    def level(self) -> float:
        """The value to beat, as the user's objective has it."""
        own = max(self.best.ratio, self.ray) if self.best else -math.inf
        return max(
            self.ledger.level, self.outer(own) if self.formulation.is_relaxation else -math.inf
        )

    def ratio_at(self, gaps: float = 0.0) -> float:
        """The ratio that beats the level by some multiple of the gap."""
        level = self.level
        return self.outer.inverse(
            level + gaps * self.ledger.gap_at(level) if math.isfinite(level) else level
        )

    @property
    def is_settled(self) -> bool:
        return self.ledger.closes(self.ledger.bound_on(self.part), self.level)

    @property
    def is_fine_enough(self) -> bool:
        """Whether the gap would count as closed, if the search could do no more."""
        return self.ledger.closes(self.ledger.bound_on(self.part), self.level, at_last=True)

    @property
    def target(self) -> float:
        """The ratio that a node of a tree must be able to pass."""
        level = self.level
        gap = self.ledger.gap_at(level, at_last=True) if math.isfinite(level) else 0.0
        return self.outer.inverse(level + 0.9 * gap)

    @property
    def reference(self) -> Vector | None:
        """A point that shows how large things are."""
        return self.best.point if self.best else self.relaxed_point

    @cached_property
    def current(self) -> Vector:
        """The model's own values; NaN where it has none."""
        return self.from_user(self.ledger.reading.current_point())

    def from_user(self, x: Vector) -> Vector:
        return reduced(self.problem.form.steps, x)

    def to_user(self, point: Vector) -> Vector:
        return restored(self.problem.form.steps, point)

    @property
    def start(self) -> Vector | None:
        return self.best.point if self.best else self._first_point

    @cached_property
    def _first_point(self) -> Vector | None:
        """The user's values, filled up, provided that the ratios have a gradient there."""
        if self.problem.is_linear:
            return None
        given = np.where(np.isnan(self.current), self.program.generic_point, self.current)
        at = Evaluation(np.clip(given, *self.program.bounds))
        parts = (part for part in self.problem.parts if part.atoms)
        return (
            at.point
            if all(math.isfinite(at.value(f) + at.slopes(f).sum()) for f in parts)
            else None
        )

    def is_at_a_zero(self, point: Vector) -> bool:
        at = Evaluation(point)
        return any(_has_vanished(guard.function, at) for guard in self.problem.vanishing)

    def is_at_a_guard(self, point: Vector) -> bool:
        """At a zero of which the objective shows nothing, such as the break of an Expr_if."""
        at = Evaluation(point)
        return any(_has_vanished(guard.function, at) for guard in self.problem.guards)

    # ---- Evidence

    def offer(self, point: Vector | None, slack: float = 0.0) -> None:
        """A subsolver's point. With `slack`, it may replace a best point that is less accurate."""
        if point is None or self.program.far_out(point, HORIZON).any():
            return
        rounded = self.program.snapped(point)
        if self.best and self.problem.value(rounded) <= self.best.ratio - slack:
            return
        seconds = max(self.session.time_limit - self.session.seconds, 1.0)
        if any(self._take(version, slack) for version in versions(self.program, point, seconds)):
            self.sharpen()

    def try_point(self, point: Vector) -> None:
        """A guess, which is not worth a repair."""
        if np.isfinite(point).all() and not self.program.far_out(point, HORIZON).any():
            x = self.program.snapped(point)
            is_better = self.best is None or self.problem.value(x) > self.best.ratio
            if is_better and not residuals(self.program, x).inexact.any():
                self._take(x, 0.0)

    def _take(self, point: Vector, slack: float) -> bool:
        ratio, at = self.problem.value(point), Evaluation(point)
        if not math.isfinite(ratio) or any(
            at.value(r.denominator) < 0 for r in self.problem.ratios
        ):
            return False
        if self.is_at_a_guard(point):
            return False
        written = self.outer(ratio)
        found = self.ledger.offer(
            self.to_user(point),
            self.part,
            abs(self.outer(ratio + slack) - written) if slack else 0.0,
            own=written,
        )
        if isinstance(found, Point):
            # On the break of an Expr_if, the model as written may take the other branch.
            counts = found.value + REFUTATION * (abs(found.value) + self.ledger.usual) >= written
        else:
            counts = (
                self.formulation.is_relaxation and found.is_outside and not self.is_at_a_zero(point)
            )
        if counts and (self.best is None or ratio > self.best.ratio - slack):
            self.best = Incumbent(ratio, point)
            self.approach_ray()
        return counts

    def sharpen(self) -> None:
        """A value next to 0 may be 0, but for what an interior-point method has left of a bound."""
        best = self.ledger.best
        if (
            self.best
            and best
            and not best.is_zero
            and abs(best.value) <= RESIDUE * self.ledger.usual
        ):
            self.try_point(self.program.at_bounds(self.best.point, RESIDUE))

    def approach_ray(self) -> None:
        if self.best and self.ray_limit and not self.formulation.is_relaxation:
            self.ledger.approach(self.ray_limit, self.part)

    def admit(self, bound: Bound) -> None:
        """One on the problem's ratio."""
        self.ledger.admit(bound._replace(value=self.outer(bound.value)), self.part)

    def admit_from_tree(self, bound: float) -> None:
        self.admit(Bound(bound, self.reason))
        self.progress.record_node()

    def follow(self, tree: Tree, cutoff: Callable[[], float] = lambda: -math.inf) -> None:
        """Search a tree. `cutoff` bounds whatever its nodes have cut off."""
        try:
            while tree.step():
                self.progress.nodes += 1
                self.admit_from_tree(max(tree.bound, cutoff()))
                self.session.seconds_left()
        finally:
            self.admit(Bound(max(tree.bound, cutoff()), self.reason))

    def give_up(self, obstacle: Obstacle, cause: str = "") -> None:
        self.part.obstacle = obstacle, cause

    # ---- Subsolves and records

    def solve(self, subproblem: Subproblem) -> Reply:
        if self.care is Care.EXACT:
            reply = self.session.bound_at(replace(subproblem, relaxed=True), None)
        else:
            reply = self._solve_patiently(
                replace(subproblem, careful=True) if self.care else subproblem
            )
        point = None if reply.point is None else reply.point[: self.program.size]
        self.reply, self.subproblem = replace(reply, point=point), subproblem
        return self.reply

    def _solve_patiently(self, subproblem: Subproblem) -> Reply:
        """A global solver cannot be asked how it is doing, so it is stopped once and restarted."""
        pause = self.progress.seconds_to_warning
        if (
            pause >= subproblem.time_limit
            or self.problem.is_linear
            or not self.session.is_global_search(subproblem)
        ):
            return self.session.solve(subproblem)
        reply = self.session.solve(replace(subproblem, time_limit=pause))
        return replace(reply, status=Status.PAUSED) if reply.status is Status.TIME_LIMIT else reply

    def before_iteration(self) -> None:
        if not self.is_branch:
            self.progress.before_iteration()
        elif len(self.tried) >= max(self.options.iteration_limit, 1):
            raise Halt(Status.OWN_LIMIT)
        self.session.seconds_left()

    def record(self, q: float, f: float | None) -> None:
        if self.reply.status is Status.PAUSED:
            self.progress.warn_if_slow(now=True)
        if self.is_branch:
            self.progress.nodes += 1
            self.progress.record_node()
        else:
            self.progress.record(self.outer(q), None if f is None else self.sign * f + 0.0)
