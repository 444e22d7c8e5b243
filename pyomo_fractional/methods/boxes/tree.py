"""Branch and bound on boxes, a batch at a time.

Ranges as in interval optimisation (Hansen and Walster 2004) and mixed monotonic programming
(Matthiesen, Hellings, Jorswieck and Utschick 2020), and planes that are found backwards through the
expression, as in the verification of neural networks (Zhang and others 2018).
"""

import math
from contextlib import nullcontext

import numpy as np

from ...algebra.functions import Function
from ...algebra.program import Program
from ...algebra.threads import one_thread
from .bounding import Bounded, bound
from .branching import UNCUT, Branching, halves
from .points import Offer, Points, Trial
from .pool import Entries, Pool
from .problem import Problem
from .ranges import Array, Range

_WORK = 150_000  # numbers in a batch's largest arrays
_FEW = 50  # boxes, for which BLAS wakes no threads
_GRACE = 20_000  # boxes that are still examined for their points, once the bound cannot fall


class BoxTree:
    """Maximises. Its bound holds at any moment, and rests on nothing but arithmetic."""

    def __init__(self, program: Program, objective: Function) -> None:
        with np.errstate(all="ignore"):
            self._problem = problem = Problem(program, objective)
            self._branching, self._points = Branching(problem), Points(problem)
        root = problem.root
        self.free = int((root.lo < root.hi).sum())
        self.nodes = 0
        self._pool = Pool(len(root.lo))
        if (program.lower <= program.upper).all():
            self._pool.add(Entries(root, *np.array([[np.inf], [0], [UNCUT], [0]])))
        self.bound = self._pool.bound
        self._target = -math.inf
        self._retired = -math.inf  # the greatest bound of a box that cannot be cut
        self._last_node = math.inf  # from here on, boxes below that bound are dropped
        self._steps = self._next_repair = 0
        work = problem.tape.size * problem.curved + problem.affine.size
        self._batch = max(1, min(_WORK // (2 * work), 2000))

    def step(self, target: float, offer: Offer) -> bool:
        """Examine one batch, and return whether any box is left.

        Only points above `target` are sought. `offer` takes a point, and returns the new target.
        """
        self._target = max(self._target, target)
        self._prune()
        places, parents = self._pool.next(self._batch)
        if len(places):
            threads = one_thread() if len(places) > _FEW else nullcontext()
            with threads, np.errstate(all="ignore"):
                self._examine(parents, offer)
            self._pool.remove(places)  # only now, so that an interruption loses nothing
            self._prune()
        self.bound = min(self.bound, max(self._pool.bound, self._retired, self._target))
        return self._pool.bound > -math.inf

    def _prune(self) -> None:
        is_late = self.nodes >= self._last_node
        self._pool.prune(max(self._target, self._retired) if is_late else self._target)

    def _examine(self, parents: Entries, offer: Offer) -> None:
        boxes, origins = halves(parents.boxes, parents.edges, parents.cuts, self._problem.integer)
        self.nodes += len(origins)
        self._steps += 1
        found = bound(self._problem, boxes, self._target)
        if found is None:
            return
        origins = origins[found.places]
        bounds = np.minimum(found.bounds, parents.bounds[origins])
        [kept] = np.nonzero(bounds > self._target)
        if not len(kept):
            return
        trial = self._try_points(found, kept, offer)
        edges, cuts = self._branching.choose(found, kept, trial.errors > 0)
        narrowed, bounds = found.boxes.of_boxes(kept), bounds[kept]
        # A box that has shrunk to where it cannot be cut is examined once more, as it is.
        was_uncut = (parents.edges == UNCUT) & (parents.depths > 0)
        for place in np.flatnonzero((edges == UNCUT) & was_uncut[origins[kept]]):
            self._retire(narrowed.of_boxes(np.array([place])), bounds[place], offer)
            bounds[place] = -np.inf
        self._pool.add(Entries(narrowed, bounds, parents.depths[origins[kept]] + 1, edges, cuts))

    def _try_points(self, found: Bounded, kept: Array, offer: Offer) -> Trial:
        """Returns the trial of the relaxations' points."""
        points, boxes, misses = self._points, found.boxes.of_boxes(kept), found.misses[:, kept]
        trial = points.tried(found.points[:, kept], misses)
        self._target = points.offer_best(trial, self._target, offer)
        self._target = points.offer_best(points.tried(boxes.middle, misses), self._target, offer)
        if self._steps >= self._next_repair:
            self._repair(trial, boxes, offer)
        return trial

    def _repair(self, trial: Trial, boxes: Range, offer: Offer) -> None:
        """Of the point that promises most. The more steps there have been, the rarer it is."""
        is_due = (trial.worst > 0) & (trial.values > self._target)
        if not is_due.any() or self._problem.integer.all():
            return
        gains = trial.values - self._target if self._target > -math.inf else 1.0
        place = [int(np.where(is_due, gains / np.sqrt(trial.worst), -1.0).argmax())]
        before, box = self._target, boxes.of_boxes(np.array(place))
        self._target = self._points.repair(trial.points[:, place], box, before, offer)
        self._next_repair = self._steps + 2 + self._steps // (16 if self._target > before else 4)

    def _retire(self, box: Range, ceiling: float, offer: Offer) -> None:
        if ceiling <= max(self._target, self._retired):
            return
        if (box.lo == box.hi).all() and not self._problem.tape.enclose(box).is_saturated[0]:
            ceiling, self._target = self._points.exact_bound(box.lo[:, 0], self._target, offer)
        self._retired = max(self._retired, float(ceiling))
        if ceiling > self._target:
            self._last_node = min(self._last_node, 2 * self.nodes + _GRACE)
