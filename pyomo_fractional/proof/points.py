"""Whether a point counts: it is checked against the model as the user wrote it."""

import math
import sys

import numpy as np

from ..algebra.branches import taken_atoms
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Mask, Vector
from ..algebra.program import Program
from ..algebra.residuals import Residuals, residuals, row_at
from ..modelling.model_reader import Reading
from ..tolerances import CLEAN, ROW, ROW_OF_LARGE_TERMS, TRUSTED_VALUE, VANISHED
from .evidence import Flaw, Point

_CANCELLED = (
    "a denominator's terms cancel there, and leave little but rounding error; a larger floor, or a "
    "variable of its own for that denominator, would avoid that"
)


def appraised(reading: Reading, x: Vector, usual: float) -> Point | Flaw:
    """`usual` is the objective's usual size."""
    program = reading.program
    if not np.isfinite(x).all():
        return Flaw("a variable is undefined", False)
    within = program.snapped(x)
    if (
        outside := np.abs(within - x) > ROW * np.abs(within) + ROW_OF_LARGE_TERMS * (within == 0)
    ).any():
        return Flaw(f"it breaks the bounds of {program.name_of(int(outside.argmax()))}")
    at, objective = Evaluation(within), reading.accurate_objective
    if flaw := _flaw_in_rows(program, at, objective):
        return flaw
    value = at.value(objective)
    if not math.isfinite(value):
        return Flaw("the objective is undefined there", False)
    error = sys.float_info.epsilon * at.magnitude(objective)
    if not error <= TRUSTED_VALUE * max(abs(value), usual):
        return Flaw(_CANCELLED, False)
    is_zero = abs(value) <= 4 * error
    if not is_zero and abs(value) <= ROW * usual:
        moves = np.abs(at.slopes(objective) * within)[~program.integer]
        is_zero = abs(value) <= CLEAN * float(moves[np.isfinite(moves)].sum())
    return Point(within, value, error, is_zero)


def _flaw_in_rows(program: Program, at: Evaluation, objective: Function) -> Flaw | None:
    found = residuals(program, at.point)
    if (broken := found.broken).any() and not _is_mere_noise(program, at, objective, found, broken):
        place = int(broken.argmax())
        name, is_defined = row_at(program, place).name, math.isfinite(found.excess[place])
        return Flaw(
            f"it violates {name}" if is_defined else f"{name} is undefined there", is_defined
        )
    for row in program.curved_rows:
        for atom in taken_atoms(row.function, at):
            bottom = atom.args[-1] if atom.operator == "div" else None
            if bottom and abs(at.value(bottom)) < VANISHED * at.magnitude(bottom):
                return Flaw(f"a denominator in {row.name} is 0 there, but for rounding", False)
    for level, members, source in program.ordered_sets:
        used = [k for k, member in enumerate(members) if at.value(member)]
        if used and used[-1] - used[0] >= level:
            return Flaw(f"it violates '{source.name}'")
    return None


def _is_mere_noise(
    program: Program, at: Evaluation, objective: Function, found: Residuals, broken: Mask
) -> bool:
    """Whether the broken rows are balances among terms that have died away, as a decay's tail has.

    No solver meets those on their own scale. They pass if they have no limit of their own, if
    mending them would not change the objective, and if the integers allow the point.
    """
    x = at.point
    if found.limits[broken].any() or not np.isfinite(found.excess[broken]).all():
        return False
    slopes = abs(program.linearised(x).matrix[np.flatnonzero(broken)]).tocoo()
    steepest = np.zeros(int(broken.sum()))
    np.maximum.at(steepest, slopes.row, slopes.data * ~program.integer[slopes.col])
    if not (steepest > 0).all():
        return False
    moves = found.excess[broken] / steepest
    effect = (
        np.abs(at.slopes(objective))[slopes.col] * moves[slopes.row] * ~program.integer[slopes.col]
    )
    if not (
        moves.max() <= ROW_OF_LARGE_TERMS * np.abs(x).max()
        and effect.sum() <= CLEAN * abs(at.value(objective))
    ):
        return False
    if not program.integer.any():
        return True
    box = program.linear.tightened(
        (np.where(program.integer, x, program.lower), np.where(program.integer, x, program.upper))
    )
    return box is not None and bool((np.abs(np.clip(x, *box) - x) <= ROW * np.abs(x)).all())
