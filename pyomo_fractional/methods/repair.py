"""Move a subsolver's point onto the rows, or find the integer that it has leaned on."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Mask, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..algebra.residuals import Residuals, residuals, row_at
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status
from ..tolerances import CLEAN, GROSS_ERROR, HUGE, RESIDUE, ROUNDING, SAME_NUMBER

_STEPS = 5
_STAY_AT_BOUND, _STAY_WHOLE = 1_000, 1_000_000  # costs of a move, beside 1 for any other


def versions(program: Program, point: Vector, seconds: float) -> Iterator[Vector]:
    """Points that meet the rows and are near this one, with its integers rounded. Best first."""
    x = _without_residue_in_sets(program, program.snapped(point))
    found = residuals(program, x)
    if not np.isfinite(found.excess[np.isfinite(found.limits)]).all():
        return
    tidy, left = _tidied(program, x, found)
    if not left.inexact.any():
        yield tidy
    moved, left = x, found
    for _ in range(_STEPS):
        if not (left.excess > SAME_NUMBER * left.terms / 10).any():
            break
        if (step := _step(program, moved, left, seconds, integers=False)) is None:
            break
        moved = program.snapped(
            np.where(np.abs(moved + step) <= CLEAN * np.abs(moved), 0.0, moved + step)
        )
        moved, left = _tidied(program, moved, residuals(program, moved))
    if moved is not x and _is_near_enough(left):
        yield moved
    if found.inexact.any() and _is_near_enough(found):
        yield x


def _is_near_enough(found: Residuals) -> bool:
    """For the ledger to judge: it may excuse rows that have no limit, and hold only noise."""
    broken = found.broken
    return not (found.limits[broken].any() or (~(found.excess[broken] <= RESIDUE)).any())


def _without_residue_in_sets(program: Program, x: Vector) -> Vector:
    for ordered in program.ordered_sets:
        at = Evaluation(x)
        sizes = np.abs([at.value(member) for member in ordered.members])
        first = (
            int(np.convolve(sizes, np.ones(ordered.level), "valid").argmax())
            if len(sizes) > ordered.level
            else 0
        )
        for place, member in enumerate(ordered.members):
            if not first <= place < first + ordered.level:
                x[list(member.linear)] = 0.0
    return x


def _columns_of(program: Program, rows: Mask) -> Mask:
    system, count = program.linear, len(program.linear_rows)
    columns = np.zeros(program.size, dtype=bool)
    columns[system.matrix.indices[rows[:count][system.owners]]] = True
    for place in np.flatnonzero(rows[count:]).tolist():
        columns[list(row_at(program, count + place).function.columns)] = True
    return columns


def _tidied(program: Program, x: Vector, found: Residuals) -> tuple[Vector, Residuals]:
    """With 0 in place of what a solver has left of it, in the rows where that matters."""
    tidy, left = x, found
    for _ in range(_STEPS):
        if not (inexact := left.inexact).any():
            return tidy, left
        residue = _columns_of(program, inexact & (left.limits == 0)) & (np.abs(tidy) <= RESIDUE)
        before, tidy = tidy, program.snapped(np.where(residue, 0.0, tidy))
        if (tidy == before).all():
            break
        left = residuals(program, tidy)
    return (
        (tidy, left)
        if left.inexact.sum() < found.inexact.sum() and np.isfinite(left.excess.max())
        else (x, found)
    )


def _step(
    program: Program, x: Vector, found: Residuals, seconds: float, integers: bool
) -> Vector | None:
    """The shortest step onto the rows' tangents, by an LP that is zoomed in on the violation."""
    system, size = program.linearised(x), program.size
    if not (np.isfinite(system.matrix.data).all() and found.excess.max() > 0):
        return None
    zoom = 1 / found.excess.max()
    at = Evaluation(x)
    activity = np.append(
        program.linear.matrix @ x, [at.value(row.function) for row in program.curved_rows]
    )
    lower = np.append(program.linear.lower, [row.lower for row in program.curved_rows]) - activity
    upper = np.append(program.linear.upper, [row.upper for row in program.curved_rows]) - activity
    # The residuals are more exact than these differences, in which a big-M may have cancelled.
    above = upper < -lower
    upper, lower = np.where(above, -found.excess, upper), np.where(above, lower, found.excess)
    equal = system.lower == system.upper
    lower, upper = np.where(equal & above, upper, lower), np.where(equal & ~above, lower, upper)
    room = ROUNDING * np.where(np.isfinite(found.terms), found.terms, 0.0)
    free = np.isinf(system.lower) & np.isinf(system.upper)
    lower, upper = np.where(free, -math.inf, lower - room), np.where(free, math.inf, upper + room)
    reach = np.append(program.upper - x, x - program.lower)
    stays = program.integer & (not integers)
    for ordered in program.ordered_sets:
        stays[[j for member in ordered.members for j in member.linear if x[j] == 0]] = True
    reach = np.where(np.tile(stays, 2), 0.0, zoom * reach)
    at_bound = (x == program.lower) | (x == program.upper)
    costs = np.where(program.integer, _STAY_WHOLE, np.where(at_bound, _STAY_AT_BOUND, 1.0))
    matrix = sparse.hstack([system.matrix, -system.matrix], format="csr")
    lp = LinearProgram(
        LinearSystem(matrix, zoom * lower, zoom * upper),
        (np.zeros(2 * size), np.where(reach < HUGE, reach, math.inf)),
    )
    lp.set_gains(-np.tile(costs, 2))
    status, moves, *_ = lp.run(seconds)
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return (
        (moves[:size] - moves[size:]) / zoom
        if status is Status.OPTIMAL and moves is not None
        else None
    )


def leaned_integer(program: Program, point: Vector, seconds: float) -> int | None:
    """The integer to branch on, when rounding has spoilt a point."""
    x, free = program.snapped(point), program.integer & (program.lower < program.upper)
    if not free.any():
        return None
    found = residuals(program, x)
    suspects = free & _columns_of(program, found.broken)
    weight = np.ones(program.size)
    np.maximum.at(weight, program.linear.matrix.indices, program.linear.sizes.data)
    off = np.abs(point - x) * free
    lean = np.where(off > GROSS_ERROR, off * weight.max(), off * weight)
    if lean[suspects].any():
        return int((lean * suspects).argmax())
    if found.broken.any() and np.isfinite(found.excess[found.broken]).all():
        # Some solvers round integers themselves, and a floor may be missed with none in sight.
        if suspects.any():
            return int((weight * suspects).argmax())
        step = _step(program, x, found, seconds, integers=True)
        if step is not None and step[free].any():
            return int(np.abs(step * free).argmax())
    return int(lean.argmax()) if lean.any() else None
