"""By how much a point misses each row, beside the size of that row's terms there."""

from typing import NamedTuple

import numpy as np

from ..tolerances import CLEAN, NEAR, ROUNDING, ROW, ROW_ABSOLUTE, ROW_OF_LARGE_TERMS
from .evaluation import Evaluation
from .functions import Mask, Vector
from .linear_system import LinearSystem
from .program import Program, Row


class Residuals(NamedTuple):
    """For the linear rows first, and then for the others."""

    excess: Vector  # not positive where the row holds; NaN where it is undefined
    terms: Vector
    limits: Vector  # the nearer limit, less the terms that are constant

    @property
    def broken(self) -> Mask:
        room = np.minimum(ROW * self.terms, ROW_ABSOLUTE + ROW_OF_LARGE_TERMS * self.terms)
        return ~(self.excess <= room)

    @property
    def inexact(self) -> Mask:
        return self.broken | (self.excess > CLEAN * self.terms)


def row_at(program: Program, place: int) -> Row:
    count = len(program.linear_rows)
    return program.linear_rows[place] if place < count else program.curved_rows[place - count]


def residuals(program: Program, point: Vector) -> Residuals:
    with np.errstate(over="ignore", invalid="ignore"):
        found = linear_residuals(program.linear, point, program.integer)
    if not program.curved_rows:
        return found
    lower, upper, constants, values, magnitudes = _curved_rows_at(program, point)
    with np.errstate(over="ignore", invalid="ignore"):
        below, above = lower - values, values - upper
        limits = np.where(below > above, lower, upper)
        terms = magnitudes + np.abs(limits)
        # Terms that cancel, as in 1 - p <= 1e-9, earn a row little room.
        capped = np.abs(limits) / NEAR + ROW_OF_LARGE_TERMS / ROW * terms
        terms = np.where((limits != 0) & (lower < upper), np.minimum(terms, capped), terms)
        curved = np.where(above > below, above, below), terms, limits - constants
    return Residuals(*map(np.concatenate, zip(found, curved, strict=True)))


def _curved_rows_at(program: Program, point: Vector) -> np.ndarray:
    """Their limits, constants, values and magnitudes."""
    at = Evaluation(point)
    others = [
        (lower, upper, function.constant, at.value(function), at.magnitude(function))
        for lower, function, upper, *_ in program.other_curved_rows
    ]
    if len(others) == len(program.curved_rows):
        return np.array(others, dtype=float).T
    ratios = program.ratio_rows
    own = np.array([ratios.lower, ratios.upper, ratios.offsets, *ratios.at(point)])
    if not others:
        return own
    table = np.empty((len(own), len(ratios.chosen)))
    table[:, ratios.chosen], table[:, ~ratios.chosen] = own, np.transpose(others)
    return table


def linear_residuals(system: LinearSystem, point: Vector, integer: Mask | None = None) -> Residuals:
    """Whole numbers are exact, so their terms join the limit: a big-M earns its row no room."""
    lower, upper, exact = system.lower, system.upper, 0.0
    if integer is not None and integer.any():
        whole = np.where(integer, point, 0.0)
        mixed = system.sizes @ (~integer).astype(float) > 0
        shift, exact = mixed * (system.matrix @ whole), mixed * (system.sizes @ np.abs(whole))
        lower, upper = (
            np.where(np.abs(end - shift) <= ROUNDING * exact, 0.0, end - shift)
            for end in (lower, upper)
        )
        activity = np.where(mixed, system.matrix @ (point - whole), system.matrix @ point)
        sizes = np.where(mixed, system.sizes @ np.abs(point - whole), system.sizes @ np.abs(point))
    else:
        activity, sizes = system.matrix @ point, system.sizes @ np.abs(point)
    below, above = lower - activity, activity - upper
    limits = np.where(below > above, lower, upper)
    lost = np.spacing(exact) * 4 * (limits != 0)  # digits of the limit that the big-M has cost
    return Residuals(np.maximum(below, above) - lost, sizes + np.abs(limits), limits)
