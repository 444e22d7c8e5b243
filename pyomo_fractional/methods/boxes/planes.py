"""Planes above the objective and the rows' sides, and what they leave of each box."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tolerances import ROUNDING, ROW, ROW_ABSOLUTE
from .problem import Problem
from .ranges import EPSILON, Array, Range, finite_part, times
from .tape import Enclosure


class Planes(NamedTuple):
    intercepts: Array  # by plane and box; +inf where there is no plane
    slopes: Array  # by variable, plane and box

    def part(self, planes: slice) -> Planes:
        return Planes(self.intercepts[planes], self.slopes[:, planes])

    def raised(self, amounts: Array | float) -> Planes:
        return Planes(self.intercepts + amounts, self.slopes)

    def summed(self, weights: Array) -> Planes:
        intercepts = times(weights, self.intercepts).sum(axis=0, keepdims=True)
        return Planes(intercepts, np.einsum("vpb,pb->vb", self.slopes, weights)[:, None])

    def peaks(self, boxes: Range) -> Peaks:
        corners = np.where(self.slopes > 0, boxes.hi[:, None], boxes.lo[:, None])
        return Peaks(self, corners, times(self.slopes, corners))


class Peaks(NamedTuple):
    """Where planes are highest in their boxes."""

    planes: Planes
    corners: Array  # by variable, plane and box
    terms: Array

    @property
    def heights(self) -> Array:
        heights = self.planes.intercepts + self.terms.sum(axis=0)
        return np.where(np.isfinite(heights), heights, np.inf)

    def narrowed(self, boxes: Range, room: Array | float = 0.0) -> Range:
        """To where no plane is below -room."""
        (intercepts, slopes), is_open = self.planes, np.isinf(self.terms)
        if is_open.any():
            terms = np.where(is_open, 0.0, self.terms)
            others = np.where(is_open.sum(axis=0) > is_open, np.inf, terms.sum(axis=0) - terms)
        else:
            terms, others = self.terms, self.terms.sum(axis=0) - self.terms
        # The last summand allows for what a variable's own term has cost the sum in digits.
        ends = (others + (intercepts + room) + len(terms) * EPSILON * np.abs(terms)) / -slopes
        lo = np.fmax.reduce(np.where(slopes > 0, ends, -np.inf), axis=1)
        hi = np.fmin.reduce(np.where(slopes < 0, ends, np.inf), axis=1)
        return Range(np.fmax(boxes.lo, lo), np.fmin(boxes.hi, hi))


class Relaxation(NamedTuple):
    """The first plane is above (objective - level)/stretch, wherever that is positive."""

    planes: Planes
    sizes: Planes  # of the terms that make up each number of the planes
    stretch: Array
    weights: Array  # that each node had, by node, curved side and box

    def tolerances(self, peaks: Peaks) -> Array:
        """By how much a point near each row's peak may miss that row."""
        intercepts, slopes = self.sizes.part(slice(1, None))
        terms = intercepts + (slopes * np.abs(finite_part(peaks.corners))).sum(axis=0)
        return tolerance(terms)


def tolerance(terms: Array) -> Array:
    """A point at the edge of a row has up to twice the terms of the corner that is best for it."""
    return np.fmin(2 * ROW * terms, ROW_ABSOLUTE)


def relax(problem: Problem, boxes: Range, enclosure: Enclosure, level: float | None) -> Relaxation:
    """Without a level, the first plane is above the objective itself.

    The boxes have edges for the kinks too.
    """
    tape, count = problem.tape, boxes.lo.shape[-1]
    seeds, stretch, is_cleared = _seeds(problem, enclosure, level)
    weights, sizes = np.zeros((2, tape.size, problem.curved, count))
    problem.seeds.spread(seeds, weights)
    problem.seeds.spread(np.abs(seeds), sizes, signed=False)
    if level is not None:
        weights[0, 0] -= level * ~is_cleared
        sizes[0, 0] += abs(level) * ~is_cleared
    stayed = tape.pull_back(enclosure, weights, sizes)
    numbers, sizes = weights[: tape.variables.stop], sizes[: tape.variables.stop]
    if len(kinks := problem.kinks):
        stayed = stayed[kinks]
        stayed[:, -2 * len(kinks) :] += np.repeat(np.eye(len(kinks)), 2, axis=1)[..., None]
        numbers = np.concatenate([numbers, stayed])
        sizes = np.concatenate([sizes, np.abs(stayed)])
    if problem.affine.size:
        affine = np.broadcast_to(problem.affine, (*problem.affine.shape[:2], count))
        numbers = np.concatenate([numbers, affine], axis=1)
        sizes = np.concatenate([sizes, np.abs(affine)], axis=1)
    margins = (ROUNDING + EPSILON * (tape.size + problem.sides.count)) * sizes
    return Relaxation(
        _padded(numbers, margins, boxes), Planes(sizes[0], sizes[1:]), stretch, weights
    )


def _seeds(
    problem: Problem, enclosure: Enclosure, level: float | None
) -> tuple[Array, Array, Array]:
    """A side that is one quotient is multiplied by its denominator, wherever that has one sign.

    For the objective this gives N - level·D, as in Dinkelbach's method.
    """
    count, sides, each = enclosure.ends.shape[-1], problem.quotients, np.arange(problem.curved)
    seeds = np.zeros((problem.seeds.count, problem.curved, count))
    seeds[each, each] = 1.0
    if not len(sides):
        return seeds, np.ones(count), np.zeros(count, dtype=bool)
    bottom = problem.denominators.ranges(enclosure.ends)
    signs = 1.0 * (bottom.lo >= 0) - (bottom.hi <= 0)
    if level is None:
        signs[sides == 0] = 0.0
    scales = np.abs(bottom.middle)
    scales = np.where(scales > 0, scales, 1.0)
    seeds[sides, sides] = signs == 0
    seeds[problem.curved + np.arange(len(sides)), sides] = signs / scales
    is_cleared = (signs[0] != 0) & (sides[0] == 0)
    seeds[problem.curved + len(sides), 0] = -(level or 0.0) * is_cleared * signs[0] / scales[0]
    return seeds, np.where(is_cleared, scales[0] / np.abs(bottom.nearest_zero[0]), 1.0), is_cleared


def _padded(numbers: Array, margins: Array, boxes: Range) -> Planes:
    """Raised by margins·|x|. That is nothing at the origin, where a ratio may be 0/0."""
    signs = 1.0 * (boxes.lo >= 0) - (boxes.hi <= 0)
    slopes, intercepts = numbers[1:] + margins[1:] * signs[:, None], numbers[0] + margins[0]
    if (across := (boxes.lo < 0) & (boxes.hi > 0)).any():
        intercepts += times(margins[1:], np.where(across, boxes.size, 0.0)[:, None]).sum(axis=0)
    if not (is_finite := np.isfinite(intercepts + slopes.sum(axis=0))).all():
        return Planes(np.where(is_finite, intercepts, np.inf), finite_part(slopes))
    return Planes(intercepts, slopes)
