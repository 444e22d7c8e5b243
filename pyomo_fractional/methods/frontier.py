"""Where the paper's assumptions fail: the set has no bound, or a denominator reaches 0.

There the loop gets no point, or creeps. This looks for what it is creeping towards. All is
guesswork but for the points on the way, and the loop must then prove the level that they reach.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import ONE, Function, Terms, Vector
from ..algebra.program import Program, tangent
from ..proof.bounds import by_intervals_at, from_reply
from ..proof.evidence import Bound, Limit, Reason
from ..subsolvers.protocol import Ground, Status, Subproblem
from ..tolerances import COST, FAR, GROSS_ERROR, LOOSE_GAP, NEAR, VANISHED
from . import paths
from .choice_of_q import next_q
from .parametric import Parametric, least_of
from .search import Care, Search

_BOXES = (100, 10_000, 1_000_000, 1_000_000_000)  # how far out, beside a first point
_MOST_AXES = 20
_STEPS_IN_A_BOX = 8
SECONDS_FOR_A_GUESS = 5.0


class Frontier:
    def __init__(self, search: Search, pose: Callable[[Search], Subproblem] | None = None) -> None:
        """`pose` gives the subproblem whose solution is the best point, where no q can."""
        self._search, self._pose = search, pose
        self._boxes = list(_BOXES)
        self._last_in_box: Vector | None = None
        self._anchor: Vector | None = None
        self._examined: Vector | None = None
        self._tied: Limit | None = None
        self._sought_with: Care | None = None
        self.zero: Vector | None = None  # a subsolver's point, at a zero that no path leads to

    def advance(self) -> None:
        """Go on until the loop has a new q, or nothing is left to try."""
        search, reply, self.zero = self._search, self._search.reply, None
        if search.best is None and self._is_stuck and self._sought_with is not search.care:
            self._sought_with = search.care
            self._seek_point(
                keep_reply=reply.point is not None and not search.is_at_a_zero(reply.point)
            )
        if reply.point is not None and not search.is_settled:
            self.examine_zero(search.program.snapped(reply.point))
        if search.ledger.is_only_approached and search.ledger.limit is not self._tied:
            self._tied = search.ledger.limit
            self._seek_tie()
        self.look_around(thorough=reply.ground not in (Ground.MULTIPLIERS, Ground.TANGENTS))
        while self._boxes and self._is_stuck and self._may_run_away(reply.status):
            self._try_box(self._boxes.pop(0))
        if (
            search.ledger.limit
            and math.isfinite(q := search.ratio_at(0.5))
            and not search.is_settled
        ):
            search.admit(Bound(by_intervals_at(search.problem, q), Reason.INTERVALS))

    def look_around(self, thorough: bool = True) -> None:
        best = self._search.best
        if best and best.point is not self._examined:
            self._examined = best.point
            self._look_around(best.point, thorough)

    @property
    def _is_stuck(self) -> bool:
        return (
            not (self._search.is_settled or self._search.is_within_delta)
            and not (self._search.problem.summed and self._search.is_fine_enough)
            and next_q(self._search) is None
        )

    def _may_run_away(self, status: Status) -> bool:
        search = self._search
        if (
            search.program.is_bounded
            or search.has_its_rays
            or search.ledger.closes(search.level, search.ledger.local_optimum)
        ):
            return False
        far = search.reply.point is not None and bool(
            search.program.far_out(search.reply.point, FAR).any()
        )
        return (
            far
            or status is not Status.OPTIMAL
            or (search.reply.bound == math.inf and not search.ledger.limit)
        )

    # ---- A first point

    def _inner(self, program: Program) -> tuple[Subproblem, bool]:
        """Keep the denominators well above 0. True if the value 0 means that no point does."""
        at, shares, exact = Evaluation(program.generic_point), [], True
        for function, *_ in self._search.problem.vanishing:
            if not program.curvatures.of(function).concave:
                function, exact = Function(0.0, tangent(function, at).linear), False
            if all(map(math.isfinite, function.linear.values())):
                shares.append(((COST / program.typical_size(function), function),))
        terms: list[Terms] = [*shares, ((COST, ONE),)] if shares else [()]
        subproblem = least_of(program, terms, self._search.start)
        return replace(
            subproblem, rel_gap=2 * LOOSE_GAP, goal=0.0 if shares else -math.inf
        ), exact and bool(shares)

    def _seek_point(self, keep_reply: bool) -> None:
        search, before = self._search, (self._search.reply, self._search.subproblem)
        if (
            before[0].status is Status.INFEASIBLE
            and before[1] is not None
            and search.care is Care.USUAL
        ):
            return
        subproblem, is_exact = self._inner(search.program)
        reply = search.solve(subproblem)
        if (
            reply.point is not None and search.program.far_out(reply.point, FAR).any()
        ):  # barrier methods drift
            nearer = search.solve(self._inner(self._box(_BOXES[0]))[0])
            search.offer(nearer.point)
        if search.best is None:
            search.offer(reply.point)
        if reply.bound == -math.inf or (is_exact and reply.bound <= 0):
            search.admit(from_reply(-math.inf, reply))
        if search.best is None or reply.status is Status.INTERRUPTED:
            search.session.halt_if_stopped(reply.status)
        if search.best or keep_reply:
            search.reply, search.subproblem = before

    # ---- Zeros

    def _vanished(self, point: Vector) -> str | None:
        at = Evaluation(point)
        zeros = (
            name
            for f, name, _ in self._search.problem.vanishing
            if not at.value(f) > VANISHED * at.magnitude(f)
        )
        return next(zeros, None)

    def examine_zero(self, zero: Vector) -> None:
        search, program = self._search, self._search.program
        if (name := self._vanished(zero)) is None:
            return
        base = search.best.point if search.best else None
        if base is None or (base != zero)[program.integer].any():
            fixed = program.with_integers_at(zero)
            subproblem = replace(self._inner(fixed)[0], relaxed=True)
            reply = (
                search.session.bound_at(subproblem, None)
                if search.problem.is_linear or not program.integer.any()
                else search.session.solve(subproblem)
            )
            base = None if reply.point is None else reply.point[: program.size]
        if base is None or self._vanished(base):
            self.zero = zero
            return
        search.offer(base)
        paths.inwards(search, base, zero, name)

    def _seek_tie(self) -> None:
        """A point may attain a limit, and be hidden from the loop by 0/0, where F is as great."""
        search, size = self._search, self._search.program.size
        problem = search.problem
        if problem.summed or not (problem.is_linear and problem.vanishing):
            return
        if not math.isfinite(search.level):
            return
        subproblem, step = self._inner(search.program)[0], Parametric(search, search.ratio_at())
        rows = step.subproblem.rows or (step.subproblem.objective,)
        ties = tuple(terms[:2] for terms in rows)
        reply = search.session.solve(replace(subproblem, rows=(*subproblem.rows, *ties)))
        if (
            reply.point is not None
            and Evaluation(reply.point).total(subproblem.objective) > COST * GROSS_ERROR
        ):
            search.offer(reply.point[:size])
        search.session.halt_if_stopped(reply.status)

    def _look_around(self, point: Vector, thorough: bool) -> None:
        """Whether the best point is only on its way somewhere."""
        search, program = self._search, self._search.program
        if search.problem.is_linear and len(search.problem.ratios) == 1 and search.is_settled:
            return
        if search.problem.vanishing:
            for zero in (program.at_bounds(point, NEAR), *self._projections(point)):
                if name := self._vanished(zero):
                    paths.inwards(search, point, zero, name)
        if program.is_bounded or search.has_its_rays:
            return
        paths.outwards(search, point, point * program.far_out(point, 1.0), thorough)
        lower, upper = program.box
        axes = [
            (j, side)
            for side, end in ((1.0, upper), (-1.0, lower))
            for j in np.flatnonzero(np.isinf(end))
        ]
        for column, side in sorted(axes, key=lambda axis: -axis[1] * point[axis[0]])[:_MOST_AXES]:
            step = np.zeros(program.size)
            step[column] = side * max(1.0, abs(point[column]))
            paths.outwards(search, point, step, thorough)

    def _projections(self, point: Vector) -> list[Vector]:
        """The nearest zeros of the affine denominators that are small."""
        at, program, zeros = Evaluation(point), self._search.program, []
        for function, *_ in self._search.problem.vanishing:
            if function.is_affine and at.value(function) <= NEAR * at.magnitude(function):
                normal = function.linear_vector(program.size) * (
                    ~program.integer & (program.lower < point) & (point < program.upper)
                )
                if normal.any():
                    zeros.append(point - at.value(function) * normal / (normal @ normal))
        return zeros[:3]

    # ---- Infinity

    def _box(self, reach: float) -> Program:
        program, (lower, upper) = self._search.program, self._search.program.box
        if self._anchor is None:
            best = self._search.best
            self._anchor = (
                np.clip(0.0, lower, upper)
                if best is None or program.far_out(best.point, FAR).any()
                else best.point
            )
        width = np.ceil(reach * np.maximum(1.0, np.abs(self._anchor)))
        centre = self._anchor.round()
        return program.within(
            (
                np.where(np.isinf(lower), centre - width, -math.inf),
                np.where(np.isinf(upper), centre + width, math.inf),
            )
        )

    def _try_box(self, reach: float) -> None:
        """Find the best point within a box, and see where it is heading."""
        search, box = self._search, self._box(reach)
        point = self._best_in(box)
        if point is None:
            return
        previous, self._last_in_box = self._last_in_box, point
        assert self._anchor is not None
        grown = np.abs(point - self._anchor) > NEAR**0.5 * reach * np.maximum(
            1.0, np.abs(self._anchor)
        )
        if not (grown & search.program.far_out(point, 0.0)).any() or search.best is None:
            search.offer(point)
        paths.outwards(search, point, point - (self._anchor if previous is None else previous))
        paths.outwards(search, point, point * grown)
        if previous is not None:
            paths.along_powers(search, previous, point)
        if self._is_stuck and not search.ledger.is_only_approached:
            search.offer(point)

    def _best_in(self, box: Program) -> Vector | None:
        search = self._search
        inside, best = search.branch(box, search.part), None
        inside.best, ratio = None, search.best.ratio if search.best else -math.inf
        for _ in range(_STEPS_IN_A_BOX):
            q = ratio if math.isfinite(ratio) else 0.0
            subproblem = self._pose(inside) if self._pose else Parametric(inside, q).subproblem
            seconds = search.session.share_of_time(0.2, SECONDS_FOR_A_GUESS)
            reply = search.session.solve(
                replace(subproblem, time_limit=seconds, known=-math.inf, goal=-math.inf)
            )
            search.session.halt_if_stopped(reply.status, has_share=True)
            point = None if reply.point is None else box.snapped(reply.point[: box.size])
            if (
                point is None
                or not math.isfinite(value := search.problem.value(point))
                or self._vanished(point)
            ):
                break
            gain = value - ratio
            best = point if gain > 0 or best is None else best
            inside.relaxed_point, ratio = best, max(ratio, value)
            if (
                self._pose
                or not search.problem.has_ratio
                or gain <= search.options.gap.relative * abs(value) / 10
                or reply.status is not Status.OPTIMAL
            ):
                break
        return best
