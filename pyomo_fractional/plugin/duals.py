"""Duals, reduced costs and derivatives of the model as written, at an optimum.

They come from the duals of the model's linearisation at that point. So they refer to the user's own
rows and are on the ratio's scale, whichever rewriting, method and subsolver led there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..algebra.arithmetic import Substitution
from ..algebra.branches import taken_atoms
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Atom, Box, Function, Mask, Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.operators import COMPARISONS, KINKS
from ..algebra.program import Program, Row, linear_system
from ..modelling.inputs import WithInputs
from ..modelling.model_reader import Reading
from ..reductions.quotients import branches
from ..reductions.rows.lifting import Lifting, kink_positions
from ..subsolvers.highs.bases import start_at_the_origin
from ..subsolvers.highs.linear_program import LinearProgram
from ..subsolvers.protocol import Status
from ..tolerances import DUAL_REACH


@dataclass(frozen=True)
class Sensitivity:
    """The change in the objective for a unit change of a bound, as Pyomo's suffixes have it."""

    duals: dict[Any, float]
    reduced_costs: Vector


class _Lagrangian(NamedTuple):
    rows: Sequence[Row]
    multipliers: Vector
    slopes: Vector  # by column; 0 where it is free to move, and NaN where there is no derivative


def sensitivity(reading: Reading, point: Vector) -> Sensitivity | None:
    """None if the model has no gradient at the point."""
    found = _lagrangian(reading.program, reading.objective, point, np.zeros(len(point), bool))
    if found is None or not np.isfinite(found.slopes).all():
        return None
    duals = {
        row.source: reading.sense * multiplier + 0.0
        for row, multiplier in zip(found.rows, found.multipliers.tolist(), strict=True)
        if row.source is not None
    }
    return Sensitivity(duals, reading.sense * found.slopes + 0.0)


def derivatives(model: WithInputs, point: Vector) -> Vector:
    """Of the maximum, for each input, by the envelope theorem. NaN where there is none."""
    size, point = len(point), model.extend(point)
    at, held = Evaluation(point), model.program.integer.copy()
    held[size:] = True
    for ordered in model.program.ordered_sets:
        held[[j for member in ordered.members if not at.value(member) for j in member.linear]] = 1
    slopes = _slopes(model, model.objective, point, held)
    if (is_steep := np.isnan(slopes) & ~held).any():
        # Whatever holds a variable against an infinite slope is itself infinitely dear.
        inward = np.where(point == model.program.lower, 1.0, -1.0) * is_steep
        beside = Evaluation(point + DUAL_REACH * _reach(model.program, point) * inward)
        pulls = np.nan_to_num(np.sign(beside.slopes(model.objective))) * is_steep
        slopes[_slopes(model, Function.of_vector(pulls), point, held) != 0] = math.nan
    return slopes[size:]


def _slopes(model: WithInputs, objective: Function, point: Vector, held: Mask) -> Vector:
    """Of the Lagrangian, by column. An input in a bound gets its share of the reduced cost."""
    at, continuous = Evaluation(point), replace(model.program, ordered_sets=())
    if (found := _lagrangian(continuous, objective, point, held)) is None:
        return np.full(len(point), math.nan)
    slopes = found.slopes
    for column, (lower, upper) in model.bounds.items():
        if not held[column] and (cost := slopes[column]):
            is_upper = point[column] > continuous.lower[column] if math.isnan(cost) else cost > 0
            for j, slope in at.gradient(upper if is_upper else lower).items():
                slopes[j] += cost * slope
    return slopes


def _lagrangian(
    program: Program, objective: Function, point: Vector, held: Mask
) -> _Lagrangian | None:
    """The columns that are `held` stay where they are."""
    size = len(point)
    program, objective, point = _smooth(program, objective, point)
    gradient = Function(0.0, _gradient(objective, program, Evaluation(point))).linear_vector(
        len(point)
    )
    jacobian, below, above = _linearised(program, point)
    is_steep = ~np.isfinite(gradient)
    is_steep[jacobian.indices[~np.isfinite(jacobian.data)]] = True
    # An infinite slope, as that of a root at 0, pins a variable to its bound.
    is_pinned = is_steep & ((point == program.lower) | (point == program.upper))
    moves = ~is_pinned & ~np.append(held, np.zeros(len(point) - size, bool))
    if (is_steep & moves).any():
        return None
    reach = _reach(program, point)
    lower, upper = (((end - point) / reach).clip(-1, 1) for end in program.bounds)
    multipliers = _multipliers(
        (gradient * reach)[moves],
        LinearSystem(jacobian[:, moves] @ sparse.diags_array(reach[moves]), -below, above),
        (lower[moves], upper[moves]),
    )
    if multipliers is None:
        return None
    binding = np.flatnonzero(multipliers)
    slopes = gradient - jacobian[binding].T @ multipliers[binding]
    room = np.where(slopes > 0, program.upper - point, point - program.lower)
    slopes[moves & (room > reach)] = 0.0
    return _Lagrangian([*program.linear_rows, *program.curved_rows], multipliers, slopes[:size])


def _smooth(
    program: Program, objective: Function, point: Vector
) -> tuple[Program, Function, Vector]:
    """Kinks in a convex position become rows. Other kinks, and conditions, keep their branch."""
    positions = kink_positions(program, [(1.0, objective)])
    # Lifting drops a kink that the bounds hold at 0, but a derivative asks what if they move.
    lifted = (a for a, convex in positions.items() if convex and any(program.intervals.of_atom(a)))
    lifting = Lifting(program, dict.fromkeys(lifted, True))
    program, objective, point = lifting.program, lifting.rewrite(objective), lifting.extend(point)
    at, functions = Evaluation(point), [objective, *(row.function for row in program.curved_rows)]
    atoms = dict.fromkeys(atom for f in functions if f.atoms for atom in taken_atoms(f, at))
    rows = [row for atom in atoms for row in _on_its_branch(atom, at)]
    return program.extended(rows=rows) if rows else program, objective, point


def _on_its_branch(atom: Atom, at: Evaluation) -> Iterator[Row]:
    if atom.operator in KINKS:
        side = -1.0 if atom.operator == "min" else 1.0
        options = [option.scaled(side) for option in branches(atom)]
        taken = max(options, key=at.value)
        yield from (Row(0.0, taken - other, math.inf) for other in options if other is not taken)
    elif atom.operator in COMPARISONS:
        excess, holds = atom.args[0] - atom.args[1], at.value(atom.as_function())
        if atom.operator != "eq":
            yield Row(-math.inf, excess, 0.0) if holds else Row(0.0, excess, math.inf)
        elif holds:
            yield Row(0.0, excess, 0.0)


def _linearised(program: Program, point: Vector) -> tuple[sparse.csr_array, Vector, Vector]:
    """The Jacobian of the rows, linear ones first, and each one's room below and above."""
    at, system, curved = Evaluation(point), program.linear, program.curved_rows
    steps = [Row(0.0, Function(0.0, _gradient(row.function, program, at)), 0.0) for row in curved]
    jacobian = sparse.vstack([system.matrix, linear_system(steps, program.size).matrix], "csr")
    activity = np.append(system.matrix @ point, [at.value(row.function) for row in curved])
    below = activity - np.append(system.lower, [row.lower for row in curved])
    return jacobian, below, np.append(system.upper, [row.upper for row in curved]) - activity


def _gradient(function: Function, program: Program, at: Evaluation) -> dict[int, float]:
    """At y = 0, the chain rule gives sqrt(a*y) no slope in a. With 0 in the place of y, it has one.

    So steep columns that cannot leave their place become numbers: first those at 0, then others.
    """

    def zero_if_so(atom: Atom, args: list[Function]) -> Function | None:
        is_of_zero = atom.operator in ("div", "pow") and args[0].is_constant
        return Function() if is_of_zero and at.value(atom.as_function()) == 0 else None

    slopes, x = at.gradient(function), at.point
    if not (steep := {j for j, slope in slopes.items() if not math.isfinite(slope)}):
        return slopes
    stays = (x == program.lower) | (x == program.upper) | program.integer
    for is_pinned in (stays & (x == 0), stays & (program.lower < program.upper)):
        pinned = {j: Function(float(x[j])) for j in steep if is_pinned[j]}
        function = Substitution(pinned, zero_if_so)(function)
        found = at.gradient(function)
        slopes |= {j: found.get(j, 0.0) for j in steep - pinned.keys()}
        steep = {j for j in steep - pinned.keys() if not math.isfinite(slopes[j])}
    return slopes


def _reach(program: Program, point: Vector) -> Vector:
    span = np.minimum(1.0, program.upper - program.lower)
    return DUAL_REACH * np.maximum(np.abs(point), np.where(span > 0, span, 1.0))


def _multipliers(gains: Vector, steps: LinearSystem, box: Box) -> Vector | None:
    """The duals of the best small step. Rows that such a step cannot reach are left out."""
    norms = np.asarray(abs(steps.matrix).sum(axis=1)).ravel()
    near = np.flatnonzero((np.minimum(steps.upper, -steps.lower) < norms) & (norms > 0))
    multipliers = np.zeros(len(norms))
    if not (gains.any() and len(near)):
        return multipliers
    unit, norms = np.abs(gains).max() / 1000, norms[near]
    matrix = sparse.csr_array(sparse.diags(1 / norms) @ steps.matrix[near])
    limits = steps.lower[near].clip(max=0) / norms, steps.upper[near].clip(min=0) / norms
    lp = LinearProgram(LinearSystem(matrix, *limits), box)
    lp.set_gains(gains / unit)
    start_at_the_origin(lp)
    status, _, _, found = lp.run()
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if status is not Status.OPTIMAL or found is None:
        return None
    multipliers[near] = found * unit / norms
    return multipliers
