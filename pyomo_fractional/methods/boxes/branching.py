"""Which edge of each box to cut, and where."""

import numpy as np

from ...tolerances import BOX_NEAR_ZERO, CLEAN, HORIZON, ROUNDING
from .bounding import Bounded
from .problem import Problem
from .ranges import TINY, Array, Range, finite_part

UNCUT = -1  # in place of an edge: no edge is left to cut
_GROWTH = 8.0  # of the finite end of an open range, with each cut
_WIDE = 1000.0  # ends that differ by this factor are cut at their geometric mean
_IDLE = 0.01  # the share of the blame that every variable gets, so that none waits for ever


class Branching:
    def __init__(self, problem: Problem) -> None:
        self._problem, width = problem, problem.root.width
        self._is_open = np.isinf(width)
        self._units = np.where(self._is_open | (width == 0), 1.0, width)
        self._least = BOX_NEAR_ZERO * np.minimum(self._units, 1.0)
        self._idle = np.where(problem.is_curved | problem.integer, _IDLE, _IDLE**3)

    def choose(self, found: Bounded, kept: Array, broken: Array) -> tuple[Array, Array]:
        """Edges and cuts for the `kept` boxes. `broken` has the rows that their points break."""
        problem, boxes, points = self._problem, found.boxes.of_boxes(kept), found.points[:, kept]
        if not len(points):
            return np.full(len(kept), UNCUT), np.zeros(len(kept))
        enclosure = found.enclosure.of_boxes(kept)
        blame = problem.tape.blame(enclosure, self._weights(found, kept, boxes, broken))
        before = enclosure.nodes.part(problem.tape.variables).width
        blame = np.fmax(blame * np.fmin(boxes.width / before, 1.0), 0.0)
        shares = np.fmin(blame / (blame.max(axis=0) + TINY), 1.0) + self._idle
        is_fractional = problem.integer & (np.abs(points - points.round()) > CLEAN)
        shares += 0.5 * is_fractional + np.isinf(boxes.width)
        # Near a pole the planes say little, and fixing the integers is sure to end.
        shares += problem.integer & (found.bounds[kept] == np.inf)
        scores = shares * self._lengths(boxes) ** 0.25 * self._can_be_cut(boxes)
        edges = scores.argmax(axis=0)
        at = edges, np.arange(len(kept))
        cuts = self._cuts(boxes.part(at), edges)
        is_narrow = boxes.part(at).width < _WIDE
        cuts = np.where(is_fractional[at] & is_narrow, points[at], cuts)
        return np.where(scores[at] > 0, edges, UNCUT), cuts

    def _weights(self, found: Bounded, kept: Array, boxes: Range, broken: Array) -> Array:
        """Of the nodes. A broken row counts even if its plane does not bind."""
        curved = self._problem.curved
        weights = np.abs(found.relaxation.weights.take(kept, axis=-1))
        if curved == 1:
            return weights[:, 0]
        slopes = np.abs(found.relaxation.planes.slopes[: len(boxes.lo), :curved, kept])
        spans = np.einsum("vsb,vb->sb", slopes, finite_part(boxes.width))
        spans = np.where(spans > 0, spans, 1.0)
        prices = found.multipliers[:curved, kept]
        prices[1:] += broken[: curved - 1] * (prices[1:] == 0) * spans[0] / spans[1:]
        return np.einsum("nsb,sb->nb", weights, prices)

    def _lengths(self, boxes: Range) -> Array:
        """Of the edges, as a share of the first box's. Far out, relative to their distance."""
        if not self._is_open.any():
            return boxes.width / self._units
        units = np.where(self._is_open, 1 + np.abs(boxes.nearest_zero), self._units)
        return np.where(np.isinf(boxes.width), 1 / units, np.minimum(boxes.width / units, 1.0))

    def _can_be_cut(self, boxes: Range) -> Array:
        width, size = boxes.width, boxes.size
        has_room = (width > ROUNDING * size) & (size > self._least)
        return np.where(np.isinf(width), np.abs(boxes.nearest_zero) < HORIZON, has_room)

    def _cuts(self, edge: Range, variables: Array) -> Array:
        """At 0, where functions tend to be singular; else in the middle, on a fitting scale."""
        near, far = np.abs(edge.nearest_zero), edge.size
        cuts = np.where(far > _WIDE * near, np.sqrt(near) * np.sqrt(far), 0.5 * (near + far))
        # An edge that has kept its end at 0 through many cuts closes in on it ever faster.
        closer = far * np.minimum(0.5, 2 * (far / self._units[variables, 0]) ** 0.25)
        cuts = np.where(near == 0, closer, cuts)
        cuts = np.where(np.isinf(far), np.maximum(_GROWTH * near, 1.0), cuts)
        return np.where(edge.lo >= 0, cuts, np.where(edge.hi <= 0, -cuts, 0.0))


def halves(boxes: Range, edges: Array, cuts: Array, integer: Array) -> tuple[Range, Array]:
    """The parts, and the place of each one's box. An uncut box is its own only part."""
    [cut] = np.nonzero(edges != UNCUT)
    parents = np.append(np.arange(len(edges)), cut)
    (lo, hi), edges, cuts = boxes.of_boxes(parents), edges[cut], cuts[cut]
    is_whole = integer[edges, 0]
    cuts = np.where(is_whole, np.minimum(np.floor(cuts), hi[edges, cut] - 1), cuts)
    hi[edges, cut] = cuts
    lo[edges, len(parents) - len(cut) + np.arange(len(cut))] = cuts + is_whole
    return Range(lo, hi), parents
