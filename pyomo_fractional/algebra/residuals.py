"""By how much a point misses each row, beside the size of that row's terms there."""

from typing import NamedTuple

import numpy as np

from ..tolerances import CLEAN, NEAR, ROW, ROW_ABSOLUTE, ROW_OF_LARGE_TERMS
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
        if not program.curved_rows:
            return linear_residuals(program.linear, point, program.integer)
        curved = _curved_residuals(program, point)
        if not program.linear_rows:
            return curved
        linear = linear_residuals(program.linear, point, program.integer)
    return Residuals(*map(np.concatenate, zip(linear, curved, strict=True)))


def _curved_residuals(program: Program, point: Vector) -> Residuals:
    lower, upper, constants, values, magnitudes = _curved_rows_at(program, point)
    below, above = lower - values, values - upper
    limits = np.where(below > above, lower, upper)
    terms = magnitudes + np.abs(limits)
    # Terms that cancel, as in 1 - p <= 1e-9, earn a row little room.
    capped = np.abs(limits) / NEAR + ROW_OF_LARGE_TERMS / ROW * terms
    terms = np.where((limits != 0) & (lower < upper), np.minimum(terms, capped), terms)
    return Residuals(np.where(above > below, above, below), terms, limits - constants)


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
    if integer is None or not integer.any():
        return _residuals(system.lower, system.upper, *system.at(point))
    whole = np.where(integer, point, 0.0)
    mixed = system.sizes @ (~integer).astype(float) > 0
    shift, exact = mixed * np.array(system.at(whole))
    lost = 4 * np.spacing(exact)  # digits that the big-M has cost the limit
    lower, upper = (
        np.where(np.abs(end - shift) <= lost, 0.0, end - shift)
        for end in (system.lower, system.upper)
    )
    found = _residuals(lower, upper, *np.where(mixed, system.at(point - whole), system.at(point)))
    return found._replace(excess=found.excess - lost * (found.limits != 0))


def _residuals(lower: Vector, upper: Vector, activity: Vector, sizes: Vector) -> Residuals:
    below, above = lower - activity, activity - upper
    limits = np.where(below > above, lower, upper)
    return Residuals(np.maximum(below, above), sizes + np.abs(limits), limits)
