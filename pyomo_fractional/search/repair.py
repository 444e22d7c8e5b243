"""Move a subsolver's point onto the rows, round a relaxed one, or find why rounding fails."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..algebra.definitions import definitions
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Box, Mask, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..algebra.residuals import Residuals, residuals, row_at
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status
from ..tolerances import CLEAN, GROSS_ERROR, HUGE, LOOSE_GAP, RESIDUE, ROUNDING, SAME_NUMBER

_STEPS = 5
_MOST_TO_WORK_OUT = 200  # rows; it is done one at a time
_ROUNDING_NODES = 200
_STAY_AT_BOUND, _STAY_WHOLE = 1_000, 1_000_000  # costs of a move, beside 1 for any other


def versions(program: Program, point: Vector, seconds: float) -> Iterator[Vector]:
    """Points that meet the rows and are near this one, with its integers rounded. Best first."""
    x = _without_residue_in_sets(program, program.snapped(point))
    found = residuals(program, x)
    if not np.isfinite(found.excess[np.isfinite(found.limits)]).all():
        return
    if (exact := _with_definitions_met(program, x, found)) is not None:
        yield exact
    tidy, left = _tidied(program, x, found)
    if not left.inexact.any():
        yield tidy
    moved, left = _moved_onto_the_rows(program, x, found, seconds)
    if moved is not x and _is_near_enough(left):
        yield moved
    if found.inexact.any() and _is_near_enough(found):
        yield x


def _with_definitions_met(program: Program, x: Vector, found: Residuals) -> Vector | None:
    """With defined variables worked out again, if nonlinear equations are missed and that mends it.

    A function of such a variable, as its logarithm is, can magnify any error in it.
    """
    is_missed = (found.excess > ROUNDING * found.terms)[len(program.linear_rows) :]
    missed = (program.curved_rows[place] for place in np.flatnonzero(is_missed))
    if len(program.rows) > _MOST_TO_WORK_OUT or not any(row.lower == row.upper for row in missed):
        return None
    x = x.copy()
    for column, factor, rest, _ in definitions(program):
        at = Evaluation(x)
        x[column] = -at.value(rest) / slope if (slope := at.value(factor)) else x[column]
    x = program.snapped(x)
    return x if np.isfinite(x).all() and not residuals(program, x).inexact.any() else None


def _moved_onto_the_rows(
    program: Program, x: Vector, found: Residuals, seconds: float
) -> tuple[Vector, Residuals]:
    """By Newton's steps."""
    for _ in range(_STEPS):
        if not (found.excess > SAME_NUMBER * found.terms / 10).any():
            break
        if (step := _step(program, x, found, seconds, integers=False)) is None:
            break
        x = program.snapped(np.where(np.abs(x + step) <= CLEAN * np.abs(x), 0.0, x + step))
        x, found = _tidied(program, x, residuals(program, x))
    return x, found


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
    lower, upper = _distances_to_limits(program, x, found, system)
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


def _distances_to_limits(
    program: Program, x: Vector, found: Residuals, tangents: LinearSystem
) -> Box:
    """For each row, widened by its rounding error."""
    at, curved = Evaluation(x), program.curved_rows
    activity = np.append(program.linear.matrix @ x, [at.value(row.function) for row in curved])
    lower = np.append(program.linear.lower, [row.lower for row in curved]) - activity
    upper = np.append(program.linear.upper, [row.upper for row in curved]) - activity
    # The residuals are more exact than these differences, in which a big-M may have cancelled.
    above = upper < -lower
    upper, lower = np.where(above, -found.excess, upper), np.where(above, lower, found.excess)
    equal = tangents.lower == tangents.upper
    lower, upper = np.where(equal & above, upper, lower), np.where(equal & ~above, lower, upper)
    room = ROUNDING * np.where(np.isfinite(found.terms), found.terms, 0.0)
    free = np.isinf(tangents.lower) & np.isinf(tangents.upper)
    return np.where(free, -math.inf, lower - room), np.where(free, math.inf, upper + room)


def rounded(program: Program, point: Vector, seconds: float) -> Vector | None:
    """The point with the nearest integers that the linear rows allow, by a small MILP."""
    whole, (lower, upper) = program.integer, program.box
    below = np.floor(np.clip(point, lower, upper) + RESIDUE)
    # Of the two whole numbers beside each value, the nearer gains.
    gains = np.where(whole, 2 * (point - np.minimum(below, upper - 1)) - 1, 0.0)
    beside = np.where(whole, np.minimum(below, upper - 1), lower), np.where(whole, below + 1, upper)
    lp = LinearProgram(program.linear, program.within(beside).bounds)
    lp.set_integers(whole)
    lp.set_options({"mip_rel_gap": LOOSE_GAP / 4, "mip_max_nodes": _ROUNDING_NODES})
    lp.set_gains(gains)
    found = lp.run(seconds)
    if found.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return None if found.point is None else program.snapped(np.where(whole, found.point, point))


def integer_to_branch_on(program: Program, point: Vector, seconds: float) -> int | None:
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
