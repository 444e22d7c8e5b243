"""Whether a point counts: it is checked against the model as the user wrote it."""

import math
import sys
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..algebra.branches import taken_atoms
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Mask, Vector
from ..algebra.program import Program, Row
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
    if (broken := found.broken).any() and not _is_mere_noise(program, at, objective, found):
        place = int(broken.argmax())
        name, is_defined = row_at(program, place).name, math.isfinite(found.excess[place])
        return Flaw(
            f"it violates {name}" if is_defined else f"{name} is undefined there", is_defined
        )
    for row in _rows_at_a_pole(program, at):
        return Flaw(f"a denominator in {row.name} is 0 there, but for rounding", False)
    return _flaw_in_sets(program, at)


def _rows_at_a_pole(program: Program, at: Evaluation) -> Iterator[Row]:
    others = program.other_curved_rows
    yield from (row for row in others if _divides_by_rounding_error(row.function, at))
    if len(others) < len(program.curved_rows):
        bottoms, magnitudes = program.ratio_rows.bottoms.at(at.point)
        places = np.flatnonzero(program.ratio_rows.chosen)[np.abs(bottoms) < VANISHED * magnitudes]
        yield from (program.curved_rows[place] for place in places.tolist())


def _divides_by_rounding_error(function: Function, at: Evaluation) -> bool:
    bottoms = (atom.args[1] for atom in taken_atoms(function, at) if atom.operator == "div")
    return any(abs(at.value(bottom)) < VANISHED * at.magnitude(bottom) for bottom in bottoms)


def _flaw_in_sets(program: Program, at: Evaluation) -> Flaw | None:
    for level, members, source in program.ordered_sets:
        used = [k for k, member in enumerate(members) if at.value(member)]
        if used and used[-1] - used[0] >= level:
            return Flaw(f"it violates '{source.name}'")
    return None


def _is_mere_noise(program: Program, at: Evaluation, objective: Function, found: Residuals) -> bool:
    """Whether the broken rows are balances among terms that have died away, as a decay's tail has.

    No solver meets those on their own scale. They pass if they have no limit of their own, if
    mending them would change neither the objective nor another row, and if the integers allow it.
    """
    x, broken = at.point, found.broken
    if found.limits[broken].any() or not np.isfinite(found.excess[broken]).all():
        return False
    slopes = abs(program.linearised(x).matrix)
    moves = _moves_that_mend(slopes[np.flatnonzero(broken)], found.excess[broken], program.integer)
    if moves is None or not moves.max() <= ROW_OF_LARGE_TERMS * np.abs(x).max():
        return False
    moved = np.flatnonzero(moves)
    on_objective = np.abs(at.slopes(objective))[moved] @ moves[moved]
    on_rows = slopes[:, moved] @ moves[moved]
    is_unfelt = ~(on_rows > CLEAN * (1 + found.terms)) | broken
    is_harmless = on_objective <= CLEAN * abs(at.value(objective)) and is_unfelt.all()
    return bool(is_harmless) and _is_allowed_by_the_integers(program, x)


def _moves_that_mend(slopes: sparse.csr_array, excess: Vector, integer: Mask) -> Vector | None:
    """How far each continuous column of some rows may have to move. None if a row has none."""
    entries, steepest = slopes.tocoo(), np.zeros(len(excess))
    np.maximum.at(steepest, entries.row, entries.data * ~integer[entries.col])
    if not (steepest > 0).all():
        return None
    moves = np.zeros(len(integer))
    np.maximum.at(moves, entries.col, (excess / steepest)[entries.row])
    return moves * ~integer


def _is_allowed_by_the_integers(program: Program, x: Vector) -> bool:
    if not program.integer.any():
        return True
    box = program.linear.tightened(program.with_integers_at(x).bounds)
    return box is not None and bool((np.abs(np.clip(x, *box) - x) <= ROW * np.abs(x)).all())
