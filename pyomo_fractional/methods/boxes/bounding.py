"""Bound a batch of boxes: by ranges first, and those that are left by a linear program each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...tolerances import CLEAN, FAR, SAME_NUMBER
from .growth import enclose
from .planes import Planes, Relaxation, relax, tolerance
from .problem import Problem
from .ranges import Array, Range, finite_part
from .simplex import least_cost
from .tape import Enclosure


class Bounded(NamedTuple):
    """The boxes that ranges could not rule out."""

    places: Array  # in the batch
    boxes: Range  # narrowed
    bounds: Array  # -inf for a box with no point that passes the target
    points: Array  # the best of each relaxation
    misses: Array  # by how much the whole box misses each row, within the rows' tolerance
    multipliers: Array  # by side and box
    relaxation: Relaxation
    enclosure: Enclosure


def bound(problem: Problem, boxes: Range, target: float) -> Bounded | None:
    enclosure = enclose(problem.tape, boxes, ~problem.integer)
    ceilings = _ceilings(problem, enclosure)
    [places] = np.nonzero(ceilings > target)
    if not len(places):
        return None
    if len(places) < len(ceilings):
        boxes, enclosure = boxes.of_boxes(places), enclosure.of_boxes(places)
    level = target if target > -math.inf else None
    variables = slice(len(boxes.lo))
    if len(problem.kinks):
        boxes = Range(*map(np.vstack, zip(boxes, enclosure.nodes.part(problem.kinks), strict=True)))
    relaxation = relax(problem, boxes, enclosure, level)
    boxes, misses, tolerances, is_empty = _narrowed_by_rows(problem, relaxation, boxes)
    planes, multipliers = relaxation.planes, np.ones((1, len(places)))
    if not len(misses):
        points = _best_corners(planes, boxes)
    else:
        leaning = _leaning(planes, boxes)
        points, multipliers, is_infeasible = _solved(leaning, boxes, misses, tolerances)
        planes = planes.raised(np.vstack([np.zeros(len(places)), misses])).summed(multipliers)
        is_empty |= is_infeasible
    peaks = planes.peaks(boxes)
    bounds = heights = peaks.heights[0]
    if level is not None:
        boxes, gone = _whole(problem, peaks.narrowed(boxes), boxes)
        is_empty |= gone | (heights <= 0)
        bounds = np.nextafter(level + heights * relaxation.stretch, np.inf)
    bounds = np.where(is_empty, -np.inf, np.fmin(bounds, ceilings[places]))
    boxes, points = boxes.part(variables), np.clip(points, *boxes)[variables]
    return Bounded(places, boxes, bounds, points, misses, multipliers, relaxation, enclosure)


def _ceilings(problem: Problem, enclosure: Enclosure) -> Array:
    """The bounds that ranges give."""
    highest = problem.sides.ranges(enclosure.ends).hi
    is_empty = np.zeros(highest.shape[-1], dtype=bool)
    if (highest[1:] < 0).any():
        terms = problem.sides.sizes(enclosure.nodes.size)
        is_empty |= (highest < -tolerance(terms))[1:].any(axis=0)
    if enclosure.undefined is not None:
        for forms in (problem.sides, problem.columns):
            is_empty |= forms.sizes(enclosure.undefined).any(axis=0)
    return np.where(is_empty, -np.inf, highest[0])


def _narrowed_by_rows(
    problem: Problem, relaxation: Relaxation, boxes: Range
) -> tuple[Range, Array, Array, Array]:
    """The boxes, what they miss each row by, what they may miss it by, and which are empty."""
    rows = relaxation.planes.part(slice(1, None))
    if not len(rows.intercepts):
        return boxes, rows.intercepts, rows.intercepts, np.zeros(boxes.lo.shape[-1], dtype=bool)
    peaks = rows.peaks(boxes)
    tolerances, heights = relaxation.tolerances(peaks), peaks.heights
    # Continuous variables use the rows' tolerance only in a box that has no other points.
    narrowed = peaks.narrowed(boxes, np.clip(-heights, 0.0, tolerances))
    is_loose = np.zeros(boxes.lo.shape, dtype=bool) | (narrowed.lo > narrowed.hi).any(axis=0)
    is_loose[: len(problem.integer)] |= problem.integer
    if is_loose.any():
        ends = np.where(is_loose, peaks.narrowed(boxes, tolerances), narrowed)
        narrowed = Range(*ends)
    boxes, gone = _whole(problem, narrowed, boxes)
    misses = np.clip(-rows.peaks(boxes).heights, 0.0, tolerances)
    return boxes, misses, tolerances, gone | (heights < -tolerances).any(axis=0)


def _whole(problem: Problem, narrowed: Range, boxes: Range) -> tuple[Range, Array]:
    """With whole ends for integers, and which boxes are empty. Those stay as they were."""
    lo, hi = narrowed
    if len(whole := np.flatnonzero(problem.integer)):
        lo[whole], hi[whole] = np.ceil(lo[whole] - CLEAN), np.floor(hi[whole] + CLEAN)
    is_empty = np.asarray((lo > hi).any(axis=0))
    if is_empty.any():
        lo, hi = np.where(is_empty, boxes.lo, lo), np.where(is_empty, boxes.hi, hi)
    return Range(lo, hi), is_empty


def _closed(boxes: Range) -> Range:
    """Open sides are cut off far out. That affects only the choice of multipliers and points."""
    if np.isfinite(boxes.width).all():
        return boxes
    reach = FAR * (1 + np.abs(boxes.nearest_zero))
    return Range(*(np.where(np.isinf(end), np.sign(end) * reach, end) for end in boxes))


def _best_corners(planes: Planes, boxes: Range) -> Array:
    (lo, hi), slopes = _closed(boxes), planes.slopes[:, 0]
    return np.where((slopes > 0) | ((slopes == 0) & (-lo > hi)), hi, lo)


def _leaning(planes: Planes, boxes: Range) -> Planes:
    """With the objective tilted away from 0 by a hair, for choosing the multipliers.

    The true Lagrangian then falls away from 0 where rounding would decide. That settles an open
    side, and an origin at which the objective is 0/0.
    """
    widths, slopes = _closed(boxes).width, planes.slopes.copy()
    tilt = SAME_NUMBER * np.abs(slopes[:, 0] * widths).max(axis=0, initial=0.0)
    slopes[:, 0] += finite_part(tilt / widths) * (1.0 * (boxes.lo >= 0) - (boxes.hi <= 0))
    return Planes(planes.intercepts, slopes)


def _solved(
    planes: Planes, boxes: Range, misses: Array, tolerances: Array
) -> tuple[Array, Array, Array]:
    """The best points under the planes, their multipliers, and where there is surely no point."""
    rows, corners = planes.part(slice(1, None)), _best_corners(planes, boxes)
    slacks = rows.intercepts + misses + np.einsum("vrb,vb->rb", rows.slopes, corners)
    multipliers, is_empty = np.zeros_like(planes.intercepts), np.zeros(slacks.shape[-1], dtype=bool)
    multipliers[0] = 1.0
    [due] = np.nonzero((slacks < 0).any(axis=0))
    if not len(due):
        return corners, multipliers, is_empty
    (lo, hi), start, slacks = _closed(boxes.of_boxes(due)), corners[:, due], slacks[:, due]
    edges = np.where(start == lo, hi - lo, lo - hi)
    moves = planes.slopes[:, :, due] * edges[:, None]
    [near] = np.nonzero((slacks + np.minimum(moves[:, 1:], 0.0).sum(axis=0) < 0).any(axis=1))
    is_finite = slacks[near] < np.inf
    found = least_cost(
        -moves[:, 0], moves[:, 1 + near] * is_finite, np.where(is_finite, slacks[near], 1.0)
    )
    corners[:, due] = np.where(found.steps < 1, start + edges * found.steps, lo + hi - start)
    multipliers[np.ix_(1 + near, due)] = found.multipliers
    if found.is_infeasible.any():
        rays = due[found.is_infeasible]
        loose = Planes((rows.intercepts + tolerances)[:, rays], rows.slopes[:, :, rays])
        proof = loose.summed(multipliers[1:, rays]).peaks(boxes.of_boxes(rays))
        is_empty[rays] = proof.heights[0] < 0
        multipliers[1:, rays] = 0.0
    return corners, multipliers, is_empty
