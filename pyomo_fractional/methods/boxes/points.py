"""Good points: the best of a batch, and feasible ones near those that break a curved row."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...algebra.residuals import residuals
from ...tolerances import CLEAN, ROW_ABSOLUTE
from .bounding import bound
from .problem import Problem
from .ranges import EPSILON, TINY, Array, Range

Offer = Callable[[Vector], float]

_OFFERS = 3  # for each batch, while they are turned down
_REPAIRS = 4  # rounds, each of which about doubles the digits to which the rows hold
_RADII = 0.25 ** np.arange(16)


class Trial(NamedTuple):
    points: Array
    values: Array  # -inf where something is undefined
    errors: Array  # by side and point: how far beyond its tolerance, as a share of its terms

    @property
    def worst(self) -> Array:
        return self.errors.max(axis=0, initial=0.0)


class Points:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._best = -math.inf  # a point must pass this to be worth an offer

    def tried(self, points: Array, misses: Array | float = 0.0) -> Trial:
        """`misses` is what each point may miss each row by."""
        problem = self._problem
        if problem.integer.any():
            points = np.where(problem.integer, points.round(), points)
        nodes = problem.tape.values(points)
        sides = problem.sides.values(nodes)
        errors = sides[1:]
        if len(errors):
            terms = problem.sides.sizes(np.abs(nodes))[1:]
            room = np.minimum(CLEAN * terms, ROW_ABSOLUTE / 2 + 4 * EPSILON * terms) + 2 * misses
            errors = np.nan_to_num((-errors - room) / (terms + TINY), nan=np.inf)
        is_defined = np.isfinite(sides[0])
        if np.isnan(nodes.min()):
            is_defined &= np.isfinite(problem.columns.values(nodes)).all(axis=0)
        return Trial(points, np.where(is_defined, sides[0], -np.inf), errors)

    def offer_best(self, trial: Trial, target: float, offer: Offer) -> float:
        """Returns the new target."""
        values = np.where(trial.worst > 0, -np.inf, trial.values)
        for _ in range(_OFFERS):
            best = int(values.argmax())
            if not values[best] > self._best:
                break
            raised = max(map(offer, self._problem.full_points(trial.points[:, best])))
            if raised >= values[best] or raised > target:
                self._best = values[best] + np.clip(raised - values[best], 0, None) / 16
                return max(raised, target)
            values[values == values[best]] = -np.inf
        return target

    def repair(self, point: Array, box: Range, target: float, offer: Offer) -> float:
        """Solve the relaxations of ever smaller boxes around a point: Newton's method, in effect.

        Integers stay as they are, and variables that are only linear may go anywhere.
        """
        problem, root = self._problem, self._problem.root
        reach = np.where(np.isfinite(box.width), box.width, 1 + np.abs(point))
        reach = np.where(problem.integer, 0.0, np.where(problem.is_curved, reach, np.inf))
        for _ in range(_REPAIRS):
            around = Range(point - reach * _RADII, point + reach * _RADII).within(*root)
            found = bound(problem, around, -math.inf)
            if found is None or not (found.bounds > target).any():
                break
            trial = self.tried(found.points)
            target = self.offer_best(trial, target, offer)
            nearest = int(np.where(found.bounds > target, trial.worst, np.inf).argmin())
            if trial.worst.min() <= 0:
                break
            point, reach = trial.points[:, [nearest]], reach * _RADII[found.places[nearest]]
        return target

    def exact_bound(self, point: Array, target: float, offer: Offer) -> tuple[float, float]:
        """The bound on a box that is a point, and the new target. -inf if it is not feasible."""
        program, objective, ceiling = self._problem.program, self._problem.objective, -math.inf
        for x in self._problem.full_points(point):
            value = (at := Evaluation(x)).value(objective)
            if math.isfinite(value + x.sum()):
                target = max(target, offer(x)) if value > target else target
                if value <= target or not residuals(program, x).broken.any():
                    ceiling = max(ceiling, value + 2 * EPSILON * at.magnitude(objective))
        return ceiling, target
