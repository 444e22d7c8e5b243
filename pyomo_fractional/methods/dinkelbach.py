"""Dinkelbach (1967), On nonlinear fractional programming, Management Science 13(7).

F(q) = max N - q·D is convex and decreasing, and its root is the best ratio. Setting q to the ratio
at the last solution is Newton's method on F. For the worst of several ratios this is the method of
Crouzeix, Ferland and Schaible (1985, 1986), with each row scaled by its last denominator.
"""

import math
from dataclasses import replace

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..subsolvers.protocol import Reply, Status, Subproblem
from .bands import explore
from .outcome import Finding, Verdict
from .rays import best_ray
from .search import NOISE, Band, End, Scaling, Search
from .start import first_q

_LOOSE_GAP = 0.2  # relative to F, which tends to 0: loose at first, and void in the last subproblem
_FIRST_GAP = 3e-3  # relative to the ratio; at the relaxation's q, only a good point is wanted


def run(search: Search) -> Finding:
    search.raise_floors()
    newton = _Newton(search)
    q: float | None = first_q(search)
    while True:
        end = newton.iterate(q=q)
        if end is End.VANISHING and search.best is None and not search.problem.is_linear:
            search.consider(search.inner_point())  # at its ratio, the zero may lose its lure
            end = newton.iterate() if search.best else end
        lost_guard = search.best is not None and not search.is_guarded(search.best.point)
        needs_band = end is End.VANISHING or (end is End.SHORT and bool(search.vanishing))
        if needs_band or (lost_guard and end in (End.PROVEN, End.LOCAL)):
            if end is End.VANISHING and newton.found_pole:
                return _unbounded(search, "the denominator reaches 0 where the numerator does not")
            finding, end = explore(search, newton.iterate, capped=False)
            if finding is not None:
                return finding
        if end is not End.RUNAWAY:
            return _conclude(search, end, newton.ray)
        if not (search.problem.is_linear and len(search.floors) == 1):
            finding, end = explore(search, newton.iterate, capped=True)
            return finding or _conclude(search, end, newton.ray)
        cause = search.reply.message
        ray = best_ray(search)
        if ray == math.inf:
            return _unbounded(search, "the numerator grows without limit, and the denominator not")
        if ray <= newton.ray:
            raise search.session.failure(f"{cause}, though the subproblem has a finite optimum")
        newton.ray, q = ray, None


def typical_subproblem(search: Search) -> Subproblem:
    """The subproblem for an objective that is positive."""
    q = float(search.progress.sense)
    return search.parametric(q, search.scaling(q))


def _unbounded(search: Search, cause: str) -> Finding:
    if search.progress.best is None or search.progress.best.problem is not search.problem:
        search.best = None
        if search.inner_point() is None:
            return search.infeasible()
    return Finding(Verdict.UNBOUNDED, cause if search.problem.has_ratio else "")


def _conclude(search: Search, end: End, ray: float) -> Finding:
    if end is End.PROVEN and search.bound < math.inf and not search.is_closed(search.bound):
        return Finding(Verdict.OPTIMAL, "abs(F(q)) is below delta")
    if end is not End.SHORT:
        return search.conclude(end)
    search.prove(ray)
    return Finding(Verdict.UNATTAINED, "as variables go to infinity")


class _Newton:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.ray = -math.inf  # the ratio's best limit at infinity; below it, F is infinite
        self.found_pole = False
        self._zero_tried = search.options.follows_paper

    def iterate(self, band: Band | None = None, q: float | None = None) -> End:
        """Newton steps within a band, or over the whole feasible set."""
        search, session = self.search, self.search.session
        ceiling, setbacks = search.bound, 0
        while True:
            search.progress.before_iteration()
            q = self._convex_first(self._next_q(setbacks) if q is None else q, ceiling)
            before, scaling = search.best, search.scaling(q)
            subproblem = self._subproblem(q, scaling, band, setbacks)
            reply = search.solve(subproblem)
            # On an open set, a nonlinear solver that fails has usually been walking to infinity.
            may_run_away = not search.program.is_bounded and not (band and band.bounds)
            ran_away = may_run_away and (
                reply.status is Status.UNBOUNDED
                or (
                    reply.status is Status.FAILED and (subproblem.degree > 1 or reply.point is None)
                )
            )
            worse = self._is_worse(reply, q, scaling, subproblem)
            if not ran_away:
                search.consider(reply.point, band)
            if not worse:
                bound = reply.bound + self._doubt(reply.point, q, scaling)
                ceiling = min(ceiling, self._bound(bound, q, scaling, band))
            if band is None:
                search.prove(ceiling)
            else:
                band.ceiling = ceiling
            f = None if reply.point is None else self._f(reply.point, q)
            search.progress.record(q, math.inf if reply.status is Status.UNBOUNDED else f)

            if ran_away:
                return End.RUNAWAY
            if reply.status is Status.INFEASIBLE and before is None:
                return End.INFEASIBLE
            near_zero = reply.point is not None and not search.is_clear(reply.point, band)
            if near_zero and self._lures(reply, q, scaling):
                return End.VANISHING
            if search.is_closed(ceiling):
                return End.PROVEN
            gain = search.ratio - before.ratio if before else math.inf if search.best else 0.0
            improved = search.best is not None and gain > 0.01 * search.tolerance()
            if not (improved and reply.status is Status.TIME_LIMIT):  # the subsolver's own limit
                session.halt_if_stopped(reply)
            if reply.status is not Status.OPTIMAL and not improved:
                raise session.failure(reply.message)
            if worse and reply.is_global:
                raise session.failure("it returned a point that is worse than one already known")
            if search.best is None:
                return End.VANISHING
            if end := self._end(reply, q, f, ceiling, worse):
                return end
            if not improved and q <= search.ratio + search.tolerance():
                setbacks += 1
                if setbacks > 2:
                    return End.VANISHING if band is None and 0 in search.floors else End.STALLED
            q = None

    def _end(
        self, reply: Reply, q: float, f: float | None, ceiling: float, worse: bool
    ) -> End | None:
        search = self.search
        if worse:
            return End.STALLED
        if reply.status is not Status.OPTIMAL:
            return None
        if f is not None and abs(f) < search.options.delta:
            return End.PROVEN if reply.is_global else End.LOCAL
        at_root = abs(search.ratio - q) <= search.tolerance() or not search.problem.has_ratio
        if at_root and not reply.is_global:
            return End.LOCAL
        if search.ratio < self.ray and ceiling <= self.ray + search.tolerance(self.ray):
            return End.SHORT
        return None

    def _next_q(self, setbacks: int) -> float:
        """Half a gap above the best ratio, F <= 0 proves it optimal however small D can be."""
        search = self.search
        if self.ray > -math.inf:
            beyond_ray = self.ray + search.tolerance(self.ray) / 2
            if search.ratio < beyond_ray:
                return beyond_ray
        q = search.ratio
        branches = search.program.is_discrete or not search.reply.is_global or self._is_nonconvex(q)
        eager = (branches or len(search.floors) > 1) and not search.options.follows_paper
        return q + search.tolerance() / 2 if eager or setbacks else q

    def _is_nonconvex(self, q: float) -> bool:
        return not self.search.parametric(q, self.search.scaling(q)).is_convex

    def _convex_first(self, q: float, ceiling: float) -> float:
        """Before a negative q spoils convexity, see whether the optimum is negative at all."""
        if q < 0 < ceiling and not self._zero_tried and self._is_nonconvex(q):
            self._zero_tried = True
            return q if self._is_nonconvex(0.0) else 0.0
        return q

    def _subproblem(
        self, q: float, scaling: Scaling, band: Band | None, setbacks: int
    ) -> Subproblem:
        search, options = self.search, self.search.options
        rel_gap = 0.0 if options.follows_paper or setbacks else _LOOSE_GAP
        share = min(floor / w for floor, w in zip(self._floors(band), scaling.weights, strict=True))
        if search.best and q > search.ratio and share > 0:
            share = 1.0  # the best point already makes F negative by half a gap
        abs_gap = 0.3 * share * search.tolerance(q) / scaling.unit if search.best else 0.0
        if search.relaxed_point is not None and not search.progress.history:
            abs_gap = _FIRST_GAP * abs(q) / scaling.unit
        if not search.problem.has_ratio:
            rel_gap, abs_gap = 0.9 * options.rel_gap, 0.9 * options.abs_gap / scaling.unit
        subproblem = search.parametric(q, scaling, band)
        abs_gap = max(abs_gap, NOISE / 20)
        return replace(subproblem, rel_gap=rel_gap, abs_gap=abs_gap, careful=setbacks > 1)

    def _floors(self, band: Band | None) -> list[float]:
        pairs = zip(self.search.problem.ratios, self.search.floors, strict=True)
        return [
            floor or (band.floors.get(r.denominator, 0.0) if band else 0.0) for r, floor in pairs
        ]

    def _doubt(self, point: Vector | None, q: float, scaling: Scaling) -> float:
        """What a subsolver may have missed on the way from a point with a large D to a small one.

        It ignores slopes below its dual tolerance, however far they lead.
        """
        if point is None or not self.search.problem.has_ratio:
            return 0.0
        at, search = Evaluation(point), self.search
        steps = max(
            at.value(r.denominator) / search.program.typical_size(r.denominator)
            for r in search.problem.ratios
        )
        distance = min(max(steps, 0.0), float(abs(point).sum()))
        return min(NOISE / 10 * distance, search.tolerance(q) / (8 * scaling.unit))

    def _bound(self, bound: float, q: float, scaling: Scaling, band: Band | None) -> float:
        """If F(q) <= U, no ratio exceeds q + U/D, at the least D if U > 0 and else the greatest."""
        search, floors = self.search, self._floors(band)
        if bound == math.inf:
            return bound
        if 0 in floors:
            # 0/0 makes F = 0. Near such a point a linear ratio is constant along each line, so
            # nothing better hides there; a nonlinear one may go on rising.
            if bound > (NOISE / 10 if search.problem.is_linear else -NOISE):
                return math.inf
            bound = min(bound, 0.0)
        ends = floors
        if bound <= 0:
            ends = [search.program.intervals.of(r.denominator)[1] for r in search.problem.ratios]
        steps = (
            bound * w / end if end > 0 else 0.0
            for w, end in zip(scaling.weights, ends, strict=True)
        )
        return q + scaling.unit * max(steps)

    def _f(self, point: Vector, q: float, weights: list[float] | None = None) -> float:
        at, ratios = Evaluation(point), self.search.problem.ratios
        values = (at.value(top) - q * at.value(bottom) for top, bottom, *_ in ratios)
        return min(v / w for v, w in zip(values, weights or [1.0] * len(ratios), strict=True))

    def _is_worse(self, reply: Reply, q: float, scaling: Scaling, subproblem: Subproblem) -> bool:
        """Whether a supposed optimum is beaten by the best point known."""
        search = self.search
        if reply.status is not Status.OPTIMAL or reply.point is None or search.best is None:
            return False
        value = self._f(reply.point, q, scaling.weights)
        allowed = subproblem.abs_gap * scaling.unit + 2 * subproblem.rel_gap * abs(value)
        slack = 10 * search.tolerance() + NOISE * scaling.coarse + allowed
        return value < search.ratio - q - slack

    def _lures(self, reply: Reply, q: float, scaling: Scaling) -> bool:
        """Whether a point with a denominator near 0 suggests better ratios around it."""
        search, point = self.search, reply.point
        assert point is not None
        if not search.problem.is_linear:
            return self._f(point, q, scaling.weights) > -NOISE * scaling.unit
        at, size = Evaluation(point), search.program.typical_size
        shares = [at.value(r.denominator) / size(r.denominator) for r in search.problem.ratios]
        if min(shares) > 1e-9:
            return (
                search.best is None
                or search.problem.value(point) > search.ratio + search.tolerance()
            )
        [(top, *_), *others] = search.problem.ratios
        lures = self._f(point, q, scaling.weights) > NOISE * scaling.unit
        continuous = not (others or search.program.is_discrete)
        self.found_pole = continuous and min(shares) < 1e-13 and at.value(top) > NOISE * size(top)
        return lures
