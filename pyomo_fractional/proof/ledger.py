"""All the evidence of one solve. Methods add to it, and the outcome follows from it alone."""

from __future__ import annotations

import logging
import math
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from ..algebra.functions import Vector
from ..modelling.model_reader import Reading
from ..tolerances import DEFAULT_GAP, FINEST_GAP, GAP_AT_ZERO, REFUTATION, RESOLUTION, TIE
from .evidence import Bound, Flaw, Limit, Obstacle, Point, Reason, Stop
from .points import appraised

logger = logging.getLogger(__name__)

_NO_BOUND = Bound()


class Gap(NamedTuple):
    """Either suffices."""

    relative: float = DEFAULT_GAP
    absolute: float = 0.0


@dataclass(eq=False)
class Part:
    """A part of the feasible set. Each of its covers is a list of parts that leave nothing out."""

    parent: Part | None = None
    bounds: list[Bound] = field(default_factory=list)
    covers: list[list[Part]] = field(default_factory=list)
    reached: float = -math.inf  # surely, by a point that lies in it
    obstacle: tuple[Obstacle, str] | None = None


class Ledger:
    def __init__(self, reading: Reading, gap: Gap) -> None:
        self.reading, self.gap = reading, gap
        self.whole = Part()
        self.best: Point | None = None
        self.finder = ""  # of the best point, once several searches have shared the work
        self.limit: Limit | None = None
        self.nearest: Point | None = None  # the best that any path to a zero has offered
        self._part_of_limit: Part | None = None
        self.usual = 0.0  # the objective's usual size, once that is known
        self.local_optimum = -math.inf  # the best value at which a local solver has converged
        self.stop: tuple[Stop, str] | None = None
        self.rejection = ""  # of the latest point that was not admitted
        self.refuted: set[str] = set()  # the witnesses that have said something false
        # To a solver, 1e20 is infinite. Its word does not cover values that rise beyond that.
        self.is_beyond_solvers = False

    # ---- Evidence

    def appraise(self, x: Vector) -> Point | Flaw:
        return appraised(self.reading, x, self.usual)

    def offer(
        self, x: Vector, part: Part, slack: float = 0.0, own: float = math.inf
    ) -> Point | Flaw:
        """The point becomes the best if it is admitted, and is no worse by more than `slack`.

        Where the objective is the greatest of some ratios, a part stands for just one of them.
        `own` is the value of that one.
        """
        point = self.appraise(x)
        if isinstance(point, Flaw):
            self.rejection = point.text
            return point
        best = self.best
        if best is None or point.value - point.error > best.value - best.error - slack:
            self.best = point
        for holder, value in ((part, min(point.value, own)), (self.whole, point.value)):
            self._reach(holder, value - self._margin(value) - point.error)
        return point

    def approach(self, limit: Limit, part: Part) -> None:
        self.is_beyond_solvers |= limit.is_still_rising
        if limit.near and (self.nearest is None or limit.near.value > self.nearest.value):
            self.nearest = limit.near
        if self.limit is None or limit.value > self.limit.value:
            self.limit, self._part_of_limit = limit, part
        self._reach(
            part, limit.value - (self._margin(limit.value) if limit.value < math.inf else 0)
        )

    def admit(self, bound: Bound, part: Part) -> None:
        if bound.reason is Reason.NONE or not bound.value < math.inf:
            return
        if bound.value < part.reached:
            self._withdraw(bound, part.reached)
        else:  # one bound for each reason and witness is enough, unless it is refuted later
            kept = [old for old in part.bounds if old[1:3] != bound[1:3] or old.value < bound.value]
            part.bounds = [*kept, bound]

    def refute(self, witness: str) -> None:
        """A solver has been caught out, so nothing holds on its word any longer."""
        if witness:
            self.refuted.add(witness)

    def converged_at(self, value: float) -> None:
        """A local solver has, with any integers fixed, at a point that was offered."""
        self.local_optimum = max(self.local_optimum, min(value, self.level))

    def give_up(self, part: Part, obstacle: Obstacle, cause: str = "") -> None:
        part.obstacle = obstacle, cause

    def split(self, part: Part, count: int) -> list[Part]:
        """The caller vouches that each point of `part` lies in one of the new parts."""
        cover = [Part(part) for _ in range(count)]
        part.covers.append(cover)
        return cover

    def _margin(self, value: float) -> float:
        return REFUTATION * abs(value) + GAP_AT_ZERO * self.usual

    def _reach(self, part: Part | None, value: float) -> None:
        while part is not None and value > part.reached:
            part.reached = value
            for bound in part.bounds:
                if bound.value < value:
                    self._withdraw(bound, value)
            for cover in part.covers:
                if (worst := max(map(self._best, cover), key=_value)).value < value:
                    self._withdraw(worst, value)
            part = part.parent

    def _withdraw(self, bound: Bound, reached: float) -> None:
        if self.believes(bound.witness):
            logger.debug("%s is withdrawn, since a point reaches %r.", bound, reached)
        self.refute(bound.witness)

    # ---- What follows from it

    @property
    def level(self) -> float:
        """The best value that is known to be reached or approached."""
        reached = self.best.value if self.best else -math.inf
        return max(reached, self.limit.value) if self.limit else reached

    @property
    def is_only_approached(self) -> bool:
        """Whether a limit is better than every point."""
        if self.limit is None or self.best is None:
            return self.limit is not None
        return self.limit.value > self.best.value + 4 * self.best.error + TIE * abs(self.best.value)

    def is_approached_in(self, part: Part) -> bool:
        """Whether the path to the limit lies in a part."""
        inner = self._part_of_limit
        while inner is not None and inner is not part:
            inner = inner.parent
        return inner is part

    def gap_at(self, value: float, at_last: bool = False) -> float:
        """The gap that counts as closed. `at_last`: the search can do no more."""
        finest, at_zero = (RESOLUTION, RESOLUTION) if at_last else (FINEST_GAP, GAP_AT_ZERO)
        best = None if self.is_only_approached else self.best
        is_zero = best.is_zero if best else abs(value) <= GAP_AT_ZERO * self.usual
        floor = at_zero * self.usual if is_zero else 0.0
        relative = max(self.gap.relative, finest) * abs(value)
        return max(relative, self.gap.absolute, floor, 4 * best.error if best else 0.0)

    def closes(self, bound: float, level: float, at_last: bool = False) -> bool:
        if math.isinf(level):
            return level > 0 or bound == -math.inf
        return bound <= level + self.gap_at(level, at_last)

    @property
    def is_closed(self) -> bool:
        return self.closes(self.bound.value, self.level)

    @property
    def is_nearly_closed(self) -> bool:
        """Whether the gap counts as closed, if the search can do no more."""
        return self.closes(self.bound.value, self.level, at_last=True)

    @property
    def is_closed_by_default(self) -> bool:
        """Whether it is closed without the help of any wider gap that the user has set."""
        strict = copy(self)
        strict.gap = Gap()
        return strict.is_nearly_closed

    def bound_on(self, part: Part | None) -> float:
        """From its own bounds, and those of the parts that hold it."""
        value = math.inf
        while part is not None:
            value, part = min(value, self.own_bound(part).value), part.parent
        return value

    @property
    def bound(self) -> Bound:
        """On the whole set: the worst over the parts of its best cover."""
        return self._best(self.whole)

    def _best(self, root: Part) -> Bound:
        below = [root]
        for part in below:
            for cover in part.covers:
                below += cover
        known: dict[Part, Bound] = {}
        for part in reversed(below):
            least = self.own_bound(part)
            for cover in part.covers:
                worst = max(map(known.__getitem__, cover), key=_value)
                least = worst if part.reached <= worst.value < least.value else least
            known[part] = least
        return known[root]

    @property
    def leaves(self) -> list[Part]:
        """Of the latest covers."""
        leaves, waiting = [], [self.whole]
        for part in waiting:
            waiting += part.covers[-1] if part.covers else []
            leaves += [] if part.covers else [part]
        return leaves

    def believes(self, witness: str) -> bool:
        return not witness or not (witness in self.refuted or self.is_beyond_solvers)

    def own_bound(self, part: Part) -> Bound:
        """From no other part's bounds."""
        least = _NO_BOUND
        for bound in part.bounds:
            if part.reached <= bound.value < least.value and self.believes(bound.witness):
                least = bound
        return least


def _value(bound: Bound) -> float:
    return bound.value
